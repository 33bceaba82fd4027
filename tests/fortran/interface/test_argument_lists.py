"""A program with any argument list runs with no edit, or is refused with a way forward."""

import itertools
import shlex
import subprocess

import numpy as np
import pytest
from decks import cards
from scipy import optimize

from disopt_legacy import FortranError, load_fortran
from disopt_legacy._cli import main

STOCK = min(
    (3 * a + b, a, b)
    for a, b in itertools.product([1, 1.5, 2.2, 3.3, 4.7], [1, 2, 5, 10])
    if a * b >= 10
)
STYLES = {
    "one_array": (
        "NLPMIN(FUNCT, N, M, X, [F,C], EPS, max_evaluations, -, -, IEXIT)",
        ["--funct", "CALCFC(N, M, X, [F,C], [G,DC](N,M+1))"],
        [0, 1, 2, -1, -44, 1],
    ),
    "at_most_zero": (
        "CONSOL(N, M, MEQ, X, LOWER, UPPER, FUNCT, CONST, F, C, print_level, -, IEXIT, "
        "algorithm=6)",
        ["--funct", "OBJ(X, F, G)", "--const", "CON(X, -C, DC, LD)"],
        [2, 1, 1, 22, 0, 1],
    ),
    "own_gradients": (
        "DESIGN(N, M, ND, X, SETS, NSET, F, IEXIT, algorithm=6)",
        ["--funct", "FUNVAL(X, F)", "--const", "RESTNT(X, C)", "--gradients", "GRAD(X, G, DC)"],
        [*STOCK[1:], STOCK[0], 1],
    ),
    "values_only": (
        "SEARCH(FUNCT, CONST, X, N, F, algorithm, IEXIT, M=1, ND=2, STEP=4)",
        ["--funct", "F = F(X, N)", "--const", "LIMIT(2, X, C)"],
        [16, 4, 52, 1] * 6,
    ),
}
EVERY_STYLE = pytest.mark.parametrize("style", STYLES)


@pytest.fixture
def command(capfd, monkeypatch, tmp_path):
    """Returns the numbers that are printed, or the message of a refusal. `notes` has the rest."""
    monkeypatch.chdir(tmp_path)

    def run_command(*words):
        status = main(list(map(str, words)))
        printed = capfd.readouterr()
        run_command.notes = printed.err
        return printed.err if status else list(map(float, printed.out.split()))

    return run_command


@pytest.fixture
def plain_build(capfd, tmp_path):
    main(["config"])
    library = shlex.split(capfd.readouterr().out)

    def build_and_run(*words, given=""):
        subprocess.run(
            ["gfortran", "-w", *words, *library, "-o", "plain"], cwd=tmp_path, check=True
        )
        done = subprocess.run(
            [tmp_path / "plain"], input=given, capture_output=True, text=True, check=True
        )
        return done.stdout

    return build_and_run


def described(root, style):
    call, flags, _ = STYLES[style]
    return [root / f"tests/fortran/interface/libraries/{style}.f", "--call", call, *flags]


def numbers(text):
    return list(map(float, text.split()))


@EVERY_STYLE
@pytest.mark.parametrize("flags", [[], ["--debug"], ["-fdefault-integer-8"]])
def test_a_program_for_another_library_runs(command, root, style, flags):
    assert command("run", *described(root, style), *flags) == pytest.approx(
        STYLES[style][2], abs=2e-3
    )


@EVERY_STYLE
def test_its_converted_form_needs_no_flags(command, plain_build, root, style):
    assert command("convert", *described(root, style), "--output", "new.f") == []
    assert command.notes == ""
    assert numbers(plain_build("new.f")) == pytest.approx(STYLES[style][2], abs=2e-3)


