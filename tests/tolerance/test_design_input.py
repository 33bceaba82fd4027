"""The stock series, the forms of parts and outputs, and what is said of bad input."""

import pickle
import re

import eseries
import numpy as np
import pytest

from disopt_legacy import Condition, Part, analyze_design, e_series, worst_case_design

PARTS = {"top": Part(1.0), "foot": Part(2.0)}


@pytest.mark.parametrize("n", [3, 6, 12, 24, 48, 96, 192])
def test_the_series_agree_with_the_package_eseries(n):
    digits = eseries.series(eseries.ESeries(n))
    shift = len(str(digits[0])) - 1
    literals = [float(f"{d}e{decade - shift}") for decade in range(-12, 7) for d in digits]
    assert e_series(n, 1e-12, 1e7) == [*literals, 1e7]


def test_both_ends_are_included():
    assert e_series(12, 4.7e-9, 6.8 * 1e-9) == [4.7e-9, 5.6e-9, 6.8e-9]
    assert e_series(3, 23, 46) == []


@pytest.mark.parametrize("arguments", [(10, 1, 2), (12, 0, 1), (12, 2, 1), (12, 1, np.inf)])
def test_a_bad_series(arguments):
    with pytest.raises(ValueError, match=r"E10|low"):
        e_series(*arguments)


@pytest.mark.parametrize(
    ("part", "words"),
    [
        (Part(np.nan), "finite"),
        (Part(1, values=[]), "empty"),
        (Part(1, values=-1), "positive"),
        (Part(1, values=[1, 2], bounds=(3, 4)), "within its bounds"),
        (Part(1, values=1, bounds=(0.2, 0.8)), "no multiple"),
        (Part(1, bounds=(2, 1)), "within its bounds"),
        (Part(1, bounds=3), "low, high"),
        (Part(1, tolerance=[]), "empty"),
        (Part(1, tolerance={}), "empty"),
        (Part(1, tolerance=[1, -5]), "negative"),
        (Part(1, tolerance=[0, 5]), "prices"),
        (Part(1, tolerance=-1), "negative"),
        (Part(1, tolerance=150), "below 100"),
        (Part(1, tolerance={1: -0.1}), "negative"),
        (Part(1, tolerance="5%"), "real numbers"),
        (Part(1, tolerance=range(1, 10**9)), "more than"),
        (4.7, "must be a Part"),
        (Part(), "needs a start"),
        (Part(1, tolerance=(-20, -5)), r"holds the nominal value.*give \(0, 15\)"),
        (Part(1, tolerance=[5, (20, 80)]), "negative side first"),
        (Part(1, tolerance=(80, -20)), "negative side first"),
        (Part(1, tolerance=(-100, 20)), "below 100"),
        (Part(1, tolerance=(-5, np.nan)), "finite pair"),
        (Part(1, drift=-1), "negative"),
        (Part(1, tolerance=60, drift=40), "together be below 100"),
        (Part(1, values={1: [1, 2]}, tolerance={1: 2, 5: 1}), "no stock at the tolerance 5"),
        (Part(1, values={1: [1], 5: []}), "no stock at the tolerance 5"),
        (Part(1, values={1: 4.7}), "list of values"),
        (Part(1, values={1: [1], 5: [2]}, bounds=(3, 4)), "within its bounds"),
        (Part(1, unit=5), "unit must be text"),
        (Part(same_as="R8"), "'R8', which is not the name"),
        (Part(same_as="R7"), "-> 'R7'"),
        (Part(same_as="top", tolerance=5), "its own tolerance"),
        (Condition(5.1, 4.9), "crossed"),
        (Condition(0, np.inf), "finite"),
        (Condition(0, 1, nominal=2), "nominal value"),
    ],
)
def test_a_bad_part_is_named(part, words):
    with pytest.raises((ValueError, TypeError), match=f"'R7'.*{words}"):
        worst_case_design(np.sum, PARTS | {"R7": part}, 0, 9)


