"""Measures a frequency response where ngspice would be bound to the points of its sweep.

Its `max` misses most of a sharp resonance, and its total noise stops short of the band's end.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from ..._common.checks import Array

EXTREMES = ("max", "min", "max_at", "min_at", "pp")
# Each closer sweep spans two steps of the last, and so is ten times as fine.
POINTS = 21
# Of the sweep's local maxima, this many of the highest are followed, and as many of the sharpest.
# Empirical.
_PEAKS_FOLLOWED = 4
_ROUNDING = 1e-10  # a wiggle of less than this share of the values is no peak
_MOST_SWEEPS = 8  # for one peak; a perfect notch or a jump is never resolved
# A curve is smooth where three second differences in a row agree within this share. Empirical.
_SMOOTH_SHARE = 0.25
# No peak hides in the last step if the second differences are below this share of its rise.
# Empirical.
_STEADY_SHARE = 0.05


class Curve(NamedTuple):
    frequencies: Array
    values: Array


class Peak(NamedTuple):
    value: float
    frequency: float


# A search yields the ends of each closer sweep, and is sent its curve.
Band = tuple[float, float]


def measure_extreme(function: str, curve: Curve) -> Generator[Band, Curve, float]:
    if function == "pp":
        top, bottom = (yield from _highest(curve, 1)), (yield from _highest(curve, -1))
        return top.value + bottom.value
    sign = 1 if function.startswith("max") else -1
    peak = yield from _highest(curve, sign)
    return peak.frequency if function.endswith("_at") else sign * peak.value


def measure_noise(density: Curve, low: float, high: float) -> float:
    """The rms noise in a band, or its density if the band is one frequency."""
    frequencies = density.frequencies
    if low == high:
        return float(density.values[0])
    inside = np.append(frequencies[frequencies < high], high)
    powers = np.interp(inside, frequencies, density.values**2)
    return float(np.sqrt(np.diff(inside) @ (powers[1:] + powers[:-1]) / 2))


def _highest(curve: Curve, sign: int) -> Generator[Band, Curve, Peak]:
    frequencies, heights = curve.frequencies, sign * curve.values
    best = Peak(float(heights.max()), float(frequencies[heights.argmax()]))
    for summit in _summits(heights):
        x, y, k, was_smooth = frequencies, heights, summit, False
        for sweeps in range(_MOST_SWEEPS + 1):
            peak, doubt = _estimate(x, y, k)
            if peak.value + doubt < best.value:
                break
            # One sweep closer than the first that is smooth, a parabola is all but exact.
            if doubt == 0 or (was_smooth and doubt < np.inf) or sweeps == _MOST_SWEEPS:
                best = max(best, peak)
                break
            was_smooth = doubt < np.inf
            x, y = yield float(x[max(k - 1, 0)]), float(x[min(k + 1, len(x) - 1)])
            y = sign * y
            k = int(y.argmax())
    return best


def _summits(heights: Array) -> list[int]:
    """The local maxima that could hide the highest value, the highest first."""
    before, after = np.append(heights[0], heights[:-1]), np.append(heights[1:], heights[-1])
    drops = 2 * heights - before - after
    is_summit = (heights >= before) & (heights >= after)
    summits = np.flatnonzero(is_summit & (drops > _ROUNDING * np.abs(heights)))
    highest = summits[np.argsort(-heights[summits], kind="stable")[:_PEAKS_FOLLOWED]]
    sharpest = summits[np.argsort(-drops[summits], kind="stable")[:_PEAKS_FOLLOWED]]
    return list(dict.fromkeys([*highest.tolist(), *sharpest.tolist()]))


def _estimate(x: Array, y: Array, k: int) -> tuple[Peak, float]:
    """The top of the parabola at point k, and by how much the curve may rise above that."""
    sample = Peak(float(y[k]), float(x[k]))
    first = min(max(k - 2, 0), len(y) - 5)
    if first < 0:
        return sample, np.inf
    bends = np.diff(y[first : first + 5], 2)
    if np.abs(bends).max() <= _ROUNDING * abs(y[k]):
        return sample, 0.0
    middle = min(max(k, 1), len(y) - 2)
    slope, bend = (y[middle + 1] - y[middle - 1]) / 2, bends[middle - first - 1]
    if middle != k and np.abs(bends).max() < _STEADY_SHARE * abs(y[k] - y[middle]):
        return sample, 0.0  # It rises steadily to the end of the band.
    if bend >= 0 or np.ptp(bends) > _SMOOTH_SHARE * abs(bend):
        return sample, np.inf
    shift = min(max(-slope / bend, -1), 1)
    value = y[middle] + shift * (slope + shift * bend / 2)
    frequency = np.interp(shift, [-1, 0, 1], x[middle - 1 : middle + 2])
    return Peak(float(value), float(frequency)), float(-bend)
