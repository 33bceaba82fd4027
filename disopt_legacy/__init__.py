"""Constrained nonlinear optimization with discrete variables: DISOPT, ported and extended."""

from pkgutil import extend_path

# In a checkout this folder hides the installed package, which has the compiled core.
__path__ = extend_path(__path__, __name__)

from ._disopt import disopt
from ._loader import FortranModel, load_fortran
from ._results import DisoptResult, FletcherResult, Node, OptimizeResult
from ._source import FortranError
from ._unconstrained import fletcher, least_pth

__all__ = [
    "DisoptResult",
    "FletcherResult",
    "FortranError",
    "FortranModel",
    "Node",
    "OptimizeResult",
    "disopt",
    "fletcher",
    "least_pth",
    "load_fortran",
]
