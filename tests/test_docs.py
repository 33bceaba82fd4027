"""The examples in the README and the docs print what they say they print."""

import importlib
import re
import shlex
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
README = ROOT / "README.md"
PAGES = [README, *sorted((ROOT / "docs").glob("*.md"))]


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


@pytest.mark.parametrize(
    ("language", "name"), [("fortran", "beale.f"), ("toml", "active_filter.toml")]
)
def test_the_readme_shows_the_files_that_its_examples_run(language, name):
    [shown] = blocks(README, language)
    assert shown == re.sub(r"(?m)^#.*\n", "", (ROOT / "examples" / name).read_text("utf-8"))


@pytest.mark.parametrize(
    "session",
    [session for page in PAGES for session in blocks(page, "console")],
    ids=lambda text: Path(text.split()[3]).stem,
)
@pytest.mark.slow
def test_commands(session, cli, tmp_path):
    """A line of three dots stands for any lines of output."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    command, shown = session.split("\n", 1)
    prompt, program, *words = shlex.split(command)
    assert (prompt, program) == ("$", "disopt-legacy")
    printed = cli(*words).stdout
    assert re.fullmatch(r"(?:.*\n)+".join(map(re.escape, shown.split("...\n"))), printed), printed


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"`[^`\n]*`", "", page.read_text("utf-8"))
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", prose):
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
