"""Proof that a problem is not convex, and the further starts."""

import itertools

import numpy as np
import pytest
from problems.catalogue import KINDS, Ladder

from disopt_legacy import disopt, minimize


def wavy(x):
    return x @ x / 10 + np.sin(3 * x).sum()


WAVY = {"fun": wavy, "x0": [3.5, -4.5], "bounds": [(-5, 5)]}
LEAST = 2 * min(wavy(np.array([x])) for x in np.linspace(-0.6, -0.4, 20001))


def test_catalogue_problems_agree_with_enumeration():
    problems = [kind(seed) for kind in KINDS for seed in range(20)]
    solved = sum(problem.is_solved_by(minimize(**problem.arguments())) for problem in problems)
    assert solved >= 0.95 * len(problems)


def test_a_search_repeats_exactly():
    first, second = (minimize(**Ladder(1).arguments()) for _ in range(2))
    assert first.starts > 1
    assert (first.x.tolist(), first.nfev) == (second.x.tolist(), second.nfev)


def test_the_message_says_what_the_bound_is_worth():
    r = minimize(**Ladder(1).arguments(), starts=1)
    assert (r.nonconvex, r.starts) == (True, 1)
    assert "bound and gap prove nothing" in r.message


def test_a_product_of_integers_from_zero():
    limit = {"type": "ineq", "fun": lambda x: 10 - x[0] * x[1]}
    problem = {"bounds": [(0, None), (0, 1)], "constraints": limit, "integrality": True}
    r = minimize(lambda x: x[1] * (1 - x[0]), [0, 0], **problem)
    assert (r.fun, r.nonconvex) == (-9, True)


@pytest.mark.parametrize(
    ("kind", "sign", "nonconvex"), [("ineq", 1, False), ("ineq", -1, True), ("eq", 1, True)]
)
def test_the_side_of_a_circle_decides(kind, sign, nonconvex):
    circle = {"type": kind, "fun": lambda x: sign * (4 - x @ x)}
    r = minimize(lambda x: (x[0] - 1) ** 2 + 2 * (x[1] - 0.5) ** 2, [3, -2], constraints=circle)
    assert (r.success, r.nonconvex) == (True, nonconvex)


@pytest.mark.parametrize("digits", [5, 7, 17])
def test_rounding_is_no_proof(digits):
    for seed in range(10):
        centre = np.random.default_rng(seed).uniform(1, 3, 3)

        def fun(x, centre=centre):
            return float(f"{np.cosh(x - centre).sum():.{digits}g}")

        assert not minimize(fun, np.ones(3), integrality=[True, True, False]).nonconvex


def test_a_continuous_problem_has_one_start_unless_asked():
    one, many = minimize(**WAVY), minimize(**WAVY, starts=150)
    assert (one.success, one.starts) == (True, 1)
    assert one.fun > LEAST + 1
    assert (many.success, many.starts, many.nonconvex) == (True, 150, True)
    assert many.fun == pytest.approx(LEAST, abs=1e-7)


def test_the_limits_cover_all_starts():
    r = minimize(**WAVY, starts=1000, maxiter=60)
    assert r.nit <= 60
    assert 1 < r.starts < 60
    assert r.fun <= minimize(**WAVY).fun
    r = minimize(**Ladder(1).arguments(), starts=1000, max_nodes=150)
    assert r.nodes == 150


def test_another_start_finds_the_feasible_valley():
    dip = {"type": "ineq", "fun": lambda x: -((x[0] ** 2 - 4) ** 2) - x[0]}
    problem = {"fun": lambda x: x[0], "x0": [2], "bounds": [(-4, 4)], "constraints": dip}
    r = minimize(**problem, starts=10)
    assert r.success
    assert r.fun == pytest.approx(min(z.real for z in np.roots([1, 0, -8, 1, 16])), abs=1e-6)
    assert minimize(**problem, integrality=True).x == [-2]


def test_starts_in_the_argument_list():
    def funct(x):
        return wavy(x), x / 5 + 3 * np.cos(3 * x)

    r = disopt(funct, None, 2, 0, 0, [3.5, -4.5], iopt={1: 6, 18: 200})
    assert (r.iexit, r.nonconvex, *r.info[6:8]) == (1, True, 1, 200)
    assert r.f == pytest.approx(LEAST, abs=1e-7)


