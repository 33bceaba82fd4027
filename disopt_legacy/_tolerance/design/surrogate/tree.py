"""A search of the stock on the surrogate, which the core carries out (fortran/design)."""

import math
from collections.abc import Sequence

import numpy as np

from .... import _core
from ...._common.checks import Array
from ...problem.design import Design
from ...problem.parts import Choices, Grade
from ..state.goal import Demands, Goal
from ..state.space import Domain, Space
from .model import Cuts

# A free tolerance is modelled by these multiples of the one in hand, and by straight lines between
# them, which overstate it by 2 parts in 10,000 where they are closest. They end at three times as
# wide, since a tangent says little of what is far outside its own box. A local solve goes further.
_LADDER = np.unique(np.append(1.03 ** np.arange(-40, 38), 1.3 ** np.arange(-30, -4)))
# Of the multiples of a fine step, this many are taken round the value in hand, and as many again
# across the range. Empirical.
_MOST_MULTIPLES = 2000
# For each goal: the weights of the cost, the margin and the distance in the core's objective, and
# the gain in it that is not worth a search. The small weights only choose among equals. Empirical.
_OBJECTIVES: dict[str, tuple[float, float, float, float]] = {
    "cost": (1, 1e-5, 1e-6, 1e-4),
    "margin": (0, 1, 0.01, 0.01),
    "nearness": (0, 1e-5, 1, 0.01),
}
# Where the margin only chooses among equals, a wider one than this counts no more. Empirical.
_MARGIN_CAP = 0.1


