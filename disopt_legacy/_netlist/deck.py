"""The one file that ngspice loads: the circuit alone, respelt, with no commands in it."""

import re
from dataclasses import replace
from typing import NamedTuple

from .cards import Card, Word, assignments
from .circuit import OPTIONS, Circuit, Element, Parameter
from .components import read_component
from .formulas import check_number, in_braces, numbers_in, plain_expressions
from .messages import InputError
from .spelling import is_plain, key_of, ngspice_names, read_number, write_number

# Only these dot cards reach ngspice.
_KEPT = ".model .subckt .ends .func .global .ic .nodeset .temp .if .elseif .else .endif"
# These ask for an analysis or for output. Analyses and measurements are read elsewhere.
_DROPPED = """.title .op .ac .dc .tran .noise .tf .pz .sens .disto .sp .pss .four .fourier .meas
    .measure .step .print .plot .probe .save .width .backanno .wave .net .csparam .savebias
    .protect .unprotect .prot .unprot"""
# The options that change a result. Others set variables of ngspice's command language.
_NUMERICAL = """reltol abstol vntol chgtol trtol gmin gshunt rshunt cshunt rseries pivrel pivtol
    method maxord xmu temp tnom itl1 itl2 itl3 itl4 itl5 itl6 gminsteps srcsteps noopiter noopac
    scale defl defw defad defas defm badmos3 trytocompact ramptime convstep convabsstep"""
_CATALOGUE_DATA = re.compile(
    r'(?i)\b(mfg|type|vceo|icrating|iave|vpk|ipk|diss)\s*=\s*("[^"]*"|[^\s)]+)'
)
_RUNS_CODE = re.compile(r"(?i)\bd_(process|cosim)\b")
# ngspice would put a parameter's text in the place of a model's name or type.
_PLAIN_MODEL = re.compile(r"""(?i)\.model(?:[\s(),=]+[^\s(),={}'"]+){2}(?:[\s(),=]|$)""")


class Line(NamedTuple):
    text: str
    card: Card


