"""The message of a design. It claims what was checked, and no more."""

from ..worst_case.inspection import Inspection
from .state.trials import AT_LIMIT, INFEASIBLE, SOLVED, Trials
from .strategy import Bound, Verdict


def explain(verdict: Verdict, bound: Bound, trials: Trials) -> str:
    message, found = _outcome(verdict, bound, trials), trials.counterexamples
    if found.refuted:
        message += (
            f" {found.refuted} other design{'s' * (found.refuted > 1)} passed the check, but held "
            f"an isolated point at which the response fails or misses a limit, as {found.example}."
        )
    return message


def _outcome(verdict: Verdict, bound: Bound, trials: Trials) -> str:
    status, inspection, is_centred = verdict
    stop = "at the node or time limit" if status == AT_LIMIT else "without converging"
    if inspection is None or not inspection.is_complete:
        return f"Stopped {stop} before any design had passed the check. This one is not checked."
    if not inspection.meets_limits:
        opening = f"Stopped {stop} before any design met the limits."
        if status == INFEASIBLE:
            opening = "No design was found that meets the limits, even at the tightest tolerances."
        misses = f"In the nearest, {trials.limits.misses(inspection.worst.signed)}."
        return " ".join([opening, misses, *_hints(inspection, trials)])

    sentences = ["Solved." if status == SOLVED else f"Stopped {stop}, with the best design so far."]
    sentences.append(inspection.assurance)
    if any(len(part.offers) != 1 for part in trials.space.parts):
        sentences.append(_about_cost(inspection.design.cost, bound))
    if trials.effort.centre and not is_centred:
        sentences.append("Its centring is unfinished.")
    if trials.slopes.is_noisy:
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


def _hints(inspection: Inspection, trials: Trials) -> list[str]:
    return [
        f"Part {part.name!r} needs bounds if it is to change its sign."
        for part, value in zip(trials.space.parts, inspection.design.values, strict=True)
        if part.keeps_sign and abs(value) <= 1000 * min(abs(part.low), abs(part.high))
        if part.grid is None or value in (part.low, part.high)
    ]
