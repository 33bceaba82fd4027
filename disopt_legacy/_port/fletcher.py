"""Fletcher's minimizer on its own, as in fortran/method_1974/fletcher.f90."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._bridge.callbacks import make_block
from .._bridge.loaded import Loans
from .._bridge.solver import encode_block
from .._common.checks import Array, integer, real, real_array, real_list, spread
from .results import FletcherResult

_MESSAGES = {
    0: "The matrix in h is not positive definite.",
    1: "The step became smaller than eps. Look at g: that alone does not prove a minimum.",
    2: "No direction of descent is left. Look at g: it is zero, or rounding has taken over.",
    3: "Stopped at the limit of maxfn evaluations.",
    8: "The function or its gradient was NaN or infinite, and no way round was found.",
}
_FAULTS = {
    -2: "x is too short: funct wrote past the end of G",
    -3: "x must be finite",
    -4: "est must be finite",
    -6: "h must be finite",
    -8: "dfn must be finite",
    -9: "eps must be finite and not negative",
    -10: "mode must be 1, 2 or 3",
}


def fletcher(
    funct: Any,
    x: ArrayLike,
    eps: ArrayLike = 1e-6,
    *,
    est: float = 0.0,
    dfn: float = 0.0,
    mode: int = 1,
    h: ArrayLike | None = None,
    maxfn: int = 10_000,
    iprint: int = 0,
) -> FletcherResult:
    """Minimize a smooth function with Fletcher's 1972 quasi-Newton method, as VA09AD does.

    Args:
        funct: `funct(x)` returns `(f, g)`. Or a compiled FUNCT.
        x: The start. It is not changed.
        eps: The step at which to stop, for all variables or for each.
        est: An estimate of the minimum, used if `dfn` is 0.
        dfn: If positive, the decrease that is expected; if negative, that as a share of f(x).
        mode: Start from the identity (1), from the Hessian in `h` (2), or from factors (3).
        h: A lower triangle packed by columns. For mode 2 the whole matrix will do.
        maxfn: The most evaluations; 0 or less for no limit.
        iprint: Print every `abs(iprint)` iterations; without x and g if it is negative.
    """
    point = np.array(real_list(x, "x"))
    n = point.size
    if n == 0:
        raise ValueError("x must not be empty")
    block = make_block(funct, "funct", "funct", 1, point.tolist())
    mode = integer(mode, "mode")
    factors = _packed_matrix(h, n, mode)
    f = np.array([real(est, "est")])
    g = np.full(n, np.nan)
    counts = np.zeros(4, np.int64)
    options = (mode, integer(maxfn, "maxfn"), integer(iprint, "iprint"))
    with Loans() as loans:
        code = encode_block(block, loans)
        accuracy = spread(eps, "eps", n)
        _core.fletcher(n, code, point, f, g, factors, real(dfn, "dfn"), accuracy, *options, counts)

    iexit, iterations, evaluations, short_reals = counts.tolist()
    if iexit < 0:
        raise ValueError(_FAULTS[iexit])
    message = "FUNCT returned a 32-bit REAL, and needs 64." if short_reals else _MESSAGES[iexit]
    value = float(f[0]) if evaluations else np.nan
    return FletcherResult(point, value, g, factors, iexit, message, iterations, evaluations)


def _packed_matrix(h: ArrayLike | None, n: int, mode: int) -> Array:
    size = n * (n + 1) // 2
    if mode not in (2, 3):
        if h is not None and mode == 1:
            raise ValueError("h is read only in mode 2 or 3")
        try:
            return np.empty(size)
        except MemoryError:
            raise ValueError(f"x: {n} variables need more memory than can be allocated") from None
    matrix = real_array(h, "h")
    if mode == 2 and matrix.shape == (n, n):
        return matrix.T[np.triu_indices(n)]
    if matrix.shape != (size,):
        raise ValueError(f"h must have n(n+1)/2 = {size} values, but its shape is {matrix.shape}")
    return matrix.copy()
