"""The pictures of `reproduce --plot`."""

import itertools
from collections.abc import Callable, Collection, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..._common.figures import new_figure
from ..paper.example import Example
from ..paper.problems import TABLES, insertion_loss
from ..paper.settings import TITLES
from ..pictures.errors import plot_errors
from ..pictures.tree import plot_tree
from .cells import chosen_tables
from .records import origin

# The key under which each kind of file takes a remark.
FORMATS = {"png": "Description", "svg": "Description", "pdf": "Subject"}


def table_pictures(tables: Iterable[int] | None = None) -> dict[str, Any]:
    """The matplotlib figures of `disopt-legacy reproduce --plot`, by their names.

    Args:
        tables: The numbers of the tables that they belong to. The default is all.
    """
    pictures: list[tuple[int, str, Callable[[], Any]]] = [
        (1, "errors-beale", partial(_errors, 1, (4 / 3, 7 / 9, 4 / 9))),
        (2, "errors-rosen-suzuki", partial(_errors, 2, (0, 1, 2, -1))),
        (3, "filter-loss", partial(_filter_loss, TABLES[3]["algorithm 2"])),
        (4, "banana", _banana),
        (4, "tree-banana", partial(_tree, 4, "discrete")),
        (5, "tree-beale", partial(_tree, 5, "all optima")),
        (6, "tree-divider", partial(_tree, 6, "discrete")),
        (7, "tree-filter", partial(_tree, 7, "x1 first")),
        (7, "tree-filter-x3-first", partial(_tree, 7, "x3 first")),
        (7, "filter-loss-discrete", partial(_filter_loss, TABLES[7]["x1 first"])),
    ]
    chosen = chosen_tables(tables)
    return {name: draw() for table, name, draw in pictures if table in chosen}


def save_pictures(tables: Collection[int], folder: Path, suffix: str) -> Iterator[Path]:
    remark = f"Drawn by {origin()}, from the runs of disopt_legacy.examples.TABLES."
    for name, figure in table_pictures(tables).items():
        folder.mkdir(parents=True, exist_ok=True)
        figure.savefig(folder / f"{name}.{suffix}", metadata={FORMATS[suffix]: remark})
        yield folder / f"{name}.{suffix}"


def _errors(table: int, optimum: tuple[float, ...]) -> Any:
    results = {column: run.solve(trace=True) for column, run in TABLES[table].items()}
    title = f"Table {table}. {TITLES[table]}, after each minimization"
    return plot_errors(results, optimum, title=title)


def _tree(table: int, column: str) -> Any:
    run = TABLES[table][column]
    names = [f"x{j + 1}" for j in range(run.n)]
    title = f"Table {table}. {TITLES[table]}" + f", {column}" * column.endswith("first")
    return plot_tree(run.solve(node_log=True).node_log, title=title, names=names)


def _banana() -> Any:
    figure = new_figure(7.5, 5.6)
    axes = figure.subplots()
    across, up = np.linspace(-2.4, 2.2, 280), np.linspace(-1.2, 3.4, 280)
    search = TABLES[4]["discrete"]
    heights = [[search.funct(np.array([a, b]))[0] for a in across] for b in up]
    levels = [0.72, 2.12, 10, 50, 200, 1000]
    contours = axes.contour(across, up, heights, levels, colors="#5b7fa6", linewidths=0.7)
    axes.clabel(contours, levels[2:], fontsize=8, fmt="%g")
    grid = np.array(list(itertools.product(range(-2, 3), range(-1, 4))))
    axes.plot(*grid.T, "k.", markersize=5, label="integer grid")

    # A search that stops after its root returns the best vertex.
    vertex = search.solve(iopt={"check_vertices": 1, "max_nodes": 1})
    for result, name, marker, colour in (
        (TABLES[4]["continuous"].solve(), "continuous optimum", "o", "#e08214"),
        (vertex, "best vertex around it", "s", "#b2182b"),
        (search.solve(), "discrete optimum", "*", "#1b7837"),
    ):
        label = f"{name}, f = {result.f:.2f}"
        axes.plot(*result.x, marker, color=colour, markersize=9 + 7 * (marker == "*"), label=label)
    axes.set(xlabel="x1", ylabel="x2", title="The banana: rounding misses the discrete optimum")
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return figure


def _filter_loss(run: Example) -> Any:
    figure = new_figure(10, 4.4)
    x = run.solve().x
    tolerances, nominal = x[:3], x[3:]
    corners = [nominal * (1 + tolerances * s) for s in itertools.product((-0.01, 0.01), repeat=3)]
    bands = (
        ("Pass band: at most 1.5 dB", (0, 1.15), (0, 2), (0, 1), (1.5, 2)),
        ("Stop band: at least 25 dB", (2.2, 3), (20, 36), (2.5, 3), (20, 25)),
    )
    for axes, (title, span, losses, band, barred) in zip(figure.subplots(1, 2), bands, strict=True):
        omega = np.linspace(span[0], span[1], 300)
        curves = np.array([insertion_loss(c, l1, l2, omega) for c, l1, l2 in corners])
        lines = axes.plot(omega, curves.T, color="#5b7fa6", linewidth=0.8)
        lines[0].set_label("the 8 tolerance vertices")
        axes.plot(
            omega, insertion_loss(nominal[0], nominal[1], nominal[2], omega), "k", label="nominal"
        )
        axes.fill_between(band, *barred, color="#f4a582", alpha=0.6, label="out of specification")
        axes.set(title=title, xlim=span, ylim=losses, xlabel="rad/s", ylabel="insertion loss, dB")
    figure.legend(
        *axes.get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False
    )
    figure.suptitle(
        "The filter with tolerances of {:.3g}% (C), {:.3g}% (L1), {:.3g}% (L2)".format(*tolerances)
    )
    return figure
