"""What `disopt` and `fletcher` return."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._bridge.node_log import Node, limit_or_infinity
from .._common.checks import Array

# As in fortran/problem/minimization.f90.
_STAGES = ("sequence", "feasibility", "rounding")


@dataclass(frozen=True, eq=False)
class Minimization:
    """One unconstrained minimization of algorithms 1 to 5. What its function lacks is None.

    Attributes:
        node: The number of its node; 0 if there is no search.
        stage: "sequence" for a step of the algorithm, "feasibility" for the feasibility check, and
            "rounding" for either when they settle the continuous variables of a rounded point.
        evaluations: Its share of the 1974 count, which leaves "rounding" out.
        p: The power.
        alpha: The weight of the constraints, in algorithms 1 to 4.
        xi: The shift of the errors, in algorithm 4.
        t: The estimate of the least f, in algorithm 5.
        u: U at `x`; minus infinity if a feasibility check has nothing to check.
        x: The minimizer, or the first feasible point of a check.
        estimate: The optimum that algorithm 3 extrapolates from the minimizers so far.
    """

    node: int
    stage: str
    evaluations: int
    p: float
    alpha: float | None
    xi: float | None
    t: float | None
    u: float
    x: Array
    estimate: Array | None


def decode_minimization(fields: Array, n: int) -> Minimization:
    node, stage, evaluations, p, *parameters, u = fields[:8].tolist()
    u = limit_or_infinity(u)
    alpha, xi, t = (None if math.isnan(value) else value for value in parameters)
    x, estimate = fields[8 : 8 + n], fields[8 + n :] if len(fields) > 8 + n else None
    return Minimization(
        int(node), _STAGES[int(stage) - 1], int(evaluations), p, alpha, xi, t, u, x, estimate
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
        trace: Every unconstrained minimization, if it was asked for. Algorithm 6 makes none.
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
    trace: list[Minimization] | None = None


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
