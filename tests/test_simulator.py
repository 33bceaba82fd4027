"""Whole analyses and designs in ngspice, against formulas, enumeration and plain ngspice."""

import math

import pytest
from jobs import measure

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
