"""The answer and the verdict do not depend on the caller's units."""

import numpy as np
import pytest

from disopt_legacy import LinearConstraint, minimize
from disopt_legacy.examples import BEALE, ROSEN_SUZUKI

EVERY_ALGORITHM = pytest.mark.parametrize("algorithm", range(1, 7))
E6 = [1.0, 1.5, 2.2, 3.3, 4.7, 6.8, 10]


def at_least_zero(function):
    return {"type": "ineq", "fun": function}


@pytest.mark.parametrize("start", [900e-9, 0, 1e-12, 1])
@pytest.mark.parametrize("exact", [True, False])
def test_a_wavelength_with_a_bound_at_zero(start, exact):
    jac = (lambda x: 2 * (x - 633e-9) / 40e-9**2) if exact else None
    result = minimize(
        lambda x: ((x[0] - 633e-9) / 40e-9) ** 2, [start], jac=jac, bounds=[(0, None)]
    )
    assert result.success
    assert result.x[0] == pytest.approx(633e-9, rel=1e-4, abs=0)


def test_a_time_constant_is_fitted_in_seconds():
    times = np.linspace(0, 8e-9, 25)
    data = 3 * np.exp(-times / 3e-9)
    result = minimize(lambda p: ((p[0] * np.exp(-times / p[1]) - data) ** 2).sum(), [2, 1e-9])
    assert result.success
    assert result.x == pytest.approx([3, 3e-9], rel=1e-4, abs=0)


def test_a_start_of_one_for_a_value_in_nanofarads():
    result = minimize(lambda x: np.log(x[0] / 2e-9) ** 2 + 1, [1], bounds=[(1e-15, None)])
    assert result.success
    assert result.x[0] == pytest.approx(2e-9, rel=1e-4, abs=0)


@pytest.mark.parametrize("start", [1e-12, -1e-12, 1e-30])
@pytest.mark.parametrize("unit", [1, 1e6])
def test_a_tiny_start_may_only_mean_near_zero(start, unit):
    result = minimize(lambda x: 7 + (x[0] / unit - 2) ** 2 + np.cosh(x[1] - 1), [start, 3])
    assert result.success
    assert result.x == pytest.approx([2 * unit, 1], rel=1e-4)


def test_a_narrow_band_far_from_zero():
    band = [(10e6 - 50, 10e6 + 50)]
    result = minimize(lambda x: -1 / (1 + ((x[0] - 10e6 - 7) / 20) ** 2), [10e6 - 20], bounds=band)
    assert result.success
    assert result.x[0] - 10e6 == pytest.approx(7, abs=1e-2)


@EVERY_ALGORITHM
@pytest.mark.parametrize("unit", [1e-6, 1e-12])
@pytest.mark.parametrize("start", [10, 0, 1e6])
def test_a_stock_value_below_its_limit_is_not_accepted(algorithm, unit, start):
    result = minimize(
        lambda x: x[0] / unit,
        [start * unit],
        discrete={0: [value * unit for value in E6]},
        constraints=at_least_zero(lambda x: x[0] - 3.4 * unit),
        algorithm=algorithm,
    )
    assert result.success or (unit == 1e-12 and algorithm <= 3)
    assert not result.success or result.x[0] == 4.7 * unit


@EVERY_ALGORITHM
@pytest.mark.parametrize("unit", [1e-9, 1e-4, 1e5])
def test_no_algorithm_succeeds_at_a_wrong_point(algorithm, unit):
    result = minimize(
        lambda x: (x[0] / unit - 1) ** 2 + (x[1] - 2) ** 2,
        [6 * unit, 0],
        bounds=[(0, None)] * 2,
        constraints=at_least_zero(lambda x: x[0] - 3 * unit),
        algorithm=algorithm,
    )
    assert result.success or (algorithm < 6 and unit < 1)
    assert not result.success or result.x == pytest.approx([3 * unit, 2], rel=5e-3, abs=0)


@pytest.mark.parametrize("seed", range(30))
@pytest.mark.parametrize(
    ("example", "optimum"), [(BEALE, [4 / 3, 7 / 9, 4 / 9]), (ROSEN_SUZUKI, [0, 1, 2, -1])]
)
def test_the_papers_problems_in_random_units(example, optimum, seed):
    random = np.random.default_rng(seed)
    x, f, c = (10 ** random.uniform(-9, 6, size) for size in (example.n, 1, example.m))
    result = minimize(
        lambda y: f * example.funct(y / x)[0],
        x * example.x,
        constraints=at_least_zero(lambda y: c * example.const(y / x)[0]),
    )
    assert result.success
    assert result.x / x == pytest.approx(optimum, abs=1e-3)


def planted_problem(seed, curved):
    """A known optimum, with rows and columns that each span five decades."""
    random = np.random.default_rng(seed)
    n = int(random.integers(2, 8))
    m = int(random.integers(n, 2 * n + 2))
    units, sizes = 10 ** random.uniform(-2.5, 2.5, n), 10 ** random.uniform(-2.5, 2.5, m)
    rows = random.normal(size=(m, n)) * (random.random((m, n)) < 0.6) + np.eye(m, n)
    optimum = random.uniform(0.5, 2, n)
    active = np.arange(m) < n
    slope = rows[active].T @ random.uniform(0.2, 1, n)
    lower = rows @ optimum - np.where(active, 0, random.uniform(0.1, 1, m))
    upper = np.where(active & (random.random(m) < 0.4), lower, np.inf)
    constraints = [LinearConstraint(sizes[:, None] * rows / units, sizes * lower, sizes * upper)]
    if curved:
        centre = optimum + random.normal(size=n)
        radius = 1.1 * (optimum - centre) @ (optimum - centre)
        constraints.append(at_least_zero(lambda x: radius - ((x / units - centre) ** 2).sum()))

    def fun(x):
        return slope @ (x / units - optimum) + curved * ((x / units - optimum) ** 2).sum()

    return fun, np.full(n, seed % 2), constraints


@pytest.mark.parametrize("curved", [False, True])
def test_feasible_problems_over_ten_decades_are_solved(curved):
    for seed in range(150):
        fun, start, constraints = planted_problem(seed, curved)
        result = minimize(fun, start, bounds=[(0, None)], constraints=constraints)
        assert result.success, seed
        assert abs(result.fun) < 1e-4, seed


@EVERY_ALGORITHM
@pytest.mark.parametrize("ratio", [1e3, 1e5, 1e10])
def test_a_chain_of_large_ratios_is_not_infeasible(algorithm, ratio):
    rows = LinearConstraint([[1, 0, 0], [-ratio, 1, 0], [0, -2, 1]], [2, 0, 0], [2, np.inf, 0])
    result = minimize(
        lambda x: x[1] / ratio, [0] * 3, bounds=[(0, None)], constraints=rows, algorithm=algorithm
    )
    assert result.status != 4
    assert result.success or algorithm not in {1e3: (3, 6), 1e5: (2, 6), 1e10: (6,)}[ratio]
    assert not result.success or result.x == pytest.approx([2, 2 * ratio, 4 * ratio], rel=1e-2)


@pytest.mark.parametrize("seed", range(20))
def test_a_contradiction_is_found_in_any_units(seed):
    random = np.random.default_rng(seed)
    units, sizes = 10 ** random.uniform(-9, 6, 3), 10 ** random.uniform(-9, 6, 3)
    rows = np.array([[1, 1, 0], [0, -1, 1], [-1, 0, -1]]) / units * sizes[:, None]
    constraints = LinearConstraint(rows, sizes * [1, 1, -1.9])
    assert minimize(lambda x: (x / units) @ (x / units), units, constraints=constraints).status == 4
