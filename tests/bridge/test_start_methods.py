"""`workers` in processes that are not forked, as is the default from Python 3.14."""

import pickle
import threading

import pytest

from disopt_legacy import Part, analyze_design, minimize, worst_case_design

PARTS = {"a": Part(1, [1], tolerance=5)}
SCRIPT = """\
import multiprocessing, os, sys, warnings
from concurrent.futures import ProcessPoolExecutor
from disopt_legacy import Part, minimax, minimize, worst_case_design

def note(name):
    if multiprocessing.parent_process():
        open(name + ".sent", "w").close()

def cost(x):
    note("cost")
    return (x[0] - 1) ** 2 + (x[1] - 2) ** 2

def floor(x):
    note("floor")
    return x[0] + 5

def ceiling(x):
    return HIGHEST - x[1]

def response(v):
    note("response")
    return v[0] + v[1]

def design(function, workers):
    part = Part(1, [1], tolerance={1: 3, 5: 2, 20: 1})
    return worst_case_design(function, {"a": part, "b": part}, 1.8, 2.2, workers=workers).cost

if __name__ == "__main__":
    multiprocessing.set_start_method(sys.argv[1])
    warnings.simplefilter("error")
    HIGHEST = 9
    def limit(x): return 1 - x[0] - x[1]
    def hidden(x): return cost(x)
    def total(v): return response(v)
    def errors(x): return [x[0] - 1, -x[0]]
    constraints = [{"type": "ineq", "fun": f} for f in (limit, floor, ceiling)]
    alone = minimize(cost, [0, 0], constraints=constraints)
    assert alone.success and abs(alone.fun - 2) < 1e-6

    with ProcessPoolExecutor(1) as executor, multiprocessing.Pool(1) as pool:
        for workers in 2, executor.map, pool.map:
            shared = minimize(cost, [0, 0], constraints=constraints, workers=workers)
            assert (shared.x.tolist(), shared.nfev) == (alone.x.tolist(), alone.nfev)
            assert design(response, workers) == 4
            for name in "cost", "floor", "response":
                os.remove(name + ".sent")
        assert abs(minimax(errors, [3], workers=pool.map).fun + 0.5) < 1e-6
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            assert minimize(hidden, [0, 0], workers=executor.map).success
            assert design(total, pool.map) == 4
        print(*(warning.message for warning in caught), sep="\\n")
"""


@pytest.mark.parametrize("method", ["spawn", "forkserver"])
def test_what_the_workers_cannot_find_is_evaluated_at_home(write, run, python, method):
    warnings = run(python, write("script.py", SCRIPT), method).stdout.splitlines()
    for name, warning in zip(["hidden", "total"], warnings, strict=True):
        assert f"'{name}'" in warning
        assert "top level" in warning


def test_a_script_with_no_main_guard_is_told_so(write, run, python):
    script = "import multiprocessing, numpy, disopt_legacy\n"
    script += "multiprocessing.set_start_method('spawn', force=True)\n"
    script += "disopt_legacy.minimize(numpy.cosh, [1], workers=2)"
    done = run(python, write("script.py", script), check=False)
    # Python's resource tracker outlives the script, and may report on a worker that was killed.
    own = [line for line in done.stderr.splitlines() if "resource_tracker" not in line]
    assert "put that under `if __name__ == '__main__':`" in own[-1]


def first_value(x, *args):
    return x[0]


@pytest.mark.parametrize(
    "solve",
    [
        lambda f, **more: minimize(f, [1, 1], bounds=[(0, 2)] * 2, **more),
        lambda f, **more: worst_case_design(f, PARTS, 0, 2, **more),
        lambda f, **more: analyze_design(f, PARTS, lower=0, upper=2, **more),
    ],
    ids=["minimize", "worst_case_design", "analyze_design"],
)
def test_what_cannot_be_sent_is_named_with_the_cure(solve):
    with pytest.raises(pickle.PicklingError, match=r"workers cannot send .*<lambda>.* top level"):
        solve(lambda x: x[0], workers=2)
    with pytest.raises(pickle.PicklingError, match=r"workers cannot send .*lock"):
        solve(first_value, args=(threading.Lock(),), workers=2)
