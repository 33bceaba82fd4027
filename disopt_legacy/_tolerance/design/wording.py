"""The message of a design. It claims what was checked, and no more."""

from ..worst_case.check import WorstCase
from .plan import Verdict
from .state.context import AT_LIMIT, INFEASIBLE, SOLVED, SearchContext
from .state.incumbent import Bound


def explain(verdict: Verdict, bound: Bound, context: SearchContext) -> str:
    message, found = _outcome(verdict, bound, context), context.incumbent.counterexamples
    if found.refuted:
        message += (
            f" {found.refuted} other design{'s' * (found.refuted > 1)} passed the check, but held "
            f"an isolated point at which the response fails or misses a limit, as {found.example}."
        )
    return message


def _outcome(verdict: Verdict, bound: Bound, context: SearchContext) -> str:
    status, worst_case, is_centred = verdict
    stop = "at the node or time limit" if status == AT_LIMIT else "without converging"
    if worst_case is None or not worst_case.is_complete:
        return f"Stopped {stop} before any design had passed the check. This one is not checked."
    if not worst_case.meets_limits:
        opening = f"Stopped {stop} before any design met the limits."
        if status == INFEASIBLE:
            opening = "No design was found that meets the limits, even at the tightest tolerances."
        misses = f"In the nearest, {context.limits.misses(worst_case.worst.signed)}."
        return " ".join([opening, misses, *_hints(worst_case, context)])

    sentences = ["Solved." if status == SOLVED else f"Stopped {stop}, with the best design so far."]
    sentences.append(worst_case.assurance)
    if any(len(part.grades) != 1 for part in context.space.parts):
        sentences.append(_about_cost(worst_case.design.cost, bound))
    if context.effort.centre and not is_centred:
        sentences.append("Its centring is unfinished.")
    if context.slopes.is_noisy:
        sentences.append("The response is rounded or noisy, and was taken as it came.")
    return " ".join(sentences)


def _about_cost(cost: float, bound: Bound) -> str:
    is_reached = bound.cost >= cost
    if bound.basis == "model":
        cheaper = "is cheaper" if is_reached else f"costs less than {bound.cost:.5g}"
        return (
            f"No design {cheaper} on a model of the response, searched over all the stock. That "
            "is no proof, since the response may bend more than was seen."
        )
    if bound.basis == "local":
        if is_reached:
            return (
                "The cost is a local minimum. If the problem is not convex, a cheaper design may "
                "exist."
            )
        return (
            f"The cost is not proven least. With stock taken as ranges, a local solve reached "
            f"{bound.cost:.4g}, which is a bound only if the problem is convex."
        )
    if is_reached:
        return "The cost is known to be least, since every part is at its lowest price."
    return "The cost is not proven least."


def _hints(worst_case: WorstCase, context: SearchContext) -> list[str]:
    return [
        f"Part {part.name!r} needs bounds if it is to change its sign."
        for part, value in zip(context.space.parts, worst_case.design.values, strict=True)
        if part.keeps_sign and abs(value) <= 1000 * min(abs(part.low), abs(part.high))
        if part.grid is None or value in (part.low, part.high)
    ]
