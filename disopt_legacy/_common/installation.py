"""Where the package keeps its Fortran library, as flags for a compiler."""

import hashlib
import os
import re
import tempfile
from pathlib import Path

from .. import _core

_HERE = Path(_core.__file__).parent
LIBRARIES = _HERE / "lib"
RUNTIME = Path(__file__).parent.with_name("_fortran") / "runtime"


def compile_flags(package: Path = _HERE) -> list[str]:
    return [f"-I{package / 'include'}"]


def link_flags(package: Path = _HERE) -> list[str]:
    """The spec file makes gfortran link the entries that suit its default INTEGER."""
    specs = [f"-specs={package / 'lib/disopt.specs'}"] * (LIBRARIES / "disopt.specs").exists()
    return [f"-L{package / 'lib'}", "-ldisopt", *specs]


def builder() -> str:
    """The compiler that built the library, such as "gfortran 12.2.0"."""
    facts = (LIBRARIES / "pkgconfig/disopt.pc").read_text()
    return "".join(re.findall(r"(?m)^compiler=(.*)", facts))


def shell_safe_package() -> Path:
    """A shell splits the output of $(...) at blanks, and no quoting prevents that. So a package
    whose path has one is reached through a link, in a folder that only this user can write."""
    if _is_plain(_HERE) or not hasattr(os, "getuid"):
        return _HERE
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    for parent in filter(_is_plain, (cache, Path(tempfile.gettempdir()), Path("/tmp"))):
        folder = parent / f"disopt-legacy-{os.getuid()}"
        link = folder / hashlib.sha256(os.fsencode(_HERE)).hexdigest()[:16]
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            status = folder.lstat()
            if status.st_uid != os.getuid() or status.st_mode & 0o022:
                continue
            if not link.is_symlink():
                link.symlink_to(_HERE)
        except OSError:
            continue
        return link
    raise OSError(f"{_HERE} has a blank in it, and no link without one could be made")


def _is_plain(path: Path) -> bool:
    return not re.search(r"""[\s'"\\*?\[$`;&|<>()#]""", str(path))