@EVERY_STYLE
@pytest.mark.parametrize("glue", ["glue.f", "glue.f90"])
def test_its_adapter_serves_its_own_makefile(command, plain_build, root, style, glue):
    source, *flags = described(root, style)
    assert command("convert", source, *flags, "--adapter-only", "-o", glue) == []
    own = ["-std=legacy", "-fdefault-real-8", "-fdefault-double-8", "-fno-automatic"]
    assert numbers(plain_build(*own, source, glue)) == pytest.approx(STYLES[style][2], abs=2e-3)


CALL = "CALL DISOPT(FUNCT,CONST,2,1,0,X,EPS,IOPT,PAR,Z,Z,NS,Z,1,1,\n+ F,C,XSOL,INFO,IEXIT)"
PARTS = {
    "external": "EXTERNAL FUNCT,CONST",
    "arrays": "DIMENSION EPS(2),IOPT(20)\nDATA EPS/2*1.E-6/,IOPT/20*0/",
    "call": CALL,
    "funct": "SUBROUTINE FUNCT(N,X,F,G)",
    "const": "SUBROUTINE CONST(N,M,X,C,DC)",
    "dc": "DC(M,N)",
    "slopes": "DC(1,1)=-1.\nDC(1,2)=-1.",
}
PROGRAM = """{external}
DIMENSION X(2),PAR(10),Z(1),INFO(10),NS(1),C(1),XSOL(2)
{arrays}
DATA PAR/10*0./,Z/0./,X/2*0./,N/2/,M/1/
{call}
PRINT *,X,F,IEXIT
END
{funct}
DIMENSION X(2),G(2)
F=(X(1)-2.)**2+(X(2)-1.)**2
G(1)=2.*(X(1)-2.)
G(2)=2.*(X(2)-1.)
END
{const}
DIMENSION X(2),C(1),{dc}
C(1)=2.-X(1)-X(2)
{slopes}
END"""
RIGHT = pytest.approx([1.5, 0.5, 0.5, 1], abs=1e-4)


@pytest.fixture
def variant(command, write):
    def run_variant(*flags, more="", **parts):
        write("d.f", cards(PROGRAM.format(**PARTS | parts) + more))
        return command(*flags[:1] or ["run"], "d.f", *flags[1:])

    return run_variant


HANDED_ON = "CALL S(L,DC)\nEND\nSUBROUTINE S(L,D)\nDIMENSION D(L,2)\nD(1,:)=-1."
CERTAIN = {
    "nothing": {},
    "no N": {"funct": "SUBROUTINE FUNCT(X,F,G)"},
    "another order": {"funct": "SUBROUTINE FUNCT(N,X,G,F)"},
    "C before X": {"const": "SUBROUTINE CONST(N,M,C,X,DC)"},
    "no G": {"funct": "SUBROUTINE FUNCT(N,X,F)"},
    "a fixed DC": {"dc": "DC(50,10)"},
    "DC transposed": {"dc": "DC(N,M)", "slopes": "DC(1,1)=-1.\nDC(2,1)=-1."},
    "short integers": {"funct": "SUBROUTINE FUNCT(N,X,F,G)\nINTEGER*2 N"},
    "no EXTERNAL": {"external": "EXTERNAL CONST"},
    "a scalar EPS": {"arrays": "DIMENSION IOPT(20)\nDATA EPS/1.E-6/,IOPT/20*0/"},
    "a short IOPT": {"arrays": "DIMENSION EPS(2),IOPT(2)\nDATA EPS/2*1.E-6/,IOPT/6,0/"},
    "a 32-bit EPS": {"arrays": "REAL*4 EPS\n" + PARTS["arrays"]},
    "our names": {"call": "CALL DISOPT(N,M,X,F,FUNCT,CONST,IEXIT)"},
    "SIZE for N": {"call": CALL.replace("2,1,0", "SIZE(X),1,0")},
    "a DC(N,M) that is handed on": {
        "dc": "DC(N,M)",
        "slopes": "CALL S(M,DC)\nEND\nSUBROUTINE S(M,D)\nDIMENSION D(M,2)\nD(1,1)=-1.\nD(1,2)=-1.",
    },
    "a DC that is handed on with its LDA": {
        "dc": "DC(50,10)",
        "slopes": "L=50\n" + HANDED_ON,
    },
    "a DC that is handed on with M from COMMON": {
        "dc": "DC(50,10)\nCOMMON L",
        "slopes": "L=M\n" + HANDED_ON,
    },
    "an LDA that gets the same number twice": {
        "dc": "DC(50,10)\nDATA L/50/",
        "slopes": "L=50\n" + HANDED_ON,
    },
    "an LDA beside an EQUIVALENCE and a pointer": {
        "arrays": PARTS["arrays"] + "\nCOMMON /W/ L,A(4)\nEQUIVALENCE (A(2),B)\nPOINTER Q",
        "call": "B=1.5\nALLOCATE(Q)\nQ=0.\n" + CALL,
        "dc": "DC(50,10)\nCOMMON /W/ L,A(4)",
        "slopes": "L=50\n" + HANDED_ON,
    },
    "a DC that is cleared first": {
        "dc": "DC(50,10)",
        "slopes": "CALL Z(DC)\nCALL S(DC)\nEND\nSUBROUTINE S(D)\nDIMENSION D(50,2)\nD(1,:)=-1.\nEND"
        "\nSUBROUTINE Z(D)\nDIMENSION D(500)\nD=0.",
    },
    "a DC that is handed on": {
        "dc": "DC(50,10)",
        "slopes": "CALL S(M,DC)\nEND\nSUBROUTINE S(M,D)\nDIMENSION D(M,2)\nD(1,1)=-1.\nD(1,2)=-1.",
    },
}


