"""Functions that are rounded or noisy, as simulators' are."""

import re

import numpy as np
import pytest
from problems.few_digits import bowl, jittery, printed
from scipy.optimize import rosen

from disopt_legacy import minimize
from disopt_legacy.examples import ROSEN_SUZUKI

# Each with the size of its last digit, relative to the value.
CUTS = pytest.mark.parametrize(
    ("cut", "grain"),
    [(np.float32, 1.2e-7), (printed(7), 1e-6), (printed(5), 1e-4), (jittery, 2e-7)],
    ids=["float32", "seven", "five", "jitter"],
)


@CUTS
@pytest.mark.parametrize("function", [bowl, rosen])
@pytest.mark.parametrize("unit", [1, 1e-9])
def test_an_objective_is_solved_as_far_as_its_digits_go(cut, grain, function, unit):
    result = minimize(lambda x: cut(100 + function(x / unit)), [-1.2 * unit, 0])
    assert result.success
    assert function(result.x / unit) < 3 * 100 * grain
    claimed = float(re.search(r"digits, so F is the least to about (\S+)\.", result.message)[1])
    assert function(result.x / unit) < 3 * claimed < 1000 * 100 * grain


@CUTS
def test_constraints_with_few_digits(cut, grain):
    limits = {"type": "ineq", "fun": lambda x: cut(ROSEN_SUZUKI.const(x)[0] + 20) - 20}
    result = minimize(lambda x: ROSEN_SUZUKI.funct(x)[0], [0] * 4, constraints=limits)
    assert result.success
    assert limits["fun"](result.x).min() >= -1e-6
    assert result.fun == pytest.approx(-44, abs=300 * grain)


@CUTS
def test_an_infeasible_start_and_a_rounded_constraint(cut, grain):
    limit = {"type": "ineq", "fun": lambda x: cut(x[0] * x[1]) - 4}
    result = minimize(np.sum, [1, 0.5], bounds=[(0, None)], constraints=limit)
    assert result.success
    assert result.fun == pytest.approx(4, abs=30 * grain)


@CUTS
def test_rounding_in_one_term_only(cut, grain):
    result = minimize(lambda x: (x[0] - 1) ** 2 + float(cut(50 + (x[1] - 2) ** 2)), [0, 0])
    assert result.success
    assert (result.x - [1, 2]) @ (result.x - [1, 2]) < 3 * 50 * grain


@CUTS
def test_the_search_is_not_misled(cut, grain):
    result = minimize(lambda x: cut(10 + bowl(x - 0.3)), [9, 9], integrality=[True, False])
    assert result.success
    assert bowl(result.x - 0.3) == pytest.approx(0.09, abs=30 * grain)


def test_a_given_gradient_with_rounded_values():
    def fun(x):
        return np.float32(300 + bowl(x)), np.float32([2 * (x[0] - 2), 6 * (x[1] + 1)])

    result = minimize(fun, [0, 0], jac=True)
    assert result.success
    assert result.x == pytest.approx([2, -1], abs=1e-3)


@pytest.mark.parametrize("algorithm", range(1, 6))
@CUTS
def test_the_1974_algorithms_claim_no_false_success(algorithm, cut, grain):
    result = minimize(lambda x: cut(100 + bowl(x)), [0, 0], algorithm=algorithm)
    assert result.success or (cut is not np.float32 and cut is not jittery)
    assert not result.success or bowl(result.x) < 3 * 100 * grain


def test_an_equality_finer_than_the_digits_is_not_called_infeasible():
    target = {"type": "eq", "fun": lambda x: printed(5)(x[0] + x[1]) - 3.00005}
    result = minimize(bowl, [0, 0], constraints=target)
    assert result.status == 2
    assert "feasibility_tolerance" in result.message


@pytest.mark.parametrize("constant", [1e6, 1e9, 1e12])
def test_a_large_constant_part(constant):
    result = minimize(lambda x: constant + bowl(x), [0, 0])
    assert result.success
    assert bowl(result.x) < 1e-15 * constant


def test_a_kink_is_not_taken_for_noise():
    result = minimize(lambda x: max(abs(x[0] - 1), 3 * abs(x[1] - 2), abs(x.sum() - 3)), [5, -1])
    assert result.success
    assert result.fun < 1e-5


def test_a_smooth_function_is_not_measured():
    result = minimize(lambda x: 5 + bowl(x), [1, 1])
    assert "digits" not in result.message
    # Each gradient takes two differences, the first and last two more, and each audit two.
    assert result.nfev <= 3 * (result.nit + 2) + 8


@CUTS
def test_a_valley_is_followed_to_its_end_from_any_start(cut, grain):
    for start in np.random.default_rng(0).uniform(-2, 2, (20, 2)):
        result = minimize(lambda x: cut(100 + rosen(x)), start)
        assert result.success
        assert rosen(result.x) < 10 * 100 * grain


@pytest.mark.parametrize("level", [300, 1835, 7e4])
def test_a_slope_that_rounding_hides_is_no_proof_of_infeasibility(level):
    slopes = np.linspace(0.01, 0.1, 6)
    limit = {"type": "eq", "fun": lambda x: printed(5)(slopes @ x - level)}
    result = minimize(lambda x: x @ x, np.ones(6), bounds=[(0, None)], constraints=limit)
    assert result.success
    assert result.fun == pytest.approx(level**2 / (slopes @ slopes), rel=1e-6)
