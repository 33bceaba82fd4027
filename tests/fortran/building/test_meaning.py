"""A user's file gives the result that its author meant, or a refusal with a line and a cure."""

import os
import re

import pytest
from decks import cards

from disopt_legacy._cli import main
from disopt_legacy._fortran.meaning.examiner import Examiner


@pytest.fixture
def deck(write, capfd, monkeypatch, tmp_path):
    """Runs files. Returns the words that they print, or the message of their refusal."""
    monkeypatch.chdir(tmp_path)

    def run_files(*texts, flags=(), suffix=".f"):
        names = [write(f"d{k}{suffix}", cards(text)).name for k, text in enumerate(texts)]
        status = main(["run", *flags, *names])
        printed = capfd.readouterr()
        return printed.out.split() if status == 0 else printed.err

    return run_files


def numbers(words):
    assert isinstance(words, list), words
    return [float(word) for word in words]


WIDE = {
    "a clause": ("K=0\nIF(K.EQ.0|.AND.K.EQ.1\n+ ) K=5\nPRINT *,K\nEND", 2, 0),
    "most lines": ("I=1|+1\nJ=1|+2\nK=I|*J\nPRINT *,K\nEND", 1, 6),
    "an output list": ("K=4\nWRITE(6,*)|K\nEND", 2, 4),
    "an open bracket": ("K=MAX(1,|7)\nPRINT *,K\nEND", 1, 7),
    "digits": (f"K={'12':>64}|34\nPRINT *,K\nEND", 1, 1234),
    "an accent": (f"K={'LEN(' + repr('é') + ')*10':>64}\nPRINT *,K\nEND", 1, 20),
    "a Hollerith !": ("K=0*TRANSFER(1H!,K)+1|+100\nPRINT *,K\nEND", 1, 101),
    "after remarks": ("DIMENSION L(2)|*NEW*\nL(1)=1|********\nK=L(1)|+4\nPRINT *,K\nEND|ABC", 3, 5),
    "among card numbers": ("K=1|ABC00010\nK=K|-3\nPRINT *,K|ABC00030\nEND|ABC00040", 2, -2),
}


@pytest.mark.parametrize(("text", "line", "meant"), WIDE.values(), ids=WIDE)
def test_code_past_column_72(deck, text, line, meant):
    refusal = deck(text)
    assert f"d0.f:{line}: the statement runs past column 72" in refusal
    assert "--columns 132" in refusal
    if "ABC" not in text:
        assert numbers(deck(text, flags=["--columns", "132"])) == [meant]


@pytest.mark.parametrize(
    "text",
    [
        f"K={'1+2':>64}|B 20\nPRINT *,K\nEND",
        "K=3|MAIN-010\nWRITE(6,*)|MAIN-020\nPRINT *,K|MAIN-030\nEND|MAIN-040",
        "K=3|10\nPRINT *,K|20\nEND|30",
        "K=3 ! a remark that runs on|+1\nPRINT *,K\nEND",
        "K=3|CHANGED 3/74 BY REQUEST\nPRINT *,K\nEND",
    ],
)
def test_card_numbers_and_remarks_are_no_code(deck, text):
    assert numbers(deck(text)) == [3]


def test_the_compiler_is_asked_a_few_times_however_many_cards_are_marked(deck, monkeypatch):
    asked = []
    monkeypatch.setattr(Examiner, "errors_in", counted(Examiner.errors_in, asked))
    marks = "".join(f"K=K+INT(1.)|{'*' * (k % 7 + 1)}\nK=K+0\nK=K+0\n" for k in range(100))
    assert numbers(deck(f"{marks}PRINT *,K\nEND")) == [100]
    assert len(asked) == 2


def counted(function, calls):
    return lambda *given: calls.append(given) or function(*given)


def test_a_carriage_return_within_a_comment(deck, write):
    write("d.inc", "C     A NOTE WITH A STRAY\r CARRIAGE RETURN\n      K=1\n      K=K+1\n")
    assert numbers(deck("INCLUDE 'd.inc'\nPRINT *,K\nEND")) == [2]


def test_a_clock_that_is_declared_external(deck):
    assert deck("EXTERNAL SECOND\nT=SECOND()\nPRINT *,T.GE.0..AND.T.LT.9.\nEND") == ["T"]


def test_the_guard_can_be_overruled_and_covers_included_files(deck, write):
    write("part.inc", cards("K=3|+1"))
    text = "INCLUDE 'part.inc'\nPRINT *,K\nEND"
    assert "part.inc:1: the statement runs" in deck(text)
    assert numbers(deck(text, flags=["--ignore-margin"])) == [3]
    assert "d0.f:2:" in deck("INCLUDE 'part.inc'\nK=(\nEND", flags=["--ignore-margin"])


FILLS = "COMMON {0} P,Q,R,L\nL=9\nCALL SHOW\nEND"
SHOWS = "SUBROUTINE SHOW\nCOMMON {0} ISKIP(3),L\nPRINT *,L\nEND"


