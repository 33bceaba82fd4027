"""The command `convert`."""

import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from ..._common.installation import compile_flags
from ..building.build import Examined, examine, with_adapters
from ..building.deck import Settings, check_destination, read_program
from ..building.plan import AS_WRITTEN, WIDE_REALS, WIDE_WORDS
from ..building.reading import FIXED_FORM, FREE_FORM
from ..building.recipe import Recipe
from ..dialect.runtime import RUNTIME_NAME
from ..habits.constants import copies_of_constants, find_stores
from ..habits.storage import needing_fresh_locals, reentered, unsaved_names
from ..interface.description import INTEGER
from ..interface.program import adapt, find_sites
from ..interface.text import laid_out
from ..meaning.examiner import Examiner
from ..meaning.scopes import View
from ..source.errors import FortranError
from ..source.file import Source
from ..source.insertions import first_free_row
from ..tools.compiler import Compiler
from ..tools.processes import unwinding_when_ended
from ..word_size.hazards import MISMATCH
from .cards import as_fixed_form, edited
from .widening import NotWidenedError, widened

_FIRST_FILE = "0_cdc_runtime.f"  # Its modules must be compiled before the rest.
_OUR_FILES = ("adapter.f", "adapter.f90", "timers.f", _FIRST_FILE)
_LENIENT = ("-std=legacy", "-fdollar-ok", "-fno-range-check", "-ffree-line-length-none")


def convert(words: Sequence[str], settings: Settings, adapter_only: bool) -> int:
    output = settings.output
    if output is None:
        raise FortranError("convert needs --output, with a file or a folder to write.")
    with unwinding_when_ended(), tempfile.TemporaryDirectory(prefix="disopt-") as name:
        given, recipe = read_program(words, settings)
        compiler = recipe.compiler(Path(name))
        program = examine(recipe, compiler, not settings.ignore_margin)
        notes = [*program.notes, *program.plan.lacking]
        if adapter_only:
            texts = {output: _adapter_alone(program, recipe, compiler, _is_fixed(output), notes)}
        else:
            texts = _placed(_whole_program(program, recipe, compiler, notes), output)
        for path in texts:
            check_destination(path, given, recipe, is_source=True)
        for path, text in texts.items():
            path.parent.mkdir(exist_ok=True)
            path.write_text(text, "utf-8", "surrogateescape")
    for note in notes:
        print(f"disopt-legacy: {note}", file=sys.stderr)
    return 0


def _is_fixed(path: Path) -> bool:
    if path.suffix.lower() not in (*FIXED_FORM, *FREE_FORM):
        raise FortranError(f"{path}: the name of the output must end in .f or .f90.")
    return path.suffix.lower() in FIXED_FORM


def _adapter_alone(
    program: Examined, recipe: Recipe, compiler: Compiler, is_fixed: bool, notes: list[str]
) -> str:
    """A plain REAL stays plain in it, so it suits whatever flags the program is built with."""
    if program.plan.is_cdc:
        raise FortranError("A CDC deck must be translated as a whole. Leave out --adapter-only.")
    for site in program.sites:
        if site.undeclared:
            raise FortranError(f"{site.statement.place}: add EXTERNAL {site.undeclared[0]} first.")
    if not program.adapter:
        raise FortranError("The program's lists are ours, so it needs no adapter.")
    if program.is_edited:
        places = " and ".join(dict.fromkeys(site.statement.place for site in program.sites))
        raise FortranError(
            f"The calls at {places} need different adapters, so they must get different names. "
            "Leave out --adapter-only, or declare their arguments alike."
        )
    adapter = program.adapter
    if program.plan.sizes == WIDE_REALS and not any("(REAL32)" in line for line in adapter):
        views = list(map(Examiner(compiler, AS_WRITTEN).examine, (v.source for v in program.views)))
        sites = find_sites(views, recipe.lists, (), program.integer, is_as_written=True)
        if not (plain := adapt(views, sites, program.integer)).is_edited:
            adapter = [line.replace("REAL(REAL32)", "REAL") for line in plain.adapters]
    if adapter is program.adapter and program.plan.sizes:
        notes.append(
            f"The adapter expects a program that is built with {' '.join(program.plan.sizes)}."
        )
    return laid_out(adapter, is_fixed)


def _whole_program(
    program: Examined, recipe: Recipe, compiler: Compiler, notes: list[str]
) -> list[Source]:
    flags = ["-fdefault-integer-8"] * (program.plan.sizes == WIDE_WORDS and not program.plan.is_cdc)
    # Without that flag, the library's entries take 32-bit integers.
    plain = (
        with_adapters(program.plan, recipe, compiler, INTEGER) if program.plan.is_cdc else program
    )
    sources = _rewritten(plain, compiler, flags) if program.plan.sizes else None
    program = plain if isinstance(sources, list) else program
    if not isinstance(sources, list):
        notes += [f"REAL is left as it is written, since {sources}."] * bool(sources)
        sources, flags = (
            [_text_of(view, program, False) for view in program.views],
            [*program.plan.sizes],
        )
    if sources[0].name == RUNTIME_NAME:
        sources[0] = Source(_FIRST_FILE, "", as_fixed_form(sources[0].text), True)
    if program.adapter:
        is_fixed = sources[0].fixed_form
        sources.append(
            Source(
                "adapter" + (".f" if is_fixed else ".f90"),
                "",
                laid_out(program.adapter, is_fixed),
                is_fixed,
            )
        )
    widths = {source.columns for source in sources if source.fixed_form} - {72}
    flags += [f"-ffixed-line-length-{width}" for width in widths]
    flags += _lenient_flags(sources, compiler, flags)
    notes += [f"Build the converted program with {' '.join(flags)}."] * bool(flags)
    return sources


