"""`disopt-legacy reproduce`."""

import itertools
import json
import math
import sys
import textwrap
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from .ledger import VERDICTS, Cell, build_ledger
from .pictures import draw_pictures
from .runs import COLUMNS, FITTED_EPS, MOST_EVALUATIONS, TITLES


def reproduce(tables: Sequence[int], as_json: bool, plot_folder: Path | None, reruns: int) -> int:
    """Returns 1 if a cell that is recorded as matching no longer does."""
    chosen = set(tables or TITLES)
    if plot_folder is not None:
        for path in draw_pictures(chosen, plot_folder):
            print(f"wrote {path}", file=sys.stderr)
    cells = build_ledger(chosen, reruns)
    print(json.dumps(list(map(_record, cells)), indent=1) if as_json else "\n".join(_lines(cells)))
    lost = [cell for cell in cells if cell.regressed]
    for cell in lost:
        printed = cell.printed
        print(
            f"Table {printed.table}, {printed.column}, {printed.quantity}: recorded as "
            f"{printed.recorded}, but now {cell.verdict}",
            file=sys.stderr,
        )
    return 1 if lost else 0


def _record(cell: Cell) -> dict[str, object]:
    return {
        "table": cell.printed.table,
        "column": cell.printed.column,
        "quantity": cell.printed.quantity,
        "published": cell.printed.published,
        "computed": cell.computed if math.isfinite(cell.computed) else None,
        "verdict": cell.verdict,
        "spread": cell.spread,
        "reruns": len(cell.reruns),
        "matching_reruns": cell.matching_reruns,
        "fragile": cell.is_fragile,
    }


def _lines(cells: list[Cell]) -> Iterator[str]:
    row = "{:<12}{:<11}{:>12}{:>12}  {}".format
    for table, members in itertools.groupby(cells, lambda cell: cell.printed.table):
        yield f"Table {table}. {TITLES[table]}"
        yield row("", "", "printed", "ours", "verdict")
        previous = ""
        for cell in members:
            printed = cell.printed
            label = printed.column if printed.column != previous else ""
            ours = _as_printed(cell, cell.computed)
            yield row(label, printed.quantity, printed.published, ours, _verdict(cell))
            previous = printed.column
        yield ""
    for paragraph in _summary(cells):
        yield from textwrap.wrap(paragraph, 79)


def _as_printed(cell: Cell, value: float) -> str:
    return f"{round(value, cell.printed.decimals) + 0:.{cell.printed.decimals}f}"


def _verdict(cell: Cell) -> str:
    if cell.is_fragile:
        return f"{cell.verdict} * {cell.matching_reruns} of {len(cell.reruns)}"
    if cell.verdict == "rounding" and cell.spread:
        return "rounding ({} to {})".format(*(_as_printed(cell, end) for end in cell.spread))
    return f"{cell.verdict} {cell.note}".rstrip()


def _summary(cells: list[Cell]) -> Iterator[str]:
    verdicts = Counter(cell.verdict for cell in cells)
    reruns = len(cells[0].reruns)
    if fragile := sum(cell.is_fragile for cell in cells):
        yield f"* {fragile} cells match in only some of {reruns} reruns with last-bit noise."
    if verdicts["rounding"]:
        yield (
            "rounding is no match. It means that this run is chaotic, and cannot be reproduced "
            f"without the original's every bit. The spread of {reruns} noisy reruns is shown."
        )
    matching = sum(cell.is_match for cell in cells)
    yield (
        f"{matching} of {len(cells)} cells ({matching / len(cells):.0%}) are exact, or one unit "
        "off in a last digit."
    )
    counts = [cell for cell in cells if cell.printed.quantity == "evaluations"]
    grounds = Counter(_ground(cell) for cell in counts if cell.is_match)
    yield (
        f"Evaluation counts: {grounds.total()} of {len(counts)} are exact; of those, "
        f"{grounds['limit']} at a limit and {grounds['fitted']} fitted."
    )
    yield ", ".join(f"{verdicts[verdict]} {verdict}" for verdict in VERDICTS)


def _ground(count: Cell) -> str:
    """A count that we set as a limit, or fitted an input to, proves less than the others."""
    run = COLUMNS[count.printed.table][count.printed.column].run
    if count.computed == run.iopt.get(MOST_EVALUATIONS):
        return "limit"
    return "fitted" if run.eps == FITTED_EPS else "free"
