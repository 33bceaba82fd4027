"""The subspace in which each output curves: that in which its gradient has been seen to change.

With d the normalized differences of pairs of gradients, the metric is (sum d d')^(1/2). It is like
an active subspace (Constantine, 2015), but the root gives a rare direction more than its share.
"""

from typing import NamedTuple

import numpy as np

from ...._common.checks import Array
from ...worst_case.check import Flags

# Gradients that differ by less than this share may differ only by their own errors. Empirical.
_SAME_GRADIENT = 1e-3
# A direction with less than this share of an output's curvature is left out. Empirical.
_LEAST_STRENGTH = 1e-3
# An output is a plane if so many gradients agree to this share, as differences of one do.
_FEWEST_FOR_PLANE, _PLANE_SHARE = 3, 1e-5
_MOST_PAIRS = 400  # It only bounds the time.


class Shape(NamedTuple):
    """For each output, a measure of the distance between two points. Its square is |W u|² for the
    change u in the coordinates, plus `by_offset` times the squared changes in offset."""

    directions: Array  # W, by output, direction and choice
    by_offset: Array  # by output and part
    is_plane: Flags  # the outputs whose gradient has been the same everywhere

    def squared_distances(self, output: int, first: Array, second: Array) -> Array:
        """From each of the first points to each of the second."""
        directions = self.directions[output]
        n = directions.shape[1]
        metric = np.diag(np.append(np.zeros(n), self.by_offset[output]) + _LEAST_STRENGTH**2)
        metric[:n, :n] += directions.T @ directions
        lengths = [(points @ metric * points).sum(axis=1) for points in (first, second)]
        return np.asarray(lengths[0][:, None] + lengths[1] - 2 * first @ metric @ second.T)


def find_shape(gradients: Array, choices: int) -> Shape:
    """`gradients` is by tangent, output and variable."""
    first, second = np.triu_indices(len(gradients), 1)
    some = np.random.default_rng(1974).permutation(len(first))[:_MOST_PAIRS]
    changes = gradients[first[some]] - gradients[second[some]]
    sizes = np.linalg.norm(changes, axis=2, keepdims=True)
    sizes += _SAME_GRADIENT * np.linalg.norm(gradients[first[some]], axis=2, keepdims=True)
    changes = (changes / np.where(sizes > 0, sizes, 1)).transpose(1, 0, 2)
    moments = changes.transpose(0, 2, 1) @ changes
    strengths, axes = np.linalg.eigh(moments[:, :choices, :choices])
    strengths = np.sqrt(strengths.clip(0)[:, ::-1])
    by_offset = np.sqrt(np.diagonal(moments, axis1=1, axis2=2)[:, choices:])
    largest = np.maximum(strengths[:, :1], by_offset.max(axis=1, keepdims=True))
    strengths, by_offset = (
        each / np.where(largest > 0, largest, 1) for each in (strengths, by_offset)
    )
    strengths[strengths < _LEAST_STRENGTH] = 0
    rank = max((strengths > 0).sum(axis=1).max(), 1)
    directions = np.sqrt(strengths)[:, :, None] * axes[:, :, ::-1].transpose(0, 2, 1)
    spreads = np.abs(gradients - gradients[:1]).max(axis=(0, 2), initial=0)
    is_plane = spreads <= _PLANE_SHARE * np.abs(gradients).max(axis=(0, 2), initial=0)
    return Shape(directions[:, :rank], by_offset, is_plane & (len(gradients) >= _FEWEST_FOR_PLANE))
