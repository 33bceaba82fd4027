"""The worst-case analysis of one design: it maximizes each signed output over the tolerance box.

An output that is monotone in each part is worst at a vertex (Bandler, JOTA 14, 1974). So the stages
are the vertex that the slopes point to, a climb among the vertices, all of them if they are few,
and local ascents inside the box. Each costs more than the last.
"""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._common.checks import Array, integer
from ..._optimize.minimize import minimize
from ..problem.call import name_point
from ..problem.design import Design
from ..problem.limits import SIGNS, Limits
from ..problem.response import Response
from .noise import measure_noise

Flags = NDArray[np.bool_]

# The most parts whose vertices are listed. They have a million.
_MOST_LISTED = 20
_VERTICES_AT_ONCE = 4096
# A difference must stand this many standard deviations clear of the noise. Chance does so once in
# 16,000.
CLEAR_SIGMAS = 4
# Noise above this share of an output's spread calls for central differences. It is as in the core.
_NOISY_SHARE = 1e-9
_LONGEST_STEP = 0.1
# Where vertices are not listed, a curved output is also climbed from this many random ones.
# Empirical.
_FURTHER_CLIMBS = 4
# An ascent ends once so many iterates agree within this share of the spread, since a gradient
# from differences leads no further. An extreme that is only reported need not be exact. Empirical.
_EXACT_LEVEL, _ROUGH_LEVEL = (6, 1e-10), (3, 1e-3)


def read_all_vertices(given: Any) -> int:
    if (most := integer(given, "all_vertices", least=0)) > _MOST_LISTED:
        raise ValueError(f"all_vertices must be at most {_MOST_LISTED}, but it is {given}")
    return most


class Extremes:
    """The worst that has been seen of each output on each side, and where."""

    def __init__(self, outputs: int, parts: int) -> None:
        self.signed = np.full((2, outputs), -np.inf)
        self.deviations = np.zeros((2, outputs, parts))

    def take(self, deviations: Array, rows: Array) -> None:
        """What is not finite is a failure, and no extreme."""
        for side, signed in enumerate((-rows, rows) if len(rows) else ()):
            signed = np.where(np.isfinite(signed), signed, -np.inf)
            worse = signed.max(axis=0) > self.signed[side]
            self.signed[side, worse] = signed.max(axis=0)[worse]
            self.deviations[side, worse] = deviations[signed.argmax(axis=0)[worse]]


