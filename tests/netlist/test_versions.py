"""Forms that the versions of ngspice read differently. `make test-ngspice` tries the newest."""

import math
import re

import pytest
from jobs import DIVIDER, LOW_PASS, ONE_PART, measure


def test_the_report_names_the_version(job, run, monkeypatch):
    version = re.search(r"ngspice-(\S+)", run("ngspice", "--version").stdout)[1]
    done = job(DIVIDER)
    assert (done["ngspice"], done.notes) == (version, "")
    assert f"Simulated by ngspice {version}." in job.command("analyze", "job.toml").out
    monkeypatch.setattr("disopt_legacy._netlist.study._TESTED_VERSIONS", range(30, 33))
    done = job(DIVIDER)
    assert done.y == pytest.approx(5)
    assert f"this is ngspice {version}, and only 30 to 32 have been tested" in done.notes


@pytest.mark.parametrize(
    ("lines", "text"),
    [
        ("I1 0 out PULSE(0 2A 1u 1u 1u 1m 2m)\n.tran 1u 100u", "tran max v(out)"),
        ("I1 0 out ac 2A", "ac find vm(out) at=1k"),
        (".param load={2*1A}\nI1 0 out {load}", "op v(out)"),
        ("B1 0 out I=2A", "op v(out)"),
        ("V1 a 0 1\nA1 a out g\n.model g gain(gain=2A)", "op v(out)"),
        ("I1 0 out 1A", "op v(out) * 2A"),
    ],
)
def test_amperes_are_no_atto(job, lines, text):
    assert job(f"R1 out 0 1\n{lines}", ONE_PART, measure(text)).y == pytest.approx(2)


def test_attofarads(job):
    done = job("V1 in 0 ac 1\nR1 in a 1\nC1 a 0 500aF", ONE_PART, measure("ac find im(V1) at=1G"))
    assert done.y == pytest.approx(2e9 * math.pi * 500e-18)


@pytest.mark.parametrize("mark", ["", ".backanno"])
def test_gnd_is_ground_in_a_subcircuit(job, mark):
    load = ".subckt load a\nR2 a GND 2k\nB1 a Gnd I=v(a,gnd)/2k\n.ends"
    assert job(f"V1 in 0 10\nR1 in out 1k\nX1 out load\n{load}\n{mark}").y == pytest.approx(5)


@pytest.mark.parametrize("low", [1, 15.9154943, 16, 20, 79, 81, 150])
def test_a_band_reaches_its_end(job, low):
    done = job(LOW_PASS, ONE_PART, measure(f"ac min vdb(out) from={low} to=159.154943"))
    assert done.y == pytest.approx(-10 * math.log10(2), abs=1e-6)


def test_a_resistance_of_zero(job):
    assert job("I1 0 out 1\nR1 out 0 1\nR2 out 0 0").y == pytest.approx(1e-3 / 1.001)


@pytest.mark.parametrize(
    ("waveform", "volts"),
    [
        ("SFFM(1 2 1k 3 600)", 1 + 2 * math.sin(0.6 * math.pi + 3 * math.sin(0.36 * math.pi))),
        ("dc 5 AM(2 3 500 1k 0.1m)", 2 * (3 + math.sin(0.2 * math.pi)) * math.sin(0.4 * math.pi)),
    ],
)
@pytest.mark.parametrize("source", ["V1 out 0", "I1 0 out"])
def test_modulated_sources(job, source, waveform, volts):
    netlist = f"{source} {waveform}\nR1 out 0 1\n.tran 0.2u 0.4m"
    done = job(netlist, ONE_PART, measure("tran find v(out) at=0.3m") + '\nz.measure = "op v(out)"')
    assert done["nominal"] == pytest.approx({"y": volts, "z": 5 if "dc" in waveform else 1}, 1e-4)


@pytest.mark.parametrize(
    ("times", "mean"),
    [
        ("", 1),
        ("1u 1n", 0.9),
        ("1u 1n 1n 0 0", 0.9),
        ("1u 1n 1n 3u", 0.3),
        ("1u 1n 1n {3*u} {0*u}", 0.3),
        ("1u 1n 1n 1u 3u", 0.3),
    ],
)
@pytest.mark.parametrize("stop", ["10u", "{10*u}"])
def test_a_pulse_with_no_width_or_period_comes_once(job, times, mean, stop):
    netlist = f".param u=1u\nV1 out 0 pulse(0 1 {times})\nR1 out 0 1\n.tran 10n {stop}"
    done = job(netlist, ONE_PART, measure("tran avg v(out)"), top="samples = 0\nrefine = false")
    assert done.y == pytest.approx(mean, abs=2e-3)


@pytest.mark.parametrize(("mark", "mean"), [("", 0.75), (".backanno", 0.5)])
def test_a_pulse_of_width_zero_is_a_triangle_only_for_ltspice(job, mark, mean):
    netlist = f"V1 out 0 pulse(0 1 0 1m 1m 0 2m)\nR1 out 0 1\n.tran 1u 4m\n{mark}"
    done = job(netlist, ONE_PART, measure("tran avg v(out)"), top="samples = 0\nrefine = false")
    assert done.y == pytest.approx(mean, abs=2e-3)
    assert ("width 0 stays high" in done.notes) == (not mark)


def test_a_modulated_source_starts_from_its_offset_and_can_be_swept(job):
    netlist = (
        "V1 in 0 dc 0 sffm(2 1 1k 1 100)\nR1 in out 1k\nC1 out 0 1u\n.tran 1u 1m\n.dc V1 0 5 1"
    )
    limits = measure("tran find v(out) at=1u") + '\nz.measure = "dc find v(out) at=3.0001"'
    assert job(netlist, ONE_PART, limits)["nominal"] == pytest.approx({"y": 2, "z": 3.0001}, 1e-5)
