"""Runs gfortran, with the user's flags after ours, so that theirs win."""

import os
import re
import shutil
import sys
from collections.abc import Sequence
from pathlib import Path
from threading import Event
from typing import NamedTuple, NoReturn

from ..._common.installation import builder, compile_flags
from ..source.errors import FortranError
from ..source.file import Source, marker
from .flags import is_about_warnings, read_words, split_words
from .processes import Done, run_tool

_LEGACY_SYNTAX = ("-std=legacy", "-fno-range-check", "-fdollar-ok", "-ffree-line-length-none")
# `Source` has taken these in.
_ABOUT_READING = ("-cpp", "-nocpp", "-ffixed-form", "-ffree-form", "-ffixed-line-length-")
_ABOUT_THE_MACHINE = ("-m", "-B", "--sysroot", "-isystem", "-I", "-fopenmp")
_ABOUT_MESSAGES = ("-fdiagnostics-", "-fno-diagnostics-", "-fmax-errors", "-fmessage-length")
_PLAIN_MESSAGES = ("-fno-diagnostics-show-caret", "-fdiagnostics-color=never", "-fmax-errors=0")
_ERROR_IN_SOURCE = re.compile(r"(?m)^(\S.*?: )?(Fatal )?Error: ")
_DEATH = re.compile("internal compiler error|signal terminated program|out of memory")
_OUR_LIBRARY_DOES_NOT_FIT = re.compile(
    r"disopt_legacy\.mod.*different version|libdisopt\w*\.a.*\n?.*undefined reference to `_+g"
)


class Compiled(NamedTuple):
    path: Path
    warnings: str  # if the user's flags ask for any


