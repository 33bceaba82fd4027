"""Loads FUNCT and CONST from Fortran source or from a shared library."""

import functools
import itertools
import os
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .build import build_model
from .declarations import Unit
from .images import Build, Image, open_library
from .reading import read_source
from .signature import Signature, find_signature
from .source import FortranError, Source
from .symbols import exported_symbols, fortran_name, spellings
from .unit_use import unit_use

_LIBRARY_MARKS = (b"\x7fELF", b"\xcf\xfa\xed\xfe", b"\xca\xfe\xba\xbe", b"MZ\x90\0")

_loads = itertools.count()


class _Code:
    """A loaded file. Code built from source lends each running solve an image to itself,
    since its saved locals would otherwise be shared between threads."""

    def __init__(self, origin: Source | Path, guard_margin: bool = False) -> None:
        self.origin = origin
        self.name = origin.name if isinstance(origin, Source) else str(origin)
        self._build: Build | None = None
        self._units: list[Unit] = []
        self._signatures: dict[tuple[str, str], Signature | None] = {}
        try:
            if isinstance(origin, Source):
                with tempfile.TemporaryDirectory(prefix="disopt-") as folder:
                    library = Path(folder, "model.so")
                    self._units = build_model(origin, library, guard_margin)
                    self.symbols = [
                        symbol
                        for symbol in exported_symbols(library)
                        if not symbol.startswith("disopt_guard")
                    ]
                    self._build = Build(library.read_bytes(), unit_use(self._units), next(_loads))
                self.first: Image = self._build.new_image()
            else:
                self.symbols = exported_symbols(origin)
                self.first = open_library(origin)
        except OSError as error:
            reason = str(error).rpartition(".so: ")[2]
            raise FortranError(f"{self.name} could not be loaded: {reason}") from None
        self._idle = [self.first]

    def borrow(self) -> Image:
        if self._build is None:
            self.first.begin_solve()
            return self.first
        try:
            return self._idle.pop()
        except IndexError:
            return self._build.new_image()

    def give_back(self, image: Image) -> str:
        """Returns the image's failure. One that has failed is in no state to be used again."""
        failure = image.end_solve()
        if self._build and not failure:
            self._idle.append(image)
        return failure

    def signature(self, symbol: str, role: str) -> Signature | None:
        """Raises FortranError if it does not suit the role. A library does not tell it."""
        if (symbol, role) not in self._signatures and isinstance(self.origin, Source):
            if found := find_signature(self.origin, self._units, symbol):
                found.check(role)
            self._signatures[symbol, role] = found
        return self._signatures.get((symbol, role))

    def find(self, name: str) -> str | None:
        return next(filter(self.first.address, spellings(name, self.symbols)), None)

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickle_code, (self.origin,)


@functools.lru_cache(maxsize=16)
def _cached_code(source: Source) -> _Code:
    return _Code(source)


def _unpickle_code(origin: Source | Path) -> _Code:
    """A worker compiles a source once, however many tasks carry it."""
    return _cached_code(origin) if isinstance(origin, Source) else _Code(origin)


@dataclass(frozen=True, repr=False)
class FortranRoutine:
    """A compiled FUNCT or CONST, to be passed in place of a Python callback."""

    _code: _Code
    _symbol: str
    role: str

    def check_sizes(self, n: int, m: int) -> None:
        if signature := self._code.signature(self._symbol, self.role):
            signature.check_sizes(self.role, n, m)

    def __repr__(self) -> str:
        return f"<{fortran_name(self._symbol).upper()} of {self._code.name}>"


class Loans:
    """The images that one solve uses. Routines of one file get the same image."""

    __slots__ = ("_images",)

    def __enter__(self) -> "Loans":
        self._images: dict[_Code, Image] = {}
        return self

    def __exit__(self, *exception: object) -> None:
        failures = [(code.name, code.give_back(image)) for code, image in self._images.items()]
        for name, failure in failures:
            if failure and exception[0] is None:
                raise FortranError(f"A callback in {name} did not return: {failure}")

    def addresses_of(self, routine: FortranRoutine) -> tuple[int, int]:
        """Its own, and that of the guard through which it is to be called, or 0."""
        code = routine._code
        if code not in self._images:
            self._images[code] = code.borrow()
        image, signature = self._images[code], code.signature(routine._symbol, routine.role)
        guard = f"disopt_guard_{signature.integer_bits if signature else 32}"
        return image.address(routine._symbol) or 0, (code._build and image.address(guard)) or 0


class FortranModel:
    """The callbacks of one Fortran file. It pickles, so it can be sent to other processes."""

    def __init__(self, code: _Code, funct: str, const: str) -> None:
        self._code = code
        self._names = {"funct": funct, "const": const}
        self._symbols = {role: code.find(name) for role, name in self._names.items()}

    @property
    def funct(self) -> FortranRoutine:
        """The objective. Raises FortranError if the file has none."""
        return self._routine("funct")

    @property
    def const(self) -> FortranRoutine:
        """The constraints. Raises FortranError if the file has none."""
        return self._routine("const")

    def _routine(self, role: str) -> FortranRoutine:
        symbol = self._symbols[role]
        if symbol is None:
            names = {fortran_name(s).upper() for s in self._code.symbols}
            present = ", ".join(sorted(n for n in names if not n.startswith("_"))) or "none"
            raise FortranError(
                f"{self._code.name} has no routine {self._names[role].upper()}. Its routines: "
                f"{present}. Choose one with load_fortran(path, {role}=NAME)."
            )
        self._code.signature(symbol, role)
        return FortranRoutine(self._code, symbol, role)

    def __repr__(self) -> str:
        return f"<FortranModel of {self._code.name}>"


def load_fortran(
    path: str | os.PathLike[str],
    *,
    funct: str | None = None,
    const: str | None = None,
    columns: int = 72,
    ignore_margin: bool = False,
    promote: bool = True,
) -> FortranModel:
    """Compile a Fortran source file, or open a shared library, for its FUNCT and CONST.

    Source is built as `disopt-legacy run` builds a deck: REAL has 64 bits, and the locals of
    old code keep their values. Each call reads the file anew. The file may hold just one of the two
    routines. A STOP, a PAUSE or a run-time error in them raises FortranError from the solve.

    Args:
        path: A source file (.f, .for, .f90) or a shared library.
        funct: The name of the routine `(N, X, F, G)`, if it is not FUNCT.
        const: The name of the routine `(N, M, X, C, DC)`, if it is not CONST.
        columns: The last column of code in a fixed-form file, such as 132.
        ignore_margin: Drop whatever stands past that column, without asking if it is code.
        promote: False leaves REAL at 32 bits, for code that is DOUBLE PRECISION already.

    Raises:
        FortranError: There is no compiler, the file does not compile, or a routine is missing
            or has other arguments.
        OSError: The file cannot be read.
    """
    file = Path(path)
    with file.open("rb") as stream:
        is_library = stream.read(4) in _LIBRARY_MARKS
    origin = file.resolve() if is_library else read_source(file, columns, promote)
    model = FortranModel(_Code(origin, not ignore_margin), funct or "funct", const or "const")
    if funct or not any(model._symbols.values()):
        model._routine("funct")
    if const:
        model._routine("const")
    return model
