"""The folders use one another in one direction only (docs/development.md)."""

import re
from pathlib import Path

import pytest

FORTRAN = Path(__file__).resolve().parent.parent / "fortran"
BASE = {"numerics", "problem", "relaxation"}
METHODS = {"tree", "method_1974", "sqp", "search"}
MAY_USE = {
    "numerics": set(),
    "problem": {"numerics"},
    "relaxation": {"numerics", "problem"},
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


NETLIST = ["spice", "job", "measure", "ngspice"]


@pytest.mark.parametrize("folder", NETLIST)
def test_the_folders_of_netlists_use_one_another_in_one_direction(folder):
    files = (FORTRAN.with_name("disopt_legacy") / "_netlist" / folder).glob("*.py")
    used = set(re.findall(r"from \.\.(\w+)", "".join(path.read_text() for path in files)))
    assert "messages" in used
    assert used <= {"messages", *NETLIST[: NETLIST.index(folder)]}


READERS = [
    "source",
    "tools",
    "dialect",
    "meaning",
    "word_size",
    "habits",
    "interface",
    "building",
    "conversion",
    "model",
]


@pytest.mark.parametrize("folder", READERS)
def test_the_readers_of_fortran_use_one_another_in_one_direction(folder):
    files = (FORTRAN.with_name("disopt_legacy") / "_fortran" / folder).glob("*.py")
    code = "".join(path.read_text() for path in files)
    assert code
    assert set(re.findall(r"from \.\.(\w+)", code)) <= set(READERS[: READERS.index(folder)])
