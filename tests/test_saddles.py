"""Stationary points on bounds: a fall within the bounds is found, and a minimum is kept."""

import numpy as np
import pytest
from ordinary_problems import slopes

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


@pytest.mark.parametrize("n", [20, 50])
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
