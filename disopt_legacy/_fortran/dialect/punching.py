"""Puts translated statements into a deck. Every other card stays as it is."""

import re
from collections.abc import Iterable, Iterator, Sequence

from ..source.file import Source, is_marker, marker
from .context.scope import LITERAL, Punched, Scope

# Where a blank makes a statement easier to read.
_KEYWORD = re.compile(
    r"(^|\) )(CALL|GOTO|PRINT|PROGRAM|SUBROUTINE|ENTRY|DIMENSION|DATA|EQUIVALENCE|RETURN|STOP"
    r"|DO[0-9]+|(?:DOUBLEPRECISION|INTEGER|REAL|COMPLEX|LOGICAL)(?:FUNCTION)?|FUNCTION)"
    r"(?=[A-Z0-9])(?![A-Z0-9_]*(?:\(.*\))?=[^,]*$)"
)


def punched(source: Source, scopes: Sequence[Scope]) -> Source:
    """Line markers tie each new card to the first card of its statement."""
    added: dict[int, list[str]] = {}
    removed: set[int] = set()
    for scope in scopes:
        for statement in scope.statements:
            row = statement.rows[0]
            results = [(0, text) for text in statement.before]
            if statement.is_changed or statement.new is not None:
                removed.update(statement.rows)
                results += statement.result
            if results or row in removed:
                cards = added.setdefault(row, [])
                cards += _originals(source, statement, scope)
                cards += (card for one in results for card in cards_of(*one, scope, source.columns))
                if statement.result and row in removed:
                    margin = source.lines[statement.rows[-1]][source.columns :].rstrip()
                    is_free = margin and statement.is_last_on_card
                    cards[-1] = cards[-1].ljust(source.columns) + margin if is_free else cards[-1]
    lines, expected = [], (source.name, 1)
    for row, (line, origin) in enumerate(zip(source.lines, source.origins(), strict=True)):
        for card in [*added.get(row, ()), *[line] * (row not in removed and not is_marker(line))]:
            lines += [*[marker(*origin)] * (origin != expected), card]
            expected = (origin[0], origin[1] + 1)
    return source.with_lines(lines)


def _originals(source: Source, statement: Punched, scope: Scope) -> Iterable[str]:
    """Text that has become numbers, and what has gone elsewhere, can still be read as a comment."""
    has_text = statement.kind == "DATA" and re.search(LITERAL, statement.text)
    is_kept = statement.new is not None and (has_text or not statement.new)
    return (
        f"C{source.lines[row][1:]}" if source.lines[row][0] == " " else f"C{source.lines[row]}"
        for row in statement.rows
        if is_kept
    )


def cards_of(label: int, text: str, scope: Scope | None, columns: int = 72) -> Iterator[str]:
    def quoted(sign: re.Match[str]) -> str:
        literal = scope.literal(sign[0]) if scope else None
        return "'{}'".format(literal.text.replace("'", "''")) if literal else "?"

    text = _KEYWORD.sub(r"\1\2 ", text).replace("DOUBLEPRECISION", "DOUBLE PRECISION", 1)
    text = re.sub(r"(^|\) )(DO(?=[0-9]+ )|GO(?=TO ))", r"\1\2 ", text)
    card = f"{label or '':>5} "
    for piece in re.findall(r"[^,]*,|[^,]+", text):
        rest = re.sub(LITERAL, quoted, piece)
        if _width(card + rest) > columns >= 6 + _width(rest):
            yield card
            card = "     +"
        # Text that goes on to the next card must fill this one.
        while _width(card + rest) > columns:
            room = next(k for k in range(columns, -1, -1) if _width(card + rest[:k]) <= columns)
            yield card + rest[:room]
            card, rest = "     +", rest[room:]
        card += rest
    yield card


def _width(text: str) -> int:
    return len(text) if text.isascii() else len(text.encode("utf-8", "surrogateescape"))
