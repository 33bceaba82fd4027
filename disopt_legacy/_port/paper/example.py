"""A problem with its settings, which can solve itself."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from ..._common.checks import Array
from ..disopt import disopt, overridden
from ..results import DisoptResult

_ARGUMENTS = ("funct", "const", "n", "m", "nd", "x", "sets", "eps", "iopt", "par", "p")


@dataclass(frozen=True)
class Example:
    """A problem as `disopt` takes it, with any settings.

    Discrete variables with no `sets` are integers.
    """

    funct: Callable[[Array], tuple[float, Array]]
    const: Callable[[Array], tuple[Array, Array]] | None
    m: int
    x: tuple[float, ...]
    nd: int = 0
    sets: tuple[tuple[float, ...], ...] | None = None
    eps: float | None = None
    iopt: Mapping[str, int] | None = field(default=None, hash=False)
    par: Mapping[str, float] | None = field(default=None, hash=False)
    p: float | tuple[float, ...] | None = None

    @property
    def n(self) -> int:
        return len(self.x)

    def solve(self, **options: Any) -> DisoptResult:
        """Calls `disopt`. Any of its arguments may be given, in the place of this example's own.

        A dict for `iopt` or `par` changes only the options that it has.
        """
        if options.get("const") and not options.get("m", self.m):
            raise ValueError("const was given, but m is 0: give its number of constraints too")
        own = {name: getattr(self, name) for name in _ARGUMENTS}
        merged = {n: overridden(own[n], options.get(n), n) for n in ("iopt", "par")}
        return disopt(**own | options | merged)
