"""A model's FUNCT and CONST, as a solve takes them and as Python calls them."""

import ctypes
import threading
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ... import _core
from ..._bridge.callbacks import COMPILED_CONST, COMPILED_FUNCT
from ..._bridge.loaded import LoadedRoutine, Loans
from ..._common.checks import integer, real_list
from ..interface.callbacks import (
    fault_of_sizes,
    ignores_dc,
    ignores_x,
    is_ours,
    refusal,
    settle,
    with_usual_types,
)
from ..interface.description import STANDARD, Interface, Lists
from ..interface.wrappers import wrappers
from ..source.errors import FortranError
from ..tools.symbols import fortran_name
from .code import Code
from .companions import companion
from .images import Image
from .library import Library

_KINDS = {"funct": COMPILED_FUNCT, "const": COMPILED_CONST}


def settled_lists(library: Library, described: Lists) -> tuple[Lists, list[str]]:
    """With their types and shapes. Each has its routine's symbol for a name."""
    found, notes = {}, []
    for role, one in described.callbacks.items():
        routine, note = library.source_of(one.name), ""
        typed = with_usual_types(one, role)
        if routine:
            typed, note = settle(routine, role, one, library.routines)
            if role == "funct" and ignores_x(typed, routine):
                note = f"{routine.place}: it never uses its X, which is where the point is passed."
        found[role] = typed._replace(name=one.name)
        notes += [note] * bool(note)
    return Lists(None, **found), notes


@dataclass(frozen=True, repr=False)
class FortranRoutine(LoadedRoutine):
    """A compiled FUNCT or CONST, to be passed in place of a Python callback."""

    _code: Code
    _symbol: str
    role: str
    # The routines that it calls. The pickles of 4090d4c and earlier have none.
    _lists: Lists | None = field(default=None, compare=False)

    @property
    def lists(self) -> Lists:
        if self._lists is None:
            bare = Lists(**{self.role: Interface(self._symbol, None)})
            vars(self)["_lists"] = settled_lists(self._code.library, bare)[0]
        return self._lists or Lists()

    @property
    def has_gradients(self) -> bool:
        return self.lists.gives("G" if self.role == "funct" else "DC")

    @property
    def ignores_dc(self) -> bool:
        own = self.lists.callbacks[self.role]
        routine = self._code.library.source_of(own.name)
        return bool(routine and not self.lists.gradients and ignores_dc(own, routine))

    def check_sizes(self, n: int, m: int) -> None:
        for role, one in self.lists.callbacks.items():
            routine = self._code.library.source_of(one.name)
            rows = m if self.role == "const" else None
            if routine and (fault := fault_of_sizes(one, routine, n, rows, is_strict=True)):
                raise refusal(
                    routine, role, fault, None if one.roles == STANDARD[role].split() else one
                )

    def __call__(self, x: ArrayLike, m: int | None = None) -> tuple[Any, Any]:
        """`funct(x)` gives f and g, and `const(x, m)` gives c and dc.

        The derivative is None if the routine has none. A routine that gives both may need
        `funct(x, m)`.
        """
        if m is None and self.role == "const":
            raise TypeError("const takes (x, m), where m is its number of constraints")
        point, count = real_list(x, "x"), 0 if m is None else integer(m, "m", least=1)
        rows = count if self.role == "const" else 1
        if not point:
            raise ValueError("x must not be empty")
        self.check_sizes(len(point), rows)
        values, slopes = np.empty(rows), np.empty(rows * len(point))
        with Loans() as loans:
            code = (_KINDS[self.role], rows, *self.addresses(loans, rows, count))
            has_overrun = _core.evaluate(len(point), code, point, values, slopes)
        if has_overrun:
            cause = (
                "x is too short, or m is needed"
                if self.role == "funct"
                else f"m = {m} is too small"
            )
            raise ValueError(f"{cause}: {self!r} wrote past the end of its arrays")
        if self.role == "funct":
            return float(values[0]), slopes if self.has_gradients else None
        return values, slopes.reshape(rows, -1, order="F") if self.has_gradients else None

    def __repr__(self) -> str:
        return f"<{fortran_name(self._symbol).upper()} of {self._code.library.name}>"

    def addresses(self, loans: Loans, rows: int, m: int = 0) -> tuple[int, int]:
        code, role, lists = self._code, self.role, self.lists
        loan = loans.by_model.get(code.copies)
        if not isinstance(loan, _Loan):
            loan = loans.by_model[code.copies] = _Loan(code)
        image, own = loan.image, lists.callbacks[role]
        for bits in (32, 64) if len(lists.callbacks) == 1 else ():
            if is_ours(own, role, f"INTEGER(INT{bits})", rows):
                return image.address(own.name) or 0, image.guard(bits)

        adapter = _adapter(image, lists, is_lent=code.library.build is not None)
        if adapter not in loan.adapters:
            loan.adapters.add(adapter)
            _set(adapter, "is_kept", ctypes.c_int32(0))
            _set(adapter, "constraints", ctypes.c_int32(m))
        if role == "const":
            _set(adapter, "constraints", ctypes.c_int32(rows))
        return adapter.address(f"__adapter_MOD_our_{role}") or 0, image.guard(32)


class _Loan:
    """The copy of a model that all its routines get in one solve."""

    def __init__(self, code: Code) -> None:
        self._code, self.image = code, code.copies.borrow()
        self.adapters: set[Image] = set()

    def give_back(self) -> FortranError | None:
        if failure := self._code.copies.give_back(self.image):
            name = self._code.library.name
            return FortranError(f"A callback in {name} did not return: {failure}")
        return None


def _adapter(image: Image, lists: Lists, is_lent: bool) -> Image:
    """It has data of its own, so each copy of a model, or else each thread, gets one."""
    key = (lists, 0 if is_lent else threading.get_ident())
    if key not in image.adapters:
        adapter = companion([*wrappers("ADAPTER", lists), "END MODULE"])
        for role, one in lists.callbacks.items():
            _set(adapter, f"their_{role}", ctypes.c_void_p(image.address(one.name)))
        image.adapters[key] = adapter
    return image.adapters[key]


def _set(adapter: Image, name: str, value: Any) -> None:
    if address := adapter.address(f"__adapter_MOD_{name}"):
        ctypes.memmove(address, ctypes.byref(value), ctypes.sizeof(value))
