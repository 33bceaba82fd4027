"""The analyses and measurements that a netlist asks for. Its control block is read, and never run.

Each analysis keeps the changes that were in force when the block reached it.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from .cards import Card, Netlist
from .numbers import doubt, read_number

KINDS = ("op", "dc", "ac", "tran", "noise")
_OPENS_BLOCK = ("if", "while", "dowhile", "repeat", "foreach")
# The forms that can be obeyed, if the value is a number.
_CHANGE = re.compile(
    r"(?i)(alter|altermod|alterparam)\s+@?([^\s=\[]+)(?:\[(\w+)\]|\s+([a-z]\w*))?[\s=]+(\S+)"
)
_OPTION = re.compile(r"(?i)\b(temp|tnom)\b[\s=]*(\S*)")
_DEFAULT_TNOM = ("tnom", "27")
_OTHER_CIRCUITS = ("source", "setcirc", "remcirc", "circbyline", "mc_source", "load", "stop")


class Change(NamedTuple):
    """To the circuit. It has no value if it cannot be obeyed."""

    place: str
    command: str
    name: str = ""
    attribute: str = ""
    value: float | None = None
    is_in_block: bool = False  # a loop, or an `if`


class Run(NamedTuple):
    """An analysis as it is written."""

    place: str
    text: str
    changes: tuple[Change, ...] = ()

    @property
    def kind(self) -> str:
        return "".join(self.text.lower().split()[:1]).removeprefix(".")


class Request(NamedTuple):
    """A `meas` or a `let`."""

    place: str
    name: str
    kind: str
    text: str
    run: Run | None = None  # the analysis before it in the control block
    position: int = 0  # how many definitions come before it
    plots: tuple[tuple[str, Run], ...] = ()  # those that there are then


class Script:
    def __init__(self, netlist: Netlist) -> None:
        self._notes = netlist.notes
        top = [card for card in netlist.cards if card.text[0] == "." and not card.scope]
        self.runs = [Run(card.place, card.text) for card in top if card.keyword[1:] in KINDS]
        self.measurements: dict[str, Request] = {}
        self.definitions: list[Request] = []
        self.plots: dict[str, Run] = {}  # the last to bear each of ngspice's names, such as op1
        self.changes: list[Change] = []
        self.in_degrees = netlist.is_ltspice
        self._dotted, self._has_run, self._plot_number = self.runs.copy(), False, 1
        self._current: Run | None = None
        self._alive: dict[str, Run] = {}  # the plots that are not destroyed
        # The lines after which we do not know which plot is current, and what each is called.
        self._lost_current = self._lost_names = ""
        options = [card for card in top if card.keyword.startswith(".opt")]
        self._has_tnom = any("tnom" in card.text.lower() for card in options)
        for card in top:
            if card.keyword in (".meas", ".measure"):
                self._offer(card)
        self._read(_without_remarks(netlist.control, options))
        self.plots = dict(self._named(self.plots))

    def _offer(self, card: Card) -> None:
        form = rf"(?i)\S+\s+(?:({'|'.join(KINDS)}|sp|tf)\s+)?([^\s=]+)\s+(.*)"
        if match := re.fullmatch(form, card.text):
            request = self._request(card, match[2], (match[1] or "").lower(), match[3])
            self.measurements.setdefault(match[2].lower(), request)

    def _request(self, card: Card, name: str, kind: str, text: str) -> Request:
        runs = [run for run in (*self._alive.values(), self._current) if run and run.kind == kind]
        run = _if_sure(runs[-1], runs, self._lost_current) if runs else None
        plots = (*self._named(self._alive),)
        return Request(card.place, name, kind, text, run, len(self.definitions), plots)

    def _define(self, card: Card, name: str, text: str) -> None:
        """Unlike a measurement, a definition names no kind, so any plot may be the current one."""
        run = self._current and _if_sure(self._current, self._alive.values(), self._lost_current)
        kind = "" if not run else run.kind if run is self._current else "op"
        self.definitions.append(self._request(card, name, kind, text)._replace(run=run))

    def _named(self, plots: dict[str, Run]) -> Iterator[tuple[str, Run]]:
        for name, run in plots.items():
            rivals = (other for other in plots.values() if other.kind == run.kind)
            yield name, _if_sure(run, rivals, self._lost_names)

    def _read(self, control: Iterable[Card]) -> None:
        # A reset undoes the first, and turns the second into the third, which outlast it.
        altered, pending, lasting, depth = list[Change](), list[Change](), list[Change](), 0
        for card in control:
            keyword, changes = card.keyword, (*lasting, *altered)
            depth += (keyword in _OPENS_BLOCK) - (keyword == "end")
            if keyword == "destroy" or (depth and keyword in (*KINDS, "run")):
                self._lost_names = card.place
            if keyword in KINDS:
                self.runs.append(self._plot(Run(card.place, card.text, changes)))
            elif keyword == "run":
                dotted = [self._plot(one._replace(changes=changes)) for one in self._dotted]
                if not self._has_run:
                    self.runs[: len(dotted)], self._has_run = dotted, True
            elif keyword in ("meas", "measure"):
                self._offer(card)
            elif let := re.fullmatch(r"(?i)let\s+([^\s=]+)\s*=(.*)", card.text):
                self._define(card, let[1], let[2])
            elif plot := re.fullmatch(r"(?i)(?:setplot|set\s+curplot)[\s=]+(\S+)", card.text):
                known = None if depth else dict(self._named(self._alive)).get(plot[1].lower())
                self._current = known or self._current
                self._lost_current = "" if known else card.place
            elif card.text.lower().split() == ["destroy", "all"] and not depth:
                self._alive, self._plot_number, self._lost_names = {}, 1, ""
            elif re.fullmatch(r"(?i)set\s+units\s*=\s*degrees", card.text):
                self.in_degrees = True
            elif keyword == "reset" and not (depth and altered + pending):
                altered, pending, lasting = [], [], lasting + pending
            elif change := self._change(card):
                change = change._replace(value=None, is_in_block=True) if depth else change
                self.changes.append(change)
                (pending if keyword == "alterparam" else altered).append(change)

    def _plot(self, run: Run) -> Run:
        while f"{run.kind}{self._plot_number}" in self._alive:
            self._plot_number += 1
        name, self._lost_current = f"{run.kind}{self._plot_number}", ""
        self._current = self._alive[name] = self.plots[name] = run
        return run

    def _change(self, card: Card) -> Change | None:
        keyword = card.keyword
        if match := _CHANGE.fullmatch(card.text):
            value = None if doubt(match[5]) else read_number(match[5])
            return Change(card.place, keyword, match[2], match[3] or match[4] or "", value)
        is_option = keyword in ("set", "unset", "option", "options")
        options = _OPTION.findall(card.text.lower()) if is_option else []
        if options := [one for one in options if self._has_tnom or one != _DEFAULT_TNOM]:
            value = read_number(options[0][1]) if [one[0] for one in options] == ["temp"] else None
            return Change(card.place, keyword, "temp", "", value)
        if keyword.startswith("option"):
            told = "control lines are never run, so this option has no effect. Put it in .options."
            self._notes.add(card.place, told, topic="option")
        is_change = keyword.startswith("alter") or keyword in ("reset", *_OTHER_CIRCUITS)
        return Change(card.place, keyword) if is_change else None


def _if_sure(run: Run, rivals: Iterable[Run], lost_at: str) -> Run:
    """Once we have lost track, a run stands only if every other that may be meant is the same."""
    if lost_at and any(other[1:] != run[1:] for other in rivals):
        return run._replace(changes=(Change(lost_at, "setplot"),))
    return run


def _without_remarks(control: list[Card], options: list[Card]) -> Iterator[Card]:
    """$word begins a remark if nothing could have set a variable of that name."""
    text = " ".join(card.text for card in (*control, *options)).lower()
    words = {"curplot", "plots", *re.findall(r"(?<![$\w])\w+", text)}
    for card in control:
        marks = re.finditer(r"\s\$(\w+)", card.text)
        end = next((mark.start() for mark in marks if mark[1].lower() not in words), None)
        yield replace(card, text=card.text[:end])
