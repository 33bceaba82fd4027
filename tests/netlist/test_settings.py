"""One job measures several circuits: `add`, `set`, the changes of a control block, and noise."""

import math

import pytest
from jobs import DIVIDER, LOW_PASS, ONE_PART, measure

HOT = "V1 in 0 10\nR1 in out 1k\nR2 out 0 {load} tc1=0.01\n.param load=1k\n"
TWO_SOURCES = "Vin in 0 ac 1\nVcc vcc 0 dc 5\nR1 in out 1k\nR2 vcc out 99k\n"
THERMAL = math.sqrt(4 * 1.380649e-23 * 300.15)  # per root of ohms and of hertz


def control(*lines):
    return "\n".join([".control", *lines, ".endc"])


def test_added_lines_are_simulated_and_not_written(job, tmp_path):
    parts = 'R1 = { values = ["1k", "2k"], tolerance = 0 }'
    limits = measure("op v(out)", "max = 2.1")
    top = 'add = ["Rload out 0 1k"]'
    done = job(DIVIDER, parts, limits, "--output", "b.cir", top=top, design=True)
    assert (done["values"], done.y) == ({"R1": 2000}, pytest.approx(2))
    assert "Rload" not in (tmp_path / "b.cir").read_text()
    assert job(DIVIDER, top='add = [\n"R3 out 0 1k",\n"R4 out 0 1M"]').refuses(
        "job.toml:4:", "1Meg"
    )
    assert job(DIVIDER, top='add = "R3 out 0 1k"').refuses("job.toml:2:", "add must be like")


def test_a_job_cures_an_isolated_winding(job):
    netlist = "V1 in 0 ac 1\nR1 in p 1m\nL1 p 0 1m\nL2 a b 4m\nK1 L1 L2 1\nR2 a b 1k"
    limits = measure("ac find vm(a,b) at=100k")
    assert job(netlist, ONE_PART, limits).refuses('add = [".options rshunt=1e12"]')
    top = 'samples = 0\nadd = [".options rshunt=1e12"]'
    assert job(netlist, ONE_PART, limits, top=top).y == pytest.approx(2, rel=1e-4)


def test_each_limit_has_its_own_settings(job):
    expected = {
        "temp = 127": 20 / 3,
        "": 5,
        "V1 = 4": 2,
        'load = "3k"': 7.5,
        'r2 = "4k", V1.dc = 5': 4,
        '"R2.m" = 3': 2.5,
    }
    limits = [
        f'm{k} = {{ measure = "op v(out)", set = {{ {s} }} }}' for k, s in enumerate(expected)
    ]
    done = job(HOT, ONE_PART, "\n".join(limits))
    assert list(done["nominal"].values()) == pytest.approx(list(expected.values()))
    assert done["highest"]["m2"] == pytest.approx(4 / 1.99)


def test_the_rejection_of_a_supply(job):
    limits = measure("ac find vm(out) at=1k", 'set = { "Vin.ac" = 0, "Vcc.ac" = 1 }')
    done = job(TWO_SOURCES, ONE_PART, limits + '\nz.measure = "ac max vm(out) from=1 to=9"')
    assert done["nominal"] == pytest.approx({"y": 0.01, "z": 0.99})


def test_a_set_part_keeps_its_tolerance_and_a_condition_loses_its_range(job):
    netlist, limits = "I1 0 out 1\nR1 out 0 8", measure("op v(out)", "set = { R1 = 4, I1 = 2 }")
    assert job(netlist, 'R1.tolerance = "5%"\nI1.between = [1, 3]', limits).band == pytest.approx(
        (7.6, 8.4)
    )
    absolute = "R1 = { tolerance = 1, absolute = true }"
    assert job(netlist, absolute, limits).band == pytest.approx((6, 10))


def test_a_part_follows_a_parameter_that_is_set(job):
    limits = measure("op v(out) + load", 'set = { load = "3k" }')
    done = job("I1 0 out 1\nR1 out 0 {2*load}\n.param load=1k", ONE_PART, limits)
    assert done.band == pytest.approx((8940, 9060))


def test_settings_reach_the_measurements_that_one_builds_on(job):
    lines = ".tran 10u 9m\n.meas tran half when v(out)=0.5\n.meas tran tau param half/ln(2)"
    limits = 'tau = { set = { C1 = "2u" } }\ny.measure = "param tau - half/ln(2)"'
    done = job(LOW_PASS + lines, ONE_PART, limits)
    assert done["nominal"] == pytest.approx({"tau": 2e-3, "y": 1e-3}, rel=2e-3)


