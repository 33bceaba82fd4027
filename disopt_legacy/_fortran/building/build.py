"""Compiles a user's sources, and links them with the library that this package carries."""

import re
import sys
from collections.abc import Callable, Collection, Sequence
from concurrent.futures import Future
from pathlib import Path
from typing import NamedTuple

from ..._common.installation import LIBRARIES
from ..dialect.runtime import RUNTIME_NAME
from ..habits.treatment import treat
from ..interface.calls import Site
from ..interface.description import INTEGER
from ..interface.program import adapt, find_sites
from ..interface.text import laid_out
from ..meaning.examiner import Examiner
from ..meaning.scopes import View
from ..source.errors import FortranError
from ..tools.compiler import Compiled, Compiler
from ..tools.flags import values_of
from ..tools.symbols import fortran_name, object_symbols
from ..word_size.foreign import OUR_ENTRIES, Foreign, real_bytes_in
from .compilation import Compilation
from .dialects import plan_for
from .libraries import given_libraries
from .plan import Plan
from .recipe import Binary, Recipe

# Given to the linker, these would set the arithmetic of all Python when the model is loaded.
_CHANGE_THE_PROCESS = ("-Ofast", "-ffast-math", "-funsafe-math-optimizations", "-mpc32", "-mpc64")
_CURE_FOR_LACKING = "Add a file that has those routines. One that is never reached may be empty."


class Built(NamedTuple):
    path: Path
    views: list[View]
    foreign_names: set[str]  # all that its C files, object files and libraries define or need
    lacking: Sequence[str]  # as in a Plan


class Examined(NamedTuple):
    """A program as it is to be compiled."""

    plan: Plan
    views: list[View]
    notes: list[str]
    integer: str  # the type that our entries are to take
    sites: list[Site]
    adapter: list[str]
    is_edited: bool  # for the sake of that adapter


def examine(
    recipe: Recipe,
    compiler: Compiler,
    guard_margin: bool,
    is_model: bool = False,
    foreign: Foreign | None = None,
    on_guess: Callable[[Plan], object] = lambda _: None,
) -> Examined:
    foreign = foreign or _link_words(recipe, compiler)[1]
    plan = plan_for(recipe, compiler, foreign, guard_margin, is_model, on_guess)
    integer = f"INTEGER(INT{64 if _has_wide_integers(plan.views, compiler.flags) else 32})"
    return with_adapters(plan, recipe, compiler, integer, is_model, foreign.fortran_names)


def with_adapters(
    plan: Plan,
    recipe: Recipe,
    compiler: Compiler,
    integer: str,
    is_model: bool = False,
    compiled: Collection[str] = (),
) -> Examined:
    notes, sites = list(plan.notes), []
    try:
        sites = find_sites(plan.views, recipe.lists, compiled, integer)
    except FortranError as error:
        if recipe.lists.call or not is_model:
            raise
        notes.append(f"{error} The model is loaded, but must not reach that CALL.")
    adapted = adapt(plan.views, sites, integer)
    views = plan.views
    if adapted.is_edited:
        views = list(map(Examiner(compiler, plan.sizes).examine, adapted.sources))
    notes += adapted.notes
    return Examined(plan, views, notes, integer, sites, adapted.adapters, adapted.is_edited)


def build_program(recipe: Recipe, compiler: Compiler, guard_margin: bool) -> Built:
    """One that says where it crashed."""
    linked = _standing_in("libdisopt_program.a") if sys.platform == "linux" else []
    return _build(recipe, compiler, guard_margin, linked)


def build_model(recipe: Recipe, compiler: Compiler, guard_margin: bool) -> Built:
    """A shared library in which STOP cannot end the process."""
    linked = ["-Wl,-u,_disopt_guard_32", str(LIBRARIES / "libdisopt_guard.a")]
    if sys.platform == "linux":
        # Another library's FUNCT or COMMON must not stand in for this one's.
        linked = ["-Wl,-u,disopt_guard_32", "-Wl,-Bsymbolic", *_standing_in("libdisopt_guard.a")]
    return _build(recipe, compiler, guard_margin, ["-shared", *linked])


def _standing_in(archive: str) -> list[str]:
    """Links it so that its wrappers get the calls of what they wrap."""
    wrapped = set(re.findall(rb"__wrap_(_gfortran_\w+|exit)\0", (LIBRARIES / archive).read_bytes()))
    return [*(f"-Wl,--wrap={name.decode()}" for name in sorted(wrapped)), str(LIBRARIES / archive)]


