"""Netlists as people, KiCad and LTspice save them: the right result, or the line and the cure."""

import cmath
import math

import pytest
from jobs import DIVIDER, LOW_PASS, ONE_PART, measure

LTSPICE = "* C:\\Users\\me\\filter.asc\n{}\n.backanno\n.end\n"
DIODE = "I1 0 out 1m\nR1 out 0 1G\nD1 out 0 small\n"
DIODE_MODEL = ".model small D(is=1e-14)\n"
DIODE_VOLTS = pytest.approx(0.025865 * math.log(1e11), rel=1e-3)


def ltspice(lines):
    return LTSPICE.format(lines).replace("\n", "\r\n").encode("cp1252")


def low_pass(hertz, tau=1e-3):
    return 1 / (1 + 2j * math.pi * hertz * tau)


@pytest.mark.parametrize(
    ("written", "ohms"),
    [
        *[("4k7", 4700), ("2R2", 2.2), ("R47", 0.47), ("470R", 470), ("1Meg5", 1.5e6)],
        *[("10kOhm", 1e4), ("10 k\u03a9", 1e4), ("1MEG", 1e6), ("1m", 1e-3), ("1e3", 1e3)],
        *[("{2*4k7}", 9400), ("'1k + 2'", 1002), ("R=3k", 3e3), ("r = 1k * 3", 3e3)],
        *[("\n* between\n+ 2k", 2e3), ("2k ; 3k", 2e3), ("2k $ 3k", 2e3), ("2k * the load", 2e3)],
        *[("2k tol=1 pwr=0.1", 2e3), ("2k 1% 0.25W", 2e3), ("{mc(2k, 0.05)}", 2e3)],
        *[("{agauss(2k, 100, 3)}", 2e3), ("{1k*pi}", 1e3 * math.pi), ("2k noiseless", 2e3)],
    ],
)
def test_a_resistance(job, written, ohms):
    done = job(f"I1 0 out 1\nR1 out 0 {written}")
    assert done.y == pytest.approx(ohms, rel=1e-9)
    assert done["read"]["R1"]["value"] == pytest.approx(ohms, rel=1e-12)


@pytest.mark.parametrize(
    ("written", "encoding"),
    [
        *[("10\u00b5", "utf-8"), ("10\u00b5F", "cp1252"), ("10\u03bcF", "utf-8")],
        *[("10\u00c2\u00b5", "utf-8"), ("10000 nF", "ascii"), ("10u0", "utf-8-sig")],
        *[("10\u00b5", "utf-16"), ("10\u00b5", "utf-16-le"), ("10\u03bc", "utf-16-be")],
        ('10u V=16 Irms=0 Rser=0 Lser=0 mfg="A maker; Inc" pn="X 1" type="X5R"', "ascii"),
    ],
)
def test_a_capacitance_in_any_encoding(job, written, encoding):
    netlist = f"filter\r\nV1 in 0 ac 1\r\nR1 in out 100\r\nC1 out 0 {written}\r\n.end\r\n"
    done = job(netlist.encode(encoding), ONE_PART, measure("ac find vm(out) at=200"))
    assert done.y == pytest.approx(abs(low_pass(200)), rel=1e-12)


