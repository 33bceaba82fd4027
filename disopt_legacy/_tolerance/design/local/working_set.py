"""The few points of the tolerance box that the solver knows of, and the slopes there."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...._common.checks import Array
from ...problem.limits import Limits
from ...worst_case.check import Flags, WorstCase
from ..state.slopes import Slopes

# A point brings so many of its nearest limits along, since they cost nothing more. Empirical.
_LIMITS_FOR_A_POINT = 24
# In scales: old slopes serve no further than the first, which is empirical; the second is rounding.
_FARTHEST_REUSE, _SAME_POINT = 0.2, 1e-13


class WorkingPoint(NamedTuple):
    deviation: Array
    imposed: Flags  # by side and output


class WorkingSet:
    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._entries: dict[bytes, WorkingPoint] = {}
        self.tangents: Tangents | None = None  # from the last solve on these deviations

    @property
    def entries(self) -> list[WorkingPoint]:
        return list(self._entries.values())

    def impose(self, deviation: Array, limits: Flags) -> None:
        self._entries[deviation.tobytes()] = WorkingPoint(deviation, limits.copy())

    def add(self, worst_case: WorstCase, floor: Array) -> bool:
        """Takes the deviations where a margin is below `floor`. False if none of that is news."""
        deviations, margins = worst_case.deviations_by_margin(floor)
        news, room = False, len(self._entries) + deviations.shape[1] + 2
        for deviation, margin in zip(deviations, margins, strict=True):
            if (key := deviation.tobytes()) not in self._entries:
                if len(self._entries) == room:
                    continue
                nearest = np.sort(margin, axis=None)[:_LIMITS_FOR_A_POINT][-1]
                self._entries[key] = WorkingPoint(
                    deviation, (margin <= nearest) & self._limits.given
                )
                news = True
            imposed = self._entries[key].imposed
            news |= (~imposed & (margin < floor)).any()
            imposed |= margin < floor
        return bool(news)


class Tangents:
    """Slopes cost an evaluation for each part, and a value only one. So a point that is well inside
    its limits keeps its old slopes, mended by Broyden's rule: J + (dy - J dx) dx'/(dx'dx)."""

    def __init__(self, slopes: Slopes, moving: NDArray[np.intp], parts: int, outputs: int) -> None:
        self._slopes, self.moving = slopes, moving
        self._points = np.zeros((0, parts))  # where the slopes were taken
        self._outputs = np.zeros((0, outputs))
        self._taken = np.zeros((0, outputs, len(moving)))

    def _grow_to(self, count: int) -> None:
        """The deviations keep their order from one solve to the next, and their slopes with it."""
        more = (0, count - len(self._points))
        self._points = np.pad(self._points, [more, (0, 0)], constant_values=np.nan)
        self._outputs = np.pad(self._outputs, [more, (0, 0)], constant_values=np.nan)
        self._taken = np.pad(self._taken, [more, (0, 0), (0, 0)])

    def at(self, points: Array, outputs: Array, room: Array) -> Array:
        """`room` is how far each output is from its limits, at each deviation."""
        if len(points) > len(self._points):
            self._grow_to(len(points))
        moves, changes = points - self._points, outputs - self._outputs
        kept = (10 * np.abs(changes) < room).all(axis=1)
        distances = (np.abs(moves) / self._slopes.scales(points)).max(axis=1)
        kept = (kept & (distances <= _FARTHEST_REUSE)) | (distances <= _SAME_POINT)
        if not kept.all():
            fresh = ~kept
            self._taken[fresh] = self._slopes.at(points[fresh], outputs[fresh], self.moving)
            self._points[fresh], self._outputs[fresh] = points[fresh], outputs[fresh]
            self._points[~np.isfinite(self._taken).all(axis=(1, 2))] = np.nan
            moves[fresh], changes[fresh] = 0, 0
        moves = moves[:, self.moving]
        weights = moves / self._slopes.scales(points)[:, self.moving] ** 2
        # Over less than a difference step, the change would be mostly rounding.
        weights /= (weights * moves).sum(axis=1, keepdims=True) + 100 * self._slopes.step**2
        surprises = changes - (self._taken @ moves[:, :, None])[:, :, 0]
        slopes: Array = self._taken + surprises[:, :, None] * weights[:, None]
        return slopes
