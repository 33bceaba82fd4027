"""The nodes of a tree search, as the core reports them."""

import math
from dataclasses import dataclass

from .._common.checks import Array

# As in fortran/problem/node.f90 and fortran/numerics/numbers.f90.
_OUTCOMES = ("branched", "discrete", "infeasible", "no better", "dropped")
_NO_LIMIT = 1e300


def limit_or_infinity(value: float) -> float:
    return math.copysign(math.inf, value) if abs(value) >= _NO_LIMIT else value


@dataclass(frozen=True, eq=False)
class Node:
    """One node of a tree search.

    Attributes:
        number: Its place in the search, from 1.
        parent: Its parent's number; 0 for the root, and for that of each further start.
        depth: 0 for the root.
        variable: The index, from 0, of the variable that its branch limits; None for the root.
        side: "<=" or ">="; "" for the root.
        limit: The value in that branch.
        outcome: "branched", "discrete", "infeasible", "no better" or "dropped".
        x: Where its continuous solve ended.
        f: The objective there; NaN if the node ended without a solution.
        best: The best discrete value after this node; infinity if there is none yet.
        bound: A lower bound on the discrete optimum after this node.
        evaluations: What the node added to the 1974 count. None in a log from before version 0.4.
    """

    number: int
    parent: int
    depth: int
    variable: int | None
    side: str
    limit: float
    outcome: str
    x: Array
    f: float
    best: float
    bound: float
    evaluations: int | None = None


def decode_node(fields: Array) -> Node:
    number, parent, depth, variable, side, outcome = map(int, fields[:6])
    limit, f, best, bound = map(limit_or_infinity, fields[6:10].tolist())
    return Node(
        number=number,
        parent=parent,
        depth=depth,
        variable=variable - 1 if variable else None,
        side=("<=", "", ">=")[side + 1],
        limit=limit,
        outcome=_OUTCOMES[outcome - 1],
        x=fields[11:],
        f=f,
        best=best,
        bound=bound,
        evaluations=int(fields[10]),
    )