@pytest.mark.parametrize(
    ("line", "cure"),
    [
        ("R3 out 0 1M", "Write 1Meg, or 1m"),
        ("R3 out 0 4M7", "Write 4.7Meg"),
        ("R3 out 0 {2*1M}", "Write 1Meg"),
        ("E1 a 0 out 0 1M", "Write 1Meg"),
        ("C1 out 0 1F", "Write 1 for farads"),
        ("R3 out 0 4,7k", "Write 4.7k"),
        ("V2 a 0 3,3", "Write 3.3"),
        (".param big=2M", "Write 2Meg"),
        ("V2 a 0 sin(0 1 1M)", "Write 1Meg"),
        ("V2 a 0 sin(0 1 2MHz)", "Write 2Meg"),
        ("C1 out 0 10\ufffdF", "Write it like"),
        ("V2 a 0 pulse(0 1 10\ufffd)", "write u"),
        ("R3 out 0", "needs two nodes and a value"),
        ("R3 out 0 10 000", "a word too many"),
        ("R3 out 0 1k colour=3", "unknown parameter (colour)"),
        ("R1 out 0 1k", "two elements are named R1"),
        ("R3 out 0 {1+*2}", "Correct the expression"),
        ("X1 out 0 opamp", "subcircuit opamp is not defined"),
        ("U1 __U1", "In KiCad, give the symbol a model"),
        ("Q1 in out 0 BC547", "Add its .model line"),
        (".include parts.lib", "parts.lib is missing"),
        (".include a.cir", "includes itself"),
        (".subckt open a b", "no .ends"),
        (".control", "no .endc"),
        (".trna 1u 1m", "no .trna"),
        ("V2 z 0 pulse=(0 1 0 1n)", "no equals sign"),
        ("E1 a 0 FREQ {V(in)} = (10,0,0) (1k,-3,-45)", "FREQ"),
        ("V2 a 0 sin({1} + {2} 1 1k)", "braces round a whole expression"),
        ("V2 a 0 sin(1+ 2 1 1k)", "braces round a whole expression"),
        ("C1 out 0 500a", "Write 500aF"),
        ("V2 a 0 am(0 1 0.5 1k 20k 1m)", "AM(va vo fm fc td)"),
        ("R3 out 0 {" + "(" * 200 + "1" + ")" * 200 + "}", "100 deep"),
        ("(a remark)", "Begin a comment with *"),
    ],
)
def test_a_line_that_cannot_be_trusted(job, line, cure):
    netlist = f"* title\n{DIVIDER}{line}\n.end\n".encode()
    assert job(netlist).refuses("a.cir:5:", cure)


def test_capital_m_is_milli_where_nothing_else_makes_sense(job, write):
    write("maker.lib", ".SUBCKT SHUNT 1 2\nR1 1 2 5M\n.ENDS\n")
    done = job(
        ".include maker.lib\nI1 0 in 2M\nL1 in out 10MH\nX1 out 0 SHUNT", 'I1.tolerance = "1%"'
    )
    assert done.y == pytest.approx(1e-5)
    assert "maker.lib:2: SPICE reads the M of 5M as milli" in done.notes


def test_a_sweep_to_1M(job):
    done = job(LOW_PASS + ".ac dec 10 1 1M", ONE_PART, measure("ac max vdb(out)"))
    assert done.refuses("a.cir:5:", "Write 1Meg")


def test_codes_in_names_stay_names(job):
    netlist = "V1 3V3 0 3V3\nR1 3V3 0 1k\nB1 out 0 v={2*v(3V3)}\nD1 0 3V3 1N4148\n.model 1N4148 D"
    assert job(netlist).y == pytest.approx(6.6)


@pytest.mark.parametrize(
    "lines",
    [
        "E1 out 0 in 0 4k7",
        "B1 out 0 V=V(in) * 4k7",
        ".param low=-4k7\nV2 out 0 -{low}",
        ".param a=1, b = a>=1 ? 4k7 : 0\nV2 out 0 b",
        ".func gain(x) {4k7*x}\nV2 out 0 dc({gain(1)})",
        ".temp 27 85\nV2 out 0 {4673+27}",
    ],
)
def test_numbers_in_other_places(job, lines):
    assert job(f"V1 in 0 1\nR1 in out 1k\n{lines}").y == pytest.approx(4700)


def test_a_random_source_is_held(job):
    netlist = "V1 in 0 trrandom (2 1m 0 1) dc 3\nR1 in 0 1k\n.tran 0.1m 10m"
    done = job(netlist, ONE_PART, measure("tran max v(in)"))
    assert done.band == (3, 3)
    assert "a.cir:2: sources of trrandom()" in done.notes


def test_the_netlists_own_tolerances(job):
    netlist = "V1 in 0 10\nR1 in out 1k tol=1 pwr=0.1\nR2 out 0 {mc(1k,0.05)}"
    assert job(netlist, "").band == pytest.approx((9500 / 1960, 10500 / 2040))
    assert job(netlist, 'R2 = { tolerance = "1%" }').band == pytest.approx((4.95, 5.05))


def test_ltspice_parasitics(job):
    lines = "V1 in 0 AC 1 Rser=50\nR1 in a 50\nL1 a out 1m Rser=2 Rpar=1k Cpar=1n\n"
    lines += "C1 out 0 1\u00b5 Rser=3 Lser=10\u00b5 Rpar=2k"
    done = job(ltspice(lines), 'C1 = { tolerance = "10%" }', measure("ac find vm(out) at=3k"))

    def gain(farads, s=6e3j * math.pi):
        coil = 1 / (1 / (2 + s * 1e-3) + 1e-3 + s * 1e-9)
        shunt = 1 / (1 / (3 + s * 1e-5 + 1 / (s * farads)) + 5e-4)
        return abs(shunt / (100 + coil + shunt))

    assert (done.y, *done.band) == pytest.approx((gain(1e-6), gain(1.1e-6), gain(0.9e-6)), rel=1e-9)


