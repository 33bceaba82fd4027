"""Seeded convex problems with known answers, and ways to restate them that leave the answer alone.

A problem is drawn in plain coordinates z, where everything is near 1. Since it is convex, a success
anywhere but at its answer is false, and so is any verdict of infeasibility unless it has no answer.
"""

from dataclasses import dataclass, replace

import numpy as np

from disopt_legacy import minimize


@dataclass
class Problem:
    """The caller's x is unit * (z + origin), and the caller's f is f_unit * (f + constant)."""

    f: object  # z -> the value and the gradient
    answer: np.ndarray
    rows: object = None  # z -> values and Jacobian
    equalities: int = 0  # the first rows
    lower: object = -np.inf
    feasible: bool = True
    steps: object = None  # of the grids, by variable
    start: object = None
    unit: object = 1.0
    origin: object = 0.0
    constant: float = 0.0
    f_unit: float = 1.0
    c_unit: object = 1.0

    def arguments(self, gradients):
        n = len(self.answer)

        def plain(x):
            return x / self.unit - self.origin

        def group(kind, part):
            def fun(x):
                return (self.c_unit * self.rows(plain(x))[0])[part]

            def jac(x):
                return (np.reshape(self.c_unit, (-1, 1)) * self.rows(plain(x))[1] / self.unit)[part]

            return {"type": kind, "fun": fun, "jac": jac if gradients else None}

        count = len(self.rows(self.answer)[0]) if self.rows else 0
        parts = {"eq": slice(0, self.equalities), "ineq": slice(self.equalities, count)}
        units = np.broadcast_to(self.unit, n)
        return {
            "fun": lambda x: self.f_unit * (self.f(plain(x))[0] + self.constant),
            "x0": self.unit * (np.maximum(self.start, self.lower) + self.origin),
            "jac": (lambda x: self.f_unit * self.f(plain(x))[1] / self.unit) if gradients else None,
            "bounds": [(low, None) for low in units * (self.lower + self.origin)],
            "constraints": [group(*item) for item in parts.items() if item[1].stop > item[1].start],
            "discrete": {j: step * units[j] for j, step in (self.steps or {}).items()},
        }

    def outcome(self, result):
        """One of "solved", "failed" and "false"."""
        if not self.feasible:
            return "solved" if result.status == 4 else "false" if result.success else "failed"
        if not result.success:
            return "false" if result.status in (4, 5, 10) else "failed"
        z = result.x / self.unit - self.origin
        values = self.rows(z)[0] if self.rows else np.zeros(0)
        faults = [*abs(values[: self.equalities]), *-values, *(self.lower - z)]
        faults.append(self.f(z)[0] - self.f(self.answer)[0])
        return "solved" if np.max(faults) <= 1e-4 else "false"


def smooth_bowl(random, answer, slope=0.0):
    """Strictly convex and not quadratic, with this gradient at `answer`."""
    mixing = np.eye(len(answer)) + 0.4 * random.normal(size=(len(answer),) * 2)

    def f(z):
        d, y = z - answer, mixing @ (z - answer)
        root = np.sqrt(1 + y**2)
        value = np.sum(slope * d + 0.2 * d**2 + root - 1 + 0.05 * y**4)
        return value, slope + 0.4 * d + (y / root + 0.2 * y**3) @ mixing

    return f


def unconstrained(random, n):
    answer = random.uniform(-2, 2, n)
    return Problem(smooth_bowl(random, answer), answer)


def on_bounds(random, n):
    resting = np.arange(n) % 2 == 0
    answer = np.where(resting, 0, random.uniform(0.5, 2, n))
    return Problem(smooth_bowl(random, answer, 1.0 * resting), answer, lower=0.0)


def on_planes(random, n):
    answer, normals = random.uniform(-2, 2, n), random.normal(size=(n, n))
    active = np.arange(n) <= n // 2
    f = smooth_bowl(random, answer, (active * random.uniform(0.5, 2, n)) @ normals)
    return Problem(f, answer, lambda z: (normals @ (z - answer) + ~active, normals), equalities=1)


def linear_in_an_ellipsoid(random, n):
    centre, axes, price = random.uniform(2, 4, n), random.uniform(0.5, 2, n), random.normal(size=n)
    answer = centre - axes**2 * price / np.linalg.norm(axes * price)

    def rows(z):
        return np.array([1 - np.sum(((z - centre) / axes) ** 2)]), [-2 * (z - centre) / axes**2]

    return Problem(lambda z: (price @ z, price), answer, rows)


