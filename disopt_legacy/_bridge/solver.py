"""Hands a problem to the core, and takes its answer (binding/solve_entry.f90.in)."""

import math
import struct
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._common.checks import Array
from .callbacks import CEILING_VARIABLE, LINEAR, Block
from .loaded import NO_GUARD, LoadedRoutine, Loans
from .node_log import Node, decode_node, limit_or_infinity

Observer = Callable[[Array], bool]
Grids = Mapping[int, float | list[float]]  # a step or the allowed values, by variable

_MESSAGE_LENGTH = 480
_WORK = [0, 1, 3, 4]  # the places in INFO of evaluations, nodes, calls and iterations
_NO_IOPT, _NO_PAR = np.zeros(20, np.intc), np.zeros(10)


class Listed(NamedTuple):
    """These of DISOPT's arguments, which the core decodes as it does for a Fortran caller."""

    iopt: list[int]
    par: list[float]
    step: list[float]
    sets: list[list[float]]  # NSET is the length of each


@dataclass(slots=True)
class Settings:
    """The options. `named` holds scalars of the core's `options_t`, under their names there."""

    named: dict[str, float] = field(default_factory=dict)
    listed: Listed | None = None
    p: Sequence[float] = (0.0,)
    eps: Sequence[float] = (1e-6,)
    max_solutions: int = 100
    on_iteration: Observer | None = None
    on_batch: Observer | None = None  # hears of the points that differences are about to need
    node_log: bool = False
    on_minimization: Callable[[Array], None] | None = None


class Outcome(NamedTuple):
    iexit: int
    message: str
    x: Array
    f: float
    gradient: Array
    c: Array
    violation: float
    multipliers: Array
    bound_multipliers: Array
    residual: float
    bound: float
    solutions: Array
    info: NDArray[np.int64]
    objective_calls: int
    gradient_calls: int
    node_log: list[Node] | None

    def after(self, other: "Outcome") -> "Outcome":
        """With the work of another solve added to its counts."""
        info = self.info.copy()
        info[_WORK] += other.info[_WORK]
        return self._replace(
            info=info,
            objective_calls=self.objective_calls + other.objective_calls,
            gradient_calls=self.gradient_calls + other.gradient_calls,
        )


def encode_block(block: Block, loans: Loans) -> tuple[int, int, int, int]:
    """The address stays valid for as long as `block` is alive and `loans` is open."""
    kind, rows, target = block
    if block.is_python:
        return kind, rows, id(target), 0
    if kind == LINEAR:
        return kind, rows, target.ctypes.data, 0
    if isinstance(target, int):
        return kind, rows, target, 0 if kind == CEILING_VARIABLE else NO_GUARD
    routine: LoadedRoutine = target
    return kind, rows, *routine.addresses(loans, rows)


def _reals(values: Sequence[float]) -> Array:
    """struct packs a list several times faster than numpy does. f2py wants no empty array."""
    return np.frombuffer(struct.pack(f"{len(values)}d8x", *values))


def _integers(values: Sequence[int]) -> NDArray[np.int64]:
    return np.frombuffer(struct.pack(f"{len(values)}q8x", *values), np.int64)


def _packed_grids(grids: Grids) -> tuple[list[int], Array, int]:
    shapes: list[int] = []
    values: list[float] = []
    for variable, grid in grids.items():
        shapes += (variable, len(grid) if isinstance(grid, list) else 0)
        values += grid if isinstance(grid, list) else [grid]
    return shapes, _reals(values), 0


def _packed_list(listed: Listed) -> tuple[list[int], Array, int]:
    nd, ldset = len(listed.step), max([1, *map(len, listed.sets)])
    values = np.zeros(nd + nd * ldset + 1)
    values[:nd] = listed.step
    for j, members in enumerate(listed.sets):
        values[nd + j * ldset :][: len(members)] = members
    return [k for j, members in enumerate(listed.sets) for k in (j, len(members))], values, ldset


def solve(
    blocks: Sequence[Block],
    start: Sequence[float],
    grids: Grids,
    settings: Settings,
    argument_names: Mapping[int, str],
    bounds: tuple[Sequence[float], Sequence[float]] | None = None,
    limits: Sequence[float] = (),
) -> Outcome:
    """Runs the core. A fault in argument k is raised under `argument_names[k]`.

    `blocks` starts with the objective. `limits` has a (low, high) pair for each row; without it,
    there is at most one group, c >= 0.
    """
    n = len(start)
    rows = len(limits) // 2 if limits else blocks[-1].rows * (len(blocks) - 1)
    log: list[Node] = []
    on_node = (lambda fields: log.append(decode_node(fields))) if settings.node_log else None
    lower, upper = bounds or ([-math.inf] * n, [math.inf] * n)
    listed = settings.listed
    shapes, grid_values, ldset = _packed_list(listed) if listed else _packed_grids(grids)
    all_optima = listed.iopt[8] if listed else settings.named.get("all_optima")
    x, gradient, bound_multipliers = np.array(start), np.empty(n), np.empty(n)
    info, message = np.empty(10, np.int64), np.empty(_MESSAGE_LENGTH, np.int8)
    try:
        c, multipliers = np.empty(2 * rows + 1), np.empty(2 * rows + 1)
        solutions = np.empty(n * settings.max_solutions + 1 if shapes and all_optima else n)
    except MemoryError:
        raise ValueError("maxsol or m needs more memory than can be allocated") from None

    with Loans() as loans:
        codes = [code for block in blocks for code in encode_block(block, loans)]
        status, length, m, f, violation, residual, bound, kept, *calls = _core.solve(
            *(n, rows, x, len(blocks), _integers(codes), len(limits) // 2, _reals(limits)),
            *(_reals(lower), _reals(upper), len(shapes) // 2, _integers(shapes), grid_values),
            *(len(settings.eps), _reals(settings.eps), len(settings.p), _reals(settings.p)),
            *(ldset, *(listed[:2] if listed else (_NO_IOPT, _NO_PAR))),
            id(settings.on_iteration) if settings.on_iteration else 0,
            id(on_node) if on_node else 0,
            id(settings.on_batch) if settings.on_batch else 0,
            id(settings.on_minimization) if settings.on_minimization else 0,
            *(gradient, c, multipliers, bound_multipliers, solutions, info, message),
            max_solutions=settings.max_solutions,
            **settings.named,
        )

    text = message.tobytes()[:length].decode()
    if status < 0:
        raise ValueError(f"{argument_names[-status]}: {text}")
    return Outcome(
        status,
        text,
        x,
        f,
        gradient,
        c[:m],
        violation,
        multipliers[:m],
        bound_multipliers,
        residual,
        limit_or_infinity(bound),
        solutions[: kept * n].reshape(kept, n).copy(),
        info,
        calls[0],
        calls[1],
        log if settings.node_log else None,
    )
