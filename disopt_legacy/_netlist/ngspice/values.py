"""Has ngspice read each variable's value, and settles which ones follow the parameters."""

import math
from collections.abc import Sequence

from ..job.parts import is_chosen, leader_of
from ..job.variables import Variable
from ..spice.circuit import Circuit
from ..spice.messages import InputError
from .simulation import Simulator

# Values within this share differ only by ngspice's parsing and printing.
_SAME_VALUE = 1e-9


def read_values(simulator: Simulator, circuit: Circuit, designs: bool) -> None:
    """ngspice has the last word on every value, and evaluates the expressions."""
    variables = simulator.variables
    expressions = [variable for variable in variables if variable.value is None]
    asked = [variable for variable in variables if variable.source]
    for variable, value in zip(asked, simulator.read_values(asked), strict=True):
        if not math.isfinite(value):
            cure = "Leave it out of [parts], or put a .param in its value and vary that."
            raise InputError(variable.place, f"ngspice has no value for {variable.name}. {cure}")
        if variable.value is None or not math.isclose(variable.value, value, rel_tol=_SAME_VALUE):
            variable.value = value
        entry = leader_of(variable, variables, circuit).entry
        variable.is_absolute = bool(entry and entry.entries.get("absolute"))
    _check_settable(simulator, [variable for variable in asked if not variable.is_parameter])
    changing = simulator.writer.changing
    for variable in expressions if changing else ():
        cure = _cure_if_replaced(variable, variables, circuit, designs)
        variable.follows = not cure
        source = variable.source
        assert source
        used = circuit.parameters_in(source.value.expression, source.path) if source.value else ()
        behind = (parameter for parameter in used if parameter in changing)
        if cure and (parameter := next(behind, None)):
            told = f"the value of {variable.name} depends on {parameter.name}"
            raise InputError(variable.place, f"{told}, which varies too or is set. {cure}")


def _check_settable(simulator: Simulator, elements: list[Variable]) -> None:
    """What `alter` sets must be what was read, and not a multiple of it."""
    settings = "\n".join(simulator.writer.setting(v.source, "", v.value or 0) for v in elements)
    for variable, value in zip(elements, simulator.read_values(elements, settings), strict=True):
        if not math.isclose(variable.value or 0, value, rel_tol=_SAME_VALUE):
            cure = "Put a .param in its value, and vary that."
            raise InputError(variable.place, f"ngspice cannot set {variable.name} exactly. {cure}")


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
