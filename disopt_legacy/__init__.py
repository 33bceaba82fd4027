"""Constrained nonlinear optimization with discrete variables: DISOPT, ported and extended."""

from pkgutil import extend_path

# In a checkout this folder hides the installed package, which has the compiled core.
__path__ = extend_path(__path__, __name__)

from ._constraints import Bounds, LinearConstraint, NonlinearConstraint
from ._disopt import disopt
from ._loader import FortranModel, load_fortran
from ._minimize import minimize
from ._results import DisoptResult, FletcherResult, Node, OptimizeResult
from ._source import FortranError
from ._tree_plot import plot_tree
from ._unconstrained import fletcher, least_pth

__all__ = [
    "Bounds",
    "DisoptResult",
    "FletcherResult",
    "FortranError",
    "FortranModel",
    "LinearConstraint",
    "Node",
    "NonlinearConstraint",
    "OptimizeResult",
    "disopt",
    "fletcher",
    "least_pth",
    "load_fortran",
    "minimize",
    "plot_tree",
]
