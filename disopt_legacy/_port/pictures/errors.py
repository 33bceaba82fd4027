"""Draws how runs of algorithms 1 to 5 close in on an optimum."""

import os
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._common.checks import real_list
from ..._common.figures import literal, new_figure
from ..results import DisoptResult

_MARKERS = "osD^vP<>X"


def plot_errors(
    results: Mapping[Any, DisoptResult],
    optimum: ArrayLike,
    path: str | os.PathLike[str] | None = None,
    *,
    title: str = "Error after each minimization",
) -> Any:
    """Draw the largest error in x against the evaluations, with a mark for each minimization.

    For algorithm 3 the line follows the extrapolated estimates, and open marks are the minimizers.

    Args:
        results: Runs that were made with `trace=True`, by their labels.
        optimum: The true x.
        path: A file to save the picture in.
        title: The picture's heading.

    Returns:
        The matplotlib figure.
    """
    best = np.array(real_list(optimum, "optimum"))
    if not (isinstance(results, Mapping) and results):
        raise ValueError("results must be a dict of at least one result, by its label")
    for label, result in results.items():
        if not getattr(result, "trace", None):
            raise ValueError(f"{label} has no trace: run algorithms 1 to 5 with trace=True")
        if len(result.x) != len(best):
            raise ValueError(f"optimum has {len(best)} values, but {label} has {len(result.x)}")
    figure = new_figure(7.5, 5)
    axes = figure.subplots()
    # An exact hit has no logarithm, and is drawn at the spacing of the numbers.
    floor = np.spacing(abs(best).max(initial=1))
    for k, (label, result) in enumerate(results.items()):
        trace, marker = result.trace or [], _MARKERS[k % len(_MARKERS)]
        name = re.sub("^_", " _", literal(label))  # A legend leaves out what begins so.
        counts = np.cumsum([one.evaluations for one in trace])
        answers = [one.x if one.estimate is None else one.estimate for one in trace]
        errors = abs(answers - best).max(axis=1, initial=floor)
        [line] = axes.semilogy(counts, errors, marker=marker, markersize=5, label=name)
        if any(one.estimate is not None for one in trace):
            errors = abs([one.x for one in trace] - best).max(axis=1, initial=floor)
            style = {"color": line.get_color(), "markersize": 5, "fillstyle": "none"}
            axes.semilogy(counts, errors, f":{marker}", label=f"{name}, minimizers", **style)
    axes.set(title=title, xlabel="function evaluations", ylabel="largest error in x")
    axes.set_xlim(left=0)
    axes.grid(alpha=0.3)
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    if path is not None:
        figure.savefig(path)
    return figure
