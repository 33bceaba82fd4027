"""Decides whether a program is CDC Fortran IV, and plans its build if it is."""

import contextlib
import functools
from collections.abc import Callable, Collection, Iterator, Sequence

from ..dialect.context.findings import WORDS
from ..dialect.context.library import NAMES
from ..dialect.misreadings import corrected, is_suspect
from ..dialect.translation import Translation, translate
from ..meaning.examiner import Examiner
from ..meaning.scopes import View
from ..source.errors import FortranError
from ..source.file import Source
from ..source.margin import check_cdc_margin
from ..tools.compiler import Compiler
from ..word_size.foreign import OUR_ENTRIES, Foreign
from .plan import AS_WRITTEN, WIDE_WORDS, Plan, make_plan, mended
from .recipe import Recipe


def plan_for(
    recipe: Recipe,
    compiler: Compiler,
    foreign: Foreign,
    guard_margin: bool,
    is_model: bool,
    on_guess: Callable[[Plan], object],
) -> Plan:
    """What builds as standard Fortran is left so, unless it shows that it would go wrong."""

    @functools.cache
    def job() -> Translation:
        compiled = {*foreign.fortran_names, *["*"] * foreign.has_libraries}
        return translate(recipe.sources, compiled, recipe.dialect == "cdc")

    def standard(sources: Sequence[Source]) -> Plan:
        return make_plan(sources, compiler, foreign, guard_margin, is_model, on_guess)

    if recipe.dialect == "standard":
        return standard(recipe.sources)
    is_suspected = any(map(is_suspect, recipe.sources))
    if recipe.dialect == "cdc" or (is_suspected and job().findings.is_certain):
        return _cdc_plan(job(), recipe, compiler, foreign, guard_margin)
    sources = corrected(recipe.sources)
    try:
        plan = standard(sources)
    except FortranError:
        # A refusal of another kind, as for word sizes, is not answered by a weak sign.
        found = job().findings
        is_weak = not (found.program_card or found.is_certain)
        if not found.sign or (is_weak and _compiles(sources, compiler)):
            raise
        return _cdc_plan(job(), recipe, compiler, foreign, guard_margin)
    is_corrected = sources != list(recipe.sources)
    is_suspected = is_corrected or not NAMES.isdisjoint(_missing(plan.views, foreign))
    if is_suspected and job().findings.is_certain:
        return _cdc_plan(job(), recipe, compiler, foreign, guard_margin)
    if is_corrected:
        found = job().findings
        if found.program_card and plan.sizes != WIDE_WORDS:
            found.doubt(found.program_card, WORDS)
        notes = [*plan.notes, *found.doubts()]
        return plan._replace(notes=notes, lacking=_lacking(plan.views, recipe, foreign))
    return plan


def _compiles(sources: Sequence[Source], compiler: Compiler) -> bool:
    with contextlib.suppress(FortranError):  # A deck may make the compiler itself fail.
        return all(view.compiles for view in map(Examiner(compiler, AS_WRITTEN).examine, sources))
    return False


def _cdc_plan(
    job: Translation,
    recipe: Recipe,
    compiler: Compiler,
    foreign: Foreign,
    guard_margin: bool,
) -> Plan:
    """A word of 64 bits holds an INTEGER, a REAL or ten letters, so no sizes need be weighed."""
    findings = job.findings
    why = [f"{findings.sign} shows CDC Fortran IV, so the program is read as that."]
    why *= recipe.dialect == "auto"
    if not all(source.promote for source in recipe.sources):
        need = "A CDC deck needs words of 64 bits, so it cannot be built with other sizes."
        raise FortranError(" ".join([*why, need]))
    examiner = Examiner(compiler, WIDE_WORDS)
    sources, notes = mended(job.sources, examiner, foreign)
    views = list(map(examiner.examine, sources))
    faults = list(findings.refusals)
    for deck in job.decks if guard_margin else ():
        with _collecting(faults):
            check_cdc_margin(deck)
    for view in (view for view in views if not view.compiles):
        with _collecting(faults):
            examiner.show_errors(view.source)
    lacking = _lacking(views, recipe, foreign, job.refused)
    if faults:
        raise FortranError("\n".join([*why, *faults, *lacking]))
    if foreign.fortran_names:
        notes.append("INTEGER and REAL have 64 bits in a CDC deck, and must in all that it calls.")
    return Plan(
        WIDE_WORDS, views, [*why, *findings.notes, *notes, *findings.doubts()], lacking, is_cdc=True
    )


@contextlib.contextmanager
def _collecting(faults: list[str]) -> Iterator[None]:
    try:
        yield
    except FortranError as error:
        faults.append(str(error))


def _lacking(
    views: Sequence[View], recipe: Recipe, foreign: Foreign, refused: Collection[str] = ()
) -> list[str]:
    """With a library, only the linker can tell."""
    described = recipe.lists.call and recipe.lists.call.name.upper()
    return [
        f"{place}: {name} is neither in the program nor among the CDC's routines that we have."
        for name, place in _missing(views, foreign).items()
        if name not in (*refused, described) and not foreign.has_libraries
    ]


def _missing(views: Sequence[View], foreign: Foreign) -> dict[str, str]:
    """The place of the first call of each routine that no file defines."""
    units = [(view, unit) for view in views for unit in view.units]
    known = {*OUR_ENTRIES, *foreign.fortran_names, *(n for _, u in units for n in u.entries())}
    places: dict[str, str] = {}
    for view, unit in (pair for pair in units if pair[0].source.fixed_form):
        for name in sorted({name for name, _ in unit.calls} - known - places.keys()):
            attributes = unit.find(name).attributes
            if (
                not attributes & {"DUMMY", "USE-ASSOC", "STATEMENT-PROC", "INTRINSIC-PROC"}
                and name in unit.symbols
            ):
                places[name] = view.place_of(unit, "CALL ASSIGNMENT OTHER WRITE PRINT", name)
    return {name.upper(): place for name, place in places.items()}
