"""Compiles a user's sources, and links them with the library that this package carries."""

import re
import sys
from collections.abc import Sequence
from pathlib import Path

from .compiler import find_compiler, gfortran, stage
from .declarations import Unit
from .edits import with_automatic_locals
from .paths import LIBRARIES, RUNTIME, link_flags
from .plan import WIDE_WORDS, make_plan
from .scopes import View
from .source import FortranError, Source
from .storage import fits_on_stack, needing_fresh_locals

_CODE_FLAGS = (
    # Old code runs past the declared end of dummy arrays and of COMMON,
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
    "-fPIC",
    "-w",
)
_GUARD = LIBRARIES / "libdisopt_guard.a"


def build_program(sources: Sequence[Source], output: Path, guard_margin: bool) -> None:
    _build(sources, output, guard_margin, [])


def build_model(source: Source, output: Path, guard_margin: bool) -> list[Unit]:
    """A shared library in which STOP cannot end the process. Returns what it declares."""
    flags = ["-shared", "-Wl,-u,_disopt_guard_32"]
    if sys.platform == "linux":
        # Another library's FUNCT or COMMON must not stand in for this one's.
        flags = ["-shared", "-Wl,-u,disopt_guard_32", "-Wl,-Bsymbolic"]
        wrapped = set(re.findall(rb"__wrap_(_gfortran_\w+)\0", _GUARD.read_bytes()))
        flags += (f"-Wl,--wrap={name.decode()}" for name in sorted(wrapped))
    return _build([source], output, guard_margin, [*flags, str(_GUARD)])


def _build(
    sources: Sequence[Source], output: Path, guard_margin: bool, link_options: list[str]
) -> list[Unit]:
    """Works in the folder of `output`, which also takes any module files."""
    if sys.platform == "win32":
        raise FortranError(
            "Fortran source cannot be built on Windows. Use WSL, or give load_fortran a DLL."
        )
    folder = output.parent
    plan = make_plan(sources, folder, guard_margin, is_model="-shared" in link_options)
    for note in plan.notes:
        print(f"disopt-legacy: {note}", file=sys.stderr, flush=True)
    units = [unit for view in plan.views for unit in view.units]
    objects = []
    for index, view in enumerate(plan.views):
        source, flags = _treatment(view, units)
        arguments = [*_CODE_FLAGS, *plan.sizes, *flags, "-c", *stage(source, folder, f"s{index}")]
        gfortran(arguments, folder, f"{source.name} did not compile")
        objects.append(f"s{index}.o")
    if plan.sizes == WIDE_WORDS:
        arguments = ["-fPIC", "-c", *stage(_wide_entries(units), folder, "wide")]
        gfortran(arguments, folder, "The entries for 64-bit integers did not compile")
        objects.append("wide.o")
    names = ", ".join(source.name for source in sources)
    # The guard comes last, since what a model takes from our library may need it too.
    arguments = [*objects, *link_flags(), *link_options, "-o", output.name]
    gfortran(arguments, folder, f"{names} did not link")
    return units


def _treatment(view: View, program: Sequence[Unit]) -> tuple[Source, list[str]]:
    """Old routines keep their locals between calls, and modern ones follow the standard."""
    source, storage = view.source, "-fno-automatic"
    if {"-fopenmp", "-frecursive"} & set(find_compiler()):
        storage = "-fautomatic"
    elif fresh := needing_fresh_locals(view.units, program):
        can_mark = source.fixed_form and all(map(fits_on_stack, fresh))
        marked = can_mark and with_automatic_locals(source, [unit.name for unit in fresh])
        source, storage = (marked, storage) if marked else (source, "-fautomatic")
    # An optimizer may take DIMENSION X(1) at its word.
    arrays = (s for unit in view.units for s in unit.symbols.values() if s.bounds)
    stretches = not view.units or any(array.extent(-1) == 1 for array in arrays)
    return source, [storage, "-O0" if stretches else "-O2"]


def _wide_entries(units: Sequence[Unit]) -> Source:
    """An entry that the program has a copy of loses its name, so that the program's own wins."""
    text = (RUNTIME / "wide_entries.f90").read_text()
    for name in {name for unit in units if not unit.is_nested for name in unit.entries()}:
        text = re.sub(f'name="{re.escape(name)}_"', 'name=""', text)
    return Source("wide_entries.f90", str(RUNTIME), text, fixed_form=False)
