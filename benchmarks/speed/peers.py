"""Runs ours and each peer in turn. Usage: python benchmarks/speed/peers.py [PART...]"""

import sys

import continuous
import discrete

PARTS = {
    "python": continuous.python_callbacks,
    "compiled": continuous.compiled_callbacks,
    "nlopt": continuous.nlopt_package,
    "evaluation": continuous.evaluation_cost,
    "examples": discrete.paper_examples,
    "seeded": discrete.seeded_problems,
    "dense": continuous.dense_problems,
    "growth": continuous.growth,
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"Unknown: {', '.join(unknown)}. The parts are {', '.join(PARTS)}.")
    print(f"{'':38}{'ours':>9}{'peer':>9}  peer/ours")
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
