"""The verdict and the answer do not depend on how a problem is written, or on where it starts."""

import math

import numpy as np
import pytest
from problems.disguised import DISGUISES, FAMILIES, solve
from scipy.interpolate import interp1d

from disopt_legacy import LinearConstraint, minimize

GRADIENTS = pytest.mark.parametrize("gradients", [False, True])


def at_least_zero(function):
    return {"type": "ineq", "fun": function}


def assert_solved(result, least, within=1e-6):
    assert result.success, result.message
    assert result.fun == pytest.approx(least, abs=within)


@GRADIENTS
@pytest.mark.parametrize("disguises", DISGUISES, ids=lambda d: "+".join(f.__name__ for f in d))
def test_disguises_change_nothing(disguises, gradients):
    for family in FAMILIES:
        for seed in range(3):
            outcome, result = solve(family, disguises, seed, gradients)
            assert outcome == "solved", (family.__name__, seed, result.message)


@pytest.mark.parametrize("start", [1e-30, 1e-15, 1e-8, 1e-4])
def test_a_tiny_start_is_no_proof_of_infeasibility(start):
    disc = at_least_zero(lambda x: 4 - (x[0] - 5) ** 2 - (x[1] - 12) ** 2)
    assert_solved(minimize(lambda x: x @ x, [start] * 2, constraints=disc), 11**2)
    enough = at_least_zero(lambda x: x.sum() - 4)
    assert_solved(minimize(lambda x: x @ x, [start] * 2, bounds=[(0, None)], constraints=enough), 8)


def test_an_arm_that_starts_nearly_straight():
    def miss(q):
        return [np.cos(q.cumsum()).sum() - 1.2, np.sin(q.cumsum()).sum()]

    r = minimize(lambda q: q @ q, [1e-3] * 2, constraints={"type": "eq", "fun": miss})
    assert_solved(r, 5 * math.acos(0.6) ** 2)


def test_squares_that_start_on_their_bounds_beside_slacks():
    rows = LinearConstraint([[1, 1, -1, 0], [1, 0, 0, -1]], [10, 2], [10, 2])
    plain = {"type": "eq", "fun": lambda x: rows.A @ x - rows.lb}
    r = minimize(lambda x: x[:2] @ x[:2], np.zeros(4), bounds=[(0, None)], constraints=plain)
    assert_solved(r, 50)


@GRADIENTS
def test_variables_that_hold_one_another_near_zero(gradients):
    """The rows say nothing of the scale, and each blocks a step along one variable."""
    rows = LinearConstraint([[1, -1], [-1, 2]], 0)
    jac = (lambda x: [-1, -1]) if gradients else None
    r = minimize(lambda x: 3 - x.sum(), [1e-17] * 2, jac=jac, bounds=[(0, 7)], constraints=rows)
    assert_solved(r, -11)


@GRADIENTS
@pytest.mark.parametrize("origin", [1e4, 1e6, 1.7e9])
def test_a_valley_far_from_zero(origin, gradients):
    def valley(x):
        a, b = x[0] - origin, x[1]
        gradient = [2 * (a - 1) - 200 * a * (b - a * a), 100 * (b - a * a)]
        return (a - 1) ** 2 + 50 * (b - a * a) ** 2, gradient

    fun = valley if gradients else lambda x: valley(x)[0]
    assert_solved(minimize(fun, [origin - 1, 1], jac=gradients), 0, within=1e-4)


@pytest.mark.parametrize("f_unit", [1e-9, 1e-4, 1, 1e5])
def test_a_narrow_valley_in_any_unit_of_f(f_unit):
    """Every axis leads up from any point of its floor, a circle. The least is near -1."""
    r = minimize(lambda x: f_unit * (x[0] + 1e5 * (x @ x - 1) ** 2), [1.1, 0.1])
    assert r.success
    assert r.fun / f_unit < -0.999


@GRADIENTS
def test_a_steep_variable_does_not_hide_a_shallow_one(gradients):
    def fun(x):
        return 1e14 * (x[0] - 1) ** 2 + np.cosh(x[1] - 3), [2e14 * (x[0] - 1), np.sinh(x[1] - 3)]

    assert_solved(minimize(fun if gradients else lambda x: fun(x)[0], [0, 0], jac=gradients), 1)


def test_a_slope_that_a_constant_hides():
    r = minimize(lambda x: 1e9 + (x[0] / 2e9 - 1) ** 2 + (x[1] - 1) ** 2, [0, 0])
    assert_solved(r, 1e9, within=1e-4)


