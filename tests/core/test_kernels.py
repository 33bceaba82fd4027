"""The QP, its tableau, the least step, the dual simplex and the cuts, each alone."""

import ctypes
import subprocess

import numpy as np
import pytest
from scipy import optimize

NUMERICS = "numbers watch ldl thin_qr qp_data tableau tableau_qp qp equilibration least_step"
SOLVED, INFEASIBLE, FAILED = 1, 2, 3
OPEN = 1e300


@pytest.fixture(scope="module")
def call(root, tmp_path_factory):
    folder = tmp_path_factory.mktemp("kernels")
    names = [*(f"numerics/{n}" for n in NUMERICS.split()), "design/cuts", "design/dual_simplex"]
    sources = [*(root / f"fortran/{n}.f90" for n in names), root / "tests/core/kernels.f90"]
    flags = ["-shared", "-fPIC", "-fcheck=bounds", "-finit-real=nan"]
    subprocess.run(["gfortran", *flags, *sources, "-o", "kernels.so"], cwd=folder, check=True)
    library = ctypes.CDLL(str(folder / "kernels.so"))

    def call_kernel(name, sizes, *arrays):
        """Returns the status, and the arrays as the routine left them."""
        arrays = [np.array(array, float, order="F") for array in arrays]
        pointers = (ctypes.c_void_p(array.ctypes.data) for array in arrays)
        return getattr(library, name)(*map(int, sizes), *pointers), arrays

    return call_kernel


def polytope(random, n, m):
    """c + a d >= 0 within bounds. Many are empty, and many have rows that repeat or meet."""
    a = random.integers(-3, 4, (m, n)) * 1.0
    a[~a.any(axis=1), 0] = 1
    a[-1] = random.choice([1, -1, 2]) * a[0] if random.random() < 0.3 else a[-1]
    inside = random.integers(0, 3, n)
    c = -a @ inside + random.choice([0, 0, 1, 2, -random.integers(0, 9)], m)
    return (
        a,
        c,
        np.where(random.random(n) < 0.7, 0, -OPEN),
        np.where(random.random(n) < 0.5, 3, OPEN),
    )


def linear_program(g, a, c, lower, upper, equalities=0):
    limits = optimize.LinearConstraint(a, -c, np.where(np.arange(len(c)) < equalities, -c, np.inf))
    box = (np.where(abs(ends) == OPEN, np.copysign(np.inf, ends), ends) for ends in (lower, upper))
    return optimize.milp(g, constraints=limits, bounds=optimize.Bounds(*box))


@pytest.mark.parametrize("by_tableau", [False, True])
def test_the_qp_agrees_with_scipy(call, by_tableau):
    statuses = []
    for seed in range(150):
        random = np.random.default_rng(seed)
        n, m, equalities = random.integers(2, 14), random.integers(2, 14), random.integers(0, 3)
        a, c, lower, upper = polytope(random, n, m)
        root = random.normal(size=(n, n))
        h, g = root @ root.T / n + 0.1 * np.eye(n), 3 * random.normal(size=n)
        given = h[np.triu_indices(n)], g, a, c, lower, upper, np.zeros(n), np.zeros(m + n)
        status, (*_, d, u) = call("solve_qp", (n, m, equalities, by_tableau), *given)
        statuses.append(status)
        if status == FAILED:
            continue
        vertex = linear_program(0 * g, a, c, lower, upper, equalities)
        assert (status == SOLVED) == vertex.success, seed
        assert np.all(u[equalities:m] >= 0), seed
        if status == INFEASIBLE:
            # The rows, added up with these weights, cannot be met within the bounds.
            slopes = np.round(u[:m] @ a / abs(u[:m]).max(), 9) * abs(u[:m]).max()
            assert u[:m] @ c + slopes @ np.where(slopes > 0, upper, lower) < -1e-9, seed
            continue
        is_equality = np.arange(m) < equalities
        peer = optimize.minimize(
            lambda x, g=g, h=h: (g @ x + x @ h @ x / 2, g + h @ x),
            vertex.x,
            jac=True,
            bounds=optimize.Bounds(np.maximum(lower, -1e4), np.minimum(upper, 1e4)),
            constraints=[
                optimize.LinearConstraint(a[rows], -c[rows], high)
                for rows, high in ((is_equality, -c[is_equality]), (~is_equality, np.inf))
                if rows.any()
            ],
            method="SLSQP",
            tol=1e-12,
        )
        slack = np.concatenate([c + a @ d, -(c + a @ d)[is_equality], d - lower, upper - d])
        assert slack.min() > -1e-9, seed
        assert g + h @ d == pytest.approx(u[:m] @ a + u[m:], abs=1e-8), seed
        assert u[:m] * (c + a @ d) == pytest.approx(0, abs=1e-7), seed
        # Where rows repeat, SLSQP can claim success above a point that is feasible, as d is.
        value = g @ d + d @ h @ d / 2
        assert not peer.success or value <= peer.fun + 1e-5, seed
        statuses.append(value == pytest.approx(peer.fun, abs=1e-5) and "confirmed")
    assert statuses.count(INFEASIBLE) > 10
    assert statuses.count("confirmed") > 80
    assert statuses.count(FAILED) <= 5 * by_tableau  # The tableau may decline, and QR takes over.