@pytest.mark.parametrize(
    ("lower", "upper", "words"),
    [
        ([0, 3], [2, 1], "output 1 are crossed"),
        ([0, np.nan], 4, "output 1 is NaN"),
        ([0, 0, 0], 4, "2 outputs"),
        (None, np.inf, "No output has a limit"),
    ],
)
def test_bad_limits(lower, upper, words):
    with pytest.raises(ValueError, match=words):
        worst_case_design(lambda v: v, PARTS, lower, upper)


@pytest.mark.parametrize(
    ("response", "options", "words"),
    [
        (lambda v: [v[0], np.nan], {}, "NaN for output 1, at top = 1, foot = 2"),
        (lambda v: [v[0], v[1] if v[1] < 2.5 else np.nan], {}, "NaN for output 1, at top"),
        (lambda v: v if v[0] < 1.2 else v[0], {}, "from 2 outputs to 1, at top"),
        (lambda v: np.outer(v, v), {}, "a number or a vector"),
        (lambda v: v[0], {"vectorized": True}, "a row for each"),
        (lambda v: v, {"jac": lambda v: v}, "a column for each part"),
        (lambda v: v, {"jac": lambda v: [[1, 0], [0, np.nan]]}, "output 1 and part 'foot'"),
        (lambda v: v, {"all_vertices": 40}, "at most 20"),
        (lambda v: v, {"time_limit": -1}, "time_limit"),
    ],
)
def test_a_bad_response(response, options, words):
    with pytest.raises(ValueError, match=words):
        worst_case_design(response, PARTS, 0.1, 4, **options)


@pytest.mark.parametrize("workers", [None, map])
def test_an_exception_keeps_its_class_and_names_the_parts(workers):
    def simulate(v):
        if v[0] > 1.2:
            raise OSError("no convergence")
        return v

    with pytest.raises(OSError, match=r"no convergence.*at top = .*, foot = "):
        worst_case_design(simulate, PARTS, 0.1, 4, workers=workers)


def test_a_loop_of_same_as_names_its_parts():
    parts = {"in": Part(same_as="a"), "a": Part(same_as="b"), "b": Part(1, same_as="a")}
    with pytest.raises(ValueError, match=r"loop.*: 'a' -> 'b' -> 'a'"):
        worst_case_design(np.sum, parts, 0, 9)
    with pytest.raises(ValueError, match="'a' cannot be the same as 'b', which is a condition"):
        worst_case_design(np.sum, {"a": Part(same_as="b"), "b": Condition(0, 1)}, 0, 9)


@pytest.mark.parametrize(
    ("part", "ends"),
    [
        (Condition(-40, 85, nominal=25), (-40, 25, 85)),
        (Part(10, tolerance=(-20, 80)), (8, 10, 18)),
        (Part(10, tolerance=[-10, 150]), (9, 10, 25)),
        (Part(10, tolerance=[(-20, 80)]), (8, 10, 18)),
        (Part(10, tolerance={(0, 5): 0.1}), (10, 10, 10.5)),
        (Part(10, tolerance=(0, 0.5), absolute=True), (10, 10, 10.5)),
        (Part(10, tolerance=(-20, 80), drift=5), (7.5, 10, 18.5)),
        (Part(10, tolerance=0, drift=(-15, 0)), (8.5, 10, 10)),
        (Part(10, values={1: [9, 10], 5: [10]}, tolerance=5), (9.5, 10, 10.5)),
        (Part(same_as="twin"), (1.9, 2, 2.1)),
        (Part(7, tolerance=4, same_as="first", drift=6), (1.8, 2, 2.2)),
        (Part(same_as="first", drift=0), (1.92, 2, 2.08)),
        (Part(same_as="hot"), (1.72, 2, 2.28)),
    ],
)
def test_the_range_of_each_form(part, ends):
    parts = {"x": part, "twin": Part(same_as="first"), "first": Part(2, tolerance=4, drift=1)}
    parts["hot"] = Part(same_as="first", drift=10)
    assert pickle.loads(pickle.dumps(parts)) == parts
    a = analyze_design(lambda v: v[0], parts, samples=0)
    assert (*a.lowest, *a.nominal, *a.highest) == pytest.approx(ends)


