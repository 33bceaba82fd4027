"""Reads gfortran's parse tree. With code.py, it is all that knows the form of that dump."""

import math
import re
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

from .code import Call, Expression, Operation

# A BLOCK has these among its statements.
_OF_A_SYMBOL = (
    "symtree: ",
    "type spec : ",
    "attributes:",
    "Formal arglist:",
    "Array spec:",
    "value: ",
    "result: ",
)
_SYMBOL = re.compile(r"symtree: '([^']*)' *\|\| symbol: '([^']*)' *(.*)")
_LABEL = re.compile("binding_label: '(.*?)'")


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
    result: str = ""  # the name of a function's result
    value: Expression = field(default_factory=Expression)  # of a constant, or from DATA
    module: str = ""  # the one that a USE takes it from
    original: str = ""  # its name there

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


@dataclass(eq=False)
class Unit:
    """A program, module or procedure."""

    name: str = ""
    host: "Unit | None" = None
    symbols: dict[str, Symbol] = field(default_factory=dict)
    commons: dict[str, list[str]] = field(default_factory=dict)  # blank COMMON is not listed
    equivalences: list[list[str]] = field(default_factory=list)
    code: list[Operation] = field(default_factory=list)

    @property
    def is_nested(self) -> bool:
        return self.host is not None

    @cached_property
    def calls(self) -> list[Call]:
        return [call for operation in self.code for call in operation.calls]

    def find(self, name: str) -> Symbol:
        """Here or in a host. It has no kind if it is in neither."""
        symbol = self.symbols.get(name) or self.renamed.get(name)
        return symbol or (self.host.find(name) if self.host else Symbol(name))

    @cached_property
    def renamed(self) -> dict[str, Symbol]:
        """By the names that they have in their modules, which are those that the code uses."""
        return {s.original: s for s in self.symbols.values() if s.module and s.original != s.name}

    @property
    def blank_common(self) -> list[str]:
        """In no order, which only the text tells."""
        named = {name for members in self.commons.values() for name in members}
        shared = (name for name, s in self.symbols.items() if "IN-COMMON" in s.attributes)
        return [name for name in shared if name not in named]

    @property
    def is_procedure(self) -> bool:
        own = self.symbols.get(self.name)
        return self.is_nested or (own is not None and "PROCEDURE" in own.attributes)

    def entries(self) -> dict[str, list[Symbol]]:
        """The arguments of the procedure, or of each of its ENTRY points."""
        return self._entries

    @cached_property
    def _entries(self) -> dict[str, list[Symbol]]:
        is_procedure = self.is_procedure
        return {
            symbol.name: [self.symbols.get(name, Symbol(name)) for name in symbol.arguments or []]
            for symbol in self.symbols.values()
            if is_procedure and (symbol.name == self.name or "ENTRY" in symbol.attributes)
        }


def read_units(dump: str) -> list[Unit]:
    units: list[Unit] = []
    hosts: list[tuple[int, Unit]] = []
    unit, symbol = Unit(), Symbol("")
    in_code, transfer = False, None
    for line in dump.splitlines():
        text = line.strip()
        if text.startswith("Namespace:"):
            indent = len(line) - len(line.lstrip())
            hosts = [host for host in hosts if host[0] < indent]
            unit, in_code = Unit(host=hosts[-1][1] if hosts else None), False
            units.append(unit)
            hosts.append((indent, unit))
        elif text == "code:":
            in_code = True
        elif in_code and not text.startswith(_OF_A_SYMBOL):
            unit.code.append(Operation(text.lstrip("0123456789 "), transfer))
            transfer = unit.code[-1] if unit.code[-1].verb in ("READ", "WRITE") else transfer
        elif found := _SYMBOL.match(text):
            name, original, rest = found.groups()
            label = _LABEL.search(rest) if rest else None
            symbol = Symbol(name, label[1] if label else "", original=original)
            if rest.startswith("from namespace"):
                if name != unit.name or unit.host is None:
                    continue
                symbol = unit.host.symbols.get(name, symbol)
            unit.symbols.setdefault(name, symbol)
        elif text.startswith(_OF_A_SYMBOL):
            vars(symbol).update(_description(text))
        elif text.startswith("procedure name = "):
            unit.name = text.rpartition(" ")[2]
        elif text.startswith("common: /"):
            _, block, members = text.split("/", 2)
            if members:
                unit.commons[block] = members.strip().split(", ")
        elif text.startswith("Equivalence:"):
            unit.equivalences.append(re.findall(r":([\w$]+)", text))
    return units


@lru_cache(maxsize=1024)
def _description(text: str) -> dict[str, object]:
    """The fields of a Symbol that this line gives. Most lines come thousands of times."""
    if found := re.match(r"type spec : \((\w+) (\d*)", text):
        return {"type": found[1], "kind": int(found[2] or 0)}
    if text.startswith("attributes:"):
        module = "".join(re.findall(r"USE-ASSOC\((.*?)\)", text))
        return {"attributes": frozenset(re.findall(r"[A-Z][A-Z-]*", text)), "module": module}
    if text.startswith("value: "):
        return {"value": Expression(text.removeprefix("value: "))}
    if text.startswith("result: "):
        return {"result": text.removeprefix("result: ")}
    if text.startswith("Formal arglist:"):
        return {"arguments": text.replace("[Alt Return]", "*").split()[2:]}
    if found := re.fullmatch(r"Array spec:\(-?\d+ \[\d+\] AS_(\w+)(.*)\)", text):
        terms = found[2]
        while (flat := re.sub(r"\([^()]*\)", "?", terms)) != terms:
            terms = flat
        ends = [re.sub(r"^.*:|(?<=\d)_\d+$", "", term) for term in terms.split()]
        return {"form": found[1], "bounds": list(zip(ends[::2], ends[1::2], strict=False))}
    return {}
