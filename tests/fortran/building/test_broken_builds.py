"""A compiler that dies or cannot be understood, a build that is ended, and the limits."""

import gzip
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from decks import BOWL, cards, lowest

from disopt_legacy import FortranError, load_fortran

pytestmark = pytest.mark.usefixtures("deck")

# Unless it is checked, this prints 0 0 0.
OVERLAY = "COMMON /B/ I,J,K\nCALL S\nPRINT *,I,J,K|X\nEND\n"
OVERLAY += "SUBROUTINE S\nCOMMON /B/ A,B,K\nA=0.\nB=0.\nK=7\nEND"


@pytest.fixture
def compiler(write, monkeypatch):
    """Sets FC to a script that ends by running gfortran."""

    def use(script):
        path = write("fc", f'#!/bin/sh\n{script}\nexec gfortran "$@"\n')
        path.chmod(0o755)
        monkeypatch.setenv("FC", str(path))

    return use


@pytest.mark.parametrize(
    "death",
    [
        "kill -9 $$",
        "echo 'gfortran: fatal error: Killed signal terminated program f951' >&2; exit 1",
        "echo 'd.f:1:1: Error: x' >&2; echo 'f951: internal compiler error: y' >&2; exit 1",
        "exit 1",
    ],
)
def test_a_compiler_that_dies_in_any_check(deck, compiler, tmp_path, death):
    log = tmp_path / "checks"

    def die_in_check(number):
        dies = f"[ $(wc -l <{log}) = {number} ] && {{ {death}; }}"
        compiler(f'case "$*" in *-fsyntax-only*) echo >>{log}; {dies};; esac')

    die_in_check(0)
    assert deck(OVERLAY)[:2] == (0, ["0", "0", "7"])
    checks = len(log.read_text())
    assert checks >= 3
    for k in range(checks):
        log.unlink()
        die_in_check(k + 1)
        status, printed, told = deck(OVERLAY)
        assert (status, printed) == (2, [])
        assert "d.f could not be checked" in told


@pytest.mark.parametrize(
    "spoiled",
    [
        ">/dev/null",
        "| head -n 30",
        "| sed s/symtree/entry/",
        "| sed s/common:/block:/",
        "| sed s/arglist/list/",
        "-w",
    ],
)
def test_an_answer_that_cannot_be_read(deck, write, compiler, spoiled):
    compiler(f'case "$*" in *-fdump*) gfortran "$@" {spoiled}; exit;; esac')
    status, printed, told = deck(OVERLAY)
    assert (status, printed, "could not be read" in told) == (2, [], True)
    with pytest.raises(FortranError, match="could not be read"):
        load_fortran(write("m.f", cards(BOWL.format("AIM=1"))), promote=False)


@pytest.mark.parametrize("flag", ["-w", "-fdiagnostics-color=always", "-fmax-errors=1"])
def test_the_users_flags_do_not_blind_the_checks(deck, flag):
    text = "X=1.\nCALL S(2.5)\nEND\nSUBROUTINE S(B)\nREAL*4 B\nEND"
    assert "d.f:2: a REAL*8 would be passed to B" in deck(text, flag)[2]


def test_a_module_file_that_this_compiler_cannot_read(deck, write):
    write("disopt_legacy.mod", gzip.compress(b"GFORTRAN module version '99' created from x\n"))
    status, _, told = deck("USE DISOPT_LEGACY\nEND")
    assert status == 2
    assert "was built by gfortran 1" in told
    assert "Set FC" in told


def test_a_model_that_needs_a_newer_run_time(write, run):
    write("versions", "GFORTRAN_99 { newer_; };")
    library = ("-shared", "-fPIC", "-Wl,-soname,libgfortran.so.5", "-Wl,--version-script=versions")
    run("gfortran", *library, write("newer.c", "void newer_(void) {}"), "-o", "newer.so")
    path = write("m.f", cards(BOWL.format("CALL NEWER")))
    with pytest.raises(FortranError, match=r"GFORTRAN_99.*LD_PRELOAD=/\S*libgfortran"):
        load_fortran([path, "newer.so"])


def test_a_compiler_with_no_nm_on_the_path(write, run, monkeypatch, tmp_path):
    real = Path(run("sh", "-c", "command -v gfortran").stdout.strip())
    (tmp_path / "own").mkdir()
    for tool in ("as", "ld", "nm"):
        named = run(real, f"-print-prog-name={tool}").stdout.strip()
        (tmp_path / "own" / tool).symlink_to(run("sh", "-c", f"command -v {named}").stdout.strip())
    monkeypatch.setenv("FC", f"{real} -Bown/")
    monkeypatch.setenv("PATH", "")
    text = f"MODULE M\nCONTAINS\n{BOWL.format('AIM=3')}\nEND"
    assert lowest(load_fortran(write("m.f", cards(text))).funct) == 3


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().split()[2] != "Z"
    except OSError:
        return False


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP])
@pytest.mark.parametrize("stage", ["checks", "compiles", "runs"])
def test_a_signal_ends_all_and_leaves_nothing(write, compiler, tmp_path, number, stage):
    os.mkfifo("pid")
    if stage != "runs":
        flag = "-fsyntax-only" if stage == "checks" else "-c"
        waits = f"touch $TMPDIR/cc.s; sleep 300 & echo $! >{tmp_path}/pid; wait"
        compiler(f'case "$* " in *" {flag} "*) {waits};; esac')
    write("d.f", cards("OPEN(1,FILE='pid')\nWRITE(1,*) GETPID()\nCLOSE(1)\nCALL SLEEP(300)\nEND"))
    if stage == "runs":
        Path("pid").unlink()
    (tmp_path / "temporary").mkdir()
    env = os.environ | {"TMPDIR": str(tmp_path / "temporary")}
    with subprocess.Popen(
        [sys.executable, "-m", "disopt_legacy", "run", "d.f"],
        env=env,
        preexec_fn=lambda: signal.signal(number, signal.SIG_DFL),  # nohup would have it ignored
    ) as process:
        while not (Path("pid").exists() and (pid := Path("pid").read_text().strip())):
            assert process.poll() is None
            time.sleep(0.02)
        process.send_signal(number)
        assert process.wait(60) == 128 + number
    for _ in range(500):
        time.sleep(0.01 * is_running(pid))
    assert not is_running(pid)
    assert list((tmp_path / "temporary").iterdir()) == []


@pytest.mark.parametrize(
    ("files", "copies", "last", "told"),
    [
        (200, 1, "K=7", ""),
        (201, 1, "K=7", "f199.inc:1: INCLUDE files nest more than 200 deep"),
        (3, 1, "INCLUDE 'f1.inc'", "f2.inc:1: f1.inc includes itself"),
        (40, 2, "K=7", "over 2,000,000 lines"),
    ],
)
def test_chains_of_included_files(deck, write, files, copies, last, told):
    for k in range(files):
        write(f"f{k}.inc", cards(f"INCLUDE 'f{k + 1}.inc'" if k < files - 1 else last) * copies)
    status, printed, message = deck("INCLUDE 'f0.inc'\nPRINT *,K\nEND")
    assert (status, printed) == ((2, []) if told else (0, ["7"]))
    assert told in message