@pytest.mark.parametrize(
    ("settings", "told"),
    [
        ("R7 = 1", "no part or parameter R7"),
        ("R2 = 0", "above 0"),
        ('R2 = "1M"', "Write 1Meg"),
        ("R2.colour = 1", "colour"),
        ("twice = 1", "is an expression"),
        ("R1 = 1", "which the design is to choose"),
        ("temp = -300", "degrees Celsius"),
    ],
)
def test_a_mistaken_setting(job, settings, told):
    limits = measure("op v(out)", f"max = 9, set = {{ {settings} }}")
    parts = "R1 = { values = [1, 2], tolerance = 0 }"
    assert job(HOT + ".param twice={2*load}", parts, limits, design=True).refuses(
        "job.toml:6:", told
    )


@pytest.mark.parametrize(
    ("lines", "volts"),
    [
        (["alter V1 dc = 12"], 6),
        (["alter V1 4", "alter @r2[resistance]=3k"], 3),
        (["alter V1 4", "reset"], 5),
        (["alterparam load=3k"], 5),
        (["alterparam load = 3k", "reset"], 7.5),
        (["set temp=127"], 20 / 3),
        (["option temp = 127 tnom=27"], 20 / 3),
        (["set temp=127", "reset"], 5),
        (["option temp=127", "set temp=77"], 6),
    ],
)
@pytest.mark.parametrize("limits", ["y = {}", measure("tran max v(out)")])
def test_a_change_before_an_analysis_is_obeyed(job, lines, volts, limits):
    block = control(*lines, "tran 1u 10u", "alter V1 1", "meas tran y find v(out) at=5u")
    assert job(HOT + block, ONE_PART, limits).y == pytest.approx(volts)


def test_a_change_before_run_reaches_the_dot_lines(job):
    lines = ".tran 1u 10u\n.meas tran y max v(out)\n" + control("alter V1 4", "run")
    assert job(HOT + lines, ONE_PART, "y = {}").y == pytest.approx(2)


@pytest.mark.parametrize(
    ("lines", "volts"),
    [
        (["alter V1 4", "tran 1u 10u", "setplot tran1"], 5),
        (["destroy all", "alter V1 4", "tran 1u 10u", "setplot tran1"], 2),
        (["set p=$curplot", "op", "setplot $p $remark"], 5),
        (["alter V1 4", "tran 1u 10u", "setplot previous"], None),
        (["alter V1 4", "tran 1u 10u", "if 0", "setplot tran1", "end"], None),
        (["if 0", "destroy all", "end", "alter V1 4", "tran 1u 10u", "setplot tran1"], None),
        (["repeat 2", "tran 1u 10u", "end", "alter V1 4", "tran 1u 10u", "setplot tran3"], None),
        (["alter V1 4", "tran 1u 10u", "repeat 2", "op", "end", "setplot tran1"], 5),
        (["alter V1 4", "if 0", "tran 1u 10u", "end"], None),
        (["alter V1 4", "tran 1u 10u", "destroy $curplot"], None),
        (["alter V1 4", "tran 1u 10u", "destroy tran2"], None),
        (["alter V1 4", "tran 1u 10u", "destroy tran1"], 2),
        (["alter V1 4", "tran 1u 10u", "op", "setplot tran"], 2),
        (
            [
                "noise v(out) V1 dec 1 1 9",
                "tran 1u 9u",
                "alter V1 4",
                "tran 1u 9u",
                "setplot tran3",
            ],
            None,
        ),
    ],
)
def test_a_measurement_is_of_the_plot_that_is_current(job, lines, volts):
    block = control("tran 1u 10u", *lines, "meas tran y max v(out) $remark")
    done = job(HOT + block, ONE_PART, "y = {}")
    assert done.y == pytest.approx(volts) if volts else done.refuses("which analysis is meant")


@pytest.mark.parametrize("lines", [["setplot previous"], ["if 1", "setplot tran1", "end"]])
def test_a_definition_is_not_taken_from_a_plot_in_doubt(job, lines):
    block = "tran 1u 10u", "meas tran top max v(out)", "op", *lines
    done = job(HOT + control(*block, "let y = vecmax(v(out))"), ONE_PART, "y = {}")
    assert done.refuses("which analysis is meant")
    assert job(HOT + control(*block, "let y = 2*top"), ONE_PART, "y = {}").y == pytest.approx(10)


