"""Designs with each form of part, against enumeration and closed forms."""

import itertools

import numpy as np
import pytest

from disopt_legacy import Condition, Part, analyze_design, e_series, worst_case_design

FORMS = ("uneven", "drift", "stock", "same_as", "condition")
EVEN, UNEVEN = [0.5, 1, 2, 5, 10], [(-2, 8), (-8, 1), (-1, 15), (0, 6)]


def low_pass(p):
    top = (p["R1"] + p["R2"]) * (1 + 2e-4 * (p["celsius"] - 25))
    gain = p["load"] / (top + p["load"])
    return {"gain": gain, "delay": gain * top * p["C"]}


def sides(tolerance):
    return np.array(tolerance if isinstance(tolerance, tuple) else (-tolerance, tolerance))


def seeded_part(random, size, forms):
    """Also a row for each way to buy it: its value, its two ends and its price."""
    pool = EVEN[::2] + UNEVEN if "uneven" in forms else EVEN
    tolerances = [pool[k] for k in random.choice(len(pool), 3, replace=False)]
    prices = {t: round(random.uniform(0.5, 1.5) / np.ptp(sides(t)), 3) for t in tolerances}
    series = e_series(24, size, 100 * size)[random.integers(12) :][:8]
    stock = {t: random.choice(series, 4, False) if "stock" in forms else series for t in prices}
    drift = [0.5, 1, (-2, 0)][random.integers(3)] if "drift" in forms else 0
    values = stock if "stock" in forms else series
    rows = [
        (value, *value * (1 + (sides(t) + sides(drift)) / 100), price)
        for t, price in prices.items()
        for value in stock[t]
    ]
    return Part(random.choice(series), values, tolerance=prices, drift=drift), np.array(rows)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("forms", [*((form,) for form in FORMS), FORMS], ids="+".join)
def test_each_form_agrees_with_enumeration(forms, seed):
    random, parts, rows = np.random.default_rng(seed), {}, {}
    for name, size in {"R1": 1e3, "load": 1e4, "C": 1e-9}.items():
        parts[name], rows[name] = seeded_part(random, size, forms)
    is_twin = "same_as" in forms
    parts["R2"] = Part(same_as="R1") if is_twin else Part(1e3, [1e3], tolerance=0)
    temperatures = (-40, 125) if "condition" in forms else (25, 25)
    parts["celsius"] = Condition(*temperatures, nominal=25)
    middle = {name: listed[:, 0].mean() for name, listed in rows.items()}
    aims = low_pass(middle | {"R2": middle["R1"] if is_twin else 1e3, "celsius": 25})
    widths = {"gain": random.uniform(0.03, 0.1), "delay": random.uniform(0.1, 0.25)}
    lower, upper = ({k: aims[k] * (1 + sign * widths[k]) for k in aims} for sign in (-1, 1))

    # Each output is monotonic in each part, so the vertices decide.
    first, load, capacitor = rows["R1"][:, None, None], rows["load"][:, None], rows["C"]
    passes = True
    for *ends, celsius in itertools.product(*[(1, 2)] * 4, temperatures):
        point = {"R1": first[..., ends[0]], "R2": first[..., ends[1]] if is_twin else 1e3}
        point |= {"load": load[..., ends[2]], "C": capacitor[..., ends[3]], "celsius": celsius}
        for name, output in low_pass(point).items():
            passes = passes & (lower[name] <= output) & (output <= upper[name])
    costs = first[..., 3] * (1 + is_twin) + load[..., 3] + capacitor[..., 3]

    r = worst_case_design(low_pass, parts, lower, upper, named=True, vectorized=True)
    assert (r.success, r.status) == ((True, 1) if passes.any() else (False, 4))
    if not r.success:
        return
    assert r.cost == pytest.approx(costs[passes].min(), abs=1e-12)
    chosen = [
        np.flatnonzero((listed[:, [0, 3]] == [r.values[name], r.prices[name]]).all(axis=1))
        for name, listed in rows.items()
    ]
    assert passes[np.ix_(*chosen)].any()
    if is_twin:
        assert (r.values["R2"], r.tolerances["R2"]) == (r.values["R1"], r.tolerances["R1"])
    a = analyze_design(low_pass, parts, design=r, named=True, vectorized=True, samples=0)
    assert [*a.lowest, *a.highest] == pytest.approx([*r.lowest, *r.highest], rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("parts", "value", "tolerance", "cost"),
    [
        ({"a": Part(1, drift=2)}, 5, 18, 1 / 18),
        ({"a": Part(1, drift=(-10, 0))}, 6 / 1.14, 14, 1 / 14),
        ({"a": Part(1, tolerance=(-2, 8))}, 5 / 1.03, (-2, 8), 0),
        ({"a": Part(0, tolerance=(-0.1, 0.5), absolute=True)}, 4.8, (-0.1, 0.5), 0),
        ({"b": Part(same_as="a"), "a": Part(1)}, 2.5, 20, 0.1),
        ({"a": Part(1), "c": Condition(0, 1, nominal=0)}, 4.5, 100 / 9, 0.09),
        ({"a": Part(1, {1: [1, 2], 5: [5]}, tolerance={1: 0.1, 5: 0.9})}, 5, 5, 0.9),
        ({"a": Part(4.1, [4.1], tolerance={5: 0.1, (-1, 30): 0.9})}, 4.1, (-1, 30), 0.9),
    ],
)
def test_a_sum_from_4_to_6(parts, value, tolerance, cost):
    r = worst_case_design(np.sum, parts, 4, 6)
    assert r.success
    assert (r.values["a"], r.cost) == pytest.approx((value, cost), rel=1e-4)
    assert r.tolerances["a"] == pytest.approx(tolerance, rel=1e-4)
