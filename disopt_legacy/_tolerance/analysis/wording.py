"""The message of an analysis. It claims what was checked, and no more."""

from ..results.notation import per_cents
from .causes import Cure
from .sampling import Tally
from .stages import Analysis


def explain(analysis: Analysis, tally: Tally, distribution: str) -> str:
    design, sentences = analysis.worst_case.design, _verdict(analysis)
    sentences += [
        f"Part {part.name!r} is 0, so its tolerance in per cent is nothing. Is it absolute=True?"
        for part, value, grade in zip(design.parts, design.values, design.grades, strict=True)
        if value == 0 and grade.tolerance and not part.absolute
    ]
    if analysis.causes and analysis.causes.interact.any():
        first, *others = analysis.causes.interact.nonzero()[0]
        more = f" and {len(others)} more" if others else ""
        sentences.append(
            f"For {analysis.limits.label(first)}{more}, moving one part at a time shows less than "
            "half of the spread. So the rss understates it, and the shares are taken at the "
            "extremes."
        )
    if tally.share is not None and tally.interval is not None:
        share, low, high = per_cents(tally.share, *tally.interval)
        sentences.append(
            f"The yield is {share} ({low} to {high} at 95% confidence), from "
            f"{tally.samples:,} samples with {_assumption(analysis, distribution)}."
        )
    if tally.failed:
        sentences.append(
            f"The response was not finite at {tally.failed:,} of the {tally.samples:,} samples, "
            "which count as failures."
        )
    if analysis.worst_case.is_complete and not analysis.is_finished:
        sentences.append("The analysis was stopped early, after the check.")
    return " ".join(sentences)


def _verdict(analysis: Analysis) -> list[str]:
    worst_case, limits = analysis.worst_case, analysis.limits
    sentences = []
    if not worst_case.is_complete:
        sentences.append("Stopped before the check was finished. The design is not checked.")
    if worst_case.fault:
        sentences.append(f"The design fails within its tolerances: {worst_case.fault}.")
    if misses := limits.misses(worst_case.worst.signed):
        sentences.append(f"The limits are not met: {misses}.")
    if analysis.cure:
        sentences += _advice(analysis.cure, limits.label(analysis.cure.output))
    if sentences:
        return sentences
    if limits.given.any():
        return ["The limits are met.", worst_case.assurance]
    if not worst_case.dimensions:
        return ["No limits were given, and no part varies."]
    searched = "a guided search of the vertices"
    if worst_case.lists_vertices:
        searched = f"all {2**worst_case.dimensions} vertices"
    return [
        "No limits were given.",
        f"The extremes are from {searched}, and a search inside the tolerances.",
    ]


def _advice(cure: Cure, label: str) -> list[str]:
    sentences = []
    if cure.nominal_misses:
        sentences.append(f"Even the nominal {label} misses, so a value must change.")
    elif not cure.is_curable:
        sentences.append(
            f"The conditions and the drift alone make {label} miss, so tighter tolerances "
            "are not enough."
        )
    if cure.part is not None:
        opening = "Of the tolerances, tighten" if sentences else "Tighten"
        whose = ", with its equals: their" if cure.has_equals else ": its"
        sentences.append(
            f"{opening} part {cure.part!r} first{whose} tolerance moves {label} by "
            f"{cure.gain:.3g} at the worst point."
        )
    return sentences


def _assumption(analysis: Analysis, distribution: str) -> str:
    has_conditions = any(part.span for part in analysis.worst_case.design.parts)
    if distribution == "uniform":
        return f"each part{' and condition' * has_conditions} uniform over its range"
    conditions = ", and each condition uniform" * has_conditions
    return f"each part normal, its tolerance at three standard deviations{conditions}"
