"""`run` and `load_fortran` take the files and flags that gfortran takes, with the same meaning."""

import gc
import os
import pickle
import shutil
import sys
from pathlib import Path

import pytest
from decks import BOWL, cards, lowest

from disopt_legacy import FortranError, load_fortran, minimize

pytestmark = pytest.mark.usefixtures("deck")

MODULE = """\
module {}
contains
  subroutine funct(n, x, f, g)
    real({}) :: x(n), f, g(n)
    f = (x(1) - {aim})**2
    g = 2*(x(1) - {aim})
  end subroutine
end module
"""


@pytest.fixture
def compiled(write, run):
    def compile_text(name, text, *flags):
        run("gfortran", "-fPIC", *flags, write("old.f", cards(text)), "-o", name)
        return name

    return compile_text


@pytest.mark.parametrize("how", ["joined", "apart", "FC", "file"])
def test_every_kind_of_input_at_relative_paths(deck, write, run, compiled, monkeypatch, how):
    write("inc/size.inc", cards("PARAMETER (N=3)"))
    write("inc/ten.h", "#define TEN 10\n")
    write("src/io.c", '#include "ten.h"\nint inc_(int *k) { return *k * TEN * FAST; }\n')
    write("src/more.F", cards('#include "ten.h"\nFUNCTION MORE()\nMORE=TEN+FAST\nEND'))
    Path("lib").mkdir()
    compiled("one.o", "FUNCTION NONE()\nNONE=1\nEND", "-c")
    run("ar", "rc", "lib/libone.a", "one.o")
    compiled("lib/libtwo.so", "FUNCTION NTWO()\nNTWO=2\nEND", "-shared")
    compiled("old.o", "FUNCTION NOLD()\nNOLD=NONE()+4\nEND", "-c")
    flags = "-Iinc -DFAST=2 -Llib -lone -ltwo"
    if how == "FC":
        monkeypatch.setenv("FC", f"env gfortran {flags}")
    write("flags", flags)
    words = {"joined": flags, "apart": "-I inc -D FAST=2 -L lib -l one -l two", "file": "@flags"}
    text = "INCLUDE 'size.inc'\nPRINT *,N,INC(N),MORE(),NOLD(),NTWO()\nEND"
    outcome = deck(text, "src/io.c", "old.o", *words.get(how, "").split(), "src/more.F")
    assert outcome == (0, ["3", "60", "12", "5", "2"], "")


def test_a_source_file_is_not_taken_for_a_file_of_flags(deck, write):
    write("@d.f", cards("SUBROUTINE S\nPRINT *,1\nEND"))
    assert deck("CALL S\nEND", "@d.f") == (0, ["1"], "")


def test_a_model_of_several_files_outlives_them(write, run, compiled, tmp_path):
    write("in/aim.inc", cards("DOUBLE PRECISION STEAM,HALF"))
    write("in/cost.F", cards(BOWL.format("INCLUDE 'aim.inc'\nAIM=HALF(STEAM(K))+NOLD()+NLIB()")))
    write("in/steam.f90", "double precision function steam(k)\nsteam = 3\nend")
    write("in/IO.C", "double half_(double *x) { return *x / 2; }")
    compiled("in/old.o", "FUNCTION NOLD()\nNOLD=10\nEND", "-c")
    compiled("libfar.so", "FUNCTION NLIB()\nNLIB=100\nEND", "-shared")
    files = ["in/cost.F", "in/steam.f90", tmp_path / "in/IO.C", "in/old.o"]
    model = load_fortran(files, defines={"K": 1}, library_dirs=["."], libraries=["far"])
    stored = pickle.dumps(model)
    shutil.rmtree("in")
    os.chdir(tmp_path.parent)
    assert lowest(model.funct) == lowest(pickle.loads(stored).funct) == 111.5


def test_a_callback_in_c_or_in_an_object_file(write, compiled):
    body = "if (*x > 90) exit(3); *f = (*x - 4) * (*x - 4); *g = 2 * (*x - 4);"
    write(
        "m.c",
        f"#include <stdlib.h>\nvoid funct(int *n, double *x, double *f, double *g) {{{body}}}",
    )
    model = load_fortran("m.c")
    with pytest.raises(FortranError, match=r"exit\(3\)"):
        minimize(model.funct, [99])
    assert lowest(model.funct) == 4
    compiled("m.o", BOWL.format("AIM=6"), "-c", "-fdefault-real-8")
    assert lowest(load_fortran("m.o").funct) == 6


