"""What one search is for, and what that asks of the next design."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from ...._common.checks import Array
from ...worst_case.check import Flags, WorstCase
from .context import SearchContext
from .incumbent import SAME_COST
from .space import Domain

# A margin within this share of the widest is wide enough. Empirical.
MARGIN_GAP = 0.02
# A smaller gain, in a margin or in the distance from the start, is none. Empirical.
_LEAST_GAIN = 1e-4
# These stand for no limit. The core's arithmetic needs them finite.
_ANY_COST, _ANY_DISTANCE, _ANY_MARGIN = 1e300, 1e6, -1e6


class Demands(NamedTuple):
    max_cost: float
    floors: Array  # on the margins, by side and output
    max_distance: float  # from the caller's start
    is_impossible: bool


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

    def demands(self, context: SearchContext) -> Demands:
        """What a design must do to replace the incumbent."""
        floors = np.where(self.counted, self.floors - context.limits.slack, -np.inf)
        max_cost, lead = min(self.max_cost * (1 + SAME_COST), _ANY_COST), context.incumbent.lead
        if self.wants == "cost" or lead is None:
            max_cost = min(context.cost_to_beat, _ANY_COST)
            return Demands(max_cost, floors, _ANY_DISTANCE, context.is_cost_least)
        if self.wants == "margin":
            margin = max(self.margin(lead), _ANY_MARGIN)
            margin += max(MARGIN_GAP * abs(margin), _LEAST_GAIN)
            floors = np.where(self.counted, margin, -np.inf)
            return Demands(max_cost, floors, _ANY_DISTANCE, margin > self.margin_cap)
        max_distance = context.space.distance(lead.design) - _LEAST_GAIN
        return Demands(max_cost, floors, max_distance, max_distance < 0)
