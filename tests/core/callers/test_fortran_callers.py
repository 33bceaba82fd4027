"""The library as Fortran programs see it."""

import itertools
import os
import re
import shlex
from pathlib import Path

import pytest

PROGRAMS = Path(__file__).parent


@pytest.fixture
def build_by_hand(cli, run):
    def build_and_run(*arguments):
        run("gfortran", *arguments, *shlex.split(cli("config", "--fflags", "--libs").stdout))
        return run("./a.out", check=False)

    return build_and_run


def lightest_beam():
    sizes = itertools.product((38, 47, 63, 75, 100), range(50, 401, 25))
    fit = [(b * d, b, d) for b, d in sizes if b * d**2 >= 24e5 and b * d**3 >= 6e8 and d <= 4 * b]
    return "use {1} x {2} mm\n".format(*min(fit))


@pytest.mark.parametrize("name", ["arguments.f90", "va09ad.f", "module.f90", "released.f90"])
def test_self_checking_programs(cli, name):
    assert cli("run", PROGRAMS / name).stdout.split()[-1] == "PASSED"


def test_the_modern_example(cli, build_by_hand, root):
    assert cli("run", root / "examples/beam.f90").stdout == lightest_beam()
    assert build_by_hand(root / "examples/beam.f90").stdout == lightest_beam()


def test_the_guides_adapter_replaces_our_entry(cli, write, root):
    guide = (root / "docs/argument-lists.md").read_text()
    adapter = write(
        "adapter.f", re.search(r"```fortran\n( +SUBROUTINE DISOPT.*?)```", guide, re.S)[1]
    )
    printed = cli("run", PROGRAMS / "own_routines.f", adapter, root / "examples/beale.f").stdout
    assert printed.split() == ["1", "0.11111", "MINE"]


def test_a_caller_with_32_bit_reals_is_told(build_by_hand, write, root):
    cards = (root / "examples/rosen_suzuki.f").read_text().split("\n", 1)[1]
    done = build_by_hand("-std=legacy", write("deck.f", cards))
    assert "32-bit" in done.stderr
    assert "IEXIT = -7" in done.stdout


@pytest.mark.slow
def test_an_fpm_project_can_depend_on_ours(run, write, root, tmp_path):
    (tmp_path / "ours").symlink_to(root)
    write("fpm.toml", 'name = "beam"\n[dependencies]\ndisopt-legacy = { path = "ours" }\n')
    write("app/main.f90", (root / "examples/beam.f90").read_text())
    assert run("fpm", "run").stdout.endswith(lightest_beam())
    version = re.search(r"version: '(.*?)'", (root / "meson.build").read_text())[1]
    assert f'version = "{version}"' in (root / "fpm.toml").read_text()


@pytest.mark.slow
def test_meson_installs_a_library_that_needs_no_python(run, write, root, tmp_path):
    env = os.environ | {"PKG_CONFIG_PATH": str(tmp_path / "prefix/lib/pkgconfig")}
    layout = ("--prefix", tmp_path / "prefix", "--libdir", "lib", "--buildtype", "debug")
    run("meson", "setup", "build", root, *layout)
    run("meson", "install", "-C", "build")
    flags = shlex.split(run("pkg-config", "--cflags", "--libs", "disopt", env=env).stdout)
    run("gfortran", root / "examples/beam.f90", *flags)
    assert run("./a.out").stdout == lightest_beam()

    caller = """
        void mc11fd_(double *, int *, int *), disopt_(void);
        void (*volatile linked)(void) = disopt_;
        int main(void) { double a = 4; int one = 1; mc11fd_(&a, &one, &one); return a != 0.25; }
    """
    run("cc", write("caller.c", caller), *flags)
    run("./a.out")

    # Writable static data would be shared between threads. Type tables are never written.
    symbols = run("nm", "prefix/lib/libdisopt.a").stdout
    writable = re.findall(r"(?m) [bBC] (\S+)$", symbols)
    assert [name for name in writable if not re.search("__def_init|__vtab", name)] == []
