"""The response: it simulates each point once, and keeps count of the failures."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from .._common.checks import Array
from .measure.analyses import Precision
from .ngspice.processes import Task
from .ngspice.simulation import NO_CROSSING, Simulation, Simulator
from .spice.messages import InputError
from .spice.numbers import write_number

# A circuit that hangs this often would take hours.
_MOST_HANGS = 5


class Failure(NamedTuple):
    point: Array
    message: str
    cause: str


class _Cache(NamedTuple):
    """What has been simulated at one precision."""

    rows: dict[bytes, Array]  # by point
    failures: list[Failure]


class CachedEvaluator:
    def __init__(self, simulator: Simulator, outputs: dict[str, str], precision: Precision) -> None:
        """`outputs` has the key of the measurement for each limit."""
        self._simulator, self._outputs, self.precision = simulator, outputs, precision
        self._caches: defaultdict[Precision, _Cache] = defaultdict(lambda: _Cache({}, []))
        self.hangs = 0

    @property
    def count(self) -> int:
        return self._simulator.count

    @property
    def failures(self) -> list[Failure]:
        return self._caches[self.precision].failures

    @property
    def _seen(self) -> dict[bytes, Array]:
        return self._caches[self.precision].rows

    def __call__(self, points: Array) -> Array:
        """A row of outputs for each point. NaN stands for a simulation that failed."""
        keys, seen = [point.tobytes() for point in points], self._seen
        fresh = {key: point for key, point in zip(keys, points, strict=True) if key not in seen}
        self._simulator.pool.run([self._counted(point) for point in fresh.values()])
        return np.array([seen[key] for key in keys])

    def finished(self, points: Array) -> tuple[Array, Array]:
        """Those of the points that have been simulated, and their outputs."""
        points = points[[point.tobytes() in self._seen for point in points]]
        rows = [self._seen[point.tobytes()] for point in points]
        return points, np.reshape(rows, (-1, len(self._outputs)))

    def points_of(self, extremes: Array) -> Array:
        """Where the outputs took the values in each row of `extremes`, most recently."""
        keys, rows = list(self._seen)[::-1], np.array(list(self._seen.values())[::-1])
        distances = np.nan_to_num(np.abs(rows - extremes[:, None]), nan=np.inf)
        found = distances.argmin(axis=1)[np.isfinite(distances.min(axis=1))]
        points = [np.frombuffer(keys[k]) for k in np.unique(found)]
        return np.reshape(points, (-1, len(self._simulator.variables)))

    def trial(self, points: Array, precision: Precision) -> Array:
        """Like a call, but its failures are not the design's."""
        runs = self._simulator.run_all(points, precision)
        return np.array([self._row(run) for run in runs])

    def check(self, point: Array) -> None:
        """For a point where a failure is a fault of the input."""
        [run] = self._simulator.run_all(point[None], self.precision)
        for name, key in self._outputs.items():
            if fault := run.faults.get(key):
                told = f"{name} cannot be measured: {fault.cause}."
                if fault.cause == NO_CROSSING:
                    raise NoCrossingError(fault.place, told, name)
                raise InputError(fault.place, told)
        self._simulator.note_clipping(run)

    def _row(self, run: Simulation) -> Array:
        return np.array([run.known.get(key, math.nan) for key in self._outputs.values()])

    def _counted(self, point: Array) -> Task[None]:
        run = yield from self._simulator.run(point.tolist(), self.precision)
        self._seen[point.tobytes()] = self._row(run)
        failed = [
            (name, run.faults[key]) for name, key in self._outputs.items() if key in run.faults
        ]
        if failed:
            name, fault = failed[0]
            values = zip(self._simulator.variables, point.tolist(), strict=True)
            where = ", ".join(f"{v.name} = {write_number(value, 6)}" for v, value in values)
            told = f"{name} cannot be measured at {where}: {fault.cause}."
            self.failures.append(Failure(point, f"{fault.place}: {told}", fault.cause))
            self.hangs += run.hung
            if self.hangs >= _MOST_HANGS:
                raise HangError(fault.place, f"{told} That has happened {self.hangs} times.")


class HangError(InputError):
    pass


class NoCrossingError(InputError):
    def __init__(self, place: str, message: str, name: str) -> None:
        super().__init__(place, message)
        self.name = name
