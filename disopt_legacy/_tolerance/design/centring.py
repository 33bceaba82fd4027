"""Among designs of the least cost: the widest margins, and then the values nearest the start."""

import numpy as np

from ..worst_case.check import Flags, WorstCase
from .least_cost import CAUTIOUS
from .local.exchange import LocalSolution, solve_by_exchange
from .search import Search
from .state.budget import Budget, for_local_solve
from .state.context import SOLVED, SearchContext
from .state.goal import MARGIN_GAP, Goal
from .state.space import Domain
from .surrogate.model import Surrogate

# For each goal: its nodes, and its share of the responses so far, of which it counts at least 1000.
_EFFORTS = {"margin": (10_000, 1 / 2), "nearness": (4000, 1 / 4)}
_FEWEST_RESPONSES = 1000
# Margins this close are tied for the least.
_TIE = 1e-5
# A part is moved by this share of its scale, to see which outputs depend on it.
_NUDGE = 0.02


class Centring:
    """Unless it is `thorough`, the designs on the way get only the first stages of the check."""

    def __init__(
        self, context: SearchContext, surrogate: Surrogate, best: WorstCase, thorough: bool
    ) -> None:
        self._context, self._surrogate, self._space = context, surrogate, context.space
        self._incumbent, self._thorough = best, thorough
        given = context.limits.given
        self._floors = np.where(given, best.margins[given].min().clip(0, 1), 0)
        self.is_finished = True

    def run(self) -> WorstCase:
        """The design has had the whole check, and may have failed it."""
        context, space = self._context, self._space
        if context.effort.centre:
            self._widen_margins()
        if space.is_stocked.any():
            floors, cost = self._floors * (1 - MARGIN_GAP / 2), self._incumbent.design.cost
            self._improve(Goal("nearness", self._domain(), context.limits.given, 1, cost, floors))
        found = self._incumbent
        return found if found.is_complete else context.check(found.design, True)

    def _domain(self) -> Domain:
        """A tolerance that was free stays as it is."""
        space, design = self._space, self._incumbent.design
        return space.around(design).holding_grades(space.has_free_tolerance, space.grades(design))

    def _widen_margins(self) -> None:
        """The least; then the next, with the parts that the first does not depend on."""
        space, counted, movable = self._space, self._context.limits.given, self._space.whole.moves
        # A free tolerance has used up the least margin already.
        grades = zip(space.choices, space.grades(self._incumbent.design), strict=True)
        if not any(not part.grades and grade.tolerance < part.widest for part, grade in grades):
            self._widen(self._domain(), counted)
        while movable.any():
            margins, design = self._incumbent.margins, self._incumbent.design
            acts = self._influence(self._incumbent)
            tightest = counted & (margins <= margins[counted].min() + _TIE)
            if (tightest & self._context.blocking).any():
                tightest &= self._context.blocking
            movable = movable & ~acts[tightest.any(axis=0)].any(axis=0)
            counted = counted & ~tightest & acts[:, movable].any(axis=1)
            if not counted.any():
                break
            domain = self._domain().holding_grades(True, space.grades(design))
            self._widen(domain.holding_values(~movable, space.coordinates(design)), counted)

    def _widen(self, domain: Domain, counted: Flags) -> None:
        goal = Goal("margin", domain, counted, max_cost=self._incumbent.design.cost)
        self._widen_continuously(goal)
        if (domain.moves & self._space.is_stocked).any() or domain.has_grades_to_choose:
            before = self._incumbent
            self.is_finished &= self._improve(goal)
            if self._incumbent is not before:
                self._widen_continuously(goal)
        self._floors[counted] = max(goal.margin(self._incumbent), 0)

    def _widen_continuously(self, goal: Goal) -> None:
        context, space, design = self._context, self._space, self._incumbent.design
        domain = goal.domain.holding_values(~space.is_continuous, space.coordinates(design))
        if not domain.moves.any():
            return
        status, found, *_ = solve_by_exchange(
            context,
            Goal("margin", domain.holding_grades(True, space.grades(design)), goal.counted),
            design,
            exact=space.has_few_values or self._thorough,
            budget=for_local_solve(context, 1 / 4),
        )
        self.is_finished &= status == SOLVED
        is_judged = status == SOLVED and (found.is_complete or not self._thorough)
        if is_judged and found.meets_limits and goal.margin(found) > goal.margin(self._incumbent):
            self._incumbent = found

    def _improve(self, goal: Goal) -> bool:
        """False if its budget ran out."""
        context, space = self._context, self._space
        search = Search(context, self._surrogate, goal, self._incumbent, self._thorough)
        nodes, share = _EFFORTS[goal.wants]
        budget = Budget(context, nodes, share * max(context.response.count, _FEWEST_RESPONSES))
        centre = LocalSolution(SOLVED, self._incumbent)
        if space.has_few_values and not (goal.domain.moves & space.is_continuous).any():
            if goal.wants == "margin":
                search.descend(centre, budget.share(1 / 4))
            search.exhaust(self._incumbent.design, CAUTIOUS, budget)
        else:
            search.descend(centre, budget)
        self._incumbent = search.incumbent or self._incumbent
        return not budget.is_spent

    def _influence(self, worst_case: WorstCase) -> Flags:
        """Whether each output depends on each choice's value."""
        space, slopes, values = self._space, self._context.slopes, worst_case.design.values
        moving = np.flatnonzero(space.whole.moves[space.owner])
        moves = np.diag(_NUDGE * slopes.scales(values))[moving]
        points = np.clip(np.vstack([values + moves, values - moves]), space.floors, space.ceilings)
        differs = self._context.response.at(points) != worst_case.nominal
        acts: Flags = differs.reshape(2, len(moving), -1).any(axis=0).T @ space.members[moving] > 0
        return acts