@pytest.mark.parametrize("parts", CERTAIN.values(), ids=CERTAIN)
def test_what_is_certain_is_adapted(variant, parts):
    assert variant(**parts) == RIGHT


REFUSED = {
    "one short": ({"call": CALL.replace(",IEXIT", "")}, "d.f:6: ", "19 arguments", 'XSOL, INFO)"'),
    "swapped": ({"call": CALL.replace("0,X", "X,0")}, "d.f:6: ", "argument 5, X,", "--call"),
    "IOPT for EPS": (
        {"call": CALL.replace("EPS,IOPT", "7,IOPT")},
        *("d.f:6: ", "in the place of EPS but is of type INTEGER", "--call"),
    ),
    "other names": (
        {"funct": "SUBROUTINE FUNCT(X,F,G,K,L)"},
        *("d.f:10: ", "it has 5 arguments", '--funct "FUNCT(X, F, G, K, L)"'),
    ),
    "too few columns": (
        {"dc": "DC(3,2)", "call": CALL.replace("2,1,0", "3,1,0")},
        *("d.f:16: ", "(3,2), but N is 3", "DC(N,M)"),
    ),
    "no routine": ({"call": CALL.replace("(FUNCT", "(X")}, "d.f:6: ", "X, is in", "EXTERNAL"),
    "an LDA that is not known": (
        {"dc": "DC(50,2)\nCOMMON L", "slopes": "CALL S(L,DC)\nEND\nSUBROUTINE S(L,D)\nREAL D(L,2)"},
        *("d.f:16: ", "first dimension L", "DC(50,N) or DC(M,N)"),
    ),
    "an N from COMMON, which may mean a transpose": (
        {
            "arrays": PARTS["arrays"] + "\nCOMMON L",
            "call": "L=2\n" + CALL,
            "dc": "DC(2,1)\nCOMMON L",
            "slopes": HANDED_ON,
        },
        "first dimension L",
    ),
    "VA09AD": ({"call": "CALL VA09AD(FUNCT,2,X,F,IEXIT)"}, "d.f:6: ", "5 arguments", "--call"),
}


@pytest.mark.parametrize("case", REFUSED.values(), ids=REFUSED)
def test_what_is_not_is_refused(variant, case):
    refusal = variant(**case[0])
    assert [part for part in case[1:] if part not in refusal] == [], refusal


