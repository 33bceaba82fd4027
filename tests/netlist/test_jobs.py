"""The job file: what it can vary and measure, its mistakes, and the files that are written."""

import csv
import math
import sys

import pytest
from jobs import DIVIDER, LOW_PASS, ONE_PART, measure

OHMS = "I1 0 out 1\nR1 out 0 1k"
STAGES = """V1 in 0 1
X1 in mid half
X2 mid out half top=3k
.subckt half in out top=1k
.param gain=1
Rtop in tap {top}
Rlow tap 0 1k
E1 out 0 tap 0 {gain}
.ends"""
NEAR_1500 = measure("op v(out)", "min = 1400, max = 1600")
STOCK = 'R1 = { series = "E6", tolerance = "5%" }'


@pytest.mark.parametrize(
    ("entry", "low", "high"),
    [
        ('tolerance = "5%"', 950, 1050),
        ("Tolerance = 5", 950, 1050),
        ('tolerance = "\u00b10.5 %"', 995, 1005),
        ('tolerance = "100ppm"', 999.9, 1000.1),
        ('tolerance = "+80/-20%"', 800, 1800),
        ('tolerance = "+5/-0%"', 1000, 1050),
        ('tolerance = "+500/-200ppm"', 999.8, 1000.5),
        ('tolerance = "+0/-5%"', 950, 1000),
        ('tolerance = ["-20%", "80%"]', 800, 1800),
        ('tolerance = "1%", drift = "0.5%"', 985, 1015),
        ("tolerance = 0.5, absolute = true", 999.5, 1000.5),
        ('between = ["470R", "4k7ohm"]', 470, 4700),
        ('series = "E6", range = ["2k", "9k"], prices = { "1%" = 2, "5%" = 1 }', 950, 1050),
        ('tolerance = "1%", prices = { "1%" = 2, "5%" = 1 }', 990, 1010),
    ],
)
def test_the_forms_of_a_tolerance(job, entry, low, high):
    assert job(OHMS, f"r1 = {{ {entry} }}").band == pytest.approx((low, high))


def test_a_name_wins_over_a_pattern_and_a_closer_pattern_over_a_wider(job):
    netlist = "I1 0 a 1\nR1 a b 1\nRa1 b c 1\nRa2 c 0 1\n.param rate=1"
    parts = 'Ra2.tolerance = "4%"\n"R*".tolerance = "1%"\n"Ra?".tolerance = "2%"'
    assert job(netlist, parts, measure("op v(a)"))["tolerances"] == {"Ra2": 4, "R1": 1, "Ra1": 2}


def test_sources_inductors_and_the_temperature(job):
    netlist = "V+ in 0 DC 10 V\nR1 in out 1k tc1=0.01\nR2 out 0 1k\nI1 0 out 0\n.temp 77"
    done = job(netlist, '"V+".between = [9, 11]\ntemp.between = [-23, 127]\nI1.between = [0, "1m"]')
    assert (done.y, *done.band) == pytest.approx((4, 3, 11.5 / 1.5))
    netlist = "V1 in 0 ac 1\nL1 in 0 1\nR1 in x 1\nL2 out 0 4\nK1 L1 L2 0.5\nR2 x 0 1"
    done = job(
        netlist.replace("L1 in", "R0 in p 1u\nL1 p"),
        'L2.tolerance = "19%"',
        measure("ac find vm(out) at=1k"),
    )
    assert done.band == pytest.approx((0.9, 1.19**0.5))


def test_parameters_and_the_parts_that_follow_them(job):
    netlist = ".param R1=1k twice={2*R1}\nI1 0 out 1\nR1 out a {twice}\nR2 a 0 1k"
    assert job(netlist, '"{R1}".tolerance = "10%"').band == pytest.approx((2800, 3200))
    done = job(netlist, '"{R1}".tolerance = "10%"\n"R*".tolerance = "1%"')
    assert done.band == pytest.approx((2800 * 0.99, 3200 * 1.01))
    parts = '"{R1}" = { values = [250, 500], tolerance = 0 }\nR1.tolerance = "1%"'
    assert job(netlist, parts, NEAR_1500, design=True)["values"] == {"{R1}": 250, "R1": 500}


