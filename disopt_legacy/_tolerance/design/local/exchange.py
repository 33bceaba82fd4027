"""A local solve on the true response, with stock as ranges.

It solves on a few deviations of the box, looks for worse ones, adds them and solves again.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...._common.checks import Array
from ...._optimize.result import OptimizeResult
from ...problem.design import Design
from ...problem.limits import SIGNS
from ...worst_case.check import Flags, WorstCase
from ..state.budget import Budget
from ..state.context import NOT_FINITE, OUT_OF_STEPS, SOLVED, UNVERIFIED, SearchContext
from ..state.goal import Goal
from .subproblem import STOPPED, Subproblem
from .working_set import WorkingSet

_MOST_ROUNDS = 300
# Until the worst deviations are known, accuracy would be thrown away. So the solves first stop at a
# step of the first length, and then of the second. Only an exact solve goes on to the end.
_ROUGH_STEP, _FAIR_STEP = 0.02, 7e-4
# How far a margin may be from its promise: after a rough solve, in a fair one and in an exact one.
_ROUGH_ERROR, _FAIR_ERROR, _EXACT_ERROR = 0.02, 1e-3, 1e-4
# With a free tolerance, staying this clear of rounding loses next to nothing.
_RESERVE = 1e-8
# A shortfall below this, and a few times the noise, is no reason for another deviation.
_SLIGHT = 1e-6

Deviations = tuple[Array, Flags]  # with the limits that each is for


class LocalSolution(NamedTuple):
    status: int
    worst_case: WorstCase
    active: Deviations | None = None  # those that have no margin to spare
    is_checked: bool = True  # false if it was given up with only its nominal response known


def approach(context: SearchContext, design: Design, margin_cap: float) -> tuple[Design, float]:
    """Roughly widens the least margin of the nominal response. Also returns that margin."""
    space, limits = context.space, context.limits

    def margin_of(design: Design) -> float:
        least = float(limits.margins(SIGNS * context.response.at(design.values[None])).min())
        return -np.inf if np.isnan(least) else least

    domain = space.whole.holding_grades(True, space.grades(design))
    if domain.moves.any() and -np.inf < margin_of(design) < margin_cap:
        working = WorkingSet(limits)
        working.impose(design.nominal_deviation, limits.given)
        problem = Subproblem(
            context, Goal("margin", domain, limits.given, margin_cap), design, working
        )
        design = problem.solve(0, _steps(context, False)[0], **_options(context))[0]
    return design, margin_of(design)


def solve_by_exchange(
    context: SearchContext,
    goal: Goal,
    design: Design,
    *,
    exact: bool,
    known: Deviations | None = None,
    needed: float = -np.inf,
    must_pass: bool = False,
    budget: Budget | None = None,
    watch: Callable[[WorstCase], None] = lambda _: None,
) -> LocalSolution:
    """Reaches the least cost or the widest margin, from `design`.

    Args:
        exact: It is solved to the end, and has the whole check.
        known: The deviations to begin with. Otherwise they are looked for.
        needed: A margin is given up once it is clear that it cannot reach this.
        must_pass: A margin that does reach it has the whole check, and is widened no further.
        watch: Sees the design of each round that fails.
    """
    working = WorkingSet(context.limits)
    if known:
        for deviation, limits in zip(*known, strict=True):
            working.impose(deviation, limits)
    elif (worst_case := context.check(design, thorough=False)).fault:
        return LocalSolution(NOT_FINITE, worst_case)
    else:
        working.add(worst_case, np.where(goal.counted, np.inf, -np.inf))
    steps, reserve = _steps(context, exact or must_pass), _RESERVE * (goal.wants == "cost")
    for _ in range(_MOST_ROUNDS):
        problem = Subproblem(context, goal, design, working)
        if not problem.size:
            return LocalSolution(SOLVED, context.check(design, exact or must_pass))
        design, result = problem.solve(reserve, steps[0], **_options(context))
        context.blocking, active = problem.blocking(result), problem.active()
        is_cut_short = result.status == STOPPED
        status = result.status
        if is_cut_short:  # Steps also grow short at the least violation of limits that conflict.
            status = SOLVED if result.maxcv <= _ROUGH_ERROR else UNVERIFIED
        is_last = len(steps) == 1 or not is_cut_short
        floor = _floor(context, goal, result, exact)
        if goal.wants == "margin":
            error = _ROUGH_ERROR if steps[0] == _ROUGH_STEP else _FAIR_ERROR
            if -result.fun < needed - error * (not is_last):
                return LocalSolution(status, context.glance(design), active, is_checked=False)
            if must_pass and -result.fun - result.maxcv >= needed:
                floor, is_last = np.where(goal.counted, needed, -np.inf), True
        worst_case = context.check(design, is_last and (exact or must_pass), floor)
        context.report("local solve", worst_case)
        if worst_case.fault:
            return LocalSolution(NOT_FINITE, worst_case)
        missed = worst_case.margins < floor
        if is_last and not (missed.any() and (is_cut_short or result.maxcv <= _EXACT_ERROR)):
            return LocalSolution(status, worst_case, active)
        if budget and budget.is_spent:
            return LocalSolution(OUT_OF_STEPS, worst_case, active)
        watch(worst_case)
        has_news = working.add(worst_case, floor)
        if not (is_last or has_news):
            steps.pop(0)
        elif is_last:
            # Noise, or a peak inside the box, would be chased for ever by ever smaller steps.
            shortfalls = np.where(missed, floor - np.where(missed, worst_case.margins, 0), 0)
            is_slight = (shortfalls < _SLIGHT + 8 * context.relative_noise).all()
            if not (has_news or (exact and (is_slight or result.success))):
                return LocalSolution(status, worst_case, active)
            if exact and (is_slight or not has_news):
                reserve += 2 * shortfalls.max()
    return LocalSolution(OUT_OF_STEPS, worst_case)


def _steps(context: SearchContext, exact: bool) -> list[float]:
    """Those of algorithms 1 to 5 are short long before the end, so they always go all the way."""
    if context.effort.algorithm != 6:
        return [0]
    return [_ROUGH_STEP, _FAIR_STEP, 0] if exact else [_ROUGH_STEP, _FAIR_STEP]


def _floor(context: SearchContext, goal: Goal, result: OptimizeResult, exact: bool) -> Array:
    """The margins below which the solver has been misled by the deviations that it knew."""
    floor, promised = -context.limits.slack, -result.fun
    if goal.wants == "margin":
        near = promised - _SLIGHT * max(1, abs(promised)) - 4 * context.relative_noise
        floor = np.maximum(near, floor) if promised >= floor.max() / 2 else near
    if result.status == STOPPED or not exact:
        floor = floor - result.maxcv - (_EXACT_ERROR if exact else _FAIR_ERROR)
    return np.where(goal.counted, floor, -np.inf)


def _options(context: SearchContext) -> dict[str, Any]:
    effort = context.effort
    options: dict[str, Any] = {"algorithm": effort.algorithm, "disp": max(effort.disp - 1, 0)}
    if effort.algorithm == 6:
        options["feasibility_tolerance"] = _RESERVE / 10
    return options
