"""Chooses the flags for each file, and the last changes to the compiler's copy of it."""

import platform
import sys
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..._common.installation import RUNTIME
from ..meaning.dump import Unit
from ..meaning.scopes import View
from ..source.file import Source
from ..source.insertions import with_insertions
from ..tools.flags import last_of, values_of
from .constants import copies_of_constants, find_stores
from .edits import with_automatic_locals
from .open_bounds import open_bounds
from .overruns import protections
from .storage import fits_on_stack, has_unsaved_locals, needing_fresh_locals, reentered

_FOR_OLD_CODE = (
    # It runs past the declared end of dummy arrays,
    "-fno-aggressive-loop-optimizations",
    "-funconstrained-commons",
    # and passes one array for two arguments. Without these analyses nothing assumes otherwise.
    "-fno-tree-pta",
    "-fno-strict-aliasing",
    "-fno-frontend-optimize",
    # Its random numbers come from integers that overflow.
    "-fwrapv",
    "-ffp-contract=off",
    "-ffpe-summary=none",
    # This also keeps each external routine from being optimized together with its callers.
    "-fPIC",
)
# Otherwise all static arrays must fit in 2 GB, and widening doubles them.
_ANY_SIZE = ["-mcmodel=medium"] * (sys.platform == "linux" and platform.machine() == "x86_64")
# A vectorized loop would call other versions of EXP and LOG, whose last bits differ.
_OPTIMIZED = ("-O2", "-fno-tree-vectorize")
_MOST_NOTES = 5  # of constants that are copied


class Treated(NamedTuple):
    source: Source
    flags: list[str]
    notes: list[str]


def treat(views: Sequence[View], theirs: Sequence[str], debug: bool) -> Iterator[Treated]:
    """`theirs` are the user's flags, which will follow ours."""
    program = [unit for view in views for unit in view.units]
    stores, nesting = find_stores(program), reentered(program)
    checks = ",".join(values_of("-fcheck=", theirs)).split(",")
    checks_bounds = debug or "-fbounds-check" in theirs or {"all", "bounds"} & set(checks)
    bounds = open_bounds(views) if checks_bounds else ({} for _ in views)
    level = next(reversed(values_of("-O", theirs)), None)
    notes_left = _MOST_NOTES
    guards = protections(views, has_volatile="-std=f95" not in theirs)
    for view, opened, (added, danger) in zip(views, bounds, guards, strict=True):
        copies, notes = copies_of_constants(view, stores)
        notes = notes[:notes_left]
        notes_left -= len(notes)
        is_optimized = not (debug or danger) if level is None else level != "0"
        if is_optimized and danger:
            notes.append(
                f"{view.source.name}: {danger}, so -O{level} may change what this file computes. "
                "Compare with -O0."
            )
        source = with_insertions(view.source, copies | opened, added if is_optimized else {})
        source, storage, losing = _storage(source, view, nesting, theirs)
        notes += _note_on_locals(view, losing, nesting)
        flags = [*_FOR_OLD_CODE, *_ANY_SIZE, storage]
        # With -g1, a crash and a link error have a line. Some linkers misread DWARF 5's files.
        flags += ["-gdwarf-4", *(["-g", "-fcheck=bounds"] if debug else ["-g1"])]
        flags += _OPTIMIZED if is_optimized and level is None else ()
        flags += ["-w"] * (source.directory == str(RUNTIME))  # The user's -Werror is not for ours.
        yield Treated(source, flags, notes)


def _storage(
    source: Source, view: View, nesting: set[str], theirs: Sequence[str]
) -> tuple[Source, str, list[Unit]]:
    """Old routines keep their locals between calls, and modern ones follow the standard. Also
    gives those for which we, and not the user, chose the standard."""
    if {"-fopenmp", "-frecursive"} & set(theirs):
        return source, "-fautomatic", []
    fresh = needing_fresh_locals(view.units, nesting)
    if not fresh or last_of(("-fautomatic", "-fno-automatic"), theirs):
        return source, "-fno-automatic", []
    can_mark = source.fixed_form and all(map(fits_on_stack, fresh))
    marked = can_mark and with_automatic_locals(source, [unit.name for unit in fresh])
    return (marked, "-fno-automatic", fresh) if marked else (source, "-fautomatic", view.units)


def _note_on_locals(view: View, fresh: Sequence[Unit], nesting: set[str]) -> list[str]:
    """Free form is taken to mean the standard."""
    units = list(filter(has_unsaved_locals, fresh)) if view.source.fixed_form else []
    if not units:
        return []
    names = ", ".join(unit.name.rpartition(".")[2].upper() for unit in units)
    cause = "has an allocatable or derived-type local"
    if any(unit.name in nesting for unit in fresh):
        cause = "can be entered while it runs"
    return [
        f"{view.source.name}: a routine {cause}, so the locals of {names} do not keep their values "
        "between calls. SAVE those that must, or give -fautomatic if no routine keeps any."
    ]
