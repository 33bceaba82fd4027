"""The output transform: each output y is modelled as it is, or as p log(y/p), with p at its limits.

A frequency is nearly linear in the logarithms of the parts once its own logarithm is taken. Of the
two forms, the one is chosen in which the length of the gradient varies less.
"""

import numpy as np
from numpy.typing import NDArray

from ...._common.checks import Array
from ...problem.limits import SIGNS, Limits

# A gradient shorter than this share of its output is within the error of forward differences.
_FLAT_GRADIENT = 1e-8
# It only keeps a logarithm finite.
_LEAST_RATIO = 1e-100


class Transform:
    """It rises with its output, and at the limits its unit is the output's scale."""

    def __init__(self, limits: Limits, signs: Array | float = 0) -> None:
        self.signs = signs  # of an output whose logarithm is taken, or else 0
        self._scale = limits.scale
        finite = np.where(limits.given, SIGNS * limits.ceilings, 0)
        self.pivots: Array = finite.sum(axis=0) / np.maximum(limits.given.sum(axis=0), 1)

    def _ratios(self, rows: Array) -> Array:
        ratios = np.divide(rows, self.pivots, out=np.ones_like(rows), where=self.signs != 0)
        return np.maximum(ratios, _LEAST_RATIO)

    def of(self, rows: Array) -> Array:
        logarithms = self.pivots * np.log(self._ratios(rows))
        return np.asarray(np.where(self.signs, logarithms, rows - self.pivots) / self._scale)

    def derivatives(self, rows: Array) -> Array:
        return np.asarray(1 / self._ratios(rows) / self._scale)


def choose_transform(
    limits: Limits, rows: Array, bases: NDArray[np.intp], gradients: Array
) -> Transform:
    """`rows[bases]` go with the gradients."""
    plain = Transform(limits)
    if not len(bases):
        return plain
    signs = np.sign(plain.pivots)
    keeps_sign = (rows * signs > 0).all(axis=0)
    keeps_sign &= (~limits.given | (np.sign(SIGNS * limits.ceilings) == signs)).all(axis=0)
    outputs, tiny = rows[bases], np.finfo(float).tiny
    lengths = np.hypot.reduce(gradients, axis=2, initial=0)
    lengths = np.log(np.maximum(lengths, _FLAT_GRADIENT * np.abs(outputs) + tiny))
    # What matters is the response near the limits, so the nearer half of the outputs count most.
    away = np.abs(outputs - plain.pivots)
    usual = np.median(away, axis=0) + tiny
    weights = (usual / np.hypot(usual, away)) ** 2
    weights /= weights.sum(axis=0)
    forms = np.array([lengths - np.log(np.where(keeps_sign, np.abs(outputs), 1)), lengths])
    means = (weights * forms).sum(axis=1, keepdims=True)
    logarithmic, linear = (weights * (forms - means) ** 2).sum(axis=1)
    return Transform(limits, signs * (keeps_sign & (logarithmic <= linear)))
