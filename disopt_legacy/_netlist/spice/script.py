"""The analyses and measurements that a netlist asks for. Its control block is read, and never run.

Each analysis keeps the changes that were in force when the block reached it.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from .cards import Card, Netlist
from .numbers import doubt, read_number
from .plots import Change, Plots, Run

# In the order in which `run` takes them. Within a kind, it takes the last line first.
KINDS = ("ac", "dc", "op", "tran", "noise")
_OPENS_BLOCK = ("if", "while", "dowhile", "repeat", "foreach")
# The forms that can be obeyed, if the value is a number.
_CHANGE = re.compile(
    r"(?i)(alter|altermod|alterparam)\s+@?([^\s=\[]+)(?:\[(\w+)\]|\s+([a-z]\w*))?[\s=]+(\S+)"
)
_OPTION = re.compile(r"(?i)\b(temp|tnom)\b[\s=]*(\S*)")
_DEFAULT_TNOM = ("tnom", "27")
_OTHER_CIRCUITS = ("source", "setcirc", "remcirc", "circbyline", "mc_source", "load", "stop")


class Definition(NamedTuple):
    """A `meas` or a `let`."""

    place: str
    name: str
    kind: str
    text: str
    run: Run | None = None  # the analysis before it in the control block
    position: int = 0  # how many definitions come before it
    plots: tuple[tuple[str, Run], ...] = ()  # those that there are then
    moves: int = 0  # how often the current one has changed by then


class Script:
    def __init__(self, netlist: Netlist) -> None:
        self._notes = netlist.notes
        top = [card for card in netlist.cards if card.text[0] == "." and not card.scope]
        self.runs = [Run(card.place, card.text) for card in top if card.keyword[1:] in KINDS]
        self.meas_lines: dict[str, Definition] = {}
        self.definitions: list[Definition] = []
        self.changes: list[Change] = []
        self.in_degrees = netlist.is_ltspice
        self._dotted = [run for kind in KINDS for run in self.runs[::-1] if run.kind == kind]
        self._has_run, self._plots = False, Plots()
        options = [card for card in top if card.keyword.startswith(".opt")]
        self._has_tnom = any("tnom" in card.text.lower() for card in options)
        for card in top:
            if card.keyword in (".meas", ".measure"):
                self._offer(card)
        self._read(_without_remarks(netlist.control, options))
        self.plots = self._plots.named(destroyed_too=True)  # by ngspice's names, such as op1

    def _offer(self, card: Card) -> None:
        form = rf"(?i)\S+\s+(?:({'|'.join(KINDS)}|sp|tf)\s+)?([^\s=]+)\s+(.*)"
        if match := re.fullmatch(form, card.text):
            kind = (match[1] or "").lower()
            definition = self._request(card, match[2], kind, match[3], self._plots.latest(kind))
            self.meas_lines.setdefault(match[2].lower(), definition)

    def _request(self, card: Card, name: str, kind: str, text: str, run: Run | None) -> Definition:
        position, plots = len(self.definitions), (*self._plots.named().items(),)
        return Definition(card.place, name, kind, text, run, position, plots, self._plots.moves)

    def _define(self, card: Card, name: str, text: str) -> None:
        """It is of the current plot's kind, or of none if that is in doubt."""
        run = self._plots.latest(None)
        kind = run.kind if run and run is self._plots.current else ""
        self.definitions.append(self._request(card, name, kind, text, run))

    def _read(self, control: Iterable[Card]) -> None:
        # A reset undoes the first, and turns the second into the third, which outlast it.
        altered, pending, lasting = list[Change](), list[Change](), list[Change]()
        plots = self._plots
        blocks: list[tuple[str, Run | None]] = []  # each with the plot that was current before it
        for card in control:
            keyword, changes = card.keyword, (*lasting, *altered)
            if keyword in _OPENS_BLOCK:
                blocks.append((keyword, plots.current))
            elif keyword in ("else", "end") and blocks:
                opening, before = blocks.pop() if keyword == "end" else blocks[-1]
                if opening == "if" and plots.current is not before:
                    plots.lost_current = card.place
            in_block = bool(blocks)
            if keyword in KINDS:
                self.runs.append(plots.add(Run(card.place, card.text, changes), in_block))
            elif keyword == "run":
                made = {r: plots.add(r._replace(changes=changes), in_block) for r in self._dotted}
                if not self._has_run:
                    self.runs, self._has_run = [made.get(run, run) for run in self.runs], True
            elif keyword in ("meas", "measure"):
                self._offer(card)
            elif let := re.fullmatch(r"(?i)let\s+([^\s=]+)\s*=(.*)", card.text):
                self._define(card, let[1], let[2])
            elif plot := re.fullmatch(r"(?i)(?:setplot|set\s+curplot)[\s=]+(\S+)", card.text):
                plots.choose(plot[1].lower(), card.place, in_block)
            elif keyword == "destroy":
                plots.destroy(card.text.lower().split()[1:], card.place, in_block)
            elif re.fullmatch(r"(?i)set\s+units\s*=\s*degrees", card.text):
                self.in_degrees = True
            elif keyword == "reset" and not (in_block and altered + pending):
                altered, pending, lasting = [], [], lasting + pending
            elif change := self._change(card):
                change = change._replace(value=None, is_in_block=True) if in_block else change
                self.changes.append(change)
                (pending if keyword == "alterparam" else altered).append(change)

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


def _without_remarks(control: list[Card], options: list[Card]) -> Iterator[Card]:
    """$word begins a remark if nothing could have set a variable of that name."""
    text = " ".join(card.text for card in (*control, *options)).lower()
    words = {"curplot", "plots", *re.findall(r"(?<![$\w])\w+", text)}
    for card in control:
        marks = re.finditer(r"\s\$(\w+)", card.text)
        end = next((mark.start() for mark in marks if mark[1].lower() not in words), None)
        yield replace(card, text=card.text[:end])