@pytest.mark.parametrize("block", ["/B/", ""])
def test_common_that_mixes_integers_with_reals(deck, block):
    fills, shows = FILLS.format(block), SHOWS.format(block)
    assert numbers(deck(f"{fills}\n{shows}")) == numbers(deck(fills, shows)) == [9]


def test_common_that_no_word_size_can_keep(deck):
    shows = SHOWS.format("/B/").replace("COMMON", "INTEGER*4 ISKIP,L\nCOMMON")
    texts = FILLS.format("/B/").replace("COMMON", "INTEGER*4 L\nCOMMON"), shows
    assert "d1.f:3: COMMON /B/ would not line up" in deck(*texts)
    assert numbers(deck(*texts, flags=["--no-promotion"])) == [9]


def test_scratch_common_that_shares_nothing_is_left_alone(deck):
    text = "COMMON A(4)\nCALL S\nPRINT *,KIND(1)\nEND\n"
    text += "SUBROUTINE S\nDOUBLE PRECISION D\nCOMMON D(2)\nEND"
    assert numbers(deck(text)) == [4]


def test_a_shared_work_space_can_call_every_entry(deck):
    text = """
        EXTERNAL BOWL,ABOVE
        DIMENSION W(9),IW(9),IOPT(20),INFO(10),PAR(10),H(1)
        EQUIVALENCE (W,IW)
        DATA IOPT/20*0/,PAR/10*0./
        W(1)=0.
        W(2)=1.E-7
        IW(3)=0
        CALL DISOPT(BOWL,ABOVE,1,1,1,W(1),W(2),IOPT,PAR,PAR,
        + 0.5,IW(3),PAR,1,1,F,C,XSOL,INFO,IEXIT)
        PRINT *,IEXIT,W(1),INFO(3),IW(3)
        CALL VA09A(BOWL,1,W(1),F,G,H,W(4),1.,W(2),1,0,0,IEXIT)
        CALL MC11FD(H,1,1)
        PRINT *,W(1),H
        END
        SUBROUTINE BOWL(N,X,F,G)
        DIMENSION X(N),G(N)
        F=2.*(X(N)-1.)**2
        G(N)=4.*(X(N)-1.)
        END
        SUBROUTINE ABOVE(N,M,X,C,DC)
        DIMENSION X(N),C(M),DC(M,N)
        C(M)=X(N)-2.2
        DC(M,N)=1.
        END
    """
    assert numbers(deck(text)) == pytest.approx([1, 2.5, 1, 0, 1, 0.25])
    own = "SUBROUTINE MC11FD(A,N,IR)\nA=N+IR+5\nEND"
    assert numbers(deck(text, own))[-1] == 7


def test_an_integer_array_lent_to_a_routine_as_reals(deck):
    text = "COMMON K(4),L\nL=6\nCALL S(K)\nPRINT *,L\nEND"
    assert numbers(deck(text, "SUBROUTINE S(W)\nDIMENSION W(4)\nW=1.\nEND")) == [6]


def test_a_constant_passed_to_a_short_real(deck):
    short = "SUBROUTINE S(B)\nREAL*4 B\nPRINT *,B\nEND"
    assert numbers(deck("CALL S(2.5)\nEND", short)) == [2.5]
    mixed = "X=1.\nCALL S(2.5)\nEND"
    assert "d0.f:2: a REAL*8 would be passed to B, a REAL*4" in deck(mixed, short)
    assert numbers(deck(mixed, short, flags=["--no-promotion"])) == [2.5]


def test_text_held_in_reals(deck):
    text = "CALL S(2,8HOLD,DECK)\nEND\n"
    text += "SUBROUTINE S(N,T)\nDIMENSION T(N)\nPRINT 1,T\n1 FORMAT(2A4)\nEND"
    assert "d0.f:1: the text would be packed" in deck(text)
    assert deck(text, flags=["--no-promotion"]) == ["OLD,DECK"]
    assert deck("DIMENSION T(2)\nDATA T/4HOLD,,4HDECK/\nPRINT '(2A4)',T\nEND") == ["OLD,DECK"]
    text = "DATA T/10HTENLETTERS/\nPRINT '(A10)',T\nEND"
    assert deck(text) == ["TENLETTERS"]
    assert "d0.f:1: the Hollerith text" in deck(text, flags=["--dialect", "standard"])


def test_an_argument_that_is_also_another_or_in_common(deck):
    text = """
        COMMON /C/ B(3)
        DIMENSION A(3)
        DATA A/5.,1.,1./
        B=A
        CALL SCALE(A,A(1),3)
        CALL DIVIDE(B(1),3)
        PRINT *,A,B
        END
        SUBROUTINE SCALE(V,S,N)
        DIMENSION V(N)
        DO 1 I=1,N
        1 V(I)=V(I)*S
        END
        SUBROUTINE DIVIDE(S,N)
        COMMON /C/ B(3)
        DO 1 I=1,N
        1 B(I)=B(I)/S
        END
    """
    assert numbers(deck(text)) == [25, 25, 25, 1, 1, 1]


