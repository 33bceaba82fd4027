"""Seeded designs that are small enough to enumerate: values, tolerances and vertices."""

import itertools

import numpy as np

from disopt_legacy import Part, e_series


def divider(v):
    return np.stack([v[..., 1] / (v[..., 0] + v[..., 1]), v[..., 0] + v[..., 1]], axis=-1)


def loaded_low_pass(v):
    """The gain and the time constant of a divider with a capacitor across its foot."""
    gain = v[..., 1] / (v[..., 0] + v[..., 1])
    return np.stack([gain, gain * v[..., 0] * v[..., 2]], axis=-1)


def resonator(v):
    """The frequency and the Q of a series R, L and C."""
    q = np.sqrt(v[..., 1] / v[..., 2]) / v[..., 0]
    return np.stack([1 / (2 * np.pi * np.sqrt(v[..., 1] * v[..., 2])), q], axis=-1)


CIRCUITS = [
    (divider, [1e4, 1e4]),
    (loaded_low_pass, [1e3, 1e4, 1e-9]),
    (resonator, [10, 1e-5, 1e-10]),
]


class SmallDesign:
    """Each output is monotonic in each part, so its extremes are at vertices."""

    def __init__(self, seed):
        random = np.random.default_rng(seed)
        self.response, sizes = CIRCUITS[seed % 3]
        self.stock, self.prices = [], []
        for size in sizes:
            first = random.integers(0, 12)
            self.stock.append(e_series(12, size, 100 * size)[first : first + 6])
            tolerances = sorted(random.choice([0.5, 1, 2, 5, 10], 3, replace=False))
            # Prices of any shape, and now and then a wider tolerance that costs more.
            prices = np.sort(random.integers(1, 30, 3))[::-1] + random.integers(0, 3, 3)
            self.prices.append(dict(zip(tolerances, prices / 100, strict=True)))
        aim = self.response(np.array([random.uniform(s[1], s[-2]) for s in self.stock]))
        width = random.uniform(0.04, 0.2, 2)
        self.lower, self.upper = aim * (1 - width), aim * (1 + width)
        self.parts = {
            f"part {k}": Part(random.choice(stock), values=stock, tolerance=prices)
            for k, (stock, prices) in enumerate(zip(self.stock, self.prices, strict=True))
        }

    def extremes(self, values, tolerances):
        vertices = np.array(list(itertools.product((-1, 1), repeat=len(self.stock))))
        outputs = self.response(np.array(values)[..., None, :] * (1 + vertices * tolerances / 100))
        return outputs.min(axis=-2), outputs.max(axis=-2)

    def margin(self, lowest, highest):
        room = np.minimum(lowest - self.lower, self.upper - highest)
        return (2 * room / (self.upper - self.lower)).min(axis=-1)

    def best(self):
        """The least cost, and the widest margin at that cost; or infinity, and the least miss."""
        values = list(itertools.product(*self.stock))
        ranks = []
        for offers in itertools.product(*(prices.items() for prices in self.prices)):
            tolerances, prices = np.array(offers).T
            margin = self.margin(*self.extremes(values, tolerances)).max()
            ranks.append((round(prices.sum(), 9) if margin >= 0 else np.inf, -margin))
        return min(ranks)[0], -min(ranks)[1]
