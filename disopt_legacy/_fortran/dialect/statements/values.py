"""A translated expression, and how text and masks meet the other types."""

import re
from typing import NamedTuple

from ...source.lexer import Literal
from ..context.findings import Sign
from ..context.library import WORD
from ..context.scope import Scope
from ..context.tapes import INPUT, OUTPUT
from ..context.words import LETTERS, as_cdc_number, as_integer, packed

TEXT = "TEXT"  # a literal, which is CHARACTER or a word, as its place asks
MASKS = {".AND.": "CDC_AND", ".OR.": "CDC_OR", ".XOR.": "CDC_XOR", ".NEQV.": "CDC_XOR"}
REALS = ("REAL", "DOUBLE")
# Their results can be all ones, which as a number is zero.
_MAY_BE_MINUS_ZERO = ("CDC_COMPL(", "CDC_SHIFT(")


class Value(NamedTuple):
    text: str
    type: str  # empty if it is not known
    is_array: bool = False
    is_variable: bool = False
    bits: int | None = None  # of an octal or an unsigned integer constant
    literal: Literal | None = None


def octal(bits: int) -> Value:
    text = as_integer(bits)
    return Value(f"({text})" if text.startswith("-") else text, WORD, bits=bits)


def as_word(scope: Scope, value: Value) -> str:
    """Its bits, as an INTEGER."""
    if value.literal:
        scope.see_text(value.literal)
        if value.literal.text[LETTERS:].strip():
            scope.refuse(f"a word holds {LETTERS} letters, and '{value.literal.text}' has more")
        is_plain = value.literal.mark not in "LR"
        return f"CDC_TEXT({value.text})" if is_plain else octal(packed(value.literal)[0]).text
    if value.type in REALS and value.text.endswith(")") | value.is_variable:
        return f"CDC_WORD({value.text},{scope.quoted(scope.place)})"
    if value.type in REALS:
        scope.refuse("a mask or a shift acts on a REAL number, whose bits differ here")
    if value.type not in ("INTEGER", WORD, ""):
        scope.refuse(f"a mask or a shift acts on a {value.type} value. Brackets may be missing")
    return value.text


def as_words(text: Value) -> str:
    """An array with all of a literal."""
    if text.literal and text.literal.mark in "LR":
        return f"[INTEGER(8)::{','.join(map(as_integer, packed(text.literal)))}]"
    return f"CDC_TEXTS({text.text})"


def as_type(scope: Scope, value: Value, wanted: str) -> str:
    """Text and masks keep their bits, whatever they are given to. All else is converted as ever."""
    is_quoted = value.literal and value.literal.mark == "'"
    if value.type not in (TEXT, WORD) or wanted == "CHARACTER" or (is_quoted and not wanted):
        return value.text
    word = as_word(scope, value)
    if wanted in REALS:
        number = value.bits is not None and as_cdc_number(value.bits)
        return f"({number})" if number else f"CDC_REAL({word})"
    if wanted in ("LOGICAL", "COMPLEX"):
        scope.refuse(f"text or a mask is taken for a {wanted} value")
    return word


def as_number(scope: Scope, value: Value, wanted: str) -> str:
    """For arithmetic, or a comparison."""
    text = as_type(scope, value, wanted)
    return f"CDC_NUMBER({text})" if text.startswith(_MAY_BE_MINUS_ZERO) else text


def as_argument(scope: Scope, value: Value, wanted: str, is_array: bool) -> str:
    """`is_array` says that the routine may read more than one word of text."""
    literal = value.literal
    if not literal or not (is_array or len(literal.text) > LETTERS):
        return as_type(scope, value, wanted if wanted not in ("LOGICAL", "COMPLEX") else "INTEGER")
    if wanted == "CHARACTER" or (literal.mark == "'" and not wanted):
        return value.text
    scope.see_text(literal)
    words = f"[{as_words(value)},0_8]"  # The CDC ended such text with a word of zeros.
    return f"CDC_REAL({words})" if wanted in REALS else words


def masked(scope: Scope, operator: str, left: Value, right: Value) -> Value:
    scope.see("a masking expression", Sign.WEAK)
    if operator == ".OR." and 0 in (left.bits, right.bits):
        # It only keeps a word from being converted, so any 64 bits may pass.
        kept = left if right.bits == 0 else right
        if kept.type in REALS:
            return Value(f"TRANSFER({kept.text},0_8)", WORD)
        return Value(f"({as_word(scope, kept)})", WORD)
    return Value(f"{MASKS[operator]}({as_word(scope, left)},{as_word(scope, right)})", WORD)


def tape_of(scope: Scope, unit: Value) -> str:
    """A file could be given by its name too, as in 5LINPUT."""
    if not unit.literal:
        return f"INT({unit.text})" if unit.type in REALS else unit.text
    name = unit.literal.text.strip().upper()
    tapes = {"INPUT": INPUT, "OUTPUT": OUTPUT, "PUNCH": scope.job.tapes.punch}
    if not (name in tapes or re.fullmatch("TAPE[0-9]+", name)):
        scope.refuse(f"the file {name} has no unit. Give the number of its tape")
    return str(tapes.get(name, name[4:]))
