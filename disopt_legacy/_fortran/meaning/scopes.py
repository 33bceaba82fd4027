"""Joins the text of each program unit to what the compiler makes of it, at two choices of sizes."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from ..source.file import Source
from ..source.statements import ProgramUnit, Statement
from .code import Operation
from .dump import Symbol, Unit


@dataclass(frozen=True)
class View:
    """One file, as the compiler sees it under one choice of sizes."""

    source: Source
    units: list[Unit]
    diagnostics: list[tuple[str, str]]  # file:line, and the message
    compiles: bool = True
    integer_bytes: int = 4  # of a default INTEGER
    real_bytes: int = 4

    def text_of(self, unit: Unit) -> ProgramUnit:
        return self._texts.get(id(unit)) or ProgramUnit(None, None)

    def statements_of(self, unit: Unit) -> list[Statement]:
        """Without what it contains."""
        return self.text_of(unit).own

    def place_of(self, unit: Unit, kind: str, *names: str) -> str:
        """Of its first statement of that kind with those names."""
        return first_place(self.statements_of(unit), self.source, has(kind, *names))

    @cached_property
    def _texts(self) -> dict[int, ProgramUnit | None]:
        by_name = {
            (text.host, text.name or text.kind): text
            for text in reversed(self.source.units)
            if not text.is_interface
        }
        texts: dict[int, ProgramUnit | None] = {}
        for unit in self.units:
            # The compiler makes one procedure, such as master.0.add, of a routine and its entries.
            name = unit.name.rpartition(".")[2].upper()
            name = {"MAIN__": "PROGRAM", "": "BLOCKDATA"}.get(name, name)
            texts[id(unit)] = by_name.get((texts.get(id(unit.host)), name))
        return texts


class Scope(NamedTuple):
    """A program, module or procedure, with all that it contains, as it is written."""

    source: Source
    statements: list[Statement]
    units: list[Unit]
    symbols: dict[str, Symbol]
    widened: set[str]  # the names that take more bytes as it is built
    has_wide_constants: bool  # a REAL constant does

    @property
    def code(self) -> list[Operation]:
        return [line for unit in self.units for line in unit.code]

    def is_widened(self, name: str, type_name: str) -> bool:
        return name.lower() in self.widened and self.symbols[name.lower()].type == type_name

    def place_of(self, test: Callable[[Statement], object]) -> str:
        return first_place(self.statements, self.source, test)


def has(kinds: str, *names: str) -> Callable[[Statement], bool]:
    """A test of a statement. No kinds stand for any."""
    wanted, words = kinds.split(), [name.upper() for name in names]
    return lambda s: (s.kind in wanted or not wanted) and all(map(s.uses, words))


def first_place(
    statements: Sequence[Statement], source: Source, test: Callable[[Statement], object]
) -> str:
    found = next(filter(test, statements), statements[0] if statements else None)
    return found.place if found else source.name


def unit_pairs(
    original: Sequence[View], promoted: Sequence[View]
) -> Iterator[tuple[View, Unit, Unit]]:
    for before, after in zip(original, promoted, strict=True):
        for old, new in zip(before.units, after.units, strict=False):
            yield before, old, new


def growth(old: Unit, new: Unit, name: str) -> int:
    before, after = old.symbols.get(name), new.symbols.get(name)
    return after.bytes // before.bytes if before and after and before.kind and after.kind else 1


def find_scopes(original: Sequence[View], promoted: Sequence[View]) -> list[Scope]:
    scopes: list[Scope] = []
    for before, after in zip(original, promoted, strict=True):
        for old, new in zip(before.units, after.units, strict=False):
            if not (old.is_nested and scopes):
                text = before.text_of(old)
                is_wider = after.real_bytes > before.real_bytes
                scopes.append(Scope(before.source, text.whole, [], {}, set(), is_wider))
            scope = scopes[-1]
            scope.units.append(old)
            for name, symbol in old.symbols.items():
                if scope.symbols.setdefault(name, symbol) is symbol and growth(old, new, name) > 1:
                    scope.widened.add(name)
    return scopes
