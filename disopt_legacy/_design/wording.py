"""The message of a design. It claims what was checked, and no more."""

import numpy as np

from .exchange import AT_LIMIT, INFEASIBLE, SOLVED, Exchange
from .inspection import Inspection
from .strategy import Verdict

_MOST_NAMED = 10


def explain(verdict: Verdict, exchange: Exchange) -> str:
    status, inspection, is_centred = verdict
    stop = "at the node or time limit" if status == AT_LIMIT else "without converging"
    if inspection is None or not inspection.is_complete:
        return f"Stopped {stop} before any design had passed the check. This one is not checked."
    if not inspection.meets_limits:
        opening = f"Stopped {stop} before any design met the limits."
        if status == INFEASIBLE:
            opening = "No design was found that meets the limits, even at the tightest tolerances."
        return " ".join([opening, _misses(inspection, exchange), *_hints(inspection, exchange)])

    sentences = ["Solved." if status == SOLVED else f"Stopped {stop}, with the best design so far."]
    sentences.append(_check(inspection))
    if status == SOLVED and any(len(part.offers) != 1 for part in exchange.parts):
        sentences.append("If the problem is not convex, a cheaper design may exist.")
    if not is_centred:
        sentences.append("Its centring is unfinished.")
    if exchange.slopes.is_noisy:
        sentences.append("The response is rounded or noisy, and was taken as it came.")
    return " ".join(sentences)


def _check(inspection: Inspection) -> str:
    if not inspection.dimensions:
        return "No part varies, and the nominal response meets the limits."
    if inspection.lists_vertices:
        return (
            f"All {2**inspection.dimensions} vertices meet the limits, and a search inside the "
            "tolerances found no point that does not."
        )
    return (
        f"The 2^{inspection.dimensions} vertices were not all tried: a search guided by "
        "sensitivities, among them and inside the tolerances, found no point outside the limits."
    )


def _misses(inspection: Inspection, exchange: Exchange) -> str:
    limits, margins = exchange.limits, inspection.margins
    missed = margins < -limits.slack
    phrases = [
        f"output {i} is {-margins[side, i] * limits.scale[i]:.3g} "
        + (f"above {limits.upper[i]:g}" if side else f"below {limits.lower[i]:g}")
        for side, i in np.argwhere(missed)[np.argsort(margins[missed], kind="stable")]
    ]
    more = f", and {len(phrases) - _MOST_NAMED} more miss" if phrases[_MOST_NAMED:] else ""
    return f"In the nearest, {', '.join(phrases[:_MOST_NAMED])}{more}."


def _hints(inspection: Inspection, exchange: Exchange) -> list[str]:
    return [
        f"Part {part.name!r} needs bounds if it is to change its sign."
        for part, value in zip(exchange.parts, inspection.design.values, strict=True)
        if part.keeps_sign and abs(value) <= 1000 * min(abs(part.low), abs(part.high))
        if part.grid is None or value in (part.low, part.high)
    ]
