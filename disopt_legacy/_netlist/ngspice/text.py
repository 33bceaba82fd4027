"""All the text that ngspice sees: the deck, and the commands that are piped to it.

It is made of fixed words, of numbers with no suffix, and of names that `_name` has reduced to
letters, digits, dots and underscores. So it holds no command of the user's and no path, and means
the same to every version.
"""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from ..job.settings import Settings
from ..job.variables import Source, Variable
from ..measure.analyses import Sweep, number_of
from ..measure.measurement import Measurement
from ..measure.terms import Term
from ..spice.cards import Card
from ..spice.circuit import GROUND, Circuit, Element, Parameter
from ..spice.components import PROPERTIES
from ..spice.expressions import Call, Expression, Name, Number, Operand, Probe, Random
from ..spice.fields import Field, Statement, Text, Word, nominal_of
from ..spice.numbers import key_of

DECK = "deck.cir"
VERSION = "version -s"
_MARKS = ("[", "]", "<", ">")
# What XSPICE's ports and PSpice's digital devices need between their names.
_WIRING = r"""|[ \t%~\[\](),:{}&|^=']|(?<=[(,])-(?=\d)"""
# Versions differ on these waveforms, so their swings are written out, as in SPICE 3.
# The time comes from a source, since ngspice's own is the swept value in a DC analysis.
_MODULATED = {
    "sffm": "{1} * sin({w} * {2} * {t} + {3} * sin({w} * {4} * {t}))",
    "am": "{0} * ({1} + sin({w} * {2} * uramp({t} - {4}))) * sin({w} * {3} * uramp({t} - {4}))",
}
# ngspice's command language would take < and > for redirection.
_WORDS = {"||": "or", "&&": "and", "<=": "le", ">=": "ge", "==": "eq", "!=": "ne", "<": "lt"}
_OPERATORS = {sign: sign for sign in "+-*/^%"} | _WORDS | {">": "gt", "pow": "^"}
_FORMS = {sign: f"({{0}} {word} {{1}})" for sign, word in _OPERATORS.items()} | {
    "?": "(({0}) ? ({1}) : ({2}))",
    "!": "({0} eq 0)",
    "db": "db(mag({0}))",
    "time": "time",
    "frequency": "real(frequency)",
    "noise": "onoise_spectrum",
}
# The operands of these become vectors first, since ngspice takes only so long a line.
_OF_VECTORS = {
    "max": "({0} * ({0} ge {1}) + {1} * ({0} lt {1}))",
    "min": "({0} * ({0} le {1}) + {1} * ({0} gt {1}))",
    "if": "(({0} gt 0.5) * {1} + ({0} le 0.5) * {2})",  # as in LTspice
    "first": "{0}[0]",
    "last": "{0}[length({0}) - 1]",
}


class Line(NamedTuple):
    text: str
    card: Card


def _name(name: str, kept: str = "") -> str:
    odd = rf"([a-z0-9_.]+{kept})|(?s:.)"
    return re.sub(odd, lambda letter: letter[1] or f"_0x{ord(letter[0]):02x}_", key_of(name))


def readable(printed: str) -> str:
    """What ngspice says, with the names as the user wrote them."""
    return re.sub(r"_0x([0-9a-f]{2,5})_", lambda code: chr(int(code[1], 16)), printed)


def _node(name: str) -> str:
    return "0" if key_of(name) in GROUND else _name(name)


def flat_name(element: Element) -> str:
    """Such as r.x1.r2. A subcircuit that is defined within its caller gets the letter again."""
    letter, levels, inner = element.statement.kind, [], [*element.instances, element.statement][1:]
    for call, inside in zip(element.instances, inner, strict=True):
        is_local = call.card.scope and inside.card.scope[:-1] == call.card.scope
        levels += [letter] * bool(is_local) + [call.name]
    return _name(".".join([letter] * bool(levels) + levels + [element.statement.name]))


def _number(value: float) -> str:
    return repr(float(value)).removesuffix(".0")


def _formula(expression: Expression) -> str:
    """With the brackets that it had and no others, so that ngspice's precedence holds."""
    text, follows_operand = "", False
    for part in expression.parts:
        if isinstance(part, str):
            text += f" {part} " if follows_operand else part
        else:
            text += _operand(part)
        follows_operand = not isinstance(part, str)
    return text


