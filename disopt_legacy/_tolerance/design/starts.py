"""Starting points for the search: values at which the nominal response meets the limits."""

import itertools
from collections.abc import Iterator

import numpy as np

from ..problem.design import Design
from .local.exchange import widen_nominal_margin
from .search import RADIUS
from .state.context import SearchContext

# The starts in all: once a nominal solution is known, and until then. Empirical.
_STARTS, _STARTS_BEFORE_GIVING_UP = 8, 20
# Nominal margins that are enough: to round to stock, and to stay in the caller's valley. Empirical.
_STOCK_MARGIN, _CONTINUOUS_MARGIN = 0.5, 0.01


class Starts:
    """`centre` comes from the caller's start, and may miss the limits. The others are random."""

    def __init__(self, context: SearchContext, start: Design) -> None:
        self._context, self._space = context, context.space
        self.random = np.random.default_rng(1974)
        enough = _CONTINUOUS_MARGIN if self._space.is_continuous.any() else _STOCK_MARGIN
        self.centre, margin = widen_nominal_margin(context, start, enough)
        self._usual = _STARTS if margin >= 0 else _STARTS_BEFORE_GIVING_UP

    def __iter__(self) -> Iterator[Design]:
        """Where even the nominal response misses a limit, no tolerance will do."""
        for tried in itertools.count(1):
            most = self._context.effort.starts or self._usual
            if tried >= most or not self._space.whole.moves.any():
                return
            design, margin = self.draw()
            if margin >= 0:
                self._usual = min(self._usual, tried + _STARTS - 1)
                yield design

    def draw(self) -> tuple[Design, float]:
        """One from random values, with its margin. If they are many, they are near the centre."""
        space, at = self._space, self._space.coordinates(self.centre)
        domain = space.around(self.centre)
        if not space.has_few_values:
            domain = domain.within(at - 2 * RADIUS, at + 2 * RADIUS)
        design = space.at_random(domain, space.grades(self.centre), self.random)
        return widen_nominal_margin(self._context, design, _STOCK_MARGIN)
