"""The SciPy-style interface."""

import inspect
import math
import numbers
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._bridge.callbacks import derivative_of, make_block
from ._bridge.solver import Grids, Observer, Outcome, solve
from ._bridge.workers import Prefetcher, open_workers
from ._checks import Array, describe, integer, real, real_list, spread, value_set
from ._constraints import measure, read_bounds, read_constraints
from ._options import read_options
from ._results import OptimizeResult

_ARGUMENTS = {3: "x0", 4: "constraints", 6: "x0 or bounds"}
_ARGUMENTS |= dict.fromkeys((7, 8, 9, 10, 15), "options")
_ARGUMENTS |= dict.fromkeys((5, 11, 12, 13), "discrete")


def minimize(
    fun: Any,
    x0: ArrayLike,
    args: Any = (),
    method: str | None = None,
    jac: Any = None,
    hess: Any = None,
    hessp: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    tol: float | None = None,
    callback: Callable[..., Any] | None = None,
    options: Mapping[str, Any] | None = None,
    *,
    integrality: ArrayLike | None = None,
    discrete: Mapping[int, Any] | None = None,
    algorithm: int = 6,
    workers: Any = None,
    **more_options: Any,
) -> OptimizeResult:
    """Minimize a smooth function, with constraints, and with any variables discrete.

    The arguments mean what they mean to `scipy.optimize.minimize(method="SLSQP")`, and this
    function can also be SciPy's `method`. If the problem is not convex, the answer is local.
    docs/minimize.md lists the options and the fields of the result.

    Args:
        fun: `fun(x, *args)`, or a compiled FUNCT. It must be defined between the discrete values.
        x0: The start. It need not be feasible, within the bounds or on the grid.
        args: Further arguments for `fun` and `jac`.
        method: None or "SLSQP", so that a SciPy script runs as it is.
        jac: The gradient's function; True if `fun` returns `(f, g)`; None for differences.
        hess: Not used, as in SLSQP.
        hessp: Not used, as in SLSQP.
        bounds: `(low, high)` pairs, with None for no bound, or a `Bounds`.
        constraints: A dict, `LinearConstraint` or `NonlinearConstraint`, or a list of them.
        tol: The accuracy wanted. The default is 1e-6.
        callback: `callback(x)` or `callback(intermediate_result)`, after each iteration.
            It stops the run by raising StopIteration or returning True.
        options: Such as `maxiter`, `ftol`, `disp`, `max_nodes` and `time_limit`.
        integrality: True for each variable that must be an integer.
        discrete: Maps a variable's index to a step, or to its allowed values.
        algorithm: 6, which is ours, or 1 to 5 for those of the 1974 paper.
        workers: A map-like callable, or a number of processes, to evaluate the points of a
            difference gradient together.
        **more_options: Options as keywords, which is how SciPy passes them to a method.

    Returns:
        The result. `success` is true only for a feasible point that passed the optimality test.
    """
    if method is not None and str(method).upper() != "SLSQP":
        raise ValueError(f"method must be 'SLSQP' or left out, not {method!r}")
    if hess is not None or hessp is not None:
        warnings.warn("minimize does not use hess or hessp", RuntimeWarning, stacklevel=2)
    if options is not None:
        if not isinstance(options, Mapping):
            raise TypeError(f"options must be a dict, not {describe(options)}")
        more_options = {**options, **more_options}
        integrality = more_options.pop("integrality", integrality)
        discrete = more_options.pop("discrete", discrete)
        algorithm = more_options.pop("algorithm", algorithm)
        workers = more_options.pop("workers", workers)
    settings = read_options(more_options, algorithm, tol)
    if callback is not None:
        settings.on_iteration = _observer(callback)

    start = real_list(x0, "x0")
    if not (start and all(map(math.isfinite, start))):
        raise ValueError(f"x0 must be finite and not empty, but it is {describe(start)}")
    n = len(start)
    grids = _grids(integrality, discrete, n)
    for j, grid in grids.items():
        if isinstance(grid, list):
            start[j] = min(max(start[j], min(grid)), max(grid))
    box = None if bounds is None else read_bounds(bounds, n)
    if box:
        start = list(map(min, map(max, start, box[0]), box[1]))

    derivative, central = derivative_of(jac, "fun")
    args = args if isinstance(args, tuple) else (args,)
    objective = make_block(fun, "fun", "funct", 1, start, derivative, args, extras=True)
    groups = read_constraints(constraints, start)
    if central or any(group.central for group in groups):
        settings.named["central_differences"] = True
    blocks, limits = measure(groups, start)
    blocks.insert(0, objective)
    if workers is None:
        outcome = solve(blocks, start, grids, settings, _ARGUMENTS, box, limits)
    else:
        with open_workers(workers) as mapper:
            if mapper is not None:
                settings.on_batch = prefetcher = Prefetcher(mapper, blocks, n)
                blocks = prefetcher.blocks
            outcome = solve(blocks, start, grids, settings, _ARGUMENTS, box, limits)
    return _result(outcome, discrete=bool(grids))