class Tree:
    """The regions of `domain` that the cuts have not yet excluded."""

    def __init__(
        self, space: Space, domain: Domain, centre: Design, axes: Array, forbidden: list[Array]
    ) -> None:
        self.centre, self._forbidden = centre, forbidden
        self._space, self._axes, self._domain = space, axes, domain
        self._centre = centre.values[space.leaders]
        self._is_free = np.array([not grades for grades in domain.grades])
        self._grades = [
            sorted(grades or _ladder(part, held), key=lambda grade: grade.price)
            for part, grades, held in zip(
                space.choices, domain.grades, space.grades(centre), strict=True
            )
        ]
        counts, n = [len(grades) for grades in self._grades], len(space.choices)
        self._prices = np.zeros((n, max(counts)))
        self._extents = np.zeros((len(space.parts), 2, max(counts)))
        for part, j in enumerate(space.owner):
            self._prices[j, : counts[j]] += [grade.price for grade in self._grades[j]]
            self._extents[part, :, : counts[j]] = space.extents(part, self._grades[j])
        self.has_every_value = True
        self._list_stock()

        # The ends are widened by rounding, so that a stock value at one is within it.
        give = 1e-12 * space.is_stocked
        box = np.array([domain.low - give, domain.high + give]).T
        along = np.sort(axes[:, :, None] * box, axis=2).sum(axis=1)
        self._regions = np.concatenate([[-math.inf], *box, *along, *[(1, k) for k in counts]])[None]
        self.waiting = 1
        self._last = np.zeros(3 * n)

    def _list_stock(self) -> None:
        space, count = self._space, 0
        self._runs = np.tile([1, 0], (*self._prices.shape, 1))
        stock = [np.zeros(0)]
        for j in np.flatnonzero(space.is_stocked).tolist():
            runs: dict[tuple[float, ...] | None, tuple[int, int]] = {}
            for k, grade in enumerate(self._grades[j]):
                if grade.stock not in runs:
                    stock.append(np.sort(self._coordinates(j, grade.stock or self._values(j))))
                    runs[grade.stock] = count + 1, (count := count + len(stock[-1]))
                self._runs[j, k] = runs[grade.stock]
        self._stock = np.concatenate(stock)

    def _coordinates(self, j: int, values: Sequence[float]) -> Array:
        rows = np.tile(self._centre, (len(values), 1))
        rows[:, j] = values
        return self._space.coordinates_of(rows)[:, j]

    def _values(self, j: int) -> list[float]:
        grid = self._space.choices[j].grid
        if isinstance(grid, list):
            return grid
        assert grid is not None
        across = np.linspace(self._domain.low, self._domain.high, _MOST_MULTIPLES)
        spread = np.round(self._space.values(across)[:, j] / grid)
        near = round(self._centre[j] / grid) + np.arange(-_MOST_MULTIPLES, _MOST_MULTIPLES + 1)
        multiples = np.union1d(spread, near.clip(spread.min(), spread.max()))
        self.has_every_value &= bool(np.ptp(multiples) < len(multiples))
        return list(multiples * grid)

    def propose(
        self, cuts: Cuts, goal: Goal, demands: Demands, most_nodes: int, margin_weight: float
    ) -> tuple[Design | None, int]:
        """The best design that was found within that many nodes, and how many were taken."""
        space, width = self._space, self._regions.shape[1]
        if (needed := self.waiting + most_nodes + 1) > len(self._regions):
            self._regions = np.vstack([self._regions, np.zeros((needed, width))])
        counts = np.array([self.waiting, 0, 0], np.intc)
        sizes = [len(space.choices), len(space.parts), self._prices.shape[1], len(self._stock)]
        sizes += [len(cuts.levels), *cuts.directions.shape[1::-1], len(self._forbidden), most_nodes]
        catalogue = [[len(grades) for grades in self._grades], self._prices, self._is_free]
        catalogue += [self._runs, self._stock, space.owner + 1, self._extents, self._axes]
        terms = [*(a.T for a in cuts[:5]), cuts.sides.T * 1.0, cuts.outputs + 1, cuts.directions]
        arrays = [*catalogue, *terms, self._objective(goal, demands, margin_weight)]
        arrays += [self._forbidden]
        _core.propose(*sizes, *map(_flat, arrays), self._regions.reshape(-1), counts, self._last)
        self.waiting, nodes, is_found = counts.tolist()
        return self._proposal() if is_found else None, nodes

    def _objective(self, goal: Goal, demands: Demands, margin_weight: float) -> list[float]:
        """The fields of the core's `objective_t`."""
        *weights, gap = _OBJECTIVES[goal.wants]
        weights[0] /= min(demands.max_cost, self.centre.cost) or 1
        weights[1] += margin_weight
        cap = 1 if margin_weight else _MARGIN_CAP
        cap = goal.margin_cap - demands.floors.max() if goal.wants == "margin" else cap
        here = self._space.coordinates_of(self._centre)
        target = self._space.start_coordinates if goal.wants == "nearness" else here
        return [*weights, demands.max_cost, demands.max_distance, cap, gap, *target]

    def _proposal(self) -> Design:
        coordinates, numbers, prices = self._last.reshape(3, -1)
        space = self._space
        grades = [listed[int(k) - 1] for listed, k in zip(self._grades, numbers, strict=True)]
        for j in np.flatnonzero(self._is_free):
            grades[j] = space.choices[j].grade_within(space.copies[j] / prices[j])
        values = np.where(self._domain.moves, space.values(coordinates), self._centre)
        return space.on_stock(values, grades)

    def forbid(self) -> None:
        """No later proposal will have the stock values and the grades of the last."""
        self._forbidden.append(self._last[: 2 * len(self._grades)].copy())


def _ladder(part: Choices, held: Grade) -> list[Grade]:
    tolerances = np.unique(np.clip(held.tolerance * _LADDER, part.tightest, part.widest))
    return [part.grade_within(tolerance) for tolerance in tolerances.tolist()]


def _flat(array: object) -> Array:
    """f2py wants no empty array, and converts only what is safe."""
    flat = np.ravel(np.asarray(array))
    return np.append(flat, 0).astype(float if flat.dtype.kind == "f" else np.intc)
