"""SciPy's forms of bounds and constraints. They are known by their attributes, so SciPy's own
classes and the stand-ins here work alike."""

import difflib
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._bridge.callbacks import LINEAR, Block, derivative_of, make_block
from .._bridge.loaded import LoadedRoutine
from .._common.checks import describe, integer, real, real_array, real_list, spread, warn

_DICT_KEYS = frozenset(("type", "fun", "jac", "args", "size"))


@dataclass
class Bounds:
    """lb <= x <= ub, for programs without SciPy."""

    lb: Any = -math.inf
    ub: Any = math.inf
    keep_feasible: Any = False


@dataclass
class LinearConstraint:
    """lb <= A @ x <= ub, for programs without SciPy."""

    A: Any
    lb: Any = -math.inf
    ub: Any = math.inf
    keep_feasible: Any = False


@dataclass
class NonlinearConstraint:
    """lb <= fun(x) <= ub, for programs without SciPy."""

    fun: Any
    lb: Any
    ub: Any
    jac: Any = "2-point"
    hess: Any = None
    keep_feasible: Any = False
    finite_diff_rel_step: Any = None
    finite_diff_jac_sparsity: Any = None


@dataclass(slots=True)
class Group:
    """One checked constraint object. A block with no rows has yet to be measured."""

    name: str
    block: Block
    low: list[float]
    high: list[float]
    central: bool = False

    def count_equalities(self) -> int:
        equal = sum(low == high for low, high in zip(self.low, self.high, strict=True))
        return equal * (self.block.rows if len(self.low) == 1 else 1)


