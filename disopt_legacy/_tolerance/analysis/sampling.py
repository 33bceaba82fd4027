"""Draws circuits at random, and estimates the yield from them."""

import math
import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._common.checks import Array
from ..problem.design import Design
from ..problem.limits import SIGNS, Limits

DISTRIBUTIONS = ("uniform", "normal")
_SIGMAS_IN_A_TOLERANCE = 3
# An interruption loses the batch in hand, so a batch grows only while it is quick.
_FIRST_BATCH, _LARGEST_BATCH, _QUICK_SECONDS = 32, 2**16, 0.5
_NORMAL_QUANTILE = 1.959963984540054  # the normal distribution's 97.5% point
# The Poisson means at which 1, 2 and 3 or more events have a chance of 5%.
_LEAST_MEANS = {1: 0.0512933, 2: 0.355362, 3: 0.817691}


class Tally(NamedTuple):
    samples: int
    failed: int  # samples with an output that is not finite
    share: float | None  # of those that pass; None without limits or samples
    interval: tuple[float, float] | None
    output_shares: Array


def draw_deviations(design: Design, count: int, distribution: str, seed: int) -> Iterator[Array]:
    """In batches, whose sizes do not change the draws. A condition is uniform in either case."""
    uniform, normal = map(np.random.default_rng, np.random.SeedSequence(seed).spawn(2))
    is_normal = [distribution == "normal" and not part.span for part in design.parts]
    batch = _FIRST_BATCH
    while count:
        shape, began = (min(batch, count), len(is_normal)), time.monotonic()
        deviations = uniform.uniform(-1, 1, shape)
        if any(is_normal):
            deviations = np.where(
                is_normal, normal.normal(0, 1 / _SIGMAS_IN_A_TOLERANCE, shape), deviations
            )
        yield deviations * (design.half_widths != 0)
        count -= shape[0]
        if time.monotonic() - began < _QUICK_SECONDS:
            batch = min(2 * batch, _LARGEST_BATCH)


def count_passes(sampled: Array, limits: Limits, extremes: Array) -> Tally:
    """A sample is forgiven the same rounding as the design's signed `extremes` are."""
    count, is_finite = len(sampled), np.isfinite(sampled)
    failed = count - int(is_finite.all(axis=1).sum())
    if not (count and limits.given.any()):
        return Tally(count, failed, None, None, np.full(len(limits.names), np.nan))
    passes = is_finite.copy()
    for first in range(0, count, _LARGEST_BATCH):
        batch = slice(first, first + _LARGEST_BATCH)
        signed = SIGNS * np.where(is_finite[batch], sampled[batch], 0)[:, None]
        passes[batch] &= ~limits.missed(signed, extremes).any(axis=1)
    good = int(passes.all(axis=1).sum())
    output_shares = np.where(limits.given.any(axis=0), passes.mean(axis=0), np.nan)
    return Tally(count, failed, good / count, confidence_interval(good, count), output_shares)


def confidence_interval(passes: int, count: int) -> tuple[float, float]:
    """Wilson's 95% interval, as Brown, Cai and DasGupta modify it (Statistical Science, 2001)."""
    return _low_end(passes, count), 1 - _low_end(count - passes, count)


def _low_end(events: int, count: int) -> float:
    centre = events + _NORMAL_QUANTILE**2 / 2
    half_width = _NORMAL_QUANTILE * math.sqrt(
        events * (count - events) / count + _NORMAL_QUANTILE**2 / 4
    )
    wilson = (centre - half_width) / (count + _NORMAL_QUANTILE**2) if events else 0.0
    # After very few events, Wilson's end is too high.
    return min(wilson, _LEAST_MEANS.get(events, math.inf) / count)
