"""The faults that users report of other solvers, and optima known from elsewhere."""

import numpy as np
import pytest
import scipy.optimize
from scipy.optimize import rosen, rosen_der

from disopt_legacy import LinearConstraint, NonlinearConstraint, minimize
from disopt_legacy.examples import ROSEN_SUZUKI

GRADIENTS = pytest.mark.parametrize("jac", [rosen_der, None])


def squares(x):
    return x @ x


def at_least_zero(function):
    return {"type": "ineq", "fun": function}


@pytest.mark.parametrize("seed", range(40))
def test_degenerate_quadratic_programs_with_a_planted_optimum(seed):
    random = np.random.default_rng(seed)
    n = int(random.integers(2, 12))
    factor, optimum = random.normal(size=(n, n)), random.normal(size=n)
    hessian = factor @ factor.T + 0.1 * np.eye(n)
    # More rows are active than there are variables; some repeat, and some carry no weight.
    rows = random.normal(size=(random.integers(1, 2 * n), n))
    rows = np.vstack([rows, rows[:2], 3 * rows[0] + rows[-1]])
    pull = rows.T @ (random.uniform(0, 2, len(rows)) * random.integers(0, 2, len(rows)))
    upper = np.where(random.random(len(rows)) < 0.3, rows @ optimum, np.inf)

    def fun(x):
        slope = hessian @ (x - optimum)
        return (slope / 2 + pull) @ (x - optimum), slope + pull

    constraint = LinearConstraint(rows, rows @ optimum, upper)
    result = minimize(fun, 5 * random.normal(size=n), jac=True, constraints=constraint)
    assert result.success
    assert result.x == pytest.approx(optimum, abs=1e-4)


def test_multipliers_and_residual():
    constraint = NonlinearConstraint(ROSEN_SUZUKI.const, 0, np.inf, jac=True)
    result = minimize(ROSEN_SUZUKI.funct, [0] * 4, jac=True, constraints=constraint)
    assert result.multipliers == pytest.approx([1, 0, 2], abs=1e-5)
    residual = result.jac - result.multipliers @ ROSEN_SUZUKI.const(result.x)[1]
    assert result.optimality == pytest.approx(abs(residual).max(), abs=1e-12)
    bounded = minimize(squares, [5, 5], bounds=[(1, 9), (-9, -2)])
    assert bounded.bound_multipliers == pytest.approx([2, -4], abs=1e-5)


@pytest.mark.parametrize(
    "constraints",
    [
        [at_least_zero(lambda x: x[0] - 1), at_least_zero(lambda x: -x[0])],
        [at_least_zero(lambda x: 1 - x @ x), at_least_zero(lambda x: 1 - (x - 3) @ (x - 3))],
        {"type": "eq", "fun": lambda x: x @ x + 1},
        LinearConstraint([[1, 1], [2, 2]], [1, 3], [1, 3]),
        at_least_zero(lambda x: -1.0),
    ],
)
@pytest.mark.parametrize("x0", [[0, 0], [2, -7]])
def test_contradictory_constraints(constraints, x0):
    result = minimize(squares, x0, constraints=constraints)
    assert (result.status, result.success) == (4, False)


def test_an_inconsistent_linearization_is_no_obstacle():
    ring = {"type": "eq", "fun": lambda x: x @ x - 4, "jac": lambda x: 2 * x}
    result = minimize(squares, [0, 0], jac=lambda x: 2 * x, constraints=ring)
    assert result.success
    assert result.fun == pytest.approx(4)


def test_the_maratos_effect_does_not_slow_the_finish():
    circle = {"type": "eq", "fun": lambda x: x @ x - 1, "jac": lambda x: 2 * x}
    errors = []
    minimize(
        lambda x: (10 * (x @ x - 1) - x[0], 20 * x - [1, 0]),
        [0.8, 0.6],
        jac=True,
        constraints=circle,
        callback=lambda x: errors.append(np.linalg.norm(x - [1, 0])),
    )
    # Shortened steps would converge linearly, and slowly.
    assert errors[-1] < 1e-6
    assert errors[-1] < 1e-3 * errors[-3]


@pytest.mark.parametrize("scale", [1e-14, 1, 1e12])
@pytest.mark.parametrize("exact", [True, False])
@pytest.mark.parametrize("constraints", [(), at_least_zero(lambda x: 1 - x @ x)])
def test_the_scale_of_the_objective_does_not_matter(scale, exact, constraints):
    jac = (lambda x: scale * rosen_der(x)) if exact else None
    result = minimize(lambda x: scale * rosen(x), [-1.2, 1], jac=jac, constraints=constraints)
    assert result.success
    expected = [0.7864152, 0.6176983] if constraints else [1, 1]
    assert result.x == pytest.approx(expected, abs=2e-6)


@pytest.mark.parametrize("scale", [1e-14, 1e12])
def test_the_scale_does_not_matter_to_the_search(scale):
    result = minimize(
        lambda x: scale * squares(x - [0.4, 2.6, 0.25]), [3, 0, 0], integrality=[1, 1, 0]
    )
    assert result.success
    assert result.x == pytest.approx([0, 3, 0.25], abs=1e-5)


def test_a_steep_objective_does_not_disturb_the_proof_of_infeasibility():
    apart = [at_least_zero(lambda x: 1 - x @ x), at_least_zero(lambda x: 1 - squares(x - [3, 1]))]
    assert minimize(lambda x: 1e18 * x.sum(), [0, 2], constraints=apart).status == 4


