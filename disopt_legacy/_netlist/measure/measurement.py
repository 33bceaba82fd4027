"""One number that is taken from a simulation."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from ..job.settings import Settings
from .analyses import Analysis, Scalar, Sweep, number_of
from .terms import Term

# The keywords of a `meas`, each with its signal or its number. A count of 0 is the last.
Clause = tuple[tuple[str, Term | Scalar], ...]
Window = tuple[Scalar | None, Scalar | None]


@dataclass(frozen=True)
class Measurement:
    key: str
    place: str
    settings: Settings
    clause: Clause  # With no keyword, its one term is the number.
    analysis: Analysis | None = None
    window: Window = (None, None)
    clips_window: bool = False
    keeps_sweep: bool = False  # It cannot be cut to the window, which `meas` is then told.
    on_curve: bool = False  # its function is one of those in `curves`, and not ngspice's

    @property
    def terms(self) -> list[Term]:
        return [term for _, term in self.clause if isinstance(term, Term)]

    @cached_property
    def needs(self) -> frozenset[str]:
        """The keys of the measurements that must come first."""
        scalars = [*(self.analysis.scalars if self.analysis else ()), *self.window]
        scalars += [key for term in self.terms for kind, key in term.uses if kind == "measurement"]
        return frozenset(k for k in (*scalars, *(v for _, v in self.clause)) if isinstance(k, str))

    def sweep(self, known: Mapping[str, float]) -> Sweep | None:
        if self.analysis is None:
            return None
        sweep = self.analysis.evaluated(known)
        if self.window != (None, None):
            low, high = (None if end is None else number_of(end, known) for end in self.window)
            cut = sweep.within(low, high, self.clips_window)
            if not self.keeps_sweep or sweep.kind == "tran":
                sweep = cut
            else:
                sweep.check_covers(cut.start)
                sweep.check_covers(cut.stop)
                sweep.check_resolves(cut)
        for keyword, point in self.clause:
            if keyword.endswith("at") and not isinstance(point, Term):
                sweep.check_covers(number_of(point, known))
        return sweep

    def clipping(self, known: Mapping[str, float]) -> str:
        """Says so if the netlist's own measurement has a window that its analysis does not fill."""
        if self.analysis and self.clips_window:
            sweep = self.analysis.evaluated(known)
            for end in (number_of(end, known) for end in self.window if end is not None):
                if not sweep.covers(end):
                    return f"this measurement sees only the part of its window within {sweep}."
        return ""
