"""The surrogate of the response: concave quadratics that are meant to lie below it.

The tangent at the point p gives, for each limit on an output y, the cut

    y(p) + g'(x - p) - safety factor * curvature * distance(x, p)^2  <=  limit.

The curvature is the least for which no sample lies below the cut. A point is a design's
coordinates, followed by its parts' offsets (space.py).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...._common.checks import Array
from ...problem.design import Design
from ...problem.limits import SIGNS
from ...worst_case.check import Flags
from ..state.context import SearchContext
from .curvature import Shape, find_shape
from .transform import Transform, choose_transform

# A tangent may be too high by this share of the spread of its tolerances, and by this many standard
# deviations of the noise. That is not taken for curvature, and every cut allows for it. Empirical.
_TANGENT_ERROR, _SIGMAS = 1e-4, 4
# A sample counts as no further inside a limit than this margin, which is just beyond the opposite
# limit. A cut need only let it pass, and need not follow it to the bottom of a notch.
_DEEPEST_MARGIN = 2.5
# A tangent with no samples near it shows little curvature, so it takes this share of the median.
# Empirical.
_SHARE_OF_MEDIAN = 0.3
# The directions of curvature are found anew when the tangents have grown by this factor. Empirical.
_REFIT_GROWTH = 1.25
_ALL = slice(None)


class Cuts(NamedTuple):
    """As fortran/design/cuts.f90 describes them, with a row for each cut."""

    levels: Array
    curvatures: Array
    slopes: Array
    weights: Array
    extent_curvatures: Array
    sides: NDArray[np.intp]
    outputs: NDArray[np.intp]
    directions: Array  # by output, direction and choice
    limits: NDArray[np.intp]  # the flat index of the side and the output
    deviations: Array

    def heights(self, coordinates: Array, extents: Array) -> Array:
        distances = ((self.directions @ coordinates) ** 2).sum(axis=1)[self.outputs]
        by_value = self.levels + self.slopes @ coordinates - self.curvatures * distances
        own = extents[self.sides, np.arange(extents.shape[1])]
        return np.asarray(by_value + (own * (self.weights - self.extent_curvatures * own)).sum(1))


class Surrogate:
    def __init__(self, context: SearchContext) -> None:
        self._context, self._space, self._limits = context, context.space, context.limits
        self._choices, parts = len(self._space.choices), len(self._space.parts)
        outputs, width = len(self._limits.scale), self._choices + parts
        # The samples.
        self._points, self._rows = np.zeros((0, width)), np.zeros((0, outputs))
        self._index: dict[bytes, int] = {}
        # The tangents: their sample, gradients and deviation; the share of each extent that the
        # deviation reaches; and the limits for which it was the worst.
        self._bases = np.zeros(0, np.intp)
        self._gradients = np.zeros((0, outputs, width))
        self._deviations, self._shares = np.zeros((0, parts)), np.zeros((0, parts))
        self._owned = np.zeros((0, 2, outputs), bool)
        # The fit, and how many samples and tangents it has seen.
        self._transform = Transform(self._limits)
        no_directions = np.zeros((outputs, 1, self._choices))
        self._flat = Shape(no_directions, np.zeros((outputs, parts)), np.ones(outputs, bool))
        self._shape, self._curvatures = self._flat, np.zeros((0, 2, outputs))
        self._seen = self._shaped_from = 0

    @property
    def tangents(self) -> int:
        return len(self._bases)

    def sample(self, design: Design, deviations: Array) -> Array:
        """The outputs at these deviations, which no cut will contradict."""
        points = design.points(deviations)
        rows = self._context.response.at(points)
        for point, row in zip(self._located(design, points), rows, strict=True):
            if np.isfinite(row).all() and (key := point.tobytes()) not in self._index:
                self._index[key] = len(self._points)
                self._points = np.vstack([self._points, point])
                self._rows = np.vstack([self._rows, row])
        return rows

    def _located(self, design: Design, points: Array) -> Array:
        coordinates = np.tile(self._space.coordinates(design), (len(points), 1))
        return np.hstack([coordinates, self._space.offsets(design, points)]) + 0.0

    def linearize(self, design: Design, deviations: Array, owned: Flags | None = None) -> None:
        """Takes a tangent at each deviation. `owned` flags the limits that each is worst for."""
        if owned is None:
            owned = np.zeros((len(deviations), *self._limits.given.shape), bool)
        rows = self.sample(design, deviations) if len(deviations) else self._rows[:0]
        if not (usable := np.isfinite(rows).all(axis=1)).any():
            return
        deviations, rows, owned = deviations[usable], rows[usable], owned[usable]
        points, varying = design.points(deviations), self._context.slopes.varying
        slopes = np.zeros((*rows.shape, points.shape[1]))
        slopes[:, :, varying] = self._context.slopes.at(points, rows, varying)
        usable = np.isfinite(slopes).all(axis=(1, 2))
        points, deviations = points[usable], deviations[usable]
        located = self._located(design, points)
        offsets = located[:, self._choices :]
        ends = self._space.offsets(design, design.points(np.where(offsets < 0, -1.0, 1.0)))
        shares = np.divide(offsets, ends, out=np.ones_like(ends), where=ends != 0)
        bases = np.array([self._index[point.tobytes()] for point in located], np.intp)
        self._bases = np.append(self._bases, bases)
        gradients = self._space.chain(design, points, slopes[usable])
        self._gradients = np.concatenate([self._gradients, gradients])
        self._deviations = np.vstack([self._deviations, deviations])
        self._shares = np.vstack([self._shares, shares])
        self._owned = np.concatenate([self._owned, owned[usable]])

    def _transformed_gradients(self, tangents: slice = _ALL) -> Array:
        derivatives = self._transform.derivatives(self._rows[self._bases[tangents]])
        return self._gradients[tangents] * derivatives[:, :, None]

    def _errors(self, tangents: slice, gradients: Array) -> Array:
        """By how much each of these tangents may be wrong, for each output."""
        bases, n = self._bases[tangents], self._choices
        spreads = np.abs(gradients[:, :, n:] * self._points[bases, None, n:]).sum(axis=2)
        noise = self._context.slopes.noise * self._transform.derivatives(self._rows[bases])
        return np.asarray(_TANGENT_ERROR * spreads + _SIGMAS * noise)

    def _ceilings(self, floors: Array) -> Array:
        """The limits less these margins, transformed and signed."""
        limits, counted = self._limits, self._limits.given & np.isfinite(floors)
        allowed = SIGNS * (limits.ceilings - np.where(counted, floors, 0) * limits.scale)
        allowed = np.where(counted, allowed, self._transform.pivots)
        return np.asarray(SIGNS * self._transform.of(allowed))

    def reshape(self) -> Array:
        """Begins the fit again. Returns orthonormal axes along the directions of curvature."""
        self._transform = choose_transform(self._limits, self._rows, self._bases, self._gradients)
        self._shape = find_shape(self._transformed_gradients(), self._choices)
        self._curvatures, self._seen, self._shaped_from = self._curvatures[:0], 0, self.tangents
        moves, axes = self._space.whole.moves, np.eye(self._choices)
        limited = self._shape.directions[self._limits.given.any(axis=0)]
        directions = limited.reshape(-1, self._choices)[:, moves]
        axes[np.ix_(moves, moves)] = np.linalg.eigh(directions.T @ directions)[1].T
        return axes

    def _fit_curvatures(self) -> None:
        """Gives each tangent the least curvature that keeps it from passing above any sample."""
        has_changed_sign = (self._rows[self._seen :] * self._transform.signs < 0).any()
        if has_changed_sign or self.tangents > _REFIT_GROWTH * self._shaped_from:
            self.reshape()
        known = len(self._curvatures)
        old = self._needed_curvatures(slice(known), slice(self._seen, None))
        new = self._needed_curvatures(slice(known, None), _ALL)
        self._curvatures = np.concatenate([np.maximum(self._curvatures, old), new])
        self._seen = len(self._points)

    def _needed_curvatures(self, tangents: slice, samples: slice) -> Array:
        bases, given = self._bases[tangents], self._limits.given
        points, origins = self._points[samples], self._points[bases]
        deepest = self._ceilings(np.zeros(given.shape)) - _DEEPEST_MARGIN
        truths = np.maximum(SIGNS * self._transform.of(self._rows[samples])[:, None], deepest)
        gradients = self._transformed_gradients(tangents)
        intercepts = self._transform.of(self._rows[bases]) - (gradients * origins[:, None]).sum(2)
        errors = self._errors(tangents, gradients)
        curvatures = np.zeros((len(bases), *given.shape))
        for output in np.flatnonzero(given.any(axis=0)).tolist():
            planes = gradients[:, output] @ points.T + intercepts[:, output, None]
            squares = self._shape.squared_distances(output, origins, points).clip(1e-12)
            for side in np.flatnonzero(given[:, output]):
                excess = SIGNS[side] * planes - errors[:, output, None] - truths[:, side, output]
                curvatures[:, side, output] = (excess / squares).max(axis=1, initial=0)
        return curvatures

    def planes(self, floors: Array, first: int) -> Cuts:
        """The tangents since `first` as they are, each for only the limits that it owns."""
        self._transform = choose_transform(self._limits, self._rows, self._bases, self._gradients)
        self._shaped_from = 0
        used = self._owned & np.isfinite(floors)
        used[:first] = False
        return self._cuts(floors, used, self._flat, 0)

    def cuts(self, floors: Array, safety_factor: float) -> Cuts:
        """Every tangent, for every limit, less `safety_factor` times the curvature seen."""
        self._fit_curvatures()
        used = np.zeros_like(self._owned)
        used[np.unique(self._bases, return_index=True)[1]] = np.isfinite(floors)
        return self._cuts(floors, used, self._shape, safety_factor)

    def _cuts(self, floors: Array, used: Flags, shape: Shape, safety_factor: float) -> Cuts:
        tangents, sides, outputs = np.nonzero(used)
        n, signs, bases = self._choices, SIGNS[sides], self._bases[tangents]
        curvatures = np.zeros(len(sides))
        if safety_factor and self.tangents:
            least = _SHARE_OF_MEDIAN * np.median(self._curvatures, axis=0)
            curvatures = safety_factor * np.maximum(self._curvatures, least)[used]
        gradients = self._transformed_gradients()
        slopes, rises = np.hsplit(signs * gradients[tangents, outputs], [n])
        origins, offsets = np.hsplit(self._points[bases], [n])
        # A cut is for its own deviation if that was the worst, or else for where its slopes point.
        owned = self._owned[used][:, None]
        deviations = np.where(owned, self._deviations[tangents], np.where(rises < 0, -1.0, 1.0))
        shares = np.where(owned, np.where(offsets < 0, -1, 1) * self._shares[tangents], deviations)
        # The squares about the tangent's own point are multiplied out.
        metrics = shape.directions.transpose(0, 2, 1) @ shape.directions
        pulls = curvatures[:, None] * (metrics[outputs] @ origins[:, :, None])[:, :, 0]
        # Tolerances are sampled at few of their choices. So unless the output is a plane, each
        # part is taken to curve it at least as a power of that part would.
        least = safety_factor**2 * np.abs(rises) * self._space.shares_in_offset / 2
        least *= ~shape.is_plane[outputs, None]
        extent_curvatures = np.maximum(curvatures[:, None] * shape.by_offset[outputs], least)
        levels = signs[:, 0] * self._transform.of(self._rows)[bases, outputs]
        levels -= self._ceilings(floors)[sides, outputs]
        levels -= self._errors(_ALL, gradients)[tangents, outputs]
        levels -= (origins * (slopes + pulls)).sum(axis=1)
        levels -= (offsets * (rises + extent_curvatures * offsets)).sum(axis=1)
        return Cuts(
            levels=levels,
            curvatures=curvatures,
            slopes=slopes + 2 * pulls,
            weights=(rises + 2 * extent_curvatures * offsets) * shares,
            extent_curvatures=extent_curvatures * shares**2,
            sides=(shares > 0).astype(np.intp),
            outputs=outputs,
            directions=shape.directions,
            limits=sides * len(self._limits.scale) + outputs,
            deviations=deviations,
        )
