"""Writes results as CSV, and as plain data for JSON."""

import csv
import io
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

# A spreadsheet takes a cell that begins with one of these for a formula.
_FORMULA_SIGNS = ("=", "+", "-", "@")


def plain(data: Any) -> Any:
    """With only what JSON has: text keys, lists, and None for a number that is not finite."""
    if isinstance(data, Mapping):
        return {str(key): plain(value) for key, value in data.items()}
    if isinstance(data, np.ndarray | np.generic):
        return plain(data.tolist())
    if isinstance(data, list | tuple):
        return [plain(item) for item in data]
    if isinstance(data, float):
        return data if math.isfinite(data) else None
    return data if isinstance(data, int | str | None) else str(data)


def write_csv(rows: Sequence[Mapping[str, Any]], path: Any) -> str:
    """The keys of the first row are the header. `path` may be None, or an open file."""
    buffer = io.StringIO()
    csv.writer(buffer).writerows(
        map(_cell, cells) for cells in [list(rows[0]), *(row.values() for row in rows)]
    )
    text = buffer.getvalue()
    if hasattr(path, "write"):
        path.write(text)
    elif path is not None:
        # Without the byte-order mark, Excel reads UTF-8 in the local code page.
        Path(path).write_bytes(text.encode("ascii" if text.isascii() else "utf-8-sig"))
    return text


def _cell(value: Any) -> Any:
    if isinstance(value, str) and value.lstrip().startswith(_FORMULA_SIGNS):
        return f"'{value}"
    return plain(value)
