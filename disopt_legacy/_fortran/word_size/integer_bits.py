"""Finds the signs that a program counts on an INTEGER of 32 bits, so that it cannot have 64.

Nearly all are random-number generators and hashes, whose products are meant to overflow.
"""

import math
import re
from collections.abc import Sequence

from ..meaning.dump import Symbol
from ..meaning.scopes import Scope
from ..source.statements import Statement
from .held_formats import find_split_text

_WORD_SIZES = (2.0**31, 2.0**32, 2.0**-31, 2.0**-32)
# Old code gives them to as few as five digits.
_SAME_SIZE = 1e-4
# An odd multiplier that overflows on a seed of half a word, and the least in common hashes.
_LARGE_MULTIPLIER, _HASH_MULTIPLIER = 2**16, 31

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[ED][-+]?\d+)?"
_OPERAND = rf"(?:[A-Z][\w$]*|{_NUMBER})"
_POWER = re.compile(r"(?<![\w.])2(\.0*(D0)?|D0)?\*\*\(?-?3[12](?!\d)")
_SIGN_BIT = re.compile(r"(?<![\w$])((ISHFT|IBSET|IBCLR|BTEST)\([^,]*,-?31\)|ISHFT\(-)")
_HIGH_WORD = re.compile(r"(?i)[89A-F][\dA-F]{7}")
_ASKS_FOR_WORD = re.compile(r"(?<![\w$])(?:HUGE|BIT_SIZE|NOT|LEADZ|ISHFTC)\(([A-Z][\w$]*|\d+\))")


def find_short_integer(scopes: Sequence[Scope]) -> str | None:
    """The first sign, as "file:line: what it does"."""
    shared = {
        name: value
        for scope in scopes
        for name, value in _constants(scope).items()
        if "IN-COMMON" in scope.symbols.get(name.lower(), Symbol(name)).attributes
    }
    for scope in scopes:
        constants = shared | _constants(scope)
        followers = [*(statement.text for statement in scope.statements[1:]), ""]
        for statement, following in zip(scope.statements, followers, strict=False):
            text = statement.text
            if statement.kind == "FORMAT" or not any(
                scope.is_widened(name, "INTEGER") for name in statement.names()
            ):
                continue
            if _uses_sign_bit(statement):
                return f"{statement.place}: it uses the sign bit of a 32-bit INTEGER"
            if statement.kind in ("DATA", "PARAMETER") or "::" in text:
                continue
            if _computes_with_word_size(scope, text, constants):
                return f"{statement.place}: it computes with the size of a 32-bit INTEGER"
            if _overflows(scope, text, following, constants):
                return f"{statement.place}: it counts on a 32-bit INTEGER to overflow"
    return next(find_split_text(scopes, "INTEGER"), None)


def _uses_sign_bit(statement: Statement) -> bool:
    words = (z.end for z in statement.uses("Z") if statement.text[z.end :].startswith("'"))
    return bool(_SIGN_BIT.search(statement.text)) or any(
        _HIGH_WORD.fullmatch(statement.literal_at(at).text) for at in words
    )


def _value(operand: str, constants: dict[str, float]) -> float:
    if re.fullmatch(_NUMBER, operand):
        return float(operand.replace("D", "E"))
    return constants.get(operand, math.nan)


def _constants(scope: Scope) -> dict[str, float]:
    """Names that are given a number by PARAMETER, DATA or an assignment."""
    given = [(name, symbol.value) for name, symbol in scope.symbols.items()]
    given += [(left.variable, right) for left, right in (o.sides for o in scope.code)]
    return {name.upper(): abs(value.number) for name, value in given if value.number is not None}


def _computes_with_word_size(scope: Scope, text: str, constants: dict[str, float]) -> bool:
    """To assign it or compare with it, as a bound, does no harm."""
    spans = [found.span() for found in _POWER.finditer(text) if not text.endswith("**31-1")]
    spans += (
        found.span()
        for found in re.finditer(_OPERAND, text)
        if any(
            math.isclose(_value(found[0], constants), s, rel_tol=_SAME_SIZE) for s in _WORD_SIZES
        )
    )
    spans += (
        (found.start(), text.find(")", found.start()) + 1)
        for found in _ASKS_FOR_WORD.finditer(text)
        if found[1].endswith(")") or scope.is_widened(found[1], "INTEGER")
    )
    for start, end in spans:
        before, after = text[:start], text[end:]
        if re.search(r"([+*/]|[\w)]-|(FLOAT|REAL|DBLE)\()\(*$|(MOD|MODULO|IAND)\(", before):
            return True
        if re.match(r"\)*[-+*/]", after) or text[start:].startswith(("NOT", "ISHFTC", "LEADZ")):
            return True
    return False


def _overflows(scope: Scope, text: str, following: str, constants: dict[str, float]) -> bool:
    found = re.search(
        r"([A-Z][\w$]*)(?:\([^=]*\))?=([^=]*)$", re.sub(r"^IF\(.*\)(?=[A-Z])", "", text)
    )
    if not found or not scope.is_widened(found[1], "INTEGER"):
        return False
    target, formula = found.groups()
    name = re.escape(target)
    is_reduced = re.search(r"(MOD|MODULO|IAND)\(", formula) or re.search(
        rf"{name}=.*((MOD|MODULO|IAND)\(|/)", following
    )
    if re.search(rf"(EOR|XOR)\(.*(ISHFT|SHIFTL|LSHIFT)\({name},\w", formula) and not is_reduced:
        return True
    for pair in re.findall(rf"(?<![\w$.])(?=({_OPERAND})(?:\([^()]*\))?\*({_OPERAND}))", formula):
        for factor, other in (pair, pair[::-1]):
            multiplier = _value(factor, constants)
            if factor == target or multiplier % 2 != 1 or not scope.is_widened(other, "INTEGER"):
                continue
            is_hash = other == target and multiplier >= _HASH_MULTIPLIER and not is_reduced
            if is_hash or multiplier >= _LARGE_MULTIPLIER:
                return True
    return False
