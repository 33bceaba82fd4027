"""The effort that a stage gives itself. It is counted and not timed, so a design repeats."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ...._common.checks import Array
from .trials import Trials

# A local solve takes slopes by every part at about as many places as there are parts, so its
# responses grow as their square. This many times that, and a few more, are enough up to 20 parts.
_RESPONSES_BY_SQUARE, _FEW_MORE = 400, 3000


class Allowance:
    """Nodes' worth of work, and responses, from now. Whole checks are not charged."""

    def __init__(self, trials: Trials, nodes: float, responses: float) -> None:
        self._trials = trials
        self._last = self._spent() + np.array([nodes, responses])

    def _spent(self) -> Array:
        trials = self._trials
        return np.array([trials.work, trials.response.count - trials.checking], float)

    @property
    def is_spent(self) -> bool:
        return bool((self._spent() >= self._last).any())

    def share(self, share: float) -> "Allowance":
        """Of what is left."""
        return Allowance(self._trials, *share * (self._last - self._spent()))

    def at_most(self, nodes: float, responses: float) -> "Allowance":
        return Allowance(self._trials, *np.minimum(self._last - self._spent(), [nodes, responses]))

    @contextmanager
    def paused(self) -> Iterator[None]:
        before = self._spent()
        yield
        self._last += self._spent() - before


def for_local_solve(trials: Trials, share: float = 1, nodes: float = np.inf) -> Allowance:
    responses = _FEW_MORE + _RESPONSES_BY_SQUARE * trials.space.choosing**2
    return Allowance(trials, nodes, share * responses)
