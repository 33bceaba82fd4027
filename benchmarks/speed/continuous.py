"""Continuous problems, beside the SLSQP of SciPy and of NLopt."""

import math
import time
from functools import partial
from typing import Any

import nlopt
import numpy as np
import scipy.optimize
from models import Quadratic, bare_f2py_module, library
from timing import Timing, duration, race, report, timed

from disopt_legacy import disopt, examples, minimize

SMALL = {"beale": examples.BEALE, "rosen_suzuki": examples.ROSEN_SUZUKI, "filter": examples.FILTER}
# SLSQP's default of 1e-6 leaves errors in x near 1e-3; this brings them near ours.
SLSQP = partial(scipy.optimize.minimize, method="SLSQP", options={"ftol": 1e-9, "maxiter": 1000})


def optimum(solver: Any, **arguments: Any) -> float:
    result = solver(**arguments)
    return result.fun if result.success else math.nan


def remembering(const: Any) -> dict[str, Any]:
    """SciPy asks for values and Jacobian apart; neither solver should pay twice for the pair."""
    last: list[Any] = [None, None]

    def pair(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if (key := x.tobytes()) != last[0]:
            last[:] = key, const(x)
        return last[1]

    return {"type": "ineq", "fun": lambda x: pair(x)[0], "jac": lambda x: pair(x)[1]}


def python_callbacks() -> None:
    print("minimize with Python callbacks, against SciPy's SLSQP")
    for name, example in SMALL.items():
        arguments = {"fun": example.funct, "x0": np.array(example.x, float), "jac": True}
        arguments["constraints"] = remembering(example.const)
        ours, peer = (timed(partial(optimum, solver, **arguments)) for solver in (minimize, SLSQP))
        report(name, race(ours, peer), 3)


def compiled_callbacks() -> None:
    print("compiled callbacks, against NLopt's SLSQP called from C")
    for name, example in SMALL.items():
        funct, const = (getattr(library(), f"{name}_{part}") for part in "fc")
        x0 = np.array(example.x, float)
        arguments = (200, funct, const, example.n, example.m, x0.ctypes)
        peer = timed(partial(library().repeat_nlopt, *arguments), 200)
        ours = timed(partial(library().repeat_disopt, *arguments), 200)
        report(f"{name}, ours from C", race(ours, peer), 2)


def nlopt_in_python(example: examples.Example) -> float:
    def objective(x: np.ndarray, gradient: np.ndarray) -> float:
        f, g = example.funct(x)
        if gradient.size:
            gradient[:] = g
        return f

    def constraints(values: np.ndarray, x: np.ndarray, jacobian: np.ndarray) -> None:
        c, dc = example.const(x)
        np.negative(c, out=values)
        if jacobian.size:
            np.negative(dc, out=jacobian)

    solver = nlopt.opt(nlopt.LD_SLSQP, example.n)
    solver.set_min_objective(objective)
    solver.add_inequality_mconstraint(constraints, [1e-8] * example.m)
    solver.set_xtol_rel(1e-6)
    solver.optimize(np.array(example.x, float))
    return solver.last_optimum_value()


def nlopt_package() -> None:
    print("minimize with Python callbacks, against NLopt's Python package with the same")
    for name, example in SMALL.items():
        constraints = {"type": "ineq", "fun": example.const, "jac": True, "size": example.m}
        arguments = {"fun": example.funct, "x0": example.x, "jac": True, "constraints": constraints}
        ours = timed(partial(optimum, minimize, **arguments))
        report(name, race(ours, timed(partial(nlopt_in_python, example))), 1)


def evaluation_cost() -> None:
    print("one evaluation through disopt, less the callbacks' own time, against a bare f2py call")
    example, seen = examples.ROSEN_SUZUKI, []
    options = {"iopt": [5], "par": {2: -100, 6: -50}}
    disopt(
        lambda x: seen.append(x) or example.funct(x), example.const, 4, 3, 0, example.x, **options
    )
    answers = [[function(x) for x in seen] for function in (example.funct, example.const)]

    def ours() -> float:
        # Replayed answers cost next to nothing, so what is left is the cost of the solver.
        funct, const = (partial(next, iter(recorded)) for recorded in answers)
        return disopt(funct, const, 4, 3, 0, example.x, **options).iexit

    replay = partial(next, iter(lambda: answers[0][0], None))

    def copy_and_check(x: np.ndarray) -> tuple[float, np.ndarray]:
        f, g = replay(x.copy())
        g = np.asarray(g, dtype=float)
        if g.shape != (4,):
            raise ValueError("wrong shape")
        return float(f), g

    bare = partial(bare_f2py_module().repeat_call, copy_and_check, len(seen), seen[0])
    times = race(timed(ours, len(seen)), timed(lambda: bare() and 1, len(seen)))
    report("FUNCT, CONST and algorithm 5", times, 1 / 3)


def dense_problems() -> None:
    print("a dense problem with m = n/2 and Python callbacks, against SciPy's SLSQP")
    for n, rounds in ((20, 9), (200, 3), (1000, 1)):
        problem = Quadratic(n, n // 2, seed=0)
        arguments = {"fun": problem.funct, "x0": problem.x, "jac": True}
        arguments["constraints"] = {"type": "ineq", "fun": problem.values, "jac": problem.jacobian}
        ours, peer = (timed(partial(optimum, solver, **arguments)) for solver in (minimize, SLSQP))
        report(f"n = {n}", race(ours, peer, rounds), 1)


def growth() -> None:
    print("algorithms 1 to 5: one iteration with compiled callbacks, and that over n^2 + mn")
    for n in (20, 200, 1000):
        problem = Quadratic(n, n // 2, seed=0)
        arguments = (*problem.compiled(), n, problem.m, 0, problem.x)
        cells = []
        for algorithm in range(1, 6):
            best = min(_iteration(arguments, algorithm) for _ in range(3)).seconds
            cells.append(f"{duration(best):>8} {1e9 * best / (1.5 * n * n):4.1f} ns")
        print(f"  n = {n:<5}", *cells, flush=True)


def _iteration(arguments: tuple[Any, ...], algorithm: int) -> Timing:
    start = time.perf_counter()
    result = disopt(*arguments, iopt={1: algorithm, 15: 60})
    return Timing((time.perf_counter() - start) / result.info[4], result.f)
