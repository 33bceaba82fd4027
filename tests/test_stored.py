"""Pickles and job files that were written for a release still open, whole, and work.

Each folder of stored/ was made by that commit. In its models, FOLDER is the source's folder.
"""

import dataclasses
import json
import pickle
from pathlib import Path

import numpy as np
import pytest

import disopt_legacy
from disopt_legacy import (
    Condition,
    Part,
    analyze_design,
    disopt,
    minimize,
    plot_design,
    plot_tree,
    worst_case_design,
)
from disopt_legacy.examples import BEALE

STORED = Path(__file__).parent / "stored"
BEALE_OPTIMA = [[2, 0, 0], [1, 1, 0], [2, 1, 0]]
# Of to_dict() and of --json.
KEYS = "absolute check conditions drifts highest lower lower_margin lowest meets_limits message "
KEYS += "nfev nominal offered outputs same_as starts tolerances units upper upper_margin values "
DESIGN_KEYS = KEYS + "bound bound_basis cost nodes prices status success"
ANALYSIS_KEYS = KEYS + "distribution failed_samples highest_at highest_leans lowest_at rss seed "
ANALYSIS_KEYS += "lowest_leans output_yields samples shares tighten yield yield_interval"


def load(name, release="d8ba373"):
    return pickle.loads((STORED / release / f"{name}.pickle").read_bytes())


# Where a release defined each public name, which is how a pickle refers to it.
REFERENCES = """_analysis.result:AnalysisResult _analyze:analyze_design _constraints:Bounds
    _constraints:LinearConstraint _constraints:NonlinearConstraint _design.parts:Condition
    _design.parts:Part _design.result:DesignResult _disopt:disopt _fortran.loader:FortranModel
    _fortran.loader:load_fortran _fortran.source:FortranError _loader:FortranModel
    _loader:load_fortran _minimax:minimax _minimize:minimize _pictures.design:plot_design
    _pictures.tree:plot_tree _results:DisoptResult _results:FletcherResult _results:Node
    _results:OptimizeResult _series:e_series _source:FortranError _tree_plot:plot_tree
    _unconstrained:fletcher _unconstrained:least_pth _worst_case:worst_case_design"""


@pytest.mark.parametrize("reference", REFERENCES.split())
def test_a_reference_to_a_public_name(reference):
    module, name = reference.split(":")
    stored = f"cdisopt_legacy.{module}\n{name}\n.".encode()
    assert pickle.loads(stored) is getattr(disopt_legacy, name)


THREADS = """
import pickle, sys, threading
from concurrent.futures import ThreadPoolExecutor
import disopt_legacy
sys.setswitchinterval(1e-5)
together = threading.Barrier(len(sys.argv) - 1)
def load(reference):
    together.wait()
    return pickle.loads("cdisopt_legacy.{}\\n{}\\n.".format(*reference.split(":")).encode())
print(len(list(ThreadPoolExecutor(len(sys.argv)).map(load, sys.argv[1:]))))
"""


def test_many_threads_may_be_the_first_to_use_a_name(run, python):
    references = REFERENCES.split()
    for _ in range(3):
        assert run(python, "-c", THREADS, *references).stdout == f"{len(references)}\n"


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
    data = (STORED / "d8ba373/models.pickle").read_bytes().replace(b"FOLDER", bytes(tmp_path))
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


def test_a_model_keeps_its_columns_and_its_32_bit_constants(tmp_path):
    data = (STORED / "6fd053a/models.pickle").read_bytes().replace(b"FOLDER", bytes(tmp_path))
    funct = pickle.loads(data)["unpromoted"].funct
    assert minimize(funct, [0]).x == pytest.approx([float(np.float32(0.1))], abs=1e-12)


def test_parts():
    stored = load("parts", "6fd053a")
    assert stored["forms"]["free"] == Part(1.5)
    assert stored["forms"]["fixed"] == Part(12, [12], None, 5)
    assert stored["forms"]["array"].values.tolist() == [1, 2, 4]
    assert "absolute=True" in repr(stored["divider"]["R2"])
    assert dataclasses.replace(stored["forms"]["free"], start=2) == Part(2)

    def divider(v):
        return [v[1] / (v[0] + v[1]), v[0] + v[1]]

    design = worst_case_design(divider, stored["divider"], [0.46, 1850], [0.53, 2150])
    assert (design.success, design.tolerances) == (True, {"R1": 5, "R2": 50})
    assert worst_case_design(sum, stored["forms"], 12, 20).success


def test_designs():
    first = load("designs", "6fd053a")
    for stored in (first, pickle.loads(pickle.dumps(first))):
        met, unmet = stored["met"], stored["unmet"]
        assert type(met) is disopt_legacy.DesignResult
        assert (met.values, met.tolerances) == ({"R1": 1000, "R2": 990}, {"R1": 5, "R2": 50})
        assert (met.prices, met.cost, met.absolute) == ({"R1": 0.02, "R2": 0.02}, 0.04, ("R2",))
        assert (met.success, met.status, met.meets_limits) == (True, 1, True)
        assert (met.check, met.nfev, met.nodes) == ("all vertices", 1573, 48)
        bands = [met.lower, met.lowest, met.nominal, met.highest, met.upper]
        assert [band[1] for band in bands] == pytest.approx([1850, 1890, 1990, 2090, 2150])
        assert (unmet.success, unmet.status, unmet.meets_limits) == (False, 4, False)
        assert {"R1", "1k", "990", "1850", "Solved."} <= set(repr(met).split())
        assert "5%" in repr(met)
        assert "No design was found" in repr(unmet)
        for design in (met, unmet):
            assert dataclasses.asdict(design)["cost"] == design.cost
            assert plot_design(design).axes


