"""Worst-case design of LC ladders, beside the same problem with every vertex written out.

It counts responses: evaluations of one ladder at all its frequencies. No solver gets gradients.
"""

import argparse
import itertools
import time

import numpy as np
import scipy.optimize
from problems.ladder import Ladder

from disopt_legacy import Part, minimize, worst_case_design

STOCK = [0.5, 1, 2, 5, 10]


def by_design(ladder: Ladder, stock: bool, seconds: float) -> tuple[np.ndarray, bool]:
    parts = {k: Part(v, tolerance=STOCK if stock else None) for k, v in enumerate(ladder.start)}
    limits = (ladder.lower, ladder.upper)
    r = worst_case_design(ladder.loss, parts, *limits, vectorized=True, time_limit=seconds)
    shares = np.array(list(r.values.values())) / ladder.start
    return np.append(shares, list(r.tolerances.values())), r.success


def in_full(ladder: Ladder, stock: bool, seconds: float) -> tuple[np.ndarray, bool]:
    n, deadline = ladder.n, time.perf_counter() + seconds

    def stop_in_time(x: np.ndarray) -> None:
        if time.perf_counter() > deadline:
            raise StopIteration

    problem = {
        "fun": lambda x: ((1 / x[n:]).sum(), np.append(np.zeros(n), -1 / x[n:] ** 2)),
        "x0": np.ones(2 * n),
        "jac": True,
        "bounds": [(0.01, None)] * n + [(0.01, 99)] * n,
        "constraints": {"type": "ineq", "fun": ladder.margins},
    }
    if stock:
        r = minimize(**problem, discrete=dict.fromkeys(range(n, 2 * n), STOCK), time_limit=seconds)
        return r.x if len(r.solutions) else np.full(2 * n, np.nan), r.success
    options = {"maxiter": 1000, "ftol": 1e-8}
    r = scipy.optimize.minimize(**problem, method="SLSQP", options=options, callback=stop_in_time)
    return r.x, r.success


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sizes", nargs="*", type=int, default=[3, 5, 7, 9, 10, 11, 30])
    parser.add_argument("--seconds", type=float, default=120, help="for each solve")
    parser.add_argument("--alone", action="store_true", help="without the problem in full")
    options = parser.parse_args()
    print("parts, tolerances; then for each way: cost, responses, seconds (* unfinished)")
    for stock, n in itertools.product((False, True), options.sizes):
        line, counts = f"{n:3} {'stock' if stock else 'any':6}", []
        for way in (by_design,) if options.alone or n > 12 else (by_design, in_full):
            ladder, began = Ladder(n), time.perf_counter()
            x, finished = way(ladder, stock, options.seconds)
            counts.append(ladder.responses)
            line += f"{(1 / x[n:]).sum():12.6f}{counts[-1]:11,}{time.perf_counter() - began:7.1f}"
            line += " " if finished else "*"
            if n <= 12 and not ladder.margins(x).min() >= -1e-6:
                line += " MISSES THE LIMITS"
        print(line, *(f"{count / counts[0]:.1f} times fewer" for count in counts[1:]), flush=True)


if __name__ == "__main__":
    main()
