"""Lists all that a release got right and the installed package does not.

Usage: python benchmarks/compare.py [--release COMMIT] [--verbose] [FAMILY...]

The release is built from git once, in build/releases/. Its verdicts are kept there too, until the
problems change. The exit status is 1 if anything was lost.
"""

import argparse
import hashlib
import inspect
import json
import multiprocessing
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import warnings
from concurrent.futures import ThreadPoolExecutor
from multiprocessing.connection import Connection
from pathlib import Path

from compare_families import FAMILIES, Case, Verdict, verdict_on

LAST_RELEASE = "4090d4c"
HERE = Path(__file__).resolve().parent
CHECKOUT = HERE.parent
PROBLEMS = CHECKOUT / "tests/problems"
# Processor time, so that a busy machine changes no verdict.
SECONDS_FOR_A_CASE = 120
# Two objectives that agree this well are one optimum.
CLOSE = 1e-5
MOST_NAMED = 3

Verdicts = dict[str, Verdict]


def build_release(name: str) -> Path:
    """A folder with its files in source/, and the package in site/."""
    git = ["git", "-C", str(CHECKOUT)]
    found = subprocess.run(
        [*git, "rev-parse", "--verify", "--quiet", "--end-of-options", f"{name}^{{commit}}"],
        capture_output=True,
        text=True,
        check=False,
    )
    if found.returncode:
        sys.exit(f"There is no commit {name}. A shallow clone needs `git fetch --unshallow`.")
    commit = found.stdout.strip()
    folder = CHECKOUT / "build/releases" / commit[:12]
    if not (folder / "built").exists():
        print(f"Building {name}.", flush=True)
        (folder / "source").mkdir(parents=True, exist_ok=True)
        archive = subprocess.check_output([*git, "archive", commit])
        subprocess.run(["tar", "-x", "-C", folder / "source"], input=archive, check=True)
        pip = [sys.executable, "-m", "pip", "--disable-pip-version-check", "--quiet", "install"]
        flags = ["--no-build-isolation", "--no-deps", "--upgrade", "--target", folder / "site"]
        # meson is installed beside this Python, whose environment need not be active.
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        subprocess.run(
            [*pip, *flags, folder / "source"], env=os.environ | {"PATH": path}, check=True
        )
        (folder / "built").touch()
    return folder


def _try(case: Case, answers: Connection) -> None:
    resource.setrlimit(resource.RLIMIT_CPU, (SECONDS_FOR_A_CASE, SECONDS_FOR_A_CASE))
    warnings.simplefilter("ignore")
    try:
        answers.send(case())
    except Exception as error:
        answers.send(Verdict(False, detail=f"{type(error).__name__}: {error}"))


def judge(case: Case) -> Verdict:
    """In a process of its own, so that a crash or an endless search costs only this case."""
    answers, sender = multiprocessing.Pipe(duplex=False)
    process = multiprocessing.get_context("fork").Process(target=_try, args=(case, sender))
    process.start()
    sender.close()
    try:
        verdict: Verdict = answers.recv()
    except EOFError:
        verdict = Verdict(False, detail=f"it crashed, or took over {SECONDS_FOR_A_CASE} seconds")
    process.join()
    return verdict


def _fingerprint(family: str) -> str:
    """Of all that defines a family: its code, the modules of ours that it imports, and its data."""
    modules = (Path(getattr(module, "__file__", None) or "/") for module in sys.modules.values())
    files = {path for path in modules if path.resolve().parent in (HERE, PROBLEMS)}
    files = {path for path in files if not path.name.startswith("compare")}
    files |= set(PROBLEMS.glob(f"{family}/*/*"))
    code = "".join(map(inspect.getsource, (FAMILIES[family], Verdict, verdict_on))).encode()
    return hashlib.sha256(code + b"".join(map(Path.read_bytes, sorted(files)))).hexdigest()[:16]


def run_family(family: str, release: Path, output: Path, keep: bool) -> None:
    """With whichever package this process imports."""
    try:
        cases = dict(FAMILIES[family](release / "source"))
    except ImportError as error:
        if not (keep and (error.name or "").startswith("disopt_legacy")):
            raise
        cases = {}  # the release lacks what the family needs
    kept = release / f"{family}-{_fingerprint(family)}.json"
    if keep and kept.exists():
        text = kept.read_text()
    else:
        text = json.dumps({name: judge(case) for name, case in cases.items()})
        if keep:
            kept.write_text(text)
    output.write_text(text)


