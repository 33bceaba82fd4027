"""Draws a design, or its analysis, against the limits."""

import os
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._common.checks import Array, describe, is_number, real_array
from ..._common.figures import literal, new_figure
from ..results.analysis import AnalysisResult
from ..results.design import DesignResult
from ..results.notation import per_cents
from ..results.record import ToleranceResult
from ..results.tables import part_rows
from .curve import CURVE_HEIGHT, draw_curve
from .panels import BAND_HEIGHT, SPREAD_HEIGHT, draw_bands, draw_spreads

_MOST_PANELS, _MOST_NAMED_PANELS = 6, 12
_MOST_SPREADS_UNDER_A_CURVE = 2
_MOST_PARTS_LISTED = 12
_TITLE_AND_LEGEND = 1.0  # inches


def plot_design(
    r: DesignResult | AnalysisResult,
    path: str | os.PathLike[str] | None = None,
    x: ArrayLike | None = None,
    *,
    xlabel: str | None = None,
    ylabel: str = "response",
    outputs: Any = None,
) -> Any:
    """Draw the nominal response, its worst-case band and the limits.

    With numbers for `x`, or more than six outputs that have no names of their own, they form one
    curve, with the margins below it. Otherwise each output gets its own panel, since their units
    may differ. An analysis adds histograms of its samples, and the parts' shares.

    Args:
        r: The result of `worst_case_design` or of `analyze_design`.
        path: A file to save the picture in.
        x: Where each output stands, such as its frequency; or a name for each.
        xlabel: The label of that axis.
        ylabel: The label of the response.
        outputs: The names or numbers of the outputs to draw, if not all. The name of a vector
            stands for all of its elements.

    Returns:
        The matplotlib figure.
    """
    if not isinstance(r, DesignResult | AnalysisResult):
        raise TypeError(
            f"r must be a result of worst_case_design or analyze_design, not {describe(r)}"
        )
    drawn = _selected(r, outputs)
    given = None if x is None else np.atleast_1d(x)
    if given is not None and given.shape != (len(drawn),):
        raise ValueError(
            f"x must have one value for each of {len(drawn)} outputs, not {describe(x)}. "
            "To draw only some of them, name those in outputs="
        )
    labels, title = {i: _label(r, i, ylabel) for i in drawn}, _title(r)
    if given is not None and given.dtype.kind in "US":
        figure = _panels(r, dict(zip(drawn, map(str, given.tolist()), strict=True)))
    elif len(drawn) == 1 or (given is None and not _looks_like_a_curve(r, drawn)):
        if outputs is None and len(drawn) > _MOST_NAMED_PANELS:
            labels = {i: labels[i] for i in sorted(r._by_urgency()[:_MOST_NAMED_PANELS])}
            title += f"\nThe {len(labels)} most critical of {len(drawn)} outputs"
        figure = _panels(r, labels)
    else:
        stations = _numbers_of(r, drawn) if given is None else real_array(given, "x")
        xlabel = xlabel or ("output" if given is None else "x")
        if given is not None:
            labels = {
                i: f"{ylabel} at {at:.4g} ({xlabel})" for i, at in zip(drawn, stations, strict=True)
            }
        figure = _curve(r, labels, stations, xlabel, ylabel)
    figure.suptitle("\n".join([title, *_unseen_failures(r, list(labels))]), fontsize=11)
    _add_legend(figure)
    if path is not None:
        figure.savefig(path)
    return figure


def _selected(r: ToleranceResult, wanted: Any) -> list[int]:
    if wanted is None:
        return list(range(len(r.outputs)))
    drawn = []
    for key in [wanted] if np.isscalar(wanted) else wanted:
        found = [i for i, name in enumerate(r.outputs) if key in (name, _vector_of(name))]
        if not found:
            raise ValueError(f"outputs names {key!r}, but the outputs are {describe(r.outputs)}")
        drawn += found
    if not drawn:
        raise ValueError("outputs is empty")
    return list(dict.fromkeys(drawn))


def _vector_of(name: Any) -> Any:
    """Such as "loss" for "loss[3]". Any other name is given back."""
    vector, bracket, index = str(name).rpartition("[")
    return vector if bracket and index.removesuffix("]").isdigit() else name


