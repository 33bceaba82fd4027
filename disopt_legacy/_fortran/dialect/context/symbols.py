"""What the declarations of a program unit say of its names."""

import contextlib
import math
import re
import string
from collections.abc import Iterator

from .syntax import NAME, UnreadError, bracketed, constant, reference, split

_TYPE = re.compile(
    r"(DOUBLEPRECISION|DOUBLECOMPLEX|REAL|INTEGER|LOGICAL|COMPLEX|CHARACTER|BYTE|TYPE|CLASS)"
    r"(?:\*\d+|\*?\([^()]*\)(?=[A-Z,:(]))?"
)
_TYPES = {"DOUBLEPRECISION": "DOUBLE", "DOUBLECOMPLEX": "COMPLEX", "BYTE": "INTEGER"}
_TYPES |= {"TYPE": "", "CLASS": ""}
_HEADING = re.compile(rf"(.*?)(?:SUBROUTINE|FUNCTION|ENTRY)({NAME})(?:\*\d+)?(.*)")


class Symbols:
    def __init__(self, host: "Symbols | None") -> None:
        self.name = ""
        self.dummies: list[str] = []
        self.types: dict[str, str] = dict(host.types) if host else {}
        self.bounds: dict[str, list[str]] = dict(host.bounds) if host else {}
        self.constants: dict[str, int] = dict(host.constants) if host else {}
        self.commons: dict[str, list[str]] = {}
        self.equivalences: list[list[str]] = []
        self.sized: set[str] = set()  # as by INTEGER*8
        self.externals: set[str] = set()
        self.namelists: set[str] = set()
        self.functions: dict[str, list[str]] = {}  # the dummies of each statement function
        self.uses_modules: bool = bool(host and host.uses_modules)
        usual = {c: "INTEGER" if c in "IJKLMN" else "REAL" for c in string.ascii_uppercase}
        self._implicit: dict[str, str] = dict(host._implicit) if host else usual

    def type_of(self, name: str) -> str:
        """Empty if it is not known."""
        implicit = "" if self.uses_modules else self._implicit.get(name[:1], "")
        return self.types.get(name, implicit)

    def ranges(self, name: str) -> list[range]:
        """Raises UnreadError unless its bounds are constants."""
        ranges = []
        for bound in self.bounds.get(name, ()):
            low, high = (constant(end, self.constants) for end in _ends(bound))
            if low is None or high is None or high < low:
                raise UnreadError
            ranges.append(range(low, high + 1))
        return ranges

    def size(self, name: str) -> int:
        return math.prod(map(len, self.ranges(name)))

    def first_subscripts(self, name: str) -> list[str]:
        return [_ends(bound)[0] or "1" for bound in self.bounds.get(name, ())]

    def read(self, kind: str, text: str) -> None:
        with contextlib.suppress(UnreadError):
            self._read(kind, text, text[len(kind) :])

    def _read(self, kind: str, text: str, body: str) -> None:
        if kind in ("SUBROUTINE", "FUNCTION", "ENTRY") and (found := _HEADING.match(text)):
            self.name = self.name or found[2]
            self.dummies += [name for name in reference(found[2] + found[3])[1] if name]
            if typed := _TYPE.search(found[1]):
                self.types[found[2]] = _TYPES.get(typed[1], typed[1])
        elif kind == "DECLARATION" and (found := _TYPE.match(text)):
            attributes, _, names = text[found.end() :].rpartition("::")
            shape = next((a for a in split(attributes) if a.startswith("DIMENSION(")), "")
            for item in split("".join(split(names, "/")[::2]).lstrip(",")):
                name = self._declare(item, reference(shape)[1] if shape else [])
                self.types[name] = _TYPES.get(found[1], found[1])
                self.sized.update([name] * (found[0] != found[1]))
        elif kind == "DIMENSION":
            for item in filter(None, split(body)):
                self._declare(item, [])
        elif kind == "COMMON":
            for block, items in groups_of(body):
                self.commons.setdefault(block, []).extend(self._declare(i, []) for i in items)
        elif kind == "IMPLICIT":
            self._read_implicit(body)
        elif kind == "PARAMETER":
            for name, _, formula in (item.partition("=") for item in split(bracketed(body)[0])):
                if (value := constant(formula, self.constants)) is not None:
                    self.constants[name] = value
        elif kind == "EQUIVALENCE":
            self.equivalences += map(split, equivalence_groups(body))
        elif kind == "EXTERNAL":
            self.externals.update(split(body))
        elif kind == "NAMELIST":
            self.namelists.update(name for name, _ in groups_of(body))
        self.uses_modules |= kind in ("USE", "INCLUDE")

    def _declare(self, declarator: str, shape: list[str]) -> str:
        name, bounds = reference(declarator)
        if bounds or shape:
            self.bounds.setdefault(name, bounds or shape)
        return name

    def _read_implicit(self, body: str) -> None:
        for item in split(body):
            typed, letters = _TYPE.match(item), re.search(r"\(([A-Z,-]+)\)$", item)
            for span in filter(None, letters[1].split(",")) if typed and letters else ():
                for code in range(ord(span[0]), ord(span[-1]) + 1):
                    self._implicit[chr(code)] = _TYPES.get(typed[1], typed[1])  # type: ignore[index]


def _ends(bound: str) -> list[str]:
    return ["1", *(split(bound, ":") or [""])][-2:]


def groups_of(body: str) -> Iterator[tuple[str, list[str]]]:
    """The blocks of a COMMON or a NAMELIST, each with its items."""
    parts = split("//" * (not body.startswith("/")) + body, "/")[1:]
    for name, items in zip(parts[::2], parts[1::2], strict=False):
        yield name, list(filter(None, split(items)))


def equivalence_groups(body: str) -> Iterator[str]:
    """The commas between them could be left out."""
    for group in filter(None, split(body.replace(")(", "),(") if ":" not in body else body)):
        yield bracketed(group)[0]


def declared(kind: str) -> str:
    """A type, as a declaration spells it."""
    return "DOUBLE PRECISION" if kind == "DOUBLE" else kind
