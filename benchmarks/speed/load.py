"""Behaviour under load: memory, threads and valgrind. It fails if memory grows or leaks."""

import contextlib
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context
from typing import Any

import numpy as np
from models import HERE, Quadratic, library_flags

from disopt_legacy import disopt, minimize
from disopt_legacy.examples import BEALE

ALLOWED_GROWTH_MB = 1


def peak_mb() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def growth(work: Callable[[int], object], little: int, much: int) -> float:
    work(little)
    before = peak_mb()
    work(much)
    return peak_mb() - before


def failing(x: np.ndarray) -> Any:
    if x[0] == 1:
        return BEALE.funct(x)
    if x[0] > 1:
        raise ArithmeticError
    return "neither f nor g"


def small_solves(count: int) -> None:
    for k in range(count):
        funct = failing if k % 7 == 0 else BEALE.funct
        with contextlib.suppress(ArithmeticError, TypeError):
            if k % 10:
                constraints = {"type": "ineq", "fun": BEALE.const, "jac": True}
                minimize(funct, BEALE.x, jac=True, constraints=constraints, integrality=k % 3 == 0)
            else:
                disopt(funct, BEALE.const, 3, 4, 0, BEALE.x, iopt=[1 + k // 10 % 5])


def search(nodes: int, callbacks: tuple[Any, Any] | None = None) -> None:
    callbacks = callbacks or Quadratic(40, 20, seed=0).compiled()
    result = disopt(*callbacks, 40, 20, 40, np.zeros(40), iopt={1: 6, 12: nodes})
    if result.info[1] != nodes:
        raise SystemExit(f"The search ended early: {result.message}")


def dense_solve_mb(n: int, algorithm: int) -> float:
    """Peak memory is reset first, or building the problem would hide the solve."""
    problem = Quadratic(n, n // 2, seed=0)
    callbacks = problem.compiled()
    with open("/proc/self/clear_refs", "w") as counters:  # noqa: PTH123
        counters.write("5")
    before = _status_mb("VmRSS")
    disopt(*callbacks, n, problem.m, 0, problem.x, iopt={1: algorithm, 15: 30})
    return _status_mb("VmHWM") - before


def _status_mb(field: str) -> float:
    with open("/proc/self/status") as status:  # noqa: PTH123
        return next(int(line.split()[1]) for line in status if line.startswith(field)) / 1024


def alone(function: Callable[..., float], *arguments: Any) -> float:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def thread_speedup() -> float:
    callbacks = Quadratic(40, 20, seed=0).compiled()
    seconds = []
    for threads in (1, 2):
        start = time.perf_counter()
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(lambda _: search(2000, callbacks), range(8)))
        seconds.append(time.perf_counter() - start)
    return seconds[0] / seconds[1]


def valgrind_is_silent(source: str) -> bool:
    flags = library_flags()
    text = (
        (HERE.parent.parent / source)
        .read_text()
        .replace("(INPUT,OUTPUT,TAPE5=INPUT,TAPE6=OUTPUT)", " " * 39)
    )
    legacy = ["-std=legacy", "-fdefault-real-8", "-fdefault-double-8", "-w"]
    language = ["-ffixed-form"] if source.endswith(".f") else ["-ffree-form"]
    with tempfile.TemporaryDirectory() as folder:
        command = ["gfortran", *legacy, *language, "-x", "f95", "-", "-x", "none", *flags]
        subprocess.run(command, input=text, text=True, cwd=folder, check=True)
        command = ["valgrind", "-q", "--leak-check=full", "--error-exitcode=1", "./a.out"]
        return subprocess.run(command, cwd=folder, stdout=subprocess.DEVNULL).returncode == 0


def main() -> int:
    growths = {
        "100,000 small solves, a seventh ending in exceptions": (small_solves, 3000, 100_000),
        "a search of 500,000 nodes, beside one of 100,000": (search, 100_000, 500_000),
    }
    passed = True
    for name, arguments in growths.items():
        megabytes = alone(growth, *arguments)
        passed &= megabytes <= ALLOWED_GROWTH_MB
        print(f"{name}: the peak grew {megabytes:.1f} MB", flush=True)
    for algorithm in (3, 6):
        words = (
            alone(dense_solve_mb, n, algorithm) * 2**17 / (1.5 * n * n) for n in (500, 1000, 2000)
        )
        print(
            f"algorithm {algorithm}, reals per n^2 + mn at n = 500, 1000, 2000:",
            *map("{:.1f}".format, words),
        )
    print(f"two threads are {thread_speedup():.2f} times as fast as one")
    for source in ("examples/rosen_suzuki.f", "examples/beam.f90", "tests/core/callers/module.f90"):
        silent = valgrind_is_silent(source)
        passed &= silent
        print(f"valgrind on {source}: {'nothing found' if silent else 'FAULTS'}")
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
