"""The stock series, and what `worst_case_design` says of bad input."""

import eseries
import numpy as np
import pytest

from disopt_legacy import Part, e_series, worst_case_design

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