def test_an_absolute_tolerance_is_added_to_a_part_that_follows(job):
    netlist = ".param offset=0\nV1 out 0 {2*offset}\nR1 out 0 1"
    parts = "offset.between = [-1, 3]\nV1 = { tolerance = 0.5, absolute = true }"
    assert job(netlist, parts).band == pytest.approx((-2.5, 6.5))


AGED = """.param age=0 share={1+age} other=2
.func aged(r) {r*share}
I1 0 out 1
R1 out a {aged(1k)}
R2 a b {500*other}
V1 b 0 {age}"""


@pytest.mark.parametrize(
    ("entry", "told"),
    [
        ('R1 = { values = ["1k", "2k"], tolerance = 1 }', "Choose a .param in its expression"),
        ("R1.between = [900, 1100]", "Vary only one"),
        ("share.tolerance = 1", "Vary only one"),
        ('R1.tolerance = 1\nR2.same_as = "R1"', "in place of same_as"),
        ("V1.tolerance = 1", "absolute = true"),
    ],
)
def test_nothing_replaces_an_expression_of_a_varied_parameter(job, entry, told):
    done = job(AGED, f"age.between = [-0.3, 0.3]\n{entry}", NEAR_1500, design=True)
    assert done.refuses("a.cir:", "depends on age, which varies too", told)


def test_a_subcircuits_own_parameter_hides_one_that_varies(job):
    netlist = ".param r=1\nI1 0 out {r}\nX1 out load r=500\n.subckt load a r=1\nR1 a 0 {r}\n.ends"
    done = job(netlist, f"r.between = [0.999, 1.001]\nX1.{STOCK}", NEAR_1500, design=True)
    assert done["values"]["X1.R1"] == 1500


def test_a_parameter_that_a_subcircuit_does_not_have(job):
    netlist = "I1 0 out 1\nR1 out a 1\nX1 a z gian=50\n.subckt z a gain=1\nR2 a 0 {gain}\n.ends"
    assert job(netlist).refuses("a.cir:4:", "no parameter gian. Did you mean gain?")
    assert "no parameter colour" in job(netlist.replace("gian", "colour")).notes


def test_an_expression_of_fixed_parameters_is_a_value_like_any_other(job):
    assert job(AGED, 'share.tolerance = "10%"').band == pytest.approx((1900, 2100))
    parts = "age.between = [-0.05, 0.05]\nR2 = { values = [500, 900], tolerance = 0 }"
    done = job(AGED, parts, NEAR_1500, design=True)
    assert (done["values"]["R2"], *done.band) == pytest.approx((500, 1449.95, 1550.05))


@pytest.mark.parametrize(
    ("lines", "name"),
    [
        ("C1 out 0 0.5u m=2", "C1"),
        ("X1 out cap m=4\n.subckt cap a\nC1 a 0 0.25u\n.ends", "X1.C1"),
        ("X1 out a\n.subckt a p\nX2 p b\n.subckt b q\nC1 q 0 1u\n.ends\n.ends", "X1.X2.C1"),
    ],
)
def test_capacitors_in_parallel_and_in_a_local_subcircuit(job, lines, name):
    limits = measure("ac find 1/imag(v(in)/i(V1)) at=1k")
    done = job(f"V1 in 0 ac 1\nR1 in out 1k\n{lines}", f'"{name}".tolerance = "10%"', limits)
    assert done.band == pytest.approx((0.9e-6 * 2000 * math.pi, 1.1e-6 * 2000 * math.pi))


def test_functions_of_a_whole_sweep_see_beyond_the_window(job):
    stages = "".join(
        f"R{k} n{k} a{k} 1k\nC{k} a{k} 0 1u\nE{k} n{k + 1} 0 a{k} 0 1\n" for k in (1, 2, 3)
    )
    netlist = f"V1 n1 0 ac 1\n{stages}.ac dec 100 1 1Meg"
    limits = measure("ac max cph(v(n4)) from=1k to=10k")
    limits += '\nz.measure = "ac when vm(n2)=vecmax(vm(n2))/sqrt(2) from=100 to=10k"'
    expected = {"y": -3 * math.atan(2 * math.pi), "z": 500 / math.pi}
    assert job(netlist, ONE_PART, limits)["nominal"] == pytest.approx(expected, rel=3e-3)
    assert job(netlist.partition(".ac")[0], ONE_PART, limits).refuses("has no ac analysis")
    between_two_points = measure("ac max cph(v(n4)) from=1001 to=1002")
    assert job(netlist, ONE_PART, between_two_points).refuses("too few points")


