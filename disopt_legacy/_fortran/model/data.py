"""A model's static data: where it lies in a copy, and what it holds."""

import ctypes
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..interface.callbacks import type_of
from ..interface.text import KINDS
from ..meaning.dump import Symbol
from ..meaning.scopes import View
from ..word_size.hazards import blank_common
from .companions import companion
from .images import Image

_STATIC = re.compile(r"__\w+?_MOD_([\w$]+)|([\w$]+)\.\d+")
_HOLDS_ADDRESSES = {"POINTER", "ALLOCATABLE", "PROC-POINTER", "CRAY-POINTER"}
_ANCHOR = "disopt_guard_message"
_PAGE_BYTES = 4096  # Bytes that lie less than a page apart are all in memory.
_CODES = {"INTEGER": "i", "LOGICAL": "i", "REAL": "f", "COMPLEX": "c", "CHARACTER": "S"}


class Variable(NamedTuple):
    symbol: Symbol
    home: str  # the name of its storage in the library
    offset: int = 0


class State(NamedTuple):
    """What a copy holds. Users' pickles hold this class."""

    plain: dict[str, bytes]  # by the name of the storage
    allocated: dict[str, tuple[list[int], bytes] | None]  # bounds and contents


def dtype_of(symbol: Symbol) -> np.dtype[Any] | None:
    """None for a type that numpy does not have."""
    is_known = symbol.type == "CHARACTER" or symbol.kind in (1, 2, 4, 8)
    has_code = symbol.type in _CODES and symbol.kind and is_known
    return np.dtype(f"{_CODES[symbol.type]}{symbol.bytes}") if has_code else None


def shape_of(symbol: Symbol) -> tuple[int, ...]:
    return tuple(max(int(symbol.extent(axis) or 0), 0) for axis in range(len(symbol.bounds)))


