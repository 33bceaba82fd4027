"""The least pth objective on its own, as in fortran/method_1974/least_pth.f90."""

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._common.checks import Array, real, real_array, real_list


def least_pth(
    errors: ArrayLike, p: float, jacobian: ArrayLike | None = None
) -> tuple[float, Array]:
    """The least pth objective U, a smooth stand-in for the largest error, and its gradient.

    Args:
        errors: The errors. If any is positive, only the positive ones count.
        p: The power: above 1, or at least 1 if no error is positive. No size overflows.
        jacobian: The gradients of the errors, one a row.

    Returns:
        U, and its gradient by the variables; by the errors if `jacobian` is left out.
    """
    values = np.array(real_list(errors, "errors"))
    if values.size == 0 or not np.isfinite(values).all():
        raise ValueError("errors must be finite, and not empty")
    p = real(p, "p")
    if not (1 < p < np.inf or (p == 1 and values.max() <= 0)):
        raise ValueError(f"p must be finite and above 1 (or 1, with no positive error), not {p}")
    rows = np.zeros((values.size, 1)) if jacobian is None else real_array(jacobian, "jacobian")
    if rows.ndim != 2 or rows.shape[0] != values.size or rows.size == 0:
        raise ValueError(f"jacobian must have shape ({values.size}, n), not {rows.shape}")
    weights, gradient = np.empty(values.size), np.empty(rows.shape[1])
    u = _core.least_pth(values.size, gradient.size, values, rows.ravel(), p, weights, gradient)
    return u, weights if jacobian is None else gradient
