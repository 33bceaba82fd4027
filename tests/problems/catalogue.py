"""Seeded problems that are not convex, in SI units, with their optima by enumeration."""

import numpy as np

E12 = [10, 12, 15, 18, 22, 27, 33, 39, 47, 56, 68, 82]


def stock(random, exponents):
    values = [float(f"{value}e{exponent}") for exponent in exponents for value in E12]
    first = random.integers(0, 8)
    return values[first : first + 14]


class Catalogue:
    """`fun` and `limit` take one point, or the columns of many."""

    def arguments(self):
        constraints = {"type": "ineq", "fun": self.limit}
        discrete = dict(enumerate(self.sets))
        return {"fun": self.fun, "x0": self.x0, "constraints": constraints, "discrete": discrete}

    def optimum(self):
        points = np.array(np.meshgrid(*self.sets)).reshape(len(self.sets), -1)
        feasible = np.atleast_2d(self.limit(points)).min(axis=0) >= 0
        return np.min(self.fun(points)[feasible], initial=np.inf)

    def is_solved_by(self, result):
        optimum = self.optimum()
        if optimum == np.inf:
            return not result.success
        return result.success and result.fun <= optimum + 1e-9 * abs(optimum)


class SallenKey(Catalogue):
    """Two resistors and two capacitors, for a corner frequency and a Q."""

    def __init__(self, seed):
        random = np.random.default_rng([1, seed])
        self.sets = [stock(random, exponents) for exponents in [(2, 3)] * 2 + [(-10, -9)] * 2]
        self.corner, self.q = self.response([random.uniform(s[2], s[-3]) for s in self.sets])
        self.most_ohms = random.uniform(0.5, 1) * (self.sets[0][-1] + self.sets[1][-1])
        self.x0 = [random.choice(values) for values in self.sets]

    def response(self, x):
        time = np.sqrt(x[0] * x[1] * x[2] * x[3])
        return 1 / (2 * np.pi * time), time / (x[3] * (x[0] + x[1]))

    def fun(self, x):
        corner, q = self.response(x)
        return (corner / self.corner - 1) ** 2 + (q / self.q - 1) ** 2

    def limit(self, x):
        return self.most_ohms - x[0] - x[1]


class Ladder(Catalogue):
    """An L, a C and an L between 50 ohms, fitted to a gain at five frequencies."""

    def __init__(self, seed):
        random = np.random.default_rng([2, seed])
        self.sets = [stock(random, exponents) for exponents in [(-7, -6), (-10, -9), (-7, -6)]]
        parts = [random.uniform(values[2], values[-3]) for values in self.sets]
        self.omegas = random.uniform(0.3, 3, 5) / np.sqrt(parts[0] * parts[1])
        self.gains = [self.gain(parts, w) * random.uniform(0.8, 1.2) for w in self.omegas]
        self.most_henries = random.uniform(0.8, 1.5) * (parts[0] + parts[2])
        self.x0 = [random.choice(values) for values in self.sets]

    def gain(self, x, omega):
        first, last = (50 + 1j * omega * x[k] for k in (0, 2))
        return abs(100 / (first + last + 1j * omega * x[1] * first * last))

    def fun(self, x):
        pairs = zip(self.omegas, self.gains, strict=True)
        return sum(np.log(self.gain(x, omega) / gain) ** 2 for omega, gain in pairs)

    def limit(self, x):
        return self.most_henries - x[0] - x[2]


class Indefinite(Catalogue):
    """A quadratic with curvature of both signs, in a ball, with each variable in its own unit."""

    def __init__(self, seed):
        random = np.random.default_rng([3, seed])
        n = int(random.integers(3, 7))
        self.units = 10.0 ** random.integers(-12, 7, n)
        self.sets = [unit * np.sort(random.uniform(-3, 3, 7)) for unit in self.units]
        self.matrix = random.normal(size=(n, n))
        self.slopes, self.row = random.normal(size=(2, n))
        self.radius = random.uniform(1.3, 2.5) * np.sqrt(n)
        self.x0 = self.units * random.uniform(-1, 1, n)

    def fun(self, x):
        y = (np.transpose(x) / self.units).T
        return ((self.matrix @ y) * y).sum(axis=0) + self.slopes @ y

    def limit(self, x):
        y = (np.transpose(x) / self.units).T
        return np.array([self.radius**2 - (y * y).sum(axis=0), 2 + self.row @ y])


KINDS = (SallenKey, Ladder, Indefinite)
