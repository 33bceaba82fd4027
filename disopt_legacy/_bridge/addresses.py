"""Recognizes compiled callbacks, and finds their machine addresses."""

import _ctypes
import ctypes
import re
from types import FunctionType, MethodType
from typing import Any

from .._fortran.loader import FortranRoutine

ARGUMENTS = {"funct": ("N", "X", "F", "G"), "const": ("N", "M", "X", "C", "DC")}

_PYTHON_FUNCTIONS = (FunctionType, MethodType)
_POINTERS = (_ctypes.CFuncPtr, ctypes.c_void_p)

_capsule_pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


def compiled_target(callback: Any, name: str, role: str) -> int | FortranRoutine | None:
    """An address, a loaded routine, or None for a callback that has to be called from Python.

    `role` is "funct" or "const". Calling a routine with the wrong arguments would crash the
    process, so whatever it tells about them is checked.
    """
    if isinstance(callback, _PYTHON_FUNCTIONS):
        return None
    if isinstance(callback, FortranRoutine):
        if callback.role != role:
            raise TypeError(f"{name} must be a model's .{role}, but it is its .{callback.role}")
        return callback
    if isinstance(callback, _POINTERS):
        return _ctypes_address(callback, name, role)
    if type(callback).__name__ == "fortran" and hasattr(callback, "_cpointer"):
        return _f2py_address(callback, name, role)
    if isinstance(getattr(callback, "ctypes", None), _POINTERS):  # numba's cfunc
        return _ctypes_address(callback.ctypes, name, role)
    return None


def _ctypes_address(pointer: Any, name: str, role: str) -> int:
    types = getattr(pointer, "argtypes", None)
    if types is not None and (len(types) != len(ARGUMENTS[role]) or not all(map(_fits, types))):
        raise TypeError(
            f"{name} must take ({', '.join(ARGUMENTS[role])}), each as a pointer to an int or "
            "to doubles"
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


def _f2py_address(routine: Any, name: str, role: str) -> int | None:
    """f2py describes a routine only in its docstring."""
    doc = routine.__doc__ or ""
    if "array('f')" in doc:
        raise TypeError(f"{name} has 32-bit reals; declare them DOUBLE PRECISION")
    # Without N, or with assumed shapes, its arguments are not ours, but its wrapper may work.
    sizes = set(re.findall(r"(?m)^(\w+) : (?:input|in/output) (?:int|rank-0 array\(int)", doc))
    for bounds in re.findall(r"with bounds \((.*)\)", doc):
        sizes.update(re.findall(r"[a-z]\w*", bounds))
    if not sizes or "f2py_" in doc:
        return None
    found = sizes | set(re.findall(r"(?m)^(\w+) : ", doc))
    if len(found) != len(ARGUMENTS[role]):
        raise TypeError(
            f"{name} must take ({', '.join(ARGUMENTS[role])}), but it takes {sorted(found)}"
        )
    return int(_capsule_pointer(routine._cpointer, None))
