"""A copy of the netlist with the chosen values. Every other byte stays as it was."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from ..spice.cards import Card
from ..spice.circuit import Circuit, Element, Parameter
from ..spice.expressions import Expression, Name
from ..spice.fields import nominal_of
from ..spice.messages import InputError
from ..spice.numbers import key_of, read_number, write_number
from .parts import is_chosen, leader_of
from .variables import Source, Variable

_LONGEST_CHAIN = 100  # parameters that stand for one another


class _Site(NamedTuple):
    """Where a value is written. An empty span takes a parameter that is not yet passed."""

    card: Card
    start: int
    end: int
    prefix: str = ""


class Copy:
    """Made before the design, so that a value with no place to go is refused at once."""

    def __init__(
        self, circuit: Circuit, variables: Sequence[Variable], used: Iterable[Source]
    ) -> None:
        """`used` has the parameters that the limits use or set."""
        self._circuit, self._variables = circuit, variables
        self._taken = {*used, *(variable.source for variable in variables)}
        self._sites = {v.name: self._site_of_chosen(v) for v in variables if is_chosen(v)}
        leaders = {v.source: leader_of(v, variables, circuit) for v in variables}
        sharers: dict[_Site | None, list[Element]] = {}
        for element in circuit.elements.values():
            sharers.setdefault(self._site(element), []).append(element)
        for variable in filter(is_chosen, variables):
            for other in sharers.get(site := self._sites[variable.name], []):
                if leaders.get(other) is not leaders[variable.source]:
                    raise InputError(
                        site.card.place,
                        f"{variable.name} and {other.name} share this value, so --output cannot "
                        f'write them apart. Give "{other.name}" same_as = "{variable.name}", or '
                        "make the value a parameter of the subcircuit.",
                    )

    def content(self, values: Mapping[str, float], tolerances: Mapping[str, Any]) -> bytes:
        edits = {}
        for variable in self._variables:
            site, value = self._sites.get(variable.name), values[variable.name]
            if site and (value != variable.value or self._could_move(site)):
                edits[site] = site.prefix + write_number(value)
        for variable in self._variables:
            edits |= self._new_tolerance(variable, tolerances)
        file = self._circuit.netlist.file
        exact = file.exact
        for site in sorted(edits, key=lambda site: -site.card.in_file(site.start)):
            start, end = site.card.in_file(site.start), site.card.in_file(site.end)
            exact = exact[:start] + edits[site] + exact[end:]
        return file.encode(exact)

    def _could_move(self, site: _Site) -> bool:
        """An expression may have had the chosen value, and yet follow a parameter that varies."""
        is_number = read_number(site.card.text[site.start : site.end].strip("{}'")) is not None
        return not is_number and any(variable.is_parameter for variable in self._variables)

    def _new_tolerance(self, variable: Variable, tolerances: Mapping[str, Any]) -> dict[_Site, str]:
        """A tolerance that the netlist states must not go stale. None is added."""
        source, entry, circuit = variable.source, variable.entry, self._circuit
        span, tolerance = (
            circuit.tolerance_of(source)[1] if source else None,
            tolerances.get(variable.name),
        )
        if not (source and entry and span) or "between" in entry or tolerance == variable.tolerance:
            return {}
        card = source.statement.card
        sharers = [e for e in circuit.elements.values() if e.statement is source.statement]
        by_source = {other.source: tolerances.get(other.name) for other in self._variables}
        if (
            card.file is not circuit.netlist.file
            or not isinstance(tolerance, int | float)
            or variable.is_absolute
            or any(by_source.get(element) != tolerance for element in sharers)
        ):
            message = f"the copy keeps this tolerance of {variable.name}, which the design changed."
            circuit.notes.add(card.place, message)
            return {}
        is_share, text = bool(span.parts), card.text[span.start : span.end]
        number = f"{tolerance / 100 if is_share else tolerance:.12g}"
        return {_Site(card, span.start, span.end): number + "%" * text.endswith("%")}

    def _site_of_chosen(self, variable: Variable) -> _Site:
        source = variable.source
        assert source is not None
        site = self._site(source)
        body, key = self._circuit.bodies[source.statement.card.scope], key_of(source.statement.name)
        has_twin = sum(other.is_element and key_of(other.name) == key for other in body) > 1
        if site is None or (isinstance(source, Element) and has_twin):
            cure = "Give it one line, with a value on it."
            raise InputError(variable.place, f"--output has no place for {variable.name}. {cure}")
        if site.card.file is not self._circuit.netlist.file:
            raise InputError(
                site.card.place,
                f"--output copies only the netlist, and the value of {variable.name} is not in "
                "that file. Move it to the netlist, or pass it as a parameter from there.",
            )
        return site

    def _site(self, source: Element | Parameter, depth: int = 0) -> _Site | None:
        """A value that is a parameter, which nothing else uses, is written where that is set."""
        if isinstance(source, Parameter) and source.instance:
            end = len(source.instance.card.text)
            return _Site(source.instance.card, end, end, f" {source.value.name}=")
        if not source.value:
            return None
        nominal = nominal_of(source.value)
        parameter = self._sole_parameter(nominal, source.path)
        if parameter and parameter is not source and depth < _LONGEST_CHAIN:
            site = self._site(parameter, depth + 1)
            if site and site.card.file is self._circuit.netlist.file:
                return site
        return _Site(source.statement.card, nominal.start, nominal.end)

    def _sole_parameter(self, value: Expression, path: str) -> Parameter | None:
        circuit, name = self._circuit, value.sole
        if not isinstance(name, Name):
            return None
        key = key_of(name.text)
        parameter = circuit.parameters.get(path + key) or circuit.parameters.get(key)
        if not parameter or parameter in self._taken or parameter.statement.kind == ".step":
            return None
        statements = circuit.statements
        if parameter.scope:  # The subcircuits that an instance calls see its parameters too.
            inside = (e for other, e in circuit.elements.items() if other.startswith(path))
            scopes = {parameter.scope, *(element.statement.card.scope for element in inside)}
            statements = [statement for scope in scopes for statement in circuit.bodies[scope]]
        uses = sum(statement.names().count(key) for statement in statements)
        return parameter if uses == 1 else None