def read_bounds(bounds: Any, n: int) -> tuple[list[float], list[float]]:
    if hasattr(bounds, "lb"):
        pairs = zip(*(np.broadcast_to(_side(bounds, s, n), n) for s in ("lb", "ub")), strict=True)
    else:
        pairs = bounds
    try:
        lower, upper = zip(*(list(pairs) or [(None, None)]), strict=True)
    except (TypeError, ValueError):
        raise ValueError(
            f"bounds must be a Bounds or (low, high) pairs, not {describe(bounds)}"
        ) from None
    if len(lower) not in (1, n):
        raise ValueError(f"bounds must have a pair for each of {n} variables, not {len(lower)}")
    lows = [_bound(v, -math.inf) for v in lower] * (n // len(lower))
    highs = [_bound(v, math.inf) for v in upper] * (n // len(lower))
    _check_limits(lows, highs, "bounds")
    return lows, highs


def _bound(value: Any, missing: float) -> float:
    """None and NaN mean no bound, and an array of one stands for its element."""
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.reshape(-1)[0]
    elif isinstance(value, list | tuple) and len(value) == 1:
        value = value[0]
    number = math.nan if value is None else real(value, "bounds")
    return missing if math.isnan(number) else number


def _side(bounds: Any, side: str, n: int) -> Any:
    values = np.asarray(getattr(bounds, side))
    if values.ndim > 1 or values.size not in (1, n):
        raise ValueError(
            f"bounds.{side} must have 1 or {n} values, but its shape is {values.shape}"
        )
    return values


def _check_limits(lows: list[float], highs: list[float], name: str) -> None:
    for i, (low, high) in enumerate(zip(lows, highs, strict=True)):
        if not (low <= high and low < math.inf and high > -math.inf):
            raise ValueError(f"{name}: no finite value is within ({low}, {high}), at index {i}")


def read_constraints(constraints: Any, x: list[float]) -> list[Group]:
    """Checks the constraints without calling any from Python."""
    if constraints is None:
        return []
    if isinstance(constraints, dict) or not hasattr(constraints, "__iter__"):
        constraints = (constraints,)
    groups = []
    for index, constraint in enumerate(constraints):
        name = f"constraints[{index}]"
        if isinstance(constraint, dict):
            groups.append(_from_dict(constraint, name, x))
        elif hasattr(constraint, "lb") and (hasattr(constraint, "A") or hasattr(constraint, "fun")):
            groups.append(_from_object(constraint, name, x))
        else:
            raise TypeError(
                f"{name} must be a dict, a LinearConstraint or a NonlinearConstraint, "
                f"not {describe(constraint)}"
            )
    return groups


def _from_dict(constraint: Mapping[str, Any], name: str, x: list[float]) -> Group:
    if not _DICT_KEYS.issuperset(constraint):
        _report_keys([key for key in constraint if key not in _DICT_KEYS], name)
    kind = str(constraint.get("type")).lower()
    if kind not in ("eq", "ineq"):
        raise ValueError(f"{name}['type'] must be 'eq' or 'ineq', not {constraint.get('type')!r}")
    derivative, central = derivative_of(constraint.get("jac"), name)
    rows = integer(constraint["size"], f"{name}['size']", least=1) if "size" in constraint else 0
    args = constraint.get("args", ())
    spreads = isinstance(args, Sequence | np.ndarray) and not isinstance(args, str | bytes)
    args = tuple(args) if spreads else (args,)
    block = make_block(constraint.get("fun"), f"{name}['fun']", "const", rows, x, derivative, args)
    if not rows and not block.is_python:
        raise ValueError(f"{name} is compiled, so it needs 'size': its number of constraints")
    block = block.differenced() if isinstance(constraint.get("jac"), str) else block
    return Group(name, block, [0.0], [0.0 if kind == "eq" else math.inf], central)


def _report_keys(unknown: list[Any], name: str) -> None:
    for key in (str(key).lower() for key in unknown):
        meant = difflib.get_close_matches(key, _DICT_KEYS, 1, 0.75)
        meant += [known for known in ("fun", "jac") if key.startswith(known)]
        if meant:
            raise ValueError(f"{name} has the unknown keys {unknown}. Did you mean {meant[0]!r}?")
    warn(f"{name}: the keys {unknown} are ignored; it takes {sorted(_DICT_KEYS)}")


def _from_object(constraint: Any, name: str, x: list[float]) -> Group:
    n = len(x)
    if np.any(getattr(constraint, "keep_feasible", False)):
        warn(f"{name}: keep_feasible is honoured only for bounds")
    low = real_list(constraint.lb, f"{name}.lb")
    high = real_list(constraint.ub, f"{name}.ub")
    rows = max(len(low), len(high))
    low, high = spread(low, f"{name}.lb", rows), spread(high, f"{name}.ub", rows)
    _check_limits(low, high, name)
    if hasattr(constraint, "A"):
        matrix = np.asfortranarray(np.atleast_2d(real_array(constraint.A, f"{name}.A")))
        if matrix.shape[1:] != (n,) or not np.isfinite(matrix).all():
            raise ValueError(f"{name}.A must be finite, with {n} columns; it is {describe(matrix)}")
        return Group(name, Block(LINEAR, len(matrix), matrix), low, high)
    derivative, central = derivative_of(getattr(constraint, "jac", None), name)
    block = make_block(constraint.fun, f"{name}.fun", "const", rows, x, derivative)
    # "2-point" is the default here, so it cannot say that a routine's derivatives are unwanted.
    asks = isinstance(getattr(constraint, "jac", None), str)
    if asks and not block.is_python and (central or _lacks_jacobian(constraint.fun)):
        block = block.differenced()
    return Group(name, block._replace(rows=0) if block.is_python else block, low, high, central)


def _lacks_jacobian(compiled: Any) -> bool:
    return isinstance(compiled, LoadedRoutine) and compiled.ignores_dc


def measure(groups: list[Group], x: list[float]) -> tuple[list[Block], list[float]]:
    """Calls each Python function of unknown size once. Returns the blocks and their limits."""
    blocks = []
    limits: list[float] = []
    for group in groups:
        kind, rows, target = group.block
        if not rows and group.block.is_python:
            rows = target.count_values(x, group.name)
            group.block = Block(kind, rows, target)
        if len(group.low) == 1:
            limits += (group.low[0], group.high[0]) * rows
        elif len(group.low) == rows:
            limits += (limit for pair in zip(group.low, group.high, strict=True) for limit in pair)
        else:
            raise ValueError(f"{group.name} has {rows} values, but {len(group.low)} limits")
        if rows:
            blocks.append(Block(kind, rows, target))
    return blocks, limits
