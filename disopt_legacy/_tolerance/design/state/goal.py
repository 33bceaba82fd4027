"""What one search is for, and what that asks of the next design."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from ...._common.checks import Array
from ...worst_case.inspection import Flags, Inspection
from .space import Freedom
from .trials import SAME_COST, Trials

# A margin within this share of the widest is wide enough.
MARGIN_GAP = 0.02
# A smaller gain, in a margin or in the distance from the start, is none.
_LEAST_GAIN = 1e-4
# These stand for no limit. The core's arithmetic needs them finite.
_ANY_COST, _ANY_DISTANCE, _ANY_MARGIN = 1e300, 1e6, -1e6


class Demands(NamedTuple):
    budget: float
    floors: Array  # on the margins, by side and output
    reach: float  # the most distance from the caller's start
    is_impossible: bool = False


@dataclass(frozen=True)
class Goal:
    """The least cost, the widest least margin, or the least distance from the caller's start."""

    wants: Literal["cost", "margin", "nearness"]
    freedom: Freedom
    counted: Flags  # the limits that count, by side and output
    ample: float = 1  # a wider margin is worth no more
    budget: float = math.inf
    floors: Array | float = 0

    def margin(self, inspection: Inspection) -> float:
        return min(float(inspection.margins[self.counted].min()), self.ample)

    def demands(self, trials: Trials, incumbent: Inspection | None) -> Demands:
        """What a design must do to replace the incumbent."""
        floors = np.where(self.counted, self.floors - trials.limits.slack, -np.inf)
        demands = Demands(min(self.budget * (1 + SAME_COST), _ANY_COST), floors, _ANY_DISTANCE)
        if incumbent is None:
            return demands
        if self.wants == "cost":
            budget = incumbent.design.cost * (1 - max(trials.cost_gap, 2 * SAME_COST))
            least = trials.space.least_conceivable_cost
            return demands._replace(budget=budget, is_impossible=budget < least or budget == 0)
        if self.wants == "margin":
            margin = max(self.margin(incumbent), _ANY_MARGIN)
            margin += max(MARGIN_GAP * abs(margin), _LEAST_GAIN)
            floors = np.where(self.counted, margin, -np.inf)
            return demands._replace(floors=floors, is_impossible=margin > self.ample)
        reach = trials.space.distance(incumbent.design) - _LEAST_GAIN
        return demands._replace(reach=reach, is_impossible=reach < 0)
