"""The families of problems that compare.py runs through two versions.

A family yields a name and a function for each case. It is given the release's source folder.
It imports what it needs itself, since an old release may lack that.
"""

import itertools
import json
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

# No feasible point, and no feasible discrete point.
INFEASIBLE = (4, 5)
# One evaluation of these takes ten to a hundred times the usual, and differences need thousands.
SLOW_PROBLEMS = ("HS67", "HS85", "HS88", "HS89", "HS90", "HS91", "HS92", "HS105", "HS119")


class Verdict(NamedTuple):
    right: bool
    evaluations: int = 0
    detail: str = ""  # what to show if it is not right
    false: bool = False  # it made a claim that is not true
    value: float = 0  # where the optimum is not known, this must not rise,
    output: str = ""  # and this must not change


Case = Callable[[], Verdict]
Cases = Iterator[tuple[str, Case]]
Family = Callable[[Path], Cases]

FAMILIES: dict[str, Family] = {}


def family(function: Family) -> Family:
    FAMILIES[function.__name__.replace("_", "-")] = function
    return function


def verdict_on(result: Any, right: bool, false: bool = False, value: float = 0) -> Verdict:
    """For a result of `minimize`."""
    detail = f"status {result.status}, f = {result.fun:.9g}. {result.message}"
    return Verdict(bool(right), int(result.nfev), detail, bool(false), float(value))


@family
def corpus(_: Path) -> Cases:
    from problems.corpus_runs import CASES, disagreement, run_ours, run_plain

    def case(path: Path) -> Verdict:
        difference = disagreement(run_plain(path), run_ours(path))
        return Verdict(not difference, detail=difference)

    return ((name, partial(case, path)) for name, path in CASES.items())


@family
def examples(source: Path) -> Cases:
    """The release's own programs, and the code in its docs, must print what they printed."""

    def case(arguments: list[str], name: str = "unused", text: str = "") -> Verdict:
        with tempfile.TemporaryDirectory() as folder:
            shutil.copytree(source / "examples", Path(folder, "examples"))
            Path(folder, name).write_text(text, "utf-8")
            done = subprocess.run(
                [sys.executable, *arguments],
                cwd=folder,
                capture_output=True,
                text=True,
                check=False,
            )
        return Verdict(done.returncode == 0, detail=done.stderr[-200:], output=done.stdout)

    run = ["-m", "disopt_legacy", "run"]
    for path in sorted(source.glob("examples/*.*")):
        name = f"examples/{path.name}"
        if path.suffix == ".py":
            yield name, partial(case, [name])
        elif re.search(r"(?im)^ *program ", path.read_text()):
            yield name, partial(case, [*run, name])
    for page in [source / "README.md", *sorted(source.glob("docs/*.md"))]:
        text = page.read_text("utf-8")
        if blocks := re.findall(r"(?ms)^```python\n(.*?)^```", text):
            yield page.name, partial(case, ["page.py"], "page.py", "\n".join(blocks))
        if program := re.search(r"(?ms)^```fortran\n((?:(?!```).)*^end program.*?)^```", text):
            yield f"{page.name}, Fortran", partial(case, [*run, "page.f90"], "page.f90", program[1])


@family
def jobs(source: Path) -> Cases:
    def case(path: Path) -> Verdict:
        command = [sys.executable, "-m", "disopt_legacy", "analyze", str(path), "--json"]
        done = subprocess.run(command, capture_output=True, text=True, check=False, cwd=path.parent)
        if done.returncode > 1:
            return Verdict(False, detail=done.stderr[-200:])
        result = json.loads(done.stdout)
        extremes = [f"{x:.6g}" for end in ("lowest", "highest") for x in result[end].values()]
        return Verdict(True, result["simulations"], output=" ".join(extremes))

    for path in sorted(source.glob("examples/*.toml")):
        yield path.name, partial(case, path)


