"""The search on a model of the response: its costs, its bounds, its thrift and its promises."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
import scipy.optimize
from problems import circuits, enumeration
from problems.design_runs import run

from disopt_legacy import Condition, Part, e_series, worst_case_design
from disopt_legacy._tolerance.design.least_cost import CostMinimization
from disopt_legacy._tolerance.problem.response import OutOfTimeError

RESISTORS = {"values": e_series(24, 100, 1e6), "tolerance": {0.1: 0.2, 1: 0.01, 5: 0.004}}
# These take seconds each to enumerate, and are left to the benchmark.
SLOW = (circuits.summing_amplifier, circuits.transistor_stage, circuits.feedback_low_pass)
QUICK = [circuit for circuit in circuits.CIRCUITS if circuit not in SLOW]
RESONANT = [circuits.tuned_circuit, circuits.trap, circuits.pi_network, circuits.bridged_t]


def ratio(v):
    return v[1] / v[0]


def amplifier(start=1e4, response=ratio, **options):
    parts = {"in": Part(start, **RESISTORS), "feedback": Part(7 * start, **RESISTORS)}
    return worst_case_design(response, parts, 7.3 * 0.976, 7.3 * 1.024, **options)


def agrees_with_enumeration(problem, digits=None):
    least, widest = enumeration.best(problem)
    one = run(problem, digits)
    r = one.result
    assert one.cost == pytest.approx(least)
    assert r.nfev < 10_000
    if least == math.inf:
        assert (r.status, r.bound_basis) == (4, "none")
        assert math.isnan(r.bound)
        return one, widest
    assert r.success
    assert r.bound <= least + 1e-12
    assert one.margin >= 0
    return one, widest


@pytest.mark.parametrize("circuit", QUICK)
def test_wide_stock_agrees_with_enumeration(circuit):
    one, widest = agrees_with_enumeration(circuits.draw(circuit, 1))
    if one.result.success and "centring is unfinished" not in one.result.message:
        assert one.margin >= 0.97 * min(widest, 1) - 2e-4


@pytest.mark.parametrize("circuit", [*RESONANT, circuits.regulator, circuits.compensator])
def test_six_digits_agree_with_enumeration(circuit):
    agrees_with_enumeration(circuits.draw(circuit, 0), digits=6)


def test_a_design_that_only_the_search_for_the_nearest_finds_is_then_made_cheapest(monkeypatch):
    def all_but_the_first(self, centre, safety_factor, budget):
        return safety_factor > 1 and search_all(self, centre, safety_factor, budget)

    search_all = CostMinimization.search_all
    monkeypatch.setattr(CostMinimization, "search_near", lambda *_: 1)
    monkeypatch.setattr(CostMinimization, "search_all", all_but_the_first)
    problem = circuits.draw(circuits.schmitt_trigger, 0)
    assert run(problem).cost == pytest.approx(enumeration.best(problem)[0])


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("circuit", [circuits.spring, circuits.thermistor_network])
def test_a_design_exactly_on_its_limits_is_not_cut_off(circuit, seed):
    response, parts, _ = circuit()
    random = np.random.default_rng(seed)
    for name, part in parts.items():
        offers = np.sort(random.uniform(0.02, 1, (2, 5)))
        offers = dict(zip(offers[0] * max(part.tolerance), offers[1, ::-1], strict=True))
        parts[name] = replace(part, values=[part.start], bounds=None, tolerance=offers)
    problem = enumeration.Problem(response, parts, None, None)
    chosen = [random.choice(list(part.tolerance)) for part in parts.values()]
    low, high = problem.box(np.array([[part.start for part in parts.values()]]), chosen)
    rows = problem.rows(np.array(list(itertools.product(*np.vstack([low, high]).T))))
    problem = problem._replace(lower=rows.min(axis=0), upper=rows.max(axis=0))
    assert run(problem).cost == pytest.approx(enumeration.best(problem)[0])


def test_free_tolerances_with_stock_values():
    """For a ratio within (low, high), each part may have t where (1 + t)/(1 - t) is the room."""
    stock = e_series(12, 1e3, 1e5)
    ratios = np.divide.outer(stock, stock)
    room = np.minimum(ratios / 6.5, 7.5 / ratios).max()
    r = worst_case_design(ratio, {k: Part(1e4, stock) for k in "ab"}, 6.5, 7.5)
    assert r.success
    least = 2 / (100 * (room - 1) / (room + 1))
    assert r.cost == pytest.approx(least, rel=1e-3)
    assert r.bound <= least


def test_a_hundred_tolerances_a_part_agree_with_an_integer_program():
    random, n = np.random.default_rng(0), 8
    widths = np.linspace(0.001, 0.02, 100)
    prices = random.uniform(2, 9, (n, 1)) * np.exp(-random.uniform(80, 400, (n, 1)) * widths) + 1
    chains = np.eye(n)[:-1] + np.eye(n)[1:]
    limits = random.uniform(0.008, 0.025, n - 1)
    parts = {
        k: Part(0, [0], tolerance=dict(zip(widths, row, strict=True)), absolute=True)
        for k, row in enumerate(prices)
    }
    r = worst_case_design(lambda v: chains @ v, parts, upper=limits)
    one_each = scipy.optimize.LinearConstraint(np.kron(np.eye(n), np.ones(100)), 1, 1)
    stacks = scipy.optimize.LinearConstraint(1e3 * np.kron(chains, widths), ub=1e3 * limits)
    exact = scipy.optimize.milp(
        prices.ravel(), integrality=1, constraints=[one_each, stacks], options={"mip_rel_gap": 0}
    )
    assert r.cost == pytest.approx(exact.fun, rel=1e-9)
    assert r.nfev < 2000


def test_a_filter_with_too_many_values_to_search_them_all():
    one = run(circuits.butterworth(4, 0.5), starts=3)
    assert one.result.success
    assert one.is_valid
    # Annealing over the sections reaches 0.65.
    assert one.result.bound < one.cost <= 1.1 * 0.65
    assert one.result.bound_basis == "local"
    assert "not proven least" in one.result.message


def test_only_the_lowest_prices_are_called_a_proof():
    r = amplifier()
    assert (r.cost, r.bound, r.bound_basis) == (0.02, 0.02, "model")
    assert "no proof" in r.message
    assert "known to be least" not in r.message
    assert r.nfev < 400
    r = worst_case_design(ratio, {k: Part(1e4, **RESISTORS) for k in "ab"}, 5, 9)
    assert (r.cost, r.bound, r.bound_basis) == (0.008, 0.008, "prices")
    assert "known to be least" in r.message
    r = worst_case_design(ratio, {k: Part(1e4) for k in "ab"}, 5, 9)
    assert (r.bound, r.bound_basis) == (r.cost, "local")
    assert "a cheaper design may exist" in r.message


def test_a_relative_gap_lowers_the_bound():
    problem = circuits.draw(circuits.compensator, 0)
    least, r = enumeration.best(problem)[0], run(problem, relative_gap=0.3).result
    assert 0.7 * r.cost <= r.bound + 1e-12 <= least <= r.cost + 1e-12
    assert r.bound < r.cost


@pytest.mark.parametrize("start", [130, 1e3, 1.1e4, 9e4])
def test_equal_designs_are_chosen_nearest_to_the_start(start):
    r = amplifier(start)
    stock = RESISTORS["values"]
    equals = [
        abs(math.log(a / start)) + abs(math.log(b / 7 / start))
        for a, b in itertools.product(stock, stock)
        if b / a == pytest.approx(r.values["feedback"] / r.values["in"])
    ]
    own = abs(math.log(r.values["in"] / start)) + abs(math.log(r.values["feedback"] / 7 / start))
    assert len(equals) > 2
    assert own == pytest.approx(min(equals))


def test_centring_can_be_left_out():
    problem = circuits.draw(circuits.schmitt_trigger, 1)
    centred, plain = run(problem), run(problem, centre=False)
    assert plain.result.success
    assert plain.cost == centred.cost
    assert plain.result.nfev < centred.result.nfev
    assert 0 <= plain.margin <= centred.margin


FORMS = {
    "stock at its end": Part(10, [8, 9, 10], tolerance={0.5: 2, 1: 1}),
    "a step": Part(10, 0.5, (8, 10), {0.5: 2, 1: 1}),
    "bounds": Part(10, bounds=(8, 10), tolerance={0.5: 2, 1: 1}),
    "no choice of tolerance": Part(10, bounds=(8, 10), tolerance=1),
    "absolute": Part(10, [8, 9, 10], tolerance={0.05: 2, 0.08: 1}, absolute=True),
    "stock by tolerance": Part(10, {0.5: [8, 10], 1: [8.5, 10]}),
}


@pytest.mark.parametrize("algorithm", [6, 3])
@pytest.mark.parametrize("digits", [17, 5])
@pytest.mark.parametrize("form", FORMS)
def test_no_point_is_out_of_range_or_asked_for_twice(form, digits, algorithm):
    seen = []

    def response(v):
        seen.append(tuple(v))
        return [float(f"{v[0] * v[1] * v[2]:.{digits}g}"), v[1], v[3]]

    given = {
        "b": Part(5, [5], tolerance=1),
        "c": Condition(1, 1.001, 1),
        "d": Part(1, [1], None, 0),
    }
    r = worst_case_design(response, {"a": FORMS[form]} | given, [49, 4, 0], algorithm=algorithm)
    assert r.meets_limits
    assert r.nfev == len(seen) == len(set(seen))
    assert (np.min(seen, axis=0) >= [7.92 - 1e-12, 4.95, 1, 1]).all()
    assert (np.max(seen, axis=0) <= [10.1 + 1e-12, 5.05, 1.001, 1]).all()


def test_a_response_that_gives_its_slopes_is_called_once_a_point():
    seen = []

    def response(v):
        seen.append(tuple(v))
        return ratio(v), [-v[1] / v[0] ** 2, 1 / v[0]]

    r = amplifier(response=response, jac=True)
    assert r.cost == 0.02
    assert r.nfev == len(seen) == len(set(seen))


def test_more_nodes_never_give_a_dearer_design():
    problem = circuits.draw(circuits.tuned_circuit, 0)
    runs = {limit: run(problem, max_nodes=limit) for limit in (1, 5, 30, 200, 1000, 3000, 10**6)}
    costs = [one.cost for one in runs.values()]
    assert costs == sorted(costs, reverse=True)
    assert costs[0] > costs[-1]
    assert all(one.is_valid and one.result.nodes <= limit for limit, one in runs.items())


def test_more_time_never_gives_a_dearer_design():
    problem = circuits.draw(circuits.schmitt_trigger, 0)

    def stopped_after(most):
        left = [most]

        def response(points):
            left[0] -= len(points)
            if left[0] < 0:
                raise OutOfTimeError
            return problem.rows(points)

        return worst_case_design(response, *problem[1:], vectorized=True)

    results = [stopped_after(most) for most in (1, 30, 100, 200, 300, 400, 10**6)]
    costs = [r.cost if r.meets_limits else math.inf for r in results]
    assert costs == sorted(costs, reverse=True)
    assert [r.status for r in results] == [6] * 6 + [1]
    assert results[-2].meets_limits
    assert results[0].check == "unfinished"


def test_the_callback_gets_each_checked_design():
    seen = []
    r = run(circuits.draw(circuits.compensator, 0), callback=seen.append).result
    assert all(one.meets_limits and not one.success for one in seen)
    assert [one.cost for one in seen] == sorted((one.cost for one in seen), reverse=True)
    assert seen[-1].values == r.values


def test_a_response_that_fails_in_part_of_the_stock():
    r = amplifier(response=lambda v: ratio(v) if 2e3 < v[0] < 4e4 and ratio(v) < 9 else np.nan)
    assert (r.success, r.cost) == (True, 0.02)


def test_an_output_that_spans_sixty_decades():
    def current(v):
        return 1e-14 * np.exp(5 * v[1] / (v[0] + v[1]) / 0.026)

    parts = {k: Part(1e4, **RESISTORS) for k in "ab"}
    problem = enumeration.Problem(
        lambda *v: [current(v)], parts, np.array([1e-4]), np.array([1e-2])
    )
    assert agrees_with_enumeration(problem)[0].result.nfev < 2000


def test_an_output_in_whole_codes():
    parts = {k: Part(1e4, **RESISTORS) for k in "ab"}
    r = worst_case_design(lambda v: np.round(255 * v[1] / v.sum()), parts, 100, 104)
    assert (r.success, r.cost) == (True, 0.02)


def test_eight_values_are_all_searched_if_the_response_hardly_bends():
    """Once the first is chosen, each of the others can be chosen by itself."""
    stock, prices = np.array(e_series(96, 1e3, 1e6)), {0.1: 0.2, 0.5: 0.06, 1: 0.01}
    aims = 1.7 ** -np.arange(7.0)
    ratios = np.divide.outer(stock, stock)[:, :, None] / aims
    least = math.inf
    for first, price in prices.items():
        each = np.full((len(stock), 7), math.inf)
        for other, its_price in prices.items():
            fits = ratios * (100 + first) / (100 - other) <= 1.015
            fits &= ratios * (100 - first) / (100 + other) >= 0.985
            each[fits.any(axis=1)] = its_price
        least = min(least, price + each.sum(axis=1).min())
    parts = {k: Part(1e4, stock, tolerance=prices) for k in range(8)}
    r = worst_case_design(lambda v: v[0] / v[1:], parts, 0.985 * aims, 1.015 * aims, starts=1)
    assert r.cost == pytest.approx(least)


def test_a_limit_of_zero_on_an_output_that_starts_at_zero():
    parts = {"a": Part(1, bounds=(0.5, 1.2)), "b": Part(1, [1], tolerance=1)}
    parts["large"] = Part(1e9, [1e9], tolerance=1)
    r = worst_case_design(lambda v: [v[0] - v[1], v[2]], parts, [0, None])
    assert r.success
    assert r.tolerances["a"] == pytest.approx(100 * (1 - 1.01 / 1.2))


@pytest.mark.parametrize("offset", [Part(2, [2], tolerance=0), Part(1, [1, 2], tolerance=0)])
def test_equal_limits_beside_a_free_tolerance(offset):
    parts = {"a": Part(1, tolerance=0), "b": Part(1), "offset": offset}
    r = worst_case_design(lambda v: [v[0] ** 3 + v[2], v[1]], parts, [7, 1], [7, 2])
    assert r.success
    assert r.tolerances["b"] == pytest.approx(100 / 3, rel=1e-3)
    assert r.nfev < 5000


def test_negative_values_and_stock_that_holds_zero():
    parts = {
        "rail": Part(-5, [-15, -12, -9, -5, -3.3], tolerance={1: 0.3, 5: 0.1}),
        "trim": Part(0, [-2, -1, 0, 0.5, 1, 2], tolerance={2: 0.2, 10: 0.05}),
    }
    problem = enumeration.Problem(lambda a, b: [a + b], parts, np.array([-11.2]), np.array([-10.7]))
    agrees_with_enumeration(problem)


def test_a_step_with_too_many_multiples_to_list():
    parts = {"a": Part(1e3, 1, (1, 1e7), {1: 0.2, 2: 0.1, 5: 0.05})}
    r = worst_case_design(lambda v: v, parts, 123456 * 0.98, 123456 * 1.02)
    assert (r.success, r.cost, r.values["a"]) == (True, 0.1, 123456)
    assert r.bound_basis != "model"


def test_each_design_that_is_tried_can_be_printed(capsys):
    r = amplifier(disp=True)
    printed = capsys.readouterr().out
    assert "least cost: cost 0.02, least margin" in printed
    assert printed.endswith(f"{r}\n")


@pytest.mark.parametrize("options", [{"centre": "no"}, {"callback": 3}])
def test_bad_options_are_named(options):
    with pytest.raises(TypeError, match=next(iter(options))):
        amplifier(**options)
