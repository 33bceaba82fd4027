"""Joins the text of each program unit to what the compiler makes of it, at two choices of sizes."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from .declarations import Symbol, Unit
from .source import Source, Statement


class View(NamedTuple):
    """One file, as the compiler sees it under one choice of sizes."""

    source: Source
    units: list[Unit]
    diagnostics: list[tuple[str, str]]


class Scope(NamedTuple):
    """A program, module or procedure, with all that it contains, as it is written."""

    source: Source
    statements: list[Statement]
    units: list[Unit]
    symbols: dict[str, Symbol]
    widened: set[str]  # the names that take more bytes as it is built

    @property
    def code(self) -> list[str]:
        return [line for unit in self.units for line in unit.code]

    def is_widened(self, name: str, type_name: str) -> bool:
        return name.lower() in self.widened and self.symbols[name.lower()].type == type_name

    def place_of(self, pattern: str) -> str:
        matching = (s.place for s in self.statements if re.search(pattern, s.text))
        return next(matching, self.statements[0].place if self.statements else self.source.name)


def unit_pairs(
    written: Sequence[View], built: Sequence[View]
) -> Iterator[tuple[Source, Unit, Unit]]:
    for before, after in zip(written, built, strict=True):
        for old, new in zip(before.units, after.units, strict=False):
            yield before.source, old, new


def growth(old: Unit, new: Unit, name: str) -> int:
    before, after = (unit.symbols.get(name, Symbol(name)).bytes for unit in (old, new))
    return after // before if before and after else 1


def find_scopes(written: Sequence[View], built: Sequence[View]) -> list[Scope]:
    scopes: list[Scope] = []
    texts = {view.source.name: view.source.program_units() for view in written}
    for source, old, new in unit_pairs(written, built):
        if not (old.is_nested and scopes):
            scopes.append(Scope(source, _text_of(old, texts[source.name]), [], {}, set()))
        scope = scopes[-1]
        scope.units.append(old)
        for name, symbol in old.symbols.items():
            if scope.symbols.setdefault(name, symbol) is symbol and growth(old, new, name) > 1:
                scope.widened.add(name)
    return scopes


def names_in(line: str) -> list[str]:
    """The variables in a line of `Unit.code`."""
    return re.findall(r"[\w$]:([a-z][\w$]*)", line)


def _text_of(unit: Unit, texts: list[list[Statement]]) -> list[Statement]:
    def first(pattern: str) -> Iterator[list[Statement]]:
        return (text for text in texts if re.match(pattern, text[0].text))

    name = re.escape(unit.name.upper())
    # The compiler makes one procedure, such as master.0.add, of a routine and its ENTRY points.
    name = name.rpartition(r"\.")[2]
    named = first(rf".*(SUBROUTINE|FUNCTION|PROGRAM|MODULE|BLOCKDATA){name}(\(|\*|BIND|$)")
    nameless = (
        "BLOCKDATA$" if unit.name != "MAIN__" else r"(?!.*(SUBROUTINE|FUNCTION)|MODULE|BLOCKDATA)"
    )
    return next(named, None) or next(first(nameless), [])
