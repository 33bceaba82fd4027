"""The extremes of a frequency response, against closed forms, wherever the sweep's points fall."""

import math

import numpy as np
import pytest
from jobs import ONE_PART, measure

from disopt_legacy._netlist.measure.curves import POINTS, Curve, measure_extreme

SWEEP = np.geomspace(10, 1e5, 401)


def measured(function, response):
    search = measure_extreme(function, Curve(SWEEP, response(SWEEP)))
    try:
        band = next(search)
        while True:
            closer = np.linspace(*band, POINTS)
            band = search.send(Curve(closer, response(closer)))
    except StopIteration as found:
        return found.value


def band_pass(f, centre, q):
    return abs(1 / (1 + 1j * q * (f / centre - centre / f)))


@pytest.mark.parametrize("in_decibels", [False, True])
@pytest.mark.parametrize("seed", range(40))
def test_a_resonance_of_any_sharpness(seed, in_decibels):
    random = np.random.default_rng(seed)
    # Some lie in the first step of the sweep.
    centre = 10 ** random.uniform(1, 5 if seed % 4 else 1.01)
    q = 10 ** random.uniform(-0.5, 6)

    def response(f):
        return (
            20 * np.log10(band_pass(f, centre, q)) + 1 if in_decibels else band_pass(f, centre, q)
        )

    assert measured("max", response) == pytest.approx(1, abs=1e-5)
    assert measured("max_at", response) == pytest.approx(centre, rel=1e-4 / q)
    assert measured("min", lambda f: -response(f)) == pytest.approx(-1, abs=1e-5)
    assert measured("pp", response) == pytest.approx(1 - response(SWEEP).min(), abs=1e-5)


@pytest.mark.parametrize("seed", range(20))
def test_a_narrow_peak_beside_a_broad_one_that_looks_higher(seed):
    centre = 10 ** np.random.default_rng(seed).uniform(4, 4.9)

    def response(f):
        return np.maximum(band_pass(f, 20, 5), 3 * band_pass(f, centre, 1e4))

    assert measured("max", response) == pytest.approx(3, rel=1e-5)


def test_a_dip_in_a_curve_that_spans_twelve_decades():
    def impedance(f):
        return abs(0.01 + 1j * (f / 7e4 - 7e4 / f) * (1 + (1e3 / f) ** 4))

    assert measured("min", impedance) == pytest.approx(0.01, rel=1e-5)


def test_a_jump_at_zero_hertz_ends_the_search(job):
    netlist = "V1 in 0 ac 1\nC1 in out 1u\nR1 out 0 1k\n.ac lin 101 0 1k"
    assert job(netlist, ONE_PART, measure("ac max vp(out)")).y == pytest.approx(math.pi / 2)


def test_a_curve_with_no_peak():
    assert measured("max", np.log) == math.log(1e5)
    assert measured("min_at", np.log) == 10
    assert measured("pp", np.ones_like) == 0


def test_a_filter_that_rings_between_two_points(job):
    netlist = "V1 in 0 ac 1\nR1 in a 5m\nL1 a out 22u\nC1 out 0 10u\n.ac dec 100 100 10Meg"
    done = job(netlist, 'R1.tolerance = "20%"', measure("ac max vdb(out)", "max = 49"))
    impedance = math.sqrt(22 / 10)
    expected = [20 * math.log10(impedance / ohms) for ohms in (6e-3, 4e-3)]
    assert (done.status, *done.band) == pytest.approx((1, *expected), abs=1e-3)


def test_a_crystal_in_a_wide_band(job):
    netlist = "V1 in 0 ac 1\nR1 in b 70\nL1 b c 12.665m\nC1 c out 20f\nC0 in out 1p\nRL out 0 50"
    limits = measure("ac max vm(out) from=1Meg to=20Meg")
    limits += '\nz.measure = "ac max_at vm(out) from=1Meg to=20Meg"'
    nominal = job(netlist, ONE_PART, limits)["nominal"]
    s = 2j * np.pi * (hertz := np.arange(1e7, 1.00001e7, 0.01))
    gains = abs(50 / (50 + 1 / (s * 1e-12 + 1 / (70 + s * 12.665e-3 + 1 / (s * 20e-15)))))
    assert nominal["y"] == pytest.approx(gains.max(), rel=1e-6)
    assert nominal["z"] == pytest.approx(hertz[gains.argmax()], abs=0.1)


def test_a_band_that_is_narrower_than_one_step(job):
    netlist = "V1 in 0 ac 1\nL1 in a 1m\nC1 a out 120p\nR1 out 0 10\n.ac dec 20 400k 900k"
    level = "vm(out) - vecmax(vm(out)) / sqrt(2)"
    done = job(
        netlist, ONE_PART, measure(f"ac trig {level} val=0 rise=1 targ {level} val=0 fall=1")
    )
    assert done.y == pytest.approx(10 / 1e-3 / (2 * math.pi), rel=5e-3)
