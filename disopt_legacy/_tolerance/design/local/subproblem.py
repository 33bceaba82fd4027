"""The finite problem of the exchange method, posed to `minimize`.

With m the margins at the points of the working set, it minimizes the cost subject to m >= reserve,
or maximizes z subject to m >= z.
"""

import math

import numpy as np

from ...._common.checks import Array
from ...._optimize.minimize import minimize
from ...._optimize.result import OptimizeResult
from ...problem.design import Design
from ...problem.limits import SIGNS
from ...worst_case.check import Flags
from ..state.context import SearchContext
from ..state.goal import Goal
from .encoding import Encoding
from .working_set import Tangents, WorkingSet

STOPPED = 9
# A limit with less margin than this is active. It is the error of a rough solve.
_ACTIVE_MARGIN = 0.02
# Of a margin. It is half of what the check forgives.
_FEASIBILITY_TOLERANCE = 1e-9


class Subproblem:
    def __init__(
        self, context: SearchContext, goal: Goal, start: Design, working: WorkingSet
    ) -> None:
        self._goal, self._response, self._slopes = goal, context.response, context.slopes
        space, limits, self._effort = context.space, context.limits, context.effort
        self._encoding = Encoding(space, goal.domain, start)
        self.size = len(self._encoding.start)
        self._moving = np.flatnonzero(np.isin(space.owner, self._encoding.owners))
        self._deviations = np.array([entry.deviation for entry in working.entries])
        shape = (len(space.parts), len(limits.scale))
        working.tangents = working.tangents or Tangents(self._slopes, self._moving, *shape)
        self._tangents = working.tangents
        imposed = np.array([entry.imposed for entry in working.entries]) & goal.counted
        self._row_points, self._sides, self._outputs = np.nonzero(imposed)
        self._factors = SIGNS[self._sides, 0] / limits.scale[self._outputs]
        self._levels = SIGNS[self._sides, 0] * limits.ceilings[self._sides, self._outputs]
        self._last: tuple[bytes, Array, Array] | None = None
        # Equal limits leave no room for a reserve.
        self._has_room = (limits.lower < limits.upper)[self._outputs]
        self._reserve: Array = np.zeros(len(self._factors))

    def _points_and_outputs(self, x: Array) -> tuple[Array, Array]:
        if self._last is None or self._last[0] != x.tobytes():
            points = self._encoding.points(x, self._deviations)
            self._last = x.tobytes(), points, self._response.at(points)
        return self._last[1:]

    def _margins(self, x: Array) -> Array:
        outputs = self._points_and_outputs(x[: self.size])[1][self._row_points, self._outputs]
        margins: Array = self._factors * (self._levels - outputs) - x[self.size :].sum()
        return margins

    def _jacobian(self, x: Array) -> Array:
        """One set of slopes at a deviation gives those by the values and by the tolerances."""
        rows = (self._row_points, self._outputs)
        points, outputs = self._points_and_outputs(x[: self.size])
        room = np.full(outputs.shape, np.inf)
        np.fmin.at(room, rows, (self._margins(x) - self._reserve) / np.abs(self._factors))
        slopes = np.zeros((len(self._factors), points.shape[1]))
        slopes[:, self._moving] = self._tangents.at(points, outputs, room)[rows]
        by_x = self._encoding.chain(x[: self.size], self._deviations[self._row_points], slopes)
        jacobian = np.full((len(self._factors), len(x)), -1.0)
        jacobian[:, : self.size] = -self._factors[:, None] * by_x
        return jacobian

    def solve(self, reserve: float, least_step: float) -> tuple[Design, OptimizeResult]:
        """Every limit must keep the margin `reserve`. A step below `least_step` ends the solve."""
        encoding, goal, is_sqp = self._encoding, self._goal, self._effort.algorithm == 6
        self._reserve = np.where(self._has_room, reserve, 0.0)
        start, bounds, objective = encoding.start, encoding.bounds, encoding.cost
        if goal.wants == "margin":
            least = self._margins(np.array(start)).min()
            start = [*start, min(least, goal.margin_cap) if math.isfinite(least) else -1.0]
            bounds = [*bounds, (-math.inf, goal.margin_cap)]
            gradient = -np.eye(len(start))[-1]

            def objective(x: Array) -> tuple[float, Array]:
                return -x[-1], gradient

        margins = {"type": "ineq", "jac": self._jacobian, "size": len(self._factors)}
        margins["fun"] = lambda x: self._margins(x) - self._reserve
        iterates = [np.array(start)]

        def is_near(x: Array) -> bool:
            step = np.abs(x - iterates[0]) / np.maximum(np.abs(x), 1)
            iterates[0] = x.copy()
            return bool(step.max() < least_step)

        result = minimize(
            *(objective, start),
            jac=True,
            bounds=bounds,
            constraints=margins,
            jac_step=self._slopes.step * (self._slopes.is_noisy and not self._response.jac),
            # The steps of algorithms 1 to 5 are short long before the end.
            callback=is_near if least_step and is_sqp else None,
            starts=1,
            algorithm=self._effort.algorithm,
            disp=max(self._effort.disp - 1, 0),
            feasibility_tolerance=_FEASIBILITY_TOLERANCE if is_sqp else None,
        )
        if result.status == STOPPED:
            result.x, result.fun = iterates[0], objective(iterates[0])[0]
            result.maxcv = max((self._reserve - self._margins(result.x)).max(), 0)
        return encoding.decode(result.x[: self.size]), result

    def active(self, result: OptimizeResult) -> tuple[tuple[Array, Flags], Flags]:
        """The points that have no margin to spare, and for which limits; and the limits that have
        multipliers."""
        margins = self._margins(result.x)
        least = max(np.nanmin(margins, initial=np.inf), 0)
        flags = np.zeros((2, len(self._deviations), 2, self._response.outputs), bool)
        rows = [margins < least + _ACTIVE_MARGIN, result.multipliers[: len(margins)] > 1e-9]
        flags[:, self._row_points, self._sides, self._outputs] = rows
        kept = flags[0].any(axis=(1, 2))
        return (self._deviations[kept], flags[0, kept]), flags[1].any(axis=0)