@pytest.mark.parametrize("plot", ["tran", "previous"])
def test_a_definition_is_of_the_measurement_that_uses_it(job, plot):
    block = "tran 1u 10u", "op", f"setplot {plot}", "let g = 2*v(out)", "meas tran y max g"
    assert job(HOT + control(*block), ONE_PART, "y = {}").y == pytest.approx(10)


@pytest.mark.parametrize(
    ("lines", "told"), [([], "from another analysis"), (["op", "setplot previous"], "is meant")]
)
def test_a_definition_keeps_the_plot_in_which_it_was_made(job, lines, told):
    before = "let top = 0", "tran 1u 10u", *lines, "let top = vecmax(v(out))"
    block = control(*before, "alter V1 4", "tran 1u 10u", "let y = top - vecmax(v(out))")
    assert job(HOT + block, ONE_PART, "y = {}").refuses(told)


def test_each_plot_has_its_own_definitions(job):
    lines = "tran 1u 10u", "let g = 2*v(out)"
    block = control(*lines, "alter V1 4", *lines, "setplot tran1", "meas tran y max g")
    assert job(HOT + block, ONE_PART, "y = {}").y == pytest.approx(10)


def test_runs_that_are_alike_have_their_own_definitions(job):
    block = "run", "let g = 2*v(out)", "run", "let g = v(out)", "setplot tran1", "meas tran y max g"
    assert job(HOT + ".tran 1u 9u\n" + control(*block), ONE_PART, "y = {}").y == pytest.approx(10)


def test_a_definition_may_combine_the_extremes_of_a_sweep(job):
    block = control("dc V1 2 8 1", "let y = (vecmax(v(out)) - vecmin(v(out))) / 2")
    assert job(HOT + block, ONE_PART, "y = {}").y == pytest.approx(1.5)
    assert job(HOT + block.replace("/ 2", "/ v(in)"), ONE_PART, "y = {}").refuses("no voltage")


def test_a_mean_is_said_to_depend_on_the_points(job):
    done = job(HOT + control("tran 1u 9u", "linearize", "let y = mean(v(out))"), ONE_PART, "y = {}")
    assert "with no linearize" in done.notes


def test_run_ends_with_the_first_line_of_a_kind(job):
    lines = "V1 in 0 pwl(0 0 8u 8)\nR1 in out 1k\nR2 out 0 1k\n.tran 1u 8u\n.tran 1u 4u\n"
    block = control("run", "meas tran y max v(out)")
    assert job(lines + block, ONE_PART, "y = {}").y == pytest.approx(4)


def test_run_takes_a_transient_after_an_operating_point(job):
    lines = "V1 in 0 pwl(0 0 1u 4)\nR1 in out 1k\nR2 out 0 1k\n.tran 1u 9u\n.op\n"
    block = control("run", "let y = vecmax(v(out))")
    assert job(lines + block, ONE_PART, "y = {}").y == pytest.approx(2)


def test_the_default_tnom_is_a_change_if_the_netlist_has_another(job):
    lines = ".options tnom=77\n" + control("option tnom=27", "op", "let y = v(out)")
    assert job(HOT + lines, ONE_PART, "y = {}").refuses("cannot be obeyed")


def test_a_plot_keeps_its_changes(job):
    assert job(HOT + control("op", "destroy all"), ONE_PART, measure("op op1.v(out)")).y == 5
    assert job(HOT + control("alter V1 4", "op"), ONE_PART, measure("op op1.v(out)")).y == 2
    lines = "op", "tran 1u 9u", "meas tran y max v(out) + op1.v(out)", "destroy all", "alter V1 4"
    assert job(HOT + control(*lines, "op"), ONE_PART, "y = {}").y == pytest.approx(10)


@pytest.mark.parametrize("line", ["set stop=5m", "set a=1 stop=5m", "setcs stop=5m", "set STOP=5m"])
def test_a_variable_of_a_control_block_is_no_comment(job, line):
    block = control(line, "tran 1u $stop", "meas tran y max v(out)")
    assert job(LOW_PASS + block, ONE_PART, "y = {}").refuses("a.cir:7:", "$stop")


def test_measures_that_need_no_analysis_take_no_changes(job):
    limits = measure("ac max vm(out) from=1 to=9") + '\nz.measure = "ac find vm(out) at=1"'
    done = job(TWO_SOURCES + control("alter Vin ac=2", "ac dec 10 1 1k"), ONE_PART, limits)
    assert done["nominal"] == pytest.approx({"y": 0.99, "z": 0.99})
    assert "this alter has no effect" in done.notes


