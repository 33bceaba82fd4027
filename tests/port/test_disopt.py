"""The Python argument list: bad input, callbacks, limits, printing and re-entrance."""

import pickle
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from disopt_legacy import disopt
from disopt_legacy.examples import BEALE, INTEGER_BEALE, ROSEN_SUZUKI

EVERY_ALGORITHM = pytest.mark.parametrize("algorithm", range(1, 7))


def beale(**changes):
    arguments = {"funct": BEALE.funct, "const": BEALE.const, "n": 3, "m": 4, "nd": 0, "x": BEALE.x}
    return disopt(**arguments | changes)


def never(x):
    raise AssertionError("evaluated before the arguments were checked")


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"n": 0}, "n must be from 1"),
        ({"n": 2.5}, "n must be an integer"),
        ({"m": -1}, "m must be from 0"),
        ({"nd": 4}, "nd must be from 0 to n"),
        ({"x": [1, 2]}, "x must have n = 3"),
        ({"x": [1, np.nan, 1]}, r"x: X\(2\) must be finite"),
        ({"x": ["1", "2", "3"]}, "x must hold real numbers"),
        ({"eps": [1e-6, 0, 1e-6]}, r"eps: EPS\(2\) must be positive"),
        ({"eps": [1e-6] * 2}, "eps must have 1 or 3"),
        ({"iopt": [7]}, r"iopt: IOPT\(1\)"),
        ({"iopt": {9: 2}}, r"iopt: IOPT\(9\) must be 0 or 1"),
        ({"iopt": {0: 1}}, "iopt has the codes 1 to 20"),
        ({"iopt": {20: 1}}, "reserved"),
        ({"iopt": {4: 2**40}}, r"iopt\(4\) must be from"),
        ({"par": [-1]}, r"par: PAR\(1\)"),
        ({"par": {3: 1}}, r"par: PAR\(3\)"),
        ({"par": {2: np.inf}}, r"par: PAR\(2\)"),
        ({"p": 1}, r"p: P\(1\) must be finite and greater than 1"),
        ({"iopt": [2, 3], "p": [10, 100]}, r"p must have IOPT\(2\) = 3"),
        ({"nd": 1, "step": 0}, r"step: STEP\(1\) must be positive"),
        ({"nd": 1, "sets": [[]]}, r"sets\[0\] must not be empty"),
        ({"nd": 1, "sets": [[1, np.nan]]}, "sets: .* finite"),
        ({"nd": 2, "sets": [[1]]}, "sets must have one entry"),
        ({"nd": 1, "sets": [[1]], "nset": [2]}, r"nset\[0\] is 2"),
        ({"nd": 1, "maxsol": 0}, "maxsol must be from 1"),
        ({"const": None}, "const must be a function"),
        ({"n": 10**6, "x": np.zeros(10**6)}, "more memory"),
    ],
)
def test_bad_arguments_are_named(changes, words):
    with pytest.raises((ValueError, TypeError), match=words):
        beale(funct=never, **changes)


@pytest.mark.parametrize(
    ("name", "returned", "words"),
    [
        ("funct", None, r"funct must return a pair \(f, g\)"),
        ("funct", (1.0, np.zeros(3), 0), "must return a pair"),
        ("funct", (np.ones(2), np.zeros(3)), "f from funct must be a scalar"),
        ("funct", (1j, np.zeros(3)), "f from funct must hold real numbers"),
        ("funct", ("1", np.zeros(3)), "must hold real numbers"),
        ("funct", (1.0, None), "g from funct must hold real numbers"),
        ("funct", (1.0, np.zeros(2)), r"g from funct must have shape \(3,\)"),
        ("const", (np.ones(4), np.zeros((3, 4))), r"dc from const must have shape \(4, 3\)"),
        ("const", (np.ones(3), np.zeros((4, 3))), r"c from const must have shape \(4,\)"),
    ],
)
def test_bad_results_are_named(name, returned, words):
    with pytest.raises((ValueError, TypeError), match=words):
        beale(**{name: lambda x: returned})