def test_the_least_step_exists_whenever_highs_finds_a_point_in_any_units(call):
    found = []
    for seed in range(200):
        random = np.random.default_rng(seed)
        n, m = random.integers(2, 9), random.integers(2, 16)
        a, c, lower, upper = polytope(random, n, m)
        rows, units = 10 ** random.uniform(-9, 9, m), 10 ** random.uniform(-9, 9, n)
        box = (np.where(abs(ends) == OPEN, 1, units) * ends for ends in (lower, upper))
        given = (rows[:, None] * a / units).T, rows * c, *box, np.zeros(n)
        status, (*_, step) = call("least_step", (n, m), *given)
        found.append(linear_program(np.zeros(n), a, c, lower, upper).success)
        assert status == (SOLVED if found[-1] else INFEASIBLE), seed
        assert not found[-1] or (c + a @ (step / units)).min() > -1e-8, seed
    assert 20 < sum(found) < 180


def test_the_dual_simplex_agrees_with_highs(call):
    found = []
    for seed in range(200):
        random = np.random.default_rng(seed)
        n, m = random.integers(2, 10), random.integers(2, 30)
        a, c, *_ = polytope(random, n, m)
        g, lower, upper = random.integers(-4, 5, n), np.zeros(n), np.full(n, 3)
        rows, limits = np.vstack([-a, np.eye(n), -np.eye(n)]), np.concatenate([c, upper, -lower])
        status, (*_, y) = call("solve_lp", rows.shape[::-1], g, rows, limits, lower, upper, lower)
        highs = linear_program(g, a, c, lower, upper)
        found.append(highs.success)
        assert status == highs.success, seed
        assert not status or g @ y == pytest.approx(highs.fun, abs=1e-8), seed
    assert 20 < sum(found) < 180


@pytest.mark.parametrize("seed", range(10))
def test_the_heights_of_cuts_follow_their_formula(call, seed):
    random = np.random.default_rng(seed)
    n, m = random.integers(1, 7), random.integers(1, 20)
    (levels, bends), (slopes, weights, sags) = random.normal(size=(2, m)), random.random((3, m, n))
    sides, directions = random.integers(0, 2, (m, n)), random.normal(size=(n, 2, 2))
    values, extents = random.normal(size=n), random.random((2, n))
    given = levels, bends, slopes, weights, sags, sides, directions, values, extents
    which, (*_, heights) = call("cut_heights", (n, m), *given, np.zeros(m + 1))

    bent = (np.einsum("j,jro->ro", values, directions) ** 2).sum(axis=0)[np.arange(m) % 2]
    e = np.choose(sides, extents)
    expected = levels + slopes @ values - bends * bent + (weights * e - sags * e**2).sum(axis=1)
    assert heights == pytest.approx([*expected, expected.max()])
    assert which == expected.argmax() + 1
