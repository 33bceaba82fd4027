"""Seeded problems of any size, and the compiled forms of all benchmark problems."""

import ctypes
import functools
import importlib
import os
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

HERE = Path(__file__).resolve().parent


class Quadratic:
    """A convex quadratic, with m - 1 linear constraints and a ball. The origin is feasible."""

    def __init__(self, n: int, m: int, seed: int) -> None:
        random = np.random.default_rng([n, m, seed])
        factor = random.normal(size=(n, n)) / np.sqrt(n)
        self.n, self.m = n, m
        self.hessian = factor @ factor.T + 0.1 * np.eye(n)
        self.centre = random.uniform(-5, 5, n)
        self.rows = np.asfortranarray(random.normal(size=(m - 1, n)) / np.sqrt(n))
        self.offsets = np.append(random.uniform(0.5, 1.5, m - 1), 0.6 * self.centre @ self.centre)
        self.x = np.zeros(n)

    def funct(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        gradient = self.hessian @ (x - self.centre)
        return gradient @ (x - self.centre) / 2, gradient

    def const(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self.values(x), self.jacobian(x)

    def values(self, x: np.ndarray) -> np.ndarray:
        return self.offsets + np.append(self.rows @ x, -x @ x)

    def jacobian(self, x: np.ndarray) -> np.ndarray:
        return np.vstack([self.rows, -2 * x])

    def compiled(self) -> tuple[Any, Any]:
        """Valid until another Quadratic is compiled."""
        data = (self.hessian, self.centre, self.rows, self.offsets)
        library().set_quadratic(self.n, self.m, *(array.ctypes for array in data))
        return library().quadratic_f, library().quadratic_c


@functools.cache
def library_flags() -> list[str]:
    config = [sys.executable, "-m", "disopt_legacy", "config"]
    return shlex.split(subprocess.run(config, capture_output=True, text=True, check=True).stdout)


@functools.cache
def library() -> ctypes.CDLL:
    """models.f90 and from_c.c, linked with our library and NLopt."""
    flags = library_flags()
    sources = [HERE / "models.f90", HERE / "from_c.c"]
    with tempfile.TemporaryDirectory() as folder:
        command = ["gfortran", "-O3", "-shared", "-fPIC", *sources, *flags, "-lnlopt", "-o", "m.so"]
        subprocess.run(command, cwd=folder, check=True)
        loaded = ctypes.CDLL(Path(folder, "m.so"))
    loaded.repeat_disopt.restype = loaded.repeat_nlopt.restype = ctypes.c_double
    return loaded


def bare_f2py_module() -> ModuleType:
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    command = [sys.executable, "-m", "numpy.f2py", "-c", HERE / "bare_callback.f90", "-m", "bare"]
    with tempfile.TemporaryDirectory() as folder:
        env = os.environ | {"PATH": path}
        command += ["--backend", "meson"]
        subprocess.run(command, cwd=folder, env=env, check=True, capture_output=True)
        sys.path.insert(0, folder)
        return importlib.import_module("bare")
