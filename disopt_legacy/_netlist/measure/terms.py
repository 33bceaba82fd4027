"""Gives the expression of a measurement its meaning in the circuit.

Every node, element and function is looked up first, since ngspice would take a mistyped node for 0,
or for one of its physical constants.
"""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from ..spice.circuit import GROUND, Circuit
from ..spice.expressions import Call, Expression, Name, Number, Operand, Probe
from ..spice.messages import InputError, suggestion
from ..spice.numbers import doubt, key_of

PROBES = r"(?:\w+\.)?(?:v(?:db|[mpri])?|i(?:db|[mpricbedgs])?)"
# What an analysis gives. The subjects are a wire, an element, an element and its terminal, an
# element and its property, and none.
_SIGNALS = {"voltage", "branch", "current", "property", "time", "frequency", "noise"}
_TO_REAL = {name: name for name in ("mag", "db", "ph", "cph", "real", "imag", "group_delay")}
_TO_REAL |= {"abs": "mag", "phase": "ph", "re": "real"}
_OF_A_WHOLE_SWEEP = {"cph", "mean", "vecmax", "vecmin", "first", "last"}
_ELEMENTARY = ("sqrt", "exp", "ln", "log", "log10", "sin", "cos", "tan", "atan", "tanh")
_COUNTS = dict.fromkeys((*_TO_REAL, *_ELEMENTARY, "mean", "vecmax", "vecmin", "deriv", "par"), 1)
_COUNTS |= {"pow": 2, "max": 2, "min": 2, "if": 3}
_SYNONYMS = {"d": "deriv", "**": "^", "=": "==", "<>": "!=", "&": "&&", "|": "||"}
_PARTS_OF_A_PHASOR = {"": "par", "db": "db", "m": "mag", "p": "ph", "r": "real", "i": "imag"}
# LTspice's currents into a transistor, as in Ic(Q1), by the element's letter and terminal.
_TERMINALS = {"q": "cbe", "m": "dgsb", "j": "dgs"}
_MOST_TERMS, _DEEPEST_NESTING = 4000, 200  # Definitions that nest could pass these many times over.


@dataclass(frozen=True, eq=False)
class Term:
    """A function or operator with its operands; or a number, measurement, parameter or signal."""

    function: str
    operands: tuple["Term", ...] = ()
    subject: Any = None

    @cached_property
    def uses(self) -> frozenset[tuple[str, Any]]:
        """Each function in it, with its subject."""
        return frozenset({(self.function, self.subject)}).union(*(t.uses for t in self.operands))

    @cached_property
    def size(self) -> tuple[int, int]:
        """The count of its terms, and its depth."""
        counts, depths = zip((0, 0), *(term.size for term in self.operands), strict=True)
        return 1 + sum(counts), 1 + max(depths)

    def has(self, functions: Iterable[str]) -> bool:
        return not {function for function, _ in self.uses}.isdisjoint(functions)

    @property
    def is_signal(self) -> bool:
        return self.has(_SIGNALS)

    @cached_property
    def is_one_number(self) -> bool:
        """Whether it is so in a sweep."""
        is_inherited = self.function not in _SIGNALS and all(t.is_one_number for t in self.operands)
        return is_inherited or self.function in ("mean", "vecmax", "vecmin")

    @property
    def needs_whole_sweep(self) -> bool:
        return self.has(_OF_A_WHOLE_SWEEP)

    @cached_property
    def is_phasor(self) -> bool:
        """Whether it is complex in an AC analysis."""
        is_inherited = self.function not in _TO_REAL and any(t.is_phasor for t in self.operands)
        return is_inherited or self.function in ("voltage", "branch", "current")


def number(value: float) -> Term:
    return Term("number", subject=value)


