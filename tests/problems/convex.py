"""Seeded convex problems with discrete variables, and their optima by enumeration."""

import itertools

import numpy as np
import scipy.optimize


class ConvexProblem:
    """A quadratic objective, two linear constraints and a ball. Some seeds are infeasible."""

    m = 3

    def __init__(self, seed, continuous=0):
        random = np.random.default_rng(seed)
        self.nd = int(random.integers(2, 5))
        self.n = n = self.nd + continuous
        factor = random.normal(size=(n, n))
        self.hessian = factor @ factor.T + 0.3 * np.eye(n)
        self.centre = random.uniform(-3, 3, n)
        self.rows = random.normal(size=(2, n))
        self.offsets = random.uniform(-2, 3, 2)
        self.ball = random.uniform(-1, 1, n)
        self.radius = random.uniform(1, 4)
        self.x0 = random.uniform(-3, 3, n)
        self.sets = [
            np.round(random.uniform(-3, 3, random.integers(1, 7)), 1).tolist()
            for _ in range(self.nd)
        ]

    def funct(self, x):
        gradient = self.hessian @ (x - self.centre)
        return 0.5 * (x - self.centre) @ gradient, gradient

    def const(self, x):
        offset = x - self.ball
        values = np.append(self.rows @ x + self.offsets, self.radius**2 - offset @ offset)
        return values, np.vstack([self.rows, -2 * offset])

    def optimum(self):
        """Infinity if no discrete point is feasible."""
        return min(map(self._value_at, itertools.product(*map(set, self.sets))))

    def _value_at(self, values):
        if self.n == self.nd:
            x = np.array(values)
            return self.funct(x)[0] if self.const(x)[0].min() >= 0 else np.inf
        if np.linalg.norm(values - self.ball[: self.nd]) > self.radius:
            return np.inf

        def at(function, part):
            return lambda y: function(np.append(values, y))[part]

        inner = scipy.optimize.minimize(
            at(self.funct, 0),
            self.ball[self.nd :],
            method="SLSQP",
            jac=lambda y: at(self.funct, 1)(y)[self.nd :],
            constraints={
                "type": "ineq",
                "fun": at(self.const, 0),
                "jac": lambda y: at(self.const, 1)(y)[:, self.nd :],
            },
            tol=1e-9,
        )
        feasible = at(self.const, 0)(inner.x).min() >= -1e-6
        return inner.fun if feasible else np.inf
