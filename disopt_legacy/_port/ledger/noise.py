"""The examples with noise at the CDC 6400's precision on every value and gradient."""

from dataclasses import replace
from typing import Any

import numpy as np

from ... import _core
from ..._common.checks import Array
from ..paper.example import Example
from ..paper.problems import FILTER

CDC_PRECISION = 2.0**-48


def with_noise(example: Example, seed: int) -> Example:
    random = np.random.default_rng(seed)
    if example.const is FILTER.const:
        compiled = _NoisyFilter(int(random.integers(1, 2**31 - 1)))
        return replace(example, funct=compiled.funct, const=compiled.const)
    const = example.const and _shaken(example.const, random)
    return replace(example, funct=_shaken(example.funct, random), const=const)


def _shaken(function: Any, random: np.random.Generator) -> Any:
    stock: list[tuple[Any, Array]] = []

    def noisy(x: Array) -> tuple[Any, Array]:
        values, slopes = function(x)
        if not stock:
            # Drawing for one call at a time would cost more than the function does.
            shapes = ((256, *np.shape(part)) for part in (values, slopes))
            draws = (random.uniform(1 - CDC_PRECISION, 1 + CDC_PRECISION, s) for s in shapes)
            stock.extend(zip(*draws, strict=True))
        on_values, on_slopes = stock.pop()
        return values * on_values, slopes * on_slopes

    return noisy


class _NoisyFilter:
    """FUNCT always runs first, so it does the work of both."""

    def __init__(self, seed: int) -> None:
        self._seed = np.array([seed], np.int64)
        self._g, self._c, self._dc = np.empty(6), np.empty(40), np.empty((40, 6), order="F")

    def funct(self, x: Array) -> tuple[float, Array]:
        return _core.noisy_filter(x, CDC_PRECISION, self._seed, self._g, self._c, self._dc), self._g

    def const(self, x: Array) -> tuple[Array, Array]:
        return self._c, self._dc