def _grids(integrality: Any, discrete: Any, n: int) -> Grids:
    grids: dict[int, float | list[float]] = {}
    if integrality is not None:
        flags = spread(integrality, "integrality", n)
        if not {0, 1}.issuperset(flags):
            raise ValueError(f"integrality must hold True or False, not {describe(integrality)}")
        grids = {j: 1.0 for j in range(n) if flags[j]}
    if discrete is None:
        return grids
    if not isinstance(discrete, Mapping):
        raise TypeError(f"discrete must be a dict keyed by variable, not {describe(discrete)}")
    for key, given in discrete.items():
        name = f"discrete[{key!r}]"
        j = integer(key, "each key of discrete")
        if not -n <= j < n:
            raise ValueError(f"{name}: there are only {n} variables, numbered from 0")
        if j % n in grids:
            raise ValueError(f"{name}: variable {j % n} is made discrete twice")
        if isinstance(given, numbers.Real) or getattr(given, "ndim", None) == 0:
            grids[j % n] = step = real(given, name)
            if not 0 < step < math.inf:
                raise ValueError(f"{name}: a step must be positive and finite, but it is {step}")
        else:
            grids[j % n] = values = value_set(given, name)
            if not (values and all(map(math.isfinite, values))):
                raise ValueError(f"{name}: a set must be finite and not empty")
    return grids


def _observer(callback: Callable[..., Any]) -> Observer:
    if not callable(callback):
        raise TypeError(f"callback must be a function, not {describe(callback)}")
    try:
        wants_result = set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except (TypeError, ValueError):  # a built-in may have no signature
        wants_result = False

    def observe(fields: Array) -> bool:
        x = fields[1:]
        try:
            if wants_result:
                answer = callback(intermediate_result=OptimizeResult(x=x, fun=float(fields[0])))
            else:
                answer = callback(x)
        except StopIteration:
            return True
        return answer is True or answer is np.True_

    return observe


def _result(outcome: Outcome, discrete: bool) -> OptimizeResult:
    _, nodes, _, _, iterations, _, nonconvex, starts = outcome.info[:8].tolist()
    result = OptimizeResult(
        message=outcome.message,
        success=outcome.iexit == 1,
        status=outcome.iexit,
        fun=outcome.f,
        x=outcome.x,
        maxcv=outcome.violation,
        optimality=outcome.residual,
        jac=outcome.gradient,
        multipliers=outcome.multipliers,
        bound_multipliers=outcome.bound_multipliers,
        nit=iterations,
        nfev=outcome.objective_calls,
        njev=outcome.gradient_calls,
        nodes=nodes,
        solutions=outcome.solutions,
        nonconvex=bool(nonconvex),
        starts=starts,
    )
    if discrete:
        result["bound"] = outcome.bound
        result["gap"] = outcome.f - outcome.bound if len(outcome.solutions) else math.inf
    if outcome.node_log is not None:
        result["node_log"] = outcome.node_log
    return result
