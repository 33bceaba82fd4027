"""Runs ours and each peer in turn. Usage: python benchmarks/speed.py [PART...]"""

import sys

import continuous_speed
import discrete_speed

PARTS = {
    "python": continuous_speed.python_callbacks,
    "compiled": continuous_speed.compiled_callbacks,
    "nlopt": continuous_speed.nlopt_package,
    "evaluation": continuous_speed.evaluation_cost,
    "examples": discrete_speed.paper_examples,
    "seeded": discrete_speed.seeded_problems,
    "dense": continuous_speed.dense_problems,
    "growth": continuous_speed.growth,
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"Unknown: {', '.join(unknown)}. The parts are {', '.join(PARTS)}.")
    print(f"{'':38}{'ours':>9}{'peer':>9}  peer/ours")
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
