"""The design that is to be analysed: the parts as they stand, or as a result has chosen them."""

from collections.abc import Sequence
from typing import Any

from ..._common.checks import describe
from ..problem.design import Design
from ..problem.grades import read_sides
from ..problem.parts import Choices, Grade
from ..results.record import ToleranceResult


def given_design(parts: Sequence[Choices], result: Any) -> Design:
    if result is None:
        return Design(parts, [part.given_start for part in parts], map(_only_grade, parts))
    if not isinstance(result, ToleranceResult):
        raise TypeError(f"design must be a result of worst_case_design, not {describe(result)}")
    names = [part.name for part in parts]
    for name in result.values:
        if name not in names and name not in result.conditions:
            raise ValueError(f"design has a part {name!r}, which is not among the parts")
    values, grades = zip(*(_as_chosen(part, result) for part in parts), strict=True)
    return Design(parts, values, grades)


def _only_grade(part: Choices) -> Grade:
    if len(part.given_grades) == 1:
        return part.given_grades[0]
    has = "no tolerance"
    if part.given_grades:
        has = f"a choice of tolerances, {describe([o.written for o in part.given_grades])}"
    raise ValueError(
        f"part {part.name!r} has {has}, but an analysis needs one. Give a number, a pair such "
        "as (-20, 80) or (0, 5), or the result of worst_case_design as design="
    )


def _as_chosen(part: Choices, result: ToleranceResult) -> tuple[float, Grade]:
    """A condition is never chosen, so it may differ from the one that the design was made for."""
    label = f"part {part.name!r}"
    if part.span:
        return part.start, part.grades[0]
    if part.name not in result.values:
        raise ValueError(f"design has no {label}. Its parts are {describe(list(result.values))}")
    if part.name in result.conditions:
        raise ValueError(f"{label} is a condition in design, so it must be a Condition here too")
    if part.absolute != (part.name in result.absolute):
        raise ValueError(f"{label} must have absolute={not part.absolute}, as it has in design")
    sides = read_sides(result.tolerances[part.name], f"the tolerance of {label} in design")
    return result.values[part.name], Grade(*sides, 0.0)
