"""The specification: a lower and an upper limit on each output."""

from typing import Any

import numpy as np

from .._checks import Array, real, real_array

# A limit is named by its side and its output. The lower side is 0, and the upper 1.
SIGNS = np.array([[-1.0], [1.0]])


class Limits:
    """A margin is the distance inside a limit, as a share of that output's `scale`."""

    def __init__(self, lower: Any, upper: Any, first_outputs: Array) -> None:
        count = len(first_outputs)
        self.lower = _read_side(lower, "lower", -np.inf, count)
        self.upper = _read_side(upper, "upper", np.inf, count)
        crossed = ~(self.lower <= self.upper) | (self.lower == np.inf) | (self.upper == -np.inf)
        for i in np.flatnonzero(crossed):
            raise ValueError(
                f"The limits of output {i} are crossed: no value is both at least "
                f"{self.lower[i]} and at most {self.upper[i]}"
            )
        self.ceilings = SIGNS * [self.lower, self.upper]
        self.given = np.isfinite(self.ceilings)
        if not self.given.any():
            raise ValueError("No output has a limit: give lower, upper or both")
        size = np.where(self.given, np.abs(self.ceilings), 0).max(axis=0)
        hints = [(self.upper - self.lower) / 2, size, np.abs(first_outputs)]
        hints += [np.full(count, np.abs(first_outputs).max())]
        self.scale = np.select([(hint > 0) & (hint < np.inf) for hint in hints], hints, 1.0)
        # A design that sits on a limit must not fail by rounding.
        self.slack = 2e-9 + 4 * np.finfo(float).eps * size / self.scale

    def margins(self, signed_outputs: Array) -> Array:
        """From `SIGNS * outputs`, by side and output. It is infinite where there is no limit."""
        margins: Array = (self.ceilings - signed_outputs) / self.scale
        return margins


def _read_side(given: Any, name: str, missing: float, count: int) -> Array:
    if isinstance(given, list | tuple) or getattr(given, "dtype", None) == np.dtype(object):
        given = [missing if limit is None else real(limit, name) for limit in given]
    limits = real_array(missing if given is None else given, name)
    if limits.shape not in ((), (1,), (count,)):
        raise ValueError(
            f"{name} must be a number or one for each of the response's {count} outputs, "
            f"but its shape is {limits.shape}"
        )
    for i in np.flatnonzero(np.isnan(limits)):
        raise ValueError(f"The {name} limit of output {i} is NaN. For no limit, give None")
    return np.broadcast_to(limits, count).copy()
