"""The worst case and the yield of a given design, in one call."""

import math
import numbers
import time
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..._bridge.workers import open_workers
from ..._common.checks import Array, describe, integer, real
from ..problem.call import read_calls
from ..problem.limits import Limits
from ..problem.parts import Condition, Part
from ..problem.reading import read_parts
from ..problem.response import Response
from ..results.analysis import AnalysisResult
from ..results.design import DesignResult
from ..results.record import shared_fields
from ..worst_case.check import WorstCase, read_all_vertices
from .given import given_design
from .sampling import DISTRIBUTIONS, count_passes
from .stages import Analysis
from .wording import explain

# The outputs of every sample are kept, and must fit in memory.
_MOST_SAMPLES, _MOST_KEPT = 10**7, 10**8


def analyze_design(
    response: Callable[..., Any],
    parts: Mapping[Any, Part | Condition],
    lower: Any = None,
    upper: Any = None,
    *,
    design: DesignResult | None = None,
    samples: int = 1000,
    distribution: str = "uniform",
    seed: int | None = 0,
    args: Any = (),
    jac: Any = None,
    named: bool = False,
    vectorized: bool = False,
    workers: Any = None,
    all_vertices: int = 12,
    time_limit: float | None = None,
) -> AnalysisResult:
    """Find the extremes of a design's outputs, the parts that cause them, and its yield.

    Each part is at its `start`, with its one tolerance. docs/analysis.md has an example.

    Args:
        response: `response(v, *args)` gets a value for each part, in the order of `parts`, and
            returns a number, a vector, or a dict by output. NaN counts as a failure.
        parts: A `Part` or a `Condition` for each name.
        lower: The lower limit of every output, one for each, or a dict by output. None or
            infinity means none. Limits are optional.
        upper: The upper limits, likewise.
        design: A result of `worst_case_design`, whose values and tolerances the parts take.
        samples: How many circuits are drawn at random, for the yield and the histograms.
        distribution: "uniform" over each tolerance, or "normal" with the tolerance at three
            standard deviations. A condition is always uniform.
        seed: The same seed draws the same samples. None takes a new one, which the result keeps.
        args: Further arguments for `response`.
        jac: As in `worst_case_design`, so that one response serves both. It is not needed.
        named: `response` gets a dict by part.
        vectorized: `response` gets and returns a row for each of many points.
        workers: A map-like callable, or a number of processes, to evaluate points together.
        all_vertices: Up to this many varying parts, the check tries every vertex.
        time_limit: Seconds for the whole analysis. The check comes first, and then the samples.

    Returns:
        The analysis. `meets_limits` is true only if the check that `message` describes passed.
    """
    deadline = time.monotonic() + _read_seconds(time_limit)
    given = given_design(read_parts(parts), design)
    samples, seed = integer(samples, "samples", least=0), _read_seed(seed)
    if samples > _MOST_SAMPLES:
        raise ValueError(f"samples must be at most {_MOST_SAMPLES:,}, but it is {samples:,}")
    if distribution not in DISTRIBUTIONS:
        raise ValueError(
            f"distribution must be 'uniform' or 'normal', not {describe(distribution)}"
        )
    all_vertices = read_all_vertices(all_vertices)
    calls = read_calls(response, jac, args, list(parts), named)
    with open_workers(workers) as mapper:
        shares = 1 if mapper is None else -1 if callable(workers) else int(workers)
        evaluator = Response(*calls, bool(vectorized), mapper, shares)
        nominal = evaluator.finite_at(given.values[None])[0]
        if samples * len(nominal) > _MOST_KEPT:
            raise ValueError(
                f"With {len(nominal):,} outputs, samples must be at most "
                f"{_MOST_KEPT // len(nominal):,}, but it is {samples:,}"
            )
        limits = Limits(lower, upper, nominal, evaluator.layout, required=False)
        worst_case = WorstCase(
            given, evaluator, limits, all_vertices, nominal=nominal, every_extreme=True
        )
        evaluator.deadline = deadline
        analysis = Analysis(worst_case, evaluator, limits)
        analysis.run(samples, distribution, seed)
    return _result(analysis, distribution, seed)


def _read_seed(seed: Any) -> int:
    if seed is None:
        return int(np.random.default_rng().integers(2**32))
    if not isinstance(seed, numbers.Integral):
        raise TypeError(f"seed must be an integer or None, not {describe(seed)}")
    if seed < 0:
        raise ValueError(f"seed must not be negative, but it is {seed}")
    return int(seed)


def _read_seconds(time_limit: Any) -> float:
    seconds = math.inf if time_limit is None else real(time_limit, "time_limit")
    if not seconds > 0:
        raise ValueError(f"time_limit must be positive, but it is {seconds}")
    return seconds


def _result(analysis: Analysis, distribution: str, seed: int) -> AnalysisResult:
    worst_case, limits, sampled = analysis.worst_case, analysis.limits, analysis.sampled
    tally = count_passes(sampled, limits, worst_case.worst.signed)
    return AnalysisResult(
        **shared_fields(worst_case.design, worst_case.nominal, worst_case, limits),
        **_cause_fields(analysis),
        message=explain(analysis, tally, distribution),
        nfev=analysis.response.count,
        yield_=tally.share,
        yield_interval=tally.interval,
        output_yields=tally.output_shares,
        distribution=distribution,
        seed=seed,
        samples=tally.samples,
        failed_samples=tally.failed,
        sampled=sampled,
    )


def _cause_fields(analysis: Analysis) -> dict[str, Any]:
    design, outputs, causes = analysis.worst_case.design, analysis.limits.names, analysis.causes
    if causes is None:
        return {"rss": np.full(len(outputs), np.nan)}

    def by_name(rows: Array, keeps_nan: bool = True) -> dict[Any, dict[Any, float]]:
        return {
            output: {
                part.name: value
                for part, value in zip(design.parts, row, strict=True)
                if keeps_nan or not math.isnan(value)
            }
            for output, row in zip(outputs, rows.tolist(), strict=True)
        }

    lowest_at, highest_at = design.points(analysis.worst_case.worst.deviations)
    return {
        "rss": causes.rss,
        "shares": by_name(causes.shares),
        "lowest_at": by_name(lowest_at),
        "highest_at": by_name(highest_at),
        "lowest_leans": by_name(causes.leans[0], keeps_nan=False),
        "highest_leans": by_name(causes.leans[1], keeps_nan=False),
        "tighten": analysis.cure.part if analysis.cure else None,
    }
