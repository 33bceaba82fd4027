"""Starting points for the search: values at which the nominal response meets the limits."""

from collections.abc import Iterator

import numpy as np

from ..problem.design import Design
from .local.exchange import nominal_margin, widen_nominal_margin
from .search import RADIUS
from .state.context import SearchContext

# The usual starts, and those for a nominal solution or for a first design without stock. Empirical.
_STARTS, _MOST_STARTS = 8, 20
# The nominal margins that are sought, with stock values and with continuous ones. Empirical.
_STOCK_MARGIN, _CONTINUOUS_MARGIN = 0.5, 0.01


class Starts:
    """`centre` is the first nominal solution, or else the nearest to one that was found."""

    def __init__(self, context: SearchContext, start: Design) -> None:
        self._context, self._space = context, context.space
        self.random = np.random.default_rng(1974)
        # A continuous solve is best begun at the caller's start, or else in its valley.
        is_continuous = self._space.is_continuous.any()
        self.centre, margin = start, nominal_margin(context, start)
        if margin < 0 or not is_continuous:
            enough = _CONTINUOUS_MARGIN if is_continuous else _STOCK_MARGIN
            self.centre, margin = widen_nominal_margin(context, start, enough)
        has_stalled = margin < 0
        for _ in self.further(_MOST_STARTS):
            if margin < 0 and (other := self.draw())[1] > margin:
                self.centre, margin = other
        # Rounding goes with the size of an output, and hides where that is flat.
        if context.slopes.is_noisy or has_stalled:
            context.slopes.measure_noise(self.centre.values, context.limits.scale)

    def __iter__(self) -> Iterator[Design]:
        """The others. One that misses a limit is tried only while there is no design."""
        is_cheap = not (self._space.has_stock or self._context.incumbent.best)
        drawn = (self.draw() for _ in self.further(_MOST_STARTS if is_cheap else _STARTS))
        return (one for one, margin in drawn if margin >= 0 or not self._context.incumbent.best)

    def further(self, usual: int) -> range:
        return range(1, (self._context.effort.starts or usual) * self._space.whole.moves.any())

    def draw(self) -> tuple[Design, float]:
        """One from random values, with its margin. If they are many, they are near the centre."""
        space, at = self._space, self._space.coordinates(self.centre)
        domain = space.around(self.centre)
        if not space.has_few_values:
            domain = domain.within(at - 2 * RADIUS, at + 2 * RADIUS)
        design = space.at_random(domain, space.grades(self.centre), self.random)
        return widen_nominal_margin(self._context, design, _STOCK_MARGIN)