@pytest.mark.parametrize(
    ("netlist", "parts", "settings", "told"),
    [
        ("I1 0 out 1\nR1 out 0 {mc(1k,t)}\n.param t=0.05", "", "t = 0.2", "the tolerance of R1"),
        ("I1 0 out {i}\nR1 out 0 1\n.param i=0", "I1.tolerance = 1", "I1 = 2", "other than 0"),
        ("I1 0 out dc 1 sin(1 1 1k)\nR1 out 0 1", ONE_PART, "I1.dc = 2", "follows its SIN()"),
    ],
)
def test_a_setting_that_would_be_lost(job, netlist, parts, settings, told):
    limits = measure("tran max v(out)", f'analysis = "tran 1u 1m", set = {{ {settings} }}')
    assert job(netlist, parts, limits).refuses("job.toml:6:", told)


def test_a_model_is_changed(job):
    block = control("altermod d is=1e-12", "op", "let y = v(out)")
    done = job(f"I1 0 out 1m\nR1 out 0 1G\nD1 out 0 d\n.model d d\n{block}", ONE_PART, "y = {}")
    assert done.y == pytest.approx(0.025865 * math.log(1e9), rel=1e-3)


def test_two_analyses_with_a_change_between(job):
    sweep = "ac dec 20 10 1Meg", "meas ac {} find vm(out) at=1k"
    first, second = ([line.format(name) for line in sweep] for name in ("gain", "psr"))
    block = control(*first, "alter Vin ac=0", "alter Vcc ac=1", *second)
    done = job(TWO_SOURCES + block, ONE_PART, "psr = {}\ngain = {}")
    assert done["nominal"] == pytest.approx({"gain": 0.99, "psr": 0.01})


@pytest.mark.parametrize(
    "lines",
    [
        ["let v = 3", "alter V1 $&v"],
        ["foreach v 3 4", "alter V1 $v", "end"],
        ["if 1 > 2", "alter V1 3", "end"],
        ["echo", "alter @V1[pulse] = [ 0 1 ]"],
        ["echo", "option tnom=50"],
        ["echo", "source other.cir"],
        ["alterparam load=3k", "if 0", "reset", "end"],
    ],
)
def test_any_other_change_is_refused_with_its_line(job, lines):
    block = control(*lines, "tran 1u 10u", "meas tran y max v(out)")
    assert job(HOT + block, ONE_PART, "y = {}").refuses(
        f"a.cir:{8 + ('reset' in lines)}:", "changes the circuit"
    )
    own = measure("tran max v(out)", 'analysis = "tran 1u 10u"')
    assert job(HOT + block, ONE_PART, own).y == pytest.approx(5)


@pytest.mark.parametrize(
    ("netlist", "text", "volts"),
    [
        (DIVIDER, "v(out) from=20 to=20k", THERMAL * math.sqrt(500 * 19980)),
        (DIVIDER, "v(in,out) from=1000 to=1001", THERMAL * math.sqrt(500)),
        (DIVIDER, "v(out) at=1k", THERMAL * math.sqrt(500)),
        (DIVIDER.rstrip() + " noiseless", "v(out) at=1k", THERMAL * math.sqrt(250)),
        (LOW_PASS, "v(out) from=0.01 to=1G", THERMAL / 2 / math.sqrt(1e-6)),  # kT/C
    ],
)
def test_thermal_noise(job, netlist, text, volts):
    assert job(netlist, ONE_PART, measure(f"noise {text}")).y == pytest.approx(volts, rel=3e-4)


def test_noise_at_another_temperature_beside_other_measurements(job):
    limits = measure("noise v(out) at=1k", "set = { temp = 327.15 }")
    limits += '\nz.measure = "param y / vout"\nvout.measure = "op v(out)"'
    done = job(DIVIDER, ONE_PART, limits)
    assert done["nominal"]["z"] == pytest.approx(THERMAL * math.sqrt(1000) / 5, rel=1e-5)


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ("v(out)", "from= and to=, or at="),
        ("v(out) from=0 to=1k", "above 0"),
        ("i(V1) at=1k", "noise v(out) from=20"),
        ("v(otu) at=1k", "Did you mean out?"),
    ],
)
def test_mistaken_noise(job, text, told):
    assert job(DIVIDER, ONE_PART, measure(f"noise {text}")).refuses("job.toml:6:", told)