@pytest.mark.parametrize("scale", [1e-9, 1e12])
def test_the_scale_of_a_constraint_does_not_matter(scale):
    result = minimize(np.sum, [3, 1], constraints=at_least_zero(lambda x: scale * (2 - x @ x)))
    assert result.success
    assert result.x == pytest.approx([-1, -1], abs=1e-5)


def test_variables_in_very_different_units():
    unit = np.array([1e-9, 1e5])
    result = minimize(lambda x: squares(x / unit - [2, 3]), unit, bounds=[(0, 1e-8), (0, None)])
    assert result.success
    assert result.x / unit == pytest.approx([2, 3], abs=1e-5)


def test_differences_lost_in_rounding_are_not_a_success():
    result = minimize(lambda x: 1e17 + squares(x - 1), [0, 0])
    assert not result.success


def test_noise_that_cancels_a_difference_is_not_a_success():
    result = minimize(lambda x: squares(x - 1) + 1e-9 * np.sin(1e9 * x[0]), [0, 0])
    assert result.success
    assert result.x == pytest.approx([1, 1], abs=1e-3)


def test_a_gradient_that_is_infinite_on_the_bound():
    def fun(x):
        return np.sqrt(x[0]) + (x[1] - 1) ** 2, [0.5 / np.sqrt(x[0]), 2 * (x[1] - 1)]

    with np.errstate(divide="ignore"):
        result = minimize(fun, [3, 2], jac=True, bounds=[(0, 9)])
    assert result.success
    assert result.x == pytest.approx([0, 1], abs=1e-5)


def test_nan_everywhere():
    assert minimize(lambda x: np.nan, [1, 2]).status == 8
    assert minimize(lambda x: np.nan, [1, 2], integrality=True).status == 8


@pytest.mark.parametrize(
    "undefined",
    [lambda x: squares(x - [1.5, 0]) < 1, lambda x: 0.3 < x[0] < 2.4, lambda x: x[0] > 3.2],
)
def test_nan_in_places_is_stepped_round(undefined):
    result = minimize(lambda x: np.nan if undefined(x) else squares(x - [3, 0]), [0, 0])
    assert result.success
    assert result.x == pytest.approx([3, 0], abs=1e-5)


@pytest.mark.parametrize(
    ("fun", "constraints"),
    [
        (np.sum, ()),
        (lambda x: -squares(x), ()),
        (lambda x: x[1] ** 2 - x[0], ()),
        (lambda x: -x[0], {"type": "eq", "fun": lambda x: x[0] - 3 * x[1]}),
        (lambda x: -x[0] - x[1], at_least_zero(lambda x: 1 - x[0] + x[1])),
        (lambda x: -x[0] * x[1], at_least_zero(lambda x: x)),
    ],
)
@pytest.mark.parametrize("integrality", [None, True])
def test_an_unbounded_objective(fun, constraints, integrality):
    assert minimize(fun, [1, 2], constraints=constraints, integrality=integrality).status == 10


def test_a_distant_optimum_is_not_taken_for_unbounded_or_infeasible():
    result = minimize(np.sum, [0.0], constraints=at_least_zero(lambda x: x[0] - 1e7))
    assert result.success
    assert result.x == pytest.approx([1e7])


@pytest.mark.parametrize("limit", range(1, 25))
def test_a_limit_returns_the_best_point(limit):
    values = []
    result = minimize(
        lambda x: values.append(rosen(x)) or values[-1], [-1.2, 1], jac=rosen_der, maxiter=limit
    )
    assert (result.status, result.nit, result.fun) == (3, limit, min(values))
    assert result.fun == rosen(result.x)


@pytest.mark.parametrize("jac", [rosen_der, None, "3-point"])
@pytest.mark.parametrize("discrete", [None, {0: 0.25}])
def test_no_evaluation_leaves_the_bounds(jac, discrete):
    lower, upper = np.array([-2, 0.3, 0.7, 0.1]), np.array([0.5, 2, 0.7, 0.1 + 1e-9])

    def inside(function):
        def guarded(x):
            assert ((lower <= x) & (x <= upper)).all()
            return function(x)

        return guarded

    result = minimize(
        inside(rosen),
        [9, -9, 0, 0],
        jac=inside(jac) if callable(jac) else jac,
        bounds=scipy.optimize.Bounds(lower, upper),
        constraints=at_least_zero(inside(lambda x: 9 - x @ x)),
        discrete=discrete,
        check_gradients=True,
    )
    assert result.success
    assert result.x[[0, 2]].tolist() == [0.5, 0.7]


@GRADIENTS
def test_fixed_variables_and_a_set_with_one_value(jac):
    assert minimize(rosen, [0, 0], jac=jac, bounds=[(2, 2), (3, 3)]).x.tolist() == [2, 3]
    result = minimize(rosen, [0, 0], jac=jac, discrete={0: [0.3]})
    assert result.success
    assert result.x == pytest.approx([0.3, 0.09], abs=1e-6)


@GRADIENTS
@pytest.mark.parametrize("offset", [0, 1e-9])
def test_a_start_at_the_optimum(jac, offset):
    assert minimize(rosen, np.ones(3) + offset, jac=jac).success


def test_a_minimum_with_no_curvature():
    result = minimize(lambda x: (np.sum((x - 1) ** 4), 4 * (x - 1) ** 3), [3, -2], jac=True)
    assert result.success
    assert result.x == pytest.approx([1, 1], abs=1e-3)


def test_a_wrong_gradient_is_not_a_success():
    assert minimize(rosen, [-1.2, 1], jac=lambda x: -rosen_der(x)).status == 2
