"""The analyses that a netlist or a job asks for, and the commands that run them."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

from .cards import Card, split_words
from .circuit import Circuit
from .messages import InputError
from .spelling import doubt, in_ascii, is_plain, read_number, write_number

# A number, or the key of the reading that gives it.
Scalar = float | str
KINDS = ("op", "dc", "ac", "tran")
FORMS = {
    "dc": "dc V1 0 5 0.1",
    "ac": "ac dec 100 10 100k",
    "tran": "tran 1u 5m",
}

# ngspice interpolates between points: in a first-order filter, 0.02 dB off at 10 points a decade.
# It also overlooks a crossing between the first two.
_LEAST_POINTS = 100
# LTspice's .tran needs no step.
_STEPS_OF_A_RUN = 1000
# ngspice gives 0 for a window that holds no point.
_STEPS_OF_A_WINDOW = 10
# ngspice's own bound on the time step, as a share of the run.
_LONGEST_STEP = 1 / 50


class MeasureError(Exception):
    """A measurement cannot be made at this point."""


def number_of(scalar: Scalar, known: Mapping[str, float]) -> float:
    return known[scalar] if isinstance(scalar, str) else scalar


@dataclass(frozen=True)
class Analysis:
    """With a step, a start and a stop. An AC step is the number of points."""

    kind: str
    start: Scalar = 0.0
    stop: Scalar = 0.0
    step: Scalar = 0.0
    longest_step: Scalar = 0.0
    word: str = ""  # dec, oct or lin; the source that is swept; or uic

    @property
    def scalars(self) -> tuple[Scalar, ...]:
        return self.start, self.stop, self.step, self.longest_step

    @property
    def preparation(self) -> list[str]:
        """ngspice's min, max and avg know the swept quantity only by the name of a voltage's."""
        if self.kind != "dc" or self.word[0] == "v":
            return []
        quantity = {"t": "temp", "i": "i", "r": "res"}[self.word[0]]
        return [f'let v-sweep = "{quantity}-sweep"']

    def evaluated(self, known: Mapping[str, float]) -> "Sweep":
        start, stop, step, longest = (number_of(scalar, known) for scalar in self.scalars)
        return Sweep(self.kind, start, stop, step, longest, self.word)


@dataclass(frozen=True)
class Sweep:
    """An analysis whose numbers are known."""

    kind: str
    start: float
    stop: float
    step: float
    longest_step: float
    word: str

    def __str__(self) -> str:
        ends = f"{write_number(self.start, 6)} to {write_number(self.stop, 6)}"
        return f"the {self.kind} analysis, which runs from {ends}"

    def covers(self, place: float) -> bool:
        low, high = sorted((self.start, self.stop))
        slack = 1e-12 * max(abs(low), abs(high))
        return low - slack <= place <= high + slack

    def check_covers(self, place: float) -> None:
        if not self.covers(place):
            raise MeasureError(f"{write_number(place, 6)} is outside {self}. Widen that")

    def within(self, low: float | None, high: float | None, clip: bool) -> "Sweep":
        """A sweep with points on both ends of a window, or a transient that resolves it."""
        first, last = sorted((self.start, self.stop))
        low, high = first if low is None else low, last if high is None else high
        if self.kind == "dc":
            low, high = sorted((low, high))
        if clip:
            low, high = max(low, first), min(high, last)
        if not low < high:
            raise MeasureError(f"its window holds nothing of {self}. Correct from= and to=")
        if self.kind == "tran":
            self.check_covers(low)
            self.check_covers(high)
            longest = min(self._longest_step(), (high - low) / _STEPS_OF_A_WINDOW)
            return replace(self, longest_step=longest)
        ends = (low, high) if self.start <= self.stop else (high, low)
        step = self.step
        if self.kind == "dc" and step:
            step = (high - low) / math.ceil((high - low) / abs(step) - 1e-9)
        return replace(self, start=ends[0], stop=ends[1], step=step)

    def check_resolves(self, window: "Sweep") -> None:
        """For a sweep that cannot be cut to the window."""
        low, high = sorted((window.start, window.stop))
        share = (high - low) / abs(self.stop - self.start)
        if self.kind == "dc":
            steps = max((high - low) / abs(self.step or math.inf), share * _LEAST_POINTS)
        elif self.word == "lin" or low <= 0:
            steps = share * self._points()
        else:
            steps = math.log10(high / low) * self._points()
        if steps < _STEPS_OF_A_WINDOW:
            cure = "Give this limit an analysis with more points"
            raise MeasureError(f"its window holds too few points of {self}. {cure}")

    def command(self, fineness: int) -> str:
        """With `fineness` times as many points as were asked for."""
        start, stop = self.start, self.stop
        if self.kind == "op":
            return "op"
        if self.kind == "tran":
            if not 0 <= start < stop or self.step < 0 or self.longest_step < 0:
                raise MeasureError(f"{self} is empty. Write it like {FORMS['tran']}")
            longest = self._longest_step() / fineness
            return f"tran {self._time_step()!r} {stop!r} {start!r} {longest!r} {self.word}".strip()
        if self.kind == "dc":
            if not self.step or start == stop:
                raise MeasureError(f"{self} is empty. Write it like {FORMS['dc']}")
            steps = abs((stop - start) / self.step)
            step = math.copysign(self.step, stop - start) / math.ceil(_LEAST_POINTS / steps)
            if fineness > 1:
                step = (stop - start) / _finer(round((stop - start) / step), fineness)
            # Rounding must not lose the last point.
            return f"dc {self.word} {start!r} {stop + 1e-6 * step!r} {step!r}"
        if not 0 <= start <= stop or (start == 0 < stop and self.word != "lin"):
            raise MeasureError(f"{self} needs rising frequencies above 0")
        if start == stop:
            return f"ac lin 1 {start!r} {start!r}"
        points = _finer(self._points(), fineness)
        # A logarithmic sweep of a narrow band would have few points, or none.
        spacing = "lin" if self.word == "lin" or stop < 2 * start else "dec"
        return f"ac {spacing} {points + (spacing == 'lin')} {start!r} {stop!r}"

    def _points(self) -> int:
        """Of an AC sweep: in all if it is linear, and otherwise in a decade."""
        points = self.step * math.log2(10) if self.word == "oct" else self.step
        return round(max(points, _LEAST_POINTS))

    def _time_step(self) -> float:
        return self.step or (self.stop - self.start) / _STEPS_OF_A_RUN

    def _longest_step(self) -> float:
        usual = min(self._time_step(), (self.stop - self.start) * _LONGEST_STEP)
        return self.longest_step or usual


def _finer(steps: int, fineness: int) -> int:
    """With one more, a finer sweep does not share its points, and their luck, with the last."""
    return steps * fineness + (fineness > 1)


def kind_of(card: Card) -> str:
    """The kind of analysis that a dot card or a control line runs, if any."""
    kind = card.keyword.removeprefix(".")
    return kind if kind in KINDS else ""


def read_analysis(
    text: str, place: str, circuit: Circuit, evaluate: Callable[[str], Scalar]
) -> Analysis:
    """Reads ngspice's forms and LTspice's. `evaluate` takes what is not a plain number."""
    kind, *words = (str(word) for word in split_words(in_ascii(text)))
    kind = kind.lower().removeprefix(".")
    flags = {word.lower() for word in words} & {"uic", "startup", "steady", "nodiscard"}
    words = [word for word in words if word.lower() not in flags]

    def scalars(texts: list[str]) -> list[Scalar]:
        for word in texts:
            if reason := doubt(word, could_be_mega=kind == "ac", could_be_farad=False):
                raise InputError(place, reason)
        numbers = map(read_number, texts)
        return [evaluate(t) if n is None else n for t, n in zip(texts, numbers, strict=True)]

    if kind == "op":
        return Analysis("op")
    if kind == "tran" and 1 <= len(words) <= 4:
        if "startup" in flags:
            message = "ngspice has no startup, so the run begins as with uic: all at 0."
            circuit.netlist.notes.add(place, message)
        given = scalars(["0"] * (len(words) == 1) + words)
        step, stop, start, longest = [*given, 0.0, 0.0][:4]
        return Analysis(kind, start, stop, step, longest, "uic" * bool(flags & {"uic", "startup"}))
    if kind == "ac" and len(words) == 4 and words[0].lower() in ("dec", "oct", "lin"):
        points, start, stop = scalars(words[1:])
        return Analysis(kind, start, stop, points, word=words[0].lower())
    words = words[1:] if words and words[0].lower() == "lin" else words
    if kind == "dc" and len(words) == 4:
        start, stop, step = scalars(words[1:])
        return Analysis(kind, start, stop, step, word=_swept(words[0], place, circuit))
    form = f"Write it like {FORMS[kind]}." if kind in FORMS else "Begin with dc, ac or tran."
    one = " A measurement needs a sweep of one source." if kind == "dc" and len(words) > 4 else ""
    raise InputError(place, f"cannot read the analysis {text}.{one} {form}")


def _swept(name: str, place: str, circuit: Circuit) -> str:
    if name.lower() == "temp":
        return "temp"
    element = circuit.find_element(name, place)
    key = element.flat_name
    if element.letter not in "vir" or not is_plain(key) or re.search(r"[-+/]", key):
        cure = "Sweep a source or a resistor whose name has only letters and digits."
        raise InputError(place, f"ngspice cannot sweep {name}. {cure}")
    return key
