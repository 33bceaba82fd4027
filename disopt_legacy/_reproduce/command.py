"""`disopt-legacy reproduce`."""

import itertools
import json
import math
import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from .ledger import VERDICTS, Cell, build_ledger
from .pictures import draw_pictures
from .runs import TITLES


def reproduce(tables: Sequence[int], as_json: bool, plot_folder: Path | None) -> int:
    """Returns 1 if a cell that is recorded as matching no longer does."""
    chosen = set(tables or TITLES)
    if plot_folder is not None:
        for path in draw_pictures(chosen, plot_folder):
            print(f"wrote {path}", file=sys.stderr)
    cells = build_ledger(chosen)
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
    }


def _lines(cells: list[Cell]) -> Iterator[str]:
    row = "{:<13}{:<11}{:>12}{:>13}  {}".format
    for table, members in itertools.groupby(cells, lambda cell: cell.printed.table):
        yield f"Table {table}. {TITLES[table]}"
        yield row("", "", "printed", "ours", "verdict")
        previous = ""
        for cell in members:
            printed = cell.printed
            ours = f"{round(cell.computed, printed.decimals) + 0:.{printed.decimals}f}"
            label = printed.column if printed.column != previous else ""
            yield row(label, printed.quantity, printed.published, ours, cell.verdict) + (
                f" {cell.note}" if cell.note else ""
            )
            previous = printed.column
        yield ""
    counts = Counter(cell.verdict for cell in cells)
    matching = counts["exact"] + counts["last-digit"]
    share = matching / len(cells)
    yield f"{matching} of {len(cells)} cells ({share:.0%}) are exact or one unit off."
    yield ", ".join(f"{counts[verdict]} {verdict}" for verdict in VERDICTS)
