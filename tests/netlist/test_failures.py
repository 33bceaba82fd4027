"""Where ngspice gives a wrong number with no error, hangs, or would run what it is given."""

import json
import math
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from jobs import DIVIDER, LOW_PASS, ONE_PART, job_text, measure

from disopt_legacy import worst_case_design
from disopt_legacy._netlist.accuracy import Accuracy
from disopt_legacy._netlist.evaluator import CachedEvaluator
from disopt_legacy._netlist.measure.analyses import Precision
from disopt_legacy._tolerance.design.state.counterexamples import Counterexamples

STEP = LOW_PASS + ".tran 10u 5m\n"
# Beyond 1005 ohms in R1, the equation of node x has no solution.
CLIFF = "I1 0 c 1m\nR1 c 0 1k\nB1 x 0 v=v(c) > 1.005 ? (v(x) > 0 ? -1 : 1) : 0\nR2 x 0 1\n"
# The bandwidth of a series resonance, R / (2 pi L), between its phases of 45 degrees either way.
WIDTH = "ac trig vp(in,a) val=0.78539816 fall=1 targ vp(in,a) val=-0.78539816 fall=1"
ENDLESS = "V1 in 0 sin(0 1 1G)\nR1 in out 1k\nC1 out 0 1p\n.tran 1p 1 0.999999"


def test_an_operating_point_that_fails(job):
    done = job(CLIFF.replace("1k", "2k"), ONE_PART, measure("op v(c)"))
    assert done.refuses("job.toml:6:", "ngspice found no solution")
    assert job(DIVIDER + "V2 in 0 5").refuses("a.cir:", "loop of voltage sources", "small resistor")


def test_a_corner_that_fails_is_no_pass_and_no_speed_of_light(job):
    done = job(CLIFF, ONE_PART, measure("op v(c)", "min = 0.5"), top="samples = 40")
    assert (done.status, done["meets_limits"]) == (1, False)
    assert not (done["highest"]["y"] or 0) > 1.005
    assert 0.4 < done["yield"] < 1
    assert "y cannot be measured at R1 = 1.0" in done.notes


def test_a_crossing_that_never_comes(job):
    done = job(STEP, ONE_PART, measure("tran when v(out)=2"))
    assert done.refuses("job.toml:6:", "never crosses", "widen the analysis")
    # It comes at 4.96 ms, so only just.
    done = job(STEP, 'R1 = { tolerance = "5%" }', measure("tran when v(out)=0.993", "max = 1"))
    assert (done.status, done["meets_limits"]) == (1, False)


def test_a_measurement_fails_with_the_one_that_it_needs(job):
    done = job(STEP + ".meas tran t when v(out)=2", ONE_PART, measure("param 1/t"))
    assert done.refuses("a.cir:6:", "y cannot be measured", "never crosses")


def test_a_design_steps_round_failed_simulations(job):
    parts = 'R1 = { values = [680, 820, "1k"], prices = { "1%" = 3, "5%" = 2, "20%" = 1 } }'
    done = job(STEP, parts, measure("tran when v(out)=0.993", 'min = "3.5m"'), design=True)
    assert (done.status, done["values"], done["tolerances"]) == (0, {"R1": 820}, {"R1": 5})


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ("tran when v(otu)=0.5", "no node otu. Did you mean out?"),
        ("op v(c)", "no node c"),
        ("op c", "c is no measurement, parameter or node"),
        ("op i(V7)", "no element V7"),
        ("op sqr(v(out))", "Did you mean sqrt?"),
        ("op @r1[colour]", "colour"),
        ("op v(out) +", "needs a number, a name or v(node) at its end"),
        ("tran max sqrt(v(out) - 0.5)", "a root of a negative number"),
        ("ac find min(v(out), 1) at=1k", "min() needs real numbers"),
        ("op y + 1", "y is no measurement"),
        ("v(out)", "begins with op, dc, ac, tran"),
        ("tran mean v(out)", "needs find, when"),
        ("tran find v(out) at=6m", "6m is outside the tran analysis"),
        ("tran max v(out) from=6m to=7m", "outside the tran analysis"),
        ("tran max v(out) from=2m to=1m", "window holds nothing"),
        ("tran max 3", "needs a voltage or a current"),
        ("ac max vdb(out)", 'analysis = "ac dec'),
        ("ac find vdb(out) at=1M", "Write 1Meg"),
    ],
)
def test_a_mistaken_measure(job, text, told):
    assert job(STEP, ONE_PART, measure(text)).refuses("job.toml:6:", told)