def test_modules_come_first_and_stale_ones_are_not_read(deck, write, run):
    write("m.f90", "module m\nreal :: third = 1./3\nend module\n")
    run("gfortran", "-c", "m.f90")
    _, printed, _ = deck("USE M\nPRINT *,THIRD\nEND", "m.f90")
    assert float(printed[0]) == pytest.approx(1 / 3, rel=1e-15)
    assert deck("USE M\nPRINT *,KIND(THIRD)\nEND", "m.o")[:2] == (0, ["4"])


@pytest.mark.parametrize(
    ("text", "flag", "printed"),
    [
        ("K=3|+1\nPRINT *,K\nEND", "-ffixed-line-length-132", "4"),
        ("K=3|+1\nPRINT *,K\nEND", "-ffixed-line-length-none", "4"),
        ("K=3 &\n+1\nPRINT *,K\nEND", "-ffree-form", "4"),
        ("PRINT *,__LINE__\nEND", "-cpp", "1"),
        ("PRINT *,KIND(X)\nEND", "-fno-default-real-8", "4"),
        ("PRINT *,KIND(X)\nEND", "-fdefault-real-16", "16"),
        ("PRINT *,KIND(K)\nEND", "-fdefault-integer-8", "8"),
        (
            "CALL S\nCALL S\nEND\nSUBROUTINE S\nK=K+1\nIF(K.EQ.1) PRINT *,K\nEND",
            "-fautomatic",
            "1 1",
        ),
    ],
)
def test_the_users_flags_win(deck, text, flag, printed):
    assert deck(text, flag, "-finit-integer=0") == (0, printed.split(), "")


def test_the_users_optimization_and_warnings_win(deck, monkeypatch):
    text = "USE ISO_FORTRAN_ENV\nINTEGER IDLE\nPRINT *,COMPILER_OPTIONS()\nEND"

    def levels(*words):
        return [word for word in deck(text, *words)[1] if word.startswith("-O")][-1:]

    assert (levels(), levels("-O1"), levels("--debug")) == (["-O2"], ["-O1"], [])
    monkeypatch.setenv("FC", "gfortran -O0")
    assert levels() == ["-O0"]
    status, _, told = deck(text, "-Wall")
    assert (status, "Unused variable 'idle'" in told) == (0, True)
    assert deck(text, "-Wall", "-Werror")[0] == 2


@pytest.mark.parametrize(
    ("words", "told"),
    [
        (["-c"], "-c cannot be used"),
        (["-I"], "-I needs a value"),
        (["-lnone"], "-lnone"),
        (["--dbug"], "--dbug"),
        (["gone.o"], "gone.o: No such file"),
        (["bad.o"], "bad.o could not be read"),
        (["bad.c"], "bad.c:1:"),
        (["twin.f"], "twin.f: in function `s_'"),
        (["--output", "d.f"], "would write over d.f"),
        (["--output", "twin.f"], "would write over twin.f"),
        (["--output", "gone/x"], "gone/x: No such file"),
    ],
)
def test_faults_in_the_command_are_named(deck, write, words, told):
    write("bad.o", "text"), write("bad.c", "int (;"), write("twin.f", cards("SUBROUTINE S\nEND"))
    status, printed, message = deck("CALL S\nEND\nSUBROUTINE S\nEND", *words)
    assert (status, printed) == (2, [])
    assert told in message


def test_output_keeps_the_program_and_does_not_run_it(deck, run):
    for number in "12":
        assert deck(f"PRINT *,{number}\nEND", "--output", "my prog") == (0, [], "")
        assert run("./my prog").stdout.split() == [number]


TRIPLES = "FUNCTION TRIPLE(X)\nTRIPLE=3*X\nEND"
SETS_COMMON = "SUBROUTINE SET\nCOMMON /C/ A,B\nB=7.5\nEND"


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ("PRINT *,TRIPLE(2.5)\nEND", TRIPLES),
        *(
            (f"K=7\nCALL SHOW({value})\nEND", "SUBROUTINE SHOW(X)\nPRINT *,X+.5\nEND")
            for value in ("7.", "FLOAT(K)", "REAL(K)", "2.*K-7")
        ),
        (
            f"EXTERNAL TRIPLE\nCALL SHOW(TRIPLE)\nEND\n{TRIPLES}",
            "SUBROUTINE SHOW(F)\nPRINT *,F(2.5)\nEND",
        ),
        ("COMMON /C/ A,B\nCALL SET\nPRINT *,B\nEND", SETS_COMMON),
        ("COMMON A,B\nCALL SET\nPRINT *,B\nEND", SETS_COMMON.replace("/C/", "")),
        (f"CALL SHOW\nEND\n{TRIPLES}", "SUBROUTINE SHOW\nPRINT *,TRIPLE(2.5)\nEND"),
    ],
)
def test_a_real_that_is_shared_with_an_object_file_keeps_its_size(deck, compiled, ours, theirs):
    status, printed, note = deck(ours, compiled("old.o", theirs, "-c"))
    assert (status, printed) == (0, ["7.50000000"])
    assert "shares a plain REAL with compiled code, so REAL keeps 32 bits" in note
    wide = ("-fdefault-real-8", "-fdefault-double-8")
    outcome = deck(ours, compiled("old.o", theirs, "-c", *wide), *wide)
    assert outcome == (0, ["7.5000000000000000"], "")


