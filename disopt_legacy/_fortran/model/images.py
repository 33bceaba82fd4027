"""One copy of compiled code in memory, with its own COMMON blocks, saved locals and units."""

import _ctypes
import contextlib
import ctypes
import itertools
import os
import re
import shutil
import sys
import tempfile
import weakref
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple, TypeVar

from ... import _host
from ..._bridge.loaded import NO_GUARD

_ImageType = TypeVar("_ImageType", bound="Image")

_copies = itertools.count()
_versions_opened: dict[Path, tuple[int, int, int]] = {}


class Image:
    """A library that the user built."""

    def __init__(self, path: Path) -> None:
        self._library = ctypes.CDLL(str(path))
        self._before_closing: list[Callable[[], object]] = []
        weakref.finalize(self, _close, self._library, self._before_closing).atexit = False
        self._addresses: dict[str, int | None] = {}
        self.adapters: dict[object, Image] = {}
        _keep_run_time_loaded()

    @classmethod
    def from_bytes(cls: type[_ImageType], binary: bytes, keep_file: bool = False) -> _ImageType:
        """The system opens a file only once, so each copy gets a name of its own. A debugger reads
        that file for as long as the copy is loaded."""
        folder = tempfile.mkdtemp(prefix="disopt-")
        with contextlib.ExitStack() as clearing:
            clearing.callback(shutil.rmtree, folder)
            path = Path(folder, f"model{next(_copies)}.so")
            path.write_bytes(binary)
            image = cls(path)
            if keep_file or _is_traced():
                weakref.finalize(image, _remove, folder, os.getpid())
                clearing.pop_all()
        return image

    def address(self, symbol: str) -> int | None:
        if symbol not in self._addresses:
            routine = getattr(self._library, symbol, None)
            self._addresses[symbol] = routine and ctypes.cast(routine, ctypes.c_void_p).value
        return self._addresses[symbol]

    def call(self, symbol: str, *addresses: int) -> None:
        """For a routine that we wrote, and that cannot fail."""
        getattr(self._library, symbol)(*map(ctypes.c_void_p, addresses))

    def guard(self, integer_bits: int) -> int:
        """The address of the routine through which the others are called."""
        return NO_GUARD

    def finish(self) -> None:
        """As at the end of a program."""

    def forget_failure(self) -> None:
        """For a copy whose data have been put back as they were."""

    def begin_solve(self) -> None:
        """With no guard to see what it prints, that is put in order once for the whole solve."""
        if self.address("_gfortran_flush_i4"):
            _host.flush_streams()

    def end_solve(self) -> str:
        """Returns what kept a routine from returning, if anything is known to have."""
        if self.address("_gfortran_flush_i4"):
            self._library._gfortran_flush_i4(ctypes.byref(ctypes.c_int32(6)))
        return ""


class Build(NamedTuple):
    """A library that was built from source, with the guard in it (binding/guard/guard.h)."""

    binary: bytes
    unit_use: bytes
    number: int  # of the load
    name: str
    is_for_debugging: bool

    def new_image(self) -> "GuardedImage":
        image = GuardedImage.from_bytes(self.binary, self.is_for_debugging)
        image.start(self)
        return image


class GuardedImage(Image):
    def start(self, build: Build) -> None:
        load, copy = ctypes.c_int64(build.number), ctypes.c_int64(next(_copies))
        host = ctypes.c_void_p(_host.address())
        origin = build.name.encode(errors="replace"), build.is_for_debugging
        self._library.disopt_guard_start(host, load, copy, build.unit_use, *origin)
        self._before_closing.append(self._library.disopt_guard_finish)

    def end_solve(self) -> str:
        message = self.address("disopt_guard_message")
        return ctypes.string_at(message).decode(errors="replace") if message else ""

    def guard(self, integer_bits: int) -> int:
        return self.address(f"disopt_guard_{integer_bits}") or NO_GUARD

    def finish(self) -> None:
        self._library.disopt_guard_finish()

    def forget_failure(self) -> None:
        ctypes.memset(self.address("disopt_guard_message") or 0, 0, 1)


def open_library(path: Path) -> Image:
    """In place, so that it finds its neighbours; but as a copy once it has been rebuilt."""
    status = path.stat()
    version = (status.st_ino, status.st_mtime_ns, status.st_size)
    if _versions_opened.setdefault(path, version) == version:
        return Image(path)
    return Image.from_bytes(path.read_bytes())


def _is_traced() -> bool:
    with contextlib.suppress(OSError):
        return bool(re.search(rb"TracerPid:\s*[1-9]", Path("/proc/self/status").read_bytes()))
    return False


def _remove(folder: str, owner: int) -> None:
    if os.getpid() == owner:  # and not a forked child
        shutil.rmtree(folder, ignore_errors=True)


def _close(library: ctypes.CDLL, last_calls: list[Callable[[], object]]) -> None:
    for call in last_calls:
        call()
    if close := getattr(_ctypes, "dlclose", None) or getattr(_ctypes, "FreeLibrary", None):
        close(library._handle)


def _keep_run_time_loaded() -> None:
    """A wheel has a libgfortran of its own, so the system's would go with the last model, and take
    with it the units that are still open and what it has read ahead of standard input."""
    if sys.platform == "linux":
        with contextlib.suppress(OSError):
            ctypes.CDLL("libgfortran.so.5", os.RTLD_NOLOAD)