@pytest.mark.parametrize("sweep", ["dc V1 0 1e200 1e-200", "ac oct 1e308 1 10"])
def test_a_sweep_beyond_all_counting(job, sweep):
    limits = measure(f"{sweep[:2]} max v(out)", f'analysis = "{sweep}"')
    assert job(LOW_PASS, ONE_PART, limits).refuses("job.toml:6:", "too many points")


def test_a_mistyped_node_in_the_netlists_own_measurement(job):
    done = job(STEP + ".meas tran y when v(otu)=0.5", ONE_PART, "y = {}")
    assert done.refuses("a.cir:6:", "Did you mean out?")


def test_an_ac_analysis_that_nothing_drives(job):
    assert job(DIVIDER, ONE_PART, measure("ac find vm(out) at=1")).refuses("a.cir:", "Add `ac 1`")


def test_a_mistyped_node_in_the_netlist(job):
    done = job(LOW_PASS.replace("in out", "in ot"), 'C1 = { tolerance = "1%" }')
    assert done.refuses("a.cir:4:", "node out has no DC path", "ot (a.cir:3)", "rshunt")
    netlist = DIVIDER + "R3 otu 0 1k"
    assert job(netlist, '"R*" = { tolerance = "1%" }').refuses("a.cir:5:", "node otu", "Correct")
    assert "a.cir:5: nothing but R3 is on node otu" in job(netlist).notes


@pytest.mark.parametrize(
    ("line", "told"),
    [
        (".ic v(ot)=5", "no node ot. Did you mean out?"),
        ("I2 0 out pwl(0 0 1m 0 1.1 1 3m 1)", "the times of this PWL do not rise"),
    ],
)
def test_what_ngspice_only_warns_of(job, line, told):
    assert job(DIVIDER + line).refuses("a.cir:5:", told)


def test_other_warnings_are_noted(job):
    assert "Nodeset on non-existent node" in job(DIVIDER + ".nodeset v(ot)=5").notes
    edge = "V1 in 0 pwl(0 0 1m 0 1m 1 5m 1)\nR1 in out 1k\nC1 out 0 1u\n.tran 10u 5m"
    done = job(edge, ONE_PART, measure("tran find v(out) at=2m"))
    assert done.y == pytest.approx(1 - math.exp(-1), rel=1e-3)
    assert "non-increasing PWL" in done.notes


def test_the_cure_for_a_floating_node_works(job):
    netlist, parts = "V1 in 0 ac 1\nC1 in out 1n\nC2 out 0 3n\n", 'C1 = { tolerance = "1%" }'
    limits = measure("ac find vm(out) at=1k")
    assert job(netlist, parts, limits).refuses("a.cir:3:", ".options rshunt=1e12")
    assert job(netlist + ".options rshunt=1e12", parts, limits).y == pytest.approx(0.25)


def test_a_derived_measurement_follows_every_run(job):
    lines = ".meas tran half when v(out)=0.5\n.meas tran y param='half/ln(2)'"
    assert job(STEP + lines, 'R1 = { tolerance = "5%" }', "y = {}").band == pytest.approx(
        (0.95e-3, 1.05e-3), rel=1e-3
    )