@pytest.mark.parametrize(
    ("declared", "before", "other"),
    [
        ("COMMON L", "CALL T", "SUBROUTINE T\nCOMMON K\nK=1"),
        ("COMMON /W/ L", "", "BLOCK DATA\nCOMMON /W/ K\nDATA K/1/"),
        ("COMMON J,L", "CALL T", "SUBROUTINE T\nCOMMON K(2)\nK(2)=1"),
        ("", "CALL T(L)", "SUBROUTINE T(K)\nCALL U(K)\nEND\nSUBROUTINE U(J)\nJ=1"),
        ("EQUIVALENCE (K,L)", "K=1", "SUBROUTINE T"),
    ],
    ids=["in COMMON", "by DATA", "through an array", "as an argument", "by EQUIVALENCE"],
)
def test_an_lda_that_is_also_set_elsewhere_is_not_known(variant, declared, before, other):
    slopes = f"L=50\n{before}\n{HANDED_ON}\nEND\n{other}"
    assert "first dimension L" in variant(dc=f"DC(50,2)\n{declared}", slopes=slopes)


@pytest.mark.parametrize(("later", "is_known"), [(3, True), (10, False)])
def test_the_rows_of_sets_are_those_that_the_whole_program_agrees_on(
    command, write, later, is_known
):
    text = f"""
        dimension x(2),sets(10,2),nset(2)
        common ld
        data x,nset/2*1.,2*3/
        ld=3
        call setup
        call fill(sets,ld)
        call opt(2,2,x,sets,nset,f,k)
        print *,x,k
        end
        subroutine fill(s,l)
        dimension s(l,2)
        s(1:3,1)=[1,2,3]
        s(1:3,2)=[10,20,30]
        end
        subroutine funct(x,f)
        dimension x(2)
        f=(x(1)-2.2)**2+(x(2)-18)**2
        end
        subroutine setup
        common ld
        ld={later}
        end"""
    call = "OPT(N,ND,X,SETS,NSET,F,IEXIT,algorithm=6)"
    result = command("run", write("d.f", cards(text)), "--call", call)
    assert result == [2, 20, 1] if is_known else "SETS shows no leading dimension" in result


def test_rows_that_are_a_guess_are_noted_beside_a_list_that_is_one(cli, write):
    parts = {"const": "SUBROUTINE CONST(X,C,DC)", "dc": "DC(1)\nCOMMON L", "slopes": HANDED_ON}
    told = cli("run", write("d.f", cards(PROGRAM.format(**PARTS | parts))), check=False).stderr
    assert "by the names of its arguments" in told
    assert "the first dimension of DC is taken to be M" in told


def test_a_callback_is_followed_through_a_driver(variant):
    driver = "CALL DRIVE(FUNCT,CONST,X,F,IEXIT)"
    more = "\nSUBROUTINE DRIVE(FUNCT,CONST,X,F,IEXIT)\nEXTERNAL FUNCT,CONST\n"
    more += "DIMENSION IOPT(20),INFO(10)\nDATA IOPT/20*0/,EPS/1.E-6/,PAR,Z/2*0./\n" + CALL + "\nEND"
    assert variant(call=driver, more=more, funct="SUBROUTINE FUNCT(X,F,G)") == RIGHT


NESTED = """
EXTERNAL OUTER
DIMENSION X(1)
X(1)=0.
CALL OPT(OUTER,1,X,F,K)
PRINT *,X,F,K
END
SUBROUTINE OUTER(X,F)
EXTERNAL INNER
COMMON T
DIMENSION X(1),Y(1)
T=X(1)
Y(1)=0.
CALL OPT(INNER,1,Y,F,K)
F=F+(X(1)-3.)**2
END
SUBROUTINE INNER(X,F)
COMMON T
DIMENSION X(1)
F=(X(1)-T)**2+X(1)**2
END"""


