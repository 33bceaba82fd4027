"""Only rounding is forgiven, whatever the other limit, the start and the size of the output."""

import math

import pytest

from disopt_legacy import Part, analyze_design, worst_case_design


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
