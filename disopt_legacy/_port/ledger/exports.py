"""The ledger as CSV and as LaTeX."""

import csv
import io
import itertools
import json
import re
from collections.abc import Iterator, Sequence
from typing import Any

from ..paper.settings import TITLES
from .cells import Cell
from .records import origin, records_of, settings_of

# Within a document, LaTeX has made \@nodocument mean nothing.
_OPENING = r"""% This file is a document of its own, and can also be given to \input.
\expandafter\ifx\csname @nodocument\endcsname\relax
  \def\disoptend{}
\else
  \documentclass{article}
  \def\disoptend{\end{document}}
  \begin{document}
\fi"""
_MEANINGS = {
    "last-digit": "a match, one unit off in the last place.",
    "rounding": "no match, but the run is chaotic, and the reruns' spread holds the printed value.",
    "misprint": "the printed variables do not give this value.",
    "differs": "no match.",
}
_SPECIAL = re.compile(r"([_%&#$])")


def as_csv(cells: Sequence[Cell]) -> str:
    """The keys of a record are its columns, but that the spread takes two."""
    rows = []
    for record in records_of(cells):
        row: dict[str, Any] = {}
        for key, value in record.items():
            if key == "spread":
                row["spread_low"], row["spread_high"] = value or (None, None)
            else:
                row[key] = json.dumps(value) if key == "settings" else value
        rows.append(row)
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def as_latex(cells: Sequence[Cell]) -> str:
    """It needs no package."""
    tables = itertools.groupby(cells, lambda cell: cell.printed.table)
    lines = (line for table, members in tables for line in _table(table, list(members)))
    return "\n".join([_OPENING, *lines, r"\disoptend", ""])


def _table(table: int, cells: list[Cell]) -> Iterator[str]:
    yield from ("", r"\begin{table*}[tp]")
    yield rf"\caption{{{TITLES[table]} (Bandler and Chen's Table {table}).}}"
    yield from (r"\centering\footnotesize\medskip", r"\begin{tabular}{llrrl}", r"\hline")
    yield r"Column & Quantity & Printed & Computed & Verdict \\"
    columns = [(c, list(own)) for c, own in itertools.groupby(cells, lambda c: c.printed.column)]
    for column, members in columns:
        yield r"\hline"
        for cell in members:
            row = [
                column if cell is members[0] else "",
                re.sub(r"^x(\d)$|^f$", _symbol, cell.printed.quantity),
                f"${cell.printed.published}$",
                f"${cell.printed.rounded(cell.computed)}$",
                _verdict(cell),
            ]
            yield rf"{' & '.join(row)} \\"
    yield from (r"\hline", r"\end{tabular}", r"\par\medskip\scriptsize\raggedright")
    reruns = f"Each run was repeated {len(cells[0].reruns)} times with noise in the last bits."
    fragile = " * It matches in only some of those." * any(cell.is_fragile for cell in cells)
    yield _SPECIAL.sub(r"\\\1", f"Computed by {origin()}. {reruns}{fragile}")
    verdicts = {cell.verdict for cell in cells}
    yield from (
        rf"\textit{{{name}:}} {told}" for name, told in _MEANINGS.items() if name in verdicts
    )
    for listed, same in itertools.groupby(dict(columns), lambda c: _listed(settings_of(table, c))):
        yield _SPECIAL.sub(r"\\\1", rf"\textit{{{', '.join(same)}:}} {listed}.")
    yield r"\end{table*}"


def _verdict(cell: Cell) -> str:
    if cell.verdict == "rounding" and cell.spread:
        return "rounding (${}$ to ${}$)".format(*map(cell.printed.rounded, cell.spread))
    return cell.verdict + "*" * cell.is_fragile


def _symbol(quantity: re.Match[str]) -> str:
    return rf"$\phi_{quantity[1]}$" if quantity[1] else "$f$"


def _listed(settings: dict[str, Any]) -> str:
    flat = {**settings, **settings["iopt"], **settings["par"], "iopt": None, "par": None}
    return ", ".join(f"{name}={value}" for name, value in flat.items() if value is not None)
