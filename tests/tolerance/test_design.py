"""What `worst_case_design` finds."""

import itertools

import numpy as np
import pytest
from problems.small_designs import SmallDesign, divider

from disopt_legacy import Part, worst_case_design
from disopt_legacy.examples import insertion_loss


def the_papers_divider(tolerance=None, response=divider, unit=1, **options):
    parts = {name: Part(unit, tolerance=tolerance) for name in ("top", "bottom")}
    return worst_case_design(response, parts, [0.46, 1.85 * unit], [0.53, 2.15 * unit], **options)


def loss(v):
    return insertion_loss(*v, np.array([0.5, 0.55, 0.6, 1, 2.5]))


def the_papers_filter(tolerance=None, **options):
    parts = {name: Part(1, tolerance=tolerance) for name in ("C", "L1", "L2")}
    return worst_case_design(loss, parts, [None] * 4 + [25], [1.5] * 4 + [np.inf], **options)


def listed(by_name):
    return list(by_name.values())


@pytest.mark.parametrize("unit", [1, 1e-9, 1e6])
def test_table_6(unit):
    r = the_papers_divider(unit=unit)
    assert (r.success, r.check) == (True, "all vertices")
    assert listed(r.tolerances) == pytest.approx([7.0007, 7.0007], abs=1e-4)
    # Only the ratio of the values is unique.
    assert r.values["top"] / r.values["bottom"] == pytest.approx(1.0137 / 0.9935, abs=1e-4)
    r = the_papers_divider([1, 3, 5, 10, 15], unit=unit)
    assert (r.success, r.cost, listed(r.tolerances)) == (True, 0.4, [5, 5])


def test_tables_3_and_7():
    r = the_papers_filter()
    assert r.success
    printed = [7.6061, 9.8978, 9.8978, 0.9056, 1.9992, 1.9992, 0.3335]
    assert [*listed(r.tolerances), *listed(r.values), r.cost] == pytest.approx(printed, abs=1e-4)
    assert r.highest[:4].max() <= 1.5
    assert r.lowest[4] >= 25
    r = the_papers_filter([1, 2, 5, 10, 15])
    assert (r.success, r.cost, sorted(listed(r.tolerances))) == (True, 0.4, [5, 10, 10])


@pytest.mark.parametrize("algorithm", [3, 4])
def test_a_1974_algorithm(algorithm):
    r = the_papers_filter(algorithm=algorithm)
    assert r.success
    assert r.cost == pytest.approx(0.33354, abs=1e-5)


@pytest.mark.parametrize("seed", range(24))
def test_small_designs_agree_with_enumeration(seed):
    p = SmallDesign(seed)
    cost, margin = p.best()
    r = worst_case_design(p.response, p.parts, p.lower, p.upper, vectorized=True)
    assert r.success
    assert r.cost == pytest.approx(cost, abs=1e-12)
    assert r.bound <= cost + 1e-12
    # Centring stops 2% short of the widest, and may give up 1% more to be near the start.
    assert 0.97 * margin - 1e-4 <= p.margin(r.lowest, r.highest) <= margin + 1e-9
    extremes = p.extremes(listed(r.values), np.array(listed(r.tolerances)))
    assert np.array([r.lowest, r.highest]) == pytest.approx(np.array(extremes), rel=1e-12, abs=0)
    assert all(value in stock for value, stock in zip(listed(r.values), p.stock, strict=True))


@pytest.mark.parametrize(("seed", "digits"), [(0, 6), (1, 4), (2, 5), (7, 4)])
def test_a_response_with_few_digits(seed, digits):
    p = SmallDesign(seed)

    def printed(v):
        return [float(f"{output:.{digits}g}") for output in p.response(v)]

    r = worst_case_design(printed, p.parts, p.lower, p.upper, starts=1)
    assert r.success
    assert r.cost == pytest.approx(p.best()[0], abs=1e-12)


def test_free_tolerances_with_few_digits():
    r = the_papers_divider(response=lambda v: np.float32(divider(v)))
    assert r.success
    assert r.cost == pytest.approx(2 / 7.0007, rel=1e-3)


def test_prices_that_are_not_convex():
    """The hull of the prices would have both parts half way, at 3%."""
    prices = {1: 1.0, 3: 0.9, 5: 0.1}
    parts = {name: Part(100, values=[100], tolerance=prices) for name in "ab"}
    r = worst_case_design(np.sum, parts, 194, 206)
    assert (r.success, r.cost, sorted(listed(r.tolerances))) == (True, 1.1, [1, 5])


def test_fixed_tolerances_give_design_centring():
    parts = {"a": Part(1, tolerance=10), "b": Part(0, tolerance=0.5, absolute=True)}
    r = worst_case_design(lambda v: v, parts, [4, -10], [6, -2])
    assert (r.success, r.cost) == (True, 0)
    assert listed(r.values) == pytest.approx([5, -6], abs=1e-5)


def test_a_part_that_the_cost_leaves_open_is_centred():
    parts = {"a": Part(1), "b": Part(1, values=0.25, tolerance=1)}
    r = worst_case_design(lambda v: v, parts, [4, 1], [6, 3.6])
    assert [r.values["a"], r.tolerances["a"], r.values["b"]] == pytest.approx([5, 20, 2.25])


