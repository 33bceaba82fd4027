"""Compiles in the background while the checks go on, which for a large deck take half as long.

They seldom change how a file is to be compiled. When they do, that file is compiled again.
"""

import os
import threading
from collections.abc import Iterable, Sequence
from concurrent.futures import Future, wait

from ..source.file import Source
from ..tools.compiler import Compiled, Compiler
from ..tools.processes import in_thread

SourceWithFlags = tuple[Source, list[str]]  # with our flags for it


class Compilation:
    def __init__(self, compiler: Compiler) -> None:
        self._compiler = compiler
        self._jobs: Sequence[SourceWithFlags] = ()
        self._done: dict[
            int, tuple[list[SourceWithFlags], Compiled]
        ] = {}  # each with all that it came from
        self._stop = threading.Event()
        self._work: Future[list[Compiled]] | None = None

    def __enter__(self) -> "Compilation":
        return self

    def __exit__(self, *_: object) -> None:
        self._halt()

    def begin(self, jobs: Sequence[SourceWithFlags]) -> "Future[list[Compiled]]":
        """In the place of any others. The future gives their object files."""
        if self._work is None or jobs != self._jobs:
            self._halt()
            self._jobs, self._stop = jobs, threading.Event()
            self._work = in_thread(self._compile)
        return self._work

    def _halt(self) -> None:
        self._stop.set()
        wait([self._work] if self._work else [])

    def _compile(self) -> list[Compiled]:
        jobs = self._jobs
        with_modules = [k for k, (source, _) in enumerate(jobs) if source.modules()]

        def compile_each(places: Iterable[int]) -> None:
            for k in places:
                inputs = [*(jobs[m] for m in with_modules if m < k), jobs[k]]
                if k not in self._done or self._done[k][0] != inputs:
                    self._done.pop(k, None)
                    self._done[k] = inputs, self._compiler.compile(*jobs[k], f"s{k}", self._stop)

        # Once the modules are made, in their order, no file waits for another.
        compile_each(with_modules)
        waiting = iter(range(len(jobs)))
        workers = [in_thread(lambda: compile_each(waiting)) for _ in jobs[: os.cpu_count()]]
        wait(workers)
        for worker in workers:
            worker.result()
        return [self._done[k][1] for k in range(len(jobs))]
