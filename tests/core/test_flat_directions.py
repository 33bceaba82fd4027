"""A direction along which nothing changes spoils no verdict, and is not followed far."""

import numpy as np
import pytest
from scipy.optimize import curve_fit

from disopt_legacy import minimize

GRADIENTS = pytest.mark.parametrize("gradients", [False, True])


def solve(f, gradient, n, gradients):
    def watched(x):
        assert abs(x).max() < 100
        return f(x)

    return minimize(watched, np.zeros(n), jac=gradient if gradients else None)


@GRADIENTS
@pytest.mark.parametrize("n", [6, 20, 30])
def test_a_fit_with_redundant_parameters(n, gradients):
    for seed in range(12):
        random = np.random.default_rng(seed)
        a = random.normal(size=(3 * n, n // 2)) @ random.normal(size=(n // 2, n))
        b = random.normal(size=3 * n)

        def squares(x, a=a, b=b):
            return np.sum((a @ x - b) ** 2)

        result = solve(squares, lambda x, a=a, b=b: 2 * (a @ x - b) @ a, n, gradients)
        assert result.success, seed
        assert result.fun == pytest.approx(squares(np.linalg.pinv(a, 1e-10) @ b)), seed


@GRADIENTS
@pytest.mark.parametrize("n", [3, 20, 30])
def test_shares_that_no_common_shift_alters(n, gradients):
    for seed in range(12):
        shares = np.random.default_rng(seed).dirichlet(np.full(n, 5))
        result = solve(
            lambda x, shares=shares: np.log(np.exp(x).sum()) - shares @ x,
            lambda x, shares=shares: np.exp(x) / np.exp(x).sum() - shares,
            n,
            gradients,
        )
        assert result.success, seed
        assert result.fun == pytest.approx(-shares @ np.log(shares)), seed


@GRADIENTS
@pytest.mark.parametrize("levels", [3, 10])
def test_a_mean_and_an_effect_for_every_level(levels, gradients):
    for seed in range(12):
        random = np.random.default_rng(seed)
        first = np.eye(levels)[np.arange(12 * levels) % levels]
        a = np.column_stack([np.ones(len(first)), first, random.permutation(first)])
        b = a @ random.normal(0, 3, a.shape[1]) + random.normal(size=len(a))

        def squares(x, a=a, b=b):
            return np.sum((a @ x - b) ** 2)

        result = solve(squares, lambda x, a=a, b=b: 2 * (a @ x - b) @ a, a.shape[1], gradients)
        assert result.success, seed
        assert result.fun == pytest.approx(squares(np.linalg.pinv(a, 1e-10) @ b)), seed


def test_a_curved_valley_beside_a_straight_one():
    t = np.linspace(0, 3, 25)
    for seed in range(30):
        y = 5 * np.exp(-t) + np.random.default_rng(seed).normal(0, 0.05, 25)
        plain = curve_fit(lambda t, a, k: a * np.exp(-k * t), t, y, [5, 1])[0]

        def squares(x, y=y):
            return np.sum((x[0] * np.exp(x[1] - (x[2] + x[3]) * t) - y) ** 2)

        result = minimize(squares, [1, 1, 1, 1])
        assert result.success, seed
        assert result.fun == pytest.approx(squares([plain[0], 0, plain[1], 0])), seed
