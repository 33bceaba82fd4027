"""Numbers and names as people write them. Netlists, measures and jobs share this one grammar."""

import math
import re
from decimal import Decimal

_SUFFIXES = {12: "T", 9: "G", 6: "Meg", 3: "k", -3: "m", -6: "u", -9: "n", -12: "p", -15: "f"}
_POWERS = {suffix.lower(): power for power, suffix in _SUFFIXES.items()} | {"a": -18}
_MIL = Decimal("25.4e-6")
# An a is atto only before an F, since 2A is a current.
_NUMBER = re.compile(
    r"([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,3}(?!\d))?)(meg|mil|a(?=f)|[tgkmunpf])?([a-z]*)",
    re.I | re.A,
)
# In the code of IEC 60062, the multiplier or the unit stands for the decimal point: 4k7, 2R2, 3V3.
_CODED = re.compile(r"([+-]?\d+)(?:(meg|[tgkmunpf])|[rv])(\d+)(?=[a-z]*$)", re.I | re.A)
UNIT = r"(?:meg|[tgkmunpf])?(?:ohms?|hz|[fhvasrw])?"

# The micro sign, Greek mu, and both again as UTF-8 that was once taken for code page 1252.
_MICRO = re.compile("\u00c2\u00b5|\u00ce\u00bc|[\u00b5\u03bc]")
MINUS_SIGNS = str.maketrans("\u2212\u2013", "--")
_SIGNS = MINUS_SIGNS | str.maketrans({"\u03a9": "Ohm", "\u2126": "Ohm", "§": ""})
KICAD_NAME = r"(?i:(net|unconnected)-\(((?:[^\s()]|\([^\s()]*\))*)\))"


def in_ascii(text: str) -> str:
    """Spells out micro, ohm and the minus sign, and drops LTspice's mark in names."""
    return text if text.isascii() else _MICRO.sub("u", text).translate(_SIGNS)


def key_of(name: str) -> str:
    """The same for every spelling of a name, such as KiCad's Net-(R1-Pad1) and Net-_R1-Pad1_."""
    name = re.sub(KICAD_NAME, lambda m: f"{m[1]}-_{re.sub(r'[(){}~]', '_', m[2])}_", name)
    return re.sub(r"~\{([^\s{}]*)\}", r"_not_\1", in_ascii(name)).lower()


def _pieces(word: str) -> tuple[str, str, str] | None:
    """Its digits, its multiplier and its unit."""
    word = in_ascii(word).replace(" ", "")
    if code := _CODED.match(word):
        word = f"{code[1]}.{code[3]}{code[2] or ''}{word[code.end() :]}"
    match = _NUMBER.fullmatch(word)
    return (match[1], match[2] or "", match[3]) if match else None


def read_number(word: str, units: str = "[a-z]*") -> float | None:
    """None if the word is no number, or has a unit that the pattern does not match."""
    if not (pieces := _pieces(word)) or not re.fullmatch(units, pieces[2], re.I):
        return None
    digits, suffix = Decimal(pieces[0]), pieces[1].lower()
    value = float(digits * _MIL if suffix == "mil" else digits.scaleb(_POWERS.get(suffix, 0)))
    return value if math.isfinite(value) else None


def doubt(word: str, could_be_mega: bool = True, could_be_farad: bool = True) -> str:
    """Says why SPICE would probably read a word otherwise than it was meant, if it would."""
    if comma := re.fullmatch(r"([+-]?\d+),(\d+[A-Za-z]*)", in_ascii(word).replace(" ", "")):
        whole, rest = comma.groups()
        return f"SPICE does not read a comma in {word}. Write {whole}.{rest} or {whole}{rest}."
    digits, suffix, unit = _pieces(word) or ("", "", "")
    letters = suffix + unit
    is_megahertz = letters.lower() == "mhz" and letters != "mHz"
    if is_megahertz or (could_be_mega and re.fullmatch(r"M(?i:ohms?|r|w)?", letters)):
        return f"SPICE reads the M of {word} as milli. Write {digits}Meg, or {digits}m for milli."
    if could_be_farad and letters == "F":
        return f"SPICE reads the F of {word} as femto. Write {digits} for farads, or {digits}f."
    return ""


def write_number(value: float, digits: int = 17) -> str:
    """The shortest form with a SPICE suffix that reads back as `value`, such as 4.7k or 1Meg."""
    exact = Decimal(repr(float(f"{value:.{digits}g}")))
    power = 3 * (exact.adjusted() // 3) if value else 0
    if power not in _SUFFIXES or 0.1 <= abs(value) < 1:
        return f"{value:.{digits}g}" if power > 0 or power < -3 else f"{exact.normalize():f}"
    return f"{exact.scaleb(-power).normalize():f}{_SUFFIXES[power]}"
