"""A local solver meets a function with many minima: try many starts, on any executor."""

from concurrent.futures import Executor, ProcessPoolExecutor
from functools import partial

import numpy as np

from disopt_legacy import OptimizeResult, minimize


def camel(x: np.ndarray) -> float:
    """The six-hump camel function. Its two lowest minima have f = -1.0316."""
    a, b = x
    return (4 - 2.1 * a**2 + a**4 / 3) * a**2 + a * b + (4 * b**2 - 4) * b**2


def best_of_many(executor: Executor, starts: int = 32) -> OptimizeResult:
    solve = partial(minimize, camel, bounds=[(-3, 3), (-2, 2)])
    points = np.random.default_rng(0).uniform(-2, 2, (starts, 2))
    solved = [result for result in executor.map(solve, points) if result.success]
    return min(solved, key=lambda result: result.fun)


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        print(f"{best_of_many(pool).fun:.4f}")
