"""The paper's results, typed here apart from the ledger's data file."""

import pytest

from disopt_legacy import disopt, examples, minimize
from disopt_legacy.examples import (
    BANANA,
    BEALE,
    DISCRETE_FILTER,
    DIVIDER,
    FILTER,
    INTEGER_BEALE,
    ROSEN_SUZUKI,
)

SETTINGS = {
    "BEALE": ({1: 1}, 1.5e-7),
    "ROSEN_SUZUKI": ({1: 10, 2: -100, 6: -50}, 1.5e-7),
    "FILTER": ({1: 100, 2: 0.1}, 1.5e-5),
}
THREE_P = (10, 1e3, 1e5)
LARGE_P_OPTIMUM = [-0.0000021, 0.9999976, 1.9999908, -0.9999883, -43.9998041]
NOMINAL = [0.90564, 1.99923, 1.99923, 0.33354]


@pytest.mark.parametrize(
    ("name", "iopt", "p", "printed", "count"),
    [
        ("BEALE", [2], (10, 1e5), [1.3333338, 0.7777772, 0.4444438, 0.1111114], 57),
        ("BEALE", [3, 4], 4, [1.3333333, 0.7777778, 0.4444444, 0.1111111], 45),
        ("BEALE", [4], 100, [1.3333353, 0.7777776, 0.4444436, 0.1111111], 57),
        ("BEALE", [5], 1.5, [1.3333333, 0.7777778, 0.4444444, 0.1111111], 63),
        ("ROSEN_SUZUKI", [1], 1e5, LARGE_P_OPTIMUM, 110),
        ("ROSEN_SUZUKI", [2], THREE_P, LARGE_P_OPTIMUM, 90),
        ("ROSEN_SUZUKI", [3, 5], 4, [-11e-7, 1.0000035, 1.9999989, -1.0000025, -44.0000025], 67),
        ("ROSEN_SUZUKI", [4], 100, [80e-7, 0.9999996, 2.0000043, -0.9999653, -43.9999210], 90),
        ("FILTER", [2], THREE_P, [7.60603, 9.89770, 9.89771, *NOMINAL], None),
        ("FILTER", [3, 4], 4, [7.60599, 9.89772, 9.89772, *NOMINAL], None),
        ("FILTER", [4], 4, [7.60604, 9.89771, 9.89771, *NOMINAL], None),
        ("FILTER", [5], 1.5, [7.60600, 9.89778, 9.89778, 0.90563, *NOMINAL[1:]], None),
    ],
)
def test_tables_1_to_3(name, iopt, p, printed, count):
    par, one_unit = SETTINGS[name]
    result = getattr(examples, name).solve(iopt=iopt, par=par, p=p)
    assert result.iexit == 1
    assert [*result.x, result.f] == pytest.approx(printed, abs=one_unit, rel=0)
    if count:
        assert result.info[0] == count


def test_algorithm_1_reaches_table_1_with_a_smaller_eps():
    result = BEALE.solve(eps=1e-7, iopt=[1], par=[1], p=1e5)
    assert result.x == pytest.approx([1.3333338, 0.7777775, 0.4444437], abs=1.5e-7, rel=0)


@pytest.mark.parametrize("estimate", [0, -100, 7])
def test_algorithm_4_first_expects_a_decrease_of_1(estimate):
    """With the identity for the Hessian, a step that is to gain 1 is 2g/(g.g) long."""
    seen = []

    def funct(x):
        seen.append(x[0])
        return 50 + 5 * x[0] ** 2, 10 * x

    disopt(funct, None, 1, 0, 0, [2], iopt=[4], par={2: estimate})
    assert seen[1] == pytest.approx(2 - 2 / 20)