def test_inside_subcircuits(job):
    done = job(STAGES, 'X2.Rlow = { tolerance = "10%" }')
    assert (done.y, *done.band) == pytest.approx((1 / 8, 0.45 / 3.9, 0.55 / 4.1))
    assert job(STAGES, '"X1.top".between = ["1k", "3k"]').band == pytest.approx((1 / 16, 1 / 8))
    assert job(STAGES, '"X2.top".between = ["1k", "3k"]').band == pytest.approx((1 / 8, 1 / 4))
    done = job(STAGES, '"X*.R*".tolerance = "1%"', measure("op v(X1.tap) + v(X2.in)"))
    assert list(done["values"]) == ["X1.Rtop", "X1.Rlow", "X2.Rtop", "X2.Rlow"]
    assert done.band == pytest.approx((0.99, 1.01))
    assert job(
        STAGES, '"X1.Rlow".tolerance = 1', measure("op 1k * i(X1.Rlow) / v(X1.tap)")
    ).y == pytest.approx(1)
    assert job(STAGES, '"X1.gain".tolerance = "1%"').refuses("several instances")
    assert job(STAGES, 'Rlow.tolerance = "1%"').refuses('Did you mean "X1.Rlow"?')


def test_every_kind_of_measure(job):
    e = math.e
    expected = {
        "op 2 * v(in) + 3^2 - max(1, 2)": 7,
        "dc find v(out) at=0.25": 0.25,
        "dc when v(out)=0.3": 0.3,
        "dc max v(out) from=0.1 to=0.77": 0.77,
        "dc deriv v(out) at=0.5": 1,
        "ac find vp(out)*180/pi at=159.154943": -45,
        "ac find vm(in,out) at=159.154943": 0.5**0.5,
        "ac find mag(v(in)/i(V1)) at=159.154943": 2e6**0.5,
        "ac find frequency when vm(out)=0.6": 2000 / 3 / math.pi,
        "ac min vdb(out) from=20 to=159.154943": -3.0103,
        "ac max group_delay(v(out)) from=1 to=2": 1e-3,
        "tran find i(R1) at=1m": 1e-3 / e,
        "tran find @c1[i] at=1m": 1e-3 / e,
        "tran find v(out) when v(in,out)=0.25 fall=last": 0.75,
        "tran trig at=1m targ v(out) val=0.9 rise=1": 1e-3 * (math.log(10) - 1),
        "tran pp v(out) td=1m": 1 / e - e**-5,
        "tran integ v(out) from=0 to=1m": 1e-3 / e,
        "tran rms v(in) from=1m to=2m": 1,
        "tran max_at v(out)": 5e-3,
        "param m0 * m1": 1.75,
        "param min(m0, 1e30) + max(-1e30, m1)": 7.25,
        "tran min max(1, max(2, max(3, max(4, max(5, max(6, max(7, 8 * v(out))))))))": 7,
        "tran max min(sqrt(v(out)), 0.9)": 0.9,
    }
    limits = "\n".join(f'm{k}.measure = "{text}"' for k, text in enumerate(expected))
    top = 'samples = 0\nanalyses = ["dc V1 0 1 0.1", "ac dec 10 1 10k", "tran 2u 5m"]'
    top += "\nrefine = false"
    done = job(LOW_PASS, ONE_PART, limits, top=top)
    assert dict(zip(expected, done["nominal"].values(), strict=True)) == pytest.approx(
        expected, rel=2e-3
    )


@pytest.mark.parametrize(
    ("sweep", "highest", "halfway"),
    [("I1 0 2 2", 2000, 1.25), ("R1 1k 1.5k 500", 1500, 1250), ("temp 27 127 100", 2000, 52)],
)
def test_a_coarse_sweep_of_anything(job, sweep, highest, halfway):
    netlist = f"{OHMS} tc1=0.01\nR2 out 0 1T\n.dc {sweep}"
    limits = measure("dc max v(out)") + '\nz.measure = "dc when v(out)=1250"'
    done = job(netlist, "R2.tolerance = 1", limits)
    assert done["nominal"] == pytest.approx({"y": highest, "z": halfway}, rel=1e-5)


