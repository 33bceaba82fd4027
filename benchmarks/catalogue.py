"""Catalogue problems that are not convex, against enumeration."""

from problems.catalogue import KINDS

from disopt_legacy import minimize

if __name__ == "__main__":
    for kind in KINDS:
        drawn = map(kind, range(100))
        print(
            kind.__name__,
            sum(p.is_solved_by(minimize(**p.arguments())) for p in drawn),
            "of 100",
        )
