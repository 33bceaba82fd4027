"""Says where a program crashed, from the report that it left (binding/guard/program.c)."""

import itertools
import os
import re
import signal
from typing import NamedTuple

from ..tools.symbols import fortran_name
from .recipe import Recipe

_FRAME = re.compile(r"(?m)^#\d+ +\S+ in (\S+)(?:\n\tat (.*):(\d+)$)?")
_CRASHES = ("SIGSEGV", "SIGBUS", "SIGFPE", "SIGILL", "SIGABRT")
_CALLERS_SHOWN = 5


class _StackFrame(NamedTuple):
    routine: str
    place: str  # empty unless it is in a file that we compiled for the user


def explain_end(number: int, report: str, recipe: Recipe) -> str:
    """For a program that this signal ended."""
    reason = signal.strsignal(number)
    if not any(number == getattr(signal, name) for name in _CRASHES):
        return f"the program was ended: {reason}"
    cure = "Run it with --debug, which checks every subscript."
    if recipe.debug:
        cure = "To look further, give --debug --output FILE, and run that file under gdb."
    if "stored into a constant" in report:
        reason, cure = "it stored into a constant", f"Pass a variable in its place. {cure}"

    frames = list(itertools.dropwhile(lambda frame: not frame.place, _frames(report, recipe)))
    theirs = [frame for frame in frames if frame.place]
    if not theirs:
        return f"the program crashed: {reason}. {cure}"
    # A routine that was called by a library, which the program had called, is a callback.
    inner = list(itertools.takewhile(lambda frame: frame.place, frames))
    where = inner[0].routine
    if len(inner) < len(theirs):
        where = f"the callback {inner[-1].routine}"
        where = f"{inner[0].routine}, within {where}" if len(inner) > 1 else where
    callers = [f"\n  called from {f.routine} at {f.place}" for f in dict.fromkeys(theirs[1:])]
    message = f"{theirs[0].place}: the program crashed in {where}: {reason}. {cure}"
    return message + "".join(callers[:_CALLERS_SHOWN])


def _frames(report: str, recipe: Recipe) -> list[_StackFrame]:
    names = recipe.file_names()
    by_path = {os.path.normpath(os.path.join(recipe.directory, name)): name for name in names}  # noqa: PTH118
    frames = []
    for symbol, path, line in _FRAME.findall(report):
        name = by_path.get(os.path.normpath(path))
        routine = "the main program" if symbol == "MAIN__" else fortran_name(symbol).upper()
        routine = routine.rpartition(".")[2]  # A routine with ENTRY points is MASTER.0.NAME.
        if symbol != "main":
            frames.append(_StackFrame(routine, f"{name}:{line}" if name else ""))
    return frames