def test_a_phase_margin_that_could_wrap_is_noted(job):
    assert "use cph" in job(LOW_PASS, ONE_PART, measure("ac find 180+vp(out)*180/pi at=1k")).notes
    assert "use cph" not in job(LOW_PASS, ONE_PART, measure("ac find -180/pi*vp(out) at=1k")).notes


@pytest.mark.parametrize("ends", ['["32F", "185F"]', '["233K", "358 K"]'])
def test_a_temperature_on_another_scale(job, ends):
    assert job(OHMS, f"temp.between = {ends}").refuses("job.toml:4:", "degrees Celsius")


def test_ngspices_surprises_are_noted(job):
    limits = (
        measure("ac find v(out) at=159.154943") + '\nz.measure = "ac find vp(out) at=159.154943"'
    )
    done = job(LOW_PASS, ONE_PART, limits)
    assert done["nominal"] == pytest.approx({"y": 0.5, "z": -math.pi / 4})
    assert "real part" in done.notes
    assert "radians" in done.notes


@pytest.mark.parametrize(
    ("entry", "told"),
    [
        ('R1 = { tolerence = "5%" }', "no key tolerence. Did you mean tolerance?"),
        ('R1 = "5%"', "write it like R1 = {"),
        ("R1 = { tolerance = 0.05 }", 'Write "0.05%" or "5%"'),
        ("R1 = { tolerance = 5% }", "in quotes"),
        ('R* = { tolerance = "5%" }', 'in quotes: "R*"'),
        ("R1 = { tolerance = \u201c5%\u201d }", "straight quotes"),
        ('R1 = { tolerance = "five" }', "needs a number"),
        ('R1 = { tolerance = "120%" }', "below 100%"),
        ('R1 = { tolerance = "-5%" }', "where a tolerance like"),
        ("R1 = { tolerance = nan }", "needs a number"),
        ('R1 = { series = "E24" }', "has no tolerance"),
        ('R1 = { series = "E25", tolerance = 1 }', "no series E25"),
        ('R1 = { series = "E24", range = ["1k", "1M"], tolerance = 1 }', "Write 1Meg"),
        ('R1 = { series = "E3", range = [5, 6], tolerance = 1 }', "no value to choose"),
        ('R1 = { values = ["4,7k"], tolerance = 1 }', "Write 4.7k"),
        ("R1 = { values = [0, 1], tolerance = 1 }", "above 0"),
        ("R1 = { between = [2, 1] }", "[low, high]"),
        ("R1 = { between = [1, 2], tolerance = 1 }", "between cannot go with tolerance"),
        ('R1 = { same_as = "R1" }', "loop"),
        ('R1 = { same_as = "R2" }', "needs a tolerance of its own"),
        ('R1 = { prices = { "1%" = -1 } }', "0 or more"),
        ('"C*" = { tolerance = "5%" }', "matches no part"),
        ('temp = { tolerance = "5%" }', "between = [-40, 85]"),
        ("timeout = 5", "belongs at the top"),
    ],
)
def test_a_mistaken_part(job, entry, told):
    assert job(DIVIDER, entry).refuses("job.toml:4:", told)


@pytest.mark.parametrize(
    ("entry", "told"),
    [
        ('y = { measure = "op v(out)", mni = 1 }', "Did you mean min?"),
        ('y = { measure = "op v(out)", min = 2, max = 1 }', "is above max"),
        ('y = { measure = "op v(out)", min = "5%" }', "needs a number"),
        ('y = { measure = "op v(out)", max = "1MW" }', "Write 1Meg"),
        ("rise = { max = 1 }", "no .meas rise"),
        ('a.measure = "param b"\nb.measure = "param a"', "depends on itself"),
    ],
)
def test_a_mistaken_limit(job, entry, told):
    assert job(DIVIDER, ONE_PART, entry).refuses("job.toml:6:", told)


