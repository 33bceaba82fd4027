"""Follows ngspice's plots through a control block: what each is called, and which is current.

Loops, `if`s and variables are not evaluated. Once they make us lose track, a run stands only if
every other that may be meant is the same. Otherwise it gets a change that cannot be obeyed.
"""

from collections.abc import Iterable
from typing import NamedTuple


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


class Plots:
    def __init__(self) -> None:
        self.current: Run | None = None
        self.moves = 0  # how often the current plot may have changed
        self.lost_current = ""  # the line after which we do not know which is current
        self._lost_names = ""  # and that after which we know only the names in `_sure`
        self._sure: set[str] = set()
        self._alive: dict[str, Run] = {}
        self._ever: dict[str, Run] = {}
        self._number = 1

    def add(self, run: Run, is_in_block: bool) -> Run:
        if run.kind == "noise":  # Its totals get a plot too, unless it is of one frequency.
            self._add(run, is_in_doubt=True)
        return self._add(run, is_in_block)

    def _add(self, run: Run, is_in_doubt: bool) -> Run:
        self.moves += 1
        while (name := f"{run.kind}{self._number}") in self._alive:
            self._number += 1
        self._lost_names = run.place if is_in_doubt else self._lost_names
        self._sure = self._sure - {name} if self._lost_names else self._sure | {name}
        self.current = self._alive[name] = self._ever[name] = run
        self.lost_current = ""
        return run

    def choose(self, name: str, place: str, is_in_block: bool) -> None:
        """By its name, such as ac1, or as the last of its kind."""
        self.moves += 1
        named = self.named()
        run = (named | {run.kind: run for run in named.values()}).get(name)
        if run and not is_in_block:
            self.current, self.lost_current = run, ""
        else:
            self.lost_current = place

    def destroy(self, names: list[str], place: str, is_in_block: bool) -> None:
        if names == ["all"] and not is_in_block:
            self._alive, self._number, self._lost_names = {}, 1, ""
        elif names and {*names} <= self._sure & self._alive.keys() and not is_in_block:
            if self.current in [self._alive.pop(name) for name in {*names}]:
                self.lost_current = place
        else:
            self._sure, self._lost_names, self.lost_current = set(), place, place

    def latest(self, kind: str | None) -> Run | None:
        """Of a kind, or of any."""
        runs = [*self._alive.values(), self.current]
        rivals = [run for run in runs if run and kind in (None, run.kind)]
        return _if_sure(rivals[-1], rivals, self.lost_current) if rivals else None

    def named(self, destroyed_too: bool = False) -> dict[str, Run]:
        plots, found = self._ever if destroyed_too else self._alive, {}
        for name, run in plots.items():
            rivals = (other for other in plots.values() if other.kind == run.kind)
            found[name] = run if name in self._sure else _if_sure(run, rivals, self._lost_names)
        return found


def _if_sure(run: Run, rivals: Iterable[Run], lost_at: str) -> Run:
    if lost_at and any(other[1:] != run[1:] for other in rivals):
        return run._replace(changes=(Change(lost_at, "setplot"),))
    return run
