"""Finds the Fortran in a deck: between its job cards, its data cards and any COMPASS."""

import itertools
import re
from collections.abc import Iterator, Sequence

from ..source.file import Source, is_marker
from ..source.kinds import HEADINGS, classify
from ..source.lexer import is_comment_card, lex_fixed
from ..source.margin import CARD_WIDTH
from .context.findings import Findings, Sign
from .context.spellings import respelled

# As in runtime/cdc_units.f90.
SEPARATOR = re.compile(r"(?i)([~*#/](EOR|EOF|EOI|WEOR)|(6/)?7/8/9)\s*")
# Unlike the data cards CASE 1 and C-14.
_PLAIN_REMARK = re.compile(r"(?:[Cc]+|[*!$])(?!\S?[A-Za-z0-9])|\*DECK|$")
_CONTROL = re.compile(r"(?i)(FTN|RUN|MNF|LGO)[.,(]")
_FIRST_CARD = re.compile(r"[ 0-9]{5}[ 0]")
_END = re.compile(r"(?i)[ 0-9]{5}[ 0](?:.*\$)? *E *N *D *(?:!.*)?")
_COMPASS = re.compile(r"(?i) {6,}(IDENT|ENTRY) +([\w,]+)")
_OVERLAY = re.compile(r"OVERLAY\((?:[A-Z][A-Z0-9]*,)?([0-7]{1,2}),([0-7]{1,2})[,)].*")
_UNCLASSIFIED = ("DO", "END", "GOTO", "IF(", "STOP", "REWIND", "ENCODE", "DECODE", "PUNCH", "CONT")


