"""What `analyze_design` finds, against closed forms and the package worstcase."""

import itertools
import math
import pickle
from dataclasses import replace
from statistics import NormalDist

import numpy as np
import pytest
import worstcase
from scipy.stats import binom, binomtest

from disopt_legacy import Condition, Part, analyze_design, worst_case_design
from disopt_legacy._tolerance.analysis.sampling import confidence_interval
from disopt_legacy._tolerance.problem.response import OutOfTimeError

DIVIDER = {
    "top": Part(47e3, tolerance=5),
    "bottom": Part(91e3, tolerance=1),
    "supply": Condition(4.9, 5.1),
}
PAIR = {"a": Part(10, tolerance=10), "b": Part(20, tolerance=5)}


def divider(v):
    return v[..., 2] * v[..., 1] / (v[..., 0] + v[..., 1])


def total(v):
    return v.sum(axis=-1)


def test_a_divider():
    a = analyze_design(divider, DIVIDER, 3.15, 3.45)
    lowest, highest = 4.9 * 90090 / (90090 + 49350), 5.1 * 91910 / (91910 + 44650)
    assert [*a.nominal, *a.lowest, *a.highest] == pytest.approx([5 * 91 / 138, lowest, highest])
    assert [*a.lower_margin, *a.upper_margin] == pytest.approx([lowest - 3.15, 3.45 - highest])
    assert (a.meets_limits, a.check, a.tighten, a.yield_) == (True, "all vertices", None, 1)
    assert a.lowest_leans == {0: {"top": 1, "bottom": -1, "supply": -1}}
    assert a.highest_leans == {0: {"top": -1, "bottom": 1, "supply": 1}}
    assert a.lowest_at[0] == pytest.approx({"top": 49350, "bottom": 90090, "supply": 4.9})
    assert "All 8 vertices" in a.message


def test_the_shares_and_the_rss_of_a_stack():
    parts = {
        "housing": Part(50, tolerance=0.12, absolute=True),
        "shaft": Part(30, tolerance=(-0.08, 0), absolute=True),
        "spacer": Part(19, tolerance=0.02, absolute=True, drift=0.01),
        "paint": Part(1, tolerance=50),
    }
    a = analyze_design(lambda v: v[0] - v[1] - v[2], parts)
    assert [*a.lowest, *a.nominal, *a.highest] == pytest.approx([0.85, 1, 1.23])
    assert list(a.shares[0].values()) == pytest.approx([12 / 19, 4 / 19, 3 / 19, 0])
    assert a.rss == pytest.approx([0.13])
    assert "paint" not in a.lowest_leans[0]
    assert (a.meets_limits, a.yield_, a.yield_interval) == (True, None, None)


def test_a_negative_part_leans_by_its_value():
    a = analyze_design(total, {"rail": Part(-10, tolerance=(-20, 80))})
    assert [*a.lowest, *a.highest] == pytest.approx([-18, -8])
    assert (a.lowest_leans[0], a.highest_leans[0]) == ({"rail": -1}, {"rail": 1})


def test_parts_that_act_only_together_have_shares():
    parts = {name: Part(0, tolerance=1, absolute=True) for name in "xyz"}
    a = analyze_design(lambda v: v[0] * v[1], parts)
    assert [*a.lowest, *a.highest, *a.shares[0].values()] == pytest.approx([-1, 1, 0.5, 0.5, 0])


def test_a_small_offset_does_not_take_the_shares_of_parts_that_act_together():
    def difference_amplifier(v):
        return v[4] * (v[3] / (v[2] + v[3]) * (1 + v[1] / v[0]) - v[1] / v[0]) + 2 * v[5]

    parts = {k: Part(1e4, tolerance=1) for k in range(4)}
    parts |= {"common": Condition(-10, 10), "offset": Condition(-1e-4, 1e-4)}
    a = analyze_design(difference_amplifier, parts, samples=0)
    assert list(a.shares[0].values()) == pytest.approx([1 / 8] * 4 + [1 / 2, 0], abs=0.003)
    assert "the rss understates it" in a.message
    assert "understates" not in analyze_design(divider, DIVIDER, samples=0).message


