"""A node is pruned only on a bound that holds for all of it, and a solve repeats to the bit."""

import itertools
import os

import numpy as np
import pytest
from problems.ordinary import slopes
from scipy.optimize import LinearConstraint, NonlinearConstraint

from disopt_legacy import minimize

WIDTH = 4


class Geared:
    """A convex problem in some integers z. Each continuous y has far to go to follow them, and
    costs nothing once it has, so enumerating z gives the least f of any box."""

    def __init__(self, seed):
        random = np.random.default_rng(seed)
        self.n = n = random.integers(2, 5)
        self.mix, self.centre = random.normal(size=(n + 1, n)), random.uniform(-2, 2, n)
        self.gearing = 10 ** random.uniform(0, 5, (seed % 3, 1)) * random.normal(size=(seed % 3, n))
        self.rows, self.limits = random.integers(-3, 4, (2, n)), -random.uniform(0, 4, 2)
        self.middle, self.radius = self.centre + random.uniform(-1, 1, n), random.uniform(1, 4)
        self.points = np.array(list(itertools.product(range(-WIDTH, WIDTH + 1), repeat=n)))
        is_feasible = (self.points @ self.rows.T >= self.limits).all(axis=1)
        is_feasible &= self.room(self.points) >= 0
        self.values = np.where(is_feasible, self.cost(self.points), np.inf)

    def cost(self, z):
        t = (z - self.centre) @ self.mix.T
        return np.sum(np.exp(t) - t, axis=-1)

    def room(self, z):
        return self.radius**2 - np.sum((z - self.middle) ** 2, axis=-1)

    def f(self, x):
        z, y = x[: self.n], x[self.n :]
        lag = (y - 1 - self.gearing @ (z - self.centre)) / np.linalg.norm(self.gearing, axis=1)
        return self.cost(z) + 3 * np.sum(lag**2)

    def solve(self, gradients, **options):
        def ball(x):
            return self.room(x[None, : self.n])

        extra = len(self.gearing)
        return minimize(
            self.f,
            [*self.centre, *[1] * extra],
            jac=slopes(self.f) if gradients else None,
            bounds=[(-WIDTH, WIDTH)] * self.n + [(None, None)] * extra,
            constraints=[
                LinearConstraint(np.pad(self.rows, ((0, 0), (0, extra))), self.limits),
                NonlinearConstraint(ball, 0, np.inf, jac=slopes(ball) if gradients else "2-point"),
            ],
            integrality=[1] * self.n + [0] * extra,
            node_log=True,
            **options,
        )


@pytest.mark.parametrize("gradients", [False, True])
@pytest.mark.parametrize("hold", [False, True])
def test_no_node_that_is_closed_holds_a_better_point(gradients, hold):
    outcomes = []
    for seed in range(60):
        problem = Geared(seed)
        result = problem.solve(gradients, hold_branched=hold)
        least = problem.values.min()
        assert result.status == 1 if least < np.inf else result.status in (4, 5), seed
        assert not result.nonconvex, seed
        inside = {0: np.ones(len(problem.points), bool)}
        for node in result.node_log:
            inside[node.number] = inside[node.parent].copy()
            if node.parent:
                beyond = problem.points[:, node.variable] - node.limit
                inside[node.number] &= beyond >= 0 if node.side == ">=" else beyond <= 0
            best_inside = problem.values[inside[node.number]].min(initial=np.inf)
            assert node.bound <= least + 1e-6, (seed, node)
            assert node.outcome == "branched" or best_inside >= node.best - 1e-6, (seed, node)
            outcomes.append(node.outcome)
    assert min(map(outcomes.count, ("no better", "infeasible", "discrete"))) > 10


def test_a_node_whose_continuous_variable_has_far_to_go():
    def f(v):
        x, y = v[0] - 0.4, (v[1] - 1) / 100
        return np.exp(-5 * x) / 5 + x + 10 * (y - x) ** 2

    result = minimize(f, [0, 1], integrality=[1, 0])
    assert result.success
    assert result.x == pytest.approx([1, 61], abs=1e-3)
    assert result.bound == pytest.approx(np.exp(-3) / 5 + 0.6)


SAMPLE = """
from problems import ordinary as problems
drawn = [problems.draw(kind, k) for kind in sum(problems.KINDS.values(), ()) for k in range(3)]
for problem in [problems.eight_projects(), *drawn]:
    for result in (problem.solve(gradients=False), problem.solve(gradients=True)):
        print("=", result.status, result.nfev, result.x.tobytes().hex(), result.fun.hex())
for seed in range(12):
    _, result = problems.solve_by_code(problems.shifted_program(seed, 1e4, seed > 5), seed % 4 + 1)
    print("=", result.iexit, result.info, result.x.tobytes().hex())
"""


def test_what_memory_held_before_changes_no_bit(run, python, root):
    def lines(byte):
        # glibc fills a block with this byte, unless the block comes from its cache.
        filled = {"MALLOC_PERTURB_": byte, "GLIBC_TUNABLES": "glibc.malloc.tcache_count=0"}
        path = os.pathsep.join([str(root / "tests"), os.environ.get("PYTHONPATH", "")])
        done = run(python, "-c", SAMPLE, env=os.environ | filled | {"PYTHONPATH": path})
        return [line for line in done.stdout.splitlines() if line.startswith("=")]

    first = lines("1")
    assert len(first) > 80
    assert lines("128") == first
