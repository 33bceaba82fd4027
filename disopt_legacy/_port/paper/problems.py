"""The seven problems of the paper's sections 2.3 and 3.3, which `examples` exports."""

import functools
import itertools
import math
import operator
from dataclasses import replace
from typing import Any

import numpy as np

from ..._common.checks import Array
from .example import Example
from .settings import continuous_tables, discrete_tables


def _beale(x: Array) -> tuple[float, Array]:
    a, b, c = x.tolist()
    f = 9 - 8 * a - 6 * b - 4 * c + 2 * a * a + 2 * b * b + c * c + 2 * a * b + 2 * a * c
    return f, np.array([-8 + 4 * a + 2 * b + 2 * c, -6 + 4 * b + 2 * a, -4 + 2 * c + 2 * a])


def _beale_constraints(x: Array) -> tuple[Array, Array]:
    a, b, c = x.tolist()
    jacobian = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0], [-1.0, -1.0, -2.0]]
    return np.array([a, b, c, 3 - a - b - 2 * c]), np.array(jacobian)


def _rosen_suzuki(x: Array) -> tuple[float, Array]:
    a, b, c, d = x.tolist()
    f = a * a + b * b + 2 * c * c + d * d - 5 * a - 5 * b - 21 * c + 7 * d
    return f, np.array([2 * a - 5, 2 * b - 5, 4 * c - 21, 2 * d + 7])


def _rosen_suzuki_constraints(x: Array) -> tuple[Array, Array]:
    a, b, c, d = x.tolist()
    values = [
        -a * a - b * b - c * c - d * d - a + b - c + d + 8,
        -a * a - 2 * b * b - c * c - 2 * d * d + a + d + 10,
        -2 * a * a - b * b - c * c - 2 * a + b + d + 5,
    ]
    jacobian = [
        [-2 * a - 1, -2 * b + 1, -2 * c - 1, -2 * d + 1],
        [-2 * a + 1, -4 * b, -2 * c, -4 * d + 1],
        [-4 * a - 2, -2 * b + 1, -2 * c, 1.0],
    ]
    return np.array(values), np.array(jacobian)


def _banana(x: Array) -> tuple[float, Array]:
    a, b = x.tolist()
    valley = (b + 0.5) - (a + 0.6) * (a + 0.6)
    f = 100 * valley * valley + (0.4 - a) * (0.4 - a)
    return f, np.array([-400 * valley * (a + 0.6) - 2 * (0.4 - a), 200 * valley])


def _tolerance_cost(x: Array) -> tuple[float, Array]:
    """The first half of x holds the tolerances, in per cent, of the second half."""
    count = len(x) // 2
    gradient = np.zeros(len(x))
    with np.errstate(divide="ignore"):
        inverse = 1 / x[:count]
    gradient[:count] = -inverse * inverse
    # Not sum(), whose rounding changed in Python 3.12: the counts would feel that.
    return functools.reduce(operator.add, inverse.tolist()), gradient


def _loss_and_slopes(c: Any, l1: Any, l2: Any, omega: Any) -> tuple[Array, Array]:
    """Series L1, shunt C and series L2 between unit resistances.

    Returns the loss as a power ratio, and the slopes in dB by C, L1 and L2.
    """
    square, cube = omega * omega, omega * omega * omega
    real = 2 - square * c * (l1 + l2)
    imaginary = omega * (l1 + l2 + c) - cube * l1 * l2 * c
    power = real * real + imaginary * imaginary
    slopes = [
        -real * square * (l1 + l2) + imaginary * (omega - cube * l1 * l2),
        -real * square * c + imaginary * (omega - cube * l2 * c),
        -real * square * c + imaginary * (omega - cube * l1 * c),
    ]
    return power / 4, 20 / math.log(10) * np.array(slopes) / power


def insertion_loss(c: Any, l1: Any, l2: Any, omega: Any) -> Array:
    """The filter's loss in dB at the angular frequency `omega`. The arguments broadcast."""
    return 10 * np.log10(_loss_and_slopes(c, l1, l2, omega)[0])


_FREQUENCIES = np.repeat([0.5, 0.55, 0.6, 1.0, 2.5], 8)
_VERTICES = np.tile(np.array(list(itertools.product((-0.01, 0.01), repeat=3))).T, 5)
_LOSS_LIMITS = np.where(_FREQUENCIES > 1, 25.0, 1.5)
_LOSS_SIDES = np.where(_FREQUENCIES > 1, 1.0, -1.0)


def _filter_constraints(x: Array) -> tuple[Array, Array]:
    """The specification at five frequencies, at each corner of the tolerance box."""
    nominal = x[3:, None]
    factors = 1 + _VERTICES * x[:3, None]
    c, l1, l2 = nominal * factors
    ratios, slopes = _loss_and_slopes(c, l1, l2, _FREQUENCIES)
    # numpy's logarithm differs in the last bit between processors, and the counts feel that.
    loss = 10 * np.array(list(map(math.log10, ratios.tolist())))
    slopes *= _LOSS_SIDES
    jacobian = np.concatenate([slopes * nominal * _VERTICES, slopes * factors]).T
    return _LOSS_SIDES * (loss - _LOSS_LIMITS), jacobian


# The corner of each resistor, whether T or R is limited, the side, and the limit.
_DIVIDER_LIMITS = (
    (0.01, -0.01, True, 1, 0.46),
    (-0.01, 0.01, True, -1, 0.53),
    (-0.01, -0.01, False, 1, 1.85),
    (0.01, 0.01, False, -1, 2.15),
)


def _divider_constraints(x: Array) -> tuple[Array, Array]:
    """0.46 <= T <= 0.53 and 1.85 <= R <= 2.15, each at its worst corner."""
    a, b, upper, lower = x.tolist()
    values, jacobian = [], []
    for up, down, is_ratio, side, limit in _DIVIDER_LIMITS:
        on_top, on_bottom = 1 + up * a, 1 + down * b
        top, bottom = upper * on_top, lower * on_bottom
        total = top + bottom or math.nan
        slopes = (-bottom / (total * total), top / (total * total)) if is_ratio else (1.0, 1.0)
        by_top, by_bottom = side * slopes[0], side * slopes[1]
        values.append(side * ((bottom / total if is_ratio else total) - limit))
        jacobian.append(
            [by_top * upper * up, by_bottom * lower * down, by_top * on_top, by_bottom * on_bottom]
        )
    return np.array(values), np.array(jacobian)


BEALE = Example(_beale, _beale_constraints, 4, (1, 2, 1))
ROSEN_SUZUKI = Example(_rosen_suzuki, _rosen_suzuki_constraints, 3, (0, 0, 0, 0))
FILTER = Example(_tolerance_cost, _filter_constraints, 40, (5, 5, 5, 1, 1, 1))
# A departure from the paper, which says natural numbers. Its 9 nodes need the negative ones too.
BANANA = Example(_banana, None, 0, (-1.8, 0.5), nd=2)
INTEGER_BEALE = replace(BEALE, nd=3)
DIVIDER = Example(_tolerance_cost, _divider_constraints, 4, (1,) * 4, 2, ((1, 3, 5, 10, 15),) * 2)
DISCRETE_FILTER = replace(FILTER, nd=3, sets=((1, 2, 5, 10, 15),) * 3)

TABLES = continuous_tables(BEALE, ROSEN_SUZUKI, FILTER)
TABLES |= discrete_tables(BANANA, INTEGER_BEALE, DIVIDER, DISCRETE_FILTER)
