"""Finds which parts make a design's extremes, and which one to tighten."""

from typing import Any, NamedTuple

import numpy as np

from ..._common.checks import Array
from ..problem.limits import SIGNS, Limits
from ..worst_case.check import Flags, WorstCase

# A change below this share of an output's size is rounding. It is about 50 last bits.
_ROUNDING = 1e-14
# Swings that add up to less than this share of the spread do not say what makes it. Empirical.
_LEAST_EXPLAINED = 0.5
# A gain below this share of the spread is within the error of the search for an extreme. Empirical.
_LEAST_GAIN = 1e-4
# Each part that is tried as exact may cost a search, so only the most hopeful are. Empirical.
_MOST_TRIED = 5


class Causes(NamedTuple):
    shares: Array  # by output and part
    rss: Array  # by output
    leans: Array  # by side, output and part: -1 at the least value, and 1 at the greatest
    interact: Flags  # by output: the swings leave most of the spread unexplained


class Cure(NamedTuple):
    """For the limit that is missed by the most."""

    output: int
    part: Any  # the name of the part to tighten first, or None if no tolerance helps
    has_equals: bool  # other parts are the same as it
    gain: float  # what the output's extreme would regain, were those parts exact
    nominal_misses: bool
    is_curable: bool  # with every part exact, the limit would be met


def find_causes(worst_case: WorstCase) -> Causes:
    """Nearly all of the points are ones that the check has seen already."""
    design, worst = worst_case.design, worst_case.worst
    axes = np.diag(design.half_widths != 0).astype(float)
    middle = np.broadcast_to(worst_case.at(0 * axes[:1]), (len(axes), len(worst_case.nominal)))
    levels = [worst_case.at(-axes), middle, worst_case.at(axes)]
    # Where the response fails at an end, the rest of the swing is all that is known.
    swings = (np.fmax.reduce(levels) - np.fmin.reduce(levels)).T
    deviations, effects = None, np.zeros_like(worst.deviations)
    while deviations is None or (deviations != worst.deviations).any():
        deviations = worst.deviations.copy()
        for side, output in np.ndindex(worst.signed.shape):
            effects[side, output] = _effects(worst_case, deviations[side, output], axes)[:, output]

    floor = _ROUNDING * np.abs(worst.signed).max(axis=0)[:, None]
    swings, effects = (np.where(sizes <= floor, 0, sizes) for sizes in (swings, effects))
    # Parts that act together, as a mismatch and a common-mode voltage do, hardly swing the output
    # in the middle of the box.
    spreads = worst.signed.sum(axis=0)
    interact = (swings.sum(axis=1) < _LEAST_EXPLAINED * spreads) & effects.any(axis=(0, 2))
    weights = np.where(interact[:, None], effects.sum(axis=0), swings)
    totals = weights.sum(axis=1, keepdims=True)
    acts = (effects != 0) | (swings != 0)
    return Causes(
        shares=weights / np.where(totals == 0, 1, totals),
        rss=np.hypot.reduce(swings / 2, axis=1),
        leans=np.where(acts, deviations * np.sign(design.half_widths), np.nan),
        interact=interact,
    )


def _effects(worst_case: WorstCase, deviation: Array, axes: Array) -> Array:
    """By part and output: the change when that part alone goes to its further end."""
    moved = np.where(axes, np.where(deviation > 0, -1.0, 1.0), deviation)
    effects: Array = np.abs(worst_case.at(moved) - worst_case.at(deviation[None]))
    return effects


def find_cure(worst_case: WorstCase, limits: Limits) -> Cure | None:
    extremes, design = worst_case.worst.signed.copy(), worst_case.design
    missed = limits.missed(extremes)
    if not missed.any():
        return None
    margins = np.where(missed, limits.margins(extremes), np.inf)
    side, output = divmod(int(margins.argmin()), len(limits.names))
    deviation = worst_case.worst.deviations[side, output].copy()
    whole = np.outer([-1, 1], design.half_widths != 0)
    exact = np.array([design.without_tolerances(end) for end in whole])

    def gain(rows: Array) -> Array:
        return np.asarray(np.nan_to_num(extremes[side, output] - SIGNS[side] * rows[:, output]))

    def worst_within(box: Array) -> Array:
        """The other parts may make up for an exact one, as they do at a resonance."""
        return worst_case.at(worst_case.ascend(side, output, np.clip(deviation, *box), box)[None])

    # Parts that are the same as one another are tightened together.
    leaders = np.array([j if p.leader is None else p.leader for j, p in enumerate(design.parts)])
    boxes = {j: np.where(leaders == j, exact, whole) for j in np.unique(leaders).tolist()}
    # A search can only lessen the gain that a part has at the worst point.
    hopes = gain(worst_case.at(np.array([np.clip(deviation, *box) for box in boxes.values()])))
    best, most = None, _LEAST_GAIN * extremes[:, output].sum()
    for hope, j in sorted(zip(hopes, boxes, strict=True), key=lambda pair: -pair[0])[:_MOST_TRIED]:
        if hope > most and (found := float(gain(worst_within(boxes[j]))[0])) > most:
            best, most = j, found
    return Cure(
        output=output,
        part=None if best is None else design.parts[best].name,
        has_equals=leaders.tolist().count(best) > 1,
        gain=most,
        nominal_misses=bool(limits.missed(SIGNS * worst_case.nominal, extremes)[side, output]),
        is_curable=not limits.missed(SIGNS * worst_within(exact), extremes)[side, output],
    )