def _build(recipe: Recipe, compiler: Compiler, guard_margin: bool, linked: list[str]) -> Built:
    theirs, foreign = _link_words(recipe, compiler)
    if "-shared" in linked:
        theirs = [word for word in theirs if word not in _CHANGE_THE_PROCESS]
    with Compilation(compiler) as compilation:

        def begin(plan: Plan) -> tuple[Future[list[Compiled]], list[str]]:
            files = list(treat(plan.views, compiler.flags, recipe.debug))
            work = compilation.begin([(file.source, [*plan.sizes, *file.flags]) for file in files])
            return work, [note for file in files for note in file.notes]

        program = examine(recipe, compiler, guard_margin, "-shared" in linked, foreign, begin)
        if program.plan.lacking and "-shared" not in linked:
            raise FortranError("\n".join([*program.plan.lacking, _CURE_FOR_LACKING]))
        work, notes = begin(program.plan._replace(views=program.views))
        for note in [*program.notes, *dict.fromkeys(notes)]:
            print(f"disopt-legacy: {note}", file=sys.stderr, flush=True)
        compiled = work.result()
    for file in compiled:
        if file.warnings:
            print(file.warnings, file=sys.stderr, flush=True)
    objects = [str(file.path) for file in compiled]
    if program.adapter:
        theirs.insert(
            0, str(compiler.compile_ours(laid_out(program.adapter, False), ["-c", "-g1"]))
        )
    if "-shared" in linked and not (foreign.has_libraries or program.adapter):
        theirs += _stand_ins(program.views)
    ours = "libdisopt.a" if program.integer == INTEGER else "libdisopt_int8.a"
    output = compiler.folder / "built"
    # The guard comes last, since what a model takes from our library may need it too.
    arguments = [*objects, *theirs, str(LIBRARIES / ours), *linked, "-o", str(output)]
    try:
        compiler.run(arguments, f"{recipe.name} did not link")
    except FortranError as error:
        message = re.sub(rf"{re.escape(str(compiler.folder))}/given\d+/", "", str(error))
        for path, view in zip(objects, program.views, strict=True):
            message = message.replace(path, view.source.name)
        raise FortranError(message) from None
    views = [view for view in program.views if view.source.name != RUNTIME_NAME]
    return Built(output, views, set(foreign.real_bytes), program.plan.lacking)


def _link_words(recipe: Recipe, compiler: Compiler) -> tuple[list[str], Foreign]:
    """The user's words for the linker, and what is known of their binaries."""
    words = []
    real_bytes: dict[str, int] = {}
    for library in given_libraries(recipe, compiler):
        symbols = object_symbols(library, str(library), compiler)
        real_bytes |= {symbol: 0 for symbol in symbols if symbol.endswith("_")}
    folders = values_of("-L", compiler.flags)
    for k, word in enumerate(recipe.words):
        if isinstance(word, Binary):
            path = compiler.workplace(f"given{k}") / (
                Path(word.name).name + ".o" * bool(word.c_text)
            )
            path.write_bytes(word.content)
            for symbol in object_symbols(path, word.name, compiler):
                real_bytes[symbol] = real_bytes_in(word.c_text, symbol)
            word = path
        elif isinstance(word, Path):
            folders.append(str(word.parent))
        words.append(str(word))
    # A shared library is found at run time where it was found now.
    run_paths = [f"--for-linker={word}" for folder in folders for word in ("-rpath", folder)]
    words += [*compiler.link_words, *run_paths]
    return words, Foreign(
        {fortran_name(symbol): size for symbol, size in real_bytes.items()},
        {fortran_name(symbol) for symbol in real_bytes if symbol.endswith("_")},
        any(word.startswith("-l") or not word.startswith("-") for word in words),
    )


def _stand_ins(views: Sequence[View]) -> list[str]:
    """A model's main program never runs, so it may call a solver that is lost."""
    in_main: set[str] = set()
    others = set(OUR_ENTRIES) | {"disopt_bounded"}
    for view in views:
        for unit in view.units:
            called = {name for name, _ in unit.calls}
            is_main = view.text_of(unit).kind == "PROGRAM"
            in_main |= called if is_main else set()
            others |= set() if is_main else {*called, *unit.symbols}
    lost = sorted(in_main - others) if sys.platform == "linux" else []
    return [f"-Wl,--defsym={name}_=disopt_guard_finish" for name in lost]


def _has_wide_integers(views: Sequence[View], flags: Sequence[str]) -> bool:
    """Whether the default INTEGER has 64 bits, and no call of ours is declared for 32."""
    if not views:
        return "-fdefault-integer-8" in flags
    exit_codes = (
        unit.symbols.get(name)
        for view in views
        for unit in view.units
        for callee, passed in unit.calls
        if callee in ("disopt", "va09ad", "va09a") and passed
        for name in passed[-1].names[:1]
    )
    return views[0].integer_bytes == 8 and not any(code and code.kind == 4 for code in exit_codes)
