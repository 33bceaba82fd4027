"""Every form of argument that SciPy's SLSQP takes, and `workers`."""

import collections
import itertools
import multiprocessing
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.optimize
from scipy.optimize import rosen

import disopt_legacy
from disopt_legacy import minimize


def bowl(x, a=1.0):
    return (x[0] - a) ** 2 + (x[1] - 2) ** 2


def below(x, a=1, b=1):
    return 2 - a * x[0] - b * x[1]


def broken(x):
    if x[0] != 0:
        raise ArithmeticError("in a worker")
    return 1.0


@pytest.mark.filterwarnings("ignore:Unknown solver options")
@pytest.mark.parametrize(
    "script",
    [
        {"options": {"maxiter": 1e9}},
        {"options": {"maxiter": 50.5, "workers": None, "finite_diff_rel_step": None}},
        {"options": {"workers": map}},
        {"bounds": [(np.zeros(1), np.array([0.5])), (np.array([[0]]), None)]},
        {"bounds": [(np.nan, 0.5), (0, np.nan)]},
        {"constraints": {"type": "ineq", "fun": below, "args": range(1, 3)}},
        {"constraints": {"type": "ineq", "fun": below, "args": collections.deque([2, 1])}},
        {"fun": lambda x: (bowl(x), 2 * (x - [1, 2]), "log"), "jac": True},
        {"jac": 0},
    ],
)
def test_forms_that_scipy_takes(script):
    script = {"fun": bowl, "x0": [0, 0], "method": "SLSQP", "tol": 1e-10} | script
    result = minimize(**script)
    assert result.success
    # SciPy clips its start to a NaN bound, and so loses it.
    if np.isnan(np.array(script.get("bounds", [])[:1], float)).any():
        script["bounds"] = [(None, 0.5), (0, None)]
    assert result.x == pytest.approx(scipy.optimize.minimize(**script).x, abs=1e-4)


def test_no_limit_and_no_bounds():
    assert minimize(bowl, [0, 0], bounds=[], maxiter=1e12).x == pytest.approx([1, 2])


def test_every_argument_by_position():
    limit = {"type": "ineq", "fun": below}
    script = (bowl, [0, 0], (3,), "SLSQP", None, None, None, [(0, 9)] * 2, limit, 1e-9, None, {})
    assert minimize(*script).x == pytest.approx([1.5, 0.5], abs=1e-6)


def test_scipys_keywords_on_our_classes():
    unused = {"hess": None, "finite_diff_rel_step": None, "finite_diff_jac_sparsity": None}
    constraints = [
        disopt_legacy.NonlinearConstraint(below, 0, np.inf, keep_feasible=False, **unused),
        disopt_legacy.LinearConstraint([[1, 0]], ub=0.25, keep_feasible=False),
    ]
    assert minimize(bowl, [0, 0], constraints=constraints).x == pytest.approx([0.25, 1.75])


@pytest.mark.parametrize(
    ("script", "words"),
    [
        ({"options": {"gtol": 1e-6}}, "'gtol' belongs to another"),
        ({"options": {"maxfun": 10}}, "'maxfun' belongs to another"),
        ({"options": {"zzz": 1}}, "'zzz' is ignored"),
        ({"constraints": {"type": "ineq", "fun": rosen, "label": "sign"}}, "label"),
    ],
)
def test_what_is_not_ours_gives_a_warning_at_the_callers_line(script, words):
    with pytest.warns(scipy.optimize.OptimizeWarning, match=words) as caught:
        assert minimize(bowl, [0, 0], **script).success
    assert caught[0].filename == __file__


@pytest.mark.parametrize("name", ["constraint", "bound", "time_limt", "Workers", "max_iter"])
def test_a_likely_misspelling_is_an_error(name):
    with pytest.raises(ValueError, match="Did you mean"):
        minimize(bowl, [0, 0], **{name: 1})


@pytest.mark.parametrize(
    "values", [range(0, 10**12, 5), range(10**30), np.broadcast_to(1.0, 10**9)]
)
def test_a_set_too_large_to_hold_is_refused(values):
    with pytest.raises(ValueError, match=r"discrete\[0\] has more than .* step"):
        minimize(bowl, [0, 0], discrete={0: values})


def trace(workers, limit=below):
    constraints = {"type": "ineq", "fun": limit}
    result = minimize(rosen, [-1, 1, 0.5], constraints=constraints, workers=workers)
    assert result.success
    return result.x.tolist(), result.nfev


def test_workers_get_whole_gradients_and_change_nothing():
    batches, calls = [], itertools.count()

    def mapper(task, points):
        batches.append(len(points))
        return map(task, points)

    def counted(x):
        next(calls)
        return rosen(x)

    assert trace(mapper) == trace(None)
    assert set(batches) == {3, 6}
    assert minimize(counted, [-1, 1], workers=mapper).nfev == next(calls)


@pytest.mark.parametrize("limit", [below, lambda x: below(x)], ids=["pickles", "does not"])
def test_workers_in_processes_and_threads(limit):
    with (
        multiprocessing.get_context("forkserver").Pool(2) as pool,
        ThreadPoolExecutor(2) as threads,
    ):
        assert trace(pool.map, limit) == trace(threads.map, limit) == trace(None)


def test_a_number_of_workers(run, write, python):
    script = "import numpy as np, disopt_legacy as d\nif __name__ == '__main__':\n"
    script += "    print(d.minimize(np.cosh, [1], workers=2).fun.__round__(6))"
    assert run(python, write("script.py", script)).stdout == "1.0\n"


@pytest.mark.filterwarnings("ignore")
def test_workers_in_dask():
    from distributed import Client

    with Client(n_workers=1, processes=False, dashboard_address=None) as client:
        expected = minimize(lambda x: bowl(x), [0, 0]).x.tolist()
        for workers in (client.map, client.get_executor().map):
            assert minimize(lambda x: bowl(x), [0, 0], workers=workers).x.tolist() == expected


def test_faults_of_workers():
    with pytest.raises(ArithmeticError, match="in a worker"):
        minimize(broken, [0], workers=map)
    with pytest.raises(ValueError, match="0 results for 4 points"):
        minimize(bowl, [0, 0], workers=lambda task, points: [])
    with pytest.raises(TypeError, match="workers must be"):
        minimize(bowl, [0, 0], workers="many")
    with pytest.raises(ValueError, match="workers must be"):
        minimize(bowl, [0, 0], workers=0)


def test_a_limit_and_a_signal_are_seen_inside_a_subproblem(run, python):
    """The first subproblem takes minutes, so either test would otherwise run out of time."""
    program = """
import os, signal, threading, numpy as np
from disopt_legacy import LinearConstraint, minimize
signal.signal(signal.SIGALRM, signal.default_int_handler)
n = 3000
rows = LinearConstraint(np.random.default_rng(0).normal(size=(n // 2, n)), ub=0)
fun = lambda x: ((x - 1.3) @ (x - 1.3), 2 * (x - 1.3))
problem = dict(fun=fun, x0=np.full(n, 0.5), jac=True, bounds=[(0, 1)], constraints=rows)
result = minimize(**problem, time_limit=0.5)
print(result.status, result.nit)
try:
    signal.alarm(1)
    minimize(**problem, callback=lambda x: print("too late"))
except KeyboardInterrupt:
    print("stopped")
"""
    assert run(python, "-c", program).stdout == "6 0\nstopped\n"