def test_starts_that_agree_stop_soon():
    def fun(x):
        return np.log1p((x - [2.3, -1.6]) @ (x - [2.3, -1.6]))

    r = minimize(fun, [8, 8], bounds=[(-9, 9)], integrality=True)
    assert (r.x.tolist(), r.nonconvex) == ([2, -2], True)
    # With one valley, 2/(N(N - 1)) first reaches a tenth at N = 5.
    assert (r.starts, r.starts_at_best) == (5, 5)
    assert "Of 5 starts, 5 reached the best value" in r.message
    assert "more are unlikely to help" in r.message


@pytest.mark.parametrize("seed", range(5))
def test_starts_that_disagree_go_on(seed):
    couplings = np.triu(np.random.default_rng(seed).normal(size=(14, 14)), 1)
    couplings += couplings.T

    def energy(x):
        spins = 2 * x - 1
        return spins @ couplings @ spins, 4 * couplings @ spins

    r = minimize(energy, np.zeros(14), jac=True, bounds=[(0, 1)], integrality=True)
    spins = np.array(list(itertools.product([-1, 1], repeat=14)))
    assert r.fun == pytest.approx(((spins @ couplings) * spins).sum(axis=1).min())
    assert 20 < r.starts <= 50 * 14
    assert r.starts_at_best < r.starts


def test_the_cap_ends_starts_that_never_agree():
    r = minimize(lambda x: np.sin(40 * x[0]) + x[0] / 99, [0], bounds=[(-9, 9)], starts="auto")
    assert r.starts == 50
    assert "more starts may help" in r.message


def test_the_same_rule_serves_a_continuous_problem():
    r = minimize(**WAVY, starts="auto")
    assert r.fun == pytest.approx(LEAST, abs=1e-7)
    bowl = minimize(lambda x: x @ x, [1, 2], starts="auto")
    assert (bowl.starts, bowl.starts_at_best) == (5, 5)
    with pytest.raises(ValueError, match="a number or 'auto'"):
        minimize(**WAVY, starts="many")


def test_a_convex_search_has_one_start():
    r = minimize(lambda x: (x[0] - 1.4) ** 2 + x[1] ** 2, [5, 0, 0], integrality=True)
    assert (r.x[:2].tolist(), r.starts, r.nonconvex) == ([1, 0], 1, False)


@pytest.mark.parametrize(("order", "largest"), [(3, 2), (4, 3)])
def test_a_root_with_no_gradient_proves_nothing(order, largest):
    """The largest determinants of matrices of zeros and ones are known."""

    def fun(x):
        return -np.linalg.det(x.reshape(order, order))

    r = minimize(fun, np.zeros(order**2), bounds=[(0, 1)], integrality=True)
    assert (round(r.fun, 9), r.nonconvex) == (-largest, True)


@pytest.mark.parametrize("low", [0, 1])
def test_a_wide_well_at_the_far_end_of_a_range_is_found(low):
    def wells(x):
        near, far = np.exp(-(((x[1] - [3, 35]) / [3, 12]) ** 2))
        return (x[0] - 20) ** 2 / 1000 - near - 2 * far

    r = minimize(wells, [3, 3], bounds=[(low, 50)], integrality=True, starts="auto")
    assert r.x.tolist() == [20, 35]


@pytest.mark.parametrize("n", [1, 3, 8])
def test_four_starts_take_each_quarter_of_each_range(n):
    points = []

    def level(x):
        points.append(x.copy())
        return 0, np.zeros(n)

    minimize(level, np.ones(n), jac=True, bounds=[(1, 81)], starts=5)
    for values in np.transpose(points):
        assert np.histogram(values[values > 3], range(1, 82, 20))[0].min() > 0


def test_starts_that_cannot_cover_the_space_promise_nothing():
    r = minimize(lambda x: np.log1p((x[0] - 2) ** 2), [8], starts="auto")
    assert r.starts == r.starts_at_best == 5
    assert "unlikely" not in r.message
    assert "covered only the neighbourhood" in r.message
