"""Has ngspice read each variable's value, and settles which ones follow the parameters."""

import math
import re
from collections.abc import Sequence

from .circuit import Circuit, Element, Parameter
from .messages import InputError
from .ngspice import Pool
from .parts import is_chosen, leader_of
from .simulation import read_vectors
from .spelling import key_of
from .variables import Variable

_SAME = 1e-9


def read_values(pool: Pool, variables: Sequence[Variable], circuit: Circuit, designs: bool) -> None:
    """ngspice has the last word on every value, and evaluates the expressions."""
    expressions = [variable for variable in variables if variable.value is None]
    asked = [variable for variable in variables if variable.vector]
    for variable, value in zip(asked, read_vectors(pool, [v.vector for v in asked]), strict=True):
        if not math.isfinite(value):
            cure = "Leave it out of [parts], or put a .param in its value and vary that."
            raise InputError(variable.place, f"ngspice has no value for {variable.name}. {cure}")
        if variable.value is None or not math.isclose(variable.value, value, rel_tol=_SAME):
            variable.value = value
    _check_settable(pool, [variable for variable in asked if not variable.is_parameter])
    varies_parameters = any(variable.is_parameter for variable in variables)
    for variable in expressions if varies_parameters else ():
        entry = leader_of(variable, variables, circuit).entry
        variable.is_absolute = bool(entry and entry.entries.get("absolute"))
        cure = _cure_if_replaced(variable, variables, circuit, designs)
        variable.follows = not cure
        if cure and (parameter := _varied_behind(variable, variables, circuit)):
            told = f"the value of {variable.name} depends on {parameter.name}, which varies too"
            raise InputError(variable.place, f"{told}. {cure}")


def _check_settable(pool: Pool, elements: list[Variable]) -> None:
    """What `alter` sets must be what was read, and not a multiple of it."""
    settings = "\n".join(f"{v.target}={v.value!r}" for v in elements)
    again = read_vectors(pool, [variable.vector for variable in elements], settings)
    for variable, value in zip(elements, again, strict=True):
        if not math.isclose(variable.value or 0, value, rel_tol=_SAME):
            cure = "Put a .param in its value, and vary that."
            raise InputError(variable.place, f"ngspice cannot set {variable.name} exactly. {cure}")


def _varied_behind(
    variable: Variable, variables: Sequence[Variable], circuit: Circuit
) -> Variable | None:
    """A varied parameter that its expression uses, directly or through others."""
    functions = {
        names[0]: names[1:]
        for card in circuit.netlist.cards
        if card.keyword == ".func" and (names := _names(card.text[len(card.keyword) :]))
    }
    varied = {other.source: other for other in variables if other is not variable}
    assert variable.source
    waiting = [(_path_of(variable.source), name) for name in _names(variable.written)]
    seen = set(waiting)
    while waiting:
        path, name = waiting.pop()
        further = [(path, inner) for inner in functions.get(name, [])]
        if parameter := _nearest(path, name, circuit):
            if parameter in varied:
                return varied[parameter]
            further += [(_path_of(parameter), inner) for inner in _names(parameter.value.text)]
        waiting += [pair for pair in further if pair not in seen]
        seen.update(further)
    return None


def _path_of(source: Element | Parameter) -> tuple[str, ...]:
    """The instances within which its expression is evaluated."""
    path = tuple(key_of(source.name).split(".")[:-1])
    return path[:-1] if isinstance(source, Parameter) and source.card.keyword[0] == "x" else path


def _nearest(path: tuple[str, ...], name: str, circuit: Circuit) -> Parameter | None:
    keys = (".".join([*path[:depth], name]) for depth in range(len(path), -1, -1))
    return next(filter(None, map(circuit.parameters.get, keys)), None)


def _names(expression: str) -> list[str]:
    return re.findall(r"(?<![\w.])[a-z_]\w*", key_of(expression))


def _cure_if_replaced(
    variable: Variable, variables: Sequence[Variable], circuit: Circuit, designs: bool
) -> str:
    """It is empty if a tolerance can go on top of the expression, and nothing takes its place."""
    if variable.is_parameter or (variable.entry and "between" in variable.entry):
        return "Vary only one of the two."
    if designs and is_chosen(variable):
        return f"Choose a .param in its expression instead, and give {variable.name} a tolerance."
    for other in variables if designs else ():
        if other is not variable and leader_of(other, variables, circuit) is variable:
            return f"Give {other.name} the same expression and a tolerance, in place of same_as."
    if variable.value == 0 and not variable.is_absolute:
        return "It is 0 in the netlist, so give its tolerance with absolute = true."
    return ""
