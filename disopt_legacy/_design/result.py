"""What `worst_case_design` returns, and how it prints."""

import math
import textwrap
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._checks import Array
from .design import Design
from .inspection import Inspection
from .limits import Limits

_PREFIXES = dict(zip(range(-18, 15, 3), [*"afpnum", "", *"kMGT"], strict=True))


@dataclass(eq=False, repr=False)
class DesignResult:
    """A design, which prints as a parts list.

    Attributes:
        values: The nominal value of each part, by name.
        tolerances: Likewise, in per cent, or in its own unit for a part named in `absolute`.
        prices: Likewise.
        cost: Their sum.
        nominal: The response at the nominal values.
        lowest: The least of each output that the check found within the tolerances.
        highest: The greatest.
        lower: The lower limit of each output; minus infinity for none.
        upper: The upper limit.
        success: The design passed the check, and the search for a cheaper one ended normally.
        status: An exit code of `minimize`.
        message: What was found, and what was checked.
        meets_limits: The design passed the check. That can hold at a limit too.
        check: "all vertices", "guided", or "unfinished" if time ran out.
        nfev: The points at which the response was evaluated.
        nodes: The nodes of all the searches.
        absolute: The names of the parts whose tolerance is in their own unit.
        bound: A lower bound on the cost, or NaN.
        bound_basis: What the bound rests on: "prices", "model", "local" or "none".
    """

    values: dict[Any, float]
    tolerances: dict[Any, Any]
    prices: dict[Any, float]
    cost: float
    nominal: Array
    lowest: Array
    highest: Array
    lower: Array
    upper: Array
    success: bool
    status: int
    message: str
    meets_limits: bool
    check: str
    nfev: int
    nodes: int
    absolute: tuple[Any, ...]
    bound: float = math.nan
    bound_basis: str = "none"

    def __repr__(self) -> str:
        parts = [("part", "value", "tolerance", "price")]
        for name, value in self.values.items():
            tolerance = self.tolerances[name]
            spread = with_prefix(tolerance, 4) if name in self.absolute else f"{tolerance:.4g}%"
            parts.append((str(name), with_prefix(value), spread, f"{self.prices[name]:.4g}"))
        parts.append(("total", "", "", f"{self.cost:.4g}"))

        limits = [("output", "limit", "worst", "margin")]
        sides = ((">=", self.lower, self.lowest, 1), ("<=", self.upper, self.highest, -1))
        for i in range(len(self.lower)):
            for sign, limit, worst, side in sides:
                if np.isfinite(limit[i]):
                    margin = side * (worst[i] - limit[i]) + 0.0
                    limits.append(
                        (str(i), f"{sign} {limit[i]:.6g}", f"{worst[i]:.6g}", f"{margin:.3g}")
                    )
        return "\n\n".join([_table(parts), _table(limits), textwrap.fill(self.message, 88)])


def design_result(
    design: Design, nominal: Array, inspection: Inspection | None, limits: Limits, **search: Any
) -> DesignResult:
    """`search` has the fields that describe the search, from `success` to `bound_basis`."""
    names = [part.name for part in design.parts]
    extremes, meets_limits = np.full((2, len(nominal)), np.nan), False
    if inspection and inspection.is_complete:
        extremes, meets_limits = inspection.worst.signed, inspection.meets_limits
    return DesignResult(
        values=dict(zip(names, design.values.tolist(), strict=True)),
        tolerances=dict(zip(names, (offer.written for offer in design.offers), strict=True)),
        prices=dict(zip(names, (offer.price for offer in design.offers), strict=True)),
        cost=design.cost,
        nominal=nominal.copy(),
        lowest=-extremes[0],
        highest=extremes[1].copy(),
        lower=limits.lower,
        upper=limits.upper,
        meets_limits=meets_limits,
        check=inspection.extent if inspection else "unfinished",
        absolute=tuple(part.name for part in design.parts if part.absolute),
        **search,
    )


def with_prefix(value: float, digits: int = 6) -> str:
    """Such as 4.7n. Micro is u, which every console can print."""
    if value == 0 or not math.isfinite(value):
        return f"{value:g}"
    value = float(f"{value:.{digits}g}")
    power = 3 * (int(f"{value:.{digits}e}".split("e")[1]) // 3)
    if power not in _PREFIXES:
        return f"{value:.{digits}g}"
    return f"{value / 10.0**power:.{digits}g}{_PREFIXES[power]}"


def _table(rows: list[tuple[str, str, str, str]]) -> str:
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    lines = ([row[0].ljust(first), *map(str.rjust, row[1:], widths)] for row in rows)
    return "\n".join(map("  ".join, lines))
