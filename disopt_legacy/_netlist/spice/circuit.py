"""The nodes of a netlist, and the things in it that can be varied, through all its subcircuits."""

import graphlib
import operator
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple, NoReturn, TypeVar

from .cards import Card, Netlist
from .components import percent_in
from .expressions import Call, Expression, Name, Probe, Random
from .fields import Field, Statement
from .messages import InputError, suggestion
from .numbers import in_ascii, key_of
from .statements import read_statements

GROUND = ("0", "gnd")
_DEEPEST_SUBCIRCUIT = 22  # as in ngspice
_MOST_ELEMENTS, _MOST_TERMS = 200_000, 100_000
_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
Found = TypeVar("Found")
Scope = tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Element:
    name: str  # as a job names it, such as X1.R2
    statement: Statement
    instances: tuple[Statement, ...] = ()  # that it is in, the outermost first

    @property
    def path(self) -> str:
        """Where its value is evaluated: the keys of its instances, each followed by a dot."""
        return _path(self.instances)

    @property
    def value(self) -> Field | None:
        return self.statement.value


@dataclass(frozen=True, eq=False)
class Parameter:
    name: str  # such as gain, or X1.gain
    statement: Statement
    value: Field
    path: str = ""  # where its value is evaluated
    scope: Scope = ()  # the subcircuit that it belongs to
    instance: Statement | None = None  # where to pass it, if it has its subcircuit's default


class Node(NamedTuple):
    name: str
    flat_name: str  # the same for all the names of one wire
    statement: Statement  # the first that names it


