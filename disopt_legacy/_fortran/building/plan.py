"""Decides how a set of files must be compiled to mean what their author meant."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from ..._common.installation import RUNTIME
from ..habits.edits import timers_in, with_our_timer
from ..habits.own_routines import external_routines, with_own_routines
from ..meaning.examiner import Examiner
from ..meaning.scopes import Scope, View, find_scopes, unit_pairs
from ..source.errors import FortranError
from ..source.file import Source
from ..source.margin import check_margin
from ..tools.compiler import Compiler
from ..word_size.addresses import doubts_about_addresses
from ..word_size.foreign import OUR_ENTRIES, Foreign, meetings
from ..word_size.hazards import find_hazard
from ..word_size.held_formats import doubts_about_formats
from ..word_size.integer_bits import find_short_integer
from ..word_size.real_bits import doubts_about_equality, find_short_real
from ..word_size.records import doubts_about_records

AS_WRITTEN: tuple[str, ...] = ()
# The CDC's REAL had 60 bits. DOUBLE PRECISION stays at 64.
WIDE_REALS = ("-fdefault-real-8", "-fdefault-double-8")
# Its INTEGER took a whole word too.
WIDE_WORDS = (*WIDE_REALS, "-fdefault-integer-8")

_DECLINE = "--no-promotion (promote=False)"


class Plan(NamedTuple):
    sizes: tuple[str, ...]  # one of the three above
    views: list[View]
    notes: Sequence[str] = ()  # what the user must be told of that choice
    lacking: Sequence[str] = ()  # a sentence for each routine that a CDC deck needs in vain
    is_cdc: bool = False  # It has been translated, and has the CDC's word.


def make_plan(
    sources: Sequence[Source],
    compiler: Compiler,
    foreign: Foreign,
    guard_margin: bool,
    is_model: bool,
    on_guess: Callable[[Plan], object],
) -> Plan:
    """Only files that have passed every check get a plan. `on_guess` is told of likely ones."""
    promote = all(source.promote for source in sources)
    usual = Examiner(compiler, WIDE_REALS if promote else AS_WRITTEN)
    on_guess(Plan(usual.sizes, [View(source, [], []) for source in sources]))
    sources, notes = mended(sources, usual, foreign)
    on_guess(Plan(usual.sizes, list(map(usual.examine, sources))))
    for source in sources if guard_margin else ():
        check_margin(source, usual.errors_in)
    plan = Plan(usual.sizes, usual.examine_together(sources))
    if promote:
        plan = _choose_sizes(plan.views, compiler, foreign, is_model)
    for view in plan.views:
        if not view.compiles:
            usual.show_errors(view.source)
    return plan._replace(notes=[*notes, *plan.notes])


def _choose_sizes(
    promoted: list[View], compiler: Compiler, foreign: Foreign, is_model: bool
) -> Plan:
    """`promoted` is the program with wide reals."""
    sources = [view.source for view in promoted]
    original = Examiner(compiler, AS_WRITTEN).examine_together(sources)
    is_standard = _all_compile(original)
    if not _all_compile(promoted):
        # Modern code that names its kinds may be correct only as it stands.
        if is_standard and not any(source.fixed_form for source in sources):
            return Plan(AS_WRITTEN, original)
        old = {entry for view in original for entry in view.diagnostics}
        errors = [
            ": ".join(entry) for view in promoted for entry in view.diagnostics if entry not in old
        ]
        if is_standard and errors:
            raise _refusal(next((error for error in errors if "mismatch" in error), errors[0]))
        return Plan(WIDE_REALS, promoted)

    scopes = find_scopes(original, promoted)

    def can_stay() -> bool:
        return is_standard and not find_hazard(original, original)

    def has_no_real_for_us() -> bool:
        return can_stay() and not _gives_us_reals(scopes, is_model)

    shared = [m for m in meetings(scopes, foreign, ("REAL", "COMPLEX")) if m.real_bytes != 8]
    floats = (
        f"{m.place}: {m.what} shares a plain REAL with C's float" for m in shared if m.real_bytes
    )
    if sign := next(floats, None) or find_short_real(scopes, original, promoted):
        if has_no_real_for_us():
            return _left_as_written(original, sign)
        raise _word_refusal(sign, "our routines need REAL to have 64 bits", "REAL*4")
    notes = []
    if shared:
        doubt = f"{shared[0].place}: {shared[0].what} shares a plain REAL with compiled code"
        if has_no_real_for_us():
            note = "so REAL keeps 32 bits. If it has 64 in that code, give -fdefault-real-8"
            return Plan(AS_WRITTEN, original, [f"{doubt}, {note} -fdefault-double-8."])
        notes = [f"{doubt}, in which it must have 64 bits too. Otherwise declare it REAL*4 here."]
    hazard = find_hazard(original, promoted)
    if hazard is None:
        return Plan(WIDE_REALS, promoted, notes + _doubts(scopes))

    wide = Examiner(compiler, WIDE_WORDS).examine_together(sources)
    if not _all_compile(wide) or find_hazard(original, wide):
        if can_stay() and not _needs_promotion(original, promoted):
            return Plan(AS_WRITTEN, original)
        raise _refusal(hazard)
    wide_scopes = find_scopes(original, wide)
    integers = meetings(wide_scopes, foreign, ("INTEGER", "LOGICAL"))
    signs = (f"{m.place}: {m.what} shares a 32-bit INTEGER with compiled code" for m in integers)
    sign = find_short_integer(wide_scopes) or next(signs, None)
    if sign is None:
        note = f"{hazard} once REAL has 64 bits, so INTEGER has 64 bits too. To leave both at 32, "
        return Plan(WIDE_WORDS, wide, [f"{note}give {_DECLINE}.", *notes, *_doubts(wide_scopes)])
    if has_no_real_for_us():
        return _left_as_written(original, f"{sign}, and {hazard} if only REAL were widened")
    if not find_hazard(original, promoted, even_unused=False):
        return Plan(WIDE_REALS, promoted, notes + _doubts(scopes))
    raise _word_refusal(sign, f"{hazard} unless INTEGER has 64 bits like REAL", "INTEGER*4")


def _all_compile(views: Sequence[View]) -> bool:
    return all(view.compiles for view in views)


def _doubts(scopes: Sequence[Scope]) -> list[str]:
    """A note for the first of each kind of thing that wider words may change, but need not."""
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


def _gives_us_reals(scopes: Sequence[Scope], is_model: bool) -> bool:
    """Whether a plain REAL is passed to our entries, or taken by what may be a callback."""
    calls = [
        (scope, given)
        for scope in scopes
        for unit in scope.units
        for callee, passed in unit.calls
        if callee in OUR_ENTRIES
        for given in passed
    ]
    if any(scope.widened & set(given.names) or given.plain_reals for scope, given in calls):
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


def mended(
    sources: Sequence[Source], examiner: Examiner, foreign: Foreign
) -> tuple[list[Source], list[str]]:
    """With our timers, and the program's own routines in the place of intrinsics. It takes rounds,
    since a file may show what it needs only once a module that it uses has been mended."""
    timers = timers_in(sources, foreign.fortran_names)
    new = list(sources)
    notes: dict[str, str] = {}
    while True:
        views = list(map(examiner.examine, new))
        new = [_with_timers(view, timers) for view in views]
        if new == [view.source for view in views]:
            routines = external_routines(views, foreign.fortran_names)
            for k, view in enumerate(views):
                new[k], found = with_own_routines(view, routines)
                notes = found | notes
        if new == [view.source for view in views]:
            break
    if timers and new != list(sources):
        new.append(Source("timers.f", str(RUNTIME), (RUNTIME / "timers.f").read_text(), True))
    return new, sorted(notes.values())


def _with_timers(view: View, timers: Sequence[str]) -> Source:
    source = view.source
    complaints = " ".join(message.upper() for _, message in view.diagnostics)
    for name in timers:
        symbols = (u.symbols[name.lower()] for u in view.units if name.lower() in u.symbols)
        if f"'{name}'" in complaints or any("EXTERNAL" in s.attributes for s in symbols):
            source = with_our_timer(source, name)
    return source


def _needs_promotion(original: Sequence[View], promoted: Sequence[View]) -> bool:
    """False if it would touch only constants, and none of those can be meant for our entries."""
    return any(
        name in OUR_ENTRIES
        or ("VARIABLE" in symbol.attributes and symbol.kind != new.symbols.get(name, symbol).kind)
        for _, old, new in unit_pairs(original, promoted)
        for name, symbol in old.symbols.items()
    )
