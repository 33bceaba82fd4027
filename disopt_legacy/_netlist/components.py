"""The cards of resistors, capacitors, inductors and sources: the elements that can be varied."""

import itertools
import re
from collections.abc import Container
from dataclasses import dataclass, field

from .cards import Card, Netlist, Word, assignments
from .formulas import check_number, in_braces, numbers_in, plain_expressions
from .messages import InputError
from .sources import dc_value, read_waveform, with_absolute_times
from .spelling import UNIT, in_ascii, read_number, without_codes, write_number

PROPERTIES = {"r": "resistance", "c": "capacitance", "l": "inductance", "v": "dc", "i": "dc"}

# LTspice's catalogue data, which changes no simulation.
_RATINGS = {"pwr", "v", "irms", "ipk", "mfg", "pn", "type", "mtbf", "pppkg", "noiseless"}
_PARASITICS = {"rser", "lser", "rpar", "cpar"}
_BEHAVIOURAL = re.compile(r"(?i)\b[vi]\s*\(|\b(time|temper|hertz)\b")


@dataclass
class Component:
    card: Card
    value: Word | None = None
    nominal_word: Word | None = None  # within a value of mc(nominal, tolerance)
    number: float | None = None  # the value, unless it is an expression
    tolerance: float | None = None  # in per cent
    tolerance_word: Word | None = None
    waveform: str = ""
    lines: list[str] = field(default_factory=list)  # as ngspice takes it

    @property
    def is_behavioural(self) -> bool:
        return bool(self.value and _BEHAVIOURAL.search(self.value.text))


def read_component(card: Card, netlist: Netlist, models: Container[str]) -> Component:
    words = card.words
    if len(words) < 3 or any(word.name for word in words[:3]):
        raise InputError(card.place, f"{words[0].text} needs two nodes and a value.")
    component, letter = Component(card), card.keyword[0]
    rest, parasitics = _sort_attributes(component, _with_units(card, words[3:]))
    if letter in "vi":
        component.waveform = read_waveform(card, rest, netlist)
        value = component.value = dc_value(rest)
    else:
        value = component.value = _passive_value(card, rest, models)
    texts = [
        _value_text(component, netlist) if value and word.end == value.end else str(word)
        for word in rest
    ]
    tail = plain_expressions(" ".join(texts), card, netlist, everywhere=letter in "vi")
    if component.waveform == "PWL":
        tail = with_absolute_times(tail)
    component.lines = _with_parasitics([w.text for w in words[:3]], tail, parasitics, card)
    return component


def _with_units(card: Card, words: list[Word]) -> list[Word]:
    """Joins `100 nF` into one word, and ends at a remark that follows a star."""
    joined: list[Word] = []
    for word in words:
        if re.match(r"\*\s*[^\W\d]", card.text[word.start :]) and not word.name:
            break
        is_unit = not word.name and re.fullmatch(UNIT, in_ascii(word.text), re.I)
        if is_unit and joined and read_number(joined[-1].text + word.text) is not None:
            joined[-1] = joined[-1]._replace(
                text=card.text[joined[-1].start : word.end], end=word.end
            )
        else:
            joined.append(word)
    return joined


def _sort_attributes(component: Component, words: list[Word]) -> tuple[list[Word], dict[str, str]]:
    """Takes out what ngspice does not know. Returns the other words, and the parasitics."""
    rest: list[Word] = []
    parasitics = {}
    is_passive = component.card.keyword[0] in "rcl"
    for word in words:
        is_extra = is_passive and bool(rest) and not word.name
        if word.name == "tol" or (is_extra and word.text.endswith("%")):
            percent = read_number(word.text.lstrip("±").rstrip("%"))
            if percent is None or not 0 <= percent < 100:
                cure = "Write it in per cent, as in tol=5."
                raise InputError(
                    component.card.place, f"cannot read the tolerance {word.text}. {cure}"
                )
            component.tolerance, component.tolerance_word = percent or None, word
        elif word.name in _PARASITICS:
            if (number := read_number(word.text)) != 0:
                parasitics[word.name] = word.text if number is None else repr(number)
        elif not (
            (word.name or word.text.lower()) in _RATINGS
            or (is_extra and re.fullmatch(r"(?i)[\d./]+k?[vw]", word.text))
            or re.fullmatch(r'(?i)""|(sine|pulse|pwl)\(\s*\)', word.text)
        ):
            rest.append(word)
    return rest, parasitics


