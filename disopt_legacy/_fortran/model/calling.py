"""Calls any routine of a model, through a caller that is compiled for its very arguments."""

import ctypes
import functools
import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..habits.constants import arguments_set
from ..interface.callbacks import type_of
from ..interface.text import KINDS
from ..meaning.dump import Symbol
from ..source.errors import FortranError
from ..tools.symbols import qualified_name
from .companions import companion
from .data import dtype_of
from .images import Image
from .library import Library
from .values import as_fortran, as_python

_SPARE_ELEMENTS = 2**15  # elements after an array whose length we cannot check
Array = np.ndarray[Any, Any]
_GUARD = ctypes.CFUNCTYPE(
    ctypes.c_int, ctypes.c_void_p, *[ctypes.c_int] * 2, *[ctypes.c_void_p] * 3
)


def call_in(library: Library, image: Image, symbol: str, given: Sequence[Any]) -> Any:
    """Returns a function's value, and then each scalar that the routine may set."""
    name, routine = qualified_name(symbol).upper(), library.source_of(symbol)
    dummies = (
        routine.arguments if routine else [_guessed(k, value) for k, value in enumerate(given)]
    )
    result = routine.result if routine else None
    outputs = arguments_set(routine.unit, [r.unit for r in library.routines]) if routine else set()
    for one in filter(None, [*dummies, result]):
        if fault := _why_not_passed(one, one is result):
            raise TypeError(f"{name} cannot be called from Python: {one.name.upper()} {fault}")
    arrays = _arrays(name, dummies, outputs, given)
    entering = [
        None if array is None or (one.form and array is original) else array.copy()
        for one, array, original in itertools.zip_longest(dummies, arrays, given)
    ]
    value = np.zeros((), dtype_of(result)) if result else None

    is_c = bool(routine and routine.unit.symbols[routine.name].label)
    caller = _caller(tuple(_caller_text(dummies, result, is_c)))
    places = [
        image.address(symbol) or 0,
        *(0 if a is None else a.ctypes.data for a in [*arrays, value]),
    ]
    sizes = [n for one, array in zip(dummies, arrays, strict=True) for n in _sizes(one, array)]
    numbers = np.array(places, np.uintp), np.array([*sizes, 0], np.int64)
    _GUARD(image.guard(32))(caller.address("caller"), 0, 0, *(a.ctypes.data for a in numbers), None)
    if failure := image.end_solve():
        raise FortranError(f"{name} in {library.name} did not return: {failure}")

    for one, array, before, original in itertools.zip_longest(dummies, arrays, entering, given):
        if array is not None and before is not None and array.tobytes() != before.tobytes():
            if one.form:
                _store(name, one, array, original)
            # No result is dropped, even one that is set in a way that we did not foresee.
            outputs.add(one.name)
    scalars = [(result, value), *zip(dummies, arrays, strict=True)]
    results = [
        as_python(one, array)
        for one, array in scalars
        if one and array is not None and (one is result or (one.name in outputs and not one.form))
    ]
    return tuple(results) if len(results) > 1 else next(iter(results), None)


def _guessed(k: int, value: Any) -> Symbol:
    """For a routine with no source, by what it is given."""
    array = np.asarray(value)
    kind = {"f": "REAL", "c": "COMPLEX", "b": "LOGICAL", "U": "CHARACTER", "S": "CHARACTER"}
    name = kind.get(array.dtype.kind, "INTEGER")
    size = {"REAL": 8, "COMPLEX": 8, "CHARACTER": 0}.get(name, 4)
    if isinstance(value, np.ndarray) and array.dtype.kind in "if":
        size = array.dtype.itemsize
    return Symbol(f"argument {k + 1}", type=name, kind=size, form="ASSUMED_SIZE" * bool(array.ndim))


def _why_not_passed(one: Symbol, is_result: bool) -> str:
    for attribute in one.attributes & {"POINTER", "ALLOCATABLE", *["PROCEDURE"] * (not is_result)}:
        return f"has the attribute {attribute}"
    if one.name == "*":
        return "is an alternate return"
    if one.form == "ASSUMED_RANK" or (is_result and one.form):
        return "is an array result" if is_result else "has an assumed rank"
    is_text = one.type == "CHARACTER" and not is_result
    return "" if dtype_of(one) or is_text else f"is of type {type_of(one)}"


def _arrays(
    name: str, dummies: Sequence[Symbol], outputs: set[str], given: Sequence[Any]
) -> list[Array | None]:
    missing = dummies[len(given) :]
    if len(given) > len(dummies) or any(
        "OPTIONAL" not in one.attributes and (one.form or one.name not in outputs)
        for one in missing
    ):
        names = ", ".join(one.name.upper() for one in dummies)
        raise TypeError(f"{name} takes ({names}), but it was given {len(given)} arguments")
    arrays: dict[str, Array | None] = {}
    for k, one in enumerate(dummies):
        if "OPTIONAL" in one.attributes and (k >= len(given) or given[k] is None):
            arrays[one.name] = None
            continue
        value = given[k] if k < len(given) else {"CHARACTER": "", "LOGICAL": False}.get(one.type, 0)
        if isinstance(value, str) and not (value or one.kind) and one.name in outputs:
            value = " " * _SPARE_ELEMENTS  # It is to hold a result of any length.
        array = arrays[one.name] = as_fortran(one, value, f"{one.name.upper()} of {name}")
        if array.ndim and not one.form and array.size != 1:
            raise ValueError(f"{one.name.upper()} of {name} must be a scalar")
    return [_fitted(name, one, arrays) for one in dummies]


