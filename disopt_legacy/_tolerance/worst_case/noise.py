"""Measures the rounding and the noise of the outputs, at points inside a tolerance box."""

from collections.abc import Callable

import numpy as np

from ... import _core
from ..._common.checks import Array

_ROOM = np.zeros(64)
_STATIONS = _ROOM[: _core.noise_line(_ROOM)]
# Lengths of the line, in half widths of the box. An output that does not move gets the next.
_LENGTHS = (1e-2, 1.0)
_SHORTEST_LINE = 1e-4
# Scatter below this share of an output's size is the rounding of double precision.
_ROUNDING_SHARE = 1e-13
# Noise does not shrink by this much on a shorter line, and the misfit of a sharp bend does.
# Empirical.
_SHRINKAGE = 30


def measure_noise(at: Callable[[Array], Array], direction: Array) -> Array:
    """A standard deviation for each output: what a quartic leaves of it along a line.

    `at` gives a row of outputs for each point. The line runs from the middle along `direction`.
    """
    rows = at(np.outer(_LENGTHS[0] * _STATIONS, direction))
    noise, is_still = _scatter(rows), np.ptp(rows, axis=0) == 0
    if (noise > _ROUNDING_SHARE * np.abs(rows[0])).any():
        closer = _scatter(at(np.outer(_SHORTEST_LINE * _STATIONS, direction)))
        noise = np.where((closer > 0) & (closer < noise / _SHRINKAGE), closer, noise)
    if is_still.any():
        noise = np.where(
            is_still, _scatter(at(np.outer(_LENGTHS[1] * _STATIONS, direction))), noise
        )
    return noise


def _scatter(rows: Array) -> Array:
    """The core's estimate. It is 0 for an output that is not finite all along the line."""
    rows = np.where(np.isfinite(rows).all(axis=0), rows, 0.0)
    noise = np.zeros(rows.shape[1])
    _core.fit_noise(len(noise), rows.ravel(order="F"), noise)
    return noise