def _passive_value(card: Card, words: list[Word], models: Container[str]) -> Word | None:
    """Makes one of `words` of a value that has spaces in it."""
    names = (card.keyword[0], PROPERTIES[card.keyword[0]], "res", "cap", "value")
    if not words:
        raise InputError(card.place, f"{card.words[0].text} needs two nodes and a value.")
    candidates = [word for word in words if word.name in names]
    candidates += [w for w in words[:2] if not w.name and w.text.lower() not in models]
    if not candidates:
        return None
    value = candidates[0]
    after = words.index(value) + 1
    later = list(itertools.takewhile(lambda word: not word.name, words[after:]))
    has_operator = bool(later) and later[0].text[0] in "+-*/"
    if later and value.name and (has_operator or read_number(value.text) is None):
        # After R=, an expression needs no braces, and runs on over spaces.
        value = value._replace(text=card.text[value.start : later[-1].end], end=later[-1].end)
        words[after - 1 : after + len(later)] = [value]
    elif has_operator or (later and read_number(later[0].text) is not None):
        cure = "It takes two nodes and one value. Is there a space in a name or a number?"
        raise InputError(card.place, f"{card.words[0].text} has a word too many. {cure}")
    return value


def _value_text(component: Component, netlist: Netlist) -> str:
    """Reads the value, and spells it for ngspice."""
    card, value = component.card, component.value
    assert value
    letter, text = card.keyword[0], value.text
    if call := re.fullmatch(
        r"(?i)[{']?\s*mc\s*\(\s*([^(),]+?)\s*,\s*([^(),]+?)\s*\)\s*[}']?", text
    ):
        text, share = call[1], _plain_number(call[2], card, netlist)
        first, second = (
            Word("", call[k], value.start + call.start(k), value.start + call.end(k))
            for k in (1, 2)
        )
        component.nominal_word = first
        if share is None or not 0 <= share < 1:
            message = "the tolerance in mc() is not a plain number. Give it in the job file."
            netlist.notes.add(card.place, message, topic="mc")
        else:
            component.tolerance, component.tolerance_word = (
                float(f"{100 * share:.12g}") or None,
                second,
            )
    bare = text.strip("{}' ")
    for number in numbers_in(bare):
        check_number(number, card, netlist, mega=letter == "r", farad=letter == "c")
    if letter == "r" and re.fullmatch(r"R\d+", text) and not _is_parameter(text, netlist):
        bare = "0" + text
    component.number = read_number(bare)
    if component.number is not None:
        text = write_number(component.number)
    elif re.fullmatch(r"[+-]?[\d.][^\s()*+]*", text) and not re.search(r"/\D", text):
        cure = "Write it like 4.7k, 100n or 2.2u, or as an expression in braces."
        raise InputError(card.place, f"cannot read the value {text}. {cure}")
    elif text[0] not in "{'":
        text = in_braces(text)
    if letter in "vi":
        return f"dc {text}" if value.name else text
    return f"{letter}={text}" if value.name or component.is_behavioural else text


def _plain_number(text: str, user: Card, netlist: Netlist) -> float | None:
    """A number, or a parameter that is set once, at the top level, to a number."""
    if (number := read_number(text)) is not None:
        return number
    settings = [
        (card, word)
        for card in netlist.cards
        if (card.keyword in (".param", ".subckt") or card.keyword[0] == "x")
        and (user.scope or (card.keyword == ".param" and not card.scope))
        for word in assignments(card)
        if word.name == text.strip("{} ").lower()
    ]
    if len(settings) != 1 or settings[0][0].scope or settings[0][0].keyword != ".param":
        return None
    return read_number(settings[0][1].text.strip("{}' "))


def _is_parameter(name: str, netlist: Netlist) -> bool:
    return any(word.name == name.lower() for card in netlist.cards for word in card.words)


def _with_parasitics(
    head: list[str], tail: str, parasitics: dict[str, str], card: Card
) -> list[str]:
    """LTspice's Rser and Lser are in series with the element, and Rpar and Cpar across it all."""
    name, first, last = head
    copies = "".join(f" m={word.text}" for word in card.words if word.name == "m")
    lines, end = [], last
    for kind, value in parasitics.items():
        value = without_codes(in_ascii(value))
        if kind.endswith("ser"):
            nodes, end = f"{kind}_{name} {end}", f"{kind}_{name}"
        else:
            nodes = f"{first} {last}"
        lines.append(f"{kind}_of_{name} {nodes} {value}{copies}")
    return [f"{name} {first} {end} {tail}", *lines]
