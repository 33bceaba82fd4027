"""A response that is asked for no point twice."""

from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._bridge.workers import Mapper
from ..._common.checks import Array
from .call import Answer, UserFunction
from .response import Response

# Beyond this the oldest points are forgotten. Only millions of responses reach it.
_MOST_BYTES = 2**28
_BYTES_OF_AN_ENTRY = 200


class _Memory:
    def __init__(self) -> None:
        self._answers: OrderedDict[bytes, bytes] = OrderedDict()
        self._shape: tuple[int, ...] = ()

    def keep(self, points: Array, answers: Array) -> None:
        self._answers.update(zip(_keys(points), map(np.ndarray.tobytes, answers), strict=True))
        self._shape = answers.shape[1:]

    def recall(self, points: Array, evaluate: Callable[[Array], Array]) -> Array:
        """It evaluates the points that it does not know, together."""
        size = _BYTES_OF_AN_ENTRY + 8 * (points.shape[1] + int(np.prod(self._shape)))
        for _ in range(len(self._answers) - _MOST_BYTES // size):
            self._answers.popitem(last=False)
        keys = _keys(points)
        if new := list({key: k for k, key in enumerate(keys) if key not in self._answers}.values()):
            self.keep(points[new], evaluate(points[new]))
        joined = bytearray().join(map(self._answers.__getitem__, keys))
        return np.frombuffer(joined).reshape(len(keys), *self._shape)


def _keys(points: Array) -> list[bytes]:
    """Adding zero turns a negative zero into the other."""
    return [point.tobytes() for point in points + 0.0]


@dataclass(frozen=True)
class _Pair:
    """With `jac=True`, one call of the caller's function gives both answers. It pickles."""

    values: UserFunction
    jac: UserFunction

    def __call__(self, points: Array) -> tuple[Answer, Answer]:
        results: list[Any] = []

        def once(*given: Any) -> Any:
            if not results:
                results.append(self.values.function(*given))
            return results[0]

        return replace(self.values, function=once)(points), replace(self.jac, function=once)(points)


class RememberedResponse(Response):
    def __init__(
        self,
        values: UserFunction,
        jac: UserFunction | None,
        vectorized: bool,
        mapper: Mapper | None,
        shares: int,
    ) -> None:
        super().__init__(values, jac, vectorized, mapper, shares)
        self._rows, self._slopes = _Memory(), _Memory()

    def _evaluate(self, call: UserFunction, points: Array) -> Array:
        evaluate = super()._evaluate
        memory = self._rows if call is self._values else self._slopes
        return memory.recall(points, lambda new: evaluate(call, new))

    def _answers(self, call: UserFunction, tasks: list[Array]) -> list[Answer]:
        if not (self.jac and call.part == 0):
            return super()._answers(call, tasks)
        pairs = self._mapped(_Pair(call, self.jac), tasks)
        for task, (rows, slopes) in zip(tasks, pairs, strict=True):
            # The outputs settle the shape that the slopes must have.
            self.layout.rows(call, task, rows)
            self._slopes.keep(np.atleast_2d(task), self.layout.jacobians(self.jac, task, slopes))
        return [rows for rows, _ in pairs]
