"""DISOPT's argument list, in Python."""

import difflib
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .._bridge.callbacks import Block, make_block
from .._bridge.solver import Listed, Settings, solve
from .._common.checks import describe, integer, real, real_list, spread, value_set
from .argument_list import DIFFERENCES, HAS_UPPER_BOUND, IOPT_CODES, PAR_CODES
from .results import DisoptResult, Minimization, decode_minimization

_Code = TypeVar("_Code", int, float)

# By position in the Fortran list. NSET, SETS and LDSET all come from `sets`.
_NAMES = ("n", "m", "nd", "x", "eps", "iopt", "par", "p", "step", "sets", "sets", "sets", "maxsol")
_ARGUMENTS = dict(enumerate(_NAMES, start=3))


def disopt(
    funct: Any,
    const: Any,
    n: int,
    m: int,
    nd: int,
    x: ArrayLike,
    eps: ArrayLike | None = None,
    iopt: Sequence[int] | Mapping[Any, int] | None = None,
    par: Sequence[float] | Mapping[Any, float] | None = None,
    p: ArrayLike | None = None,
    step: ArrayLike | None = None,
    nset: Sequence[int] | None = None,
    sets: Sequence[Any] | None = None,
    maxsol: int | None = None,
    *,
    node_log: bool = False,
    trace: bool = False,
) -> DisoptResult:
    """Minimize f(x) subject to c(x) >= 0, with the first `nd` variables discrete.

    The order of the arguments is a reconstruction: the 1974 listing is not available.
    docs/arguments.md gives the option codes, their defaults and the exit codes.

    Args:
        funct: `funct(x)` returns `(f, g)`. Or a compiled FUNCT.
        const: `const(x)` returns `(c, dc)`, with `dc` of shape `(m, n)`. Or a compiled CONST.
            It may be None if `m` is 0.
        n: The number of variables.
        m: The number of constraints.
        nd: The number of discrete variables.
        x: The start. It is not changed.
        eps: The accuracy wanted, for all variables or for each. The default is 1e-6.
        iopt: Integer options: a sequence, or a dict by code or by name, such as
            `{1: 3, "all_optima": 1}`. With `{19: 1}`, the callbacks return only their values.
        par: Real options, in the same forms.
        p: The values of p for algorithm 2; the first or only p for the others.
        step: The quantization step, for all discrete variables or for each. The default is 1.
        nset: How many values of each set to use; 0 selects the step. The default is all.
        sets: The allowed values of each discrete variable, or None where `step` applies.
        maxsol: How many equal optima to keep. The default is 100.
        node_log: Keep a record of every node, which `plot_tree` can draw.
        trace: Keep a record of every unconstrained minimization of algorithms 1 to 5.

    Returns:
        The result. Only `iexit == 1` means solved.

    Raises:
        ValueError, TypeError: An argument is invalid, or a callback returned the wrong thing.
            An exception in a callback comes through unchanged.
    """
    n = integer(n, "n", least=1)
    m = integer(m, "m", least=0)
    nd = integer(nd, "nd", least=0)
    if nd > n:
        raise ValueError(f"nd must be from 0 to n = {n}, but it is {nd}")
    start = real_list(x, "x")
    if len(start) != n:
        raise ValueError(f"x must have n = {n} values, but it has {len(start)}")
    switches = _option_list(iopt, "iopt", 20, _integer_option)
    reals = _option_list(par, "par", 10, real)
    if isinstance(par, Mapping) and "upper_bound" in par:
        switches[HAS_UPPER_BOUND - 1] = 1
    lacking = next((key for key, code in DIFFERENCES.items() if code == switches[18]), (0, 0))
    blocks = [_block(funct, "funct", 1, start, bool(lacking[0]))]
    if m:
        blocks.append(_block(const, "const", m, start, bool(lacking[1])))

    listed = Listed(switches, reals, *_grids(nd, step, nset, sets))
    settings = Settings(listed=listed, eps=[1e-6] * n, node_log=node_log)
    if eps is not None:
        settings.eps = spread(eps, "eps", n)
    if maxsol is not None:
        settings.max_solutions = integer(maxsol, "maxsol", least=min(nd, 1))
    if p is not None:
        settings.p = real_list(p, "p") or [0.0]
    if switches[0] == 2 and settings.p[0] != 0:
        switches[1] = switches[1] or len(settings.p)
        if switches[1] > len(settings.p):
            raise ValueError(
                f"p must have IOPT(2) = {switches[1]} values, but it has {len(settings.p)}"
            )

    records: list[Minimization] = []
    if trace:
        settings.on_minimization = lambda fields: records.append(decode_minimization(fields, n))
    outcome = solve(blocks, start, {}, settings, _ARGUMENTS)
    return DisoptResult(
        outcome.x,
        outcome.f,
        outcome.c,
        outcome.solutions,
        outcome.info,
        outcome.iexit,
        outcome.message,
        outcome.multipliers,
        outcome.residual,
        outcome.bound,
        outcome.node_log,
        bool(outcome.info[6]),
        records if trace else None,
    )


