"""`disopt-legacy run`, on decks as they survive."""

import os

import pytest

TABLE_2 = [
    "1 -0.0000021 0.9999976 1.9999908 -0.9999883 -43.9998041 110",
    "2 -0.0000021 0.9999976 1.9999908 -0.9999883 -43.9998041 90",
    "3 -0.0000011 1.0000035 1.9999989 -1.0000025 -44.0000025 67",
    "4 0.0000080 0.9999996 2.0000043 -0.9999653 -43.9999210 90",
    "5 0.0000071 1.0000033 2.0000079 -0.9999848 -44.0000720 300",
]

DECK = """\
      PROGRAM SMALL(INPUT,OUTPUT,
     1              TAPE5=INPUT,TAPE6=OUTPUT)
C     A COMMENT
      DOUBLE PRECISION D
      DIMENSION A(5)
      READ(5,10) A
   10 FORMAT(5F3.0)
      CALL TALLY(A,5,S)
      CALL TALLY(A,5,S)
      WRITE(6,20) S,KIND(S),KIND(D)
   20 FORMAT(6H SUM (,F5.1,1H),2I2)
      IF(S-30.) 30,40,30
   30 STOP 3
   40 END
      SUBROUTINE TALLY(X,N,S)
      DIMENSION X(1)
      DO 10 I=1,N
   10 TOTAL=TOTAL+X(I)
      S=TOTAL
      END
"""
CARDS = " 1. 2. 3. 4. 5.\n"


@pytest.mark.parametrize("name", ["rosen_suzuki.f", "cdc_job.f"])
def test_the_period_decks_give_table_2(cli, root, name):
    lines = cli("run", root / "examples" / name, input="").stdout.splitlines()[-6:]
    assert [" ".join(line.split()) for line in lines[1:]] == TABLE_2
    assert "\n".join(lines) in (root / "README.md").read_text("utf-8")


def numbered(text):
    return "".join(f"{line:72}SML(,{i:03}\n" for i, line in enumerate(text.splitlines()))


def tabbed(text):
    return text.replace("     1 ", "\t1").replace("\n      ", "\n\t").replace("   10 ", "10\t")


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("deck.f", DECK),
        ("deck.for", DECK.lower().replace("sum", "SUM")),
        ("DECK.FOR", DECK.replace("\n", "\r\n") + "\x1a\0\0"),
        ("deck.F", numbered(DECK)),
        ("deck.f", DECK.replace("S=TOTAL", f"S={'TOTAL':>64}FIX00010")),
        ("deck.ftn", tabbed(DECK)),
        ("deck.f", DECK.replace("\n", "\r").rstrip()),
        ("deck.fpp", DECK.encode("utf-8-sig")),
        ("deck.f", DECK.replace("      S=", "\x0c\xa0     S=").replace("A COMM", "IT'S A COMM")),
        ("deck.f77", DECK.encode("utf-16")),
        ("deck.f", DECK.replace("COMMENT", "r\xe9sum\xe9 \x85 /* it's").encode("latin-1")),
        ('my "old" decks/-o $(x); \xe9.f', DECK),
    ],
)
def test_forms_of_one_deck(cli, write, name, content):
    path = write(name, content)
    before = path.read_bytes()
    assert cli("run", path, input=CARDS).stdout == " SUM ( 30.0) 8 8\n"
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]


def test_other_tapes_are_files_and_a_loop_may_run_no_times(cli, write, tmp_path):
    lines = ["PROGRAM P(OUTPUT,TAPE7)", "K=0", "DO I=1,0", "K=1", "END DO", "WRITE(7,*) K", "END"]
    cli("run", write("deck.f", "".join(f"      {line}\n" for line in lines)))
    assert (tmp_path / "fort.7").read_text().split() == ["0"]


def test_the_exit_status_is_passed_on(cli, write):
    assert cli("run", write("deck.f", DECK), input=" 1.\n", check=False).returncode == 3


def test_several_files_with_a_module_and_an_include(cli, write):
    write("src/size.inc", "      PARAMETER (K=7)\n")
    module = write("src/m.f90", "module m\nreal :: third = 1./3\nend module\n")
    main = write(
        "src/p.f", "      USE M\n      INCLUDE 'size.inc'\n      PRINT *,K*THIRD\n      END\n"
    )
    assert float(cli("run", module, main).stdout) == pytest.approx(7 / 3, rel=1e-15)


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("my deck.f", DECK.replace("S=TOTAL", "S=(TOTAL"), "my deck.f:19:"),
        ("deck.f", DECK.replace("CALL TALLY", "CALL GONE"), "deck.f:8: GONE is neither"),
        ("deck.f", DECK.replace("S=TOTAL", f"{'S=TOTAL':66}+1."), "deck.f:19: the statement runs"),
        ("deck.txt", DECK, "must end in .f"),
        ("deck.f", "C NOTHING\n", "no Fortran statements"),
        ("deck.f", b"\x7fELF\0\1", "not text"),
    ],
)
def test_faults_are_named(cli, write, name, content, words):
    done = cli("run", write(name, content), check=False)
    assert done.returncode == 2
    assert words in done.stderr
    assert "Traceback" not in done.stderr


def test_a_missing_file_and_a_missing_compiler(cli, write):
    assert "gone.f: No such file" in cli("run", "gone.f", check=False).stderr
    done = cli("run", write("deck.f", DECK), env=os.environ | {"PATH": "", "FC": ""}, check=False)
    assert "apt-get install gfortran" in done.stderr
