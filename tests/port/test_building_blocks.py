"""LDL' updates, the least pth objective and Fletcher's minimizer."""

import numpy as np
import pytest

from disopt_legacy import _core, fletcher, least_pth


def pack(matrix):
    cholesky = np.linalg.cholesky(matrix)
    factors = cholesky / np.diag(cholesky)
    np.fill_diagonal(factors, np.diag(cholesky) ** 2)
    return factors.T[np.triu_indices(len(matrix))]


def unpack(h, n):
    upper = np.zeros((n, n))
    upper[np.triu_indices(n)] = h
    pivots = np.diag(upper).copy()
    np.fill_diagonal(upper, 1)
    return upper.T * pivots @ upper, pivots


def positive_definite(random, n):
    factor = random.normal(size=(n, n))
    return factor @ factor.T + 0.1 * np.eye(n)


def rosenbrock(x):
    valley = x[1] - x[0] ** 2
    return 100 * valley**2 + (1 - x[0]) ** 2, [-400 * valley * x[0] - 2 * (1 - x[0]), 200 * valley]


@pytest.mark.parametrize("seed", range(20))
def test_ldl_updates_agree_with_dense_algebra(seed):
    random = np.random.default_rng(seed)
    n = int(random.integers(1, 14))
    matrix, z = positive_definite(random, n), random.normal(size=n)
    h = pack(matrix)
    for divisor in (10 ** random.uniform(-3, 1), None):
        divisor = divisor or -random.uniform(1.01, 5) * z @ np.linalg.solve(matrix, z)
        _core.ldl_update(n, h, z.copy(), divisor)
        matrix = matrix + np.outer(z, z) / divisor
        assert unpack(h, n)[0] == pytest.approx(matrix, abs=1e-10 * abs(matrix).max())
        z = random.normal(size=n)


def test_a_subtraction_that_is_too_large_leaves_the_pivots_positive():
    h = pack(np.eye(3))
    _core.ldl_update(3, h, np.ones(3), -2.0)
    assert (unpack(h, 3)[1] > 0).all()


@pytest.mark.parametrize("seed", range(20))
def test_least_pth_gradient_agrees_with_differences(seed):
    random = np.random.default_rng(seed)
    jacobian, x = random.normal(size=(6, 3)), random.normal(size=3)
    shift, p = random.choice([0, -12]), random.choice([1.5, 2, 10, 100])

    def value(x):
        return least_pth(jacobian @ x + shift, p)[0]

    differences = [(value(x + step) - value(x - step)) / 2e-6 for step in 1e-6 * np.eye(3)]
    assert least_pth(jacobian @ x + shift, p, jacobian)[1] == pytest.approx(differences, abs=1e-6)


@pytest.mark.parametrize(
    ("errors", "p", "expected"),
    [
        ([3, 4, -7], 2, 5),
        ([-1, -1], 1, -0.5),
        ([1e300, 1e300], 1e5, 1e300 * 2**1e-5),
        ([-2, -3], 1e300, -2),
        ([1e-300, 1e-310], 1e9, 1e-300),
    ],
)
def test_least_pth_closed_forms(errors, p, expected):
    assert least_pth(errors, p)[0] == pytest.approx(expected, rel=1e-14, abs=0)


def test_least_pth_where_the_largest_error_is_zero():
    u, weights = least_pth([0, -1], 4)
    assert [u, *weights] == pytest.approx([0, 1, 0], abs=1e-9)


@pytest.mark.parametrize(("errors", "p"), [([], 2), ([np.nan], 2), ([1], 1), ([-1], 0.5)])
def test_least_pth_refuses(errors, p):
    with pytest.raises(ValueError, match="must be finite"):
        least_pth(errors, p)


@pytest.mark.parametrize("options", [{}, {"dfn": 5.0}, {"dfn": -0.5}, {"est": -10}])
def test_fletcher_finds_rosenbrocks_minimum(options):
    result = fletcher(rosenbrock, [-1.2, 1], 1e-8, **options)
    assert result.iexit in (1, 2)
    assert result.x == pytest.approx([1, 1], abs=1e-7)


@pytest.mark.parametrize(
    ("options", "decrease"),
    [({"dfn": 0.5}, 0.5), ({"dfn": -0.1}, 0.9), ({"est": 7}, 2), ({"est": 10}, 1)],
)
def test_the_first_step_follows_from_the_expected_decrease(options, decrease):
    seen = []
    fletcher(lambda x: (seen.append(x[0]) or x @ x, 2 * x), [3], maxfn=2, **options)
    assert seen == pytest.approx([3, 3 - 2 * decrease / 6])


def test_a_given_hessian_solves_a_quadratic_in_one_step():
    matrix = positive_definite(np.random.default_rng(0), 5)
    for options in ({"mode": 2, "h": matrix}, {"mode": 3, "h": pack(matrix)}):
        result = fletcher(
            lambda x: (x @ matrix @ x / 2, matrix @ x), np.ones(5), maxfn=2, **options
        )
        assert result.x == pytest.approx(np.zeros(5), abs=1e-12)
        assert unpack(result.h, 5)[0] == pytest.approx(matrix)


def test_fletcher_exits():
    assert fletcher(rosenbrock, [0, 0], mode=2, h=[1, 2, 1]).iexit == 0
    assert fletcher(rosenbrock, [1, 1]).iexit == 2
    limited = fletcher(rosenbrock, [-1.2, 1], maxfn=7)
    assert (limited.iexit, limited.evaluations) == (3, 7)
    assert fletcher(lambda x: (np.nan, x), [1]).iexit == 8
    with pytest.raises(ValueError, match="mode"):
        fletcher(rosenbrock, [0, 0], mode=4)


def test_fletcher_prints_without_vectors_if_iprint_is_negative(capsys):
    fletcher(rosenbrock, [-1.2, 1], iprint=10)
    assert "\n G " in capsys.readouterr().out
    fletcher(rosenbrock, [-1.2, 1], iprint=-10)
    printed = capsys.readouterr().out
    assert "iteration 10 " in printed
    assert "\n G " not in printed
