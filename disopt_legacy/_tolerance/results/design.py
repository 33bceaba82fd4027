"""What `worst_case_design` returns, and how it prints."""

import math
from dataclasses import dataclass
from typing import Any

from ..._common.checks import Array
from ..problem.design import Design
from ..problem.limits import Limits
from ..problem.parts import Tolerance
from ..worst_case.check import WorstCase
from .record import ToleranceResult, shared_fields
from .tables import limit_rows, page, part_rows


@dataclass(eq=False, repr=False)
class DesignResult(ToleranceResult):
    """A design, which prints as a parts list. docs/design.md has its further fields.

    Attributes:
        values: The nominal value of each part, by name.
        tolerances: Likewise, in per cent, or in its own unit for a part named in `absolute`.
            An uneven one is a pair.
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
        bound_basis: What the bound rests on: "prices", "model", "local" or "none". Only the
            first is a proof.
    """

    values: dict[Any, float]
    tolerances: dict[Any, Tolerance]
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
        return self.report()

    def report(self, *, mega: str = "M") -> str:
        """What `print` shows. `mega` is the prefix for a million, which is "Meg" in SPICE."""
        parts = part_rows(self, mega, self.prices)
        total = {"part": "total", "price": f"{self.cost:.4g}"}
        return page([[*parts, total], limit_rows(self, range(len(self.outputs)))], self.message)

    def to_csv(self, path: Any = None, table: str = "parts") -> str:
        """A row for each of the "parts" or the "outputs". It is written to `path`, if given."""
        return self._write_table(path, table)

    def _part_row(self, name: Any) -> dict[str, Any]:
        return super()._part_row(name) | {
            "start": self.starts.get(name),
            "price": self.prices[name],
        }


def design_result(
    design: Design, nominal: Array, worst_case: WorstCase | None, limits: Limits, **search: Any
) -> DesignResult:
    """`search` has the fields that describe the search, from `success` to `bound_basis`."""
    parts = design.parts
    return DesignResult(
        **shared_fields(design, nominal, worst_case, limits),
        prices={part.name: grade.price for part, grade in zip(parts, design.grades, strict=True)},
        cost=design.cost,
        starts={part.name: part.given_start for part in parts if not part.span},
        offered={
            part.name: tuple(grade.written for grade in part.given_grades)
            for part in parts
            if len(part.given_grades) != 1
        },
        **search,
    )
