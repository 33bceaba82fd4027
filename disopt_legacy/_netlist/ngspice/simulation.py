"""One simulation: it sets each part, runs the analyses, and takes the measurements."""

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
from ..measure.measurement import Measurement
from ..spice.circuit import Circuit
from . import text
from .diagnosis import analysis_fault, complaint
from .processes import MOST_BYTES, Pool, Task, Transcript

NO_CROSSING = "the signal never crosses that level. Check the level, or widen the analysis"


class Fault(NamedTuple):
    place: str
    cause: str


@dataclass
class Simulation:
    """The measurements at one point. Each is a number, or has a fault."""

    known: dict[str, float] = field(default_factory=dict)
    faults: dict[str, Fault] = field(default_factory=dict)
    hung: bool = False
    file: str = ""  # the stem of the files to which its curves are written
    curves: dict[str, Curve] = field(default_factory=dict)  # which are still to be measured


class _Section(NamedTuple):
    name: str  # "settings", "measurement", or the command of an analysis, if any
    commands: str
    measurements: list[Measurement]


class Simulator:
    def __init__(
        self,
        pool: Pool,
        circuit: Circuit,
        variables: Sequence[Variable],
        measurements: Sequence[Measurement],
    ) -> None:
        self.pool, self._circuit, self.variables = pool, circuit, variables
        self.writer = text.Writer(circuit, variables, measurements)
        self._measurements = _by_analysis(measurements)
        self.count = 0

    def run_all(self, points: Array, precision: Precision) -> list[Simulation]:
        return self.pool.run([self.run(point.tolist(), precision) for point in points])

    def read_values(self, variables: Sequence[Variable], settings: str = "") -> list[float]:
        """As ngspice has them after those commands. NaN stands for one that it does not have."""

        def task() -> Task[list[str]]:
            vectors = [self.writer.vector(v.source) for v in variables if v.source]
            transcript = yield [f"{settings}\n{text.analysis(None)}", *text.printing(vectors)]
            return transcript.sections[1:] + [""] * len(variables)

        printed = self.pool.run([task()])[0][: len(variables)] if variables else []
        return list(map(_printed_value, printed))

    def version(self) -> str:
        def task() -> Task[Transcript]:
            return (yield [text.VERSION])

        found = re.search(r"ngspice-(\d[\w.+]*)", "".join(self.pool.run([task()])[0].sections))
        return found[1] if found else "unknown"

    def note_clipping(self, run: Simulation) -> None:
        for measurement in self._measurements:
            if measurement.key in run.known and (told := measurement.clipping(run.known)):
                self._circuit.notes.add(measurement.place, told)

    def run(self, point: list[float], precision: Precision) -> Task[Simulation]:
        """Asks for as many measurements at once as it can without knowing their results."""
        self.count += 1
        run = Simulation(file=f"curve{self.count}")
        # Each section of the request, with the measurements that fail if it does.
        request: list[_Section] = []
        current, asked = None, set[str]()
        in_force: Settings | None = None
        for measurement in self._measurements:
            if measurement.needs & asked or measurement.settings != in_force:
                sweeps_again = any(one.on_curve for one in self._measurements if one.key in asked)
                if (yield from self._complete(request, run)):
                    return run
                current, asked = None if run.faults or sweeps_again else current, set()
            if measurement.settings != in_force:
                in_force, current = measurement.settings, None
                alike = [other for other in self._measurements if other.settings == in_force]
                commands = self.writer.settings(point, in_force, precision.reltol)
                request.append(_Section("settings", commands, alike))
            if unmet := [run.faults[key] for key in sorted(measurement.needs) if key in run.faults]:
                run.faults.setdefault(measurement.key, unmet[0])
            if measurement.key in run.faults:
                continue
            try:
                sweep = measurement.sweep(run.known)
                command = text.analysis(sweep.planned(precision)) if sweep else ""
            except (MeasureError, ArithmeticError) as error:
                cause = (
                    error if isinstance(error, MeasureError) else "its sweep has too many points"
                )
                run.faults[measurement.key] = Fault(measurement.place, str(cause))
                continue
            if current is None or command not in (current.name, ""):
                current = _Section(command, command or text.analysis(None), [])
                request.append(current)
            if command:
                current.measurements.append(measurement)
            request.append(self._asking(measurement, run))
            asked.add(measurement.key)
        yield from self._complete(request, run)
        return run

    def _complete(self, request: list[_Section], run: Simulation) -> Task[bool]:
        """Makes the request, and then sweeps closer round each peak. Says if ngspice was lost."""
        if (yield from self._exchange(request, run)):
            return True
        for measurement in [
            measurement for measurement in self._measurements if measurement.key in run.curves
        ]:
            curve, sweep = run.curves.pop(measurement.key), measurement.sweep(run.known)
            if sweep and sweep.kind == "noise":
                run.known[measurement.key] = measure_noise(curve, sweep.start, sweep.stop)
                continue
            search = measure_extreme(measurement.clause[0][0], curve)
            try:
                low, high = next(search)
                while True:
                    command = text.analysis(Sweep("ac", low, high, POINTS, word="lin"))
                    closer = [
                        _Section(command, command, [measurement]),
                        self._asking(measurement, run),
                    ]
                    if (yield from self._exchange(closer, run)):
                        return True
                    if measurement.key in run.faults:
                        break
                    low, high = search.send(run.curves.pop(measurement.key))
            except StopIteration as found:
                run.known[measurement.key] = found.value
        return False

    def _exchange(self, request: list[_Section], run: Simulation) -> Task[bool]:
        """Empties the request. Says whether ngspice was lost."""
        if not request:
            return False
        transcript: Transcript = yield [section.commands for section in request]
        for section, printed in zip(request, transcript.sections, strict=False):
            place, cause = self._fault(section, printed)
            if section.name == "measurement" and not cause:
                cause = self._take(section.measurements[0], printed, run)
            for measurement in section.measurements if cause else ():
                run.faults.setdefault(measurement.key, Fault(place or measurement.place, cause))
        if transcript.lost:
            last = request[min(len(transcript.sections), len(request) - 1)]
            run.hung = transcript.lost != "crashed"
            cause = f"ngspice crashed in '{last.name}'"
            if transcript.lost == "hung":
                cause = f"'{last.name}' was ended after {self.pool.timeout:.3g} s without an answer"
                cause += ". Shorten the analysis, or raise the job's timeout"
            elif run.hung:
                cause = f"'{last.name}' printed more than the limit of {MOST_BYTES // 10**6} MB"
            culprit = last.measurements[0].place if last.name == "measurement" else ""
            for measurement in self._measurements:
                if measurement.key not in run.known:
                    run.faults.setdefault(
                        measurement.key, Fault(culprit or measurement.place, cause)
                    )
        request.clear()
        return bool(transcript.lost)

    def _take(self, measurement: Measurement, printed: str, run: Simulation) -> str:
        """Keeps its number or its curve. If that is not finite, returns the cause of its fault."""
        words = (
            self.pool.take_file(run.file + measurement.key).split() if measurement.on_curve else []
        )
        if measurement.key in run.faults:
            return ""
        if not measurement.on_curve and math.isfinite(value := _printed_value(printed)):
            run.known[measurement.key] = value
            return ""
        with contextlib.suppress(ValueError):
            if words and np.isfinite(table := np.array(words, dtype=float).reshape(-1, 2)).all():
                run.curves[measurement.key] = Curve(*table.T)
                return ""
        return "ngspice gives no single, finite number for it"

    def _fault(self, section: _Section, printed: str) -> tuple[str, str]:
        if section.name not in ("settings", "measurement", ""):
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

    def _asking(self, measurement: Measurement, run: Simulation) -> _Section:
        commands = self.writer.measurement(measurement, run.known, run.file + measurement.key)
        return _Section("measurement", commands, [measurement])


def _printed_value(printed: str) -> float:
    """To 15 digits: ngspice's own reading of a decimal number can be off in the 16th."""
    found = re.findall(r"(?m)^disopt_\w+ = ([-+.\de]+)(?:,-?0\.0+e\+00)?\s*$", printed)
    return float(f"{float(found[-1]):.15g}") if found else math.nan


def _by_analysis(measurements: Sequence[Measurement]) -> list[Measurement]:
    """Keeps those of one circuit and one analysis together, as far as their needs allow."""
    waiting, ordered = list(measurements), list[Measurement]()
    done: set[str] = set()
    settings: Settings = ()
    sweep = None
    while waiting:
        chosen = min(
            (measurement for measurement in waiting if measurement.needs <= done),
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
