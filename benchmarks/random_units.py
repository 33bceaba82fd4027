"""The Hock-Schittkowski problems in seeded random units, with differenced gradients.

Usage: python benchmarks/random_units.py [--others] [--seeds N] [NAME...]
"""

import argparse
import sys
import warnings
import zlib
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple

import numpy as np
import scipy.optimize
from hock_schittkowski import CLOSE, problem_names
from s2mpj_problems import Problem

from disopt_legacy import minimize

DECADES = (-9, 6)
FEASIBLE = 1e-5


class Run(NamedTuple):
    """All in the problem's own units."""

    f: float
    claimed: bool
    false: bool


def restated(problem: Problem, seed: int | None) -> tuple[dict[str, Any], np.ndarray]:
    """Every variable, f and every constraint gets a unit of its own; with no seed, 1."""
    random = np.random.default_rng([seed or 0, zlib.crc32(problem.name.encode())])
    x, f, equalities, inequalities = (
        10 ** (random.uniform(*DECADES, size) * (seed is not None))
        for size in (problem.n, 1, problem.m_eq, problem.m_ineq)
    )
    groups = [
        {"type": kind, "fun": lambda y, rows=rows, units=units: units * rows(y / x)}
        for kind, rows, units in (
            ("eq", problem.eq, equalities),
            ("ineq", problem.ineq, inequalities),
        )
        if len(units)
    ]
    arguments = {
        "fun": lambda y: f[0] * problem.f(y / x),
        "x0": problem.x0 * x,
        "bounds": list(zip(problem.lower * x, problem.upper * x, strict=True)),
        "constraints": groups,
    }
    return arguments, x


def is_false(problem: Problem, x: np.ndarray) -> bool:
    """Infeasible; or not stationary, and SLSQP with exact gradients gets lower from there."""
    if not problem.violation(x) <= FEASIBLE:
        return True
    if problem.first_order_error(x) <= 1e-4:
        return False
    arguments = problem.scipy_arguments() | {"x0": x}
    peer = scipy.optimize.minimize(**arguments, method="SLSQP", tol=1e-12)
    gain = problem.f(x) - peer.fun
    return problem.violation(peer.x) <= 1e-8 and not gain <= CLOSE * max(1, abs(peer.fun))


def run(name: str, seed: int | None) -> Run:
    warnings.simplefilter("ignore")
    problem = Problem(name)
    arguments, units = restated(problem, seed)
    result = minimize(**arguments)
    x = np.clip(result.x / units, problem.lower, problem.upper)
    return Run(problem.f(x), result.success, result.success and is_false(problem, x))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--others", action="store_true", help="the library's other small problems")
    parser.add_argument("--seeds", type=int, default=2)
    options = parser.parse_args()
    names = options.names or problem_names(options.others)
    seeds = range(options.seeds)
    with ProcessPoolExecutor() as pool:
        jobs = {(name, s): pool.submit(run, name, s) for name in names for s in (None, *seeds)}
        runs = {key: job.result() for key, job in jobs.items()}

    solved = [name for name in names if runs[name, None].claimed and not runs[name, None].false]
    kinds: dict[str, list[str]] = {"solved": [], "another optimum": [], "failed": [], "false": []}
    for name in solved:
        own = runs[name, None].f
        for seed in seeds:
            f, claimed, false = runs[name, seed]
            as_low = f <= own + CLOSE * max(1, abs(own))
            kind = "false" if false else "solved" if as_low else "another optimum"
            kinds[kind if claimed else "failed"].append(f"{name}/{seed}")
    print(f"{len(solved)} of {len(names)} problems are solved in their own units. Restated:")
    for kind, cases in kinds.items():
        share = len(cases) / (len(solved) * len(seeds))
        print(f"  {kind:16}{len(cases):4} {share:6.1%} ", *cases * (kind != "solved"))
    false = [f"{name}/{seed}" for (name, seed), outcome in runs.items() if outcome.false]
    print("false successes in all:", len(false), *false)
    return 1 if false else 0


if __name__ == "__main__":
    sys.exit(main())
