"""The runs behind the tables can be opened, varied, traced, exported and cited."""

import csv
import importlib.metadata
import json
import pickle
import platform
import re
from collections import Counter

import numpy as np
import pytest
from decks import cards

import disopt_legacy
from disopt_legacy import minimize, plot_errors, plot_tree, reproduce, table_pictures
from disopt_legacy._cli import main
from disopt_legacy.examples import BANANA, BEALE, DIVIDER, TABLES

RUNS = {f"{table}, {column}": run for table, runs in TABLES.items() for column, run in runs.items()}
THIRD = TABLES[2]["algorithm 3"]


@pytest.fixture(scope="module")
def records():
    return reproduce(reruns=0)


def test_the_runs_have_the_printed_counts():
    assert [run.solve().info[0] for run in TABLES[2].values()] == [110, 90, 67, 90, 300]


def test_the_function_and_the_command_give_the_same(cli):
    assert reproduce([1, 4], reruns=2) == json.loads(
        cli("reproduce", "1", "4", "--reruns", "2", "--json").stdout
    )


def test_a_record_has_all_that_repeats_it(records):
    assert {(r["table"], r["column"]) for r in records} == {
        (t, c) for t in TABLES for c in TABLES[t]
    }
    for record in (r for r in records if r["quantity"] == "evaluations"):
        run = TABLES[record["table"]][record["column"]]
        again = disopt_legacy.disopt(run.funct, run.const, run.n, run.m, **record["settings"])
        assert again.info[0] == record["computed"]
        assert record["version"] == disopt_legacy.__version__
        assert re.fullmatch(r"\w+ [\d.]+", record["compiler"])


@pytest.mark.parametrize(
    ("arguments", "error"), [(([8],), "Tables 1 to 7"), ((2,), "list"), (([1], -1), "reruns")]
)
def test_what_reproduce_cannot_do(arguments, error):
    with pytest.raises((TypeError, ValueError), match=error):
        reproduce(*arguments)


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="another pow gives other last bits")
def test_the_readme_has_the_ledgers_figures(records, root):
    text = " ".join((root / "README.md").read_text("utf-8").split())
    matching = [r for r in records if r["verdict"] in ("exact", "last-digit")]
    counts = [r for r in matching if r["quantity"] == "evaluations"]
    all_counts = sum(r["quantity"] == "evaluations" for r in records)
    assert f"We match {len(matching)} of the {len(records)} printed values" in text
    assert f"{len(counts)} of {all_counts} are exact. Three of those {len(counts)} are weak" in text
    at_limit = sum(r["computed"] == r["settings"]["iopt"].get("max_evaluations") for r in counts)
    fitted = sum(r["settings"]["eps"] != 1e-6 and r["computed"] != 700 for r in counts)
    assert (at_limit, fitted) == (2, 1)


@pytest.mark.parametrize("iopt", [{"max_minimizations": 3}, {2: 3}, [3, 3]])
def test_any_setting_can_be_overridden(iopt):
    trace = THIRD.solve(x=[1, 1, 1, 1], p=8, iopt=iopt, par={3: 2}, trace=True).trace
    assert [(step.p, step.alpha) for step in trace[:3]] == [(8, 10), (16, 10), (32, 10)]
    assert trace[3:4] == [] or trace[3].p == 8
    assert pickle.loads(pickle.dumps(THIRD)).solve().info[0] == 67


def test_a_problem_takes_another_start_and_other_sets():
    assert BEALE.solve(x=[0, 0, 0]).f == pytest.approx(1 / 9, abs=1e-5)
    with pytest.raises(ValueError, match="m is 0"):
        BANANA.solve(const=lambda x: (x, np.eye(2)))
    assert DIVIDER.solve(sets=[[1, 2], [1, 2]]).x[:2].tolist() == [2, 2]


@pytest.mark.parametrize("run", RUNS.values(), ids=RUNS)
def test_a_trace_changes_nothing_and_accounts_for_every_evaluation(run):
    plain, traced = run.solve(), run.solve(trace=True, node_log=True)
    assert plain.trace is None
    for name in ("x", "f", "c", "info", "xsol", "iexit"):
        assert (
            np.asarray(getattr(plain, name)).tobytes()
            == np.asarray(getattr(traced, name)).tobytes()
        )
    by_node = Counter()
    for step in traced.trace:
        by_node[step.node] += step.evaluations
    logged = {node.number: node.evaluations for node in traced.node_log}
    assert by_node == Counter(logged or {0: plain.info[0]})
    assert by_node.total() == plain.info[0]


