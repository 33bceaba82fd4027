"""Whole CDC jobs: how they are told from standard Fortran, read, refused and loaded."""

import pickle
import random
import re
import shutil
import subprocess

import pytest
from decks import cards, lowest
from test_cdc_forms import SYNTAX, deck_of, words

from disopt_legacy import FortranError, load_fortran
from disopt_legacy._fortran.dialect.misreadings import corrected
from disopt_legacy._fortran.dialect.translation import translate
from disopt_legacy._fortran.source.file import Source

JOB = """\
SUMS,T10,CM50000.
ACCOUNT(X123)
FTN.
LGO.
7/8/9
      PROGRAM SUMS(INPUT,OUTPUT,TAPE5=INPUT)
$     A REMARK
      DIMENSION NAME(2)
    1 READ(5,2) NAME,A,B
      IF(EOF(5)) 4,3
    2 FORMAT(A10,A4,2F3.0)
    3 C=D=A+B $ PRINT 5,NAME,C
      GO TO 1
    5 FORMAT(1X,A10,A4,*=*F4.0)
    4 STOP
      END
7/8/9
CASE NUMBER 1  1. 2.
      END      3. 4.
6/7/8/9
"""
SUMS = " CASE NUMBER 1 =  3.\n       END     =  7.\n"


def numbered(text):
    program, mark, data = text.partition("      END\n")
    lines = (program + mark).splitlines()
    return (
        "".join(
            f"{line:72}SUM{k:5}\n" if line[1] != "/" else f"{line}\n"
            for k, line in enumerate(lines)
        )
        + data
    )


@pytest.mark.parametrize(
    "content",
    [
        JOB,
        JOB.replace("\n", "\r\n"),
        JOB.lower(),
        numbered(JOB),
        JOB.replace("      END\n", "      END\nCCCCCC\n"),
        JOB.replace("6/7/8/9\n", "").replace("7/8/9", "~eor").encode("utf-16"),
        JOB.replace("6/7/8/9\n", "\0\0\n").replace("7/8/9", "\x1a"),
        JOB.replace("6/7/8/9\n", "").replace("7/8/9\n", ""),
    ],
    ids=[
        "plain",
        "Windows",
        "lower case",
        "numbered",
        "banner",
        "UTF-16",
        "Ctrl-Z",
        "no separators",
    ],
)
def test_a_job_runs_on_its_own_data_cards(cli, write, content):
    done = cli("run", write("d.f", content), stdin=subprocess.DEVNULL)
    assert done.stdout == SUMS
    assert "d.f:1: the cards up to line" in done.stderr


def test_other_input_takes_their_place(cli, write):
    deck = write("SUMS.JOB", JOB)
    assert "--dialect cdc" in cli("run", deck, check=False).stderr
    done = cli("run", deck, "--dialect", "cdc", input="OTHER          5. 6.\n")
    assert words(done.stdout) == "OTHER = 11."


@pytest.mark.parametrize("card", ["C-14 DECAY", "CC12 MODE", "*A TITLE"])
def test_the_first_data_card_is_told_from_the_comments_before_it(deck, card):
    program = cards("READ 2,K\nPRINT 2,K\n2 FORMAT(A10)\nEND")
    comments = "C\nC A\nC----- DATA\nCC\nCC    DATA\nCCCCCC\n*** DATA\n$ DATA\n"
    assert deck(f"{program}{comments}{card}\nNEXT\n", raw=True)[:2] == (0, card.split())


def test_data_cards_may_be_blank_or_begin_with_a_c(deck):
    program = cards("1 READ 2,K,N\nPRINT 2,K,N\nIF(N.NE.0) GO TO 1\n2 FORMAT(A10,I1)\nEND")
    assert deck(f"{program}C     DATA\nCASE ONE  1\n\n7/8/9\n", raw=True)[:2] == (
        0,
        ["CASE", "ONE", "1", "0"],
    )


def test_a_routine_with_a_damaged_heading_is_not_skipped(deck):
    text = cards("A=B=0\nEND") + "BLOCK DATA\n" + cards("COMMON/B/K\nDATA K/1/\nEND")
    assert "d.f:3: the cards from here to the END at line 6" in deck(text, raw=True)[2]