@dataclass(frozen=True)
class Context:
    circuit: Circuit
    place: str
    kind: str  # of analysis
    text: str
    look_up: Callable[[str, Operand], Term | None]  # what is not the circuit's, by its name
    names: Callable[[], Iterable[str]]
    extreme: Callable[[str, Term], Term]  # the max or the min of a term over the whole ac sweep
    in_degrees: bool = False
    arguments: Mapping[str, Term] = field(default_factory=dict)  # within a .func

    def error(self, message: str) -> InputError:
        return InputError(self.place, message)

    def term(self, expression: Expression) -> Term:
        sign, pieces = expression.split()
        if sign:
            operands = tuple(map(self.term, pieces))
            if len(operands) == 1 and sign in "+-":
                operands = (number(0.0), *operands)
            term = Term(_SYNONYMS.get(sign, "!" if sign == "~" else sign), operands)
        else:
            term = self._operand(expression.parts[0])
        if term.size[0] > _MOST_TERMS or term.size[1] > _DEEPEST_NESTING:
            size = f"over {_MOST_TERMS:,} terms, or nests over {_DEEPEST_NESTING} deep"
            raise self.error(
                f"with its definitions, this expression has {size}, which is the limit."
            )
        return term

    def _operand(self, operand: Operand | str) -> Term:
        match operand:
            case Number(value, text):
                if reason := doubt(text, self.kind in ("ac", "noise"), could_be_farad=False):
                    raise self.error(reason)
                return number(value)
            case Name(name):
                return self._named(name)
            case Probe("@", (name, attribute)):
                return self._property(name, attribute)
            case Probe(function, names):
                elsewhere = "." in function and self.look_up(function, operand)
                return elsewhere or self._probe(function.rpartition(".")[2], names)
            case Call("[", (vector, index)):
                return self._element_of(self.term(vector), index)
            case Call(name, arguments):
                return self._call(name or "par", [self.term(argument) for argument in arguments])
        raise AssertionError(operand)

    def _element_of(self, vector: Term, index: Expression) -> Term:
        match index.parts:
            case [Number(0)]:
                return Term("first", (vector,))
            case [Call("length", _), "-", Number(1)]:
                return Term("last", (vector,))
        cure = "Use [0], [length(x)-1], or a measure with at=."
        raise self.error(f"the sweep gets more points, so this index would mean another. {cure}")

    def _call(self, name: str, terms: list[Term]) -> Term:
        own, name = self.circuit.functions.get(key_of(name)), _SYNONYMS.get(name, name)
        if name not in _COUNTS and not own:
            known = suggestion(
                name, ["v", "vdb", "vm", "vp", "i", *_COUNTS, *self.circuit.functions]
            )
            raise self.error(f"there is no function {name}. {known}")
        if len(terms) != (count := len(own.references) if own else _COUNTS[name]):
            raise self.error(f"{name}() needs {count} argument{'s' * (count != 1)}.")
        if own:
            arguments = dict(zip(map(key_of, own.references), terms, strict=True))
            return replace(self, arguments=arguments).term(own.fields[0].expression)
        if name in ("max", "min") and any(map(self.is_complex, terms)):
            cure = "In ac, compare magnitudes, such as vm(out)."
            raise self.error(f"{name}() needs real numbers. {cure}")
        return self.apply(name, terms[0]) if count == 1 else Term(name, tuple(terms))

    def is_complex(self, term: Term) -> bool:
        return self.kind == "ac" and term.is_phasor

    def apply(self, name: str, term: Term) -> Term:
        function, notes = _TO_REAL.get(name, name), self.circuit.notes
        if name == "par":
            return term
        is_curve = term.is_signal and not (self.is_complex(term) or term.needs_whole_sweep)
        if name in ("vecmax", "vecmin") and self.kind == "ac" and is_curve:
            return self.extreme(name.removeprefix("vec"), term)
        if name == "sqrt" and not self.is_complex(term):
            return Term("^", (term, number(0.5)))  # Below 0, sqrt() would crash ngspice's meas.
        if name == "mean":
            told = "mean() is of the points that we simulate, with no linearize. Prefer avg or rms."
            notes.add(self.place, told, "mean")
        if function == "ph" and re.search(r"[-+]\s*180\b(?!\s*/)|\b180\s*[-+]", self.text):
            told = "this phase wraps round at 180 degrees. For a phase margin, use cph(v(...))."
            notes.add(self.place, told, "wrap")
        if function in ("ph", "cph") and self.in_degrees:
            return Term("*", (Term(function, (term,)), number(180 / math.pi)))
        if function in ("ph", "cph") and not re.search(r"180|57\.[23]", self.text):
            told = "ngspice gives a phase in radians. For degrees, multiply by 180/pi."
            notes.add(self.place, told, "phase")
        return Term(function, (term,))

    def _signal(self, function: str, subject: object) -> Term:
        if not self.kind:
            told = f"'{self.text.strip()[:80]}' has a voltage or a current, but no analysis"
            raise self.error(f"{told}. Begin it with op, dc, ac or tran.")
        return Term(function, subject=subject)

    def _named(self, name: str) -> Term:
        key = key_of(name)
        if term := self.arguments.get(key) or self.look_up(name, Name(name)):
            return term
        if key == "pi":
            return number(math.pi)
        if (self.kind, key) in (("tran", "time"), ("ac", "frequency"), ("ac", "freq")):
            return Term("time" if key == "time" else "frequency")
        if key.endswith("#branch"):
            return self._probe("i", (name[: -len("#branch")],))
        if key in self.circuit.nodes:
            return self._voltage(name)
        known = suggestion(name, self.names())
        raise self.error(f"{name} is no measurement, parameter or node. {known}")

    def _probe(self, function: str, names: tuple[str, ...]) -> Term:
        suffix = function[1:]
        if len(names) > 1 + (function[0] == "v"):
            raise self.error(f"{function}({', '.join(names)[:60]}) has a name too many.")
        if function[0] == "v":
            voltages = tuple(map(self._voltage, names))
            term = voltages[0] if len(voltages) == 1 else Term("-", voltages)
            return self.apply(_PARTS_OF_A_PHASOR[suffix], term)
        element = self.circuit.find_element(names[0], self.place)
        statement, is_whole = element.statement, suffix in _PARTS_OF_A_PHASOR
        # The branch of an inductor would leave out the current in its Rpar and Cpar.
        if statement.kind in "vl" and is_whole and (element.instances or not statement.parasitics):
            term = self._signal("branch", element)
        elif element.instances and statement.kind in "rc" and not suffix and self.kind != "ac":
            return self._property(names[0], "i")
        elif element.instances:
            cure = "Put a source of 0 V in series with it, and measure the current of that."
            raise self.error(f"ngspice keeps no current for {names[0]}. {cure}")
        elif suffix in [*_TERMINALS.get(statement.kind, "")[: len(statement.nodes)]]:
            return self._signal("current", (element, _TERMINALS[statement.kind].index(suffix)))
        elif statement.kind in "rclvidbefghsw" and is_whole:
            term = self._signal("current", (element, 0))
        else:
            cure = "Write it like i(R1), ic(Q1) or id(M1)."
            raise self.error(f"{function}({names[0]}) names no current. {cure}")
        return self.apply(_PARTS_OF_A_PHASOR[suffix], term)

    def wire(self, name: str) -> str:
        is_ground = key_of(name) in GROUND
        return GROUND[0] if is_ground else self.circuit.find_node(name, self.place).flat_name

    def _voltage(self, name: str) -> Term:
        return number(0.0) if (wire := self.wire(name)) in GROUND else self._signal("voltage", wire)

    def _property(self, name: str, attribute: str) -> Term:
        element = self.circuit.find_element(name, self.place)
        if self.kind == "ac":
            raise self.error(f"ngspice gives @{name}[{attribute}] only in op, dc or tran.")
        return self._signal("property", (element, attribute))
