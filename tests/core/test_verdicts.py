"""Points that pass a first-order test and are no solution, and starts that look hopeless."""

import numpy as np
import pytest
from problems.ordinary import slopes

from disopt_legacy import minimize

EVERY_ALGORITHM = pytest.mark.parametrize("algorithm", range(1, 7))
CIRCLE = {"type": "eq", "fun": lambda x: x @ x - 1}
BOX = [(-2, 2)] * 2


@EVERY_ALGORITHM
@pytest.mark.parametrize(
    ("fun", "start", "more", "least"),
    [
        (lambda x: np.cos(x[0]) + np.cos(x[1]), [0, 0], {"bounds": [(-4, 4)]}, -2),
        (lambda x: x[0] * x[1], [0, 0], {"bounds": BOX}, -4),
        (lambda x: x[0] ** 3 + x[1] ** 2, [0, 0], {"bounds": BOX}, -8),
        (lambda x: (x[0] - 1) ** 2 + (x[1] ** 2 - 1) ** 2, [3, 0], {}, 0),
        (lambda x: x[0], [1, 0], {"constraints": CIRCLE}, -1),
    ],
    ids=["maximum", "saddle", "inflection", "ridge", "on a constraint"],
)
def test_a_stationary_start_is_probed(algorithm, fun, start, more, least):
    result = minimize(fun, start, jac="3-point", algorithm=algorithm, **more)
    assert result.success == (algorithm == 6)
    assert not result.success or result.fun == pytest.approx(least, abs=1e-2)


@pytest.mark.parametrize("gradients", [False, True])
@pytest.mark.parametrize(
    ("product", "bounds", "least"),
    [
        (lambda x: (x[0] * x[1] - 5) ** 2, (0, None), 0),
        (lambda x: 0.1 * x[0] * x[1], (-100, 100), -1000),
        (lambda x: 1 + 1e-6 * x[0] * x[1], (-1e4, 1e4), -99),
        (lambda x: ((x[0] * x[1] - 1e4) ** 2 - 1e8) / 1e4, (None, None), -1e4),
    ],
    ids=["on bounds", "at zero", "gentle", "hidden by rounding"],
)
def test_a_product_of_zeros_is_left_though_another_variable_moves(
    product, bounds, least, gradients
):
    def fun(x):
        return product(x) + (x[2] - 3) ** 2

    result = minimize(
        fun, [0] * 3, jac=slopes(fun) if gradients else None, bounds=[bounds] * 2 + [(None, None)]
    )
    assert result.success
    assert result.fun == pytest.approx(least, abs=1e-4)


@EVERY_ALGORITHM
@pytest.mark.parametrize("weight", [0.1, 0.01])
@pytest.mark.parametrize("sides", [[(-1, 1), (0, 1)], [(0, 1), (-1, 1)]])
def test_a_saddle_with_one_factor_on_a_bound(algorithm, weight, sides):
    def fun(x):
        return 10 * (x[2] - 3) ** 2 - weight * x[0] * x[1] + x[3] ** 2

    bounds = sides + [(None, None)] * 2
    result = minimize(fun, [0] * 4, jac=slopes(fun), bounds=bounds, algorithm=algorithm)
    assert result.success or algorithm < 6
    assert not result.success or result.fun == pytest.approx(-weight, rel=1e-3)


def test_a_steep_wall_with_no_curvature_hides_no_saddle():
    result = minimize(
        lambda x: 1 - x[0] * x[1] + 1e4 * x[2] ** 4 + 10 * (x[3] - 3) ** 2,
        [0] * 4,
        bounds=[(0, 1)] * 2 + [(None, None)] * 2,
    )
    assert (result.status, result.fun) == (1, pytest.approx(0, abs=1e-8))


def test_a_start_at_the_minimum_is_kept():
    result = minimize(lambda x: (x @ x, 2 * x), [0, 0], jac=True)
    assert (result.success, result.x.tolist()) == (True, [0, 0])


@pytest.mark.parametrize("integrality", [None, [False, True]])
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_an_infinite_slope_on_the_starting_bound(integrality):
    def fun(x):
        return (x - 4 * np.sqrt(x)).sum(), 1 - 2 / np.sqrt(x)

    result = minimize(fun, [0, 0], jac=True, bounds=[(0, 20)], integrality=integrality)
    assert result.success
    assert result.x == pytest.approx([4, 4], abs=1e-4)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_an_infinite_slope_along_a_fixed_variable():
    def fun(x):
        return (x[0] - 1) ** 2 + np.sqrt(x[1]), [2 * (x[0] - 1), 0.5 / np.sqrt(x[1])]

    result = minimize(fun, [3, 0], jac=True, bounds=[(None, None), (0, 0)])
    assert result.success
    assert result.x == pytest.approx([1, 0])


@pytest.mark.parametrize("value", [0, 3, -1e15])
@pytest.mark.parametrize("constraints", [(), CIRCLE])
def test_a_constant_objective(value, constraints):
    result = minimize(lambda x: value, [3, 1], constraints=constraints)
    assert result.success
    assert result.maxcv <= 1e-6


@EVERY_ALGORITHM
def test_infeasible_is_never_said_of_a_feasible_point(algorithm):
    kinked = {"type": "ineq", "fun": lambda x: 7 - abs(x).max()}
    assert minimize(np.sum, np.zeros(20), constraints=kinked, algorithm=algorithm).status != 4


@pytest.mark.parametrize("start", [7.9, 14.2, 20.43, 26.6, 33.1])
def test_the_first_steps_stay_near_the_start(start):
    seen = []
    result = minimize(lambda x: seen.append(x[0]) or np.sin(x[0]), [start])
    assert result.fun == pytest.approx(-1)
    assert abs(np.array(seen[:4]) - start).max() < start / 3
    assert abs(result.x[0] - start) < start


def test_a_slope_that_could_not_be_measured_is_nan():
    result = minimize(lambda x: x @ x, [1, 3], bounds=[(None, None), (3, 3)])
    assert np.isnan(result.jac).tolist() == [False, True]
