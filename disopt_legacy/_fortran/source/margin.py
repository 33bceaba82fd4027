"""Refuses fixed-form code that the compiler would cut at the margin.

What stands past the last column is a card number or code. The two are told apart by asking the
compiler whether the statement makes sense with it.
"""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import NamedTuple

from .errors import FortranError
from .file import Source, marker
from .statements import Statement

CARD_WIDTH = 80
_FEWEST_NUMBERS = 50  # of cards, where only a part of a deck is numbered
_MOST_QUESTIONS = 6  # to the compiler, about statements that it has read without complaint


class _Cut(NamedTuple):
    kept: str
    margin: str

    @property
    def shape(self) -> str:
        """Card numbers of one deck differ only in their digits."""
        return re.sub(r"[\d ]+", "9", self.margin.strip())

    @property
    def fits_a_card(self) -> bool:
        return len(self.kept) + len(self.margin) <= CARD_WIDTH

    @property
    def adjoins(self) -> bool:
        return bool(self.kept[-1].strip() and self.margin[0].strip())

    @property
    def is_plain_number(self) -> bool:
        """Columns 73 to 80, in full. A long constant that runs on looks the same."""
        plain = self.fits_a_card and re.fullmatch(r"[\w .]{7}\d", self.margin)
        return bool(plain) and not (self.adjoins and self.margin.isdigit())

    @property
    def is_apart(self) -> bool:
        """As code, its first word would run into the last one from across a gap."""
        last = self.kept.rstrip()[-1:]
        return not self.adjoins and last.isalnum() and self.margin.strip()[0].isalnum()


def check_margin(source: Source, errors_in: Callable[[Source], set[str]]) -> None:
    """`errors_in` gives the places of the compiler's errors. It is asked a few times at most."""
    if not source.fixed_form:
        return
    cuts = dict(_cuts(source))
    if not cuts:
        return
    doubtful = _doubtful(cuts, sum(len(statement.rows) for statement in source.statements))
    origins = source.origins()

    def errors_with(rows: Collection[int]) -> set[str]:
        lines = [_card(source, k, cuts, rows, origins[k]) for k in range(len(origins))]
        return errors_in(source.with_lines(lines))

    def refuse(rows: list[int], doubt: str = "") -> None:
        _refuse(source, rows[0], repr(cuts[rows[0]].margin.strip()) + doubt)

    if errors_in(source):
        for rows in filter(None, [doubtful, list(cuts) * (len(cuts) > len(doubtful))]):
            if not errors_with(rows):
                refuse(rows)
        return
    suspects = _readable(source, cuts, set(doubtful), errors_in) if doubtful else []
    for _ in range(_MOST_QUESTIONS):
        if not suspects:
            return
        # Errors of meaning come only once the syntax is right, and may fall on other lines.
        errors = errors_with({row for _, rows in suspects for row in rows})
        if not errors:
            refuse(suspects[0][1])
        left = [
            (statement, rows)
            for statement, rows in suspects
            if errors.isdisjoint("{}:{}".format(*origins[row]) for row in statement.rows)
        ]
        if len(left) == len(suspects) and (len(left) == 1 or errors_with(left[0][1])):
            del left[0]
        elif len(left) == len(suspects):
            refuse(left[0][1])
        suspects = left
    if suspects:
        refuse(suspects[0][1], ", which may be code")


def check_cdc_margin(source: Source) -> None:
    """The compiler cannot be asked about the CDC's forms, so all that is no card number is refused.
    But a deck that is numbered was punched for a compiler that never read past the margin."""
    cuts, lines = dict(_cuts(source)), sum(len(s.rows) for s in source.statements)
    numbers = sum(bool(re.fullmatch(r"[\w .]+|-", cut.margin.strip())) for cut in cuts.values())
    if numbers <= max(len(cuts) / 2, min(lines / 2, _FEWEST_NUMBERS)):
        for row in _doubtful(cuts, lines):
            _refuse(source, row, repr(cuts[row].margin.strip()))


def _cuts(source: Source) -> Iterator[tuple[int, _Cut]]:
    width = source.columns
    remarks = {row: at for s in source.statements for row, at in s.remarks.items()}
    for row in (row for statement in source.statements for row in statement.rows):
        code = source.lines[row][: remarks.get(row)]
        # The compiler counts bytes, and an accented letter takes two.
        if len(code[:width].rstrip().encode("utf-8", "surrogateescape")) > width:
            _refuse(source, row, "its end: an accented letter counts as two columns")
        if margin := code[width:].partition("!")[0].rstrip():
            yield row, _Cut(code[:width], margin)


def _card(
    source: Source, row: int, cuts: Mapping[int, _Cut], whole: Collection[int], at: tuple[str, int]
) -> str:
    """If it is to be `whole`, its margin follows on continuation cards."""
    line, room = source.lines[row], source.columns - 6
    margin = line[source.columns :] if row in cuts and row in whole else ""
    pieces = (margin[start : start + room] for start in range(0, len(margin), room))
    return line + "".join(f"\n{marker(*at)}\n     &{piece}" for piece in pieces)


def _readable(
    source: Source,
    cuts: Mapping[int, _Cut],
    doubtful: set[int],
    errors_in: Callable[[Source], set[str]],
) -> list[tuple[Statement, list[int]]]:
    """The statements that the compiler can read with some of their margins, from one question.

    A copy with the margins is put before each. If it is nonsense, the compiler drops it and reads
    the statement itself, so that no error leads to another.
    """
    lines, origins = list(source.lines), source.origins()
    trials: list[tuple[Statement, list[int]]] = []
    for statement in source.statements:
        rows, first = [row for row in statement.rows if row in doubtful], statement.rows[0]
        for whole in [rows] * (len(rows) > 1) + [[row] for row in rows]:
            at = (f"trial{len(trials)}", 1)
            cards = (f"{marker(*at)}\n{_card(source, k, cuts, whole, at)}" for k in statement.rows)
            copy = "\n".join(cards)
            if statement.kind != "FORMAT":
                copy = copy.replace(f"\n{source.lines[first][:5]}", "\n     ", 1)
            lines[first] = f"{copy}\n{marker(*origins[first])}\n{lines[first]}"
            trials.append((statement, whole))
    errors = errors_in(source.with_lines(lines))
    return [trial for k, trial in enumerate(trials) if f"trial{k}:1" not in errors]


def _doubtful(cuts: Mapping[int, _Cut], statement_lines: int) -> list[int]:
    numbers = {row for row, cut in cuts.items() if cut.is_plain_number or cut.is_apart}
    shapes = {cuts[row].shape for row in numbers if cuts[row].fits_a_card}
    # Only a numbered deck has much the same word past the margin of most of its lines.
    for shape, count in Counter(cut.shape for cut in cuts.values()).items():
        if shape[0].isalnum() and 2 * count > max(statement_lines, 4):
            shapes.add(shape)
    return [
        row
        for row, cut in cuts.items()
        if row not in numbers and not (cut.fits_a_card and cut.shape in shapes)
    ]


def _refuse(source: Source, row: int, lost: str) -> None:
    name, number = source.origins()[row]
    wider = 132 if source.columns < 132 else 255
    raise FortranError(
        f"{name}:{number}: the statement runs past column {source.columns}, where fixed form would "
        f"drop {lost}. Continue it on the next line. If the file has wide lines, give --columns "
        f"{wider} (columns={wider}); if that is no code, --ignore-margin (ignore_margin=True)."
    )