class WorstCase:
    """The check. It asks the response only for points of the design's box, and for each once.

    Args:
        all_vertices: Up to this many varying parts, every vertex is tried.
        noise: The `noise` of an earlier check of this response, which saves measuring it again.
        nominal: The nominal outputs, if they are known already.
        every_extreme: An extreme that has no limit is searched for as hard as one that has, and
            the search goes on after an output was not finite.
    """

    def __init__(
        self,
        design: Design,
        response: Response,
        limits: Limits,
        all_vertices: int,
        noise: Array | None = None,
        *,
        nominal: Array | None = None,
        every_extreme: bool = False,
    ) -> None:
        self.design, self._response, self._limits, self.noise = design, response, limits, noise
        self._every_extreme, self._exact = every_extreme, limits.given | every_extreme
        self.fault = ""  # says where an output was first not finite
        count = len(design.values)
        self._varying = np.flatnonzero(design.half_widths)
        self._axes = np.eye(count)[self._varying]
        self.dimensions = len(self._varying)
        self.lists_vertices = self.dimensions <= all_vertices
        self.is_complete = False
        self._seen: dict[bytes, Array] = {}
        self._climbed: set[bytes] = set()
        self.worst = Extremes(response.outputs, count)
        self._corners = Extremes(response.outputs, count)
        self._random = np.random.default_rng(1974)
        if nominal is not None:
            self._keep(design.nominal_deviation[None], nominal[None])
        self.nominal = self.at(design.nominal_deviation[None])[0]

    @property
    def margins(self) -> Array:
        """An output that is not finite somewhere in the box misses every limit."""
        margins = self._limits.margins(self.worst.signed)
        return np.where(self._limits.given, -np.inf, margins) if self.fault else margins

    @property
    def meets_limits(self) -> bool:
        return not (self.fault or self._limits.missed(self.worst.signed).any())

    @property
    def has_passed(self) -> bool:
        return self.is_complete and self.meets_limits

    @property
    def extent(self) -> str:
        """The `check` of a result."""
        if not self.is_complete:
            return "unfinished"
        return "all vertices" if self.lists_vertices else "guided"

    @property
    def assurance(self) -> str:
        """What may be claimed for a design that has passed."""
        if not self.dimensions:
            return "No part varies, and the nominal response meets the limits."
        if self.lists_vertices:
            return (
                f"All {2**self.dimensions} vertices meet the limits, and a search inside the "
                "tolerances found no point that does not."
            )
        return (
            f"The 2^{self.dimensions} vertices were not all tried: a search guided by "
            "sensitivities, among them and inside the tolerances, found no point outside the "
            "limits."
        )

    def at(self, deviations: Array) -> Array:
        """A row of outputs for each deviation, which counts towards the extremes."""
        deviations = np.clip(deviations, -1, 1) + 0.0  # so that no key holds a negative zero
        keys = [deviation.tobytes() for deviation in deviations]
        fresh = {key: k for k, key in enumerate(keys) if key not in self._seen}
        if fresh:
            new = deviations[list(fresh.values())]
            self._keep(new, self._response.at(self.design.points(new)))
        return np.reshape([self._seen[key] for key in keys], (-1, self._response.outputs))

    def _keep(self, deviations: Array, rows: Array) -> None:
        self.take(deviations, rows)
        rows = np.where(np.isfinite(rows), rows, np.nan)
        self._seen.update(zip(map(np.ndarray.tobytes, deviations), rows, strict=True))
        is_vertex = (np.abs(deviations[:, self._varying]) == 1).all(axis=1)
        self._corners.take(deviations[is_vertex], rows[is_vertex])

    def take(self, deviations: Array, rows: Array) -> None:
        """Counts outputs at points of the box towards the verdict."""
        self.worst.take(deviations, rows)
        if not (self.fault or np.isfinite(rows).all()):
            k, i = np.argwhere(~np.isfinite(rows))[0]
            names = [part.name for part in self.design.parts]
            self.fault = (
                f"response gave {'NaN' if np.isnan(rows[k, i]) else rows[k, i]} for "
                f"{self._limits.label(i)}, {name_point(names, self.design.points(deviations[k]))}"
            )

    def deviations_by_margin(self, floor: Array) -> tuple[Array, Array]:
        """The worst point of each limit whose margin is below `floor`, worst first; and after those
        the other vertices where one is. Also the margins at each."""
        missed = self.margins < floor
        worst = self.worst.deviations[missed][np.argsort(self.margins[missed])]
        seen = np.frombuffer(b"".join(self._seen)).reshape(len(self._seen), -1)
        others = seen[(np.abs(seen[:, self._varying]) == 1).all(axis=1)]
        deviations = np.vstack([worst, others])
        margins = self._limits.margins(SIGNS * self.at(deviations)[:, None])
        least = np.where((margins < floor) & (floor < np.inf), margins, np.inf).min(axis=(1, 2))
        least[: len(worst)] = -np.inf
        order = np.argsort(least, kind="stable")[: (least < np.inf).sum()]
        return deviations[order], margins[order]

    def stages(self, thorough: bool) -> Iterator[None]:
        """Pauses after each, so that a design which fails early costs little."""
        for _ in self._search(thorough) if self.dimensions else ():
            yield
            if self.fault and not self._every_extreme:
                return
        self.is_complete = thorough
        yield

    def _search(self, thorough: bool) -> Iterator[None]:
        rises = self.at(self._axes) - self.at(-self._axes)
        pointed = np.where(rises.T >= 0, 1.0, -1.0) @ self._axes
        pointed = np.stack([-pointed, pointed])
        self.at(pointed[self._exact])
        yield
        spread = self.worst.signed.sum(axis=0) / self._limits.scale
        margins = self._limits.margins(self.worst.signed)
        self._climb(margins < spread + margins.min().clip(0))
        if not thorough:
            return
        yield
        if self.lists_vertices:
            vertices = itertools.product((-1.0, 1.0), repeat=self.dimensions)
            while some := list(itertools.islice(vertices, _VERTICES_AT_ONCE)):
                self.at(np.array(some) @ self._axes)
        else:
            self.at(np.concatenate(pointed))
            draws = self._random.choice([-1.0, 1.0], (4 * self.dimensions, self.dimensions))
            self.at(draws @ self._axes)
            self._climb(np.ones_like(self._limits.given))
            self._climb_elsewhere(draws @ self._axes)
        yield
        self._search_inside()

    def _climb(self, wanted: Flags) -> None:
        """From each worst vertex to a worse neighbour, for as long as there is one."""
        moved = True
        while moved:
            moved = False
            for side, output in np.argwhere(wanted):
                vertex = self._corners.deviations[side, output].copy()
                moved |= self._step_up(side, output, vertex) is not None

    def _step_up(self, side: int, output: int, vertex: Array) -> Array | None:
        """The worst of a vertex and its neighbours, or None if this was tried before."""
        if (key := vertex.tobytes() + bytes((side,)) + np.intp(output).tobytes()) in self._climbed:
            return None
        self._climbed.add(key)
        near = np.vstack([vertex, vertex * (1 - 2 * self._axes)])
        levels = SIGNS[side] * self.at(near)[:, output]
        # All the moves that are worse by themselves are also tried at once.
        near = np.vstack([near, vertex * (1 - 2 * (levels[1:] > levels[0]) @ self._axes)])
        levels = np.nan_to_num(SIGNS[side] * self.at(near)[:, output], nan=-np.inf)
        return np.asarray(near[levels.argmax()] + 0.0)

    def _climb_elsewhere(self, vertices: Array) -> None:
        """An output that is far from linear, as a ripple is, may have several peak vertices."""
        surprises, rows = self._surprises(vertices), self.at(vertices)
        spreads = self.worst.signed.sum(axis=0)
        is_near = self._limits.margins(self.worst.signed) < spreads / self._limits.scale
        is_curved = np.ptp(surprises, axis=0) > spreads / 10
        for side, output in np.argwhere((is_near | self._every_extreme) & is_curved):
            worst_first = np.argsort(-SIGNS[side] * rows[:, output], kind="stable")
            for vertex in vertices[worst_first[:_FURTHER_CLIMBS]]:
                while vertex is not None:
                    vertex = self._step_up(side, output, vertex)

    def _surprises(self, deviations: Array) -> Array:
        """By deviation and output, what a linear fit over these deviations leaves."""
        rows = np.nan_to_num(self.at(deviations) - self.nominal)
        terms = np.column_stack([np.ones(len(deviations)), deviations[:, self._varying]])
        return np.asarray(rows - terms @ np.linalg.lstsq(terms, rows, rcond=None)[0])

    def _search_inside(self) -> None:
        """Ascends from the worst point, and from a sample that stands well above the trend."""
        count = 32 + 4 * self.dimensions
        strata = self._random.permuted(np.tile(np.arange(count), (self.dimensions, 1)), axis=1).T
        samples = (2 * (strata + self._random.random(strata.shape)) / count - 1) @ self._axes
        surprises = self._surprises(samples)
        for side, output in np.ndindex(self.worst.signed.shape):
            self.ascend(side, output)
            surprise = SIGNS[side] * surprises[:, output]
            least = max(self.worst.signed[:, output].sum() / 10, 10 * self._noise_of(output))
            if self._exact[side, output] and surprise.max() > least:
                self.ascend(side, output, samples[surprise.argmax()])

    def _noise_of(self, output: int) -> float:
        if self.noise is None:
            random = np.random.default_rng(1974)
            direction = random.uniform(0.5, 1, self.dimensions)
            direction *= random.choice([-1, 1], self.dimensions)
            self.noise = measure_noise(self.at, direction @ self._axes)
        rounding = np.spacing(np.abs(self.worst.signed[:, output]).max())
        return float(max(self.noise[output], rounding))

    def ascend(
        self, side: int, output: int, deviation: Array | None = None, box: Array | None = None
    ) -> Array:
        """The deviation of one output's nearest extreme, from the given one or the worst so far.

        `box` has the least and the greatest deviation, to search only a part of the design's box.
        """
        deviation = self.worst.deviations[side, output] if deviation is None else deviation
        spread, noise = self.worst.signed[:, output].sum(), CLEAR_SIGMAS * self._noise_of(output)
        if spread <= noise:
            return deviation
        factor = -SIGNS[side, 0] / spread
        is_noisy = noise > _NOISY_SHARE * spread
        step = (noise / spread) ** (1 / 3 if is_noisy else 1 / 2)
        # A power of ten lets outputs that are worst at one vertex share their points.
        step = min(10.0 ** round(np.log10(step)), _LONGEST_STEP)

        def height(inner: Array) -> float:
            row = self.at(inner[None] @ self._axes)[0]
            return float(factor * (row[output] - self.nominal[output]))

        def gradient(inner: Array) -> Array:
            inward = np.where(inner > 0, -step, step)
            outward = np.clip(inner - inward * is_noisy, -1, 1) - inner
            ends = inner + np.vstack([np.diag(inward), np.diag(outward)])
            near, far = self.at(ends @ self._axes)[:, output].reshape(2, -1)
            slopes: Array = np.nan_to_num(factor * (near - far) / (inward - outward))
            return slopes

        start = deviation[self._varying]
        low, high = np.outer([-1, 1], np.ones_like(start)) if box is None else box[:, self._varying]
        is_vertex = ((start <= low) | (start >= high)).all()
        outward = 1.0 * (start > low) - (start < high)
        if is_vertex and (gradient(start) * outward * step < noise / spread).all():
            return deviation
        heights = [height(start)]
        if np.isnan(heights[0]):
            return deviation

        def has_levelled(inner: Array) -> bool:
            heights.append(height(inner))
            count, level = _EXACT_LEVEL if self._exact[side, output] else _ROUGH_LEVEL
            if len(heights) >= count and np.ptp(heights[-count:]) < level:
                return True
            # At a summit inside the box, the solver's own proof would cost a dozen gradients more.
            if is_noisy or (inner == start).any():
                return False
            return bool(gradient(inner) ** 2 @ (high - low) ** 2 < _EXACT_LEVEL[1])

        reached: Array = minimize(
            *(height, start),
            jac=gradient,
            bounds=np.column_stack([low, high]),
            tol=1e-5,
            callback=has_levelled,
            maxiter=(20 if is_noisy else 100) + 5 * self.dimensions,
            jac_step=step * is_noisy,
        ).x
        return reached @ self._axes
