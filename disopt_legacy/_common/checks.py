"""Conversions of the caller's arguments, with errors that name the argument."""

import numbers
import operator
import reprlib
import sys
import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

# Of Fortran's default kind.
LARGEST_INTEGER = 2**31 - 1
# The most values of one variable. They take 80 MB.
LARGEST_SET = 10**7
_PLAIN_NUMBERS = frozenset((float, int, bool, np.float64))


def describe(value: object) -> str:
    if isinstance(value, np.ndarray):
        return f"an array of {value.dtype} with shape {value.shape}"
    return reprlib.repr(value)


def warn(message: str) -> None:
    """From the caller's own line, and of SciPy's class if the script may be filtering that."""
    category = getattr(sys.modules.get("scipy.optimize"), "OptimizeWarning", UserWarning)
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("disopt_legacy."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def integer(value: Any, name: str, least: int = -LARGEST_INTEGER) -> int:
    """A value that fits Fortran's default integer. A float may hold it, as in maxiter=1e4."""
    if type(value) is int and least <= value <= LARGEST_INTEGER:
        return value
    if isinstance(value, np.bool_) or (isinstance(value, float) and value.is_integer()):
        value = int(value)
    try:
        number = operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be an integer, not {describe(value)}") from None
    if not least <= number <= LARGEST_INTEGER:
        raise ValueError(f"{name} must be from {least} to {LARGEST_INTEGER}, but it is {number}")
    return number


def real(value: Any, name: str) -> float:
    if type(value) in _PLAIN_NUMBERS:
        return float(value)
    array = real_array(value, name)
    if array.ndim:
        raise TypeError(f"{name} must be a real number, not {describe(value)}")
    return float(array)


def is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) or getattr(value, "ndim", None) == 0


def real_array(value: Any, name: str) -> Array:
    """Refuses what numpy would quietly turn into floats: None, text and complex numbers."""
    if hasattr(value, "toarray"):
        value = value.toarray()
    elif isinstance(value, np.ndarray) and hasattr(value, "mask"):
        value = np.where(value.mask, np.nan, value.data)
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} must have rows of one length, not {describe(value)}") from None
    kind = array.dtype.kind
    if kind in "fiub" or (kind == "O" and all(isinstance(v, numbers.Real) for v in array.flat)):
        return array.astype(np.float64, copy=False)
    raise TypeError(f"{name} must hold real numbers, not {describe(value)}")


def real_list(value: Any, name: str) -> list[float]:
    """A scalar or a one-dimensional sequence."""
    # The usual forms skip numpy, whose fixed costs would be much of a small solve.
    if type(value) in _PLAIN_NUMBERS:
        return [float(value)]
    if type(value) in (list, tuple) and _PLAIN_NUMBERS.issuperset(map(type, value)):
        return list(map(float, value))
    if type(value) is np.ndarray and value.ndim == 1 and value.dtype.char == "d":
        return list(value.tolist())
    array = real_array(value, name)
    if array.ndim > 1:
        raise ValueError(f"{name} must be one-dimensional, but its shape is {array.shape}")
    values: list[float] = array.tolist() if array.ndim else [float(array)]
    return values


def spread(value: Any, name: str, count: int) -> list[float]:
    """One value for all, or one for each."""
    values = real_list(value, name)
    if len(values) == 1:
        return values * count
    if len(values) != count:
        raise ValueError(f"{name} must have 1 or {count} values, but it has {len(values)}")
    return values


def value_set(values: Any, name: str) -> list[float]:
    """The allowed values of one variable, in any collection."""
    try:
        too_many = operator.length_hint(values) > LARGEST_SET
    except OverflowError:
        too_many = True
    if too_many:
        cure = "Give a step and bounds instead"
        if isinstance(values, range):
            cure = f"Give the step {abs(values.step)} and bounds instead"
        raise ValueError(f"{name} has more than {LARGEST_SET:,} values, too many to hold. {cure}")
    if isinstance(values, range):
        return list(map(float, values))
    return real_list(list(values) if isinstance(values, set | frozenset) else values, name)
