"""The analyses that a netlist or a job asks for, and the points at which they are simulated."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from ..spice.circuit import Circuit, Element
from ..spice.expressions import Expression, Scanner
from ..spice.messages import InputError
from ..spice.numbers import write_number
from ..spice.plots import Run

# A number, or the key of the measurement that gives it.
Scalar = float | str
FORMS = {"dc": "dc V1 0 5 0.1", "ac": "ac dec 100 10 100k", "tran": "tran 1u 5m"}
_FLAGS = ("uic", "startup", "steady", "nodiscard")

# ngspice interpolates between points: in a first-order filter, 0.02 dB off at 10 points a decade.
# It also overlooks a crossing between the first two.
_LEAST_POINTS = 100
# LTspice's .tran needs no step.
_STEPS_OF_A_RUN = 1000
# ngspice gives 0 for a window that holds no point.
_STEPS_OF_A_WINDOW = 10
# ngspice's own bound on the time step, as a share of the run.
_LONGEST_STEP = 1 / 50
_ROOM_TO_GROW = 100  # for a run whose length follows a parameter


class MeasureError(Exception):
    """A measurement cannot be made at this point."""


class Precision(NamedTuple):
    """ngspice's reltol, and for each kind of analysis how many times as many points it gets."""

    reltol: float
    dc: int = 1
    ac: int = 1
    tran: int = 1
    noise: int = 1


def number_of(scalar: Scalar, known: Mapping[str, float]) -> float:
    return known[scalar] if isinstance(scalar, str) else scalar


class Analysis(NamedTuple):
    kind: str
    scalars: tuple[Scalar, ...] = ()  # as many of a sweep's four numbers as it has
    word: str = ""  # dec, oct or lin; or uic
    subject: Element | tuple[str, str] | None = None  # what is swept, or where noise is taken
    longest_run: float = 0  # of a transient, whatever the parameters become

    def evaluated(self, known: Mapping[str, float]) -> "Sweep":
        start, stop, step, longest = [*(number_of(s, known) for s in self.scalars), 0, 0, 0, 0][:4]
        return Sweep(self.kind, start, stop, step, longest, self.word, self.subject)


@dataclass(frozen=True)
class Sweep:
    """An analysis whose numbers are known. A step in frequency is the number of points."""

    kind: str
    start: float
    stop: float
    step: float
    longest_step: float = 0
    word: str = ""
    subject: Element | tuple[str, str] | None = None  # In dc, None is the temperature.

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
            step = (high - low) / max(1, math.ceil((high - low) / abs(step) - 1e-9))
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

    def planned(self, precision: Precision) -> "Sweep":
        """With the very steps to take, which are the same in every version of ngspice."""
        start, stop, fineness = self.start, self.stop, getattr(precision, self.kind, 1)
        if self.kind == "op":
            return self
        if self.kind == "tran":
            if not 0 <= start < stop or self.step < 0 or self.longest_step < 0:
                raise MeasureError(f"{self} is empty. Write it like {FORMS['tran']}")
            longest = self._longest_step() / fineness
            return replace(self, step=self._time_step(), longest_step=longest)
        if self.kind == "dc":
            if not self.step or start == stop:
                raise MeasureError(f"{self} is empty. Write it like {FORMS['dc']}")
            steps = abs((stop - start) / self.step)
            step = math.copysign(self.step, stop - start) / math.ceil(_LEAST_POINTS / steps)
            if fineness > 1:
                step = (stop - start) / _finer(round((stop - start) / step), fineness)
            return replace(self, stop=stop + 1e-6 * step, step=step)  # Rounding must not lose it.
        if not 0 <= start <= stop or (start == 0 and self.word != "lin"):
            raise MeasureError(f"{self} needs rising frequencies above 0")
        points = _finer(self._points(), fineness)
        if self.kind == "noise":  # Its last step would stop short.
            return replace(self, stop=stop * 10 ** (1.5 / points), step=points)
        if start == stop:
            return replace(self, step=1, word="lin")
        if self.word != "lin" and stop / 10 >= start:
            return replace(self, step=points, word="dec")
        # From version 43, a logarithmic sweep of less than a decade stops short of its end.
        if self.word != "lin" and stop > 2 * start:
            points = round(points * (stop / start - 1) / math.log(10)) + points
        return replace(self, step=points + 1, word="lin")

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


def read_analysis(run: Run, circuit: Circuit, evaluate: Callable[[Expression], Scalar]) -> Analysis:
    """Reads ngspice's forms and LTspice's."""
    scanner, kind = Scanner(run.text, run.place), run.kind
    if kind == "op":
        return Analysis(kind)
    scanner.take(r"\S+")
    word = scanner.keyword("dec", "oct", "lin")
    name = scanner.need(r"(\S+)", "a source")[1] if kind == "dc" else ""
    flags, given = set[str](), list[Expression]()
    while not scanner.take(r"\Z") and len(given) < 4 + (kind == "tran"):
        if flag := scanner.keyword(*_FLAGS):
            flags.add(flag)
        else:
            given.append(scanner.expression(is_word=True))
        scanner.take(",")
    if kind == "tran" and 1 <= len(given) <= 4:
        if "startup" in flags:
            told = "ngspice has no startup, so the run begins as with uic: all at 0."
            circuit.notes.add(run.place, told)
        step, stop, start, longest = [*[0.0] * (len(given) == 1), *map(evaluate, given), 0, 0][:4]
        end, word = given[:2][-1], "uic" * bool(flags & {"uic", "startup"})
        longest_run = end.number or _ROOM_TO_GROW * (circuit.evaluate(end) or _ROOM_TO_GROW)
        return Analysis(kind, (start, stop, step, longest), word, None, longest_run)
    if kind == "ac" and len(given) == 3 and word:
        points, start, stop = map(evaluate, given)
        return Analysis(kind, (start, stop, points), word)
    if kind == "dc" and len(given) == 3 and word in ("", "lin"):
        swept = None if name.lower() == "temp" else circuit.find_element(name, run.place)
        if swept and swept.statement.kind not in "vir":
            cure = "Sweep a source, a resistor or temp."
            raise InputError(run.place, f"ngspice cannot sweep {name}. {cure}")
        return Analysis(kind, tuple(map(evaluate, given)), subject=swept)
    one = " A measurement needs a sweep of one source." if kind == "dc" and len(given) > 3 else ""
    told = f"cannot read the analysis {run.text}.{one} Write it like {FORMS[kind]}."
    raise InputError(run.place, told)
