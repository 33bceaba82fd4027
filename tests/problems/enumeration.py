"""The least cost of a tolerance design, by trying every value and every tolerance.

It reads the parts for itself, and shares no code with `worst_case_design`.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from disopt_legacy import Condition, Part

VALUES_AT_ONCE = 200_000
DESIGNS_AT_ONCE = 200
# A design that passes at the vertices is tried at up to this many points of a grid.
GRID_POINTS = 3200
ROUNDING = 2e-9


class Problem(NamedTuple):
    """The response takes an array for each part, and returns one for each output."""

    response: Callable[..., Any]
    parts: dict[str, Part | Condition]
    lower: np.ndarray
    upper: np.ndarray

    def rows(self, points: np.ndarray) -> np.ndarray:
        outputs = self.response(*np.moveaxis(points, -1, 0))
        return np.stack(np.broadcast_arrays(*outputs), axis=-1)

    def margin(self, points: np.ndarray) -> np.ndarray:
        """The least at each point, as a share of half the band, or of the one limit."""
        outputs, band = self.rows(points), (self.upper - self.lower) / 2
        one = np.where(np.isfinite(self.lower), self.lower, self.upper)
        scale = np.where(np.isfinite(band), band, abs(one))
        return (np.minimum(outputs - self.lower, self.upper - outputs) / scale).min(axis=-1)

    @property
    def leaders(self) -> list[str]:
        return [name for name, part in self.parts.items() if not getattr(part, "same_as", None)]

    def box(self, values: np.ndarray, tolerances: list[Any]) -> tuple[np.ndarray, np.ndarray]:
        """The two ends of every part, for rows of values. Both are given by leader."""
        ends = []
        for name, part in self.parts.items():
            if isinstance(part, Condition):
                ends.append(np.broadcast_to([part.low, part.high], (len(values), 2)))
                continue
            leader = self.parts[part.same_as or name]
            k = self.leaders.index(part.same_as or name)
            moves = sides(tolerances[k]) + sides(part.drift or leader.drift or 0)
            ends.append(values[:, [k]] + moves * (1 if leader.absolute else values[:, [k]] / 100))
        return tuple(np.transpose(ends, (2, 1, 0)))

    def worst_margin(self, values: np.ndarray, tolerances: list[Any]) -> np.ndarray:
        """For each row of values, over a grid that includes the vertices."""
        low, high = self.box(values, tolerances)
        n = len(self.parts)
        levels = np.linspace(0, 1, min(max(int(GRID_POINTS ** (1 / n)), 2), 9))
        grid = np.array(list(itertools.product(levels, repeat=n)))
        return self.margin(low[:, None] + grid * (high - low)[:, None]).min(axis=1)


def sides(tolerance: Any) -> np.ndarray:
    return np.array(tolerance if isinstance(tolerance, tuple) else (-tolerance, tolerance), float)


def prices(part: Part | Condition) -> dict[Any, float]:
    if isinstance(part, Condition):
        return {0: 0}
    return part.tolerance if isinstance(part.tolerance, dict) else {part.tolerance: 0}


def stock(part: Part | Condition, tolerance: Any = None) -> list[float]:
    if isinstance(part, Condition):
        return [(part.low + part.high) / 2]
    if isinstance(part.values, dict):
        lists = part.values.values() if tolerance is None else [part.values[tolerance]]
        return sorted({value for listed in lists for value in listed})
    if isinstance(part.values, int | float):
        first, last = (round(bound / part.values) for bound in part.bounds)
        return [k * part.values for k in range(first, last + 1)]
    return list(part.values)


def passing(problem: Problem, values: np.ndarray, tolerances: list[Any]) -> np.ndarray:
    """The rows that meet the limits at every vertex."""
    low, high = problem.box(values, tolerances)
    for vertex in itertools.product((False, True), repeat=len(problem.parts)):
        kept = problem.margin(np.where(vertex, high, low)) >= -ROUNDING
        values, low, high = values[kept], low[kept], high[kept]
        if not len(values):
            break
    return values


def every_value(problem: Problem) -> Iterator[np.ndarray]:
    stocks = [np.array(stock(problem.parts[name])) for name in problem.leaders]
    shape = [len(listed) for listed in stocks]
    for first in range(0, math.prod(shape), VALUES_AT_ONCE):
        last = min(first + VALUES_AT_ONCE, math.prod(shape))
        picks = np.unravel_index(np.arange(first, last), shape)
        yield np.column_stack([listed[pick] for listed, pick in zip(stocks, picks, strict=True)])


def best(problem: Problem) -> tuple[float, float]:
    """The least cost, and the widest margin at that cost. The cost is infinite if there is none."""
    leaders = [problem.parts[name] for name in problem.leaders]
    copies = [
        1 + sum(getattr(part, "same_as", None) == name for part in problem.parts.values())
        for name in problem.leaders
    ]
    exact = [0] * len(leaders)
    hopeful = np.vstack(
        [v[problem.margin(problem.box(v, exact)[0]) >= -ROUNDING] for v in every_value(problem)]
    )
    plans = []
    for offers in itertools.product(*(prices(part).items() for part in leaders)):
        tolerances, each = zip(*offers, strict=True)
        plans.append((round(float(np.dot(each, copies)), 9), list(tolerances)))
    least, widest = math.inf, -math.inf
    for cost, tolerances in sorted(plans, key=lambda plan: plan[0]):
        if cost > least:
            break
        values = hopeful
        for k, part in enumerate(leaders):
            if isinstance(getattr(part, "values", None), dict):
                values = values[np.isin(values[:, k], stock(part, tolerances[k]))]
        values = passing(problem, values, tolerances)
        for first in range(0, len(values), DESIGNS_AT_ONCE):
            margin = problem.worst_margin(values[first : first + DESIGNS_AT_ONCE], tolerances).max()
            if margin >= -ROUNDING:
                least, widest = cost, max(widest, float(margin))
    return least, widest
