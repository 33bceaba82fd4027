"""Packs a problem for the core, and unpacks its answer (fortran/binding/entry_points.f90)."""

import struct
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._callbacks import LINEAR, Block
from ._checks import Array
from ._loader import Loans
from ._results import Node, decode_node, limit_or_infinity

Observer = Callable[[Array], bool]
Grids = Mapping[int, float | list[float]]  # a step or the allowed values, by variable

_MESSAGE_LENGTH = 320
_UNIFORM = -1


@dataclass(slots=True)
class Settings:
    """The options, in the numbering of the argument list."""

    iopt: list[int] = field(default_factory=lambda: [0] * 20)
    par: list[float] = field(default_factory=lambda: [0.0] * 10)
    p: Sequence[float] = (0.0,)
    eps: Sequence[float] = (1e-6,)
    maxsol: int = 100
    central: bool = False
    difference_step: float = 0.0
    on_iteration: Observer | None = None
    node_log: bool = False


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


def encode_block(block: Block, loans: Loans) -> tuple[int, int, int]:
    """The address stays valid for as long as `block` is alive and `loans` is open."""
    kind, rows, target = block
    if block.is_python:
        return kind, rows, id(target)
    if kind == LINEAR:
        return kind, rows, target.ctypes.data
    return kind, rows, target if isinstance(target, int) else loans.address_of(target)


def solve(
    blocks: Sequence[Block],
    x: Sequence[float],
    grids: Grids,
    settings: Settings,
    argument_names: Mapping[int, str],
    bounds: Sequence[float] = (),
    limits: Sequence[float] = (),
) -> Outcome:
    """Runs the core. A fault in argument k is raised under `argument_names[k]`.

    `blocks` starts with the objective. `bounds` is all lower bounds, then all upper ones.
    `limits` has a (low, high) pair for each row; without it, there is at most one group, c >= 0.
    """
    n = len(x)
    rows = len(limits) // 2 if limits else blocks[-1].rows * (len(blocks) - 1)
    log: list[Node] = []
    on_node = (lambda fields: log.append(decode_node(fields))) if settings.node_log else None
    integers = [
        *(n, rows, len(blocks), len(limits) // 2, len(settings.eps), len(settings.p)),
        *(len(bounds), len(grids), settings.maxsol, settings.central),
        id(settings.on_iteration) if settings.on_iteration else 0,
        id(on_node) if on_node else 0,
        *settings.iopt,
    ]
    reals = [*settings.par, settings.difference_step, *x, *settings.eps, *settings.p]
    reals += bounds
    reals += limits
    counts = np.empty(16, np.int64)
    message = np.empty(_MESSAGE_LENGTH, np.int8)
    try:
        values = np.empty(4 + 3 * n + 4 * rows)
        xsol = np.empty(n * settings.maxsol if grids and settings.iopt[8] else n + 1)
    except MemoryError:
        raise ValueError("maxsol or m needs more memory than can be allocated") from None

    with Loans() as loans:
        for block in blocks:
            integers += encode_block(block, loans)
        for variable, grid in grids.items():
            integers += (variable, len(grid) if isinstance(grid, list) else _UNIFORM)
            reals += grid if isinstance(grid, list) else [grid]
        reals.append(0.0)  # an empty part still needs an address
        # struct packs a list several times faster than numpy does.
        _core.solve(
            np.frombuffer(struct.pack(f"{len(integers)}q", *integers), np.int64),
            np.frombuffer(struct.pack(f"{len(reals)}d", *reals)),
            *(counts, values, xsol, message),
        )

    iexit, m, columns, objective_calls, gradient_calls, length = counts[:6].tolist()
    text = message.tobytes()[:length].decode()
    if iexit < 0:
        raise ValueError(f"{argument_names[-iexit]}: {text}")
    f, violation, residual, bound = values[:4].tolist()
    after = 4 + 3 * n
    return Outcome(
        iexit,
        text,
        values[4 : 4 + n],
        f,
        values[4 + n : 4 + 2 * n],
        values[after : after + m],
        violation,
        values[after + m : after + 2 * m],
        values[4 + 2 * n : after],
        residual,
        limit_or_infinity(bound),
        xsol[: columns * n].reshape(columns, n).copy(),
        counts[6:],
        objective_calls,
        gradient_calls,
        log if settings.node_log else None,
    )
