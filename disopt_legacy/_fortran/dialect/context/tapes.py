"""The files that a PROGRAM card lists, and the unit that stands for each."""

import re

from .syntax import split

PROGRAM_CARD = re.compile(r"PROGRAM\w+\([A-Z0-9=,/]*\)")
INPUT, OUTPUT = -1, -2  # as tapes, for the statements that name no unit
_STANDARD = {"INPUT": 5, "OUTPUT": 6}
SPARE = 100  # as in runtime/cdc_units.f90
_USUAL_PUNCH = 7


class Tapes:
    def __init__(self, files: str = "") -> None:
        """`files` is the card's list, such as INPUT,OUTPUT=201,TAPE60=INPUT."""
        equated = dict(item.partition("=")[::2] for item in split(files))
        roots = {name: _root(name, equated) for name in equated}
        tapes = {
            int(name[4:]): root for name, root in roots.items() if re.fullmatch(r"TAPE\d\d?", name)
        }
        units = {root: tape for tape, root in sorted(tapes.items(), reverse=True)}
        units |= {root: tape for tape, root in tapes.items() if root == f"TAPE{tape}"}
        # With no other tape for the stream, the control cards will have given it to 5 or 6.
        for stream in units.keys() & _STANDARD:
            units |= {root: SPARE + u for root, u in units.items() if u == _STANDARD[stream]}
        units |= _STANDARD
        self.units = {INPUT: 5, OUTPUT: 6} | {tape: units[root] for tape, root in tapes.items()}
        punches = [tape for tape, root in tapes.items() if root == roots.get("PUNCH", "PUNCH")]
        free = (tape for tape in range(_USUAL_PUNCH, SPARE + 1) if tape not in tapes)
        self.punch = OUTPUT if roots.get("PUNCH") == "OUTPUT" else [*punches, next(free)][0]

    @property
    def moved(self) -> list[int]:
        """The tapes whose units have other numbers."""
        return [tape for tape, unit in self.units.items() if 0 <= tape != unit]


def _root(name: str, equated: dict[str, str]) -> str:
    """After an equals sign comes another file, or the size of a buffer."""
    for _ in equated:
        if not equated.get(name, "")[:1].isalpha():
            break
        name = equated[name]
    return name