def test_a_constraint_whose_slope_a_constant_hides():
    far = at_least_zero(lambda x: x[0] + 1e-12 * x[1] - 2)
    r = minimize(lambda x: x[0], [0, 0], bounds=[(0, 1), (0, 3e12)], constraints=far)
    assert_solved(r, 0)


@pytest.mark.parametrize("constant", [0, 1e3, 1e7])
def test_a_table_is_not_left(constant):
    knots = np.arange(-8.0, 9)
    table = interp1d(knots, (knots - 1.5) ** 2, "cubic")
    assert_solved(minimize(lambda x: constant + table(x).sum(), [0, 1e-9]), constant)


def test_far_probes_leave_the_other_functions_alone():
    seen = []
    limits = [at_least_zero(lambda x: -1.0), at_least_zero(lambda x: seen.append(x) or 9 - x[0])]
    r = minimize(lambda x: seen.append(x) or x @ x, [1, 1], constraints=limits)
    assert r.status == 4
    assert np.abs(seen).max() < 10


@pytest.mark.parametrize("energies", [[0, 2, 15, 18], [0, 1, 25], [30, 0, 9, 12, 20]])
def test_traces_near_a_bound(energies):
    n, whole = len(energies), {"type": "eq", "fun": lambda p: p.sum() - 1}
    r = minimize(
        lambda p: p @ (energies + np.log(p)), [1 / n] * n, bounds=[(1e-15, 1)], constraints=whole
    )
    assert_solved(r, -np.log(np.exp(np.negative(energies)).sum()))


@pytest.mark.parametrize("seed", range(5))
def test_a_restart_at_the_answer_is_cheap(seed):
    random = np.random.default_rng(seed)
    a, answer = random.normal(size=(12, 5)), random.normal(size=5) * [1, 0, 1, 0, 1]
    r = minimize(lambda x: np.sum((a @ (x - answer)) ** 2), np.linalg.lstsq(a, a @ answer)[0])
    assert_solved(r, 0)
    assert r.nfev <= 100


def test_a_minimax_restart_whose_ceiling_is_zero():
    def errors(x):
        return x[2] + np.outer([1, -1], [10 * (x[1] - x[0] ** 2), 1 - x[0]]).ravel()

    assert_solved(minimize(lambda x: x[2], [1, 1, -7e-17], constraints=at_least_zero(errors)), 0)


@pytest.mark.parametrize("check_vertices", [False, True])
def test_an_objective_that_is_linear_only_in_part(check_vertices):
    points = np.reshape(np.meshgrid(range(6), range(6)), (2, -1)).T
    for seed in range(60):
        random = np.random.default_rng(seed)
        hinge, row = random.uniform(0.3, 1, 2), random.uniform(1, 2.5, 2)
        need, free = random.uniform(3, 7), random.uniform(1, 3)

        def fun(x, hinge=hinge, free=free):
            over = max(hinge @ x - free, 0)
            return x.sum() + over**2, 1 + 2 * over * hinge

        problem = {"bounds": [(0, 5)], "constraints": LinearConstraint(row, need)}
        r = minimize(
            fun, [0, 0], jac=True, integrality=True, check_vertices=check_vertices, **problem
        )
        assert_solved(r, min(fun(point)[0] for point in points if row @ point >= need))


@pytest.mark.parametrize("whole", [round, int, math.ceil])
@pytest.mark.parametrize("in_constraint", [False, True])
def test_a_function_that_rounds_its_argument(whole, in_constraint):
    table = [5, 6, 4, 1, 7, 3]
    if in_constraint:
        fun, limits = lambda x: x[0], at_least_zero(lambda x: x[0] - table[whole(x[1])])
    else:
        fun, limits = lambda x: (x[0] - 2) ** 2 + table[whole(x[1])], ()
    bounds = [(0, 9), (0, 5)]
    r = minimize(fun, [8, 0], bounds=bounds, constraints=limits, integrality=[False, True])
    assert not r.success
    assert "rounds its argument" in r.message


def test_a_root_is_not_taken_for_a_jump():
    r = minimize(lambda x: x[0] - 9 * (4 - x[0]) ** 0.2, [3], bounds=[(3, 4)], integrality=True)
    assert_solved(r, -6)


@pytest.mark.parametrize("constant", [0, 1e8])
@pytest.mark.parametrize("jac", [None, np.zeros_like])
def test_a_bowl_that_rounds_its_arguments_is_never_solved_wrongly(constant, jac):
    for centre in np.random.default_rng(0).integers(-9, 10, (30, 2)):

        def fun(x, centre=centre):
            d = np.round(x) - centre
            return constant + 3 * d @ d

        r = minimize(fun, [0, 0], jac=jac, bounds=[(-10, 10)], integrality=True)
        assert not r.success or r.fun == constant


