"""What the routines of a job do to one another through COMMON."""

import contextlib
import itertools
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..context.findings import Sign
from ..context.scope import Job, Scope
from ..context.storage import Place, Run, places_in_common, words_in
from ..context.symbols import declared
from ..context.syntax import NAME, UnreadError
from .initial_values import Given, groups_of_data, listed_values

_MOST_WORDS = 10**7  # far more than any CDC had
_FREE = re.compile(b"\0+")


class _Word(NamedTuple):
    """Words of a block that get one value."""

    block: str
    words: range
    type: str
    value: str


def block_name(job: Job, block: str) -> str:
    """Today a block cannot be numbered, nor have the name of a routine."""
    return f"CDC__{block}" if block[:1].isdecimal() or block in job.routines else block


class SharedData:
    """Where several routines have DATA for one block, gfortran keeps only the last one's. So all
    of it is moved to a BLOCK DATA, in which the block is a row of words."""

    def __init__(self, scopes: Sequence[Scope]) -> None:
        self._places = {scope: places_in_common(scope.symbols) for scope in scopes}
        _separate_overlays(self._places)
        self._lengths: dict[str, int] = {}
        for scope, places in self._places.items():
            for name, (block, word) in places.items():
                end = word + scope.symbols.size(name) * words_in(scope.symbols, name)
                self._lengths[block] = max(self._lengths.get(block, 0), end)
        givers = _givers(self._places)
        self._shared = {
            block
            for block, found in givers.items()
            if len(found) > 1 and self._lengths[block] <= _MOST_WORDS
        }
        self._given: list[_Word] = []

    def take(self, scope: Scope, given: Sequence[Given]) -> list[Given]:
        """Returns what is not for such a block."""
        places, left = self._places[scope], []
        for run, value in given:
            block, word = places.get(run.name, Place("?", 0))
            if block not in self._shared:
                left.append(Given(run, value))
                continue
            scope.see("DATA for one COMMON block in several routines", Sign.SILENT)
            size = words_in(scope.symbols, run.name)
            start = word + run.offset * size
            words = range(start, start + run.length * size, size)
            self._given.append(_Word(block, words, scope.symbols.type_of(run.name), value))
        return left

    def block_data(self, job: Job) -> list[str]:
        """The loader let later values replace earlier ones."""
        taken = {block: bytearray(self._lengths[block]) for block in self._shared}
        kept: list[_Word] = []
        for one in reversed(self._given):
            words = one.words
            free = _FREE.finditer(taken[one.block], words.start, words.stop)
            kept += [one._replace(words=range(*gap.span(), words.step)) for gap in free]
            taken[one.block][words.start : words.stop] = b"x" * (len(words) * words.step)
        rows: list[list[_Word]] = []
        for one in sorted(kept, key=lambda one: (one.block, one.words.start)):
            last = rows[-1][-1] if rows else one
            if (last.block, last.type, last.words.stop) != (one.block, one.type, one.words.start):
                rows.append([])
            rows[-1].append(one)
        return ["BLOCK DATA CDC_SHARED_DATA", *self._statements(job, rows), "END"] * bool(rows)

    def _statements(self, job: Job, rows: Sequence[Sequence[_Word]]) -> Iterator[str]:
        for block in sorted({row[0].block for row in rows}):
            yield f"COMMON /{block_name(job, block)}/ WORDS_{block}({self._lengths[block]})"
        for k, row in enumerate(rows, 1):
            yield f"{declared(row[0].type)} PART{k}({sum(len(one.words) for one in row)})"
            yield f"EQUIVALENCE (PART{k},WORDS_{row[0].block}({row[0].words.start + 1}))"
        for k, row in enumerate(rows, 1):
            given = [Given(Run("", 0, len(one.words)), one.value) for one in row]
            yield f"DATA PART{k}/{listed_values(given)}/"

    def refuse_misplaced_doubles(self) -> None:
        """A DOUBLE had two words, so a block that other routines lay out otherwise would shift."""
        first: dict[str, tuple[int, set[int]]] = {}
        for scope, places in self._places.items():
            symbols = scope.symbols
            for block, names in symbols.commons.items():
                sizes = [(n, symbols.size(n)) for n in names if n in places]
                spans = ((places[n].word, k) for n, k in sizes if symbols.type_of(n) == "DOUBLE")
                ends = _ends(spans)
                length = sum(size * words_in(symbols, name) for name, size in sizes)
                other_length, others = first.setdefault(block, (length, ends))
                if any(end < min(length, other_length) for end in ends ^ others):
                    place = next(s.place for s in scope.statements if s.kind == "COMMON")
                    scope.job.findings.refuse(
                        place,
                        f"/{block}/ has its DOUBLE variables in other places elsewhere. "
                        "They take one word now, not two, so declare the block alike everywhere",
                    )
                elif length > other_length:
                    first[block] = length, ends


def _givers(all_places: dict[Scope, dict[str, Place]]) -> dict[str, set[Scope]]:
    """The units that have DATA for each block."""
    givers: dict[str, set[Scope]] = {}
    for scope, places in all_places.items():
        for name in places.keys() & _names_given(scope):
            givers.setdefault(places[name].block, set()).add(scope)
    return givers


def _separate_overlays(all_places: dict[Scope, dict[str, Place]]) -> None:
    """An overlay had its own copy of a named block that none above it declared. That shows if
    several give it DATA."""
    givers = _givers(all_places) if any(scope.overlay for scope in all_places) else {}
    parted = {block for block, found in givers.items() if len({s.overlay for s in found}) > 1}
    declaring = {(b, s.overlay) for s in all_places for b in parted & s.symbols.commons.keys()}
    for scope, places in all_places.items():
        for block in (parted - {""}) & scope.symbols.commons.keys() if scope.overlay else ():
            above = [(0, 0), (scope.overlay[0], 0), scope.overlay] if scope.overlay else []
            owner = next(overlay for overlay in above if (block, overlay) in declaring)
            scope.blocks[block] = "{}_{}_{}".format(block, *owner) if any(owner) else block
        places.update({n: Place(scope.blocks.get(b, b), word) for n, (b, word) in places.items()})


def _ends(spans: Iterator[tuple[int, int]]) -> set[int]:
    """The words at which DOUBLEs begin or cease."""
    ends: set[int] = set()
    for word in itertools.chain.from_iterable((start, start + length) for start, length in spans):
        ends ^= {word}
    return ends


def _names_given(scope: Scope) -> set[str]:
    names: set[str] = set()
    for statement in (s for s in scope.statements if s.kind == "DATA"):
        with contextlib.suppress(UnreadError):
            for listed, _ in groups_of_data(statement.text.removeprefix("DATA")):
                names.update(re.findall(NAME, listed))
    return names
