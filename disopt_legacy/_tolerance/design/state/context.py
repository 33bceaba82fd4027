"""What every stage of a design shares: the problem, the effort spent, and the incumbent."""

import math
from dataclasses import dataclass
from typing import Any

from ...problem.design import Design
from ...problem.limits import Limits
from ...problem.response import Response
from ...worst_case.check import WorstCase
from .counterexamples import Counterexamples
from .incumbent import SAME_COST, Incumbent
from .slopes import Slopes
from .space import Space

SOLVED, UNVERIFIED, OUT_OF_STEPS, INFEASIBLE, AT_LIMIT, NOT_FINITE = 1, 2, 3, 4, 6, 8
# The accuracy of a cost where a tolerance is free. It is just above that of the tree's ladder.
_FREE_TOLERANCE_GAP = 3e-4


class OutOfNodesError(Exception):
    pass


@dataclass(frozen=True)
class Effort:
    """The caller's options, checked."""

    algorithm: int
    max_nodes: float
    starts: int  # 0 leaves it to the method
    relative_gap: float
    all_vertices: int
    centre: bool
    disp: int


class SearchContext:
    def __init__(self, space: Space, response: Response, limits: Limits, effort: Effort) -> None:
        self.space, self.response, self.limits, self.effort = space, response, limits, effort
        self.slopes = Slopes(response, space)
        self.incumbent = Incumbent(Counterexamples(limits, self.slopes, len(space.parts)))
        response.on_outputs = self.incumbent.counterexamples.take
        self.nodes = 0
        self.work = 0.0  # the time spent on the surrogate, counted in the nodes of a small design
        self._checking = 0  # the responses that went into whole checks
        # A saving of this share of the cost is not searched for.
        free_gap = _FREE_TOLERANCE_GAP * bool(space.has_free_tolerance.any())
        self.cost_gap = max(effort.relative_gap, free_gap)

    @property
    def charged(self) -> int:
        return self.response.count - self._checking

    @property
    def cost_to_beat(self) -> float:
        best = self.incumbent.best
        return best.design.cost * (1 - max(self.cost_gap, 2 * SAME_COST)) if best else math.inf

    @property
    def is_cost_least(self) -> bool:
        return self.cost_to_beat < self.space.least_conceivable_cost or self.cost_to_beat == 0

    def check(self, design: Design, thorough: bool, floor: Any = -math.inf) -> WorstCase:
        """It ends early once a margin is below `floor`."""
        most, noise = self.effort.all_vertices, self.slopes.noise
        worst_case = WorstCase(design, self.response, self.limits, most, noise)
        before = self.response.count
        for _ in worst_case.stages(thorough):
            if worst_case.fault or (worst_case.margins < floor).any():
                break
        self._checking += (self.response.count - before) * worst_case.is_complete
        if worst_case.has_passed:
            self.incumbent.counterexamples.challenge(worst_case)
        return worst_case

    def report(self, task: str, worst_case: WorstCase) -> None:
        if self.effort.disp:
            print(
                f"{task}: cost {worst_case.design.cost:.6g}, "
                f"least margin {worst_case.margins.min():.3g}; "
                f"{self.nodes} nodes, {self.response.count} responses",
                flush=True,
            )
