"""The folders use one another in one direction only (docs/development.md)."""

import ast
import graphlib
import re
from collections import Counter
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
FORTRAN = ROOT / "fortran"
BASE = {"numerics", "problem", "evaluation", "relaxation"}
METHODS = {"tree", "method_1974", "sqp", "search"}
MAY_USE = {
    "numerics": set(),
    "problem": {"numerics"},
    "evaluation": {"numerics", "problem"},
    "relaxation": {"numerics", "problem", "evaluation"},
    "tree": BASE,
    "method_1974": BASE | {"tree"},
    "sqp": BASE,
    "search": BASE | {"tree"},
    "design": {"numerics"},
    "driver": BASE | METHODS,
    "legacy": BASE | {"method_1974", "driver"},
    "fortran": BASE | {"driver", "legacy"},
    "binding": BASE | {"method_1974", "design", "driver", "legacy"},
}
FILES = [*FORTRAN.rglob("*.f90"), *FORTRAN.with_name("binding").glob("*.f90*")]
SOURCES = {path: re.sub("!.*", "", path.read_text()) for path in FILES}
HOMES = {
    module: path.parent.name
    for path, code in SOURCES.items()
    for module in re.findall(r"(?m)^module (\w+)", code)
}


def test_every_folder_has_its_place_after_those_that_it_uses():
    assert {path.parent.name for path in SOURCES} == set(MAY_USE)
    order = list(MAY_USE)
    assert all(used <= set(order[: order.index(folder)]) for folder, used in MAY_USE.items())


@pytest.mark.parametrize("folder", MAY_USE)
def test_a_folder_uses_only_what_it_may(folder):
    code = "".join(code for path, code in SOURCES.items() if path.parent.name == folder)
    used = {HOMES[module] for module in re.findall(r"use (disopt_\w+)", code)}
    assert used
    assert used - {folder} <= MAY_USE[folder]


def test_only_the_driver_and_the_defaults_ask_for_algorithm_6():
    asking = re.compile(r"algorithm_sqp|algorithm *[=/<>]=? *[56]")
    assert {path.name for path, code in SOURCES.items() if asking.search(code)} == {
        "driver.f90",
        "options.f90",
    }


PACKAGE = ROOT / "disopt_legacy"
# What each part of the Python package may import, besides itself and the compiled modules.
PARTS = {
    "_common": set(),
    "_bridge": {"_common"},
    "_port": {"_common", "_bridge"},
    "_optimize": {"_common", "_bridge"},
    "_fortran": {"_common", "_bridge", "_port"},
    "_tolerance": {"_common", "_bridge", "_optimize"},
    "_netlist": {"_common", "_tolerance"},
}


def imports():
    """Pairs of a file and a module of ours that it imports anywhere, each as a tuple of names."""
    for path in PACKAGE.rglob("*.py"):
        user = path.relative_to(PACKAGE).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.level:
                base = (*user[: -node.level], *filter(None, (node.module or "").split(".")))
                is_folder = PACKAGE.joinpath(*base).is_dir()
                yield from ((user, (*base, one.name) if is_folder else base) for one in node.names)
            elif isinstance(node, ast.Import | ast.ImportFrom):
                assert "disopt_legacy" not in ast.unparse(node), f"{path} must import relatively"


IMPORTS = [(user, used) for user, used in imports() if used[0] not in ("_core", "_host")]
FOLDERS = [path.parent.relative_to(PACKAGE) for path in sorted(PACKAGE.rglob("__init__.py"))]


def test_every_part_has_its_place():
    assert {folder.parts[0] for folder in FOLDERS if folder.parts} == set(PARTS)


@pytest.mark.parametrize("part", PARTS)
def test_a_part_imports_only_what_it_may(part):
    assert {used[0] for user, used in IMPORTS if user[0] == part} - {part} == PARTS[part]


@pytest.mark.parametrize("folder", FOLDERS, ids=str)
def test_no_files_and_no_folders_form_a_circle(folder):
    """The files that lie beside some folders count once each, and then as one more folder."""
    depth = len(folder.parts)
    pairs = [pair for pair in IMPORTS if pair[0][:depth] == pair[1][:depth] == folder.parts]
    for name in (lambda m: m[depth], lambda m: m[depth] if m[depth + 1 :] else "the loose files"):
        graph = graphlib.TopologicalSorter()
        for user, used in pairs:
            graph.add(name(user), *{name(used)} - {name(user)})
        graph.prepare()


@pytest.mark.parametrize("part", ["_port", "_tolerance", "_netlist", "_fortran"])
def test_a_folder_uses_only_those_above_it_in_the_docs(part):
    table = (ROOT / "docs/development.md").read_text("utf-8").split(f"| `{part}/` |")[1]
    order = re.findall(r"(?m)^\| `([\w/]+)` ", table.split("\n\n")[0])

    def rank(module):
        folders = ("/".join(module[1:depth]) for depth in (3, 2) if module[depth:])
        return next((order.index(folder) for folder in folders if folder in order), None)

    ranks = [(rank(user), rank(used)) for user, used in IMPORTS if user[0] == used[0] == part]
    ranks = [pair for pair in ranks if None not in pair]
    assert ranks
    assert all(user >= used for user, used in ranks)


def test_no_folder_is_crowded():
    code = ("*.py", "*.f90", "*.c")
    tops = ("disopt_legacy", "fortran", "binding", "tests", "benchmarks")
    files = (path for top in tops for kind in code for path in (ROOT / top).rglob(kind))
    counts = Counter(path.parent for path in files if "corpus" not in path.parts)
    assert len(counts) > 40
    assert {folder: count for folder, count in counts.items() if count > 16} == {}


@pytest.mark.parametrize(
    ("solve", "part"),
    [
        ("minimize(lambda x: x @ x, [1], constraints=LinearConstraint([[1]], 1))", "_optimize"),
        ("disopt(lambda x: (x @ x, 2 * x), None, 1, 0, 0, [1])", "_port"),
        ("reproduce([4], 0)", "_port"),
    ],
)
def test_a_solve_loads_no_other_part(run, python, solve, part):
    names = ", ".join(re.findall(r"(\w+)\(", solve))
    done = run(
        python, "-c", f"import sys\nfrom disopt_legacy import {names}\n{solve}\nprint(*sys.modules)"
    )
    loaded = set(re.findall(r"disopt_legacy\.(\w+)", done.stdout))
    assert loaded & set(PARTS) == {part, *PARTS[part]}
