"""Finds the places where a wider REAL or INTEGER would change what a program means.

The author counted on REAL, INTEGER and LOGICAL each taking one word, and on DOUBLE PRECISION taking
two. Every check compares the program as written with the program as it would be built.
"""

import itertools
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..meaning.dump import Symbol, Unit
from ..meaning.scopes import View, growth, unit_pairs

MISMATCH = re.compile(r"Type mismatch in argument '(.*)'.*passed (\w+)\((\d+)\) to (\w+)\((\d+)\)")


class Member(NamedTuple):
    name: str
    type: str
    original: range  # its bytes within the block
    promoted: int  # where it starts
    growth: int


def find_hazard(
    original: Sequence[View], promoted: Sequence[View], *, even_unused: bool = True
) -> str | None:
    """The first, as "file:line: what would happen"."""
    hazards = itertools.chain(
        _arguments(original, promoted),
        _equivalences(original, promoted, even_unused),
        _commons(original, promoted),
        _text_in_numbers(original, promoted),
    )
    return next(hazards, None)


def _arguments(original: Sequence[View], promoted: Sequence[View]) -> Iterator[str]:
    def mismatches(views: Sequence[View]) -> dict[tuple[str, str], tuple[str, int, str, int]]:
        return {
            (place, found[1]): (found[2], int(found[3]), found[4], int(found[5]))
            for view in views
            for place, message in view.diagnostics
            if (found := MISMATCH.match(message))
        }

    old = mismatches(original)
    for (place, name), (given, size, wanted, room) in mismatches(promoted).items():
        if (place, name) not in old:
            yield f"{place}: a {given}*{size} would be passed to {name.upper()}, a {wanted}*{room}"
        elif given != "CHARACTER" and size * old[place, name][3] < room * old[place, name][1]:
            yield f"{place}: the {given}s passed to the {wanted} {name.upper()} would be too few"


def _equivalences(
    original: Sequence[View], promoted: Sequence[View], even_unused: bool
) -> Iterator[str]:
    for view, old, new in unit_pairs(original, promoted):
        for names in old.equivalences:
            used = [name for name in names if even_unused or not _is_unused(old, name, original)]
            if len({growth(old, new, name) for name in used}) > 1:
                place = view.place_of(old, "EQUIVALENCE", names[0])
                yield f"{place}: {' and '.join(names).upper()} would no longer line up"


def _is_unused(unit: Unit, name: str, program: Sequence[View]) -> bool:
    """It has no value, is in no statement, and fixes the place of nothing else."""
    symbol = unit.symbols.get(name, Symbol(name))
    return not (
        symbol.value
        or {"IN-COMMON", "IN-NAMELIST"} & symbol.attributes
        or sum(name in names for names in unit.equivalences) > 1
        or any(name in line.names for v in program for u in v.units for line in u.code)
    )


def common_layouts(
    original: Sequence[View], promoted: Sequence[View]
) -> Iterator[tuple[View, Unit, str, list[Member]]]:
    """Each COMMON block, as each unit declares it."""
    for view, old, new in unit_pairs(original, promoted):
        for block, names in (old.commons | {"": blank_common(view, old)}).items():
            yield view, old, block, _lay_out(old, new, names)


def _commons(original: Sequence[View], promoted: Sequence[View]) -> Iterator[str]:
    layouts: dict[str, list[list[Member]]] = {}
    for view, unit, block, layout in common_layouts(original, promoted):
        earlier = layouts.setdefault(block, [])
        if layout in earlier:
            continue
        if any(_is_shifted(layout, other) for other in earlier):
            place = view.place_of(unit, "COMMON", layout[0].name)
            yield f"{place}: COMMON /{block.upper()}/ would not line up with its other uses"
        earlier.append(layout)


def blank_common(view: View, unit: Unit) -> list[str]:
    """The compiler tells which variables are in it, and the text tells their order."""
    members = set(unit.blank_common)
    lists = (s.body for s in view.statements_of(unit) if members and s.kind == "COMMON")
    names = re.findall(r"[\w$]+", re.sub(r"/[\w$]*/|\([^()]*\)", ",", ",".join(lists).lower()))
    return [name for name in names if name in members]


def _lay_out(old: Unit, new: Unit, names: list[str]) -> list[Member]:
    layout = []
    at_written = at_built = 0
    for name in names:
        symbol, factor = old.symbols.get(name, Symbol(name)), growth(old, new, name)
        if symbol.type != "CHARACTER" and symbol.kind:
            at_built += -at_built % (symbol.kind * factor)  # gfortran aligns each member
        end = at_written + symbol.bytes * symbol.count
        kind = f"{symbol.type}{symbol.kind}"
        layout.append(Member(name, kind, range(at_written, end), at_built, factor))
        at_built += (end - at_written) * factor
        at_written = end
    return layout


def _is_shifted(one: list[Member], other: list[Member]) -> bool:
    """True if two variables of one type shared a word, and would no longer."""
    for a, b in itertools.product(one, other):
        shared = max(a.original.start, b.original.start)
        if a.type == b.type and shared in a.original and shared in b.original:
            here, there = (m.promoted + (shared - m.original.start) * m.growth for m in (a, b))
            if here != there:
                return True
    return False


def _text_in_numbers(original: Sequence[View], promoted: Sequence[View]) -> Iterator[str]:
    for view in promoted:
        for place, message in view.diagnostics:
            if "Hollerith" in message and re.search("truncated|too long", message):
                yield f"{place}: the Hollerith text does not fit its variable"

    statements = [s for view in promoted for s in view.source.statements]
    texts = [s.text for s in statements if s.kind == "FORMAT"]
    texts += [text for s in statements for text, _ in s.literals if text.startswith("(")]
    formats = "".join("".join(texts).split()).upper()
    widest = max(map(int, re.findall(r"[\d,(/X]A(\d+)", formats)), default=0)
    widened = {
        (routine.upper(), position)
        for _, old, new in unit_pairs(original, promoted)
        for routine, arguments in old.entries().items()
        for position, argument in enumerate(arguments)
        if growth(old, new, argument.name) > 1
    }
    for call in (statement for statement in statements if statement.kind == "CALL"):
        for use in call.uses(call.name)[-1:] if call.literals else ():
            for position, item in enumerate(call.items_after(use)):
                is_text = call.text[item.start] == "'" and (call.name, position) in widened
                # Text that is read in pieces as wide as the new words comes out whole.
                if is_text and max(widest, 4) < min(len(call.literal_at(item.start).text), 8):
                    yield f"{call.place}: the text would be packed 8 letters to a word, not 4"