def test_a_callback_may_call_the_solver_itself(command, write):
    write("d.f", cards(NESTED))
    call = "OPT(FUNCT, N, X, F, IEXIT, algorithm=6)"
    assert command("run", "d.f", "--call", call) == pytest.approx([2, 3, 1], abs=1e-4)


def test_a_callback_that_reads_the_point_from_common(command, write):
    text = """
        common x(2)
        x=1.
        call opt(2,x,f,k)
        print *,x,f,k
        end
        subroutine cost(z,f)
        common x(2)
        f=(x(1)-2.)**2+(x(2)-3.)**2
        end"""
    words = [write("d.f", cards(text)), "--call", "OPT(N,X,F,IEXIT)", "--funct", "COST(X,F)"]
    assert command("run", *words) == pytest.approx([2, 3, 0, 1], abs=1e-5)
    assert command("convert", *words, "--adapter-only", "-o", "glue.f") == []


def test_fletchers_callback_may_read_the_point_from_common(command, write):
    text = """
        external cost
        common x(2)
        dimension g(2),h(3),w(6)
        call va09ad(cost,2,x,f,g,h,w,0.,1.e-6,1,0,0,k)
        print *,x
        end
        subroutine cost(n,z,f,g)
        common x(2)
        dimension g(2)
        f=sum((x-[2,3])**2)
        g=2*(x-[2,3])
        end"""
    assert command("run", write("d.f", cards(text))) == pytest.approx([2, 3])


@pytest.mark.parametrize(("aim", "used"), [("start", "s"), ("[2,3]", "width-depth")])
def test_const_reads_the_point_from_common_or_what_funct_has_left(command, write, aim, used):
    text = f"""
        common x(2)
        x=[2,3]
        call drive(x,f)
        print *,x,f
        end
        subroutine drive(p,f)
        dimension p(2)
        call opt(2,p,f,k)
        end
        subroutine funct(x,f)
        common start(2),s
        dimension x(2)
        s=sum(x)
        f=sum((x-{aim})**2)
        end
        subroutine const(x,c)
        common width,depth,s
        c=3-{used}
        end"""
    words = [write("d.f", cards(text)), "--call", "OPT(N,X,F,IEXIT,M=1,algorithm=6)"]
    assert command("run", *words) == pytest.approx([1, 2, 2], abs=1e-5)


