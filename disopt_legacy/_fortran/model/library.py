"""A user's compiled code, from which copies are loaded."""

import itertools
import re
import tempfile
from functools import cached_property
from pathlib import Path

from ..._common.installation import builder
from ..building.build import Built, build_model
from ..building.libraries import replaced_library
from ..building.recipe import Binary, Recipe
from ..interface.callbacks import Routine, routines_in
from ..source.errors import FortranError
from ..tools.compiler import Compiler
from ..tools.flags import values_of
from ..tools.symbols import candidates, exported_symbols, fortran_name, qualified_name, static_data
from .data import Layout
from .images import Build, Image, open_library
from .unit_use import unit_use

_loads = itertools.count()


class Library:
    def __init__(self, origin: Recipe | Path, guard_margin: bool = False) -> None:
        self.origin = origin
        self.name = origin.name if isinstance(origin, Recipe) else str(origin)
        self.build: Build | None = None  # A shared library of the user's has only its first copy.
        self._built: Built | None = None
        if isinstance(origin, Recipe):
            with tempfile.TemporaryDirectory(prefix="disopt-") as folder:
                compiler = origin.compiler(Path(folder))
                self._flags = compiler.flags
                self._first: Image | None = self._compile(origin, compiler, guard_margin)
        else:
            try:
                self.symbols = exported_symbols(origin)
                self._first = open_library(origin)
            except OSError as error:
                raise self._refusal(error) from None
        self.routines = routines_in(self._built.views if self._built else [])

    def find(self, name: str) -> list[str]:
        """More than one symbol means that the name is ambiguous."""
        found = candidates(name, self.symbols)
        return found if self.symbols else list(filter(self.take_first().address, found))[:1]

    def take_first(self) -> Image:
        """A built library lets go of it, so that its files are closed when the model is dropped."""
        first, self._first = self._first, None if self.build else self._first
        return first or self.build.new_image()  # type: ignore[union-attr]

    def only(self, name: str, keyword: str) -> str:
        """`keyword` is that by which the user can give another name."""
        found = self.find(name)
        if len(found) > 1:
            choices = " or ".join(f'{keyword}"{qualified_name(s)}"' for s in found)
            raise FortranError(
                f"{self.name} has more than one routine {name.upper()}, so the name is ambiguous. "
                f"Choose one with {choices}."
            )
        if not found:
            names = [s for s in self.symbols if not fortran_name(s).startswith("_")]
            shown = qualified_name if "::" in name else fortran_name
            present = ", ".join(sorted({shown(s).upper() for s in names})) or "none"
            cure = f" Choose one with load_fortran(path, {keyword}NAME)." * bool(keyword)
            raise FortranError(
                f"{self.name} has no routine {name.upper()}. Its routines: {present}.{cure}"
            )
        return found[0]

    def source_of(self, symbol: str) -> Routine | None:
        """That of the very routine which has this symbol. None if it is not Fortran source."""
        for routine in self.routines:
            label, host = routine.unit.symbols[routine.name].label, routine.unit.host
            # An internal procedure gets a name that no symbol has. A submodule is module.name.
            linked = f"{host.name.partition('.')[0]}::{routine.name}" if host else routine.name
            if label == symbol if label else linked == qualified_name(symbol):
                return routine
        if self._built and fortran_name(symbol) not in self._built.foreign_names:
            name = qualified_name(symbol).upper()
            raise FortranError(f"{self.name}: the arguments of {name} could not be checked")
        return None

    @cached_property
    def layout(self) -> Layout:
        if self.build is None or self._built is None or not isinstance(self.origin, Recipe):
            raise FortranError(f"{self.name} is built already, so its variables are not known")
        has_other_code = any(isinstance(word, Binary) for word in self.origin.words)
        table = static_data(self.build.binary, self.name)
        return Layout(self._built.views, table, self._flags, has_other_code)

    def _compile(self, recipe: Recipe, compiler: Compiler, guard_margin: bool) -> Image:
        self._built = built = build_model(recipe, compiler, guard_margin)
        symbols = exported_symbols(built.path, compiler)
        self.symbols = [
            symbol for symbol in symbols if not symbol.startswith(("disopt_guard", "__cdc_"))
        ]
        has_unread_io = any(isinstance(w, Binary) and not w.c_text for w in recipe.words)
        units = [] if has_unread_io else [unit for view in built.views for unit in view.units]
        debugs = recipe.debug or values_of("-g", compiler.flags)[-1:] not in ([], ["0"])
        self.build = Build(
            built.path.read_bytes(), unit_use(units), next(_loads), self.name, debugs
        )
        try:
            image = self.build.new_image()
        except OSError as error:
            raise self._refusal(error, compiler) from None
        if library := replaced_library(built.path, image.address, recipe, compiler):
            del image  # A traceback would keep it loaded, and the other library with it.
            raise FortranError(
                f"{self.name} would not get {library}, since Python holds another library of that "
                "name, or an earlier build of it. Delete the models that use that one, or start "
                "Python again. An archive (.a) has no such limit."
            )
        return image

    def _refusal(self, error: OSError, compiler: Compiler | None = None) -> FortranError:
        reason = re.sub(r"\S*/model\d+\.so: | \(required by .*", "", str(error))
        if self._built and self._built.lacking and "undefined symbol" in reason:
            reason = "\n".join(["", *self._built.lacking])
        if older := re.search(r"(lib(gfortran|gcc_s|gomp|quadmath)[^/:]*): version ", reason):
            newer = Path(compiler.locate("file", older[1])).resolve() if compiler else older[1]
            reason += (
                f". It needs a newer {older[1]} than Python has loaded for this package, which "
                f"was built by {builder()}. Start Python with LD_PRELOAD={newer}, or build both "
                "with one compiler: set FC to it, and install the package again from source."
            )
        return FortranError(f"{self.name} could not be loaded: {reason}")
