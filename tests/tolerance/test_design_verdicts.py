"""Only rounding is forgiven, and a design or a bound is never claimed against the evidence."""

import math

import numpy as np
import pytest

from disopt_legacy import Part, analyze_design, e_series, worst_case_design
from disopt_legacy._tolerance.problem.response import OutOfTimeError


def first(v):
    return v[..., 0]


@pytest.mark.parametrize(
    ("part", "lower", "upper", "margin", "passing"),
    [
        (Part(3.3, tolerance=5), 3.2, 1e9, -0.065, 0.265 / 0.33),
        (Part(1e-10, tolerance=20), 95e-12, 1, -15e-12, 0.625),
        (Part(1e3, tolerance=5), -1e99, 1, -1049, 0),
        (Part(1e3, tolerance=0), -1e99, 1, -999, 0),
        (Part(0.1, tolerance=0.2, absolute=True), 0, 1e30, -0.1, 0.75),
        (Part(-0.1, tolerance=0), 0, 1e30, -0.1, 0),
        (Part(1e7, tolerance=1e-7), 1e7, None, -0.01, 0.5),
        (Part(1, tolerance=20), 0.5, 1e300, 0.3, 1),
    ],
)
def test_a_large_limit_hides_no_miss(part, lower, upper, margin, passing):
    a = analyze_design(first, {"x": part}, lower, upper, samples=20_000, vectorized=True)
    assert a.meets_limits == (margin > 0)
    assert min(*a.lower_margin, *a.upper_margin) == pytest.approx(margin, rel=1e-6, abs=0)
    assert a.yield_ == pytest.approx(passing, abs=0.015)


@pytest.mark.parametrize("upper", [1e9, 1e30])
def test_a_far_limit_does_not_change_a_design(upper):
    r = worst_case_design(first, {"V": Part(3.3, [3.3], tolerance={1: 1, 5: 0.1})}, 3.2, upper)
    assert (r.success, r.tolerances) == (True, {"V": 1})
    r = worst_case_design(first, {"V": Part(1, bounds=(0.5, 2))}, 0.9, upper)
    assert r.success
    assert r.tolerances["V"] == pytest.approx(55, rel=1e-4)


def test_a_limit_of_zero_is_not_judged_on_a_poor_start():
    def spare_current(v):
        return 1e-6 - 1e-14 * math.exp(v[0] / 0.026)

    parts = {"V": Part(1.2, 0.01, (0.3, 1.5), {1: 1, 5: 0.1})}
    r = worst_case_design(spare_current, parts, lower=0)
    assert (r.success, r.cost) == (True, 0.1)
    assert spare_current([1.05 * r.values["V"]]) >= 0


@pytest.mark.parametrize("tolerance", [0, 1])
def test_a_poor_start_does_not_make_a_limit_of_zero_attainable(tolerance):
    parts = {"R": Part(1e-9, [1e-9, 0.6, 0.7], tolerance=tolerance)}
    r = worst_case_design(lambda v: 1 / v[0] - 1, parts, upper=0)
    assert (r.status, r.meets_limits) == (4, False)


def test_rounding_is_forgiven_where_nothing_varies():
    parts = {"a": Part(0.1, [0.1], tolerance=0), "b": Part(0.5, [0.2, 0.5], tolerance=0)}
    assert 0.1 + 0.2 > 0.3
    r = worst_case_design(lambda v: [v.sum(), v.sum() - 0.3], parts, upper=[0.3, 0])
    assert (r.success, r.values["b"], *r.upper_margin) == (True, 0.2, 0, 0)


@pytest.mark.parametrize("fault", [math.nan, 9.0])
@pytest.mark.parametrize("seed", range(6))
def test_no_design_holds_a_point_that_was_seen_to_fail(fault, seed):
    """One point in 300 fails, as if the simulator had not converged there."""
    failed = []

    def divider(v):
        if seen and np.random.default_rng([seed, *v.view(np.uint64)]).random() < 1 / 300:
            failed.append(v)
            return fault
        seen.append(v)
        return v[1] / (v[0] + v[1])

    seen = []
    stock = {"values": e_series(24, 8e3, 16e3), "tolerance": {1: 4, 5: 2, 10: 1.5, 20: 1}}
    parts = {"top": Part(1e4, **stock), "foot": Part(1e4, **stock)}
    r = worst_case_design(divider, parts, 0.44, 0.56)
    values, tolerances = (np.array(list(by.values())) for by in (r.values, r.tolerances))
    assert r.meets_limits
    assert all((abs(v / values - 1) > tolerances / 100).any() for v in failed)