def test_minimax_results():
    stored = load("results", "6fd053a")
    fit, on_grid, old = stored["minimax"], stored["discrete minimax"], stored["disopt"]
    assert type(fit) is disopt_legacy.OptimizeResult
    # The best straight line through t squared on [0, 1] is t - 1/8.
    assert [*fit.x, fit.fun, max(abs(fit.errors))] == pytest.approx([-1 / 8, 1, 1 / 8, 1 / 8])
    assert fit.weights[[0, 10, 20]] == pytest.approx([0.25, 0.5, 0.25])
    assert [*on_grid.x, on_grid.fun] == pytest.approx([-0.1, 1, 0.15])
    assert len(plot_tree(on_grid.node_log).axes[0].texts) == on_grid.nodes == 5
    assert "weights" in repr(fit)
    assert (old.iexit, old.f, old.nonconvex) == (1, 1, False)


def test_models_that_stand_alone(tmp_path):
    data = (STORED / "4090d4c/models.pickle").read_bytes().replace(b"FOLDER", bytes(tmp_path))
    first = pickle.loads(data)
    for stored in (first, pickle.loads(pickle.dumps(first))):
        assert minimize(stored["included"].funct, [0]).x == pytest.approx([2.5])
        assert minimize(stored["in a module"], [0]).x == pytest.approx([2])


def divided(p):
    return {"out": p["supply"] * p["R2"] / (p["R1"] + p["R2"])}


DIVIDED_BAND = pytest.approx([9 * 990 / (1025 + 990), 11 * 1010 / (985 + 1010)])


def test_conditions_drift_and_matched_parts():
    stored = load("parts", "4090d4c")
    assert stored["plain condition"] == Condition(0, 1)
    assert stored["given"]["supply"] == Condition(9, 11, 10.5, "V")
    assert stored["given"]["R1"] == Part(1000, tolerance=(-1, 2), drift=0.5, unit="ohm")
    analysis = analyze_design(divided, stored["given"], named=True, samples=0)
    assert [*analysis.lowest, *analysis.highest] == DIVIDED_BAND
    design = worst_case_design(divided, stored["stock"], 4.3, 5.7, named=True)
    assert (design.success, design.cost, design.same_as) == (True, 0.04, {"R2": "R1"})


def test_analyses_and_designs_with_conditions():
    first = load("results", "4090d4c")
    for stored in (first, pickle.loads(pickle.dumps(first))):
        met, missed, design = stored["met"], stored["missed"], stored["design"]
        assert type(met) is disopt_legacy.AnalysisResult
        assert [*met.lowest, *met.highest] == DIVIDED_BAND
        assert (met.meets_limits, met.yield_, met.sampled.shape) == (True, 1, (50, 1))
        assert met.lowest_at["out"] == pytest.approx({"R1": 1025, "R2": 990, "supply": 9})
        assert (missed.meets_limits, missed.tighten, missed.seed) == (False, "R1", 3)
        assert "Tighten part 'R1' first" in missed.report(full=True)
        assert (design.cost, design.bound, design.bound_basis) == (0.04, 0.04, "model")
        assert "same as R1" in design.report()
        for result, keys in ((met, ANALYSIS_KEYS), (missed, ANALYSIS_KEYS), (design, DESIGN_KEYS)):
            assert set(keys.split()) <= set(result.to_dict())
            assert "9 V to 11 V" in repr(result)
            assert "supply" in result.to_csv(table="parts")
            assert plot_design(result).axes


def test_the_job_file_of_an_analysis(job):
    def out(top, bottom, load):
        return 10 / (1 + top / bottom + top / load)

    done = job.command("analyze", STORED / "4090d4c/jobs/analysis.toml", "--json")
    assert (done.status, done["samples"], done["distribution"]) == (0, 20, "normal")
    least, most = out(1015, 990, 50e3), out(985, 1020, 1e6)
    assert done["lowest"] == pytest.approx({"out": least, "settled": least, "spare": 1990 / 401})
    assert done["highest"] == pytest.approx({"out": most, "settled": most, "spare": 2010 / 399})
    assert {*ANALYSIS_KEYS.split(), "read", "notes", "simulations"} <= set(json.loads(done.out))


def test_the_job_file_of_a_design(job):
    done = job.command("design", STORED / "4090d4c/jobs/design.toml", "--json")
    assert (done.status, done["cost"]) == (0, pytest.approx(0.02 + 0.01 + 2 / 5))
    assert done["tolerances"] == {"R1": 1, "R2": 5, "R3": 1, "R4": 5, "R5": 5, "R6": 1}
    assert done["values"]["R4"] == done["values"]["R5"]
    assert {*DESIGN_KEYS.split(), "read", "notes", "simulations"} <= set(json.loads(done.out))
