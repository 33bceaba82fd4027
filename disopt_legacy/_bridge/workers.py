"""Evaluates the points of a difference gradient together, through a map-like callable."""

import os
import pickle
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from .._checks import Array, describe, integer
from .callbacks import PYTHON_VALUES, Block

Mapper = Callable[[Callable[[Any], Any], list[Any]], Iterable[Any]]


@contextmanager
def open_workers(workers: Any) -> Iterator[Mapper | None]:
    """A map-like callable, or a number of processes, where -1 means one for each core."""
    if workers is None or callable(workers):
        yield workers
        return
    try:
        count = integer(workers, "workers", least=-1)
    except TypeError:
        raise TypeError(
            f"workers must be a number or a function like map, not {describe(workers)}"
        ) from None
    if count == 0:
        raise ValueError("workers must be at least 1, or -1 for every core")
    if count == 1:
        yield None
        return
    from concurrent.futures import ProcessPoolExecutor  # slow to import

    with ProcessPoolExecutor(os.cpu_count() if count == -1 else count) as pool:
        yield pool.map


def map_points(mapper: Mapper, task: Callable[[Array], Any], points: Sequence[Array]) -> list[Any]:
    """Dask's `client.map` gives futures in place of results."""
    answers = list(mapper(task, list(points)))
    if len(answers) != len(points):
        raise ValueError(f"workers gave {len(answers)} results for {len(points)} points")
    return [a.result() if callable(getattr(a, "result", None)) else a for a in answers]


def _pickles(value: object) -> bool:
    try:
        pickle.dumps(value)
    except Exception:
        return False
    return True


class _Task:
    """Several functions at one point, so that they can share a simulation."""

    def __init__(self, calls: list[tuple[Callable[..., Any], tuple[Any, ...]]]) -> None:
        self.calls = calls

    def __call__(self, x: Array) -> list[Any]:
        return [_copied(function(x.copy(), *args)) for function, args in self.calls]


def _copied(value: Any) -> Any:
    """A function may return the same array every time."""
    return value.copy() if hasattr(value, "copy") else value


class Prefetcher:
    """Stands between the core and the functions that it differences. The core announces its
    points, they are evaluated together, and its calls then find their answers waiting."""

    def __init__(self, mapper: Mapper, blocks: Sequence[Block], n: int) -> None:
        self._mapper, self._n = mapper, n
        self._calls: dict[int, tuple[Callable[..., Any], tuple[Any, ...]]] = {}
        self._answers: dict[tuple[int, bytes], Any] = {}
        self._proven = False
        self._sent: list[int] = []
        self.blocks = list(blocks)
        for k, block in enumerate(blocks):
            if block.kind == PYTHON_VALUES:
                callback = block.target
                self._calls[k] = (callback.function, callback.args)
                served = callback._replace(function=self._serve, args=(k,))
                self.blocks[k] = block._replace(target=served)

    def _serve(self, x: Array, k: int) -> Any:
        if (key := (k, x.tobytes())) in self._answers:
            return self._answers.pop(key)
        function, args = self._calls[k]
        return function(x, *args)

    def __call__(self, flat_points: Array) -> bool:
        points = list(flat_points.reshape(-1, self._n))
        if not self._proven:
            self._sent, self._proven = list(self._calls), True
            try:
                return self._fetch(points)
            except Exception:
                # SciPy sends only the objective, so a script's constraints may not pickle.
                self._sent = [k for k, call in self._calls.items() if k == 0 or _pickles(call)]
                if len(self._sent) == len(self._calls):
                    raise
        return self._fetch(points)

    def _fetch(self, points: list[Array]) -> bool:
        if self._sent:
            rows = map_points(self._mapper, _Task([self._calls[k] for k in self._sent]), points)
            self._answers = {
                (k, x.tobytes()): answer
                for x, row in zip(points, rows, strict=True)
                for k, answer in zip(self._sent, row, strict=True)
            }
        return False
