"""The measure in which each output is modelled: as it is, its logarithm, or its decibels undone.

A frequency is nearly linear in the logarithms of the parts once its own logarithm is taken. The
depth of a notch in decibels is not, until it is a ratio again.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ...._common.checks import Array
from ...problem.limits import SIGNS, Limits

# The rates of the exponentials that undo the decibels of a gain and of a loss.
_DECIBELS = (math.log(10) / 20, -math.log(10) / 20)
# A plain output is not taken for decibels unless that does this much better.
_HANDICAP = 1.2
# A gradient shorter than this share of its output is lost in the errors of its differences.
_FLAT = 1e-8
# These keep a measure finite, and within the range in which its digits mean something.
_LARGEST_EXPONENT = 12
_LEAST_RATIO = 1e-100


class Transform:
    """Each measure rises with its output, and at the limits its unit is the output's scale."""

    def __init__(self, limits: Limits, signs: Array | float = 0, rates: Array | float = 0) -> None:
        self.signs = signs  # of an output whose logarithm is taken, or else 0
        self._rates, self._scale = rates, limits.scale
        finite = np.where(limits.given, SIGNS * limits.ceilings, 0)
        self.pivots: Array = finite.sum(axis=0) / np.maximum(limits.given.sum(axis=0), 1)

    def _ratios(self, rows: Array) -> Array:
        ratios = np.divide(rows, self.pivots, out=np.ones_like(rows), where=self.signs != 0)
        return np.maximum(ratios, _LEAST_RATIO)

    def _exponents(self, rows: Array) -> Array:
        return np.clip(self._rates * (rows - self.pivots), -_LARGEST_EXPONENT, _LARGEST_EXPONENT)

    def of(self, rows: Array) -> Array:
        transformed = np.where(
            self.signs, self.pivots * np.log(self._ratios(rows)), rows - self.pivots
        )
        np.divide(np.expm1(self._exponents(rows)), self._rates, transformed, where=self._rates != 0)
        return np.asarray(transformed / self._scale)

    def derivatives(self, rows: Array) -> Array:
        return np.asarray(np.exp(self._exponents(rows)) / self._ratios(rows) / self._scale)


def choose_transform(
    limits: Limits, rows: Array, bases: NDArray[np.intp], gradients: Array
) -> Transform:
    """The one in which the length of each gradient varies least. `rows[bases]` go with them."""
    plain = Transform(limits)
    if not len(bases):
        return plain
    signs = np.sign(plain.pivots)
    keeps_sign = (rows * signs > 0).all(axis=0)
    keeps_sign &= (~limits.given | (np.sign(SIGNS * limits.ceilings) == signs)).all(axis=0)
    outputs, tiny = rows[bases], np.finfo(float).tiny
    lengths = np.hypot.reduce(gradients, axis=2, initial=0)
    lengths = np.log(np.maximum(lengths, _FLAT * np.abs(outputs) + tiny))
    # What matters is the response near the limits, so the nearer half of the outputs count most.
    away = np.abs(outputs - plain.pivots)
    usual = np.median(away, axis=0) + tiny
    weights = (usual / np.hypot(usual, away)) ** 2
    weights /= weights.sum(axis=0)

    def spread(columns: Array) -> Array:
        return np.asarray((weights * np.abs(columns - (weights * columns).sum(0)) ** 2).sum(0))

    logarithms = np.log(np.where(keeps_sign, np.abs(outputs), 1))
    spreads = [np.where(keeps_sign, spread(lengths - logarithms), np.inf), spread(lengths)]
    for rate in _DECIBELS:
        exponents = np.clip(rate * (outputs - plain.pivots), -1e3, 1e3)
        spreads.append(_HANDICAP * spread(lengths + exponents) + 1e-6)
    choice = np.argmin(spreads, axis=0)
    return Transform(limits, signs * (choice == 0), np.array([0, 0, *_DECIBELS])[choice])
