"""Habits that no plain build of today survives. Those that it does survive are in corpus/."""

import os

import pytest
from decks import BOWL, cards, lowest

from disopt_legacy import load_fortran

pytestmark = pytest.mark.usefixtures("deck")

WALK = "COMMON /SUMS/ SX(2),SY(2),SW\nSW=100.\nDO 1 I=1,5\n1 SX(I)=0.\nSW=SW+1.\n"


def numbers(outcome):
    assert outcome[0] == 0, outcome
    return [float(word) for word in outcome[1]]


@pytest.mark.parametrize("flags", [[], ["-O3"]])
def test_a_walk_through_common_is_still_optimized(deck, flags):
    text = f"USE ISO_FORTRAN_ENV\nIMPLICIT REAL (S)\n{WALK}PRINT *,SW,COMPILER_OPTIONS()\nEND"
    _, (value, *options), _ = deck(text, *flags)
    assert float(value) == 1
    assert {"-O2", "-O3"} & set(options)


@pytest.mark.parametrize(
    "text",
    [
        "program p; common /s/ a(2), b\n{}\nend",
        "common /s/ a(2), b\ncall s\ncontains\nsubroutine s\n{}\nend subroutine\nend",
        "module m\ncommon /s/ a(2), b\nend module\nuse m\n{}\nend",
        "common /s/ a(2), b\n{}\ncontains\npure function f()\nf = b\nend function\nend",
    ],
)
def test_a_walk_through_common_in_free_form(deck, write, text):
    walk = "b = 100\ndo i = 1, 3\na(i) = 0\nend do\nb = b + 1\nprint *, b"
    write("p.f90", text.format(walk))
    assert numbers(deck("BLOCK DATA\nEND", "p.f90")) == [1]


def test_a_walk_through_the_common_of_another_files_module(deck, write):
    write("m.f90", "module m\ncommon /s/ a(2), b\nend module")
    write("p.f90", "use m\nb = 100\ndo i = 1, 3\na(i) = 0\nend do\nb = b + 1\nprint *, b\nend")
    # These keep the checks busy until both files have been compiled on a first guess.
    others = "\n".join(f"SUBROUTINE S{k}(X)\nX=X+{k}\nEND" for k in range(600))
    assert numbers(deck(others, "m.f90", "p.f90")) == [1]


def test_the_users_optimization_of_an_open_array_gets_a_note(deck):
    text = f"{WALK}PRINT *,SW\nEND\nSUBROUTINE Z(X)\nDIMENSION X(1)\nEND"
    outcome = deck(text, "-O2")
    assert numbers(outcome) == [1]
    assert "d.f: an array is declared with the length 1, so -O2 may change" in outcome[2]
    assert deck(text, "-O0")[2] == deck(text)[2] == ""


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        ("PROGRAM K\nPRINT *,1\nEND", []),
        ("COMMON A(2)\nA=1\nPRINT *,A(2)\nEND", ["-std=f95"]),
        ("CALL SECOND(T)\nPRINT *,1\nEND", ["-Wall", "-Werror"]),
        ("IMPLICIT NONE\nPRINT *,SUM([1.])\nEND\nSUBROUTINE SUM(A)\nEND", []),
        ("COMMON FUNCTIONS(2)\nPRINT *,ERF(2.)\nEND\nFUNCTION ERF(T)\nT=1\nERF=T\nEND", []),
    ],
)
def test_what_we_add_to_a_program_does_not_break_it(deck, text, flags):
    assert numbers(deck(text, *flags)) == [1]


def test_a_routine_that_loses_its_locals_is_named(deck):
    step = "SUBROUTINE STEP\n{}K=K+1\nIF(K.EQ.-7) CALL FATAL\nPRINT *,K\nEND\n"
    text = f"CALL STEP\nCALL STEP\nEND\n{step}SUBROUTINE FATAL\nCALL STEP\nSTOP\nEND"
    assert "so the locals of STEP do not keep their values" in deck(text.format(""))[2]
    assert deck(text.format(""), "-fno-automatic") == (0, ["1", "2"], "")
    assert deck(text.format("SAVE K\n")) == (0, ["1", "2"], "")


@pytest.mark.parametrize(
    ("call", "routine"),
    [
        ("T=4.\nX=GAMMA(T)", "FUNCTION GAMMA(T)\nGAMMA=1.44-.01*T"),
        ("IMPLICIT REAL*8 (A-H)\nX=ERF(4D0)", "REAL*8 FUNCTION ERF(T)\nERF=1.4D0"),
        ("X=RAND(1.,.4)", "FUNCTION RAND(A,B)\nRAND=A+B"),
        ("X=SCALE(.7,2)", "FUNCTION SCALE(A,N)\nSCALE=A*N"),
        ("X=SECOND(4.)", "FUNCTION SECOND(T)\nSECOND=1.4"),
        ("X=ERFC(4.)", "FUNCTION OTHER(T)\nENTRY ERFC(T)\nERFC=1.4"),
        ("COMMON X\nCALL EXIT", "SUBROUTINE EXIT\nCOMMON X\nX=1.4"),
        ("CALL LINK(X)", "SUBROUTINE LINK(X)\nX=1.4"),
    ],
)
def test_the_programs_own_routine_wins_over_a_later_intrinsic(deck, write, call, routine):
    caller = f"{call}\nPRINT *,X\nEND"
    write("own.f", cards(f"{routine}\nEND"))
    for outcome in (deck(f"{caller}\n{routine}\nEND"), deck(caller, "own.f")):
        assert numbers(outcome) == pytest.approx([1.4])
        assert outcome[2].startswith(f"disopt-legacy: d.f:{call.count(chr(10)) + 1}: this ")
        assert "is the program's own" in outcome[2]


