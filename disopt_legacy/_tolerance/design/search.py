"""Outer approximation (Duran and Grossmann, 1986), with cuts that allow for curvature.

The surrogate proposes the best design that no cut excludes, and the response judges it. One that
fails gives a cut at the point where it failed. One that passes must be beaten by the next.
"""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ..._common.checks import Array
from ..problem.design import Design
from ..problem.limits import SIGNS
from ..problem.response import OutOfTimeError
from ..worst_case.check import Flags, WorstCase
from .local.exchange import LocalSolution, Points, solve_by_exchange
from .state.budget import Budget
from .state.context import INFEASIBLE, SOLVED, OutOfNodesError, SearchContext
from .state.goal import Demands, Goal
from .surrogate.model import Cuts, Surrogate
from .surrogate.tree import Tree

# A global search takes the curvature to be this many times what was seen. Empirical.
SAFETY_FACTOR = 2
# The core hands over its best proposal after this many nodes. Where nodes are slow it takes fewer,
# but always enough for one dive. Empirical.
_NODES_AT_ONCE, _DIVE_BY_CHOICE = 500, 3
# From timings: beyond so many variables, the work of a node grows as their square; and to fit the
# surrogate again takes as long as so many nodes.
_FEW_VARIABLES, _WORK_OF_PROPOSAL = 12, 50
# A local search looks this far in coordinates, or else to the next stock value. Empirical.
RADIUS, _CONTINUOUS_RADIUS = 0.5, 0.125
# Free tolerances are solved for once a proposal's margin is short by less than this. Empirical.
_NEAR_MISS = 0.01
_TASKS = {"cost": "least cost", "margin": "widest margin", "nearness": "nearest the start"}


