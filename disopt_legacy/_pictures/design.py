"""Draws a design's nominal response and its worst-case band against the limits."""

import os
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._checks import Array, describe, real_array
from .._design.result import DesignResult
from .figures import new_figure

_BAND, _NOMINAL, _LIMIT = "#9ecae1", "#08519c", "#cb181d"
_MOST_PANELS = 6


def plot_design(
    r: DesignResult,
    path: str | os.PathLike[str] | None = None,
    x: ArrayLike | None = None,
    *,
    xlabel: str | None = None,
    ylabel: str = "response",
) -> Any:
    """Draw the nominal response, its worst-case band and the limits.

    With `x`, or more than six outputs, they form one curve, with the margins below it. Otherwise
    each output gets its own panel, since their units may differ.

    Args:
        r: The result of `worst_case_design`.
        path: A file to save the picture in.
        x: Where each output stands, such as its frequency; or a name for each.
        xlabel: The label of that axis.
        ylabel: The label of the response.

    Returns:
        The matplotlib figure.
    """
    if not isinstance(r, DesignResult):
        raise TypeError(f"r must be a result of worst_case_design, not {describe(r)}")
    count = len(r.nominal)
    given = None if x is None else np.atleast_1d(x)
    if given is not None and given.shape != (count,):
        raise ValueError(f"x must have one value for each of {count} outputs, not {describe(x)}")
    if given is not None and given.dtype.kind in "US":
        figure = _panels(r, given.tolist())
    elif count == 1 or (given is None and count <= _MOST_PANELS):
        figure = _panels(r, [ylabel] if count == 1 else [f"output {i}" for i in range(count)])
    elif given is None:
        figure = _curve(r, np.arange(float(count)), xlabel or "output", ylabel)
    else:
        figure = _curve(r, real_array(given, "x"), xlabel or "x", ylabel)
    verdict = "meets its limits" if r.meets_limits else "does not meet its limits"
    figure.suptitle(f"Cost {r.cost:.4g}: {'not checked' if r.check == 'unfinished' else verdict}")
    handles = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legend(handles.values(), handles, loc="outside lower center", ncols=4, frameon=False)
    if path is not None:
        figure.savefig(path)
    return figure


def _panels(r: DesignResult, names: list[str]) -> Any:
    figure = new_figure(6.5, 1 + 0.8 * len(names))
    for i, axes in enumerate(figure.subplots(len(names), squeeze=False)[:, 0]):
        axes.fill_between([r.lowest[i], r.highest[i]], -1, 1, color=_BAND, label="worst case")
        axes.vlines(r.nominal[i], -1, 1, color=_NOMINAL, linewidth=2, label="nominal")
        for limit, marker in ((r.lower[i], ">"), (r.upper[i], "<")):
            if np.isfinite(limit):
                axes.axvline(limit, color=_LIMIT, label="limit")
                axes.plot(limit, 0, marker=marker, color=_LIMIT)
        axes.set(ylim=(-2, 2), yticks=[0], yticklabels=[names[i]])
        axes.tick_params(axis="y", length=0)
        axes.margins(x=0.08)
    return figure


def _curve(r: DesignResult, x: Array, xlabel: str, ylabel: str) -> Any:
    figure = new_figure(7, 5.5)
    above, below = figure.subplots(2, sharex=True, height_ratios=[2, 1])
    order = np.argsort(x, kind="stable")
    x = x[order]
    above.fill_between(x, r.lowest[order], r.highest[order], color=_BAND, label="worst case")
    above.plot(x, r.nominal[order], ".-", color=_NOMINAL, markersize=3, label="nominal")
    sides = (
        (r.lower, r.lowest - r.lower, "^", "lower"),
        (r.upper, r.upper - r.highest, "v", "upper"),
    )
    for limits, margins, marker, side in sides:
        given = np.isfinite(limits[order])
        if given.any():
            style = {"marker": marker, "markersize": 4, "linewidth": 1, "linestyle": ":"}
            shown = np.where(given, limits[order], np.nan)
            above.plot(x, shown, color=_LIMIT, label=f"{side} limit", **style)
            below.plot(x, np.where(given, margins[order], np.nan), color=_NOMINAL, **style)
    below.axhline(0, color=_LIMIT, linewidth=1)
    above.set(ylabel=ylabel)
    below.set(xlabel=xlabel, ylabel="worst margin")
    if x[0] > 0 and x[-1] >= 50 * x[0] and np.median(x) < x[-1] / 4:
        below.set_xscale("log")
    return figure
