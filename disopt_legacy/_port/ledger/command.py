"""`disopt-legacy reproduce`."""

import errno
import itertools
import json
import os
import sys
import textwrap
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from ..paper.problems import TABLES
from ..paper.settings import FITTED_EPS, TITLES
from .cells import VERDICTS, Cell, build_ledger, chosen_tables
from .exports import as_csv, as_latex
from .pictures import save_pictures
from .records import records_of


class Destinations(NamedTuple):
    json: bool
    csv: Path | None
    latex: Path | None
    plot: Path | None  # a folder
    format: str  # of the pictures


def run_reproduce(tables: Sequence[int], reruns: int, outputs: Destinations) -> int:
    """Returns 1 if a cell that is recorded as matching no longer does."""
    chosen = chosen_tables(tables)
    exports = [
        (path, write) for path, write in ((outputs.csv, as_csv), (outputs.latex, as_latex)) if path
    ]
    if outputs.csv and outputs.csv == outputs.latex:
        raise ValueError(f"--csv and --latex cannot both write {outputs.csv}")
    for path in save_pictures(chosen, outputs.plot, outputs.format) if outputs.plot else ():
        print(f"wrote {path}", file=sys.stderr)
    for path in (path for path, _ in exports if not path.parent.is_dir()):
        raise OSError(errno.ENOENT, os.strerror(errno.ENOENT), str(path))
    cells = build_ledger(chosen, reruns)
    for path, write in exports:
        path.write_text(write(cells), "utf-8")
        print(f"wrote {path}", file=sys.stderr)
    print(json.dumps(records_of(cells), indent=1) if outputs.json else "\n".join(_lines(cells)))
    lost = [cell for cell in cells if cell.regressed]
    for cell in lost:
        printed = cell.printed
        print(
            f"Table {printed.table}, {printed.column}, {printed.quantity}: recorded as "
            f"{printed.recorded}, but now {cell.verdict}",
            file=sys.stderr,
        )
    return 1 if lost else 0


def _lines(cells: list[Cell]) -> Iterator[str]:
    row = "{:<12}{:<11}{:>12}{:>12}  {}".format
    for table, members in itertools.groupby(cells, lambda cell: cell.printed.table):
        yield f"Table {table}. {TITLES[table]}"
        yield row("", "", "printed", "ours", "verdict")
        previous = ""
        for cell in members:
            printed = cell.printed
            label = printed.column if printed.column != previous else ""
            ours = printed.rounded(cell.computed)
            yield row(label, printed.quantity, printed.published, ours, _verdict(cell))
            previous = printed.column
        yield ""
    for paragraph in _summary(cells):
        yield from textwrap.wrap(paragraph, 79)


def _verdict(cell: Cell) -> str:
    if cell.is_fragile:
        return f"{cell.verdict} * {cell.matching_reruns} of {len(cell.reruns)}"
    if cell.verdict == "rounding" and cell.spread:
        return "rounding ({} to {})".format(*map(cell.printed.rounded, cell.spread))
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
    run = TABLES[count.printed.table][count.printed.column]
    if count.computed == (run.iopt or {}).get("max_evaluations"):
        return "limit"
    return "fitted" if run.eps == FITTED_EPS else "free"
