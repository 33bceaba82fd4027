"""Finds what each name or pattern of a job's [parts] stands for."""

import re
from collections import Counter
from dataclasses import dataclass
from fnmatch import fnmatchcase

from ..spice.circuit import Circuit, Element, Parameter
from ..spice.components import PROPERTIES
from ..spice.fields import nominal_of
from ..spice.messages import InputError, suggestion
from ..spice.numbers import key_of
from .file import Table

TEMPERATURE = "temp"
_UNITS = {"r": "ohm", "c": "F", "l": "H", "v": "V", "i": "A"}

Source = Element | Parameter | None  # None is the temperature


@dataclass(eq=False)
class Variable:
    name: str
    source: Source
    entry: Table | None  # None if only the netlist gives it a tolerance
    place: str = ""
    written: str = ""
    unit: str = ""
    value: float | None = None  # the netlist's; an expression's is known once ngspice has read it
    tolerance: float | None = None  # the netlist's
    follows: bool = False  # its value comes from parameters, which vary too
    is_absolute: bool = False  # its tolerance is added, and is no share

    @property
    def is_parameter(self) -> bool:
        return isinstance(self.source, Parameter)

    def deviation(self, value: float) -> tuple[float, float]:
        """The factor and the offset by which it carries a tolerance over to another nominal."""
        if self.entry and "between" in self.entry:
            return 1, 0
        if self.is_absolute or not self.value:
            return 1, value - (self.value or 0)
        return value / self.value, 0


def find_variables(entries: list[Table], circuit: Circuit, has_transient: bool) -> list[Variable]:
    """In the order of the job, and then the parts that only the netlist gives a tolerance."""
    ranked: dict[Source, tuple[float, Table]] = {}
    for entry in entries:
        is_pattern = (
            bool(re.search(r"[*?\[]", entry.name)) and key_of(entry.name) not in circuit.elements
        )
        rank = len(re.sub(r"\[.*?\]|[*?]", "", entry.name)) if is_pattern else float("inf")
        for source in (
            _matches(entry, circuit) if is_pattern else [find_source(entry.name, entry, circuit)]
        ):
            best, other = ranked.get(source, (-1, entry))
            if rank == best:
                name = source.name if source else TEMPERATURE
                raise entry.error(f"{other.name} stands for {name} too. Name it once, by itself.")
            if rank > best:
                ranked[source] = rank, entry
    chosen: dict[Source, Table | None] = {}
    for source, (rank, entry) in ranked.items():
        if not (obstacle := _obstacle(source, entry, circuit, has_transient)):
            chosen[source] = entry
        elif rank == float("inf"):
            raise entry.error(obstacle)
        else:
            circuit.notes.add(entry.place, f"{entry.name} leaves out a part: {obstacle}")
    top_level = (parameter for parameter in circuit.parameters.values() if not parameter.scope)
    parts: list[Element | Parameter] = [*circuit.elements.values(), *top_level]
    for part in parts:
        if part not in ranked and circuit.tolerance_of(part)[0]:
            if obstacle := _obstacle(part, None, circuit, has_transient):
                raise InputError(part.statement.card.place, obstacle)
            chosen[part] = None
    variables = [_variable(source, entry, circuit) for source, entry in chosen.items()]
    taken = Counter(variable.name.lower() for variable in variables)
    for variable in variables:
        if variable.is_parameter and taken[variable.name.lower()] > 1:
            variable.name = f"{{{variable.name}}}"
    return variables


def find_source(name: str, entry: Table, circuit: Circuit) -> Source:
    """An element comes before a parameter of the same name, which is then written {name}."""
    key = key_of(name)
    if key in (TEMPERATURE, "temperature") and (
        key == TEMPERATURE or key not in circuit.parameters
    ):
        return None
    found = circuit.find(circuit.elements, name)
    if source := found or circuit.find(circuit.parameters, name.strip("{}")):
        return source
    inner = [e.name for e in circuit.elements.values() if key_of(e.name).endswith(f".{key}")]
    names = [e.name for e in circuit.elements.values() if e.statement.kind in PROPERTIES]
    names += [parameter.name for parameter in circuit.parameters.values()]
    known = suggestion(
        name, [other for other in names if "." in name or "." not in other] + ["temp"]
    )
    known = f'Did you mean "{inner[0]}"?' if inner else known
    raise InputError(entry.place, f"the netlist has no part or parameter {name}. {known}")


