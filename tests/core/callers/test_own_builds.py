"""Builds that the user makes, with what the installed package gives to gfortran and other tools."""

import os
import re
import shlex
from pathlib import Path

import pytest
from decks import cards
from test_fortran_callers import lightest_beam

# Two integer points are equally near (1.5, 1). VA09AD's Hessian is 2I.
CALLS_ALL = """\
DIMENSION X(2),EPS(2),PAR(10),STEP(2),XSOL(2,5),G(2),H(3),W(6)
{integer} IOPT(20),NSET(2),INFO(10),N,M,IONE,IFIVE,IZERO,IEXIT
EXTERNAL FUNCT,CONST
DATA X/2*0./,EPS/2*1.E-6/,IOPT/8*0,1,11*0/,PAR/10*0./,STEP/2*1./
DATA NSET/2*0/,N,M,IONE,IFIVE,IZERO/2,1,1,5,0/
CALL DISOPT(FUNCT,CONST,N,M,N,X,EPS,IOPT,PAR,PAR,STEP,NSET,PAR,
+ IONE,IFIVE,F,C,XSOL,INFO,IEXIT)
PRINT *,IEXIT,INFO(3),NINT(XSOL(1,1)+XSOL(1,2))
CALL VA09AD(FUNCT,N,X,F,G,H,W,1.,EPS,IONE,IZERO,IZERO,IEXIT)
H=[2.,0.,2.]
CALL MC11FD(H,N,N)
PRINT *,NINT(10*X),NINT(10*H)
END
SUBROUTINE FUNCT(N,X,F,G)
{integer} N
DIMENSION X(N),G(N)
F=(X(1)-1.5)**2+(X(N)-1.)**2
G=2.*(X-[1.5,1.])
END
SUBROUTINE CONST(N,M,X,C,DC)
{integer} N,M
DIMENSION X(N),C(M),DC(M,N)
C(M)=X(N)+5.
DC(M,N)=1.
END"""
RIGHT = ["1", "2", "3", "15", "10", "5", "0", "5"]
WIDE_REALS = "-fdefault-real-8 -fdefault-double-8"
PROJECT = """\
cmake_minimum_required(VERSION 3.15)
project(theirs Fortran)
find_package(disopt 0.1 REQUIRED)
set(CMAKE_Fortran_FLAGS "${LATER}")
add_compile_options($<0:-fdefault-integer-8>)
add_executable(beam beam.f90)
add_executable(old main.f)
target_link_libraries(beam disopt::disopt)
target_link_libraries(old disopt::disopt)
"""


@pytest.fixture
def documented(root):
    """The commands of the section on one's own build."""
    section = (root / "docs/migration.md").read_text().split("## Your own build")[1]
    return re.findall(r"(?s)```sh\n(.*?)```", section)


def test_the_first_documented_command_takes_what_run_takes(documented, write, run):
    write("main.f", cards("PROGRAM P(OUTPUT)\nCALL SECOND(T)\nPRINT *,T.GE.0.\nEND"))
    run("sh", "-ec", documented[0])
    assert run("./main").stdout.split() == ["T"]


@pytest.mark.parametrize("flag", ["", "-fdefault-integer-8", "-finteger-4-integer-8"])
def test_default_integers_of_either_size(documented, cli, write, run, flag):
    write("main.f", cards(CALLS_ALL.format(integer="INTEGER")))
    built = run("sh", "-ec", documented[1].replace("gfortran", f"gfortran {flag}"))
    assert ("64-bit INTEGER" in built.stderr) == bool(flag)
    assert run("./main").stdout.split() == RIGHT
    assert cli("run", "main.f", *flag.split()).stdout.split() == RIGHT


def test_short_integers_in_a_program_of_long_ones(cli, write):
    write("main.f", cards(CALLS_ALL.format(integer="INTEGER*4")))
    assert cli("run", "main.f", "-fdefault-integer-8").stdout.split() == RIGHT


@pytest.mark.parametrize("flag", ["", "-fdefault-integer-8"])
def test_pkg_config_and_cmake(cli, write, run, root, flag):
    write("main.f", cards(CALLS_ALL.format(integer="INTEGER")))
    write("beam.f90", (root / "examples/beam.f90").read_text())
    flags = f"{WIDE_REALS} {flag}"

    env = os.environ | {"PKG_CONFIG_PATH": cli("config", "--pkgconfigdir").stdout.strip()}
    theirs = run("pkg-config", "--cflags", "--libs", "disopt", env=env).stdout
    for name, source in (("beam", "beam.f90"), ("old", "main.f")):
        run("gfortran", *flags.split(), source, *shlex.split(theirs), "-o", name)

    write("CMakeLists.txt", PROJECT)
    folder = cli("config", "--cmakedir").stdout.strip()
    env = os.environ | {"FC": "gfortran"}
    run("cmake", "-B", "made", f"-Ddisopt_DIR={folder}", f"-DLATER={flags}", env=env)
    run("cmake", "--build", "made")
    for place in (".", "made"):
        assert run(f"{place}/beam").stdout == lightest_beam()
        assert run(f"{place}/old").stdout.split() == RIGHT


def test_the_library_needs_no_vector_mathematics(cli, run):
    folder = shlex.split(cli("config", "--libs").stdout)[0].removeprefix("-L")
    symbols = run("nm", f"{folder}/libdisopt.a", *Path(folder).parent.glob("_core*.so")).stdout
    assert " U pow" in symbols
    assert "_ZGV" not in symbols
