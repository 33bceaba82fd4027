"""The example that drives ngspice, against the filter's formula and enumeration."""

import importlib
import itertools

import numpy as np
import pytest


def gains(points, hertz):
    r1, r2, c1, c2 = np.moveaxis(points[..., None], -2, 0)
    s = 2j * np.pi * np.array(hertz)
    follower = 1 + (1 + s * 100e3 * 159e-9) / 1e5
    loaded = (1 + s * c2 * (r1 + r2)) + s * c1 * r1 * (1 + s * c2 * r2)
    return -20 * np.log10(abs(loaded * follower - s * c1 * r1))


def test_the_active_filter(monkeypatch, root):
    monkeypatch.syspath_prepend(root / "examples")
    example = importlib.import_module("active_filter")
    r = example.design()
    assert r.success

    parts, vertices = example.PARTS.values(), list(itertools.product((-0.01, 0.01), repeat=4))

    def at_vertices(values, tolerances):
        points = np.array(values)[..., None, :] * (1 + np.multiply(vertices, tolerances))
        return gains(points, example.HERTZ)

    outputs = at_vertices(list(r.values.values()), list(r.tolerances.values()))
    assert r.lowest == pytest.approx(outputs.min(axis=0), abs=1e-4)
    stock = list(itertools.product(*(part.values for part in parts)))
    costs = []
    for offers in itertools.product(*(part.tolerance.items() for part in parts)):
        tolerances, prices = zip(*offers, strict=True)
        outputs = at_vertices(stock, tolerances)
        if ((r.lower <= outputs) & (outputs <= r.upper)).all(axis=(1, 2)).any():
            costs.append(sum(prices))
    assert r.cost == pytest.approx(min(costs))
