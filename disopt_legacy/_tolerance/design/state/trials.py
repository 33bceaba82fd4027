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
from ...worst_case.inspection import Inspection
from .counterexamples import Counterexamples
from .slopes import Slopes
from .space import Space

SOLVED, UNVERIFIED, OUT_OF_STEPS, INFEASIBLE, NO_STOCK, AT_LIMIT, NOT_FINITE = 1, 2, 3, 4, 5, 6, 8
# Two sums of prices that differ by less than this share are one cost.
SAME_COST = 1e-9
# The accuracy of a cost on the model, where a tolerance is free.
_GRADED_GAP = 3e-4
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


class Trials:
    def __init__(self, space: Space, response: Response, limits: Limits, effort: Effort) -> None:
        self.space, self.response, self.limits, self.effort = space, response, limits, effort
        self.slopes = Slopes(response, space)
        self.counterexamples = Counterexamples(limits, self.slopes, len(space.parts))
        response.on_outputs = self.counterexamples.take
        self.best: Inspection | None = None  # of those that passed the whole check
        self._adopted: list[Inspection] = []
        self.on_best: Callable[[Inspection], Any] = lambda _: None
        self.nearest: Inspection | None = None  # of those that had it all, and failed
        self.nodes = 0
        self.work = 0.0  # the time spent on the model, counted in the nodes of a small design
        self.checking = 0  # the responses that went into whole checks
        self.blocking = np.zeros_like(limits.given)  # the limits that held the last local solve
        # The evidence for a bound: the costs that local solves reached with stock as ranges, and
        # the cost below which a search of all the stock found nothing.
        self.relaxed_costs: list[float] = []
        self.exhausted_at = math.nan
        # A saving of this share of the cost is not searched for.
        self.cost_gap = max(effort.relative_gap, _GRADED_GAP * bool(space.is_graded.any()))

    @property
    def cost(self) -> float:
        return self.best.design.cost if self.best else math.inf

    @property
    def blur(self) -> Array:
        """The noise of each output's margins."""
        return self.slopes.noise / self.limits.scale

    def glance(self, design: Design) -> Inspection:
        """With only the nominal response."""
        noise = self.slopes.noise
        return Inspection(design, self.response, self.limits, self.effort.all_vertices, noise)

    def inspect(self, design: Design, thorough: bool, floor: Any = -math.inf) -> Inspection:
        """It ends early once a margin is below `floor`."""
        inspection = self.glance(design)
        before = self.response.count
        for _ in inspection.stages(thorough):
            if inspection.fault or (inspection.margins < floor).any():
                break
        self.checking += (self.response.count - before) * inspection.is_complete
        has_passed = inspection.is_complete and inspection.meets_limits
        is_refuted = has_passed and self.counterexamples.refute(inspection)
        if is_refuted and self.counterexamples.refuted > _MOST_REFUTED:
            raise ErraticError
        is_nearer = not self.nearest or inspection.margins.min() > self.nearest.margins.min()
        if is_nearer and inspection.is_complete and not inspection.meets_limits:
            self.nearest = inspection
        return inspection

    def measure_noise_again(self, design: Design) -> None:
        """Rounding goes with the size of an output, which may have been far off at the start."""
        if self.slopes.is_noisy:
            self.slopes.measure_noise(design.values, self.limits.scale)

    def adopt(self, inspection: Inspection) -> bool:
        """Makes it the best, if it passed the whole check and is no dearer."""
        passed = inspection.is_complete and inspection.meets_limits
        if not (passed and inspection.design.cost <= self.cost * (1 + SAME_COST)):
            return False
        if inspection is not self.best:
            self.best = inspection
            self._adopted.append(inspection)
            self.on_best(inspection)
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

    def report(self, task: str, inspection: Inspection) -> None:
        if self.effort.disp:
            print(
                f"{task}: cost {inspection.design.cost:.6g}, "
                f"least margin {inspection.margins.min():.3g}; "
                f"{self.nodes} nodes, {self.response.count} responses",
                flush=True,
            )
