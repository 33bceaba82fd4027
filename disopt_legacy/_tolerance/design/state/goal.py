"""What one search is for, and what that asks of the next design."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from ...._common.checks import Array
from ...worst_case.check import Flags, WorstCase
from .context import SAME_COST, SearchContext
from .space import Domain

# A margin within this share of the widest is wide enough.
MARGIN_GAP = 0.02
# A smaller gain, in a margin or in the distance from the start, is none.
_LEAST_GAIN = 1e-4
# These stand for no limit. The core's arithmetic needs them finite.
_ANY_COST, _ANY_DISTANCE, _ANY_MARGIN = 1e300, 1e6, -1e6


class Demands(NamedTuple):
    max_cost: float
    floors: Array  # on the margins, by side and output
    max_distance: float  # the most distance from the caller's start
    is_impossible: bool = False


@dataclass(frozen=True)
class Goal:
    """The least cost, the widest least margin, or the least distance from the caller's start."""

    wants: Literal["cost", "margin", "nearness"]
    domain: Domain
    counted: Flags  # the limits that count, by side and output
    margin_cap: float = 1  # a wider margin is worth no more
    max_cost: float = math.inf
    floors: Array | float = 0

    def margin(self, worst_case: WorstCase) -> float:
        return min(float(worst_case.margins[self.counted].min()), self.margin_cap)

    def demands(self, context: SearchContext, incumbent: WorstCase | None) -> Demands:
        """What a design must do to replace the incumbent."""
        floors = np.where(self.counted, self.floors - context.limits.slack, -np.inf)
        demands = Demands(min(self.max_cost * (1 + SAME_COST), _ANY_COST), floors, _ANY_DISTANCE)
        if incumbent is None:
            return demands
        if self.wants == "cost":
            max_cost = incumbent.design.cost * (1 - max(context.cost_gap, 2 * SAME_COST))
            least = context.space.least_conceivable_cost
            return demands._replace(
                max_cost=max_cost, is_impossible=max_cost < least or max_cost == 0
            )
        if self.wants == "margin":
            margin = max(self.margin(incumbent), _ANY_MARGIN)
            margin += max(MARGIN_GAP * abs(margin), _LEAST_GAIN)
            floors = np.where(self.counted, margin, -np.inf)
            return demands._replace(floors=floors, is_impossible=margin > self.margin_cap)
        max_distance = context.space.distance(incumbent.design) - _LEAST_GAIN
        return demands._replace(max_distance=max_distance, is_impossible=max_distance < 0)
