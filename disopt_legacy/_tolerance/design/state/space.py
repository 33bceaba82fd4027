"""The coordinates in which designs are searched for, and the ranges that a search may use."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...._common.checks import Array
from ...problem.design import Design
from ...problem.parts import Choices, Grade
from ...worst_case.check import Flags

# A value that lacks a bound is looked for within this factor of the one in hand. Empirical.
_OPEN_RANGE = 10
# A solver may probe far along a flat direction. This keeps a value within 10^17 of its start.
_LARGEST_LOGARITHM = 40
# In logarithms a tolerance is about a tenth of a unit. One in the part's own unit is made so too.
_TOLERANCES_IN_A_UNIT = 10
# With no more values than this to choose, all of the stock can be searched. Empirical.
_FEW_VALUES = 6


class Domain(NamedTuple):
    """What a search may choose: a range of coordinates, and grades. No grades means any."""

    low: Array
    high: Array
    grades: tuple[tuple[Grade, ...], ...]

    @property
    def moves(self) -> Flags:
        return self.low < self.high

    @property
    def has_grades_to_choose(self) -> bool:
        return any(len(grades) > 1 for grades in self.grades)

    def within(self, low: Array, high: Array) -> "Domain":
        return self._replace(
            low=np.clip(low, self.low, self.high), high=np.clip(high, self.low, self.high)
        )

    def holding_values(self, held: Flags, coordinates: Array) -> "Domain":
        low, high = (np.where(held, coordinates, end) for end in (self.low, self.high))
        return self._replace(low=low, high=high)

    def holding_grades(self, held: Flags | bool, grades: Sequence[Grade]) -> "Domain":
        rows = zip(np.broadcast_to(held, len(grades)), grades, self.grades, strict=True)
        return self._replace(grades=tuple((one,) if hold else many for hold, one, many in rows))


class Space:
    """A choice is a part, with those that are the same as it. It has one coordinate for its value.

    That is the logarithm where the value keeps its sign and is of the kind that is bought by the
    decade, since circuits are nearly linear in logarithms. An offset is where a part lies
    within its tolerance: the logarithm of a ratio, or for an absolute tolerance a difference.
    """

    def __init__(self, parts: Sequence[Choices]) -> None:
        self.parts = parts
        self.leaders = [j for j, part in enumerate(parts) if part.leader is None]
        self.choices = choices = [parts[j] for j in self.leaders]
        heads = [j if part.leader is None else part.leader for j, part in enumerate(parts)]
        self.owner = np.searchsorted(self.leaders, heads)
        self.members = np.eye(len(choices))[self.owner]  # by part and choice
        self.copies = self.members.sum(axis=0)
        self.absolute = np.array([part.absolute for part in parts])
        self.drifts = np.array([part.drift for part in parts]).T
        self.is_log = np.array([_suits_logarithms(part) for part in choices])
        self.is_stocked = np.array([p.grid is not None and p.low < p.high for p in choices])
        self.has_free_tolerance = np.array([not part.grades for part in choices])
        self._starts = np.array([part.start for part in choices])
        self._scales = np.array([_scale(part) for part in choices])
        self._bounds = np.array([(part.low, part.high) for part in choices]).T
        low, high = np.sort(self.coordinates_of(self._bounds), axis=0)
        self.whole = Domain(low, high, tuple(part.grades for part in choices))
        self.is_continuous = self.whole.moves & ~self.is_stocked
        self.has_stock = bool(self.is_stocked.any() or self.whole.has_grades_to_choose)
        self.has_few_values = bool(self.whole.moves.sum() <= _FEW_VALUES)
        # How many choices leave anything to choose.
        self.choosing = sum(part.low < part.high or len(part.grades) != 1 for part in choices)
        given = np.clip([part.given_start for part in choices], *self._bounds)
        self.start_coordinates = np.nan_to_num(self.coordinates_of(given))
        # The share of its own value that a unit of offset is, for each part that has a value.
        sizes = np.abs(self._starts)[self.owner]
        shares = self._scales[self.owner] / np.where(sizes > 0, sizes, np.inf)
        self.shares_in_offset = np.where(self.absolute, np.minimum(shares, 1), 1)
        # The least and the greatest value for which the response may be asked.
        self.floors, self.ceilings = np.array([_extremes(part) for part in parts]).T

    def coordinates_of(self, values: Array) -> Array:
        """From the values of the choices."""
        ratios = np.divide(values, self._starts, out=np.ones_like(values), where=self.is_log)
        differences = (values - self._starts) / self._scales
        return np.asarray(np.where(self.is_log, np.log(ratios), differences))

    def coordinates(self, design: Design) -> Array:
        return self.coordinates_of(design.values[self.leaders])

    def values(self, coordinates: Array) -> Array:
        """Those of the choices, within their bounds."""
        scaled = self._starts * np.exp(np.minimum(coordinates * self.is_log, _LARGEST_LOGARITHM))
        values = np.where(self.is_log, scaled, self._starts + coordinates * self._scales)
        return np.asarray(np.clip(values, *self._bounds))

    def rates(self, values: Array) -> Array:
        """The derivative of each choice's value by its coordinate."""
        return np.where(self.is_log, values, self._scales)

    def grades(self, design: Design) -> list[Grade]:
        return [design.grades[j] for j in self.leaders]

    def design(self, values: Array, grades: Sequence[Grade]) -> Design:
        return Design(self.parts, values[self.owner], [grades[j] for j in self.owner])

    def with_grades(self, design: Design, grades: Sequence[Grade]) -> Design:
        return self.design(design.values[self.leaders], grades)

    def on_stock(self, values: Array, grades: Sequence[Grade]) -> Design:
        """With the nearest values that are sold at these grades."""
        nearest = [
            min(grade.stock, key=lambda sold: abs(sold - value))
            if grade.stock
            else part.nearest_value(value)
            for part, value, grade in zip(self.choices, values.tolist(), grades, strict=True)
        ]
        return self.design(np.array(nearest), grades)

    def at_random(
        self, domain: Domain, grades: Sequence[Grade], random: np.random.Generator
    ) -> Design:
        """Its values need not be in stock."""
        return self.design(self.values(random.uniform(domain.low, domain.high)), grades)

    def rounded(self, design: Design, share: float = 1) -> Design:
        """On the stock, with tolerances that are no wider than this share of its own."""
        pairs = zip(self.choices, self.grades(design), strict=True)
        grades = [part.grade_within(share * grade.tolerance) for part, grade in pairs]
        return self.on_stock(design.values[self.leaders], grades)

    def neighbourhood(self, design: Design, radii: Array) -> tuple[Array, Array]:
        """The ends of a range of coordinates that reaches at least to the next stock values."""
        values, at = design.values[self.leaders], self.coordinates(design)
        beside = np.tile(values, (2, 1))
        for j in np.flatnonzero(self.is_stocked):
            part = self.choices[j]
            if isinstance(part.grid, list):
                below, above = (np.searchsorted(part.grid, values[j], s) for s in ("left", "right"))
                beside[:, j] = np.take(part.grid, [below - 1, above], mode="clip")
            elif part.grid:
                beside[:, j] = [part.nearest_value(values[j] + k * part.grid) for k in (-1, 1)]
        ends = np.vstack([self.coordinates_of(beside), at - radii, at + radii])
        return ends.min(axis=0), ends.max(axis=0)

    def extents(self, part: int, grades: Sequence[Grade]) -> Array:
        """The size of the offset at each end, by side and grade."""
        sides = np.array([self.parts[part].sides(grade) for grade in grades]).T
        if self.absolute[part]:
            return np.asarray(sides / self._scales[self.owner[part]])
        return np.abs(np.log1p([[-0.01], [0.01]] * sides))

    def offsets(self, design: Design, points: Array) -> Array:
        scaled = ~self.absolute & (design.values != 0)
        ratios = np.divide(points, design.values, out=np.ones_like(points), where=scaled)
        return np.where(scaled, np.log(ratios), (points - design.values) / self._scales[self.owner])

    def chain(self, design: Design, points: Array, slopes: Array) -> Array:
        """Turns slopes by part into slopes by coordinate and then by offset."""
        growth = np.exp(self.offsets(design, points) * ~self.absolute)
        by_value = growth * self.rates(design.values[self.leaders])[self.owner]
        by_offset = np.where(self.absolute, self._scales[self.owner], points)
        by_coordinate = (slopes * by_value[:, None]) @ self.members * self.whole.moves
        return np.concatenate([by_coordinate, slopes * by_offset[:, None]], axis=2)

    def around(self, design: Design) -> Domain:
        """All the domain, with bounds near this design where a part has none of its own."""
        at, whole = self.coordinates(design), self.whole
        sizes = np.maximum(np.abs(design.values[self.leaders]), self._scales)
        radii = np.where(self.is_log, math.log(_OPEN_RANGE), _OPEN_RANGE * sizes / self._scales)
        is_open = np.array([part.keeps_sign for part in self.choices])
        return whole.within(
            np.where(is_open | np.isinf(whole.low), at - radii, whole.low),
            np.where(is_open | np.isinf(whole.high), at + radii, whole.high),
        )

    def distance(self, design: Design) -> float:
        """Of its stock values from the caller's start."""
        return float(
            np.abs(self.coordinates(design) - self.start_coordinates)[self.is_stocked].sum()
        )

    @property
    def middling(self) -> list[Grade]:
        """A first guess at the tolerances: the middle grade, or one per cent."""
        return [
            part.grades[(len(part.grades) - 1) // 2]
            if part.grades
            else part.grade_within(part.size / 100 if part.absolute else 1)
            for part in self.choices
        ]

    @cached_property
    def least_conceivable_cost(self) -> float:
        """A free tolerance in the part's own unit has no widest, but for our own range."""
        return math.fsum(
            min(grade.price for grade in part.grades or [part.grade_within(part.widest)])
            for part in self.parts
            if part.grades or not part.absolute
        )


def _suits_logarithms(part: Choices) -> bool:
    if part.low <= 0 <= part.high or not part.absolute:
        return not part.low <= 0 <= part.high
    if not isinstance(part.grid, list):
        return False
    # Is the middle of the stock nearer to the geometric mean of its ends than to their average?
    middle, low, high = np.abs([np.median(part.grid), part.low, part.high])
    return bool(abs(middle - math.sqrt(low * high)) < abs(middle - (low + high) / 2))


def _scale(part: Choices) -> float:
    spread = 0.0
    if part.absolute and part.grades:
        spread = _TOLERANCES_IN_A_UNIT * sum(part.sides(part.grades[-1])) / 2
    return max(min(part.size, part.high - part.low), spread) or part.size


def _extremes(part: Choices) -> tuple[float, float]:
    ends = [
        end
        for grade in part.grades or [part.grade_within(part.widest)]
        for value in ((grade.stock[0], grade.stock[-1]) if grade.stock else (part.low, part.high))
        for end in part.ends(value, grade)
    ]
    return min(ends), max(ends)
