"""One design, and the box that its tolerances span."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from ..._common.checks import Array
from .parts import Choices, Grade


class Design:
    """A nominal value and a grade for each part.

    A point of the box is named by its normalized deviation, which runs for each part from -1 at
    the minus end to 1 at the plus end. So 0 is the nominal value only if the tolerance is even.
    """

    def __init__(
        self, parts: Sequence[Choices], values: Iterable[float], grades: Iterable[Grade]
    ) -> None:
        self.parts, self.grades = parts, tuple(grades)
        self.values: Array = np.array(list(values), dtype=float)
        ends = map(Choices.ends, parts, self.values.tolist(), self.grades)
        self.minus_ends, self.plus_ends = np.array(list(ends)).T
        # The move of each part for a unit of its deviation. It is negative where the plus end is
        # lower.
        self.half_widths: Array = (self.plus_ends - self.minus_ends) / 2
        minus, plus = np.array(list(map(Choices.sides, parts, self.grades))).T
        width = np.where(self.half_widths == 0, np.inf, minus + plus)
        self.nominal_deviation: Array = (minus - plus) / width + 0.0

    @property
    def cost(self) -> float:
        return math.fsum(grade.price for grade in self.grades)

    def points(self, deviations: Array) -> Array:
        """The parts' values at each deviation. The ends and the nominal values come out exactly."""
        points = self.values + (deviations - self.nominal_deviation) * self.half_widths
        within = np.clip(points, *np.sort([self.minus_ends, self.plus_ends], axis=0))
        ends = np.where(deviations < 0, self.minus_ends, self.plus_ends)
        return np.select([np.abs(deviations) < 1, np.abs(deviations) == 1], [within, ends], points)

    def deviations(self, points: Array) -> Array:
        """The inverse of `points`, for points of the box."""
        widths = np.where(self.half_widths == 0, np.inf, self.half_widths)
        return np.asarray(np.clip(self.nominal_deviation + (points - self.values) / widths, -1, 1))

    def without_tolerances(self, deviation: Array) -> Array:
        """Where that deviation would be if only the drift and the conditions were left."""
        sides = np.array(list(map(Choices.sides, self.parts, self.grades)))
        drift = np.array([part.drift for part in self.parts])
        kept = np.divide(drift, sides, out=np.ones_like(sides), where=sides > 0)
        moves = deviation - self.nominal_deviation
        moves *= np.where(moves < 0, kept[:, 0], kept[:, 1])
        is_condition = [part.span is not None for part in self.parts]
        return np.where(is_condition, deviation, self.nominal_deviation + moves)
