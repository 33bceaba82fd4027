"""A design in which nothing comes from stock, so that a local solve is all that it needs."""

import numpy as np

from ..problem.design import Design
from ..problem.limits import SIGNS
from ..problem.response import NotFiniteError
from ..worst_case.inspection import Inspection
from .local.exchange import Settled, settle
from .state.goal import Goal
from .state.trials import INFEASIBLE, NO_STOCK, NOT_FINITE, SOLVED, UNVERIFIED, Trials

# The first design need only be just inside the limits.
_FIRST_MARGIN = 1e-3
_STARTS_BEFORE_GIVING_UP = 20
_STARTS_AFTER_A_FAILURE = 3
# A long solve pauses for a design that can be checked, once it has spent this many responses
# and each time that they have doubled.
_FIRST_SALVAGE = 10_000


def solve_continuous(trials: Trials, start: Design) -> tuple[int, Inspection]:
    """The status, and the nearest design if none meets the limits."""
    space, random = trials.space, np.random.default_rng(1974)

    def elsewhere(design: Design) -> Design:
        return space.at_random(space.around(design), space.offers(design), random)

    def further(default: int) -> range:
        return range((trials.effort.starts or default) - 1 if space.whole.moves.any() else 0)

    nearest = _at_tightest(trials, start)
    for _ in further(_STARTS_BEFORE_GIVING_UP):
        if trials.best:
            break
        other = _at_tightest(trials, elsewhere(start))
        nearest = max(nearest, other, key=lambda settled: settled.inspection.margins.min())
    if not trials.best:
        status = INFEASIBLE if nearest.status == SOLVED else _doubtful(nearest.status)
        return status, nearest.inspection
    trials.measure_noise_again(trials.best.design)
    if not space.is_graded.any():
        return SOLVED, trials.best

    first = trials.best.design
    status = _cheapen(trials, first)
    for _ in further(1 if status == SOLVED else _STARTS_AFTER_A_FAILURE):
        if _cheapen(trials, elsewhere(first)) == SOLVED:
            status = SOLVED
    return status, trials.best


def _doubtful(status: int) -> int:
    """These problems always have a solution, so "infeasible" means that the solver lost its way."""
    return UNVERIFIED if status in (INFEASIBLE, NO_STOCK) else status


def _at_tightest(trials: Trials, design: Design) -> Settled:
    """If the tightest tolerances cannot meet the limits, no others can."""
    space, limits = trials.space, trials.limits
    design = space.design(design.values[space.leaders], space.tightest)
    settled = Settled(SOLVED, trials.inspect(design, True, -limits.slack))
    if not trials.adopt(settled.inspection):
        freedom = space.whole.holding_offers(True, space.tightest)
        settled = settle(
            trials, Goal("margin", freedom, limits.given, _FIRST_MARGIN), design, exact=True
        )
        trials.adopt(settled.inspection)
    return settled


def _cheapen(trials: Trials, design: Design) -> int:
    space, due = trials.space, max(_FIRST_SALVAGE, 2 * trials.response.count)

    def watch(inspection: Inspection) -> None:
        nonlocal due
        if trials.response.count > due:
            _salvage(trials, inspection.design)
            due = 2 * trials.response.count

    design = space.design(design.values[space.leaders], space.middling)
    status, inspection, *_ = settle(
        trials, Goal("cost", space.whole, trials.limits.given), design, exact=True, watch=watch
    )
    if status == NOT_FINITE and trials.response.last_fault:
        raise NotFiniteError(inspection.fault or trials.response.last_fault)
    trials.adopt(inspection)
    if status == SOLVED and inspection.is_complete and inspection.meets_limits:
        trials.relaxed_costs.append(inspection.design.cost)
        return SOLVED
    _salvage(trials, inspection.design)
    return UNVERIFIED if status == SOLVED else _doubtful(status)


def _salvage(trials: Trials, design: Design) -> None:
    """Tightens the tolerances of an unfinished design, until it passes."""
    space, limits = trials.space, trials.limits
    for _ in range(4):
        if design.cost >= trials.cost:
            return
        inspection = trials.inspect(design, True, -limits.slack)
        nominal = limits.margins(SIGNS * inspection.nominal)
        missed = inspection.margins < 0
        if trials.adopt(inspection) or inspection.fault or (nominal <= 0).any():
            return
        share = (nominal[missed] / (nominal[missed] - inspection.margins[missed])).min(initial=1)
        design = space.rounded(design, 0.97 * share)