def test_a_silent_pipe_is_not_waited_for(cli, write, tmp_path):
    cli("run", write("d.f", JOB), "-o", "sums")
    with subprocess.Popen([tmp_path / "sums"], stdin=-1, stdout=-1, text=True) as process:
        assert process.stdout.read() == SUMS


def test_common_decks(deck):
    text = "*COMDECK SIZES\n      COMMON N\n*DECK MAIN\n*CALL SIZES\n"
    text += "      N=3\n      CALL S\n      END\n"
    text += "      SUBROUTINE S\n*CALL,SIZES\n      PRINT *,N\n      END\n"
    assert deck(text, raw=True)[:2] == (0, ["3"])


def test_all_that_cannot_be_translated_is_listed_at_once(deck):
    text = """\
*DECK MAIN
      PROGRAM P(OUTPUT)
*CALL ELSEWHERE
      K=1000000000000000000000B
      K=1.5.AND.7B
      K=12HTWELVE CHARS
      CALL PLOTS
      CALL SYSTEM(52,4HHELP)
      K=(1
      CALL FAST
      END
          IDENT FAST
          ENTRY FAST
 FAST     DATA 0
          END
"""
    status, _, told = deck(text, raw=True)
    causes = {
        3: "COMDECK",
        4: "20 octal digits",
        5: "REAL number",
        6: "10 letters",
        9: "",
        12: "COMPASS",
    }
    assert status == 2
    assert [
        line for line, cause in causes.items() if not re.search(rf"d\.f:{line}:.*{cause}", told)
    ] == []
    told = deck(text.replace("K=(1", "K=1"), raw=True)[2]
    assert re.findall(r"d\.f:(\d+): (\w+) is neither", told) == [("7", "PLOTS"), ("8", "SYSTEM")]


@pytest.mark.parametrize(
    ("statements", "told"),
    [
        ("X=1.5\nK=X.AND.7B", "d.f:2: a mask or a shift acts on a REAL number"),
        ("DIMENSION B(1)\nENCODE(3,1,B) 1\n1 FORMAT(I5)", "d.f:2: the record is too short"),
        ("B=2HXY\nDECODE(2,1,B) K\n1 FORMAT(I2)", 'd.f:2: I2 cannot take "XY"'),
        ("DIMENSION I(3)\nCALL OPENMS(1,I,3,0)\nCALL READMS(1,K,1,1)", "d.f:3: READMS asks"),
        ("READ(1) K\nREAD(1) K\nIF(EOF(1)) 1,1\n1 STOP", "d.f:2: End of file"),
        ("DOUBLE D\nCOMMON D,K\nEND\nSUBROUTINE S\nCOMMON A,B,K", "d.f:5: // has its DOUBLE"),
        ("A=B=0\nEND\nPROGRAM Q", "d.f:3: a second main program"),
        ("A=B=1.|+2.", "d.f:1: the statement runs past column 72"),
    ],
)
def test_a_fault_has_its_card(deck, statements, told):
    status, _, message = deck(f"{statements}\nEND")
    assert status != 0
    assert told in message


def test_a_deck_that_only_lacks_routines_is_told_so(deck):
    assert "d.f:2: PLOT is neither" in deck("PROGRAM P(OUTPUT)\nCALL PLOT\nEND")[2]


def test_cards_keep_their_lines_for_gdb(deck, run):
    text = "PROGRAM P(OUTPUT)\nDIMENSION K(2)\nI=J=1 $ PRINT 1,4HTEXT\n1 FORMAT(A4)\n"
    text += "J=3\nK(J)=L=0\nEND"
    assert "At line 6 of file d.f" in deck(text, "--debug")[2]
    assert deck(text, "--debug", "-o", "p")[0] == 0
    assert shutil.which("gdb")
    seen = run("gdb", "-batch", "-ex", "break d.f:5", "-ex", "run", "-ex", "print j", "./p").stdout
    assert re.search(r"5\s+J=3\n\$1 = 1\n", seen)