@pytest.mark.parametrize("convert", [np.ndarray.tolist, np.asfortranarray, np.longdouble])
def test_any_layout_of_a_result_gives_the_same_answer(convert):
    result = beale(const=lambda x: [convert(part) for part in BEALE.const(x)])
    assert result.x.tolist() == beale().x.tolist()


@pytest.mark.parametrize("kind", [ZeroDivisionError, KeyboardInterrupt, SystemExit, StopIteration])
@pytest.mark.parametrize("algorithm", [3, 6])
def test_an_exception_reaches_the_caller_quietly(kind, algorithm, capfd):
    error, calls = kind("mine"), []

    def const(x):
        calls.append(x)
        if len(calls) == 15:
            raise error
        return BEALE.const(x)

    with pytest.raises(kind) as caught:
        beale(const=const, nd=3, iopt={1: algorithm, 9: 1, 13: 1})
    assert caught.value is error
    assert len(calls) == 15
    assert capfd.readouterr() == ("", "")


def test_callbacks_get_copies_in_the_promised_order():
    start, calls = np.array([1.0, 2, 1]), []

    def spoiling(function):
        def spoil(x):
            calls.append((function, x.tolist()))
            result = function(x)
            x[:] = np.nan
            return result

        return spoil

    result = beale(funct=spoiling(BEALE.funct), const=spoiling(BEALE.const), x=start)
    assert (result.iexit, start.tolist(), len(calls)) == (1, [1, 2, 1], 2 * result.info[3])
    assert calls[1::2] == [(BEALE.const, x) for _, x in calls[::2]]


def test_results_that_a_callback_returns_are_not_leaked():
    gradient = np.zeros(3)
    before = sys.getrefcount(gradient)
    for _ in range(10):
        beale(funct=lambda x: (0.0, gradient))
    assert sys.getrefcount(gradient) == before


@EVERY_ALGORITHM
def test_nan_at_the_start(algorithm):
    assert beale(funct=lambda x: (np.nan, x), iopt=[algorithm]).iexit == 8
    assert beale(funct=lambda x: (0.0, x + np.inf), iopt=[algorithm]).iexit == 8


@EVERY_ALGORITHM
def test_nan_at_a_trial_point_shortens_the_step(algorithm):
    undefined = []

    def funct(x):
        if x[0] <= 0:
            undefined.append(x)
            return np.nan, [np.nan]
        return 10 * x[0] - np.log(x[0]), 10 - 1 / x

    result = disopt(funct, None, 1, 0, 0, [0.9], iopt=[algorithm], par={2: -100})
    assert undefined
    assert result.iexit == 1
    assert result.x == pytest.approx([0.1], abs=1e-5)


@EVERY_ALGORITHM
@pytest.mark.parametrize("check_first", [0, 1])
def test_contradictory_constraints(algorithm, check_first):
    def const(x):
        return [x[0] - 2, 1 - x @ x], [[1, 0, 0], -2 * x]

    assert beale(const=const, m=2, iopt={1: algorithm, 6: check_first}).iexit == 4


@pytest.mark.parametrize("algorithm", [1, 2, 3, 4, 6])
def test_an_unbounded_objective(algorithm):
    assert disopt(lambda x: (x[0], [1]), None, 1, 0, 0, [0], iopt=[algorithm]).iexit == 10


@pytest.mark.parametrize("algorithm", [2, 3, 4])
def test_alpha_is_raised_until_it_is_large_enough(algorithm):
    result = ROSEN_SUZUKI.solve(iopt=[algorithm], par={1: 0.01, 2: -100})
    assert result.iexit == 1
    assert result.x == pytest.approx([0, 1, 2, -1], abs=1e-3)
    assert result.multipliers == pytest.approx([1, 0, 2], abs=1e-2)


def test_too_small_a_p_is_not_called_solved():
    assert ROSEN_SUZUKI.solve(iopt=[1], p=4).iexit == 2


