"""Test problems from the S2MPJ library in optiprofiler, in one form for every solver."""

from collections.abc import Callable
from typing import Any

import numpy as np
from optiprofiler.problem_libs.s2mpj import s2mpj_load
from scipy.optimize import nnls

Function = Callable[[np.ndarray], Any]


class Problem:
    """Minimize f with eq(x) = 0, ineq(x) >= 0 and bounds. It counts the points evaluated."""

    def __init__(self, name: str) -> None:
        self.name = name
        self._source = source = s2mpj_load(name)
        self.lower, self.upper = source.xl, source.xu
        self.x0 = np.clip(source.x0, self.lower, self.upper)
        self.n = len(self.x0)
        self.points: set[bytes] = set()
        self.left_bounds = False
        self._eq = (source.aeq, source.beq, source.m_nonlinear_eq, source.ceq, source.jceq)
        self._ineq = (source.aub, source.bub, source.m_nonlinear_ub, source.cub, source.jcub)
        self.m_eq = source.m_linear_eq + source.m_nonlinear_eq
        self.m_ineq = source.m_linear_ub + source.m_nonlinear_ub

    def f(self, x: np.ndarray) -> float:
        self.points.add(x.tobytes())
        self.left_bounds |= bool(np.any(x < self.lower) or np.any(x > self.upper))
        return self._source.fun(x)

    def g(self, x: np.ndarray) -> np.ndarray:
        return self._source.grad(x)

    def eq(self, x: np.ndarray) -> np.ndarray:
        return self._values(self._eq, x)

    def ineq(self, x: np.ndarray) -> np.ndarray:
        return -self._values(self._ineq, x)

    def eq_jacobian(self, x: np.ndarray) -> np.ndarray:
        return self._jacobian(self._eq, x)

    def ineq_jacobian(self, x: np.ndarray) -> np.ndarray:
        return -self._jacobian(self._ineq, x)

    def _values(self, rows: tuple[Any, ...], x: np.ndarray) -> np.ndarray:
        a, b, nonlinear, values, _ = rows
        return np.concatenate([a.reshape(-1, self.n) @ x - b, values(x) if nonlinear else []])

    def _jacobian(self, rows: tuple[Any, ...], x: np.ndarray) -> np.ndarray:
        a, _, nonlinear, _, jacobian = rows
        return np.vstack([a.reshape(-1, self.n), *([jacobian(x)] if nonlinear else [])])

    def scipy_arguments(self) -> dict[str, Any]:
        groups = [
            ("eq", self.m_eq, self.eq, self.eq_jacobian),
            ("ineq", self.m_ineq, self.ineq, self.ineq_jacobian),
        ]
        return {
            "fun": self.f,
            "x0": self.x0,
            "jac": self.g,
            "bounds": list(zip(self.lower, self.upper, strict=True)),
            "constraints": [{"type": t, "fun": c, "jac": j} for t, m, c, j in groups if m],
        }

    def violation(self, x: np.ndarray) -> float:
        """NaN if any value is."""
        parts = [[0], abs(self.eq(x)), -self.ineq(x), self.lower - x, x - self.upper]
        return float(np.max(np.concatenate(parts)))

    def first_order_error(self, x: np.ndarray) -> float:
        """The gradient that no multipliers can cancel, relative to max(1, |g|).

        It uses nothing from the solver: SciPy fits multipliers to whatever is within 1e-5.
        """
        g, identity, equalities = self.g(x), np.eye(self.n), self.eq_jacobian(x)
        normals = np.vstack(
            [
                np.zeros(self.n),
                equalities,
                -equalities,
                self.ineq_jacobian(x)[self.ineq(x) <= 1e-5],
                identity[x - self.lower <= 1e-5],
                -identity[self.upper - x <= 1e-5],
            ]
        )
        if not (np.isfinite(normals).all() and np.isfinite(g).all()):
            return np.inf
        normals /= np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-300)
        weights, _ = nnls(normals.T, g, maxiter=100 * len(normals))
        return float(abs(g - normals.T @ weights).max() / max(1, abs(g).max()))