def by_name(p):
    return {"sum": p["top"] + p["foot"], "each": np.stack([p["top"], p["foot"]], -1), "one": 1}


def derivatives_by_name(p):
    return {"one": {}, "sum": {"top": 1, "foot": 1}, "each": np.eye(2)}


@pytest.mark.parametrize(
    "options", [{}, {"vectorized": True}, {"workers": 2}, {"jac": derivatives_by_name}]
)
def test_parts_and_outputs_by_name(options):
    parts = {name: Part(10, [10], tolerance={1: 3, 5: 2, 10: 1}) for name in PARTS}
    lower, upper = {"each[1]": 9.8, "each": 9}, {"each": [10.6, None], "sum": 30}
    r = worst_case_design(by_name, parts, lower, upper, named=True, **options)
    assert (r.success, r.tolerances) == (True, {"top": 5, "foot": 1})
    assert r.outputs == ("sum", "each[0]", "each[1]", "one")
    assert r.lower.tolist() == [-np.inf, 9, 9.8, -np.inf]
    assert r.highest == pytest.approx([20.6, 10.5, 10.1, 1])


def test_the_first_answer_fixes_the_order_of_the_outputs():
    def response(v):
        return {"a": v[0], "b": -v[0]} if v[0] <= 1 else {"b": -v[0], "a": v[0]}

    a = analyze_design(response, {"x": Condition(0, 2)})
    assert (a.outputs, a.highest.tolist()) == (("a", "b"), [2, 0])


@pytest.mark.parametrize("solve", [worst_case_design, analyze_design])
@pytest.mark.parametrize(
    ("response", "limits", "words"),
    [
        (lambda v: {"gain": v[0]}, ({"gian": 0}, 9), "lower names 'gian'.*are 'gain'"),
        (lambda v: v, (0, {"gain": 9}), "upper names 'gain'.*must return a dict"),
        (lambda v: {"gain": v[0]}, ({"gain": 3}, 2), "output 'gain' are crossed"),
        (lambda v: {"gain": v[0]}, ({"gain": [1, 2]}, 9), "output 'gain' must be a number"),
        (lambda v: {"gain": v[0]}, ({"gain": "1k"}, 9), "output 'gain' must hold real"),
        (lambda v: {"gain": np.nan}, (0, 9), "NaN for output 'gain'"),
        (lambda v: {"gain": None}, (0, 9), "response for 'gain' must hold real"),
        (lambda v: {"gain" if v[0] == 1 else "loss": 1}, (0, 9), "changed its outputs.*'gain'"),
        (lambda v: {"gain": 1} if v[0] == 1 else 1, (0, 9), "always or never"),
        (lambda v: {"a": [1, 2], "a[0]": 3}, (0, 9), r"2 outputs.*'a\[0\]'"),
        (lambda v: {}, (0, 9), "empty dict"),
        (lambda v: v["x"], (0, 9), "only with named=True"),
    ],
)
def test_a_bad_output_is_named(solve, response, limits, words):
    with pytest.raises((ValueError, TypeError, IndexError), match=words):
        solve(response, {"x": Part(1, [1], tolerance=5)}, *limits)


@pytest.mark.parametrize(
    ("response", "options", "words"),
    [
        (lambda v: {"mean": v.mean()}, {"vectorized": True}, "give 'mean' for each of its"),
        (lambda v: v[0] / v[1], {"vectorized": True}, r"v\[:, k\]"),
        (lambda p: p[0], {"named": True}, "it gets a dict by part"),
    ],
)
def test_a_response_for_another_form_of_values(response, options, words):
    parts = {"a": Part(1, tolerance=10), "b": Condition(1, 3)}
    with pytest.raises((ValueError, LookupError)) as caught:
        analyze_design(response, parts, **options)
    assert re.search(words, " ".join([str(caught.value), *vars(caught.value).get("__notes__", ())]))


def test_a_free_tolerance_leaves_room_for_the_drift_of_an_equal_part():
    r = worst_case_design(np.sum, {"a": Part(1, [1]), "b": Part(same_as="a", drift=20)}, upper=100)
    assert r.tolerances == pytest.approx({"a": 79, "b": 79})
