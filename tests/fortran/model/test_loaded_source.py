"""What `load_fortran` checks, and what becomes of a callback that does not return."""

import pickle

import pytest

from disopt_legacy import FortranError, disopt, fletcher, load_fortran, minimize

MODULE = """\
module model
type counter
  integer :: calls = 0
end type
contains
subroutine funct({arguments})
  {declarations}
  {statements}
  f = sum((x(:n) - 2)**2)
  g(:n) = 2*(x(:n) - 2)
end subroutine
end module
"""
RIGHT = "integer :: n; real(8) :: x(n), f, g(n)"
CONST = """\
      SUBROUTINE CONST({})
      DIMENSION X(N),C(M),DC({})
      C(1)=1.-X(1)
      DC(1,1)=-1.
      END
"""


@pytest.fixture
def load(write):
    def load_module(statements="", declarations=RIGHT, arguments="n, x, f, g"):
        text = MODULE.format(arguments=arguments, declarations=declarations, statements=statements)
        return load_fortran(write("model.f90", text))

    return load_module


def solves(funct):
    result = minimize(funct, [0, 5])
    return result.success and result.x == pytest.approx([2, 2])


@pytest.mark.parametrize(
    "statements",
    [
        "real(8), allocatable :: w(:); allocate (w(n))",
        "block; real(8), allocatable :: w(:); allocate (w(n)); end block",
        "type(counter) :: c; c%calls = c%calls + 1; if (c%calls > 1) return",
    ],
)
def test_modern_locals_are_new_at_each_call(load, statements):
    assert solves(load(statements).funct)


@pytest.mark.parametrize(
    "declarations", [RIGHT.replace("integer", "integer(8)"), RIGHT.replace("(n)", "(*)")]
)
def test_other_ways_to_declare_our_arguments(load, declarations):
    assert solves(load(declarations=declarations).funct)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"declarations": RIGHT.replace("x(n)", "x(:)")}, "X has an assumed shape"),
        ({"declarations": RIGHT + "; value :: n"}, "N has the attribute VALUE"),
        ({"declarations": RIGHT.replace("real", "complex")}, "of type COMPLEX"),
        (
            {
                "arguments": "z, x, f, g",
                "declarations": RIGHT.replace(":: n", ", parameter :: n = 2"),
            },
            "Z, in the place of N, is not an INTEGER",
        ),
        ({"arguments": "n, x, f, g, w"}, "it has 5 arguments"),
        ({"declarations": RIGHT.replace("g(n)", "g(9)")}, "G has a first dimension of 9"),
    ],
)
def test_wrong_arguments_are_refused(load, change, words):
    with pytest.raises(FortranError, match=rf"model\.f90:6: .*{words}.* It must take \(N, X, F, G"):
        solves(load(**change).funct)


@pytest.mark.parametrize(
    "change",
    [
        {"declarations": RIGHT.replace("integer", "integer(2)")},
        {"arguments": "x, f, g, n"},
        {"arguments": "n, x, g, f"},
    ],
)
def test_arguments_whose_meaning_is_certain_are_adapted(load, change):
    assert solves(load(**change).funct)


@pytest.mark.parametrize(
    ("arguments", "shape"), [("M,N,X,C,DC", "M,N"), ("N,M,X,C,DC", "N,M"), ("N,M,X,C,DC", "5,N")]
)
def test_a_const_with_its_sizes_crossed(load, write, arguments, shape):
    model = load_fortran(write("c.f", CONST.format(arguments, shape)), const=None)
    result = disopt(load().funct, model.const, 2, 1, 0, [0, 0])
    assert (result.iexit, result.x) == (1, pytest.approx([1, 2], abs=1e-5))


def test_a_jacobian_with_too_few_rows(write):
    model = load_fortran(write("c.f", CONST.format("N,M,X,C,DC", "2,N")))
    with pytest.raises(FortranError, match=r"c\.f:1: .*DC has the dimensions \(2,N\).* M 3"):
        model.const([0, 0], 3)


@pytest.mark.parametrize(
    ("statement", "words"),
    [
        ("stop", "STOP$"),
        ("stop 'no such part'", "STOP no such part"),
        ("error stop 3", "ERROR STOP 3"),
        ("call exit(0)", "CALL EXIT"),
        ("deallocate (w)", "line 8 .*DEALLOCATE"),
        ("open (9, file='gone/away', status='old')", "line 8 .*gone/away"),
        ("read (word, *) f", "line 8 .*Bad real"),
        ("read (word(5:), *) f", "End of file"),
    ],
)
def test_a_callback_that_would_end_the_process_raises(load, statement, words):
    declarations = RIGHT + "; real(8), allocatable :: w(:); character(9) :: word = 'none'"
    model = load(f"if (x(1) > 90) {statement}", declarations)
    for solve in (minimize, fletcher):
        with pytest.raises(FortranError, match=rf"model\.f90 did not return: .*{words}"):
            solve(model.funct, [99, 0])
        assert solves(model.funct)


def test_faults_that_the_callback_handles_itself_are_its_own(load):
    statements = "read (word, *, iostat=k) f; read (word, *, err=1) f; stop\n1 continue"
    assert solves(load(statements, RIGHT + "; character(4) :: word = 'none'").funct)


def test_a_stop_that_only_the_library_could_return_from_says_so(write, run, python, root):
    text = (root / "tests/problems/corpus/callbacks/defined_output.f90").read_text()
    write("m.f90", text.replace("status = 0", "stop"))
    program = "import disopt_legacy as d; d.minimize(d.load_fortran('m.f90').funct, [0, 0])"
    done = run(python, "-c", program, check=False)
    assert (done.returncode, done.stderr.split(": ")[-1]) == (2, "STOP\n")


@pytest.mark.parametrize("line", ["      INCLUDE 'aim.inc'", '#include "aim.inc"'])
def test_a_pickle_carries_the_files_that_it_includes(write, line):
    source = (
        f"      SUBROUTINE FUNCT(N,X,F,G)\n{line}\n      F=(X-A)**2\n      G=2*(X-A)\n      END"
    )
    pickles = []
    for aim in (4, 7):
        included = write(
            "aim.inc",
            f"      PARAMETER (A={aim})\r\n".encode("utf-8-sig" if "INC" in line else "ascii"),
        )
        pickles.append(pickle.dumps(load_fortran(write("m.f", source))))
    included.unlink()
    assert [minimize(pickle.loads(p).funct, [0]).x[0] for p in pickles] == pytest.approx([4, 7])


def test_wide_lines_wide_integers_and_no_promotion(write):
    lines = [
        "SUBROUTINE FUNCT(N,X,F,G)",
        "DOUBLE PRECISION X(N),F,G(N),A",
        "DIMENSION W(2),K(2)",
        "EQUIVALENCE (W,K)",
        f"{'A=KIND(N)':66}+1",
        "F=(X(N)-A)**2",
        "G(N)=2*(X(N)-A)",
        "END",
    ]
    path = write("m.f", "".join(f"      {line}\n" for line in lines))
    with pytest.raises(FortranError, match=r"m\.f:5: .*columns=132"):
        load_fortran(path)
    for options, aim in [
        ({"columns": 132}, 9),
        ({"ignore_margin": True}, 8),
        ({"columns": 132, "promote": False}, 5),
    ]:
        model = pickle.loads(pickle.dumps(load_fortran(path, **options)))
        assert minimize(model.funct, [0]).x == pytest.approx([aim])
