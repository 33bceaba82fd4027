"""One design, and the box that its tolerances span."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from ..._common.checks import Array
from .parts import Choices, Offer


class Design:
    """A nominal value and an offer for each part.

    A place in the box has a number for each part, from -1 at its minus end to 1 at its plus end.
    So 0 is the middle, which is the nominal value only where the tolerance is even.
    """

    def __init__(
        self, parts: Sequence[Choices], values: Iterable[float], offers: Iterable[Offer]
    ) -> None:
        self.parts, self.offers = parts, tuple(offers)
        self.values: Array = np.array(list(values), dtype=float)
        ends = map(Choices.ends, parts, self.values.tolist(), self.offers)
        self.minus_ends, self.plus_ends = np.array(list(ends)).T
        # The move of each part for a unit of its place. It is negative where the plus end is lower.
        self.half_widths: Array = (self.plus_ends - self.minus_ends) / 2
        minus, plus = np.array(list(map(Choices.reach, parts, self.offers))).T
        width = np.where(self.half_widths == 0, np.inf, minus + plus)
        self.nominal_place: Array = (minus - plus) / width + 0.0

    @property
    def cost(self) -> float:
        return math.fsum(offer.price for offer in self.offers)

    def points(self, places: Array) -> Array:
        """The parts' values at each place. The ends and the nominal values come out exactly."""
        points = self.values + (places - self.nominal_place) * self.half_widths
        within = np.clip(points, *np.sort([self.minus_ends, self.plus_ends], axis=0))
        ends = np.where(places < 0, self.minus_ends, self.plus_ends)
        return np.select([np.abs(places) < 1, np.abs(places) == 1], [within, ends], points)

    def places(self, points: Array) -> Array:
        """The inverse of `points`, for points of the box."""
        widths = np.where(self.half_widths == 0, np.inf, self.half_widths)
        return np.asarray(np.clip(self.nominal_place + (points - self.values) / widths, -1, 1))

    def without_tolerances(self, place: Array) -> Array:
        """Where that place would be if only the drift and the conditions were left."""
        reach = np.array(list(map(Choices.reach, self.parts, self.offers)))
        drift = np.array([part.drift for part in self.parts])
        kept = np.divide(drift, reach, out=np.ones_like(reach), where=reach > 0)
        moves = place - self.nominal_place
        moves *= np.where(moves < 0, kept[:, 0], kept[:, 1])
        is_condition = [part.span is not None for part in self.parts]
        return np.where(is_condition, place, self.nominal_place + moves)