CIRCUITS = {
    "amplifier": (
        lambda r1, r2, offset, signal: (signal + offset) * (1 + r2 / r1),
        [(1e3, -1, 1), (99e3, -0.5, 0.5), (1e-3, -90, 90), (0.02, -2, 2)],
    ),
    "timer": (
        lambda ra, rb, c: 1.44 / ((ra + 2 * rb) * c),
        [(4.7e3, -5, 5), (10e3, -1, 1), (1e-7, -20, 80)],
    ),
    "bridge": (
        lambda a, b, c, d, drive: drive * (b / (a + b) - d / (c + d)),
        [(350, -0.1, 0.1)] * 4 + [(10, -3, 3)],
    ),
    "sallen-key Q": (
        lambda r1, r2, c1, c2: (r1 * r2 * c1 / c2) ** 0.5 / (r1 + r2),
        [(6.8e3, -1, 1), (15e3, -1, 1), (22e-9, -5, 5), (10e-9, -10, 10)],
    ),
}


def both_ways(circuit, **options):
    function, listed = CIRCUITS[circuit]
    ranges = [
        worstcase.param.byrange(value, value * (1 + minus / 100), value * (1 + plus / 100))
        for value, minus, plus in listed
    ]
    parts = {k: Part(value, tolerance=tuple(sides)) for k, (value, *sides) in enumerate(listed)}
    ours = analyze_design(lambda v: function(*v.T), parts, vectorized=True, **options)
    return ours, worstcase.derive(function)(*ranges), ranges


@pytest.mark.parametrize("all_vertices", [12, 0])
@pytest.mark.parametrize("circuit", CIRCUITS)
def test_the_extremes_agree_with_worstcase(circuit, all_vertices):
    ours, expression, ranges = both_ways(circuit, all_vertices=all_vertices)
    theirs = expression.derive("ev")
    found = [*ours.lowest, *ours.nominal, *ours.highest]
    assert found == pytest.approx([theirs.lb, theirs.nom, theirs.ub], rel=1e-12)
    assert list(ours.highest_at[0].values()) == pytest.approx(
        [theirs.derivation.ub[each] for each in ranges], rel=1e-12
    )


@pytest.mark.parametrize("circuit", ["amplifier", "bridge"])
def test_the_rss_and_the_shares_agree_with_worstcase(circuit):
    ours, expression, ranges = both_ways(circuit)
    theirs = expression.derive("rss")
    assert ours.rss == pytest.approx([(theirs.ub - theirs.lb) / 2], rel=1e-4)
    swings = np.array([(alone := expression.ss(each)).ub - alone.lb for each in ranges])
    assert list(ours.shares[0].values()) == pytest.approx(swings / swings.sum())


def test_the_yield_agrees_with_the_samples_of_worstcase():
    function, _ = CIRCUITS["timer"]
    ours, _, ranges = both_ways("timer", lower=400, upper=650, samples=200_000)
    seen = []
    worstcase.derive(lambda *v: seen.append(function(*v)) or 0.0)(*ranges).derive(
        "mc", n=4000, seed=1
    )
    # 0.02 is three standard deviations of their estimate.
    assert ours.yield_ == pytest.approx(np.mean([400 <= f <= 650 for f in seen[1:]]), abs=0.02)


@pytest.mark.parametrize("digits", [17, 7, 6])
@pytest.mark.parametrize("q", [10, 300])
def test_an_extreme_inside_the_box(q, digits):
    def gain(v):
        return float(f"{1 / abs(1 - v[0] * v[1] + 1j / q):.{digits}g}")

    a = analyze_design(gain, {"L": Part(1.03, tolerance=10), "C": Part(1, tolerance=5)})
    assert a.highest == pytest.approx([q], rel=1e-6 if digits == 17 else 1e-3)
    assert math.prod(a.highest_at[0].values()) == pytest.approx(1, abs=0.1 / q)
    assert "inside" in str(a)


def test_a_peak_that_only_the_samples_find_fails_the_design():
    def spike(v):
        return v[..., 0] + 5 * np.exp(-(((v[..., 0] - 0.3137) / 2e-4) ** 2))

    parts = {"x": Condition(0, 1)}
    assert analyze_design(spike, parts, upper=2, samples=0).meets_limits
    a = analyze_design(spike, parts, upper=2, samples=20_000, vectorized=True)
    assert not a.meets_limits
    assert a.highest == pytest.approx([5.3137], rel=1e-4)


