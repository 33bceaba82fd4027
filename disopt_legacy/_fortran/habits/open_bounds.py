"""Lets a check of subscripts pass DIMENSION X(1), which was the way to say "of any length"."""

from collections.abc import Iterator, Mapping, Sequence

from ..meaning.dump import Symbol, Unit
from ..meaning.scopes import View
from ..source.lexer import Spot
from ..word_size.hazards import common_layouts


def open_bounds(views: Sequence[View]) -> Iterator[dict[Spot, str]]:
    """For each file, what to add so that such an array has the length that it really has."""
    layouts = list(common_layouts(views, views))
    ends: dict[str, int] = {}
    for _, _, block, members in layouts:
        ends[block] = max([ends.get(block, 0), *(member.original.stop for member in members)])
    # The bytes from each member to the end of its block, where that is declared longest.
    room: dict[int, dict[str, int]] = {}
    for _, unit, block, members in layouts:
        room.setdefault(id(unit), {}).update(
            {m.name: ends[block] - m.original.start for m in members}
        )

    routines = {n: a for view in views for unit in view.units for n, a in unit.entries().items()}
    for view in views:
        texts = {}
        for unit in view.units:
            for array in unit.symbols.values():
                is_open = array.bounds[-1:] == [("1", "1")]
                if is_open and not _is_used_whole(view, unit, array, routines):
                    bound = _true_bound(array, unit, room.get(id(unit), {}))
                    texts.update(dict.fromkeys(_end_of_bounds(view, unit, array.name), f":{bound}"))
        yield texts


def _true_bound(array: Symbol, unit: Unit, room: Mapping[str, int]) -> int | str:
    if "DUMMY" in array.attributes:
        return "*"
    partners = {name for names in unit.equivalences if array.name in names for name in names}
    # Any other member of a block has a neighbour, which a longer array would move.
    size = max(array.bytes * array.count, 1)
    if array.name in room and not _is_last(array.name, unit, room):
        return 1
    others = (unit.symbols.get(name, Symbol(name)) for name in partners | {array.name})
    return max(room.get(other.name, other.bytes * other.count) for other in others) // size or 1


def _is_last(name: str, unit: Unit, room: Mapping[str, int]) -> bool:
    named = [member for members in unit.commons.values() for member in members]
    blocks = [*unit.commons.values(), [member for member in room if member not in named]]
    return any(members[-1:] == [name] for members in blocks)


def _is_used_whole(
    view: View, unit: Unit, array: Symbol, routines: Mapping[str, list[Symbol]]
) -> bool:
    """As in PRINT *,X or SIZE(X), where its declared length counts."""
    users = [user for user in view.units if unit in (user, user.host)]
    uses = sum(o.whole_arrays.count(array.name) for user in users for o in user.code)
    passings = sum(
        given.is_whole_array and not _may_take_shape(user, callee, routines)
        for user in users
        for callee, passed in user.calls
        for given in passed
        if given.variable == array.name
    )
    # The compiler's view has only the values of these.
    is_measured = any(
        array.name.upper() in (argument.rpartition("=")[2] for argument in arguments)
        for user in users
        for statement in view.statements_of(user)
        for inquiry in ("SIZE", "SIZEOF", "C_SIZEOF", "SHAPE", "UBOUND")
        for arguments in statement.arguments_of(inquiry)
    )
    return uses > passings or is_measured or bool(array.value) or "IN-NAMELIST" in array.attributes


def _may_take_shape(caller: Unit, callee: str, routines: Mapping[str, list[Symbol]]) -> bool:
    if callee in routines:
        return any(dummy.form in ("ASSUMED_SHAPE", "ASSUMED_RANK") for dummy in routines[callee])
    return callee not in caller.symbols or bool(caller.symbols[callee].arguments)


def _end_of_bounds(view: View, unit: Unit, name: str) -> list[Spot]:
    return [
        statement.spots[last.stop]
        for statement in view.statements_of(unit)
        if statement.is_declaration
        for bounds in map(statement.items_after, statement.uses(name.upper()))
        for last in bounds[-1:]
        if statement.text[last.start : last.stop] == "1"
    ][:1]
