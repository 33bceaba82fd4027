"""The design problem on a few places of the tolerance box, posed to `minimize`."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._checks import Array
from .._constraints import LinearConstraint
from .._minimize import minimize
from .._results import OptimizeResult
from .encoding import Encoding
from .inspection import Flags
from .limits import SIGNS, Limits
from .parts import Choices, Design
from .response import Response
from .slopes import Slopes
from .working_set import Tangents, WorkingSet

STOPPED = 9


@dataclass(frozen=True)
class Goal:
    """The least cost; or, with a `margin`, the widest least margin up to that."""

    parts: Sequence[Choices]
    margin: float | None = None
    budget: float | None = None
    relaxed: bool = False  # stock values and tolerances count as ranges
    limits: Flags | None = None  # those that count, if not all


class Subproblem:
    def __init__(
        self,
        goal: Goal,
        start: Design,
        working: WorkingSet,
        response: Response,
        slopes: Slopes,
        limits: Limits,
    ) -> None:
        self._goal, self._response, self._slopes = goal, response, slopes
        self._encoding = Encoding(goal.parts, start)
        self._n = len(self._encoding.start)
        self._moving, self._column_parts = np.unique(self._encoding.owners, return_inverse=True)
        self._places = np.array([entry.place for entry in working.entries])
        self._tangents = Tangents(self._places, slopes, self._moving, response.outputs)
        imposed = np.array([entry.imposed for entry in working.entries])
        if goal.limits is not None:
            imposed &= goal.limits
        self._row_places, sides, self._row_outputs = np.nonzero(imposed)
        self._factors = SIGNS[sides, 0] / limits.scale[self._row_outputs]
        self._levels = SIGNS[sides, 0] * limits.ceilings[sides, self._row_outputs]
        self._last: tuple[bytes, Array] | None = None
        self._reserve = 0.0
        self.is_discrete = bool(self._encoding.discrete) and not goal.relaxed
        self.has_continuous = self._n > len(self._encoding.discrete) * self.is_discrete

    def _outputs(self, x: Array) -> Array:
        if self._last is None or self._last[0] != x.tobytes():
            points = self._encoding.decode(x).points(self._places)
            self._last = x.tobytes(), self._response.at(points)
        return self._last[1]

    def _margins(self, x: Array) -> Array:
        outputs = self._outputs(x[: self._n])[self._row_places, self._row_outputs]
        margins: Array = self._factors * (self._levels - outputs) - x[self._n :].sum()
        return margins

    def _jacobian(self, x: Array) -> Array:
        """One set of slopes at a place gives those by the values and by the tolerances."""
        jacobian = np.full((len(self._factors), len(x)), -1.0)
        if not self._n:
            return jacobian
        encoding, places, rows = self._encoding, self._places, (self._row_places, self._row_outputs)
        design, outputs = encoding.decode(x[: self._n]), self._outputs(x[: self._n])
        room = np.full(outputs.shape, np.inf)
        np.minimum.at(room, rows, (self._margins(x) - self._reserve) / np.abs(self._factors))
        slopes = self._tangents.at(design.points(places), outputs, room)
        by_value = np.where(design.absolute, 1, 1 + places * design.tolerances / 100)
        by_tolerance = places * np.where(design.absolute, 1, design.values / 100)
        moves = by_value[:, encoding.owners] * encoding.by_value
        moves += by_tolerance[:, encoding.owners] * encoding.by_tolerance
        slopes = slopes[rows][:, self._column_parts]
        jacobian[:, : self._n] = -self._factors[:, None] * slopes * moves[self._row_places]
        return jacobian

    def solve(
        self, reserve: float, roughness: float, **options: Any
    ) -> tuple[Design, OptimizeResult]:
        """Every limit must keep the margin `reserve`. A step below `roughness` ends the solve."""
        encoding, goal, self._reserve = self._encoding, self._goal, reserve
        start, bounds, objective = encoding.start, encoding.bounds, encoding.cost
        if goal.margin is not None:
            least = self._margins(np.array(start)).min()
            start = [*start, least if math.isfinite(least) else -1.0]
            bounds = [*bounds, (-math.inf, goal.margin)]
            gradient = -np.eye(len(start))[-1]

            def objective(x: Array) -> tuple[float, Array]:
                return -x[-1], gradient

        margins = {"type": "ineq", "jac": self._jacobian, "size": len(self._factors)}
        margins["fun"] = lambda x: self._margins(x) - reserve
        iterates = [np.array(start)]

        def is_near(x: Array) -> bool:
            step = np.abs(x - iterates[0]) / np.maximum(np.abs(x), 1)
            iterates[0] = x.copy()
            return bool(step.max() < roughness)

        result = minimize(
            *(objective, start),
            jac=True,
            bounds=bounds,
            constraints=[margins, *self._linear_rows(len(start))],
            discrete=encoding.discrete if self.is_discrete else None,
            jac_step=self._slopes.step * (self._slopes.is_noisy and not self._response.jac),
            callback=is_near if roughness else None,
            **options,
        )
        if result.status == STOPPED:
            result.x, result.fun = iterates[0], objective(iterates[0])[0]
            result.maxcv = max(reserve - self._margins(result.x).min(), 0)
        return encoding.decode(result.x[: self._n]), result

    def blocking(self, result: OptimizeResult) -> Flags:
        """The limits that hold the solution where it is."""
        flags = np.zeros((2, self._response.outputs), bool)
        rows = result.multipliers[: len(self._factors)] > 1e-9
        flags[(self._factors[rows] > 0).astype(int), self._row_outputs[rows]] = True
        return flags

    def _linear_rows(self, n: int) -> list[LinearConstraint]:
        encoding, axes = self._encoding, np.eye(n)
        rows = [LinearConstraint(axes[k - 1] - axes[k], lb=0) for k in encoding.ordered]
        if self._goal.budget is not None and encoding.prices.any():
            unit = np.abs(encoding.prices).sum()
            room = (self._goal.budget - encoding.first_price) / unit
            rows.append(LinearConstraint(np.append(encoding.prices / unit, 0), ub=room + 1e-12))
        return rows