def _block(callback: Any, role: str, rows: int, start: list[float], is_differenced: bool) -> Block:
    block = make_block(callback, role, role, rows, start)
    if not (is_differenced and block.is_python):
        return block.differenced() if is_differenced else block

    def values_only(x: Any) -> Any:
        """A derivative that comes with them is ignored."""
        given = callback(x)
        is_pair = isinstance(given, tuple | list) and len(given) == 2
        return given[0] if is_pair and (rows != 2 or np.size(given[0]) == 2) else given

    return make_block(values_only, role, role, rows, start, derivative=False)


def _integer_option(value: Any, name: str) -> int:
    return int(value) if isinstance(value, bool | np.bool_) else integer(value, name)


def _code_of(key: Any, name: str) -> int:
    codes, others = (IOPT_CODES, PAR_CODES) if name == "iopt" else (PAR_CODES, IOPT_CODES)
    if not isinstance(key, str):
        return integer(key, f"each key of {name}")
    if key in others:
        raise ValueError(f"{key!r} belongs in {'par' if name == 'iopt' else 'iopt'}, not in {name}")
    if key not in codes:
        meant = difflib.get_close_matches(key.lower(), codes, 1)
        hint = f"Did you mean {meant[0]!r}?" if meant else f"It has {', '.join(codes)}."
        raise ValueError(f"{name} has no option {key!r}. {hint}")
    return codes[key]


def overridden(own: Mapping[str, Any] | None, given: Any, name: str) -> Any:
    """A dict of options changes those that it has, by name or by code. A sequence gives all."""
    if not (own and isinstance(given, Mapping | None)):
        return given
    codes = {_code_of(key, name) for key in given or ()}
    kept = {key: value for key, value in own.items() if _code_of(key, name) not in codes}
    return {**kept, **(given or {})}


def _option_list(
    given: Any, name: str, length: int, convert: Callable[[Any, str], _Code]
) -> list[_Code]:
    options = [convert(0, name)] * length
    if given is None:
        return options
    if isinstance(given, str | bytes) or not hasattr(given, "__len__"):
        raise TypeError(f"{name} must be a sequence or a dict, not {describe(given)}")
    if len(given) > length:
        raise ValueError(f"{name} must have at most {length} values, but it has {len(given)}")
    keys: dict[int, Any] = {}
    for key, value in given.items() if isinstance(given, Mapping) else enumerate(given, start=1):
        code = _code_of(key, name)
        if keys.setdefault(code, key) != key:
            raise ValueError(f"{name} has one option twice, as {keys[code]!r} and as {key!r}")
        if not 1 <= code <= length:
            raise ValueError(f"{name} has the codes 1 to {length}, but {code} was given")
        options[code - 1] = convert(value, f"{name}({code})")
    return options


def _grids(nd: int, step: Any, nset: Any, sets: Any) -> tuple[list[float], list[list[float]]]:
    """STEP, and the values of each set that are used."""
    if nd == 0:
        return [], []
    steps = [1.0] * nd if step is None else spread(step, "step", nd)
    for name, given in (("nset", nset), ("sets", sets)):
        if given is not None and not (hasattr(given, "__len__") and len(given) == nd):
            raise ValueError(
                f"{name} must have one entry for each of the nd = {nd} discrete variables, "
                f"but it is {describe(given)}"
            )

    used = []
    for j in range(nd):
        entry = None if sets is None else sets[j]
        values = [] if entry is None else value_set(entry, f"sets[{j}]")
        count = len(values) if nset is None else integer(nset[j], f"nset[{j}]", least=0)
        if count > len(values):
            raise ValueError(f"nset[{j}] is {count}, but sets[{j}] has {len(values)} values")
        if entry is not None and not values and step is None:
            raise ValueError(f"sets[{j}] must not be empty, unless a step is given")
        used.append(values[:count])
    return steps, used
