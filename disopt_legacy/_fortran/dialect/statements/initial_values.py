"""Translates DATA. Each value must meet its variable, since that says what text becomes."""

import itertools
import re
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple, TypeVar

from ...source.lexer import Literal
from ..context.findings import Sign
from ..context.library import WORD
from ..context.scope import Scope
from ..context.storage import Run, offset_of, sections_of
from ..context.syntax import NAME, UnreadError, bracketed, constant, is_group, reference, split
from ..context.words import LETTERS, as_cdc_number, as_integer, as_real, packed
from .expressions import scalar
from .values import REALS, Value

_REPEATED = re.compile(rf"([0-9]+|{NAME})\*(.*)|([0-9]+)(\(.*\))")
_MOST_ITEMS = 200_000  # that one statement may be spelled out to
_BLANK_WORD = packed(Literal("", "H"))[0]
_LETTERS = "LETTERS"  # the type of one word of text

_Item = TypeVar("_Item")


class Given(NamedTuple):
    """Elements that all get one value."""

    run: Run
    value: str


def groups_of_data(body: str) -> list[tuple[str, str]]:
    """Each list of variables, and its values. They may also be written (A=1.,2.)."""
    parts = split(body, "/")
    if len(parts) > 1 and len(parts) % 2 and not parts[-1].strip(","):
        return [
            (names.strip(","), values)
            for names, values in zip(parts[::2], parts[1::2], strict=False)
        ]
    groups = [split(bracketed(group)[0], "=") for group in split(body)]
    if not groups or any(len(group) != 2 for group in groups):
        raise UnreadError
    return [(names, values) for names, values in groups]


def given_by(scope: Scope, names: str, values: str) -> tuple[list[Given], bool]:
    """Also whether every variable got a value, and is written as it is today."""
    symbols = scope.symbols
    is_regular: set[bool] = set()
    runs = deque(_limited(_runs(scope, split(names), symbols.constants, is_regular)))
    has_complex = any(symbols.type_of(name) == "COMPLEX" for name in {run.name for run in runs})
    waiting = deque(_limited(_values(scope, split(values), has_complex)))
    given: list[Given] = []
    is_extended = False
    while waiting and len(given) < _MOST_ITEMS:
        if not runs:
            # Values that are left over go on through the last array.
            name, offset, length = given[-1].run if given else Run("", 0, 1)
            if not (room := symbols.size(name) - offset - length) > 0:
                break
            runs.append(Run(name, offset + length, room))
            is_extended = True
        (count, value), run = waiting.popleft(), runs.popleft()
        kind = symbols.type_of(run.name)
        if value.literal and kind != "CHARACTER":
            waiting.extendleft(reversed(_words_of(scope, value.literal, count, kind)))
            runs.appendleft(run)
            continue
        taken = min(count, run.length)
        given.append(Given(run._replace(length=taken), _constant(scope, value, kind)))
        waiting.extendleft([(count - taken, value)] * (count > taken))
        runs.extendleft(
            [Run(run.name, run.offset + taken, run.length - taken)] * (run.length > taken)
        )
    if len(given) >= _MOST_ITEMS:
        raise UnreadError
    if any(value.type == _LETTERS and value.bits != _BLANK_WORD for _, value in waiting):
        scope.refuse("this DATA has more text than its variables hold")
    if runs or waiting or is_extended or False in is_regular:
        scope.see("DATA whose values and variables do not match", Sign.WEAK)
    return given, not (runs or is_extended or False in is_regular)


def listed_values(given: Sequence[Given]) -> str:
    counts = (
        (sum(one.run.length for one in same), value)
        for value, same in itertools.groupby(given, lambda one: one.value)
    )
    return ",".join(f"{count}*{value}" if count > 1 else value for count, value in counts)


def listed_variables(scope: Scope, given: Sequence[Given]) -> str:
    runs: list[Run] = []
    for run, _ in given:
        last = runs[-1] if runs else Run("", 0, 0)
        if (last.name, last.offset + last.length) == run[:2]:
            runs[-1] = last._replace(length=last.length + run.length)
        else:
            runs.append(run)
    return ",".join(text for run in runs for text in sections_of(scope.symbols, run))


def _limited(items: Iterator[_Item]) -> list[_Item]:
    found = list(itertools.islice(items, _MOST_ITEMS))
    if len(found) == _MOST_ITEMS:
        raise UnreadError
    return found


def _runs(
    scope: Scope, items: Sequence[str], known: Mapping[str, int], is_regular: set[bool]
) -> Iterator[Run]:
    symbols = scope.symbols
    for item in filter(None, items):
        if is_group(item):
            parts = split(item[1:-1])
            at = next((k for k, part in enumerate(parts) if "=" in part and not is_group(part)), 0)
            index, _, start = parts[at].partition("=") if at else ("", "", "")
            limits = [constant(limit, known) for limit in [start, *parts[at + 1 :], "1"][:3]]
            first, last, step = (limit or 0 for limit in [*limits, 0][:3])
            trips = range(first, last + (1 if step > 0 else -1), step or 1)
            if not (at and step and 0 < len(trips) < _MOST_ITEMS) or None in limits:
                raise UnreadError
            for value in trips:
                yield from _runs(scope, parts[:at], {**known, index: value}, is_regular)
        elif "(" not in item:
            yield Run(reference(item)[0], 0, symbols.size(item))
        else:
            name, offset = offset_of(symbols, item, known)
            if not 0 <= offset < symbols.size(name):
                raise UnreadError
            is_regular.add(item.count(",") + 1 == len(symbols.bounds.get(name, ())))
            yield Run(name, offset, 1)


def _values(scope: Scope, items: Sequence[str], has_complex: bool) -> Iterator[tuple[int, Value]]:
    """Each with its number of repeats."""
    for item in items:
        found = _REPEATED.fullmatch(item)
        count = constant(found[1] or found[3], scope.symbols.constants) if found else 1
        text = (found[2] or found[4] or "") if found else item
        if not count or count < 0:
            raise UnreadError
        inner = split(text[1:-1]) if is_group(text) else []
        if inner and not (has_complex and len(inner) == 2 and not is_group(inner[0])):
            scope.see("a list of values in brackets")
            for _ in range(count):
                yield from _values(scope, inner, has_complex)
        else:
            yield count, scalar(scope, text)


def _words_of(scope: Scope, literal: Literal, count: int, kind: str) -> list[tuple[int, Value]]:
    scope.see_text(literal, Sign.SILENT if len(literal.text) > 8 else Sign.WEAK)
    if kind not in ("INTEGER", *REALS) or (kind == "DOUBLE" and len(literal.text) > LETTERS):
        scope.refuse(f"this text does not fit a {kind} variable. Make that INTEGER or REAL")
    words = [Value("", _LETTERS, bits=bits) for bits in packed(literal)]
    if len(words) > 1 and count * len(words) > _MOST_ITEMS:
        raise UnreadError
    return [(count, words[0])] if len(words) == 1 else [(1, word) for word in words] * count


def _constant(scope: Scope, value: Value, kind: str) -> str:
    if value.type not in (WORD, _LETTERS) or value.bits is None:
        return value.text
    if kind == "INTEGER":
        return as_integer(value.bits)
    number = (value.type == WORD and as_cdc_number(value.bits)) or as_real(value.bits)
    if kind not in REALS or not number:
        scope.refuse(f"a {kind} variable cannot hold this word. Make it INTEGER")
    return number
