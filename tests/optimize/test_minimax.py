"""`minimax`, against closed forms and other solvers."""

import numpy as np
import pytest
import scipy.optimize
import scipy.signal

from disopt_legacy import LinearConstraint, NonlinearConstraint, load_fortran, minimax


@pytest.mark.parametrize("n", [2, 5, 8, 12])
@pytest.mark.parametrize("unit", [1, 1e-9])
def test_chebyshevs_error(n, unit):
    t = np.cos(np.linspace(0, np.pi, 10 * n + 1))
    r = minimax(lambda c: unit * (np.polyval(c, t) - t**n), np.zeros(n), absolute=True)
    assert r.success
    assert r.fun / unit == pytest.approx(2.0 ** (1 - n), rel=1e-6)
    assert r.fun == abs(r.errors).max()
    assert r.weights.sum() == pytest.approx(1, abs=1e-5)


def low_pass(half, points):
    """The gain of a symmetric filter is `cosines` times its taps from the middle outwards."""
    frequencies = np.append(np.linspace(0, 0.2, points), np.linspace(0.3, 0.5, points))
    cosines = 2 * np.cos(2 * np.pi * np.outer(frequencies, range(half)))
    cosines[:, 0] = 1
    return cosines, 1.0 * (frequencies < 0.25)


@pytest.mark.parametrize("has_jacobian", [False, True])
@pytest.mark.parametrize("start", [0, 1])
@pytest.mark.parametrize(("length", "size"), [(1, 1e-12), (100, 1e-9), (100, 1e-6), (1000, 1e-9)])
@pytest.mark.parametrize("terms", [3, 4])
def test_errors_that_end_far_below_their_scale(terms, length, size, start, has_jacobian):
    u = np.linspace(0, 1, 20)
    target, plain, ones = np.exp(2 * u), np.vander(u, terms), np.ones((20, 1))
    rows, limits = np.block([[plain, -ones], [-plain, -ones]]), np.append(target, -target)
    least = scipy.optimize.linprog(np.eye(terms + 1)[-1], rows, limits, bounds=(None, None)).fun
    powers = np.vander(length * u, terms)
    jac = (lambda _: powers) if has_jacobian else None
    r = minimax(lambda c: powers @ c - size * target, [start] * terms, absolute=True, jac=jac)
    assert r.success
    assert r.fun / size == pytest.approx(least, rel=1e-4)


@pytest.mark.parametrize("maxiter", range(1, 14))
def test_a_second_solve_shares_the_limits_and_the_counts(maxiter):
    u, calls = np.linspace(0, 1, 20), []

    def errors(c):
        calls.append(c)
        return np.vander(100 * u, 3) @ c - 1e-12 * np.exp(2 * u)

    r = minimax(errors, np.ones(3), absolute=True, maxiter=maxiter)
    assert r.nit <= maxiter + 1
    assert r.nfev == len(calls)


def test_a_start_whose_errors_are_huge():
    t = np.linspace(0, 10, 21)
    r = minimax(lambda x: x[0] * np.exp(x[1] * t) - 2 * np.exp(0.3 * t), [1, 4], absolute=True)
    assert r.success
    assert r.fun < 1e-9


def test_a_limit_that_suffices_for_an_exact_fit():
    t = np.linspace(0, 2, 15)
    y = 2 * np.exp(-t) + 0.5
    r = minimax(lambda c: (c[0] * np.exp(-c[1] * t) + c[2] - y) ** 2, [1, 1, 0], maxiter=30)
    assert r.success
    assert r.x == pytest.approx([2, 1, 0.5], abs=1e-5)


def test_a_filter_agrees_with_remez():
    cosines, wanted = low_pass(8, 400)
    r = minimax(lambda h: cosines @ h - wanted, np.zeros(8), absolute=True)
    peer = scipy.signal.remez(15, [0, 0.2, 0.3, 0.5], [1, 0], grid_density=256)
    assert r.success
    assert r.x == pytest.approx(peer[7:], abs=1e-5)


@pytest.mark.parametrize("half", [6, 8, 11])
def test_its_8_bit_version_agrees_with_milp(half):
    cosines, wanted = low_pass(half, 50)
    bits = {"discrete": dict.fromkeys(range(half), 1 / 128), "bounds": [(-1, 127 / 128)]}
    r = minimax(lambda h: cosines @ h - wanted, np.zeros(half), absolute=True, **bits)
    rows = np.block([[cosines / 128, -np.ones((100, 1))], [-cosines / 128, -np.ones((100, 1))]])
    peer = scipy.optimize.milp(
        np.eye(half + 1)[-1],
        integrality=[1] * half + [0],
        bounds=(-128, 127),
        constraints=scipy.optimize.LinearConstraint(rows, ub=np.append(wanted, -wanted)),
        options={"mip_rel_gap": 0},
    )
    assert r.success
    assert r.fun == pytest.approx(peer.fun, abs=1e-7)
    assert r.solutions.tolist() == [(np.round(r.x * 128) / 128).tolist()]


def distances(x, corners):
    return ((x - corners) ** 2).sum(axis=1)


def with_slopes(x, corners):
    return distances(x, corners), 2 * (x - corners)


CORNERS = np.array([[0, 0], [4, 0], [0, 2]])


@pytest.mark.parametrize(
    "options",
    [
        {"fun": distances},
        {"fun": distances, "workers": 2},
        {"fun": distances, "jac": lambda x, corners: 2 * (x - corners)},
        {"fun": with_slopes, "jac": True},
    ],
)
def test_the_smallest_circle_with_its_centre_on_a_line(options):
    limits = [LinearConstraint([1, 0], ub=9), NonlinearConstraint(lambda x: x[1], 2, 2)]
    r = minimax(x0=[9, 9], args=CORNERS, constraints=limits, **options)
    assert r.success
    assert [*r.x, r.fun] == pytest.approx([2, 2, 8], abs=1e-6)
    assert r.multipliers == pytest.approx([4, 0], abs=1e-4)
    assert r.weights == pytest.approx([0.5, 0.5, 0], abs=1e-4)


def test_the_further_variable_stays_hidden():
    seen, calls = [], []
    options = {"discrete": {-1: [0.5, 3]}, "callback": seen.append, "node_log": True}
    r = minimax(lambda x: calls.append(x) or distances(x, CORNERS), [9, 9], **options)
    assert r.x == pytest.approx([1.75, 0.5])
    assert {len(x) for x in [*seen, *calls, *(node.x for node in r.node_log)]} == {2}
    assert (r.nfev, len(r.bound_multipliers)) == (len(calls), 2)


def test_compiled_constraints(root):
    model = load_fortran(root / "examples/beale.f")
    limits = {"type": "ineq", "fun": model.const, "size": 4}
    r = minimax(lambda x: -x, [0, 0, 0], constraints=limits)
    assert r.x == pytest.approx([0.75] * 3)


def test_bad_errors():
    with pytest.raises(ValueError, match="vector of errors"):
        minimax(lambda x: [], [1])
    with pytest.raises(ValueError, match=r"from fun must have shape \(2,\)"):
        minimax(lambda x: [x[0]] * (2 if x[0] == 1 else 3), [1])
    assert minimax(lambda x: [np.nan, x[0]], [1]).status == 8
    assert minimax(lambda x: [x[0], 2 * x[0]], [1]).status == 10