NORMAL = NormalDist().cdf


@pytest.mark.parametrize(
    ("parts", "limits", "distribution", "expected"),
    [
        (PAIR, (29, 31), "uniform", 0.75),
        (PAIR, (None, 28.5), "uniform", 1 / 32),
        (PAIR, (29.5, 31), "normal", NORMAL(3 / 2**0.5) - NORMAL(-1.5 / 2**0.5)),
        ({"a": Part(10, tolerance=10)}, (9, 11), "normal", 2 * NORMAL(3) - 1),
        ({"a": Part(10, tolerance=(-20, 80))}, (None, 10), "uniform", 0.2),
        ({"a": Part(10, tolerance=(-20, 80))}, (None, 13), "normal", 0.5),
        ({"a": Part(10, tolerance=4, drift=6)}, (9.5, None), "uniform", 0.75),
        ({"a": Part(10, tolerance=10), "b": Part(same_as="a")}, (19, 21), "uniform", 0.75),
        ({"t": Condition(-40, 85, nominal=25)}, (0, None), "normal", 85 / 125),
    ],
)
def test_yields_agree_with_closed_forms(parts, limits, distribution, expected):
    count = 200_000
    a = analyze_design(
        total, parts, *limits, samples=count, distribution=distribution, vectorized=True
    )
    assert a.yield_ == pytest.approx(expected, abs=4 * (expected * (1 - expected) / count) ** 0.5)
    assert (a.samples, a.distribution) == (count, distribution)
    assert distribution in a.message


def test_normal_samples_beyond_the_tolerance_are_not_extremes():
    a = analyze_design(total, {"a": PAIR["a"]}, 9, 11, distribution="normal", samples=5000)
    assert (a.meets_limits, *a.lowest, *a.highest) == (True, 9, 11)
    assert a.yield_ < 1


def test_the_yield_needs_every_output_at_once():
    a = analyze_design(lambda v: v, PAIR, upper=[10, 20.5], samples=100_000, vectorized=True)
    assert [*a.output_yields, a.yield_] == pytest.approx([0.5, 0.75, 0.375], abs=0.006)


def test_over_many_seeds_the_interval_holds_the_true_yield():
    intervals = [
        analyze_design(total, PAIR, 29, 31, samples=300, seed=seed, vectorized=True).yield_interval
        for seed in range(400)
    ]
    assert 0.92 <= np.mean([low <= 0.75 <= high for low, high in intervals]) <= 0.98


@pytest.mark.parametrize("count", [100, 1000])
def test_the_exact_coverage_of_the_interval(count):
    passes = np.arange(count + 1)
    low, high = np.array([confidence_interval(k, count) for k in passes]).T
    yields = np.append(np.linspace(0.01, 0.99, 197), 1 - np.geomspace(1e-5, 0.05, 300))[:, None]
    coverage = (binom.pmf(passes, count, yields) * ((low <= yields) & (yields <= high))).sum(axis=1)
    assert coverage.min() > 0.92
    assert coverage[:197].mean() == pytest.approx(0.95, abs=0.005)
    wilson = binomtest(count - 20, count).proportion_ci(method="wilson")
    assert (low[-21], high[-21]) == pytest.approx(tuple(wilson))


def test_every_way_of_evaluating_draws_the_same_samples():
    seen = []
    plain = analyze_design(lambda v: seen.append(v) or divider(v), DIVIDER, 3.2, 3.4, samples=200)
    assert plain.nfev == len(seen) == len(np.unique(seen, axis=0))
    for response, options in [
        (divider, {"vectorized": True}),
        (divider, {"workers": 2}),
        (divider, {"workers": map, "vectorized": True}),
        (lambda v, f: (f(v), np.ones(3)), {"jac": True, "args": divider}),
        (lambda p: p["supply"] * p["bottom"] / (p["top"] + p["bottom"]), {"named": True}),
    ]:
        a = analyze_design(response, DIVIDER, 3.2, 3.4, samples=200, **options)
        assert a.to_dict() == plain.to_dict()
    other = analyze_design(divider, DIVIDER, 3.2, 3.4, samples=200, seed=1)
    assert not np.isin(other.sampled, plain.sampled).any()
    fresh = analyze_design(divider, DIVIDER, samples=5, seed=None)
    again = analyze_design(divider, DIVIDER, samples=5, seed=fresh.seed)
    assert fresh.sampled.tolist() == again.sampled.tolist()


