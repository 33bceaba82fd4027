"""Stands for the package tests/problems, so that a benchmark can be run as a plain script."""

from pathlib import Path

__path__ = [str(Path(__file__).resolve().parent.parent / "tests/problems")]