def linear_program(random, n):
    answer = random.uniform(0.5, 3, n)
    normals = np.vstack([np.eye(n) + random.uniform(-0.6, 0.6, (n, n)) / n, -np.ones(n)])
    price, slack = random.uniform(0.5, 2, n) @ normals[:n], np.append(np.zeros(n), 4)
    return Problem(
        lambda z: (price @ z, price), answer, lambda z: (normals @ (z - answer) + slack, normals)
    )


def smallest_ball(random, n):
    """The last variable is linear: it is a ceiling over the squared distances to three points."""
    centre, way = random.uniform(-2, 2, n - 1), random.normal(size=n - 1)
    points = centre + np.outer([1, -1, 0.3], way / np.linalg.norm(way))

    def rows(z):
        gaps = z[:-1] - points
        return z[-1] - (gaps**2).sum(axis=1), np.column_stack([-2 * gaps, np.ones(3)])

    return Problem(lambda z: (z[-1], np.eye(n)[-1]), np.append(centre, 1), rows)


def with_slack(random, n):
    """The last variable is linear, and only an equality and its bound know of it."""
    answer = np.append(random.uniform(0.5, 2, n - 1), 0)
    inner = smooth_bowl(random, answer[:-1], -1.0)

    def f(z):
        value, gradient = inner(z[:-1])
        return value, np.append(gradient, 0)

    return Problem(
        f, answer, lambda z: (np.array([np.sum(z - answer)]), np.ones((1, n))), 1, lower=0.0
    )


def with_an_integer(random, n):
    """The other variables follow the first, which is best at the whole number nearest to 2.3."""
    offsets = random.uniform(-2, 2, n - 1)
    inner = smooth_bowl(random, offsets)

    def f(z):
        value, gradient = inner(z[1:] - z[0] / 2)
        return value + (z[0] - 2.3) ** 2, np.append(2 * (z[0] - 2.3) - gradient.sum() / 2, gradient)

    return Problem(f, np.append(2, offsets + 1), steps={0: 1.0})


def ball_beyond_a_plane(random, n):
    centre, normal = random.uniform(1, 3, n), random.normal(size=n)
    normal /= np.linalg.norm(normal)

    def rows(z):
        d = z - centre
        return np.array([1 - d @ d, normal @ d - 1.5]), np.array([-2 * d, normal])

    return Problem(smooth_bowl(random, centre), centre, rows, feasible=False)


def in_other_units(random, p):
    count = len(p.rows(p.answer)[0]) if p.rows else 0
    x, f, c = (10 ** random.uniform(-9, 6, size) for size in (len(p.answer), None, count))
    # The absolute tolerance cannot be met in a unit that magnifies the last bit of x beyond it.
    return replace(p, unit=x, f_unit=f, c_unit=np.minimum(c, 10))


def far_from_zero(random, p):
    origin = np.round(10 ** random.uniform(2, 7, len(p.answer)))
    return replace(p, origin=origin * (random.random(len(origin)) < 0.6))


def from_a_tiny_start(random, p):
    return replace(p, start=np.full(len(p.answer), 10 ** random.uniform(-15, -3)))


def from_a_ragged_start(random, p):
    return replace(p, start=p.start * 10 ** random.uniform(-15, 1, len(p.answer)))


def from_zero(random, p):
    return replace(p, start=np.zeros(len(p.answer)))


def from_the_last_answer(random, p):
    return replace(p, start=p.answer + 10 ** random.uniform(-15, -2) * (p.start - 1))


def with_a_constant(random, p):
    return replace(p, constant=random.choice([-1, 1]) * 10 ** random.uniform(1, 7))


FAMILIES = [
    *(unconstrained, on_bounds, on_planes, linear_in_an_ellipsoid, linear_program),
    *(smallest_ball, with_slack, with_an_integer, ball_beyond_a_plane),
]
WRITINGS = [in_other_units, far_from_zero, with_a_constant]
STARTS = [from_a_tiny_start, from_a_ragged_start, from_zero, from_the_last_answer]
DISGUISES = [
    (),
    *((one,) for one in WRITINGS + STARTS),
    *((first, second) for k, first in enumerate(WRITINGS) for second in WRITINGS[k + 1 :] + STARTS),
]


def disguised(family, disguises, seed):
    random = np.random.default_rng([FAMILIES.index(family), seed])
    n = int(random.integers(2, 7))
    problem = replace(family(random, n), start=random.uniform(0.3, 2, n))
    for disguise in disguises:
        problem = disguise(random, problem)
    return problem


def solve(family, disguises, seed, gradients):
    problem = disguised(family, disguises, seed)
    result = minimize(**problem.arguments(gradients))
    return problem.outcome(result), result
