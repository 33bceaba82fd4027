"""Each mechanism of the design search earns its place. docs/design-method.md has the table."""

import math

import numpy as np
import pytest
from problems import circuits, enumeration
from problems.design_runs import run
from problems.ladder import Ladder

from disopt_legacy import Condition, Part, e_series, worst_case_design
from disopt_legacy._tolerance.design.least_cost import CostMinimization
from disopt_legacy._tolerance.design.local.subproblem import Subproblem
from disopt_legacy._tolerance.design.local.working_set import Tangents
from disopt_legacy._tolerance.design.surrogate.tree import Tree
from disopt_legacy._tolerance.problem.response import OutOfTimeError

DESIGN = "disopt_legacy._tolerance.design"


def transistor_stage():
    return run(circuits.draw(circuits.transistor_stage, 3)).result


def free_ladder(n=7, tolerance=None, **options):
    ladder = Ladder(n)
    parts = {k: Part(value, tolerance=tolerance) for k, value in enumerate(ladder.start)}
    limits = (ladder.lower, ladder.upper)
    return worst_case_design(ladder.loss, parts, *limits, vectorized=True, **options)


@pytest.mark.parametrize(
    ("circuit", "seed"),
    [
        pytest.param(circuits.pi_network, 202, id="the output transform"),
        pytest.param(circuits.pi_network, 102, id="the floor on curvature"),
        pytest.param(circuits.pi_network, 619, id="further starts while there is no design"),
        pytest.param(circuits.high_pass, 212, id="the curvature subspace"),
    ],
)
def test_a_least_cost_that_needs(circuit, seed):
    problem = circuits.draw(circuit, seed)
    assert run(problem).cost == pytest.approx(enumeration.best(problem)[0])


@pytest.mark.parametrize(
    ("constant", "off", "solve"),
    [
        ("local.exchange._ROUGH_STEP", 0, free_ladder),
        ("local.working_set._FARTHEST_REUSE", -1, free_ladder),
        ("surrogate.model._DEEPEST_MARGIN", math.inf, transistor_stage),
    ],
)
def test_a_tenth_of_the_responses_is_saved_by(constant, off, solve, monkeypatch):
    usual = solve()
    monkeypatch.setattr(f"{DESIGN}.{constant}", off)
    without = solve()
    assert usual.cost == pytest.approx(without.cost)
    assert usual.nfev < 0.9 * without.nfev


def watched(monkeypatch, owner, method):
    """The last argument of each call."""
    seen, original = [], getattr(owner, method)
    monkeypatch.setattr(owner, method, lambda *a: seen.append(a[-1]) or original(*a))
    return seen


# These three pay only on a ladder of 30 parts, which takes a minute: see benchmarks/ladders.py.


def test_an_exact_solve_tightens_its_accuracy_in_two_steps(monkeypatch):
    least_steps = watched(monkeypatch, Subproblem, "solve")
    assert free_ladder(centre=False).success
    assert least_steps == sorted(least_steps, reverse=True)
    assert len(set(least_steps)) == 3


def test_continuous_values_are_solved_for_and_a_failure_asks_for_more_margin(monkeypatch):
    weights = watched(monkeypatch, Tree, "propose")
    assert free_ladder(9, [0.5, 1, 2, 5, 10]).cost == pytest.approx(2.4)
    assert weights[0] == 0 < max(weights)


def test_a_long_solve_pauses_for_better_designs(monkeypatch):
    usual, paused = [], []
    free_ladder(callback=usual.append)
    monkeypatch.setattr(f"{DESIGN}.least_cost._FIRST_PAUSE", 0)
    r = free_ladder(callback=paused.append)
    assert any(one.nfev < 0.8 * r.nfev and one.cost < 0.5 * usual[0].cost for one in paused)


