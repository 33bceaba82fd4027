"""Looks for the worst case of one design, in stages of rising cost."""

import itertools
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from .._checks import Array
from .._minimize import minimize
from .limits import SIGNS, Limits
from .parts import Design
from .response import Response
from .slopes import Slopes

Flags = NDArray[np.bool_]


class Extremes:
    """The worst that has been seen of each output on each side, and where."""

    def __init__(self, outputs: int, parts: int) -> None:
        self.signed = np.full((2, outputs), -np.inf)
        self.places = np.zeros((2, outputs, parts))

    def take(self, places: Array, rows: Array) -> None:
        for side, signed in enumerate((-rows, rows) if len(rows) else ()):
            worse = signed.max(axis=0) > self.signed[side]
            self.signed[side, worse] = signed.max(axis=0)[worse]
            self.places[side, worse] = places[signed.argmax(axis=0)[worse]]


class Inspection:
    def __init__(
        self, design: Design, response: Response, slopes: Slopes, limits: Limits, most_parts: int
    ) -> None:
        self.design, self._response, self._slopes, self._limits = design, response, slopes, limits
        count = len(design.values)
        self._varying = np.flatnonzero(design.half_widths)
        self._axes = np.eye(count)[self._varying]
        self.dimensions = len(self._varying)
        self.lists_vertices = self.dimensions <= most_parts
        self.is_complete = False
        self._seen: dict[bytes, Array] = {}
        self._climbed: set[bytes] = set()
        self.worst = Extremes(response.outputs, count)
        self._corners = Extremes(response.outputs, count)
        self._random = np.random.default_rng(1974)
        self.nominal = self.at(np.zeros((1, count)))[0]

    @property
    def margins(self) -> Array:
        return self._limits.margins(self.worst.signed)

    @property
    def meets_limits(self) -> bool:
        return bool((self.margins >= -self._limits.slack).all())

    def at(self, places: Array) -> Array:
        places = places + 0.0  # so that no key holds a negative zero
        keys = [place.tobytes() for place in places]
        fresh = {key: k for k, key in enumerate(keys) if key not in self._seen}
        if fresh:
            new = places[list(fresh.values())]
            rows = self._response.finite_at(self.design.points(new))
            self._seen.update(zip(fresh, rows, strict=True))
            self.worst.take(new, rows)
            is_vertex = (np.abs(new[:, self._varying]) == 1).all(axis=1)
            self._corners.take(new[is_vertex], rows[is_vertex])
        return np.reshape([self._seen[key] for key in keys], (-1, self._response.outputs))

    def places_by_margin(self, floor: Array) -> tuple[Array, Array]:
        """The worst place of each limit whose margin is below `floor`, worst first; and after those
        the other vertices where one is. Also the margins at each."""
        missed = self.margins < floor
        worst = self.worst.places[missed][np.argsort(self.margins[missed])]
        seen = np.frombuffer(b"".join(self._seen)).reshape(len(self._seen), -1)
        others = seen[(np.abs(seen[:, self._varying]) == 1).all(axis=1)]
        places = np.vstack([worst, others])
        margins = self._limits.margins(SIGNS * self.at(places)[:, None])
        least = np.where((margins < floor) & (floor < np.inf), margins, np.inf).min(axis=(1, 2))
        least[: len(worst)] = -np.inf
        order = np.argsort(least, kind="stable")[: (least < np.inf).sum()]
        return places[order], margins[order]

    def stages(self, thorough: bool) -> Iterator[None]:
        """Pauses after each, so that a design which fails early costs little."""
        if self.dimensions:
            yield from self._search(thorough)
        self.is_complete = thorough
        yield

    def _search(self, thorough: bool) -> Iterator[None]:
        rises = self.at(self._axes) - self.at(-self._axes)
        pointed = np.where(rises.T >= 0, 1.0, -1.0) @ self._axes
        pointed = np.stack([-pointed, pointed])
        self.at(pointed[self._limits.given])
        yield
        spread = self.worst.signed.sum(axis=0) / self._limits.scale
        self._climb(self.margins < spread + self.margins.min().clip(0))
        if not thorough:
            return
        yield
        if self.lists_vertices:
            vertices = itertools.product((-1.0, 1.0), repeat=self.dimensions)
            while some := list(itertools.islice(vertices, 4096)):
                self.at(np.array(some) @ self._axes)
        else:
            self.at(np.concatenate(pointed))
            draws = self._random.choice([-1.0, 1.0], (4 * self.dimensions, self.dimensions))
            self.at(draws @ self._axes)
            self._climb(np.ones_like(self._limits.given))
        yield
        self._search_inside()

    def _climb(self, wanted: Flags) -> None:
        """From each worst vertex to a worse neighbour, for as long as there is one."""
        moved = True
        while moved:
            moved = False
            for side, output in np.argwhere(wanted):
                vertex = self._corners.places[side, output].copy()
                if (key := vertex.tobytes() + bytes((side,)) + output.tobytes()) in self._climbed:
                    continue
                self._climbed.add(key)
                moved = True
                level = self._corners.signed[side, output]
                worse = SIGNS[side] * self.at(vertex * (1 - 2 * self._axes))[:, output] > level
                self.at(vertex[None] * (1 - 2 * worse @ self._axes))

    def _search_inside(self) -> None:
        """Ascends from the worst point, and from a sample that stands well above the trend."""
        count = 32 + 4 * self.dimensions
        strata = self._random.permuted(np.tile(np.arange(count), (self.dimensions, 1)), axis=1).T
        samples = (2 * (strata + self._random.random(strata.shape)) / count - 1) @ self._axes
        rows = self.at(samples) - self.nominal
        terms = np.column_stack([np.ones(count), samples[:, self._varying]])
        surprises = rows - terms @ np.linalg.lstsq(terms, rows, rcond=None)[0]
        for side, output in np.ndindex(self.worst.signed.shape):
            self._ascend(side, output, self.worst.places[side, output].copy())
            surprise = SIGNS[side] * surprises[:, output]
            spread = self.worst.signed[:, output].sum()
            if self._limits.given[side, output] and surprise.max() > max(
                spread / 10, 10 * self._slopes.noise[output]
            ):
                self._ascend(side, output, samples[surprise.argmax()])

    def _ascend(self, side: int, output: int, place: Array) -> None:
        spread = self.worst.signed[:, output].sum()
        rounding = np.spacing(np.abs(self.worst.signed[:, output]).max())
        noise = 4 * max(self._slopes.noise[output], rounding)
        if spread <= noise:
            return
        factor = -SIGNS[side, 0] / spread
        room = np.abs(self.design.half_widths[self._varying])
        units = self._slopes.units(self.design.values)[self._varying]
        steps = np.minimum(self._slopes.step * units / room, 0.1)

        def height(inner: Array) -> float:
            row = self.at(inner[None] @ self._axes)[0]
            return float(factor * (row[output] - self.nominal[output]))

        def slope(inner: Array) -> Array:
            inward = np.where(inner > 0, -steps, steps)
            outward = np.clip(inner - inward * self._slopes.is_noisy, -1, 1) - inner
            ends = inner + np.vstack([np.diag(inward), np.diag(outward)])
            near, far = self.at(ends @ self._axes)[:, output].reshape(2, -1)
            slopes: Array = factor * (near - far) / (inward - outward)
            return slopes

        start = place[self._varying]
        if (np.abs(start) == 1).all() and (slope(start) * start * steps < noise / spread).all():
            return
        heights = [height(start)]

        def has_levelled(inner: Array) -> bool:
            heights.append(height(inner))
            return len(heights) > 2 and bool(np.ptp(heights[-3:]) < 1e-3)

        minimize(
            *(height, start),
            jac=slope,
            bounds=[(-1, 1)],
            tol=1e-5,
            # An extreme that has no limit is only reported, so it need not be exact.
            callback=None if self._limits.given[side, output] else has_levelled,
            maxiter=(20 if self._slopes.is_noisy else 100) + 5 * self.dimensions,
            jac_step=steps.min() * self._slopes.is_noisy,
        )
