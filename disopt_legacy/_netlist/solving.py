"""Hands a study to `analyze_design` or to `worst_case_design`."""

import math
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from .._analysis.result import AnalysisResult
from .._analyze import analyze_design
from .._checks import Array
from .._design.response import OutOfTimeError
from .._design.result import DesignResult
from .._worst_case import worst_case_design
from .bench import HangError
from .messages import InputError
from .progress import Progress
from .study import Study

Result = TypeVar("Result")


def analyze(study: Study, progress: Progress) -> AnalysisResult:
    job = study.job
    return _solve(
        analyze_design, study, progress, samples=job.samples, distribution=job.distribution
    )


def design(study: Study, progress: Progress) -> DesignResult:
    """The chosen values may need a finer simulation than the netlist's did. It is then redone."""

    def show(best: DesignResult) -> None:
        progress.best = f"The best design so far costs {best.cost:.4g}. "

    while True:
        progress.best = ""
        result = _solve(worst_case_design, study, progress, ends_at_hangs=True, callback=show)
        point = np.array([result.values[variable.name] for variable in study.variables])
        try:
            if not (result.meets_limits and study.refine(point)):
                break
        except OutOfTimeError:
            study.notes.add("", "There was no time to try a finer simulation at the chosen values.")
            break
    progress.may_stop = False
    result.values.update(study.bench.following_values(point))
    return result


def _solve(
    solver: Callable[..., Result],
    study: Study,
    progress: Progress,
    ends_at_hangs: bool = False,
    **options: Any,
) -> Result:
    job, bench = study.job, study.bench
    lower = {limit.name: limit.lower for limit in job.limits if limit.lower > -math.inf}
    upper = {limit.name: limit.upper for limit in job.limits if limit.upper < math.inf}
    progress.describe = lambda: f"{bench.count:,} simulations. {progress.best}Ctrl-C ends the run."
    refusals = []

    def response(values: dict[str, Array]) -> dict[str, Array]:
        progress.watch()
        try:
            return study.response(values)
        except OutOfTimeError:
            pass
        except HangError as error:
            if ends_at_hangs:
                study.notes.add("", f"{error} So the run was ended, as a time limit would.")
            else:
                refusals.append(error)
        raise OutOfTimeError(finished=bench.finished(study.points(values)))

    options |= {"named": True, "vectorized": True, "time_limit": progress.seconds_left}
    try:
        result = solver(response, study.parts, lower or None, upper or None, **options)
    except ValueError as error:
        if bench.failures and "NaN" in str(error):
            raise InputError("", bench.first_failure) from None
        raise InputError(str(job.path), str(error)) from None
    if refusals:
        raise refusals[0]
    return result