def test_keep_last_gives_the_point_at_the_limit_as_in_table_2():
    last = ROSEN_SUZUKI.solve(iopt={1: 5, 4: 300, 17: 1}, par={2: -100, 6: -50})
    assert (last.iexit, last.info[0]) == (3, 300)
    printed = [0.0000071, 1.0000033, 2.0000079, -0.9999848, -44.0000720]
    assert [*last.x, last.f] == pytest.approx(printed, abs=5e-8, rel=0)

    limits = {"type": "ineq", "fun": ROSEN_SUZUKI.const, "jac": True}
    options = {"algorithm": 5, "maxfev": 300, "estimate": -100, "first_t": -50}
    kept, best = (
        minimize(ROSEN_SUZUKI.funct, [0] * 4, jac=True, constraints=limits, **options, keep_last=k)
        for k in (True, None)
    )
    assert kept.x.tolist() == last.x.tolist()
    assert best.maxcv <= 1e-6 < kept.maxcv


def test_a_stall_is_not_called_a_success():
    result = FILTER.solve(iopt=[1], par={1: 100, 2: 0.1}, p=1e5)
    assert result.f == pytest.approx(0.633, abs=1e-3)
    assert result.iexit == 2
    assert "try another" in result.message


def test_table_4():
    result = BANANA.solve(iopt=[3], p=4)
    assert (result.iexit, result.x.tolist(), result.info[1]) == (1, [1, 2], 9)
    assert result.f == pytest.approx(0.72)
    vertex = BANANA.solve(iopt={7: 1, 12: 1})
    assert (vertex.iexit, vertex.x.tolist()) == (6, [0, 0])
    assert vertex.f == pytest.approx(2.12)


def test_table_5():
    every, one = (INTEGER_BEALE.solve(iopt={1: 1, 9: k, 10: 1}, p=1e3) for k in (1, 0))
    assert every.xsol.tolist() == [[2, 0, 0], [1, 1, 0], [2, 1, 0]]
    assert (every.info[1], one.info[1], one.info[2], one.f) == (7, 7, 1, 1)
    assert one.info[0] < every.info[0]


def test_table_6():
    held, free = (DIVIDER.solve(iopt={1: 4, 8: k}, par=[100], p=6) for k in (1, 0))
    for result in (held, free):
        assert (result.iexit, result.x[:2].tolist(), result.info[1]) == (1, [5, 5], 9)
    assert held.info[0] < free.info[0]


@pytest.mark.parametrize(("last_first", "nodes"), [(0, 27), (1, 23)])
def test_table_7(last_first, nodes):
    result = DISCRETE_FILTER.solve(iopt={1: 5, 6: 1, 8: 1, 9: 1, 10: last_first}, par={2: 0.1})
    assert (result.iexit, result.info[1]) == (1, nodes)
    assert sorted(result.xsol[:, :3].tolist()) == [[5, 10, 10], [10, 5, 10], [10, 10, 5]]


@pytest.mark.parametrize("iopt", [None, [6]])
@pytest.mark.parametrize(
    ("name", "optimum"),
    [
        ("BEALE", 1 / 9),
        ("ROSEN_SUZUKI", -44),
        ("FILTER", 0.33354),
        ("BANANA", 0.72),
        ("INTEGER_BEALE", 1),
        ("DIVIDER", 0.4),
        ("DISCRETE_FILTER", 0.4),
    ],
)
def test_defaults_reach_the_optimum(name, optimum, iopt):
    result = getattr(examples, name).solve(iopt=iopt)
    assert result.iexit == 1
    assert result.f == pytest.approx(optimum, abs=1e-5)


def test_a_node_that_stops_short_of_its_integer_point_is_not_split():
    p = BANANA
    result = disopt(p.funct, p.const, 2, p.m, p.nd, p.x, iopt=[1], node_log=True)
    last = [node for node in result.node_log if node.outcome == "discrete"][-1]
    assert last.f > 1.001 * 0.72
    assert last.x == pytest.approx([1, 2], abs=1e-3)


@pytest.mark.parametrize("name", ["BEALE", "ROSEN_SUZUKI", "FILTER", "BANANA", "DIVIDER"])
def test_the_examples_pass_the_gradient_check(name):
    assert getattr(examples, name).solve(iopt={5: 1}).iexit == 1
