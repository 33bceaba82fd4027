"""Runs gfortran on a user's sources, against the library that this package carries."""

import os
import shutil
import subprocess
from collections.abc import Sequence
from pathlib import Path

from .. import _core
from .source import FortranError, Source

_LEGACY_FLAGS = (
    "-std=legacy",
    # The CDC's REAL had 60 bits. DOUBLE PRECISION stays at 64.
    "-fdefault-real-8",
    "-fdefault-double-8",
    # Locals keep their values between calls.
    "-fno-automatic",
    "-fno-range-check",
    "-fdollar-ok",
    "-ffree-line-length-none",
    # Old code runs past the declared end of dummy arrays and of COMMON.
    "-fno-aggressive-loop-optimizations",
    "-funconstrained-commons",
    "-ffp-contract=off",
    "-ffpe-summary=none",
    "-fPIC",
    "-w",
)


def compile_flags() -> list[str]:
    return [f"-I{_installed('include', 'disopt_legacy.mod')}"]


def link_flags() -> list[str]:
    return [f"-L{_installed('lib', 'libdisopt.a')}", "-ldisopt"]


def _installed(folder: str, name: str) -> Path:
    """An editable install leaves the file in the build tree, a level above the extension."""
    here = Path(_core.__file__).parent
    return here / folder if (here / folder / name).exists() else here.parent


def find_compiler() -> str:
    name = os.environ.get("FC") or "gfortran"
    compiler = shutil.which(name)
    if compiler is None:
        raise FortranError(
            f"The Fortran compiler {name!r} was not found. Install gfortran (Debian or Ubuntu: "
            "sudo apt-get install gfortran; Fedora: sudo dnf install gcc-gfortran; macOS: brew "
            "install gcc), or set FC to its path."
        )
    return str(Path(compiler).absolute())


def build(sources: Sequence[Source], output: Path, *link_options: str) -> None:
    """Compiles in the folder of `output`, which also takes any module files, and links."""
    compiler = find_compiler()
    objects = []
    for index, source in enumerate(sources):
        copy = output.with_name(f"source{index}" + (".f" if source.fixed_form else ".f90"))
        # The line marker makes every diagnostic name the user's own file.
        name = source.name.replace("\\", "\\\\").replace('"', '\\"').replace("\n", " ")
        copy.write_text(f'# 1 "{name}"\n{source.text}', "utf-8", "surrogateescape")
        objects.append(copy.stem + ".o")
        # An optimizer may take DIMENSION X(1) at its word.
        flags = [*_LEGACY_FLAGS, "-O0" if source.has_one_element_arrays else "-O2"]
        flags += ["-cpp"] * source.preprocess + [f"-I{source.directory}", *compile_flags()]
        _run([compiler, *flags, "-c", copy.name], output.parent, f"{source.name} did not compile")
    names = ", ".join(source.name for source in sources)
    command = [compiler, *link_options, *objects, *link_flags(), "-o", output.name]
    _run(command, output.parent, f"{names} did not link")


def _run(command: list[str], folder: Path, failure: str) -> None:
    done = subprocess.run(
        command,
        cwd=folder,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
        check=False,
    )
    if done.returncode != 0:
        raise FortranError(f"{failure}:\n{done.stdout.rstrip()}")
