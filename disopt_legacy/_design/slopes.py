"""The slopes of the response by each part, with steps that suit its digits."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .._checks import Array
from .parts import Choices, Design
from .response import Response

_ROUNDOFF = float(np.finfo(float).eps)
# These are the core's own (fortran/problem/noise.f90).
_HARMLESS = 1e-11
_SPANS = (1e-3, 3e-2, 0.3)
_PLACES = np.array([0, 0.0731, 0.1877, 0.2593, 0.3719, 0.4483, 0.5639, 0.7351, 0.8123, 1])


class Slopes:
    def __init__(self, response: Response, parts: Sequence[Choices]) -> None:
        self._response = response
        absolute = np.array([part.absolute for part in parts])
        sizes = np.array([part.size for part in parts])
        widest = np.array([part.widest or np.inf for part in parts])
        crosses_zero = np.array([part.low <= 0 <= part.high for part in parts])
        self._floors = np.where(crosses_zero, sizes, 0)
        # A part held to parts per million is differenced on that scale, not on its own.
        self._shares = np.where(absolute, 1, np.minimum(widest, 1))
        self._ceilings = np.where(absolute, 100 * widest, np.inf)
        self.noise = np.zeros(response.outputs)  # a standard deviation
        self.step = _ROUNDOFF**0.5
        self.is_noisy = False

    def units(self, points: Array) -> Array:
        sizes = np.maximum(np.abs(points), self._floors) * self._shares
        units: Array = np.clip(sizes, np.finfo(float).tiny, self._ceilings)
        return units

    def measure_noise(self, design: Design, scale: Array) -> None:
        """What a quartic leaves of the outputs along a line is noise."""
        random = np.random.default_rng(1974)
        direction = self.units(design.values) * random.uniform(0.5, 1, len(design.values))
        direction *= random.choice([-1, 1], len(direction))
        noise, variation = np.zeros(len(scale)), np.zeros(len(scale))
        for span in _SPANS:
            rows = self._response.at(design.values + np.outer(span * _PLACES, direction))
            if not np.isfinite(rows).all():
                break
            scatter, trend = _scatter_and_trend(rows)
            noise = np.where(noise > 0, noise, scatter)
            resolved = (variation == 0) & ((trend > 30 * noise) | (span == _SPANS[-1]))
            variation[resolved] = trend[resolved] / span
            if variation.all():
                break
        variation = np.maximum(variation, scale / 10)
        if (noise > _HARMLESS * variation).any():
            # A sharp bend passes for noise too, but not on a much shorter line.
            rows = self._response.at(design.values + np.outer(_SPANS[0] / 100 * _PLACES, direction))
            if np.isfinite(rows).all():
                scatter = _scatter_and_trend(rows)[0]
                noise = np.where((scatter > 0) & (scatter < noise / 30), scatter, noise)
        share = max(_ROUNDOFF, *(noise / variation))
        self.noise, self.is_noisy = noise, share > _HARMLESS
        self.step = min(share ** (1 / 3), 0.1) if self.is_noisy else share**0.5

    def at(self, points: Array, outputs: Array, wanted: NDArray[np.intp]) -> Array:
        """By point, output and wanted part. `outputs` holds the response at `points`."""
        if self._response.jac:
            return self._response.given_slopes(points)[:, :, wanted]
        steps = (self.step * self.units(points))[:, wanted]
        ahead, far = self._moved(points, wanted, steps)
        behind, near = points[:, wanted], outputs[:, :, None]
        if self.is_noisy:
            behind, near = self._moved(points, wanted, -steps)
        with np.errstate(invalid="ignore"):
            slopes: Array = (far - near) / (ahead - behind)[:, None]
        return slopes

    def _moved(self, points: Array, wanted: NDArray[np.intp], steps: Array) -> tuple[Array, Array]:
        moved = np.repeat(points[:, None], len(wanted), axis=1)
        ends = points[:, wanted] + np.copysign(
            np.maximum(np.abs(steps), np.abs(np.spacing(points[:, wanted]))), steps
        )
        moved[:, np.arange(len(wanted)), wanted] = ends
        rows = self._response.at(moved.reshape(-1, points.shape[1]))
        return ends, rows.reshape(len(points), len(wanted), -1).transpose(0, 2, 1)


def _scatter_and_trend(rows: Array) -> tuple[Array, Array]:
    changes = rows - rows[0]
    powers = np.vander(_PLACES, 5)
    fitted = powers @ np.linalg.lstsq(powers, changes, rcond=None)[0]
    scatter = np.sqrt(((changes - fitted) ** 2).sum(axis=0) / (len(_PLACES) - 5))
    gaps = np.diff(np.sort(changes, axis=0), axis=0)
    # Values that repeat show the rounding directly.
    quantum = np.where(gaps > 0, gaps, gaps.max(axis=0)).min(axis=0)
    scatter = np.where((gaps == 0).sum(axis=0) > 2, quantum / 12**0.5, scatter)
    return scatter, np.ptp(fitted, axis=0)