def verdicts_of(family: str, release: Path, of_release: bool) -> Verdicts:
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1", "MPLBACKEND": "agg"}
    if of_release:
        environment["PYTHONPATH"] = str(release / "site")
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "verdicts.json")
        command = [sys.executable, Path(__file__).resolve(), family, "--run", release, output]
        subprocess.run(
            [*command, *["--keep"] * of_release], cwd=folder, env=environment, check=True
        )
        return {name: Verdict(*row) for name, row in json.loads(output.read_text()).items()}


def loss(old: Verdict, new: Verdict) -> str:
    """What `new` lacks that `old` had, or an empty string."""
    if new.false and not old.false:
        return f"a FALSE verdict: {new.detail}"
    if not old.right:
        return ""
    if not new.right:
        return new.detail or "not solved"
    if not new.value <= old.value + CLOSE * max(1, abs(old.value)):
        return f"{new.value:.7g} for {old.value:.7g}"
    lines = zip(
        f"{old.output}\n(end)".split("\n"), f"{new.output}\n(end)".split("\n"), strict=False
    )
    return next((f"{b.strip()!r} for {a.strip()!r}" for a, b in lines if a != b), "")


def report(family: str, old: Verdicts, new: Verdicts, verbose: bool) -> int:
    """Returns the number of losses."""
    if not old:
        print(
            f"\n{family}: the release lacks this. Now {sum(v.right for v in new.values())} right."
        )
        return 0
    right, false = (
        [sum(getattr(verdict, field) for verdict in side.values()) for side in (old, new)]
        for field in ("right", "false")
    )
    print(f"\n{family}: {len(old)} cases; right {right[0]} -> {right[1]}", end="; ")
    print(f"false {false[0]} -> {false[1]}")
    counts = {
        name: (old[name].evaluations, new[name].evaluations)
        for name in old
        if old[name].right and new[name].right and old[name].evaluations and new[name].evaluations
    }
    if counts:
        ratios = {name: after / before for name, (before, after) in counts.items()}
        totals = [sum(column) for column in zip(*counts.values(), strict=True)]
        print(
            f"  evaluations where both are right: {totals[0]:,} -> {totals[1]:,}; geometric mean "
            f"ratio {statistics.geometric_mean(ratios.values()):.3f}"
        )
        changed = sorted((name for name in ratios if ratios[name] != 1), key=lambda n: -ratios[n])
        for name in changed if verbose else [n for n in changed[:MOST_NAMED] if ratios[n] > 1]:
            print(f"    {name}: {counts[name][0]:,} -> {counts[name][1]:,}")
    gains = [name for name in old if new[name].right and not old[name].right]
    if gains:
        print("  gained:", ", ".join(gains))
    losses = {name: text for name in old if (text := loss(old[name], new[name]))}
    for name, text in losses.items():
        print(f"  LOST {name}: {' '.join(text.split())[:200]}")
    for name in new if verbose else ():
        if not (new[name].right or name in losses):
            print(f"  neither {name}: {' '.join(new[name].detail.split())[:200]}")
    return len(losses)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("families", nargs="*", metavar="FAMILY", help=", ".join(FAMILIES))
    parser.add_argument("--release", default=LAST_RELEASE, metavar="COMMIT")
    parser.add_argument("--verbose", action="store_true", help="every change, and every miss")
    parser.add_argument("--run", nargs=2, type=Path, help=argparse.SUPPRESS)
    parser.add_argument("--keep", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    for unknown in set(options.families) - set(FAMILIES):
        parser.error(f"there is no family {unknown}. Choose from: {', '.join(FAMILIES)}")
    if options.run:
        run_family(options.families[0], *options.run, options.keep)
        return 0

    release = build_release(options.release)
    print(f"From {options.release} to the installed package:")
    losses = 0
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        jobs = {
            family: [pool.submit(verdicts_of, family, release, side) for side in (True, False)]
            for family in options.families or FAMILIES
        }
        for family, (old, new) in jobs.items():
            losses += report(family, old.result(), new.result(), options.verbose)
            sys.stdout.flush()
    print(f"\nLost in all: {losses}")
    return 1 if losses else 0


if __name__ == "__main__":
    sys.exit(main())
