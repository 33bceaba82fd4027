"""What can be checked on Linux of the paths for macOS and Windows."""

import _ctypes
import sys

import pytest

from disopt_legacy import FortranError, load_fortran, minimize
from disopt_legacy._fortran.tools.symbols import exported_symbols


def test_the_symbols_of_a_mac_library(write, monkeypatch, tmp_path):
    listing = "0000000000003f10 T _funct_\\n0000000000003f50 T ___m_MOD_const\\n"
    write("nm", f'#!/bin/sh\n[ "$1" = -gU ] && printf "{listing}"\n').chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(sys, "platform", "darwin")
    assert exported_symbols(tmp_path / "m.dylib") == ["funct_", "__m_MOD_const"]


def test_a_system_with_no_dlclose(root, monkeypatch):
    monkeypatch.delattr(_ctypes, "dlclose")
    assert minimize(load_fortran(root / "examples/beale.f").funct, [0, 0, 0]).success


def test_source_on_windows_gets_a_message(root, monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    with pytest.raises(FortranError, match="WSL"):
        load_fortran(root / "examples/beale.f")
