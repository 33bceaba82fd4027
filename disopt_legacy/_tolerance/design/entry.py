"""Worst-case tolerance design in one call."""

import time
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..._bridge.workers import open_workers
from ..._common.checks import Array, describe, integer
from ..._optimize.options import read_options
from ..problem.call import read_calls
from ..problem.design import Design
from ..problem.limits import Limits
from ..problem.memory import RememberedResponse
from ..problem.parts import Condition, Part
from ..problem.reading import read_parts
from ..problem.response import Response
from ..results.design import DesignResult, design_result
from ..worst_case.check import read_all_vertices
from .plan import Verdict, find_design
from .state.context import AT_LIMIT, SOLVED, Effort, SearchContext
from .state.slopes import Slopes
from .state.space import Space
from .wording import explain


def worst_case_design(
    response: Callable[..., Any],
    parts: Mapping[Any, Part | Condition],
    lower: Any = None,
    upper: Any = None,
    *,
    args: Any = (),
    jac: Any = None,
    named: bool = False,
    vectorized: bool = False,
    workers: Any = None,
    all_vertices: int = 12,
    time_limit: float | None = None,
    max_nodes: int | None = None,
    starts: int | None = None,
    relative_gap: float = 0,
    centre: bool = True,
    callback: Callable[[DesignResult], Any] | None = None,
    disp: bool | int = False,
    algorithm: int = 6,
) -> DesignResult:
    """Choose the cheapest nominal values and tolerances that always meet the limits.

    Among designs of that cost it returns a well centred one, near the start. docs/design.md has
    the arguments, and docs/design-method.md the method.

    Args:
        response: `response(v, *args)` gets a value for each part, in the order of `parts`, and
            returns a number, a vector, or a dict by output. It must be smooth, and defined
            between stock values.
        parts: A `Part` or a `Condition` for each name.
        lower: The lower limit of every output, one for each, or a dict by output. None or
            infinity means none.
        upper: The upper limits, likewise.
        args: Further arguments for `response` and `jac`.
        jac: A function for the slopes, with a row for each output and a column for each part;
            True if `response` returns them too; None for differences.
        named: The functions get a dict by part.
        vectorized: The functions get and return a row for each of many points.
        workers: A map-like callable, or a number of processes, to evaluate points together.
        all_vertices: Up to this many varying parts, the final check tries every vertex.
        time_limit: Seconds for the whole design.
        max_nodes: The most nodes of all its searches together. They also limit themselves.
        starts: From how many points to descend. None leaves that to the method.
        relative_gap: A saving of this share of the cost is not worth a search.
        centre: Among designs of the least cost, look for the widest margins.
        callback: `callback(result)` gets each new best design, once it has passed the check.
        disp: True prints each design that is tried, and the result. Above 1 adds the printing of
            `minimize`.
        algorithm: That of `minimize`, for the solves in which stock counts as a range.

    Returns:
        The design. `success` is true only if it passed the check that `message` describes.
    """
    began = time.monotonic()
    space = Space(read_parts(parts))
    checked = {"time_limit": time_limit, "max_nodes": max_nodes, "starts": starts}
    options = read_options(checked | {"relative_gap": relative_gap}, algorithm, None).named
    if centre not in (True, False):
        raise TypeError(f"centre must be True or False, not {describe(centre)}")
    if not (callback is None or callable(callback)):
        raise TypeError(f"callback must be a function or None, not {describe(callback)}")
    effort = Effort(
        algorithm=algorithm,
        max_nodes=options.get("max_nodes", np.inf),
        starts=int(options.get("starts", 0)),
        relative_gap=options.get("relative_gap", 0),
        all_vertices=read_all_vertices(all_vertices),
        centre=bool(centre),
        disp=integer(disp or 0, "disp", least=0),
    )
    calls = read_calls(response, jac, args, list(parts), named)
    tightest = [part.grade_within(0) for part in space.choices]
    start = space.design(np.array([part.start for part in space.choices]), tightest)
    with open_workers(workers) as mapper:
        shares = 1 if mapper is None else -1 if callable(workers) else int(workers)
        evaluator = RememberedResponse(*calls, bool(vectorized), mapper, shares)
        first_outputs = evaluator.finite_at(start.values[None])[0]
        limits = Limits(
            lower, upper, _sizes(evaluator, space, start, first_outputs), evaluator.layout
        )
        evaluator.deadline = began + options.get("time_limit", np.inf)
        context = SearchContext(space, evaluator, limits, effort)
        if callback:
            context.incumbent.on_best = lambda best: callback(
                _result(Verdict(AT_LIMIT, best), context, start, first_outputs)
            )
        result = _result(find_design(context, start), context, start, first_outputs)
    if disp:
        print(result)
    return result


def _sizes(response: Response, space: Space, start: Design, first: Array) -> Array:
    """The outputs at the start. One that is 0 there shows its size at a point nearby."""
    if first.all():
        return first
    nearby = response.at((start.values + Slopes(response, space).line(start.values))[None])[0]
    return np.where((first == 0) & np.isfinite(nearby), nearby, first)


def _result(verdict: Verdict, context: SearchContext, start: Design, first: Array) -> DesignResult:
    worst_case, bound = (
        verdict.worst_case,
        context.incumbent.bound(context.space.least_conceivable_cost),
    )
    return design_result(
        worst_case.design if worst_case else start,
        worst_case.nominal if worst_case else first,
        worst_case,
        context.limits,
        success=verdict.status == SOLVED and worst_case is context.incumbent.best is not None,
        status=verdict.status,
        message=explain(verdict, bound, context),
        nfev=context.response.count,
        nodes=context.nodes,
        bound=bound.cost,
        bound_basis=bound.basis,
    )
