"""Tells which variables of a program share their storage, and so who can read or set one."""

import sys
from collections.abc import Collection, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from ..meaning.code import Expression
from ..meaning.dump import Symbol, Unit
from ..meaning.scopes import View
from ..word_size.hazards import common_layouts

Variable = tuple[str, Unit]  # a name, and a unit in which it has its meaning
_POINTED = {"POINTER", "TARGET"}
_UNSEEN_COMMON = "?"  # one in a module whose source we do not have


class _Place(NamedTuple):
    area: str | Variable  # a COMMON block, or a variable that is in none
    span: range = range(sys.maxsize)


class Storage:
    def __init__(self, views: Sequence[View]) -> None:
        self._views = views
        self._units = [unit for view in views for unit in view.units]
        self._places: dict[Variable, _Place] = {}

    def may_reach(self, routine: Unit, variables: Collection[Variable]) -> bool:
        """Whether it, or a routine that it calls, may use one without being passed it."""
        users = [routine]
        used: set[Variable] = set()
        for user in users:
            functions = [name for name, _ in user.calls]
            mentions = {mention for line in user.code for mention in line.mentions}
            # A statement function is the value of its symbol, and may use earlier ones.
            for function in map(user.find, functions):
                dummies = function.arguments or ()
                mentions |= {(at, n) for at, n in function.value.mentions if n not in dummies}
                functions += set(function.value.functions).difference(functions)
            meant = [one for owner, name in mentions for one in _meanings(user, owner, name)]
            used |= {(symbol.name, unit) for symbol, unit in meant}
            called = {symbol.original for symbol, _ in meant if "PROCEDURE" in symbol.attributes}
            called.update(functions)
            users += (
                unit
                for unit in self._units
                if unit not in users and (unit.host is user or called & {*unit.entries()})
            )
        return any(self._may_overlap(one, other) for one in variables for other in used)

    def values_of(self, variable: Variable) -> Iterator[tuple[Expression, Unit]]:
        """All that the program may store in it, and where. What cannot be told is empty."""
        for unit in self._units:
            for name, symbol in unit.symbols.items():
                is_read = "IN-NAMELIST" in symbol.attributes
                if (symbol.value or is_read) and self._may_overlap(variable, (name, unit)):
                    yield Expression() if is_read else symbol.value, unit
            for line in unit.code:
                if line.target and self._may_overlap(variable, (line.target, unit)):
                    yield line.sides[1], unit
            for name, dummy in self._handed_on(unit):
                if self._may_overlap(variable, (name, unit)) and self._is_set(dummy):
                    yield Expression(), unit

    def _handed_on(self, unit: Unit) -> Iterator[tuple[str, Variable]]:
        """Each variable that it passes to a routine of the program, and the dummy there."""
        for callee, passed in unit.calls:
            if routine := self._routines.get(callee):
                for actual, dummy in zip(passed, routine.entries()[callee], strict=False):
                    if actual.variable:
                        yield actual.variable, (dummy.name, routine)

    def _is_set(self, dummy: Variable) -> bool:
        takers = [dummy]
        for name, routine in takers:
            if any(line.target == name for line in routine.code):
                return True
            takers += {to for passed, to in self._handed_on(routine) if passed == name} - {*takers}
        return False

    def _may_overlap(self, *pair: Variable) -> bool:
        for variable in pair:
            if variable not in self._places:
                self._places[variable] = self._place(*variable)
        one, other = (self._places[variable] for variable in pair)
        if one.area == other.area:
            return one.span.start in other.span or other.span.start in one.span
        first, second = (unit.find(name).attributes for name, unit in pair)
        if "POINTER" in first | second:
            return bool(first & _POINTED and second & _POINTED)
        return _UNSEEN_COMMON in (one.area, other.area) and "IN-COMMON" in first & second

    def _place(self, name: str, unit: Unit) -> _Place:
        symbol = unit.find(name)
        if symbol.module:
            if module := next((u for u in self._units if u.name == symbol.module), None):
                return self._place(symbol.original, module)
            is_common = "IN-COMMON" in symbol.attributes
            return _Place(_UNSEEN_COMMON if is_common else f"{symbol.module}::{symbol.original}")
        while name not in unit.symbols and unit.host:
            unit = unit.host
        aliases = [name]
        for alias in aliases:
            others = {other for names in unit.equivalences if alias in names for other in names}
            aliases += others.difference(aliases)
        for alias in aliases:
            if member := self._members.get((alias, unit)):
                # Each of the others shares at least an element, and may jut out at either end.
                sizes = (unit.find(n).bytes * unit.find(n).count for n in aliases if n != alias)
                jut = sum(max(0, size - unit.find(alias).bytes) for size in sizes) * (alias != name)
                return _Place(member.area, range(member.span.start - jut, member.span.stop + jut))
        return _Place((min(aliases), unit))

    @cached_property
    def _members(self) -> dict[Variable, _Place]:
        return {
            (member.name, unit): _Place(block, member.original)
            for _, unit, block, members in common_layouts(self._views, self._views)
            for member in members
        }

    @cached_property
    def _routines(self) -> dict[str, Unit]:
        return {name: unit for unit in self._units for name in unit.entries()}


def _meanings(user: Unit, owner: str, name: str) -> list[tuple[Symbol, Unit]]:
    """The dump calls what a USE renames by its old name, which others there may have too."""
    scopes = [user]
    while host := scopes[-1].host:
        scopes.append(host)
    scopes = [unit for unit in scopes if unit.name == owner] or scopes
    return [(s, unit) for unit in scopes for s in unit.symbols.values() if s.original == name]
