"""`minimize` as a stand-in for SciPy's."""

import itertools
import pickle
import sys

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, rosen, rosen_der

from disopt_legacy import minimize

ROWS = np.array([[1.0, -2], [-1, -2], [-1, 2]])
OFFSETS = np.array([2.0, 6, 2])


def bowl(x, a=1.0, b=2.5):
    return (x[0] - a) ** 2 + (x[1] - b) ** 2


def bowl_slope(x, a=1.0, b=2.5):
    return [2 * (x[0] - a), 2 * (x[1] - b)]


def row(x, i):
    return ROWS[i] @ x + OFFSETS[i]


CONSTRAINTS = [
    [{"type": "ineq", "fun": row, "args": (i,)} for i in range(3)],
    ({"type": "INEQ", "fun": lambda x: ROWS @ x + OFFSETS, "jac": lambda x: ROWS},),
    LinearConstraint(ROWS, -OFFSETS),
    LinearConstraint(scipy.sparse.csr_array(-ROWS), ub=OFFSETS),
    NonlinearConstraint(lambda x: x @ x, 1, 4),
    NonlinearConstraint(lambda x: [x @ x, x[0]], [2, 0.8], [2, 5], jac="3-point"),
    [{"type": "ineq", "fun": row, "args": [0]}, {"type": "eq", "fun": lambda x: x.sum() - 2}],
    [LinearConstraint([1, 1], 2, 2), NonlinearConstraint(lambda x: x[1], -np.inf, 1)],
]


@pytest.mark.filterwarnings("ignore::scipy.optimize.OptimizeWarning")
@pytest.mark.parametrize("constraints", CONSTRAINTS)
@pytest.mark.parametrize(
    "objective",
    [
        {"fun": bowl},
        {"fun": bowl, "jac": bowl_slope, "args": (1.5, 3)},
        {"fun": lambda x: (bowl(x), bowl_slope(x)), "jac": True},
        {"fun": lambda x, a: np.array([bowl(x, a)]), "args": 2.0, "jac": "2-point"},
    ],
)
def test_a_scipy_script_gives_scipys_answer(objective, constraints):
    script = {
        "x0": (2, 0),
        "bounds": ((0, None), (None, 9)),
        "constraints": constraints,
        **objective,
    }
    expected = scipy.optimize.minimize(**script, method="SLSQP", tol=1e-12)
    for result in (
        minimize(**script, method="SLSQP", options={"maxiter": 100, "ftol": 1e-9, "disp": False}),
        scipy.optimize.minimize(**script, method=minimize, tol=1e-8, options={"maxiter": 100}),
    ):
        assert result.success
        assert result.x == pytest.approx(expected.x, abs=1e-5)
        if "multipliers" in expected:  # from SciPy 1.16, which needs Python 3.11
            assert result.multipliers == pytest.approx(expected.multipliers, abs=1e-3)


@pytest.mark.parametrize("algorithm", range(1, 7))
def test_every_algorithm_takes_bounds_equalities_and_grids(algorithm):
    result = minimize(
        lambda x: bowl(x) + (x[2] - 1) ** 2,
        [0, 0, 0],
        bounds=Bounds(0, [5, 2, 5]),
        constraints={"type": "eq", "fun": lambda x: x[0] + x[2] - 1},
        discrete={-1: [0.1, 0.4, 2]},
        algorithm=algorithm,
    )
    assert result.success
    assert result.x == pytest.approx([0.6, 2, 0.4], abs=1e-3)


def test_scipy_passes_on_the_discrete_options():
    options = {"discrete": {1: range(0, 9, 2)}, "integrality": [True, False]}
    assert scipy.optimize.minimize(bowl, [5, 5], method=minimize, options=options).x.tolist() == [
        1,
        2,
    ]


def test_the_result():
    calls = []
    result = minimize(lambda x: calls.append(x) or bowl(x), [0, 0])
    assert (result["nfev"], result.nodes, result.success) == (len(calls), 0, True)
    assert "local" in result.message
    assert "success: True" in repr(result)
    assert pickle.loads(pickle.dumps(result)).x.tolist() == result.x.tolist()
    assert not hasattr(result, "missing")


