"""The settings behind each column of the tables. docs/reproduction.md says which are inferred."""

from dataclasses import replace
from typing import Any

from .example import Example

Runs = dict[str, Example]  # by their columns

TITLES = {
    1: "Beale's function",
    2: "The Rosen-Suzuki function",
    3: "The low-pass filter",
    4: "The banana, in integers",
    5: "Beale's function, in integers",
    6: "The voltage divider, with stock tolerances",
    7: "The low-pass filter, with stock tolerances",
}
FITTED_EPS = 1e-9  # for the two runs of algorithm 1 that stall at the usual EPS
_THREE_P = (10, 1e3, 1e5)
_EXTERIOR_FILTER = {"estimate": 0.1, "eta": 1e-5}


def continuous_tables(beale: Example, rosen_suzuki: Example, low_pass: Example) -> dict[int, Runs]:
    one = _five_algorithms(beale, (1e5, (10, 1e5), 4, 100, 1.5), 4, {"alpha": 1})
    par: dict[str, float] = {"alpha": 10, "estimate": -100, "first_t": -50}
    two = _five_algorithms(rosen_suzuki, (1e5, _THREE_P, 4, 100, 1.5), 5, par, limit=300)
    par = {"alpha": 100, "estimate": 0.1}
    three = _five_algorithms(low_pass, (1e5, _THREE_P, 4, 4, 1.5), 4, par, limit=700)
    for runs in (one, three):
        runs["algorithm 1"] = replace(runs["algorithm 1"], eps=FITTED_EPS)
    three["algorithm 5"] = replace(three["algorithm 5"], par=dict(_EXTERIOR_FILTER))
    return {1: one, 2: two, 3: three}


def discrete_tables(
    banana: Example, beale: Example, divider: Example, low_pass: Example
) -> dict[int, Runs]:
    four = _search(banana, 4, {"alpha": 1}, algorithm=3, max_minimizations=4)
    five = _search(beale, 1e3, {"alpha": 10}, algorithm=1, hold_branched=1, branch_on_last=1)
    six = _search(divider, 6, {"alpha": 100}, algorithm=4, hold_branched=1)
    seven = _search(low_pass, 1.5, dict(_EXTERIOR_FILTER), algorithm=5, hold_branched=1)
    optima = ("discrete 1", "discrete 2", "discrete 3")
    return {
        4: _with_root(four, "discrete"),
        5: _with_root(five, *optima, "all optima") | {"one optimum": _changed(five, all_optima=0)},
        6: _with_root(six, "discrete", "3 variables")
        | {"4 variables": _changed(six, hold_branched=0)},
        7: _with_root(seven, *optima, "x1 first") | {"x3 first": _changed(seven, branch_on_last=1)},
    }


def _five_algorithms(
    problem: Example,
    powers: tuple[Any, ...],
    minimizations: int,
    par: dict[str, float],
    limit: int = 0,
) -> Runs:
    runs = {}
    for algorithm, p in enumerate(powers, 1):
        iopt = {"algorithm": algorithm, "keep_last": 1}
        iopt |= {"max_evaluations": limit} if limit else {}
        iopt |= {"max_minimizations": minimizations} if algorithm == 3 else {}
        runs[f"algorithm {algorithm}"] = replace(problem, eps=1e-6, iopt=iopt, par=dict(par), p=p)
    return runs


def _search(problem: Example, p: float, par: dict[str, float], **iopt: int) -> Example:
    iopt |= {"check_feasibility": 1, "all_optima": 1}
    return replace(problem, eps=1e-6, iopt=iopt, par=par, p=p)


def _changed(run: Example, **iopt: int) -> Example:
    return replace(run, iopt={**(run.iopt or {}), **iopt})


def _with_root(search: Example, *columns: str) -> Runs:
    """The continuous column is the root of the search, alone."""
    return {"continuous": replace(search, nd=0, sets=None), **dict.fromkeys(columns, search)}
