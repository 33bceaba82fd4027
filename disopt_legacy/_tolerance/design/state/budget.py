"""The effort that a stage gives itself. It is counted and not timed, so a design repeats."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ...._common.checks import Array
from .context import SearchContext

# A local solve takes slopes by every part at about as many deviations as there are parts, so its
# responses grow as their square. This many times that, and a few more, are enough up to 20 parts.
_RESPONSES_BY_SQUARE, _FEW_MORE = 400, 3000


class Budget:
    """Nodes' worth of work, and responses, from now. Whole checks are not charged."""

    def __init__(self, context: SearchContext, nodes: float, responses: float) -> None:
        self._context = context
        self._last = self._spent() + np.array([nodes, responses])

    def _spent(self) -> Array:
        context = self._context
        return np.array([context.work, context.response.count - context.checking], float)

    @property
    def is_spent(self) -> bool:
        return bool((self._spent() >= self._last).any())

    def share(self, share: float) -> "Budget":
        """Of what is left."""
        return Budget(self._context, *share * (self._last - self._spent()))

    def at_most(self, nodes: float, responses: float) -> "Budget":
        return Budget(self._context, *np.minimum(self._last - self._spent(), [nodes, responses]))

    @contextmanager
    def paused(self) -> Iterator[None]:
        before = self._spent()
        yield
        self._last += self._spent() - before


def for_local_solve(context: SearchContext, share: float = 1, nodes: float = np.inf) -> Budget:
    responses = _FEW_MORE + _RESPONSES_BY_SQUARE * context.space.choosing**2
    return Budget(context, nodes, share * responses)
