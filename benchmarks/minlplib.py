"""Instances of MINLPLib, beside Bonmin and SCIP. No solver is charged for building its model.

FOLDER holds MINLPLib's own .nl files and its instancedata.csv.
"""

import argparse
import math
import multiprocessing
import os
import statistics
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from multiprocessing.connection import Connection
from pathlib import Path
from typing import NamedTuple

import casadi
import numpy as np
import pyscipopt
from nl_problems import Instance, Model, read_instances

from disopt_legacy import minimize

CLOSE = 1e-4
FEASIBLE = 1e-6


class Answer(NamedTuple):
    x: np.ndarray | None
    seconds: float
    says_infeasible: bool
    remark: str = ""


class Run(NamedTuple):
    solved: bool = False
    f: float = math.nan
    seconds: float = math.nan
    says_infeasible: bool = False
    remark: str = "crashed or hung"


def ours(instance: Instance, model: Model, seconds: float, cache: Path) -> Answer:
    arguments = model.arguments(cache / f"{instance.path.stem}.so")
    start = time.perf_counter()
    result = minimize(**arguments, time_limit=seconds)
    remark = f"status {result.status}, {result.nodes} nodes, {result.nit} iterations"
    return Answer(result.x, time.perf_counter() - start, result.status in (4, 5), remark)


def bonmin(instance: Instance, model: Model, seconds: float, cache: Path) -> Answer:
    settings = {"print_level": 0, "sb": "yes", "bb_log_level": 0, "nlp_log_level": 0}
    # By default it relaxes every bound, which would count against it.
    settings |= {"time_limit": seconds, "bound_relax_factor": 0}
    options = {"discrete": model.integers.tolist(), "print_time": False, "bonmin": settings}
    solver = casadi.nlpsol("bonmin", "bonmin", {"x": model.x, "f": model.f, "g": model.g}, options)
    limits = {"lbx": model.lower, "ubx": model.upper, "lbg": model.low, "ubg": model.high}
    start = time.perf_counter()
    x = solver(x0=model.start, **limits)["x"].full().ravel()
    return Answer(x, time.perf_counter() - start, solver.stats()["return_status"] == "INFEASIBLE")


def scip(instance: Instance, model: Model, seconds: float, cache: Path) -> Answer:
    solver = pyscipopt.Model()
    solver.hideOutput()
    solver.readProblem(str(instance.path))
    solver.setParam("limits/time", seconds)
    start = time.perf_counter()
    solver.optimize()
    elapsed, x = time.perf_counter() - start, None
    if solver.getNSols():
        # It numbers the variables in the file's order, and adds its own after them.
        variables = sorted(solver.getVars(), key=lambda variable: variable.getIndex())
        x = np.array([solver.getVal(variable) for variable in variables[: len(model.start)]])
    return Answer(x, elapsed, solver.getStatus() == "infeasible")


SOLVERS: dict[str, Callable[..., Answer]] = {"ours": ours, "SCIP": scip, "Bonmin": bonmin}


def judge(solver: str, instance: Instance, seconds: float, cache: Path, pipe: Connection) -> None:
    """Runs in a process of its own, since a peer may print, crash or overrun."""
    if solver != "ours":
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
        os.dup2(1, 2)
    model = Model(instance.path)
    answer = SOLVERS[solver](instance, model, seconds, cache)
    f, violation = (math.nan, math.nan) if answer.x is None else model.check(answer.x)
    solved = violation <= FEASIBLE and f - instance.best <= CLOSE * max(1, abs(instance.best))
    pipe.send(Run(solved, f if violation <= FEASIBLE else math.nan, *answer[1:]))


def run(solver: str, instance: Instance, seconds: float, cache: Path) -> Run:
    context = multiprocessing.get_context("forkserver")
    reader, writer = context.Pipe(duplex=False)
    process = context.Process(target=judge, args=(solver, instance, seconds, cache, writer))
    process.start()
    writer.close()
    try:
        return reader.recv() if reader.poll(2 * seconds + 30) else Run()
    except EOFError:
        return Run()
    finally:
        process.kill()
        process.join()


def report(runs: dict[Instance, dict[str, Run]], solvers: list[str]) -> None:
    for convex, kind in ((True, "convex"), (False, "others")):
        rows = {instance: row for instance, row in runs.items() if instance.convex == convex}
        print(f"{kind}, of {len(rows)}:")
        for solver in solvers:
            line = f"  {solver:7}{sum(row[solver].solved for row in rows.values()):3} solved, "
            line += (
                f"{sum(row[solver].says_infeasible for row in rows.values())} false 'infeasible'"
            )
            both = [row for row in rows.values() if row[solver].solved and row["ours"].solved]
            if solver != "ours" and both:
                ratios = (row[solver].seconds / row["ours"].seconds for row in both)
                line += (
                    f"; we are {statistics.geometric_mean(ratios):.1f} times as fast on {len(both)}"
                )
            print(line)
        print("  we miss:", *(i.path.stem for i, row in rows.items() if not row["ours"].solved))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--alone", action="store_true", help="without the peers")
    parser.add_argument("--jobs", type=int, default=1, help="instances at once")
    parser.add_argument("--cache", type=Path, help="a folder that keeps the compiled callbacks")
    options = parser.parse_args()
    solvers = ["ours"] if options.alone else list(SOLVERS)
    instances = read_instances(options.folder)
    instances = [i for i in instances if i.path.stem in options.names or not options.names]
    multiprocessing.set_forkserver_preload(["nl_problems", "pyscipopt"])

    def run_all(instance: Instance) -> dict[str, Run]:
        row = {name: run(name, instance, options.seconds, cache.resolve()) for name in solvers}
        cells = (f"{r.f:12.6g}{'* '[r.solved]}{r.seconds:8.4f} s" for r in row.values())
        print(
            f"{instance.path.stem[:20]:20}{instance.best:12.6g}",
            *cells,
            row["ours"].remark,
            flush=True,
        )
        return row

    print(f"{'':20}{'best known':>12}", *(f"{name:>12}{'':11}" for name in solvers))
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(options.jobs) as pool:
        cache = options.cache or Path(scratch)
        cache.mkdir(exist_ok=True)
        report(dict(zip(instances, pool.map(run_all, instances), strict=True)), solvers)


if __name__ == "__main__":
    main()
