"""An LC ladder of any size, with limits on its loss."""

import itertools
import math

import numpy as np

OHMS = 50
CORNER = 2e6 * math.pi
RIPPLE_DB, PASSBAND_DB, SPARE_DB = 0.1, 1.0, 6


class Ladder:
    """A low-pass of alternate series L and shunt C, in henries and farads, near a Chebyshev one.

    Its loss is limited at 20 frequencies up to 1 MHz (2n if that is more), and at 1.5 MHz.
    """

    def __init__(self, n: int) -> None:
        self.n, count = n, max(20, 2 * n)
        self.omegas = CORNER * np.append(np.sin(np.linspace(0.1, 1, count) * np.pi / 2), 1.5)
        beta = math.log(1 / math.tanh(RIPPLE_DB / 17.37))
        a = [math.sin((2 * k + 1) * math.pi / (2 * n)) for k in range(n)]
        b = [math.sinh(beta / (2 * n)) ** 2 + math.sin(k * math.pi / n) ** 2 for k in range(n)]
        g = [2 * a[0] / math.sinh(beta / (2 * n))]
        for k in range(1, n):
            g.append(4 * a[k - 1] * a[k] / (b[k] * g[-1]))
        self.start = np.array([value * OHMS ** (-1) ** k / CORNER for k, value in enumerate(g)])
        self.responses = 0
        stopband = max(self.loss(self.start[None])[0, -1] - SPARE_DB, 3.5)
        self.lower = np.append(np.full(count, -np.inf), stopband)
        self.upper = np.append(np.full(count, PASSBAND_DB), np.inf)

    def loss(self, points: np.ndarray) -> np.ndarray:
        self.responses += len(points)
        volts = np.ones((len(points), len(self.omegas)), complex)
        amperes = volts / OHMS
        for k in reversed(range(self.n)):
            reactance = 1j * points[:, k, None] * self.omegas
            if k % 2:
                amperes = amperes + reactance * volts
            else:
                volts = volts + reactance * amperes
        return 20 * np.log10(np.abs(volts + OHMS * amperes) / 2)

    def margins(self, x: np.ndarray) -> np.ndarray:
        """At every vertex. x holds the values, as shares of the start, and then the tolerances."""
        vertices = np.array(list(itertools.product((-0.01, 0.01), repeat=self.n)))
        loss = self.loss(self.start * x[: self.n] * (1 + vertices * x[self.n :]))
        return np.minimum(loss - self.lower, self.upper - loss).ravel()