class Compiler:
    """The gfortran that FC names, for one build. All that it writes goes to `folder`."""

    def __init__(self, flags: Sequence[str], directory: Path, folder: Path) -> None:
        """`directory` is the user's, in which their relative paths start."""
        if sys.platform == "win32":
            raise FortranError(
                "Fortran source cannot be built on Windows. Use WSL, or give load_fortran a DLL."
            )
        self.folder = folder
        self.directory = directory if directory.is_dir() else folder
        self._command, words = _find_compiler()
        given = list(read_words(words, Path.cwd()))
        # Any files in FC are for the linker.
        self.link_words = [str(w.absolute()) if isinstance(w, Path) else w for w in given]
        self.flags = [*(word for word in given if isinstance(word, str)), *flags]

    def run(
        self,
        arguments: Sequence[str],
        failure: str,
        folder: Path | None = None,
        stop: Event | None = None,
    ) -> Done:
        """Raises `failure`, with the compiler's reasons, unless it succeeds."""
        done = run_tool([*self._command, *arguments], folder or self.directory, self.folder, stop)
        if done.status:
            self._refuse(failure, done)
        return done

    def locate(self, kind: str, name: str) -> str:
        """The compiler's own copy of a "prog" or a "file"."""
        return self.run(
            [*self.flags, f"-print-{kind}-name={name}"], f"{name} was not found"
        ).out.strip()

    def compile(self, source: Source, ours: Sequence[str], stem: str, stop: Event) -> Compiled:
        folder = self.workplace("objects")
        quiet = [] if any(map(is_about_warnings, self.flags)) else ["-w"]
        # A debugger looks for the user's files from here.
        place = f"-fdebug-prefix-map={folder.resolve()}={self.directory}"
        arguments = self._arguments(source, [*quiet, place, *ours], self.flags, folder / stem)
        done = self.run([*arguments, "-pipe", "-c"], f"{source.name} did not compile", folder, stop)
        return Compiled(folder / f"{stem}.o", done.complaint if done.errors and not quiet else "")

    def compile_ours(self, text: str, flags: Sequence[str]) -> Path:
        """Free-form source that we wrote, which must not depend on the user's taste in flags."""
        folder = self.workplace("ours")
        (folder / "ours.f90").write_text(text)
        theirs = [flag for flag in self.flags if flag.startswith(_ABOUT_THE_MACHINE)]
        modules = f"-I{self.workplace('objects')}"
        arguments = [*theirs, "-O2", "-fPIC", "-w", modules, *flags, "ours.f90", "-o", "ours.o"]
        self.run(arguments, "An adapter did not compile", folder)
        return folder / "ours.o"

    def preprocess(self, source: Source) -> str:
        arguments = self._arguments(source, [], self.flags, self.folder / "whole")
        flags = ["-cpp", "-E", "-fno-working-directory"]
        return self.run([*arguments, *flags], f"{source.name} could not be preprocessed").out

    def check(self, source: Source, ours: Sequence[str], folder: Path) -> Done:
        """Only the front end runs. A status other than 0 means that the source is at fault."""
        flags = [
            flag
            for flag in self.flags
            if not (flag == "-w" or is_about_warnings(flag) or flag.startswith(_ABOUT_MESSAGES))
        ]
        arguments = self._arguments(source, [*ours, *_PLAIN_MESSAGES], flags, folder / "checked")
        done = run_tool([*self._command, *arguments, "-fsyntax-only"], folder, self.folder)
        is_verdict = done.status > 0 and _ERROR_IN_SOURCE.search(done.errors)
        if done.status and (not is_verdict or _DEATH.search(done.errors)):
            self._refuse(f"{source.name} could not be checked, as {self.name} itself failed", done)
        return done

    def show_errors(self, source: Source, ours: Sequence[str], folder: Path) -> NoReturn:
        """For a file that has failed its check."""
        flags = ["-w", *ours, "-fsyntax-only"]
        arguments = self._arguments(source, flags, self.flags, folder / "checked")
        self.run(arguments, f"{source.name} did not compile", folder)
        raise FortranError(f"{source.name} could not be checked: {self.name} failed on it once")

    def workplace(self, name: str) -> Path:
        """A folder for module files that belong together. gfortran reads those in its working
        folder before any other, so it cannot work in the user's, where stale ones may lie."""
        (self.folder / name).mkdir(exist_ok=True)
        return self.folder / name

    @property
    def name(self) -> str:
        return self._command[-1]

    def _arguments(
        self, source: Source, ours: Sequence[str], theirs: Sequence[str], stem: Path
    ) -> list[str]:
        """Those that make the compiler read a copy of `source`."""
        copy = stem.with_suffix(".f" if source.fixed_form else ".f90")
        copy.write_text(f"{marker(source.name, 1)}\n{source.text}", "utf-8", "surrogateescape")
        return [
            *_LEGACY_SYNTAX,
            f"-ffixed-line-length-{source.columns}",
            *["-cpp"] * source.preprocess,
            *ours,
            *([f"-I{self.directory}"] if stem.parent != self.folder else []),  # for modules
            *([f"-I{source.directory}"] if Path(source.directory).is_dir() else []),
            *(flag for flag in theirs if not flag.startswith(_ABOUT_READING)),
            *compile_flags(),
            str(copy),
        ]

    def _refuse(self, failure: str, done: Done) -> NoReturn:
        cure = ""
        if _OUR_LIBRARY_DOES_NOT_FIT.search(done.errors):
            cure = (
                f"\nThis package was built by {builder()}, and {self.name} cannot use that build. "
                "Set FC to that compiler or a newer one, or install the package again from "
                "source with this one."
            )
        raise FortranError(f"{failure}:\n{done.complaint}{cure}")


def _find_compiler() -> tuple[list[str], list[str]]:
    """FC is a path, or a command such as "ccache gfortran" and then flags. Returns the two."""
    given = os.environ.get("FC", "").strip() or "gfortran"
    name, *words = [given] if shutil.which(given) else split_words(given, f"FC={given}")
    program = shutil.which(name)
    if program is None:
        raise FortranError(
            f"The Fortran compiler {name!r} was not found. Install gfortran (Debian or Ubuntu: "
            "sudo apt-get install gfortran; Fedora: sudo dnf install gcc-gfortran; macOS: brew "
            "install gcc), or set FC to its path."
        )
    length = 0
    if "gfortran" not in Path(name).name:
        compilers = (k + 1 for k, w in enumerate(words) if re.search(r"gfortran[-\d.]*$", w))
        first_flag = next((k for k, w in enumerate(words) if w.startswith("-")), len(words))
        length = next((k for k in compilers if not words[k - 1].startswith("-")), first_flag)
    command = [str(Path(w).absolute()) if "/" in w and Path(w).is_file() else w for w in words]
    return [str(Path(program).absolute()), *command[:length]], words[length:]
