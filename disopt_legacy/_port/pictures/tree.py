"""Draws a search tree from its node log."""

import math
import os
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from ..._bridge.node_log import Node
from ..._common.figures import new_figure

_COLOURS = {
    "branched": "#f2f2f2",
    "discrete": "#a6dba0",
    "infeasible": "#f4a582",
    "no better": "#b8d4ea",
    "dropped": "#fee08b",
}
_MOST_LABELLED = 80


def plot_tree(
    node_log: Sequence[Node] | None,
    path: str | os.PathLike[str] | None = None,
    *,
    title: str = "Search tree",
    names: Sequence[str] | None = None,
) -> Any:
    """Draw a search, showing why each node ended. Above 80 nodes, dots replace the labels.

    Args:
        node_log: The `node_log` of a result, or its first part.
        path: A file to save the picture in.
        title: The picture's heading.
        names: The variables' names. The default is x[0], x[1] and so on.

    Returns:
        The matplotlib figure.
    """
    if not node_log:
        raise ValueError("node_log is empty: solve a discrete problem with node_log=True")
    columns = _columns(node_log)
    width = max(columns.values()) + 1
    depth = max(node.depth for node in node_log)
    labelled = len(node_log) <= _MOST_LABELLED
    figure = new_figure(*((max(7, 1.0 * width), 1.6 + 0.9 * depth) if labelled else (12, 7)))
    axes = figure.subplots()

    xs: list[float] = []
    ys: list[float] = []
    for node in (node for node in node_log if node.parent):
        xs += (columns[node.parent], columns[node.number], math.nan)
        ys += (1 - node.depth, -node.depth, math.nan)
    axes.plot(xs, ys, color="0.55", linewidth=0.9, zorder=1)
    for outcome, colour in _COLOURS.items():
        if nodes := [node for node in node_log if node.outcome == outcome]:
            places = zip(*((columns[node.number], -node.depth) for node in nodes), strict=True)
            axes.scatter(*places, s=30, color=colour, edgecolor="0.4", label=outcome, zorder=2)
    for node in node_log if labelled else ():
        box = {"boxstyle": "round", "facecolor": _COLOURS[node.outcome], "edgecolor": "0.4"}
        place = (columns[node.number], -node.depth)
        axes.text(*place, _label(node, names), ha="center", va="center", fontsize=8, bbox=box)

    axes.set(title=title, xlim=(-0.6, width - 0.4), ylim=(-depth - 0.5, 0.5))
    axes.set_axis_off()
    figure.legend(loc="outside lower center", ncols=len(_COLOURS), frameon=False, markerscale=1.5)
    if path is not None:
        figure.savefig(path)
    return figure


def _columns(node_log: Sequence[Node]) -> dict[int, float]:
    """Leaves stand side by side as a walk down each tree meets them; parents stand above."""
    children = defaultdict(list)
    for node in node_log:
        children[node.parent].append(node.number)
    columns: dict[int, float] = {}
    waiting = children[0][::-1]
    while waiting:
        number = waiting.pop()
        if number in children:
            waiting += reversed(children[number])
        else:
            columns[number] = len(columns)
    for node in reversed(node_log):
        if below := children.get(node.number):
            columns[node.number] = (columns[below[0]] + columns[below[-1]]) / 2
    return columns


def _label(node: Node, names: Sequence[str] | None) -> str:
    branch = "root" if node.number == 1 else "new start"
    if node.variable is not None:
        name = names[node.variable] if names else f"x[{node.variable}]"
        branch = f"{name} {'≤' if node.side == '<=' else '≥'} {node.limit:g}"
    lines = [f"{node.number}: {branch}"]
    if math.isfinite(node.f):
        lines.append(f"f = {node.f:.4g}")
    if node.outcome != "branched":
        lines.append(node.outcome)
    return "\n".join(lines)