@pytest.mark.parametrize(
    ("line", "name", "told"),
    [
        ("", "R11", "no part or parameter R11. Did you mean R1?"),
        ("R3 out 0 R='1k + v(in)'", "R3", "depends on the simulation"),
        ("V2 a 0 pulse(0 1)\nR3 a 0 1", "V2", "follows its PULSE()"),
        ("V2 a 0 ac 1\nR3 a 0 1", "V2", "is 0, and so is any share"),
        ("E1 a 0 out 0 2\nR3 a 0 1", "E1", "Put a .param in it"),
        (".if (1 > 2)\nR3 out 0 1k\n.endif", "R3", "ngspice has no value for R3"),
    ],
)
def test_a_part_that_ngspice_would_leave_unchanged(job, line, name, told):
    assert job(DIVIDER + line, f'{name} = {{ tolerance = "5%" }}').refuses(told)


def test_a_sweep_of_two_points_or_of_few(job):
    done = job(LOW_PASS + ".ac lin 2 100 200", ONE_PART, measure("ac min vm(out)"))
    assert done.y == pytest.approx(1 / math.hypot(1, 0.4 * math.pi), rel=1e-6)
    done = job(LOW_PASS + ".ac dec 2 1 10k", ONE_PART, measure("ac when vdb(out)=-3.0103"))
    assert done.y == pytest.approx(500 / math.pi, rel=2e-4)


def test_a_sharp_peak_gets_more_points(job):
    netlist = "V1 in 0 ac 1\nR1 in a 10\nL1 a out 10m\nC1 out 0 10n\n.ac dec 10 5k 50k"
    done = job(netlist, ONE_PART, measure(WIDTH))
    assert done.y == pytest.approx(1e3 / (2 * math.pi), rel=3e-3)
    assert "the steps of ac were made" in done.notes


def test_a_window_between_two_time_steps(job):
    done = job(LOW_PASS + ".tran 1m 5m", ONE_PART, measure("tran avg v(out) from=1m to=1.1m"))
    assert done.y == pytest.approx(1 - 10 * (math.exp(-1) - math.exp(-1.1)), rel=3e-3)


def test_a_window_that_begins_before_the_saved_data(job):
    done = job(LOW_PASS + ".tran 10u 5m 2m", ONE_PART, measure("tran max i(R1) from=1m to=3m"))
    assert done.refuses("job.toml:6:", "1m is outside the tran analysis", "2m to 5m")
    own = LOW_PASS + ".tran 10u 5m 2m\n.meas tran y max i(R1) from=1m to=3m"
    done = job(own, ONE_PART, "y = {}")
    assert "a.cir:6: this measurement sees only the part of its window" in done.notes


def test_an_undefined_parameter_asks_no_question(job):
    done = job(DIVIDER + ".param load=1k\nR3 out 0 {lod}", top="timeout = 20")
    assert done.refuses("a.cir:6:", "lod is not defined", "Did you mean load?")


def test_a_noisy_period_tightens_reltol(job):
    astable = """V1 vcc 0 9
RC1 vcc c1 1k
RC2 vcc c2 1k
R1 vcc b1 47k
R2 vcc b2 47k
C1 c1 b2 1u
C2 c2 b1 1u
Q1 c1 b1 0 npn
Q2 c2 b2 0 npn
.model npn npn (bf=200 cje=8p cjc=3p tf=0.3n tr=50n)
.ic v(b1)=-1
.tran 1m 0.15"""
    limits = measure("tran trig v(c1) val=4 fall=1 targ v(c1) val=4 fall=2")
    done = job(astable, ONE_PART, limits)
    assert "reltol was tightened from 0.001" in done.notes
    # Each half lasts while a base climbs from 0.8 - 8.95 V towards 9 V, up to 0.7 V.
    assert done.y == pytest.approx(2 * 0.047 * math.log(17.15 / 8.3), rel=0.02)
    assert done.band[1] / done.band[0] == pytest.approx(1.01, abs=0.003)