@pytest.mark.parametrize("digits", [17, 5])
def test_the_response_is_asked_only_inside_the_box(digits):
    parts = {
        "a": Part(1, tolerance=(-20, 0)),
        "b": Condition(0.1, 0.3, nominal=0.1),
        "c": Part(-2, tolerance=1e-4),
        "d": Part(3, tolerance=0),
    }
    seen = []

    def response(v):
        seen.append(v)
        return [float(f"{y:.{digits}g}") for y in (np.sin(20 * v[0] * v[1]), v[2] * v[3], 1)]

    analyze_design(response, parts, samples=50)
    assert np.min(seen, axis=0).tolist() == [0.8, 0.1, -2 * (1 + 1e-6), 3]
    assert np.max(seen, axis=0).tolist() == [1, 0.3, -2 * (1 - 1e-6), 3]


def test_a_miss_names_the_limit_the_amount_and_the_part():
    parts = PAIR | {"c": Part(5, tolerance=1), "hot": Condition(-3, 3)}
    a = analyze_design(
        lambda v: {"sum": v[0] + 2 * v[1] + v[3], "c": v[2]}, parts, upper={"sum": 54.5, "c": 6}
    )
    assert (a.meets_limits, a.tighten) == (False, "b")
    assert "output 'sum' is 1.5 above 54.5. Tighten part 'b' first" in a.message
    assert "moves output 'sum' by 2 at the worst point" in a.message
    assert "'c'" not in a.message


@pytest.mark.parametrize(
    ("parts", "upper", "tighten", "words"),
    [
        (PAIR, 29, "a", "Even the nominal output 0 misses"),
        (PAIR | {"t": Condition(-3, 3)}, 32, "a", "tighter tolerances are not enough"),
        ({"t": Condition(-3, 3)}, 2, None, "tighter tolerances are not enough"),
        ({"a": Part(10, tolerance=1, drift=20), "b": PAIR["b"]}, 33, "b", "Tighten part 'b'"),
        ({"b": Part(30, tolerance=5), "a": PAIR["a"], "A": Part(same_as="a")}, 53, "a", "their"),
    ],
)
def test_the_part_to_tighten_is_one_that_can_be(parts, upper, tighten, words):
    a = analyze_design(total, parts, upper=upper, samples=0)
    assert a.tighten == tighten
    assert words in a.message


def test_a_part_that_others_make_up_for_is_not_the_one_to_tighten():
    def current(v):
        return 1 / abs(v[0] + 1j * (v[3] * v[1] - 1 / (v[3] * v[2])))

    parts = {"R": Part(1, tolerance=1), "L": Part(1e-3, tolerance=5), "C": Part(1e-9, tolerance=5)}
    a = analyze_design(current, parts | {"w": Condition(1e3, 1e7)}, upper=0.9, samples=0)
    assert a.highest == pytest.approx([1 / 0.99])
    assert a.tighten == "R"
    assert "tighter tolerances are not enough" in a.message
    assert "by 0.0101 " in a.message


def test_a_limit_of_zero_is_not_judged_on_the_size_of_another_output():
    parts = {"offset": Part(0, tolerance=1e-6, absolute=True), "f": Part(1e9, tolerance=1)}
    a = analyze_design(lambda v: v, parts, lower=[0, None])
    assert not a.meets_limits
    assert a.yield_ == pytest.approx(0.5, abs=0.06)
    fixed = {name: replace(part, values=[part.start]) for name, part in parts.items()}
    assert worst_case_design(lambda v: v, fixed, lower=[0, None]).status == 4


