"""Runs the files of corpus/ through a plain gfortran build and through ours, and compares.

Each runs in a copy of corpus/data, with data/cards as its input. A callback is called at (1, 1),
(1, 2) and (1, 3), and its caller prints between the calls. One that says "N runs" in its first line
is started anew for each first coordinate up to N. In fixed form its arguments are REAL, and in free
form DOUBLE PRECISION.
"""

import math
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

CORPUS = Path(__file__).resolve().with_name("corpus")
CASES = {f"{path.parent.name}/{path.name}": path for path in sorted(CORPUS.glob("*/*.f*"))}
CASES = {name: path for name, path in CASES.items() if not name.startswith("data/")}
# A plain REAL has about seven digits.
RELATIVE_TOLERANCE = 1e-5

FORTRAN_CALLER = """\
{real} :: x(2), f, g(2)
character(9) :: run
character(99) :: line
call get_command_argument(1, run)
read (run, *) x(1)
do k = 1, 3
   x(2) = k
   g = 0
   call funct(2, x, f, g)
   write (line, '(3es16.7e3)') f, g
   call system("echo caller:"//line)
end do
end
"""
PYTHON_CALLER = """\
import sys
from disopt_legacy import FortranError, fletcher, load_fortran
funct = load_fortran(sys.argv[1]).funct
for run in range(1, int(sys.argv[2]) + 1):
    try:
        for k in 1, 2, 3:
            result = fletcher(funct, [run, k], maxfn=1)
            print("caller:", result.f, *result.g)
    except FortranError as error:
        print("ended")
        print(error, file=sys.stderr)
"""


class Outcome(NamedTuple):
    printed: str
    errors: str
    status: int
    files: dict[str, str]


def _run_all(commands, folder, mark_failures=False):
    """Standard output is a file, where it is buffered most."""
    work = shutil.copytree(CORPUS / "data", folder / "work")
    errors = ""
    with (folder / "printed").open("ab", buffering=0) as out, (work / "cards").open() as cards:
        for command in commands:
            done = subprocess.run(
                command, cwd=work, stdin=cards, stdout=out, stderr=subprocess.PIPE, timeout=300
            )
            errors += done.stderr.decode("latin-1")
            if mark_failures and done.returncode:
                out.write(b"ended\n")
    contents = {path.name: path.read_bytes() for path in work.iterdir() if path.is_file()}
    files = {
        n: "binary" if b"\0" in data else data.decode("latin-1") for n, data in contents.items()
    }
    status = 0 if mark_failures else done.returncode
    return Outcome((folder / "printed").read_text("latin-1"), errors, status, files)


def _is_callback(path):
    return path.parent.name == "callbacks"


def _runs(path):
    found = re.search(r"(\d+) runs", path.read_text("latin-1").partition("\n")[0])
    return int(found[1]) if found else 1


def run_plain(path):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        sources = [path]
        if _is_callback(path):
            real = "real" if path.suffix == ".f" else "double precision"
            (folder / "caller.f90").write_text(FORTRAN_CALLER.format(real=real))
            sources.append("caller.f90")
        flags = ["-std=legacy", "-w", "-fno-backtrace"]
        subprocess.run(["gfortran", *flags, *sources, "-o", "plain"], cwd=folder, check=True)
        commands = [[folder / "plain", str(run + 1)] for run in range(_runs(path))]
        return _run_all(commands, folder, mark_failures=_is_callback(path))


def run_ours(path):
    command = [sys.executable, "-m", "disopt_legacy", "run", path]
    if _is_callback(path):
        command = [sys.executable, "-c", PYTHON_CALLER, path, str(_runs(path))]
    with tempfile.TemporaryDirectory() as name:
        return _run_all([command], Path(name))


def _same_word(one, other):
    try:
        return one == other or math.isclose(float(one), float(other), rel_tol=RELATIVE_TOLERANCE)
    except ValueError:
        return False


def _first_difference(plain, ours):
    for line, our_line in zip(
        f"{plain}\n(end)".split("\n"), f"{ours}\n(end)".split("\n"), strict=False
    ):
        words, our_words = (re.findall(r"[^\s,=]+", text) for text in (line, our_line))
        if len(words) != len(our_words) or not all(map(_same_word, words, our_words)):
            return f"{our_line.strip()!r} for {line.strip()!r}"
    return ""


def disagreement(plain, ours):
    """The first way in which our outcome is not the plain build's, or an empty string."""
    if ours.status != plain.status:
        return f"status {ours.status} for {plain.status}: {ours.errors.strip()[-300:]}"
    if difference := _first_difference(plain.printed, ours.printed):
        return f"printed {difference} {ours.errors.strip()[-300:]}"
    if set(ours.files) != set(plain.files):
        return f"only one left {sorted(set(ours.files) ^ set(plain.files))}"
    for name, text in plain.files.items():
        if difference := _first_difference(text, ours.files[name]):
            return f"{name} holds {difference}"
    # The place is put differently, and so are the faults that we find before the library does.
    for line in plain.errors.splitlines():
        reason = line.removeprefix("Fortran runtime error: ").strip()
        if (
            not re.search("^At line|MATMUL|PUT|COMMAND_LINE|^[( ^]", reason)
            and reason not in ours.errors
        ):
            return f"standard error lacks {reason!r}"
    return ""
