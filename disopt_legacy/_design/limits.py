"""The specification: a lower and an upper limit on each output."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks import Array, describe, real, real_array
from .outputs import Outputs

# A limit is named by its side and its output. The lower side is 0, and the upper 1.
SIGNS = np.array([[-1.0], [1.0]])
_MOST_NAMED = 10
# A design that sits on a limit must not fail by rounding. This share of the scale is forgiven.
_SLACK = 2e-9
_ROUNDOFF = 4 * float(np.finfo(float).eps)


class Limits:
    """A margin is the distance inside a limit, as a share of that output's `scale`."""

    def __init__(
        self, lower: Any, upper: Any, first_outputs: Array, outputs: Outputs, required: bool = True
    ) -> None:
        self.names, self.label = outputs.names, outputs.label
        self.lower = _read_side(lower, "lower", -np.inf, outputs)
        self.upper = _read_side(upper, "upper", np.inf, outputs)
        crossed = ~(self.lower <= self.upper) | (self.lower == np.inf) | (self.upper == -np.inf)
        for i in np.flatnonzero(crossed):
            raise ValueError(
                f"The limits of {self.label(i)} are crossed: no value is both at least "
                f"{self.lower[i]} and at most {self.upper[i]}"
            )
        self.ceilings = SIGNS * [self.lower, self.upper]
        self.given = np.isfinite(self.ceilings)
        if required and not self.given.any():
            raise ValueError("No output has a limit: give lower, upper or both")
        self._own_scale = _scale(self.lower, self.upper, np.abs(first_outputs))
        borrowed = np.abs(first_outputs).max() or 1.0
        self.scale = np.where(self._own_scale > 0, self._own_scale, borrowed)
        self.slack = _SLACK + _ROUNDOFF * _size(self.lower, self.upper) / self.scale

    def margins(self, signed_outputs: Array) -> Array:
        """From `SIGNS * outputs`, by side and output. It is infinite where there is no limit."""
        margins: Array = (self.ceilings - signed_outputs) / self.scale
        return margins

    def missed(self, signed_outputs: Array) -> NDArray[np.bool_]:
        """By side and output. One whose scale is borrowed is judged on its own size."""
        sizes = np.abs(signed_outputs).max(axis=-2, keepdims=True)
        share = np.where(self._own_scale > 0, 1, np.minimum(sizes / self.scale, 1))
        missed: NDArray[np.bool_] = self.margins(signed_outputs) < -self.slack * share
        return missed

    def misses(self, signed_outputs: Array) -> str:
        """Names the limits that are missed, and by how much, with the worst first."""
        margins, missed = self.margins(signed_outputs), self.missed(signed_outputs)
        phrases = [
            f"{self.label(i)} is {-margins[side, i] * self.scale[i]:.3g} "
            + (f"above {self.upper[i]:.10g}" if side else f"below {self.lower[i]:.10g}")
            for side, i in np.argwhere(missed)[np.argsort(margins[missed], kind="stable")]
        ]
        more = f", and {len(phrases) - _MOST_NAMED} more miss" if phrases[_MOST_NAMED:] else ""
        return ", ".join(phrases[:_MOST_NAMED]) + more


def rounding_allowance(lower: Array, upper: Array, sizes: Array) -> Array:
    """A margin within this is only rounding, for outputs of these sizes."""
    return _SLACK * _scale(lower, upper, sizes) + _ROUNDOFF * _size(lower, upper)


def _scale(lower: Array, upper: Array, sizes: Array) -> Array:
    """Half the distance between two limits; or the size of the one; or of the output; or 0."""
    hints = [(upper - lower) / 2, _size(lower, upper), sizes]
    return np.select([(hint > 0) & (hint < np.inf) for hint in hints], hints, 0.0)


def _size(lower: Array, upper: Array) -> Array:
    sizes: Array = np.nan_to_num(np.abs([lower, upper]), posinf=0).max(axis=0)
    return sizes


def _read_side(given: Any, side: str, missing: float, outputs: Outputs) -> Array:
    count = len(outputs.names)
    if isinstance(given, Mapping):
        limits = np.full(count, missing)
        # The limit of one element of a vector wins over that of the whole vector.
        for key in sorted(given, key=lambda key: key not in outputs.columns):
            columns = _columns(key, side, outputs)
            name = f"the {side} limit of output {key!r}"
            limits[columns] = _spread(given[key], name, missing, len(limits[columns]), "its")
    else:
        limits = _spread(given, side, missing, count, "the response's")
    for i in np.flatnonzero(np.isnan(limits)):
        raise ValueError(f"The {side} limit of {outputs.label(i)} is NaN. For no limit, give None")
    return limits


def _columns(key: Any, side: str, outputs: Outputs) -> slice:
    if key in outputs.columns:
        return outputs.columns[key]
    if key in outputs.names:
        return slice(first := outputs.names.index(key), first + 1)
    known = f"Its outputs are {', '.join(map(repr, outputs.columns))}"
    if not outputs.columns:
        known = f"It must return a dict to name them; now they are {describe(outputs.names)}"
    raise ValueError(f"{side} names {key!r}, but the response has no such output. {known}")


def _spread(given: Any, name: str, missing: float, count: int, whose: str) -> Array:
    if isinstance(given, list | tuple) or getattr(given, "dtype", None) == np.dtype(object):
        given = [missing if limit is None else real(limit, name) for limit in given]
    limits = real_array(missing if given is None else given, name)
    if limits.shape not in ((), (1,), (count,)):
        each = f" or one for each of {whose} {count} outputs" if count > 1 else ""
        raise ValueError(f"{name} must be a number{each}, but its shape is {limits.shape}")
    return np.broadcast_to(limits, count).copy()
