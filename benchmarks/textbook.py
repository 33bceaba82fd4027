"""Three textbook design problems (Sandgren, 1990), against their best known values.

None is convex, so a solve gives a local answer. Each is solved from the middle of its bounds,
with default options and differenced gradients, and then from seeded random starts.
"""

import math
import time
from typing import Any

import numpy as np

from disopt_legacy import minimize

STARTS = 20
WIRE_GAUGES = (
    *(0.009, 0.0095, 0.0104, 0.0118, 0.0128, 0.0132, 0.014, 0.015, 0.0162, 0.0173, 0.018, 0.020),
    *(0.023, 0.025, 0.028, 0.032, 0.035, 0.041, 0.047, 0.054, 0.063, 0.072, 0.080, 0.092, 0.105),
    *(0.120, 0.135, 0.148, 0.162, 0.177, 0.192, 0.207, 0.225, 0.244, 0.263, 0.283, 0.307, 0.331),
    *(0.362, 0.394, 0.4375, 0.500),
)


def vessel_cost(x: np.ndarray) -> float:
    shell, head, radius, length = x
    material = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
    return material + 3.1661 * shell**2 * length + 19.84 * shell**2 * radius


def vessel_margins(x: np.ndarray) -> list[float]:
    shell, head, radius, length = x
    volume = math.pi * radius**2 * (length + 4 * radius / 3)
    return [shell - 0.0193 * radius, head - 0.00954 * radius, volume - 1_296_000]


def gear_error(teeth: np.ndarray) -> float:
    return (1 / 6.931 - teeth[0] * teeth[1] / (teeth[2] * teeth[3])) ** 2


def spring_volume(x: np.ndarray) -> float:
    coils, diameter, wire = x
    return math.pi**2 * diameter * wire**2 * (coils + 2) / 4


def spring_margins(x: np.ndarray) -> list[float]:
    """The statement's eighth constraint holds identically, and two others are bounds here."""
    coils, diameter, wire = x
    most_load, preload, index = 1000, 300, diameter / wire
    wahl = (4 * index - 1) / (4 * index - 4) + 0.615 / index
    stiffness = 11.5e6 * wire**4 / (8 * coils * diameter**3)
    return [
        189_000 - 8 * wahl * most_load * diameter / (math.pi * wire**3),
        14 - most_load / stiffness - 1.05 * (coils + 2) * wire,
        index - 3,
        6 - preload / stiffness,
        (most_load - preload) / stiffness - 1.25,
    ]


PROBLEMS: dict[str, tuple[float, dict[str, Any]]] = {
    "pressure vessel": (
        6059.714335,
        {
            "fun": vessel_cost,
            "bounds": [(0.0625, 6.1875)] * 2 + [(10, 200)] * 2,
            "constraints": {"type": "ineq", "fun": vessel_margins},
            "discrete": {0: 0.0625, 1: 0.0625},
        },
    ),
    "gear train": (
        2.700857e-12,
        {"fun": gear_error, "bounds": [(12, 60)] * 4, "integrality": True},
    ),
    "coil spring": (
        2.658559,
        {
            "fun": spring_volume,
            "bounds": [(1, 70), (0.6, 3), (0.2, 0.5)],
            "constraints": {"type": "ineq", "fun": spring_margins},
            "discrete": {0: 1, 2: WIRE_GAUGES},
        },
    ),
}


def main() -> None:
    print(f"{'':16}{'best known':>13}{'ours':>13} status  nodes  seconds  random starts at best")
    for name, (best, problem) in PROBLEMS.items():
        lower, upper = np.transpose(problem["bounds"])
        start = time.perf_counter()
        result = minimize(x0=(lower + upper) / 2, **problem)
        seconds = time.perf_counter() - start
        starts = np.random.default_rng(0).uniform(lower, upper, (STARTS, len(lower)))
        hits = sum(math.isclose(minimize(x0=x, **problem).fun, best, rel_tol=1e-6) for x in starts)
        print(
            f"{name:16}{best:13.7g}{result.fun:13.7g}{result.status:7}{result.nodes:7}"
            f"{seconds:9.3f}  {hits} of {STARTS}"
        )


if __name__ == "__main__":
    main()