class MockBench:
    """Its one measurement is a function of the precision."""

    def __init__(self, measurement):
        self.precision, self._measurement = Precision(1e-3), measurement

    def trial(self, points, precision):
        return np.full((len(points), 1), self._measurement(precision))


@pytest.mark.parametrize(
    ("measurement", "told"),
    [
        (lambda p: 1 + 1 / p.ac, "y may still be off by 0.047"),  # 1/16 - 1/64
        (
            lambda p: 1 if p.tran == 1 else math.nan,
            "y cannot be measured with shorter steps of tran",
        ),
        (
            lambda p: 1 if p.reltol == 1e-3 else math.nan,
            "y cannot be measured with a tighter reltol",
        ),
    ],
)
def test_a_setting_that_is_quiet_does_not_vouch_for_another(measurement, told):
    accuracy = Accuracy(MockBench(measurement), {"y": (0, 3)}, {"ac", "tran"})
    for _ in range(2):
        accuracy.refine(np.ones(1), np.ones((0, 1)))
        assert told in "\n".join(accuracy.notes())


@pytest.mark.parametrize("design", [False, True])
def test_the_accuracy_is_checked_at_the_worst_case(job, design):
    # At the netlist's load the filter is well damped, and long steps are good enough.
    netlist = "V1 in 0 pwl(0 0 1n 1)\nL1 in out 1m\nC1 out 0 1u\nRL out 0 15\n.tran 50u 5m"
    limits = measure("tran max v(out)", "max = 1.93")
    done = job(netlist, 'RL.between = [15, "1k"]', limits, design=design)
    damping = math.sqrt(1e3) / 2e3
    overshoot = math.exp(-math.pi * damping / math.sqrt(1 - damping**2))
    assert (done.status, done.band[1]) == pytest.approx((1, 1 + overshoot), rel=3e-3)


@pytest.mark.parametrize("design", [False, True])
def test_a_result_that_needs_a_finer_simulation_is_no_pass_when_time_is_up(
    job, monkeypatch, design
):
    trial = CachedEvaluator.trial

    def last_trial(evaluator, points, precision):
        if len(points) > 4 and evaluator.precision.reltol < 1e-3:
            os.kill(os.getpid(), signal.SIGINT)
        return trial(evaluator, points, precision)

    monkeypatch.setattr(CachedEvaluator, "trial", last_trial)
    netlist = "V1 in 0 pwl(0 0 1n 1)\nL1 in out 1m\nC1 out 0 1u\nRL out 0 15\n.tran 50u 5m"
    limits = measure("tran find v(out) at=0.9m", "max = 1.1")
    done = job(netlist, "RL.between = [15, 400]", limits, design=design)
    assert (done.status, json.loads(done.out)["meets_limits"]) == (130, False)
    assert "A first result was discarded" in done.err


@pytest.mark.parametrize("design", [False, True])
def test_a_crossing_that_only_a_corner_hides_between_two_points(job, design):
    netlist = "V1 in 0 ac 1\nL1 in a 10m\nC1 a out 10n\nR1 out 0 1k\n.ac dec 20 8k 20k"
    limits = measure("ac when vm(out)=0.70711 rise=1", 'max = "17k"')
    done = job(netlist, 'R1.between = [2, "1k"]', limits, design=design)
    edges = [(math.hypot(r / 0.02, 1e5) - r / 0.02) / (2 * math.pi) for r in (1e3, 2)]
    assert (done.status, *done.band) == pytest.approx((0, *edges), rel=1e-3)
    assert "failed" not in done.notes


def test_a_peak_of_a_dc_sweep_that_lies_near_one_of_its_points(job):
    netlist = "V1 in 0 0\nI1 0 c 1m\nR1 c 0 1k\nB1 out 0 v=-(v(in) - 17*v(c))^2\n.dc V1 0 20 0.2"
    done = job(
        netlist, 'R1.tolerance = "0.1%"', measure("dc max_at v(out)", "min = 16.99, max = 17.01")
    )
    assert (done.status, *done.band) == pytest.approx((1, 16.983, 17.017), abs=4e-3)


