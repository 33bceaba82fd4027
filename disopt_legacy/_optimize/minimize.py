"""The SciPy-style interface."""

from collections.abc import Callable, Mapping
from typing import Any

from numpy.typing import ArrayLike

from .._bridge.callbacks import derivative_of, make_block
from .constraints import read_constraints
from .request import present, read_request
from .result import OptimizeResult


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
    function can also be SciPy's `method`. If the problem is not convex, the answer may be local.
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
    request = read_request(
        *(x0, method, hess, hessp, bounds, tol, callback, options),
        *(integrality, discrete, algorithm, workers, more_options),
    )
    derivative, central = derivative_of(jac, "fun")
    args = args if isinstance(args, tuple) else (args,)
    objective = make_block(fun, "fun", "funct", 1, request.start, derivative, args, extras=True)
    objective = objective.differenced() if isinstance(jac, str) else objective
    groups = read_constraints(constraints, request.start)
    return present(request.solve(objective, groups, central), discrete=bool(request.grids))
