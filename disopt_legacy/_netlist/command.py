"""`disopt-legacy analyze` and `disopt-legacy design`."""

import errno
import importlib.util
import json
import os
import sys
import textwrap
from dataclasses import dataclass
from pathlib import Path

from .._tolerance.pictures.design import plot_design
from .._tolerance.problem.response import OutOfTimeError
from .._tolerance.results.analysis import AnalysisResult
from .._tolerance.results.design import DesignResult
from .._tolerance.results.notation import Notation
from .job.file import read_job
from .job.writeback import Copy
from .ngspice.processes import Pool, find_ngspice
from .progress import Progress
from .solving import analyze, design
from .spice.messages import InputError, printable
from .study import Study

Result = AnalysisResult | DesignResult
MET, MISSED, INTERRUPTED = 0, 1, 130
_WIDTH = 88  # of the reports' own paragraphs
_DIGITS_AS_READ = 10
_DISCARDED = "A first result was discarded, since its worst cases need a finer simulation."


@dataclass(frozen=True)
class JobOptions:
    job: Path
    designs: bool
    json: bool = False
    csv: Path | None = None
    plot: Path | None = None
    output: Path | None = None
    time_limit: float | None = None


def run_job(options: JobOptions) -> int:
    """Returns the exit status. Bad input raises a `ValueError` or an `OSError`."""
    result: Result | None
    with Progress(options.time_limit) as progress:
        study = Study(read_job(options.job), options.designs)
        _check_destinations(options, study)
        copy = None
        if options.output:
            copy = Copy(study.circuit, study.variables, study.subjects)
        try:
            with Pool(find_ngspice(), progress.watch) as pool:
                study.start(pool)
                result = design(study, progress) if options.designs else analyze(study, progress)
        except OutOfTimeError:
            result = None
    if result is None:
        return _stopped_early(options, study, progress)
    evaluator, notes = study.evaluator, study.notes
    if evaluator.failures:
        counts = f"{len(evaluator.failures)} simulations failed"
        if options.designs and result.meets_limits:
            counts += " in the search, but none in this design"
        else:
            counts += ", and none counts as a pass"
        notes.add("", f"{counts}. The first: {evaluator.failures[0].message}")
    if study.has_discarded and result.check == "unfinished":
        notes.add("", _DISCARDED)
    if progress.was_interrupted:
        notes.add("", "Ctrl-C ended the run, as a time limit would.")
    if options.output and not result.meets_limits:
        notes.add("", f"{options.output} is not written, since no design meets the limits.")
    try:
        if copy and options.output and result.meets_limits:
            options.output.write_bytes(copy.content(result.values, result.tolerances))
        if options.csv:
            result.to_csv(options.csv)
    finally:  # A full disk must not lose the result.
        _print(_as_json(result, study) if options.json else _as_text(result, study))
    if options.plot:
        plot_design(result, options.plot)
    return MET if result.meets_limits else MISSED


def _stopped_early(options: JobOptions, study: Study, progress: Progress) -> int:
    cause = "Ctrl-C" if progress.was_interrupted else "The time limit"
    message = f"{cause} ended the run before anything was checked."
    if study.has_discarded:
        message = f"{cause} ended the run. {_DISCARDED}"
    if options.json:
        _print(json.dumps({"meets_limits": False, "success": False, "message": message}))
    print(f"disopt-legacy: {message}", file=sys.stderr)
    return INTERRUPTED if progress.was_interrupted else MISSED


def _check_destinations(options: JobOptions, study: Study) -> None:
    """Before the work is done, and so that no input is ever written over."""
    values = (one.value for statement in study.circuit.statements for one in statement.fields)
    taken = [options.job, *study.circuit.netlist.paths, *(v for v in values if isinstance(v, Path))]
    for flag, path in (
        ("--output", options.output),
        ("--csv", options.csv),
        ("--plot", options.plot),
    ):
        if path is None:
            continue
        for other in taken:
            if path.resolve() == other.resolve() or (
                path.exists() and other.exists() and path.samefile(other)
            ):
                raise InputError(
                    str(path), f"{flag} would write over {other}. Choose another name."
                )
        if path.is_dir() or not path.parent.is_dir():
            code = errno.EISDIR if path.is_dir() else errno.ENOENT
            raise OSError(code, os.strerror(code), str(path))
        if not os.access(path if path.exists() else path.parent, os.W_OK):
            raise OSError(errno.EACCES, os.strerror(errno.EACCES), str(path))
        taken.append(path)
    if options.plot:
        if not importlib.util.find_spec("matplotlib"):
            raise InputError("", "--plot needs matplotlib: pip install 'disopt-legacy[plot]'")
        if options.plot.suffix.lower() not in (".png", ".svg", ".pdf", ".jpg", ".jpeg", ".eps"):
            raise InputError(
                str(options.plot), "--plot needs a name that ends in .png, .svg or .pdf."
            )
    netlist = study.circuit.netlist
    if (
        options.output
        and len(netlist.paths) > 1
        and not options.output.parent.samefile(netlist.file.path.parent)
    ):
        study.notes.add("", f"{options.output} is in another folder, so check its .include paths.")


def _as_json(result: Result, study: Study) -> str:
    read = {
        v.name: {"place": v.place, "written": printable(v.written), "value": v.value}
        for v in study.variables
    }
    extras = {"read": read, "notes": list(study.notes), "simulations": study.evaluator.count}
    return json.dumps(
        result.to_dict() | extras | {"ngspice": study.version}, indent=2, allow_nan=False
    )


def _as_text(result: Result, study: Study) -> str:
    rows = [("part", "in the netlist", "read as", "from")]
    for v in study.variables:
        assert v.value is not None
        read = Notation(v.unit, absolute=False, mega="Meg").value(v.value, _DIGITS_AS_READ)
        rows.append((printable(v.name), printable(v.written), read, v.place or "ngspice's default"))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    table = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    notes = [
        textwrap.fill(
            f"Note: {note}",
            _WIDTH,
            subsequent_indent="  ",
            break_long_words=False,
            break_on_hyphens=False,
        )
        for note in study.notes
    ]
    notes.insert(0, f"Simulated by ngspice {study.version}.")
    return "\n\n".join(["\n".join(table), result.report(mega="Meg"), "\n".join(notes)])


def _print(text: str) -> None:
    """On a console of any encoding."""
    encoding = sys.stdout.encoding or "ascii"
    print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)