@pytest.mark.parametrize(
    ("shared", "aim", "const"),
    [
        ("real x(2),s", "x", "use w\nc=3-s"),
        ("common /a/ x(2) /b/ s", "x", "common /b/ t\nequivalence (t,u)\nc=3-u"),
        ("real x(2),s", "[2,3]", "use w, z=>x\nc=3-sum(z)"),
        (
            "common /a/ x(2) /b/ s",
            "[2,3]",
            "common /a/ t\nreal u(2)\nequivalence (t,u)\nc=3-sum(u)",
        ),
        ("common x(2),s", "x", "common v(2),t\nequivalence (t,u)\nc=3-u"),
        ("real x(2),s", "x", "use w\npointer q\nallocate(q)\nq=3\nc=q-s"),
        (
            "common x(2),s",
            "x",
            "common v(2),t\ng(a)=a-v(1)\nh=3\nc=h-t\nend\nsubroutine h\ncommon v(2)\nprint *,v",
        ),
        (
            "common x(2),s",
            "[2,3]",
            "common v(2)\ng(a)=a-v(1)-v(2)\ncall h\ncontains\nsubroutine h\nreal v\nv=3\nc=g(v)\n"
            "end subroutine",
        ),
        (
            "common x(2),s",
            "[2,3]",
            "external h\ncall ev(h,c)\nend\nsubroutine ev(p,c)\ncall p(c)\nend\n"
            "subroutine h(c)\ncommon v(2)\nc=3-sum(v)",
        ),
        (
            "common x(2),s",
            "[2,3]",
            "external h\ng(a)=a-ev(h)\nc=g(3.)\nend\nfunction ev(p)\nexternal p\nev=p()\nend\n"
            "function h()\ncommon v(2)\nh=sum(v)",
        ),
        (
            "real x(2),s",
            "[2,3]",
            "use w, z=>x\nreal x\ncall h\ncontains\nsubroutine h\nc=3-sum(z)\nend subroutine",
        ),
        ("real x(2),s", "[2,3]", "use w, z=>x\nreal x\ng(a)=a-z(1)-z(2)\nc=g(3.)"),
        (
            "real x(2),s\nend\nmodule m\nreal::x=3",
            "[2,3]",
            "use w, a=>x\nuse m, b=>x\nc=b-sum(a)",
        ),
        (
            "real x(2),s\nend\nmodule m\nuse w\ncontains\nfunction h()\nh=sum(x)\nend function",
            "[2,3]",
            "use m, only: q=>h\nh=3\nc=h-ev(q)\nend\nfunction ev(p)\nexternal p\nev=p()",
        ),
        (
            "real x(2),s\nend\nmodule m\nuse w,z=>x\ncontains\nfunction h(x)\nh=3-x\nend function",
            "x",
            "use m\nc=h(s)",
        ),
        ("common x(2),s", "x", "common v,u,t\ng(v)=3-v\nc=g(t)"),
        (
            "real x(2),s\nend\nmodule m\nuse w\ncontains\nfunction h()\nh=sum(x)\nend function",
            "[2,3]",
            "use m, only: q=>h\nh(a)=3-a\nc=h(q())",
        ),
    ],
    ids=[
        *("another variable", "another block", "X renamed", "X by EQUIVALENCE"),
        *("beside X", "beside a pointer", "beside what is not called"),
        *("X in a statement function", "X in a routine passed on"),
        *("passed on in a statement function", "renamed in a host", "renamed in a function"),
        *("two renamed", "a routine renamed", "its old name reused", "a function's dummy"),
        "a statement function with a routine's old name",
    ],
)
def test_the_start_is_overwritten_only_if_const_can_read_it(command, write, shared, aim, const):
    text = f"""
        module w
        {shared}
        end
        use w
        x=[2,3]
        call opt(2,x,f,k)
        print *,x,f
        end
        subroutine funct(y,f)
        use w
        dimension y(2)
        s=sum(y)
        f=sum((y-{aim})**2)
        end
        subroutine const(y,c)
        {const}
        end"""
    words = [write("d.f", cards(text)), "--call", "OPT(N,X,F,IEXIT,M=1,algorithm=6)"]
    words += ["--funct", "FUNCT(X,F)", "--const", "CONST(X,C)"]
    assert command("run", *words) == pytest.approx([1, 2, 2], abs=1e-5)


@pytest.mark.parametrize(
    "step", ["MAX(K,2)", "ABS(S)", "NINT(-S)", "TWICE(1)", "FLOAT(2*K)", "SIZE(W)"]
)
def test_a_function_gives_an_argument_its_type(command, write, step):
    text = f"""
        real*4 s,twice
        dimension x(2),w(2)
        data k/1/,s/-2./,x/2*0./
        twice(i)=2*i
        call opt(2,2,x,{step})
        print *,x
        end
        subroutine funct(x,f)
        dimension x(2)
        f=sum((x-3.2)**2)
        end"""
    assert command("run", write("d.f", cards(text)), "--call", "OPT(N,ND,X,STEP)") == [4, 4]


def test_a_scalar_in_common_is_not_written_past(variant):
    parts = {"arrays": "COMMON NEVAL,NEXT", "call": "CALL OPT(2,1,X,F,NEVAL,IEXIT)\nPRINT *,NEXT"}
    assert "INFO(1) or INFO(10)" in variant("run", "--call", "OPT(N,M,X,F,INFO,IEXIT)", **parts)
    assert variant("run", "--call", "OPT(N,M,X,F,INFO(1),IEXIT)", **parts)[0] == 0


