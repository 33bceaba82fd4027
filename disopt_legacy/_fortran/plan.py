"""Decides how a set of files must be compiled to mean what their author meant."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from .addresses import doubts_about_addresses
from .compiler import examine
from .declarations import Unit, read_units
from .edits import timers_in, with_our_timer
from .held_formats import doubts_about_formats
from .integer_bits import find_short_integer
from .margin import check_margin
from .paths import RUNTIME
from .real_bits import doubts_about_equality, find_short_real
from .records import doubts_about_records
from .scopes import View, find_scopes, names_in, unit_pairs
from .source import FortranError, Source
from .word_size import find_hazard

AS_WRITTEN: tuple[str, ...] = ()
# The CDC's REAL had 60 bits. DOUBLE PRECISION stays at 64.
WIDE_REALS = ("-fdefault-real-8", "-fdefault-double-8")
# Its INTEGER took a whole word too.
WIDE_WORDS = (*WIDE_REALS, "-fdefault-integer-8")

_ENTRIES = ("disopt", "va09ad", "va09a")
_DECLINE = "--no-promotion (promote=False)"
_NUMBERS = ("INTEGER", "REAL", "COMPLEX", "LOGICAL")


class Plan(NamedTuple):
    sizes: tuple[str, ...]  # one of the three above
    views: list[View]
    notes: Sequence[str] = ()  # what the user must be told of that choice


def make_plan(sources: Sequence[Source], folder: Path, guard_margin: bool, is_model: bool) -> Plan:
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
        old = {entry for view in written for entry in view.diagnostics}
        errors = [
            ": ".join(entry) for view in built for entry in view.diagnostics if entry not in old
        ]
        if is_standard and errors:
            raise _refusal(next((error for error in errors if "mismatch" in error), errors[0]))
        return Plan(usual, built)

    can_stay = is_standard and not find_hazard(written, written)
    has_no_real_for_us = can_stay and not _gives_us_reals(written, built, is_model)
    if sign := find_short_real(written, built):
        if has_no_real_for_us:
            return _left_as_written(written, sign)
        raise _word_refusal(sign, "our routines need REAL to have 64 bits", "REAL*4")
    notes = _doubts(written, built)
    hazard = find_hazard(written, built)
    if hazard is None:
        return Plan(usual, built, notes)

    wide, compiles = _look(sources, WIDE_WORDS, folder)
    if not compiles or find_hazard(written, wide):
        if can_stay and not _needs_promotion(written, built):
            return Plan(AS_WRITTEN, written)
        raise _refusal(hazard)
    sign = find_short_integer(written, wide)
    if sign is None:
        note = f"{hazard} once REAL has 64 bits, so INTEGER has 64 bits too. To leave both at 32, "
        return Plan(WIDE_WORDS, wide, [f"{note}give {_DECLINE}.", *_doubts(written, wide)])
    if has_no_real_for_us:
        return _left_as_written(written, f"{sign}, and {hazard} if only REAL were widened")
    if not find_hazard(written, built, even_unused=False):
        return Plan(usual, built, notes)
    raise _word_refusal(sign, f"{hazard} unless INTEGER has 64 bits like REAL", "INTEGER*4")


def _doubts(written: Sequence[View], built: Sequence[View]) -> list[str]:
    """A note for the first of each kind of thing that wider words may change, but need not."""
    scopes = find_scopes(written, built)
    kinds = (
        doubts_about_records,
        doubts_about_formats,
        doubts_about_addresses,
        doubts_about_equality,
    )
    firsts = (next(find(scopes), None) for find in kinds)
    return [f"{doubt} give {_DECLINE}." for doubt in firsts if doubt]


def _left_as_written(views: list[View], reason: str) -> Plan:
    note = f"{reason}, so REAL and INTEGER keep 32 bits. Give {_DECLINE} to ask for that."
    return Plan(AS_WRITTEN, views, [note])


def _word_refusal(sign: str, conflict: str, declaration: str) -> FortranError:
    return FortranError(
        f"{sign}, but {conflict}. Declare the variables that need 32 bits {declaration}. If the "
        f"program is DOUBLE PRECISION wherever it meets ours, give {_DECLINE}."
    )


def _refusal(hazard: str) -> FortranError:
    return FortranError(
        f"{hazard}, once REAL has 64 bits. Give both sides one type, and hold text in CHARACTER "
        "variables. If the program needs no 64-bit REAL, as when it is DOUBLE PRECISION already, "
        f"give {_DECLINE}."
    )


def _gives_us_reals(written: Sequence[View], built: Sequence[View], is_model: bool) -> bool:
    """Whether a plain REAL is passed to our entries, or taken by what may be a callback."""
    scopes = find_scopes(written, built)
    calls = [
        (scope, line)
        for scope in scopes
        for line in scope.code
        if re.match(rf"CALL ({'|'.join(_ENTRIES)}|mc11fd) ", line)
    ]
    plain_constant = re.compile(r"\.\d+(e[-+]?\d+)?(?![\w])")
    if any(s.widened & set(names_in(line)) or plain_constant.search(line) for s, line in calls):
        return True
    return (is_model or bool(calls)) and any(
        len(arguments) in (4, 5)
        and arguments[0].type == "INTEGER"
        and all(argument.type == "REAL" for argument in arguments[-3:])
        and any(argument.kind == 4 for argument in arguments[-3:])
        for scope in scopes
        for unit in scope.units
        for arguments in unit.entries().values()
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