class Deck:
    """Measurements and parts add to it what they need. Their additions are named disopt_..."""

    def __init__(self, circuit: Circuit) -> None:
        self.circuit, self._netlist = circuit, circuit.netlist
        self._added: list[Line] = []
        self._edits: dict[Card, dict[tuple[int, int], str]] = {}
        self._names: dict[tuple[str, str], str] = {}
        for header, names in circuit.undeclared_parameters().items():
            end = len(header.text)
            self._edits[header] = {(end, end): "".join(f" {name}=0" for name in names)}

    def constant(self, expression: str, card: Card) -> str:
        """Has ngspice evaluate parameters, as the value of a source. Returns its vector."""
        name = self._add("v", expression, card, f"@ @ 0 dc {{{expression}}}")
        return f"@{name}[dc]"

    def voltage(self, flat_name: str, card: Card) -> str:
        """The vector of a node. One with an odd name is copied to a plain one."""
        if not is_plain(flat_name):
            flat_name = self._add("e", flat_name, card, f"@ @ 0 {flat_name} 0 1")
        return f'v("{flat_name}")'

    def ammeter(self, element: Element, terminal: int) -> str:
        """Puts a source of 0 V in series with a terminal. Returns the current into that."""
        if len(element.card.words) < 2 + terminal:
            raise InputError(element.card.place, f"{element.name} has too few nodes.")
        node = element.card.words[1 + terminal]
        name = self._add("v", f"{element.name} {terminal}", element.card, f"@ {node.text} @ 0")
        self._edits.setdefault(element.card, {})[node.start, node.end] = name
        return f'"{name}#branch"'

    def save(self, vector: str, card: Card) -> None:
        self._added.append(Line(f".save all {vector}", card))

    def handle(self, parameter: Parameter) -> str:
        """The name of a top-level parameter that sets this one, and no other."""
        if not parameter.scope:
            return key_of(parameter.name)
        name = self._add("p", parameter.name, parameter.card, f".param @={parameter.number!r}")
        card, value = parameter.card, parameter.value
        if parameter.instance:
            edits, end = (
                self._edits.setdefault(parameter.instance, {}),
                len(parameter.instance.text),
            )
            edits[end, end] = edits.get((end, end), "") + f" {value.name}={{{name}}}"
        else:
            self._edits.setdefault(card, {})[value.start, value.end] = f"{{{name}}}"
        return name

    def _add(self, letter: str, purpose: str, card: Card, pattern: str) -> str:
        if (letter, purpose) not in self._names:
            name = self._names[letter, purpose] = f"{letter}disopt_{len(self._names)}"
            text = re.sub(r"(?<!\S)@(?=[ =])", name, pattern)
            self._added.append(Line(plain_expressions(text, card, self._netlist), card))
        return self._names[letter, purpose]

    def lines(self) -> list[Line]:
        """All but the title and .end."""
        lines = [Line(text, card) for card in self._netlist.cards for text in self._respelt(card)]
        lines += self._added
        first = lines[0].card
        if "pi" not in self.circuit.parameters and any(_has_pi(line.text) for line in lines):
            lines.insert(0, Line(".param pi=3.141592653589793", first))
        if marked := sorted(name for name in self.circuit.globals if name.startswith("_u24_g")):
            lines.insert(0, Line(f".global {' '.join(marked)}", first))
        return [_harmless(Line(ngspice_names(text), card)) for text, card in lines]

    def _respelt(self, original: Card) -> list[str]:
        card, netlist, keyword = self._edited(original), self._netlist, original.keyword
        if component := self.circuit.components.get(original):
            if card is not original:
                component = read_component(card, netlist, self.circuit.models)
            return component.lines
        if keyword == ".param":
            if not (words := assignments(card)):
                raise InputError(card.place, "cannot read this .param. Write .param name=value.")
            return [f".param {self._assignment(word, card)}" for word in words]
        if keyword == ".step":
            stepped = [p for p in self.circuit.parameters.values() if p.card is original]
            return [
                f".param {self._assignment(p.value._replace(name=p.name), card)}" for p in stepped
            ]
        if keyword in OPTIONS:
            return self._options(card)
        if keyword in _DROPPED.split():
            return []
        if keyword[0] == "." and keyword.partition("(")[0] not in _KEPT.split():
            raise InputError(card.place, f"ngspice has no {keyword}. Correct it, or remove it.")
        text = re.sub(r"(?i)\snoiseless\b", "", card.text)
        if keyword == ".model":
            text = _CATALOGUE_DATA.sub(
                lambda m: m[0] if m[2][-1].isdigit() and m[1].lower() == "type" else "", text
            )
        if keyword == ".subckt" or keyword[0] == "x":
            for word in assignments(card):
                check_number(word.text.strip("{}' "), card, netlist, mega=True, farad=True)
        if keyword == ".temp" and len(card.words) > 2:
            netlist.notes.add(card.place, "only its first value is used. Vary temp in the job.")
            text = f".temp {card.words[1].text}"
        # Outside braces and nodes: the formula of a B source, and the gain of a controlled one.
        bare = {"b": r"=.*", **dict.fromkeys("efgh", r"(?<=\s)[-+]?\d\S*$")}.get(keyword[0])
        if bare and (number := re.search(bare, text)):
            check_number(number[0], card, netlist, mega=keyword[0] in "eh", farad=False)
            tail = plain_expressions(number[0], card, netlist, everywhere=True)
            text = text[: number.start()] + tail
        return [plain_expressions(text, card, netlist)]

    def _edited(self, card: Card) -> Card:
        for (start, end), new in sorted(self._edits.get(card, {}).items(), reverse=True):
            card = replace(card, text=card.text[:start] + new + card.text[end:])
        return card

    def _assignment(self, word: Word, card: Card) -> str:
        bare = word.text.strip()
        if re.fullmatch(r"\{[^{}]*\}|'[^']*'", bare):
            bare = bare[1:-1].strip()
        for number in numbers_in(bare):
            check_number(number, card, self._netlist, mega=True, farad=True)
        if (value := read_number(bare)) is not None:
            return f"{word.name}={write_number(value)}"
        bare = plain_expressions(bare, card, self._netlist, everywhere=True)
        return f"{word.name}={in_braces(bare)}"

    def _options(self, card: Card) -> list[str]:
        kept = []
        for word in card.words[1:]:
            if (word.name or word.text.lower()) in _NUMERICAL.split():
                text = plain_expressions(str(word), card, self._netlist).rstrip(",")
                if not re.fullmatch(r"\w+(=([\w.+-]+|\{\w+\}))?", text, re.A):
                    raise InputError(card.place, f"cannot read the option {word}.")
                kept.append(text)
        return [f".options {' '.join(kept)}"] if kept else []


def _harmless(line: Line) -> Line:
    """It is judged as ngspice will see it, since respelling can join the pieces of a word."""
    if line.text.lower().startswith(".model"):
        if _RUNS_CODE.search(line.text):
            raise InputError(line.card.place, "this model runs a program, and a netlist is data.")
        if not _PLAIN_MODEL.match(line.text):
            cure = "Write its name and its type as plain words: .model small npn (bf=200)."
            raise InputError(line.card.place, f"cannot read this .model. {cure}")
    return line


def _has_pi(text: str) -> bool:
    return bool(re.search(r"(?i)[{'=][^{}']*\bpi\b", text))
