"""The order of an analysis: the check, the causes, the samples. Time may run out in any."""

import contextlib

import numpy as np

from ..._common.checks import Array
from ..problem.limits import Limits
from ..problem.response import OutOfTimeError, Response
from ..worst_case.check import WorstCase
from .causes import Causes, Cure, find_causes, find_cure
from .sampling import draw_deviations


class Analysis:
    def __init__(self, worst_case: WorstCase, response: Response, limits: Limits) -> None:
        self.worst_case, self.response, self.limits = worst_case, response, limits
        self.causes: Causes | None = None
        self.cure: Cure | None = None
        self.is_finished = False
        self._batches = [np.empty((0, response.outputs))]

    @property
    def sampled(self) -> Array:
        """A row of outputs for each sample so far."""
        return np.concatenate(self._batches)

    def run(self, samples: int, distribution: str, seed: int) -> None:
        with contextlib.suppress(OutOfTimeError):
            for _ in self.worst_case.stages(thorough=True):
                pass
            self._explain()
            checked = self.worst_case.worst.signed.copy()
            for deviations in draw_deviations(self.worst_case.design, samples, distribution, seed):
                self._sample(deviations)
            # A sample beyond an extreme has found a peak that the check did not.
            if len(beyond := np.argwhere(self.worst_case.worst.signed > checked)):
                for side, output in beyond:
                    self.worst_case.ascend(side, output)
                self._explain()
            self.is_finished = True

    def _explain(self) -> None:
        """Each of the two searches may come upon a worse extreme."""
        self.cure = find_cure(self.worst_case, self.limits)
        explained = self.worst_case.worst.signed.copy()
        self.causes = find_causes(self.worst_case)
        if (self.worst_case.worst.signed > explained).any():
            self.cure = find_cure(self.worst_case, self.limits)

    def _sample(self, deviations: Array) -> None:
        rows = self.response.at(self.worst_case.design.points(deviations))
        self._batches.append(rows)
        is_inside = (np.abs(deviations) <= 1).all(axis=1)
        self.worst_case.take(deviations[is_inside], rows[is_inside])
