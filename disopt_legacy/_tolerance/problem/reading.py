"""Checks the caller's parts and conditions, and turns each into its `Choices`."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..._common.checks import describe, is_number, real, value_set
from .grades import read_drift, read_grades, worth_having
from .parts import WIDEST_PERCENT, Choices, Condition, Grade, Part

# A value with no bounds goes down to this share of its start.
_SMALLEST_SHARE = 1e-9


def read_parts(parts: Any) -> list[Choices]:
    if not isinstance(parts, Mapping):
        raise TypeError(f"parts must be a dict from each name to a Part, not {describe(parts)}")
    if not parts:
        raise ValueError("parts is empty")
    read = {}
    for name, part in parts.items():
        if isinstance(part, Condition):
            read[name] = _read_condition(name, part)
        elif not isinstance(part, Part):
            raise TypeError(f"part {name!r} must be a Part or a Condition, not {describe(part)}")
        elif part.same_as is None:
            read[name] = _read_part(name, part)
    choices = [read[name] if name in read else _read_follower(name, parts, read) for name in parts]
    return _sharing_drift(choices)


def _sharing_drift(parts: list[Choices]) -> list[Choices]:
    """A tolerance that is chosen for several parts must leave room for the drift of each."""
    leaders = [j if part.leader is None else part.leader for j, part in enumerate(parts)]
    most = dict.fromkeys(leaders, 0.0)
    for j, part in zip(leaders, parts, strict=True):
        most[j] = max(most[j], part.drift[0])
    return [replace(part, most_drift=most[j]) for j, part in zip(leaders, parts, strict=True)]


def _read_condition(name: Any, condition: Condition) -> Choices:
    label = f"condition {name!r}"
    low = _finite(condition.low, f"the low end of {label}")
    high = _finite(condition.high, f"the high end of {label}")
    if low > high:
        raise ValueError(f"{label} is crossed: its low end, {low}, is above its high end, {high}")
    nominal, minus, plus = (low + high) / 2, (high - low) / 2, (high - low) / 2
    if condition.nominal is not None:
        nominal = _finite(condition.nominal, f"the nominal value of {label}")
        minus, plus = nominal - low, high - nominal
    if not low <= nominal <= high:
        raise ValueError(f"{label}: its nominal value, {nominal}, is not from {low} to {high}")
    # So that 5.1 - 5 is reported as 0.1. The box itself ends exactly at `span`.
    grades = (Grade(float(f"{minus:.12g}"), float(f"{plus:.12g}"), 0.0),)
    return Choices(
        *(name, True, nominal, max(abs(low), abs(high)) or 1.0, nominal, nominal, [nominal]),
        grades=grades,
        span=(low, high),
        unit=_read_unit(condition.unit, label),
        given_start=nominal,
        given_grades=grades,
    )


def _read_part(name: Any, part: Part) -> Choices:
    label = f"part {name!r}"
    if part.absolute not in (True, False):
        raise TypeError(f"{label}: absolute must be True or False, not {describe(part.absolute)}")
    if part.start is None:
        raise TypeError(f"{label} needs a start, or same_as")
    start = _finite(part.start, f"the start of {label}")
    low, high = _read_bounds(part.bounds, label)
    given = read_grades(part, label)
    grid: float | list[float] | None
    if isinstance(part.values, Mapping):
        grades = worth_having(_stocked_within(given, low, high, label))
        grid = sorted({value for grade in grades for value in grade.stock or ()})
    else:
        grades, grid = worth_having(given), _read_values(part.values, low, high, label)
    drift = read_drift(part.drift, label)
    keeps_sign = part.bounds is None and not (part.absolute or isinstance(grid, list))
    keeps_sign &= start != 0 and (not grades or grades[-1].tolerance > 0 or any(drift))
    if isinstance(grid, list):
        low, high = grid[0], grid[-1]
    elif keeps_sign:
        least = grid or abs(start) * _SMALLEST_SHARE
        low, high = (least, high) if start > 0 else (low, -least)

    choices = Choices(
        *(name, bool(part.absolute), start, 1, low, high, grid, grades, keeps_sign),
        drift=drift,
        unit=_read_unit(part.unit, label),
        given_start=start,
        given_grades=given,
    ).onto_steps()
    if choices.low > choices.high:
        raise ValueError(f"{label}: no multiple of {grid} is within its bounds")
    start = choices.nearest_value(start)
    hints = [start, grid if isinstance(grid, float) else 0, high - low, low, high]
    hints += [grade.tolerance for grade in grades if part.absolute]
    size = next((abs(hint) for hint in hints if 0 < abs(hint) < math.inf), 1.0)
    return _with_room_for_drift(replace(choices, start=start, size=size))


def _read_follower(name: Any, parts: Mapping[Any, Any], read: dict[Any, Choices]) -> Choices:
    """A part that is the same as another. Only its drift and its unit may be its own."""
    label, part, chain = f"part {name!r}", parts[name], [name]
    while chain[-1] not in read:
        target = parts[chain[-1]].same_as
        if target not in list(parts):
            raise ValueError(
                f"part {chain[-1]!r} is the same as {describe(target)}, "
                "which is not the name of a part"
            )
        if target in chain:
            loop = " -> ".join(map(repr, [*chain[chain.index(target) :], target]))
            raise ValueError(f"same_as goes round in a loop, so no part has a value: {loop}")
        chain.append(target)
    leader = read[chain[-1]]
    if leader.span:
        raise ValueError(f"{label} cannot be the same as {leader.name!r}, which is a condition")
    for field in ("values", "bounds", "tolerance", "absolute"):
        own = getattr(part, field)
        if own is not getattr(Part, field) and not _equal(own, getattr(parts[leader.name], field)):
            raise ValueError(
                f"{label} is the same as {leader.name!r}, so it cannot have its own {field}"
            )
    follower = replace(leader, name=name, leader=list(parts).index(leader.name))
    for link in reversed(chain[:-1]):
        if parts[link].drift is not None:
            follower = replace(follower, drift=read_drift(parts[link].drift, f"part {link!r}"))
        if unit := _read_unit(parts[link].unit, f"part {link!r}"):
            follower = replace(follower, unit=unit)
    return _with_room_for_drift(follower)


def _equal(first: Any, second: Any) -> bool:
    if isinstance(first, Mapping) and isinstance(second, Mapping):
        return first.keys() == second.keys() and all(_equal(first[k], second[k]) for k in first)
    return np.array_equal(np.array(first, dtype=object), np.array(second, dtype=object))


def _with_room_for_drift(part: Choices) -> Choices:
    """A tolerance in per cent must not take the part to zero."""
    room = 100 - max(grade.minus for grade in part.grades) if part.grades else WIDEST_PERCENT
    if not part.absolute and part.drift[0] >= room:
        raise ValueError(
            f"part {part.name!r}: its tolerance and its drift of {part.drift[0]:g} must together "
            "be below 100%. Is it absolute=True?"
        )
    return part


def _finite(given: Any, name: str) -> float:
    if not math.isfinite(value := real(given, name)):
        raise ValueError(f"{name} must be finite, but it is {value}")
    return value


def _read_unit(unit: Any, label: str) -> str:
    if not isinstance(unit, str | None):
        raise TypeError(f"{label}: unit must be text, not {describe(unit)}")
    return unit or ""


def _read_bounds(bounds: Any, label: str) -> tuple[float, float]:
    try:
        low, high = (None, None) if bounds is None else bounds
    except (TypeError, ValueError):
        raise TypeError(f"{label}: bounds must be (low, high), not {describe(bounds)}") from None
    low = -math.inf if low is None else real(low, f"the bounds of {label}")
    high = math.inf if high is None else real(high, f"the bounds of {label}")
    if not (low <= high and low < math.inf and high > -math.inf):
        raise ValueError(f"{label}: no finite value is within its bounds, ({low}, {high})")
    return low, high


def _read_values(values: Any, low: float, high: float, label: str) -> float | list[float] | None:
    if values is None:
        return None
    if is_number(values):
        step = real(values, f"the step of {label}")
        if not 0 < step < math.inf:
            raise ValueError(f"{label}: a step must be positive and finite, but it is {step}")
        return step
    stock = value_set(values, f"the values of {label}")
    if not (stock and all(map(math.isfinite, stock))):
        raise ValueError(f"{label}: its values must be finite and not empty: {describe(values)}")
    if not (stock := sorted({value for value in stock if low <= value <= high})):
        raise ValueError(f"{label}: none of its values is within its bounds, ({low}, {high})")
    return stock


def _stocked_within(grades: tuple[Grade, ...], low: float, high: float, label: str) -> list[Grade]:
    within = [
        grade._replace(stock=stock)
        for grade in grades
        if (stock := tuple(value for value in grade.stock or () if low <= value <= high))
    ]
    if not within:
        raise ValueError(f"{label}: none of its values is within its bounds, ({low}, {high})")
    return within
