"""The order of an analysis: the check, the causes, the samples. Time may run out in any."""

import contextlib

import numpy as np

from ..._common.checks import Array
from ..problem.limits import Limits
from ..problem.response import OutOfTimeError, Response
from ..worst_case.inspection import Inspection
from .causes import Causes, Cure, find_causes, find_cure
from .sampling import draw_places


class Analysis:
    def __init__(self, inspection: Inspection, response: Response, limits: Limits) -> None:
        self.inspection, self.response, self.limits = inspection, response, limits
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
            for _ in self.inspection.stages(thorough=True):
                pass
            self._explain()
            checked = self.inspection.worst.signed.copy()
            for places in draw_places(self.inspection.design, samples, distribution, seed):
                self._sample(places)
            # A sample beyond an extreme has found a peak that the check did not.
            if len(beyond := np.argwhere(self.inspection.worst.signed > checked)):
                for side, output in beyond:
                    self.inspection.ascend(side, output)
                self._explain()
            self.is_finished = True

    def _explain(self) -> None:
        """Each of the two searches may come upon a worse extreme."""
        self.cure = find_cure(self.inspection, self.limits)
        explained = self.inspection.worst.signed.copy()
        self.causes = find_causes(self.inspection)
        if (self.inspection.worst.signed > explained).any():
            self.cure = find_cure(self.inspection, self.limits)

    def _sample(self, places: Array) -> None:
        rows = self.response.at(self.inspection.design.points(places))
        self._batches.append(rows)
        is_inside = (np.abs(places) <= 1).all(axis=1)
        self.inspection.take(places[is_inside], rows[is_inside])
