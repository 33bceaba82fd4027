"""FUNCT and CONST in compiled code, called from Python."""

import ctypes
import gc
import pickle
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context
from types import SimpleNamespace

import pytest

from disopt_legacy import (
    FortranError,
    NonlinearConstraint,
    disopt,
    fletcher,
    load_fortran,
    minimize,
)
from disopt_legacy.examples import BEALE

PARABOLA = """\
subroutine {name}(n, x, f, g)
  integer, intent(in) :: n
  {real}, intent(in) :: x(n)
  {real}, intent(out) :: f, g(n)
  f = sum((x - {centre})**2)
  g = 2*(x - {centre})
end subroutine
"""


def parabola(name="funct", centre=1, real="double precision"):
    return PARABOLA.format(name=name, centre=centre, real=real)


def lowest(funct):
    result = disopt(funct, None, 1, 0, 0, [0])
    assert result.iexit == 1
    return round(result.x[0], 5)


def trace(funct, const, algorithm=3):
    result = disopt(funct, const, 3, 4, 2, BEALE.x, iopt=[algorithm])
    return result.iexit, result.x.tolist(), result.info.tolist()


@pytest.fixture(scope="module")
def model(root):
    return load_fortran(root / "examples/beale.f")


@pytest.mark.parametrize("algorithm", range(1, 7))
def test_python_fortran_and_mixed_callbacks_agree(model, algorithm):
    expected = trace(BEALE.funct, BEALE.const, algorithm)
    for funct, const in ((model, model), (model, BEALE), (BEALE, model)):
        assert trace(funct.funct, const.const, algorithm) == expected


def test_fletcher_and_minimize_take_them(model):
    assert fletcher(model.funct, BEALE.x).x.tolist() == fletcher(BEALE.funct, BEALE.x).x.tolist()
    constraint = NonlinearConstraint(model.const, [0] * 4, float("inf"))
    assert minimize(model.funct, BEALE.x, constraints=constraint).fun == pytest.approx(1 / 9)
    with pytest.raises(ValueError, match="needs 'size'"):
        minimize(model.funct, BEALE.x, constraints={"type": "ineq", "fun": model.const})
    with pytest.raises(TypeError, match=r"must be a model's \.funct"):
        trace(model.const, model.funct)


def test_no_python_runs_in_the_loop(model):
    def python_calls(algorithm):
        events = []
        gc.collect()  # or a model of an earlier test may be closed meanwhile
        sys.setprofile(lambda *event: events.append(event[1]))
        trace(model.funct, model.const, algorithm)
        sys.setprofile(None)
        return len(events)

    python_calls(6)
    assert python_calls(3) == python_calls(6)


def test_an_edited_file_gives_the_new_code(write):
    first = load_fortran(write("model.f90", parabola(centre=1)))
    second = load_fortran(write("model.f90", parabola(centre=2)))
    assert (lowest(first.funct), lowest(second.funct)) == (1, 2)


def test_a_shared_library_and_a_rebuilt_one(write, run, tmp_path):
    for centre in (1, 2):
        run("gfortran", "-shared", "-fPIC", write("m.f90", parabola(centre=centre)), "-o", "m.so")
        assert lowest(load_fortran(tmp_path / "m.so").funct) == centre


def test_other_names_and_missing_routines(write):
    path = write("model.f90", f"module m\ncontains\n{parabola('cost')}end module\n")
    loaded = load_fortran(path, funct="COST")
    assert lowest(loaded.funct) == 1
    with pytest.raises(FortranError, match=r"no routine FUNCT\. Its routines: COST"):
        load_fortran(path)
    with pytest.raises(FortranError, match="no routine CONST"):
        _ = loaded.const
    with pytest.raises(FortranError, match="gone"):
        load_fortran(write("model.f90", parabola().replace("  f =", "  call gone\n  f =")))


def test_32_bit_reals_are_reported(write, run, tmp_path):
    source = write("model.f90", parabola(real="real*4"))
    with pytest.raises(FortranError, match=r"model\.f90:1: .* 32-bit"):
        _ = load_fortran(source).funct
    run("gfortran", "-shared", "-fPIC", source, "-o", "m.so")
    result = disopt(load_fortran(tmp_path / "m.so").funct, None, 1, 0, 0, [0])
    assert result.iexit == 8
    assert "32-bit" in result.message


def test_ctypes_pointers(write, run, tmp_path):
    run("gfortran", "-shared", "-fPIC", write("m.f90", parabola()), "-o", "m.so")
    routine = ctypes.CDLL(tmp_path / "m.so").funct_
    assert lowest(routine) == lowest(ctypes.cast(routine, ctypes.c_void_p)) == 1
    assert lowest(SimpleNamespace(ctypes=routine)) == 1  # as numba's cfunc has it
    with pytest.raises(TypeError, match=r"must take \(N, X, F, G\)"):
        lowest(ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)(abs))
    with pytest.raises(ValueError, match="null"):
        lowest(ctypes.c_void_p())


def test_threads_do_not_share_saved_locals_or_common(root):
    deck = load_fortran(root / "examples/rosen_suzuki.f")

    def solve(_):
        result = disopt(deck.funct, deck.const, 4, 3, 4, [0] * 4, iopt=[5], step=0.3)
        return result.x.tolist(), result.info.tolist()

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(solve, range(24))) == [solve(0)] * 24


def test_a_model_travels_to_another_process(model):
    assert trace(*pickle.loads(pickle.dumps((model.funct, model.const))))[0] == 1
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        result = pool.submit(disopt, model.funct, model.const, 3, 4, 0, BEALE.x).result()
    assert result.f == pytest.approx(1 / 9)


@pytest.mark.parametrize(
    "funct", ["load_fortran('m.f90').funct", "lambda x: (x @ x - sum(x), 2 * x - 1)"]
)
def test_ctrl_c_stops_an_endless_search(write, run, funct):
    """With compiled callbacks, the thread that sends the signal runs only if the GIL is free."""
    write("m.f90", parabola(centre=0.5))
    program = f"""
import os, signal, threading
from disopt_legacy import *
signal.signal(signal.SIGINT, signal.default_int_handler)
funct = {funct}
threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
try:
    disopt(funct, None, 60, 0, 60, [0] * 60, iopt={{12: 2**31 - 1}})
except KeyboardInterrupt:
    print("stopped")
"""
    done = run(sys.executable, "-c", program)
    assert (done.stdout, done.stderr) == ("stopped\n", "")


def test_the_example_script(run, root):
    assert run(sys.executable, root / "examples/compiled_callbacks.py").stdout.splitlines() == [
        "disopt:   1 1.0 [[2.0, 0.0, 0.0], [1.0, 1.0, 0.0], [2.0, 1.0, 0.0]]",
        "minimize: 1 1.0",
    ]
