"""The loop that spends responses: the surrogate proposes, the response judges, a cut is added."""

import math
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ..._common.checks import Array
from ..problem.design import Design
from ..problem.limits import SIGNS
from ..problem.response import OutOfTimeError
from ..worst_case.check import Flags, WorstCase
from .local.exchange import LocalSolution, solve_by_exchange
from .state.budget import Budget
from .state.context import INFEASIBLE, SAME_COST, SOLVED, OutOfNodesError, SearchContext
from .state.goal import Goal
from .surrogate.model import Cuts, Surrogate
from .surrogate.tree import Tree

# The core hands over its best proposal after this many nodes. Where nodes are slow it takes fewer,
# but always enough for one dive.
_NODES_AT_ONCE, _DIVE_BY_CHOICE = 500, 3
# Beyond this many variables in its linear program, the work of a node grows as their square.
_FEW_VARIABLES = 12
# To fit the surrogate again takes about as long as this many nodes.
_WORK_OF_PROPOSAL = 50
# A descent looks this far from its centre, in coordinates, and always as far as the next value in
# stock. It has no need to look far for what is continuous, since a local solve follows.
RADIUS = 0.5
_CONTINUOUS_RADIUS = 0.125
# After this many proposals with the same stock, a local solve settles what is continuous.
_TRIES = 8
# Free tolerances are solved for once a proposal misses by no more than this.
_NEAR_MISS = 0.01
_TASKS = {"cost": "least cost", "margin": "widest margin", "nearness": "nearest the start"}


