"""Robustness and evaluations on the Hock-Schittkowski problems, beside SLSQP and IPOPT.

Usage: python benchmarks/hock_schittkowski.py [--others] [--verbose] [NAME...]
"""

import argparse
import csv
import re
import statistics
import sys
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from importlib.resources import files
from typing import Any, NamedTuple

import casadi
import numpy as np
import scipy.optimize
from s2mpj_problems import Problem

import disopt_legacy

FEASIBLE = 1e-6
CLOSE = 1e-5
STATIONARY = 1e-4


class Run(NamedTuple):
    f: float
    violation: float
    first_order_error: float
    success: bool
    evaluations: int
    left_bounds: bool


def ours(algorithm: int) -> Callable[[Problem], tuple[np.ndarray, bool]]:
    def solve(problem: Problem) -> tuple[np.ndarray, bool]:
        result = disopt_legacy.minimize(**problem.scipy_arguments(), algorithm=algorithm)
        return result.x, result.success

    return solve


def slsqp(problem: Problem) -> tuple[np.ndarray, bool]:
    result = scipy.optimize.minimize(**problem.scipy_arguments(), method="SLSQP")
    return result.x, result.success


class _Callback(casadi.Callback):
    """A Python function with its Jacobian, as casadi takes one."""

    def __init__(self, name: str, n: int, rows: int, values: Any, jacobian: Any = None) -> None:
        super().__init__()
        self._n, self._rows, self._values, self._jacobian = n, rows, values, jacobian
        self.construct(name, {})

    def get_n_in(self) -> int:
        return 1 if self._jacobian else 2

    def get_sparsity_in(self, index: int) -> casadi.Sparsity:
        return casadi.Sparsity(self._rows, 1) if index else casadi.Sparsity.dense(self._n)

    def get_sparsity_out(self, index: int) -> casadi.Sparsity:
        return casadi.Sparsity.dense(self._rows, 1 if self._jacobian else self._n)

    def eval(self, arguments: list[casadi.DM]) -> list[Any]:
        return [self._values(arguments[0].full().ravel())]

    def has_jacobian(self) -> bool:
        return self._jacobian is not None

    def get_jacobian(self, name: str, *_: Any) -> "_Callback":
        self._derived = _Callback(name, self._n, self._rows, self._jacobian)
        return self._derived


def ipopt(problem: Problem) -> tuple[np.ndarray, bool]:
    """With a quasi-Newton Hessian, since no other solver here is given second derivatives."""
    x = casadi.MX.sym("x", problem.n)
    rows = problem.m_eq + problem.m_ineq
    objective = _Callback("f", problem.n, 1, problem.f, lambda x: problem.g(x)[None])
    model = {"x": x, "f": objective(x)}
    if rows:
        constraints = _Callback(
            "c",
            problem.n,
            rows,
            lambda x: np.concatenate([problem.eq(x), problem.ineq(x)]),
            lambda x: np.vstack([problem.eq_jacobian(x), problem.ineq_jacobian(x)]),
        )
        model["g"] = constraints(x)
    settings = {"print_level": 0, "sb": "yes", "hessian_approximation": "limited-memory"}
    # By default IPOPT relaxes every bound by 1e-8 of its size, which would count against it.
    settings |= {"bound_relax_factor": 0, "max_wall_time": 20}
    quiet = {"print_time": False, "show_eval_warnings": False, "calc_lam_p": False}
    solver = casadi.nlpsol("ipopt", "ipopt", model, {"ipopt": settings, **quiet})
    highs = [0] * problem.m_eq + [np.inf] * problem.m_ineq
    answer = solver(x0=problem.x0, lbx=problem.lower, ubx=problem.upper, lbg=0, ubg=highs)
    return answer["x"].full().ravel(), solver.stats()["success"]


SOLVERS = {"algorithm 6": ours(6), "SLSQP": slsqp, "IPOPT": ipopt, "algorithm 3": ours(3)}


def run(name: str, solver: str) -> Run:
    warnings.simplefilter("ignore")
    problem = Problem(name)
    x, success = SOLVERS[solver](problem)
    evaluations, left_bounds = len(problem.points), problem.left_bounds
    error = problem.first_order_error(x) if success else np.inf
    return Run(problem.f(x), problem.violation(x), error, bool(success), evaluations, left_bounds)


def problem_names(others: bool) -> list[str]:
    """HS1 to HS119; or every other small constrained problem of the library."""
    table = files("optiprofiler.problem_libs.s2mpj") / "probinfo_python.csv"
    rows = list(csv.DictReader(table.read_text().splitlines()))
    names = [row["problem_name"] for row in rows if re.fullmatch(r"HS\d+", row["problem_name"])]
    if not others:
        return sorted(names, key=lambda name: int(name[2:]))
    return [
        row["problem_name"]
        for row in rows
        if row["problem_name"] not in names
        and row["ptype"] in ("l", "n")
        and row["isfeasibility"] == "0"
        and int(row["dim"]) <= 20
        and int(row["mcon"]) <= 30
    ]


def solvers_that_solved(runs: dict[str, Run]) -> set[str]:
    feasible = {s: r.f for s, r in runs.items() if r.violation <= FEASIBLE and np.isfinite(r.f)}
    best = min(feasible.values(), default=np.nan)
    return {solver for solver, f in feasible.items() if f - best <= CLOSE * max(1, abs(best))}


def report(results: dict[str, dict[str, Run]], verbose: bool) -> int:
    """Returns the number of false successes and steps out of bounds by algorithm 6."""
    solved = {name: solvers_that_solved(runs) for name, runs in results.items()}
    for name, runs in results.items() if verbose else ():
        cells = (
            f"{r.f:14.7g}{' *'[s not in solved[name]]}{r.evaluations:5}" for s, r in runs.items()
        )
        print(f"{name:10}", *cells)

    print(
        f"{len(results)} problems\n{'':12} solved  evaluations  ratio to SLSQP  unchecked success"
    )
    faults = []
    for solver in next(iter(results.values())):
        mine = {name: results[name][solver] for name in results if solver in solved[name]}
        ratios = [
            run.evaluations / results[name]["SLSQP"].evaluations
            for name, run in mine.items()
            if "SLSQP" in solved[name]
        ]
        unchecked = [
            name
            for name, runs in results.items()
            if runs[solver].success
            and not (
                runs[solver].violation <= FEASIBLE and runs[solver].first_order_error <= STATIONARY
            )
        ]
        evaluations = statistics.median([run.evaluations for run in mine.values()] or [np.nan])
        print(
            f"{solver:12} {len(mine):6} {evaluations:12.0f}",
            f"{statistics.median(ratios or [np.nan]):15.2f} {len(unchecked):18}",
        )
        if solver == "algorithm 6":
            faults = unchecked + [name for name in results if results[name][solver].left_bounds]
    print("algorithm 6 missed:", *(name for name in results if "algorithm 6" not in solved[name]))
    if faults:
        print("algorithm 6 claimed a false success or left the bounds on:", *faults)
    return len(faults)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--others", action="store_true", help="the library's other small problems")
    parser.add_argument("--verbose", action="store_true", help="a line for each problem")
    options = parser.parse_args()
    names = options.names or problem_names(options.others)
    with ProcessPoolExecutor() as pool:
        jobs = {name: {s: pool.submit(run, name, s) for s in SOLVERS} for name in names}
        results = {name: {s: job.result() for s, job in row.items()} for name, row in jobs.items()}
    return 1 if report(results, options.verbose) else 0


if __name__ == "__main__":
    sys.exit(main())
