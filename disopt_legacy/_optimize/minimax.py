"""Minimizes the largest of several errors e.

In the epigraph form, that is to minimize t subject to e(x) <= t, and -e(x) <= t if it is absolute.
"""

import math
import time
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._bridge.callbacks import CEILING_VARIABLE, PART_PAIR, Block, derivative_of, make_block
from .._bridge.solver import Outcome
from .._common.checks import Array, describe, real_array
from .constraints import Group, read_constraints
from .request import present, read_request
from .result import OptimizeResult

_CEILING = Block(CEILING_VARIABLE, 1, 0)
_SOLVED, _UNVERIFIED, _UNBOUNDED = 1, 2, 10
_AT_LIMIT = (3, 6)
_CUT_SHORT = (*_AT_LIMIT, 9)
# An error below this share of the largest at the start counts as zero. Empirical.
_ZERO_ERROR = 1e-12
# Each restart resolves errors about nine decades smaller, and errors that tend to 0 never end.
_MOST_RESTARTS = 2
# Two largest errors within this share are the same. It is the default accuracy of a solve.
_ACCURACY = 1e-6


def minimax(
    fun: Callable[..., Any],
    x0: ArrayLike,
    args: Any = (),
    *,
    absolute: bool = False,
    method: str | None = None,
    jac: Any = None,
    hess: Any = None,
    hessp: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    tol: float | None = None,
    callback: Callable[..., Any] | None = None,
    options: Mapping[str, Any] | None = None,
    integrality: ArrayLike | None = None,
    discrete: Mapping[int, Any] | None = None,
    algorithm: int = 6,
    workers: Any = None,
    **more_options: Any,
) -> OptimizeResult:
    """Minimize the largest of a vector of smooth errors, with any variables discrete.

    The arguments that are not listed here are those of `minimize`.

    Args:
        fun: `fun(x, *args)` returns the errors.
        absolute: Minimize the largest error in size.
        jac: A function for their Jacobian, with a row for each error; True if `fun` returns
            `(errors, jacobian)`; None for differences.

    Returns:
        The result, as from `minimize`. `fun` is the largest error, and `errors` holds them all.
    """
    request = read_request(
        *(x0, method, hess, hessp, bounds, tol, callback, options),
        *(integrality, discrete, algorithm, workers, more_options),
    )
    if absolute not in (True, False):
        raise TypeError(f"absolute must be True or False, not {describe(absolute)}")
    derivative, central = derivative_of(jac, "fun")
    args = args if isinstance(args, tuple) else (args,)
    block = make_block(fun, "fun", "const", 0, request.start, derivative, args)
    if not block.is_python:
        raise TypeError("fun must be a Python function; only the constraints may be compiled")

    def errors_at(x: ArrayLike) -> Array:
        errors = fun(np.array(x), *args)
        if derivative is True:
            errors = block.target.conform(errors, PART_PAIR, 0, 0)[0]
        errors = real_array(errors, "the value of fun").squeeze()
        if errors.ndim > 1 or not errors.size:
            raise ValueError(f"fun must return a vector of errors, not {describe(errors)}")
        return np.array(errors, ndmin=1)

    def largest(errors: Array) -> float:
        return float(np.max(np.abs(errors) if absolute else errors))

    errors = errors_at(request.start)
    count, n = len(errors), len(request.start)
    band = Group("fun", block._replace(rows=count), [-1.0 if absolute else -math.inf], [1.0])
    groups = [band, *read_constraints(constraints, request.start)]
    ceiling = largest(errors) if np.isfinite(errors).all() else 1.0
    clock = time.monotonic()
    outcome = request.solve(_CEILING, groups, central, ceiling)
    errors, calls, began_at = errors_at(outcome.x[:n]), 2, ceiling
    for _ in range(_MOST_RESTARTS if request.settings.named["algorithm"] == 6 else 0):
        if not _is_doubtful(outcome, began_at, reached := largest(errors)):
            break
        began_at = reached
        rest = request.continued(outcome, time.monotonic() - clock)
        again = rest.solve(_CEILING, groups, central, reached)
        new_errors, calls = errors_at(again.x[:n]), calls + 1
        is_confirmed = again.iexit not in _CUT_SHORT and not _is_below(largest(new_errors), reached)
        # A limit that was enough for an exact fit is not made too small by this check.
        is_confirmed |= again.iexit in _AT_LIMIT and abs(reached) <= _ZERO_ERROR * abs(ceiling)
        if outcome.iexit == _SOLVED and is_confirmed:
            outcome = outcome.after(again)
            break
        outcome, errors = again.after(outcome), new_errors

    result = present(outcome._replace(f=largest(errors)), discrete=bool(request.grids))
    # The errors' rows come after the equalities, and before the other constraints.
    first = sum(group.count_equalities() for group in groups[1:])
    rows = np.arange(first, first + count * (1 + bool(absolute)))
    weights = outcome.multipliers[rows]
    result.update(
        x=outcome.x[:n],
        errors=errors,
        weights=weights.reshape(-1, count).sum(axis=0),
        multipliers=np.delete(outcome.multipliers, rows),
        bound_multipliers=outcome.bound_multipliers[:n],
        solutions=outcome.solutions[:, :n],
        nfev=outcome.objective_calls + calls,
    )
    del result["jac"]
    return result


def _is_doubtful(outcome: Outcome, first: float, error: float) -> bool:
    """Errors that end far below their `first` size can exceed the ceiling, or their least, by less
    than the solver resolves. A solve from the answer measures their scale anew."""
    if outcome.iexit == _UNBOUNDED:
        return error >= 0
    is_unresolved = _is_below(outcome.f, error) or 0 < abs(error) < _ZERO_ERROR * abs(first)
    return outcome.iexit in (_SOLVED, _UNVERIFIED) and is_unresolved


def _is_below(value: float, error: float) -> bool:
    return value < error - _ACCURACY * abs(error)