def test_a_measurement_that_never_changes_is_noted(job):
    done = job(STEP, ONE_PART, measure("tran max v(in)"))
    assert "y did not change with any part" in done.notes


def test_a_run_that_hangs_is_ended_and_named(job):
    done = job(ENDLESS, ONE_PART, measure("tran max v(out)"), top="timeout = 1")
    assert done.refuses("job.toml:6:", "'tran 1e-12 1.0", "ended after 1 s", "timeout")


def test_hangs_at_the_corners_end_an_analysis(job):
    netlist = ENDLESS.replace(".tran 1p 1 0.999999", ".param n=1\n.tran 1p {n > 1.001 ? 1 : 1n}")
    limits = measure("tran max v(out)", "max = 9")
    done = job(netlist, 'n.tolerance = "1%"', limits, top="timeout = 0.4\nrefine = false")
    assert (done.status, done.out) == (2, "")
    assert "y cannot be measured at n = 1.0" in done.err
    assert "has happened 5 times" in done.err


def test_hangs_that_end_a_design_are_not_forgotten(job, monkeypatch):
    taken = []
    monkeypatch.setattr(Counterexamples, "take", lambda _, *pair: taken.append(pair[1]))
    netlist = ENDLESS.replace(".tran 1p 1 0.999999", ".param n=1\n.tran 1p {n > 1.001 ? 1 : 1n}")
    parts = 'n.tolerance = ["0.01%", "1%"]'
    limits = measure("tran max v(out)", "max = 9")
    done = job(netlist, parts, limits, top="timeout = 0.4\nrefine = false", design=True)
    assert "has happened 5 times" in done.notes
    assert np.isnan(np.concatenate(taken)).sum() == 5


def test_the_accuracy_is_checked_again_at_the_chosen_values(job):
    # The netlist's sweep suits its own broad peak, but not the sharp one that the limit asks for.
    netlist = "V1 in 0 ac 1\nR1 in a 1k\nL1 a out 10m\nC1 out 0 10n\n.ac dec 10 5k 50k"
    parts = 'R1 = { values = [10, "1k"], tolerance = 0 }'
    done = job(netlist, parts, measure(WIDTH, "max = 1000"), design=True)
    assert (done["values"], done.y) == ({"R1": 10}, pytest.approx(1e3 / (2 * math.pi), rel=3e-3))


def test_ngspices_exit_status_is_not_the_verdict(job, run):
    done = job(DIVIDER + ".control\nop\n.endc")
    assert (done.status, done.y) == (0, pytest.approx(5))
    plain = run("ngspice", "-b", "a.cir", check=False)
    assert "No. of Data Rows : 1" in plain.stdout  # with status 1, in ngspice 39


def test_no_ngspice(job, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    assert job(DIVIDER).refuses("ngspice is not on the PATH", "apt install ngspice")


def test_an_ngspice_that_crashes(job, write, monkeypatch, tmp_path):
    real = shutil.which("ngspice")
    script = f"""#!{sys.executable}
import os, subprocess, sys
if "-b" in sys.argv:
    os.execv({real!r}, sys.argv)
child = subprocess.Popen([{real!r}, *sys.argv[1:]], stdin=subprocess.PIPE, bufsize=0)
for line in iter(sys.stdin.buffer.readline, b"op\\n"):
    child.stdin.write(line)
child.communicate()
"""
    write("bin/ngspice", script).chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path / 'bin'}{os.pathsep}{os.environ['PATH']}")
    assert job(DIVIDER).refuses("ngspice crashed in 'op'")


