"""The order of the work, and the verdict on it. docs/design-method.md explains the method."""

import contextlib
import math
from typing import NamedTuple

from ..problem.design import Design
from ..problem.response import NotFiniteError, OutOfTimeError
from ..worst_case.inspection import Inspection
from .centring import Centring
from .cheapening import Cheapening
from .continuous import solve_continuous
from .state.trials import (
    AT_LIMIT,
    INFEASIBLE,
    SAME_COST,
    SOLVED,
    UNVERIFIED,
    ErraticError,
    OutOfNodesError,
    Trials,
)
from .surrogate.model import Model

# The search begins again if its answer is refuted, with all the responses so far remembered.
_MOST_ATTEMPTS = 3


class Verdict(NamedTuple):
    status: int
    inspection: Inspection | None
    is_centred: bool = True


class Bound(NamedTuple):
    """No design costs less, as far as `basis` can show."""

    cost: float
    basis: str


def find_design(trials: Trials, start: Design) -> Verdict:
    try:
        trials.slopes.measure_noise(start.values, trials.limits.scale)
        for _ in range(_MOST_ATTEMPTS):
            verdict = _find_design(trials, start)
            if trials.confirm_best():
                return verdict
        status = UNVERIFIED
    except (OutOfTimeError, ErraticError) as error:
        trials.confirm_best()
        status = AT_LIMIT if isinstance(error, OutOfTimeError) else UNVERIFIED
    return Verdict(status, trials.best or trials.nearest, is_centred=False)


def _find_design(trials: Trials, start: Design) -> Verdict:
    space, model = trials.space, Model(trials)
    if not (space.is_stocked.any() or space.whole.has_offers_to_choose):
        status, nearest = solve_continuous(trials, start)
        if not trials.best:
            return _without_design(trials, status, nearest)
        is_centred = _centre(trials, model, trials.best)
        return Verdict(status, trials.best, is_centred)

    cheapening = Cheapening(trials, model, start)
    try:
        cheapening.run()
        searched = trials.cost
        nearest = trials.best or cheapening.nearest()
        while trials.best:
            # A search for a wider margin may come on a design that the search for the cost missed.
            if trials.cost < searched * (1 - SAME_COST):
                cheapening.resume()
            searched = trials.cost
            is_centred = _centre(trials, model, trials.best)
            if trials.cost >= searched * (1 - max(trials.cost_gap, SAME_COST)):
                return Verdict(SOLVED, trials.best, is_centred)
    except OutOfNodesError:
        return Verdict(AT_LIMIT, trials.best or cheapening.last_resort(), is_centred=False)
    return _without_design(trials, INFEASIBLE, nearest)


def _without_design(trials: Trials, status: int, nearest: Inspection) -> Verdict:
    nearest = nearest if nearest.is_complete else trials.inspect(nearest.design, True)
    if nearest.fault:
        raise NotFiniteError(nearest.fault)
    return Verdict(status, nearest)


def _centre(trials: Trials, model: Model, best: Inspection) -> bool:
    """False if it is unfinished."""
    with contextlib.suppress(OutOfNodesError):
        # If the whole check of the last design finds a worse place, every design must have it.
        for thorough in (False, True):
            centring = Centring(trials, model, best, thorough)
            if trials.adopt(centring.run()):
                return centring.is_finished
    return False


def find_bound(trials: Trials) -> Bound:
    """The highest that the work so far supports. A design that undercuts one has refuted it."""
    if not trials.best:
        return Bound(math.nan, "none")
    cost, least = trials.cost, trials.space.least_conceivable_cost
    if cost <= least * (1 + SAME_COST):
        return Bound(cost, "prices")
    bounds = [Bound(least, "prices")]
    floor = trials.exhausted_at * (1 - trials.cost_gap)
    floor = cost if math.isclose(floor, cost, rel_tol=SAME_COST) else floor
    if floor <= cost:
        return max(*bounds, Bound(floor, "model"))
    if trials.relaxed_costs and min(trials.relaxed_costs) <= cost * (1 + SAME_COST):
        bounds.append(Bound(min(cost, *trials.relaxed_costs), "local"))
    return max(bounds)