@pytest.mark.parametrize("name", ["libold.a", "libold.so"])
def test_the_names_in_a_library_are_seen(deck, compiled, run, name):
    text = f"{SETS_COMMON}\nFUNCTION GAMMA(T)\nGAMMA=T\nEND"
    run("ar", "rc", "libold.a", compiled("old.o", text, "-c"))
    if name.endswith(".so"):
        compiled(name, text, "-shared")
    for words in ([name], ["-L.", "-lold"]):
        outcome = deck("COMMON /C/ A,B\nCALL SET\nPRINT *,B,NINT(GAMMA(4.))\nEND", *words)
        assert outcome[:2] == (0, ["7.50000000", "6"])
        assert "this GAMMA is the intrinsic, and not the program's own" in outcome[2]


@pytest.mark.parametrize("other", ["one", "two"])
def test_a_model_never_gets_another_library_of_the_same_name(write, compiled, other):
    path = write("m.f", cards(BOWL.format("AIM=NAIM()")))

    def load(folder, aim):
        Path(folder).mkdir(exist_ok=True)
        compiled(f"{folder}/libaim{other}.so", f"FUNCTION NAIM()\nNAIM={aim}\nEND", "-shared")
        return load_fortran(path, libraries=f"aim{other}", library_dirs=folder)

    first = load("one", 1)
    with pytest.raises(FortranError, match=f"would not get .*{other}/libaim"):
        load(other, 2)
    assert lowest(first.funct) == 1
    del first
    gc.collect()
    assert lowest(load(other, 2).funct) == 2


def test_a_rebuilt_library_behind_another_is_noticed(write, compiled):
    compiled("libbase.so", "FUNCTION NBASE()\nNBASE=1\nEND", "-shared")
    compiled("libtop.so", "FUNCTION NTOP()\nNTOP=NBASE()\nEND", "-shared")
    path = write("m.f", cards(BOWL.format("AIM=NTOP()")))
    first = load_fortran(path, flags="-L. -ltop -lbase")
    compiled("libbase.so", "FUNCTION NBASE()\nNBASE=2\nEND", "-shared")
    with pytest.raises(FortranError, match=r"would not get .*libbase"):
        load_fortran(path, flags="-L. -ltop -lbase")
    assert lowest(first.funct) == 1


def test_a_library_may_be_unused_or_a_copy(write, compiled):
    compiled("libunused.so", "SUBROUTINE PLOT\nCALL NOWHERE\nEND", "-shared")
    compiled("libcopy.so.1", "FUNCTION NAIM()\nNAIM=4\nEND", "-shared", "-Wl,-soname,libcopy.so.1")
    shutil.copy("libcopy.so.1", "libcopy.so")
    path = write("m.f", cards(BOWL.format("AIM=NAIM()")))
    assert lowest(load_fortran(path, flags="-Wl,--as-needed -L. -lunused -lcopy").funct) == 4


def test_a_double_expression_shares_no_plain_real(deck, compiled):
    old = compiled("old.o", "SUBROUTINE SHOW(D)\nREAL*8 D\nEND", "-c")
    text = "REAL*8 D\nCALL SHOW(D/FLOAT(N)+DBLE(X))\nPRINT *,KIND(X)\nEND"
    assert deck(text, old) == (0, ["8"], "")


def test_a_model_is_loaded_after_the_main_thread_and_leaves_arithmetic_alone(write, run):
    write("m.f", cards(BOWL.format("AIM=1")))
    script = """if True:
        import threading
        from disopt_legacy import load_fortran
        def work(tiny):
            if sys.version_info[:2] != (3, 12):  # which can start no thread by then
                threading.main_thread().join()
            model = load_fortran("m.f", flags="-Ofast")
            print(2 * tiny)
        thread = threading.Thread(target=work, args=[1e-310])
        thread.start()
        if sys.version_info[:2] == (3, 12):
            thread.join()
    """
    assert run(sys.executable, "-c", f"import sys\n{script}").stdout == "2e-310\n"


