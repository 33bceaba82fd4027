"""The response: it simulates each point once, and keeps count of the failures."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._checks import Array
from .circuit import Circuit
from .messages import InputError
from .ngspice import Pool, Task
from .readings import Reading
from .simulation import NO_CROSSING, Precision, Run, Simulator, read_vectors
from .spelling import write_number
from .variables import Variable

# A circuit that hangs this often would take hours.
_MOST_HANGS = 5


class Failure(NamedTuple):
    point: Array
    message: str
    cause: str


class Bench:
    def __init__(
        self,
        pool: Pool,
        circuit: Circuit,
        variables: Sequence[Variable],
        readings: Sequence[Reading],
        outputs: dict[str, str],
        precision: Precision,
    ) -> None:
        """`outputs` has the key of the reading for each limit."""
        self._pool, self._circuit, self._outputs = pool, circuit, outputs
        self.variables, self.precision = variables, precision
        self._readings, self._simulator = readings, Simulator(pool, circuit, variables, readings)
        self._seen: dict[tuple[Precision, bytes], Array] = {}
        self._failures: dict[Precision, list[Failure]] = {}
        self.hangs = 0

    @property
    def count(self) -> int:
        return self._simulator.count

    @property
    def failures(self) -> list[Failure]:
        """At the present precision."""
        return self._failures.setdefault(self.precision, [])

    def __call__(self, points: Array) -> Array:
        """A row of outputs for each point. NaN stands for a simulation that failed."""
        keys = [(self.precision, point.tobytes()) for point in points]
        fresh = {
            key: point for key, point in zip(keys, points, strict=True) if key not in self._seen
        }
        self._pool.run([self._counted(point) for point in fresh.values()])
        return np.array([self._seen[key] for key in keys])

    def finished(self, points: Array) -> tuple[Array, Array]:
        """Those of the points that have been simulated, and their outputs."""
        rows = [self._seen.get((self.precision, point.tobytes())) for point in points]
        known = np.reshape([row for row in rows if row is not None], (-1, len(self._outputs)))
        return points[[row is not None for row in rows]], known

    def points_of(self, extremes: Array) -> Array:
        """Where the outputs took the values in each row of `extremes`, most recently."""
        seen = {
            key: row for (precision, key), row in self._seen.items() if precision == self.precision
        }
        keys, rows = list(seen)[::-1], np.array(list(seen.values())[::-1])
        distances = np.nan_to_num(np.abs(rows - extremes[:, None]), nan=np.inf)
        found = distances.argmin(axis=1)[np.isfinite(distances.min(axis=1))]
        return np.reshape(
            [np.frombuffer(keys[k]) for k in np.unique(found)], (-1, len(self.variables))
        )

    def trial(self, points: Array, precision: Precision) -> Array:
        """Like a call, but its failures are not the design's."""
        runs = self._pool.run([self._simulator.run(point.tolist(), precision) for point in points])
        return np.array([self._row(run) for run in runs])

    def check(self, point: Array) -> Array:
        """The outputs at a point where a failure is a fault of the input."""
        [run] = self._pool.run([self._simulator.run(point.tolist(), self.precision)])
        for name, key in self._outputs.items():
            if fault := run.faults.get(key):
                told = f"{name} cannot be measured: {fault.cause}."
                if fault.cause == NO_CROSSING:
                    raise NoCrossingError(fault.place, told, name)
                raise InputError(fault.place, told)
        for reading in self._readings:
            if reading.key in run.known and (told := reading.clipping(run.known)):
                self._circuit.netlist.notes.add(reading.place, told)
        return self._row(run)

    def following_values(self, point: Array) -> dict[str, float]:
        """By name, the parts that follow parameters, as they are at a point."""
        followers = [variable for variable in self.variables if variable.follows]
        settings = self._simulator.settings(point.tolist(), self.precision)
        values = read_vectors(self._pool, [variable.vector for variable in followers], settings)
        return {variable.name: value for variable, value in zip(followers, values, strict=True)}

    def _row(self, run: Run) -> Array:
        return np.array([run.known.get(key, math.nan) for key in self._outputs.values()])

    def _counted(self, point: Array) -> Task[None]:
        run = yield from self._simulator.run(point.tolist(), self.precision)
        self._seen[self.precision, point.tobytes()] = self._row(run)
        failed = [
            (name, run.faults[key]) for name, key in self._outputs.items() if key in run.faults
        ]
        if failed:
            name, fault = failed[0]
            values = zip(self.variables, point.tolist(), strict=True)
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
