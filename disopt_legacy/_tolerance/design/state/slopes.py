"""The slopes of the response by each part, with steps that suit its digits."""

import numpy as np
from numpy.typing import NDArray

from ...._common.checks import Array
from ...problem.response import Response
from ...worst_case.noise import measure_noise
from .space import Space

_ROUNDOFF = float(np.finfo(float).eps)
# Noise below this share of an output's variation does forward differences no harm. Empirical.
_HARMLESS_NOISE = 1e-11
# In scales: the longest line on which noise is measured, and the longest step. Empirical.
_LONGEST_STEP = 0.1


class Slopes:
    """No point of a difference lies outside the stock, the bounds and the widest tolerance."""

    def __init__(self, response: Response, space: Space) -> None:
        self._response, self._space = response, space
        parts = space.parts
        widest = np.array([part.widest + max(part.drift) or np.inf for part in parts])
        self._floors = np.array([part.size * (part.low <= 0 <= part.high) for part in parts])
        # A part held to parts per million is differenced on that scale, not on its own.
        self._shares = np.where(space.absolute, 1, np.minimum(widest, 1))
        self._ceilings = np.where(space.absolute, 100 * widest, np.inf)
        self.varying = np.flatnonzero(space.floors < space.ceilings)
        self.noise = np.zeros(response.outputs)  # a standard deviation
        self.step = _ROUNDOFF**0.5
        self.is_noisy = False

    def scales(self, points: Array) -> Array:
        sizes = np.maximum(np.abs(points), self._floors) * self._shares
        scales: Array = np.clip(sizes, np.finfo(float).tiny, self._ceilings)
        return scales

    def inward(self, point: Array, lengths: Array) -> Array:
        """A move of each part by that length, or as far as it can, towards its wider side."""
        below, above = point - self._space.floors, self._space.ceilings - point
        lengths = np.minimum(lengths, np.maximum(above, below))
        return np.asarray(np.where(above >= below, lengths, -lengths))

    def line(self, point: Array) -> Array:
        """A move of every part at once, unequal and by turns up and down if there is room, so that
        neither a ratio nor a product stays as it is."""
        lengths = (
            _LONGEST_STEP
            * self.scales(point)
            * np.random.default_rng(1974).uniform(0.5, 1, len(point))
        )
        moves = lengths * np.resize([1, -0.4], len(point))
        fits = (self._space.floors < point + moves) & (point + moves < self._space.ceilings)
        return np.where(fits, moves, 0.99 * self.inward(point, lengths))

    def measure_noise(self, point: Array, scale: Array) -> None:
        line = self.line(point)
        self.noise = measure_noise(lambda moves: self._response.at(point + moves), line)
        variation = scale / 10
        if (self.noise > _HARMLESS_NOISE * variation).any():
            change = np.diff(self._response.at(np.array([point, point + line])), axis=0)[0]
            variation = np.fmax(np.abs(change) / _LONGEST_STEP, variation)
        share = max(_ROUNDOFF, *(self.noise / variation))
        self.is_noisy = share > _HARMLESS_NOISE
        # The rounding of double precision goes with the output, and holds only at this point.
        self.noise *= self.is_noisy
        self.step = min(share ** (1 / 3), _LONGEST_STEP) if self.is_noisy else share**0.5

    def at(self, points: Array, outputs: Array, wanted: NDArray[np.intp]) -> Array:
        """By point, output and wanted part. `outputs` holds the response at `points`."""
        if self._response.jac:
            return self._response.given_slopes(points)[:, :, wanted]
        steps = np.maximum(self.step * self.scales(points), np.abs(np.spacing(points)))
        steps = self.inward(points, steps)
        ahead, far = self._moved(points, wanted, steps)
        behind, near = points[:, wanted], outputs[:, :, None]
        if self.is_noisy:
            behind, near = self._moved(points, wanted, -steps)
        run = np.where(ahead == behind, np.inf, ahead - behind)
        with np.errstate(invalid="ignore"):
            slopes: Array = (far - near) / run[:, None]
        return slopes

    def _moved(self, points: Array, wanted: NDArray[np.intp], steps: Array) -> tuple[Array, Array]:
        moved = np.repeat(points[:, None], len(wanted), axis=1)
        ends = np.clip(points + steps, self._space.floors, self._space.ceilings)[:, wanted]
        moved[:, np.arange(len(wanted)), wanted] = ends
        rows = self._response.at(moved.reshape(-1, points.shape[1]))
        shape = (len(points), len(wanted), self._response.outputs)
        return ends, rows.reshape(shape).transpose(0, 2, 1)