def test_an_idle_constraint_does_not_hide_a_hidden_slope():
    idle = at_least_zero(lambda x: x[1] + 5)
    r = minimize(lambda x: 1e9 + (x[0] - 1) ** 2 + (x[1] / 1e7 - 1) ** 2, [0, 1], constraints=idle)
    assert_solved(r, 1e9, within=1e-4)


@pytest.mark.parametrize("jac", [None, lambda x: 3 * x**2])
def test_an_inflection_is_passed(jac):
    assert_solved(minimize(lambda x: x[0] ** 3, [1], jac=jac, bounds=[(-2, 5)]), -8)


@pytest.mark.parametrize("limit", range(1, 12))
def test_a_limit_does_not_make_a_saddle_a_solution(limit):
    def fun(x):
        return (x[0] - 1) ** 2 + (x[1] ** 2 - 1) ** 2, [2 * (x[0] - 1), 4 * x[1] * (x[1] ** 2 - 1)]

    r = minimize(fun, [3, 0], jac=True, maxiter=limit)
    assert r.success or limit <= 10
    assert not r.success or r.fun < 1e-9


@pytest.mark.parametrize("start", [0, 1e-8, 1])
def test_a_trend_in_calendar_years_is_fitted(start):
    years = np.arange(2000.0, 2021)
    data = 370 + 2 * (years - 2000) + 0.03 * (years - 2000) ** 2 + 0.3 * np.sin(years)
    powers = np.vander(years, 3)

    def squares(x):
        return np.sum((powers @ x - data) ** 2)

    result = minimize(squares, np.full(3, start), jac=lambda x: 2 * powers.T @ (powers @ x - data))
    assert_solved(result, squares(np.polyfit(years, data, 2)), within=1e-4)


@pytest.mark.parametrize("seed", [40, 72])
def test_the_rounding_of_a_huge_first_value_excuses_nothing_later(seed):
    random = np.random.default_rng(seed)
    data = 10 ** random.uniform(-6, 4) * (random.normal(size=40) + random.uniform(-100, 100))

    def log_loss(x):
        return len(data) * math.log(x[1]) + np.sum((data - x[0]) ** 2) / 2 / x[1] ** 2

    result = minimize(log_loss, [0, 0], bounds=[(None, None), (1e-12, None)])
    assert_solved(result, log_loss([data.mean(), data.std()]))


@GRADIENTS
@pytest.mark.parametrize("start", [0, 0.25, 1])
def test_a_riskless_gain_without_limit_is_never_solved(start, gradients):
    exposure = np.array([[0.2, 0.1], [0.1, 0.3], [0.3, -0.1], [0.1, 0.1]])
    covariance, returns = exposure @ exposure.T, np.array([0.05, 0.08, 0.03, 0.09])
    result = minimize(
        lambda x: x @ covariance @ x - returns @ x,
        np.full(4, start),
        jac=(lambda x: 2 * covariance @ x - returns) if gradients else None,
        constraints={"type": "eq", "fun": lambda x: x.sum() - 1},
    )
    assert not result.success


def test_an_endless_descent_from_a_start_that_misses_an_equality():
    def risk_less_return(x, covariance, returns):
        return x @ covariance @ x - returns @ x

    def gradient(x, covariance, returns):
        return 2 * covariance @ x - returns

    random = np.random.default_rng(0)
    for k in range(310):
        n = random.integers(3, 7)
        exposure = random.normal(size=(n, random.integers(1, n - 1))) * 0.2
        result = minimize(
            risk_less_return,
            np.full(n, [0, 0.25, 1][k % 3]),
            args=(exposure @ exposure.T, random.uniform(0.02, 0.1, n)),
            jac=gradient if k % 2 else None,
            constraints={"type": "eq", "fun": lambda x: x.sum() - 1},
        )
        assert not result.success, k


@pytest.mark.parametrize("budget", [1e7, 1e10])
def test_a_far_equality_is_no_endless_descent(budget):
    result = minimize(
        lambda x: -x[0], [0], constraints={"type": "eq", "fun": lambda x: x[0] - budget}
    )
    assert_solved(result, -budget)


@pytest.mark.parametrize("gap", [100, 1e5])
def test_two_equalities_that_meet_far_away(gap):
    rows = {"type": "eq", "fun": lambda x: [x[0] - x[1], x[0] - (1 - 1e-5) * x[1] - gap]}
    result = minimize(lambda x: -x[0], [0, 0], constraints=rows)
    assert result.success
    assert result.fun == pytest.approx(-1e5 * gap, rel=1e-6)
