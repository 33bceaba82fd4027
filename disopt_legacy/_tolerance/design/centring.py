"""Among designs of the least cost: the widest margins, and then the values nearest the start.

The margins are widened in lexicographic order. The least is maximized. The parts that it depends
on are then held, and the least of the others is maximized, and so on.
"""

from dataclasses import replace

import numpy as np

from ..problem.design import Design
from ..worst_case.check import Flags, WorstCase
from .local.exchange import LocalSolution, solve_by_exchange
from .search import SAFETY_FACTOR, Search
from .state.budget import Budget, for_local_solve
from .state.context import SOLVED, SearchContext
from .state.goal import MARGIN_GAP, Goal
from .state.space import Domain
from .surrogate.model import Surrogate

# For each goal: its nodes, and its share of the responses so far, or of the fewest. Empirical.
_EFFORTS = {"margin": (10_000, 1 / 2), "nearness": (4000, 1 / 4)}
_FEWEST_RESPONSES = 1000
# A first design needs no wider margin than this. Empirical.
_FIRST_MARGIN = 0.05
# Margins this close are tied for the least. It is ten times the accuracy of an exact solve.
_TIED_MARGINS = 1e-5
# A part is moved by this share of its scale, to see which outputs depend on it. Empirical.
_INFLUENCE_STEP = 0.02


class Centring:
    def __init__(self, context: SearchContext, surrogate: Surrogate) -> None:
        self._context, self._surrogate, self._space = context, surrogate, context.space
        self._given = context.limits.given
        # With many values the first stages of the check miss too much, so each design gets it all.
        self._thorough = not self._space.has_few_values
        self._is_finished = True
        self._blocking = self._given  # the limits that keep the least margin from widening

    @property
    def _lead(self) -> WorstCase:
        assert self._context.incumbent.lead
        return self._context.incumbent.lead

    def run(self) -> bool:
        """False if it is unfinished, or if the centred design fails the whole check."""
        context, space, self._is_finished = self._context, self._space, True
        floors = np.where(self._given, self._lead.margins[self._given].min().clip(0, 1), 0)
        counted, movable = self._given, space.whole.moves & context.effort.centre
        # A free tolerance has used up the least margin already.
        grades = zip(space.choices, space.grades(self._lead.design), strict=True)
        if context.effort.centre and all(p.grades or g.tolerance >= p.widest for p, g in grades):
            floors[counted] = self._widen(self._domain(space.has_free_tolerance), counted)
        while movable.any():
            margins, acts = self._lead.margins, self._influence()
            least = counted & (margins <= margins[counted].min() + _TIED_MARGINS)
            least &= self._blocking if (least & self._blocking).any() else True
            movable = movable & ~acts[least.any(axis=0)].any(axis=0)
            counted = counted & ~least & acts[:, movable].any(axis=1)
            if not counted.any():
                break
            at = space.coordinates(self._lead.design)
            floors[counted] = self._widen(self._domain(True).holding_values(~movable, at), counted)
        if space.is_stocked.any():
            domain, cost = self._domain(space.has_free_tolerance), self._lead.design.cost
            self._search(
                Goal("nearness", domain, self._given, 1, cost, floors * (1 - MARGIN_GAP / 2))
            )
        return self._finish_check().has_passed and self._is_finished

    def widen_at_tightest(self, centre: Design) -> bool:
        """Leaves the design that misses least as the lead. False if that is unfinished."""
        space, incumbent = self._space, self._context.incumbent
        earlier, self._is_finished = incumbent.lead, True
        # A wider grade can do better only if it has other stock, or is uneven.
        listed = space.whole.grades
        held = [all(some[0].is_within(one) and not one.stock for one in some) for some in listed]
        incumbent.advance(self._context.check(space.rounded(centre, 0), False))
        try:
            self._widen(self._domain(np.array(held)), self._given, _FIRST_MARGIN)
            self._finish_check()
        finally:
            is_nearer = earlier and self._lead.margins.min() > earlier.margins.min()
            if earlier and not (incumbent.best or (is_nearer and self._lead.is_complete)):
                incumbent.advance(earlier)
        return self._is_finished

    def _finish_check(self) -> WorstCase:
        if not self._lead.is_complete:
            self._context.incumbent.advance(self._context.check(self._lead.design, True))
        return self._lead

    def _domain(self, held_grades: Flags | bool) -> Domain:
        design = self._lead.design
        return self._space.around(design).holding_grades(held_grades, self._space.grades(design))

    def _widen(self, domain: Domain, counted: Flags, cap: float = 1) -> float:
        """Returns the margin that it reaches, or 0."""
        goal = Goal("margin", domain, counted, cap, self._context.incumbent.cost)
        self._widen_continuously(goal)
        if (domain.moves & self._space.is_stocked).any() or domain.has_grades_to_choose:
            before = self._lead
            self._is_finished &= self._search(goal)
            if self._lead is not before:
                self._widen_continuously(goal)
        return max(goal.margin(self._lead), 0)

    def _widen_continuously(self, goal: Goal) -> None:
        context, space, design = self._context, self._space, self._lead.design
        domain = goal.domain.holding_values(~space.is_continuous, space.coordinates(design))
        if not domain.moves.any():
            return
        goal = replace(goal, domain=domain.holding_grades(True, space.grades(design)))
        solution = solve_by_exchange(context, goal, design, True, for_local_solve(context, 1 / 4))
        status, found, self._blocking = solution.status, solution.worst_case, solution.blocking
        self._is_finished &= status == SOLVED
        is_sound = found.has_passed or not context.incumbent.best
        if is_sound and goal.margin(found) > goal.margin(self._lead):
            context.incumbent.advance(found)

    def _search(self, goal: Goal) -> bool:
        """False if its budget ran out."""
        context, space = self._context, self._space
        search = Search(context, self._surrogate, goal, self._thorough)
        nodes, share = _EFFORTS[goal.wants]
        responses = share * max(context.response.count, _FEWEST_RESPONSES)
        budget = Budget(context, nodes, responses)
        is_small = space.has_few_values and not (goal.domain.moves & space.is_continuous).any()
        if goal.wants == "margin" or not is_small:
            first = Budget(context, nodes / 4, responses / 4) if is_small else budget
            search.descend(LocalSolution(SOLVED, self._lead), first)
        if is_small:
            search.exhaust(self._lead.design, SAFETY_FACTOR, budget)
        return not budget.is_spent

    def _influence(self) -> Flags:
        """Whether each output depends on each choice's value."""
        space, values = self._space, self._lead.design.values
        moving = np.flatnonzero(space.whole.moves[space.owner])
        moves = np.diag(_INFLUENCE_STEP * self._context.slopes.scales(values))[moving]
        points = np.clip(np.vstack([values + moves, values - moves]), space.floors, space.ceilings)
        differs = self._context.response.at(points) != self._lead.nominal
        acts: Flags = differs.reshape(2, len(moving), -1).any(axis=0).T @ space.members[moving] > 0
        return acts