class Frame:
    def __init__(self, deck: Source, findings: Findings) -> None:
        self.overlays: dict[int, tuple[int, int]] = {}  # by their rows
        self.in_compass: set[str] = set()  # the names of routines
        self._deck, self._findings, self._origins = deck, findings, deck.origins()
        self._cards = [line[: deck.columns].rstrip() for line in deck.lines]
        fortran, end = self._find_units()
        self.data = self._data_cards(end)
        # Every other card becomes a comment. A dollar in column 1 began one already.
        self.source = deck.with_lines(
            [
                line if row in fortran or _stays_a_remark(line) else f"C{line}"
                for row, line in enumerate(deck.lines)
            ]
        )

    def _place(self, row: int) -> str:
        return "{}:{}".format(*self._origins[row])

    def _find_units(self) -> tuple[set[int], int]:
        """The rows of Fortran, and the row after the last routine."""
        filled = [row for row, card in enumerate(self._cards) if not _is_remark(card)]
        ends = [row for row in filled if _END.fullmatch(self._cards[row])]
        fortran: set[int] = set()
        skipped: list[int] = []
        rows, end = iter(filled), 0
        for row in rows:
            card = self._cards[row]
            if end and row > max(ends[-1:], default=0) and not _begins_unit(card, True):
                break
            if overlay := _OVERLAY.fullmatch("".join(card.upper().split())):
                self._findings.see(self._place(row), "OVERLAY", Sign.CLEAR, is_period=True)
                self.overlays[row] = int(overlay[1], 8), int(overlay[2], 8)
            elif (compass := _COMPASS.match(card)) and compass[1].upper() == "IDENT":
                end = self._refuse_compass(self._up_to_end(row, rows)) + 1
            elif _begins_unit(card, needs_heading=bool(end and skipped)):
                unit = self._up_to_end(row, rows)
                is_job = any(
                    self._is_separator(r) or _CONTROL.match(self._cards[r]) for r in skipped
                )
                if is_job or _begins_unit(card, True):
                    self._skip(skipped)
                else:
                    fortran.update(skipped)  # Damaged statements, which the compiler will name.
                fortran.update(unit)
                skipped, end = [], unit[-1] + 1
            else:
                skipped.append(row)
        if end:
            self._refuse_lost_routine(skipped)
        # If no statement was found, the compiler will say so.
        return (fortran, end) if end else (set(filled), len(self._cards))

    def _is_separator(self, row: int) -> bool:
        return bool(SEPARATOR.fullmatch(self._cards[row]))

    def _up_to_end(self, first: int, rows: Iterator[int]) -> list[int]:
        taken = [first]
        while not _END.fullmatch(self._cards[taken[-1]]) and (row := next(rows, None)):
            taken.append(row)
        return taken

    def _refuse_compass(self, rows: Sequence[int]) -> int:
        found = filter(None, (_COMPASS.match(self._cards[row]) for row in rows))
        names = [name for one in found for name in one[2].upper().split(",")]
        self.in_compass.update(names)
        place = self._place(rows[0])
        self._findings.see(place, "COMPASS", Sign.CLEAR, is_period=True)
        self._findings.refuse(place, f"{names[0]} is in COMPASS. Write it in Fortran, or remove it")
        return rows[-1]

    def _refuse_lost_routine(self, rows: Sequence[int]) -> bool:
        ends = [row for row in rows if _END.fullmatch(self._cards[row])]
        if not ends or self._is_separator(rows[0]):
            return False
        self._findings.refuse(
            self._place(rows[0]),
            f"the cards from here to the END at line {self._origins[ends[0]][1]} begin with no "
            "statement. Mend or remove them. If they are data, put a card 7/8/9 before them",
        )
        return True

    def _skip(self, rows: Sequence[int]) -> None:
        if rows and not self._refuse_lost_routine(rows):
            place = self._place(rows[0])
            self._findings.see(place, "a job card", Sign.WEAK, is_period=True)
            self._findings.notes.append(
                f"{place}: the cards up to line {self._origins[rows[-1]][1]} are taken for job "
                "cards, and are skipped."
            )

    def _data_cards(self, start: int) -> list[str]:
        """Without the cards that part them from the program, and from what follows."""
        lines = enumerate(self._deck.lines[start:], start)
        cards = {row: line[:CARD_WIDTH].rstrip() for row, line in lines if not is_marker(line)}
        # The last line end is followed by no card, and reading has added one more.
        for row in [row for row in sorted(cards)[-2:] if not self._deck.lines[row]]:
            del cards[row]
        rows = list(cards)
        leading = list(itertools.takewhile(lambda row: _PLAIN_REMARK.match(cards[row]), rows))
        if rows[len(leading) :] and self._is_separator(rows[len(leading)]):
            leading.append(rows[len(leading)])
        while leading and not cards[leading[-1]]:
            leading.pop()
        rows = rows[len(leading) :]
        filled = [row for row in rows if cards[row] and not self._is_separator(row)]
        if not filled:
            return []
        start = rows[0]
        end = next((row for row in rows if row > filled[-1] and cards[row]), rows[-1] + 1)
        self._findings.see(self._place(start), "a data card", Sign.WEAK, is_period=True)
        self._findings.notes.append(
            f"{self._place(start)}: the cards from here on are the program's input, unless a file "
            "or a pipe gives it any."
        )
        return [card for row, card in cards.items() if start <= row < end]


def _is_remark(card: str) -> bool:
    has_only_a_remark = card.lstrip()[:1] in "!" and card[5:6] != "!"
    return has_only_a_remark or is_comment_card(card) or card.startswith("$")


def _stays_a_remark(line: str) -> bool:
    return is_marker(line) or (_is_remark(line[:72]) and not line.startswith(("$", "#")))


def _begins_unit(card: str, needs_heading: bool) -> bool:
    lexed = lex_fixed([card], len(card), is_cdc=True) if _FIRST_CARD.match(card) else []
    text = respelled(lexed[0].text) if lexed else ""
    kind = classify(text, "file").name
    is_statement = kind != "OTHER" or text.startswith(_UNCLASSIFIED)
    return kind in HEADINGS or (is_statement and not needs_heading)
