"""Seeded problems as users pose them, each with an answer from HiGHS, a formula or enumeration.

None has a second local minimum, so a success at another value is false, and so is "infeasible".
"""

import itertools
from dataclasses import dataclass, field

import numpy as np
from scipy import optimize

from disopt_legacy import disopt, minimize

INF = np.inf
DENIALS = (4, 5, 10)


@dataclass
class Problem:
    f: object
    start: np.ndarray
    least: float  # infinite if no point is feasible
    lower: object = -INF
    upper: object = INF
    rows: list = field(default_factory=list)  # a matrix or a function, with its two limits
    integers: object = False
    least_size: float = 0  # f is right within 1e-4 of its size, or of this

    def solve(self, gradients, **options):
        constraints = [
            optimize.NonlinearConstraint(*row, jac=slopes(row[0]) if gradients else "2-point")
            if callable(row[0])
            else optimize.LinearConstraint(*row)
            for row in self.rows
        ]
        return minimize(
            self.f,
            self.start,
            jac=slopes(self.f) if gradients else None,
            bounds=optimize.Bounds(self.lower, self.upper),
            constraints=constraints,
            integrality=self.integers,
            **options,
        )

    def judge(self, x, status, violation=1e-5):
        """One of "solved", "false" and "unsolved"."""
        if status in DENIALS:
            return "solved" if self.least == INF and status != 10 else "false"
        if status != 1:
            return "unsolved"
        levels = [(a(x) if callable(a) else a @ x, low, high) for a, low, high in self.rows]
        is_feasible = all(
            np.all((level >= np.subtract(low, violation)) & (level <= np.add(high, violation)))
            for level, low, high in [*levels, (x, self.lower, self.upper)]
        )
        is_least = self.f(x) <= self.least + 1e-4 * max(abs(self.least), self.least_size)
        return "solved" if is_feasible and is_least else "false"


def slopes(function):
    """Exact, by a complex step."""
    return lambda x: np.array([np.imag(function(x + 1e-30j * e)) for e in np.eye(len(x))]).T * 1e30


def program(costs, rows, upper, integers=False, lower=0):
    integers = np.broadcast_to(integers, len(costs))
    highs = optimize.milp(
        costs,
        constraints=[optimize.LinearConstraint(*row) for row in rows],
        bounds=optimize.Bounds(lower, upper),
        integrality=integers,
        options={"mip_rel_gap": 0},
    )
    assert highs.status in (0, 2), highs.message
    least = INF if highs.status else highs.fun
    return Problem(lambda x: costs @ x, 0 * costs, least, lower, upper, rows, integers, 1e-3)


def production_plan(random, setups=True):
    """For each month: whether the line is set up, how much is made, and how much is stored."""
    months = random.integers(3, 8)
    demand = random.integers(10, 200, months) * 10.0 ** random.integers(1, 6) + 1
    same, none = np.eye(months), np.zeros((months, months))
    balance = np.hstack([none, same, np.eye(months, k=-1) - same])
    capacity = np.hstack([-demand.sum() * same, same, none])
    prices = [demand.mean() * random.uniform(0.2, 2), random.uniform(2, 4, months), random.random()]
    costs = np.concatenate([np.broadcast_to(price, months) for price in prices])
    is_setup = np.arange(3 * months) < months
    rows = [(balance, demand, demand), (capacity, -INF, 0)]
    return program(costs, rows, np.where(is_setup, 1, INF), is_setup & setups)


def relaxed_plan(random):
    return production_plan(random, setups=False)


def investments(random):
    projects, years = random.integers(5, 10), random.integers(2, 5)
    unit = 10.0 ** random.integers(6)
    outlays = random.integers(0, 50, (years, projects)) * unit
    budgets = outlays.sum(axis=1) * random.uniform(0.3, 0.6, years)
    returns = outlays.sum(axis=0) * random.uniform(1, 1.4, projects)
    return choice_of_projects(outlays, returns, budgets)


def choice_of_projects(outlays, returns, budgets):
    """Projects are taken whole. Money is lent at 3% or borrowed at 12%, from year to year."""
    same, last = np.eye(len(budgets)), np.eye(len(budgets), k=-1)
    balance = np.hstack([outlays, same - 1.03 * last, 1.12 * last - same])
    costs = np.concatenate([-returns, -same[-1], 1.25 * same[-1]])
    is_project = np.arange(len(costs)) < len(returns)
    return program(costs, [(balance, budgets, budgets)], np.where(is_project, 1, INF), is_project)


def eight_projects():
    """Its search copies a point that has the slopes of its linear rows, but not yet that of f."""
    outlays = 1000 * np.array(
        [
            [5, 24, 22, 46, 14, 44, 32, 13],
            [22, 46, 7, 43, 21, 40, 42, 24],
            [47, 29, 14, 39, 35, 9, 25, 45],
            [9, 41, 32, 0, 27, 37, 9, 0],
        ]
    )
    returns = np.array([96626, 140530, 87889, 140579, 107773, 159749, 108121, 97674])
    return choice_of_projects(outlays, returns, np.array([57350, 149221, 157094, 57724]))


