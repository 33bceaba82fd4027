"""Text files as editors save them, and the paths by which netlists name them."""

import codecs
import os
import re
from dataclasses import dataclass
from pathlib import Path

from .messages import InputError

_LARGEST_BYTES = 200_000_000  # several times the largest model libraries

# A byte that is not UTF-8 is read as Windows' code page 1252, in which LTspice saves. Each entry
# puts one character for one, so a place in the readable text is the same place in the file.
_READABLE = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_READABLE |= dict.fromkeys([0xFEFF, 0xA0, 0xDCA0, 0x2009, 0x200B, 0x202F, 0x0B, 0x0C, 0x1A], " ")


@dataclass(frozen=True, eq=False)
class TextFile:
    path: Path
    exact: str  # encodes to the very bytes of the file
    encoding: str

    @property
    def text(self) -> str:
        return self.exact.translate(_READABLE)

    def encode(self, exact: str) -> bytes:
        return exact.encode(self.encoding, "surrogateescape")


def read_file(path: Path) -> TextFile:
    with path.open("rb") as stream:
        data = stream.read(_LARGEST_BYTES + 1)
    if len(data) > _LARGEST_BYTES:
        raise InputError(str(path), f"the file is over {_LARGEST_BYTES // 10**6} MB.")
    encoding = _encoding(data)
    try:
        exact = data.decode(encoding, "surrogateescape").rstrip("\0")
    except UnicodeDecodeError:
        raise InputError(str(path), f"the file looks like {encoding}, but is damaged.") from None
    if "\0" in exact:
        raise InputError(str(path), "the file is not text.")
    return TextFile(path, exact, encoding)


def _encoding(data: bytes) -> str:
    for name in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"):
        if data.startswith(codecs.encode("\ufeff", name)):
            return name
    # LTspice writes UTF-16 with no byte-order mark. Every other byte of its ASCII is then 0.
    head = data[:400]
    for name, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > len(high_bytes) / 2:
            return name
    return "utf-8"


def find_file(written: str, folder: Path, shorten: bool = True) -> Path | None:
    """Finds a path that may come from another computer, in any letter case.

    If it does not exist as it stands, `shorten` looks for ever shorter ends of it in `folder`.
    """
    if written.startswith("~/"):
        written = str(Path.home()) + written[1:]
    names = [name for name in re.split(r"[\\/]", written) if name]
    trials = [(Path("/") if written.startswith("/") else folder, names)]
    trials += [(folder, names[first:]) for first in range(len(names)) if shorten]
    return next(filter(None, (_in_any_case(*trial) for trial in trials)), None)


def _in_any_case(path: Path, names: list[str]) -> Path | None:
    try:
        for name in names:
            if not os.path.lexists(path / name):
                alike = (entry.name for entry in sorted(path.iterdir()))
                name = next((other for other in alike if other.lower() == name.lower()), name)
            path /= name
        return path if path.is_file() else None
    except (OSError, ValueError):
        return None
