"""Evaluates the points of a difference gradient together, through a map-like callable."""

import os
import pickle
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from .._common.checks import Array, describe, integer, warn
from .callbacks import PYTHON_VALUES, Block

Mapper = Callable[[Callable[[Any], Any], list[Any]], Iterable[Any]]


@contextmanager
def open_workers(workers: Any) -> Iterator[Mapper | None]:
    """A map-like callable, or a number of processes, where -1 means one for each core."""
    if workers is None or callable(workers):
        yield _ProcessMapper(workers) if _is_process_map(workers) else workers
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
    from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor  # slow to import

    with ProcessPoolExecutor(os.cpu_count() if count == -1 else count) as pool:
        try:
            yield _ProcessMapper(pool.map)
        except BrokenProcessPool as error:
            raise BrokenProcessPool(
                "A worker process ended. Either your function crashed it, or the script starts the "
                "solve when it is imported: put that under `if __name__ == '__main__':`"
            ) from error


def map_points(mapper: Mapper, task: Callable[[Array], Any], points: Sequence[Array]) -> list[Any]:
    """A task that the workers cannot find is run here, with a warning."""
    try:
        return _map(mapper, task, points)
    except _NotInWorkerError as error:
        _warn_of_missing(error)
    return list(map(task, points))


def _warn_of_missing(error: Exception) -> None:
    if error.args:
        warn(
            f"The worker processes cannot import the function ({error}), so it is evaluated in "
            "this one. Define it at the top level of a module or script"
        )


def _map(mapper: Mapper, task: Callable[[Array], Any], points: Sequence[Array]) -> list[Any]:
    """Dask's `client.map` gives futures in place of results."""
    answers = list(mapper(task, list(points)))
    if len(answers) != len(points):
        raise ValueError(f"workers gave {len(answers)} results for {len(points)} points")
    return [a.result() if callable(getattr(a, "result", None)) else a for a in answers]


class _NotInWorkerError(Exception):
    """It gives the reason only the first time."""


class _Parcel:
    """A task that is unpickled as it runs. A function pickles by name, and a process that is not
    forked lacks those defined under the main guard. To miss one any earlier would kill it."""

    def __init__(self, task: Callable[[Any], Any]) -> None:
        from multiprocessing.reduction import ForkingPickler  # the pools' own; slow to import

        try:
            self.pickled = bytes(ForkingPickler.dumps(task))
        except (pickle.PicklingError, AttributeError, TypeError) as error:
            raise pickle.PicklingError(
                f"workers cannot send the function or its args to other processes ({error}). "
                "Define it with def at the top level of a module or script, not as a lambda or "
                "within a function; or use threads, with workers=ThreadPoolExecutor().map"
            ) from None

    def __call__(self, point: Any) -> Any:
        try:
            task = pickle.loads(self.pickled)
        except (AttributeError, ImportError) as error:
            raise _NotInWorkerError(str(error)) from None
        return task(point)


class _ProcessMapper:
    def __init__(self, mapper: Mapper) -> None:
        self._mapper = mapper
        self._missed: list[Callable[[Any], Any]] = []

    def __call__(self, task: Callable[[Any], Any], points: list[Any]) -> list[Any]:
        if any(task is missed for missed in self._missed):
            raise _NotInWorkerError
        try:
            return list(self._mapper(_Parcel(task), points))
        except _NotInWorkerError:
            self._missed.append(task)
            raise


def _is_process_map(workers: Any) -> bool:
    """Of the standard library's pools. Threads need no pickles, and Dask has a way of its own."""
    pool = getattr(workers, "__self__", None)
    futures = sys.modules.get("concurrent.futures.process")
    pools = sys.modules.get("multiprocessing.pool")
    return bool(futures and isinstance(pool, futures.ProcessPoolExecutor)) or bool(
        pools and isinstance(pool, pools.Pool) and not isinstance(pool, pools.ThreadPool)
    )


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
        self._sent: list[int] | None = None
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
        if self._sent is None:
            self._sent = list(self._calls)
            if any(self._sent):
                with suppress(Exception):
                    self._fetch(self._sent, points)
                    return False
                # SciPy sends only the objective, so a script's constraints may not work elsewhere.
                self._sent = [k for k in self._calls if k == 0 or self._can_send(k, points[0])]
        try:
            self._fetch(self._sent, points)
        except _NotInWorkerError as error:
            _warn_of_missing(error)
            self._sent = []
        return False

    def _can_send(self, k: int, point: Array) -> bool:
        try:
            self._fetch([k], [point])
        except Exception:
            return False
        return True

    def _fetch(self, sent: list[int], points: list[Array]) -> None:
        if sent:
            rows = _map(self._mapper, _Task([self._calls[k] for k in sent]), points)
            self._answers = {
                (k, x.tobytes()): answer
                for x, row in zip(points, rows, strict=True)
                for k, answer in zip(sent, row, strict=True)
            }