def test_old_slopes_agree_with_the_new_value():
    class Square:
        step, calls = 1e-8, 0

        def scales(self, points):
            return np.ones_like(points)

        def at(self, points, *_):
            self.calls += 1
            return 2 * points[:, None]

    slopes, room = Square(), np.array([[10.0]])
    tangents = Tangents(slopes, np.arange(1), 1, 1)
    found = [tangents.at(np.array([[x]]), np.array([[x * x]]), room).item() for x in (1, 1.1)]
    assert (found, slopes.calls) == (pytest.approx([2, 2.1]), 1)


@pytest.mark.parametrize(("low", "high"), [(2.9, 3.3), (1.3, 1.6), (4.1, 5.1)])
def test_the_ladder_of_a_free_tolerance_is_fine_enough(low, high):
    stock = e_series(24, 1e3, 1e5)
    ratios = np.divide.outer(stock, stock)
    room = np.minimum(ratios / low, high / ratios).max()
    r = worst_case_design(lambda v: v[1] / v[0], dict.fromkeys("ab", Part(1e4, stock)), low, high)
    assert r.cost == pytest.approx(2 / (100 * (room - 1) / (room + 1)), rel=1e-3)


def test_a_design_that_gives_no_cut_is_not_proposed_again():
    parts = {"a": Part(1, [1], tolerance={1: 3, 5: 2, 10: 1})}
    r = worst_case_design(lambda v: v[0] if v[0] < 1.08 else np.nan, parts, 0.5, 2)
    assert (r.cost, r.bound_basis) == (2, "model")


def test_a_long_local_solve_comes_after_a_design_that_passes():
    seen = []
    r = free_ladder(callback=seen.append)
    assert seen[0].nfev < r.nfev / 3
    assert seen[0].cost < 10 * r.cost


def test_the_first_node_limit_still_gives_a_checked_design():
    stock = Part(1e4, e_series(24, 1e3, 1e5), tolerance={0.1: 0.2, 1: 0.01, 5: 0.004})
    r = worst_case_design(lambda v: v[1] / v[0], dict.fromkeys("ab", stock), 7.1, 7.5, max_nodes=1)
    assert (r.status, r.check) == (6, "all vertices")


def test_a_further_start_finds_the_other_valley():
    """Near the start, the output has a peak that is below the limit."""

    def response(v):
        return np.exp(-((v[0] - 2) ** 2)) + 3 * np.exp(-(((v[0] - 60) / 15) ** 2))

    parts = {"x": Part(2, bounds=(1, 100))}
    assert worst_case_design(response, parts, lower=2, starts=1).status == 4
    r = worst_case_design(response, parts, lower=2)
    assert r.success
    assert r.tolerances["x"] == pytest.approx(100 * 15 * math.sqrt(math.log(1.5)) / 60, rel=1e-4)


def test_the_nearest_miss_is_found_from_a_start_where_the_response_is_flat():
    parts = {"R": Part(1e5, tolerance=1), "V": Condition(2.2, 3.7)}
    r = worst_case_design(lambda v: v[1] / v[0], parts, 0.014, 0.02)
    assert r.status == 4
    assert r.values["R"] == pytest.approx((2.2 / 1.01 + 3.7 / 0.99) / (0.014 + 0.02), rel=1e-4)


def test_a_value_with_no_bounds_stays_finite():
    """Nothing holds the scale of a ratio, so the solver probes far along it."""
    seen = []

    def response(v):
        seen.append(v)
        return np.float32([v[1] / v.sum(), v.sum()])

    r = worst_case_design(response, dict.fromkeys("ab", Part(1)), [0.46, 1.85], [0.53, 2.15])
    assert r.success
    assert np.max(seen) < 1e18


def two_humps(v):
    """It has a peak of 5 at 1, and passes that again only beyond 4."""
    return v[0] ** 3 - 6 * v[0] ** 2 + 9 * v[0] + 1


@pytest.mark.parametrize(("tolerance", "band"), [(0, 0), (None, 1e-5)])
def test_narrow_limits_in_another_valley_are_met(tolerance, band):
    parts = {"a": Part(0.8, bounds=(0.1, 6), tolerance=tolerance)}
    r = worst_case_design(two_humps, parts, 12 - band, 12 + band)
    assert r.success
    assert r.values["a"] == pytest.approx(np.roots([1, -6, 9, -11])[0].real, rel=1e-6)


