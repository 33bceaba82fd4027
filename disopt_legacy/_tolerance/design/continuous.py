"""A design in which nothing comes from stock, so that a local solve is all that it needs."""

import numpy as np

from ..problem.design import Design
from ..problem.limits import SIGNS
from ..problem.response import NotFiniteError
from ..worst_case.check import WorstCase
from .local.exchange import LocalSolution, solve_by_exchange
from .state.context import INFEASIBLE, NO_STOCK, NOT_FINITE, SOLVED, UNVERIFIED, SearchContext
from .state.goal import Goal

# The first design need only be just inside the limits.
_FIRST_MARGIN = 1e-3
_STARTS_BEFORE_GIVING_UP = 20
_STARTS_AFTER_A_FAILURE = 3
# A long solve pauses for a design that can be checked, once it has spent this many responses
# and each time that they have doubled.
_FIRST_SALVAGE = 10_000


def solve_continuous(context: SearchContext, start: Design) -> tuple[int, WorstCase]:
    """The status, and the nearest design if none meets the limits."""
    space, random = context.space, np.random.default_rng(1974)

    def elsewhere(design: Design) -> Design:
        return space.at_random(space.around(design), space.grades(design), random)

    def further(default: int) -> range:
        return range((context.effort.starts or default) - 1 if space.whole.moves.any() else 0)

    nearest = _at_tightest(context, start)
    for _ in further(_STARTS_BEFORE_GIVING_UP):
        if context.best:
            break
        other = _at_tightest(context, elsewhere(start))
        nearest = max(nearest, other, key=lambda solution: solution.worst_case.margins.min())
    if not context.best:
        status = INFEASIBLE if nearest.status == SOLVED else _doubtful(nearest.status)
        return status, nearest.worst_case
    context.measure_noise_again(context.best.design)
    if not space.has_free_tolerance.any():
        return SOLVED, context.best

    first = context.best.design
    status = _cheapen(context, first)
    for _ in further(1 if status == SOLVED else _STARTS_AFTER_A_FAILURE):
        if _cheapen(context, elsewhere(first)) == SOLVED:
            status = SOLVED
    return status, context.best


def _doubtful(status: int) -> int:
    """These problems always have a solution, so "infeasible" means that the solver lost its way."""
    return UNVERIFIED if status in (INFEASIBLE, NO_STOCK) else status


def _at_tightest(context: SearchContext, design: Design) -> LocalSolution:
    """If the tightest tolerances cannot meet the limits, no others can."""
    space, limits = context.space, context.limits
    design = space.design(design.values[space.leaders], space.tightest)
    solution = LocalSolution(SOLVED, context.check(design, True, -limits.slack))
    if not context.adopt(solution.worst_case):
        domain = space.whole.holding_grades(True, space.tightest)
        solution = solve_by_exchange(
            context, Goal("margin", domain, limits.given, _FIRST_MARGIN), design, exact=True
        )
        context.adopt(solution.worst_case)
    return solution


def _cheapen(context: SearchContext, design: Design) -> int:
    space, due = context.space, max(_FIRST_SALVAGE, 2 * context.response.count)

    def watch(worst_case: WorstCase) -> None:
        nonlocal due
        if context.response.count > due:
            _salvage(context, worst_case.design)
            due = 2 * context.response.count

    design = space.design(design.values[space.leaders], space.middling)
    status, worst_case, *_ = solve_by_exchange(
        context, Goal("cost", space.whole, context.limits.given), design, exact=True, watch=watch
    )
    if status == NOT_FINITE and context.response.last_fault:
        raise NotFiniteError(worst_case.fault or context.response.last_fault)
    context.adopt(worst_case)
    if status == SOLVED and worst_case.is_complete and worst_case.meets_limits:
        context.relaxed_costs.append(worst_case.design.cost)
        return SOLVED
    _salvage(context, worst_case.design)
    return UNVERIFIED if status == SOLVED else _doubtful(status)


def _salvage(context: SearchContext, design: Design) -> None:
    """Tightens the tolerances of an unfinished design, until it passes."""
    space, limits = context.space, context.limits
    for _ in range(4):
        if design.cost >= context.cost:
            return
        worst_case = context.check(design, True, -limits.slack)
        nominal = limits.margins(SIGNS * worst_case.nominal)
        missed = worst_case.margins < 0
        if context.adopt(worst_case) or worst_case.fault or (nominal <= 0).any():
            return
        share = (nominal[missed] / (nominal[missed] - worst_case.margins[missed])).min(initial=1)
        design = space.rounded(design, 0.97 * share)
