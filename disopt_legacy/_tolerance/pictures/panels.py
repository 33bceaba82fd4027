"""Draws each output by itself: its band, or its histogram and the parts' shares."""

from typing import Any

import numpy as np

from ..._common.checks import Array
from ..._common.figures import BAND, LIMIT, NOMINAL, SAMPLES, literal
from ..results.analysis import AnalysisResult
from ..results.record import ToleranceResult
from ..results.tables import part_rows

BAND_HEIGHT, SPREAD_HEIGHT = 0.8, 1.7  # inches for each output
_MOST_BARS = 6
_FEWEST_BINS, _MOST_BINS = 8, 50
# A limit further off than this many spreads would squeeze what is drawn, so it is only named.
_FURTHEST_FROM_HISTOGRAM, _FURTHEST_FROM_BAND = 3, 300
# An axis narrower than this share of its values needs an offset, or its ticks would collide.
_NARROWEST_WITHOUT_OFFSET = 1e-6


def draw_bands(figure: Any, r: ToleranceResult, labels: dict[int, str]) -> None:
    for i, axes in zip(labels, figure.subplots(len(labels), squeeze=False)[:, 0], strict=True):
        axes.fill_between([r.lowest[i], r.highest[i]], -1, 1, color=BAND, label="worst case")
        axes.vlines(r.nominal[i], -1, 1, color=NOMINAL, linewidth=2, label="nominal")
        _draw_limits(axes, r, i, _FURTHEST_FROM_BAND)
        axes.set(ylim=(-2, 2), yticks=[0], yticklabels=[labels[i]])
        axes.tick_params(axis="y", length=0)


def draw_spreads(figure: Any, a: AnalysisResult, labels: dict[int, str]) -> None:
    rows = figure.subplots(len(labels), 2, squeeze=False, width_ratios=[5, 2])
    for i, (left, right) in zip(labels, rows, strict=True):
        _draw_histogram(left, a, i)
        left.set_title(labels[i], loc="left", fontsize=10)
        _draw_shares(right, a, i)
    rows[0, 1].set_title("shares of the spread", loc="left", fontsize=10)


def _draw_histogram(axes: Any, a: AnalysisResult, i: int) -> None:
    if np.isfinite(a.highest[i] - a.lowest[i]):
        axes.axvspan(a.lowest[i], a.highest[i], color=BAND, linewidth=0, label="worst case")
    sampled = a.sampled[np.isfinite(a.sampled[:, i]), i]
    if len(edges := _bin_edges(sampled)) > 1:
        axes.stairs(*np.histogram(sampled, edges), fill=True, color=SAMPLES, label="samples")
    axes.axvline(a.nominal[i], color=NOMINAL, linewidth=2, label="nominal")
    _draw_limits(axes, a, i, _FURTHEST_FROM_HISTOGRAM)
    axes.set(yticks=[], ylim=(0, 1.25 * axes.get_ylim()[1]))


def _bin_edges(sampled: Array) -> Array:
    if not len(sampled):
        return sampled
    bins = int(np.clip(len(sampled) ** 0.5, _FEWEST_BINS, _MOST_BINS))
    return np.unique(np.linspace(sampled.min(), sampled.max(), bins + 1))


def _draw_limits(axes: Any, r: ToleranceResult, i: int, most_spreads: float) -> None:
    """The triangle on each points to the side that is allowed."""
    spread = r.highest[i] - r.lowest[i]
    furthest = most_spreads * spread if spread > 0 else np.inf
    sides = (
        (r.lower[i], r.lower_margin[i], ">", "left", 0.01),
        (r.upper[i], r.upper_margin[i], "<", "right", 0.99),
    )
    for limit, margin, marker, align, edge in sides:
        if np.isfinite(limit) and margin > furthest:
            words = f"\N{LEFTWARDS ARROW} limit {limit:g}"
            if align == "right":
                words = f"limit {limit:g} \N{RIGHTWARDS ARROW}"
            axes.text(edge, 0.96, words, color=LIMIT, ha=align, va="top", transform=axes.transAxes)
        elif np.isfinite(limit):
            axes.axvline(limit, color=LIMIT, label="limit")
            axes.plot(limit, 0.5, marker=marker, color=LIMIT, transform=axes.get_xaxis_transform())
    axes.use_sticky_edges = False
    axes.margins(x=0.08)
    axes.locator_params(axis="x", nbins=7)
    low, high = axes.get_xlim()
    is_narrow = high - low < _NARROWEST_WITHOUT_OFFSET * max(abs(low), abs(high))
    axes.ticklabel_format(axis="x", scilimits=(-3, 5), useOffset=bool(is_narrow))


def _draw_shares(axes: Any, a: AnalysisResult, i: int) -> None:
    tolerances = {name: row["tolerance"] for name, row in zip(a.values, part_rows(a), strict=True)}
    ranked, others = a._chief_shares(a.outputs[i], _MOST_BARS)
    names = [literal(f"{name} {tolerances[name]}") for name, _ in ranked]
    shares = [share for _, share in ranked]
    if others:
        names, shares = [*names, f"{len(others)} others"], [*shares, sum(others)]
    bars = axes.barh(range(len(shares)), np.nan_to_num(shares), color=SAMPLES, height=0.7)
    axes.bar_label(bars, ["" if np.isnan(s) else f"{s:.0%}" for s in shares], padding=2, fontsize=8)
    axes.set_yticks(range(len(names)), names, fontsize=8)
    axes.set(xlim=(0, 1.2), xticks=[], ylim=(max(len(names), 4) - 0.5, -0.5))
    axes.tick_params(axis="y", length=0)
    axes.spines[["top", "right", "bottom"]].set_visible(False)