class Search:
    """Improves on the incumbent, for one goal. If it is not `thorough`, a design that saves
    nothing gets only the first stages of the check."""

    def __init__(
        self, context: SearchContext, surrogate: Surrogate, goal: Goal, thorough: bool = True
    ) -> None:
        self._context, self._surrogate, self._space = context, surrogate, context.space
        self._goal, self._incumbent, self._thorough = goal, context.incumbent, thorough
        self._has_free_tolerance = not all(goal.domain.grades)
        self._continuous = goal.domain.moves & self._space.is_continuous
        self._is_partly_continuous = self._has_free_tolerance or bool(self._continuous.any())
        count = len(self._space.choices)
        variables = goal.domain.moves.sum() + sum(len(o) != 1 for o in goal.domain.grades)
        self._work_of_node = max(variables / _FEW_VARIABLES, 1) ** 2
        at_once = round(_NODES_AT_ONCE / max(count / _FEW_VARIABLES, 1) ** 2)
        self._nodes_at_once = max(at_once, _DIVE_BY_CHOICE * count)
        # Some stock was given up, although other continuous values might have done with it.
        self._has_passed_over = False

    @property
    def _demands(self) -> Demands:
        return self._goal.demands(self._context)

    def descend(self, centre: LocalSolution, budget: Budget) -> None:
        """Searches near `centre` on its tangent planes, and again near each better design."""
        space, first = self._space, self._surrogate.tangents
        radii = np.where(space.is_stocked, RADIUS, _CONTINUOUS_RADIUS)
        # Planes in continuous values are to be trusted only where they touch the best that the
        # stock can do, so each proposal is solved for.
        polishes = bool(self._continuous.any()) and self._goal.wants == "cost"
        forbidden: list[Array] = []
        while not (self._demands.is_impossible or budget.is_spent):
            before, design = self._incumbent.lead, centre.worst_case.design
            self._linearize(centre)
            domain = self._goal.domain.within(*space.neighbourhood(design, radii))
            tree = Tree(space, domain, design, np.eye(len(radii)), forbidden)
            self._run(tree, budget, partial(self._surrogate.planes, first=first), polishes)
            if (lead := self._incumbent.lead) is before or lead is None:
                return
            centre = LocalSolution(SOLVED, lead)
            # Continuous values move little, so their planes still hold.
            if space.is_stocked.any():
                first = self._surrogate.tangents

    def exhaust(self, centre: Design, safety_factor: float, budget: Budget) -> bool:
        """Searches all the domain. True if the surrogate has nothing better left."""
        if self._demands.is_impossible:
            return True
        tree = Tree(self._space, self._goal.domain, centre, self._surrogate.reshape(), [])
        self._run(tree, budget, partial(self._surrogate.cuts, safety_factor=safety_factor))
        is_covered = tree.has_every_value and not (tree.waiting or self._has_passed_over)
        return self._demands.is_impossible or is_covered

    def _run(
        self, tree: Tree, budget: Budget, cut: Callable[[Array], Cuts], polishes: bool = False
    ) -> None:
        context, cuts, margin_weight = self._context, None, 0.0
        while tree.waiting and not ((demands := self._demands).is_impossible or budget.is_spent):
            if time.monotonic() > context.response.deadline:
                raise OutOfTimeError
            cuts = cuts or cut(demands.floors)
            allowed = int(min(self._nodes_at_once, context.effort.max_nodes - context.nodes))
            design, nodes = tree.propose(cuts, self._goal, demands, allowed, margin_weight)
            context.nodes += nodes
            context.work += nodes * self._work_of_node + _WORK_OF_PROPOSAL * (design is not None)
            # A proposal that a higher limit would not have made could beat all that it does make.
            if nodes == allowed < self._nodes_at_once and tree.waiting:
                raise OutOfNodesError
            if design is None:
                continue
            if polishes:
                if not self._space.is_stocked.any():
                    design = Design(design.parts, tree.centre.values, design.grades)
                # A local solve is dear, so after each that fails a surer saving is preferred to a
                # larger one. The weight is the share of the cost that a unit of margin is worth.
                if self._polish(design, cuts, budget):
                    margin_weight /= 3
                else:
                    margin_weight = min(4 * margin_weight + 0.05, 100)
            if polishes or self._try(design, cuts, budget):
                tree.forbid()
            cuts = None

    def _try(self, design: Design, cuts: Cuts, budget: Budget) -> bool:
        """Takes it as the incumbent, or learns why not. True if its stock is done with."""
        context, counted, floors = self._context, self._goal.counted, self._demands.floors
        deviations = self._likely_worst(design, cuts)[0]
        rows = self._surrogate.sample(design, deviations)
        if not np.isfinite(rows).all():
            self._has_passed_over |= self._is_partly_continuous
            return True
        margins = context.limits.margins(SIGNS * rows[:, None])
        shortfalls = np.where(counted, floors - np.where(counted, margins, 0), -np.inf)
        worst = shortfalls.max(axis=(1, 2))
        if worst.max() > 0:
            chosen = np.argsort(-worst)[: min((worst > 0).sum(), 1 + self._continuous.sum())]
            owned = counted & ((shortfalls > 0) | (shortfalls == shortfalls.max(axis=0)))
            self._surrogate.linearize(design, deviations[chosen], owned[chosen])
        if self._has_free_tolerance and worst.max() < _NEAR_MISS:
            self._polish(design, cuts, budget)
            return True
        if worst.max() <= 0 and self._submit(context.check(design, self._thorough, floors)):
            return self._goal.wants != "margin" or not self._is_partly_continuous
        return not self._is_partly_continuous

    def _likely_worst(self, design: Design, cuts: Cuts, more: int = 0) -> Points:
        """The point of each limit's highest cut at this design, and those of `more` of the highest
        cuts of all."""
        space, counted = self._space, self._goal.counted
        if not len(cuts.levels):
            return design.nominal_deviation[None], counted[None]
        extents = np.hstack([space.extents(k, [grade]) for k, grade in enumerate(design.grades)])
        order = np.argsort(-cuts.heights(space.coordinates(design), extents), kind="stable")
        kinds = np.column_stack([cuts.limits, cuts.deviations])[order]
        distinct = np.sort(np.unique(kinds, axis=0, return_index=True)[1]) if more else order[:0]
        highest = order[np.append(np.unique(kinds[:, 0], return_index=True)[1], distinct[:more])]
        deviations = np.where(design.half_widths == 0, 0, cuts.deviations[highest])
        deviations, which = np.unique(deviations, axis=0, return_inverse=True)
        limits = np.zeros((len(deviations), counted.size), bool)
        limits[which.ravel(), cuts.limits[highest]] = True
        return deviations, limits.reshape(-1, *counted.shape)

    def _polish(self, design: Design, cuts: Cuts, budget: Budget) -> bool:
        """Solves for what is continuous, with the stock held. True if that beats the incumbent."""
        space, is_free = self._space, self._has_free_tolerance
        domain = self._goal.domain.holding_values(~self._continuous, space.coordinates(design))
        domain = domain.holding_grades(~space.has_free_tolerance, space.grades(design))
        goal = replace(self._goal, wants="cost" if is_free else "margin", domain=domain)
        known = self._likely_worst(design, cuts, 2 * len(space.choices))
        needed = None if is_free else self._demands.floors.max()
        solution = solve_by_exchange(self._context, goal, design, is_free, budget, known, needed)
        self._has_passed_over |= solution.status not in (SOLVED, INFEASIBLE)
        self._linearize(solution)
        return solution.worst_case.is_complete and self._submit(solution.worst_case)

    def _submit(self, worst_case: WorstCase) -> bool:
        """Takes it as the incumbent if it is better. If it misses a limit, a cut is added."""
        context, design, demands = self._context, worst_case.design, self._demands
        context.report(_TASKS[self._goal.wants], worst_case)
        if (missed := worst_case.margins < demands.floors).any():
            self._linearize_worst(worst_case, missed)
            return False
        self._surrogate.sample(design, worst_case.worst.deviations[self._goal.counted])
        if not worst_case.is_complete and design.cost < context.cost_to_beat < math.inf:
            # A saving must not be given up again for a wider margin.
            return self._submit(context.check(design, thorough=True))
        if design.cost > demands.max_cost or self._space.distance(design) > demands.max_distance:
            return False
        if self._goal.wants == "cost":
            return self._incumbent.adopt(worst_case)
        self._incumbent.advance(worst_case)
        return True

    def _linearize(self, solution: LocalSolution) -> None:
        if solution.active:
            self._surrogate.linearize(solution.worst_case.design, *solution.active)
        self._linearize_worst(solution.worst_case, self._goal.counted)

    def _linearize_worst(self, worst_case: WorstCase, limits: Flags) -> None:
        worst = worst_case.worst.deviations
        deviations = np.unique(worst[limits], axis=0)
        owned = (worst == deviations[:, None, None]).all(axis=3) & self._goal.counted
        self._surrogate.linearize(worst_case.design, deviations, owned)