@family
def paper(_: Path) -> Cases:
    """The paper's problems. Algorithms 1 to 5 must give the same numbers to the last digit."""
    from disopt_legacy import disopt, examples

    def case(p: Any, algorithm: int) -> Verdict:
        r = disopt(p.funct, p.const, len(p.x), p.m, p.nd, p.x, iopt=[algorithm], sets=p.sets)
        if algorithm == 6:
            return Verdict(r.iexit == 1, int(r.info[3]), r.message, value=r.f)
        output = f"exit code {r.iexit}\n{r.x.tolist()}\n{r.info[0]} evaluations"
        return Verdict(True, int(r.info[3]), output=output)

    names = "BANANA BEALE DISCRETE_FILTER DIVIDER FILTER INTEGER_BEALE ROSEN_SUZUKI"
    for name, algorithm in itertools.product(names.split(), range(1, 7)):
        yield f"{name}/{algorithm}", partial(case, getattr(examples, name), algorithm)


@family
def convex(_: Path) -> Cases:
    """Discrete and mixed problems, with gradients and without, against enumeration."""
    from problems.convex import ConvexProblem

    from disopt_legacy import minimize

    def case(seed: int, continuous: int, jac: bool) -> Verdict:
        p = ConvexProblem(seed, continuous)
        fun, const = (f if jac else lambda x, f=f: f(x)[0] for f in (p.funct, p.const))
        limits = {"type": "ineq", "fun": const, "jac": jac or None}
        r = minimize(fun, p.x0, jac=jac, constraints=limits, discrete=dict(enumerate(p.sets)))
        best = p.optimum()
        right = r.success and abs(r.fun - best) <= 1e-5 * max(1, abs(r.fun))
        right |= best == np.inf and r.status in INFEASIBLE
        return verdict_on(r, right, false=not right and (r.success or r.status in INFEASIBLE))

    for seed, continuous, jac in itertools.product(range(50), (0, 2), (True, False)):
        name = f"{seed}{'/mixed' * bool(continuous)}{'/gradients' * jac}"
        yield name, partial(case, seed, continuous, jac)


@family
def disguises(_: Path) -> Cases:
    from problems.disguised import DISGUISES, FAMILIES, solve

    def case(*which: Any) -> Verdict:
        outcome, r = solve(*which)
        return Verdict(outcome == "solved", r.nfev, f"status {r.status}", outcome == "false")

    for kind, chain, seed, gradients in itertools.product(FAMILIES, DISGUISES, range(3), (0, 1)):
        name = "+".join(step.__name__ for step in (kind, *chain))
        yield f"{name}/{seed}{'/jac' * gradients}", partial(case, kind, chain, seed, gradients)


@family
def catalogue(_: Path) -> Cases:
    from problems.catalogue import KINDS

    from disopt_legacy import minimize

    def case(kind: Any, seed: int) -> Verdict:
        problem = kind(seed)
        r = minimize(**problem.arguments())
        return verdict_on(r, problem.is_solved_by(r))

    for kind, seed in itertools.product(KINDS, range(100)):
        yield f"{kind.__name__}/{seed}", partial(case, kind, seed)


@family
def designs(_: Path) -> Cases:
    from problems.small_designs import SmallDesign

    from disopt_legacy import worst_case_design

    def case(seed: int) -> Verdict:
        p = SmallDesign(seed)
        r = worst_case_design(p.response, p.parts, p.lower, p.upper)
        values, tolerances = (np.array(list(d.values())) for d in (r.values, r.tolerances))
        false = r.meets_limits and not p.margin(*p.extremes(values, tolerances)) >= -1e-8
        least = p.best()[0]
        right = r.success and abs(r.cost - least) <= 1e-9 if least < np.inf else not r.success
        detail = f"cost {r.cost:.6g} for {least:.6g}. {r.message}"
        return Verdict(bool(right and not false), int(r.nfev), detail, bool(false))

    return ((str(seed), partial(case, seed)) for seed in range(60))


