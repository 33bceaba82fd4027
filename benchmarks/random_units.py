"""The Hock-Schittkowski problems in seeded random units and origins, with differenced gradients.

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


def restated(
    problem: Problem, seed: int | None, origins: np.ndarray | float = 0.0
) -> tuple[dict[str, Any], np.ndarray]:
    """Every variable, f and every constraint gets a unit of its own; with no seed, 1."""
    random = np.random.default_rng([seed or 0, zlib.crc32(problem.name.encode())])
    x, f, equalities, inequalities = (
        10 ** (random.uniform(*DECADES, size) * (seed is not None))
        for size in (problem.n, 1, problem.m_eq, problem.m_ineq)
    )
    groups = [
        {"type": kind, "fun": lambda y, rows=rows, units=units: units * rows(y / x - origins)}
        for kind, rows, units in (
            ("eq", problem.eq, equalities),
            ("ineq", problem.ineq, inequalities),
        )
        if len(units)
    ]
    lower, start, upper = ((z + origins) * x for z in (problem.lower, problem.x0, problem.upper))
    arguments = {
        "fun": lambda y: f[0] * problem.f(y / x - origins),
        "x0": start,
        "bounds": list(zip(lower, upper, strict=True)),
        "constraints": groups,
    }
    return arguments, x


def random_origins(problem: Problem, seed: int) -> np.ndarray:
    """Two variables in five lie up to a million of their own units from zero."""
    random = np.random.default_rng([seed, zlib.crc32(problem.name.encode()), 1])
    return (random.random(problem.n) < 0.4) * 10 ** random.uniform(0, 6, problem.n)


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


def run(name: str, seed: int | None, shifted: bool) -> Run:
    warnings.simplefilter("ignore")
    problem = Problem(name)
    origins = random_origins(problem, seed or 0) * shifted
    arguments, units = restated(problem, seed, origins)
    result = minimize(**arguments)
    x = np.clip(result.x / units - origins, problem.lower, problem.upper)
    return Run(problem.f(x), result.success, result.success and is_false(problem, x))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--others", action="store_true", help="the library's other small problems")
    parser.add_argument("--seeds", type=int, default=2)
    options = parser.parse_args()
    names = options.names or problem_names(options.others)
    seeds = range(options.seeds)
    forms = [(None, False), *((seed, shifted) for shifted in (False, True) for seed in seeds)]
    with ProcessPoolExecutor() as pool:
        jobs = {(name, *form): pool.submit(run, name, *form) for name in names for form in forms}
        runs = {key: job.result() for key, job in jobs.items()}

    own = {name: runs[name, None, False] for name in names}
    solved = [name for name in names if own[name].claimed and not own[name].false]
    print(f"{len(solved)} of {len(names)} problems are solved in their own units.")
    for shifted in (False, True):
        kinds: dict[str, list[str]] = {
            k: [] for k in ("solved", "another optimum", "failed", "false")
        }
        for name in solved:
            for seed in seeds:
                f, claimed, false = runs[name, seed, shifted]
                as_low = f <= own[name].f + CLOSE * max(1, abs(own[name].f))
                kind = "false" if false else "solved" if as_low else "another optimum"
                kinds[kind if claimed else "failed"].append(f"{name}/{seed}")
        print("In other units, and shifted:" if shifted else "In other units:")
        for kind, cases in kinds.items():
            share = len(cases) / (len(solved) * len(seeds))
            print(f"  {kind:16}{len(cases):4} {share:6.1%} ", *cases * (kind != "solved"))
    false = [f"{name}/{seed}" for (name, seed, _), outcome in runs.items() if outcome.false]
    print("false successes in all:", len(false), *false)
    return 1 if false else 0


if __name__ == "__main__":
    sys.exit(main())
