"""Compiles each measure, from a job or from the netlist, into measurements."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from ..job.file import Limit
from ..job.settings import Settings, merged, obeying, read_settings
from ..spice.circuit import Circuit
from ..spice.expressions import Expression, Name, Operand, Probe, Scanner
from ..spice.messages import InputError, suggestion
from ..spice.plots import Change, Run
from ..spice.script import Definition, Script
from .analyses import FORMS, Analysis, Scalar, read_analysis
from .clauses import ClauseReader
from .curves import EXTREMES
from .measurement import Clause, Measurement, Window
from .terms import PROBES, Context, Term

_MOST_NESTED = 20


class _Measure(NamedTuple):
    definition: Definition
    is_own: bool  # the netlist's
    settings: Settings = ()  # a job's, which reach all that it builds on
    chosen: Run | None = None  # the limit's own analysis


class Measures:
    """`measurements` is in an order in which each comes after those that it needs."""

    def __init__(self, circuit: Circuit, analyses: list[Run], limits: Sequence[Limit]) -> None:
        self._circuit, self._script = circuit, Script(circuit.netlist)
        self._runs = analyses + self._script.runs
        self.measurements: list[Measurement] = []
        self._keys: dict[_Measure, str] = {}
        self._open: list[_Measure] = []
        self._obeyed: set[Change] = set()
        self._of_job = {limit.name: self._declared(limit) for limit in limits}
        self.outputs: dict[str, str] = {}  # the key of the measurement for each limit
        for limit in limits:
            try:
                self.outputs[limit.name] = self._compiled(self._of_job[limit.name])
            except RecursionError:
                raise InputError(limit.place, "this measure nests too deeply.") from None
        for change in (change for change in self._script.changes if change not in self._obeyed):
            told = "has no effect, since no measurement of the job is taken after it."
            circuit.notes.add(change.place, f"this {change.command} {told}", topic="control")

    def _declared(self, limit: Limit) -> _Measure:
        """With no measure, a limit takes the netlist's measurement or definition of its name."""
        script, form = self._script, r"(?is)\s*(op|dc|ac|tran|noise|(?=param\b))\b(.*)"
        own = {let.name.lower(): let._replace(text=f"let {let.text}") for let in script.definitions}
        # As one number, a definition whose plot is in doubt is refused for that cause.
        own |= {k: let._replace(kind="op") for k, let in own.items() if let.run and not let.kind}
        own |= script.meas_lines
        if limit.measure is None and not (definition := own.get(limit.name.lower())):
            known = suggestion(limit.name, own) if own else ""
            told = f"the netlist has no .meas {limit.name}. Give this limit a measure. {known}"
            raise InputError(limit.place, told.strip())
        if limit.measure is not None:
            if not (match := re.fullmatch(form, limit.measure)):
                forms = '"op v(out)" or "ac find vdb(out) at=1k"'
                told = f"a measure begins with op, dc, ac, tran, noise or param, as in {forms}."
                raise InputError(limit.place, told)
            definition = Definition(limit.place, limit.name, match[1].lower(), match[2])
        assert definition
        settings = read_settings(limit.settings, self._circuit, definition.kind == "tran")
        chosen = Run(limit.place, limit.analysis) if limit.analysis else None
        return _Measure(definition, limit.measure is None, settings, chosen)

    def _compiled(self, measure: _Measure) -> str:
        definition = measure.definition
        if not definition.kind and measure.is_own:
            # LTspice runs one analysis, so its measurements need not name it.
            present = {run.kind for run in self._runs}
            if len(sole := present - {"op"} or present) == 1:
                measure = measure._replace(definition=definition._replace(kind=sole.pop()))
        if measure not in self._keys:
            if measure in self._open:
                raise InputError(definition.place, "this measurement depends on itself.")
            if len(self._open) > _MOST_NESTED:
                fault = f"measurements build on one another more than {_MOST_NESTED} deep"
                raise InputError(definition.place, f"{fault}, which is the limit.")
            self._open.append(measure)
            self._keys[measure] = self._measurement(measure)
            self._open.pop()
        return self._keys[measure]

    def _measurement(self, measure: _Measure) -> str:
        definition = measure.definition
        if measure.is_own and definition.kind in ("noise", "sp", "tf"):
            cure = 'For noise, give the limit measure = "noise v(out) from=20 to=20k".'
            raise InputError(
                definition.place, f"this {definition.kind} measurement is not taken. {cure}"
            )
        context = self._context(measure)
        is_magnitude = measure.is_own and self._circuit.netlist.is_ltspice
        reader = ClauseReader(context, lambda term: self._scalar(measure, term), is_magnitude)
        return self._add(measure, *reader.read())

    def _context(self, measure: _Measure) -> Context:
        definition, script = measure.definition, self._script
        return Context(
            *(self._circuit, definition.place, definition.kind, definition.text),
            look_up=lambda name, operand: self._look_up(name, operand, measure),
            names=lambda: [*self._of_job, *script.meas_lines, *self._circuit.parameters],
            extreme=lambda function, term: _reading(self._add(measure, ((function, term),))),
            in_degrees=measure.is_own and script.in_degrees,
        )

    def _look_up(self, name: str, operand: Operand, user: _Measure) -> Term | None:
        key, definition, script = name.lower(), user.definition, self._script
        plot, dot, rest = key.partition(".")
        if dot and (
            run := (dict(definition.plots) or script.plots).get(plot)
        ):  # such as op1.v(out)
            inner = operand._replace(function=rest) if isinstance(operand, Probe) else Name(rest)
            there = definition._replace(position=definition.position or len(script.definitions))
            return self._within(user, there._replace(run=run, kind=run.kind), Expression((inner,)))
        if isinstance(operand, Probe):
            raise InputError(definition.place, f"the control block has no analysis {plot}.")
        if term := self._defined(key, user, definition.position):
            return term
        of_job = {} if user.is_own else {n.lower(): m for n, m in self._of_job.items()}
        own = script.meas_lines.get(key)
        for other in (of_job.get(key), own and _Measure(own, is_own=True)):
            if other and other.definition[:2] != definition[:2]:
                settings = merged(user.settings, other.settings)
                return _reading(self._compiled(other._replace(settings=settings)))
        if (parameter := self._circuit.parameters.get(key)) and not parameter.scope:
            return _reading(self._add(user, (("", Term("parameter", subject=parameter)),)))
        is_last_resort = not (user.is_own or definition.position or key in self._circuit.nodes)
        return self._defined(key, user, len(script.definitions)) if is_last_resort else None

    def _defined(self, key: str, user: _Measure, count: int) -> Term | None:
        """By the last of the first so many definitions. It belongs to its user's analysis, unless
        the block has changed plots since, or it follows an operating point."""
        lets = [let for let in self._script.definitions[:count] if let.name.lower() == key]
        if not lets:
            return None
        # Each plot has its own vector of a name, unless that was made before any analysis.
        in_plot = [let for let in lets if lets[0].run and let.run is user.definition.run]
        let = (in_plot or lets)[-1]
        if user.is_own and (let.kind == "op" or (let.run and let.moves != user.definition.moves)):
            let = let._replace(kind=let.kind or "op")
        else:
            let = let._replace(kind=user.definition.kind, run=user.definition.run)
        scanner = Scanner(let.text, let.place, PROBES)
        expression = scanner.expression()
        scanner.finish()
        return self._within(user, let, expression)

    def _within(self, user: _Measure, definition: Definition, expression: Expression) -> Term:
        measure = user._replace(definition=definition)
        term = self._context(measure).term(expression)
        if not term.is_signal or definition.run == user.definition.run:
            return term
        if definition.kind != "op":
            cure = "Give the limit a measure of its own."
            raise InputError(
                definition.place, f"this takes a whole curve from another analysis. {cure}"
            )
        return _reading(self._add(measure._replace(is_own=True, chosen=None), (("", term),)))

    def _scalar(self, measure: _Measure, term: Term) -> Scalar:
        if term.is_signal:
            raise InputError(
                measure.definition.place, "a voltage or a current stands for a number."
            )
        is_plain = term.function in ("number", "measurement")
        return term.subject if is_plain else self._add(measure, (("", term),))

    def _add(
        self,
        measure: _Measure,
        clause: Clause,
        window: Window = (None, None),
        analysis: Analysis | None = None,
    ) -> str:
        """`analysis` serves if there is no other, or if it is of one frequency or of noise."""
        definition, function = measure.definition, clause[0][0]
        measurement = Measurement(
            "", definition.place, measure.settings, clause, None, window, measure.is_own
        )
        offered = [run for run in self._runs if run.kind == definition.kind]
        run = definition.run or next(iter(offered), None)
        is_signal = any(term.is_signal for term in measurement.terms)
        needs_run = is_signal and definition.kind != "op" and not analysis
        if definition.kind == "op" and is_signal:
            analysis = Analysis("op")
        elif needs_run or (function and (run or measure.chosen)):
            analysis = self._analysis(measure, measure.chosen or run, offered)
        # A job's measure is of the circuit as written, unless it needs the netlist's analysis.
        if run and (measure.is_own or (needs_run and not measure.chosen)):
            changes = [change for change in run.changes if measure.is_own or not change.is_in_block]
            changes = [change for change in changes if analysis or change.command != "setplot"]
            self._obeyed.update(changes)
            settings = merged(obeying(changes, self._circuit), measure.settings)
            measurement = replace(measurement, settings=settings)
            if changes and not measure.is_own:
                told = f"{definition.name} takes this analysis, and with it the changes before it."
                self._circuit.notes.add(run.place, told)
        may_cut = not any(term.needs_whole_sweep for term in measurement.terms)
        is_extreme = definition.kind == "ac" and function in EXTREMES and may_cut
        measurement = replace(
            measurement,
            key=f"m{len(self.measurements)}",
            analysis=analysis,
            keeps_sweep=not may_cut or definition.kind == "tran",
            on_curve=is_extreme or (definition.kind == "noise" and is_signal),
        )
        self.measurements.append(measurement)
        return measurement.key

    def _analysis(self, measure: _Measure, run: Run | None, offered: list[Run]) -> Analysis:
        place, kind = measure.definition.place, measure.definition.kind
        if not run:
            cure = f'Add one to the netlist, or give the limit analysis = "{FORMS[kind]}".'
            raise InputError(place, f"this measurement has no {kind} analysis. {cure}")
        if run.kind != kind:
            raise InputError(run.place, f'the analysis must be a {kind}, such as "{FORMS[kind]}".')
        kinds = {(one.text.lower().lstrip("."), one.changes) for one in offered}
        if not (measure.chosen or measure.definition.run) and len(kinds) > 1:
            told = f"of several {kind} analyses, this one is taken. A limit may name another."
            self._circuit.notes.add(run.place, told)
        definition = measure.definition._replace(place=run.place, text=run.text)
        context = self._context(inner := measure._replace(definition=definition, is_own=True))
        return read_analysis(run, self._circuit, lambda e: self._scalar(inner, context.term(e)))


def _reading(key: str) -> Term:
    return Term("measurement", subject=key)
