"""The order of the work, and the verdict on it. docs/design-method.md explains the method.

The problem is semi-infinite: choose the values v and the tolerances t to

    minimize sum price(t)   subject to  lower <= y(x) <= upper  for every x within t of v.

Three ideas solve it: a search for the worst x (worst_case/), an exchange method on the true
response (local/), and branch and bound on quadratic underestimators (surrogate/).
"""

import contextlib
from typing import NamedTuple

from ..problem.design import Design
from ..problem.response import NotFiniteError, OutOfTimeError
from ..worst_case.check import WorstCase
from .centring import Centring
from .least_cost import CostMinimization
from .search import SAFETY_FACTOR
from .starts import Starts
from .state.budget import Budget
from .state.context import AT_LIMIT, INFEASIBLE, SOLVED, UNVERIFIED, OutOfNodesError, SearchContext
from .state.counterexamples import ErraticError
from .surrogate.model import Surrogate

# The plan is carried out again if its answer is refuted. The limit only ends a cycle.
_MOST_ATTEMPTS = 3
# The nodes and the responses of a global search. They finish nearly all of the benchmarks' designs.
_GLOBAL_EFFORT = (70_000, 4000)
# With more stock values than this, a global search does not end even if the response hardly curves.
_MOST_SEARCHED = 12


class Verdict(NamedTuple):
    status: int
    worst_case: WorstCase | None
    is_centred: bool = False


def find_design(context: SearchContext, start: Design) -> Verdict:
    incumbent, status = context.incumbent, UNVERIFIED
    try:
        context.slopes.measure_noise(start.values, context.limits.scale)
        for _ in range(_MOST_ATTEMPTS):
            verdict = _carry_out_plan(context, start)
            if incumbent.confirm():
                return verdict
    except (OutOfTimeError, ErraticError) as error:
        incumbent.confirm()
        status = AT_LIMIT if isinstance(error, OutOfTimeError) else UNVERIFIED
    return Verdict(status, incumbent.best or incumbent.lead)


def _carry_out_plan(context: SearchContext, start: Design) -> Verdict:
    space, incumbent, surrogate = context.space, context.incumbent, Surrogate(context)
    cost, centring = CostMinimization(context, surrogate), Centring(context, surrogate)
    is_all_stock = not (space.is_continuous | space.has_free_tolerance).any()
    is_small = space.has_stock and space.has_few_values
    may_search_all = is_small or (is_all_stock and space.whole.moves.sum() <= _MOST_SEARCHED)
    # No search of a continuum comes to an end, so there it gets less.
    share = 1 / 4 if space.is_continuous.any() else 1

    # 1. A nominal solution. Unless stock will soon give a design, it gives a first one.
    starts = Starts(context, start)
    relaxes = not (is_small and is_all_stock)
    if relaxes:
        cost.tighten(space.with_grades(starts.centre, space.middling))
    try:
        # 2. A local search, and for a small problem a quick global one.
        status, is_covered = SOLVED, False
        if space.has_stock:
            cost.search_near(starts.centre, relaxes)
        if is_small and not context.is_cost_least:
            cost.sample_curvature(starts)
            is_covered = cost.search_all(starts.centre, 1, _global_budget(context, share / 4))

        # 3. If there is no design yet, the widest margin at the tightest tolerances may be one.
        is_nearest = bool(incumbent.best) or centring.widen_at_tightest(starts.centre)

        # 4. Further starts. With many continuous values they are dear, and seldom gain.
        if space.has_stock:
            is_dear = not (space.has_few_values or space.is_stocked.any())
            is_enough = incumbent.best and (is_covered or is_dear) and not context.effort.starts
            others = iter(() if is_enough else starts)
            while not context.is_cost_least and (other := next(others, None)):
                cost.search_near(other)
        else:  # They serve to find a design, from which one local solve does the rest.
            others = iter(starts)
            while not incumbent.best and (other := next(others, None)):
                is_nearest |= centring.widen_at_tightest(other)
            status = cost.solve_without_stock(starts) if incumbent.best else status

        # 5. The global search that gives the bound. A better design shows that the cuts which
        # excluded regions before it were not to be trusted, so then the search begins again.
        if may_search_all and not (is_small or context.is_cost_least):
            cost.sample_curvature(starts)
        budget, before = _global_budget(context, share), incumbent.cost
        while may_search_all and cost.search_all(starts.centre, SAFETY_FACTOR, budget):
            if incumbent.cost == before:
                incumbent.support(before * (1 - context.cost_gap), "model")
                break
            before = incumbent.cost
    except OutOfNodesError:
        # This is the dearest design, so that no higher limit does worse.
        dearest = space.rounded(starts.centre, 0)
        incumbent.advance(incumbent.best or context.check(dearest, thorough=True))
        return Verdict(AT_LIMIT, incumbent.lead)

    if not incumbent.best:
        assert incumbent.lead
        if incumbent.lead.fault:
            raise NotFiniteError(incumbent.lead.fault)
        return Verdict(INFEASIBLE if is_nearest or space.has_stock else UNVERIFIED, incumbent.lead)

    # 6. Among the designs of that cost, the widest margins and the values nearest the start.
    is_centred = False
    with contextlib.suppress(OutOfNodesError):
        is_centred = centring.run()
    return Verdict(SOLVED if context.is_cost_least else status, incumbent.best, is_centred)


def _global_budget(context: SearchContext, share: float) -> Budget:
    return Budget(context, *(share * effort for effort in _GLOBAL_EFFORT))