def minimax_errors(run, step):
    f, c = run.funct(step.x)[0], run.const(step.x)[0]
    return np.append(f - step.alpha * c, f)


@pytest.mark.parametrize("run", TABLES[2].values(), ids=TABLES[2])
def test_u_is_the_papers_function_at_the_minimizer(run):
    for step in run.solve(trace=True).trace:
        if step.t is None:
            errors = minimax_errors(run, step) - (step.xi or 0)
        else:
            errors = np.append(-run.const(step.x)[0], run.funct(step.x)[0] - step.t)
        largest = errors.max()
        q = step.p * np.sign(largest)
        used = errors[errors > 0] if largest > 0 else errors
        assert step.u == pytest.approx(largest * np.sum((used / largest) ** q) ** (1 / q), rel=1e-6)


def test_u_of_a_feasibility_check_is_that_at_its_feasible_point():
    step = THIRD.solve(x=[3] * 4, iopt={"check_feasibility": 1}, trace=True).trace[0]
    assert step.stage == "feasibility"
    assert step.u == pytest.approx(-(np.sum(THIRD.const(step.x)[0] ** -2.0) ** -0.5))
    assert TABLES[4]["continuous"].solve(trace=True).trace[0].u == -np.inf


def test_a_run_that_keeps_its_last_point_does_not_call_it_the_best():
    assert "the point that it had reached" in THIRD.solve(iopt={"max_evaluations": 11}).message


def test_each_record_follows_from_the_last_as_in_the_paper():
    one, two, *_, last = THIRD.solve(trace=True).trace
    assert two.estimate == pytest.approx((4 * two.x - one.x) / 3, rel=1e-12)
    assert (last.p, last.estimate.tolist()) == (4**5, THIRD.solve().x.tolist())
    run = TABLES[2]["algorithm 4"]
    one, two, *_ = run.solve(trace=True).trace
    assert two.xi == pytest.approx(minimax_errors(run, one).max() + 1e-8, rel=1e-12)
    one, two, *_ = TABLES[2]["algorithm 5"].solve(trace=True).trace
    assert (one.t, two.t, one.alpha, one.xi, one.estimate) == (-50, one.u - 50, None, None, None)
    assert THIRD.solve(iopt={1: 6}, trace=True).trace == []


def test_the_departures_from_the_paper():
    def alphas(run, **settings):
        return {step.alpha for step in run.solve(trace=True, **settings).trace} - {None}

    # The multipliers of Rosen and Suzuki's problem add up to 3.
    assert alphas(THIRD, par={"alpha": 1}) == {1, 10}
    assert all(len(alphas(run)) <= 1 for table in (1, 2, 3) for run in TABLES[table].values())
    run = TABLES[4]["discrete"]
    options = {key: value for key, value in run.iopt.items() if key != "algorithm"} | run.par
    problem = {"jac": True, "integrality": True, "algorithm": 3, "options": options}
    nodes = [
        minimize(BANANA.funct, BANANA.x, bounds=[(low, None)] * 2, **problem).nodes
        for low in (None, 0)
    ]
    assert nodes == [9, 5]


def test_print_level_3_shows_the_trace_in_fortran_too(cli, write, root, capsys):
    run = TABLES[1]["algorithm 3"]
    last = run.solve(iopt={"print_level": 3}, trace=True).trace[-1]
    text = """
        EXTERNAL FUNCT,CONST
        DIMENSION X(3),IOPT(20),PAR(10),C(4),XSOL(3),INFO(10),NS(1)
        DATA X/1.,2.,1./,IOPT/3,4,10*0,3,7*0/,PAR/1.,9*0./
        CALL DISOPT(FUNCT,CONST,3,4,0,X,1.E-6,IOPT,PAR,4.,Z,NS,Z,1,1,
        + F,C,XSOL,INFO,IEXIT)
        END"""
    fortran = cli("run", write("d.f", cards(text)), root / "examples/beale.f").stdout
    for printed in (capsys.readouterr().out, fortran):
        block = printed.rpartition(" minimization: ")[2].partition(" DISOPT")[0]
        assert block.startswith(f"node 0, sequence, evaluations {last.evaluations}\n")
        numbers = list(map(float, re.findall(r"\S+E[-+]\d+", block)))
        assert numbers == pytest.approx([last.p, last.alpha, last.u, *last.x, *last.estimate])
    log = TABLES[4]["discrete"].solve(iopt={"print_level": 3}, node_log=True).node_log
    counts = re.findall(r"  evaluations (\d+)\n", capsys.readouterr().out)
    assert list(map(int, counts)) == [node.evaluations for node in log]


