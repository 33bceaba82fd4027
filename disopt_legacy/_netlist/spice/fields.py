"""A card as data, and the reader of the names and values on it."""

import re
from collections.abc import Collection, Container
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from .cards import Card, Netlist
from .expressions import (
    NAME,
    STRAY_PLUS,
    Call,
    Expression,
    Name,
    Number,
    Operand,
    Probe,
    Random,
    Scanner,
)
from .messages import InputError
from .numbers import KICAD_NAME, key_of

WAVEFORMS = ("sine", "sin", "pulse", "pwl", "exp", "sffm", "am", "trrandom", "trnoise")
_NODE = rf"(?:{KICAD_NAME}|~\{{[^\s{{}}]*\}}|[^\s(),={{}}])+"
_WORD_END = r"(?![^\s),=\]>])"
# These are no functions, though a bracket may follow them.
_KEYWORDS = "|".join((*WAVEFORMS, "dc", "ac", "distof[12]", "table", "tbl", "value"))
_WORD = rf"[\[\]<>=]|(?:{NAME}|±?[\d.]+%|\d+(?:\.\d+){{2,}}){_WORD_END}"


class Word(NamedTuple):
    """A keyword, a name or a mark, where a value could stand."""

    text: str


class Text(NamedTuple):
    """In double quotes."""

    text: str


class Field(NamedTuple):
    """In `name = value`, the text and the span are those of the value. A Call is a waveform."""

    name: str  # as it is written
    value: Expression | Word | Text | Call | Path
    text: str = ""
    start: int = 0
    end: int = 0

    @property
    def key(self) -> str:
        return key_of(self.name)

    @property
    def keyword(self) -> str:
        return self.value.text.lower() if isinstance(self.value, Word) and not self.name else ""

    @property
    def expression(self) -> Expression:
        """Where a value must stand, a word is a parameter."""
        if isinstance(self.value, Expression):
            return self.value
        return Expression((Name(self.text),), self.start, self.end)


def nominal_of(value: Field) -> Expression:
    """All of it, or the first argument of an mc(), with the span in which it stands."""
    random = value.expression.sole
    if isinstance(random, Random) and random.share:
        return random.nominal
    return Expression(value.expression.parts, value.start, value.end)


@dataclass(eq=False)
class Statement:
    card: Card
    kind: str  # an element's letter, or a dot word
    name: str = ""
    nodes: list[str] = field(default_factory=list)
    references: list[str] = field(default_factory=list)  # to a model, a subcircuit or sources
    form: str = ""  # a model's type, or what joins the inputs of a source, such as poly
    fields: list[Field] = field(default_factory=list)
    pins: str = ""  # all that follows the name of a digital or XSPICE device
    # These are for the elements that can be varied. The value is one of the fields.
    value: Field | None = None
    tolerance: Field | None = None  # as in tol=5, or 5%
    waveform: str = ""
    parasitics: dict[str, Expression] = field(default_factory=dict)

    @property
    def is_element(self) -> bool:
        return self.kind[0] != "."

    @property
    def is_behavioural(self) -> bool:
        operands = self.value.expression.operands() if self.value else ()
        varying = ("time", "temper", "hertz")
        return any(
            isinstance(operand, Probe)
            or (isinstance(operand, Name) and operand.text.lower() in varying)
            for operand in operands
        )

    def operands(self) -> list[Operand]:
        """Of all its expressions."""
        values = [*(one.value for one in self.fields), *self.parasitics.values()]
        parts = [Expression((v,)) if isinstance(v, Call) else v for v in values]
        return [o for part in parts if isinstance(part, Expression) for o in part.operands()]

    def names(self) -> list[str]:
        """The keys of all that may be parameters, once for each use."""
        words = [one.value for one in self.fields if isinstance(one.value, Word)]
        return [key_of(o.text) for o in (*self.operands(), *words) if isinstance(o, Name | Word)]


class CardReader(Scanner):
    """As in SPICE, brackets and commas only part the names and values."""

    def __init__(self, card: Card, netlist: Netlist, random: Collection[str]) -> None:
        super().__init__(card.text, card.place, random=random)
        self.card, self.netlist = card, netlist

    def names(self, most: int = -1, until: Container[str] = ()) -> list[str]:
        """Those that come next, up to the first `name =`, or through the first in `until`."""
        found: list[str] = []
        while len(found) != most and not (found and key_of(found[-1]) in until):
            ending = r"(?![^\s(),])(?!\s*=)"
            if not (name := self.take(rf"[\s(),]*(?!(?:params|optional):)({_NODE}){ending}")):
                break
            found.append(name[1])
        return found

    def fields(self, formulas: str = "", ignored: str = "") -> list[Field]:
        """The patterns match the names whose values run on over spaces, and those to pass over."""
        found = []
        between = rf"(?:[\s(),]|{STRAY_PLUS})*" if self.card.keyword == ".model" else r"[\s(),]*"
        # A star and a word begin a remark.
        while self.take(between) and not self.take(r"\Z|\*\s*[^\W\d].*"):
            if ignored and self.take(rf'(?:{ignored})(?![^\s=),])(?:\s*=\s*(?:"[^"]*"|[^\s)]+))?'):
                continue
            named = self.take(r"""([^\s=(){}',"]+)\s*=(?!=)""")
            name, start = named[1] if named else "", self.position
            runs_on = name and re.fullmatch(formulas, name, re.I)
            value = self.expression() if runs_on else self._value(name)
            found.append(Field(name, value, self.card.text[start : self.end], start, self.end))
        return found

    def formula(self, name: str, is_word: bool = False) -> Field:
        value = self.expression(is_word=is_word)
        return Field(name, value, self.card.text[value.start : value.end], value.start, value.end)

    def _value(self, name: str) -> Expression | Word | Text:
        if name and self.take(r"(?=\([^()]*[\w}'](?:\s+|\s*,\s*)[-+]?[\w.{'][^()]*\))\("):
            return self._value("")  # A list, as in tc=(1m, 2u).
        if not name and self.take(r"(?=[-+*/][\s)])"):
            self.fail("a value", " Put braces round a whole expression.")
        if text := self.take(r'"([^"]*)"'):
            return Text(text[1])
        if word := self.take(rf"({_WORD}|(?:{_KEYWORDS})(?=[({{']))"):
            return Word(word[1])
        value = self.expression(is_word=True)
        if self.end == self.position and self.text[self.end : self.end + 1] not in "(),=]>+":
            self.fail("a space")
        return value

    def check_value(self, value: Field, mega: bool = False, farad: bool = False) -> None:
        """For one whose numbers could be misread."""
        whole = re.match(r"\S*", self.card.text[value.start :])
        numbers = [o.text for o in value.expression.operands() if isinstance(o, Number)]
        for word in (value.text, *numbers, *([whole[0]] if whole and "," in whole[0] else [])):
            self.netlist.check_number(word, self.card, mega, farad)

    def refuse(self, message: str) -> InputError:
        return InputError(self.place, message)