@pytest.mark.parametrize("tran", ["5m", "0 5m 0 10u", "0 5m 0 10u uic", "5m startup", "{5*tau}"])
@pytest.mark.parametrize("meas", ["TRAN y FIND V(out) AT 1m", "y FIND V(out) AT={tau}"])
def test_ltspice_transients(job, tran, meas):
    done = job(ltspice(f"{LOW_PASS}.param tau=1m\n.tran {tran}\n.meas {meas}"), ONE_PART, "y = {}")
    assert done.y == pytest.approx(1 - math.exp(-1), rel=1e-3)


def test_ltspice_measurements(job):
    lines = f"""{LOW_PASS}.ac oct 3 1 10k
.meas AC top MAX mag(V(out))
.meas AC corner WHEN V(out)=top/sqrt(2) FALL=1
.meas AC size FIND V(out) AT 200
.meas AC angle FIND ph(V(out)) AT 200
.meas AC current FIND I(R1) AT 200
.meas tau PARAM 1/(2*pi*corner)"""
    expected = {
        "size": abs(low_pass(200)),
        "angle": math.degrees(cmath.phase(low_pass(200))),
        "current": abs(1 - low_pass(200)) / 1e3,
        "tau": 1e-3,
    }
    done = job(ltspice(lines), ONE_PART, "\n".join(f"{name} = {{}}" for name in expected))
    assert done["nominal"] == pytest.approx(expected, rel=2e-4)


def test_a_parameter_that_only_step_defines(job):
    netlist = ltspice("V1 in 0 10\nR1 in out 1k\nR2 out 0 {load}\n.step param load list 3k 9k\n.op")
    done = job(netlist)
    assert done.y == pytest.approx(7.5)
    assert "a.cir:5: .step is not run, and load has its first value, 3k" in done.notes
    assert job(netlist, 'load = { between = ["3k", "9k"] }').band == pytest.approx((7.5, 9))


def test_ltspice_functions_and_ideal_diodes(job):
    lines = "V1 in 0 10\nD1 in a ideal\nR1 a 0 999\nB1 out 0 V=if(V(a)>1, limit(V(a),0,20), 0)\n"
    done = job(ltspice(lines + ".model ideal D(Ron=1 Roff=1G Vfwd=0.5 mfg=Maker type=silicon)"))
    assert done.y == pytest.approx(9.5 * 0.999)


@pytest.mark.parametrize("points", ["0 0 1m 0 +1m 4 +2m 0", "0,0, {t},0, +{t},4, +2m,0"])
def test_ltspice_relative_times(job, points):
    lines = f".param t=1m\nV1 out 0 PWL({points})\nR1 out 0 1\n.tran 5m"
    assert job(ltspice(lines), ONE_PART, measure("tran find v(out) at=3m")).y == pytest.approx(2)


def test_ltspice_parameters_that_have_no_default(job):
    amplifier = ".subckt amp a b\nE1 b 0 a 0 {Aol}\n.ends"
    done = job(ltspice(f"V1 in 0 2\nX1 in out amp Aol=50\nR1 out 0 1\n{amplifier}"))
    assert done.y == pytest.approx(100)


def test_ltspice_tolerances_from_a_parameter(job):
    done = job(ltspice(".param tol=0.05\nI1 0 out 1\nR1 out 0 {mc(1k,tol)}"), "")
    assert done.band == pytest.approx((950, 1050))
    inner = ".param t=0.01\nI1 0 out 1\nX1 out a t=0.1\n.subckt a p\nR1 p 0 {mc(1k,t)}\n.ends"
    assert job(ltspice(inner), "").band == pytest.approx((900, 1100))
    unread = "I1 0 out 1\nR1 out 0 {mc(1k, sqrt(0.01))}"
    assert "not a plain number" in job(ltspice(unread), "I1.tolerance = 1").notes


