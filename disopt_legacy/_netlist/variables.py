"""Finds what each name or pattern of a job's [parts] stands for, and how ngspice is to vary it."""

import re
from collections import Counter
from dataclasses import dataclass
from fnmatch import fnmatchcase

from .circuit import Circuit, Element, Parameter
from .components import PROPERTIES
from .deck import Deck
from .job import Table
from .messages import InputError, suggestion
from .spelling import is_plain, key_of

TEMPERATURE = "temp"
_UNITS = {"r": "ohm", "c": "F", "l": "H", "v": "V", "i": "A"}

Source = Element | Parameter | None  # None is the temperature


@dataclass(eq=False)
class Variable:
    name: str
    source: Source
    entry: Table | None  # None if only the netlist gives it a tolerance
    target: str  # the command that sets it, up to the equals sign
    vector: str = ""  # where ngspice has its value
    place: str = ""
    written: str = ""
    unit: str = ""
    value: float | None = None  # the netlist's; an expression's is known once ngspice has read it
    tolerance: float | None = None  # the netlist's
    follows: bool = False  # its value comes from parameters, which vary too
    is_absolute: bool = False  # of one that follows: its tolerance is added, and is no share

    @property
    def is_parameter(self) -> bool:
        return isinstance(self.source, Parameter)

    def command(self, value: float) -> str:
        if not self.follows:
            return f"{self.target}={value!r}"
        assert self.value is not None
        if self.is_absolute:
            return f"{self.target} = {self.vector} + ({value - self.value!r})"
        return f"{self.target} = {self.vector} * {value / self.value!r}"


def find_variables(entries: list[Table], deck: Deck, has_transient: bool) -> list[Variable]:
    """In the order of the job, and then the parts that only the netlist gives a tolerance."""
    circuit = deck.circuit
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
            circuit.netlist.notes.add(entry.place, f"{entry.name} leaves out a part: {obstacle}")
    for element in circuit.elements.values():
        if element.component and element.component.tolerance and element not in ranked:
            if obstacle := _obstacle(element, None, circuit, has_transient):
                raise InputError(element.card.place, obstacle)
            chosen[element] = None
    variables = [_variable(source, entry, deck) for source, entry in chosen.items()]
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
    found = circuit.elements.get(key) or circuit.elements.get(re.sub(r"^\w\.x", "x", key))
    if source := found or circuit.parameters.get(key.strip("{}")):
        return source
    inner = [e.name for e in circuit.elements.values() if key_of(e.name).endswith(f".{key}")]
    names = [e.name for e in circuit.elements.values() if e.component]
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
        return key.count(".") == len(levels) - 1 and all(map(fnmatchcase, key.split("."), levels))

    letters = "rcl" if levels[-1][:1] in ("*", "?") else PROPERTIES
    found: list[Source] = [
        element
        for key, element in circuit.elements.items()
        if element.letter in letters and fits(key) and entry.name[0] != "{"
    ]
    found = found or [parameter for key, parameter in circuit.parameters.items() if fits(key)]
    if not found:
        raise entry.error('this pattern matches no part. In a subcircuit, write it like "X1.R*".')
    return found


def _obstacle(source: Source, entry: Table | None, circuit: Circuit, has_transient: bool) -> str:
    """Why a part cannot be varied, with the cure. ngspice would go on, and leave it unchanged."""
    if source is None:
        return (
            "" if entry and "between" in entry else "give the temperature as between = [-40, 85]."
        )
    it = f"{source.name} ({source.card.place})"
    by_parameter = "Put a .param in it, and vary that."
    if isinstance(source, Parameter):
        if not re.fullmatch(r"[a-z_]\w*", key_of(source.value.name or source.name)):
            return f"{it} needs a name of letters and digits."
        home = source.instance or source.card
        paths = [p for p in circuit.parameters.values() if (p.instance or p.card) is home]
        is_shared = sum(p.value.name == source.value.name for p in paths) > 1
        if source.scope and (source.number is None or is_shared):
            return (
                f"{it} is an expression, or is set for several instances. Vary a top-level .param."
            )
        return ""
    if not (component := source.component):
        return f"{it} is no resistor, capacitor, inductor or source. {by_parameter}"
    if component.is_behavioural:
        return f"the value of {it} depends on the simulation. {by_parameter}"
    if component.waveform and (has_transient or not component.value):
        return f"{it} follows its {component.waveform}(), whatever its DC value. {by_parameter}"
    if any(word.name == "ac" for word in source.card.words) and source.letter == "r":
        return f"{it} has a second value, for ac. {by_parameter}"
    if not is_plain(source.flat_name):
        return f"ngspice cannot alter {it}. Give it a name of letters and digits."
    is_zero = component.number == 0 or (source.letter in "vi" and not component.value)
    if is_zero and entry and set(entry.entries) <= {"tolerance", "prices", "drift", "unit"}:
        return f"{it} is 0, and so is any share of it. Give it between = [low, high]."
    return ""


def _variable(source: Source, entry: Table | None, deck: Deck) -> Variable:
    if source is None:
        card, value = deck.circuit.option(TEMPERATURE, 27.0)
        place, written = (card.place, f"{value:g}") if card else ("", "")
        return Variable(TEMPERATURE, None, entry, "option temp", "", place, written, "degC", value)
    if isinstance(source, Parameter):
        handle = deck.handle(source)
        return Variable(
            *(
                source.name,
                source,
                entry,
                f"alterparam {handle}",
                deck.constant(handle, source.card),
            ),
            *(source.card.place, source.value.text),
            value=source.number,
        )
    component, setting = source.component, PROPERTIES[source.letter]
    assert component
    vector = f'"@{source.flat_name}[{setting}]"'
    if source.letter == "c":  # ngspice reports all of m capacitors in parallel, but sets one.
        vector += f' / "@{source.flat_name}[m]"'
    return Variable(
        *(source.name, source, entry, f"alter {source.flat_name} {setting}", vector),
        *(
            source.card.place,
            component.value.text if component.value else "",
            _UNITS[source.letter],
        ),
        value=component.number,
        tolerance=component.tolerance,
    )