@pytest.mark.parametrize("style", ["true", "raise", "result"])
def test_a_callback_stops_the_run(style):
    seen = []

    def by_value(xk):
        seen.append(xk)
        if len(seen) == 3 and style != "true":
            raise StopIteration
        return len(seen) == 3

    def by_result(intermediate_result):
        assert intermediate_result.fun == rosen(intermediate_result.x)
        by_value(intermediate_result.x)

    result = minimize(rosen, [-1.2, 1], callback=by_result if style == "result" else by_value)
    assert (result.status, result.success, result.nit, len(seen)) == (9, False, 3, 3)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"options": {"maxitre": 5}}, "Unknown option 'maxitre'. Did you mean 'maxiter'"),
        ({"descrete": {0: 1}}, "Did you mean 'discrete'"),
        ({"options": {"max_nodes": 0}}, "max_nodes must be from 1"),
        ({"options": {"time_limit": -1}}, "time_limit must be positive"),
        ({"method": "BFGS"}, "method must be"),
        ({"algorithm": 7}, "algorithm must be from 1 to 6"),
        ({"x0": [np.inf, 0]}, "x0 must be finite"),
        ({"x0": [[0, 0]]}, "x0 must be one-dimensional"),
        ({"jac": "exact"}, "jac of fun"),
        ({"bounds": [(0, 1)] * 3}, "a pair for each of 2"),
        ({"bounds": [(0, 1), (2, 1)]}, "bounds: no finite value .* index 1"),
        ({"bounds": [0, 1]}, "bounds must be"),
        ({"constraints": {"type": "less", "fun": sum}}, "'eq' or 'ineq'"),
        ({"constraints": {"type": "eq"}}, r"constraints\[0\]\['fun'\] must be a function"),
        ({"constraints": {"type": "eq", "fun": sum, "jacobian": sum}}, "unknown keys"),
        ({"constraints": [sum]}, "must be a dict"),
        ({"constraints": LinearConstraint([[1, 2, 3]], 0)}, "2 columns"),
        ({"constraints": NonlinearConstraint(sum, [0, 0], 1)}, "1 values, but 2 limits"),
        ({"discrete": {2: 1}}, "only 2 variables"),
        ({"discrete": {0: 0}}, "step must be positive"),
        ({"discrete": {0: []}}, "not empty"),
        ({"discrete": {0: 1}, "integrality": True}, "twice"),
        ({"integrality": [1, 2]}, "True or False"),
    ],
)
def test_bad_arguments_are_named(arguments, words):
    with pytest.raises((ValueError, TypeError), match=words):
        minimize(**{"fun": lambda x: 1 / 0, "x0": [0, 0]} | arguments)


def test_an_unused_hessian_is_reported():
    with pytest.warns(RuntimeWarning, match="hess"):
        minimize(rosen, [0, 0], jac=rosen_der, hess=scipy.optimize.rosen_hess)


def long_search(**options):
    """Every corner of the cube is almost as good as any other, so nothing can be pruned."""
    centre = 0.5 + 1e-4 * np.arange(1, 41)
    return minimize(
        lambda x: ((x - centre) @ (x - centre), 2 * (x - centre)),
        np.zeros(40),
        jac=True,
        integrality=True,
        **options,
    )


@pytest.mark.parametrize("limit", [{"max_nodes": 300}, {"time_limit": 0.3, "max_nodes": 10**9}])
def test_a_long_search_stops_with_its_gap(limit):
    result = long_search(**limit)
    assert (result.status, result.x.tolist()) == (6, [1] * 40)
    assert 0 < result.gap == result.fun - result.bound


def test_progress_shows_nodes_best_and_bound(capsys):
    long_search(max_nodes=2000, disp=True)
    lines = capsys.readouterr().out.splitlines()
    assert lines[0].split()[-2:] == ["best", "bound"]
    nodes = itertools.takewhile(lambda line: "DISOPT" not in line, lines[1:])
    assert [int(line.split()[0]) for line in nodes] == [1, 41, 1000, 2000]


def test_scipy_is_not_imported(run):
    program = "import sys, disopt_legacy as d; d.minimize(sum, [1], bounds=d.Bounds(0)); "
    assert run(sys.executable, "-c", program + "print('scipy' in sys.modules)").stdout == "False\n"
