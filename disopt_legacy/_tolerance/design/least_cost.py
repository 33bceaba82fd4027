"""The search for the least cost, where there is stock to choose from."""

from dataclasses import replace

import numpy as np

from ..problem.design import Design
from ..worst_case.check import WorstCase
from .local.exchange import LocalSolution, approach, solve_by_exchange
from .search import RADIUS, Search
from .state.budget import Budget, for_local_solve
from .state.context import SOLVED, SearchContext
from .state.goal import Goal
from .surrogate.model import Surrogate

# The cuts allow for these multiples of the bend that was seen. The first search of all the stock
# finds a good design quickly, the second is the evidence that none is cheaper, and the third is a
# short test of that evidence.
_HASTY, CAUTIOUS, _WARY = 1, 2, 3
# The nodes and the responses for all three searches, and the most of that for the third.
_WHOLE_EFFORT, _TEST_EFFORT = (70_000, 4000), (15_000, 500)
# No search of a continuum comes to an end, so there it gets only this share.
_CONTINUOUS_SHARE = 1 / 4
# With more than a few values that search ends only if the response hardly bends, and with more than
# this many it is not tried.
_MOST_SEARCHED = 12
_DESCENT_NODES, _LARGE_DESCENT_NODES = 5000, 100_000
_STARTS = 8
# Further starts end after this many in a row reach a known relaxed cost, to within this share.
_REPEATS, _SAME_VALLEY = 2, 0.01
_STARTS_BEFORE_GIVING_UP = 20
# Margins that are enough to go on from: of the nominal response, and at the tightest tolerances.
_NOMINAL_MARGIN, _FIRST_MARGIN = 0.5, 0.05