class Layout:
    """The same for every copy of one library."""

    def __init__(
        self,
        views: Sequence[View],
        table: list[tuple[str, int, int]],
        flags: Sequence[str],
        has_other_code: bool,
    ) -> None:
        """`table` has the name, the address and the size of each piece of static storage."""
        self._views = views
        self._flags = tuple(flag for flag in flags if flag.endswith("align-commons"))
        symbols = [s for view in views for unit in view.units for s in unit.symbols.values()]
        parts = (s.text for v in views for s in v.source.statements if s.kind == "COMPONENT")
        has_deep_types = any("POINTER" in text or "ALLOCATABLE" in text for text in parts)
        deep = ("CLASS", "DERIVED") if has_deep_types else ("CLASS",)
        odd = {
            f"__{unit.name}_MOD_{s.name}" if view.text_of(unit).kind == "MODULE" else s.name
            for view in views
            for unit in view.units
            for s in unit.symbols.values()
            if s.attributes & _HOLDS_ADDRESSES or s.type in deep
        }
        names = {symbol.name for symbol in symbols if symbol.name[0] != "_"} | {"equiv"}
        known = {symbol.label for symbol in symbols} | {_home_of(b) for b in self._blocks}
        anchor = next(address for name, address, _ in table if name == _ANCHOR)
        self._places: dict[str, tuple[int, int]] = {}  # from the anchor, with the size
        self._plain: list[str] = []
        others: set[str] = set()
        for name, address, size in sorted(table, key=lambda entry: entry[1]):
            found = _STATIC.match(name)
            bare = (found[1] or found[2]) if found else ""
            while name in self._places:
                name += "'"  # Two files can each have a local of one name.
            if name in known or bare in names or ".eq." in name:
                self._places[name] = (address - anchor, size)
                is_odd = name in odd or (bool(found and found[2]) and bare in odd)
                (others.add if is_odd else self._plain.append)(name)
        self._allocatable = {
            v.home: v.symbol
            for module in self.modules.values()
            for v in module.values()
            if "ALLOCATABLE" in v.symbol.attributes and dtype_of(v.symbol) and v.symbol.bounds
        }
        # Whether a State holds all that a routine can set.
        self.is_whole = others <= self._allocatable.keys() and not has_other_code

    @cached_property
    def _blocks(self) -> dict[str, list[list[Symbol]]]:
        """Each COMMON block, in each way that it is declared."""
        blocks: dict[str, list[list[Symbol]]] = {}
        for view in self._views:
            for unit in view.units:
                for block, names in (unit.commons | {"": blank_common(view, unit)}).items():
                    members = [unit.symbols[name] for name in names if name in unit.symbols]
                    known = [[(s.name, s.type, s.bounds) for s in m] for m in blocks.get(block, [])]
                    if members and [(s.name, s.type, s.bounds) for s in members] not in known:
                        blocks.setdefault(block, []).append(members)
        return blocks

    @cached_property
    def modules(self) -> dict[str, dict[str, Variable]]:
        units = (u for view in self._views for u in view.units if view.text_of(u).kind == "MODULE")
        return {
            unit.name: {
                name: Variable(symbol, home)
                for name, symbol in unit.symbols.items()
                if (home := symbol.label or f"__{unit.name}_MOD_{name}") in self._places
                and not symbol.attributes & {"PARAMETER", "PROCEDURE"}
                and not name.startswith("_")
            }
            for unit in units
        }

    @cached_property
    def commons(self) -> dict[str, dict[str, list[Variable]]]:
        """A name has several places if routines give it to different parts of a block."""
        lists = [
            (block, members)
            for block, all_members in self._blocks.items()
            for members in all_members
            if _home_of(block) in self._places and all(map(dtype_of, members))
        ]
        probe = companion(_probe([members for _, members in lists]), self._flags) if lists else None
        commons: dict[str, dict[str, list[Variable]]] = {}
        for k, (block, members) in enumerate(lists):
            offsets = np.zeros(len(members), np.int64)
            probe.call(f"offsets{k}_", offsets.ctypes.data)  # type: ignore[union-attr]
            for symbol, offset in zip(members, offsets.tolist(), strict=True):
                places = commons.setdefault(block, {}).setdefault(symbol.name, [])
                places.append(Variable(symbol, _home_of(block), offset))
        return commons

    def array(self, image: Image, variable: Variable) -> Any:
        """It shares the copy's memory. None if it is not allocated."""
        address, shape = self._address(image, variable.home) + variable.offset, None
        if variable.home in self._allocatable:
            address, bounds = self._describe(image, variable.home)
            shape = tuple(
                max(high - low + 1, 0) for low, high in zip(bounds[::2], bounds[1::2], strict=True)
            )
            if not bounds:
                return None
        dtype, shape = dtype_of(variable.symbol), shape or shape_of(variable.symbol)
        memory = (ctypes.c_char * (int(np.prod(shape)) * variable.symbol.bytes)).from_address(
            address
        )
        memory.image = image  # type: ignore[attr-defined]  # It must stay loaded.
        return np.ndarray(shape, dtype, memoryview(memory), order="F")

    def allocate(self, image: Image, home: str, bounds: Sequence[int]) -> int:
        """Returns its address. With no bounds, it is deallocated."""
        if self._describe(image, home)[1] != list(bounds):
            report = np.array([bool(bounds), *bounds], np.int64)
            self._keeper(home).call("resize_", self._address(image, home), report.ctypes.data)
        address, now = self._describe(image, home)
        if now != list(bounds):
            raise MemoryError(f"{self._allocatable[home].name.upper()} could not be allocated")
        return address

    def read(self, image: Image) -> "Snapshot":
        runs = [ctypes.string_at(self._address(image, a), size) for a, size in self._runs]
        allocated: dict[str, tuple[list[int], bytes] | None] = {}
        for home, symbol in self._allocatable.items():
            array = self.array(image, Variable(symbol, home))
            bounds = self._describe(image, home)[1]
            allocated[home] = None if array is None else (bounds, array.tobytes("F"))
        return Snapshot(runs, allocated)

    def state_of(self, snapshot: "Snapshot") -> State:
        firsts = dict(zip((name for name, _ in self._runs), snapshot.runs, strict=True))
        plain, run, start = {}, b"", 0
        for name in self._plain:
            at, size = self._places[name]
            run, start = (firsts[name], at) if name in firsts else (run, start)
            plain[name] = run[at - start :][:size]
        return State(plain, snapshot.allocated)

    def merged(self, base: State, old: State, new: State) -> State:
        """`base`, with all that has changed from `old` to `new`. A number that has changed may have
        kept some of its bytes, so each is taken whole."""
        variables = [v for module in self.modules.values() for v in module.values()]
        variables += [v for block in self.commons.values() for vs in block.values() for v in vs]
        plain = {}
        for name in base.plain:
            ours, before, after = (np.frombuffer(s.plain[name], np.uint8) for s in (base, old, new))
            changed = before != after
            numbers = [
                changed[v.offset :][: v.symbol.bytes * v.symbol.count].reshape(-1, v.symbol.bytes)
                for v in variables
                if v.home == name and dtype_of(v.symbol)
            ]
            for part in numbers or [changed.reshape(-1, math.gcd(len(changed), 8))]:
                part |= part.any(axis=1, keepdims=True)
            plain[name] = np.where(changed, after, ours).tobytes()
        changes = {k: held for k, held in new.allocated.items() if held != old.allocated[k]}
        return State(plain, base.allocated | changes)

    def write(self, image: Image, state: State) -> None:
        """Another compiler may number the saved locals otherwise, or keep fewer."""
        places: Mapping[str, tuple[int, int]] = self._places
        for name, contents in state.plain.items():
            if places.get(name, (0, -1))[1] == len(contents):
                ctypes.memmove(self._address(image, name), contents, len(contents))
        for home, held in state.allocated.items():
            bounds, contents = held or ([], b"")
            ctypes.memmove(self.allocate(image, home, bounds), contents, len(contents))

    @cached_property
    def _runs(self) -> list[tuple[str, int]]:
        """Neighbours are read together, since a deck can have thousands of saved locals."""
        runs: list[tuple[str, int]] = []
        for name in self._plain:
            at, size = self._places[name]
            first, length = runs[-1] if runs else (name, -_PAGE_BYTES)
            if at < self._places[first][0] + length + _PAGE_BYTES:
                runs[-1] = (first, max(length, at + size - self._places[first][0]))
            else:
                runs.append((name, size))
        return runs

    def _address(self, image: Image, home: str) -> int:
        return (image.address(_ANCHOR) or 0) + self._places[home][0]

    def _describe(self, image: Image, home: str) -> tuple[int, list[int]]:
        report = np.zeros(2 + 2 * len(self._allocatable[home].bounds), np.int64)
        self._keeper(home).call("describe_", self._address(image, home), report.ctypes.data)
        return int(report[1]), report[2:].tolist() if report[0] else []

    def _keeper(self, home: str) -> Image:
        symbol = self._allocatable[home]
        return _keeper_of(_sized_type(symbol), len(symbol.bounds))


