"""Writes values and tolerances as a data sheet does."""

import math
from dataclasses import dataclass

from ..problem.parts import Tolerance, sides_of

# Micro is u, which every console can print.
_PREFIXES = dict(zip(range(-18, 15, 3), [*"afpnum", "", *"kMGT"], strict=True))
_OHMS = ("ohm", "ohms", "Ohm", "Ohms", "\N{GREEK CAPITAL LETTER OMEGA}", "\N{OHM SIGN}")
# Any other unit may have a prefix already, as mm has, or take none, as dB.
_TAKES_PREFIX = {*_OHMS, "F", "H", "V", "A", "Hz", "s", "W", "S", "m", "N", "Pa", "J"}
_USUAL_DIGITS, _MOST_DIGITS = 6, 15
_TOLERANCE_DIGITS = 4


@dataclass(frozen=True)
class Notation:
    """For the numbers of one part."""

    unit: str
    absolute: bool
    mega: str = "M"

    def value(self, value: float, digits: int = _USUAL_DIGITS) -> str:
        """Such as 4.7n, 4.7 nF or 0.02 mm."""
        number, prefix = value + 0.0, ""
        if value and math.isfinite(value):
            mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
            power = 3 * (int(exponent) // 3)
            # With no unit, an m could be read as metres, and 0.02 needs no prefix anyway.
            suits = self.unit in _TAKES_PREFIX if self.unit else power != -3
            if suits and power in _PREFIXES:
                number = float(f"{mantissa}e{int(exponent) - power}")
                prefix = self.mega if power == 6 else _PREFIXES[power]
        return f"{number:.{digits}g}{' ' * bool(self.unit)}{prefix}{self.unit}"

    def tolerance(self, tolerance: Tolerance) -> str:
        """Such as ±20%, +80/-20% or ±0.02 mm."""
        minus, plus = sides_of(tolerance)
        if self.absolute:
            below, above = (self.value(side, _TOLERANCE_DIGITS) for side in (minus, plus))
            return f"±{above}" if minus == plus else f"+{above}/-{below}"
        below, above = (f"{side:.{_TOLERANCE_DIGITS}g}" for side in (minus, plus))
        return f"±{above}%" if minus == plus else f"+{above}/-{below}%"

    def span(self, low: float, high: float) -> str:
        digits = digits_to_show(high - low, max(abs(low), abs(high)))
        return f"{self.value(low, digits)} to {self.value(high, digits)}"


def digits_to_show(difference: float, size: float) -> int:
    """Six, or enough for three digits of the difference, as a crystal's frequency needs."""
    if not 0 < difference < size < math.inf:
        return _USUAL_DIGITS
    needed = math.floor(math.log10(size)) - math.floor(math.log10(difference)) + 3
    return min(max(needed, _USUAL_DIGITS), _MOST_DIGITS)


def per_cents(*shares: float) -> list[str]:
    """All with the same decimals, which are enough that only 0 and 1 come out as 0% and 100%."""
    gap = min((min(share, 1 - share) for share in shares if 0 < share < 1), default=1)
    decimals = max(1, 1 - math.floor(math.log10(100 * gap)))
    return [f"{100 * share:.{decimals if 0 < share < 1 else 0}f}%" for share in shares]