class CostMinimization:
    def __init__(self, context: SearchContext, surrogate: Surrogate, start: Design) -> None:
        self._context, self._surrogate, self._space = context, surrogate, context.space
        self._random = np.random.default_rng(1974)
        self._centre = start
        space = self._space
        is_stock = not (space.is_continuous | space.has_free_tolerance).any()
        is_limited = is_stock and space.whole.moves.sum() <= _MOST_SEARCHED
        self._may_search_all = space.has_few_values or is_limited
        goal = Goal("cost", self._space.around(start), context.limits.given)
        self._search = Search(context, surrogate, goal, context.best)

    def run(self) -> None:
        context, space, search = self._context, self._space, self._search
        self._find_centre()
        # A search of all the stock needs no better centre, and soon has a design.
        is_relaxed = not space.has_few_values or bool(
            (space.is_continuous | space.has_free_tolerance).any()
        )
        if is_relaxed:
            context.adopt(self._widest_at_tightest(must_pass=True))
            search.incumbent = context.best
        self._centre = self._descend_from(self._centre, is_relaxed)

        budget = self._whole_budget()
        is_covered = False
        if space.has_few_values and not search.is_finished:
            self._survey()
            is_covered = self._exhaust(_HASTY, budget.share(1 / 4))
        with budget.paused():
            # With many continuous values, another start is as dear as the first and seldom gains.
            is_dear = context.best and not (space.has_few_values or space.is_stocked.any())
            if context.effort.starts or not (is_covered or is_dear):
                self._descend_from_elsewhere()
            if not space.has_few_values and self._may_search_all and not search.is_finished:
                self._survey()
        self._search_all(budget)
        # If the search of all the stock did not end, a relaxation is all the bound there is.
        is_bounded = (
            search.is_finished or context.relaxed_costs or context.exhausted_at == context.cost
        )
        if context.best and not (is_bounded or is_relaxed) and space.whole.moves.any():
            self._descend_from(context.best.design, is_relaxed=True)

    def resume(self) -> None:
        """After a search for something else has found a design that this one missed."""
        context, search = self._context, self._search
        assert context.best
        search.incumbent, self._centre = context.best, context.best.design
        self._descend(LocalSolution(SOLVED, context.best))
        self._search_all(self._whole_budget().share(1 / 2))

    def _whole_budget(self) -> Budget:
        share = _CONTINUOUS_SHARE if self._space.is_continuous.any() else 1
        return Budget(self._context, *_WHOLE_EFFORT).share(share)

    def _search_all(self, budget: Budget) -> None:
        """A better design shows that the cuts which excluded regions before it were not to be
        trusted, so the searches begin again."""
        context = self._context
        while self._may_search_all:
            cost = context.cost
            if not self._exhaust(CAUTIOUS, budget):
                return
            if context.cost == cost:
                context.exhausted_at = cost
                self._exhaust(_WARY, budget.at_most(*_TEST_EFFORT))
            if context.cost == cost:
                return

    def _descend_from_elsewhere(self) -> None:
        """Left to itself, it stops when starts keep leading to valleys that it has seen."""
        context, repeats = self._context, 0
        for _ in range((context.effort.starts or _STARTS) - 1):
            if self._search.is_finished or not self._space.whole.moves.any():
                return
            cost, seen = context.cost, list(context.relaxed_costs)
            design, margin = self._from_elsewhere()
            # Where even the nominal response stays outside its limits, no tolerance will do.
            if margin < 0 and context.best:
                continue
            relaxed = self._descend_from(design, is_relaxed=True)
            is_seen = np.isclose(relaxed.cost, seen, rtol=_SAME_VALLEY, atol=0).any()
            repeats = repeats + 1 if is_seen and context.cost == cost < np.inf else 0
            if repeats == _REPEATS and self._space.has_few_values and not context.effort.starts:
                return

    def nearest(self) -> WorstCase:
        """The design that misses least. It may yet turn out to miss nothing."""
        nearest = self._widest_at_tightest(must_pass=False)
        nearest = nearest if nearest.is_complete else self._context.check(nearest.design, True)
        self._context.adopt(nearest)
        return nearest

    def last_resort(self) -> WorstCase:
        """For the node limit. It is the dearest design, so that no higher limit does worse."""
        space = self._space
        design = space.on_stock(self._centre.values[space.leaders], space.tightest)
        worst_case = self._context.check(design, True)
        self._context.adopt(worst_case)
        return worst_case

    def _find_centre(self) -> None:
        """Values at which the nominal response meets the limits, or else the nearest found."""
        context, space = self._context, self._space
        # A relaxation follows if values are continuous, and is best begun in the caller's valley.
        enough = 0 if space.is_continuous.any() else _NOMINAL_MARGIN
        self._centre, margin = approach(context, self._centre, enough)
        for _ in range((context.effort.starts or _STARTS_BEFORE_GIVING_UP) - 1):
            if margin < 0 and space.whole.moves.any():
                other, reached = self._from_elsewhere()
                if reached > margin:
                    self._centre, margin = other, reached
        context.measure_noise_again(self._centre)

    def _from_elsewhere(self) -> tuple[Design, float]:
        """The same from random values: anywhere if they are few, or else near the centre."""
        space, at = self._space, self._space.coordinates(self._centre)
        domain = space.around(self._centre)
        if not space.has_few_values:
            domain = domain.within(at - 2 * RADIUS, at + 2 * RADIUS)
        design = space.at_random(domain, space.grades(self._centre), self._random)
        return approach(self._context, design, _NOMINAL_MARGIN)

    def _widest_at_tightest(self, must_pass: bool) -> WorstCase:
        """Widens the least margin, whatever the cost. If it must pass, a miss ends the work."""
        context, space = self._context, self._space
        needed = -context.limits.slack.min() if must_pass else -np.inf
        domain = space.around(self._centre).holding_grades(space.has_free_tolerance, space.tightest)
        goal = Goal("margin", domain.at_tightest(), context.limits.given, _FIRST_MARGIN)
        design = space.design(self._centre.values[space.leaders], space.tightest)
        is_final = not (space.is_stocked.any() or goal.domain.has_grades_to_choose)
        centre = LocalSolution(SOLVED, context.check(design, False))
        if space.is_continuous.any() or not space.has_few_values:
            centre = solve_by_exchange(
                *(context, goal, design),
                exact=is_final and not must_pass and space.has_few_values,
                needed=needed,
                must_pass=is_final and must_pass,
                budget=for_local_solve(context),
            )
            if is_final:
                return centre.worst_case
        first = context.check(space.rounded(centre.worst_case.design), False)
        search = Search(context, self._surrogate, goal, first)
        search.descend(centre, for_local_solve(context, 1 / 16, _DESCENT_NODES))
        if space.has_few_values and not must_pass:
            search.exhaust(first.design, CAUTIOUS, Budget(context, *_TEST_EFFORT).share(1 / 3))
        return context.check((search.incumbent or first).design, True, needed)

    def _descend_from(self, design: Design, is_relaxed: bool) -> Design:
        """Returns the centre from which the descent began."""
        context, space = self._context, self._space
        design = space.design(design.values[space.leaders], space.middling)
        if is_relaxed:
            centre = self._relax(design)
        else:
            centre = LocalSolution(SOLVED, context.check(design, thorough=False))
        self._descend(centre)
        began: Design = centre.worst_case.design
        return began

    def _descend(self, centre: LocalSolution) -> None:
        space, search = self._space, self._search
        search.goal = replace(search.goal, domain=space.around(centre.worst_case.design))
        nodes = _DESCENT_NODES if space.has_few_values else _LARGE_DESCENT_NODES
        # Continuous values take a local solve for each proposal, and stock only a gradient.
        solves = 3 if space.is_continuous.any() else 1 / 8
        search.descend(centre, for_local_solve(self._context, solves, nodes))

    def _relax(self, design: Design) -> LocalSolution:
        """The least cost with stock as ranges. That design, rounded, may do as it is."""
        context, space = self._context, self._space
        goal = Goal("cost", space.whole, context.limits.given)
        solution = solve_by_exchange(
            context, goal, design, exact=False, budget=for_local_solve(context)
        )
        relaxed = solution.worst_case.design
        if solution.status == SOLVED:
            context.relaxed_costs.append(relaxed.cost)
        if (rounded := space.rounded(relaxed)).cost < context.cost:
            self._search.submit(context.check(rounded, True, -context.limits.slack))
        return solution

    def _survey(self) -> None:
        """Tangents from which the surrogate learns how the response bends: round the centre, and
        wherever else in the stock the nominal response meets the limits."""
        space, random = self._space, self._random
        at, domain = space.coordinates(self._centre), space.around(self._centre)
        near = domain.within(at - RADIUS, at + RADIUS)
        self._surrogate.sample(self._centre, self._centre.nominal_deviation[None])
        for k in range(2 + 2 * domain.moves.sum()):
            grades = [
                listed[random.integers(len(listed))] if listed else grade
                for listed, grade in zip(domain.grades, space.grades(self._centre), strict=True)
            ]
            design = space.at_random(near, grades, random)
            if k % 2:
                design = space.design(self._from_elsewhere()[0].values[space.leaders], grades)
            self._surrogate.sample(design, design.nominal_deviation[None])
            self._surrogate.linearize(design, random.choice([-1.0, 1.0], (1, len(space.parts))))

    def _exhaust(self, safety_factor: float, budget: Budget) -> bool:
        search = self._search
        centre = search.incumbent.design if search.incumbent else self._centre
        search.goal = replace(search.goal, domain=self._space.around(centre))
        return search.exhaust(centre, safety_factor, budget)