def _fitted(name: str, one: Symbol, arrays: dict[str, Array | None]) -> Array | None:
    """It is checked against the bounds that the other arguments give it."""
    array, subject = arrays[one.name], f"{one.name.upper()} of {name}"
    if array is None or not one.form:
        return array
    if one.form == "ASSUMED_SHAPE" and array.ndim != len(one.bounds):
        raise ValueError(f"{subject} must have {len(one.bounds)} dimensions, not {array.ndim}")
    extents = [one.extent(axis) for axis in range(len(one.bounds))]
    known = [e if isinstance(e, int) else arrays.get(e) for e in extents]
    wanted = [1 if extent is None else int(extent) for extent in known]
    leading = zip(known[:-1], array.shape if array.ndim > 1 else (), strict=False)
    is_adjustable = any(isinstance(extent, str) for extent in extents)
    if any(want is not None and want != have for want, have in leading) or (
        is_adjustable and array.size < np.prod(wanted)
    ):
        shape = ", ".join("*" if extent is None else str(extent) for extent in known)
        raise ValueError(f"{subject} must have the shape ({shape}), not {array.shape}")
    # Old code declares X(100) for any length up to that.
    spare = max(int(np.prod(wanted)) - array.size, 0)
    spare += _SPARE_ELEMENTS * (
        one.form != "ASSUMED_SHAPE" and any(extent is None for extent in known)
    )
    return np.append(array.ravel("F"), np.zeros(spare, array.dtype)) if spare > 0 else array


def _store(name: str, one: Symbol, array: Array, original: Any) -> None:
    """What had to be passed as a copy is changed in place all the same."""
    before = as_fortran(one, original, "")
    after = array.ravel("F")[: before.size].reshape(before.shape, order="F")
    if array.size >= before.size + _SPARE_ELEMENTS and array[
        max(before.size, one.count) :
    ].tobytes().strip(b"\0"):
        raise ValueError(f"{name} wrote past the end of {one.name.upper()}, which is too short")
    if after.tobytes() == before.tobytes():
        return
    if isinstance(original, list):
        original[:] = (after != 0 if one.type == "LOGICAL" else after).tolist()
    elif (
        isinstance(original, np.ndarray)
        and original.flags.writeable
        and (one.type == "LOGICAL" or np.can_cast(after.dtype, original.dtype, "same_kind"))
    ):
        original[...] = after
    else:
        raise TypeError(
            f"{name} changed {one.name.upper()}, so pass a list or an array of {after.dtype}"
        )


def _sizes(one: Symbol, array: Array | None) -> list[int]:
    """Its length if it is text, and then its extents, as the caller reads them."""
    rank = _rank(one)
    shape = [0] * rank if array is None else array.shape if rank > 1 else [array.size] * rank
    return [*[0 if array is None else array.itemsize] * (one.type == "CHARACTER"), *shape]


def _rank(one: Symbol) -> int:
    return len(one.bounds) if one.form == "ASSUMED_SHAPE" else int(bool(one.form))


@functools.lru_cache(maxsize=256)
def _caller(text: tuple[str, ...]) -> Image:
    return companion(text)


def _caller_text(dummies: Sequence[Symbol], result: Symbol | None, is_c: bool) -> Iterator[str]:
    """It has the form of a FUNCT, so that the guard can call it."""
    names = [f"A{k}" for k in range(len(dummies))]
    word = "FUNCTION" if result else "SUBROUTINE"
    yield from ("SUBROUTINE CALLER(N, PLACES, SIZES) BIND(C)", "USE ISO_C_BINDING", KINDS)
    yield from ("INTEGER(C_INT) N", "TYPE(C_PTR) PLACES(0:*)", "INTEGER(INT64) SIZES(0:*)")
    yield from (
        "ABSTRACT INTERFACE",
        f"{word} THEIRS({', '.join(names)}){' BIND(C)' * is_c}",
        KINDS,
    )
    kind = result and type_of(result).replace("*", str(result.kind))
    yield from [f"{kind} THEIRS"] * bool(result)
    pointers, pointing, at = [], [], 0
    for k, (name, one) in enumerate(zip(names, dummies, strict=True), 1):
        colons = f"({','.join(':' * _rank(one))})" * bool(one.form)
        attributes = "".join(f", {a}" for a in sorted(one.attributes & {"VALUE", "OPTIONAL"}))
        shape = colons if one.form == "ASSUMED_SHAPE" else "(*)" * bool(one.form)
        yield f"{type_of(one).replace('*', '1' if is_c else '*')}{attributes} :: {name}{shape}"
        pointers += [f"{type_of(one).replace('*', f'SIZES({at})')}, POINTER :: {name}{colons}"]
        at += one.type == "CHARACTER"
        extents = f", SIZES({at}:{at + _rank(one) - 1})" * bool(one.form)
        pointing += [f"CALL C_F_POINTER(PLACES({k}), {name}{extents})"]
        at += _rank(one)
    yield from (f"END {word}", "END INTERFACE", "PROCEDURE(THEIRS), POINTER :: ROUTINE", *pointers)
    yield from [f"{kind}, POINTER :: OUTCOME"] * bool(result)
    yield from (*pointing, "CALL C_F_PROCPOINTER(TRANSFER(PLACES(0), C_NULL_FUNPTR), ROUTINE)")
    yield from [f"CALL C_F_POINTER(PLACES({len(names) + 1}), OUTCOME)"] * bool(result)
    yield from (f"{'OUTCOME =' if result else 'CALL'} ROUTINE({', '.join(names)})", "END")