@pytest.mark.parametrize(
    "lines",
    [
        "R1 out 0 {wc(1k,0.05,0)}\n.func wc(n,t,k) n*(1+t*(2*run-1))\n.step param run 0 1 1",
        ".param load={mc(500, 5/100)}\nR1 out 0 {2*load}",
        ".param t=5\nR1 out 0 mc(1k, t/100)",
    ],
)
def test_wc_and_mc_give_a_nominal_value_and_a_tolerance(job, lines):
    done = job(ltspice(f"I1 0 out 1\n{lines}"), "")
    assert (done.y, *done.band) == pytest.approx((1000, 950, 1050))


def test_a_random_function_within_an_expression_is_held_and_noted(job):
    done = job("I1 0 out 1\nR1 out 0 {2*wc(500,0.05,0)}", "I1.tolerance = 1")
    assert done.band == pytest.approx((990, 1010))
    assert "a.cir:3: random functions are held" in done.notes
    assert job("I1 0 out 1\nR1 out 0 {gauss(2)}\n.func gauss(x) {exp(-x*x)}").y == pytest.approx(
        math.exp(-4)
    )


@pytest.mark.parametrize(
    ("lines", "told"),
    [
        (".param load=2k\n.step param load 1k 3k 1k", "load has its own value, 2k"),
        (".param load=2k\n.step V1 1 3 1", "V1 has its own value, 10"),
        (".param load=2k\n.step temp list 0 50", "temp has the value 27"),
    ],
)
def test_the_value_that_a_step_leaves_is_told(job, lines, told):
    done = job(f"V1 in 0 10\nR1 in out 3k\nR2 out 0 {{load}}\n{lines}")
    assert done.y == pytest.approx(4)
    assert told in done.notes


@pytest.mark.parametrize("name", ["X1.R1", "XX1.R1", "X1.R[1]"])
def test_ltspice_24_marks_the_names_of_instances(job, name):
    lines = "V1 in 0 5\nX\u00a7X1 in out div\n.subckt div a b\nR1 a b 1k\nR2 b 0 1k\n.ends"
    done = job(ltspice(lines), f'"{name}".tolerance = "1%"')
    assert done.band == pytest.approx((5 / 2.01, 5 / 1.99))
    assert list(done["values"]) == [name.replace("X1.R[1]", "XX1.R1")]


@pytest.mark.parametrize(
    ("source", "volts"),
    [
        ("E1 out 0 poly(2) (in,0) (in,0) 1 2 3", 11),
        ("E1 out 0 VALUE { 8.5 }", 8.5),
        ("E1 out 0 value = v(in) * 2 + 1", 5),
        ("E1 out 0 VALUE={LIMIT{3*V(in),0,5}}", 5),
        ("E1 out 0 TABLE {V(in)} = (0,0) (4,8)", 4),
        ("G1 0 out (in,0) 2m", 4),
        ("H1 out 0 poly(1) V1 0 -1k", 2),
        ("B1 out 0 V=2*{1+v(in)}", 6),
        ("B1 out 0 V=v(in)>1 ? -(2**3) : 1", -8),
        ("A1 in out g\n.model g gain(gain=3 out_offset=1)", 7),
        ("A1 [in in] out g\n.model g summer(in_gain=[1 2])", 6),
    ],
)
def test_controlled_sources(job, source, volts):
    done = job(f"V1 in 0 2\nR0 in 0 1k\nR1 out 0 1k\n{source}")
    assert done.y == pytest.approx(volts, rel=1e-6)


def test_functions_and_indices_in_measurements(job):
    control = """.func todb(x) {20*log10(x)}
.control
ac dec 20 10 10k
let turn = cph(v(out))
let since = turn - turn[0]
meas ac phase find since at=1k
let last = turn[length(turn)-1]
meas ac whole find turn - last at=10.0001
meas ac second find turn[1] at=10
.endc"""
    limits = measure("ac find todb(vm(out)) at=1k") + "\nphase = {}\nwhole = {}"
    turn = cmath.phase(low_pass(1e3) / low_pass(10))
    whole = cmath.phase(low_pass(10) / low_pass(1e4))
    expected = {"y": 20 * math.log10(abs(low_pass(1e3))), "phase": turn, "whole": whole}
    assert job(LOW_PASS + control, ONE_PART, limits)["nominal"] == pytest.approx(expected, 1e-5)
    assert job(LOW_PASS + control, ONE_PART, "second = {}").refuses("a.cir:13:", "Use [0]")


