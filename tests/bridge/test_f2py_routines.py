"""An f2py routine is called by address only if its arguments are exactly ours."""

import importlib
import subprocess
import sys

import pytest

from disopt_legacy import disopt, minimize


@pytest.fixture(scope="module")
def theirs(tmp_path_factory, root):
    folder = tmp_path_factory.mktemp("f2py")
    command = [sys.executable, "-m", "numpy.f2py", "-c", root / "tests/bridge/for_f2py.f"]
    command += ["-m", "theirs", "--backend", "meson"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        return importlib.import_module("theirs")


@pytest.mark.parametrize("start", [[0, 0], [3, 3], [5], [1, -2, 7]])
@pytest.mark.parametrize(
    ("name", "more"),
    [
        # Without jac=True, only a call by address can get f from these two.
        ("ours", {}),
        ("bare", {}),
        ("nlast", {"jac": True}),
        ("nsecond", {"jac": True}),
        ("hidden", {"jac": True}),
        ("wide", {"jac": True}),
        ("single", {"jac": True}),
        ("aimed", {"args": (3,)}),
        ("alone", {}),
    ],
)
def test_objectives(theirs, name, more, start):
    result = minimize(getattr(theirs, name), start, **more)
    assert result.success
    assert result.x == pytest.approx([3] * len(start), abs=1e-5)


@pytest.mark.parametrize(("m", "expected"), [(1, [2, 3, 3]), (3, [2, 2, 2])])
def test_constraints_by_address(theirs, m, expected):
    result = disopt(theirs.nlast, theirs.limits, 3, m, 0, [0, 0, 0], iopt=[6])
    assert result.x == pytest.approx(expected, abs=1e-5)


def test_a_funct_in_the_place_of_const_is_an_error(theirs):
    with pytest.raises(ValueError, match="from const must have shape"):
        disopt(theirs.ours, theirs.ours, 3, 2, 0, [0, 0, 0])
