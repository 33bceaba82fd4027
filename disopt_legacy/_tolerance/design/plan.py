"""The order of the work, and the verdict on it. docs/design-method.md explains the method."""

import contextlib
import math
from typing import NamedTuple

from ..problem.design import Design
from ..problem.response import NotFiniteError, OutOfTimeError
from ..worst_case.check import WorstCase
from .centring import Centring
from .continuous import solve_continuous
from .least_cost import CostMinimization
from .state.context import (
    AT_LIMIT,
    INFEASIBLE,
    SAME_COST,
    SOLVED,
    UNVERIFIED,
    ErraticError,
    OutOfNodesError,
    SearchContext,
)
from .surrogate.model import Surrogate

# The search begins again if its answer is refuted, with all the responses so far remembered.
_MOST_ATTEMPTS = 3


class Verdict(NamedTuple):
    status: int
    worst_case: WorstCase | None
    is_centred: bool = True


class Bound(NamedTuple):
    """No design costs less, as far as `basis` can show."""

    cost: float
    basis: str


def find_design(context: SearchContext, start: Design) -> Verdict:
    try:
        context.slopes.measure_noise(start.values, context.limits.scale)
        for _ in range(_MOST_ATTEMPTS):
            verdict = _find_design(context, start)
            if context.confirm_best():
                return verdict
        status = UNVERIFIED
    except (OutOfTimeError, ErraticError) as error:
        context.confirm_best()
        status = AT_LIMIT if isinstance(error, OutOfTimeError) else UNVERIFIED
    return Verdict(status, context.best or context.nearest, is_centred=False)


def _find_design(context: SearchContext, start: Design) -> Verdict:
    space, surrogate = context.space, Surrogate(context)
    if not (space.is_stocked.any() or space.whole.has_grades_to_choose):
        status, nearest = solve_continuous(context, start)
        if not context.best:
            return _without_design(context, status, nearest)
        is_centred = _centre(context, surrogate, context.best)
        return Verdict(status, context.best, is_centred)

    minimization = CostMinimization(context, surrogate, start)
    try:
        minimization.run()
        searched = context.cost
        nearest = context.best or minimization.nearest()
        while context.best:
            # A search for a wider margin may come on a design that the search for the cost missed.
            if context.cost < searched * (1 - SAME_COST):
                minimization.resume()
            searched = context.cost
            is_centred = _centre(context, surrogate, context.best)
            if context.cost >= searched * (1 - max(context.cost_gap, SAME_COST)):
                return Verdict(SOLVED, context.best, is_centred)
    except OutOfNodesError:
        return Verdict(AT_LIMIT, context.best or minimization.last_resort(), is_centred=False)
    return _without_design(context, INFEASIBLE, nearest)


def _without_design(context: SearchContext, status: int, nearest: WorstCase) -> Verdict:
    nearest = nearest if nearest.is_complete else context.check(nearest.design, True)
    if nearest.fault:
        raise NotFiniteError(nearest.fault)
    return Verdict(status, nearest)


def _centre(context: SearchContext, surrogate: Surrogate, best: WorstCase) -> bool:
    """False if it is unfinished."""
    with contextlib.suppress(OutOfNodesError):
        # If the whole check of the last design finds a worse deviation, every design must have it.
        for thorough in (False, True):
            centring = Centring(context, surrogate, best, thorough)
            if context.adopt(centring.run()):
                return centring.is_finished
    return False


def find_bound(context: SearchContext) -> Bound:
    """The highest that the work so far supports. A design that undercuts one has refuted it."""
    if not context.best:
        return Bound(math.nan, "none")
    cost, least = context.cost, context.space.least_conceivable_cost
    if cost <= least * (1 + SAME_COST):
        return Bound(cost, "prices")
    bounds = [Bound(least, "prices")]
    floor = context.exhausted_at * (1 - context.cost_gap)
    floor = cost if math.isclose(floor, cost, rel_tol=SAME_COST) else floor
    if floor <= cost:
        return max(*bounds, Bound(floor, "model"))
    if context.relaxed_costs and min(context.relaxed_costs) <= cost * (1 + SAME_COST):
        bounds.append(Bound(min(cost, *context.relaxed_costs), "local"))
    return max(bounds)
