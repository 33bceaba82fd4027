"""The points at which the response has failed or missed a limit, in any part of the search."""

import numpy as np

from ...._common.checks import Array
from ...problem.call import name_point
from ...problem.design import Design
from ...problem.limits import SIGNS, Limits
from ...worst_case.check import CLEAR_SIGMAS, Flags, WorstCase
from .slopes import Slopes

# Beyond this the oldest points are forgotten, as the response's own memory forgets them.
_MOST_BYTES = 2**26
# New points are sorted in batches of this many, since one at a time would be slow.
_BATCHES_AT_ONCE = 1000
# Where a response fails at scattered points, each new design only dodges the known ones. Empirical.
_MOST_REFUTED = 10


class ErraticError(Exception):
    pass


class Counterexamples:
    """The check samples a box, and can miss a narrow fault that the search has stumbled on."""

    def __init__(self, limits: Limits, slopes: Slopes, parts: int) -> None:
        self._limits, self._slopes, self._parts = limits, slopes, parts
        self._new: list[Array] = []
        self._kept = np.zeros((0, parts + len(limits.scale)))  # each a point, and its outputs
        self.refuted = 0  # the designs that had passed the check
        self.example = ""  # says where the first of them failed

    def take(self, points: Array, rows: Array) -> None:
        self._new.append(np.hstack([points, rows]))
        if len(self._new) >= _BATCHES_AT_ONCE:
            self._sort()

    def challenge(self, worst_case: WorstCase) -> None:
        if self.refute(worst_case) and self.refuted > _MOST_REFUTED:
            raise ErraticError

    def refute(self, worst_case: WorstCase) -> bool:
        """Counts those in its box towards a check that has passed. True if it then fails."""
        design = worst_case.design
        points, rows = self._within(design)
        if len(points) and worst_case.meets_limits:
            worst_case.take(design.deviations(points), rows)
            worst_case.is_complete &= not worst_case.fault
            if not worst_case.meets_limits:
                self.refuted += 1
                names = [part.name for part in design.parts]
                self.example = self.example or name_point(names, points[0])
        return not worst_case.meets_limits

    def _within(self, design: Design) -> list[Array]:
        self._sort()
        inside = self._kept
        for j, ends in enumerate(zip(design.minus_ends, design.plus_ends, strict=True)):
            inside = inside[(min(ends) <= inside[:, j]) & (inside[:, j] <= max(ends))]
        return np.hsplit(inside[self._misses(inside)], [self._parts])

    def _sort(self) -> None:
        if self._new:
            new = np.vstack(self._new)
            most = _MOST_BYTES // (new.itemsize * new.shape[1])
            self._kept = np.vstack([self._kept, new[self._misses(new)]])[-most:]
            self._new.clear()

    def _misses(self, records: Array) -> Flags:
        limits, rows = self._limits, records[:, self._parts :]
        failed = np.asarray(~np.isfinite(rows).all(axis=1))
        margins = limits.margins(SIGNS * np.where(failed[:, None], 0, rows)[:, None])
        missed = margins < -CLEAR_SIGMAS * self._slopes.noise / limits.scale
        return np.asarray(failed | missed.any(axis=(1, 2)))