def test_definitions_of_an_operating_point(job):
    control = """.control
op
let power = -i(V1)*2
tran 0.1u 10u
let err = v(out) - op1.v(out)
meas tran step find err at=9u
meas tran ratio find v(out)/power at=9u
.endc"""
    netlist = f"V1 in 0 dc 2 pulse(2 4 1u 1n)\nR1 in out 1k\nR2 out 0 1k\n{control}"
    done = job(netlist, ONE_PART, "power = {}\nstep = {}\nratio = {}")
    assert done["nominal"] == pytest.approx({"power": 2e-3, "step": 1, "ratio": 1e3})


@pytest.mark.slow
def test_ltspice_functions_in_a_measurement(job):
    limits = measure("tran avg if(v(out) > 0.5, d(v(out)), 0) from=0 to=5m")
    done = job(ltspice(LOW_PASS + ".tran 5m"), ONE_PART, limits)
    assert done.y == pytest.approx((0.5 - math.exp(-5)) / 5e-3, rel=5e-3)


def test_the_current_of_an_inductor_includes_its_parasitics(job):
    lines = "I1 0 out 3\nL1 out 0 1 Rser=1 Rpar=2\nR1 out 0 1T"
    assert job(ltspice(lines), ONE_PART, measure("op i(L1)")).y == pytest.approx(3)


@pytest.mark.parametrize(
    ("line", "cure"),
    [
        ("B1 x 0 V=table(V(in),1,0,2,10)", "Use pwl()"),
        ("E1 x 0 in 0 Laplace=1/(1+s)", "s_xfer"),
        ("V2 x 0 PWL REPEAT FOREVER (0 0 1m 1) ENDREPEAT", "r=0"),
        ("V2 x 0 PWL file=wave.txt", "Put the points in the netlist"),
        (".ic I(L1)=1m", "on the inductor's line"),
    ],
)
def test_ltspice_forms_that_ngspice_lacks(job, line, cure):
    assert job(ltspice(f"{DIVIDER}L1 x 0 1\n{line}")).refuses("a.cir:6:", cure)


def test_a_count_of_cycles_is_not_dropped(job):
    netlist = ltspice("V1 out 0 SINE(0 1 1k 0 0 0 3)\nR1 out 0 1k")
    assert job(netlist).refuses("a.cir:2:", "count of cycles", "PWL")


def test_a_pspice_model(job, write):
    write(
        "amp.lib", ".SUBCKT AMP 1 2 PARAMS: G=2\nE1 2 0 VALUE={LIMIT(G*V(1),-12,12)}\n.ENDS\n.END\n"
    )
    done = job(".include amp.lib\nV1 in 0 10\nR1 in a 1k\nR2 a 0 1k\nX1 a out AMP")
    assert done.y == pytest.approx(10)


@pytest.mark.parametrize(
    "line",
    [
        ".include C:\\Users\\me\\Models\\diodes.lib",
        '.include "/home/me/My Circuits/Models/diodes.lib"',
        ".INC models/DIODES.LIB",
        ".lib C:\\Program Files\\models\\Diodes.lib",
        ".lib Models/corners.lib typical",
    ],
)
def test_an_include_from_another_computer(job, write, line):
    write("Models/diodes.lib", (DIODE_MODEL + ".model unused D(is=oops)").encode("utf-16-le"))
    sections = ".lib slow\n.model small D(is=1)\n.endl\n.lib typical\n.inc diodes.lib\n.endl\n"
    write("Models/corners.lib", sections)
    assert job(DIODE + line).y == DIODE_VOLTS


def test_ltspices_own_library(job, write):
    library = ".model D D\n.lib C:\\Users\\me\\LTspice\\lib\\cmp\\standard.dio"
    assert job(ltspice(DIODE + DIODE_MODEL + library)).y == DIODE_VOLTS
    assert job(ltspice(DIODE + library)).refuses("a.cir:4:", "copy LTspice's standard.dio beside")
    write("standard.dio", ".model small D(Is=1e-14 Iave=200m Vpk=75 mfg=Maker type=silicon)")
    assert job(ltspice(DIODE + library)).y == DIODE_VOLTS


