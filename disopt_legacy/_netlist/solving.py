"""Hands a study to `analyze_design` or to `worst_case_design`."""

import contextlib
import math
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import numpy as np

from .._common.checks import Array
from .._tolerance.analysis.entry import analyze_design
from .._tolerance.design.entry import worst_case_design
from .._tolerance.problem.response import NotFiniteError, OutOfTimeError
from .._tolerance.results.analysis import AnalysisResult
from .._tolerance.results.design import DesignResult
from .._tolerance.results.record import ToleranceResult
from .evaluator import HangError
from .progress import Progress
from .spice.messages import InputError
from .study import Study

Returned = TypeVar("Returned")


def analyze(study: Study, progress: Progress) -> AnalysisResult:
    """The samples come last, once the worst cases have shown how fine the simulation must be."""
    job = study.job
    solve = partial(_solve, analyze_design, study, progress, distribution=job.distribution)
    result = solve(samples=0)
    while _needs_finer(study, result):
        result = solve(samples=0)
    with contextlib.suppress(OutOfTimeError):
        if job.samples and (sampled := solve(samples=job.samples)).check == result.check:
            result = sampled
    _note_accuracy(study, result)
    return result


def design(study: Study, progress: Progress) -> DesignResult:
    def show(best: DesignResult) -> None:
        progress.best = f"The best design so far costs {best.cost:.4g}. "

    solve = partial(_solve, worst_case_design, study, progress, ends_at_hangs=True, callback=show)
    result = solve()
    while _needs_finer(study, result):
        progress.best = ""
        result = solve()
    _note_accuracy(study, result)
    progress.may_stop = False
    result.values.update(study.following_values(result))
    return result


def _needs_finer(study: Study, result: ToleranceResult) -> bool:
    """A result that is known to need a finer simulation is discarded, even if time is up."""
    before = study.evaluator.precision
    try:
        if result.check != "unfinished":
            study.refine_for(result)
    except OutOfTimeError:
        if study.evaluator.precision == before:
            told = "There was no time to try a finer simulation at the worst cases"
            study.notes.add("", f"{told}, so their accuracy is not known.")
    study.has_discarded |= study.evaluator.precision != before
    return study.evaluator.precision != before


def _note_accuracy(study: Study, result: ToleranceResult) -> None:
    for note in study.accuracy.notes():
        study.notes.add("", note)
    if (
        study.has_steps
        and (still := np.array(result.outputs)[result.lowest == result.highest]).size
    ):
        told = f"{', '.join(still)} did not change with any part"
        study.notes.add("", f"{told}. An event between two steps of the analysis could go unseen.")


def _solve(
    solver: Callable[..., Returned],
    study: Study,
    progress: Progress,
    ends_at_hangs: bool = False,
    **options: Any,
) -> Returned:
    job, evaluator = study.job, study.evaluator
    lower = {limit.name: limit.lower for limit in job.limits if limit.lower > -math.inf}
    upper = {limit.name: limit.upper for limit in job.limits if limit.upper < math.inf}
    progress.describe = lambda: (
        f"{evaluator.count:,} simulations. {progress.best}Ctrl-C ends the run."
    )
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
        raise OutOfTimeError(finished=evaluator.finished(study.points(values)))

    options |= {"named": True, "vectorized": True, "time_limit": progress.seconds_left}
    options["all_vertices"] = job.all_vertices
    try:
        result = solver(response, study.parts, lower or None, upper or None, **options)
    except ValueError as error:
        if evaluator.failures and isinstance(error, NotFiniteError):
            if study.recover_crossings():
                return _solve(solver, study, progress, ends_at_hangs, **options)
            raise InputError("", evaluator.failures[0].message) from None
        raise InputError(str(job.path), str(error)) from None
    if refusals:
        raise refusals[0]
    return result