@EVERY_ALGORITHM
def test_an_evaluation_limit_returns_the_best_point(algorithm):
    feasible_values = []

    def const(x):
        if ROSEN_SUZUKI.const(x)[0].min() >= -1e-6:
            feasible_values.append(ROSEN_SUZUKI.funct(x)[0])
        return ROSEN_SUZUKI.const(x)

    result = disopt(ROSEN_SUZUKI.funct, const, 4, 3, 0, [0] * 4, iopt={1: algorithm, 4: 6})
    assert (result.iexit, result.info[0], result.f) == (3, 6, min(feasible_values))


def test_the_gradient_check_names_the_fault():
    def const(x):
        c, dc = BEALE.const(x)
        dc[3, 2] = -2.5
        return c, dc

    result = beale(const=const, iopt={5: 1})
    assert result.iexit == 7
    assert "DC(4,3)" in result.message
    assert "is -2.5000000E+00, but differences give -2.0000000E+00" in result.message
    assert "G(1)" in beale(funct=lambda x: (x @ x, x), iopt={5: 1}).message


def test_each_printing_level_adds_to_the_last(capsys):
    printed = []
    for level in range(4):
        INTEGER_BEALE.solve(iopt={13: level})
        printed.append(capsys.readouterr().out)
    for first, word in enumerate(("IEXIT = 1", "root", "iteration"), start=1):
        assert [word in text for text in printed] == [level >= first for level in range(4)]
    assert max(map(len, printed[3].splitlines())) <= 80


@pytest.mark.parametrize("algorithm", [3, 6])
def test_nested_and_threaded_solves(algorithm):
    def answer(_=None, funct=BEALE.funct):
        result = beale(funct=funct, nd=3, iopt=[algorithm])
        return result.x.tolist(), result.info.tolist()

    def nesting(x):
        assert ROSEN_SUZUKI.solve(iopt=[algorithm]).iexit == 1
        return BEALE.funct(x)

    assert answer(funct=nesting) == answer()
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(answer, range(16))) == [answer()] * 16


def test_problems_and_results_pickle():
    result = pickle.loads(pickle.dumps(INTEGER_BEALE)).solve(node_log=True)
    copy = pickle.loads(pickle.dumps(result))
    assert (copy.f, len(copy.node_log)) == (1, result.info[1])


def product_mix(**options):
    """Its least f is -360."""
    rows = np.array([[-1, 0], [0, -2], [-3, -2], [1, 0], [0, 1.0]])
    callbacks = (
        lambda x: (x @ [-30, -50], [-30, -50]),
        lambda x: ([4, 12, 18, 0, 0] + rows @ x, rows),
    )
    return disopt(*callbacks, 2, 5, options.pop("nd", 0), [0, 0], **options)


def test_options_by_name_are_those_by_code():
    named = product_mix(iopt={"algorithm": 4, "maxfev": 70, "keep_last": True}, par={"alpha": 99})
    coded = product_mix(iopt={1: 4, 4: 70, 17: 1}, par={1: 99})
    assert (named.iexit, named.f) == (3, coded.f)
    assert product_mix(nd=2, par={"upper_bound": -400}).iexit == 5


@pytest.mark.parametrize(
    ("iopt", "words"),
    [
        ({"algoritm": 1}, "Did you mean 'algorithm'"),
        ({"alpha": 1}, "belongs in par"),
        ({"algorithm": 1, 1: 2}, "one option twice"),
        ({19: 4}, "from 0 to 3"),
    ],
)
def test_an_option_that_is_wrongly_named(iopt, words):
    with pytest.raises(ValueError, match=words):
        product_mix(iopt=iopt)


def test_algorithm_2_counts_its_default_exponents_too():
    assert product_mix(iopt={1: 2, 2: 1}).f == product_mix(iopt={1: 2}, p=10).f > -350


@pytest.mark.parametrize(("algorithm", "cure"), [(1, "smaller EPS"), (5, "PAR(6)")])
def test_an_algorithm_that_fails_at_its_defaults_names_the_cure(algorithm, cure):
    result = product_mix(iopt=[algorithm])
    assert result.iexit == 2
    assert cure in result.message
