"""The variables that stand for the parts' choices."""

import math
from collections.abc import Sequence

import numpy as np

from .._checks import Array
from .parts import Choices, Design


class Encoding:
    """Values and tolerances are linear in x, whose elements are all near 1.

    A choice of tolerances is a row of switches, each of which buys the step to the next wider one.
    The price is then linear too, whatever its shape, and a relaxation sees its convex hull.
    """

    def __init__(self, parts: Sequence[Choices], design: Design) -> None:
        self.parts, self._absolute = parts, design.absolute
        self.start: list[float] = []
        self.bounds: list[tuple[float, float]] = []
        self.discrete: dict[int, float | list[float]] = {}
        self.ordered: list[int] = []  # switches that need the one before them
        self._columns: list[tuple[int, float, float, float]] = []
        self._free: dict[int, float] = {}  # the unit of each tolerance that costs 1/t
        for j, part in enumerate(parts):
            if part.low < part.high:
                self._add_value(j, design.values[j])
            self._add_tolerance(j, design.tolerances[j])
        columns = np.reshape(self._columns, (-1, 4))
        self.owners = columns[:, 0].astype(np.intp)
        self.by_value, self.by_tolerance, self.prices = columns[:, 1:].T
        self._least_values = np.array([p.low if p.low == p.high else 0.0 for p in parts])
        self._least_tolerances = np.array([p.tightest if p.offers else 0.0 for p in parts])
        self.first_price = sum(part.offers[0].price for part in parts if part.offers)

    def _add(self, start: float, low: float, high: float, *column: float) -> None:
        self.start.append(min(max(start, low), high))
        self.bounds.append((low, high))
        self._columns.append((int(column[0]), column[1], column[2], column[3]))

    def _add_value(self, j: int, value: float) -> None:
        part = self.parts[j]
        size = max(abs(value), part.size) if part.low <= 0 <= part.high else abs(value)
        # A power of two keeps stock values exact.
        unit = 2.0 ** round(math.log2(size or part.size))
        if isinstance(part.grid, list):
            self.discrete[len(self.start)] = [stock / unit for stock in part.grid]
        elif part.grid is not None:
            self.discrete[len(self.start)] = part.grid / unit
        self._add(value / unit, part.low / unit, part.high / unit, j, unit, 0, 0)

    def _add_tolerance(self, j: int, tolerance: float) -> None:
        part = self.parts[j]
        if not part.offers:
            self._free[len(self.start)] = tolerance
            self._add(1, part.tightest / tolerance, part.widest / tolerance, j, 0, tolerance, 0)
        for k, (tight, wide) in enumerate(zip(part.offers, part.offers[1:], strict=False)):
            if k:
                self.ordered.append(len(self.start))
            self.discrete[len(self.start)] = 1.0
            step = wide.tolerance - tight.tolerance
            self._add(
                (tolerance - tight.tolerance) / step, 0, 1, j, 0, step, wide.price - tight.price
            )

    def decode(self, x: Array) -> Design:
        count = len(self.parts)
        values = self._least_values + np.bincount(self.owners, x * self.by_value, count)
        tolerances = self._least_tolerances + np.bincount(self.owners, x * self.by_tolerance, count)
        return Design(values, tolerances, self._absolute)

    def cost(self, x: Array) -> tuple[float, Array]:
        total, gradient = self.first_price + self.prices @ x, self.prices.copy()
        for k, unit in self._free.items():
            price = 1 / (unit * x[k]) if x[k] > 0 else math.nan
            total += price
            gradient[k] = -price * price * unit
        return float(total), gradient
