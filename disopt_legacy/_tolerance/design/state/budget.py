"""The effort that a stage gives itself. It is counted and not timed, so a design repeats."""

import math

from .context import SearchContext

# A local solve takes slopes by every part at about as many points as there are parts, so its
# responses grow as their square. This many times that, and a few more, did for ladders of 20 parts.
_RESPONSES_BY_SQUARE, _FEW_MORE = 400, 3000


class Budget:
    """Nodes' worth of work, and responses, from now. Whole checks are not charged."""

    def __init__(self, context: SearchContext, nodes: float, responses: float) -> None:
        self._context = context
        self._last_work, self._last_response = context.work + nodes, context.charged + responses

    @property
    def is_spent(self) -> bool:
        return self._context.work >= self._last_work or self._context.charged >= self._last_response


def for_local_solve(context: SearchContext, share: float = 1, nodes: float = math.inf) -> Budget:
    responses = _FEW_MORE + _RESPONSES_BY_SQUARE * context.space.choosing**2
    return Budget(context, nodes, share * responses)