@pytest.mark.parametrize(
    "text",
    [
        "double triple_(x) float *x; { return 3 * *x; }",
        "typedef float F, G[3], *P; double triple_(F *x) { return 3 * *x; }",
        '#include "types.h"\nWIDE triple_(SINGLE *x) { return 3 * *x; }',
        "typedef struct { float r; } S; double triple_(S *x) { return 3 * x->r; }",
        "double triple_(double *x, int *real) { return 3 * *x; }",
        "typedef long L; double triple_(double *x /* no float */, L *n) { return 3 * *x; }",
    ],
)
def test_other_ways_in_which_c_gives_its_types(deck, write, text):
    write("types.h", "#define WIDE double\ntypedef float F;\ntypedef F SINGLE;\n")
    _, printed, note = deck("REAL*8 TRIPLE\nPRINT *,TRIPLE(2.5)\nEND", write("t.c", text).name)
    assert float(printed[0]) == 7.5
    assert ("shares a plain REAL" in note) == ("double *x" not in text)


def test_c_says_what_size_its_reals_have(deck, write):
    for name, digits in (("float", "7.50000000"), ("double", "7.5000000000000000")):
        write(f"{name}.c", f"{name} triple_({name} *x) {{ return 3 * *x; }}")
        assert deck("PRINT *,TRIPLE(2.5)\nEND", f"{name}.c")[:2] == (0, [digits])
    model = write("m.f", cards(BOWL.format("AIM=TRIPLE(2.5)")))
    assert lowest(load_fortran([model, "double.c"]).funct) == 7.5
    with pytest.raises(FortranError, match=r"m\.f:2: .* C's float.*REAL\*4"):
        load_fortran([model, "float.c"])


def test_a_callback_that_shares_a_real_with_a_library_gets_a_note(write, compiled, capfd):
    compiled("libold.so", TRIPLES, "-shared", "-fdefault-real-8")
    model = load_fortran([write("m.f", cards(BOWL.format("AIM=TRIPLE(2.5)"))), "libold.so"])
    assert lowest(model.funct) == 7.5
    assert "m.f:2: the call of TRIPLE shares a plain REAL" in capfd.readouterr().err


def test_an_integer_that_is_shared_with_an_object_file_is_not_widened(deck, compiled):
    old = compiled("old.o", "SUBROUTINE SET(K)\nDIMENSION K(2)\nK(2)=7\nEND", "-c")
    text = "DIMENSION W(2),K(2)\nEQUIVALENCE (W,K)\nCALL SET(K)\nPRINT *,K(2)\nEND"
    assert deck(text, old)[:2] == (0, ["7"])


@pytest.mark.parametrize("as_library", [False, True])
def test_two_routines_of_one_name(write, run, as_library):
    path = write("m.f90", MODULE.format("beam", 8, aim=2) + MODULE.format("arch", 8, aim=7))
    if as_library:
        run("gfortran", "-shared", "-fPIC", path, "-o", path := path.with_suffix(".so"))
    with pytest.raises(
        FortranError, match=r'ambiguous.* funct="arch::funct" or funct="beam::funct"'
    ):
        load_fortran(path)
    assert lowest(load_fortran(path, funct="beam::funct").funct) == 2
    assert lowest(pickle.loads(pickle.dumps(load_fortran(path, funct="ARCH::Funct"))).funct) == 7
    with pytest.raises(FortranError, match=r"no routine DAM::FUNCT\. Its routines: ARCH::FUNCT, B"):
        load_fortran(path, funct="dam::funct")


def test_the_routine_that_is_checked_is_the_one_that_is_called(write):
    path = write("m.f90", MODULE.format("beam", 8, aim=2) + MODULE.format("arch", 4, aim=7))
    assert lowest(load_fortran(path, funct="beam::funct").funct) == 2
    with pytest.raises(FortranError, match=r"m\.f90:11: .*32-bit"):
        load_fortran(path, funct="arch::funct")
    outside = write("outside.f", cards(BOWL.format("AIM=5")))
    assert lowest(load_fortran([path, outside]).funct) == 5


def test_a_routine_of_a_submodule_is_checked(write):
    text = """\
module beam
  interface
    module subroutine funct(n, x, f, g)
      real({0}) :: x(n), f, g(n)
    end subroutine
  end interface
end module
submodule (beam) body
contains
  module procedure funct
    f = (x(1) - 2)**2
    g = 2*(x(1) - 2)
  end procedure
end submodule
"""
    assert lowest(load_fortran(write("m.f90", text.format(8))).funct) == 2
    with pytest.raises(FortranError, match="32-bit"):
        _ = load_fortran(write("m.f90", text.format(4))).funct
