"""What algorithm 6's own search does beyond Dakin's."""

import itertools

import numpy as np
import pytest
import scipy.optimize

from disopt_legacy import LinearConstraint, minimize, plot_tree


def ge(fun):
    return {"type": "ineq", "fun": fun}


def eq(fun):
    return {"type": "eq", "fun": fun}


def test_ties_are_not_all_visited():
    limit = ge(lambda x: 5 - x.sum())
    r = minimize(
        lambda x: -x.sum(), np.zeros(16), bounds=[(0, 1)], constraints=limit, integrality=1
    )
    assert (r.success, r.fun) == (True, -5)
    assert r.nodes < 200


def test_ties_are_all_found_on_request():
    limit = LinearConstraint(np.ones(6), ub=2)
    problem = {"bounds": [(0, 1)], "constraints": limit, "integrality": True}
    r = minimize(lambda x: (-x.sum(), -np.ones(6)), np.zeros(6), jac=True, all_optima=1, **problem)
    assert len({tuple(x) for x in r.solutions}) == 15


def test_the_first_feasible_point_ends_a_feasibility_problem():
    coins = np.array([7, 11, 13, 17, 19, 23, 29, 31, 37, 41])
    problem = {"bounds": [(0, 9)], "constraints": eq(lambda x: x @ coins - 200), "integrality": 1}
    r = minimize(lambda x: 0, np.zeros(10), max_nodes=5000, **problem)
    assert r.success
    assert r.x @ coins == 200


def test_degenerate_nodes():
    limits = [ge(lambda z: z[:5]), ge(lambda z: z[:5].sum() - 4), eq(lambda z: z[5:] - z[:5] ** 2)]
    r = minimize(lambda z: z[5:].sum(), np.zeros(10), constraints=limits, integrality=True)
    assert (r.success, r.fun) == (True, 4)


def test_linear_rows_settle_a_node_with_no_evaluation():
    rows = LinearConstraint([[2, 2, 2]], 3, 3)
    r = minimize(lambda x: x @ x, [0, 0, 0], bounds=[(0, 1)], constraints=rows, integrality=True)
    assert r.status == 5
    assert r.nodes <= 3


def mixed_linear_problem(seed):
    random = np.random.default_rng(seed)
    n, m = random.integers(6, 25), random.integers(3, 14)
    rows = random.integers(-6, 10, (m, n)) * (random.random((m, n)) < 0.4)
    integers = random.random(n) < 0.7
    levels = rows @ random.integers(0, 4, n)
    is_equality = random.random(m) < 0.15
    limits = scipy.optimize.LinearConstraint(
        rows,
        np.where(is_equality, levels, -np.inf),
        levels + ~is_equality * random.uniform(0, 4, m),
    )
    costs = random.integers(-9, 6, n) * (0.25 if seed % 2 else random.uniform(0.9, 1.1, n))
    return costs, {"bounds": scipy.optimize.Bounds(0, 4), "constraints": limits}, integers


@pytest.mark.parametrize("seed", range(60))
def test_linear_problems_agree_with_highs(seed):
    costs, problem, integers = mixed_linear_problem(seed)
    peer = scipy.optimize.milp(costs, integrality=integers, options={"mip_rel_gap": 0}, **problem)
    r = minimize(lambda x: (costs @ x, costs), 0 * costs, jac=True, integrality=integers, **problem)
    assert (r.success, r.nonconvex, r.starts) == (True, False, 1)
    assert r.fun == pytest.approx(peer.fun, abs=2e-5)


@pytest.mark.parametrize("seed", range(40))
def test_a_planted_optimum_near_a_vertex(seed):
    """Such problems go to the tableau. Some rows repeat, and some have no multiplier."""
    random = np.random.default_rng(seed)
    n = int(random.integers(10, 45))
    best = random.uniform(0, 2, n) * (random.random(n) < 0.5)
    rows = random.normal(size=(n // 2, n)) * (random.random((n // 2, n)) < 0.3)
    rows = np.vstack([rows, rows[:2]])
    slack = random.random(len(rows)) * (random.random(len(rows)) < 0.3)
    weights = random.random(len(rows)) * (slack == 0) * (random.random(len(rows)) < 0.8)
    slopes = rows.T @ weights + random.random(n) * (best == 0)
    stiffness = random.uniform(0.1, 10, n)

    def fun(x):
        return slopes @ x + stiffness @ (x - best) ** 2, slopes + 2 * stiffness * (x - best)

    limits = LinearConstraint(rows, rows @ best - slack)
    r = minimize(fun, np.zeros(n), jac=True, bounds=[(0, None)], constraints=limits, tol=1e-8)
    assert r.success
    assert r.x == pytest.approx(best, abs=1e-6)


def nearest_lattice_point(seed, **options):
    random = np.random.default_rng(seed)
    basis, centre = random.normal(size=(9, 9)), random.uniform(0, 2, 9)

    def fun(x):
        residual = basis @ (x - centre)
        return 5 + residual @ residual, 2 * residual @ basis

    points = np.array(list(itertools.product(range(3), repeat=9)))
    least = 5 + (((points - centre) @ basis.T) ** 2).sum(axis=1).min()
    return least, minimize(fun, centre, jac=True, bounds=[(0, 2)], integrality=True, **options)


@pytest.mark.parametrize("gap", [{"relative_gap": 0.2}, {"absolute_gap": 1.5}])
def test_a_gap_saves_nodes_and_the_bound_still_holds(gap):
    saved = 0
    for seed in range(8):
        least, r = nearest_lattice_point(seed, **gap)
        allowed = gap.get("absolute_gap", 0.2 * r.fun)
        assert r.success
        assert r.fun - allowed - 1e-9 <= r.bound <= least + 1e-9
        assert least - 1e-9 <= r.fun
        saved += nearest_lattice_point(seed)[1].nodes - r.nodes
    assert saved > 0


def test_a_convex_problem_pays_nothing_for_further_starts():
    for seed in range(8):
        least, r = nearest_lattice_point(seed)
        assert r.fun == pytest.approx(least)
        assert (r.nonconvex, r.starts) == (False, 1)
        assert r.nfev == nearest_lattice_point(seed, starts=1)[1].nfev


def test_a_search_with_several_starts_is_drawn_without_overlap():
    r = nearest_lattice_point(0, starts=3, node_log=True)[1]
    assert sum(node.parent == 0 for node in r.node_log) == r.starts == 3
    dots = [
        tuple(dot) for c in plot_tree(r.node_log).axes[0].collections for dot in c.get_offsets()
    ]
    assert len(set(dots)) == r.nodes


@pytest.mark.parametrize("option", [{"starts": 0}, {"relative_gap": -1}, {"absolute_gap": np.nan}])
def test_bad_options_are_named(option):
    with pytest.raises(ValueError, match=next(iter(option))):
        minimize(lambda x: x @ x, [1], **option)
