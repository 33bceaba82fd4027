"""Whole analyses and designs in ngspice, against formulas, enumeration and plain ngspice."""

import itertools
import math
import re

import numpy as np
import pytest
from jobs import measure

from disopt_legacy import e_series

# The same divider with a capacitor across its output, and the name of that node.
STYLES = {
    "by hand": (
        "Divider\n\nvin in 0 dc 10 ac 1 pwl(0 0 1n 10)\nr1 in out 4k7 ; top\nr2 out 0 2.2kOhm\n"
        "c1 out 0 100 nF\n.control\ntran 1u 1m\nac dec 10 10 100k\nplot vdb(out)\n.endc\n.end\n",
        "out",
    ),
    "KiCad": (
        ".title KiCad schematic\n.save all\n.probe alli\n.tran 1u 1m\n.ac dec 10 10 100k\n"
        "V1 Net-_R1-Pad1_ GND DC 10 PWL( 0 0 1n 10 ) AC 1\nR1 Net-_R1-Pad1_ /out 4.7k\n"
        "R2 /out GND 2.2k\nC1 /out GND 100n\n.end\n",
        "/out",
    ),
    "LTspice": (
        "* C:\\work\\divider.asc\r\nV1 N001 0 10 PWL(0 0 1n 10) AC 1\r\nR1 N001 OUT 4K7 pwr=0.1\r\n"
        "R2 OUT 0 2.2K\r\nC1 OUT 0 0.1\u00b5 V=50 Rser=0\r\n.tran 1m\r\n.ac oct 5 10 100k\r\n"
        ".backanno\r\n.end\r\n",
        "OUT",
    ),
}


@pytest.mark.parametrize("style", STYLES)
def test_a_divider_and_its_time_constant(job, style):
    netlist, out = STYLES[style]
    limits = f"""level = {{ measure = "op v({out})", min = 3, max = 3.3 }}
corner.measure = "ac when vp({out})=-pi/4"
half.measure = "tran when v({out})=level/2"
"""
    parts = '"R*".tolerance = "1%"\nC1.tolerance = "10%"'
    done = job(netlist.encode("utf-16-le" if style == "LTspice" else "utf-8"), parts, limits)
    assert done.status == 0
    for key, r, c in (("nominal", 0, 0), ("lowest", -0.01, -0.1), ("highest", 0.01, 0.1)):
        tau = 4700 * 2200 / 6900 * 1e-7
        assert done[key]["level"] == pytest.approx(
            10 / (1 + 47 * (1 - r) / (22 * (1 + r))), rel=1e-12
        )
        assert done[key]["half"] == pytest.approx(tau * (1 + r) * (1 + c) * math.log(2), rel=1e-3)
        assert done[key]["corner"] == pytest.approx(
            1 / (2 * math.pi * tau * (1 - r) * (1 - c)), rel=1e-4
        )


def test_a_yield(job):
    limits = measure("op v(out)", "max = 1025")
    done = job("I1 0 out 1\nR1 out 0 1k", 'R1.tolerance = "5%"', limits, top="")
    assert (done.status, done["meets_limits"]) == (1, False)
    assert done["yield"] == pytest.approx(0.75, abs=0.04)


def gains(points):
    r1, r2, c1, c2 = np.moveaxis(points[..., None], -2, 0)
    s = 2j * np.pi * np.array([500, 700, 1000, 4000])
    follower = 1 + (1 + s * 100e3 * 159e-9) / 1e5
    loaded = (1 + s * c2 * (r1 + r2)) + s * c1 * r1 * (1 + s * c2 * r2)
    return -20 * np.log10(abs(loaded * follower - s * c1 * r1))


def test_the_active_filter(job, root):
    done = job.command("design", root / "examples/active_filter.toml", "--json")
    assert (done.status, done["success"]) == (0, True)
    vertices = list(itertools.product((-0.01, 0.01), repeat=4))

    def at_vertices(values, tolerances):
        return gains(np.array(values)[..., None, :] * (1 + np.multiply(vertices, tolerances)))

    outputs = at_vertices(list(done["values"].values()), list(done["tolerances"].values()))
    assert list(done["lowest"].values()) == pytest.approx(outputs.min(axis=0), abs=1e-4)
    resistors, capacitors = e_series(12, 4.7e3, 22e3), e_series(6, 6.8e-9, 33e-9)
    stock = list(itertools.product(resistors, resistors, capacitors, capacitors))
    prices = [{1: 0.02, 5: 0.01}] * 2 + [{1: 0.40, 2: 0.20, 5: 0.06}] * 2
    costs = []
    for offers in itertools.product(*(price.items() for price in prices)):
        tolerances, paid = zip(*offers, strict=True)
        outputs = at_vertices(stock, tolerances)
        inside = ([-0.7, -1.3, -3.8, -np.inf] <= outputs) & (outputs <= [0.3, -0.1, -2.2, -23])
        if inside.all(axis=(1, 2)).any():
            costs.append(sum(paid))
    assert done["cost"] == pytest.approx(min(costs))


@pytest.mark.slow
def test_the_amplifier_meets_its_limits_in_plain_ngspice(job, root, run, write, tmp_path):
    done = job.command("design", root / "examples/amplifier.toml", "--json", "--output", "new.cir")
    assert (done.status, done["success"]) == (0, True)
    # Below this cost RC and RE would together spread the gain by more than its 1 dB.
    assert done["bound_basis"] == "prices" or done["bound"] > 0.045
    written = (tmp_path / "new.cir").read_text()
    given = (root / "examples/amplifier.cir").read_text()
    changed = set(written.splitlines()) - set(given.splitlines())
    assert {line.split()[0] for line in changed} <= {"R1", "R2", "RC", "RE"}

    resistors = ["R1", "R2", "RC", "RE", "RL"]
    lines = [f"let {name} = @{name}[resistance]".lower() for name in resistors]
    for *signs, volts, degrees in itertools.product(*[(-1, 1)] * 5, (11.4, 12.6), (-40, 85)):
        for name, sign in zip(resistors, signs, strict=True):
            lines.append(f"alter {name} = {name} * {1 + sign * done['tolerances'][name] / 100}")
        lines += [f"alter vcc = {volts}", f"option temp={degrees}", "op", "print v(col)"]
        lines += ["ac lin 1 1k 1k", "print vdb(out)", "run", "destroy all"]
    corners = written.replace(".end\n", "\n".join([".control", *lines, ".endc", ".end\n"]))
    printed = run("ngspice", "-b", write("corners.cir", corners), check=False).stdout
    for name, label, low, high in [
        ("bias", r"v\(col\)", 5.2, 7.2),
        ("gain", r"vdb\(out\)", 9.5, 10.5),
        ("swing", "swing", 2.9, math.inf),
    ]:
        values = np.array(re.findall(rf"(?m)^{label} += +(\S+)", printed), dtype=float)
        assert len(values) >= 128
        assert low <= values.min() <= values.max() <= high
        extremes = done["lowest"][name], done["highest"][name]
        assert (values.min(), values.max()) == pytest.approx(extremes, rel=2e-3)


def test_the_manual_shows_the_examples_as_they_are(root):
    page = (root / "docs/netlists.md").read_text("utf-8")
    for name in ("amplifier.cir", "amplifier.toml"):
        assert (root / "examples" / name).read_text() in page