def _matches(entry: Table, circuit: Circuit) -> list[Source]:
    """A star stays within one level of subcircuits. Parameters match only if no element does."""
    levels = key_of(entry.name).strip("{}").split(".")

    def fits(key: str) -> bool:
        forms = (key.split("."), circuit.unmarked(key).split("."))
        return any(len(f) == len(levels) and all(map(fnmatchcase, f, levels)) for f in forms)

    letters = "rcl" if levels[-1][:1] in ("*", "?") else PROPERTIES
    found: list[Source] = [
        element
        for key, element in circuit.elements.items()
        if element.statement.kind in letters and fits(key) and entry.name[0] != "{"
    ]
    found = found or [parameter for key, parameter in circuit.parameters.items() if fits(key)]
    if not found:
        raise entry.error('this pattern matches no part. In a subcircuit, write it like "X1.R*".')
    return found


def _obstacle(source: Source, entry: Table | None, circuit: Circuit, has_transient: bool) -> str:
    """Why a part cannot be varied, with the cure."""
    if source is None:
        is_range = entry and "between" in entry
        return "" if is_range else "give the temperature as between = [-40, 85]."
    if obstacle := obstacle_to_setting(source, circuit, has_transient):
        return obstacle
    is_zero = source.value.expression.number == 0 if source.value else source.statement.kind in "vi"
    is_share = entry and set(entry.entries) <= {"tolerance", "prices", "drift", "unit"}
    if is_zero and is_share and isinstance(source, Element):
        it = f"{source.name} ({source.statement.card.place})"
        return f"{it} is 0, and so is any share of it. Give it between = [low, high]."
    return ""


def obstacle_to_setting(source: Element | Parameter, circuit: Circuit, has_transient: bool) -> str:
    """Why its value cannot be set, with the cure. ngspice would go on, and leave it unchanged."""
    statement = source.statement
    it, by_parameter = (
        f"{source.name} ({statement.card.place})",
        "Put a .param in it, and vary that.",
    )
    if isinstance(source, Parameter):
        home = source.instance or statement
        paths = [p for p in circuit.parameters.values() if (p.instance or p.statement) is home]
        is_shared = sum(p.value.key == source.value.key for p in paths) > 1
        if source.scope and (source.value.expression.number is None or is_shared):
            cure = "Vary a top-level .param."
            return f"{it} is an expression, or is set for several instances. {cure}"
    elif statement.kind not in PROPERTIES:
        return f"{it} is no resistor, capacitor, inductor or source. {by_parameter}"
    elif statement.is_behavioural:
        return f"the value of {it} depends on the simulation. {by_parameter}"
    elif statement.waveform and (has_transient or not statement.value):
        return f"{it} follows its {statement.waveform}(), whatever its DC value. {by_parameter}"
    elif statement.kind == "r" and any(one.key == "ac" for one in statement.fields):
        return f"{it} has a second value, for ac. {by_parameter}"
    return ""


def _variable(source: Source, entry: Table | None, circuit: Circuit) -> Variable:
    if source is None:
        card, value = circuit.option(TEMPERATURE, 27.0)
        place, written = (card.place, f"{value:g}") if card else ("", "")
        return Variable(TEMPERATURE, None, entry, place, written, "degC", value)
    statement, name = source.statement, source.name
    if entry and key_of(entry.name) == circuit.unmarked(key_of(name)) != key_of(name):
        name = entry.name
    variable = Variable(name, source, entry, statement.card.place)
    variable.unit = _UNITS[statement.kind] if isinstance(source, Element) else ""
    variable.tolerance = circuit.tolerance_of(source)[0]
    if source.value:
        variable.written, variable.value = source.value.text, nominal_of(source.value).number
    return variable