STANDARD = {
    "dollars in names": ("A$B=2\nC=A$B\nCALL S$STOP(C)\nEND\nSUBROUTINE S$STOP(X)\n"
    "PRINT *,INT(X)", "2"),
    "an ENTRY with no arguments": (
        "CALL S(2)\nCALL SHOW\nEND\nSUBROUTINE S(K)\nL=K\nRETURN\nENTRY SHOW\nPRINT *,L",
        "2",
    ),
    "an unlimited repeat": ("PROGRAM P(OUTPUT)\nPRINT 1,1,2\n1 FORMAT(*(I2))", "1 2"),
    "text in CHARACTER": ("CHARACTER*10 C\nC='ab'\nPRINT 1,C,KIND(1)\n1 FORMAT(A10,I2)", "ab 4"),
    "four letters to a word": ("PROGRAM P(OUTPUT)\nK=4Habcd\nPRINT 1,K,KIND(K)\n"
    "1 FORMAT(A4,I2)", "abcd 4"),
    "headings in A10": ('PRINT 1,"Step","Value"\n1 FORMAT(2A10)', "Step Value"),
    "an A10 that is never reached": ("K=KIND(1)\nPRINT 1,K\n1 FORMAT(I2,A10)", "4"),
    "a sized INTEGER": (
        "PROGRAM P(OUTPUT)\nINTEGER*8 K\nK=8Habcdefgh\nPRINT 1,K\n1 FORMAT(A8)",
        "abcdefgh",
    ),
    "its own EOF": ("PRINT *,INT(EOF(2)),KIND(1)\nEND\nFUNCTION EOF(K)\nEOF=K", "2 4"),
    "a 32-bit generator": ("K=3\nK=K*2654435761\nPRINT *,K", "-626627309"),
}  # fmt: skip


@pytest.mark.parametrize("case", STANDARD.values(), ids=STANDARD)
def test_standard_fortran_is_not_touched(deck, case):
    status, printed, told = deck(f"{case[0]}\nEND")
    assert (status, printed) == (0, case[1].split())
    assert "INTEGER is built with the usual size" in told if "PROGRAM" in case[0] else not told


@pytest.mark.parametrize(
    "statements",
    [
        "REAL*8 A(2)\nX=A",
        "IMPLICIT NONE\nINTEGER I,J,K\nI=J=K",
        "PROGAM S\nPRINT *,1",
        "DIMENSION T(2)\nDATA T/8HOLD DECK/\nIF(K.NE.1H ) PRINT 1,T\n1 FORMAT(2A4)",
        "IF(K.LT.0.AND.L.NE.1H ) K=K+2147483647+1",
    ],
)
def test_a_slip_or_another_machines_word_is_not_taken_for_the_dialect(deck, statements):
    status, _, told = deck(f"{statements}\nEND")
    assert (status, "CDC" in told) == (2, False)


def test_the_dialect_can_be_declined(deck):
    text = "S=3.\nF=S $ PRINT *,INT(F)\nEND"
    assert deck(text) == (0, ["3"], "")
    assert deck(text, "--dialect", "standard")[0] == 2


@pytest.mark.parametrize(
    "body",
    [
        "F=S $ RETURN",
        "F=S$RETURN",
        "ASSIGN 1 TO K\nF=S $ GO TO K\n1 A$B=0",
        "F=0.\nRETURN\nENTRY AT\nF=S",
    ],
)
def test_what_was_misread_is_corrected_with_no_flag(deck, body):
    name = "AT" if "ENTRY" in body else "SET"
    text = f"CALL {name}(3.,F)\nPRINT *,INT(F),KIND(1)\nEND\nSUBROUTINE SET(S,F)\n{body}\nEND"
    assert deck(text) == (0, ["3", "4"], "")


MODEL = """
SUBROUTINE FUNCT(N,X,F,G)
COMMON/1/AIM,KEY
IF(KEY.EQ.4HSTOP) KEY=X.AND.7B
F=(X-AIM)**2 $ G=2*(X-AIM)
END
SUBROUTINE SETUP(K)
COMMON/1/AIM,KEY
ENCODE(10,1,W) K $ DECODE(10,2,W) AIM
1 FORMAT(I2,*.5*)
2 FORMAT(F4.0)
IF(K.EQ.9) KEY=4HSTOP
END"""


