"""What `convert` writes prints under plain gfortran what its original prints under `run`."""

import subprocess

import pytest
from decks import cards

from disopt_legacy._cli import main

PROGRAMS = {
    "constants": "X=0.1+1E-9+.5E0*2.\nIF(1.EQ.1.AND.X.GT.1.) PRINT *,X\nEND",
    "intrinsics": "MAX=3\nPRINT *,AMAX1(ALOG(FLOAT(MAX)),0.),REAL(MAX)/7,IFIX(2.5)\nEND",
    "a mixed intrinsic": "K=3\nPRINT *,AMAX0(K,1)/7\nEND",
    "complex": "COMPLEX Z\nDOUBLE COMPLEX W\nZ=CMPLX(0.1,1./3)*(0.2,1.)\nPRINT *,CABS(Z),Z\nEND",
    "implicit": "IMPLICIT REAL(K),INTEGER(A-C)\nK=1./3\nB=K*7\nD=K\nPRINT *,K,B,D\nEND",
    "saved": "CALL S\nCALL S\nEND\nSUBROUTINE S\nSAVE K\nK=K+1\nT=T+0.1\nPRINT *,K,T\nEND",
    "function": "PRINT *,K(1)\nEND\nREAL FUNCTION K(I)\nK=I/3.\nEND".replace(
        "PRINT", "REAL K\nPRINT"
    ),
    "a full card": "X=" + "0.1+" * 15 + "0.7|MAIN0010\nPRINT *,X|MAIN0020\nEND",
    "text across cards": "PRINT *,0.1,'AB\n+ CD',0.2\nEND",
    "a clock": "CALL SECOND(T)\nPRINT *,T.LT.9.\nEND",
    "a stored constant": "CALL S(2.)\nPRINT *,2.\nEND\nSUBROUTINE S(X)\nX=3.\nEND",
    "its own ALOG": "EXTERNAL ALOG\nPRINT *,ALOG(0.1)\nEND\nFUNCTION ALOG(X)\nALOG=X\nEND",
}
NEEDING_FLAGS = {
    "-fdefault-integer-8": (
        "DIMENSION W(4),K(4)\nEQUIVALENCE(W,K)\nK(3)=7\nW(2)=.1\nPRINT *,K(3),W(2)\nEND"
    ),
    "-fdefault-real-8 -fdefault-double-8": (
        "INTRINSIC SIN\nCALL S(SIN)\nEND\nSUBROUTINE S(F)\nPRINT *,F(0.1)\nEND"
    ),
    "-std=legacy": "CALL S(1)\nEND\nSUBROUTINE S(K)\nDIMENSION K(1)\nPRINT *,K\nEND",
}


@pytest.fixture
def both(write, capfd, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)

    def run_and_convert(name, text, flags=""):
        write(name, text)
        assert main(["run", name]) == 0
        expected, new = capfd.readouterr().out, f"new_{name}"
        assert main(["convert", name, "--output", new]) == 0
        notes = capfd.readouterr().err
        assert f"with {flags}." in notes if flags else "Build" not in notes
        subprocess.run(["gfortran", "-w", *flags.split(), new, "-o", "new"], check=True)
        assert expected.strip()
        assert subprocess.check_output(["./new"], text=True) == expected
        return (tmp_path / new).read_text()

    return run_and_convert


@pytest.mark.parametrize("text", PROGRAMS.values(), ids=PROGRAMS)
def test_a_program_keeps_its_digits(both, text):
    both("d.f", cards(text))


@pytest.mark.parametrize(("flags", "text"), NEEDING_FLAGS.items(), ids=NEEDING_FLAGS)
def test_a_flag_that_is_still_needed_is_named(both, flags, text):
    both("d.f", cards(text), flags)


def test_free_form(both):
    text = "module m\ntype t\nreal :: a = 0.1\nend type\nend module\nuse m\ntype(t) :: v\n"
    text += (
        "real, parameter :: b = 0.3; real(4) :: c = 0.5\nprint *, v, b, c, "
        + "0.1+" * 27
        + "0.2 ! sum\nend\n"
    )
    assert "! sum" in both("d.f90", text)


def test_comments_labels_and_card_numbers_stay(both):
    written = both(
        "d.f", "C     A NOTE OF 1.5\n" + cards("10 X=1.5|MAIN0010\nPRINT *,X|MAIN0020\nEND")
    )
    assert "C     A NOTE OF 1.5\n" in written
    assert cards("10 X=1.5D0|MAIN0010\nPRINT *,X|MAIN0020") in written


def test_no_input_is_written_over(write, capfd, tmp_path):
    paths = [write("a.f", cards("CALL S\nEND")), write("b.f", cards("SUBROUTINE S\nX=1.\nEND"))]
    before = [path.read_text() for path in paths]
    assert main(["convert", *map(str, paths), "--output", str(tmp_path)]) == 2
    assert "would write over" in capfd.readouterr().err
    assert [path.read_text() for path in paths] == before
