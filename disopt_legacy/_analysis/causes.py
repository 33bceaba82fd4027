"""Finds which parts make a design's extremes, and which one to tighten."""

from typing import Any, NamedTuple

import numpy as np

from .._checks import Array
from .._design.inspection import Inspection
from .._design.limits import SIGNS, Limits

# A change below this share of an output's size is rounding.
_ROUNDING = 1e-14


class Causes(NamedTuple):
    shares: Array  # by output and part
    rss: Array  # by output
    leans: Array  # by side, output and part: -1 at the least value, and 1 at the greatest


class Cure(NamedTuple):
    """For the limit that is missed by the most."""

    output: int
    part: Any  # the name of the part to tighten first, or None if no tolerance helps
    gain: float  # what the output would regain at its worst point, were that part exact
    nominal_misses: bool
    is_curable: bool  # with every part exact, that point would meet the limit


def find_causes(inspection: Inspection) -> Causes:
    """Nearly all of the points are ones that the check has seen already."""
    design, worst = inspection.design, inspection.worst
    axes = np.diag(design.half_widths != 0).astype(float)
    middle = np.broadcast_to(inspection.at(0 * axes[:1]), (len(axes), len(inspection.nominal)))
    swings = np.ptp([inspection.at(-axes), middle, inspection.at(axes)], axis=0).T
    places, effects = None, np.zeros_like(worst.places)
    while places is None or (places != worst.places).any():
        places = worst.places.copy()
        for side, output in np.ndindex(worst.signed.shape):
            effects[side, output] = _effects(inspection, places[side, output], axes)[:, output]

    floor = _ROUNDING * np.abs(worst.signed).max(axis=0)[:, None]
    swings, effects = (np.where(sizes <= floor, 0, sizes) for sizes in (swings, effects))
    # Parts that act only together, as two offsets in a product do, have no swing in the middle.
    weights = np.where(swings.any(axis=1, keepdims=True), swings, effects.sum(axis=0))
    totals = weights.sum(axis=1, keepdims=True)
    acts = (effects != 0) | (swings != 0)
    return Causes(
        shares=weights / np.where(totals == 0, 1, totals),
        rss=np.hypot.reduce(swings / 2, axis=1),
        leans=np.where(acts, places * np.sign(design.half_widths), np.nan),
    )


def _effects(inspection: Inspection, place: Array, axes: Array) -> Array:
    """By part and output: the change when that part alone goes to its further end."""
    moved = np.where(axes, np.where(place > 0, -1.0, 1.0), place)
    effects: Array = np.abs(inspection.at(moved) - inspection.at(place[None]))
    return effects


def find_cure(inspection: Inspection, limits: Limits) -> Cure | None:
    missed = limits.missed(inspection.worst.signed)
    if not missed.any():
        return None
    margins = np.where(missed, limits.margins(inspection.worst.signed), np.inf)
    side, output = divmod(int(margins.argmin()), len(limits.names))
    design, place = inspection.design, inspection.worst.places[side, output].copy()
    level = inspection.worst.signed[side, output]
    exact = design.without_tolerances(place)

    # Parts that are the same as one another are tightened together.
    leaders = np.array([j if p.leader is None else p.leader for j, p in enumerate(design.parts)])
    candidates = np.unique(leaders)
    rows = inspection.at(np.where(leaders == candidates[:, None], exact, place))
    gains = np.nan_to_num(level - SIGNS[side] * rows[:, output])
    helps = gains.max() > _ROUNDING * abs(level)
    return Cure(
        output=output,
        part=design.parts[candidates[gains.argmax()]].name if helps else None,
        gain=float(gains.max()),
        nominal_misses=bool(limits.missed(SIGNS * inspection.nominal)[side, output]),
        is_curable=not limits.missed(SIGNS * inspection.at(exact[None]))[side, output],
    )
