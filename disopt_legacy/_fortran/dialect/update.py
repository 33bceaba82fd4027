"""Obeys the directives of UPDATE, the CDC's keeper of source decks."""

import re

from ..source.file import Source, is_marker, marker
from .context.findings import Findings, Sign
from .frame import SEPARATOR

_DIRECTIVE = re.compile(r"(?i)\*(COMDECK|DECK|CALL|IF)[ ,]+(-?\w+(?:,\S+)?)(?: {3}.*| *)")
# Ends decks that call one another many times over.
_MOST_LINES = 2_000_000


def with_common_decks(source: Source, decks: dict[str, list[str]], findings: Findings) -> Source:
    """The cards of a *COMDECK go wherever a *CALL names it. `decks` are those seen so far."""
    lines: list[str] = []
    deck: list[str] | None = None
    has_decks = False
    for line, (name, number) in zip(source.lines, source.origins(), strict=True):
        found = _DIRECTIVE.fullmatch(line[: source.columns])
        verb, word = (found[1].upper(), found[2].upper()) if found else ("", "")
        place, new = f"{name}:{number}", [line]
        has_decks |= verb == "DECK"
        if verb in ("COMDECK", "DECK") or SEPARATOR.fullmatch(line):
            deck = decks.setdefault(word, []) if verb == "COMDECK" else None
        elif verb == "CALL" and word in decks and decks[word] is not deck:
            findings.see(place, "UPDATE's *CALL", Sign.CLEAR, is_period=True)
            new += [*decks[word], marker(name, number + 1)]
        elif verb == "CALL":
            # Where no *DECK shows that UPDATE kept the file, it may be a comment.
            findings.see(place, "UPDATE's *CALL", Sign.SILENT, is_period=has_decks)
            findings.refuse(place, f"no *COMDECK {word} comes before this *CALL. Put its cards in")
        elif verb == "IF" and "DEF," in word:
            findings.refuse(place, "UPDATE's *IF is not obeyed. Keep only the cards that you want")
        if len(lines) + len(deck or ()) + len(new) > _MOST_LINES:
            findings.refuse(place, f"with its *CALLs the deck has over {_MOST_LINES:,} cards")
            return source
        if deck is not None and verb != "COMDECK" and not is_marker(line):
            deck += [marker(name, number), *new]
            new = [f"C{line}"]
        lines += new
    return source if tuple(lines) == source.lines else source.with_lines(lines)