def test_a_driver_takes_callbacks_that_differ_in_their_lengths(command, write):
    routine = "\nSUBROUTINE F{0}(X,F)\nDIMENSION X({0})\nF=SUM((X-{0})**2)\nEND"
    text = "EXTERNAL F1,F2\nCALL S(F1,1)\nCALL S(F2,2)\nEND\nSUBROUTINE S(A,N)\nEXTERNAL A\n"
    text += "DIMENSION X(2)\nCALL OPT(A,N,X)\nPRINT *,X(:N)\nEND" + "".join(
        map(routine.format, "12")
    )
    printed = command("run", write("d.f", cards(text)), "--call", "OPT(FUNCT,N,X)")
    assert printed == pytest.approx([1, 2, 2], abs=1e-5)


def test_keywords_are_put_in_the_places_of_the_interface(command, write):
    text = """
        interface
          subroutine opt(n, x, step, nd)
            real x(*)
          end subroutine
        end interface
        real :: x(1) = 0
        call opt(1, x, nd=1, step=2.)
        print *, x
        end
        subroutine funct(x, f)
          f = (x - 3.2)**2
        end"""
    assert command("run", write("d.f90", text), "--call", "OPT(N,X,STEP,ND)") == [4]


def test_calls_that_differ_get_an_adapter_each(variant):
    other = "\nSUBROUTINE FAR(X,F)\nDIMENSION X(2)\nF=(X(1)-5.)**2+(X(2)-1.)**2\nEND"
    calls = f"{CALL.replace('FUNCT', 'FAR')}\nPRINT *,X\n{CALL}"
    parts = {"external": "EXTERNAL FUNCT,CONST,FAR", "call": calls, "more": other}
    printed = variant(**parts)
    assert (printed[:2], printed[2:]) == (pytest.approx([3, -1], abs=1e-4), RIGHT)
    assert "need different adapters" in variant("convert", "--adapter-only", "-o", "g.f", **parts)


def test_fletchers_minimizer_takes_another_callback(variant):
    call = "CALL VA09AD(FUNCT,2,X,F,XSOL,PAR,Z,1.,1.E-8,1,0,0,IEXIT)"
    printed = variant(call=call, funct="SUBROUTINE FUNCT(X,F,G)")
    assert printed[:3] == pytest.approx([2, 1, 0], abs=1e-6)


def test_the_optima_go_into_the_columns_that_are_declared(command, write):
    text = """
        DIMENSION X(9),EPS(9),IOPT(20),Z(10),STEP(9),NSET(9),XSOL(10,5)
        DIMENSION INFO(10)
        EXTERNAL BOWL
        DATA X/9*0./,EPS/9*1.E-6/,IOPT/8*0,1,11*0/,Z/10*0./
        DATA STEP/9*1./,NSET/9*0/
        CALL DISOPT(BOWL,BOWL,2,0,2,X,EPS,IOPT,Z,Z,STEP,NSET,Z,
        + 1,5,F,C,XSOL,INFO,IEXIT)
        PRINT *,((XSOL(I,J),I=1,2),J=1,INFO(3))
        END
        SUBROUTINE BOWL(N,X,F,G)
        DIMENSION X(N),G(N)
        F=(X(1)-1.5)**2+(X(2)-1.)**2
        G(1)=2.*(X(1)-1.5)
        G(2)=2.*(X(2)-1.)
        END"""
    assert command("run", write("d.f", cards(text))) == [1, 1, 2, 1]


@pytest.mark.parametrize(
    ("declared", "step"),
    [("DIMENSION S(2)", "1.*S(:)"), ("DIMENSION S(2)", "ABS(S)"), ("COMMON S1,S2", "S1")],
)
def test_steps_that_are_an_array_in_disguise(variant, declared, step):
    settings = "S1=1.\nS2=0.3\n" if step == "S1" else "S=[1.,0.3]\n"
    call = settings + CALL.replace("2,1,0", "2,0,2").replace(
        "Z,Z,NS,Z,1,1,", f"Z,\n+ {step},[0,0],Z,1,1,"
    )
    printed = variant(call=call, arrays=f"{declared}\n{PARTS['arrays']}")
    assert printed == pytest.approx([2, 0.9, 0.01, 1])


