"""Runs gfortran."""

import os
import re
import shlex
import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from .paths import compile_flags
from .source import FortranError, Source, marker

_LEGACY_SYNTAX = ("-std=legacy", "-fno-range-check", "-fdollar-ok", "-ffree-line-length-none")
_DIAGNOSTIC = re.compile(r"(?m)^(.*?:\d+):\d+: (?:Warning|Error|Fatal Error): (.*)")


class Report(NamedTuple):
    """What the compiler made of a file."""

    compiles: bool
    dump: str  # its parse tree
    diagnostics: list[tuple[str, str]]  # file:line, and the message


def find_compiler() -> list[str]:
    """FC is a path, or a command with flags."""
    given = os.environ.get("FC", "").strip() or "gfortran"
    try:
        name, *flags = [given] if shutil.which(given) else shlex.split(given)
    except ValueError as error:
        raise FortranError(f"FC={given} cannot be read: {error}") from None
    compiler = shutil.which(name)
    if compiler is None:
        raise FortranError(
            f"The Fortran compiler {name!r} was not found. Install gfortran (Debian or Ubuntu: "
            "sudo apt-get install gfortran; Fedora: sudo dnf install gcc-gfortran; macOS: brew "
            "install gcc), or set FC to its path."
        )
    return [str(Path(compiler).absolute()), *flags]


def gfortran(arguments: Sequence[str], folder: Path, failure: str = "") -> tuple[bool, str, str]:
    """Returns success and both streams. Given `failure`, it raises that instead of failing."""
    done = subprocess.run(
        [*find_compiler(), *arguments],
        cwd=folder,
        env=os.environ | {"LC_ALL": "C"},  # its messages are read
        stdin=subprocess.DEVNULL,
        capture_output=True,
        check=False,
    )
    out, errors = (part.decode("utf-8", "surrogateescape") for part in (done.stdout, done.stderr))
    if failure and done.returncode != 0:
        raise FortranError(f"{failure}:\n{done.stderr.decode('utf-8', 'replace').rstrip()}")
    return done.returncode == 0, out, errors


def stage(source: Source, folder: Path, stem: str) -> list[str]:
    """Copies `source` to `folder`. Returns the arguments that make the compiler read it."""
    copy = folder / (stem + (".f" if source.fixed_form else ".f90"))
    copy.write_text(f"{marker(source.name, 1)}\n{source.text}", "utf-8", "surrogateescape")
    flags = [
        *_LEGACY_SYNTAX,
        f"-ffixed-line-length-{source.columns}",
        *["-cpp"] * source.preprocess,
    ]
    return [*flags, f"-I{source.directory}", *compile_flags(), copy.name]


def examine(source: Source, flags: Sequence[str], folder: Path) -> Report:
    """Leaves the file's modules in `folder`, for the files after it."""
    asked = ["-fsyntax-only", "-fdump-fortran-original", "-fno-diagnostics-show-caret"]
    asked += ["-Wcharacter-truncation", "-fmax-errors=0"]
    compiles, dump, errors = gfortran([*asked, *flags, *stage(source, folder, "examined")], folder)
    return Report(compiles, dump, _DIAGNOSTIC.findall(errors))


def preprocess(source: Source) -> str:
    with tempfile.TemporaryDirectory(prefix="disopt-") as name:
        arguments = ["-cpp", "-E", *stage(source, Path(name), "whole")]
        return gfortran(arguments, Path(name), f"{source.name} could not be preprocessed")[1]
