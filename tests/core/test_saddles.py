"""Stationary points on bounds: a fall within the bounds is found, and a minimum is kept."""

import numpy as np
import pytest
from problems.ordinary import slopes

from disopt_legacy import LinearConstraint, minimize

EVERY_ALGORITHM = pytest.mark.parametrize("algorithm", range(1, 7))
GRADIENTS = pytest.mark.parametrize("gradients", [False, True])
FREE = (None, None)

# The Hessian of a quadratic form, and its least value on the unit cube.
FORMS = {
    "product": ([[0, -1, 0], [-1, 0, 0], [0, 0, 2]], -1),
    "one square": ([[20, -1, 0], [-1, 0, 0], [0, 0, 2]], -1 / 40),
    "narrow cone": ([[2, -5, 0], [-5, 8, 0], [0, 0, 2]], -9 / 16),
    "all three": ([[2, -1.3, -1.3], [-1.3, 2, -1.3], [-1.3, -1.3, 2]], -0.9),
    "indefinite, but only outside": ([[0, 1, 0], [1, 0, 2], [0, 2, 1]], 0),
    "valley": ([[2, -2, 0], [-2, 2, 0], [0, 0, 2]], 0),
}


@EVERY_ALGORITHM
@pytest.mark.parametrize("constant", [0, 1, 100])
@pytest.mark.parametrize("wall", [1, 1e6, 1e8])
def test_a_steep_variable_hides_no_saddle(algorithm, constant, wall):
    result = minimize(
        lambda x: constant + 1 - x[0] * x[1] + wall * (x[3] - 3) ** 2 + (x[2] - 1) ** 2,
        [0, 0, 1, 3],
        bounds=[(0, 1), (-1, 1), FREE, FREE],
        algorithm=algorithm,
    )
    assert result.success or algorithm < 6
    assert not result.success or result.fun == pytest.approx(constant, abs=2e-2)


@GRADIENTS
@pytest.mark.parametrize("form", FORMS)
def test_a_form_at_a_corner_beside_other_variables(form, gradients):
    hessian, least = FORMS[form]
    for seed in range(25):
        random = np.random.default_rng(seed)
        ways = random.choice([-1, 1], 3)
        walls = 10.0 ** random.integers(0, 7, 2)
        constant, tie = random.choice([0, 1, 100]), random.integers(2)
        order = random.permutation(5)

        def fun(x, ways=ways, walls=walls, constant=constant, tie=tie, order=order):
            y, z = x[order][:3] * ways, x[order][3:]
            return constant + y @ hessian @ y / 2 + walls @ (z - [tie * y[0], 0]) ** 2

        box = np.array([sorted([0, way]) for way in ways] + [(-5, 5), (0, 5)])[np.argsort(order)]
        result = minimize(fun, np.zeros(5), jac=slopes(fun) if gradients else None, bounds=box)
        assert result.success, seed
        assert result.fun - constant == pytest.approx(least, abs=1e-4), seed


@GRADIENTS
@pytest.mark.parametrize(("sign", "least"), [(1, 1), (-1, 0.75)])
def test_an_equality_among_variables_on_bounds(sign, least, gradients):
    def fun(x):
        return 1 + sign * x[0] * x[1]

    result = minimize(
        fun,
        np.zeros(3),
        jac=slopes(fun) if gradients else None,
        bounds=[(0, 1)] * 3,
        constraints=LinearConstraint([1, 1, -1], 0, 0),
    )
    assert (result.status, result.fun) == (1, pytest.approx(least))


@pytest.mark.parametrize("n", [20, 50, 130])
def test_one_product_among_many_squares_on_bounds(n):
    result = minimize(lambda x: 1 - x[3] * x[-1] + x[4:-1] @ x[4:-1], np.zeros(n), bounds=[(0, 1)])
    assert (result.status, result.fun) == (1, pytest.approx(0, abs=1e-8))


def test_a_start_at_an_exact_fit_with_redundant_parameters_is_solved():
    for seed in range(150):
        random = np.random.default_rng(seed)
        n = random.integers(3, 7)
        a = random.integers(-3, 4, (random.integers(1, n), n)) * 10.0 ** random.integers(-1, 2, n)
        fit = random.integers(0, 2, n)
        result = minimize(
            lambda x, a=a, fit=fit: np.sum((a @ (x - fit)) ** 2), fit, bounds=[(0, 5)]
        )
        assert (result.status, result.fun) == (1, 0), seed


@GRADIENTS
@pytest.mark.parametrize(
    ("fun", "bounds", "rows", "least"),
    [
        (lambda x: -x.prod(), [(0, None)] * 3, LinearConstraint([1, 2, 2], ub=72), -3456),
        (lambda x: -(x[0] ** 2) * x[1], [(0, 1)] * 2, (), -1),
        (lambda x: 1 - x[0] ** 2 + 2 * x[1:] @ x[1:], [(0, 1)] * 61, (), 0),
        (
            lambda x: 1 - x[0] * x[1] + 2 * x[0] * x[2],
            [(0, 1), (-1, 1), (0, 1)],
            LinearConstraint([1, -1, -1], 0, 0),
            0,
        ),
        (lambda x: 1 - x.prod() if (x[1] - x[0]).real <= 0.01 else np.nan, [(0, 1)] * 2, (), 0),
    ],
    ids=["largest parcel", "cubic", "one of many", "made up for inside", "beside NaN"],
)
def test_a_start_from_zero_is_left(fun, bounds, rows, least, gradients):
    jac = slopes(fun) if gradients else None
    result = minimize(fun, np.zeros(len(bounds)), jac=jac, bounds=bounds, constraints=rows)
    assert (result.status, result.fun) == (1, pytest.approx(least, abs=1e-6))