def test_a_step_that_may_be_one_number_must_be_described(variant):
    parts = {"arrays": "COMMON S,T", "call": "S=1.\nT=0.3\nCALL OPT(FUNCT,2,2,X,S,F,IEXIT)"}
    call = "OPT(FUNCT, N, ND, X, {}, F, IEXIT)"
    assert "STEP(1) or STEP(N)" in variant("run", "--call", call.format("STEP"), **parts)
    assert variant("run", "--call", call.format("STEP(1)"), **parts) == [2, 1, 0, 1]
    assert variant("run", "--call", call.format("STEP(N)"), **parts)[1] == pytest.approx(0.9)


def test_a_missing_gradient_is_named(variant, command):
    once = "IF(K.EQ.1) RETURN\nK=1\n" + PARTS["slopes"]
    assert variant(slopes=once)[-1] == 7
    assert "CONST returned no gradient" in command.notes
    differenced = PARTS["arrays"].replace("20*0", "18*0,3,0")
    assert variant(slopes=once, arrays=differenced) == RIGHT


def test_too_many_constraints_are_named(variant, command):
    assert variant(slopes="K=2\nC(K)=1.\n" + PARTS["slopes"])[-1] == -4
    assert "more constraints than M = 1" in command.notes


@pytest.mark.parametrize(
    ("keyword", "text", "fault"),
    [
        ("funct", "COST(X, F, H)", "H is not one of"),
        ("funct", "COST(X, G)", "it has no F"),
        ("funct", "COST(X, F, F)", "it has F twice"),
        ("const", "LIMITS(X, C, DC(N,M)", "brackets do not match"),
        ("const", "LIMITS(X,, C)", "argument 2 is empty"),
        ("gradients", "GRAD(X)", "neither G nor DC"),
        ("call", "OPT(X, F)", "as in N=3"),
        ("call", "OPT(N, X, algoritm)", "Did you mean ALGORITHM"),
        ("call", "OPT(N, X, F=1)", "F=1 cannot be set"),
    ],
)
def test_a_description_that_cannot_be_read(root, keyword, text, fault):
    with pytest.raises(FortranError, match=fault):
        load_fortran(root / "examples/beale.f", **{keyword: text})


FILTER = [
    *("--call", "MINCON(FUNCT, CONST, N, M, ND, X, STEP, algorithm, F, -, IEXIT)"),
    *("--funct", "RIPPLE(X, N, F, G)", "--const", "BANDS(X, N, -C, DC(N,M))"),
]


def test_the_filter_of_few_bits_agrees_with_highs(command, plain_build, root, tmp_path):
    frequencies = np.append(np.linspace(0, 0.15, 20), np.linspace(0.3, 0.5, 20))
    terms = np.cos(2 * np.pi * np.outer(frequencies, range(6))) * [1, 2, 2, 2, 2, 2] / 64
    wanted, ones = (frequencies < 0.2) * 1.0, np.ones((40, 1))
    rows = np.block([[terms, -ones], [-terms, -ones]]), -np.inf, np.append(wanted, -wanted)
    highs = optimize.milp(
        np.eye(7)[6], constraints=rows, integrality=[1] * 6 + [0], bounds=(-64, 64)
    )
    folder = root / "examples/word_length"
    given, sources = (folder / "cards.txt").read_text(), sorted(folder.glob("*.f"))
    assert command("run", *sources, *FILTER, "-o", "ours") == []
    ours = subprocess.run(
        [tmp_path / "ours"], input=given, capture_output=True, text=True, check=True
    )
    assert float(ours.stdout.split()[4]) == pytest.approx(highs.fun, abs=1e-5)
    assert command("convert", *sources, *FILTER, "-o", "new") == []
    assert plain_build(*sorted(tmp_path.glob("new/*")), given=given) == ours.stdout