def blend(random, whole_lots=False):
    """Each ingredient and each nutrient has a unit of its own. Some blends cannot be made."""
    n, m = random.integers(3, 10), random.integers(2, 8)
    amounts = 10.0 ** random.integers(0, 2 if whole_lots else 7, n)
    contents = random.integers(0, 9, (m, n)) * 10.0 ** random.integers(-2, 3, (m, 1)) / amounts
    needs = contents @ (amounts * random.uniform(0, 5, n)) * random.uniform(0.7, 1.3, m)
    rows = [(contents, needs, np.where(random.random(m) < 0.5, 1.2 * needs, INF))]
    integers = whole_lots and random.random(n) < 0.6
    return program(random.uniform(1, 9, n) / amounts, rows, INF, integers)


def blend_in_lots(random):
    return blend(random, whole_lots=True)


def power_product(random):
    """The cheapest sizes that give a product of their powers. The costs are as those powers."""
    n = random.integers(2, 8)
    prices, powers = 10 ** random.uniform(-2, 3, n), random.choice([0.5, 1, 2, 3], n)
    needed = 10 ** random.uniform(-6, 6)
    least = powers.sum() * (needed * np.prod((prices / powers) ** powers)) ** (1 / powers.sum())
    row = (lambda x: np.array([np.prod(x**powers) / needed]), 1, INF)
    return Problem(lambda x: prices @ x, np.ones(n), least, 1e-9, rows=[row])


def crate(random):
    """The cheapest box of a volume, with a price for each pair of faces."""
    prices, volume = 10 ** random.uniform(-1, 2, 3), 10 ** random.uniform(-6, 6)
    row = (lambda x: np.array([np.prod(x)]), volume, random.choice([volume, INF]))
    least = 3 * (prices.prod() * volume**2) ** (1 / 3)
    return Problem(lambda x: prices @ (x * np.roll(x, 1)), np.ones(3), least, 0, rows=[row])


def posynomials(random):
    """The answer is planted: there, the logarithmic gradients of f and of the row cancel."""
    n = random.integers(2, 6)
    answer, weights = 10 ** random.uniform(-2, 3, n), random.dirichlet(np.ones(n + 1))
    powers = -random.uniform(0, 2, (n + 1, n))
    prices = -(weights @ powers) / answer * 10 ** random.uniform(-2, 4)
    row = (lambda x: np.array([weights @ np.prod((x / answer) ** powers, axis=1)]), -INF, 1)
    return Problem(lambda x: prices @ x, np.ones(n), prices @ answer, 1e-6, rows=[row])


def polynomial_fit(random, times, degree, is_anchored=False):
    centred = np.vander((times - times.mean()) / times.std(), degree + 1)
    readings = 50 + centred @ random.normal(0, 8, degree + 1) + random.normal(size=len(times))
    basis, target, rows = centred, readings, []
    if is_anchored:
        basis, target = (centred - centred[0])[:, :-1], readings - readings[0]
        rows = [(np.vander(times[:1], degree + 1), readings[0], readings[0])]
    least = np.linalg.lstsq(basis, target, rcond=None)[1][0]
    start = np.zeros(degree + 1)
    return Problem(
        lambda p: np.sum((np.polyval(p, times) - readings) ** 2), start, least, rows=rows
    )


def anchored_trend(random):
    """The curve must pass through the first reading."""
    times = random.choice([300, 2000, 45000]) + np.arange(20.0)
    return polynomial_fit(random, times, random.integers(1, 3), is_anchored=True)


def envelope_by_day(random):
    """The lowest line above some readings, by their Julian day."""
    days, readings = 2_461_000 + np.arange(12.0), random.normal(size=12) + np.arange(12) / 3
    centred, raw = np.vander(days - days.mean(), 2), np.vander(days, 2)
    least = program(centred.mean(axis=0), [(centred, readings, INF)], INF, lower=-INF).least
    return Problem(lambda p: raw.mean(axis=0) @ p, np.zeros(2), least, rows=[(raw, readings, INF)])


def coupled_followers(random):
    """Two integers, and continuous variables that follow them along a narrow valley."""
    n = random.integers(2, 4)
    mix, centre = random.normal(size=(3, 2)), random.uniform(-2, 2, 2)
    gearing = random.normal(size=(n, 2)) * 10 ** random.uniform(0, 2)
    turn = np.linalg.qr(random.normal(size=(n, n)))[0]
    weights = (turn * np.logspace(0, random.uniform(2, 4), n)).T * 3 / np.linalg.norm(gearing)

    def f(x):
        lags = weights @ (x[2:] - 1 - gearing @ x[:2])
        return 1 + np.sum((mix @ (x[:2] - centre)) ** 2) + np.sum(lags**2)

    points = np.array(list(itertools.product(range(-4, 5), repeat=2)))
    least = 1 + np.sum(((points - centre) @ mix.T) ** 2, axis=1).min()
    reach = np.array([4, 4, *[INF] * n])
    return Problem(f, np.zeros(n + 2), least, -reach, reach, integers=reach < INF)


