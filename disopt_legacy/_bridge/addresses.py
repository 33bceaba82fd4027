"""Recognizes compiled callbacks, and finds their machine addresses."""

import _ctypes
import ctypes
from types import FunctionType, MethodType
from typing import Any

from .f2py_routines import is_f2py_routine, proven_address
from .loaded import LoadedRoutine

CALLBACK_LISTS = {"funct": "N X F G", "const": "N M X C DC"}

_PYTHON_FUNCTIONS = (FunctionType, MethodType)
_POINTERS = (_ctypes.CFuncPtr, ctypes.c_void_p)


def compiled_target(
    callback: Any, name: str, role: str, x: list[float], rows: int, plain: bool
) -> int | LoadedRoutine | None:
    """An address, a loaded routine, or None for a callback that has to be called from Python.

    `role` is "funct" or "const". Calling a routine with the wrong arguments would crash the
    process, so whatever it tells about them is checked. `plain` says that the caller gave it no
    further arguments and no separate derivative.
    """
    if isinstance(callback, _PYTHON_FUNCTIONS):
        return None
    if isinstance(callback, LoadedRoutine):
        if callback.role != role:
            raise TypeError(f"{name} must be a model's .{role}, but it is its .{callback.role}")
        if rows:
            callback.check_sizes(len(x), rows)
        return callback
    if isinstance(callback, _POINTERS):
        return _ctypes_address(callback, name, role)
    if is_f2py_routine(callback):
        return proven_address(callback, role, x, rows) if plain else None
    if isinstance(getattr(callback, "ctypes", None), _POINTERS):  # numba's cfunc
        return _ctypes_address(callback.ctypes, name, role)
    return None


def _ctypes_address(pointer: Any, name: str, role: str) -> int:
    names = CALLBACK_LISTS[role].split()
    types = getattr(pointer, "argtypes", None)
    if types is not None and (len(types) != len(names) or not all(map(_fits, types))):
        raise TypeError(
            f"{name} must take ({', '.join(names)}), each as a pointer to an int or to doubles"
        )
    address = ctypes.c_void_p.from_address(ctypes.addressof(pointer)).value
    if not address:
        raise ValueError(f"{name} is a null pointer")
    return address


def _fits(argument: Any) -> bool:
    if not isinstance(argument, type):
        return True
    if issubclass(argument, ctypes._Pointer):
        return argument._type_ is not ctypes.c_float
    return issubclass(argument, ctypes.c_void_p)
