"""A part as the caller describes it, and the choices that this leaves."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from .._checks import Array, describe, is_number, real, value_set

MOST_TOLERANCES = 100
WIDEST_PERCENT = 99.0
# A free tolerance goes down to this share of its part, and a value with no bounds to this share
# of its start.
_TIGHTEST = 1e-8
_SMALLEST = 1e-9


@dataclass(frozen=True)
class Part:
    """One component of a design.

    Attributes:
        start: A first guess at its nominal value.
        values: None for any value; a step, for its multiples; or the stock values, where a
            single one fixes the part.
        bounds: `(low, high)` on the nominal value, with None for no bound. Without them, a part
            that has no stock values and a tolerance in per cent keeps the sign of its start.
        tolerance: None for any, at the cost 1/t; a list of choices, at that cost; a dict from
            choice to price; or a number, which is fixed and costs nothing.
        absolute: The tolerance is in the part's own unit, not in per cent.
    """

    start: float
    values: Any = None
    bounds: Any = None
    tolerance: Any = None
    absolute: bool = False


class Offer(NamedTuple):
    tolerance: float
    price: float


@dataclass(frozen=True)
class Choices:
    """A checked part."""

    name: Any
    absolute: bool
    start: float
    size: float  # a typical magnitude, never 0
    low: float
    high: float
    grid: float | list[float] | None
    offers: tuple[Offer, ...]  # ever wider and cheaper; none means any tolerance
    keeps_sign: bool = False

    @property
    def tightest(self) -> float:
        if self.offers:
            return self.offers[0].tolerance
        return _TIGHTEST * (self.size if self.absolute else 100)

    @property
    def widest(self) -> float:
        if self.offers:
            return self.offers[-1].tolerance
        return self.size / _TIGHTEST if self.absolute else WIDEST_PERCENT

    def offer_within(self, tolerance: float) -> Offer:
        """The widest that is no wider than `tolerance`, or else the tightest."""
        if not self.offers:
            tolerance = min(max(tolerance, self.tightest), self.widest)
            return Offer(tolerance, 1 / tolerance)
        fitting = [offer for offer in self.offers if offer.tolerance <= tolerance * (1 + 1e-9)]
        return fitting[-1] if fitting else self.offers[0]

    def nearest_value(self, value: float) -> float:
        value = min(max(value, self.low), self.high)
        if isinstance(self.grid, list):
            return self.grid[int(np.abs(np.subtract(self.grid, value)).argmin())]
        return value if self.grid is None else round(value / self.grid) * self.grid

    def with_value(self, value: float) -> "Choices":
        return replace(self, low=value, high=value, grid=None)

    def with_tolerance(self, tolerance: float) -> "Choices":
        return replace(self, offers=(self.offer_within(tolerance),))

    def confined_near(self, value: float) -> "Choices":
        """Gives it the bounds that it lacks, a factor of ten from `value`."""
        reach = 10 * max(abs(value), self.size)
        low = self.low if self.low > -math.inf else value - reach
        high = self.high if self.high < math.inf else value + reach
        if self.keeps_sign:
            near, far = sorted((value / 10, value * 10))
            low, high = max(self.low, near), min(self.high, far)
        return _onto_steps(replace(self, low=low, high=high))


class Design(NamedTuple):
    values: Array
    tolerances: Array
    absolute: Any  # a flag for each part

    def points(self, places: Array) -> Array:
        """A place is a row with -1 to 1 for each part: a vertex of the box, or a point in it."""
        moves = places * self.tolerances
        return np.where(self.absolute, self.values + moves, self.values * (1 + moves / 100))

    @property
    def half_widths(self) -> Array:
        """The move of each part for a unit of its place. It has the sign of the value."""
        return np.where(self.absolute, self.tolerances, self.values * self.tolerances / 100)


def read_parts(parts: Any) -> list[Choices]:
    if not isinstance(parts, Mapping):
        raise TypeError(f"parts must be a dict from each name to a Part, not {describe(parts)}")
    if not parts:
        raise ValueError("parts is empty")
    return [_read_part(name, part) for name, part in parts.items()]


def _read_part(name: Any, part: Any) -> Choices:
    label = f"part {name!r}"
    if not isinstance(part, Part):
        raise TypeError(f"{label} must be a Part, not {describe(part)}")
    if part.absolute not in (True, False):
        raise TypeError(f"{label}: absolute must be True or False, not {describe(part.absolute)}")
    start = real(part.start, f"the start of {label}")
    if not math.isfinite(start):
        raise ValueError(f"the start of {label} must be finite, but it is {start}")
    low, high = _read_bounds(part.bounds, label)
    grid = _read_values(part.values, low, high, label)
    offers = _read_tolerance(part.tolerance, part.absolute, label)
    keeps_sign = part.bounds is None and not (part.absolute or isinstance(grid, list))
    keeps_sign &= start != 0 and (not offers or offers[-1].tolerance > 0)
    if isinstance(grid, list):
        low, high = grid[0], grid[-1]
    elif keeps_sign:
        least = grid or abs(start) * _SMALLEST
        low, high = (least, high) if start > 0 else (low, -least)

    choices = Choices(name, bool(part.absolute), start, 1, low, high, grid, offers, keeps_sign)
    choices = _onto_steps(choices)
    if choices.low > choices.high:
        raise ValueError(f"{label}: no multiple of {grid} is within its bounds")
    start = choices.nearest_value(start)
    hints = [start, grid if isinstance(grid, float) else 0, high - low, low, high]
    hints += [offer.tolerance for offer in offers if part.absolute]
    size = next((abs(hint) for hint in hints if 0 < abs(hint) < math.inf), 1.0)
    return replace(choices, start=start, size=size)


def _onto_steps(part: Choices) -> Choices:
    if not isinstance(step := part.grid, float):
        return part
    low, high = np.ceil(part.low / step - 1e-9), np.floor(part.high / step + 1e-9)
    return replace(part, low=float(low * step), high=float(high * step))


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


def _read_tolerance(given: Any, absolute: bool, label: str) -> tuple[Offer, ...]:
    name = f"the tolerance of {label}"
    if given is None:
        return ()
    if is_number(given):
        offers = [Offer(real(given, name), 0.0)]
    elif isinstance(given, Mapping):
        offers = [Offer(real(t, name), real(p, f"a price of {label}")) for t, p in given.items()]
    else:
        tolerances = value_set(given, name)
        if 0 in tolerances:
            raise ValueError(f"{label}: a tolerance of 0 has no cost 1/t. Give a dict of prices")
        offers = [Offer(t, 1 / t) for t in tolerances]
    if not offers:
        raise ValueError(f"{label}: its choice of tolerances is empty")
    if len(offers) > MOST_TOLERANCES:
        raise ValueError(f"{label} has more than {MOST_TOLERANCES} tolerances. None allows any")
    for tolerance, price in offers:
        if not 0 <= tolerance < math.inf:
            raise ValueError(f"{name} must be finite and not negative, but it is {tolerance}")
        if tolerance >= 100 and not absolute:
            raise ValueError(f"{name} must be below 100%, not {tolerance}. Is it absolute=True?")
        if not 0 <= price < math.inf:
            raise ValueError(f"{label}: a price must be finite and not negative, not {price}")
    # A wider tolerance that is no cheaper is never worth having.
    useful: list[Offer] = []
    for offer in sorted(offers):
        if not useful or offer.price < useful[-1].price:
            useful.append(offer)
    return tuple(useful)
