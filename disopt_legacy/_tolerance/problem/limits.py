"""The specification: a lower and an upper limit on each output."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._common.checks import Array, describe, real, real_array
from .outputs import Outputs

# A limit is named by its side and its output. The lower side is 0, and the upper 1.
SIGNS = np.array([[-1.0], [1.0]])
_MOST_NAMED = 10
# A design that sits on a limit must not fail by rounding. This share of the scale is forgiven.
# Empirical.
_SLACK = 2e-9
# A scale can be far too large, so what is forgiven must also be slight beside the output's spread,
# or be no more than the rounding of a long calculation. Empirical.
_SLACK_OF_SPREAD, _SLACK_OF_LEVEL = 1e-5, 1e-13
_ROUNDOFF = 4 * float(np.finfo(float).eps)
# A limit that is this many times the other, and the output, stands for none. It sets no scale.
# Empirical.
_NO_LIMIT_RATIO = 1e3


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
        self._sizes = np.abs(first_outputs)
        scale = _scale(self.lower, self.upper, self._sizes)
        self.scale = np.where(scale > 0, scale, self._sizes.max() or 1.0)
        # By side and output, the most that `missed` forgives of a margin.
        self.slack = _SLACK + _ROUNDOFF * _magnitudes(self.lower, self.upper) / self.scale

    def margins(self, signed_outputs: Array) -> Array:
        """From `SIGNS * outputs`, by side and output. It is infinite where there is no limit."""
        margins: Array = (self.ceilings - signed_outputs) / self.scale
        return margins

    def missed(self, signed_outputs: Array, extremes: Array | None = None) -> NDArray[np.bool_]:
        """By side and output. The signed extremes of the design are needed if these are others."""
        spreads = (signed_outputs if extremes is None else extremes).sum(axis=0)
        allowance = rounding_allowance(self.lower, self.upper, self._sizes, spreads)
        missed: NDArray[np.bool_] = signed_outputs - self.ceilings > allowance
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


def rounding_allowance(lower: Array, upper: Array, sizes: Array, spreads: Array) -> Array:
    """By side and output, the distance from a limit that is only rounding."""
    limits = _magnitudes(lower, upper)
    levels = np.where(limits > 0, limits, np.where(spreads > 0, 0, sizes))
    most = _SLACK_OF_SPREAD * np.fmax(spreads, 0) + _SLACK_OF_LEVEL * levels
    # Equal limits can be met only as closely as a solver converges.
    most = np.where(lower == upper, np.inf, most)
    allowance: Array = np.minimum(_SLACK * _scale(lower, upper, sizes), most) + _ROUNDOFF * limits
    return allowance


def _scale(lower: Array, upper: Array, sizes: Array) -> Array:
    """Half the distance between two limits; or the size of the one; or of the output; or 0."""
    smaller, larger = np.sort(_magnitudes(lower, upper), axis=0)
    with np.errstate(over="ignore"):
        widest = np.where(smaller > 0, _NO_LIMIT_RATIO * np.maximum(smaller, sizes), np.inf)
    hints = [np.minimum(upper / 2 - lower / 2, widest), larger, sizes]
    return np.asarray(np.select([(hint > 0) & (hint < np.inf) for hint in hints], hints, 0.0))


def _magnitudes(lower: Array, upper: Array) -> Array:
    """By side and output. It is 0 where there is no limit."""
    magnitudes: Array = np.nan_to_num(np.abs([lower, upper]), posinf=0)
    return magnitudes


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
