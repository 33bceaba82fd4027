"""The options of `minimize`, and their places in the argument list."""

import difflib
import math
from collections.abc import Mapping
from typing import Any

from ._checks import describe, integer, real, real_list
from ._solver import Settings

_COUNTS = {"max_minimizations": 2, "extrapolation_order": 3, "maxfev": 4, "max_nodes": 12}
_SWITCHES = {
    "check_gradients": 5,
    "check_feasibility": 6,
    "check_vertices": 7,
    "hold_branched": 8,
    "all_optima": 9,
    "branch_on_last": 10,
}
_POSITIVE = {
    "alpha": 1,
    "p_factor": 3,
    "eta": 4,
    "gamma": 5,
    "feasibility_tolerance": 8,
    "grid_tolerance": 9,
    "time_limit": 10,
}
_FINITE = {"estimate": 2, "first_t": 6, "upper_bound": 7}
_SCIPY = ("maxiter", "ftol", "disp", "iprint", "eps", "finite_diff_rel_step")
_NAMES = sorted(
    [*_COUNTS, *_SWITCHES, *_POSITIVE, *_FINITE, *_SCIPY, "max_solutions", "node_log", "p"]
)

_PROGRESS_INTERVAL = 1000


def read_options(options: Mapping[str, Any], algorithm: Any, tol: Any) -> Settings:
    """An option that is None keeps its default."""
    settings = Settings()
    settings.iopt[0] = integer(algorithm, "algorithm")
    if not 1 <= settings.iopt[0] <= 6:
        raise ValueError(f"algorithm must be from 1 to 6, but it is {algorithm}")
    # The argument list allows the 1974 algorithms more, so as to accept the paper's own results.
    settings.par[_POSITIVE["feasibility_tolerance"] - 1] = 1e-6
    if tol is not None:
        settings.eps = [_accuracy(tol, "tol")]
    for name, value in options.items():
        if name not in _NAMES:
            guesses = difflib.get_close_matches(str(name), [*_NAMES, "discrete", "integrality"], 1)
            hint = f"Did you mean {guesses[0]!r}?" if guesses else f"Known: {', '.join(_NAMES)}."
            raise ValueError(f"Unknown option {name!r}. {hint}")
        if value is not None:
            _apply(settings, name, value)

    if options.get("disp"):
        level = max(integer(options["disp"], "disp"), integer(options.get("iprint") or 0, "iprint"))
        settings.iopt[12] = min(level, 3)
        settings.iopt[15] = _PROGRESS_INTERVAL
    if options.get("maxiter") == 0:
        settings.iopt[3] = 1  # in the argument list, 0 would mean the default
    if settings.iopt[0] == 2 and settings.p[0]:
        settings.iopt[1] = min(settings.iopt[1] or len(settings.p), len(settings.p))
    return settings


def _apply(settings: Settings, name: str, value: Any) -> None:
    if name in _COUNTS:
        settings.iopt[_COUNTS[name] - 1] = integer(value, name, least=1)
    elif name in _SWITCHES:
        settings.iopt[_SWITCHES[name] - 1] = _switch(value, name)
    elif name in _POSITIVE:
        settings.par[_POSITIVE[name] - 1] = min(_positive(value, name), 1e300)
    elif name in _FINITE:
        settings.par[_FINITE[name] - 1] = real(value, name)
        settings.iopt[10] |= name == "upper_bound"
    elif name == "maxiter":
        settings.iopt[14] = integer(value, name, least=0)
    elif name == "ftol":
        settings.eps = [_accuracy(value, name)]
    elif name in ("eps", "finite_diff_rel_step"):
        settings.difference_step = _positive(min(real_list(value, name), default=0), name)
    elif name == "max_solutions":
        settings.maxsol = integer(value, name, least=1)
    elif name == "node_log":
        settings.node_log = _switch(value, name)
    elif name == "p":
        settings.p = real_list(value, name) or [0.0]


def _switch(value: Any, name: str) -> bool:
    if value not in (True, False):
        raise TypeError(f"{name} must be True or False, not {describe(value)}")
    return bool(value)


def _positive(value: Any, name: str) -> float:
    number = real(value, name)
    if not number > 0:
        raise ValueError(f"{name} must be positive, but it is {number}")
    return number


def _accuracy(value: Any, name: str) -> float:
    """SciPy scripts pass 0 or 1e-20 to mean "as well as you can"."""
    number = real(value, name)
    if not 0 <= number < math.inf:
        raise ValueError(f"{name} must be finite and not negative, but it is {number}")
    return min(max(number, 1e-14), 1e-3)
