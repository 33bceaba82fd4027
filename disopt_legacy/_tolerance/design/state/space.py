"""The coordinates in which designs are searched for, and the ranges that a search may use."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...._common.checks import Array
from ...problem.design import Design
from ...problem.parts import Choices, Offer
from ...worst_case.inspection import Flags

# A value that lacks a bound is looked for within this factor of the one in hand.
_OPEN_RANGE = 10
# In logarithms a tolerance is about a tenth of a unit. One in the part's own unit is made so too.
_TOLERANCES_IN_A_UNIT = 10
# With no more values than this to choose, all of the stock can be searched.
_FEW_VALUES = 6


class Freedom(NamedTuple):
    """What a search may choose: a range of coordinates, and offers. No offers means any."""

    low: Array
    high: Array
    offers: tuple[tuple[Offer, ...], ...]

    @property
    def moves(self) -> Flags:
        return self.low < self.high

    @property
    def has_offers_to_choose(self) -> bool:
        return any(len(offers) > 1 for offers in self.offers)

    def within(self, low: Array, high: Array) -> "Freedom":
        return self._replace(
            low=np.clip(low, self.low, self.high), high=np.clip(high, self.low, self.high)
        )

    def holding_values(self, held: Flags, coordinates: Array) -> "Freedom":
        low, high = (np.where(held, coordinates, end) for end in (self.low, self.high))
        return self._replace(low=low, high=high)

    def holding_offers(self, held: Flags | bool, offers: Sequence[Offer]) -> "Freedom":
        rows = zip(np.broadcast_to(held, len(offers)), offers, self.offers, strict=True)
        return self._replace(offers=tuple((one,) if hold else many for hold, one, many in rows))

    def at_tightest(self) -> "Freedom":
        """Without the offers that another betters, in its tolerance and in its stock."""

        def is_bettered(offer: Offer, offers: Sequence[Offer]) -> bool:
            stock = set(offer.stock or ())
            return any(
                other != offer and other.is_within(offer) and stock <= set(other.stock or ())
                for other in offers
            )

        kept = (tuple(o for o in offers if not is_bettered(o, offers)) for offers in self.offers)
        return self._replace(offers=tuple(kept))


class Space:
    """A choice is a part, with those that are the same as it. It has one coordinate for its value.

    That is the logarithm where the value keeps its sign and is of the kind that is bought by the
    decade, since circuits are nearly linear in logarithms. A deviation is where a part lies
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
        self.is_graded = np.array([not part.offers for part in choices])
        self._starts = np.array([part.start for part in choices])
        self._units = np.array([_unit(part) for part in choices])
        self._bounds = np.array([(part.low, part.high) for part in choices]).T
        low, high = np.sort(self.coordinates_of(self._bounds), axis=0)
        self.whole = Freedom(low, high, tuple(part.offers for part in choices))
        self.is_continuous = self.whole.moves & ~self.is_stocked
        self.has_few_values = bool(self.whole.moves.sum() <= _FEW_VALUES)
        # How many choices leave anything to choose.
        self.choosing = sum(part.low < part.high or len(part.offers) != 1 for part in choices)
        given = np.clip([part.given_start for part in choices], *self._bounds)
        self.home = np.nan_to_num(self.coordinates_of(given))
        # The share of its own value that a unit of deviation is, for each part that has a value.
        sizes = np.abs(self._starts)[self.owner]
        shares = self._units[self.owner] / np.where(sizes > 0, sizes, np.inf)
        self.shares_in_deviation = np.where(self.absolute, np.minimum(shares, 1), 1)
        # The least and the greatest value for which the response may be asked.
        self.floors, self.ceilings = np.array([_extremes(part) for part in parts]).T

    def coordinates_of(self, values: Array) -> Array:
        """From the values of the choices."""
        ratios = np.divide(values, self._starts, out=np.ones_like(values), where=self.is_log)
        differences = (values - self._starts) / self._units
        return np.asarray(np.where(self.is_log, np.log(ratios), differences))

    def coordinates(self, design: Design) -> Array:
        return self.coordinates_of(design.values[self.leaders])

    def values(self, coordinates: Array) -> Array:
        """Those of the choices, within their bounds."""
        with np.errstate(over="ignore"):
            scaled = self._starts * np.exp(coordinates * self.is_log)
        values = np.where(self.is_log, scaled, self._starts + coordinates * self._units)
        return np.asarray(np.clip(values, *self._bounds))

    def rates(self, values: Array) -> Array:
        """The derivative of each choice's value by its coordinate."""
        return np.where(self.is_log, values, self._units)

    def offers(self, design: Design) -> list[Offer]:
        return [design.offers[j] for j in self.leaders]

    def design(self, values: Array, offers: Sequence[Offer]) -> Design:
        return Design(self.parts, values[self.owner], [offers[j] for j in self.owner])

    def on_stock(self, values: Array, offers: Sequence[Offer]) -> Design:
        """With the nearest values that are sold at these offers."""
        nearest = [
            min(offer.stock, key=lambda sold: abs(sold - value))
            if offer.stock
            else part.nearest_value(value)
            for part, value, offer in zip(self.choices, values.tolist(), offers, strict=True)
        ]
        return self.design(np.array(nearest), offers)

    def at_random(
        self, freedom: Freedom, offers: Sequence[Offer], random: np.random.Generator
    ) -> Design:
        """Its values need not be in stock."""
        return self.design(self.values(random.uniform(freedom.low, freedom.high)), offers)

    def rounded(self, design: Design, share: float = 1) -> Design:
        """On the stock, with tolerances that are no wider than this share of its own."""
        pairs = zip(self.choices, self.offers(design), strict=True)
        offers = [part.offer_within(share * offer.tolerance) for part, offer in pairs]
        return self.on_stock(design.values[self.leaders], offers)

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

    def extents(self, part: int, offers: Sequence[Offer]) -> Array:
        """The size of the deviation at each end, by side and offer."""
        reach = np.array([self.parts[part].reach(offer) for offer in offers]).T
        if self.absolute[part]:
            return np.asarray(reach / self._units[self.owner[part]])
        return np.abs(np.log1p([[-0.01], [0.01]] * reach))

    def deviations(self, design: Design, points: Array) -> Array:
        scaled = ~self.absolute & (design.values != 0)
        ratios = np.divide(points, design.values, out=np.ones_like(points), where=scaled)
        return np.where(scaled, np.log(ratios), (points - design.values) / self._units[self.owner])

    def chain(self, design: Design, points: Array, slopes: Array) -> Array:
        """Turns slopes by part into slopes by coordinate and then by deviation."""
        growth = np.exp(self.deviations(design, points) * ~self.absolute)
        by_value = growth * self.rates(design.values[self.leaders])[self.owner]
        by_deviation = np.where(self.absolute, self._units[self.owner], points)
        by_coordinate = (slopes * by_value[:, None]) @ self.members * self.whole.moves
        return np.concatenate([by_coordinate, slopes * by_deviation[:, None]], axis=2)

    def around(self, design: Design) -> Freedom:
        """All the freedom, with bounds near this design where a part has none of its own."""
        at, whole = self.coordinates(design), self.whole
        sizes = np.maximum(np.abs(design.values[self.leaders]), self._units)
        reach = np.where(self.is_log, math.log(_OPEN_RANGE), _OPEN_RANGE * sizes / self._units)
        is_open = np.array([part.keeps_sign for part in self.choices])
        return whole.within(
            np.where(is_open | np.isinf(whole.low), at - reach, whole.low),
            np.where(is_open | np.isinf(whole.high), at + reach, whole.high),
        )

    def distance(self, design: Design) -> float:
        """Of its stock values from the caller's start."""
        return float(np.abs(self.coordinates(design) - self.home)[self.is_stocked].sum())

    @property
    def tightest(self) -> list[Offer]:
        return [part.offer_within(part.tightest) for part in self.choices]

    @property
    def middling(self) -> list[Offer]:
        """A first guess at the tolerances: the middle offer, or one per cent."""
        return [
            part.offers[(len(part.offers) - 1) // 2]
            if part.offers
            else part.offer_within(part.size / 100 if part.absolute else 1)
            for part in self.choices
        ]

    @cached_property
    def least_conceivable_cost(self) -> float:
        """A free tolerance in the part's own unit has no widest, but for our own range."""
        return math.fsum(
            min(offer.price for offer in part.offers or [part.offer_within(part.widest)])
            for part in self.parts
            if part.offers or not part.absolute
        )


def _suits_logarithms(part: Choices) -> bool:
    if part.low <= 0 <= part.high or not part.absolute:
        return not part.low <= 0 <= part.high
    if not isinstance(part.grid, list):
        return False
    # Is the middle of the stock nearer to the geometric mean of its ends than to their average?
    middle, low, high = np.abs([np.median(part.grid), part.low, part.high])
    return bool(abs(middle - math.sqrt(low * high)) < abs(middle - (low + high) / 2))


def _unit(part: Choices) -> float:
    spread = 0.0
    if part.absolute and part.offers:
        spread = _TOLERANCES_IN_A_UNIT * sum(part.reach(part.offers[-1])) / 2
    return max(min(part.size, part.high - part.low), spread) or part.size


def _extremes(part: Choices) -> tuple[float, float]:
    ends = [
        end
        for offer in part.offers or [part.offer_within(part.widest)]
        for value in ((offer.stock[0], offer.stock[-1]) if offer.stock else (part.low, part.high))
        for end in part.ends(value, offer)
    ]
    return min(ends), max(ends)