def trend_by_year(random):
    return polynomial_fit(
        random, np.arange(random.integers(1900, 2010), 2026.0), random.integers(1, 4)
    )


def drift_by_time_stamp(random):
    seconds = np.linspace(0, 10 ** random.uniform(4, 7.5), 40)
    return polynomial_fit(random, 1.8e9 + seconds, random.integers(1, 3))


def calibration_in_kelvin(random):
    temperatures = np.linspace(280, random.uniform(300, 400), 30)
    return polynomial_fit(random, temperatures, random.integers(2, 5))


def follower(random):
    """A convex cost of some integers, each with a continuous variable that has far to follow it."""
    n = random.integers(1, 4)
    centres, rates = (
        random.uniform(0.2, 0.8, n) + random.integers(-3, 4, n),
        random.uniform(2, 6, n),
    )
    gearing, stiffness = 10 ** random.uniform(0, 5, n), 10 ** random.uniform(-1, 2, n)

    def cost(z):
        return np.exp(-rates * z) / rates + z

    def f(v):
        z = v[:n] - centres
        return np.sum(cost(z) + stiffness * ((v[n:] - 1) / gearing - z) ** 2)

    least = np.minimum(cost(np.floor(centres) - centres), cost(np.ceil(centres) - centres)).sum()
    start = np.concatenate([np.floor(centres), np.ones(n)])
    return Problem(f, start, least, integers=np.arange(2 * n) < n)


def two_ellipsoids(random):
    """They overlap by a little, or miss each other by a little. Nothing is bounded."""
    n = random.integers(2, 7)
    units, way = 10 ** random.uniform(-3, 4, n), np.linalg.qr(random.normal(size=(n, n)))[0]
    axes = np.concatenate([[1], 10 ** random.uniform(-0.5, 1, n - 1)])
    gap = random.choice([-1, 1]) * 10 ** random.uniform(-2, 0)
    centres = np.outer([3, 5 + gap], np.eye(n)[0])

    def inside(x):
        return 1 - np.sum(((way @ (x / units) - centres) / axes) ** 2, axis=1)

    least = 4 + gap if gap < 0 else INF
    return Problem(lambda x: way[0] @ (x / units), 0 * units, least, rows=[(inside, 0, INF)])


KINDS = {
    "programs": (production_plan, relaxed_plan, investments, blend, blend_in_lots),
    "geometric": (power_product, crate, posynomials),
    "raw-fits": (
        trend_by_year,
        drift_by_time_stamp,
        calibration_in_kelvin,
        anchored_trend,
        envelope_by_day,
    ),
    "far-and-open": (follower, coupled_followers, two_ellipsoids),
}


def draw(kind, seed):
    return kind(np.random.default_rng([seed, *kind.__name__.encode()]))


def shifted_program(seed, origin, integers):
    """A small linear or quadratic program in a box, whose variables lie near `origin`."""
    random = np.random.default_rng(seed)
    n, m, width = random.integers(2, 4), random.integers(1, 4), random.integers(3, 8)
    costs, a = random.integers(-9, 10, n) + 0.5, random.integers(-5, 6, (m, n)) * 1.0
    b = a @ random.uniform(0, width, n) - random.uniform(0, 6, m)
    bends = random.uniform(0.3, 2, n) * (seed % 2)
    if integers:
        points = np.array(list(itertools.product(range(width + 1), repeat=n)))
        values = points @ costs + points**2 @ bends
        least = values[np.all(points @ a.T >= b, axis=1)].min(initial=INF)
    else:
        least = optimize.minimize(
            lambda z: costs @ z + bends @ z**2,
            np.zeros(n),
            jac=lambda z: costs + 2 * bends * z,
            bounds=[(0, width)] * n,
            constraints=optimize.LinearConstraint(a, b),
            method="SLSQP",
            tol=1e-10,
        ).fun
    a, b = np.vstack([a, np.eye(n), -np.eye(n)]), np.concatenate([b, [0] * n, [-width] * n])
    return Problem(
        lambda x: costs @ (x - origin) + bends @ (x - origin) ** 2,
        np.full(n, origin) + random.integers(0, width + 1, n) * (seed % 3 > 0),
        least,
        rows=[(a, b + a.sum(axis=1) * origin, INF)],
        integers=integers,
        least_size=10,
    )


def solve_by_code(problem, algorithm):
    """Through the argument list. Returns the judgement and the result."""
    n, (a, b, _) = len(problem.start), problem.rows[0]
    gradient = slopes(problem.f)
    result = disopt(
        lambda x: (problem.f(x), gradient(x)),
        lambda x: (a @ x - b, a),
        n,
        len(b),
        n * problem.integers,
        problem.start,
        iopt=[algorithm],
    )
    return problem.judge(result.x, result.iexit, violation=1e-4), result
