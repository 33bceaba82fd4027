"""Keywords that the CDC spelled in other ways, which must be known before a statement's kind is."""

import re

from .syntax import split

_PREFIX = re.compile(
    r"FORTRAN(?:II|IV|VI)(?=[A-Z])|TYPE(?=(?:INTEGER|REAL|DOUBLE|COMPLEX|LOGICAL)[A-Z])"
)
_BARE_DOUBLE = re.compile(r"(?:^|(?<=^IMPLICIT)|(?<=\),))DOUBLE(?!PRECISION|COMPLEX)")


def respelled(text: str) -> str:
    """Such as TYPE DOUBLE A for DOUBLE PRECISION A."""
    if not text.startswith(("FORTRAN", "TYPE", "DOUBLE", "IMPLICIT")) or len(split(text, "=")) > 1:
        return text
    text = text[found.end() :] if (found := _PREFIX.match(text)) else text
    return _BARE_DOUBLE.sub("DOUBLEPRECISION", text, 0 if text.startswith("IMPLICIT") else 1)
