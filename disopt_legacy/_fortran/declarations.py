"""Reads gfortran's parse tree for what a file declares, and keeps its executable statements."""

import math
import re
from dataclasses import dataclass, field

# A BLOCK has these among its statements.
_DECLARATION = re.compile("symtree: |type spec : |attributes:|Formal arglist:|Array spec:|value: ")


@dataclass
class Symbol:
    name: str
    label: str = ""  # from bind(c)
    type: str = "UNKNOWN"
    kind: int = 0  # in bytes; for text, its length
    attributes: frozenset[str] = frozenset()
    form: str = ""  # of an array: EXPLICIT, ASSUMED_SIZE, ASSUMED_SHAPE, DEFERRED or ASSUMED_RANK
    bounds: list[tuple[str, str]] = field(default_factory=list)
    arguments: list[str] | None = None  # of a procedure
    value: str = ""  # of a constant, or from DATA

    def extent(self, axis: int) -> int | str:
        """A number if it is constant; else the upper bound, which may be a variable's name."""
        low, high = self.bounds[axis]
        try:
            return int(high) - int(low) + 1
        except ValueError:
            return high if low == "1" else ""

    @property
    def count(self) -> int:
        extents = map(self.extent, range(len(self.bounds)))
        return math.prod(extent for extent in extents if isinstance(extent, int))

    @property
    def bytes(self) -> int:
        return self.kind * (2 if self.type == "COMPLEX" else 1)


@dataclass
class Unit:
    """A program, module or procedure."""

    name: str = ""
    is_nested: bool = False
    symbols: dict[str, Symbol] = field(default_factory=dict)
    commons: dict[str, list[str]] = field(default_factory=dict)  # blank COMMON is not listed
    equivalences: list[list[str]] = field(default_factory=list)
    # Such as "ASSIGN funct:f (* 2 funct:x(1))". Constants are folded, and labels left out.
    code: list[str] = field(default_factory=list)

    @property
    def is_procedure(self) -> bool:
        own = self.symbols.get(self.name)
        return self.is_nested or (own is not None and "PROCEDURE" in own.attributes)

    def entries(self) -> dict[str, list[Symbol]]:
        """The arguments of the procedure, or of each of its ENTRY points."""
        return {
            symbol.name: [self.symbols.get(name, Symbol(name)) for name in symbol.arguments or []]
            for symbol in self.symbols.values()
            if self.is_procedure and (symbol.name == self.name or "ENTRY" in symbol.attributes)
        }


def read_units(dump: str) -> list[Unit]:
    units: list[Unit] = []
    hosts: list[tuple[int, Unit]] = []
    symbol = Symbol("")
    in_code = False
    for line in dump.splitlines():
        text = line.strip()
        if text.startswith("Namespace:"):
            indent = len(line) - len(line.lstrip())
            hosts = [host for host in hosts if host[0] < indent]
            units.append(Unit(is_nested=bool(hosts)))
            hosts.append((indent, units[-1]))
            in_code = False
        elif not units:
            continue
        elif text == "code:":
            in_code = True
        elif in_code and not _DECLARATION.match(text):
            units[-1].code.append(text.lstrip("0123456789 "))
        elif text.startswith("procedure name = "):
            units[-1].name = text.rpartition(" ")[2]
        elif found := re.fullmatch(r"common: /(.*)/ (.*)", text):
            units[-1].commons[found[1]] = found[2].split(", ")
        elif text.startswith("Equivalence:"):
            units[-1].equivalences.append(re.findall(r":([\w$]+)", text))
        elif found := re.match(r"symtree: '(.*?)' *\|\| symbol: '.*?' *(.*)", text):
            label = re.search("binding_label: '(.*?)'", found[2])
            symbol = Symbol(found[1], label[1] if label else "")
            if found[2].startswith("from namespace"):
                if found[1] != units[-1].name or len(hosts) < 2:
                    continue
                symbol = hosts[-2][1].symbols.get(found[1], symbol)
            units[-1].symbols.setdefault(found[1], symbol)
        else:
            _describe(symbol, text)
    return units


def _describe(symbol: Symbol, text: str) -> None:
    if found := re.match(r"type spec : \((\w+) (\d*)", text):
        symbol.type, symbol.kind = found[1], int(found[2] or 0)
    elif text.startswith("attributes:"):
        symbol.attributes = frozenset(re.findall(r"[A-Z][A-Z-]*", text))
    elif text.startswith("value: "):
        symbol.value = text.removeprefix("value: ")
    elif text.startswith("Formal arglist:"):
        symbol.arguments = text.replace("[Alt Return]", "*").split()[2:]
    elif found := re.fullmatch(r"Array spec:\(-?\d+ \[\d+\] AS_(\w+)(.*)\)", text):
        terms = found[2]
        while (flat := re.sub(r"\([^()]*\)", "?", terms)) != terms:
            terms = flat
        ends = [re.sub(r"^.*:|(?<=\d)_\d+$", "", term) for term in terms.split()]
        symbol.form, symbol.bounds = found[1], list(zip(ends[::2], ends[1::2], strict=False))
