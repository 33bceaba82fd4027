"""The best design so far, and the evidence for and against it."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from ...worst_case.check import WorstCase
from .counterexamples import Counterexamples

# Two sums of prices that differ by less than this share are one cost. It is far above rounding.
SAME_COST = 1e-9


class Bound(NamedTuple):
    """No design costs less, as far as `basis` can show."""

    cost: float
    basis: str


class Incumbent:
    """Only its own methods change it."""

    def __init__(self, counterexamples: Counterexamples) -> None:
        self.counterexamples = counterexamples
        self.on_best: Callable[[WorstCase], Any] = lambda _: None
        self.best: WorstCase | None = None  # of those that passed the whole check
        # What a search for a margin or for nearness must beat. Its check may be unfinished.
        self.lead: WorstCase | None = None
        self._passed: list[WorstCase] = []
        self._bounds: list[Bound] = []

    @property
    def cost(self) -> float:
        return self.best.design.cost if self.best else math.inf

    def adopt(self, worst_case: WorstCase) -> bool:
        """Makes it the best and the lead, if it passed the whole check and is no dearer."""
        if not (worst_case.has_passed and worst_case.design.cost <= self.cost * (1 + SAME_COST)):
            return False
        if worst_case is not self.best:
            self.best = self.lead = worst_case
            self._passed.append(worst_case)
            self.on_best(worst_case)
        return True

    def advance(self, worst_case: WorstCase) -> None:
        """Makes it the lead, and the best too if it may be."""
        self.lead = worst_case
        self.adopt(worst_case)

    def confirm(self) -> bool:
        """False if a point that was evaluated after its check refutes the best. The cheapest of the
        earlier designs that still stand then takes its place."""
        if not (self.best and self.counterexamples.refute(self.best)):
            return True
        self._passed = [one for one in self._passed if not self.counterexamples.refute(one)]
        self.best = min(self._passed[::-1], key=lambda one: one.design.cost, default=None)
        # The bounds came from searches for something cheaper than a design that is none.
        self.lead, self._bounds = self.best, []
        return False

    def support(self, cost: float, basis: str) -> None:
        """Records that a search has found nothing below this cost."""
        self._bounds.append(Bound(cost, basis))

    def bound(self, least_prices: float) -> Bound:
        """From the global search, or else a local solve. One that a design undercuts is refuted."""
        if not self.best:
            return Bound(math.nan, "none")
        for basis in ("model", "local") if self.cost > least_prices * (1 + SAME_COST) else ():
            least = min((one.cost for one in self._bounds if one.basis == basis), default=math.inf)
            if least_prices < least <= self.cost * (1 + SAME_COST):
                return Bound(self.cost if least > self.cost * (1 - SAME_COST) else least, basis)
        is_least = self.cost <= least_prices * (1 + SAME_COST)
        return Bound(self.cost if is_least else least_prices, "prices")