@pytest.mark.parametrize("dialect", ["auto", "cdc"])
def test_a_model(write, dialect):
    model = load_fortran(write("m.f", cards(MODEL)), dialect=dialect)
    model.call("setup", 3)
    assert (lowest(model.funct), dir(model.common), dir(model.modules)) == (3.5, ["1"], [])
    model.common["1"].aim = 2
    assert lowest(pickle.loads(pickle.dumps(model)).funct) == 2
    model.call("setup", 9)
    with pytest.raises(FortranError, match=r"m\.f:3: a mask"):
        model.funct([1.5])


def test_what_a_model_lacks_or_cannot_be(write):
    with pytest.raises(FortranError, match=r"m\.f:3: GRAPH is neither"):
        load_fortran(write("m.f", cards(MODEL.replace("KEY=X.AND.7B", "CALL GRAPH"))))
    with pytest.raises(ValueError, match="dialect must be one of"):
        load_fortran(write("m.f", cards(MODEL)), dialect="CDC6400")
    with pytest.raises(FortranError, match="needs words of 64 bits"):
        load_fortran(write("m.f", cards(MODEL)), promote=False)


def test_convert_keeps_what_it_need_not_change(cli, write, run, tmp_path):
    kept = ["C  A   REMARK", f"{'   10   K =  K + 1':72}SEQ00010", "      IF (K .LT. N)   GO TO 10"]
    text = "\n".join(["      N=M=3", *kept, "      CALL DRIVE(K)", "      END", ""])
    solver = "SUBROUTINE DRIVE(K)\nEXTERNAL F\nDIMENSION H(1),W(3)\n"
    solver += (
        "CALL VA09AD(F,1,X,Y,G,H,W,0.,1.E-8,1,99,0,IEXIT)\nPRINT 1,K,X\n1 FORMAT(*K*I2,F4.1)\nEND\n"
    )
    solver += "SUBROUTINE F(N,X,Y,G)\nY=(X-N)**2 $ G=2*(X-N)\nEND"
    files = write("a.f", text), write("b.f", cards(solver))
    assert words(cli("run", *files).stdout) == "K 3 1.0"
    assert "Build the" not in cli("convert", *files, "-o", "new").stderr
    assert "\n".join(kept) in (tmp_path / "new/a.f").read_text()
    run("gfortran", *sorted(tmp_path.glob("new/*.f")), *cli("config").stdout.split())
    assert words(run("./a.out").stdout) == "K 3 1.0"


def damaged(random_numbers, text):
    letters = list(text)
    for _ in range(random_numbers.randint(1, 6)):
        at = random_numbers.randrange(len(letters))
        other = random_numbers.randrange(len(text))
        letters[at : at + random_numbers.choice([0, 1, 1, 9])] = random_numbers.choice(
            [
                "",
                *"()*$'\"/=,.:H9B\n\té²",
                "9" * 30,
                "(" * 400,
                "\n     1",
                text[other : other + 30],
            ]
        ) or [""]
    return "".join(letters)


@pytest.mark.parametrize("seed", range(4))
def test_damaged_cards_give_a_program_or_a_line(seed):
    random_numbers = random.Random(seed)
    decks = [JOB, cards(MODEL), *(deck_of(form[0]) for form in SYNTAX.values())]
    for text in (damaged(random_numbers, random_numbers.choice(decks)) for _ in range(600)):
        source = Source("d.f", "", text, True)
        assert len(corrected([source])) == 1, text
        job = translate([source], (), is_declared=seed % 2 == 1)
        assert all(re.match(r"d\.f:\d+: ", refusal) for refusal in job.findings.refusals), text
        assert {name for name, _ in job.sources[-1].origins()} == {"d.f"}, text


def test_a_damaged_deck_builds_or_is_refused_with_a_line(deck):
    random_numbers = random.Random(1974)
    for _ in range(25):
        text = damaged(random_numbers, deck_of(random_numbers.choice([*SYNTAX.values()])[0]))
        status, _, told = deck(text, "--dialect", "cdc", "-o", "p", "-O0", raw=True)
        assert status == 0 or re.search(r"d\.f:\d+|undefined reference to .main", told), text
