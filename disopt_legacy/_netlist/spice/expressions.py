"""Expressions as data, and the one reader of them, for cards and measures alike."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import NamedTuple, NoReturn

from .messages import InputError
from .numbers import MINUS_SIGNS, read_number

# From the loosest binding to the tightest. Signs and powers bind tighter still.
_LEVELS = ("|| |", "&& &", "<= >= == != <> < > =", "+ -", "* / %")
_OPERATOR = r"\*\*|&&|\|\||[<>=!]=|<>|[-+*/^<>%?:&|]"
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?(?:[\w.]|[^\x00-\x7f\s])*"
NAME = r"[^\W\d][\w.$#§]*"
# Makers' models have these where lines were once joined, as in Eg=.69+ n=1.
STRAY_PLUS = r"\+(?=[\s)]|\Z|[a-zA-Z]\w*\s*=)"
_ENDS_A_WORD = re.compile(rf"[\s>]|{STRAY_PLUS}")
_BRACKETS = {"(": ")", "{": "}", "'": "'"}
_DEEPEST_NESTING = 100


class Number(NamedTuple):
    value: float
    text: str


class Name(NamedTuple):
    text: str


class Probe(NamedTuple):
    """Such as v(a, b) or i(V1). The function of @q1[gm] is @."""

    function: str
    names: tuple[str, ...]


class Call(NamedTuple):
    """Brackets have no function, and that of x[0] is [."""

    function: str
    arguments: tuple["Expression", ...]


class Random(NamedTuple):
    """A random function. Only its nominal value is ever simulated."""

    nominal: "Expression"
    share: "Expression | None"  # the tolerance of mc() or wc()


Operand = Number | Name | Probe | Call | Random


@dataclass(frozen=True)
class Expression:
    """Operands and operators in the order in which they stand, and its span in their text."""

    parts: tuple[Operand | str, ...]
    start: int = 0
    end: int = 0

    @property
    def sole(self) -> Operand | None:
        """Its one operand, out of any brackets."""
        match self.parts:
            case [Call("", [inner])]:
                return inner.sole
            case [only] if not isinstance(only, str):
                return only
        return None

    @property
    def number(self) -> float | None:
        """If it is a plain one."""
        match self.parts:
            case [Call("", [inner])]:
                return inner.number
            case [Number(value)] | ["+", Number(value)]:
                return value
            case ["-", Number(value)]:
                return -value
        return None

    def operands(self) -> Iterator[Operand]:
        """At every depth."""
        for part in self.parts:
            if not isinstance(part, str):
                yield part
            if isinstance(part, Call | Random):
                for inner in part.arguments if isinstance(part, Call) else filter(None, part):
                    yield from inner.operands()

    def split(self) -> tuple[str, list["Expression"]]:
        """The operator that is applied last, and its operands. Empty if there is no operator."""
        parts = self.parts
        signs = {k: part for k, part in enumerate(parts) if isinstance(part, str)}
        binary = {k: sign for k, sign in signs.items() if k and k - 1 not in signs}
        cuts, depth = list[int](), 0
        for k, sign in binary.items():
            cuts += [k] * ((sign, depth) in (("?", 0), (":", 1)) and len(cuts) < 2)
            depth += (sign == "?") - (sign == ":")
        for level in _LEVELS:
            cuts = cuts or [k for k, sign in binary.items() if sign in level.split()][-1:]
        cuts = cuts or list(signs)[:1]
        ends = zip([-1, *cuts], [*cuts, len(parts)], strict=True)
        pieces = [Expression(parts[low + 1 : high]) for low, high in ends if low + 1 < high]
        return signs[cuts[0]] if cuts else "", pieces


def constant(value: float) -> Expression:
    return Expression((Number(value, ""),))


class Scanner:
    """Takes expressions and keywords from the front of a text."""

    def __init__(
        self, text: str, place: str, probes: str = "[vi]", random: Collection[str] = ()
    ) -> None:
        """`probes` matches the functions whose arguments are names of nodes or elements."""
        self.text, self.place = text.translate(MINUS_SIGNS), place
        self._probe, self._random = rf"({probes})\s*\(((?:[^()]|\([^()]*\))*)\)", random
        self.position = self.end = 0  # of the next word, and of the last one's end
        self.take("")

    def fail(self, wanted: str, cure: str = "") -> NoReturn:
        rest = self.text[self.position :]
        where = f"at '{rest[:30]}'" if rest else "at its end"
        raise InputError(self.place, f"'{self.text.strip()[:80]}' needs {wanted} {where}.{cure}")

    def take(self, pattern: str) -> re.Match[str] | None:
        if match := re.compile(rf"(?:{pattern})(?P<_>\s*)", re.I).match(self.text, self.position):
            self.end, self.position = match.start("_"), match.end()
        return match

    def need(self, pattern: str, wanted: str) -> re.Match[str]:
        return self.take(pattern) or self.fail(wanted)

    def keyword(self, *words: str) -> str:
        """Takes one of the words, with any equals sign after it."""
        match = self.take(rf"({'|'.join(words)})\b(?:\s*=)?")
        return match[1].lower() if match else ""

    def finish(self) -> None:
        self.need(r"\Z", "an operator, a keyword or nothing more")

    def expression(self, depth: int = 0, is_word: bool = False) -> Expression:
        """If it `is_word`, a space outside brackets ends it. In brackets, = compares."""
        if depth > _DEEPEST_NESTING:
            raise InputError(
                self.place, f"brackets nest over {_DEEPEST_NESTING} deep, which is the limit."
            )
        start, parts = self.position, list[Operand | str]()
        while True:
            while sign := self.take("([-+!~])"):
                parts.append(sign[1])
            parts.append(self._operand(depth + 1))
            if self.end == self.position and self.take(r"\["):
                index = self._closed(depth + 1, "]")
                parts[-1] = Call("[", (Expression((parts[-1],)), index))
            if is_word and _ENDS_A_WORD.match(self.text, self.end):
                break
            if not (operator := self.take(f"({_OPERATOR}{'|=' * bool(depth)})")):
                break
            parts.append(operator[1])
        if parts.count("?") != parts.count(":"):
            self.fail("a colon for each question mark")
        return Expression(tuple(parts), start, self.end)

    def _closed(self, depth: int, bracket: str) -> Expression:
        inner = self.expression(depth)
        self.need(re.escape(bracket), bracket)
        return inner

    def _operand(self, depth: int) -> Operand:
        if bracket := self.take("([({'])"):
            return Call("", (self._closed(depth, _BRACKETS[bracket[1]]),))
        if number := self.take(f"({_NUMBER})"):
            if (value := read_number(number[1])) is None:
                cure = "Write it like 4.7k or 100n. For micro, write u."
                raise InputError(self.place, f"cannot read the number {number[1]}. {cure}")
            return Number(value, number[1])
        if probe := self.take(self._probe):
            return Probe(probe[1].lower(), tuple(re.findall(r'[^\s,"]+', probe[2])) or ("",))
        if device := self.take(r"@([^\s\[\]]+)\[(\w+)\]"):
            return Probe("@", (device[1], device[2].lower()))
        if call := self.take(rf"({NAME})\s*(\(|(?<!\s)\{{)"):  # PSpice takes LIMIT{x, 0, 1} too.
            arguments = [] if self.take(r"(?=\))") else [self.expression(depth)]
            while self.take(","):
                arguments.append(self.expression(depth))
            self.need(re.escape(_BRACKETS[call[2]]), _BRACKETS[call[2]])
            function = call[1].lower()
            if function not in self._random:
                return Call(function, tuple(arguments))
            if len(arguments) < 2:  # LTspice's gauss(x) and flat(x) are deviations from 0.
                return Random(constant(0), None)
            return Random(arguments[0], arguments[1] if function in ("mc", "wc") else None)
        if name := self.take(rf"(?:\$&)?({NAME})"):
            return Name(name[1])
        self.fail("a number, a name or v(node)", " Correct the expression.")