def test_the_nearest_miss_may_lie_in_another_valley():
    r = worst_case_design(two_humps, {"a": Part(0.8, bounds=(0.1, 6), tolerance=5)}, 9.9, 10.1)
    assert r.status == 4
    assert r.lowest[0] + r.highest[0] == pytest.approx(20, rel=1e-4)


@pytest.mark.parametrize("price", [1, 3])
def test_the_nearest_miss_may_be_sold_only_at_a_wider_tolerance(price):
    parts = {"a": Part(1, {1: [1, 2, 3], 5: [1.5, 2.5]}, tolerance={1: 2, 5: price})}
    r = worst_case_design(lambda v: v[0], parts, 2.4, 2.6)
    assert (r.status, r.values["a"]) == (4, 2.5)


def test_a_start_whose_fixed_tolerance_holds_a_failure_is_left():
    parts = {"a": Part(1.02, bounds=(0.5, 10), tolerance=5)}
    r = worst_case_design(lambda v: math.sqrt(v[0] - 1) if v[0] > 1 else math.nan, parts, 0.1, 3)
    assert r.success
    assert 0.95 * r.values["a"] >= 1.01


def test_a_start_that_passes_is_kept_and_reported_once():
    seen, parts = [], {"a": Part(1, tolerance=0.1)}
    r = worst_case_design(lambda v: v[0], parts, 0.998, 3.1, centre=False, callback=seen.append)
    assert (r.success, r.values["a"], len(seen)) == (True, 1, 1)


def test_noise_is_measured_where_the_output_has_its_final_size():
    parts = {"a": Part(1e-3), "b": Part(1)}
    r = worst_case_design(lambda v: float(f"{v[0] * v[1]:.4g}"), parts, 90, 110)
    assert r.success
    assert 1e-3 < r.values["a"] < 1e3


def test_rounding_that_hides_at_the_start_is_found():
    parts = {"a": Part(1e-3, bounds=(1e-4, 20), tolerance=0.1)}
    r = worst_case_design(
        lambda v: float(f"{math.sqrt(9 - v[0]) if v[0] < 9 else math.nan:.4g}"), parts, 0.2, 0.5
    )
    assert r.success


def test_a_free_tolerance_is_not_solved_for_without_a_design():
    r = worst_case_design(two_humps, {"a": Part(0.8, bounds=(0.1, 6))}, 12, 12, time_limit=20)
    assert r.status == 4
    assert r.nfev < 5000


def test_more_time_never_loses_the_nearest_miss():
    def stopped_after(most):
        left = iter(range(most))

        def response(v):
            if next(left, None) is None:
                raise OutOfTimeError
            return two_humps(v)

        return worst_case_design(
            response, {"a": Part(4.2, bounds=(0.1, 6), tolerance=5)}, 9.9, 10.1
        )

    for r in map(stopped_after, (400, 500, 600, 800)):
        assert (r.status, r.lowest[0] + r.highest[0]) == (6, pytest.approx(20, rel=1e-4))


def test_a_solve_that_fails_is_tried_from_other_starts(monkeypatch):
    """The limits are so narrow that a rough solve leaves every other start just outside them."""
    tried = []
    monkeypatch.setattr(
        CostMinimization, "_solve_exactly", lambda _, start: tried.append(start) or 2
    )
    r = worst_case_design(np.prod, dict.fromkeys("ab", Part(1)), 100 - 2e-4, 100 + 2e-4)
    assert (r.status, len(tried)) == (2, 3)


def test_a_further_start_at_which_the_response_fails_loses_nothing():
    def response(v):
        return math.sqrt(v[0] - 0.7) + v[1] if v[0] > 0.7 else math.nan

    one, five = (
        worst_case_design(response, dict.fromkeys("ab", Part(1)), 1.5, 1.6, starts=n)
        for n in (1, 5)
    )
    assert five.success
    assert five.cost <= one.cost
