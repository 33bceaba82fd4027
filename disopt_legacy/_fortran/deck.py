"""Compiles a Fortran caller against the library, and runs it."""

import signal
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from .build import build_program
from .reading import read_source


def run_deck(paths: Sequence[Path], columns: int, ignore_margin: bool, promote: bool) -> int:
    """The program shares our streams and working folder. Returns its exit status."""
    sources = [read_source(path, columns, promote) for path in paths]
    with tempfile.TemporaryDirectory(prefix="disopt-") as folder:
        program = Path(folder, "deck")
        build_program(sources, program, guard_margin=not ignore_margin)
        status = subprocess.run([program], check=False).returncode
    if status >= 0:
        return status
    if status != -signal.SIGPIPE:
        print(f"disopt-legacy: the program was ended: {signal.strsignal(-status)}", file=sys.stderr)
    return 128 - status