@pytest.mark.parametrize(
    ("node", "named"),
    [
        *[("/lowpass", "/lowpass"), ("/lowpass", '"/lowpass"'), ("/lowpass", "lowpass")],
        *[(name, name) for name in ("Net-_C1-Pad1_", "Net-(C1-Pad1)", "/~{OUT}", "+5V", "N$1")],
        *[(name, name) for name in ("7", "c", "out!", "d<0>", "/Ausg\u00e4nge", "$N_0001")],
    ],
)
def test_kicad_and_other_nodes(job, node, named):
    lines = [
        ".title KiCad schematic",
        ".save all",
        ".probe alli",
        ".probe p(R1)",
        ".ac dec 10 1 1k",
    ]
    lines += ["V1 /in GND DC 0 SIN( 0 1 1k 0 0 0 ) AC 1", f"R1 /in {node} 1k", f"C1 {node} GND 1u"]
    done = job(
        "\n".join([*lines, ".end"]).encode(), ONE_PART, measure(f"ac find vdb({named}) at=200")
    )
    assert done.y == pytest.approx(20 * math.log10(abs(low_pass(200))), rel=1e-12)


def test_measurements_are_taken_from_a_control_block(job):
    control = """.control
set units=degrees
ac dec 10 1 10k
let gain = db(v(out))
meas ac top max gain
let level = top - 3.0103
meas ac corner when gain=$&level
meas ac angle find vp(out) at=200
plot gain
tran 10u 5m
meas tran rise trig v(out) val=0.1 rise=1 targ v(out) val=0.9 rise=1
.endc"""
    done = job(LOW_PASS + control, ONE_PART, "corner = {}\nrise = {}\nangle = {}")
    angle = math.degrees(cmath.phase(low_pass(200)))
    expected = {"corner": 500 / math.pi, "rise": 1e-3 * math.log(9), "angle": angle}
    assert done["nominal"] == pytest.approx(expected, rel=1e-3)


def test_a_job_may_use_a_definition_of_a_control_block(job):
    control = ".control\nac dec 10 1 1k\nlet K = db(v(out)/v(in))\n.endc"
    done = job(LOW_PASS + control, ONE_PART, measure("ac find K at=159.154943"))
    assert done.y == pytest.approx(-10 * math.log10(2))


def test_a_compatibility_mode_cannot_break_a_control_block(job):
    control = ".control\nif 1 > 0\nlet a = 1\nend\ntran 10u 5m\nmeas tran y max v(out)\n.endc"
    done = job(f"{LOW_PASS}B1 b 0 v=if(v(in)>0,1,0)\nR2 b 0 1\n{control}", ONE_PART, "y = {}")
    assert done.y == pytest.approx(1 - math.exp(-5), rel=1e-4)
    assert "ngbehavior=ltpsa" in done.notes


def test_the_first_and_the_last_lines(job):
    done = job(f"R9 out 0 1k\n{DIVIDER}.end\nR8 out 0 1k\nNotes of mine.".encode())
    assert done.y == pytest.approx(5)
    assert "a.cir:1: SPICE takes the first line as a title" in done.notes
    assert "a.cir:6: this line is after .end" in done.notes


@pytest.mark.parametrize(
    ("content", "told"),
    [
        (b"Version 4\nSHEET 1 880 680\n", "LTspice schematic"),
        (b"(export (version D)\n", "not its SPICE netlist"),
        (b"", "no elements"),
        (b"\x7fELF\x02\x01\x01\0\0\0\x01\x02\x03", "not text"),
    ],
)
def test_a_file_that_is_no_netlist(job, content, told):
    assert job(content).refuses("a.cir:", told)


@pytest.mark.parametrize("values", ["n=1+ is=1e-14 Eg=1.11+", "n=1+is=1e-14", "n=1 + is = 1e-14"])
def test_a_plus_where_lines_of_a_model_were_joined(job, values):
    assert job(f"{DIODE}.param is=2\n.model small D({values})").y == DIODE_VOLTS


@pytest.mark.parametrize("written", ["tc=0.01,1e-4", "tc=(0.01, 1e-4)", "tc1=0.01 tc2=1e-4 ac=5"])
def test_two_temperature_coefficients(job, written):
    done = job(f"I1 0 out 1\nR0 out a 1\nR2 a 0 1k {written}\n.temp 127", "R0.tolerance = 1")
    assert (done.y, done.notes) == (pytest.approx(3001), "")


def test_a_floating_node_of_kicad_is_named(job):
    done = job(DIVIDER + "C1 out Net-(U1-Pad1) 1n\nC2 Net-(U1-Pad1) 0 1n")
    assert done.refuses("a.cir:5:", "node Net-(U1-Pad1) has no DC path")