def _operand(operand: Operand) -> str:
    match operand:
        case Number(value):
            return _number(value) if value >= 0 else f"({_number(value)})"
        case Name(name):
            return _name(name)
        case Probe(function, names):
            return f"{_name(function)}({','.join(map(_node, names))})"
        case Call(function, arguments):
            return f"{_name(function)}({', '.join(map(_formula, arguments))})"
        case Random(nominal):
            return f"({_formula(nominal)})"


def _braced(expression: Expression) -> str:
    inner = expression.parts[0]
    if len(expression.parts) == 1 and isinstance(inner, Call) and not inner.function:
        return _braced(inner.arguments[0])
    return f"{{{_formula(expression)}}}"


def _value(expression: Expression) -> str:
    return _braced(expression) if expression.number is None else _number(expression.number)


class Writer:
    """What the parts and measurements need is added to the circuit, under names with disopt_."""

    def __init__(
        self, circuit: Circuit, variables: Sequence[Variable], measurements: Sequence[Measurement]
    ) -> None:
        self._circuit, self._variables = circuit, variables
        self._labels: dict[object, str] = {}
        self.files: dict[str, Path] = {}  # the data files that the deck needs, by its names
        targets = [
            setting.target for measurement in measurements for setting in measurement.settings
        ]
        self._set = [target for target in dict.fromkeys(targets) if isinstance(target, Parameter)]
        varied = [variable.source for variable in variables if variable.is_parameter]
        self._resets = bool(targets or varied)
        self.changing = [p for p in dict.fromkeys(varied + self._set) if isinstance(p, Parameter)]
        uses = [
            use for measurement in measurements for term in measurement.terms for use in term.uses
        ]
        self._metered = {subject for function, subject in uses if function == "current"}
        self._constants = {*self.changing, *(p for function, p in uses if function == "parameter")}
        self._longest_run = max(
            (r.analysis.longest_run for r in measurements if r.analysis), default=0
        )
        self.lines = [Line(text, s.card) for s in circuit.statements for text in self._card(s)]
        self.lines = [*self._declarations(), *self.lines, *self._additions(measurements)]

    @property
    def deck(self) -> str:
        return "\n".join(["disopt-legacy", *(line.text for line in self.lines), ".end", ""])

    def _label(self, subject: object) -> str:
        return self._labels.setdefault(subject, f"disopt_{len(self._labels)}")

    def _handle(self, parameter: Parameter) -> str:
        """The name of a top-level parameter that sets this one, and no other."""
        return f"p{self._label(parameter)}" if parameter.scope else _name(parameter.name)

    def _declarations(self) -> Iterator[Line]:
        circuit, first = self._circuit, self._circuit.statements[0].card
        if "pi" not in circuit.parameters and any("pi" in s.names() for s in circuit.statements):
            yield Line(f".param pi={math.pi!r}", first)
        for name in sorted(circuit.globals - {*GROUND}):
            yield Line(f".global {_name(name)}", first)

    def _additions(self, measurements: Sequence[Measurement]) -> Iterator[Line]:
        for parameter in (p for p in self._circuit.parameters.values() if p in self._constants):
            card, handle, source = (
                parameter.statement.card,
                self._handle(parameter),
                self._label(parameter),
            )
            if parameter.scope:
                yield Line(f".param {handle}={_value(parameter.value.expression)}", card)
            yield Line(f"v{source} {source} 0 dc {{{handle}}}", card)  # to read its value from
        first = self._circuit.statements[0].card
        swept = [r for r in measurements if r.analysis and r.analysis.kind != "op"]
        uses = {use for measurement in swept for term in measurement.terms for use in term.uses}
        # Unless it is saved, a property has only its last value.
        for vector in sorted(self._leaf(*use) for use in uses if use[0] == "property"):
            yield Line(f".save all {vector}", first)
        if ("noise", None) in uses:
            yield Line("vdisopt_noise disopt_noise 0 dc 0 ac 1", first)

    def _field(self, one: Field) -> str:
        match one.value:
            case Expression() as expression:
                text = _value(expression)
            case Call("pulse", arguments):
                # From version 46, a pulse with no width or period repeats at once.
                times = [*map(_value, arguments), *["0"] * (7 - len(arguments))]
                for k, run in dict.fromkeys((5, 6), _number(self._longest_run)).items():
                    if times[k][0] == "{":
                        times[k] = f"{{({times[k][1:-1]}) > 0 ? ({times[k][1:-1]}) : {run}}}"
                    times[k] = run if times[k] == "0" else times[k]
                text = f"pulse({' '.join(times)})"
            case Call(waveform, arguments):
                text = f"{_name(waveform)}({' '.join(map(_value, arguments))})"
            case Word(word):
                text = word if word in _MARKS else _name(word)
            case Text(words):
                text = f'"{_name(words, "| ")}"'
            case Path() as path:
                self.files[name := f"{self._label(path)}.txt"] = path
                text = f'"{name}"'
        return f"{_name(one.name)}={text}" if one.name else text

    def _parameters(self, statement: Statement) -> list[str]:
        """Those of a .param, a .subckt or an instance. A handle takes the place of a value."""
        values = {one.key: _value(one.expression) for one in statement.fields}
        for parameter in self.changing:
            if parameter.scope and statement is (parameter.instance or parameter.statement):
                values[parameter.value.key] = f"{{{self._handle(parameter)}}}"
        if statement.kind == ".subckt":
            values |= dict.fromkeys(self._circuit.undeclared_parameters(statement), "0")
        return [f"{_name(key)}={value}" for key, value in values.items()]

    def _card(self, statement: Statement) -> Iterable[str]:
        kind, name, fields = statement.kind, _name(statement.name), statement.fields
        nodes, references = [*map(_node, statement.nodes)], [*map(_name, statement.references)]
        if statement.is_element:
            return self._element(statement, name, nodes, references)
        if kind == ".step":
            defines = any(p.statement is statement for p in self._circuit.parameters.values())
            return [f".param {setting}" for setting in self._parameters(statement) if defines]
        if kind == ".param":
            return [f".param {setting}" for setting in self._parameters(statement)]
        if kind == ".subckt":
            settings = self._parameters(statement)
            words = [name, *nodes, *["params:"] * bool(settings), *settings]
        elif kind == ".model":
            words = [name, *(f"ako:{other}" for other in references), _name(statement.form)]
            words.append(f"({' '.join(map(self._field, fields))})")
        elif kind == ".func":
            words = [f"{name}({', '.join(references)})", _braced(fields[0].expression)]
        elif kind in (".ic", ".nodeset"):
            wires = (f"v({_node(one.name)})" if one.name else "all" for one in fields)
            words = [f"{w}={_value(one.expression)}" for w, one in zip(wires, fields, strict=True)]
        elif kind in (".if", ".elseif"):
            words = [f"({_braced(fields[0].expression)[1:-1]})"]
        else:
            words = list(map(self._field, fields))
        return [" ".join([kind, *words])] if words or kind in (".ends", ".else", ".endif") else []

    def _element(
        self, element: Statement, name: str, nodes: list[str], references: list[str]
    ) -> Iterator[str]:
        if element.pins:
            yield f"{name} " + re.sub(r"\bgnd\b", "0", _name(element.pins, _WIRING))
            return
        for terminal, node in enumerate(nodes):
            if any(e.statement is element and k == terminal for e, k in self._metered):
                nodes[terminal] = self._label((element, terminal))
                yield f"v{nodes[terminal]} {node} {nodes[terminal]} 0"
        if element.kind in PROPERTIES:
            yield from self._component(element, name, nodes)
            return
        count = len(references) or len(nodes) // 2 - 1
        joined = [f"{_name(element.form)}({count})"] * bool(element.form)
        if element.kind == "x":
            words = self._parameters(element)
        else:
            words = [self._controlled(one, element) for one in element.fields]
        yield " ".join([name, *nodes[:2], *joined, *nodes[2:], *references, *words])

    def _controlled(self, one: Field, source: Statement) -> str:
        """In a source that a formula controls, ngspice looks for the braces and the equals sign."""
        if one.key in ("v", "i", "value", "vol", "cur") and source.kind in "beg":
            return f"{one.key}={_braced(one.expression)}"
        if one.key == "table" and len(source.nodes) == 2:
            return f"table {_braced(one.expression)} ="
        return self._field(one)

    def _component(self, element: Statement, name: str, nodes: list[str]) -> Iterator[str]:
        """LTspice's Rser and Lser are in series with it, and Rpar and Cpar across it all."""
        (first, last), end, letter, words = nodes, nodes[1], element.kind, []
        copies = "".join(f" {self._field(one)}" for one in element.fields if one.key == "m")
        for kind, value in element.parasitics.items():
            ends = f"{kind}_{name} {end}" if kind.endswith("ser") else f"{first} {last}"
            end = f"{kind}_{name}" if kind.endswith("ser") else end
            yield f"{kind}_of_{name} {ends} {_value(value)}{copies}"
        for one in element.fields:
            if isinstance(call := one.value, Call) and call.function in _MODULATED:
                values = [f"({_formula(argument)})" for argument in call.arguments]
                wave = _MODULATED[call.function].format(
                    *values, 0, w=2 * math.pi, t=f"v(time_{name})"
                )
                words.append(
                    f"pwl(0 {_value(call.arguments[0]) if call.function == 'sffm' else 0})"
                )
                yield f"vtime_of_{name} time_{name} 0 dc 0 pwl(0 0 1e9 1e9)"
                ends = f"wave_{name} {end}" if letter == "v" else f"{first} {end}"
                end = f"wave_{name}" if letter == "v" else end
                yield f"bwave_of_{name} {ends} {letter}={{{wave}}}"
            elif one is not element.value:
                words.append(
                    self._field(one).replace(
                        "=", " " if one.key == "ac" and letter in "vi" else "=", 1
                    )
                )
            elif letter == "r" and nominal_of(one).number == 0:
                words.append("0.001")  # as up to version 43
            else:
                is_named = letter in "rcl" and (one.name or element.is_behavioural)
                before = f"{letter}=" if is_named else "dc " * bool(one.name)
                words.append(before + _value(one.expression))
        yield " ".join([name, first, end, *(words or ["0"])])

    def vector(self, source: Element | Parameter) -> str:
        """Where ngspice has its value."""
        if isinstance(source, Parameter):
            return self._leaf("parameter", source)
        name, letter = flat_name(source), source.statement.kind
        # ngspice reports all of m capacitors in parallel, but sets one.
        return f'"@{name}[{PROPERTIES[letter]}]"' + f' / "@{name}[m]"' * (letter == "c")

    def setting(self, target: Source | Statement, attribute: str, value: float | str) -> str:
        if target is None:
            return f"option temp={value}"
        if isinstance(target, Parameter):
            return f"alterparam {self._handle(target)}={value}"
        if isinstance(target, Statement):
            return f"altermod {_name(target.name)} {_name(attribute)} = {value}"
        attribute = _name(attribute or PROPERTIES[target.statement.kind])
        return f"alter {flat_name(target)} {attribute} = {value}"

    def settings(self, point: Sequence[float], settings: Settings, reltol: float) -> str:
        """A reset makes new parameters count, and undoes all else, so it comes between the two."""
        values: dict[tuple[Source | Statement, str], float | str] = {
            (parameter, ""): nominal_of(parameter.value).number or 0 for parameter in self._set
        }
        fixed = {(setting.target, setting.attribute): setting.value for setting in settings}
        values |= fixed
        for variable, value in zip(self._variables, point, strict=True):
            key = variable.source, ""
            if key in fixed:
                factor, offset = variable.deviation(value)
                values[key] = fixed[key] * factor + offset
            elif variable.follows and variable.source:
                factor, offset = variable.deviation(value)
                values[key] = f"{self.vector(variable.source)} * {factor!r} + ({offset!r})"
            else:
                values[key] = value
        lines = [
            (isinstance(key[0], Parameter), self.setting(*key, v)) for key, v in values.items()
        ]
        first, then = ([line for is_first, line in lines if is_first == k] for k in (True, False))
        ending = f"option noinit reltol={reltol!r}"
        return "\n".join(["destroy all", *first, *["reset"] * self._resets, *then, ending])

    def _leaf(self, function: str, subject: object) -> str:
        match function, subject:
            case "voltage", str(wire):
                return f'v("{_name(wire)}")'
            case "branch", Element() as element:
                return f'"{flat_name(element)}#branch"'
            case "current", (Element() as element, terminal):
                return f'"v{self._label((element.statement, terminal))}#branch"'
            case "property", (Element() as element, str(attribute)):
                return f"@{flat_name(element)}[{_name(attribute)}]"
        return f"@v{self._label(subject)}[dc]"

    def measurement(self, measurement: Measurement, known: Mapping[str, float], curve: str) -> str:
        """The commands print `disopt_<key> = <number>`, or write its curve to the file `curve`."""
        result, lines = f"disopt_{measurement.key}", list[str]()

        def vector(term: Term) -> str:
            value = written(term)
            lines.append(f"let {result}_{len(lines)} = {value}")
            return f"{result}_{len(lines) - 1}"

        def written(term: Term) -> str:
            function, operands = term.function, term.operands
            if function in ("number", "measurement"):
                return f"({number_of(term.subject, known)!r})"
            if function in _OF_VECTORS:
                return _OF_VECTORS[function].format(*map(vector, operands))
            if operands or function in _FORMS:
                return _FORMS.get(function, f"{_name(function)}({{0}})").format(
                    *map(written, operands)
                )
            return self._leaf(function, term.subject)

        if measurement.on_curve or not measurement.clause[0][0]:
            value, output = (
                written(measurement.terms[0]),
                f"wrdata {curve}" if measurement.on_curve else "print",
            )
            return "\n".join([*lines, f"let {result} = {value}", f"{output} {result}"])
        window = zip(
            ("from", "to"), measurement.window if measurement.keeps_sweep else (), strict=False
        )
        words = []
        for keyword, operand in (*measurement.clause, *window):
            if isinstance(operand, Term):
                level = {"when": "=0", "trig": " val=0", "targ": " val=0"}.get(keyword, "")
                words.append(f"{keyword} {vector(operand)}{level}")
            elif operand is not None:
                is_last = keyword in ("rise", "fall", "cross") and not operand
                words.append(f"{keyword}={'last' if is_last else repr(number_of(operand, known))}")
        assert measurement.analysis
        kind, swept = measurement.analysis.kind, measurement.analysis.subject
        quantity = swept.statement.kind if isinstance(swept, Element) else "temp"
        if kind == "dc" and quantity != "v":  # min, max and avg know only a voltage's sweep.
            lines.append(f'let v-sweep = "{"res" if quantity == "r" else quantity}-sweep"')
        return "\n".join([*lines, f"meas {kind} {result} {' '.join(words)}", f"print {result}"])


