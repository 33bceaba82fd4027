"""Checks a part's tolerances, with their prices and their stock."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ..._common.checks import describe, is_number, real, real_list, value_set
from .parts import Grade, Part, as_written

MOST_TOLERANCES = 100

Sides = tuple[float, float]  # the minus and the plus, neither of them negative


def read_grades(part: Part, label: str) -> tuple[Grade, ...]:
    """In the caller's order. None means that any tolerance may be chosen."""
    given, name = part.tolerance, f"the tolerance of {label}"
    if given is None and not isinstance(part.values, Mapping):
        return ()
    if is_number(given) or _is_uneven(given):
        grades = [Grade(*read_sides(given, name), 0.0)]
    elif isinstance(given, Mapping):
        prices = [real(price, f"a price of {label}") for price in given.values()]
        grades = [Grade(*read_sides(t, name), p) for t, p in zip(given, prices, strict=True)]
    else:
        choices = list(part.values) if given is None else _listed(given, name)
        grades = [_at_the_papers_price(read_sides(choice, name), label) for choice in choices]
    if not grades:
        raise ValueError(f"{label}: its choice of tolerances is empty")
    if len(grades) > MOST_TOLERANCES:
        raise ValueError(f"{label} has more than {MOST_TOLERANCES} tolerances. None allows any")
    for grade in grades:
        if grade.minus >= 100 and not part.absolute:
            raise ValueError(
                f"{name} must be below 100%, not {grade.written}. Is it absolute=True?"
            )
        if not 0 <= grade.price < math.inf:
            raise ValueError(f"{label}: a price must be finite and not negative, not {grade.price}")
    if isinstance(part.values, Mapping):
        return _with_stock(grades, part.values, label)
    return tuple(grades)


def read_drift(given: Any, label: str) -> Sides:
    return read_sides(0 if given is None else given, f"the drift of {label}")


def read_sides(given: Any, name: str) -> Sides:
    """One tolerance, which is a number or an uneven pair."""
    numbers = real_list(given, name)
    if is_number(given):
        if not 0 <= numbers[0] < math.inf:
            raise ValueError(
                f"{name} must be finite and not negative, but it is {numbers[0]}. "
                "An uneven one is a pair with the negative side first, such as (-20, 80)"
            )
        return abs(numbers[0]), abs(numbers[0])
    if len(numbers) != 2 or not -math.inf < numbers[0] <= numbers[1] < math.inf:
        raise ValueError(
            f"{name} must be a number, or a finite pair with the negative side first, such as "
            f"(-20, 80). It is {describe(given)}"
        )
    if not numbers[0] <= 0 <= numbers[1]:
        raise ValueError(
            f"{name}, {describe(given)}, must be a pair that holds the nominal value, with the "
            "negative side first. For a range on one side of it, move the value to an end of that "
            f"range, and give (0, {numbers[1] - numbers[0]:.12g})"
        )
    return abs(numbers[0]), abs(numbers[1])


def worth_having(grades: Iterable[Grade]) -> tuple[Grade, ...]:
    """By rising width, without those that a tighter one matches in price and in stock."""
    useful: list[Grade] = []
    for grade in sorted(grades, key=lambda grade: (grade.tolerance, grade.price, grade.minus)):
        if not any(
            other.price <= grade.price
            and other.is_within(grade)
            and set(grade.stock or ()) <= set(other.stock or ())
            for other in useful
        ):
            useful.append(grade)
    return tuple(useful)


def _is_uneven(given: Any) -> bool:
    is_sequence = isinstance(given, tuple | list | np.ndarray)
    if not (is_sequence and len(given) == 2 and all(map(is_number, given))):
        return False
    # As one of two choices, a 0 would have no price.
    return math.copysign(1, given[0]) < 0 or bool(given[0] == 0 and isinstance(given, tuple))


def _listed(given: Any, name: str) -> list[Any]:
    if isinstance(given, tuple | list | set | frozenset) or getattr(given, "ndim", 0) == 2:
        return list(given)
    return value_set(given, name)


def _at_the_papers_price(sides: Sides, label: str) -> Grade:
    if not any(sides):
        raise ValueError(
            f"{label}: a tolerance of 0 has no cost 1/t. Give a dict of prices. "
            "One tolerance of +5/-0 is written (0, 5)"
        )
    return Grade(*sides, 2 / sum(sides))


def _with_stock(grades: list[Grade], values: Mapping[Any, Any], label: str) -> tuple[Grade, ...]:
    stocks: dict[Sides, tuple[float, ...]] = {}
    for tolerance, listed in values.items():
        sides = read_sides(tolerance, f"a tolerance among the values of {label}")
        name = f"the stock of {label} at the tolerance {as_written(*sides)}"
        if is_number(listed):
            raise TypeError(f"{name} must be a list of values, not {describe(listed)}")
        stocks[sides] = tuple(sorted({*value_set(listed, name), *stocks.get(sides, ())}))
        if not all(map(math.isfinite, stocks[sides])):
            raise ValueError(f"{name} must be finite: {describe(listed)}")
    for grade in grades:
        if not stocks.get((grade.minus, grade.plus)):
            raise ValueError(
                f"{label} has no stock at the tolerance {grade.written}. List it in values, "
                "or leave that tolerance out"
            )
    return tuple(grade._replace(stock=stocks[grade.minus, grade.plus]) for grade in grades)
