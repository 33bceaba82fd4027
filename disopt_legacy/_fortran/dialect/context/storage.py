"""Counts the words of arrays and COMMON blocks, as the CDC laid them out."""

import contextlib
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from .symbols import Symbols
from .syntax import UnreadError, constant, reference


class Run(NamedTuple):
    """Elements of one variable that follow one another."""

    name: str
    offset: int
    length: int


class Place(NamedTuple):
    block: str
    word: int


def words_in(symbols: Symbols, name: str) -> int:
    """Of one element. Here a DOUBLE has one too."""
    kind = symbols.type_of(name)
    if kind in ("CHARACTER", ""):
        raise UnreadError
    return 2 if kind == "COMPLEX" else 1


def offset_of(symbols: Symbols, element: str, known: Mapping[str, int]) -> tuple[str, int]:
    """Subscripts may be missing at the end, and the first may then run on through the array."""
    name, subscripts = reference(element)
    ranges, offset, stride = symbols.ranges(name), 0, 1
    if len(subscripts) > len(ranges) or (subscripts and not element.endswith(")")):
        raise UnreadError
    for subscript, bounds in zip(subscripts, ranges, strict=False):
        if (value := constant(subscript, known)) is None:
            raise UnreadError
        offset, stride = offset + (value - bounds.start) * stride, stride * len(bounds)
    return name, offset


def element_at(symbols: Symbols, name: str, offset: int, length: int = 1) -> str:
    """A section, if it is longer than 1. It must not run past the end of its column."""
    ranges, subscripts = symbols.ranges(name), []
    for bounds in ranges[:-1]:
        offset, own = divmod(offset, len(bounds))
        subscripts.append(bounds.start + own)
    subscripts += [bounds.start + offset for bounds in ranges[-1:]]
    texts = list(map(str, subscripts))
    texts[:1] = [f"{subscripts[0]}:{subscripts[0] + length - 1}"] if length > 1 else texts[:1]
    return f"{name}({','.join(texts)})" if texts else name


def sections_of(symbols: Symbols, run: Run) -> Iterator[str]:
    name, offset, length = run
    if (offset, length) == (0, symbols.size(name)):
        yield name
        return
    column = len(symbols.ranges(name)[0]) if len(symbols.bounds.get(name, ())) > 1 else 0
    while length:
        part = min(length, column - offset % column) if column else length
        yield element_at(symbols, name, offset, part)
        offset, length = offset + part, length - part


def places_in_common(symbols: Symbols) -> dict[str, Place]:
    """Of each variable that is in a block, or is equivalenced to one that is."""
    places = {}
    for block, names in symbols.commons.items():
        word = 0
        with contextlib.suppress(UnreadError):
            for name in names:
                size = symbols.size(name) * words_in(symbols, name)
                places[name], word = Place(block, word), word + size
    groups = []
    for items in symbols.equivalences if places else ():
        with contextlib.suppress(UnreadError):
            elements = [offset_of(symbols, item, symbols.constants) for item in items]
            groups.append({name: k * words_in(symbols, name) for name, k in elements})
    while joined := [group for group in groups if not places.keys().isdisjoint(group)]:
        groups = [group for group in groups if places.keys().isdisjoint(group)]
        for group in joined:
            anchor = next(name for name in group if name in places)
            block, word = places[anchor].block, places[anchor].word + group[anchor]
            places |= {n: Place(block, word - k) for n, k in group.items() if n not in places}
    return places
