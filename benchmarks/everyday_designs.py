"""Seeded tolerance designs with wide stock, by `worst_case_design` and by enumeration.

It counts responses, and judges both the cost and the bound that is reported with it.
"""

import argparse
import math

import numpy as np
from problems.circuits import CIRCUITS, butterworth, draw
from problems.design_runs import Run, run
from problems.enumeration import best

# The order and the band of filters that are too large to enumerate.
FILTERS = [(4, 0.5), (6, 0.7)]


def summary(name: str, runs: list[tuple[Run, float, float]]) -> str:
    """Each run comes with the least cost, and the widest margin at that cost."""
    counts = [one.result.nfev for one, *_ in runs]
    off_centre = sum(one.margin < 0.95 * min(most, 1) - 2e-4 for one, _, most in runs)
    right = sum(one.is_valid and math.isclose(one.cost, least) for one, least, _ in runs)
    reached = sum(one.result.bound >= one.cost for one, *_ in runs)
    false = sum(one.result.bound > least * (1 + 1e-9) for one, least, _ in runs)
    none = sum(least == math.inf for _, least, _ in runs)
    return (
        f"{name:20}{len(runs):5}{right:6}{none:6}{reached:8}{false:6}{off_centre:6}"
        f"{np.exp(np.mean(np.log(counts))):8,.0f}{max(counts):8,}"
        f"{max(one.seconds for one, *_ in runs):8.1f}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="circuits, or 'filters'; all by default")
    parser.add_argument("--seeds", type=int, nargs=2, default=(0, 4), metavar=("FIRST", "END"))
    parser.add_argument("--digits", type=int, help="round the outputs, as a simulator does")
    options = parser.parse_args()
    print("designs; right; with no design; cost at its bound; false bounds; off centre by 5%;")
    print("responses, as a geometric mean and at most; seconds at most")
    everything = []
    for circuit in CIRCUITS:
        if circuit.__name__ in options.names or not options.names:
            problems = [draw(circuit, seed) for seed in range(*options.seeds)]
            runs = [(run(problem, options.digits), *best(problem)) for problem in problems]
            print(summary(circuit.__name__, runs), flush=True)
            everything += runs
    if everything:
        print(summary("all", everything))
    for order, band in FILTERS if "filters" in options.names or not options.names else ():
        one = run(butterworth(order, band), options.digits)
        print(
            f"filter of order {order}: cost {one.cost:.4g}, {one.result.bound_basis} bound "
            f"{one.result.bound:.3g}, {one.result.nfev:,} responses, {one.seconds:.1f} seconds",
            *["MISSES THE LIMITS"] * (not one.is_valid),
        )


if __name__ == "__main__":
    main()
