"""The steps of the search for the least cost. plan.py has their order."""

import math

from ..problem.design import Design
from ..problem.limits import SIGNS
from ..problem.response import NotFiniteError
from .local.exchange import LocalSolution, solve_by_exchange
from .search import RADIUS, Search
from .starts import Starts
from .state.budget import Budget, for_local_solve
from .state.context import NOT_FINITE, OUT_OF_STEPS, SOLVED, UNVERIFIED, SearchContext
from .state.goal import Goal
from .surrogate.model import Surrogate

# The nodes of a local search, with few values to choose and with many. Empirical.
_LOCAL_NODES, _LARGE_LOCAL_NODES = 5000, 100_000
# In case time runs out, a long solve pauses for a design that passes: after this many responses,
# and whenever they have doubled. Empirical.
_FIRST_PAUSE = 10_000
_STARTS_AFTER_A_FAILURE = 3  # in all, if an exact solve fails; empirical


class CostMinimization:
    def __init__(self, context: SearchContext, surrogate: Surrogate) -> None:
        self._context, self._surrogate, self._space = context, surrogate, context.space
        self._incumbent = context.incumbent

    def _search(self, centre: Design) -> Search:
        goal = Goal("cost", self._space.around(centre), self._context.limits.given)
        return Search(self._context, self._surrogate, goal)

    def tighten(self, design: Design) -> None:
        """Rounds it to the stock, and narrows its tolerances until it passes.

        If the outputs were linear, it would pass with the share m/(m - w) of them, where m is a
        nominal margin and w the worst. Each try goes further below that, and the last is tightest.
        """
        limits, design = self._context.limits, self._space.rounded(design)
        for power in (2, 16, math.inf, None):
            if design.cost >= self._incumbent.cost:
                return
            worst_case = self._context.check(design, True, -limits.slack)
            nominal, worst = limits.margins(SIGNS * worst_case.nominal), worst_case.margins
            if self._incumbent.adopt(worst_case) or not (power and (nominal > 0).all()):
                return
            share = (nominal[worst < 0] / (nominal[worst < 0] - worst[worst < 0])).min(initial=1)
            design = self._space.rounded(design, max(share**power, share / power))

    def search_near(self, start: Design, relaxes: bool = True) -> None:
        """A local solve with stock as ranges, and a search of the stock near its solution."""
        context, space = self._context, self._space
        design = space.with_grades(start, space.middling)
        if relaxes:
            goal = Goal("cost", space.whole, context.limits.given)
            centre = solve_by_exchange(context, goal, design, False, for_local_solve(context))
            design = centre.worst_case.design
            if centre.status == SOLVED:
                self._incumbent.support(design.cost, "local")
            if (rounded := space.rounded(design)).cost < self._incumbent.cost:
                self._incumbent.adopt(context.check(rounded, True, -context.limits.slack))
        else:
            centre = LocalSolution(SOLVED, context.check(design, thorough=False))
        nodes = _LOCAL_NODES if space.has_few_values else _LARGE_LOCAL_NODES
        # Continuous values take many proposals, and stock few. The shares are empirical.
        share = 3 if space.is_continuous.any() else 1 / 8
        self._search(design).descend(centre, for_local_solve(context, share, nodes))

    def solve_without_stock(self, starts: Starts) -> int:
        """The status. Other starts follow the incumbent's if it fails, or if the caller asks."""
        assert self._incumbent.best
        if not self._space.has_free_tolerance.any():
            return SOLVED
        status = self._solve_exactly(self._incumbent.best.design)
        if status == NOT_FINITE and self._context.response.last_fault:
            raise NotFiniteError(self._context.response.last_fault)
        for _ in starts.further(1 if status == SOLVED else _STARTS_AFTER_A_FAILURE):
            if self._solve_exactly(starts.draw()[0]) == SOLVED:
                status = SOLVED
        return status

    def _solve_exactly(self, start: Design) -> int:
        context, due = self._context, max(_FIRST_PAUSE, 2 * self._context.response.count)
        goal = Goal("cost", self._space.whole, context.limits.given)
        design = self._space.with_grades(start, self._space.middling)

        def keep_a_design(unfinished: Design) -> None:
            nonlocal due
            if context.response.count > due:
                self.tighten(unfinished)
                due = 2 * context.response.count

        budget = for_local_solve(context, math.inf)
        solution = solve_by_exchange(context, goal, design, True, budget, watch=keep_a_design)
        status, worst_case = solution.status, solution.worst_case
        self._incumbent.adopt(worst_case)
        if status == SOLVED and worst_case.has_passed:
            self._incumbent.support(worst_case.design.cost, "local")
            return SOLVED
        if status != NOT_FINITE:
            self.tighten(worst_case.design)
        return status if status in (OUT_OF_STEPS, NOT_FINITE) else UNVERIFIED

    def sample_curvature(self, starts: Starts) -> None:
        """Takes tangents round the centre, and at nominal solutions throughout the stock."""
        space, random, centre = self._space, starts.random, starts.centre
        at, domain = space.coordinates(centre), space.around(centre)
        near = domain.within(at - RADIUS, at + RADIUS)
        self._surrogate.sample(centre, centre.nominal_deviation[None])
        for k in range(2 + 2 * domain.moves.sum()):
            grades = [
                listed[random.integers(len(listed))] if listed else grade
                for listed, grade in zip(domain.grades, space.grades(centre), strict=True)
            ]
            design = space.at_random(near, grades, random)
            design = space.with_grades(starts.draw()[0], grades) if k % 2 else design
            self._surrogate.sample(design, design.nominal_deviation[None])
            self._surrogate.linearize(design, random.choice([-1.0, 1.0], (1, len(space.parts))))

    def search_all(self, centre: Design, safety_factor: float, budget: Budget) -> bool:
        """True if the surrogate has nothing cheaper left."""
        centre = self._incumbent.best.design if self._incumbent.best else centre
        return self._search(centre).exhaust(centre, safety_factor, budget)
