"""Refines the simulation until a finer one would change no measurement that matters."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from .._common.checks import Array
from .evaluator import CachedEvaluator, NoCrossingError
from .measure.analyses import Precision
from .ngspice.simulation import NO_CROSSING
from .spice.messages import InputError

# ngspice's own.
DEFAULT_RELTOL = 1e-3
# The tightest to which it is refined. Empirical.
_LEAST_RELTOL = 1e-6
_MOST_FINENESS = {"dc": 64, "ac": 64, "tran": 16, "noise": 64}
# Each refinement has this many times the points. Empirical.
_REFINEMENT = 4
_MOST_RECOVERED = 4  # failed simulations that are tried again with a finer sweep
# A measurement may be off by this share of its size, or of five times the gap between its limits.
# That is ngspice's own relative tolerance.
_RELATIVE_ERROR = 1e-3
# One point can lie on the sweep's grid, or be quiet by chance. These are shares of each value.
# Empirical.
_PERTURBATIONS = (0, 1e-6, 3e-3, -7e-3)


class Accuracy:
    """The change that a finer setting makes is the estimate of the error, noise and bias alike."""

    def __init__(
        self, evaluator: CachedEvaluator, limits: dict[str, tuple[float, float]], kinds: set[str]
    ) -> None:
        self._evaluator, self._first = evaluator, evaluator.precision
        self._kinds = [kind for kind in _MOST_FINENESS if kind in kinds]
        self._names = np.array(list(limits))
        self._lower, self._upper = np.array(list(limits.values())).T
        self._moved = np.zeros(len(limits), bool)
        # From the last refinement: the errors that remain, and what each setting failed on.
        self._errors = np.zeros(len(limits))
        self._lost: dict[str, list[str]] = {}

    def find_crossings(self, point: Array) -> None:
        """Checks the point. A resonance can cross a level and return between two points."""
        evaluator = self._evaluator
        while True:
            try:
                evaluator.check(point)
                return
            except NoCrossingError as error:
                if "ac" not in self._kinds or evaluator.precision.ac >= _MOST_FINENESS["ac"]:
                    raise
                self._moved |= self._names == error.name
                evaluator.precision = evaluator.precision._replace(
                    ac=_REFINEMENT * evaluator.precision.ac
                )

    def recover_crossings(self) -> bool:
        """The same for the first few simulations that have found none. True if one then does."""
        evaluator, before = self._evaluator, self._evaluator.precision
        points = [failure.point for failure in evaluator.failures if failure.cause == NO_CROSSING]
        for point in points[:_MOST_RECOVERED] if "ac" in self._kinds else ():
            moved = self._moved.copy()
            try:
                self.find_crossings(point)
            except InputError:
                evaluator.precision, self._moved = before, moved
            if evaluator.precision != before:
                return True
        return False

    def refine(self, nominal: Array, others: Array) -> None:
        """For the points near `nominal`, and for the `others`."""
        evaluator, count = self._evaluator, len(nominal)
        signs = np.random.default_rng(1974).uniform(0.5, 1, count) * (-1) ** np.arange(count)
        points = np.vstack([nominal * (1 + np.outer(_PERTURBATIONS, signs)), others])
        rows = evaluator.trial(points, evaluator.precision)
        allowed = self._allowed(rows[0])
        changes, self._lost = {}, {}
        waiting = list(self._finer(evaluator.precision))
        while waiting:
            setting, finer = waiting.pop(0)
            new = evaluator.trial(points, finer)
            changes[setting] = _change(rows, new)
            self._lost[setting] = list(self._names[_has_more(rows, new)])
            differs = (changes[setting] > allowed) | _has_more(new, rows)
            if differs.any() and not self._lost[setting]:
                self._moved |= differs
                evaluator.precision, rows, waiting = finer, new, list(self._finer(finer))
        for kind in self._kinds:
            if kind not in changes:  # It was at its finest already.
                coarser = evaluator.precision._replace(
                    **{kind: _MOST_FINENESS[kind] // _REFINEMENT}
                )
                changes[kind] = _change(rows, evaluator.trial(points, coarser))
        errors = np.max([0 * allowed, *changes.values()], axis=0)
        self._errors = np.where(errors > allowed, errors, 0)

    def notes(self) -> Iterator[str]:
        if self._moved.any():
            told = f"{', '.join(self._names[self._moved])} changed with ngspice's accuracy"
            yield f"{told}, so {' and '.join(self._differences())}."
        for name, error in zip(self._names, self._errors, strict=True):
            if error:
                yield f"{name} may still be off by {error:.2g}. Leave that much margin."
        for setting, names in self._lost.items():
            way = "a tighter reltol" if setting == "reltol" else f"shorter steps of {setting}"
            if names:
                told = f"{', '.join(names)} cannot be measured with {way}"
                yield f"{told}, so the accuracy is not known. Check it in ngspice."

    def _allowed(self, nominal: Array) -> Array:
        ends = np.abs([self._lower, self._upper, nominal])
        size = np.where(np.isfinite(ends), ends, 0).max(axis=0)
        gap = self._upper - self._lower
        return np.asarray(
            np.maximum(_RELATIVE_ERROR * np.minimum(size, 5 * gap), 1e-6 * size + 1e-15)
        )

    def _finer(self, precision: Precision) -> Iterator[tuple[str, Precision]]:
        """reltol comes first: it costs little, and with a loose one, shorter steps add noise."""
        if precision.reltol > _LEAST_RELTOL:
            yield "reltol", precision._replace(reltol=float(f"{precision.reltol / 10:.3g}"))
        for kind in self._kinds:
            if getattr(precision, kind) < _MOST_FINENESS[kind]:
                yield kind, precision._replace(**{kind: _REFINEMENT * getattr(precision, kind)})

    def _differences(self) -> Iterator[str]:
        first, last = self._first, self._evaluator.precision
        if last.reltol != first.reltol:
            yield f"reltol was tightened from {first.reltol:g} to {last.reltol:g}"
        for kind in self._kinds:
            if (fineness := getattr(last, kind)) > 1:
                yield f"the steps of {kind} were made {fineness} times shorter"


def _change(rows: Array, others: Array) -> Array:
    return np.asarray(np.nan_to_num(np.abs(rows - others)).max(axis=0))


def _has_more(rows: Array, others: Array) -> NDArray[np.bool_]:
    """By measurement, whether the first has a value at some point where the second has none."""
    return np.asarray((np.isfinite(rows) > np.isfinite(others)).any(axis=0))
