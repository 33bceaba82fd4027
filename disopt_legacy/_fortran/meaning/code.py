"""Reads the executable statements of gfortran's parse tree, such as `ASSIGN s:f (* 2 s:x(1))`.

There a variable has its routine's name before it, constants are folded, and operators come first.
"""

import itertools
import re
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

_VARIABLE = re.compile(r"(?<![\w$])([\w$]+):([a-z][\w$]*)")
_WHOLE_ARRAY = re.compile(r"[\w$.]+:([\w$]+)\(FULL\)")
_FIRST_VARIABLE = re.compile(r"[\w$.]+:([\w$]+)")
# An intrinsic's name starts with an underscore.
_CALL = re.compile(r"^CALL ([a-z][\w$]*) \(|(?<![\w$.])([a-z][\w$]*)\[\[?\(")
_FUNCTION = re.compile(r"([\w$]+)\[")
_TEXT = re.compile(r"\d+H.*?\{[\da-f,]+\}|(?:'[^']*')+")
_NUMBER = re.compile(r"(-?[\d.]+(?:e[-+]?\d+)?)(?:_\d+)?")
_INTEGER = re.compile(r"(?<![\w.])\d+(?![\d.])")
_PLAIN_REAL = re.compile(r"(?<![\w.])\d+\.\d+(?:e[-+]?\d+)?(?![\w-])")
_MAKES_PLAIN_REAL = re.compile(r"_gfortran_(float|sngl|am..0)\[|__(real|cmplx\d)_4_")
_HAS_ITS_OWN_KIND = re.compile(
    r"(__(dble|n?int|(real|cmplx\d)_8)_\w+|__convert_[rc]4_[rc]8|_gfortran_ifix)\["
)
_BIT_FUNCTION = re.compile(r"__(iand|ior|ieor|not|ishft|ibits|ibset|ibclr|btest|[lr]?shift)")
_FILLING_INTRINSIC = re.compile(r"CALL _(?!\w*(flush|srand|sleep|exit|perror))")
_SPECIFIER = re.compile(r" ([A-Z]+)=((?:'[^']*'|[^ ']| (?![A-Z]+=))*)")
_BRACKET = re.compile("[()]")
_EQUALITY = re.compile(r"\((?:==|/=) (.*)")
_BYTES = re.compile(r"\{([\da-f,]+)\}")


class Expression:
    def __init__(self, text: str = "") -> None:
        self._text = text

    def __bool__(self) -> bool:
        return bool(self._text)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Expression) and self._text == other._text

    def __hash__(self) -> int:
        return hash(self._text)

    @cached_property
    def names(self) -> list[str]:
        """Of its variables, in order."""
        return [name for _, name in self.mentions]

    @property
    def mentions(self) -> list[tuple[str, str]]:
        """For each variable, the name of the unit that declares or USEs it, and its own."""
        return _VARIABLE.findall(self._text)

    @property
    def variable(self) -> str:
        """Its name, if it is a variable, a part of one, or a procedure that is passed."""
        found = _FIRST_VARIABLE.match(self._text)
        return found[1] if found else ""

    @property
    def is_whole_array(self) -> bool:
        return bool(_WHOLE_ARRAY.fullmatch(self._text))

    @property
    def whole_arrays(self) -> list[str]:
        return _WHOLE_ARRAY.findall(self._text)

    @property
    def functions(self) -> list[str]:
        return _FUNCTION.findall(self._text)

    @property
    def number(self) -> float | None:
        found = _NUMBER.fullmatch(self._text)
        return float(found[1]) if found else None

    @property
    def text(self) -> str | None:
        """Its letters, if it is a constant in quotes."""
        return self._text[1:-1].replace("''", "'") if self._text.startswith("'") else None

    @property
    def hollerith(self) -> str:
        """All the text that its numbers hold."""
        words = "".join(_BYTES.findall(self._text))
        return bytes.fromhex(words.replace(",", "")).decode("latin-1")

    @property
    def is_all_zero(self) -> bool:
        return not set(self._text) & set("123456789")

    @property
    def integers(self) -> list[int]:
        return list(map(int, _INTEGER.findall(self._text)))

    @property
    def plain_reals(self) -> list[float]:
        """The sizes of its constants of the default kind."""
        return list(map(float, _PLAIN_REAL.findall(self._text)))

    @property
    def makes_plain_real(self) -> bool:
        """Of no variable: by a constant, or by a function such as FLOAT."""
        return bool(self.plain_reals or _MAKES_PLAIN_REAL.search(self._text))

    @property
    def works_on_bits(self) -> bool:
        return bool(_BIT_FUNCTION.search(self._text))

    @property
    def equalities(self) -> list["Expression"]:
        """From its first test of equality on."""
        return list(map(Expression, _EQUALITY.findall(self._text)))

    def is_multiple_of(self, factor: int) -> bool:
        """Whether it is written as a product with that factor."""
        return bool(re.match(rf"\(\* ({factor} |\S+ {factor}\))", self._text))

    def without_conversions(self) -> "Expression":
        """A term such as DBLE(X) has one size, whatever that of X is."""
        text = self._text
        while found := _HAS_ITS_OWN_KIND.search(text):
            rest = text[found.end() :]
            depths = itertools.accumulate((letter == "[") - (letter == "]") for letter in rest)
            end = next((k for k, depth in enumerate(depths) if depth < 0), len(rest))
            text = text[: found.start()] + rest[end + 1 :]
        return Expression(text)


