"""Pickles that were written by a release still open, whole, and work.

stored/d8ba373 was made by that commit. In its models, FOLDER stands for the source's folder.
"""

import pickle
from pathlib import Path

import pytest

import disopt_legacy
from disopt_legacy import disopt, minimize, plot_tree
from disopt_legacy.examples import BEALE

STORED = Path(__file__).parent / "stored/d8ba373"
BEALE_OPTIMA = [[2, 0, 0], [1, 1, 0], [2, 1, 0]]


def load(name):
    return pickle.loads((STORED / f"{name}.pickle").read_bytes())


def test_results_and_node_logs():
    stored = load("results")
    old, new, descent = stored["disopt"], stored["minimize"], stored["fletcher"]
    assert type(old) is disopt_legacy.DisoptResult
    assert (old.iexit, old.f, old.xsol.tolist(), old.info[1]) == (1, 1, BEALE_OPTIMA, 7)
    assert [node.parent for node in old.node_log] == [0, 1, 2, 2, 4, 4, 1]
    assert len(plot_tree(old.node_log).axes[0].texts) == 7
    assert "iexit=1" in repr(old)
    assert type(new) is disopt_legacy.OptimizeResult
    assert (new.success, new.fun, len(new.node_log)) == (True, 1, new.nodes)
    assert "success: True" in repr(new)
    assert descent.x == pytest.approx([0.4, 0.5], abs=1e-5)
    assert type(stored["error"]) is disopt_legacy.FortranError


@pytest.mark.parametrize("kind", ["linear", "nonlinear"])
def test_constraints(kind):
    stored = load("constraints")
    result = minimize(
        BEALE.funct, BEALE.x, jac=True, bounds=stored["bounds"], constraints=stored[kind]
    )
    assert result.fun == pytest.approx(1 / 9)
    assert "lb=0" in repr(stored["bounds"])
    assert "lb=" in repr(stored[kind])


def test_examples():
    optima = [round(example.solve().f, 3) for _, example in sorted(load("examples").items())]
    assert optima == [0.72, 0.111, 0.4, 0.4, 0.334, 1, -44]


def test_fortran_models(write, run, root, tmp_path, monkeypatch):
    write("aim.inc", "      PARAMETER (AIM=2.5)\n")
    (tmp_path / "lib").mkdir()
    flags = ("-shared", "-fPIC", "-fdefault-real-8")
    run("gfortran", *flags, root / "examples/beale.f", "-o", "lib/beale.so")
    monkeypatch.chdir(tmp_path)
    data = (STORED / "models.pickle").read_bytes().replace(b"FOLDER", bytes(tmp_path))
    first = pickle.loads(data)
    for stored in (first, pickle.loads(pickle.dumps(first))):
        for funct, model in [
            (stored["routine"], stored["fixed"]),
            (stored["fixed"].funct, stored["fixed"]),
            (stored["library"].funct, stored["library"]),
        ]:
            assert disopt(funct, model.const, 3, 4, 0, BEALE.x).f == pytest.approx(1 / 9)
        assert minimize(stored["free"].funct, [3]).x == pytest.approx([0.1], abs=1e-12)
        assert minimize(stored["included"].funct, [0]).x == pytest.approx([2.5])