def test_nothing_in_a_netlist_is_run(job, write, tmp_path, monkeypatch):
    touch = f"shell touch {tmp_path}/ran"
    loops = f"while 1\n{touch}\nend\nwrite {tmp_path}/ran\nplot v(out)\nalter R2 5k\nquit"
    write("inner.lib", f"*#{touch}\n.CONTROL\npre_{touch}\n.ENDC\n  *# {touch}\n")
    write(".spiceinit", touch)
    monkeypatch.setenv("HOME", str(tmp_path))
    lines = f"{DIVIDER}*#{touch}\n.include inner.lib\n.options measoutfile={tmp_path}/ran\n"
    done = job(f"*ng_script\n{lines}.control\n{loops}\n.endc\n.end\n*#{touch}".encode())
    assert done.y == pytest.approx(5)
    assert "this alter has no effect" in done.notes
    assert job(f".control\n{touch}\n.endc\n{DIVIDER}".encode()).y == pytest.approx(5)
    for line in (f".controls\n{touch}", f"!#{touch}", ".options temp=`touch ran`"):
        assert job(DIVIDER + line).refuses("a.cir:5:")
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("model", "told"),
    [
        (".model m d_process(process_file=x)", "runs a program"),
        (".model m D_COSIM simulation=x", "runs a program"),
        (".model m d_pro§cess(process_file=x)", "runs a program"),
        (".model(m d_process(process_file=x)", "runs a program"),
        (".model m {kind}(process_file=x)", "as plain words"),
        (".model m d_pro{rest}(process_file=x)", "as plain words"),
    ],
)
def test_a_model_that_would_run_a_program(job, model, told):
    assert job(f"title\n{DIVIDER}A1 in out m\n{model}".encode()).refuses("a.cir:6:", told)


@pytest.mark.parametrize("text", ["; shell touch {}", "\nshell touch {}", " `touch {}`", " > {}"])
def test_nothing_in_a_job_is_run(job, tmp_path, text):
    text = text.format(tmp_path / "ran")
    quoted = json.dumps(text)[1:-1]
    assert job(STEP, ONE_PART, measure(f"op v(out){text}")).refuses("job.toml:6:")
    assert job(STEP, ONE_PART, measure(f"tran max v(out{text})")).refuses("job.toml:6:")
    assert job(STEP, f'"R1{quoted}" = {{ tolerance = "1%" }}').refuses("job.toml:")
    limits = measure("tran max v(out)", f'analysis = "tran 1u 1m{quoted}"')
    assert job(STEP, ONE_PART, limits).refuses("job.toml:6:")
    assert job(DIVIDER, ONE_PART, f'"y{quoted}" = {{ measure = "op v(out)" }}').status in (0, 2)
    assert not (tmp_path / "ran").exists()


def test_odd_names_and_paths_stay_text(job, write, tmp_path):
    assert (
        job("V1 `id` 0 1\nR`id` `id` 0 1k", '"R*".tolerance = "1%"', measure("op v(`id`)")).y == 1
    )
    done = job(DIVIDER + "R>ran out 0 1k", '"R>ran".tolerance = "1%"')
    assert done.band == pytest.approx((9900 / 2980, 10100 / 3020))
    name = '"a;shell touch ran;.b"'
    assert job(f"{DIVIDER}.param {name}=1", f"'{name}'.tolerance = 1").refuses("letters and digits")
    folder = "a b; `touch ran` $HOME"
    write(f"{folder}/-o x.cir", f"title\n{DIVIDER}")
    text = (
        f'netlist = "-o x.cir"\nsamples = 0\n[parts]\n{ONE_PART}\n[limits]\n{measure("op v(out)")}'
    )
    assert job.command("analyze", write(f"{folder}/job.toml", text), "--json").y == pytest.approx(5)
    assert not list(tmp_path.rglob("ran"))