def test_a_failed_sample_is_never_a_pass():
    def simulate(v):
        return [v[0], np.nan if v[0] > 10.5 else v[1], np.inf if v[0] < 9.5 else 0]

    a = analyze_design(simulate, PAIR, lower=[0, 0, 0], samples=2000)
    assert not a.meets_limits
    assert a.yield_ == 1 - a.failed_samples / 2000 == pytest.approx(0.5, abs=0.04)
    assert [*a.lowest, *a.highest] == pytest.approx([9, 19, 0, 11, 21, 0])
    assert "fails within its tolerances: response gave NaN for output 1, at a = 11" in a.message
    assert "count as failures" in a.message
    assert not analyze_design(simulate, PAIR, samples=0).meets_limits
    with pytest.raises(ValueError, match="NaN for output 0, at a = 10, b = 20"):
        analyze_design(lambda v: np.nan, PAIR)


def test_an_analysis_can_be_stopped_at_any_point():
    whole = analyze_design(total, PAIR, 28, 32, samples=100)
    for allowed in [*range(1, whole.nfev, 7), whole.nfev - 1]:
        calls = itertools.count()

        def response(v, calls=calls, allowed=allowed):
            if next(calls) >= allowed:
                raise OutOfTimeError
            return total(v)

        a = analyze_design(response, PAIR, 28, 32, samples=100)
        assert a.meets_limits == (a.check == "all vertices") == (allowed >= whole.nfev - 100)
        assert a.sampled.tolist() == whole.sampled[: a.samples].tolist()
        assert "topped" in str(a)
        assert a.to_csv()
    assert a.samples == 96
    a = analyze_design(total, PAIR, 28, 32, time_limit=1e-9)
    assert (a.check, a.meets_limits, a.yield_, *a.nominal) == ("unfinished", False, None, 30)


def ladder_loss(v, frequencies=(0.3, 0.6, 0.8, 2.5)):
    """Of a low-pass LC ladder between 1 ohm ends, in its ripple and in its stop band."""
    s = 1j * np.array(frequencies)
    voltage = current = np.ones((len(v), len(s)), complex)
    for k, part in enumerate(v.T[:, :, None]):
        if k % 2:
            current = current + s * part * voltage
        else:
            voltage = voltage + s * part * current
    return 20 * np.log10(abs(voltage + current) / 2)


@pytest.mark.parametrize("seed", [14, 30, 51, 98])
def test_the_guided_check_finds_the_worst_vertex_of_a_ripple(seed):
    random, count = np.random.default_rng(seed), 13
    butterworth = 2 * np.sin((2 * np.arange(count) + 1) * np.pi / 2 / count)
    values, frequencies = (
        butterworth * random.uniform(0.9, 1.3, count),
        random.uniform(0.3, 1.05, 3),
    )
    tolerances = np.array([[1, 2, 5, 10][random.integers(4)] for _ in values])
    parts = {k: Part(values[k], tolerance=tolerances[k]) for k in range(count)}
    a = analyze_design(ladder_loss, parts, args=(frequencies,), vectorized=True, samples=0)
    vertices = values * (
        1 + np.array(list(itertools.product((-1, 1), repeat=count))) * tolerances / 100
    )
    assert a.check == "guided"
    assert (a.highest >= ladder_loss(vertices, frequencies).max(axis=0) - 1e-12).all()


def mixtures(v):
    return np.log(v) @ np.random.default_rng(0).normal(size=(v.shape[1], 4))


def squares(v):
    """Least inside the box, in every part."""
    weights = np.random.default_rng(0).uniform(0.2, 5, (v.shape[1], 4))
    return (v - np.linspace(0.995, 1.008, v.shape[1])) ** 2 @ weights


@pytest.mark.parametrize(("response", "most"), [(mixtures, 8), (squares, 50), (ladder_loss, 60)])
@pytest.mark.parametrize("count", [15, 30, 60])
def test_the_responses_grow_as_parts_times_outputs(count, response, most):
    parts = {k: Part(1, tolerance=1) for k in range(count)}
    a = analyze_design(response, parts, samples=0, vectorized=True)
    assert a.check == "guided"
    assert a.nfev <= most * count * 4
    if response is mixtures:
        ends = np.log([0.99, 1.01])[:, None, None] * np.random.default_rng(0).normal(
            size=(count, 4)
        )
        assert a.highest == pytest.approx(ends.max(axis=0).sum(axis=0))
    if response is squares:
        assert a.lowest == pytest.approx(0, abs=1e-5 * a.highest.max())


