"""What the solvers return."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._checks import Array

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
        x=fields[10:],
        f=f,
        best=best,
        bound=bound,
    )


@dataclass(eq=False)
class DisoptResult:
    """The outputs of `disopt`.

    Attributes:
        x: The solution, or the best point found.
        f: The objective at `x`.
        c: The constraints at `x`.
        xsol: The optimal discrete solutions, one a row, in the order found.
        info: INFO, so `info[0]` is the 1974 evaluation count and `info[1]` the nodes.
        iexit: The exit code. Only 1 means solved.
        message: What happened, and what to try.
        multipliers: One for each constraint; NaN unless `x` passed the optimality test.
        residual: The largest component of the Lagrangian's gradient; NaN likewise.
        bound: A lower bound on the discrete optimum; minus infinity if there is none.
        node_log: Every node of the search, if it was asked for.
        nonconvex: Algorithm 6 saw proof that the problem is not convex, so `bound` proves nothing.
    """

    x: Array
    f: float
    c: Array
    xsol: Array
    info: NDArray[np.int64]
    iexit: int
    message: str
    multipliers: Array
    residual: float
    bound: float
    node_log: list[Node] | None
    nonconvex: bool = False


@dataclass(eq=False)
class FletcherResult:
    """The outputs of `fletcher`.

    Attributes:
        x: The lowest point that was kept.
        f: The value there.
        g: The gradient there.
        h: The LDL' factors of the Hessian estimate, packed as `mode=3` takes them.
        iexit: VA09AD's exit code. 1 says that the step became small, and no more than that.
        message: The exit code in words.
        iterations: The number of line searches.
        evaluations: The number of calls of `funct`.
    """

    x: Array
    f: float
    g: Array
    h: Array
    iexit: int
    message: str
    iterations: int
    evaluations: int


class OptimizeResult(dict[str, Any]):
    """The outputs of `minimize`, by key or by attribute. docs/minimize.md lists them."""

    def __getattr__(self, name: str) -> Any:
        try:
            return self[name]
        except KeyError:
            raise AttributeError(name) from None

    def __setattr__(self, name: str, value: Any) -> None:
        self[name] = value

    def __dir__(self) -> list[str]:
        return list(self)

    def __repr__(self) -> str:
        width = max(map(len, self), default=0)
        lines = []
        for key, value in self.items():
            text = f"{len(value)} nodes" if key == "node_log" else str(value)
            lines.append(f"{key:>{width}}: " + text.replace("\n", "\n" + " " * (width + 2)))
        return "\n".join(lines)