def test_other_mistakes_of_a_job(job, write):
    assert job(DIVIDER, top="sample = 5").refuses("job.toml:2:", "Did you mean samples?")
    assert job(DIVIDER, top='samples = "many"').refuses("job.toml:2:", "needs a number")
    assert job(DIVIDER, "").refuses("nothing varies")
    assert job(DIVIDER, ONE_PART, "").refuses("measures nothing")
    assert job(DIVIDER, design=True).refuses("needs a limit with a min or a max")
    assert job.command("analyze", "a.cir").refuses("a.cir:1:", "Give the job file")
    assert job.command("analyze", "none.toml").refuses("none.toml: No such file")
    assert job.command("analyze", write("j.toml", 'netlist = "b.cir"')).refuses("b.cir is missing")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_job_as_windows_saves_it(job, write, encoding):
    write("nets/Low.cir", f"title\n{LOW_PASS}")
    lines = [
        "netlist = 'nets\\low.cir' # \u00e9",
        "samples = 0",
        "[parts.C1]",
        'between = ["1 \u00b5F", "2\u00b5"]',
    ]
    lines += ["[limits.y]", 'measure = "ac find vm(out) at=159.154943"']
    done = job.command("analyze", write("job.toml", "\r\n".join(lines).encode(encoding)), "--json")
    assert done.band == pytest.approx((0.2**0.5, 0.5**0.5))


def test_no_toml_reader(job, monkeypatch):
    monkeypatch.setitem(sys.modules, "tomllib", None)
    monkeypatch.setitem(sys.modules, "tomli", None)
    assert job(DIVIDER).refuses("pip install 'disopt-legacy[netlist]'")


@pytest.mark.parametrize(
    ("entry", "value", "tolerance"),
    [
        ('step = 100, range = [100, "9k"], tolerance = "5%"', 1500, 5),
        ('series = { "1%" = "E6", "5%" = "E3" }, prices = { "1%" = 2, "5%" = 1 }', 1500, 1),
        ('values = { "1%" = [1500], "2%" = [1450], "5%" = [1450] }', 1450, 2),
        ('series = "E6", prices = { "2%" = 2, "5%" = 1 }, drift = "2%"', 1500, 2),
        ('values = [1410, 1500], prices = { "1%" = 2, "+13/-0.5%" = 1 }', 1410, [-0.5, 13]),
        ('range = ["1k", "2k"], tolerance = "any"', 1500, 20 / 3),
    ],
)
def test_the_forms_of_a_choice(job, entry, value, tolerance):
    done = job(OHMS, f"R1 = {{ {entry} }}", NEAR_1500, design=True)
    assert done["success"]
    assert done["values"]["R1"] == pytest.approx(value, rel=1e-4)
    assert done["tolerances"]["R1"] == pytest.approx(tolerance, rel=1e-3)


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16", "utf-16-le", "utf-8-sig"])
def test_only_the_chosen_values_differ(job, tmp_path, encoding):
    text = "* \u00b5 1k\r\nI1 0 out 1\r\nr1\tout 0\r\n* 1k\r\n+  {} tol={} ; 1k\r\n"
    text += "C1 out 0 1\u00b5\r\n.control\r\nop\r\n.endc\r\n.end"
    before = text.format("1 kOhm", 10).encode(encoding)
    done = job(before, STOCK, NEAR_1500, "--output", "b.cir", design=True)
    assert done.status == 0
    assert (tmp_path / "b.cir").read_bytes() == text.format("1.5k", 5).encode(encoding)
    assert (tmp_path / "a.cir").read_bytes() == before


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("R1 out 0 {mc(1k,0.1)}", "R1 out 0 {mc(1.5k,0.05)}"),
        (".param R1 = 1k\nR1 out 0 {R1}", ".param R1 = 1.5k\nR1 out 0 {R1}"),
        (".param r=1k\nR1 out 0 {r}\nR2 0 0 {r}", ".param r=1k\nR1 out 0 1.5k\nR2 0 0 {r}"),
    ],
)
def test_a_value_is_written_where_it_is_set(job, tmp_path, before, after):
    assert (
        job(f"I1 0 out 1\n{before}", STOCK, NEAR_1500, "--output", "b.cir", design=True).status == 0
    )
    assert (tmp_path / "b.cir").read_text() == f"title\nI1 0 out 1\n{after}\n.end\n"


