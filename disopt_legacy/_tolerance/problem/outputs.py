"""The number, the order and the names of the outputs, which the first answer settles."""

from collections import Counter
from typing import Any, SupportsIndex

import numpy as np

from ..._common.checks import Array, describe
from .call import Answer, UserFunction


class Outputs:
    """Turns the answers of the caller's functions into arrays with a row for each point.

    A `task` is what the function was given: one point, or a row for each of many.
    """

    def __init__(self) -> None:
        self.names: list[Any] = []  # numbers from 0, unless the response returns a dict
        self.columns: dict[Any, slice] = {}  # of each key of that dict, which may hold a vector
        self._first_blocks: dict[Any, Array] = {}

    def label(self, output: SupportsIndex) -> str:
        return f"output {self.names[output]!r}"

    def rows(self, call: UserFunction, task: Array, answer: Answer) -> Array:
        """By point and output."""
        if self.names and isinstance(answer, dict) != bool(self.columns):
            raise ValueError(f"response must return a dict always or never, {call.where(task)}")
        if isinstance(answer, dict):
            return self._named_rows(call, task, answer)
        rows = _vectors(task, answer, "response")
        self.names = self.names or list(range(rows.shape[1]))
        if rows.shape[1] != len(self.names):
            raise ValueError(
                f"response changed its length from {len(self.names)} outputs to "
                f"{rows.shape[1]}, {call.where(task)}"
            )
        return rows

    def _named_rows(self, call: UserFunction, task: Array, answer: dict[Any, Any]) -> Array:
        if not answer:
            raise ValueError(f"response returned an empty dict, {call.where(task)}")
        blocks = {
            key: _vectors(task, _for_each_point(task, value), f"response, for {key!r},")
            for key, value in answer.items()
        }
        if not self.names:
            self._settle(blocks)
        for key in (*self.columns, *blocks):
            length = len(self.names[self.columns[key]]) if key in self.columns else 0
            if (now := blocks[key].shape[1] if key in blocks else 0) != length:
                raise ValueError(
                    f"response changed its outputs: it gave {length} for {key!r} at first, "
                    f"and {now} {call.where(task)}"
                )
            # One number for a batch is right for a constant, and wrong for a sum over the batch.
            is_shared = len(blocks[key]) > 1 and np.ndim(answer[key]) == 0
            if is_shared and blocks[key][0, 0] != self._first_blocks[key][0, 0]:
                raise ValueError(
                    f"response is vectorized, so it must give {key!r} for each of its {len(task)} "
                    "points, but it gave one number for all. Does a sum or a mean lack its axis?"
                )
        return np.hstack([blocks[key] for key in self.columns])

    def _settle(self, blocks: dict[Any, Array]) -> None:
        self._first_blocks = blocks
        for key, block in blocks.items():
            first, count = len(self.names), block.shape[1]
            self.columns[key] = slice(first, first + count)
            self.names += [key] if count == 1 else [f"{key}[{k}]" for k in range(count)]
        for name, count in Counter(map(str, self.names)).items():
            if count > 1:
                raise ValueError(f"response has {count} outputs that are all written {name!r}")

    def jacobians(self, call: UserFunction, task: Array, answer: Answer) -> Array:
        """By point, output and part. A dict is by output if the response's is, else by part."""
        if not (isinstance(answer, dict) and self.columns):
            return _jacobian_rows(call, task, answer, len(self.names))
        if answer.keys() != self.columns.keys():
            raise ValueError(
                f"jac must give the response's outputs, {describe(list(self.columns))}, "
                f"not {describe(list(answer))}"
            )
        blocks = [
            _jacobian_rows(call, task, answer[key], len(self.names[columns]))
            for key, columns in self.columns.items()
        ]
        return np.concatenate(blocks, axis=1)


def _for_each_point(task: Array, value: Answer) -> Answer:
    """In a dict, a vectorized function may give a constant once for all of its points."""
    if task.ndim == 2 and not isinstance(value, dict) and value.ndim == 0:
        return np.full(len(task), value)
    return value


def _by_point(task: Array, answer: Answer, source: str) -> Array:
    if isinstance(answer, dict):
        raise TypeError(f"{source} must return numbers, not {describe(answer)}")
    if task.ndim == 1:
        return answer[None]
    if answer.shape[:1] != task.shape[:1]:
        raise ValueError(
            f"{source} is vectorized, so it must return a row for each of its "
            f"{len(task)} points, but the shape is {answer.shape}"
        )
    return answer


def _vectors(task: Array, answer: Answer, source: str) -> Array:
    rows = _by_point(task, answer, source)
    if (rows.ndim > 2 and max(rows.shape[1:]) < rows[0].size) or not rows.size:
        raise ValueError(f"{source} must return a number or a vector, not shape {rows.shape[1:]}")
    return rows.reshape(len(rows), -1)


def _jacobian_rows(call: UserFunction, task: Array, answer: Answer, outputs: int) -> Array:
    wanted = (outputs, task.shape[-1])
    if isinstance(answer, dict):
        jacobians = np.zeros((len(np.atleast_2d(task)), *wanted))
        for name, value in answer.items():
            if name not in call.names:
                raise ValueError(f"jac gave a derivative by {name!r}, which is not a part")
            column = _vectors(task, _for_each_point(task, value), f"jac, for {name!r},")
            if column.shape[1] != outputs:
                raise ValueError(
                    f"jac must give {outputs} derivatives by part {name!r}, not {column.shape[1]}"
                )
            jacobians[:, :, call.names.index(name)] = column
        return jacobians
    rows = _by_point(task, answer, "jac")
    if rows[0].squeeze().shape != tuple(length for length in wanted if length != 1):
        raise ValueError(
            f"jac must give a row for each output and a column for each part, {wanted}, "
            f"but its shape is {rows.shape[1:]}"
        )
    return rows.reshape(len(rows), *wanted)