class Command:
    """The command in a process of its own, with an empty folder for temporary files."""

    def __init__(self, folder, *words):
        self.scratch = folder / "scratch"
        self.scratch.mkdir()
        self.process = subprocess.Popen(
            [sys.executable, "-m", "disopt_legacy", *words, "--json"],
            cwd=folder,
            env=os.environ | {"TMPDIR": str(self.scratch)},
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )

    def simulators(self):
        found = []
        for link in Path("/proc").glob("[0-9]*/cwd"):
            if os.path.realpath(link, strict=False).startswith(str(self.scratch)):
                found.append(link)
        return found

    def finish(self):
        out, err = self.process.communicate(timeout=60)
        assert "Traceback" not in err
        assert not self.simulators()
        assert not list(self.scratch.iterdir())
        return self.process.returncode, json.loads(out) if out else None


def write_job(write, netlist, parts, limits, top=""):
    write("a.cir", f"title\n{netlist}\n")
    write("job.toml", job_text(parts, limits, top))


@pytest.mark.skipif(sys.platform != "linux", reason="looks for processes in /proc")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_in_mid_simulation_leaves_nothing(write, tmp_path, number):
    write_job(write, ENDLESS, ONE_PART, measure("tran max v(out)"))
    command = Command(tmp_path, "analyze", "job.toml")
    while not command.simulators():
        assert command.process.poll() is None
        time.sleep(0.02)
    time.sleep(0.3)
    command.process.send_signal(number)
    assert command.finish()[0] == 128 + number


def test_ctrl_c_after_progress_gives_what_is_checked(write, tmp_path):
    write_job(write, DIVIDER, ONE_PART, measure("op v(out)", "min = 4"), "samples = 1_000_000")
    command = Command(tmp_path, "analyze", "job.toml")
    assert " simulations. " in command.process.stderr.readline()
    command.process.send_signal(signal.SIGINT)
    status, result = command.finish()
    assert (status, result["meets_limits"]) == (0, True)
    assert result["lowest"]["y"] == pytest.approx(10 / 2.01)
    assert 0 < result["samples"] < 1_000_000


@pytest.mark.parametrize("is_ctrl_c", [True, False])
def test_an_early_end_gives_the_best_checked_design(job, root, monkeypatch, tmp_path, is_ctrl_c):
    costs = []

    def interrupt(best):
        costs.append(best.cost)
        if is_ctrl_c:
            signal.raise_signal(signal.SIGINT)
        else:
            later = SimpleNamespace(monotonic=lambda: time.monotonic() + 1000)
            monkeypatch.setattr("disopt_legacy._netlist.progress.time", later)

    def design(*problem, **options):
        return worst_case_design(*problem, **options | {"callback": interrupt})

    monkeypatch.setattr("disopt_legacy._netlist.solving.worst_case_design", design)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    flags = "--json", "--output", "b.cir", "--time-limit", 1000
    done = job.command("design", root / "examples/active_filter.toml", *flags)
    assert signal.signal(signal.SIGINT, handler) is signal.default_int_handler
    assert (done.status, done["meets_limits"], done["success"]) == (0, True, False)
    assert [done["cost"]] == costs
    assert ("Ctrl-C ended the run" in done.notes) == is_ctrl_c
    assert (tmp_path / "b.cir").exists()


def test_each_core_keeps_one_ngspice(job, monkeypatch):
    started = []

    class Counted(subprocess.Popen):
        def __init__(self, words, **options):
            started.append(self)
            super().__init__(words, **options)

    monkeypatch.setattr(subprocess, "Popen", Counted)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 1, 2}, raising=False)
    assert job(DIVIDER, ONE_PART, measure("op v(out)", "min = 4"), top="samples = 100").status == 0
    assert ["-p" in process.args for process in started] == [False, True, True, True]
    assert None not in [process.returncode for process in started]


def test_a_time_limit_before_any_check_is_no_pass(job, tmp_path):
    limits = measure("tran max v(out)", "max = 9")
    done = job(ENDLESS, ONE_PART, limits, "--time-limit", "0.5", "--output", "b.cir", design=True)
    assert (done.status, done["meets_limits"]) == (1, False)
    assert "time limit" in done.err
    assert not (tmp_path / "b.cir").exists()
