"""Computes a verdict on each printed cell."""

import csv
import functools
import itertools
import math
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from importlib.resources import files

import numpy as np

from ..._common.checks import describe
from ..paper.example import Example
from ..paper.problems import TABLES
from ..results import DisoptResult
from .noise import with_noise

VERDICTS = ("exact", "last-digit", "rounding", "misprint", "differs")

RERUNS = 30
COUNTS = ("evaluations", "nodes")


@dataclass(frozen=True)
class Printed:
    """A row of published.csv. `recorded` is the verdict that the cell must keep, if any."""

    table: int
    column: str
    quantity: str
    published: str
    recorded: str

    @property
    def decimals(self) -> int:
        return len(self.published.partition(".")[2])

    def rounded(self, value: float) -> str:
        return f"{round(value, self.decimals) + 0:.{self.decimals}f}"

    def matches(self, value: float) -> bool:
        """A digit may be one off, since the last place is rounded. A count may not."""
        return abs(self.units_off(value)) <= (self.quantity not in COUNTS)

    def units_off(self, value: float) -> float:
        """How far `value`, rounded as printed, is above this cell, in its last place."""
        if not math.isfinite(value):
            return math.nan
        return int(f"{value:.{self.decimals}f}".replace(".", "")) - int(
            self.published.replace(".", "")
        )


@dataclass(frozen=True)
class Cell:
    printed: Printed
    computed: float
    verdict: str
    reruns: tuple[float, ...] = ()  # the value in each noisy rerun
    note: str = ""

    @property
    def is_match(self) -> bool:
        return self.printed.matches(self.computed)

    @property
    def spread(self) -> tuple[float, float] | None:
        finite = list(filter(math.isfinite, self.reruns))
        return (min(finite), max(finite)) if finite else None

    @property
    def matching_reruns(self) -> int:
        return sum(map(self.printed.matches, self.reruns))

    @property
    def is_fragile(self) -> bool:
        """It matches, but only in some of the noisy reruns."""
        return self.is_match and self.matching_reruns < len(self.reruns)

    @property
    def regressed(self) -> bool:
        recorded = self.printed.recorded
        return bool(recorded) and VERDICTS.index(self.verdict) > VERDICTS.index(recorded)


def read_published() -> list[Printed]:
    text = files(__package__).joinpath("published.csv").read_text("utf-8")
    rows = list(csv.reader(text.splitlines()))[1:]
    return [Printed(int(table), *rest) for table, *rest in rows]


def chosen_tables(tables: Iterable[int] | None) -> set[int]:
    """None, or none, stands for all."""
    if not isinstance(tables, Iterable | None):
        raise TypeError(f"tables must be a list of numbers, such as [1, 2], not {describe(tables)}")
    chosen = list(() if tables is None else tables)
    for table in (table for table in chosen if table not in list(TABLES)):
        raise ValueError(f"the paper has Tables 1 to 7, not {table!r}")
    return set(chosen or TABLES)


def build_ledger(tables: Collection[int], reruns: int = RERUNS) -> list[Cell]:
    @functools.cache
    def solve(run: Example, seed: int | None = None) -> DisoptResult:
        return (run if seed is None else with_noise(run, seed)).solve()

    cells = []
    printed = (cell for cell in read_published() if cell.table in tables)
    for (table, name), group in itertools.groupby(printed, lambda cell: (cell.table, cell.column)):
        run, members = TABLES[table][name], list(group)
        for cell in members:
            noisy = (read(solve(run, seed), run, cell) for seed in range(reruns))
            contradiction = _contradiction(run, members) if cell.quantity == "f" else ""
            cells.append(judge(cell, read(solve(run), run, cell), noisy, contradiction))
    return cells


def read(result: DisoptResult, run: Example, cell: Printed) -> float:
    if cell.quantity in COUNTS:
        return int(result.info[int(cell.quantity == "nodes")])
    x, f = result.x, result.f
    if cell.column.startswith("discrete "):  # one of several optima
        number = int(cell.column.split()[1])
        if number > len(result.xsol):
            return math.nan
        x = result.xsol[number - 1]
        f = run.funct(x)[0]
    return float(f if cell.quantity == "f" else x[int(cell.quantity[1:]) - 1])


def judge(cell: Printed, computed: float, noisy: Iterable[float], contradiction: str) -> Cell:
    reruns = tuple(noisy)
    off = cell.units_off(computed)
    if cell.matches(computed):
        return Cell(cell, computed, "last-digit" if off else "exact", reruns)
    if any(other * off <= 0 for other in map(cell.units_off, reruns)):
        return Cell(cell, computed, "rounding", reruns)
    if contradiction:
        return Cell(cell, computed, "misprint", reruns, contradiction)
    difference = computed - float(cell.published)
    size = f"{difference:+.1e}" if cell.decimals else f"{difference:+.0f}"
    return Cell(cell, computed, "differs", reruns, f"by {size}")


def _contradiction(run: Example, members: list[Printed]) -> str:
    """Says so if no x that rounds to the printed x gives the printed f."""
    variables = [cell for cell in members if cell.quantity.startswith("x")]
    if len(variables) != run.n:
        return ""
    printed_f = next(cell for cell in members if cell.quantity == "f")
    f, g = run.funct(np.array([float(cell.published) for cell in variables]))
    play = float(abs(g) @ list(_half_units(variables))) + next(_half_units([printed_f]))
    if abs(f - float(printed_f.published)) <= play:
        return ""
    return f"(its x: {f:.{printed_f.decimals}f})"


def _half_units(cells: list[Printed]) -> Iterator[float]:
    return (0.5 * 10.0**-cell.decimals for cell in cells)
