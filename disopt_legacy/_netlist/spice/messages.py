"""What the user is told about the input."""

import difflib
from collections.abc import Iterable, Iterator

_MOST_LISTED = 8


class InputError(ValueError):
    """Its message is one line, with the place, the fault and the cure."""

    def __init__(self, place: str, message: str) -> None:
        super().__init__(printable(f"{place}: {message}" if place else message))


class Notes:
    """What was assumed or left out on the way. Each is told once."""

    def __init__(self) -> None:
        self._by_topic: dict[str, str] = {}

    def add(self, place: str, message: str, topic: str = "") -> None:
        note = printable(f"{place}: {message}" if place else message)
        self._by_topic.setdefault(topic or note, note)

    def __iter__(self) -> Iterator[str]:
        return iter(self._by_topic.values())


def printable(text: str) -> str:
    """A name from a file must not break the line, or steer the terminal."""
    return "".join(c if c.isprintable() else " " if c.isspace() else "?" for c in text)


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or else a few of them."""
    by_key = {other.lower(): other for other in known}
    if near := difflib.get_close_matches(name.lower(), by_key, n=1, cutoff=0.65):
        return f"Did you mean {by_key[near[0]]}?"
    names = list(by_key.values())
    more = ", ..." if len(names) > _MOST_LISTED else "."
    return f"The choices are {', '.join(names[:_MOST_LISTED])}{more}" if names else "There is none."