def test_stock_that_fails_at_one_continuous_value_is_not_counted_as_searched():
    def response(v):
        """With the cheap tolerance it works too, but only if the trimmer is near 3."""
        return math.nan if abs(v[0] - 1) > 0.02 and abs(v[1] - 3) > 0.2 else v[0] + v[1] / 100

    parts = {"R": Part(1, [1], tolerance={1: 2, 5: 1}), "trim": Part(1, None, (0.5, 4), 0)}
    r = worst_case_design(response, parts, 0.9, 1.1)
    assert r.meets_limits
    assert r.bound <= 1 or r.bound_basis == "local"


def test_a_failure_counts_although_time_ends_its_batch():
    incumbents = []

    def response(points):
        inside = [
            point
            for r in incumbents[-1:]
            for point in points[1:]
            if abs(point[0] / r.values["x"] - 1) < r.tolerances["x"] / 100
        ]
        if inside:
            raise OutOfTimeError(finished=(np.array(inside), np.full((len(inside), 1), np.nan)))
        return points[:, 0]

    parts = {"x": Part(1, bounds=(0.5, 2))}
    r = worst_case_design(response, parts, 0.9, 1.1, vectorized=True, callback=incumbents.append)
    assert r.status == 6
    assert not r.meets_limits or r.cost > incumbents[-1].cost


@pytest.mark.parametrize("start", [0, 1e-9, 0.1 + 0.2 - 0.3])
def test_a_tiny_start_does_not_bound_a_free_tolerance(start):
    r = worst_case_design(first, {"offset": Part(start, bounds=(-1, 1), absolute=True)}, -1, 1)
    assert r.tolerances["offset"] == pytest.approx(1, rel=1e-6)
    r = worst_case_design(first, {"offset": Part(start, [start], absolute=True)}, -1, 1)
    assert r.bound_basis != "prices" or r.bound <= 1


def test_a_design_that_a_later_point_refutes_is_given_up():
    """The response fails once, inside the tolerances of a design that has passed already."""
    incumbents, failed = [], []

    def response(v):
        if incumbents and not failed and abs(v[0] / incumbents[-1].values["x"] - 1) < 0.05:
            failed.append(v[0])
            return math.nan
        return v[0]

    def watch(r):
        incumbents.extend([r] * (r.cost == 1))

    parts = {"x": Part(1.1, values=0.1, bounds=(0.5, 2), tolerance={1: 2, 10: 1})}
    r = worst_case_design(response, parts, 0.6, 1.6, callback=watch)
    assert r.success
    assert abs(failed[0] / r.values["x"] - 1) > r.tolerances["x"] / 100
    assert "held an isolated point" in r.message


def test_scattered_wild_outputs_end_the_search():
    def response(v):
        is_wild = np.random.default_rng([2, *v.view(np.uint64)]).random() < 1 / 200
        return 9 if is_wild else v[1] / (v[0] + v[1])

    r = worst_case_design(response, dict.fromkeys("ab", Part(1e4, bounds=(8e3, 16e3))), 0.44, 0.56)
    assert r.nfev < 10_000
    assert not r.success or r.cost == pytest.approx(1 / 6, rel=0.05)


def test_noise_refutes_no_design():
    def response(v):
        return v[1] / v.sum() + 1e-3 * np.random.default_rng([0, *v.view(np.uint64)]).normal()

    parts = dict.fromkeys("ab", Part(1e4, e_series(24, 8e3, 16e3)))
    r = worst_case_design(response, parts, 0.44, 0.56)
    assert r.success
    assert "isolated" not in r.message