class Search:
    """Improves on `incumbent`, for one goal.

    For the cost, an incumbent has passed the whole check. For the other goals it has passed only
    the first stages, unless the search is `thorough`.
    """

    def __init__(
        self,
        context: SearchContext,
        surrogate: Surrogate,
        goal: Goal,
        incumbent: WorstCase | None,
        thorough: bool = False,
    ) -> None:
        self._context, self._surrogate, self._space = context, surrogate, context.space
        self.goal, self.incumbent = goal, incumbent
        self._thorough = thorough or goal.wants == "cost"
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
    def is_finished(self) -> bool:
        return self.goal.demands(self._context, self.incumbent).is_impossible

    @property
    def _floors(self) -> Array:
        return self.goal.demands(self._context, self.incumbent).floors

    def descend(self, centre: LocalSolution, budget: Budget) -> None:
        """Searches near `centre` on its tangent planes, and again near each better design."""
        space, first = self._space, self._surrogate.tangents
        radii = np.where(space.is_stocked, RADIUS, _CONTINUOUS_RADIUS)
        # Planes in continuous values are to be trusted only where they touch the best that the
        # stock can do, so each proposal is solved for.
        polishes = bool(self._continuous.any()) and self.goal.wants == "cost"
        forbidden: list[Array] = []
        while not (self.is_finished or budget.is_spent):
            before, design = self.incumbent, centre.worst_case.design
            self._linearize(centre)
            domain = self.goal.domain.within(*space.neighbourhood(design, radii))
            tree = Tree(space, domain, design, np.eye(len(radii)), forbidden)
            self._run(tree, budget, partial(self._surrogate.planes, first=first), polishes)
            if self.incumbent is before or self.incumbent is None:
                return
            centre = LocalSolution(centre.status, self.incumbent)
            # Continuous values move little, so their planes still hold.
            if space.is_stocked.any():
                first = self._surrogate.tangents

    def exhaust(self, centre: Design, safety_factor: float, budget: Budget) -> bool:
        """Searches all the domain. True if the surrogate has nothing better left."""
        if self.is_finished:
            return True
        tree = Tree(self._space, self.goal.domain, centre, self._surrogate.reshape(), [])
        self._has_passed_over = False
        self._run(tree, budget, partial(self._surrogate.cuts, safety_factor=safety_factor))
        is_covered = tree.has_every_value and not (tree.waiting or self._has_passed_over)
        return self.is_finished or is_covered

    def _run(
        self, tree: Tree, budget: Budget, cut: Callable[[Array], Cuts], polishes: bool = False
    ) -> None:
        context, tries, cuts = self._context, Counter[bytes](), None
        wariness = 0.0
        while tree.waiting and not (self.is_finished or budget.is_spent):
            if time.monotonic() > context.response.deadline:
                raise OutOfTimeError
            demands = self.goal.demands(context, self.incumbent)
            cuts = cuts or cut(demands.floors)
            allowed = int(min(self._nodes_at_once, context.effort.max_nodes - context.nodes))
            design, nodes = tree.propose(cuts, self.goal, demands, allowed, wariness)
            context.nodes += nodes
            context.work += nodes * self._work_of_node + _WORK_OF_PROPOSAL * (design is not None)
            # A proposal that a higher limit would not have made could beat all that it does make.
            if nodes == allowed < self._nodes_at_once and tree.waiting:
                raise OutOfNodesError
            if design is None:
                continue
            tries[tree.assignment] += 1
            if polishes:
                if not self._space.is_stocked.any():
                    design = Design(design.parts, tree.centre.values, design.grades)
                before = self.incumbent
                self._polish(design, cuts, budget)
                wariness = _warier(wariness, has_failed=self.incumbent is before)
                tree.forbid()
            elif self._try(design, cuts, budget, is_last=tries[tree.assignment] >= _TRIES):
                tree.forbid()
            cuts = None

    def _try(self, design: Design, cuts: Cuts, budget: Budget, is_last: bool) -> bool:
        """Takes it as the incumbent, or learns why not. True if its stock is done with."""
        context, counted, floors = self._context, self.goal.counted, self._floors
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
        elif not self._has_free_tolerance and self.submit(
            context.check(design, self._thorough, floors)
        ):
            return self.goal.wants != "margin" or not self._is_partly_continuous
        if not self._is_partly_continuous:
            return True
        if is_last or (self._has_free_tolerance and worst.max() < _NEAR_MISS):
            self._polish(design, cuts, budget)
            return True
        return False

    def _likely_worst(self, design: Design, cuts: Cuts, more: int = 0) -> tuple[Array, Flags]:
        """The deviation of each limit's highest cut at this design, and those of `more` of the
        highest cuts of all. Also the limits that each deviation is for."""
        space, counted = self._space, self.goal.counted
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

    def _polish(self, design: Design, cuts: Cuts, budget: Budget) -> None:
        """Solves for what is continuous, on the true response, with the rest of `design` held."""
        context, space, floors = self._context, self._space, self._floors
        domain = self.goal.domain.holding_values(~self._continuous, space.coordinates(design))
        domain = domain.holding_grades(
            np.array([bool(o) for o in domain.grades]), space.grades(design)
        )
        goal = replace(
            self.goal, wants="cost" if self._has_free_tolerance else "margin", domain=domain
        )
        solution = solve_by_exchange(
            *(context, goal, design),
            exact=self._has_free_tolerance,
            known=self._likely_worst(design, cuts, 2 * len(space.choices)),
            needed=floors.max(),
            must_pass=self._thorough,
            budget=budget,
        )
        self._has_passed_over |= solution.status not in (SOLVED, INFEASIBLE)
        self._linearize(solution)
        if solution.worst_case.is_complete or (not self._thorough and solution.is_checked):
            self.submit(solution.worst_case)

    def submit(self, worst_case: WorstCase) -> bool:
        """Takes it as the incumbent if it is better. If it misses a limit, a cut is added."""
        context, design = self._context, worst_case.design
        demands = self.goal.demands(context, self.incumbent)
        context.report(_TASKS[self.goal.wants], worst_case)
        if (missed := worst_case.margins < demands.floors).any():
            self._linearize_worst(worst_case, missed)
            return False
        self._surrogate.sample(design, worst_case.worst.deviations[self.goal.counted])
        if not worst_case.is_complete and design.cost < context.cost * (1 - SAME_COST) < math.inf:
            # A saving must not be given up again for a wider margin.
            return self.submit(context.check(design, thorough=True))
        if design.cost > demands.max_cost or self._space.distance(design) > demands.max_distance:
            return False
        if not context.adopt(worst_case) and self.goal.wants == "cost":
            return False
        self.incumbent = worst_case
        return True

    def _linearize(self, solution: LocalSolution) -> None:
        if solution.active:
            self._surrogate.linearize(solution.worst_case.design, *solution.active)
        if solution.is_checked:
            self._linearize_worst(solution.worst_case, self.goal.counted)

    def _linearize_worst(self, worst_case: WorstCase, limits: Flags) -> None:
        worst = worst_case.worst.deviations
        deviations = np.unique(worst[limits], axis=0)
        owned = (worst == deviations[:, None, None]).all(axis=3) & self.goal.counted
        self._surrogate.linearize(worst_case.design, deviations, owned)


def _warier(wariness: float, has_failed: bool) -> float:
    """The share of the cost that a unit of margin is worth, in choosing the next proposal.

    A local solve is dear, so after each that fails a surer saving is preferred to a larger one.
    """
    return min(4 * wariness + 0.05, 100) if has_failed else wariness / 3
