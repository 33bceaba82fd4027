"""The ledger as data, with all that is needed to repeat it."""

import math
from collections.abc import Iterable
from typing import Any

from ..._common.checks import integer
from ..._common.installation import builder
from ..._common.version import __version__
from ..paper.problems import TABLES
from .cells import RERUNS, Cell, build_ledger, chosen_tables


def reproduce(tables: Iterable[int] | None = None, reruns: int = RERUNS) -> list[dict[str, Any]]:
    """Solve the paper's examples, and compare each result with the printed value.

    Args:
        tables: Their numbers, from 1 to 7. The default is all.
        reruns: How often to repeat each run with noise in the last bits. With 0, no cell gets the
            verdict "rounding".

    Returns:
        The records of `disopt-legacy reproduce --json`, one for each printed cell.
    """
    return records_of(build_ledger(chosen_tables(tables), integer(reruns, "reruns", least=0)))


def records_of(cells: Iterable[Cell]) -> list[dict[str, Any]]:
    build = {"version": __version__, "compiler": builder()}
    return [
        {
            "table": cell.printed.table,
            "column": cell.printed.column,
            "quantity": cell.printed.quantity,
            "published": cell.printed.published,
            "computed": cell.computed if math.isfinite(cell.computed) else None,
            "verdict": cell.verdict,
            "spread": cell.spread and list(cell.spread),
            "reruns": len(cell.reruns),
            "matching_reruns": cell.matching_reruns,
            "fragile": cell.is_fragile,
            **build,
            "settings": settings_of(cell.printed.table, cell.printed.column),
        }
        for cell in cells
    ]


def settings_of(table: int, column: str) -> dict[str, Any]:
    """As keywords of `Example.solve`, in the types that JSON has."""
    run = TABLES[table][column]
    return {
        "x": list(run.x),
        "nd": run.nd,
        "sets": run.sets and list(map(list, run.sets)),
        "eps": run.eps,
        "p": list(run.p) if isinstance(run.p, tuple) else run.p,
        "iopt": dict(run.iopt or {}),
        "par": dict(run.par or {}),
    }


def origin() -> str:
    return f"disopt-legacy {__version__}, built by {builder()}"
