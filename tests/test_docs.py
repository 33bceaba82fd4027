"""The examples in the README and the docs print what they say they print."""

import importlib
import re
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", page.read_text("utf-8"))


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_python_examples(page, run, write, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    script = write("example.py", "\n".join(blocks(page, "python")))
    assert run(sys.executable, "-W", "error", script).stdout == "".join(blocks(page, "text"))


def test_the_fortran_example(cli, write):
    page = ROOT / "docs/fortran.md"
    printed = cli("run", write("example.f90", blocks(page, "fortran")[0])).stdout
    assert [printed] == blocks(page, "text")


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        if "://" in target:
            continue
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", linked.read_text("utf-8"))
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]


def test_many_starts_in_processes_and_threads(run, monkeypatch):
    assert run(sys.executable, ROOT / "examples/many_starts.py").stdout == "-1.0316\n"
    monkeypatch.syspath_prepend(ROOT / "examples")
    with ThreadPoolExecutor(2) as pool:
        best = importlib.import_module("many_starts").best_of_many(pool)
    assert best.fun == pytest.approx(-1.0316285)
