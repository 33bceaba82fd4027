"""What every stage of a design shares: the response, the limits on effort, and the best so far."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...._common.checks import Array
from ...problem.design import Design
from ...problem.limits import Limits
from ...problem.response import Response
from ...worst_case.check import WorstCase
from .counterexamples import Counterexamples
from .slopes import Slopes
from .space import Space

SOLVED, UNVERIFIED, OUT_OF_STEPS, INFEASIBLE, NO_STOCK, AT_LIMIT, NOT_FINITE = 1, 2, 3, 4, 5, 6, 8
# Two sums of prices that differ by less than this share are one cost.
SAME_COST = 1e-9
# The accuracy of a cost on the surrogate, where a tolerance is free.
_FREE_TOLERANCE_GAP = 3e-4
# Where a response fails at scattered points, each new design would only dodge the known ones.
_MOST_REFUTED = 10


class OutOfNodesError(Exception):
    pass


class ErraticError(Exception):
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
        self.counterexamples = Counterexamples(limits, self.slopes, len(space.parts))
        response.on_outputs = self.counterexamples.take
        self.best: WorstCase | None = None  # of those that passed the whole check
        self._adopted: list[WorstCase] = []
        self.on_best: Callable[[WorstCase], Any] = lambda _: None
        self.nearest: WorstCase | None = None  # of those that had it all, and failed
        self.nodes = 0
        self.work = 0.0  # the time spent on the surrogate, counted in the nodes of a small design
        self.checking = 0  # the responses that went into whole checks
        self.blocking = np.zeros_like(limits.given)  # the limits that held the last local solve
        # The evidence for a bound: the costs that local solves reached with stock as ranges, and
        # the cost below which a search of all the stock found nothing.
        self.relaxed_costs: list[float] = []
        self.exhausted_at = math.nan
        # A saving of this share of the cost is not searched for.
        self.cost_gap = max(
            effort.relative_gap, _FREE_TOLERANCE_GAP * bool(space.has_free_tolerance.any())
        )

    @property
    def cost(self) -> float:
        return self.best.design.cost if self.best else math.inf

    @property
    def relative_noise(self) -> Array:
        """The noise of each output's margins."""
        return self.slopes.noise / self.limits.scale

    def glance(self, design: Design) -> WorstCase:
        """With only the nominal response."""
        noise = self.slopes.noise
        return WorstCase(design, self.response, self.limits, self.effort.all_vertices, noise)

    def check(self, design: Design, thorough: bool, floor: Any = -math.inf) -> WorstCase:
        """It ends early once a margin is below `floor`."""
        worst_case = self.glance(design)
        before = self.response.count
        for _ in worst_case.stages(thorough):
            if worst_case.fault or (worst_case.margins < floor).any():
                break
        self.checking += (self.response.count - before) * worst_case.is_complete
        has_passed = worst_case.is_complete and worst_case.meets_limits
        is_refuted = has_passed and self.counterexamples.refute(worst_case)
        if is_refuted and self.counterexamples.refuted > _MOST_REFUTED:
            raise ErraticError
        is_nearer = not self.nearest or worst_case.margins.min() > self.nearest.margins.min()
        if is_nearer and worst_case.is_complete and not worst_case.meets_limits:
            self.nearest = worst_case
        return worst_case

    def measure_noise_again(self, design: Design) -> None:
        """Rounding goes with the size of an output, which may have been far off at the start."""
        if self.slopes.is_noisy:
            self.slopes.measure_noise(design.values, self.limits.scale)

    def adopt(self, worst_case: WorstCase) -> bool:
        """Makes it the best, if it passed the whole check and is no dearer."""
        passed = worst_case.is_complete and worst_case.meets_limits
        if not (passed and worst_case.design.cost <= self.cost * (1 + SAME_COST)):
            return False
        if worst_case is not self.best:
            self.best = worst_case
            self._adopted.append(worst_case)
            self.on_best(worst_case)
        return True

    def confirm_best(self) -> bool:
        """False if a point that was evaluated after its check refutes it. The cheapest of the
        earlier designs that still stand is then the best."""
        if not (self.best and self.counterexamples.refute(self.best)):
            return True
        self._adopted = [one for one in self._adopted if not self.counterexamples.refute(one)]
        self.best = min(self._adopted[::-1], key=lambda one: one.design.cost, default=None)
        # These bounds were found by searches for something cheaper than a design that is none.
        self.relaxed_costs, self.exhausted_at = [], math.nan
        return False

    def report(self, task: str, worst_case: WorstCase) -> None:
        if self.effort.disp:
            print(
                f"{task}: cost {worst_case.design.cost:.6g}, "
                f"least margin {worst_case.margins.min():.3g}; "
                f"{self.nodes} nodes, {self.response.count} responses",
                flush=True,
            )
