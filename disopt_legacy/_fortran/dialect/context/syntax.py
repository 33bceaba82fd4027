"""Takes apart the text of a statement, which has no blanks and one sign for each literal."""

import re
from collections.abc import Mapping

NAME = r"[A-Z_][A-Z0-9_]*"
_BRACKET = re.compile(r"[][()]")
_TERM = re.compile(r"([-+]?)([^-+]+)")
# Of a whole number that surely fits in 64 bits.
_MOST_DIGITS = 18


class UnreadError(Exception):
    """The statement is not understood. It is left as it is, and the compiler has its say."""


def closing(text: str, start: int) -> int:
    """The place of the bracket that closes the one at `start`."""
    depth = 0
    for bracket in _BRACKET.finditer(text, start) if text.startswith("(", start) else ():
        depth += 1 if bracket[0] in "([" else -1
        if not depth:
            return bracket.start()
    raise UnreadError


def bracketed(text: str, start: int = 0) -> tuple[str, str]:
    """What is in the brackets at `start`, and what follows them."""
    end = closing(text, start)
    return text[start + 1 : end], text[end + 1 :]


def split(text: str, separator: str = ",") -> list[str]:
    """At those separators that are outside all brackets."""
    pieces: list[list[str]] = []
    depth = 0
    for piece in text.split(separator) if text else ():
        if depth <= 0:
            pieces.append([])
        pieces[-1].append(piece)
        depth += piece.count("(") + piece.count("[") - piece.count(")") - piece.count("]")
    return [separator.join(parts) for parts in pieces]


def is_group(text: str) -> bool:
    return text.startswith("(") and closing(text, 0) == len(text) - 1


def reference(text: str) -> tuple[str, list[str]]:
    """A name, and its subscripts or bounds."""
    found = re.match(NAME, text)
    if not found:
        raise UnreadError
    has_brackets = text.startswith("(", found.end())
    return found[0], split(bracketed(text, found.end())[0]) if has_brackets else []


def constant(text: str, known: Mapping[str, int]) -> int | None:
    """The value of a sum of products, such as 2*N-1."""
    total = 0
    for sign, term in _TERM.findall(text):
        product = -1 if sign == "-" else 1
        for factor in term.split("*"):
            if re.fullmatch("[0-7]{1,20}B", factor):
                product *= int(factor[:-1], 8)
            elif re.fullmatch(f"[0-9]{{1,{_MOST_DIGITS}}}", factor):
                product *= int(factor)
            elif factor in known:
                product *= known[factor]
            else:
                return None
        total += product
    return total if text and abs(total) < 10**_MOST_DIGITS else None