@pytest.mark.parametrize(
    "statements",
    [
        "CALL SECOND(T)",
        "T=SECOND(0)",
        "T=SECOND()",
        "EXTERNAL SECOND\nT=SECOND(X)",
        "DIMENSION P(2)\nT=ETIME(P)",
        "DIMENSION P(2)\nCALL DTIME(P,T)",
        "REAL*4 P(2)\nT=ETIME(P)",
        "DIMENSION SECOND(2)\nSECOND(2)=1.\nT=SECOND(2)",
    ],
)
def test_clocks(deck, statements):
    assert deck(f"{statements}\nPRINT *,T.GE.0..AND.T.LT.99.,'SECOND(1)'\nEND") == [
        "T",
        "SECOND(1)",
    ]


def test_an_array_whose_name_starts_with_program(deck):
    text = "PROGRAM A(OUTPUT)\nDIMENSION PROGRAMX(1)\nPROGRAMX(1)=ABS(-6.)\nPRINT *,PROGRAMX\nEND"
    assert numbers(deck(text)) == [6]


def test_a_capital_f_is_preprocessed(deck, write):
    assert numbers(deck("K=__LINE__\nPRINT *,K+__GFORTRAN__ ! /* \\\nEND", suffix=".F")) == [2]
    write("size.h", "/* C's own\ncomment */\n#define SIZE 4\n")
    text = '#include "size.h"\n#if SIZE > 3\nPRINT *,SIZE\n#endif\nEND'
    assert numbers(deck(text, suffix=".F")) == [4]
    assert "d0.F:3:" in deck(text.replace("*,SIZE", "*,("), suffix=".F")


def test_old_and_modern_routines_in_one_file(deck):
    text = """
        DO 1 I=1,2
        1 CALL OLD(K,NEW(3))
        PRINT *,K
        END
        SUBROUTINE OLD(K,L)
        KEPT=KEPT+L
        K=KEPT
        END
        INTEGER FUNCTION NEW(N)
        ALLOCATABLE W(:)
        ALLOCATE(W(N))
        NEW=SIZE(W)
        END
    """
    assert numbers(deck(text)) == [6]


def test_modern_code_that_is_right_only_as_it_stands(deck):
    text = "call s(0.5)\ncontains\nsubroutine s(b)\nreal(4) :: b\nprint *, b\nend subroutine\nend"
    assert numbers(deck(text, suffix=".f90")) == [0.5]


def test_fc_may_have_flags(deck, monkeypatch):
    monkeypatch.setitem(os.environ, "FC", "gfortran -finit-integer=8")
    assert numbers(deck("PRINT *,K\nEND")) == [8]


def test_the_inverse_from_mc11fd(deck):
    """The matrix has 2 on its diagonal and -1 beside it, and its inverse is known."""
    text = """
        DIMENSION H(6)
        H=[2.,-0.5,0.,1.5,-2./3.,4./3.]
        CALL MC11FD(H,3,2)
        PRINT *,H(1)
        CALL MC11FD(H,3,3)
        PRINT *,4.*H
        END
    """
    assert numbers(deck(text)) == pytest.approx([2, 3, 2, 1, 4, 2, 3])


def test_a_clock_that_takes_only_short_reals_is_refused_with_its_line(deck):
    text = "X=0.\nPRINT *,SECNDS(X).GE.0.\nEND"
    assert re.search(r"d0\.f:2: .*secnds.*--no-promotion", deck(text))
    assert deck(text, flags=["--no-promotion"]) == ["T"]


def test_openmp_threads_have_locals_of_their_own(deck, monkeypatch):
    monkeypatch.setitem(os.environ, "FC", "gfortran -fopenmp")
    text = """
        integer(8) :: at(2)
        !$omp parallel do num_threads(2)
        do k = 1, 2
        call place(at(k))
        end do
        print *, at(1) /= at(2)
        end
        subroutine place(at)
        integer(8) :: at, local
        at = loc(local)
        end
    """
    assert deck(text, suffix=".f90") == ["T"]


def test_a_routine_that_only_hands_on_a_procedure_keeps_its_locals(deck):
    text = """
        EXTERNAL A
        CALL RUN(A)
        CALL RUN(A)
        END
        SUBROUTINE RUN(P)
        CALL P
        END
        SUBROUTINE A
        EXTERNAL B
        K=K+1
        PRINT *,K,TALLY(B)
        END
        FUNCTION TALLY(P)
        EXTERNAL P
        L=L+1
        CALL STEP(P,L,TALLY)
        END
        SUBROUTINE STEP(P,L,S)
        CALL P
        S=L
        END
        SUBROUTINE B
        END
    """
    assert numbers(deck(text)) == [1, 1, 2, 2]
