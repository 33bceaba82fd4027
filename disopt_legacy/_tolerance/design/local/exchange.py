"""The exchange method for semi-infinite programs (Hettich and Kortanek, SIAM Review 35, 1993).

The limits are imposed at a few points of the tolerance box, with stock relaxed to ranges, and that
finite problem is solved. The check then adds the points at which its solution fails, until there
are none.
"""

from collections.abc import Callable
from typing import NamedTuple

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

_MOST_ROUNDS = 300  # only a guard against a cycle
# Until the worst points are known, accuracy would be thrown away. So a solve first stops at a step
# of the rough length. Then it goes on to the fair one, and if it is exact to the end. Empirical.
_ROUGH_STEP, _FAIR_STEP = 0.02, 7e-4
# How far a margin may then be from the solver's: if it is rough, fair and exact. Empirical.
_ROUGH_ERROR, _FAIR_ERROR, _EXACT_ERROR = 0.02, 1e-3, 1e-4
# The margin that a free tolerance leaves. It is ten times the solver's feasibility tolerance.
_RESERVE = 1e-8
# A shortfall below this, and a few times the noise, is within the solver's accuracy.
_LEAST_SHORTFALL = 1e-6

Points = tuple[Array, Flags]  # their deviations, and the limits that each is for


class LocalSolution(NamedTuple):
    status: int
    worst_case: WorstCase
    active: Points | None = None  # those that have no margin to spare
    blocking: Flags = np.zeros((2, 1), bool)  # the limits that have multipliers


def nominal_margin(context: SearchContext, design: Design) -> float:
    least = float(context.limits.margins(SIGNS * context.response.at(design.values[None])).min())
    return -np.inf if np.isnan(least) else least


def widen_nominal_margin(
    context: SearchContext, design: Design, cap: float
) -> tuple[Design, float]:
    """Roughly, and no further than `cap`. Also returns that margin."""
    space, limits = context.space, context.limits
    domain = space.whole.holding_grades(True, space.grades(design))
    if domain.moves.any() and -np.inf < nominal_margin(context, design) < cap:
        working = WorkingSet(limits)
        working.impose(design.nominal_deviation, limits.given)
        problem = Subproblem(context, Goal("margin", domain, limits.given, cap), design, working)
        design = problem.solve(0, _ROUGH_STEP)[0]
    return design, nominal_margin(context, design)


def solve_by_exchange(
    context: SearchContext,
    goal: Goal,
    design: Design,
    exact: bool,
    budget: Budget,
    known: Points | None = None,
    needed: float | None = None,
    watch: Callable[[Design], None] = lambda _: None,
) -> LocalSolution:
    """From `design`, and from any `known` worst points.

    If it is `exact`, it is solved to the end, and has the whole check. A margin that is `needed` is
    given up once it is out of reach, and has the whole check as soon as it is reached. `watch` sees
    the design of each round that fails.
    """
    working, noise = WorkingSet(context.limits), context.slopes.noise / context.limits.scale
    if known:
        for deviation, limits in zip(*known, strict=True):
            working.impose(deviation, limits)
    elif (worst_case := context.check(design, thorough=False)).fault:
        return LocalSolution(NOT_FINITE, worst_case)
    else:
        working.add(worst_case, np.where(goal.counted, np.inf, -np.inf))
    is_thorough = exact or needed is not None
    steps = [_ROUGH_STEP, _FAIR_STEP, 0][: 2 + is_thorough]
    reserve = _RESERVE * (goal.wants == "cost")
    for _ in range(_MOST_ROUNDS):
        problem = Subproblem(context, goal, design, working)
        if not problem.size:
            return LocalSolution(SOLVED, context.check(design, exact))
        design, result = problem.solve(reserve, steps[0])
        status, is_cut_short = result.status, result.status == STOPPED
        if is_cut_short:  # Steps also grow short at the least violation of limits that conflict.
            status = SOLVED if result.maxcv <= _ROUGH_ERROR else UNVERIFIED
        is_last = len(steps) == 1 or not is_cut_short
        floor = _floor(context, goal, result, exact, noise)
        if needed is not None:
            error = 0 if is_last else _ROUGH_ERROR if steps[0] == _ROUGH_STEP else _FAIR_ERROR
            if -result.fun < needed - error:
                first_stage = context.check(design, False, np.inf)
                return LocalSolution(status, first_stage, *problem.active(result))
            if -result.fun - result.maxcv >= needed:
                floor, is_last = np.where(goal.counted, needed, -np.inf), True
        worst_case = context.check(design, is_last and is_thorough, floor)
        context.report("local solve", worst_case)
        if worst_case.fault:
            return LocalSolution(NOT_FINITE, worst_case)
        solution = LocalSolution(status, worst_case, *problem.active(result))
        missed = worst_case.margins < floor
        if is_last and not (missed.any() and (is_cut_short or result.maxcv <= _EXACT_ERROR)):
            return solution
        if budget.is_spent:
            break
        watch(design)
        has_news = working.add(worst_case, floor)
        if not (is_last or has_news):
            steps.pop(0)
        elif is_last:
            # Noise, or a peak inside the box, would be chased for ever by ever smaller steps.
            shortfalls = np.where(missed, floor - np.where(missed, worst_case.margins, 0), 0)
            is_slight = (shortfalls < _LEAST_SHORTFALL + 8 * noise).all()
            if not (has_news or (exact and (is_slight or result.success))):
                return solution
            if exact and (is_slight or not has_news):
                reserve += 2 * shortfalls.max()
    return solution._replace(status=OUT_OF_STEPS)


def _floor(
    context: SearchContext, goal: Goal, result: OptimizeResult, exact: bool, noise: Array
) -> Array:
    """The margins below which the solver has been misled by the points that it knew."""
    floor, predicted = -context.limits.slack, -result.fun
    if goal.wants == "margin":
        near = predicted - _LEAST_SHORTFALL * max(1, abs(predicted)) - 4 * noise
        floor = np.maximum(near, floor) if predicted >= floor.max() / 2 else near
    if result.status == STOPPED or not exact:
        floor = floor - result.maxcv - (_EXACT_ERROR if exact else _FAIR_ERROR)
    return np.where(goal.counted, floor, -np.inf)
