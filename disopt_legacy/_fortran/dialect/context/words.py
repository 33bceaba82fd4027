"""The CDC's word as runtime/cdc_words.f90 holds it, for constants."""

import math
import struct
import sys

from ...source.lexer import Literal

LETTERS = 10
ALL_ONES = 2**60 - 1
_DISPLAY_CODE = ":ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789+-*/()$= ,.#[]%\"_!&'?<>@\\^;"
_CODES = {letter: code for code, letter in enumerate(_DISPLAY_CODE)}
_CODES |= {letter.lower(): code for letter, code in _CODES.items()}
_OUT_OF_RANGE = 0o3777


def packed(literal: Literal) -> list[int]:
    """The bits of each word. After the text come blanks, or zeros for nL; nR has zeros before."""
    words = []
    for start in range(0, max(len(literal.text), 1), LETTERS):
        codes = [_CODES.get(letter, _CODES["?"]) for letter in literal.text[start:][:LETTERS]]
        fill = [0 if literal.mark in "LR" else _CODES[" "]] * (LETTERS - len(codes))
        codes = fill + codes if literal.mark == "R" else codes + fill
        words.append(sum(code << 6 * k for k, code in enumerate(reversed(codes))))
    return words


def as_integer(bits: int) -> str:
    value = _value(bits)
    return f"{value}{'_8' * (abs(value) >= 2**31)}"


def as_real(bits: int) -> str | None:
    """The REAL that has the bits of that INTEGER. None if it is a NaN."""
    (number,) = struct.unpack("d", struct.pack("q", _value(bits)))
    return _real_constant(number) if math.isfinite(number) else None


def as_cdc_number(bits: int) -> str | None:
    """If the word is a normalized REAL, as when a deck gives its precision in octal."""
    sign, bits = (-1, ALL_ONES - bits) if bits >> 59 else (1, bits)
    exponent, coefficient = divmod(bits, 2**48)
    if exponent != _OUT_OF_RANGE and not (exponent and coefficient >> 47):
        return None
    # The exponent is in ones' complement too.
    power = exponent - 0o2000 + (exponent < 0o2000)
    is_huge = power + 48 > sys.float_info.max_exp
    return _real_constant(
        sign * (sys.float_info.max if is_huge else math.ldexp(coefficient, power))
    )


def _value(bits: int) -> int:
    return -(2**60) if bits == ALL_ONES else bits - ALL_ONES * (bits >> 59)


def _real_constant(number: float) -> str:
    digits, _, exponent = repr(number).partition("e")
    return f"{digits}D{exponent or 0}"
