"""Corrects the few CDC forms of a deck that is otherwise built as standard Fortran.

gfortran takes F=S $ RETURN for a name, and an ENTRY with no list for one with no arguments.
"""

import itertools
import re
from collections.abc import Iterable, Sequence

from ..source.file import Source
from ..source.insertions import with_insertions
from ..source.kinds import classify
from ..source.lexer import Spot
from ..source.statements import ProgramUnit, Statement
from .context.syntax import NAME, split
from .context.tapes import PROGRAM_CARD
from .statements.transfers import READ_WITH

_CALL = re.compile(rf"(?:^|\))CALL({NAME})(\(.*|,RETURNS.*)?$")
_BLANK_IN_NAME = re.compile(r" \$|.\$\w* +\w")
_SHORT_STATEMENT = re.compile(
    r"RETURN[0-9]*|STOP[0-9]*'?|PAUSE[0-9]*'?|CONTINUE|END|GOTO.+|ASSIGN[0-9]+TO\w+|DO[0-9]+.*=.*,.*"
    r"|IF\(.*\).+|(?:REWIND|BACKSPACE|ENDFILE)\w+|"
)
_SUSPECT = re.compile(
    r"^PROGRAM\w+\(|^FORMAT\(.*(?:\*(?!\()|A9|A10)|^IF\(.*\)[0-9]+,[0-9]+$"
    r"|(?<![\w.])(?:[0-9]{10,}(?![\w.])|2\*\*[3-5][0-9])"
    r"|^OVERLAY\(|^IDENT[A-Z0-9]+$"
)


def is_suspect(source: Source) -> bool:
    """Whether it is worth a translation before the standard reading is tried."""
    statements = source.statements if source.fixed_form else []
    read = {label for s in statements if s.kind == "READ" for label in READ_WITH.findall(s.text)}
    return bool(statements and re.search(r"(?im)^\*CALL[ ,]", source.text)) or any(
        _SUSPECT.search(s.text)
        or (s.literals and (str(s.label) in read or "A10" in s.literals[0].text))
        for s in statements
    )


def called_bare(texts: Iterable[str]) -> set[str]:
    """The subroutines that are called, but never with arguments."""
    calls = [found for text in texts if "CALL" in text and (found := _CALL.search(text))]
    return {call[1] for call in calls} - {call[1] for call in calls if call[2]}


def corrected(sources: Sequence[Source]) -> list[Source]:
    parted = [_with_semicolons(source) if source.fixed_form else source for source in sources]
    statements = [statement for source in parted for statement in source.statements]
    bare = called_bare(statement.text for statement in statements)
    return [
        _without_files(_with_lists(source, bare, statements)) if source.fixed_form else source
        for source in parted
    ]


def _with_semicolons(source: Source) -> Source:
    """A dollar with no blank beside it is left if the file has such names, as on a VAX."""
    apart: list[Spot] = []
    joined: list[Spot] = []
    has_names = False
    for statement in (s for s in source.statements if "$" in s.text and s.kind != "FORMAT"):
        parts, spots = split(statement.text, "$"), statement.spots
        ends = [end - 1 for end in itertools.accumulate(len(part) + 1 for part in parts[:-1])]
        is_apart = any(
            _BLANK_IN_NAME.match(source.lines[r], at - 1) for r, at in (spots[e] for e in ends)
        )
        is_one_call = statement.kind == "CALL" and "(" not in parts[0] and not is_apart
        if is_one_call or not parts[0] or not all(map(_is_statement, parts)):
            has_names = True
        else:
            (apart if is_apart else joined).extend(spots[end] for end in ends)
    spots = apart + joined * (not has_names)
    lines = list(source.lines)
    for row, at in spots:
        lines[row] = f"{lines[row][:at]};{lines[row][at + 1 :]}"
    return source.with_lines(lines) if spots else source


def _is_statement(text: str) -> bool:
    kind = classify(text, "contains")
    is_bare = kind.end == len(text) or text.endswith("=")
    return bool(_SHORT_STATEMENT.fullmatch(text)) or (kind.name != "OTHER" and not is_bare)


def _with_lists(source: Source, bare: set[str], program: Sequence[Statement]) -> Source:
    texts = {}
    for unit in source.units:
        listed = unit.heading.arguments_of(unit.name)[:1] if unit.heading else []
        for k, entry in enumerate(unit.own if listed and listed[0] else ()):
            if entry.kind == "ENTRY" and entry.body == entry.name and entry.name not in bare:
                is_passed = any(any(s.arguments_of(entry.name)) for s in program)
                if is_passed or _uses_dummies(unit, k, listed[0]):
                    row, at = entry.spots[-1]
                    texts[row, at + 1] = f"({','.join(listed[0])})"
    return with_insertions(source, texts, {})


def _uses_dummies(unit: ProgramUnit, start: int, dummies: list[str]) -> bool:
    for statement in unit.own[start:]:
        if statement.text == "RETURN":
            break
        if any(map(statement.uses, dummies)):
            return True
    return False


def _without_files(source: Source) -> Source:
    """Cuts a PROGRAM card at its bracket."""
    lines = list(source.lines)
    for statement in source.statements:
        if statement.kind == "PROGRAM" and PROGRAM_CARD.fullmatch(statement.text):
            row, at = statement.spots[statement.text.index("(")]
            lines[row] = lines[row][:at]
            for later in statement.rows[statement.rows.index(row) + 1 :]:
                lines[later] = ""
    return source if tuple(lines) == source.lines else source.with_lines(lines)
