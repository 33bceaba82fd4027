"""Constrained nonlinear optimization with discrete variables: DISOPT, ported and extended."""

import sys
from importlib import import_module
from pkgutil import extend_path
from typing import TYPE_CHECKING

import numpy  # noqa: F401  (It can fail if several threads are the first to import it.)

# In a checkout this folder hides the installed package, which has the compiled core.
__path__ = extend_path(__path__, __name__)

from ._common.version import __version__
from ._stored import FormerModules

sys.meta_path.append(FormerModules())

__all__ = [
    "AnalysisResult",
    "Bounds",
    "Condition",
    "DesignResult",
    "DisoptResult",
    "FletcherResult",
    "FortranError",
    "FortranModel",
    "LinearConstraint",
    "Minimization",
    "Node",
    "NonlinearConstraint",
    "OptimizeResult",
    "Part",
    "__version__",
    "analyze_design",
    "disopt",
    "e_series",
    "fletcher",
    "least_pth",
    "load_fortran",
    "minimax",
    "minimize",
    "plot_design",
    "plot_errors",
    "plot_tree",
    "reproduce",
    "table_pictures",
    "worst_case_design",
]

# A name is imported when it is first used, so a program loads only the parts that it needs.
_MODULES = {
    "_port.disopt": "disopt",
    "_port.fletcher": "fletcher",
    "_port.least_pth": "least_pth",
    "_port.results": "DisoptResult FletcherResult Minimization",
    "_bridge.node_log": "Node",
    "_port.pictures.errors": "plot_errors",
    "_port.pictures.tree": "plot_tree",
    "_port.ledger.records": "reproduce",
    "_port.ledger.pictures": "table_pictures",
    "_optimize.minimize": "minimize",
    "_optimize.minimax": "minimax",
    "_optimize.constraints": "Bounds LinearConstraint NonlinearConstraint",
    "_optimize.result": "OptimizeResult",
    "_fortran.model.loader": "FortranModel load_fortran",
    "_fortran.source.errors": "FortranError",
    "_tolerance.problem.parts": "Condition Part",
    "_tolerance.problem.series": "e_series",
    "_tolerance.analysis.entry": "analyze_design",
    "_tolerance.design.entry": "worst_case_design",
    "_tolerance.results.analysis": "AnalysisResult",
    "_tolerance.results.design": "DesignResult",
    "_tolerance.pictures.design": "plot_design",
}

if TYPE_CHECKING:
    from ._bridge.node_log import Node
    from ._fortran.model.loader import FortranModel, load_fortran
    from ._fortran.source.errors import FortranError
    from ._optimize.constraints import Bounds, LinearConstraint, NonlinearConstraint
    from ._optimize.minimax import minimax
    from ._optimize.minimize import minimize
    from ._optimize.result import OptimizeResult
    from ._port.disopt import disopt
    from ._port.fletcher import fletcher
    from ._port.least_pth import least_pth
    from ._port.ledger.pictures import table_pictures
    from ._port.ledger.records import reproduce
    from ._port.pictures.errors import plot_errors
    from ._port.pictures.tree import plot_tree
    from ._port.results import DisoptResult, FletcherResult, Minimization
    from ._tolerance.analysis.entry import analyze_design
    from ._tolerance.design.entry import worst_case_design
    from ._tolerance.pictures.design import plot_design
    from ._tolerance.problem.parts import Condition, Part
    from ._tolerance.problem.series import e_series
    from ._tolerance.results.analysis import AnalysisResult
    from ._tolerance.results.design import DesignResult
else:

    def __getattr__(name: str) -> object:
        if name == "examples":
            return import_module(".examples", __name__)
        for module, names in _MODULES.items():
            if name in names.split():
                globals()[name] = getattr(import_module(f".{module}", __name__), name)
                return globals()[name]
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*(name for name in globals() if name.startswith("_")), *__all__, "examples"})
