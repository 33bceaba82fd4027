"""One number that ngspice is asked for, and the commands that ask."""

from collections.abc import Mapping
from dataclasses import dataclass

from .analyses import Analysis, Scalar, Sweep, number_of
from .expressions import Term


@dataclass(frozen=True)
class Reading:
    """One number from ngspice. Texts have a {key} for each earlier reading that they need."""

    key: str
    place: str
    terms: tuple[Term, ...]  # named a, b, ... in the clause; with no clause, the one is the number
    analysis: Analysis | None = None
    clause: str = ""  # of ngspice's meas
    needs: frozenset[str] = frozenset()
    points: tuple[Scalar, ...] = ()  # which the analysis must reach
    window: tuple[Scalar | None, Scalar | None] = (None, None)
    clips_window: bool = False
    keeps_sweep: bool = False  # its terms need what lies outside the window too
    extreme: str = ""  # in place of a clause: max, pp and their like, which `peaks` finds

    def sweep(self, known: Mapping[str, float]) -> Sweep | None:
        if self.analysis is None:
            return None
        sweep = self.analysis.evaluated(known)
        if self.window != (None, None):
            low, high = (None if end is None else number_of(end, known) for end in self.window)
            cut = sweep.within(low, high, self.clips_window)
            if not self.keeps_sweep:
                sweep = cut
            else:
                sweep.check_covers(cut.start)
                sweep.check_covers(cut.stop)
                sweep.check_resolves(cut)
        for point in self.points:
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

    def commands(self, known: Mapping[str, float], file: str) -> str:
        """They print `disopt_<key> = <number>`, or write the curve of an extreme to `file`.

        Each reading has vectors of its own.
        """
        result = f"disopt_{self.key}"
        operands = {key: f"({known[key]!r})" for key in self.needs}
        texts = [term.text.format_map(operands) for term in self.terms]
        definitions = dict(pair for term in self.terms for pair in term.definitions)
        lines = [f"let {name} = {text.format_map(operands)}" for name, text in definitions.items()]
        if self.extreme or not self.clause:
            output = f"wrdata {file}" if self.extreme else "print"
            return "\n".join([*lines, f"let {result} = {texts[0]}", f"{output} {result}"])
        names = {letter: f"{result}_{letter}" for letter in "abcd"}
        lines += [f"let {name} = {text}" for name, text in zip(names.values(), texts, strict=False)]
        clause = self.clause.format_map({key: repr(known[key]) for key in self.needs} | names)
        assert self.analysis
        lines += self.analysis.preparation
        return "\n".join(
            [*lines, f"meas {self.analysis.kind} {result} {clause}", f"print {result}"]
        )
