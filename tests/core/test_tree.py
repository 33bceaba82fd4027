"""The discrete search, for all algorithms."""

import functools
import itertools

import numpy as np
import pytest
from problems.convex import ConvexProblem

from disopt_legacy import disopt, minimize
from disopt_legacy.examples import BANANA, INTEGER_BEALE

BOTH = pytest.mark.parametrize("algorithm", [3, 6])


@functools.cache
def with_optimum(seed, continuous):
    problem = ConvexProblem(seed, continuous)
    return problem, problem.optimum()


def distance_to(centre):
    return lambda x: ((x - centre) @ (x - centre), 2 * (x - centre))


def check_against_enumeration(seed, continuous, algorithm, accuracy):
    problem, optimum = with_optimum(seed, continuous)
    # The seed's five low bits set the five tree options.
    iopt = {1: algorithm} | {6 + bit: seed >> bit & 1 for bit in range(5)}
    sizes = (problem.n, problem.m, problem.nd)
    result = disopt(problem.funct, problem.const, *sizes, problem.x0, iopt=iopt, sets=problem.sets)
    if optimum == np.inf:
        assert result.iexit in (4, 5), seed
        assert result.info[2] == 0
    else:
        assert result.iexit == 1, seed
        assert result.f == pytest.approx(optimum, rel=accuracy, abs=accuracy), seed
        assert all(x in values for x, values in zip(result.x, problem.sets, strict=False))
        assert result.f == problem.funct(result.x)[0]
        assert result.c.tolist() == problem.const(result.x)[0].tolist()


@pytest.mark.parametrize("algorithm", range(1, 7))
def test_discrete_problems_agree_with_enumeration(algorithm):
    for seed in range(32 if algorithm == 5 else 64):
        check_against_enumeration(seed, 0, algorithm, 1e-12)
    assert 5 < sum(with_optimum(seed, 0)[1] == np.inf for seed in range(32)) < 27


@pytest.mark.parametrize(("algorithm", "accuracy"), [(3, 1e-4), (6, 1e-6)])
def test_mixed_problems_agree_with_enumeration(algorithm, accuracy):
    for seed in range(32):
        check_against_enumeration(seed, 2, algorithm, accuracy)


@BOTH
def test_steps_sets_and_continuous_variables_mix(algorithm):
    funct = distance_to(np.array([-1.13, 0.27, 9.0, -9.0, 0.123]))
    sets = [None, [0.7, 0.3, 0.1], [1, 2], [5]]
    result = disopt(funct, None, 5, 0, 4, np.zeros(5), iopt=[algorithm], step=0.25, sets=sets)
    assert result.iexit == 1
    assert result.x[:4].tolist() == [-1.25, 0.3, 2, 5]
    assert result.x[4] == pytest.approx(0.123, abs=1e-5)


@BOTH
def test_a_linear_objective_is_bounded_by_its_sets(algorithm):
    slopes = np.array([1.0, -2.0])
    result = disopt(
        lambda x: (slopes @ x, slopes), None, 2, 0, 2, [0, 0], iopt=[algorithm], sets=[[1, 4]] * 2
    )
    assert (result.iexit, result.x.tolist()) == (1, [1, 4])


@BOTH
@pytest.mark.parametrize(("bound", "iexit"), [(0.5, 5), (1.0, 1), (3.0, 1)])
def test_the_callers_upper_bound(algorithm, bound, iexit):
    assert INTEGER_BEALE.solve(iopt={1: algorithm, 11: 1}, par={7: bound}).iexit == iexit


@BOTH
def test_maxsol_limits_what_is_kept_but_not_the_count(algorithm):
    result = INTEGER_BEALE.solve(iopt={1: algorithm, 9: 1}, maxsol=2)
    assert (len(result.xsol), result.info[2]) == (2, 3)


def test_algorithm_6_finds_every_optimum_of_a_flat_objective():
    row = {"type": "ineq", "fun": lambda x: x.sum() - 2}
    result = minimize(
        np.sum, [0, 0, 0], bounds=[(0, 2)], constraints=row, integrality=True, all_optima=True
    )
    expected = [list(x) for x in itertools.product(range(3), repeat=3) if sum(x) == 2]
    assert sorted(result.solutions.tolist()) == expected


def test_the_vertex_check_has_a_bounded_cost():
    result = disopt(distance_to(np.full(40, 0.4)), None, 40, 0, 40, np.ones(40), iopt={7: 1, 12: 1})
    assert (result.iexit, result.x.tolist()) == (6, [0] * 40)
    assert result.info[3] < 4200


@BOTH
def test_a_node_limit_returns_the_best_point_and_a_bound(algorithm):
    result = BANANA.solve(iopt={1: algorithm, 12: 5}, node_log=True)
    assert (result.iexit, result.info[1], result.info[2]) == (6, 5, 1)
    assert result.f == min(node.best for node in result.node_log)
    assert result.bound <= 0.72 <= result.f + 1e-12


@BOTH
def test_a_search_that_drops_a_node_is_not_solved(algorithm):
    result = BANANA.solve(iopt={1: algorithm, 4: 4})
    assert (result.iexit, result.info[5]) == (3, 1)


@BOTH
def test_wrong_gradients_do_not_give_a_wrong_success(algorithm):
    def funct(x):
        return (x - 3.3) @ (x - 3.3), -2 * (x - 3.3)

    assert disopt(funct, None, 2, 0, 1, [0.4, 0.4], iopt=[algorithm]).iexit == 2


@BOTH
def test_no_grid_point_between_the_constraints(algorithm):
    def const(x):
        return [x[0] - 0.2, 0.8 - x[0]], [[1], [-1]]

    assert disopt(distance_to(0.5), const, 1, 2, 1, [0], iopt=[algorithm]).iexit == 5


@pytest.mark.parametrize("algorithm", [3, 6])
@pytest.mark.parametrize("big", [1e4, 1e7, 1e9])
@pytest.mark.parametrize(("charge", "expected"), [(1, [3, 1]), (20, [0, 0])])
def test_a_big_m_constraint_is_branched_on(algorithm, big, charge, expected):
    result = minimize(
        lambda x: ((x[0] - 3) ** 2 + charge * x[1], [2 * (x[0] - 3), charge]),
        [0, 0],
        jac=True,
        bounds=[(0, 10), (0, 1)],
        constraints={
            "type": "ineq",
            "fun": lambda x: big * x[1] - x[0],
            "jac": lambda x: [-1, big],
        },
        integrality=[False, True],
        algorithm=algorithm,
    )
    assert result.success
    assert result.x == pytest.approx(expected, abs=1e-4)
    assert result.nodes > 1


def test_a_bound_that_is_a_multiple_but_for_rounding_is_allowed():
    result = minimize(lambda x: -x[0], [0], bounds=[(0, 0.3)], discrete={0: 0.1})
    assert (result.status, result.x[0]) == (1, 0.3)


def test_bounds_that_exclude_every_value():
    result = minimize(lambda x: x[0], [0], bounds=[(0.2, 0.8)], integrality=True)
    assert (result.status, result.gap) == (5, np.inf)
    assert "exclude" in result.message


def test_the_node_log_describes_the_tree():
    log = INTEGER_BEALE.solve(iopt={9: 1, 10: 1}, node_log=True).node_log
    assert [node.parent for node in log] == [0, 1, 2, 2, 4, 4, 1]
    assert (log[1].variable, log[1].side, log[1].limit) == (2, "<=", 0)
    assert (log[-1].outcome, log[-1].best, log[-1].bound) == ("no better", 1, 1)