def test_the_exports(cli, run, write, records, tmp_path):
    cli("reproduce", "--csv", "cells.csv", "--latex", "tables.tex")
    rows = list(csv.DictReader((tmp_path / "cells.csv").read_text().splitlines()))
    assert [(r["published"], float(r["computed"]), json.loads(r["settings"])) for r in rows] == [
        (r["published"], r["computed"], r["settings"]) for r in records
    ]
    latex = (tmp_path / "tables.tex").read_text()
    assert re.search(r"\$478\$ & \$\d+\$ & rounding \(\$\d+\$ to", latex)
    assert latex.count(r"\begin{tabular}") == 7
    assert " & $f$ & $0.2854$ & $0.2857$ & misprint" in latex
    assert f"{records[0]['version']}, built by {records[0]['compiler']}" in latex
    report = (
        r"\documentclass{article}\begin{document}A \input{tables} \typeout{GOES ON}\end{document}"
    )
    for name in ("tables.tex", write("report.tex", report)):
        log = run("pdflatex", "-interaction=nonstopmode", "-halt-on-error", name).stdout
        assert not re.search("Overfull|too large", log)
    assert "GOES ON" in log


@pytest.mark.parametrize(("suffix", "start"), [("svg", b"<?xml"), ("pdf", b"%PDF")])
def test_pictures_in_other_formats(tmp_path, suffix, start):
    assert (
        main(["reproduce", "2", "--reruns", "0", "--plot", str(tmp_path), "--format", suffix]) == 0
    )
    [picture] = tmp_path.iterdir()
    assert picture.suffix == f".{suffix}"
    assert picture.read_bytes().startswith(start)
    assert disopt_legacy.__version__.encode() in picture.read_bytes()


def test_the_picture_of_errors():
    [axes] = table_pictures([2])["errors-rosen-suzuki"].axes
    ends = {line.get_label(): line.get_xydata()[-1] for line in axes.lines}
    assert [ends[column][0] for column in TABLES[2]] == [110, 90, 67, 90, 300]
    assert ends["algorithm 3"][1] == pytest.approx(35e-7, abs=1e-7)  # x2 = 1.0000035 in Table 2
    odd = plot_errors({"_$a_$": THIRD.solve(trace=True)}, [0, 1, 2, -1])
    assert (len(odd.legends[0].texts), odd._repr_png_()[1:4]) == (2, b"PNG")
    with pytest.raises(ValueError, match="trace=True"):
        plot_errors({"plain": THIRD.solve()}, [0, 1, 2, -1])


def test_a_notebook_can_show_a_picture_with_no_pyplot():
    figure = plot_tree(TABLES[4]["discrete"].solve(node_log=True).node_log)
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_the_example_script(run, python, root, tmp_path):
    script = root / "examples/vary_p.py"
    assert len(script.read_text().splitlines()) < 30
    assert "algorithm 3: f = -44.0000025 after 67 evaluations" in run(python, script).stdout
    assert "p = 16" in (tmp_path / "vary_p.svg").read_text()


def test_there_is_one_version(cli, root):
    version = disopt_legacy.__version__
    assert importlib.metadata.version("disopt-legacy") == cli("--version").stdout.strip() == version
    for name, line in (
        ("fpm.toml", 'version = "{}"'),
        ("CITATION.cff", "version: {}"),
        ("CHANGELOG.md", "## {}"),
    ):
        assert f"\n{line.format(version)}\n" in (root / name).read_text("utf-8")


def test_the_diagram_names_real_files(root):
    diagram = (root / "docs/algorithms.md").read_text("utf-8").split("```")[1]
    names = re.findall(r"[\w/]+\.(?:f90|py)", diagram)
    assert "method_1974/fletcher.f90" in names
    assert [
        n for n in names if not any((root / f / n).exists() for f in ("fortran", "disopt_legacy"))
    ] == []