class Circuit:
    """Its tables are by `key_of` the names."""

    def __init__(self, netlist: Netlist) -> None:
        self.netlist, self.notes = netlist, netlist.notes
        self.statements = list(read_statements(netlist))
        self.elements: dict[str, Element] = {}
        self.parameters: dict[str, Parameter] = {}
        self.nodes: dict[str, Node] = {}
        self.functions = {key_of(s.name): s for s in self.statements if s.kind == ".func"}
        self.bodies: dict[Scope, list[Statement]] = {(): []}
        self.globals = {*GROUND}
        for statement in self.statements:
            self.bodies.setdefault(statement.card.scope, []).append(statement)
            keys = map(key_of, statement.nodes)
            self.globals.update(k for k in keys if statement.kind == ".global" or k[:3] == "$g_")
        self._calls: dict[Statement, dict[Statement, None]] = {}  # the instances of each .subckt
        self._sizes: dict[tuple[Scope, int], int] = {}  # by subcircuit and depth
        self._count(())
        self._check_functions()
        self._expand((), (), {})
        self._define_stepped()
        self._check_arguments()

    def option(self, name: str, default: float) -> tuple[Card | None, float]:
        """The last setting of an option such as reltol or temp, and its card."""
        for statement in reversed(self.bodies[()]):
            for one in statement.fields if statement.kind == ".options" else ():
                if one.key == name:
                    if (number := self.evaluate(one.expression)) is None:
                        raise InputError(statement.card.place, f"give {name} as a plain number.")
                    return statement.card, number
        return None, default

    def nearest(self, path: str, name: str) -> Parameter | None:
        """The parameter that a name means within those instances."""
        ends = [0, *(dot.end() for dot in re.finditer(r"\.", path))]
        keys = (path[:end] + key_of(name) for end in reversed(ends))
        return next(filter(None, map(self.parameters.get, keys)), None)

    def parameters_in(self, expression: Expression, path: str) -> Iterator[Parameter]:
        """Those that it uses, directly or through others."""
        found = [(expression, path)]
        for inner, where in found:
            for operand in inner.operands():
                further: list[tuple[Expression, str]] = []
                if isinstance(operand, Call) and (own := self.functions.get(key_of(operand[0]))):
                    further = [(own.fields[0].expression, where)]
                elif isinstance(operand, Name) and (parameter := self.nearest(where, operand.text)):
                    yield parameter
                    further = [(parameter.value.expression, parameter.path)]
                found += [pair for pair in further if pair not in found]

    def evaluate(self, expression: Expression, path: str = "", depth: int = 8) -> float | None:
        """For a little arithmetic on numbers and parameters. ngspice evaluates all else."""
        sign, operands = expression.split()
        if depth and sign in _ARITHMETIC:
            values = [self.evaluate(operand, path, depth - 1) for operand in operands]
            first, second = [0.0, *values][-2:]
            if first is not None and second is not None and (second or sign != "/"):
                return float(_ARITHMETIC[sign](first, second))
        match expression.parts if depth else ():
            case [Call("", [inner]) | Random(inner)]:
                return self.evaluate(inner, path, depth)
            case [Name(name)] if parameter := self.nearest(path, name):
                return self.evaluate(parameter.value.expression, parameter.path, depth - 1)
        return expression.number

    def tolerance_of(self, source: Element | Parameter) -> tuple[float | None, Expression | None]:
        """The one that the netlist states, in per cent, and the span in which it stands."""
        random = source.value.expression.sole if source.value else None
        if isinstance(random, Random) and random.share:
            share = self.evaluate(random.share, source.path)
            if share is not None and 0 <= share < 1:
                return float(f"{100 * share:.12g}") or None, random.share
            told = "the tolerance in mc() or wc() is not a plain number. Give it in the job file."
            self.notes.add(source.statement.card.place, told, topic="mc")
        if stated := source.statement.tolerance:
            return percent_in(stated) or None, Expression((), stated.start, stated.end)
        return None, None

    def undeclared_parameters(self, header: Statement) -> list[str]:
        """Those that all the instances of a .subckt pass. LTspice needs no default for them."""
        own = [s for s in self.bodies[header.card.scope] if s is header or s.kind == ".param"]
        passed = [{one.key for one in call.fields} for call in self._calls.get(header, ())]
        declared = {"m", *(one.key for statement in own for one in statement.fields)}
        return sorted(set.intersection(*passed) - declared) if passed else []

    def loose_ends(self) -> list[Node]:
        """The top level's nodes that only one terminal touches, and that are not meant so."""
        counts: Counter[str] = Counter()
        for element in (statement for statement in self.bodies[()] if statement.is_element):
            probed = [name for o in element.operands() if isinstance(o, Probe) for name in o.names]
            counts.update(map(key_of, element.nodes + probed))
        return [
            node
            for key, node in self.nodes.items()
            if counts[key] == 1 and key not in self.globals and not re.match("nc_|unconnected", key)
        ]

    def _count(self, scope: Scope, callers: tuple[Scope, ...] = ()) -> int:
        """The elements of one instance. It checks every limit, and makes nothing."""
        elements = [statement for statement in self.bodies[scope] if statement.is_element]
        size = len(elements)
        for call in (element for element in elements if element.kind == "x"):
            place, inner = call.card.place, self._called_by(call)
            if inner in (scope, *callers):
                raise InputError(place, f"the subcircuit {call.references[0]} holds itself.")
            if len(callers) == _DEEPEST_SUBCIRCUIT:
                fault = f"subcircuits nest more than {_DEEPEST_SUBCIRCUIT} deep"
                raise InputError(place, f"{fault}, which is the limit.")
            known = self._sizes.get((inner, len(callers) + 1))
            size += self._count(inner, (*callers, scope)) if known is None else known
            if size > _MOST_ELEMENTS:
                fault = f"with {call.name}, there are over {_MOST_ELEMENTS:,} elements"
                raise InputError(place, f"{fault}, which is the limit.")
        self._sizes[scope, len(callers)] = size
        return size

    def _check_functions(self) -> None:
        """ngspice puts the body of each .func in the place of its call."""
        calls = {
            key: [key_of(o.function) for o in function.operands() if isinstance(o, Call)]
            for key, function in self.functions.items()
        }
        sizes: dict[str, int] = {}
        try:
            for key in (k for k in graphlib.TopologicalSorter(calls).static_order() if k in calls):
                function = self.functions[key]
                sizes[key] = len(function.operands()) + sum(sizes.get(k, 0) for k in calls[key])
                if sizes[key] > _MOST_TERMS:
                    fault = f"with the functions that it calls, this has over {_MOST_TERMS:,} terms"
                    raise InputError(function.card.place, f"{fault}, which is the limit.")
        except graphlib.CycleError as error:
            place = self.functions[error.args[1][0]].card.place
            raise InputError(place, "this function calls itself.") from None

    def _called_by(self, call: Statement) -> Scope:
        called, around = call.references[0], call.card.scope
        for depth in range(len(around), -1, -1):
            if (scope := (*around[:depth], key_of(called))) in self.bodies:
                return scope
        cure = "Correct its name, or .include the file that defines it."
        raise InputError(call.card.place, f"the subcircuit {called} is not defined. {cure}")

    def _expand(self, scope: Scope, within: tuple[Statement, ...], ports: dict[str, str]) -> None:
        prefix, path = "".join(f"{in_ascii(call.name)}." for call in within), _path(within)
        for statement in self.bodies[scope]:
            if statement.kind == ".param":
                self._define(statement, prefix, path, scope)
            if not statement.is_element:
                continue
            name = prefix + in_ascii(statement.name)
            self.elements.setdefault(key_of(name), Element(name, statement, within))
            wires = []
            for terminal in statement.nodes:
                key = key_of(terminal)
                wires.append(key if key in self.globals else ports.get(key, path + key))
                self.nodes.setdefault(path + key, Node(prefix + terminal, wires[-1], statement))
            if statement.kind == "x":
                header = self.bodies[inner := self._called_by(statement)][0]
                self._calls.setdefault(header, {})[statement] = None
                if len(header.nodes) != len(wires):
                    counts = f"but {header.name} ({header.card.place}) has {len(header.nodes)}"
                    told = f"{name} has {len(wires)} nodes, {counts}."
                    raise InputError(statement.card.place, told)
                self._define(header, f"{name}.", f"{key_of(name)}.", inner, statement)
                joined = dict(zip(map(key_of, header.nodes), wires, strict=True))
                self._expand(inner, (*within, statement), joined)
                self._define(statement, f"{name}.", path, inner)

    def _define(
        self, where: Statement, prefix: str, path: str, scope: Scope, call: Statement | None = None
    ) -> None:
        for one in where.fields:
            name = prefix + one.name
            self.parameters[key_of(name)] = Parameter(name, where, one, path, scope, call)

    def _check_arguments(self) -> None:
        """ngspice ignores a parameter that an instance passes and its subcircuit does not use."""
        cards = [card for card in self.netlist.cards if card.scope]
        used = {"m", *(word for card in cards for word in re.findall(r"\w+", key_of(card.text)))}
        for header, calls in self._calls.items():
            for call, name in ((c, f.key) for c in calls for f in c.fields if f.key not in used):
                told = f"the subcircuit {header.name} has no parameter {name}."
                if (known := suggestion(name, (one.name for one in header.fields))).endswith("?"):
                    raise InputError(call.card.place, f"{told} {known}")
                self.notes.add(call.card.place, told)

    def _define_stepped(self) -> None:
        """LTspice's .step repeats a run for several values. Here the job says what varies."""
        for step in (statement for statement in self.bodies[()] if statement.kind == ".step"):
            key = key_of(step.name)
            if key not in self.parameters:
                self._define(step, "", "", ())
            source = self.parameters.get(key) if step.form else self.elements.get(key)
            value = f"its own value, {source.value.text}" if source and source.value else ""
            if source and source.statement is step:
                value = value.replace("own", "first")
            elif key == "temp":
                value = f"the value {self.option(key, 27)[1]:g}"
            told = f".step is not run, and {step.name} has {value or 'its own value'}."
            self.notes.add(step.card.place, f"{told} To vary it, name it in the job's [parts].")

    def find(self, table: Mapping[str, Found], name: str) -> Found | None:
        """It takes ngspice's r.x1.r2 for X1.R2, out for KiCad's /out, and X1 for LTspice's X§X1."""
        key = key_of(name)
        keys = (key, re.sub(r"^\w\.x", "x", key), f"/{key}")
        found = next((table[one] for one in keys if one in table), None)
        return found or next((table[other] for other in table if self.unmarked(other) == key), None)

    def unmarked(self, key: str) -> str:
        """Without the letter that LTspice 24 puts before a § in the name of each instance."""
        levels = key.split(".")
        owners = (self.elements.get(".".join(levels[: k + 1])) for k in range(len(levels)))
        marks = (bool(owner and owner.statement.name[1:2] == "§") for owner in owners)
        return ".".join(level[mark:] for level, mark in zip(levels, marks, strict=True))

    def find_node(self, name: str, place: str) -> Node:
        return self.find(self.nodes, name) or _missing("node", name, place, self.nodes.values())

    def find_element(self, name: str, place: str) -> Element:
        elements = self.elements
        return self.find(elements, name) or _missing("element", name, place, elements.values())


def _path(instances: Iterable[Statement]) -> str:
    return "".join(f"{key_of(instance.name)}." for instance in instances)


def _missing(what: str, name: str, place: str, known: Iterable[Node | Element]) -> NoReturn:
    names = [other.name for other in known if "." in name or "." not in other.name]
    raise InputError(place, f"the netlist has no {what} {name}. {suggestion(name, names)}")