@pytest.mark.parametrize("size", [1e-6, 1, 1e4])
def test_two_factors_of_a_matrix_are_found_from_zero(size):
    matrix = size * np.array([[1, 2], [3, 4]])
    result = minimize(
        lambda x: np.sum((x[:4].reshape(2, 2) @ x[4:].reshape(2, 2) - matrix) ** 2),
        np.zeros(8),
        bounds=[(0, None)],
    )
    assert result.success
    assert result.fun < 1e-8 * size**2


def test_a_second_solve_in_a_level_valley_that_curves():
    matrix = np.array([[5, 0, 4], [1, 0, 0]])
    x = np.zeros(5)
    for _ in range(2):
        result = minimize(
            lambda x: np.sum((np.outer(x[:2], x[2:]) - matrix) ** 2), x, bounds=[(0, None)]
        )
        assert (result.status, result.fun) == (1, pytest.approx(np.linalg.svd(matrix)[1][1] ** 2))
        x = result.x


def test_a_multiplier_that_is_only_rounding_leads_no_mixture_astray():
    def fun(x):
        pairs = 2 * x[0] * (x[4] - x[1]) + 3 * x[1] * x[2:].sum() - 2 * x[2] * x[3:].sum()
        return x[1] + x[3] + 2 * x[4] + pairs + 2 * x[3] * x[4]

    whole = {"type": "eq", "fun": lambda x: x.sum() - 1}
    result = minimize(fun, np.zeros(5), bounds=[(0, None)], constraints=whole)
    assert (result.status, result.fun) == (1, pytest.approx(-1 / 8))


@pytest.mark.parametrize("algorithm", [1, 2, 3, 5, 6])
def test_rounding_along_a_level_ray_is_no_fall(algorithm):
    result = minimize(
        lambda x: x[0] * x[1] - x[0] ** 2 + x[2] ** 2,
        np.zeros(3),
        bounds=[(0, 1)],
        constraints=LinearConstraint([-1, 1, 0], 0, 0),
        algorithm=algorithm,
    )
    assert (result.status, result.fun) == (1, pytest.approx(0))


@pytest.mark.parametrize("total", [1, 1e6, 1e8])
def test_vast_multipliers_of_dependent_constraints_hide_no_fall(total):
    risks = np.array([0.02, 0.08, 0.05])
    result = minimize(
        lambda x: risks @ x**2,
        np.zeros(3),
        jac=lambda x: 2 * risks * x,
        bounds=[(0, total)],
        constraints=LinearConstraint(
            [[1, 1, 1], [0.11, 0.11, 0.08]], [total, 0.11 * total], [total, np.inf]
        ),
    )
    assert (result.status, result.x / total) == (1, pytest.approx([0.8, 0.2, 0], abs=1e-5))


def test_a_saddle_at_which_f_only_passes_through_zero():
    def fun(x):
        return x[0] - 2 * x[0] * (x[1] + x[2]) + x[1] * x[2]

    whole = LinearConstraint([1, 1, 1], 1, 1)
    result = minimize(fun, [0.6, 0.2, 0.2], jac=slopes(fun), bounds=[(0, 1)], constraints=whole)
    assert (result.status, result.fun) == (1, pytest.approx(-1 / 8))


def test_a_slope_that_is_only_rounding_holds_no_variable_on_its_bound():
    result = minimize(
        lambda x: (x[1] / 1e6) * (3 * x[0] / 1e6 - x[1] / 1e6), [0, 0], bounds=[(0, 1e6)]
    )
    assert (result.status, result.fun) == (1, pytest.approx(-1))


def test_a_fall_off_an_equality_does_not_end_the_descent():
    hessian = np.array([[-2, 6, 1], [6, 0, -1], [1, -1, -2]])
    rows = LinearConstraint([[-2, 1, -2], [-1, -1, 2]], 0, 0)
    result = minimize(lambda x: x @ hessian @ x / 2, np.zeros(3), bounds=[(0, 1)], constraints=rows)
    assert (result.status, result.fun) == (1, pytest.approx(-0.75))


def test_a_maximum_along_an_equality_between_unlike_units():
    result = minimize(
        lambda x: 1000 - x[0] ** 2,
        [0, 0],
        bounds=[(-1, 1), (-1e6, 1e6)],
        constraints={"type": "eq", "fun": lambda x: x[0] - x[1] / 1e6},
    )
    assert (result.status, result.fun) == (1, pytest.approx(999))


@pytest.mark.parametrize(("weight", "unit"), [(1, 1e9), (1e-4, 1e6)])
def test_a_variable_of_an_equality_is_searched_for_its_scale(weight, unit):
    result = minimize(
        lambda x: (x[0] - 1) ** 2 + weight * (x[1] / unit - 30) ** 2,
        np.zeros(3),
        constraints={"type": "eq", "fun": lambda x: x[1] / unit - x[2]},
    )
    assert (result.status, result.x[2]) == (1, pytest.approx(30, rel=1e-4))
