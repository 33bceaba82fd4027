"""Starting points for the search: values at which the nominal response meets the limits."""

from collections.abc import Iterator

import numpy as np

from ..problem.design import Design
from .local.exchange import widen_nominal_margin
from .search import RADIUS
from .state.context import SearchContext

# The starts in all, with an incumbent and without one. Empirical.
_STARTS, _STARTS_BEFORE_GIVING_UP = 8, 20
# Nominal margins that are enough: to round to stock, and to stay in the caller's valley. Empirical.
_STOCK_MARGIN, _CONTINUOUS_MARGIN = 0.5, 0.05


class Starts:
    """`centre` is the first nominal solution, or else the nearest to one that was found."""

    def __init__(self, context: SearchContext, start: Design) -> None:
        self._context, self._space = context, context.space
        self.random = np.random.default_rng(1974)
        self._tried = 1
        enough = _CONTINUOUS_MARGIN if self._space.is_continuous.any() else _STOCK_MARGIN
        self.centre, margin = widen_nominal_margin(context, start, enough)
        while margin < 0 and self._may_try_another():
            other, reached = self.draw()
            if reached > margin:
                self.centre, margin = other, reached

    def __iter__(self) -> Iterator[Design]:
        """The further ones. Where the nominal response misses a limit, no tolerance will do."""
        self._tried = 1
        while self._may_try_another():
            design, margin = self.draw()
            if margin >= 0:
                yield design

    def _may_try_another(self) -> bool:
        usual = _STARTS if self._context.incumbent.best else _STARTS_BEFORE_GIVING_UP
        most = (self._context.effort.starts or usual) if self._space.whole.moves.any() else 1
        self._tried += 1
        return self._tried <= most

    def draw(self) -> tuple[Design, float]:
        """One from random values, with its margin. If they are many, they are near the centre."""
        space, at = self._space, self._space.coordinates(self.centre)
        domain = space.around(self.centre)
        if not space.has_few_values:
            domain = domain.within(at - 2 * RADIUS, at + 2 * RADIUS)
        design = space.at_random(domain, space.grades(self.centre), self.random)
        return widen_nominal_margin(self._context, design, _STOCK_MARGIN)
