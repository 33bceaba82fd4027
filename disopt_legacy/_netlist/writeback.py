"""A copy of the netlist with the chosen values. Every other byte stays as it was."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from .cards import Card, Word
from .circuit import Circuit, Element, Parameter
from .messages import InputError
from .parts import is_chosen, leader_of
from .spelling import key_of, read_number, write_number
from .variables import Variable


class _Site(NamedTuple):
    """Where a value is written. An empty span takes a parameter that is not yet passed."""

    card: Card
    start: int
    end: int
    prefix: str = ""


class Copy:
    """Made before the design, so that a value with no place to go is refused at once."""

    def __init__(
        self, circuit: Circuit, variables: Sequence[Variable], measured: Iterable[str]
    ) -> None:
        """`measured` has the keys of the parameters that the limits use."""
        self._circuit, self._variables = circuit, variables
        self._taken = {variable.source for variable in variables}
        self._taken |= {circuit.parameters[key] for key in measured}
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
        element, entry = variable.source, variable.entry
        if not (isinstance(element, Element) and element.component and entry) or "between" in entry:
            return {}
        word, tolerance = element.component.tolerance_word, tolerances[variable.name]
        if not word or tolerance == variable.tolerance:
            return {}
        sharers = [e.name for e in self._circuit.elements.values() if e.card is element.card]
        if (
            element.card.file is not self._circuit.netlist.file
            or isinstance(tolerance, tuple)
            or entry.entries.get("absolute")
            or any(tolerances.get(name) != tolerance for name in sharers)
        ):
            message = f"the copy keeps this tolerance of {variable.name}, which the design changed."
            self._circuit.netlist.notes.add(element.card.place, message)
            return {}
        number = f"{tolerance:.12g}" if word.name or "%" in word.text else f"{tolerance / 100:.12g}"
        return {_Site(element.card, word.start, word.end): number + "%" * ("%" in word.text)}

    def _site_of_chosen(self, variable: Variable) -> _Site:
        source = variable.source
        assert source is not None
        site = self._site(source)
        body = self._circuit.bodies[source.card.scope]
        if site is None or (
            isinstance(source, Element) and sum(c.keyword == source.card.keyword for c in body) > 1
        ):
            cure = "Give it one line, with a value on it."
            raise InputError(variable.place, f"--output has no place for {variable.name}. {cure}")
        if site.card.file is not self._circuit.netlist.file:
            raise InputError(
                site.card.place,
                f"--output copies only the netlist, and the value of {variable.name} is in this "
                "included file. Move it to the netlist, or pass it as a parameter from there.",
            )
        return site

    def _site(self, source: Element | Parameter, depth: int = 0) -> _Site | None:
        """A value that is a parameter, which nothing else uses, is written where that is set."""
        if isinstance(source, Element):
            component = source.component
            word, path = component and (component.nominal_word or component.value), source.path
        elif source.instance:
            end = len(source.instance.text)
            return _Site(source.instance, end, end, f" {source.name.rpartition('.')[2]}=")
        else:
            word, path = source.value, "".join(key_of(source.name).rpartition(".")[:2])
            if source.card.keyword[0] == "x":  # An argument is evaluated outside its instance.
                path = "".join(path[:-1].rpartition(".")[:2])
        if not word:
            return None
        parameter = self._sole_parameter(word, path)
        if parameter and parameter is not source and depth < len(self._circuit.parameters):
            site = self._site(parameter, depth + 1)
            if site and site.card.file is self._circuit.netlist.file:
                return site
        return _Site(source.card, word.start, word.end)

    def _sole_parameter(self, word: Word, path: str) -> Parameter | None:
        circuit, name = self._circuit, key_of(word.text.strip("{}' "))
        parameter = circuit.parameters.get(path + name) or circuit.parameters.get(name)
        if not parameter or parameter in self._taken or parameter.card.keyword == ".step":
            return None
        cards = circuit.netlist.cards
        if parameter.scope:  # The subcircuits that an instance calls see its parameters too.
            inside = (e for key, e in circuit.elements.items() if key.startswith(path))
            scopes = {parameter.scope, *(element.card.scope for element in inside)}
            cards = [card for scope in scopes for card in circuit.bodies[scope]]
        use = re.compile(rf"(?i)(?<![\w.]){re.escape(name)}(?![\w.]|\s*=[^=])")
        # A first word is an element's own name, as in R1 a b {R1}.
        uses = sum(len(use.findall(card.text[len(card.keyword) :])) for card in cards)
        return parameter if uses == 1 else None
