"""What `minimize` and `minimax` share: reading the arguments, the solve, and the result."""

import inspect
import math
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._bridge.callbacks import Block
from .._bridge.solver import Grids, Observer, Outcome, Settings, solve
from .._bridge.workers import Prefetcher, open_workers
from .._common.checks import Array, describe, integer, is_number, real, real_list, spread, value_set
from .constraints import Group, measure, read_bounds
from .options import read_options
from .result import OptimizeResult

_ARGUMENTS = {3: "x0", 4: "constraints", 6: "x0 or bounds"}
_ARGUMENTS |= dict.fromkeys((7, 8, 9, 10, 15), "options")
_ARGUMENTS |= dict.fromkeys((5, 11, 12, 13), "discrete")


@dataclass(slots=True)
class Request:
    """All of a problem but its functions, checked."""

    start: list[float]
    box: tuple[list[float], list[float]] | None
    grids: Grids
    settings: Settings
    workers: Any

    def solve(
        self, objective: Block, groups: list[Group], central: bool, ceiling: float | None = None
    ) -> Outcome:
        """`ceiling` starts the further variable of a minimax problem."""
        start, box, settings = self.start, self.box, self.settings
        if central or any(group.central for group in groups):
            settings.named["central_differences"] = True
        blocks, limits = measure(groups, start)
        blocks.insert(0, objective)
        if ceiling is not None:
            start = [*start, ceiling]
            box = box and ([*box[0], -math.inf], [*box[1], math.inf])
        if self.workers is None:
            return solve(blocks, start, self.grids, settings, _ARGUMENTS, box, limits)
        with open_workers(self.workers) as mapper:
            if mapper is not None:
                settings.on_batch = prefetcher = Prefetcher(mapper, blocks, len(self.start))
                blocks = prefetcher.blocks
            return solve(blocks, start, self.grids, settings, _ARGUMENTS, box, limits)

    def continued(self, outcome: Outcome, seconds: float) -> "Request":
        """From where a solve has ended, with what that has left of the caller's limits."""
        named = dict(self.settings.named)
        evaluations, nodes, _, _, iterations = outcome.info[:5].tolist()
        spent = {"max_evaluations": evaluations, "max_iterations": iterations, "max_nodes": nodes}
        for name in spent.keys() & named.keys():
            named[name] = max(named[name] - spent[name], 1)
        if "time_limit" in named:
            named["time_limit"] = max(named["time_limit"] - seconds, 1e-9)
        start = outcome.x[: len(self.start)].tolist()
        return replace(self, start=start, settings=replace(self.settings, named=named))


def read_request(
    x0: Any,
    method: Any,
    hess: Any,
    hessp: Any,
    bounds: Any,
    tol: Any,
    callback: Any,
    options: Any,
    integrality: Any,
    discrete: Any,
    algorithm: Any,
    workers: Any,
    more_options: dict[str, Any],
) -> Request:
    if method is not None and str(method).upper() != "SLSQP":
        raise ValueError(f"method must be 'SLSQP' or left out, not {method!r}")
    if hess is not None or hessp is not None:
        warnings.warn("minimize does not use hess or hessp", RuntimeWarning, stacklevel=3)
    if options is not None:
        if not isinstance(options, Mapping):
            raise TypeError(f"options must be a dict, not {describe(options)}")
        more_options = {**options, **more_options}
        integrality = more_options.pop("integrality", integrality)
        discrete = more_options.pop("discrete", discrete)
        algorithm = more_options.pop("algorithm", algorithm)
        workers = more_options.pop("workers", workers)
    settings = read_options(more_options, algorithm, tol)
    if callback is not None:
        settings.on_iteration = _observer(callback)

    start = real_list(x0, "x0")
    if not (start and all(map(math.isfinite, start))):
        raise ValueError(f"x0 must be finite and not empty, but it is {describe(start)}")
    n = len(start)
    grids = _grids(integrality, discrete, n)
    for j, grid in grids.items():
        if isinstance(grid, list):
            start[j] = min(max(start[j], min(grid)), max(grid))
    box = None if bounds is None else read_bounds(bounds, n)
    if box:
        start = list(map(min, map(max, start, box[0]), box[1]))
    return Request(start, box, grids, settings, workers)


def _grids(integrality: Any, discrete: Any, n: int) -> Grids:
    grids: dict[int, float | list[float]] = {}
    if integrality is not None:
        flags = spread(integrality, "integrality", n)
        if not {0, 1}.issuperset(flags):
            raise ValueError(f"integrality must hold True or False, not {describe(integrality)}")
        grids = {j: 1.0 for j in range(n) if flags[j]}
    if discrete is None:
        return grids
    if not isinstance(discrete, Mapping):
        raise TypeError(f"discrete must be a dict keyed by variable, not {describe(discrete)}")
    for key, given in discrete.items():
        name = f"discrete[{key!r}]"
        j = integer(key, "each key of discrete")
        if not -n <= j < n:
            raise ValueError(f"{name}: there are only {n} variables, numbered from 0")
        if j % n in grids:
            raise ValueError(f"{name}: variable {j % n} is made discrete twice")
        if is_number(given):
            grids[j % n] = step = real(given, name)
            if not 0 < step < math.inf:
                raise ValueError(f"{name}: a step must be positive and finite, but it is {step}")
        else:
            grids[j % n] = values = value_set(given, name)
            if not (values and all(map(math.isfinite, values))):
                raise ValueError(f"{name}: a set must be finite and not empty")
    return grids


def _observer(callback: Callable[..., Any]) -> Observer:
    if not callable(callback):
        raise TypeError(f"callback must be a function, not {describe(callback)}")
    try:
        wants_result = set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except (TypeError, ValueError):  # a built-in may have no signature
        wants_result = False

    def observe(fields: Array) -> bool:
        x = fields[1:]
        try:
            if wants_result:
                answer = callback(intermediate_result=OptimizeResult(x=x, fun=float(fields[0])))
            else:
                answer = callback(x)
        except StopIteration:
            return True
        return answer is True or answer is np.True_

    return observe


def present(outcome: Outcome, discrete: bool) -> OptimizeResult:
    _, nodes, _, _, iterations, _, nonconvex, starts, at_best = outcome.info[:9].tolist()
    result = OptimizeResult(
        message=outcome.message,
        success=outcome.iexit == 1,
        status=outcome.iexit,
        fun=outcome.f,
        x=outcome.x,
        maxcv=outcome.violation,
        optimality=outcome.residual,
        jac=outcome.gradient,
        multipliers=outcome.multipliers,
        bound_multipliers=outcome.bound_multipliers,
        nit=iterations,
        nfev=outcome.objective_calls,
        njev=outcome.gradient_calls,
        nodes=nodes,
        solutions=outcome.solutions,
        nonconvex=bool(nonconvex),
        starts=starts,
        starts_at_best=at_best,
    )
    if discrete:
        result["bound"] = outcome.bound
        result["gap"] = outcome.f - outcome.bound if len(outcome.solutions) else math.inf
    if outcome.node_log is not None:
        result["node_log"] = outcome.node_log
    return result
