"""Lists the routines of a shared library, and finds one by its Fortran name."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

_MODULE_PROCEDURE = re.compile(r"_+(\w+?)_MOD_(\w+)")


def exported_symbols(library: Path) -> list[str]:
    """Empty if there is no `nm`, which comes with any compiler."""
    nm = shutil.which("nm")
    if nm is None:
        return []
    # macOS has no dynamic table to ask for, and puts an underscore before every name.
    flags, prefix = (["-gU"], "_") if sys.platform == "darwin" else (["-D", "--defined-only"], "")
    listing = subprocess.run(
        [nm, *flags, str(library)], capture_output=True, text=True, errors="replace", check=False
    )
    return re.findall(rf"(?m) T {prefix}(\S+)$", listing.stdout)


def fortran_name(symbol: str) -> str:
    inside = _MODULE_PROCEDURE.fullmatch(symbol)
    return inside[2] if inside else symbol.removesuffix("_")


def spellings(name: str, symbols: list[str]) -> list[str]:
    """The symbols that `name` may have: as an external, with bind(c), or in a module."""
    likely = [name.lower() + "_", name, name.lower()]
    matching = [symbol for symbol in symbols if fortran_name(symbol).lower() == name.lower()]
    # With a listing, a name such as "exp" cannot resolve to a routine of another library.
    return [s for s in likely if s in matching or not symbols] + matching