def analysis(sweep: Sweep | None) -> str:
    """With no plot of its own, a vector would join the constants, and outlast its run."""
    if sweep is None or sweep.kind == "op":
        return "op" if sweep else "setplot new"
    ends, subject = f"{sweep.start!r} {sweep.stop!r}", sweep.subject
    if sweep.kind == "tran":
        times = (sweep.step, sweep.stop, sweep.start, sweep.longest_step)
        return " ".join(["tran", *map(repr, times), *["uic"] * bool(sweep.word)])
    if sweep.kind == "dc":
        swept = flat_name(subject) if isinstance(subject, Element) else "temp"
        return f"dc {swept} {ends} {sweep.step!r}"
    points = f"{'lin' if sweep.word == 'lin' else 'dec'} {round(sweep.step)} {ends}"
    if isinstance(subject, tuple):
        return f"noise v({','.join(map(_node, subject))}) vdisopt_noise {points}\nsetplot previous"
    return f"ac {points}"


def printing(vectors: Sequence[str]) -> list[str]:
    return [f"let disopt_v{k} = {vector}\nprint disopt_v{k}" for k, vector in enumerate(vectors)]


def opening(mark: str) -> str:
    """For a new process."""
    settings = (
        "nomoremode",
        "noaskquit",
        "numdgt=17",
        "num_threads=1",
        "history=1",
        "sim_status=0",
    )
    return (
        "".join(f"set {one}\n" for one in (f"disopt_mark={mark}", *settings)) + f"source {DECK}\n"
    )


def request(sections: Sequence[str]) -> str:
    """After each section, ngspice tells the status of its last analysis, and prints the mark."""
    return "".join(
        f"{section}\necho status $sim_status $disopt_mark done\n" for section in sections
    )
