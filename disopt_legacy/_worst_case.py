"""Worst-case tolerance design in one call."""

import time
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ._bridge.workers import open_workers
from ._checks import Array, integer
from ._design import design as designs
from ._design.call import read_calls
from ._design.exchange import SOLVED, Effort, Exchange
from ._design.inspection import read_all_vertices
from ._design.limits import Limits
from ._design.parts import Choices, Condition, Design, Part
from ._design.reading import read_parts
from ._design.response import Response
from ._design.result import DesignResult, design_result
from ._design.strategy import Verdict, find_design
from ._design.wording import explain
from ._options import read_options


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
    options = read_options(checked | {"relative_gap": relative_gap}, algorithm, None).named
    all_vertices = read_all_vertices(all_vertices)
    _refuse_what_the_search_lacks(choices)
    effort = Effort(
        *(algorithm, int(options.get("max_nodes", 100_000)), starts, relative_gap, all_vertices),
        disp=integer(disp or 0, "disp", least=0),
    )
    calls = read_calls(response, jac, args, list(parts), named)
    start = Design(
        np.array([part.start for part in choices]),
        np.array([part.tightest for part in choices]),
        np.array([part.absolute for part in choices]),
    )
    with open_workers(workers) as mapper:
        shares = 1 if mapper is None else -1 if callable(workers) else int(workers)
        evaluator = Response(*calls, bool(vectorized), mapper, shares)
        first_outputs = evaluator.finite_at(start.values[None])[0]
        limits = Limits(lower, upper, first_outputs, evaluator.layout)
        exchange = Exchange(choices, evaluator, limits, effort)
        evaluator.deadline = began + options.get("time_limit", np.inf)
        result = _result(find_design(exchange, start), exchange, start, first_outputs)
    if disp:
        print(result)
    return result


def _refuse_what_the_search_lacks(parts: list[Choices]) -> None:
    for part in parts:
        is_plain = all(offer.minus == offer.plus and not offer.stock for offer in part.offers)
        if not is_plain or any(part.drift) or part.leader is not None:
            raise NotImplementedError(f"The search cannot yet choose part {part.name!r}")


def _result(verdict: Verdict, exchange: Exchange, start: Design, first: Array) -> DesignResult:
    inspection = verdict.inspection
    found = inspection.design if inspection else start
    offers = map(Choices.offer_within, exchange.parts, found.tolerances.tolist())
    meets_limits = inspection is not None and inspection is exchange.best
    return design_result(
        designs.Design(exchange.parts, found.values, offers),
        inspection.nominal if inspection else first,
        inspection,
        exchange.limits,
        success=meets_limits and verdict.status == SOLVED,
        status=verdict.status,
        message=explain(verdict, exchange),
        nfev=exchange.response.count,
        nodes=exchange.nodes,
    )
