"""Sets a job up: from its files to a response that has been tried, with its parts and limits."""

import math
import re
import time
from collections.abc import Mapping

import numpy as np

from .._checks import Array
from .._design.parts import Condition, Part
from .._design.record import Record
from . import diagnosis
from .accuracy import DEFAULT_RELTOL, Accuracy
from .bench import Bench
from .cards import read_netlist
from .circuit import Circuit, Element
from .deck import Deck
from .job import Job
from .measures import Measures
from .messages import InputError, Notes
from .ngspice import Pool
from .parts import make_parts
from .simulation import Precision, Simulator
from .values import read_values
from .variables import Variable, find_variables

# Unless the job says otherwise, a run has hung once it takes this many times as long as the first,
# and at least this many seconds.
_PATIENCE, _LEAST_TIMEOUT = 30, 10.0


class Study:
    """Making one reads the netlist, and needs no ngspice yet."""

    parts: dict[str, Part | Condition]
    bench: Bench
    accuracy: Accuracy

    def __init__(self, job: Job, designs: bool) -> None:
        self.job, self._designs, self.notes = job, designs, Notes()
        self.circuit = Circuit(read_netlist(job.netlist, self.notes))
        self._deck = Deck(self.circuit)
        measures = Measures(self._deck, job.analyses)
        for limit in job.limits:
            measures.declare(limit.name, limit.place, limit.measure, limit.analysis)
        self._outputs = {limit.name: measures.key(limit.name) for limit in job.limits}
        self._readings = list(measures.readings.values())
        self._analyses = [reading.analysis for reading in self._readings if reading.analysis]
        self._kinds = {analysis.kind for analysis in self._analyses}
        self.has_discarded = False  # a result, because it needed a finer simulation
        self.has_steps = bool(self._kinds & {"dc", "tran"})
        self.measured_parameters = measures.parameters
        self.variables = find_variables(job.parts, self._deck, "tran" in self._kinds)
        if not self.variables:
            example = '"R*" = { tolerance = "5%" }'
            raise InputError(
                str(job.path), f"nothing varies. Add [parts], with a line like {example}."
            )
        if designs and not any(math.isfinite(min(-one.lower, one.upper)) for one in job.limits):
            raise InputError(job.limits[0].place, "a design needs a limit with a min or a max.")
        self._lines = self._deck.lines()
        sources = [line.text for line in self._lines if line.card.keyword[0] in "vi"]
        if "ac" in self._kinds and not any(re.search(r"(?i)[\s)]ac\b", text) for text in sources):
            cure = "Add `ac 1` to the line of the input source."
            raise InputError(str(job.netlist), f"no source drives the ac analysis. {cure}")

    def start(self, pool: Pool) -> None:
        self._pool = pool
        pool.timeout = self.job.timeout or pool.timeout
        diagnosis.load(pool, self._lines, self.circuit)
        read_values(pool, self.variables, self.circuit, self._designs)
        self.parts = make_parts(self.variables, self.circuit, self._designs)
        reltol = self.circuit.option("reltol", DEFAULT_RELTOL)[1]
        self._simulator = Simulator(pool, self.circuit, self.variables, self._readings)
        self.bench = Bench(self._simulator, self._outputs, Precision(reltol))
        point = np.array(list(map(_start_of, self.variables, self.parts.values())))
        limits = {limit.name: (limit.lower, limit.upper) for limit in self.job.limits}
        self.accuracy = Accuracy(self.bench, limits, self._kinds)
        began = time.monotonic()
        if self.job.refine:
            self.accuracy.find_crossings(point)
        else:
            self.bench.check(point)
        self._check_wiring()
        self._allow(time.monotonic() - began)
        self._refine(point, np.zeros((0, len(point))))

    def refine_for(self, result: Record) -> None:
        """For its values, its worst cases and the ends of its conditions."""
        if not result.meets_limits and self.recover_crossings():
            return
        [point] = self.points(result.values)
        others = [self.bench.points_of(np.array([result.lowest, result.highest]))]
        # Where simulations have hung, one at an end might too.
        for k, part in enumerate(() if self.bench.hangs else self.parts.values()):
            if isinstance(part, Condition):
                others.append(np.tile(point, (2, 1)))
                others[-1][:, k] = part.low, part.high
        self._refine(point, np.vstack(others))

    def recover_crossings(self) -> bool:
        return self.job.refine and self.accuracy.recover_crossings()

    def _refine(self, point: Array, others: Array) -> None:
        before = self.bench.precision
        if self.job.refine:
            self.accuracy.refine(point, others)
        if self.bench.precision != before:
            began = time.monotonic()
            self.bench.trial(point[None], self.bench.precision)
            self._allow(time.monotonic() - began)

    def response(self, values: dict[str, Array]) -> dict[str, Array]:
        return dict(zip(self._outputs, self.bench(self.points(values)).T, strict=True))

    def following_values(self, result: Record) -> dict[str, float]:
        return self._simulator.following_values(self.points(result.values)[0], self.bench.precision)

    def points(self, values: Mapping[str, Array | float]) -> Array:
        return np.column_stack([values[variable.name] for variable in self.variables])

    def _allow(self, seconds: float) -> None:
        self._pool.timeout = self.job.timeout or max(_LEAST_TIMEOUT, _PATIENCE * seconds)

    def _check_wiring(self) -> None:
        """A mistyped node often leaves an answer, and no complaint from ngspice."""
        terms = [term for reading in self._readings for term in reading.terms]
        measured = " ".join(text for t in terms for text in (t.text, *dict(t.definitions).values()))
        varied = {v.source.card for v in self.variables if isinstance(v.source, Element)}
        for node in self.circuit.loose_ends():
            if self._deck.voltage(node.flat_name, node.card) in measured:
                continue
            name = node.card.words[0].text
            fault = f"nothing but {name} is on node {node.name}"
            if node.card in varied and node.card.keyword[0] in "rcl":
                cure = f"Correct the node's name, or remove {name}."
                raise InputError(node.card.place, f"{fault}, so no current flows in it. {cure}")
            self.notes.add(node.card.place, f"{fault}. Is the name mistyped?")
        swept = {analysis.word for analysis in self._analyses if analysis.kind == "dc"}
        for variable in self.variables:
            source = variable.source
            if (source.flat_name if isinstance(source, Element) else source or "temp") in swept:
                self.notes.add(
                    "", f"in the dc analysis, the sweep sets {variable.name}, not the job."
                )


def _start_of(variable: Variable, part: Part | Condition) -> float:
    if isinstance(part, Condition) and part.nominal is None:
        return (part.low + part.high) / 2
    assert variable.value is not None
    return variable.value
