"""Reaches one goal: solves on a few places, looks for worse ones, adds them and solves again."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .inspection import Inspection
from .limits import SIGNS, Limits
from .parts import Choices, Design
from .response import Response
from .slopes import Slopes
from .subproblem import STOPPED, Goal, Subproblem
from .working_set import WorkingSet

SOLVED, UNVERIFIED, OUT_OF_STEPS, INFEASIBLE, NO_STOCK, AT_LIMIT, NOT_FINITE = 1, 2, 3, 4, 5, 6, 8
_MOST_ROUNDS = 300
_ROUGH = 0.02


@dataclass
class Effort:
    """The caller's options, checked."""

    algorithm: int
    max_nodes: int
    starts: int | None
    relative_gap: float
    all_vertices: int
    disp: int


class Settled(NamedTuple):
    status: int
    inspection: Inspection


class Exchange:
    def __init__(
        self, parts: Sequence[Choices], response: Response, limits: Limits, effort: Effort
    ) -> None:
        self.parts, self.response, self.limits, self.effort = parts, response, limits, effort
        self.slopes = Slopes(response, parts)
        self.working = WorkingSet(limits)
        self.best: Inspection | None = None  # of those that passed the whole check
        self.latest: Inspection | None = None
        self.blocking = np.zeros_like(limits.given)  # in the last solve
        self.nodes = 0
        self.nonconvex = False  # a sign of it, and no proof: some slopes are old
        self._slowest_check = 0.0

    def prices(self, design: Design) -> list[float]:
        pairs = zip(self.parts, design.tolerances.tolist(), strict=True)
        return [part.offer_within(tolerance).price for part, tolerance in pairs]

    def cost(self, design: Design) -> float:
        return math.fsum(self.prices(design))

    def on_stock(self, design: Design) -> Design:
        """With the nearest values, and tolerances that are no wider."""
        values = map(Choices.nearest_value, self.parts, design.values.tolist())
        offers = map(Choices.offer_within, self.parts, design.tolerances.tolist())
        tolerances = np.array([offer.tolerance for offer in offers])
        return Design(np.array(list(values)), tolerances, design.absolute)

    def inspect(self, design: Design, thorough: bool, floor: Any = -math.inf) -> Inspection:
        """It ends early once a margin is below `floor`."""
        began = time.monotonic()
        inspection = Inspection(design, self.response, self.limits, self.effort.all_vertices)
        for _ in inspection.stages(thorough):
            if inspection.fault:
                raise ValueError(inspection.fault)
            if (inspection.margins < floor).any():
                break
        self._slowest_check = max(self._slowest_check, time.monotonic() - began)
        if thorough:
            self.latest = inspection
        if inspection.is_complete and inspection.meets_limits and self._is_better(inspection):
            self.best = inspection
        return inspection

    def _is_better(self, new: Inspection) -> bool:
        if self.best is None:
            return True
        cost, best_cost = self.cost(new.design), self.cost(self.best.design)
        if abs(cost - best_cost) > 1e-12 * best_cost:
            return cost < best_cost
        ours, theirs = (np.sort(i.margins[self.limits.given]) for i in (new, self.best))
        differs = np.abs(ours - theirs) > 1e-9
        return bool(differs.any() and (ours > theirs)[differs][0])

    def settle(
        self, task: str, goal: Goal, design: Design, starts: int | None, nodes: float = math.inf
    ) -> Settled:
        counted = self.limits.given if goal.limits is None else goal.limits
        last_node = self.nodes + min(nodes, self.effort.max_nodes - self.nodes)
        # With a free tolerance, staying clear of rounding loses next to nothing.
        reserve = 1e-8 * (goal.margin is None and not all(part.offers for part in goal.parts))
        roughness = _ROUGH
        for _ in range(_MOST_ROUNDS):
            problem = Subproblem(
                goal, design, self.working, self.response, self.slopes, self.limits
            )
            if problem.is_discrete and self.nodes >= last_node and self.latest:
                return Settled(AT_LIMIT, self.latest)
            if problem.is_discrete or starts != 1 or self.effort.algorithm != 6:
                roughness = 0
            options = self._options(starts, last_node, goal)
            design, result = problem.solve(reserve, roughness, **options)
            self.nodes += result.nodes
            self.nonconvex |= result.nonconvex
            self.blocking = problem.blocking(result)
            if result.status == NOT_FINITE and self.response.last_fault:
                raise ValueError(self.response.last_fault)
            if not goal.relaxed:
                design = self.on_stock(design)
            floor = np.where(counted, self._floor(goal, -result.fun), -np.inf)
            if result.status == STOPPED:
                # Until the worst places are known, more accuracy would be thrown away.
                floor -= result.maxcv + 1e-4
                inspection = self.inspect(design, False, floor)
                self._report(task, inspection, goal)
                if not self.working.add(inspection, floor):
                    roughness = roughness / 30 if roughness == _ROUGH else 0
                continue
            inspection = self.inspect(design, not goal.relaxed, floor)
            self._report(task, inspection, goal)
            missed = inspection.margins < floor
            has_point = result.maxcv <= 1e-4 and (len(result.solutions) or not problem.is_discrete)
            if result.status == AT_LIMIT or not (missed.any() and has_point):
                return Settled(result.status, inspection)
            news = self.working.add(inspection, floor)
            # Noise, or a peak inside the box, would be chased for ever by ever smaller steps.
            shortfalls = np.where(missed, floor - inspection.margins, 0)
            slight = (shortfalls < 1e-6 + 8 * self.slopes.noise / self.limits.scale).all()
            if not news or (slight and problem.has_continuous):
                if not (slight or result.success):
                    return Settled(result.status, inspection)
                reserve += 2 * shortfalls.max()
        return Settled(OUT_OF_STEPS, inspection)

    def _floor(self, goal: Goal, promised: float) -> Any:
        """The margins below which the solver has been misled."""
        if goal.margin is None:
            return -1e-4 if goal.relaxed else -self.limits.slack
        doubt = 1e-6 * max(1, abs(promised)) + 4 * self.slopes.noise / self.limits.scale
        floor = promised - doubt
        return np.maximum(floor, -self.limits.slack) if promised >= -1e-9 else floor

    def _options(self, starts: int | None, last_node: float, goal: Goal) -> dict[str, Any]:
        effort = self.effort
        options: dict[str, Any] = {"algorithm": effort.algorithm, "starts": starts}
        options["max_nodes"] = max(int(last_node - self.nodes), 1)
        options["disp"] = max(effort.disp - 1, 0)
        if effort.algorithm == 6:
            options["feasibility_tolerance"] = 1e-9
        if goal.margin is None:
            options["relative_gap"] = effort.relative_gap
        else:
            options["absolute_gap"] = 1e-7
        if (left := self.response.deadline - time.monotonic()) < math.inf:
            # What the solver finds is of no use unless there is time to check it.
            options["time_limit"] = max(left - 4 * self._slowest_check - left / 20, left / 3, 1e-6)
        return options

    def salvage(self, design: Design) -> None:
        """Tightens the tolerances of a design that a limit left unfinished, until it passes."""
        for _ in range(4):
            design = self.on_stock(design)
            if self.best and self.cost(design) >= self.cost(self.best.design):
                return
            inspection = self.inspect(design, True, -self.limits.slack)
            nominal = self.limits.margins(SIGNS * inspection.nominal)
            if inspection.meets_limits or (nominal <= 0).any():
                return
            missed = inspection.margins < 0
            share = (nominal[missed] / (nominal[missed] - inspection.margins[missed])).min()
            design = design._replace(tolerances=0.97 * share * design.tolerances)

    def _report(self, task: str, inspection: Inspection, goal: Goal) -> None:
        if self.effort.disp:
            cost = "" if goal.relaxed else f"cost {self.cost(inspection.design):.6g}, "
            print(
                f"{task}: {cost}least margin {inspection.margins.min():.3g}; "
                f"{len(self.working.entries)} points of the box, {self.nodes} nodes, "
                f"{self.response.count} responses",
                flush=True,
            )
