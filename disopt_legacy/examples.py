"""The seven examples of Bandler and Chen's paper, with analytic gradients.

>>> from disopt_legacy.examples import INTEGER_BEALE
>>> INTEGER_BEALE.solve().f
1.0

`TABLES` has the run behind each column of the paper's tables:

>>> from disopt_legacy.examples import TABLES
>>> int(TABLES[2]["algorithm 3"].solve().info[0])
67
"""

from typing import TYPE_CHECKING

from ._port.paper import problems as _problems
from ._port.paper.example import Example
from ._port.paper.problems import (
    BANANA,
    BEALE,
    DISCRETE_FILTER,
    DIVIDER,
    FILTER,
    INTEGER_BEALE,
    ROSEN_SUZUKI,
    TABLES,
    insertion_loss,
)

__all__ = [
    "BANANA",
    "BEALE",
    "DISCRETE_FILTER",
    "DIVIDER",
    "FILTER",
    "INTEGER_BEALE",
    "ROSEN_SUZUKI",
    "TABLES",
    "Example",
    "insertion_loss",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        """A stored example names its private functions as this module's."""
        if name.startswith("__") or not hasattr(_problems, name):
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(_problems, name)
