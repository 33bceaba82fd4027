"""Gives a drawn circuit to `worst_case_design`, and checks the answer apart from it."""

import math
import time
from typing import Any, NamedTuple

import numpy as np

from disopt_legacy import DesignResult, worst_case_design

from .enumeration import ROUNDING, Problem


class Run(NamedTuple):
    result: DesignResult
    seconds: float
    margin: float  # the design's least, as the enumeration sees it

    @property
    def cost(self) -> float:
        return self.result.cost if self.result.meets_limits else math.inf

    @property
    def is_valid(self) -> bool:
        return not self.result.meets_limits or self.margin >= -ROUNDING


def run(problem: Problem, digits: int | None = None, **options: Any) -> Run:
    def response(points: np.ndarray) -> np.ndarray:
        rows = problem.rows(points)
        return np.char.mod(f"%.{digits}g", rows).astype(float) if digits else rows

    began = time.process_time()
    r = worst_case_design(response, *problem[1:], vectorized=True, **options)
    seconds = time.process_time() - began
    values = np.array([[r.values[name] for name in problem.leaders]])
    margin = problem.worst_margin(values, [r.tolerances[name] for name in problem.leaders])
    return Run(r, seconds, float(margin[0]))
