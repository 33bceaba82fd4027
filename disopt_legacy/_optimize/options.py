"""The options of `minimize`. The core takes each under its name in `options_t`."""

import difflib
import math
from collections.abc import Callable, Mapping
from typing import Any

from .._bridge.solver import Settings
from .._common.checks import LARGEST_INTEGER, describe, integer, real, real_list, warn

_PROGRESS_INTERVAL = 1000


def _count(value: Any, name: str) -> int:
    return integer(value, name, least=1)


def _switch(value: Any, name: str) -> bool:
    if value not in (True, False):
        raise TypeError(f"{name} must be True or False, not {describe(value)}")
    return bool(value)


def _positive(value: Any, name: str) -> float:
    number = real(value, name)
    if not number > 0:
        raise ValueError(f"{name} must be positive, but it is {number}")
    return min(number, 1e300)


def _not_negative(value: Any, name: str) -> float:
    return _positive(value, name) if real(value, name) != 0 else 0.0


def _step(value: Any, name: str) -> float:
    return _positive(min(map(abs, real_list(value, name)), default=0), name)


def _accuracy(value: Any, name: str) -> float:
    """SciPy scripts pass 0 or 1e-20 to mean "as well as you can"."""
    number = real(value, name)
    if not 0 <= number < math.inf:
        raise ValueError(f"{name} must be finite and not negative, but it is {number}")
    return min(max(number, 1e-14), 1e-3)


def _iterations(value: Any, name: str) -> int:
    """SciPy truncates a float, and scripts pass 1e10 for no limit."""
    number = real(value, name)
    if math.isnan(number):
        raise ValueError(f"{name} must be a number, but it is NaN")
    return int(min(max(number, 0), LARGEST_INTEGER))


def _starts(value: Any, name: str) -> int:
    """The core's code for "auto" is -1."""
    if isinstance(value, str) and value != "auto":
        raise ValueError(f"{name} must be a number or 'auto', not {value!r}")
    return -1 if isinstance(value, str) else _count(value, name)


_CHECKS: dict[str, Callable[[Any, str], float]] = {
    "absolute_gap": _not_negative,
    "all_optima": _switch,
    "alpha": _positive,
    "branch_on_last": _switch,
    "check_feasibility": _switch,
    "check_gradients": _switch,
    "check_vertices": _switch,
    "eps": _step,
    "estimate": real,
    "eta": _positive,
    "extrapolation_order": _count,
    "feasibility_tolerance": _positive,
    "finite_diff_rel_step": _step,
    "first_t": real,
    "gamma": _positive,
    "grid_tolerance": _positive,
    "hold_branched": _switch,
    "jac_step": _not_negative,
    "keep_last": _switch,
    "max_minimizations": _count,
    "max_nodes": _count,
    "maxfev": lambda value, name: _count(_iterations(value, name), name),
    "maxiter": _iterations,
    "p_factor": _positive,
    "relative_gap": _not_negative,
    "starts": _starts,
    "time_limit": _positive,
    "upper_bound": real,
}
# Where SciPy has a name for an option, `minimize` uses that.
_CORE_NAMES = {
    "eps": "difference_step",
    "finite_diff_rel_step": "difference_step",
    "maxfev": "max_evaluations",
    "maxiter": "max_iterations",
}
_NAMES = sorted([*_CHECKS, "disp", "ftol", "iprint", "max_solutions", "node_log", "p"])
_ARGUMENTS = """algorithm args bounds callback constraints discrete integrality jac method options
    tol workers"""
_OF_OTHER_METHODS = """adaptive accuracy barrier_tol c1 c2 direc f_target factorization_method
    fatol final_tr_radius finite_diff_jac_sparsity fmin gtol hess_inv0 inexact
    initial_barrier_parameter initial_barrier_tolerance initial_constr_penalty initial_simplex
    initial_tr_radius initial_trust_radius max_trust_radius maxCGit maxcor maxfun maxls mesg_num
    minfev norm offset rescale return_all rhobeg catol scale sparse_jacobian stepmx
    subproblem_maxiter verbose xatol xrtol xtol feasibility_tol"""


def read_options(options: Mapping[str, Any], algorithm: Any, tol: Any) -> Settings:
    """An option that is None keeps its default."""
    algorithm = integer(algorithm, "algorithm")
    if not 1 <= algorithm <= 6:
        raise ValueError(f"algorithm must be from 1 to 6, but it is {algorithm}")
    # The argument list allows the 1974 algorithms more, so as to accept the paper's own results.
    named: dict[str, float] = {"algorithm": algorithm, "feasibility_tolerance": 1e-6}
    settings = Settings(named)
    if tol is not None:
        settings.eps = [_accuracy(tol, "tol")]
    for name, value in options.items():
        if name not in _NAMES:
            _report_unknown(str(name))
        elif value is not None:
            _apply(settings, name, value)

    if options.get("disp"):
        level = max(integer(options["disp"], "disp"), integer(options.get("iprint") or 0, "iprint"))
        named |= {"print_level": min(level, 3), "progress_interval": _PROGRESS_INTERVAL}
    if named.get("max_iterations") == 0:
        named["max_evaluations"] = 1  # to the core, 0 would mean the default
    used = named.get("max_minimizations") if algorithm == 2 else 1
    settings.p = settings.p[: int(used or len(settings.p))]
    return settings


def _report_unknown(name: str) -> None:
    if name in _OF_OTHER_METHODS.split():
        warn(f"The option {name!r} belongs to another of SciPy's methods, and is ignored")
    elif meant := difflib.get_close_matches(name.lower(), _NAMES + _ARGUMENTS.split(), 1):
        raise ValueError(f"Unknown option {name!r}. Did you mean {meant[0]!r}?")
    else:
        warn(f"Unknown option {name!r} is ignored. Known: {', '.join(_NAMES)}.")


def _apply(settings: Settings, name: str, value: Any) -> None:
    if name in _CHECKS:
        settings.named[_CORE_NAMES.get(name, name)] = _CHECKS[name](value, name)
    elif name == "ftol":
        settings.eps = [_accuracy(value, name)]
    elif name == "max_solutions":
        settings.max_solutions = _count(value, name)
    elif name == "node_log":
        settings.node_log = _switch(value, name)
    elif name == "p":
        settings.p = real_list(value, name) or [0.0]
