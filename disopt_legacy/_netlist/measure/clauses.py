"""Reads the words of a measure, as in `trig v(a) val=1 rise=1 targ at=2m`."""

from collections.abc import Callable

from ..spice.expressions import Probe, Scanner
from .analyses import Analysis, Scalar
from .measurement import Clause, Window
from .terms import PROBES, Context, Term

_STATISTICS = ("min_at", "max_at", "min", "max", "pp", "avg", "rms", "integral", "integ")
_COUNTS = ("rise", "fall", "cross")


class ClauseReader(Scanner):
    def __init__(
        self, context: Context, scalar_of: Callable[[Term], Scalar], is_magnitude: bool
    ) -> None:
        """`is_magnitude` tells what a plain v(out) means in AC."""
        super().__init__(context.text, context.place, PROBES)
        self._context, self._scalar_of, self._is_magnitude = context, scalar_of, is_magnitude
        self._clause: list[tuple[str, Term | Scalar]] = []
        self._window: dict[str, Scalar] = {}

    def read(self) -> tuple[Clause, Window, Analysis | None]:
        """With the analysis that it implies, if it can do without one."""
        kind, analysis = self._context.kind, None
        if (word := self.keyword("param", "let")) or kind == "op":
            self.take("" if word else r"find\b")
            self._clause.append(("", term := self._term()))
            if term.is_signal and kind != "op" and not (word == "let" and term.is_one_number):
                self.fail("other measurements, and no voltage or current,")
        elif not kind:
            raise self._context.error(
                "this .meas names no analysis. Put dc, ac or tran before its name."
            )
        elif kind == "noise":
            analysis = self._noise()
        else:
            analysis = self._function()
        self.finish()
        window = self._window.get("from"), self._window.get("to")
        return tuple(self._clause), window, analysis

    def _function(self) -> Analysis | None:
        function = self.keyword("trig", "find", "derivative", "deriv", "when", *_STATISTICS)
        if function == "trig":
            self._event("trig")
            self.need(r"targ\b", "targ")
            self._event("targ")
        elif function == "when":
            self._crossing()
        elif function in _STATISTICS:
            self._clause.append((function.removesuffix("ral"), self._signal()))
            self._options({"from": "from", "td": "from", "to": "to"})
        elif function:
            term = self._signal()
            self._clause.append(("find", term if function == "find" else Term("deriv", (term,))))
            if self.keyword("when"):
                self._crossing()
            elif self.keyword("at"):
                self._clause.append(("at", self._scalar()))
            else:
                self.fail("at= or when")
        else:
            self.fail("find, when, trig, min, max, pp, avg, rms, integ or param")
        terms = [term for _, term in self._clause if isinstance(term, Term)]
        if self._context.kind != "ac" or any(term.needs_whole_sweep for term in terms):
            return None
        if len(self._window) == 2:
            return Analysis("ac", (self._window["from"], self._window["to"]), "dec")
        (_, first), (keyword, at) = self._clause[0], self._clause[-1]
        if keyword != "at" or isinstance(at, Term) or terms[0].has(["deriv", "group_delay"]):
            return None
        self._clause = [("", first)]
        return Analysis("ac", (at, at), "lin")

    def _noise(self) -> Analysis:
        probe = self.expression(is_word=True).sole
        if not (isinstance(probe, Probe) and probe.function == "v" and len(probe.names) <= 2):
            raise self._context.error("write noise like noise v(out) from=20 to=20k.")
        first, second = [*map(self._context.wire, probe.names), "0"][:2]
        if self.keyword("at"):
            low = high = self._scalar()
        else:
            low = self._scalar() if self.keyword("from") else self.fail("from= and to=, or at=")
            high = self._scalar() if self.keyword("to") else self.fail("to=")
        self._clause.append(("", Term("noise")))
        return Analysis("noise", (low, high), "dec", (first, second))

    def _term(self) -> Term:
        return self._context.term(self.expression())

    def _scalar(self) -> Scalar:
        return self._scalar_of(self._term())

    def _signal(self) -> Term:
        if not (term := self._term()).is_signal:
            self.fail("a voltage or a current, such as v(out), before what stands")
        return self._real(term)

    def _real(self, term: Term) -> Term:
        if not self._context.is_complex(term):
            return term
        if not self._is_magnitude:
            told = "in ac, ngspice measures the real part of v(). For the magnitude, write vm()."
            self._context.circuit.notes.add(self.place, told, topic="real part")
        return Term("mag" if self._is_magnitude else "real", (term,))

    def _level(self, keyword: str) -> None:
        """Its term is 0 where a signal has a given level."""
        signal = self._signal()
        self.need(r"val\b\s*=?|=", "= and a level")
        self._clause.append((keyword, Term("-", (signal, self._real(self._term())))))

    def _crossing(self) -> None:
        self._level("when")
        self._options({"from": "from", "to": "to"}, _COUNTS)

    def _event(self, name: str) -> None:
        if self.keyword("at"):
            self._clause.append((f"{name} at", self._scalar()))
            return
        self._level(name)
        first = len(self._clause)
        self._options({}, _COUNTS)
        if not any(keyword in _COUNTS for keyword, _ in self._clause[first:]):
            self._clause.append(("cross", 1))

    def _options(self, ends: dict[str, str], counts: tuple[str, ...] = ()) -> None:
        """`ends` has the options that bound the window, and which end each gives."""
        while name := self.keyword("from", "to", "td", *counts):
            if name in ends:
                self._window[ends[name]] = self._scalar()
            elif name in counts:
                count = self.need(r"last\b|([1-9]\d{0,8})\b", "a count from 1, or last,")
                self._clause.append((name, int(count[1] or 0)))
            else:
                self._clause.append((name, self._scalar()))
