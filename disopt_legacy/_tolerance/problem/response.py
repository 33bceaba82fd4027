"""The one way to the caller's response: it batches, checks and counts every evaluation."""

import math
import os
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._bridge.workers import Mapper, map_points
from ..._common.checks import Array
from .call import Answer, UserFunction
from .outputs import Outputs

# Between batches of this many points, the clock is read.
_BATCH = 64


class OutOfTimeError(Exception):
    """Ends the work as the time limit does. A response of our own may raise it too."""

    def __init__(self, *told: str, finished: tuple[Array, Array] | None = None) -> None:
        """`finished` has the points of an abandoned batch that were evaluated, and their rows."""
        super().__init__(*told)
        self.finished = finished


class NotFiniteError(ValueError):
    """The response has no value at a point that the work cannot do without."""


class Response:
    def __init__(
        self,
        values: UserFunction,
        jac: UserFunction | None,
        vectorized: bool,
        mapper: Mapper | None,
        shares: int,
    ) -> None:
        self._values, self.jac, self._vectorized, self._mapper = values, jac, vectorized, mapper
        self._shares = shares if shares > 0 else os.cpu_count() or 1
        self.layout = Outputs()
        self.count = 0
        self.deadline = math.inf
        self.last_fault = ""  # says where a value was not finite
        self.on_outputs: Callable[[Array, Array], None] = lambda _points, _rows: None

    @property
    def outputs(self) -> int:
        return len(self.layout.names)

    def at(self, points: Array) -> Array:
        """A row of outputs for each point. They may be NaN."""
        rows = self._evaluate(self._values, points)
        if not np.isfinite(rows).all():
            k, i = np.argwhere(~np.isfinite(rows))[0]
            value = "NaN" if np.isnan(rows[k, i]) else rows[k, i]
            self.last_fault = (
                f"response gave {value} for {self.layout.label(i)}, {self._values.where(points[k])}"
            )
        return rows

    def finite_at(self, points: Array) -> Array:
        rows = self.at(points)
        if not np.isfinite(rows).all():
            raise NotFiniteError(self.last_fault)
        return rows

    def given_slopes(self, points: Array) -> Array:
        """By point, output and part."""
        assert self.jac is not None
        slopes = self._evaluate(self.jac, points)
        if not np.isfinite(slopes).all():
            k, i, j = np.argwhere(~np.isfinite(slopes))[0]
            self.last_fault = (
                f"jac gave {slopes[k, i, j]} for {self.layout.label(i)} and part "
                f"{self.jac.names[j]!r}, {self.jac.where(points[k])}"
            )
        return slopes

    def _evaluate(self, call: UserFunction, points: Array) -> Array:
        batch = _BATCH * self._shares if self._mapper else 1
        if self._vectorized or self.deadline == math.inf:
            batch = _BATCH**2
        blocks = []
        for first in range(0, len(points), batch):
            if time.monotonic() > self.deadline:
                raise OutOfTimeError
            some = points[first : first + batch]
            try:
                blocks.append(np.concatenate(self._evaluate_together(call, some)))
            except OutOfTimeError as error:
                if error.finished:
                    self.on_outputs(*error.finished)
                raise
            if call is self._values:
                self.on_outputs(some, blocks[-1])
        return np.concatenate(blocks)

    def _evaluate_together(self, call: UserFunction, points: Array) -> list[Array]:
        if call.function is self._values.function:
            self.count += len(points)
        tasks = list(points)
        if self._vectorized:
            tasks = np.array_split(points, min(self._shares, len(points)))
        answers = self._answers(call, tasks)
        shaped = self.layout.rows if call is self._values else self.layout.jacobians
        return [shaped(call, *pair) for pair in zip(tasks, answers, strict=True)]

    def _answers(self, call: UserFunction, tasks: list[Array]) -> list[Answer]:
        return self._mapped(call, tasks)

    def _mapped(self, function: Callable[[Array], Any], tasks: list[Array]) -> list[Any]:
        if self._mapper:
            return map_points(self._mapper, function, tasks)
        return list(map(function, tasks))