class Snapshot(NamedTuple):
    """A State in the form that is quick to take."""

    runs: list[bytes]
    allocated: dict[str, tuple[list[int], bytes] | None]


def _home_of(block: str) -> str:
    return f"{block}_" if block else "__BLNK__"


def _sized_type(symbol: Symbol) -> str:
    return f"CHARACTER({symbol.kind})" if symbol.type == "CHARACTER" else type_of(symbol)


def _probe(lists: Sequence[Sequence[Symbol]]) -> Iterator[str]:
    """The compiler itself tells where it puts each member of a block."""
    for k, members in enumerate(lists):
        yield from (f"SUBROUTINE OFFSETS{k}(AT)", KINDS, "INTEGER(INT64) AT(*)")
        for j, member in enumerate(members, 1):
            yield from (f"{_sized_type(member)} V{j}({member.count})", f"COMMON /B{k}/ V{j}")
        yield from (f"AT({j}) = LOC(V{j}) - LOC(V1)" for j in range(1, len(members) + 1))
        yield "END"


_keepers: dict[tuple[str, int], Image] = {}


def _keeper_of(kind: str, rank: int) -> Image:
    """Routines that describe and resize any allocatable array of this type and rank."""
    if (kind, rank) not in _keepers:
        heading = [
            KINDS,
            f"{kind}, ALLOCATABLE :: A({','.join(':' * rank)})",
            "INTEGER(INT64) R(0:*)",
        ]
        bounds = ", ".join(f"R({2 * k + 1}):R({2 * k + 2})" for k in range(rank))
        _keepers[kind, rank] = companion(
            [
                *("SUBROUTINE DESCRIBE(A, R)", *heading, "IF (.NOT. ALLOCATED(A)) RETURN"),
                f"R(:{2 * rank + 1}) = [1_INT64, LOC(A), "
                f"(LBOUND(A, K, INT64), UBOUND(A, K, INT64), K = 1, {rank})]",
                *("END", "SUBROUTINE RESIZE(A, R)", *heading, "IF (ALLOCATED(A)) DEALLOCATE (A)"),
                *(f"IF (R(0) == 1) ALLOCATE (A({bounds}), STAT=K)", "END"),
            ]
        )
    return _keepers[kind, rank]
