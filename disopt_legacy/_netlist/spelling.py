"""Numbers and names: as people write them, and as ngspice must be given them."""

import math
import re
from decimal import Decimal

_POWERS = {"t": 12, "g": 9, "meg": 6, "k": 3, "m": -3, "u": -6, "n": -9, "p": -12, "f": -15}
_SUFFIXES = {
    power: "Meg" if power == 6 else s.upper() if power > 6 else s for s, power in _POWERS.items()
}
_MIL = Decimal("25.4e-6")
_DIGITS = r"(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,3}(?!\d))?"
_NUMBER = re.compile(rf"([+-]?{_DIGITS})(meg|mil|[tgkmunpf])?([a-z]*)", re.I | re.A)
# In the code of IEC 60062, the multiplier or the unit stands for the decimal point: 4k7, 2R2, 3V3.
_CODED = re.compile(r"(?<![\w.])(\d+|(?=r))(meg|[tgkmunpfrv])(\d+)(ohms?|[fh])?(?![\w.])", re.I)
UNIT = r"(?:meg|[tgkmunpf])?(?:ohms?|hz|[fhvasrw])?"
UNSIGNED = rf"{_DIGITS}[a-z]*\d*"

# The micro sign, Greek mu, and both again as UTF-8 that was once taken for code page 1252.
_MICRO = re.compile("\u00c2\u00b5|\u00ce\u00bc|[\u00b5\u03bc]")
_SIGNS = str.maketrans({"\u03a9": "Ohm", "\u2126": "Ohm", "\u2212": "-", "\u2013": "-", "§": ""})


def in_ascii(text: str) -> str:
    """Spells out micro, ohm and the minus sign, and drops LTspice's mark in names."""
    return text if text.isascii() else _MICRO.sub("u", text).translate(_SIGNS)


def without_codes(text: str) -> str:
    """Writes each 4k7 as 4.7k. The text must hold no names of nodes or models, such as 2N2222."""

    def decimal(code: re.Match[str]) -> str:
        whole, letter, fraction = code.group(1, 2, 3)
        return f"{whole}.{fraction}{'' if letter in 'rRvV' else letter}" if whole else code[0]

    return _CODED.sub(decimal, text)


def read_number(word: str) -> float | None:
    """The value of a number in SPICE's notation, or None if the word is not one."""
    word = without_codes(in_ascii(word).replace(" ", ""))
    if not (match := _NUMBER.fullmatch(word)):
        return None
    suffix, digits = (match[2] or "").lower(), Decimal(match[1])
    value = float(digits * _MIL if suffix == "mil" else digits.scaleb(_POWERS.get(suffix, 0)))
    return value if math.isfinite(value) else None


def doubt(word: str, could_be_mega: bool = True, could_be_farad: bool = True) -> str:
    """Says why SPICE would probably read a word otherwise than it was meant, if it would."""
    word = in_ascii(word).replace(" ", "")
    if comma := re.fullmatch(r"([+-]?\d+),(\d+[A-Za-z]*)", word):
        whole, rest = comma.groups()
        return f"SPICE does not read a comma in {word}. Write {whole}.{rest} or {whole}{rest}."
    if not (match := _NUMBER.fullmatch(without_codes(word))):
        return ""
    digits, letters = match[1], (match[2] or "") + match[3]
    is_megahertz = letters.lower() == "mhz" and letters != "mHz"
    if is_megahertz or (could_be_mega and re.fullmatch(r"M(?i:ohms?|r)?", letters)):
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


def ngspice_names(text: str) -> str:
    """Respells what ngspice cannot keep apart in names: KiCad's brackets, $, and other scripts."""
    text = re.sub(r"(?i)\b(net|unconnected)-\(((?:[^\s()]|\([^\s()]*\))*)\)", _kicad_name, text)
    text = re.sub(r"~\{([^\s{}]*)\}", r"_not_\1", in_ascii(text))
    return re.sub(r"[$`\\]|[^\t -~]", lambda odd: f"_u{ord(odd[0].lower()[0]):x}_", text)


def _kicad_name(match: re.Match[str]) -> str:
    return f"{match[1]}-_{re.sub(r'[(){}~]', '_', match[2])}_"


def key_of(name: str) -> str:
    """The name by which ngspice knows a node or an element."""
    return ngspice_names(name).lower()


def is_plain(key: str) -> bool:
    """Whether a name means nothing to ngspice's command language, and so may be in a command."""
    return bool(re.fullmatch(r"[a-z0-9_./+#:-]+", key)) and "//" not in key