@pytest.mark.parametrize(
    ("call", "routine", "note"),
    [
        ("X=SQRT(36.)", "SQRT(T)", True),
        ("X=SUM([2.,4.])", "SUM(A,N)", True),
        ("IMPLICIT NONE\nREAL X\nX=GAMMA(4.)", "GAMMA(T)", True),
        ("INTRINSIC GAMMA\nX=GAMMA(4.)", "GAMMA(T)", False),
        ("GAMMA(T)=T+2.\nX=GAMMA(4.)", "GAMMA(T)", False),
    ],
)
def test_a_call_that_does_not_mean_the_programs_own(deck, call, routine, note):
    outcome = deck(f"{call}\nPRINT *,X\nEND\nFUNCTION {routine}\n{routine.split('(')[0]}=-1.\nEND")
    assert numbers(outcome) == [6]
    assert ("is the intrinsic" in outcome[2]) == note


AREA = "FUNCTION AREA(R)\nR=ABS(R)\nAREA=3.*R*R\nEND"


@pytest.mark.parametrize(
    ("text", "printed"),
    [
        (f"PRINT *,AREA(2.)\nEND\n{AREA}", [12]),
        (
            f"PARAMETER (P=-4.)\nPRINT *,AREA(P/2),AREA(SQRT(AREA(1.)+1)),P\nEND\n{AREA}",
            [12, 12, -4],
        ),
        (f"PRINT *,'IT''S',AREA(-|ABC00010\n+ 2.),2.|ABC00020\nEND\n{AREA}", ["IT'S", 12, 2]),
        (f"PRINT *,VIA(2.)\nEND\nFUNCTION VIA(A)\nVIA=AREA(A)\nEND\n{AREA}", [12]),
        ("DO 1 I=1,2\n1 CALL S(3H!,),1)\nEND\nSUBROUTINE S(T,N)\nN=N+1\nPRINT *,N\nEND", [2, 2]),
        ("CALL S(0)\nEND\nSUBROUTINE S(I)\nDO 1 I=1,2\n1 CONTINUE\nPRINT *,I\nEND", [3]),
        ("CALL S('7',0)\nEND\nSUBROUTINE S(C,I)\nCHARACTER C\nREAD(C,*) I\nPRINT *,I\nEND", [7]),
        ("CALL S('AB')\nEND\nSUBROUTINE S(C)\nCHARACTER*(*) C\nC(2:)='X'\nPRINT *,C\nEND", ["AX"]),
        ("CALL S(.TRUE.)\nEND\nSUBROUTINE S(L)\nLOGICAL L\nL=.NOT.L\nPRINT *,L\nEND", ["F"]),
    ],
)
def test_a_routine_that_stores_into_a_constant_gets_a_copy(deck, text, printed):
    status, words, note = deck(text)
    assert (status, [w if w[0].isalpha() else float(w) for w in words]) == (0, printed)
    assert "which is a constant here, so it gets a copy" in note


def test_a_variable_is_not_copied_and_a_callback_may_pass_a_constant(deck, write):
    assert numbers(deck(f"X=-2.\nY=AREA(1.)+AREA(X)\nPRINT *,X,Y\nEND\n{AREA}")) == [2, 15]
    files = write("m.f", cards(BOWL.format("AIM=AREA(-2.)"))), write("area.f", cards(AREA))
    assert lowest(load_fortran(files).funct) == 12


def test_a_store_into_a_constant_that_we_cannot_foresee_is_named(deck):
    text = f"EXTERNAL AREA\nCALL S(AREA)\nEND\nSUBROUTINE S(F)\nPRINT *,F(2.)\nEND\n{AREA}"
    status, _, told = deck(text)
    assert status == 139
    assert "d.f:8: the program crashed in AREA: it stored into a constant" in told
    assert "called from S at d.f:5" in told


@pytest.mark.skipif(os.uname().machine != "x86_64", reason="other processors allow 4 GB")
@pytest.mark.parametrize("storage", ["DIMENSION", "COMMON", "COMMON /BIG/"])
def test_arrays_that_widening_takes_past_two_gigabytes(deck, write, storage):
    arrays = f"{storage} A(150000000),B(150000000),C(10)\nK=MAX(IARGC(),0)+5\n"
    arrays += "A(K)=2.\nB(K)=3.\nC(K)=1.\nAIM=A(K)*B(K)+C(K)"
    assert numbers(deck(f"{arrays}\nPRINT *,AIM\nEND")) == [7]
    assert lowest(load_fortran(write("m.f", cards(BOWL.format(arrays)))).funct) == 7
