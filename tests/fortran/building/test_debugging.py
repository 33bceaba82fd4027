"""`--debug`, and what is said when a program or a callback crashes."""

import os
import sys

import pytest
from decks import BOWL, cards

from disopt_legacy import FortranError, load_fortran, minimize

pytestmark = pytest.mark.usefixtures("deck")

OVERRUN = """\
SUBROUTINE FUNCT(N,X,F,G)
DIMENSION X(1),G(1)
COMMON /WORK/ T(2),TARGET
F=X(1)**2+X(2)**2
G(1)=2.*X(1)
G(2)=2.*X(2)
T(N+1)=0.5
END"""
CALLER = """\
EXTERNAL FUNCT
DIMENSION X(2),G(2),H(3),W(6),EPS(2)
DATA X/2*1./,EPS/2*1.E-6/
CALL VA09AD(FUNCT,2,X,F,G,H,W,1.,EPS,1,9,0,IEXIT)
END
"""
WILD = BOWL.format("DIMENSION T(2)\nK=2000000000*N/2\nT(K)=X\nAIM=T(1)")
SOLVE = "import disopt_legacy as d; d.minimize(d.load_fortran({}).funct, [1])"
GDB = ("gdb", "-q", "-batch", "-iex", "set debuginfod enabled off")


def test_the_line_of_a_real_overrun_is_named(deck, write):
    for flag in ("--debug", "-fcheck=all"):
        status, _, told = deck(CALLER + OVERRUN, flag)
        assert (status, told.split("\n")[0]) == (2, "At line 12 of file d.f")
    model = load_fortran(write("m.f", cards(OVERRUN)), debug=True)
    with pytest.raises(FortranError, match=r"line 7 of file .*m\.f: Index '3' .* 't'"):
        minimize(model.funct, [1, 1])


@pytest.mark.parametrize(
    "declaration",
    [
        "SUBROUTINE S(A,N)\nDIMENSION B(1),A(1)|A(1)0010",
        "SUBROUTINE S(A,N)\nREAL AA(1), A (\n+ 1 )",
        "SUBROUTINE S(B,N)\nCOMMON A(1)",
        "SUBROUTINE S(B,N)\nCOMMON W(3)\nDIMENSION A(1)\nEQUIVALENCE (W,A)",
        "SUBROUTINE S(B,N)\nDIMENSION B(3),W(3),A(1)\nEQUIVALENCE (W,A)\nW=B",
    ],
)
def test_one_stands_for_any_length(deck, declaration):
    text = f"COMMON V(3)\nV=7.\nCALL S(V,3)\nEND\n{declaration}\nCALL RESIZE(A)\n"
    text += "PRINT *,NINT(A(N))\nEND\nSUBROUTINE RESIZE(A)\nDIMENSION A(3,1)\nEND"
    assert deck(text, "--debug") == (0, ["7"], "")
    if "S(A" not in declaration:
        assert "above upper bound of 3" in deck(text.replace("A(N)", "A(N+1)"), "--debug")[2]


@pytest.mark.parametrize("use", ["PRINT *,SIZE(A)", "CALL SHOW(A)"])
def test_a_length_of_one_that_counts_is_kept(deck, use):
    show = "CONTAINS\nSUBROUTINE SHOW(V)\nREAL V(:)\nPRINT *,SIZE(V)\nEND SUBROUTINE"
    text = f"REAL A(1),B(5)\nEQUIVALENCE (A,B)\n{use}\n{show}\nEND"
    assert deck(text, "--debug") == (0, ["1"], "")


def test_one_that_is_meant_stays_one(deck):
    text = "DIMENSION V(2)\nV=7.\nCALL S(V)\nEND\nSUBROUTINE S(A)\nDIMENSION A(1)\nPRINT *,A\nEND"
    assert len(deck(text, "--debug")[1]) == 1
    assert "upper bound of 1" in deck("DIMENSION A(1)\nK=2\nA(K)=1.\nEND", "--debug")[2]