def _rewritten(program: Examined, compiler: Compiler, flags: list[str]) -> list[Source] | str:
    """With 64-bit reals, or else the reason. The compiler must see the sizes that `run` gives."""
    try:
        sources = [_text_of(view, program, True) for view in program.views]
    except NotWidenedError as error:
        return f"at {error}"
    examiner = Examiner(compiler, tuple(flags))
    for old, new in zip(program.views, map(examiner.examine, sources), strict=True):
        if old.source.name == RUNTIME_NAME:
            continue
        if not new.compiles or len(old.units) != len(new.units):
            places = examiner.errors_in(new.source)
            cause = next((f" ({told})" for place, told in new.diagnostics if place in places), "")
            return f"{old.source.name} does not compile with wider types{cause}"
        for place, message in new.diagnostics:
            if (found := MISMATCH.match(message)) and found[2] == found[4] and program.plan.is_cdc:
                return f"an argument would have another size, at {place}"
        for before, after in zip(old.units, new.units, strict=True):
            for name, symbol in before.symbols.items():
                if (
                    "VARIABLE" in symbol.attributes
                    and not name.startswith("_")
                    and after.symbols.get(name, symbol).kind != symbol.kind
                ):
                    return f"{name.upper()} in {old.source.name} would have another size"
    return sources


def _text_of(view: View, program: Examined, is_widened: bool) -> Source:
    if view.source.name == RUNTIME_NAME:
        return view.source
    units = [unit for other in program.views for unit in other.units]
    letters, added = widened(view, program.plan.is_cdc) if is_widened else ({}, {})
    for spot, text in copies_of_constants(view, find_stores(units))[0].items():
        letters[spot] = text + letters.get(spot, view.source.lines[spot[0]][spot[1]])
    fresh = needing_fresh_locals(view.units, reentered(units))
    for unit in view.units if view.source.fixed_form else ():
        statements, names = view.statements_of(unit), unsaved_names(unit)
        row = first_free_row(view.source, statements)
        if names and unit not in fresh and row is not None:
            has_save = any(statement.kind == "SAVE" for statement in statements)
            is_saved = any(statement.text == "SAVE" for statement in statements)
            saves = [f"SAVE {name.upper()}" for name in names] if has_save else ["SAVE"]
            added[row] = added.get(row, []) + saves * (not is_saved)
    return view.source.with_lines([edited(view.source, letters, added)])


def _lenient_flags(sources: Sequence[Source], compiler: Compiler, flags: list[str]) -> list[str]:
    """Those that plain gfortran needs, as it does for Hollerith text in a call."""
    folder = compiler.workplace("converted")
    paths = [folder / f"{k}{'.f' if s.fixed_form else '.f90'}" for k, s in enumerate(sources)]
    # Calls are checked only within a file, and the adapter may share its caller's.
    joined = _joined(sources)
    for path, source in zip(paths, [joined] if joined else sources, strict=False):
        path.write_text(source.text, "utf-8", "surrogateescape")
    arguments = [
        "-fsyntax-only",
        *compiler.flags,
        *flags,
        *compile_flags(),
        *map(str, filter(Path.exists, paths)),
    ]
    for count in (0, 1, len(_LENIENT)):
        try:
            compiler.run(
                [*_LENIENT[:count], *arguments], "The converted program did not compile", folder
            )
        except FortranError:
            if count == len(_LENIENT):
                raise
        else:
            break
    return list(_LENIENT[:count])


def _joined(sources: Sequence[Source]) -> Source | None:
    """One file, if the user gave one and the rest are ours."""
    own = [source for source in sources if source.name not in _OUR_FILES]
    if len(own) > 1 or len({source.fixed_form for source in sources}) > 1:
        return None
    return sources[0].with_lines(["".join(source.text for source in sources)])


def _placed(sources: Sequence[Source], output: Path) -> dict[Path, str]:
    joined = _joined(sources)
    if output.suffix.lower() in (*FIXED_FORM, *FREE_FORM):
        if joined is None:
            raise FortranError(f"There are several files to write, so give a folder, not {output}.")
        if _is_fixed(output) != joined.fixed_form:
            suffix = ".f" if joined.fixed_form else ".f90"
            raise FortranError(f"{output}: the form is kept, so the name must end in {suffix}.")
        return {output: joined.text}
    texts: dict[Path, str] = {}
    for source in sources:
        stem, suffix = Path(source.name).stem, ".f" if source.fixed_form else ".f90"
        while output / (stem + suffix) in texts:
            stem += "_"
        texts[output / (stem + suffix)] = source.text
    return texts
