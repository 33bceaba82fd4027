"""The list of a READ or a WRITE, and the control of any loop."""

import itertools
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..context.findings import NO_TRIPS, Sign
from ..context.library import WORD
from ..context.scope import Scope
from ..context.syntax import NAME, UnreadError, constant, is_group, split
from .expressions import operand, scalar
from .values import REALS, Value, as_number, as_words

_CONTROL = re.compile(rf"({NAME})=(.*)")
_COMPLEX_CONSTANT = re.compile(r"\([-+]?[0-9.]+(E[-+]?[0-9]+)?,[-+]?[0-9.]+(E[-+]?[0-9]+)?\)")


class Control(NamedTuple):
    variable: str
    limits: list[str]

    def __str__(self) -> str:
        return f"{self.variable}={','.join(self.limits)}"


class Loop(NamedTuple):
    items: "list[Value | Loop]"
    control: Control


def control_of(scope: Scope, text: str) -> Control:
    """Such as I=1,N. On the CDC a loop was tested at its end."""
    found = _CONTROL.fullmatch(text)
    values = [scalar(scope, limit) for limit in split(found[2])] if found else []
    if not found or len(values) not in (2, 3):
        raise UnreadError
    limits = [as_number(scope, value, "INTEGER") for value in values]
    first, last, step = (constant(limit, scope.symbols.constants) for limit in [*limits, "1"][:3])
    is_sure = first is not None and last is not None and (last - first) * (step or 1) >= 0
    has_reals = any(value.type in REALS for value in values)
    if not is_sure and scope.takes_cdc_meaning(NO_TRIPS):
        extreme = "MIN" if step and step < 0 else "MAX"
        if has_reals:
            limits[1] = f"D{extreme}1(DBLE({limits[0]}),DBLE({limits[1]}))"
        elif step:
            limits[1] = f"{extreme}0({limits[0]},{limits[1]})"
        else:
            limits[1] = f"CDC_LAST({','.join(limits)})"
    return Control(found[1], limits)


def items_of(scope: Scope, text: str) -> list[Value | Loop]:
    """Without the brackets that only group them."""
    return list(_items(scope, split(text)))


def _items(scope: Scope, texts: Sequence[str]) -> Iterator[Value | Loop]:
    for text in filter(None, texts):
        if not is_group(text) or _COMPLEX_CONSTANT.fullmatch(text):
            yield operand(scope, text)
            continue
        parts = split(text[1:-1])
        at = next((k for k, part in enumerate(parts) if _CONTROL.fullmatch(part)), 0)
        if at:
            control = control_of(scope, ",".join(parts[at:]))
            yield Loop(list(_items(scope, parts[:at])), control)
        else:
            scope.see("brackets round the items of a list", Sign.WEAK)
            yield from _items(scope, parts)


def values_in(items: Sequence[Value | Loop]) -> Iterator[Value]:
    for item in items:
        yield from values_in(item.items) if isinstance(item, Loop) else [item]


def elements_in(scope: Scope, items: Sequence[Value | Loop]) -> Iterator[Value]:
    """One for each field that the list takes. Raises UnreadError where their count is not known."""
    for item in items:
        if isinstance(item, Value):
            yield item
            size = scope.symbols.size(item.text) if item.is_array else 1
            yield from itertools.repeat(item, size * (1 + (item.type == "COMPLEX")) - 1)
            continue
        yield from elements_in(scope, item.items)
        first, last, *step = (constant(k, scope.symbols.constants) for k in item.control.limits)
        if first is None or last is None or step:
            raise UnreadError
        for _ in range(first, last) if item.items else ():
            yield from elements_in(scope, item.items)


def as_list(scope: Scope, items: Sequence[Value | Loop], takes_words: bool) -> str:
    """For gfortran's own statement. Text is written as words if it `takes_words`."""
    return ",".join(
        f"({as_list(scope, item.items, takes_words)},{item.control})"
        if isinstance(item, Loop)
        else _item(scope, item, takes_words)
        for item in items
    )


def as_calls(scope: Scope, items: Sequence[Value | Loop], routine: str) -> Iterator[str]:
    for item in items:
        if isinstance(item, Loop):
            yield from (f"DO {item.control}", *as_calls(scope, item.items, routine), "END DO")
        else:
            yield f"CALL {routine}({_item(scope, item, takes_words=True)})"


def _item(scope: Scope, value: Value, takes_words: bool) -> str:
    if value.type == WORD and not takes_words:
        return as_number(scope, value, "INTEGER")
    if not (takes_words and value.literal):
        return value.text
    return value.text if value.literal.mark == "'" else as_words(value)
