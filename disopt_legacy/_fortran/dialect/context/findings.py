"""What a translation has seen: signs of the dialect, forms with two meanings, and refusals."""

from enum import Enum, auto

_PLACES_SHOWN = 8

WHOLE_ARRAY = "an array's name stands for all of it, and on the CDC for its first element"
NO_TRIPS = "a DO makes no trip if its limit is below its start, and on the CDC made one"
WORDS = "INTEGER is built with the usual size, and on the CDC held 48 bits or ten letters"
BLANKS = "a READ skips the blanks in a number, and the CDC took them for zeros"


class Sign(Enum):
    CLEAR = auto()  # No other dialect that we build has it.
    SILENT = auto()  # gfortran may take it, and go wrong.
    WEAK = auto()  # gfortran refuses it, but so it does a slip in later code.


class RefusedError(Exception):
    """With the reason why the statement cannot be translated."""


class Findings:
    def __init__(self) -> None:
        self._signs: dict[Sign, str] = {}  # the first of each, as "file:line: form"
        self._is_clear = False  # from a file that can be Fortran IV
        self.program_card = ""  # its place, if it lists files
        # A field that is narrower than the text in words, or a number, may show another machine.
        self.widest_field = self.longest_text = 0
        self.has_32_bits = False
        self.refusals: list[str] = []
        self.notes: list[str] = []
        self._doubts: dict[str, dict[str, None]] = {}

    def see(self, place: str, form: str, sign: Sign, is_period: bool) -> None:
        """`is_period` says that the file can be Fortran IV at all."""
        if is_period or sign is Sign.CLEAR:
            self._signs.setdefault(sign, f"{place}: {form}")
            self._is_clear |= is_period and sign is Sign.CLEAR

    @property
    def sign(self) -> str:
        """The best, if any can be trusted."""
        is_other = self.has_32_bits or 1 < self.widest_field < min(self.longest_text, 9)
        trusted = [Sign.CLEAR] if is_other and not self.program_card else list(Sign)
        return next((self._signs[sign] for sign in trusted if sign in self._signs), "")

    @property
    def is_certain(self) -> bool:
        """Whether the standard reading need not be tried."""
        return self._is_clear or bool(self.sign and Sign.SILENT in self._signs)

    def refuse(self, place: str, reason: str) -> None:
        self.refusals.append(f"{place}: {reason}.")

    def doubt(self, place: str, meanings: str) -> None:
        self._doubts.setdefault(meanings, {})[place] = None

    def doubts(self) -> list[str]:
        """A note for each form that has kept its standard meaning."""
        notes = []
        for meanings, (first, *others) in self._doubts.items():
            shown = [place.removeprefix(first.rpartition(":")[0] + ":") for place in others]
            shown[_PLACES_SHOWN:] = [f"{len(others) - _PLACES_SHOWN} more"] * bool(
                shown[_PLACES_SHOWN:]
            )
            also = f" (also at {', '.join(shown)})" * bool(shown)
            notes.append(
                f'{first}: {meanings}{also}. For that, give --dialect cdc (dialect="cdc").'
            )
        return notes
