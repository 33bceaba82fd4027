"""Decides whether a routine of the user's f2py module has exactly our arguments.

f2py's docstring lists the arguments, but neither their order nor those that it hides. So a likely
routine is called once by address, with buffers that are safe in any order, and must give what its
wrapper gives.
"""

import ctypes
import re
from typing import Any, NamedTuple

import numpy as np

from .._common.checks import Array

# A routine under test gets this many more arguments than ours, in case it takes more.
_SPARE_BUFFERS = 12
# Routines whose verdicts are kept. It only bounds the memory.
_MOST_REMEMBERED = 64

_capsule_pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)
_verdicts: dict[tuple[int, str, int, int], bool] = {}


class _Argument(NamedTuple):
    name: str
    is_input: bool
    description: str

    @property
    def is_size(self) -> bool:
        return bool(re.search(r"input int\b|rank-0 array\(int,", self.description))

    @property
    def is_double(self) -> bool:
        return (
            bool(re.search(r"float|array\('d'\)", self.description))
            and "'f'" not in self.description
        )

    @property
    def bounds(self) -> list[str]:
        found = re.search(r"with bounds \((.*?)\)(?: and|$)", self.description)
        return found[1].replace(" ", "").split(",") if found else []


def is_f2py_routine(callback: Any) -> bool:
    return type(callback).__name__ == "fortran" and hasattr(callback, "_cpointer")


def proven_address(routine: Any, role: str, x: list[float], m: int) -> int | None:
    """None if it is to be called as an ordinary Python function."""
    doc = routine.__doc__ or ""
    arguments = _documented(doc)
    reals = [a for a in arguments if not a.is_size]
    sizes = {a.name for a in arguments if a.is_size}
    sizes.update(name for a in reals for name in a.bounds if name.isidentifier())
    likely = len(reals) == 3 and len(sizes) == (1 if role == "funct" else 2) and "f2py_" not in doc
    if not (likely and all(a.is_double for a in reals) and reals[0].is_input and reals[2].bounds):
        return None
    address = int(_capsule_pointer(routine._cpointer, None))
    if m == 0:
        return address  # the caller will be asked for the size, and nothing is called
    key = (address, role, len(x), m)
    if key not in _verdicts:
        if len(_verdicts) == _MOST_REMEMBERED:
            _verdicts.clear()
        _verdicts[key] = _agrees_with_wrapper(routine, address, arguments, role, x, m)
    return address if _verdicts.get(key) else None


def _documented(doc: str) -> list[_Argument]:
    inputs, _, outputs = doc.partition("\nReturns\n")
    arguments: dict[str, _Argument] = {}
    for part in (inputs, outputs):
        for name, description in re.findall(r"(?m)^(\w+) : (.*)", part):
            arguments.setdefault(name, _Argument(name, part is inputs, description))
    return list(arguments.values())


def _agrees_with_wrapper(
    routine: Any, address: int, arguments: list[_Argument], role: str, x: list[float], m: int
) -> bool:
    """Slopes that are all zero prove nothing, so a stationary point gets a second try nearby."""
    for shift in (0, 1e-4):
        point = np.array(x) + shift * (np.abs(x) + np.equal(x, 0))
        point.view(np.int32)[0] = 0
        slopes = _by_address(address, role, point, m)
        try:
            expected = _through_wrapper(routine, arguments, point, m)
        except Exception:  # f2py's own error class, for a shape that does not fit
            return False
        if slopes is None or not np.array_equal(slopes, expected, equal_nan=True):
            return False
        if slopes.any():
            return True
    return False


def _by_address(address: int, role: str, x: Array, m: int) -> Array | None:
    """The slopes; None if anything else than the values and slopes was written.

    Every buffer is long enough for any argument. Only those in the places of N and M begin with
    an integer other than 0, so a routine that takes its sizes from another computes nothing.
    """
    n = len(x)
    sizes = [n] if role == "funct" else [n, m]
    length = n + 1 if role == "funct" else max(n, m, 2) ** 2
    buffers = [np.zeros(length) for _ in range(len(sizes) + 3 + _SPARE_BUFFERS)]
    for buffer, size in zip(buffers, sizes, strict=False):
        buffer.view(np.int32)[0] = size
    at_x, values, slopes, *spare = buffers[len(sizes) :]
    at_x[:n] = x
    for buffer in spare:
        buffer[:] = 0.5
    inputs = [*buffers[: len(sizes) + 1], *spare]
    before = np.array(inputs)
    prototype = ctypes.PYFUNCTYPE(None, *[ctypes.c_void_p] * len(buffers))
    prototype(address)(*(buffer.ctypes.data for buffer in buffers))
    untouched = np.array_equal(before, inputs) and not (values[m:].any() or slopes[m * n :].any())
    return slopes[: m * n] if untouched else None


def _through_wrapper(routine: Any, arguments: list[_Argument], x: Array, m: int) -> Array:
    """The derivatives, in Fortran's order."""
    at_x, values, slopes = (a for a in arguments if not a.is_size)
    given: dict[str, Any] = {at_x.name: x.copy()}
    if values.is_input:
        given[values.name] = np.zeros(m if values.bounds else ())
    if slopes.is_input:
        given[slopes.name] = np.zeros((m, len(x))[-len(slopes.bounds) :], order="F")
    required = [a for a in arguments if a.is_size and "optional" not in a.description]
    for k, size in enumerate(required):
        is_n = size.name in at_x.bounds or (not at_x.bounds[0].isidentifier() and k == 0)
        given[size.name] = np.array(len(x) if is_n else m, np.intc)
    results = routine(**given)
    last = results[-1] if isinstance(results, tuple) else results
    return np.asarray(given.get(slopes.name, last), float).ravel(order="F")