class Call(NamedTuple):
    name: str
    arguments: list[Expression]  # Any text among them is emptied.


class Operation(Expression):
    """One line. Each item of a READ or a WRITE has a TRANSFER of its own, which follows it."""

    def __init__(self, text: str, transfer: "Operation | None") -> None:
        """`transfer` is the last READ or WRITE."""
        super().__init__(text)
        self.verb, _, self._rest = text.partition(" ")
        self.items: list[Expression] = []
        self._sets_first = self.verb in ("ASSIGN", "DO")
        if transfer is not None and self.verb == "TRANSFER":
            transfer.items.append(Expression(self._rest))
            self._sets_first = transfer.verb == "READ"
        elif self.verb == "CALL" and self._rest.startswith("_gfortran_fseek"):
            unit = next(_bracketed(text, text.index("(") + 1))
            self.verb, self.specifiers = "FSEEK", {"UNIT": Expression(unit)}

    @property
    def target(self) -> str:
        """The variable that it assigns, counts with or reads."""
        return "".join(self.names[: self._sets_first])

    @property
    def filled(self) -> list[str]:
        """The variables that a call of an intrinsic, such as RANDOM_NUMBER, may set."""
        if not _FILLING_INTRINSIC.match(self._text):
            return []
        arguments = list(_bracketed(self._text, self._text.index("(") + 1))
        takes_command = "system_sub" in self._text or "execute_command" in self._text
        return Expression(" ".join(arguments[takes_command:])).names

    @property
    def stores_zero(self) -> bool:
        return self.verb == "ASSIGN" and Expression(self._rest.rpartition(" ")[2]).number == 0

    @property
    def sides(self) -> tuple[Expression, Expression]:
        """Those of an assignment to a scalar. Both are empty for anything else."""
        left, _, right = self._rest.partition(" ")
        is_plain = self.verb == "ASSIGN" and "(" not in left
        return Expression(left * is_plain), Expression(right * is_plain)

    @cached_property
    def specifiers(self) -> dict[str, Expression]:
        """Those of an I/O statement, such as UNIT and FMT."""
        return {name: Expression(value) for name, value in _SPECIFIER.findall(self._text)}

    @cached_property
    def calls(self) -> list[Call]:
        if self.verb != "CALL" and "[" not in self._text:
            return []
        line = _TEXT.sub("''", self._text)
        return [
            Call(found[1] or found[2], list(map(Expression, _bracketed(line, found.end()))))
            for found in _CALL.finditer(line)
        ]


def _bracketed(line: str, start: int) -> Iterator[str]:
    """The items of a list such as (a) (b(1)), up to the bracket that closes it."""
    depth = 0
    for bracket in _BRACKET.finditer(line, start):
        depth += 1 if bracket[0] == "(" else -1
        if depth < 0:
            return
        if depth == 1 and bracket[0] == "(":
            start = bracket.end()
        elif depth == 0:
            yield line[start : bracket.start()]
