"""Decides how a set of files must be compiled to mean what their author meant."""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from .compiler import examine
from .declarations import Unit, read_units
from .edits import timers_in, with_our_timer
from .margin import check_margin
from .paths import RUNTIME
from .source import FortranError, Source
from .word_size import View, find_hazard, unit_pairs

AS_WRITTEN: tuple[str, ...] = ()
# The CDC's REAL had 60 bits. DOUBLE PRECISION stays at 64.
WIDE_REALS = ("-fdefault-real-8", "-fdefault-double-8")
# Its INTEGER took a whole word too.
WIDE_WORDS = (*WIDE_REALS, "-fdefault-integer-8")

_ENTRIES = ("disopt", "va09ad", "va09a")
_NUMBERS = ("INTEGER", "REAL", "COMPLEX", "LOGICAL")


class Plan(NamedTuple):
    sizes: tuple[str, ...]  # one of the three above
    views: list[View]


def make_plan(sources: Sequence[Source], folder: Path, guard_margin: bool) -> Plan:
    """A file that does not compile gets a plan too, so that the compiler itself reports it."""
    promote = all(source.promote for source in sources)
    usual = WIDE_REALS if promote else AS_WRITTEN
    sources = _made_ready(sources, usual, folder, guard_margin)
    built, compiles = _look(sources, usual, folder)
    if not promote:
        return Plan(usual, built)
    written, is_standard = _look(sources, AS_WRITTEN, folder)
    if not compiles:
        # Modern code that names its kinds may be correct only as it stands.
        if is_standard and not any(source.fixed_form for source in sources):
            return Plan(AS_WRITTEN, written)
        errors = (f"{place}: {text}" for view in built for place, text in view.diagnostics)
        if is_standard and (mismatch := next((e for e in errors if "mismatch" in e), None)):
            raise _refusal(mismatch)
        return Plan(usual, built)

    hazard = find_hazard(written, built)
    if hazard is None:
        return Plan(usual, built)
    wide, compiles = _look(sources, WIDE_WORDS, folder)
    if compiles and find_hazard(written, wide) is None:
        return Plan(WIDE_WORDS, wide)
    if is_standard and not _needs_promotion(written, built) and not find_hazard(written, written):
        return Plan(AS_WRITTEN, written)
    raise _refusal(hazard)


def _refusal(hazard: str) -> FortranError:
    return FortranError(
        f"{hazard}, once REAL has 64 bits. Give both sides one type, and hold text in CHARACTER "
        "variables. If the program needs no 64-bit REAL, as when it is DOUBLE PRECISION already, "
        "give --no-promotion (promote=False)."
    )


def _made_ready(
    sources: Sequence[Source], sizes: Sequence[str], folder: Path, guard_margin: bool
) -> list[Source]:
    """Mends the timers and guards the margin, file by file, as each needs the modules before it."""
    timers = timers_in(sources)
    ready = []
    for source in sources:
        report = examine(source, sizes, folder)
        complaints = " ".join(message.upper() for _, message in report.diagnostics)
        for name in timers:
            wanted = f"'{name}'" in complaints or any(
                "EXTERNAL" in unit.symbols[name.lower()].attributes
                for unit in read_units(report.dump)
                if name.lower() in unit.symbols
            )
            if wanted:
                source = with_our_timer(source, name)
        if guard_margin:
            check_margin(source, lambda variant: examine(variant, sizes, folder).compiles)
        ready.append(source)
        if len(sources) > 1:
            examine(source, sizes, folder)
    if ready != list(sources):
        ready.append(Source("timers.f", str(RUNTIME), (RUNTIME / "timers.f").read_text(), True))
    return ready


def _look(sources: Sequence[Source], sizes: Sequence[str], folder: Path) -> tuple[list[View], bool]:
    """The compiler checks a call only within one file, so each is shown the others' headings."""
    reports = [examine(source, sizes, folder) for source in sources]
    units = [read_units(report.dump) for report in reports]
    views = []
    for k, (source, report) in enumerate(zip(sources, reports, strict=True)):
        others = itertools.chain(*units[:k], *units[k + 1 :])
        diagnostics = report.diagnostics
        if headings := "".join(_heading(unit, source) for unit in others):
            extended = replace(source, text=source.text + headings)
            diagnostics = diagnostics + examine(extended, sizes, folder).diagnostics
        views.append(View(source, units[k], diagnostics))
    return views, all(report.compiles for report in reports)


def _heading(unit: Unit, caller: Source) -> str:
    """An empty subroutine or function with the same arguments, if they are all numbers."""
    arguments = None if unit.is_nested else unit.entries().get(unit.name)
    if not arguments or not all(a.type in _NUMBERS or a.type == "CHARACTER" for a in arguments):
        return ""
    own = unit.symbols[unit.name]
    kind = f"{own.type}({own.kind}) FUNCTION" if own.type in _NUMBERS else "SUBROUTINE"
    if "FUNCTION" in own.attributes and kind == "SUBROUTINE":
        return ""
    go_on = "\n     &" if caller.fixed_form else "&\n"
    lines = [f"{kind} {unit.name}({go_on}" + f",{go_on}".join(a.name for a in arguments) + ")"]
    for a in arguments:
        declared = f"{a.type}({a.kind})" if a.type in _NUMBERS else "CHARACTER(*)"
        lines.append(f"{declared} {a.name}{'(*)' * bool(a.form)}")
    return "".join(f"      {line}\n" for line in [*lines, "END"])


def _needs_promotion(written: Sequence[View], built: Sequence[View]) -> bool:
    """False if it would touch only constants, and none of those can be meant for our entries."""
    return any(
        name in _ENTRIES
        or ("VARIABLE" in symbol.attributes and symbol.kind != new.symbols.get(name, symbol).kind)
        for _, old, new in unit_pairs(written, built)
        for name, symbol in old.symbols.items()
    )
