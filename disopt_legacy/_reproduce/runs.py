"""The run behind each column of the tables. docs/reproduction.md says which inputs are inferred."""

from dataclasses import dataclass, field, replace
from typing import Any

from .. import examples
from .._results import DisoptResult
from ..examples import Example
from .noise import with_noise

# The codes of IOPT and PAR.
ALGORITHM, MINIMIZATIONS, MOST_EVALUATIONS, FEASIBILITY = 1, 2, 4, 6
VERTICES, HOLD, ALL_OPTIMA, LAST_FIRST, MOST_NODES, KEEP_LAST = 7, 8, 9, 10, 12, 17
ALPHA, EST, ETA, FIRST_T = 1, 2, 4, 6


@dataclass(frozen=True, eq=False)
class Run:
    example: Example
    p: float | tuple[float, ...]
    iopt: dict[int, int]
    par: dict[int, float] = field(default_factory=dict)
    eps: float = 1e-6

    def solve(self, seed: int | None = None, node_log: bool = False) -> DisoptResult:
        """With a seed, every value and gradient gets noise at the CDC 6400's precision."""
        example = self.example if seed is None else with_noise(self.example, seed)
        return example.solve(
            eps=self.eps, iopt=self.iopt, par=self.par, p=self.p, node_log=node_log
        )

    def with_options(self, iopt: dict[int, int]) -> "Run":
        return replace(self, iopt=self.iopt | iopt)

    def relaxed(self) -> "Run":
        """The root of the search, alone."""
        return replace(self, example=replace(self.example, nd=0, sets=None))


@dataclass(frozen=True)
class Column:
    run: Run
    solution: int | None = None  # which of several optima, from 0


def _five_algorithms(
    example: Example, p: tuple[Any, ...], minimizations: int, par: dict[int, float], limit: int = 0
) -> dict[str, Run]:
    runs = {}
    for algorithm in range(1, 6):
        iopt = {ALGORITHM: algorithm, MOST_EVALUATIONS: limit, KEEP_LAST: 1}
        iopt[MINIMIZATIONS] = minimizations if algorithm == 3 else 0
        runs[f"algorithm {algorithm}"] = Run(example, p[algorithm - 1], iopt, par)
    return runs


_THREE_P = (10, 1e3, 1e5)
FITTED_EPS = 1e-9  # for the two runs of algorithm 1 that stall at 1e-6
_BEALE = _five_algorithms(examples.BEALE, (1e5, (10, 1e5), 4, 100, 1.5), 4, {ALPHA: 1})
_BEALE["algorithm 1"] = replace(_BEALE["algorithm 1"], eps=FITTED_EPS)
_ROSEN_SUZUKI = _five_algorithms(
    examples.ROSEN_SUZUKI,
    (1e5, _THREE_P, 4, 100, 1.5),
    5,
    {ALPHA: 10, EST: -100, FIRST_T: -50},
    limit=300,
)
_FILTER = _five_algorithms(
    examples.FILTER, (1e5, _THREE_P, 4, 4, 1.5), 4, {ALPHA: 100, EST: 0.1}, limit=700
)
_FILTER["algorithm 1"] = replace(_FILTER["algorithm 1"], eps=FITTED_EPS)
_FILTER["algorithm 5"] = replace(_FILTER["algorithm 5"], par={EST: 0.1, ETA: 1e-5})

_SEARCH = {FEASIBILITY: 1, ALL_OPTIMA: 1}
BANANA = Run(examples.BANANA, 4, {ALGORITHM: 3, MINIMIZATIONS: 4, **_SEARCH}, {ALPHA: 1})
INTEGER_BEALE = Run(
    examples.INTEGER_BEALE, 1e3, {ALGORITHM: 1, HOLD: 1, LAST_FIRST: 1, **_SEARCH}, {ALPHA: 10}
)
DIVIDER = Run(examples.DIVIDER, 6, {ALGORITHM: 4, HOLD: 1, **_SEARCH}, {ALPHA: 100})
DISCRETE_FILTER = Run(
    examples.DISCRETE_FILTER, 1.5, {ALGORITHM: 5, HOLD: 1, **_SEARCH}, {EST: 0.1, ETA: 1e-5}
)


def _three_optima(run: Run) -> dict[str, Column]:
    return {f"discrete {k + 1}": Column(run, k) for k in range(3)}


TITLES = {
    1: "Beale's function",
    2: "The Rosen-Suzuki function",
    3: "The low-pass filter",
    4: "The banana, in integers",
    5: "Beale's function, in integers",
    6: "The voltage divider, with stock tolerances",
    7: "The low-pass filter, with stock tolerances",
}
COLUMNS = {
    1: {name: Column(run) for name, run in _BEALE.items()},
    2: {name: Column(run) for name, run in _ROSEN_SUZUKI.items()},
    3: {name: Column(run) for name, run in _FILTER.items()},
    4: {"continuous": Column(BANANA.relaxed()), "discrete": Column(BANANA)},
    5: {
        "continuous": Column(INTEGER_BEALE.relaxed()),
        **_three_optima(INTEGER_BEALE),
        "all optima": Column(INTEGER_BEALE),
        "one optimum": Column(INTEGER_BEALE.with_options({ALL_OPTIMA: 0})),
    },
    6: {
        "continuous": Column(DIVIDER.relaxed()),
        "discrete": Column(DIVIDER),
        "3 variables": Column(DIVIDER),
        "4 variables": Column(DIVIDER.with_options({HOLD: 0})),
    },
    7: {
        "continuous": Column(DISCRETE_FILTER.relaxed()),
        **_three_optima(DISCRETE_FILTER),
        "x1 first": Column(DISCRETE_FILTER),
        "x3 first": Column(DISCRETE_FILTER.with_options({LAST_FIRST: 1})),
    },
}