def test_a_parameter_with_another_use_is_not_changed(job, tmp_path):
    limits = NEAR_1500 + '\npower.measure = "op v(out)^2 / r"'
    job(".param r=1k\nI1 0 out 1\nR1 out 0 {r}", STOCK, limits, "--output", "b.cir", design=True)
    assert ".param r=1k\nI1 0 out 1\nR1 out 0 1.5k" in (tmp_path / "b.cir").read_text()

    netlist = "I1 0 out 1\nX1 out a r=1k\n.subckt a p r=1\nR1 p 0 {r}\nX2 0 b\n.ends\n"
    netlist += ".subckt b q\nR2 q 0 {r}\n.ends"
    job(netlist, "X1." + STOCK, NEAR_1500, "--output", "b.cir", design=True)
    assert netlist.replace("p 0 {r}", "p 0 1.5k") in (tmp_path / "b.cir").read_text()


def test_megohms_are_written_as_spice_reads_them(job, tmp_path):
    job("I1 0 out 1m\nR1 out 0 1Meg", STOCK, NEAR_1500, "--output", "b.cir", design=True)
    assert "R1 out 0 1.5Meg\n" in (tmp_path / "b.cir").read_text()


def test_values_in_subcircuits_are_written_or_refused_at_once(job, write, tmp_path):
    def design(netlist, parts, limits):
        return job(netlist, parts, limits, "--output", "b.cir", design=True)

    limits = (
        measure("op v(out)", "min = 0.099, max = 0.101")
        + '\nz = { measure = "op v(mid)", max = 0.3 }'
    )
    assert (
        design(STAGES, '"X*.Rtop" = { values = ["1.5k", "3k"], tolerance = 0 }', limits).status == 0
    )
    changed = STAGES.replace("mid half\n", "mid half top=3k\n").replace(
        "out half top=3k", "out half top=1.5k"
    )
    assert (tmp_path / "b.cir").read_text() == f"title\n{changed}\n.end\n"

    limits = measure("op v(out)", "min = 0.37, max = 0.38")
    parts = '"X1.Rlow" = { values = ["1k", "3k"], tolerance = 0 }'
    assert design(STAGES, parts, limits).refuses("a.cir:8:", 'Give "X2.Rlow" same_as = "X1.Rlow"')
    assert design(STAGES, parts + '\n"X2.Rlow".same_as = "X1.Rlow"', limits).status == 0
    assert (tmp_path / "b.cir").read_text() == f"title\n{STAGES}\n.end\n".replace("0 1k", "0 3k")

    write("load.inc", OHMS)
    assert design(".inc load.inc", STOCK, NEAR_1500).refuses(
        "load.inc:2:", "Move it to the netlist"
    )


def test_no_input_is_written_over(job, write, tmp_path):
    write("models.lib", "* models")
    (tmp_path / "link.cir").symlink_to("a.cir")
    for flag, name in [("--output", "link.cir"), ("--csv", "job.toml"), ("--output", "models.lib")]:
        done = job(OHMS + "\n.inc models.lib", STOCK, NEAR_1500, flag, name, design=True)
        assert done.refuses(f"{flag} would write over")
    write("wave.csv", "0 0\n1 1\n")
    source = '\nA1 %v([w]) wave\n.model wave filesource (file="wave.csv")'
    assert job(OHMS + source, STOCK, NEAR_1500, "--csv", "wave.csv").refuses("would write over")
    assert job(OHMS, STOCK, NEAR_1500, "--csv", "none/a.csv").refuses("No such file or directory")


def test_a_design_that_misses_is_not_written(job, tmp_path):
    done = job(OHMS, STOCK.replace("5%", "10%"), NEAR_1500, "--output", "b.cir", design=True)
    assert (done.status, done["success"], done["meets_limits"]) == (1, False, False)
    assert not (tmp_path / "b.cir").exists()


@pytest.mark.parametrize("command", ["analyze", "design"])
def test_the_report_the_table_and_the_picture(job, tmp_path, command):
    job(OHMS.replace("1k", "1k5"), STOCK, NEAR_1500, top="samples = 50")
    done = job.command(command, "job.toml", "--csv", "a.csv", "--plot", "a.png")
    assert done.status == 0
    assert done.out.splitlines()[1].split() == ["R1", "1k5", "1.5", "kohm", "a.cir:3"]
    rows = list(csv.reader((tmp_path / "a.csv").read_text("utf-8-sig").splitlines()))
    assert rows[1][0] == ("R1" if command == "design" else "y")
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