@pytest.mark.parametrize("q", [10, 100, 1000])
def test_a_resonance_inside_the_box(q):
    """The gain is highest, at q times the drive, where LC = 1. No vertex is there."""

    def gain(v):
        return v[2] / abs(1 - v[0] * v[1] + 1j / q)

    parts = {"L": Part(1.03, [1.03], tolerance=10), "C": Part(1, [1], tolerance=5)}
    r = worst_case_design(gain, parts | {"drive": Part(1, [1], tolerance=0)}, upper=0.9 * q)
    assert (r.success, r.status) == (False, 4)
    assert r.highest == pytest.approx([q], rel=1e-6)
    r = worst_case_design(gain, parts | {"drive": Part(0.5, [0.5])}, upper=0.9 * q)
    assert r.success
    assert r.tolerances["drive"] == pytest.approx(80, rel=1e-5)


def test_thirty_parts_need_few_of_their_vertices():
    weights = np.random.default_rng(0).uniform(0.5, 2, 30) * np.tile([1, -1], 15)
    parts = {k: Part(1, values=[1]) for k in range(30)}
    r = worst_case_design(lambda v: weights @ v, parts, weights.sum() - 1, weights.sum() + 1)
    assert (r.success, r.check) == (True, "guided")
    assert "not all tried" in r.message
    assert r.cost == pytest.approx(np.sqrt(abs(weights)).sum() ** 2 / 100, rel=1e-6)
    assert r.nfev < 20_000


def test_the_guided_check_climbs_where_the_slopes_vanish():
    mixing = np.triu(np.random.default_rng(1).uniform(0, 1, (6, 6)), 1)
    parts = {k: Part(0, [0], tolerance=1, absolute=True) for k in range(6)}
    r = worst_case_design(lambda v: v @ mixing @ v, parts, upper=99, all_vertices=0)
    values = [v @ mixing @ v for v in np.array(list(itertools.product((-1, 1), repeat=6)))]
    assert [*r.lowest, *r.highest] == pytest.approx([min(values), max(values)])


def test_the_nearest_design_names_what_it_misses():
    parts = {"a": Part(1, tolerance=[10, 20]), "b": Part(1, tolerance=1)}
    r = worst_case_design(lambda v: v[::-1], parts, [0, 9.5], [9, 10.5])
    assert (r.success, r.status, r.meets_limits, r.tolerances["a"]) == (False, 4, False, 10)
    assert r.values["a"] == pytest.approx(10, abs=1e-5)
    assert "output 1 is 0.5 below 9.5" in r.message
    assert "output 1 is 0.5 above 10.5" in r.message
    assert "output 0" not in r.message


def test_a_part_keeps_its_sign_unless_it_has_bounds():
    r = worst_case_design(lambda v: v, {"a": Part(1, tolerance=1)}, -3, -1)
    assert "'a' needs bounds" in r.message
    r = worst_case_design(lambda v: v, {"a": Part(1, None, (None, None), 1)}, -3, -1)
    assert r.values["a"] == pytest.approx(-2, abs=1e-5)


def test_a_design_exactly_on_its_limits_passes():
    r = worst_case_design(lambda v: v, {"a": Part(1.1, [1.1], tolerance=[5, 10, 20])}, 0.99, 1.21)
    assert (r.success, r.tolerances["a"]) == (True, 10)


def test_at_a_limit_the_design_has_passed_the_check():
    r = the_papers_filter([1, 2, 5, 10, 15], max_nodes=1)
    assert (r.success, r.status, r.meets_limits, r.nodes) == (False, 6, True, 1)
    assert 0.4 <= r.cost <= 0.6
    for vertex in itertools.product((-0.01, 0.01), repeat=3):
        outputs = loss(listed(r.values) * (1 + np.multiply(vertex, listed(r.tolerances))))
        assert outputs[:4].max() <= 1.5 < 25 <= outputs[4]
    r = the_papers_filter(time_limit=1e-9)
    assert (r.status, r.meets_limits, r.check) == (6, False, "unfinished")
    assert "not checked" in str(r)


@pytest.mark.parametrize("limit", [1, 3, 10, 30, 100])
def test_the_node_limit_covers_all_searches(limit):
    p = SmallDesign(1)
    r = worst_case_design(p.response, p.parts, p.lower, p.upper, max_nodes=limit)
    assert r.nodes <= limit
    assert r.success or limit < 100
    assert not r.success or r.cost == pytest.approx(p.best()[0])
    assert r.meets_limits == (p.margin(r.lowest, r.highest) >= 0)


def divider_slopes(v):
    return [[-v[1] / v.sum() ** 2, v[0] / v.sum() ** 2], [1, 1]]


def test_every_way_of_evaluating_gives_the_same_design():
    seen = []
    plain = the_papers_divider(response=lambda v: seen.append(v) or divider(v))
    assert plain.nfev == len(seen)
    for options in ({"vectorized": True}, {"workers": 2}, {"workers": map, "vectorized": True}):
        r = the_papers_divider(**options)
        assert (r.values, r.cost, r.nfev) == (plain.values, plain.cost, plain.nfev)
    r = the_papers_divider(jac=divider_slopes)
    assert r.cost == pytest.approx(plain.cost)
    assert r.nfev < plain.nfev
    r = the_papers_divider(response=lambda v, f: (f(v), divider_slopes(v)), jac=True, args=divider)
    assert r.cost == pytest.approx(plain.cost)
