"""Times solvers in turn, checks that they agree, and prints the median ratio."""

import statistics
import time
from collections.abc import Callable
from typing import NamedTuple

AGREEMENT = 1e-5
ROUNDS = 9
SHORTEST_BATCH = 0.02


class Timing(NamedTuple):
    seconds: float
    value: float
    finished: bool = True


Measure = Callable[[], Timing]


def timed(solve: Callable[[], float], solves_per_call: int = 1) -> Measure:
    """`solve` returns the optimal value. A quick one is repeated until the clock can see it."""

    def measure() -> Timing:
        calls, start = 0, time.perf_counter()
        while True:
            value = solve()
            calls += 1
            if (seconds := time.perf_counter() - start) > SHORTEST_BATCH:
                return Timing(seconds / (calls * solves_per_call), value)

    return measure


def race(ours: Measure, peer: Measure, rounds: int = ROUNDS) -> list[tuple[Timing, Timing]]:
    """Taking turns lets a slow spell of the machine fall on both."""
    pairs = []
    for _ in range(rounds):
        mine, theirs = ours(), peer()
        # A peer that ran out of time may be worse than we are, but never better.
        excess = abs(mine.value - theirs.value) if theirs.finished else mine.value - theirs.value
        if not excess <= AGREEMENT * max(1, abs(mine.value)):
            raise SystemExit(f"The answers differ: ours {mine.value}, the peer's {theirs.value}")
        pairs.append((mine, theirs))
    return pairs


def report(work: str, pairs: list[tuple[Timing, Timing]], target: float) -> None:
    ratio = statistics.median(theirs.seconds / mine.seconds for mine, theirs in pairs)
    mine, theirs = (statistics.median(t.seconds for t in side) for side in zip(*pairs, strict=True))
    verdict = "met" if ratio >= target else "MISSED"
    if unfinished := sum(not timing.finished for _, timing in pairs):
        verdict += f" (the peer ran out of time on {unfinished} of {len(pairs)})"
    print(
        f"  {work:36}{duration(mine):>9}{duration(theirs):>9}{ratio:9.2f}x",
        f" target {target:.3g}x {verdict}",
        flush=True,
    )


def duration(seconds: float) -> str:
    unit, factor = next(
        (u, f) for u, f in (("s", 1), ("ms", 1e3), ("us", 1e6)) if seconds * f >= 1 or u == "us"
    )
    return f"{seconds * factor:.3g} {unit}"
