"""The printed tables that a design and an analysis share."""

import sys
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ..problem.parts import sides_of
from .notation import Notation, digits_to_show
from .record import ToleranceResult

_WIDTH = 88
_MOST_GRADES_LISTED = 4
_ALIGNED_LEFT = ("part", "output", "note")

Row = Mapping[str, str]


def page(tables: Iterable[Sequence[Row]], message: str) -> str:
    paragraph = textwrap.fill(message, _WIDTH, break_on_hyphens=False)
    return "\n\n".join([*(_laid_out(rows) for rows in tables if rows), paragraph])


def _laid_out(rows: Sequence[Row]) -> str:
    """The keys of the first row are the headings. A column with nothing in it is left out."""
    columns, sign = [], _plus_or_minus()
    for heading in rows[0]:
        cells = [row.get(heading, "").replace("±", sign) for row in rows]
        if any(cells):
            align = str.ljust if heading in _ALIGNED_LEFT else str.rjust
            width = max(map(len, [heading, *cells]))
            columns.append([align(cell, width) for cell in (heading, *cells)])
    return "\n".join("  ".join(line).rstrip() for line in zip(*columns, strict=True))


def _plus_or_minus() -> str:
    """A result must print even where the console lacks the sign."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return "±" if "±".encode(encoding, errors="ignore") else "+/-"


def part_rows(
    r: ToleranceResult, mega: str = "M", prices: Mapping[Any, float] | None = None
) -> list[Row]:
    rows: list[Row] = []
    for name, value in r.values.items():
        notation = Notation(r.units.get(name, ""), name in r.absolute, mega)
        width = sum(sides_of(r.tolerances[name]))
        digits = digits_to_show(width, abs(value) if notation.absolute else 100)
        shown, start = (notation.value(v, digits) for v in (value, r.starts.get(name, value)))
        row = {
            "part": str(name),
            "value": shown,
            "moved from": start if start != shown else "",
            "tolerance": notation.tolerance(r.tolerances[name]),
            "drift": notation.tolerance(r.drifts[name]) if name in r.drifts else "",
            "price": f"{prices[name]:.4g}" if prices else "",
            "note": _note(r, name, notation),
        }
        if name in r.conditions:
            row |= {"tolerance": notation.span(*r.conditions[name]), "price": ""}
        rows.append(row)
    return rows


def _note(r: ToleranceResult, name: Any, notation: Notation) -> str:
    if name in r.conditions:
        return "condition"
    if name in r.same_as:
        return f"same as {r.same_as[name]}"
    if (offered := r.offered.get(name)) is None:
        return ""
    if not offered:
        return "tolerance chosen freely"
    if len(offered) > _MOST_GRADES_LISTED:
        return f"chosen from {len(offered)} tolerances"
    return f"chosen from {', '.join(map(notation.tolerance, offered))}"


def limit_rows(r: ToleranceResult, outputs: Iterable[int]) -> list[Row]:
    rows: list[Row] = []
    sides = ((">=", r.lower, r.lowest, r.lower_margin), ("<=", r.upper, r.highest, r.upper_margin))
    for i in outputs:
        digits = output_digits(r, i)
        for sign, limits, extremes, margins in sides:
            if np.isfinite(limits[i]):
                worst, is_known = extremes[i] if margins[i] else limits[i], not np.isnan(margins[i])
                row = {
                    "output": str(r.outputs[i]),
                    "limit": f"{sign} {limits[i]:.{digits}g}",
                    "worst": f"{worst:.{digits}g}" if is_known else "",
                    "margin": f"{margins[i]:.3g}" if is_known else "",
                    "note": "missed" if margins[i] < 0 else "",
                }
                rows.append(row)
    return rows


def output_digits(r: ToleranceResult, i: int) -> int:
    width = np.fmin(r.upper[i] - r.lower[i], (r.highest[i] - r.lowest[i]) or np.inf)
    # A spread that is only rounding earns no digits.
    return digits_to_show(width if width > 1e-12 * abs(r.nominal[i]) else 0, abs(r.nominal[i]))
