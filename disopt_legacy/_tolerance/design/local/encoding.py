"""The variables of a solve in which stock values and stock tolerances count as ranges."""

import math
from collections.abc import Sequence

import numpy as np

from ...._common.checks import Array
from ...problem.design import Design
from ...problem.parts import Grade
from ..state.space import Domain, Space

# A longer ladder of tolerances is relaxed to this many steps. Empirical.
_MOST_STEPS = 6


class Encoding:
    """x holds the coordinates of the values that move, and then the tolerances.

    A free tolerance is its logarithm. A choice of grades is a row of shares from 0 to 1, each of
    which buys one step along the convex hull of the grades.
    """

    def __init__(self, space: Space, domain: Domain, design: Design) -> None:
        self._space, self._domain = space, domain
        self._moving = np.flatnonzero(domain.moves)
        self._coordinates = np.clip(space.coordinates(design), domain.low, domain.high)
        # A value that is held must come back to the last digit.
        self._held = np.where(domain.moves, np.nan, design.values[space.leaders])
        self.start: list[float] = self._coordinates[self._moving].tolist()
        self.bounds = [(domain.low[j], domain.high[j]) for j in self._moving]
        owners: list[int] = []
        steps: list[Array] = []
        self._first = np.zeros((3, len(space.choices)))  # minus, plus and price
        for j, grade in enumerate(space.grades(design)):
            if not domain.grades[j]:
                part, unit = space.choices[j], grade.tolerance
                self.start.append(0)
                self.bounds.append((math.log(part.tightest / unit), math.log(part.widest / unit)))
                owners.append(j)
                steps.append(np.array([unit, unit, 1 / unit]))
                continue
            corners = _hull(domain.grades[j])
            self._first[:, j] = corners[0]
            for corner, step in zip(corners, np.diff(corners, axis=0), strict=False):
                self.start.append(min(max((grade.price - corner[2]) / step[2], 0), 1))
                self.bounds.append((0, 1))
                owners.append(j)
                steps.append(step)
        self._steps = np.reshape(steps, (-1, 3)).T
        self._is_free = np.array([not domain.grades[j] for j in owners], bool)
        self._by_choice = np.eye(len(space.choices))[owners]
        self._ends = np.reshape(self.bounds, (-1, 2)).T
        self._count = len(self._moving)
        self.owners = np.array([*self._moving, *owners], np.intp)  # the choice of each variable

    def _read(self, x: Array) -> tuple[Array, Array, Array]:
        """The choices' values; their minus, plus and price; and the rates of those by x."""
        x = np.clip(x, *self._ends)  # algorithms 1 to 5 step beyond the bounds
        coordinates = self._coordinates.copy()
        coordinates[self._moving] = x[: self._count]
        values = np.where(self._domain.moves, self._space.values(coordinates), self._held)
        shares, signs = x[self._count :], np.array([[1], [1], [-1]])
        terms = self._steps * np.where(self._is_free, np.exp(signs * shares), shares)
        rates = np.where(self._is_free, signs * terms, self._steps)
        return values, self._first + terms @ self._by_choice, rates

    def decode(self, x: Array) -> Design:
        values, terms, _ = self._read(x)
        grades = [
            held[0] if len(held) == 1 else Grade(*own) if held else part.grade_within(own[0])
            for part, held, own in zip(
                self._space.choices, self._domain.grades, terms.T.tolist(), strict=True
            )
        ]
        return self._space.design(values, grades)

    def cost(self, x: Array) -> tuple[float, Array]:
        _, terms, rates = self._read(x)
        copies = self._space.copies
        gradient = np.append(np.zeros(self._count), rates[2] * (self._by_choice @ copies))
        return float(terms[2] @ copies), gradient

    def points(self, x: Array, deviations: Array) -> Array:
        space = self._space
        values, moves, _ = self._moves(x, deviations)
        points = np.where(space.absolute, values + moves, values * (1 + moves / 100))
        return np.clip(points, space.floors, space.ceilings)

    def _moves(self, x: Array, deviations: Array) -> tuple[Array, Array, Array]:
        values, terms, rates = self._read(x)
        minus, plus = terms[:2, self._space.owner] + self._space.drifts
        return (
            values[self._space.owner],
            ((1 + deviations) * plus - (1 - deviations) * minus) / 2,
            rates,
        )

    def chain(self, x: Array, deviations: Array, slopes: Array) -> Array:
        """Turns a row of slopes by part, at each deviation, into slopes by x."""
        space = self._space
        values, moves, rates = self._moves(x, deviations)
        by_value = (slopes * np.where(space.absolute, 1, 1 + moves / 100)) @ space.members
        by_move = slopes * np.where(space.absolute, 1, values / 100)
        by_minus, by_plus = (
            (by_move * (deviations + side) / 2) @ space.members @ self._by_choice.T
            for side in (-1, 1)
        )
        by_coordinate = by_value * space.rates(values[space.leaders])
        return np.hstack([by_coordinate[:, self._moving], by_minus * rates[0] + by_plus * rates[1]])


def _hull(grades: Sequence[Grade]) -> Array:
    """Rows of minus, plus and price, ever cheaper, on or below the convex hull of the grades."""
    table = np.array([(grade.minus, grade.plus, grade.price) for grade in grades])
    prices = np.unique(table[:, 2])
    tightest = np.array([table[table[:, 2] <= price, :2].min(axis=0) for price in prices])
    sides = [_convex_below(prices, side) for side in tightest.T]
    kept = np.unique(np.linspace(0, len(prices) - 1, _MOST_STEPS + 1).round().astype(int))
    corners = []
    for side in sides:
        # A chord lies above the hull, so both its ends are lowered by the most that it does.
        gaps = np.interp(prices, prices[kept], side[kept]) - side
        most = np.maximum.reduceat(gaps, kept)
        corners.append(np.maximum(side[kept] - np.maximum(most, np.roll(most, 1)), 0))
    return np.column_stack([*corners, prices[kept]])[::-1]


def _convex_below(x: Array, y: Array) -> Array:
    kept = [0]
    while (last := kept[-1]) < len(x) - 1:
        slopes = (y[last + 1 :] - y[last]) / (x[last + 1 :] - x[last])
        kept.append(last + 1 + int(slopes.argmin()))
    return np.asarray(np.interp(x, x[kept], y[kept]))
