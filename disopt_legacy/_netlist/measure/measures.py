"""Turns a measurement, from a job or from the netlist, into readings."""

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
from ..spice.script import Request, Script
from .analyses import FORMS, Analysis, Scalar, read_analysis
from .clauses import ClauseReader
from .curves import EXTREMES
from .readings import Clause, Reading, Window
from .terms import PROBES, Context, Term

_MOST_NESTED = 20


class _Measure(NamedTuple):
    request: Request
    is_own: bool  # the netlist's
    settings: Settings = ()  # a job's, which reach all that it builds on
    chosen: Run | None = None  # the limit's own analysis


class Measures:
    """`readings` is in an order in which each comes after those that it needs."""

    def __init__(self, circuit: Circuit, analyses: list[Run], limits: Sequence[Limit]) -> None:
        self._circuit, self._script = circuit, Script(circuit.netlist)
        self._runs = analyses + self._script.runs
        self.readings: list[Reading] = []
        self._keys: dict[_Measure, str] = {}
        self._open: list[_Measure] = []
        self._obeyed: set[Change] = set()
        self._of_job = {limit.name: self._declared(limit) for limit in limits}
        self.outputs: dict[str, str] = {}  # the key of the reading for each limit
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
        own |= script.measurements
        if limit.measure is None and not (request := own.get(limit.name.lower())):
            known = suggestion(limit.name, own) if own else ""
            told = f"the netlist has no .meas {limit.name}. Give this limit a measure. {known}"
            raise InputError(limit.place, told.strip())
        if limit.measure is not None:
            if not (match := re.fullmatch(form, limit.measure)):
                forms = '"op v(out)" or "ac find vdb(out) at=1k"'
                told = f"a measure begins with op, dc, ac, tran, noise or param, as in {forms}."
                raise InputError(limit.place, told)
            request = Request(limit.place, limit.name, match[1].lower(), match[2])
        assert request
        settings = read_settings(limit.settings, self._circuit, request.kind == "tran")
        chosen = Run(limit.place, limit.analysis) if limit.analysis else None
        return _Measure(request, limit.measure is None, settings, chosen)

    def _compiled(self, measure: _Measure) -> str:
        request = measure.request
        if not request.kind and measure.is_own:
            # LTspice runs one analysis, so its measurements need not name it.
            present = {run.kind for run in self._runs}
            if len(sole := present - {"op"} or present) == 1:
                measure = measure._replace(request=request._replace(kind=sole.pop()))
        if measure not in self._keys:
            if measure in self._open:
                raise InputError(request.place, "this measurement depends on itself.")
            if len(self._open) > _MOST_NESTED:
                fault = f"measurements build on one another more than {_MOST_NESTED} deep"
                raise InputError(request.place, f"{fault}, which is the limit.")
            self._open.append(measure)
            self._keys[measure] = self._measurement(measure)
            self._open.pop()
        return self._keys[measure]

    def _measurement(self, measure: _Measure) -> str:
        request = measure.request
        if measure.is_own and request.kind in ("noise", "sp", "tf"):
            cure = 'For noise, give the limit measure = "noise v(out) from=20 to=20k".'
            raise InputError(request.place, f"this {request.kind} measurement is not taken. {cure}")
        context = self._context(measure)
        is_magnitude = measure.is_own and self._circuit.netlist.is_ltspice
        reader = ClauseReader(context, lambda term: self._scalar(measure, term), is_magnitude)
        return self._add(measure, *reader.read())

    def _context(self, measure: _Measure) -> Context:
        request, script = measure.request, self._script
        return Context(
            *(self._circuit, request.place, request.kind, request.text),
            look_up=lambda name, operand: self._look_up(name, operand, measure),
            names=lambda: [*self._of_job, *script.measurements, *self._circuit.parameters],
            extreme=lambda function, term: _reading(self._add(measure, ((function, term),))),
            in_degrees=measure.is_own and script.in_degrees,
        )

    def _look_up(self, name: str, operand: Operand, user: _Measure) -> Term | None:
        key, request, script = name.lower(), user.request, self._script
        plot, dot, rest = key.partition(".")
        if dot and (run := (dict(request.plots) or script.plots).get(plot)):  # such as op1.v(out)
            inner = operand._replace(function=rest) if isinstance(operand, Probe) else Name(rest)
            there = request._replace(position=request.position or len(script.definitions))
            return self._within(user, there._replace(run=run, kind=run.kind), Expression((inner,)))
        if isinstance(operand, Probe):
            raise InputError(request.place, f"the control block has no analysis {plot}.")
        if term := self._defined(key, user, request.position):
            return term
        of_job = {} if user.is_own else {n.lower(): m for n, m in self._of_job.items()}
        own = script.measurements.get(key)
        for other in (of_job.get(key), own and _Measure(own, is_own=True)):
            if other and other.request[:2] != request[:2]:
                settings = merged(user.settings, other.settings)
                return _reading(self._compiled(other._replace(settings=settings)))
        if (parameter := self._circuit.parameters.get(key)) and not parameter.scope:
            return _reading(self._add(user, (("", Term("parameter", subject=parameter)),)))
        is_last_resort = not (user.is_own or request.position or key in self._circuit.nodes)
        return self._defined(key, user, len(script.definitions)) if is_last_resort else None

    def _defined(self, key: str, user: _Measure, count: int) -> Term | None:
        """By the last of the first so many definitions. It belongs to its user's analysis, unless
        the block has changed plots since, or it follows an operating point."""
        lets = [let for let in self._script.definitions[:count] if let.name.lower() == key]
        if not lets:
            return None
        # Each plot has its own vector of a name, unless that was made before any analysis.
        in_plot = [let for let in lets if lets[0].run and let.run is user.request.run]
        let = (in_plot or lets)[-1]
        if user.is_own and (let.kind == "op" or (let.run and let.moves != user.request.moves)):
            let = let._replace(kind=let.kind or "op")
        else:
            let = let._replace(kind=user.request.kind, run=user.request.run)
        scanner = Scanner(let.text, let.place, PROBES)
        expression = scanner.expression()
        scanner.finish()
        return self._within(user, let, expression)

    def _within(self, user: _Measure, request: Request, expression: Expression) -> Term:
        measure = user._replace(request=request)
        term = self._context(measure).term(expression)
        if not term.is_signal or request.run == user.request.run:
            return term
        if request.kind != "op":
            cure = "Give the limit a measure of its own."
            raise InputError(
                request.place, f"this takes a whole curve from another analysis. {cure}"
            )
        return _reading(self._add(measure._replace(is_own=True, chosen=None), (("", term),)))

    def _scalar(self, measure: _Measure, term: Term) -> Scalar:
        if term.is_signal:
            raise InputError(measure.request.place, "a voltage or a current stands for a number.")
        is_plain = term.function in ("number", "reading")
        return term.subject if is_plain else self._add(measure, (("", term),))

    def _add(
        self,
        measure: _Measure,
        clause: Clause,
        window: Window = (None, None),
        analysis: Analysis | None = None,
    ) -> str:
        """`analysis` serves if there is no other, or if it is of one frequency or of noise."""
        request, function = measure.request, clause[0][0]
        reading = Reading("", request.place, measure.settings, clause, None, window, measure.is_own)
        offered = [run for run in self._runs if run.kind == request.kind]
        run = request.run or next(iter(offered), None)
        is_signal = any(term.is_signal for term in reading.terms)
        needs_run = is_signal and request.kind != "op" and not analysis
        if request.kind == "op" and is_signal:
            analysis = Analysis("op")
        elif needs_run or (function and (run or measure.chosen)):
            analysis = self._analysis(measure, measure.chosen or run, offered)
        # A job's measure is of the circuit as written, unless it needs the netlist's analysis.
        if run and (measure.is_own or (needs_run and not measure.chosen)):
            changes = [change for change in run.changes if measure.is_own or not change.is_in_block]
            changes = [change for change in changes if analysis or change.command != "setplot"]
            self._obeyed.update(changes)
            settings = merged(obeying(changes, self._circuit), measure.settings)
            reading = replace(reading, settings=settings)
            if changes and not measure.is_own:
                told = f"{request.name} takes this analysis, and with it the changes before it."
                self._circuit.notes.add(run.place, told)
        may_cut = not any(term.needs_whole_sweep for term in reading.terms)
        is_extreme = request.kind == "ac" and function in EXTREMES and may_cut
        reading = replace(
            reading,
            key=f"m{len(self.readings)}",
            analysis=analysis,
            keeps_sweep=not may_cut or request.kind == "tran",
            on_curve=is_extreme or (request.kind == "noise" and is_signal),
        )
        self.readings.append(reading)
        return reading.key

    def _analysis(self, measure: _Measure, run: Run | None, offered: list[Run]) -> Analysis:
        place, kind = measure.request.place, measure.request.kind
        if not run:
            cure = f'Add one to the netlist, or give the limit analysis = "{FORMS[kind]}".'
            raise InputError(place, f"this measurement has no {kind} analysis. {cure}")
        if run.kind != kind:
            raise InputError(run.place, f'the analysis must be a {kind}, such as "{FORMS[kind]}".')
        kinds = {(one.text.lower().lstrip("."), one.changes) for one in offered}
        if not (measure.chosen or measure.request.run) and len(kinds) > 1:
            told = f"of several {kind} analyses, this one is taken. A limit may name another."
            self._circuit.notes.add(run.place, told)
        request = measure.request._replace(place=run.place, text=run.text)
        context = self._context(inner := measure._replace(request=request, is_own=True))
        return read_analysis(run, self._circuit, lambda e: self._scalar(inner, context.term(e)))


def _reading(key: str) -> Term:
    return Term("reading", subject=key)
