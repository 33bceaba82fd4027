"""Finds the signs that a program counts on a REAL of 32 bits, so that it cannot have 64."""

import itertools
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial

from ..meaning.dump import Symbol
from ..meaning.scopes import Scope, View, has
from ..source.statements import Statement
from .addresses import find_aliased_real
from .hazards import MISMATCH, common_layouts
from .held_formats import find_split_text
from .records import find_short_real_in_io

# The bits of the least normal REAL. Those of all others are more, as an integer.
_LEAST_BITS = 2**23
_REAL_CONSTANT = re.compile(r"[-+]?(\d+\.\d*|\.\d+|\d+(?=E))(E[-+]?\d+)?")


@dataclass(eq=False)
class _Variable:
    """One name for a piece of storage."""

    scope: Scope
    name: str
    storage: range

    @property
    def symbol(self) -> Symbol:
        return self.scope.symbols.get(self.name, Symbol(self.name))

    @cached_property
    def uses(self) -> list[tuple[int, str]]:
        """By line of the code: "set", "read" or "passed" to a procedure, which may do either."""
        uses = [(-1, "set")] * (not self.symbol.value.is_all_zero)
        for row, operation in enumerate(self.scope.code):
            if self.name in operation.names[bool(operation.target) :]:
                may_set = operation.verb == "CALL" or operation.calls
                uses.append((row, "passed" if may_set else "read"))
            if operation.target == self.name and not operation.stores_zero:
                uses.append((row, "set"))  # Zero has the same bits in both types.
        return uses

    def is_ever(self, *kinds: str) -> bool:
        return any(kind in kinds for _, kind in self.uses)

    @cached_property
    def holds_bits(self) -> bool:
        lines = [line for line in self.scope.code if self.name in line.names]
        is_one_number = self.symbol.count <= 2
        return any(_has_bit_pattern(e.integers) for e in [self.symbol.value, *lines]) or (
            is_one_number and any(line.works_on_bits for line in lines)
        )


def find_short_real(
    scopes: list[Scope], original: Sequence[View], promoted: Sequence[View]
) -> str | None:
    """The first sign, as "file:line: what it does"."""
    signs = itertools.chain(
        *map(_equivalences, scopes),
        _commons(scopes, original, promoted),
        _arguments(scopes, original),
        *map(_transfers, scopes),
        *map(_c_interfaces, scopes),
        *map(find_aliased_real, scopes),
        find_short_real_in_io(scopes),
        find_split_text(scopes, "REAL"),
    )
    return next(signs, None)


def doubts_about_equality(scopes: Sequence[Scope]) -> Iterator[str]:
    """A REAL*4 never equals a widened constant such as -999.9, which often marks the last card."""
    for scope in scopes:
        for test in (test for operation in scope.code for test in operation.equalities):
            if all(float(f"{constant:.6e}") == constant for constant in test.plain_reals):
                continue
            for name in test.names:
                symbol = scope.symbols.get(name, Symbol(name))
                if (symbol.type, symbol.kind) == ("REAL", 4) and name not in scope.widened:
                    place = scope.place_of(partial(_tests_equality, name))
                    yield (
                        f"{place}: the REAL*4 {name.upper()} cannot equal a constant that is "
                        "widened. Give the constant to a REAL*4 first, or"
                    )


def _tests_equality(name: str, statement: Statement) -> bool:
    tokens = {token.text for token in statement.tokens}
    return name.upper() in tokens and bool(tokens & {".EQ.", ".NE.", "==", "/="})


def _overlap(one: range, other: range) -> bool:
    return other.start in one or one.start in other


def _has_bit_pattern(integers: Iterable[int]) -> bool:
    """A large integer that is not round, as a limit or a count would be."""
    return any(k >= _LEAST_BITS and k % 1000 not in (0, 999) for k in integers)


def _pun(variables: list[_Variable], is_all: bool) -> tuple[_Variable, _Variable] | None:
    """An INTEGER and a REAL of which one gives the other its value. `is_all` says that their
    storage has no name elsewhere."""

    @cache
    def is_unset(type_name: str, storage: range) -> bool:
        kin = (v for v in variables if v.symbol.type == type_name and _overlap(v.storage, storage))
        return not any(v.is_ever("set", "passed") for v in kin)

    def only_from(source: _Variable, reader: _Variable) -> bool:
        flows = is_all and source.is_ever("set") and reader.is_ever("read")
        return flows and is_unset(reader.symbol.type, reader.storage)

    def follows(source: _Variable, reader: _Variable) -> bool:
        if source.scope is not reader.scope or source.symbol.form or reader.symbol.form:
            return False
        uses = sorted(
            (row, kind != "read", v is reader) for v in (source, reader) for row, kind in v.uses
        )
        last_setter_is_source = False
        for _, sets, is_reader in uses:
            if is_reader and not sets and last_setter_is_source:
                return True
            last_setter_is_source = not is_reader if sets else last_setter_is_source
        return False

    # A large program declares one block in hundreds of routines, so few places are distinct.
    integers, reals = defaultdict(list), defaultdict(list)
    for v in variables:
        if v.symbol.type == "INTEGER":
            integers[v.storage].append(v)
        elif v.scope.is_widened(v.name, "REAL"):
            reals[v.storage].append(v)
    for these, those in itertools.product(integers.values(), reals.values()):
        for pair in (
            itertools.product(these, those) if _overlap(these[0].storage, those[0].storage) else ()
        ):
            orders = (pair, pair[::-1])
            if (pair[0].holds_bits and pair[1].uses) or any(
                test(*order) for test in (only_from, follows) for order in orders
            ):
                return pair
    return None


