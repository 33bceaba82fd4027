"""Refines the simulation until a finer one would change no measurement that matters."""

from collections.abc import Iterator

import numpy as np

from .._checks import Array
from .bench import Bench, NoCrossingError
from .messages import Notes
from .simulation import Precision

DEFAULT_RELTOL = 1e-3
_LEAST_RELTOL = 1e-6
_MOST_FINENESS = {"dc": 64, "ac": 64, "tran": 16}
# A measurement may be off by this share of its size, or of five times the gap between its limits.
_SHARE = 1e-3
# One point can lie on the sweep's grid, or be quiet by chance. These are shares of each value.
_MOVES = (0, 1e-6, 3e-3, -7e-3)


def find_crossings(bench: Bench, point: Array, notes: Notes) -> None:
    """Like `bench.check`. A narrow resonance can cross a level and return between two points."""
    while True:
        try:
            bench.check(point)
            break
        except NoCrossingError:
            if bench.precision.ac >= _MOST_FINENESS["ac"]:
                raise
            bench.precision = bench.precision._replace(ac=4 * bench.precision.ac)
    if bench.precision.ac > 1:
        notes.add("", "a crossing lay between two points of the ac sweep, so that was made finer.")


def refine(
    bench: Bench,
    start: Array,
    limits: dict[str, tuple[float, float]],
    kinds: set[str],
    notes: Notes,
) -> None:
    """The change that a finer setting makes is the estimate of the error, noise and bias alike."""
    signs = np.random.default_rng(1974).uniform(0.5, 1, len(start)) * (-1) ** np.arange(len(start))
    points = start * (1 + np.outer(_MOVES, signs))
    first = bench.precision
    rows = bench.trial(points, first)
    lower, upper = np.array(list(limits.values())).T
    ends = np.abs([lower, upper, rows[0]])
    size = np.where(np.isfinite(ends), ends, 0).max(axis=0)
    allowed = np.maximum(_SHARE * np.minimum(size, 5 * (upper - lower)), 1e-6 * size + 1e-15)
    names = np.array(list(limits))
    moved = np.zeros(len(limits), bool)
    # By setting, what its last trial changed, and the measurements that it could not make.
    changes, lost = {"": np.zeros(len(limits))}, {}
    waiting = list(_finer(first, kinds))
    while waiting:
        setting, finer = waiting.pop(0)
        new = bench.trial(points, finer)
        lost[setting] = (np.isfinite(new) < np.isfinite(rows)).any(axis=0)
        changes[setting] = np.nan_to_num(np.abs(new - rows)).max(axis=0)
        differs = (changes[setting] > allowed) | (np.isfinite(new) > np.isfinite(rows)).any(axis=0)
        if differs.any() and not lost[setting].any():
            moved |= differs
            bench.precision, rows, waiting = finer, new, list(_finer(finer, kinds))
    errors = np.max(list(changes.values()), axis=0)
    if moved.any():
        told = f"{', '.join(names[moved])} changed with ngspice's accuracy"
        notes.add("", f"{told}, so {' and '.join(_differences(first, bench.precision))}.")
    for name, error in zip(names[errors > allowed], errors[errors > allowed], strict=True):
        notes.add("", f"{name} may still be off by {error:.2g}. Leave that much margin.")
    for setting in (setting for setting, flags in lost.items() if flags.any()):
        finer_way = "a tighter reltol" if setting == "reltol" else f"shorter steps of {setting}"
        told = f"{', '.join(names[lost[setting]])} cannot be measured with {finer_way}"
        notes.add("", f"{told}, so the accuracy is not known. Check it in ngspice.")


def _finer(precision: Precision, kinds: set[str]) -> Iterator[tuple[str, Precision]]:
    """reltol comes first: it costs little, and with a loose one, shorter steps add noise."""
    if precision.reltol > _LEAST_RELTOL:
        yield "reltol", precision._replace(reltol=float(f"{precision.reltol / 10:.3g}"))
    for kind, most in _MOST_FINENESS.items():
        if kind in kinds and getattr(precision, kind) < most:
            yield kind, precision._replace(**{kind: 4 * getattr(precision, kind)})


def _differences(first: Precision, last: Precision) -> Iterator[str]:
    if last.reltol != first.reltol:
        yield f"reltol was tightened from {first.reltol:g} to {last.reltol:g}"
    for kind in _MOST_FINENESS:
        if (fineness := getattr(last, kind)) > 1:
            yield f"the steps of {kind} were made {fineness} times shorter"