def _looks_like_a_curve(r: ToleranceResult, drawn: Sequence[int]) -> bool:
    """Outputs with names of their own may differ in their units."""
    names = [r.outputs[i] for i in drawn]
    has_own_names = any(isinstance(name, str) and _vector_of(name) == name for name in names)
    return len(drawn) > _MOST_PANELS and not has_own_names


def _numbers_of(r: ToleranceResult, drawn: Sequence[int]) -> Array:
    """A dict of outputs may be keyed by frequency."""
    names = [r.outputs[i] for i in drawn]
    return np.array(names if all(map(is_number, names)) else range(len(drawn)), dtype=float)


def _label(r: ToleranceResult, i: int, ylabel: str) -> str:
    if r.outputs[i] != i:
        return literal(r.outputs[i])
    return ylabel if len(r.outputs) == 1 else f"output {i}"


def _panels(r: ToleranceResult, labels: dict[int, str]) -> Any:
    if isinstance(r, AnalysisResult):
        figure = new_figure(8.5, _TITLE_AND_LEGEND + SPREAD_HEIGHT * len(labels))
        draw_spreads(figure, r, labels)
    else:
        figure = new_figure(6.5, _TITLE_AND_LEGEND + 0.2 + BAND_HEIGHT * len(labels))
        draw_bands(figure, r, labels)
    return figure


def _curve(r: ToleranceResult, labels: dict[int, str], x: Array, xlabel: str, ylabel: str) -> Any:
    if not isinstance(r, AnalysisResult):
        figure = new_figure(7, _TITLE_AND_LEGEND + CURVE_HEIGHT)
        draw_curve(figure, r, list(labels), x, xlabel, ylabel)
        return figure
    critical = [i for i in r._by_urgency() if i in labels][:_MOST_SPREADS_UNDER_A_CURVE]
    heights = [CURVE_HEIGHT, SPREAD_HEIGHT * len(critical)]
    figure = new_figure(8.5, _TITLE_AND_LEGEND + sum(heights))
    above, below = figure.subfigures(2, height_ratios=heights)
    draw_curve(above, r, list(labels), x, xlabel, ylabel)
    draw_spreads(below, r, {i: labels[i] for i in sorted(critical)})
    return figure


def _title(r: DesignResult | AnalysisResult) -> str:
    verdict = "meets its limits" if r.meets_limits else "does not meet its limits"
    if r.check == "unfinished":
        verdict = "is not checked"
    elif r.meets_limits and not np.isfinite([r.lower, r.upper]).any():
        verdict = "has no limits"
    if isinstance(r, AnalysisResult):
        if r.yield_ is None or r.yield_interval is None:
            return f"The design {verdict}"
        share, low, high = per_cents(r.yield_, *r.yield_interval)
        return (
            f"The design {verdict}. Yield {share} ({low} to {high}), "
            f"from {r.samples:,} {r.distribution} samples"
        )
    # No-break spaces keep each part on one line.
    listed = [
        f"{row['part']} {'' if name in r.conditions else row['value'] + ' '}{row['tolerance']}"
        for name, row in zip(r.values, part_rows(r), strict=True)
        if len(r.values) <= _MOST_PARTS_LISTED
    ]
    parts = textwrap.wrap(", ".join(p.replace(" ", "\N{NO-BREAK SPACE}") for p in listed), 70)
    return literal("\n".join([f"The design costs {r.cost:.4g} and {verdict}", *parts]))


def _unseen_failures(r: ToleranceResult, drawn: Sequence[int]) -> list[str]:
    """Why a design fails, where its panels do not show that."""
    missed = np.flatnonzero((r.lower_margin < 0) | (r.upper_margin < 0)).tolist()
    if hidden := [_label(r, i, "") for i in missed if i not in drawn]:
        more = f" and {len(hidden) - 1} more" if hidden[1:] else ""
        return [f"Missed, and not drawn: {hidden[0]}{more}"]
    if not (missed or r.meets_limits or r.check == "unfinished"):
        return ["The response is not finite everywhere within the tolerances"]
    return []


def _add_legend(figure: Any) -> None:
    handles = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legend(handles.values(), handles, loc="outside lower center", ncols=4, frameon=False)
