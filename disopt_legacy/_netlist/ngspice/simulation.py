"""One simulation: it sets each part, runs the analyses, and takes the readings."""

import contextlib
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..._common.checks import Array
from ..job.settings import Settings
from ..job.variables import Variable
from ..measure.analyses import MeasureError, Precision, Sweep
from ..measure.curves import POINTS, Curve, measure_extreme, measure_noise
from ..measure.readings import Reading
from ..spice.circuit import Circuit
from . import text
from .diagnosis import analysis_fault, complaint
from .processes import MOST_BYTES, Answer, Pool, Task

NO_CROSSING = "the signal never crosses that level. Check the level, or widen the analysis"


class Fault(NamedTuple):
    place: str
    cause: str


@dataclass
class Run:
    """The readings at one point. Each is a number, or has a fault."""

    known: dict[str, float] = field(default_factory=dict)
    faults: dict[str, Fault] = field(default_factory=dict)
    hung: bool = False
    file: str = ""  # the stem of the files to which its curves are written
    curves: dict[str, Curve] = field(default_factory=dict)  # which are still to be measured


class _Section(NamedTuple):
    name: str  # "settings", "reading", or the command of an analysis, if any
    commands: str
    readings: list[Reading]


class Simulator:
    def __init__(
        self,
        pool: Pool,
        circuit: Circuit,
        variables: Sequence[Variable],
        readings: Sequence[Reading],
    ) -> None:
        self.pool, self._circuit, self.variables = pool, circuit, variables
        self.writer = text.Writer(circuit, variables, readings)
        self._readings = _by_analysis(readings)
        self.count = 0

    def run_all(self, points: Array, precision: Precision) -> list[Run]:
        return self.pool.run([self.run(point.tolist(), precision) for point in points])

    def read_values(self, variables: Sequence[Variable], settings: str = "") -> list[float]:
        """As ngspice has them after those commands. NaN stands for one that it does not have."""

        def task() -> Task[list[str]]:
            vectors = [self.writer.vector(v.source) for v in variables if v.source]
            answer = yield [f"{settings}\n{text.analysis(None)}", *text.printing(vectors)]
            return answer.sections[1:] + [""] * len(variables)

        printed = self.pool.run([task()])[0][: len(variables)] if variables else []
        return list(map(_printed_value, printed))

    def version(self) -> str:
        def task() -> Task[Answer]:
            return (yield [text.VERSION])

        found = re.search(r"ngspice-(\d[\w.+]*)", "".join(self.pool.run([task()])[0].sections))
        return found[1] if found else "unknown"

    def note_clipping(self, run: Run) -> None:
        for reading in self._readings:
            if reading.key in run.known and (told := reading.clipping(run.known)):
                self._circuit.notes.add(reading.place, told)

    def run(self, point: list[float], precision: Precision) -> Task[Run]:
        """Asks for as many readings at once as it can without knowing their results."""
        self.count += 1
        run = Run(file=f"curve{self.count}")
        # Each section of the request, with the readings that fail if it does.
        request: list[_Section] = []
        current, asked = None, set[str]()
        in_force: Settings | None = None
        for reading in self._readings:
            if reading.needs & asked or reading.settings != in_force:
                sweeps_again = any(one.on_curve for one in self._readings if one.key in asked)
                if (yield from self._complete(request, run)):
                    return run
                current, asked = None if run.faults or sweeps_again else current, set()
            if reading.settings != in_force:
                in_force, current = reading.settings, None
                alike = [other for other in self._readings if other.settings == in_force]
                commands = self.writer.settings(point, in_force, precision.reltol)
                request.append(_Section("settings", commands, alike))
            if unmet := [run.faults[key] for key in sorted(reading.needs) if key in run.faults]:
                run.faults.setdefault(reading.key, unmet[0])
            if reading.key in run.faults:
                continue
            try:
                sweep = reading.sweep(run.known)
                command = text.analysis(sweep.planned(precision)) if sweep else ""
            except (MeasureError, ArithmeticError) as error:
                cause = (
                    error if isinstance(error, MeasureError) else "its sweep has too many points"
                )
                run.faults[reading.key] = Fault(reading.place, str(cause))
                continue
            if current is None or command not in (current.name, ""):
                current = _Section(command, command or text.analysis(None), [])
                request.append(current)
            if command:
                current.readings.append(reading)
            request.append(self._asking(reading, run))
            asked.add(reading.key)
        yield from self._complete(request, run)
        return run

    def _complete(self, request: list[_Section], run: Run) -> Task[bool]:
        """Makes the request, and then sweeps closer round each peak. Says if ngspice was lost."""
        if (yield from self._exchange(request, run)):
            return True
        for reading in [reading for reading in self._readings if reading.key in run.curves]:
            curve, sweep = run.curves.pop(reading.key), reading.sweep(run.known)
            if sweep and sweep.kind == "noise":
                run.known[reading.key] = measure_noise(curve, sweep.start, sweep.stop)
                continue
            search = measure_extreme(reading.clause[0][0], curve)
            try:
                low, high = next(search)
                while True:
                    command = text.analysis(Sweep("ac", low, high, POINTS, word="lin"))
                    closer = [_Section(command, command, [reading]), self._asking(reading, run)]
                    if (yield from self._exchange(closer, run)):
                        return True
                    if reading.key in run.faults:
                        break
                    low, high = search.send(run.curves.pop(reading.key))
            except StopIteration as found:
                run.known[reading.key] = found.value
        return False

    def _exchange(self, request: list[_Section], run: Run) -> Task[bool]:
        """Empties the request. Says whether ngspice was lost."""
        if not request:
            return False
        answer: Answer = yield [section.commands for section in request]
        for section, printed in zip(request, answer.sections, strict=False):
            place, cause = self._fault(section, printed)
            if section.name == "reading" and not cause:
                cause = self._take(section.readings[0], printed, run)
            for reading in section.readings if cause else ():
                run.faults.setdefault(reading.key, Fault(place or reading.place, cause))
        if answer.lost:
            last = request[min(len(answer.sections), len(request) - 1)]
            run.hung = answer.lost != "crashed"
            cause = f"ngspice crashed in '{last.name}'"
            if answer.lost == "hung":
                cause = f"'{last.name}' was ended after {self.pool.timeout:.3g} s without an answer"
                cause += ". Shorten the analysis, or raise the job's timeout"
            elif run.hung:
                cause = f"'{last.name}' printed more than the limit of {MOST_BYTES // 10**6} MB"
            culprit = last.readings[0].place if last.name == "reading" else ""
            for reading in self._readings:
                if reading.key not in run.known:
                    run.faults.setdefault(reading.key, Fault(culprit or reading.place, cause))
        request.clear()
        return bool(answer.lost)

    def _take(self, reading: Reading, printed: str, run: Run) -> str:
        """Keeps its number or its curve. If that is not finite, returns the cause of its fault."""
        words = self.pool.take_file(run.file + reading.key).split() if reading.on_curve else []
        if reading.key in run.faults:
            return ""
        if not reading.on_curve and math.isfinite(value := _printed_value(printed)):
            run.known[reading.key] = value
            return ""
        with contextlib.suppress(ValueError):
            if words and np.isfinite(table := np.array(words, dtype=float).reshape(-1, 2)).all():
                run.curves[reading.key] = Curve(*table.T)
                return ""
        return "ngspice gives no single, finite number for it"

    def _fault(self, section: _Section, printed: str) -> tuple[str, str]:
        if section.name not in ("settings", "reading", ""):
            return analysis_fault(printed, self._circuit)
        if "out of interval" in printed and not re.search("when|trig", section.commands):
            return "", "ngspice has no data at that very point. Move it a little into the analysis"
        if "out of interval" in printed:
            return "", NO_CROSSING
        if "out of range for power" in printed:
            return "", "it takes a root of a negative number. Put abs() round that"
        if told := complaint(printed):
            return "", f"ngspice says '{told}'"
        return "", ""

    def _asking(self, reading: Reading, run: Run) -> _Section:
        commands = self.writer.reading(reading, run.known, run.file + reading.key)
        return _Section("reading", commands, [reading])


def _printed_value(printed: str) -> float:
    """To 15 digits: ngspice's own reading of a decimal number can be off in the 16th."""
    found = re.findall(r"(?m)^disopt_\w+ = ([-+.\de]+)(?:,-?0\.0+e\+00)?\s*$", printed)
    return float(f"{float(found[-1]):.15g}") if found else math.nan


def _by_analysis(readings: Sequence[Reading]) -> list[Reading]:
    """Keeps the readings of one circuit and one analysis together, as far as their needs allow."""
    waiting, ordered = list(readings), list[Reading]()
    done: set[str] = set()
    settings: Settings = ()
    sweep = None
    while waiting:
        chosen = min(
            (reading for reading in waiting if reading.needs <= done),
            key=lambda r: (
                r.settings != settings,
                bool(r.analysis),
                (r.analysis, r.window) != sweep,
            ),
        )
        settings = chosen.settings
        sweep = (chosen.analysis, chosen.window) if chosen.analysis else sweep
        waiting.remove(chosen)
        ordered.append(chosen)
        done.add(chosen.key)
    return ordered