def _shares_bits(place: str, integer: _Variable, real: _Variable) -> str:
    return f"{place}: {integer.name.upper()} holds the bits of the 32-bit REAL {real.name.upper()}"


def _equivalences(scope: Scope) -> Iterator[str]:
    groups: list[set[str]] = []
    for names in (set(names) for unit in scope.units for names in unit.equivalences):
        joined = names.union(*(group for group in groups if group & names))
        groups = [*(group for group in groups if not group & names), joined]
    for group in groups:
        variables = [_Variable(scope, name, range(1)) for name in sorted(group)]
        is_local = "MODULE" not in scope.symbols.get(scope.units[0].name, Symbol("")).attributes
        is_local &= not any("IN-COMMON" in v.symbol.attributes for v in variables)
        if pair := _pun(variables, is_local):
            yield _shares_bits(scope.place_of(has("EQUIVALENCE", pair[0].name)), *pair)


def _commons(
    scopes: list[Scope], original: Sequence[View], promoted: Sequence[View]
) -> Iterator[str]:
    scope_of = {id(unit): scope for scope in scopes for unit in scope.units}
    blocks: dict[str, list[_Variable]] = {}
    for _, unit, block, layout in common_layouts(original, promoted):
        members = (_Variable(scope_of[id(unit)], m.name, m.original) for m in layout)
        blocks.setdefault(block, []).extend(members)
    for variables in blocks.values():
        aliased = (
            v.name in names
            for v in variables
            for unit in v.scope.units
            for names in unit.equivalences
        )
        if pair := _pun(variables, not any(aliased)):
            yield _shares_bits(pair[0].scope.place_of(has("COMMON", pair[0].name)), *pair)


def _arguments(scopes: list[Scope], original: Sequence[View]) -> Iterator[str]:
    """An array may be lent as work space, and 0 passed for 0., but a value's bits are a sign."""
    for place, message in (entry for view in original for entry in view.diagnostics):
        found = MISMATCH.match(message)
        if not found or {found[2], found[4]} != {"INTEGER", "REAL"} or found[3] != found[5]:
            continue
        callers = [(scope, s) for scope in scopes for s in scope.statements if s.place == place]
        for (caller, call), scope in itertools.product(callers, scopes):
            dummy = _Variable(scope, found[1], range(1))
            if scope.units[0].name.upper() not in call.text or not dummy.is_ever("read"):
                continue
            names = [name.lower() for name in call.names()]
            if found[2] == "REAL":
                is_widened = "." in call.text or any(caller.is_widened(n, "REAL") for n in names)
                is_sign = is_widened and not (dummy.symbol.form or dummy.is_ever("set"))
            else:
                given = [_Variable(caller, name, range(1)) for name in names]
                is_sign = scope.is_widened(dummy.name, "REAL") and (
                    _has_bit_pattern(int(t.text) for t in call.tokens if t.text.isdecimal())
                    or any(v.symbol.type == "INTEGER" and v.holds_bits for v in given)
                )
            if is_sign:
                yield f"{place}: {found[1].upper()} takes the bits of a 32-bit {found[2]}"


def _transfers(scope: Scope) -> Iterator[str]:
    def kind(argument: str) -> str:
        """Judged by how it starts."""
        first = re.match(r"(?:\w+=)?[-+(\[/]*([\w$.']*)", argument)[1]  # type: ignore[index]
        symbol = scope.symbols.get(first.lower(), Symbol(first))
        if _REAL_CONSTANT.fullmatch(first) or scope.is_widened(first, "REAL"):
            return "REAL"
        is_word = (symbol.type, symbol.kind) == ("INTEGER", 4) or first in ("INT", "IAND", "IOR")
        return "INTEGER" if is_word or re.fullmatch(r"\d+(_4|_INT32)?", first) else ""

    for statement in scope.statements:
        for arguments in statement.arguments_of("TRANSFER"):
            if set(map(kind, arguments[:2])) == {"INTEGER", "REAL"}:
                yield f"{statement.place}: TRANSFER takes a REAL for a 32-bit INTEGER"
        if any(given in (["B'"], ["O'"], ["Z'"]) for given in statement.arguments_of("REAL")):
            yield f"{statement.place}: a REAL is given by its 32 bits"


def _c_interfaces(scope: Scope) -> Iterator[str]:
    """The C at the other end takes a float."""
    bodies = (unit.own for unit in scope.source.units if unit.is_interface)
    bound = (s for body in bodies if "BIND(C" in body[0].text for s in body)
    for statement in bound:
        is_plain = statement.keyword in ("REAL", "REALFUNCTION")
        if is_plain and statement in scope.statements:
            yield f"{statement.place}: a plain REAL stands for C's float"
