"""Ways to round a function or to make it noisy, as a simulator does."""

import zlib

import numpy as np


def printed(digits):
    return np.vectorize(lambda value: float(f"{value:.{digits - 1}e}"))


def jittery(value):
    random = np.random.default_rng(zlib.crc32(np.asarray(value).tobytes()))
    return value * (1 + 1e-7 * random.uniform(-1, 1, np.shape(value)))


def bowl(x):
    return (x[0] - 2) ** 2 + 3 * (x[1] + 1) ** 2
