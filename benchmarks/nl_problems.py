"""MINLPLib's .nl files, read by casadi and compiled to FUNCT and CONST."""

import csv
import ctypes
import subprocess
from pathlib import Path
from typing import Any, NamedTuple

import casadi
import numpy as np

from disopt_legacy import Bounds, LinearConstraint, NonlinearConstraint

ADAPTERS = """
static void call(int (*function)(const double **, double **, casadi_int *, double *, int),
                 const double *x, double *values, double *slopes) {
    double *outputs[] = {values, slopes};
    function(&x, outputs, 0, 0, 0);
}
void funct(int *n, double *x, double *f, double *g) { call(objective, x, f, g); }
void curved(int *n, int *m, double *x, double *c, double *dc) { call(rows, x, c, dc); }
"""


class Instance(NamedTuple):
    path: Path
    convex: bool
    best: float  # as a minimum


def read_instances(folder: Path) -> list[Instance]:
    """Those in instancedata.csv that have a file and a best known value."""
    with (folder / "instancedata.csv").open(newline="", encoding="utf-8-sig") as table:
        rows = list(csv.DictReader(table, delimiter=";"))
    return [
        Instance(
            folder / f"{row['name']}.nl",
            row["convex"] == "True",
            float(row["primalbound"]) * (-1 if row["objsense"] == "max" else 1),
        )
        for row in rows
        if row["primalbound"] and (folder / f"{row['name']}.nl").exists()
    ]


class Model:
    """One instance, as a minimum: casadi negates the objective of a maximum."""

    def __init__(self, path: Path) -> None:
        built = casadi.NlpBuilder()
        built.import_nl(str(path), {"verbose": False})
        whole = [casadi.vertcat(*built.x)], [built.f, casadi.vertcat(casadi.MX(0, 1), *built.g)]
        self.values = casadi.Function("values", *whole).expand()
        self.x = casadi.SX.sym("x", len(built.x))
        self.f, self.g = self.values(self.x)
        self.lower, self.upper = np.array(built.x_lb), np.array(built.x_ub)
        self.low, self.high = np.array(built.g_lb), np.array(built.g_ub)
        self.integers = np.array(built.discrete, bool)
        self.start = np.clip(built.x_init, self.lower, self.upper)

    def check(self, x: np.ndarray) -> tuple[float, float]:
        """The objective and the largest violation, with nothing taken from a solver."""
        f, g = (part.full().ravel() for part in self.values(x))
        off_grid = abs(x - np.round(x))[self.integers]
        faults = [[0], self.low - g, g - self.high, self.lower - x, x - self.upper, off_grid]
        return float(f[0]), float(np.max(np.concatenate(faults)))

    def arguments(self, library: Path) -> dict[str, Any]:
        """For `minimize`. The callbacks are compiled into `library`, unless that is there."""
        is_curved = np.array(casadi.which_depends(self.g, self.x, 2, True), bool)
        curved, straight = np.flatnonzero(is_curved), np.flatnonzero(~is_curved)
        if not library.exists():
            self._compile(self.g[curved.tolist(), 0], library)
        code = ctypes.CDLL(library)
        constraints: list[Any] = []
        if straight.size:
            rows = self.g[straight.tolist(), 0]
            linear = casadi.Function("linear", [self.x], [casadi.jacobian(rows, self.x), rows])
            matrix, offset = (part.full() for part in linear(0))
            limits = (side[straight] - offset.ravel() for side in (self.low, self.high))
            constraints.append(LinearConstraint(matrix, *limits))
        if curved.size:
            constraints.append(
                NonlinearConstraint(code.curved, self.low[curved], self.high[curved])
            )
        return {
            "fun": code.funct,
            "x0": self.start,
            "bounds": Bounds(self.lower, self.upper),
            "constraints": constraints,
            "integrality": self.integers,
        }

    def _compile(self, curved: casadi.SX, library: Path) -> None:
        generator = casadi.CodeGenerator("model.c")
        for name, values in (("objective", self.f), ("rows", curved)):
            outputs = [values, casadi.jacobian(values, self.x)]
            generator.add(casadi.Function(name, [self.x], list(map(casadi.densify, outputs))))
        command = ["cc", "-O1", "-shared", "-fPIC", "-x", "c", "-", "-lm", "-o", library]
        subprocess.run(command, input=generator.dump() + ADAPTERS, text=True, check=True)