@family
def few_digits(_: Path) -> Cases:
    """Rounded and noisy functions. Right is within ten of their last digit."""
    from problems.few_digits import bowl, jittery, printed
    from scipy.optimize import rosen

    from disopt_legacy import minimize
    from disopt_legacy.examples import ROSEN_SUZUKI

    def case(cut: Any, digit: float, fun: Any, n: int, const: Any, seed: int) -> Verdict:
        unit = (1, 1e-9, 1e5)[seed % 3]
        start = np.random.default_rng(seed).uniform(-2, 2, n) * unit
        limits = const and {"type": "ineq", "fun": lambda x: cut(20 + const(x / unit)) - 20}
        r = minimize(lambda x: cut(100 + fun(x / unit)), start, constraints=limits or ())
        excess = abs(fun(r.x / unit)) / (100 * digit)
        return verdict_on(r, r.success and excess < 10, false=r.success and not excess < 1000)

    cuts = {
        "float32": (np.float32, 1.2e-7),
        "seven": (printed(7), 1e-6),
        "five": (printed(5), 1e-4),
        "jitter": (jittery, 2e-7),
    }
    example = ROSEN_SUZUKI
    problems = {
        "bowl": (bowl, 2, None),
        "valley": (rosen, 2, None),
        "Rosen-Suzuki": (lambda x: example.funct(x)[0] + 44, 4, lambda x: example.const(x)[0]),
    }
    for cut, name, seed in itertools.product(cuts, problems, range(15)):
        yield f"{name}/{cut}/{seed}", partial(case, *cuts[cut], *problems[name], seed)


@family
def hock_schittkowski(_: Path) -> Cases:
    """With exact gradients."""
    from hock_schittkowski import problem_names
    from random_units import is_false
    from s2mpj_problems import Problem

    from disopt_legacy import minimize

    def case(name: str) -> Verdict:
        problem = Problem(name)
        r = minimize(**problem.scipy_arguments())
        false = r.success and is_false(problem, r.x)
        return verdict_on(r, r.success and not false, false, r.fun)

    return ((name, partial(case, name)) for name in problem_names(others=False))


@family
def random_units(_: Path) -> Cases:
    """The same with differences, in their own units and in two sets of random ones."""
    from hock_schittkowski import problem_names
    from random_units import is_false, restated
    from s2mpj_problems import Problem

    from disopt_legacy import minimize

    def case(name: str, seed: int | None) -> Verdict:
        problem = Problem(name)
        arguments, units = restated(problem, seed)
        r = minimize(**arguments)
        x = np.clip(r.x / units, problem.lower, problem.upper)
        false = r.success and is_false(problem, x)
        return verdict_on(r, r.success and not false, false, problem.f(x))

    names = [name for name in problem_names(others=False) if name not in SLOW_PROBLEMS]
    for name, seed in itertools.product(names, (None, 0, 1)):
        yield f"{name}/{'own' if seed is None else seed}", partial(case, name, seed)


def ordinary(group: str) -> Cases:
    """With gradients and without. A success at a wrong value is false, and so is a denial."""
    from problems.ordinary import KINDS, draw

    def case(kind: Any, seed: int, gradients: bool) -> Verdict:
        problem = draw(kind, seed)
        r = problem.solve(gradients)
        judgement = problem.judge(r.x, r.status)
        return verdict_on(r, judgement == "solved", judgement == "false")

    for kind, seed, gradients in itertools.product(KINDS[group], range(60), (False, True)):
        yield f"{kind.__name__}/{seed}{'/jac' * gradients}", partial(case, kind, seed, gradients)


@family
def programs(_: Path) -> Cases:
    return ordinary("programs")


@family
def geometric(_: Path) -> Cases:
    return ordinary("geometric")


@family
def raw_fits(_: Path) -> Cases:
    return ordinary("raw-fits")


@family
def far_and_open(_: Path) -> Cases:
    return ordinary("far-and-open")


@family
def shifted(_: Path) -> Cases:
    """Small programs whose variables lie far from zero, under all six algorithms. The 1974
    ones may end unverified."""
    from problems.ordinary import shifted_program, solve_by_code

    def case(seed: int, origin: float, integers: bool, algorithm: int) -> Verdict:
        judgement, r = solve_by_code(shifted_program(seed, origin, integers), algorithm)
        detail = f"exit code {r.iexit}, f = {r.f:.9g}"
        right = judgement == "solved" or (judgement == "unsolved" and algorithm < 6)
        return Verdict(right, int(r.info[3]), detail, judgement == "false")

    for which in itertools.product(range(40), (0, 1e4, -1e6), (False, True), range(1, 7)):
        yield "{}/{:g}/integers={}/{}".format(*which), partial(case, *which)
