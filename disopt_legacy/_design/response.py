"""The one way to the caller's response: it batches, checks and counts every evaluation."""

import math
import os
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._bridge.workers import Mapper, map_points
from .._checks import Array, describe, real_array

# Between batches of this many points, the clock is read.
_BATCH = 64


class OutOfTimeError(Exception):
    pass


@dataclass(frozen=True)
class Call:
    """One of the caller's functions. It pickles, for worker processes."""

    function: Callable[..., Any]
    label: str
    args: tuple[Any, ...]
    names: Sequence[Any]
    part: int | None = None  # which of a pair of results is wanted

    def __call__(self, points: Array) -> Array:
        try:
            value = self.function(points.copy(), *self.args)
        except Exception as error:
            _add_context(error, f"{self.label} raised this {self.where(points)}")
            raise
        if self.part is not None:
            if not (isinstance(value, tuple | list) and len(value) == 2):
                raise TypeError(f"With jac=True, response must return a pair: {describe(value)}")
            value = value[self.part]
        # A copy, since a function may return the same array every time.
        return np.array(real_array(value, f"the value of {self.label}"))

    def where(self, points: Array) -> str:
        first = np.atleast_2d(points)[0]
        listed = ", ".join(f"{name} = {v:.9g}" for name, v in zip(self.names, first, strict=True))
        return f"at {listed}" if points.size == first.size else f"in a batch from {listed}"


def _add_context(error: Exception, context: str) -> None:
    """The error keeps its class, so that the caller's own handler still catches it."""
    if error.args in ((), (str(error),)):
        error.args = (f"{error} ({context})".lstrip(),)
    if context not in str(error):
        error.__notes__ = [*getattr(error, "__notes__", ()), context]  # type: ignore[attr-defined, unused-ignore]


class Response:
    def __init__(
        self, values: Call, jac: Call | None, vectorized: bool, mapper: Mapper | None, shares: int
    ) -> None:
        self._values, self.jac, self._vectorized, self._mapper = values, jac, vectorized, mapper
        self._shares = shares if shares > 0 else os.cpu_count() or 1
        self.outputs = 0
        self.count = 0
        self.deadline = math.inf
        self.last_fault = ""  # says where a value was not finite

    def at(self, points: Array) -> Array:
        """A row of outputs for each point. They may be NaN."""
        rows = self._evaluate(self._values, points)
        if not np.isfinite(rows).all():
            k, i = np.argwhere(~np.isfinite(rows))[0]
            value = "NaN" if np.isnan(rows[k, i]) else rows[k, i]
            self.last_fault = (
                f"response gave {value} for output {i}, {self._values.where(points[k])}"
            )
        return rows

    def finite_at(self, points: Array) -> Array:
        rows = self.at(points)
        if not np.isfinite(rows).all():
            raise ValueError(self.last_fault)
        return rows

    def given_slopes(self, points: Array) -> Array:
        """By point, output and part."""
        assert self.jac is not None
        slopes = self._evaluate(self.jac, points).reshape(len(points), self.outputs, -1)
        if not np.isfinite(slopes).all():
            k, i, j = np.argwhere(~np.isfinite(slopes))[0]
            self.last_fault = (
                f"jac gave {slopes[k, i, j]} for output {i} and part {self.jac.names[j]!r}, "
                f"{self.jac.where(points[k])}"
            )
        return slopes

    def _evaluate(self, call: Call, points: Array) -> Array:
        batch = _BATCH * self._shares if self._mapper else 1
        if self._vectorized or self.deadline == math.inf:
            batch = _BATCH**2
        blocks = []
        for first in range(0, len(points), batch):
            if time.monotonic() > self.deadline:
                raise OutOfTimeError
            blocks += self._evaluate_together(call, points[first : first + batch])
        return np.concatenate(blocks)

    def _evaluate_together(self, call: Call, points: Array) -> list[Array]:
        if call.function is self._values.function:
            self.count += len(points)
        tasks = list(points)
        if self._vectorized:
            tasks = np.array_split(points, min(self._shares, len(points)))
        answers = map_points(self._mapper, call, tasks) if self._mapper else list(map(call, tasks))
        return [self._shaped(call, *pair) for pair in zip(tasks, answers, strict=True)]

    def _shaped(self, call: Call, task: Array, answer: Array) -> Array:
        """With a row for each point."""
        if not self._vectorized:
            answer = answer[None]
        elif answer.shape[:1] != task.shape[:1]:
            raise ValueError(
                f"{call.label} is vectorized, so it must return a row for each of its "
                f"{len(task)} points, but the shape is {answer.shape}"
            )
        if call is self._values:
            if (answer.ndim > 2 and max(answer.shape[1:]) < answer[0].size) or not answer.size:
                raise ValueError(
                    f"response must return a number or a vector, not shape {answer.shape[1:]}"
                )
            self.outputs = self.outputs or answer[0].size
            if answer[0].size != self.outputs:
                raise ValueError(
                    f"response changed its length from {self.outputs} outputs to "
                    f"{answer[0].size}, {call.where(task)}"
                )
        else:
            wanted = (self.outputs, task.shape[-1])
            if answer[0].squeeze().shape != tuple(length for length in wanted if length != 1):
                raise ValueError(
                    f"jac must give a row for each output and a column for each part, {wanted}, "
                    f"but its shape is {answer.shape[1:]}"
                )
        return answer.reshape(len(answer), -1)
