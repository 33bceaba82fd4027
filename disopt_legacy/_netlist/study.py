"""Sets a job up: from its files to a response that has been tried, with its parts and limits."""

import math
import time
from collections.abc import Mapping

import numpy as np

from .._common.checks import Array
from .._tolerance.problem.parts import Condition, Part
from .._tolerance.results.record import ToleranceResult
from .accuracy import DEFAULT_RELTOL, Accuracy
from .evaluator import CachedEvaluator
from .job.file import Job
from .job.parts import is_chosen, make_parts
from .job.variables import Variable, find_variables
from .measure.analyses import Precision
from .measure.measures import Measures
from .ngspice import diagnosis
from .ngspice.processes import Pool
from .ngspice.simulation import Simulator
from .ngspice.values import read_values
from .spice.cards import read_netlist
from .spice.circuit import Circuit, Element
from .spice.messages import InputError, Notes

_TESTED_VERSIONS = range(39, 47)
# Unless the job says otherwise, a run has hung once it takes this many times as long as the first,
# and at least this many seconds. Empirical.
_TIMEOUT_FACTOR, _LEAST_TIMEOUT = 30, 10.0


class Study:
    """Making one reads the netlist, and needs no ngspice yet."""

    parts: dict[str, Part | Condition]
    evaluator: CachedEvaluator
    accuracy: Accuracy

    def __init__(self, job: Job, designs: bool) -> None:
        self.job, self._designs, self.notes = job, designs, Notes()
        self.circuit = Circuit(read_netlist(job.netlist, self.notes, job.added))
        measures = Measures(self.circuit, job.analyses, job.limits)
        self._outputs, self._measurements = measures.outputs, measures.measurements
        self._analyses = [
            measurement.analysis for measurement in self._measurements if measurement.analysis
        ]
        self._kinds = {analysis.kind for analysis in self._analyses}
        self.has_discarded = False  # a result, because it needed a finer simulation
        self.has_steps = bool(self._kinds & {"dc", "tran"})
        self._settings = [
            setting for measurement in self._measurements for setting in measurement.settings
        ]
        # All that the measurements use or set.
        self.subjects = {
            subject for r in self._measurements for t in r.terms for _, subject in t.uses
        }
        self.subjects |= {setting.target for setting in self._settings}
        self.subjects |= {
            w for a in self._analyses if isinstance(a.subject, tuple) for w in a.subject
        }
        self.variables = find_variables(job.parts, self.circuit, "tran" in self._kinds)
        if not self.variables:
            example = '"R*" = { tolerance = "5%" }'
            raise InputError(
                str(job.path), f"nothing varies. Add [parts], with a line like {example}."
            )
        if designs and not any(math.isfinite(min(-one.lower, one.upper)) for one in job.limits):
            raise InputError(job.limits[0].place, "a design needs a limit with a min or a max.")
        sources = [statement for statement in self.circuit.statements if statement.kind in "vi"]
        words = {one.key or one.keyword for source in sources for one in source.fields}
        words |= {setting.attribute for setting in self._settings}
        if "ac" in self._kinds and not words & {"ac", "acmag"}:
            cure = "Add `ac 1` to the line of the input source."
            raise InputError(str(job.netlist), f"no source drives the ac analysis. {cure}")

    def _check_settings(self, variable: Variable) -> None:
        """A setting must not take a part's choice or its tolerance away."""
        source, given = variable.source, set(variable.entry.entries if variable.entry else ())
        share = self.circuit.tolerance_of(source)[1] if source else None
        behind = [*self.circuit.parameters_in(share, source.path)] if source and share else []
        for setting in (setting for setting in self._settings if not setting.attribute):
            fault = ""
            if setting.target is source and self._designs and is_chosen(variable):
                fault = f"{variable.name}, which the design is to choose."
            elif setting.target is source and not (
                variable.value or given & {"between", "absolute"}
            ):
                fault = f"{variable.name}, which needs a value other than 0 in the netlist."
            elif setting.target in behind and not given & {"between", "tolerance", "prices"}:
                fault = f"the tolerance of {variable.name}. Give that in [parts]."
            if fault:
                raise InputError(setting.place, f"this sets {fault}")

    def start(self, pool: Pool) -> None:
        self._pool = pool
        pool.timeout = self.job.timeout or pool.timeout
        self._simulator = Simulator(pool, self.circuit, self.variables, self._measurements)
        diagnosis.load(pool, self._simulator.writer, self.circuit)
        self.version = self._simulator.version()
        if self.version[:2] not in map(str, _TESTED_VERSIONS):
            tested = f"{_TESTED_VERSIONS[0]} to {_TESTED_VERSIONS[-1]}"
            self.notes.add(
                "", f"this is ngspice {self.version}, and only {tested} have been tested."
            )
        read_values(self._simulator, self.circuit, self._designs)
        for variable in self.variables if self._settings else ():
            self._check_settings(variable)
        self.parts = make_parts(self.variables, self.circuit, self._designs)
        reltol = self.circuit.option("reltol", DEFAULT_RELTOL)[1]
        self.evaluator = CachedEvaluator(self._simulator, self._outputs, Precision(reltol))
        point = np.array(list(map(_start_of, self.variables, self.parts.values())))
        limits = {limit.name: (limit.lower, limit.upper) for limit in self.job.limits}
        self.accuracy = Accuracy(self.evaluator, limits, self._kinds)
        began = time.monotonic()
        if self.job.refine:
            self.accuracy.find_crossings(point)
        else:
            self.evaluator.check(point)
        self._check_wiring()
        self._allow(time.monotonic() - began)
        self._refine(point, np.zeros((0, len(point))))

    def refine_for(self, result: ToleranceResult) -> None:
        """For its values, its worst cases and the ends of its conditions."""
        if not result.meets_limits and self.recover_crossings():
            return
        [point] = self.points(result.values)
        others = [self.evaluator.points_of(np.array([result.lowest, result.highest]))]
        # Where simulations have hung, one at an end might too.
        for k, part in enumerate(() if self.evaluator.hangs else self.parts.values()):
            if isinstance(part, Condition):
                others.append(np.tile(point, (2, 1)))
                others[-1][:, k] = part.low, part.high
        self._refine(point, np.vstack(others))

    def recover_crossings(self) -> bool:
        return self.job.refine and self.accuracy.recover_crossings()

    def _refine(self, point: Array, others: Array) -> None:
        before = self.evaluator.precision
        if self.job.refine:
            self.accuracy.refine(point, others)
        if self.evaluator.precision != before:
            began = time.monotonic()
            self.evaluator.trial(point[None], self.evaluator.precision)
            self._allow(time.monotonic() - began)

    def response(self, values: dict[str, Array]) -> dict[str, Array]:
        return dict(zip(self._outputs, self.evaluator(self.points(values)).T, strict=True))

    def following_values(self, result: ToleranceResult) -> dict[str, float]:
        """By name, the parts that follow parameters."""
        followers, simulator = [v for v in self.variables if v.follows], self._simulator
        settings = simulator.writer.settings(
            self.points(result.values)[0].tolist(), (), DEFAULT_RELTOL
        )
        values = simulator.read_values(followers, settings)
        return {variable.name: value for variable, value in zip(followers, values, strict=True)}

    def points(self, values: Mapping[str, Array | float]) -> Array:
        return np.column_stack([values[variable.name] for variable in self.variables])

    def _allow(self, seconds: float) -> None:
        self._pool.timeout = self.job.timeout or max(_LEAST_TIMEOUT, _TIMEOUT_FACTOR * seconds)

    def _check_wiring(self) -> None:
        """A mistyped node often leaves an answer, and no complaint from ngspice."""
        varied = {v.source.statement for v in self.variables if isinstance(v.source, Element)}
        for node in self.circuit.loose_ends():
            name, place = node.statement.name, node.statement.card.place
            fault = f"nothing but {name} is on node {node.name}"
            if node.flat_name in self.subjects:
                continue
            if node.statement in varied and node.statement.kind in "rcl":
                cure = f"Correct the node's name, or remove {name}."
                raise InputError(place, f"{fault}, so no current flows in it. {cure}")
            self.notes.add(place, f"{fault}. Is the name mistyped?")
        swept = {analysis.subject for analysis in self._analyses if analysis.kind == "dc"}
        for name in (variable.name for variable in self.variables if variable.source in swept):
            self.notes.add("", f"in the dc analysis, the sweep sets {name}, not the job.")


def _start_of(variable: Variable, part: Part | Condition) -> float:
    if isinstance(part, Condition) and part.nominal is None:
        return (part.low + part.high) / 2
    assert variable.value is not None
    return variable.value