def test_a_result_of_a_design_is_analysed_by_the_same_check():
    choices = {name: Part(4e4, [47e3, 91e3], tolerance={1: 4, 5: 1}) for name in ("top", "bottom")}
    parts = DIVIDER | choices
    r = worst_case_design(divider, parts, 3.15, 3.45)
    a = analyze_design(divider, parts, r.lower, r.upper, design=r)
    assert (a.values, a.tolerances, a.meets_limits) == (r.values, r.tolerances, True)
    assert [*a.lowest, *a.highest] == [*r.lowest, *r.highest]
    wider = analyze_design(divider, parts | {"supply": Condition(4.5, 5.5)}, 3.15, design=r)
    assert wider.lowest == pytest.approx(r.lowest * 4.5 / 4.9)


def test_a_stored_design_of_the_first_release_is_analysed(root):
    stored = root / "tests/stored/6fd053a"
    parts = pickle.loads((stored / "parts.pickle").read_bytes())["divider"]
    design = pickle.loads((stored / "designs.pickle").read_bytes())["met"]
    a = analyze_design(total, parts, design=design)
    assert [*a.lowest, *a.highest] == pytest.approx([1890, 2090])
    assert design.to_dict()["highest"]["1"] == pytest.approx(2090)
    assert len(design.to_csv().splitlines()) == 3


def test_the_start_is_taken_as_it_is_and_not_moved_to_stock():
    a = analyze_design(total, {"a": Part(4.99, values=[4.7, 5.1], tolerance={1: 0.02})})
    assert [*a.nominal, *a.highest] == pytest.approx([4.99, 4.99 * 1.01])


def test_a_tolerance_in_per_cent_of_zero_is_pointed_out():
    assert "'offset' is 0" in analyze_design(total, {"offset": Part(0, tolerance=5e-3)}).message


def test_a_design_in_which_nothing_varies():
    a = analyze_design(total, {"a": Part(1, tolerance=0), "t": Condition(2, 2)}, 0, 3, samples=9)
    assert (a.meets_limits, a.yield_, *a.lowest, *a.highest, *a.rss) == (True, 1, 3, 3, 0)
    assert "No part varies" in str(a)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"parts": {"R7": Part(1)}}, "'R7' has no tolerance"),
        ({"parts": {"R7": Part(1, tolerance=(80, 20))}}, r"'R7' has a choice.*\(-20, 80\)"),
        ({"parts": {"R7": Part(1, tolerance={1: 1, 5: 1})}}, "'R7' has a choice"),
        ({"distribution": "gauss"}, "'uniform' or 'normal'"),
        ({"samples": -1}, "samples"),
        ({"samples": 10**9}, "samples must be at most"),
        ({"samples": 10**7, "response": lambda v: np.ones(100)}, "at most 1,000,000"),
        ({"seed": 0.5}, "seed"),
        ({"time_limit": 0}, "time_limit"),
        ({"all_vertices": 30}, "at most 20"),
        ({"design": {"a": 1}}, "result of worst_case_design"),
    ],
)
def test_bad_input(changes, words):
    with pytest.raises((ValueError, TypeError), match=words):
        analyze_design(**{"response": total, "parts": PAIR} | changes)


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        ({"a": PAIR["a"]}, "design has a part 'b'"),
        (PAIR | {"c": PAIR["a"]}, "design has no part 'c'"),
        (PAIR | {"b": Part(20, absolute=True)}, "'b' must have absolute=False"),
    ],
)
def test_a_design_of_other_parts(parts, words):
    design = worst_case_design(total, PAIR, 20, 40)
    with pytest.raises(ValueError, match=words):
        analyze_design(total, parts, design=design)


def test_a_condition_of_a_design_cannot_become_a_part():
    design = worst_case_design(total, {"V": Condition(4, 5)}, 0, 9)
    with pytest.raises(ValueError, match="'V' is a condition in design"):
        analyze_design(total, {"V": Part(5, tolerance=10)}, design=design)
