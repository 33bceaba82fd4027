"""What loaded models share with each other and with Python: units, files and standard output."""

import gc
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from disopt_legacy import FortranError, fletcher, load_fortran, minimize

MODEL = """\
subroutine funct(n, x, f, g)
  double precision :: x(n), f, g(n), aim
  logical :: first = .true., opened
  save aim
  if (first) then
    aim = 2
    {once}
  end if
  first = .false.
  {always}
  if (x(1) > 90) stop 1
  f = (x(1) - aim)**2
  g = 2*(x(1) - aim)
end subroutine
{more}
"""
READS_ONCE = "open (9, file='{}', status='old'); read (9, *) aim"


@pytest.fixture
def load(write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def load_model(once="", always="", more=""):
        return load_fortran(write("m.f90", MODEL.format(once=once, always=always, more=more))).funct

    return load_model


def lowest(funct, start=0):
    result = fletcher(funct, [start])
    assert result.iexit in (1, 2)
    return round(result.x[0], 6)


def call(funct, x):
    return fletcher(funct, [x], maxfn=1).f


def numbers_in(name):
    return [float(line) for line in Path(name).read_text().splitlines()]


def overlapping(funct, starts):
    """Solves that are all under way at once, so each has a copy of its own."""
    barrier = threading.Barrier(len(starts), timeout=60)

    def solve(start):
        waits = iter([barrier.wait])
        return minimize(funct, [start], callback=lambda x: next(waits, int)())

    with ThreadPoolExecutor(len(starts)) as pool:
        return list(pool.map(solve, starts))


@pytest.mark.parametrize(
    "once",
    [
        READS_ONCE.format("fort.9"),
        "read (9, *) aim",
        "open (newunit=k, file='fort.9'); read (k, *) aim",
        "open (5, file='fort.9'); read *, aim",
        "inquire (9, opened=opened); if (.not. opened) read (9, *) aim",
        "inquire (file='fort.9', opened=opened); if (.not. opened) read (9, *) aim",
    ],
)
def test_every_copy_reads_its_data_from_the_start(load, write, once):
    write("fort.9", "2.5\n")
    first = load(once)
    assert lowest(first) == 2.5
    with pytest.raises(FortranError, match="STOP 1"):
        lowest(first, 99)
    assert lowest(first) == lowest(load(once)) == 2.5
    assert [round(r.x[0], 6) for r in overlapping(first, [0, 1, 5])] == [2.5] * 3


def test_two_models_use_one_unit_for_two_files(load, write):
    write("a", "1\n"), write("b", "3\n")
    a, b = (load(READS_ONCE.format(name), "rewind (9); read (9, *) aim") for name in "ab")
    assert [lowest(funct) for funct in (a, b, a, b)] == [1, 3, 1, 3]


@pytest.mark.parametrize("opening", ["", "open (8, status='scratch', form='unformatted');"])
def test_each_copy_has_a_tape_of_its_own(load, opening):
    funct = load(f"{opening} write (8) x + 1", "rewind (8); read (8) aim")
    assert [round(r.x[0], 6) for r in overlapping(funct, [0, 3, 7])] == [1, 4, 8]
    tapes = sorted(path.name for path in Path().glob("fort*"))
    assert tapes == ([] if opening else ["fort.8", "fort.8.2", "fort.8.3"])


def test_a_tape_does_not_start_with_an_earlier_model_s_log(load):
    call(load(always="write (9, *) x"), 7)
    assert lowest(load("write (9, *) 4", "rewind (9); read (9, *) aim")) == 4


def test_fort_9_is_started_once_and_keeps_the_lines_of_every_model(load, write):
    write("fort.9", "from another program\n")
    for x in 1, 2:
        call(load(always="write (9, *) x"), x)
        gc.collect()
    one, other = (load(always="write (9, *) x") for _ in range(2))
    call(one, 3), call(other, 4), call(one, 5)
    with pytest.raises(FortranError):
        call(one, 99)
    assert numbers_in("fort.9") == [1, 2, 3, 4, 5, 99]


@pytest.mark.parametrize(("position", "kept"), [("asis", [3]), ("append", [1, 99, 2, 3])])
def test_a_named_log_outlasts_a_stop_and_starts_anew_with_a_load(load, position, kept):
    statements = f"open (9, file='log', position='{position}')", "write (9, *) x"
    funct = load(*statements)
    call(funct, 1)
    with pytest.raises(FortranError):
        call(funct, 99)
    call(funct, 2)
    assert numbers_in("log") == [1, 99, 2]
    call(load(*statements), 3)
    assert numbers_in("log") == kept


@pytest.mark.parametrize("once", ["", "open (9, file='fort.9')"])
def test_threads_lose_no_line_of_a_log(load, once):
    results = overlapping(load(once, "do k = 1, 500; write (9, *) k; end do"), [0, 1, 5, 9])
    calls = sum(result.nfev for result in results)
    assert sorted(numbers_in("fort.9")) == sorted(list(range(1, 501)) * calls)


def test_a_dropped_model_closes_its_files(load):
    def open_files():
        return [path.resolve().name for path in Path("/proc/self/fd").iterdir()]

    funct = load("open (9, file='held'); write (8) x", "rewind (8); read (8) aim")
    call(funct, 1)
    assert {"held", "fort.8"} <= set(open_files())
    del funct
    assert not {"held", "fort.8"} & set(open_files())


@pytest.mark.parametrize(
    ("statement", "words"),
    [
        ("pause", "PAUSE$"),
        ("pause 7", "PAUSE 7"),
        ("pause 'mount tape'", "PAUSE mount tape"),
        ("print *, 'half', stops()", "STOP 2"),
        ("write (9, *) 'half', stops()", "STOP 2"),
        ("print *, prints()", "line 19 .* unit 6 is in use by the statement at line 10"),
        ("call multiply(reshape(x, [1, 2], x), x)", "MATMUL .* 2 columns, and the second 1 rows"),
    ],
)
def test_a_failure_raises_every_time_and_leaves_no_unit_locked(load, capfd, statement, words):
    more = "function stops()\nstop 2\nend\nfunction prints()\nprint *\nend\n"
    more += "subroutine multiply(a, b)\nreal(8) a(1, 2), b(1)\nk = 2\n"
    more += "b = matmul(a(:, :k), b(:k - 1))\nend"
    funct = load(always=f"if (x(1) > 50) {statement}; print *, 'whole'", more=more)
    for _ in range(2):
        with pytest.raises(FortranError, match=words):
            call(funct, 60)
    assert call(funct, 3) == 1
    assert capfd.readouterr().out.splitlines()[-1] == " whole"


SCRIPT = """\
import gc, sys
from disopt_legacy import disopt, load_fortran

def const(x):
    print("python")
    return [1.0], [[0.0]]

for _ in range(2):
    print("before")
    funct = load_fortran(sys.argv[1]).funct
    print("after", disopt(funct, const, 1, 1, 0, [0], iopt=[3]).info[3])
    del funct
    gc.collect()
"""


@pytest.mark.parametrize("output", ["| cat >out", ">out"])
@pytest.mark.parametrize("unit", [6, 0])
def test_output_is_in_order_with_python_s(write, run, python, tmp_path, output, unit):
    always = f"write ({unit}, '(a)') 'fortran'"
    write("m.f90", MODEL.format(once="read *, k; print '(i0)', k", always=always, more=""))
    write("script.py", SCRIPT), write("cards", "1\n2\n")
    run("sh", "-c", f'("$0" script.py m.f90 <cards 2>&1) {output}', python)
    words = (tmp_path / "out").read_text().split()
    pairs = ["fortran", "python"] * int(words[-1])
    assert words == [word for k in "12" for word in ["before", k, *pairs, "after", words[-1]]]


def test_a_library_s_output_comes_between_python_s_before_and_after(write, run, python, tmp_path):
    write("m.f90", MODEL.format(once="", always="print *, 'fortran'", more=""))
    run("gfortran", "-shared", "-fPIC", "m.f90", "-o", "m.so")
    write("script.py", SCRIPT.replace('print("python")', ""))
    run("sh", "-c", '"$0" script.py m.so >out', python)
    words = (tmp_path / "out").read_text().split()
    assert words == ["before", *["fortran"] * int(words[-1]), "after", words[-1]] * 2


def test_ctrl_c_while_python_s_output_is_flushed(load, monkeypatch):
    class Interrupted:
        def flush(self):
            raise KeyboardInterrupt

    funct = load(always="print *, x")
    with monkeypatch.context() as patch:
        patch.setattr("sys.stdout", Interrupted())
        with pytest.raises(KeyboardInterrupt):
            lowest(funct)
    assert lowest(funct) == 2


def test_copies_share_the_library_s_random_numbers(load):
    call(load("call srand(7)"), 0)
    assert call(load("aim = rand()"), 0) == call(load("call srand(7); aim = rand()"), 0)


def test_what_a_model_takes_from_a_library_is_guarded_too(write, run, tmp_path):
    """The model itself calls nothing that would bring in the guard of MATMUL."""
    source = "subroutine square(a, k)\nreal(8) a(k, 2)\na = matmul(a, a)\nend"
    run("gfortran", "-fPIC", "-c", write("square.f90", source))
    run("ar", "rc", "libsquare.a", "square.o")
    text = "subroutine funct(n, x, f, g)\nreal(8) x, f, g\ncall square([x, x], 1)\nend"
    model = load_fortran(write("m.f90", text), library_dirs=tmp_path, libraries="square")
    with pytest.raises(FortranError, match="MATMUL"):
        fletcher(model.funct, [1], maxfn=1)
