"""A part as the caller describes it, and the choices that this leaves."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

# The widest free tolerance. At 100 the part would reach zero.
WIDEST_PERCENT = 99.0
# A free tolerance goes down to this share of its part. Differences resolve no less.
_TIGHTEST_SHARE = 1e-8

# As the caller writes it: 5 for an even tolerance, and (-20, 80) for an uneven one.
Tolerance = float | tuple[float, float]


@dataclass(frozen=True)
class Part:
    """One component of a design.

    Attributes:
        start: A first guess at its nominal value. An analysis takes it as the value.
        values: None for any value; a step, for its multiples; the stock values, where a single
            one fixes the part; or a dict from each tolerance to the stock that is sold at it.
        bounds: `(low, high)` on the nominal value, with None for no bound. Without them, a part
            that has no stock values and a tolerance in per cent keeps the sign of its start.
        tolerance: None for any, at the cost 1/t; a list of choices, at that cost; a dict from
            choice to price; or one tolerance, which is fixed and costs nothing. Each is a number,
            or an uneven pair whose first number is negative or 0, such as `(-20, 80)`.
        absolute: The tolerance and the drift are in the part's own unit, not in per cent.
        drift: Widens every tolerance by this much, at no cost. It may be an uneven pair too.
        same_as: The name of a part whose value and tolerance this one has. It is paid for again,
            and varies by itself. It needs no other field, and its start is not used.
        unit: For the printing and the pictures.
    """

    start: float | None = None
    values: Any = None
    bounds: Any = None
    tolerance: Any = None
    absolute: bool = False
    drift: Any = None
    same_as: Any = None
    unit: str = ""


@dataclass(frozen=True)
class Condition:
    """What is given and not chosen, such as a supply or a temperature. It stands among the parts.

    Attributes:
        low: The least value at which the limits must be met.
        high: The greatest.
        nominal: The value for the nominal response. None means half way.
        unit: For the printing and the pictures.
    """

    low: float
    high: float
    nominal: float | None = None
    unit: str = ""


class Grade(NamedTuple):
    """A tolerance that can be bought. Neither side is negative, and neither includes drift."""

    minus: float
    plus: float
    price: float
    stock: tuple[float, ...] | None = None  # in rising order; None if every value is sold at it

    @property
    def tolerance(self) -> float:
        """Half of the width."""
        return (self.minus + self.plus) / 2

    @property
    def written(self) -> Tolerance:
        return as_written(self.minus, self.plus)

    def is_within(self, other: "Grade") -> bool:
        """This is only a partial order: neither of 30 and (-20, 80) is within the other."""
        return self.minus <= other.minus and self.plus <= other.plus


def as_written(minus: float, plus: float) -> Tolerance:
    return plus if minus == plus else (-minus, plus)


def sides_of(tolerance: Tolerance) -> tuple[float, float]:
    """The minus and the plus, neither of them negative."""
    minus, plus = tolerance if isinstance(tolerance, tuple | list) else (tolerance, tolerance)
    return abs(minus), plus


@dataclass(frozen=True)
class Choices:
    """A checked part, or a condition, which is a part with one value and one grade."""

    name: Any
    absolute: bool
    start: float  # the allowed value that is nearest to `given_start`
    size: float  # a typical magnitude, never 0
    low: float
    high: float
    grid: float | list[float] | None  # a list holds the stock of all the grades
    grades: tuple[Grade, ...]  # those worth having, by rising width; none means any tolerance
    keeps_sign: bool = False
    drift: tuple[float, float] = (0.0, 0.0)  # added to the minus and the plus of every grade
    most_drift: float = 0.0  # on the minus side, among all the parts that are the same as it
    leader: int | None = None  # the index of the part that it is the same as, which has no leader
    span: tuple[float, float] | None = None  # the exact ends of a condition
    unit: str = ""
    given_start: float = math.nan
    given_grades: tuple[Grade, ...] = ()  # with those that are not worth having

    @property
    def tightest(self) -> float:
        if self.grades:
            return self.grades[0].tolerance
        return _TIGHTEST_SHARE * (self.size if self.absolute else 100)

    @property
    def widest(self) -> float:
        if self.grades:
            return self.grades[-1].tolerance
        if not self.absolute:
            return WIDEST_PERCENT - self.most_drift
        ends = (abs(end) for end in (self.low, self.high) if math.isfinite(end))
        return max([self.size, *ends]) / _TIGHTEST_SHARE

    def sides(self, grade: Grade) -> tuple[float, float]:
        """The minus and the plus of a grade, with the drift."""
        return grade.minus + self.drift[0], grade.plus + self.drift[1]

    def ends(self, value: float, grade: Grade) -> tuple[float, float]:
        """At the minus and at the plus. Per cent is of the magnitude, so a negative value falls."""
        minus, plus = self.sides(grade)
        if self.absolute:
            return self.span or (value - minus, value + plus)
        return value * (1 - minus / 100), value * (1 + plus / 100)

    def grade_within(self, tolerance: float) -> Grade:
        """The widest that is no wider than `tolerance`, or else the tightest."""
        if not self.grades:
            tolerance = min(max(tolerance, self.tightest), self.widest)
            return Grade(tolerance, tolerance, 1 / tolerance)
        fitting = [grade for grade in self.grades if grade.tolerance <= tolerance * (1 + 1e-9)]
        return fitting[-1] if fitting else self.grades[0]

    def onto_steps(self) -> "Choices":
        """With its bounds moved in to multiples of its step."""
        if not isinstance(step := self.grid, float):
            return self
        low, high = np.ceil(self.low / step - 1e-9), np.floor(self.high / step + 1e-9)
        return replace(self, low=float(low * step), high=float(high * step))

    def nearest_value(self, value: float) -> float:
        value = min(max(value, self.low), self.high)
        if isinstance(self.grid, list):
            return self.grid[int(np.abs(np.subtract(self.grid, value)).argmin())]
        return value if self.grid is None else round(value / self.grid) * self.grid
