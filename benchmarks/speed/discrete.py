"""Integer problems, beside Bonmin and SCIP. Neither is charged for building its model."""

import contextlib
import math
import os
import time
from collections.abc import Iterator
from functools import partial
from typing import Any

import casadi
import numpy as np
import pyscipopt
from models import Quadratic, library
from timing import Measure, Timing, race, report, timed

from disopt_legacy import examples, minimize

SEEDS = range(5)
PEER_SECONDS = 60


def ours(funct: Any, const: Any, m: int, x0: Any, **options: Any) -> Measure:
    constraints = {"type": "ineq", "fun": const, "jac": True, "size": m} if m else ()
    solve = partial(minimize, funct, x0, jac=True, constraints=constraints, integrality=True)

    def optimum() -> float:
        result = solve(**options)
        return result.fun if result.success else math.nan

    return timed(optimum)


@contextlib.contextmanager
def silenced() -> Iterator[None]:
    """Bonmin prints whatever it is told, and casadi passes that to sys.stdout."""
    with open(os.devnull, "w") as sink, contextlib.redirect_stdout(sink):  # noqa: PTH123
        yield


def bonmin(
    x: casadi.SX,
    f: casadi.SX,
    c: casadi.SX,
    x0: Any,
    reach: float = math.inf,
    seconds: float = PEER_SECONDS,
) -> Measure:
    """With casadi's own derivatives, the exact Hessian among them."""
    settings = {"print_level": 0, "sb": "yes", "bb_log_level": 0, "nlp_log_level": 0}
    settings["time_limit"] = seconds
    options = {"discrete": [True] * x.numel(), "print_time": False, "bonmin": settings}
    solver = casadi.nlpsol("bonmin", "bonmin", {"x": x, "f": f, "g": c}, options)

    def optimum() -> float:
        with silenced():
            return float(solver(x0=x0, lbx=-reach, ubx=reach, lbg=0, ubg=math.inf)["f"])

    return lambda: timed(optimum)()._replace(finished=solver.stats()["success"])


def scip(problem: Quadratic, reach: float) -> Measure:
    def measure() -> Timing:
        model = pyscipopt.Model()
        model.hideOutput()
        model.setParam("limits/time", PEER_SECONDS)
        x = [model.addVar(vtype="I", lb=-reach, ub=reach) for _ in range(problem.n)]
        f = model.addVar(lb=0)
        # As a sum of squares, which SCIP solves faster than the quadratic form.
        factor = np.linalg.cholesky(problem.hessian / 2).T
        parts = [model.addVar(lb=None) for _ in x]
        for part, row in zip(parts, factor, strict=True):
            model.addCons(part == pyscipopt.quicksum(row * x) - row @ problem.centre)
        model.addCons(pyscipopt.quicksum(part * part for part in parts) <= f)
        for row, offset in zip(problem.rows, problem.offsets, strict=False):
            model.addCons(pyscipopt.quicksum(row * x) + offset >= 0)
        model.addCons(pyscipopt.quicksum(v * v for v in x) <= problem.offsets[-1])
        model.setObjective(f)
        start = time.perf_counter()
        model.optimize()
        seconds = time.perf_counter() - start
        value = math.inf
        if model.getNSols():
            value = problem.funct(np.round([model.getVal(v) for v in x]))[0]
        return Timing(seconds, value, finished=model.getStatus() == "optimal")

    return measure


def paper_examples() -> None:
    print("the paper's integer problems through minimize, against Bonmin")
    a, b, c = (x := casadi.SX.sym("x", 3)).nz
    f = 9 - 8 * a - 6 * b - 4 * c + 2 * a * a + 2 * b * b + c * c + 2 * a * b + 2 * a * c
    beale = bonmin(x, f, casadi.vertcat(x, 3 - a - b - 2 * c), examples.BEALE.x)
    f = 100 * (b + 0.5 - (a + 0.6) ** 2) ** 2 + (0.4 - a) ** 2
    banana = bonmin(x[:2], f, casadi.SX(0, 1), examples.BANANA.x)

    for name, example, peer in (
        ("beale", examples.BEALE, beale),
        ("banana", examples.BANANA, banana),
    ):
        mine = ours(example.funct, example.const, example.m, example.x)
        report(f"{name}, Python callbacks", race(mine, peer), 20)
        compiled = (getattr(library(), f"{name}_{part}", None) for part in "fc")
        report(
            f"{name}, compiled callbacks", race(ours(*compiled, example.m, example.x), peer), 300
        )


def seeded_problems() -> None:
    print(f"convex integer problems with m = n/2 and compiled callbacks, {len(SEEDS)} seeds each")
    reach = 10
    for n in (10, 20, 30):
        against_bonmin, against_scip = [], []
        for seed in SEEDS:
            problem = Quadratic(n, n // 2, seed)
            options = {"bounds": [(-reach, reach)]}
            mine = ours(*problem.compiled(), problem.m, problem.x, **options)
            x = casadi.SX.sym("x", n)
            f = casadi.bilin(problem.hessian, x - problem.centre, x - problem.centre) / 2
            c = problem.offsets + casadi.vertcat(problem.rows @ x, -casadi.sumsqr(x))
            # Long enough to show whether the target is met, and not much longer.
            seconds = max(PEER_SECONDS, 20 * mine().seconds)
            against_bonmin += race(mine, bonmin(x, f, c, problem.x, reach, seconds), rounds=1)
            against_scip += race(mine, scip(problem, reach), rounds=1)
        report(f"n = {n}, against Bonmin", against_bonmin, 10)
        report(f"n = {n}, against SCIP", against_scip, 1)