def test_one_in_a_module_and_in_two_dimensions(deck, write):
    write(
        "m.f90",
        "module m\ncontains\nsubroutine s(a, n)\nreal :: a(n, 1)\nprint *, nint(a(n, 2))\nend\n"
        "subroutine t\nreal :: a(2, 1)\na(1, 1) = 0\nend\nend",
    )
    text = "USE M\nDIMENSION V(2,2)\nV=7.\nCALL S(V,2)\nEND"
    assert deck(text, "m.f90", "--debug") == (0, ["7"], "")


@pytest.mark.parametrize(
    ("text", "status", "told"),
    [
        (CALLER + WILD, 139, "d.f:9: the program crashed in the callback FUNCT: Segm"),
        (
            CALLER + BOWL.format("AIM=PART(N-2)") + "\nFUNCTION PART(K)\nPART=7/K\nEND",
            136,
            "d.f:12: the program crashed in PART, within the callback FUNCT: Floating",
        ),
        ("K=IARGC()\nPRINT *,7/K\nEND", 136, "d.f:2: the program crashed in the main program"),
        (
            "CALL S(1)\nEND\nRECURSIVE SUBROUTINE S(K)\nCALL S(K+1)\nPRINT *,K\nEND",
            139,
            "the program crashed in S",
        ),
    ],
)
def test_a_program_that_crashes_says_where(deck, text, status, told):
    outcome = deck(text)
    assert (outcome[0], told in outcome[2], "--debug" in outcome[2]) == (status, True, True)


def test_a_kept_program_says_so_too(deck, run):
    deck(CALLER + WILD, "--output", "kept")
    told = run("./kept", check=False).stderr
    assert all(words in told for words in ("callback", "--debug", "d.f:9"))


@pytest.mark.parametrize("file", ["m.f", "m.so"])
@pytest.mark.parametrize("options", [[], ["-X", "faulthandler"]])
def test_a_loaded_callback_that_crashes_is_blamed(write, run, file, options):
    flags = ("-shared", "-fPIC", "-fdefault-real-8", "-fno-automatic")
    run("gfortran", *flags, write("m.f", cards(WILD)), "-o", "m.so")
    done = run(sys.executable, *options, "-c", SOLVE.format(repr(file)), check=False)
    assert done.returncode == -11
    assert all(words in done.stderr for words in ("compiled callback", "debug=True", "--debug"))
    assert ("Fatal Python error" in done.stderr) == bool(options)


def test_a_crash_in_a_model_for_debugging_has_its_line(write, run, tmp_path):
    write("m.f", cards(BOWL.format("AIM=7/(N-1)")))
    program, env = SOLVE.format("'m.f', debug=True"), os.environ | {"TMPDIR": str(tmp_path)}
    assert "m.f:2" in run(sys.executable, "-c", program, env=env, check=False).stderr


def test_a_crash_elsewhere_is_not_the_callbacks(write, run):
    write("m.f", cards(BOWL.format("AIM=1")))
    program = SOLVE.format("'m.f'") + "; import ctypes; ctypes.string_at(8)"
    done = run(sys.executable, "-c", program, check=False)
    assert (done.returncode, done.stderr) == (-11, "")


def test_gdb_steps_through_a_program_and_a_model(deck, write, run, tmp_path):
    bowl = BOWL.format("AIM=41.\nAIM=AIM+1.")
    write("m.f", cards(bowl))
    deck(CALLER + bowl, "--debug", "--output", "kept")
    env = os.environ | {"TMPDIR": str(tmp_path)}
    for place, command in (
        ("d.f:7", ["./kept"]),
        ("m.f:2", [sys.executable, "-c", SOLVE.format("'m.f', debug=True")]),
    ):
        steps = ["set breakpoint pending on", f"break {place}", "run", "next", "next", "print aim"]
        steps = [word for step in steps for word in ("-ex", step)]
        printed = run(*GDB, *steps, "--args", *command, env=env).stdout
        assert "AIM=AIM+1." in printed
        assert "$1 = 42" in printed


def test_a_model_for_debugging_leaves_no_file(write, run, tmp_path):
    write("m.f", cards(BOWL.format("AIM=1")))
    program = "import disopt_legacy as d; kept = d.load_fortran('m.f', debug=True)"
    run(sys.executable, "-c", program, env=os.environ | {"TMPDIR": str(tmp_path)})
    assert [path.name for path in tmp_path.iterdir()] == ["m.f"]
