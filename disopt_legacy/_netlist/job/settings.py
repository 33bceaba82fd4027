"""What one measurement changes in the circuit: a limit's `set`, or an `alter` of the netlist."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from ..spice.circuit import Circuit, Element, Parameter
from ..spice.components import PROPERTIES
from ..spice.fields import Statement, nominal_of
from ..spice.messages import InputError
from ..spice.numbers import key_of
from ..spice.plots import Change
from .file import Table
from .variables import Source, find_source, obstacle_to_setting

_OBEYED = "Only the temperature, an element, a model or a top-level .param can get one plain number"
_OBEYED += ", with Meg for M."


@dataclass(frozen=True)
class Setting:
    target: Source | Statement  # A statement is a model.
    attribute: str  # empty for the value
    value: float
    place: str = field(compare=False)


# Of two for one thing, the later counts.
Settings = tuple[Setting, ...]


def merged(*layers: Iterable[Setting]) -> Settings:
    return tuple({(s.target, s.attribute): s for layer in layers for s in layer}.values())


def read_settings(table: Table, circuit: Circuit, has_transient: bool) -> Settings:
    settings = []
    for name, value in table.entries.items():
        owner, _, attribute = name.rpartition(".")
        element = circuit.find(circuit.elements, owner) if owner else None
        is_attribute = element and element.statement.kind != "x"
        source = element if is_attribute else find_source(name, table, circuit)
        setting = Setting(source, attribute.lower() if is_attribute else "", value, table.place)
        settings.append(setting := _checked(setting, circuit))
        obstacle = obstacle_to_setting(source, circuit, has_transient) if source else ""
        if obstacle and not setting.attribute:
            raise table.error(obstacle.replace("vary", "set"))
    return merged(settings)


def obeying(changes: Iterable[Change], circuit: Circuit) -> Settings:
    settings = []
    for place, command, name, attribute, value, is_in_block in changes:
        target: Source | Statement = None
        if command == "setplot":
            cure = "Give the limit a measure and an analysis of its own."
            raise InputError(place, f"after this it is not known which analysis is meant. {cure}")
        if command == "alterparam" and not attribute:
            target = circuit.parameters.get(key_of(name))
        elif command == "altermod" and re.fullmatch(r"\w+", attribute, re.A):
            models = (statement for statement in circuit.bodies[()] if statement.kind == ".model")
            target = next((model for model in models if key_of(model.name) == key_of(name)), None)
        elif command == "alter" and value is not None:
            target = circuit.find_element(name, place)
        if value is None or (target is None and command.startswith("alter")):
            told = f"this {command} changes the circuit before a measurement, and cannot be obeyed"
            told += " in a loop or an if." if is_in_block else f". {_OBEYED}"
            cure = "Give the limit a measure and an analysis of its own, with set or add."
            raise InputError(place, f"{told} {cure}")
        settings.append(_checked(Setting(target, attribute.lower(), value, place), circuit))
    return merged(settings)


def _checked(setting: Setting, circuit: Circuit) -> Setting:
    target, attribute, fault = setting.target, setting.attribute, ""
    if isinstance(target, Element):
        kind = target.statement.kind
        if kind in PROPERTIES and attribute in ("", kind, PROPERTIES[kind]):
            attribute = ""
            fault = f"{target.name} must be above 0." * (kind in "rcl" and setting.value <= 0)
            if target.statement.is_behavioural:
                fault = obstacle_to_setting(target, circuit, has_transient=False)
        elif not re.fullmatch(r"[a-z]\w*", attribute, re.A):
            fault = f"name what to set in {target.name}, such as its ac, w or gain."
        attribute = "acmag" if kind in "vi" and attribute == "ac" else attribute
    elif isinstance(target, Parameter):
        fault = obstacle_to_setting(target, circuit, has_transient=False)
        if nominal_of(target.value).number is None:  # It could not get its own value back.
            fault = f"{target.name} is an expression. Set the parameters in it."
    elif target is None and setting.value <= -273.15:
        fault = "give the temperature in degrees Celsius, above -273.15."
    if fault:
        raise InputError(setting.place, fault)
    return replace(setting, attribute=attribute)
