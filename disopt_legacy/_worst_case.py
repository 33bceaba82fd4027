"""Worst-case tolerance design in one call."""

import time
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ._bridge.workers import open_workers
from ._checks import Array, describe, integer
from ._design.exchange import SOLVED, Effort, Exchange
from ._design.limits import Limits
from ._design.parts import Design, Part, read_parts
from ._design.response import Call, Response
from ._design.result import DesignResult
from ._design.strategy import Verdict, find_design
from ._design.wording import explain
from ._options import read_options

_MOST_LISTED = 20


def worst_case_design(
    response: Callable[..., Any],
    parts: Mapping[Any, Part],
    lower: Any = None,
    upper: Any = None,
    *,
    args: Any = (),
    jac: Any = None,
    vectorized: bool = False,
    workers: Any = None,
    all_vertices: int = 12,
    time_limit: float | None = None,
    max_nodes: int | None = 100_000,
    starts: int | None = None,
    relative_gap: float = 0,
    disp: bool | int = False,
    algorithm: int = 6,
) -> DesignResult:
    """Choose the cheapest nominal values and tolerances that always meet the limits.

    Among designs of that cost it returns the best centred. docs/design.md has the method.

    Args:
        response: `response(v, *args)` gets a value for each part, in the order of `parts`, and
            returns a number or a vector. It must be smooth, and defined between stock values.
        parts: A `Part` for each name.
        lower: The lower limit of every output, or one for each. None or infinity means none.
        upper: The upper limits, likewise.
        args: Further arguments for `response` and `jac`.
        jac: A function for the slopes, with a row for each output and a column for each part;
            True if `response` returns them too; None for differences.
        vectorized: The functions get and return a row for each of many points.
        workers: A map-like callable, or a number of processes, to evaluate points together.
        all_vertices: Up to this many varying parts, the final check tries every vertex.
        time_limit: Seconds for the whole design.
        max_nodes: The most nodes of all its searches together.
        starts: As in `minimize`.
        relative_gap: A saving of this share of the cost is not worth a search.
        disp: True prints each round, and the result. Above 1 adds the printing of `minimize`.
        algorithm: As in `minimize`.

    Returns:
        The design. `success` is true only if it passed the check that `message` describes.
    """
    began = time.monotonic()
    choices = read_parts(parts)
    checked = {"time_limit": time_limit, "max_nodes": max_nodes, "starts": starts}
    named = read_options(checked | {"relative_gap": relative_gap}, algorithm, None).named
    if integer(all_vertices, "all_vertices", least=0) > _MOST_LISTED:
        raise ValueError(f"all_vertices must be at most {_MOST_LISTED}, but it is {all_vertices}")
    effort = Effort(
        *(algorithm, int(named.get("max_nodes", 100_000)), starts, relative_gap, all_vertices),
        disp=integer(disp or 0, "disp", least=0),
    )
    calls = _calls(response, jac, args if isinstance(args, tuple) else (args,), list(parts))
    start = Design(
        np.array([part.start for part in choices]),
        np.array([part.tightest for part in choices]),
        np.array([part.absolute for part in choices]),
    )
    with open_workers(workers) as mapper:
        shares = 1 if mapper is None else -1 if callable(workers) else int(workers)
        evaluator = Response(*calls, bool(vectorized), mapper, shares)
        first_outputs = evaluator.finite_at(start.values[None])[0]
        exchange = Exchange(choices, evaluator, Limits(lower, upper, first_outputs), effort)
        evaluator.deadline = began + named.get("time_limit", np.inf)
        result = _result(find_design(exchange, start), exchange, start, first_outputs)
    if disp:
        print(result)
    return result


def _calls(
    response: Any, jac: Any, args: tuple[Any, ...], names: list[Any]
) -> tuple[Call, Call | None]:
    if not callable(response):
        raise TypeError(f"response must be a function, not {describe(response)}")
    if jac is True:
        return Call(response, "response", args, names, 0), Call(response, "jac", args, names, 1)
    if not (callable(jac) or jac is None or jac is False):
        raise TypeError(f"jac must be a function, True or None, not {describe(jac)}")
    return Call(response, "response", args, names), Call(jac, "jac", args, names) if jac else None


def _result(verdict: Verdict, exchange: Exchange, start: Design, first: Array) -> DesignResult:
    inspection = verdict.inspection
    design = inspection.design if inspection else start
    names = [part.name for part in exchange.parts]
    check, extremes = "unfinished", np.full((2, len(first)), np.nan)
    if inspection and inspection.is_complete:
        check = "all vertices" if inspection.lists_vertices else "guided"
        extremes = inspection.worst.signed
    meets_limits = inspection is not None and inspection is exchange.best
    return DesignResult(
        values=dict(zip(names, design.values.tolist(), strict=True)),
        tolerances=dict(zip(names, design.tolerances.tolist(), strict=True)),
        prices=dict(zip(names, exchange.prices(design), strict=True)),
        cost=exchange.cost(design),
        nominal=inspection.nominal.copy() if inspection else first,
        lowest=-extremes[0],
        highest=extremes[1].copy(),
        lower=exchange.limits.lower,
        upper=exchange.limits.upper,
        success=meets_limits and verdict.status == SOLVED,
        status=verdict.status,
        message=explain(verdict, exchange),
        meets_limits=meets_limits,
        check=check,
        nfev=exchange.response.count,
        nodes=exchange.nodes,
        absolute=tuple(part.name for part in exchange.parts if part.absolute),
    )
