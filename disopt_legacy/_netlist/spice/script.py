"""The analyses and measurements that a netlist asks for. Its control block is read, and never run.

Each analysis keeps the changes that were in force when the block reached it.
"""

import re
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
        self.plots: dict[str, Run] = {}  # by ngspice's names, such as op1
        self.changes: list[Change] = []
        self.in_degrees = netlist.is_ltspice
        self._dotted, self._has_run, self._plot_number = self.runs.copy(), False, 1
        self._current: Run | None = None
        self._unknown_plot: Change | None = None  # a setplot that we could not follow
        for card in top:
            if card.keyword in (".meas", ".measure"):
                self._offer(card)
        self._read(netlist.control)

    def _offer(self, card: Card) -> None:
        form = rf"(?i)\S+\s+(?:({'|'.join(KINDS)}|sp|tf)\s+)?([^\s=]+)\s+(.*)"
        if match := re.fullmatch(form, card.text):
            request = self._request(card, match[2], (match[1] or "").lower(), match[3])
            self.measurements.setdefault(match[2].lower(), request)

    def _request(self, card: Card, name: str, kind: str, text: str) -> Request:
        runs = [run for run in (*self.plots.values(), self._current) if run and run.kind == kind]
        run = runs[-1] if runs else None
        if run and self._unknown_plot and any(other[1:] != run[1:] for other in runs):
            run = run._replace(changes=(self._unknown_plot,))
        return Request(
            card.place, name, kind, text, run, len(self.definitions), (*self.plots.items(),)
        )

    def _read(self, control: list[Card]) -> None:
        # A reset undoes the first, and turns the second into the third, which outlast it.
        altered, pending, lasting, depth = list[Change](), list[Change](), list[Change](), 0
        for card in control:
            keyword, changes = card.keyword, (*lasting, *altered)
            depth += (keyword in _OPENS_BLOCK) - (keyword == "end")
            if keyword in KINDS:
                self.runs.append(self._plot(Run(card.place, card.text, changes)))
            elif keyword == "run":
                dotted = [self._plot(one._replace(changes=changes)) for one in self._dotted]
                if not self._has_run:
                    self.runs[: len(dotted)], self._has_run = dotted, True
            elif keyword in ("meas", "measure"):
                self._offer(card)
            elif let := re.fullmatch(r"(?i)let\s+([^\s=]+)\s*=(.*)", card.text):
                kind = self._current.kind if self._current else ""
                self.definitions.append(self._request(card, let[1], kind, let[2]))
            elif plot := re.fullmatch(r"(?i)(?:setplot|set\s+curplot)[\s=]+(\S+)", card.text):
                known = None if depth else self.plots.get(plot[1].lower())
                self._current = known or self._current
                self._unknown_plot = None if known else Change(card.place, "setplot")
            elif card.text.lower().split() == ["destroy", "all"]:
                self.plots, self._plot_number = {}, 1
            elif re.fullmatch(r"(?i)set\s+units\s*=\s*degrees", card.text):
                self.in_degrees = True
            elif keyword == "reset" and not (depth and altered + pending):
                altered, pending, lasting = [], [], lasting + pending
            elif change := self._change(card):
                change = change._replace(value=None, is_in_block=True) if depth else change
                self.changes.append(change)
                (pending if keyword == "alterparam" else altered).append(change)

    def _plot(self, run: Run) -> Run:
        while f"{run.kind}{self._plot_number}" in self.plots:
            self._plot_number += 1
        self._unknown_plot = None
        self._current = self.plots[f"{run.kind}{self._plot_number}"] = run
        return run

    def _change(self, card: Card) -> Change | None:
        keyword = card.keyword
        if match := _CHANGE.fullmatch(card.text):
            value = None if doubt(match[5]) else read_number(match[5])
            return Change(card.place, keyword, match[2], match[3] or match[4] or "", value)
        is_option = keyword in ("set", "unset", "option", "options")
        if is_option and (option := _OPTION.search(card.text)):
            is_temperature = [name.lower() for name, _ in _OPTION.findall(card.text)] == ["temp"]
            value = read_number(option[2]) if is_temperature else None
            return Change(card.place, keyword, "temp", "", value)
        if keyword.startswith("option"):
            told = "control lines are never run, so this option has no effect. Put it in .options."
            self._notes.add(card.place, told, topic="option")
        is_change = keyword.startswith("alter") or keyword in ("reset", *_OTHER_CIRCUITS)
        return Change(card.place, keyword) if is_change else None
