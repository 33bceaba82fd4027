"""The cards of resistors, capacitors, inductors and sources: the elements that can be varied."""

import itertools
import re
from collections.abc import Container
from dataclasses import dataclass, field

from .cards import Card, Netlist, Word, assignments, split_words
from .messages import InputError
from .spelling import UNIT, doubt, in_ascii, read_number, without_codes, write_number

PROPERTIES = {"r": "resistance", "c": "capacitance", "l": "inductance", "v": "dc", "i": "dc"}

# LTspice's catalogue data, which changes no simulation.
_RATINGS = {"pwr", "v", "irms", "ipk", "mfg", "pn", "type", "mtbf", "pppkg", "noiseless"}
_PARASITICS = {"rser", "lser", "rpar", "cpar"}
_WAVEFORM = re.compile(r"(?i)(sine?|pulse|pwl|exp|sffm|am)\b")
_BEHAVIOURAL = re.compile(r"(?i)\b[vi]\s*\(|\b(time|temper|hertz)\b")
_RANDOM = re.compile(r"(?i)\b(mc|a?gauss|a?unif|flat)\s*\(")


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
        value = component.value = _source_value(component, rest, netlist)
    else:
        value = component.value = _passive_value(card, rest, models)
    texts = [
        _value_text(component, netlist) if value and word.end == value.end else str(word)
        for word in rest
    ]
    tail = plain_expressions(" ".join(texts), card, netlist, everywhere=letter in "vi")
    if component.waveform == "PWL":
        tail = re.sub(r"(?i)(\bpwl\s*\(\s*)(.*)(?=\))", lambda m: m[1] + _absolute(m[2]), tail)
    component.lines = _with_parasitics([w.text for w in words[:3]], tail, parasitics, card)
    return component


def check_number(word: str, card: Card, netlist: Netlist, mega: bool, farad: bool) -> None:
    """Refuses a number in doubt. A model library, though, was written to SPICE's rules."""
    if reason := doubt(word, mega, farad):
        if card.file is netlist.file or "," in word:
            raise InputError(card.place, reason)
        netlist.notes.add(card.place, reason, topic=f"doubt in {card.file.path}")


def numbers_in(expression: str) -> list[str]:
    """Itself, and those of its numbers that could be in doubt."""
    return [expression, *re.findall(r"(?<![\w.])[\d.]+[MF]\w*", expression)]


def in_braces(expression: str) -> str:
    return "{" + expression.replace("{", "(").replace("}", ")") + "}"


def plain_expressions(text: str, card: Card, netlist: Netlist, everywhere: bool = False) -> str:
    """Respells the numbers in braces, in quotes and after equals signs, or else all of them."""
    text = in_ascii(text)
    if odd := re.search(r"(?<![\w.])[\d.]+[a-zA-Z]?[^\0-\x7f]\w*", text if everywhere else ""):
        raise InputError(card.place, f"cannot read the number {odd[0]}. For micro, write u.")
    while call := _RANDOM.search(text):
        whole = split_words(text[call.end() - 1 :])[0].text
        arguments, length = _arguments(whole)
        # LTspice's gauss(x) and flat(x) are deviations from 0. The others begin with the nominal.
        nominal = f"({arguments[0]})" if len(arguments) > 1 else "(0)"
        text = text[: call.start()] + nominal + text[call.end() - 1 + length :]
        message = "random functions, such as mc() and agauss(), are held at their nominal values."
        netlist.notes.add(card.place, message, topic="random functions")
    for number in re.findall(r"(?i)(?<![\w.])[\d.]+mhz\b", text):
        check_number(number, card, netlist, mega=True, farad=False)

    def respell(part: re.Match[str]) -> str:
        pieces = re.split(r"(?i)(\b[vi]\s*\([^()]*\))", part[0])  # a node may be named 3V3
        return "".join(piece if k % 2 else without_codes(piece) for k, piece in enumerate(pieces))

    return re.sub(r".+" if everywhere else r"\{[^{}]*\}|'[^']*'|=\s*[\w.+-]+", respell, text)


def _arguments(call: str) -> tuple[list[str], int]:
    """Those of a text that begins with a bracket, and the length up to the closing one."""
    arguments, depth = [""], 0
    for position, letter in enumerate(call):
        depth += (letter == "(") - (letter == ")")
        if depth == 0:
            return arguments, position + 1
        if depth == 1 and letter == ",":
            arguments.append("")
        elif position:
            arguments[-1] += letter
    return arguments, len(call)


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


def _source_value(component: Component, words: list[Word], netlist: Netlist) -> Word | None:
    """The DC value, if one is given. Notes any waveform in `component`."""
    card = component.card
    _hold_random_source(card, words, netlist)
    for word in words:
        if waveform := _WAVEFORM.match(word.name or word.text):
            component.waveform = waveform[1].upper()
            _check_waveform(component, card.text[word.start :], netlist)
    for k, word in enumerate(words):
        if bracketed := re.fullmatch(r"(?i)(dc\s*\(\s*)(.*?)\s*\)", word.text):
            words[k] = Word(
                "dc", bracketed[2], word.start + len(bracketed[1]), word.start + bracketed.end(2)
            )
            return words[k]
        is_next = not word.name and (k == 0 or words[k - 1].text.lower() == "dc")
        is_keyword = word.text.lower() in ("dc", "ac") or _WAVEFORM.match(word.text)
        if word.name == "dc" or (is_next and not is_keyword):
            return word
    return None


def _hold_random_source(card: Card, words: list[Word], netlist: Netlist) -> None:
    """A worst case needs the same answer each time, and ngspice's seed does not ensure it."""
    for k, word in enumerate(words):
        if re.match(r"(?i)tr(random|noise)\b", word.text):
            ends = (j for j in range(k, len(words)) if words[j].text.lower() in ("dc", "ac"))
            del words[k : next(ends, len(words))]
            message = "sources of trrandom() and trnoise() are held at their DC values."
            netlist.notes.add(card.place, message, topic="random sources")
            return


def _check_waveform(component: Component, text: str, netlist: Netlist) -> None:
    card, kind = component.card, component.waveform
    inside = re.match(r"\w+\s*\((.*)\)|\w+(.*)", text)
    assert inside
    arguments = [w.text for w in split_words((inside[1] or inside[2] or "").replace(",", " "))]
    if kind.startswith("SIN") and len(arguments) > 2:
        check_number(arguments[2], card, netlist, mega=True, farad=False)
    if kind.startswith("SIN") and inside[1] and len(arguments) > 6 and read_number(arguments[6]):
        cure = "Remove it, or use a PWL source."
        raise InputError(card.place, f"ngspice has no count of cycles in {kind}(). {cure}")


def _absolute(points: str) -> str:
    """In LTspice, a time of a PWL that begins with a plus counts from the one before."""
    words = [word.text for word in split_words(re.sub(r",(?![^{]*\})", " ", points))]
    if not any(time.startswith("+") for time in words[2::2]):
        return points
    for k in range(2, len(words), 2):
        if words[k].startswith("+"):
            before, step = read_number(words[k - 2]), read_number(words[k])
            if before is None or step is None:
                words[k] = in_braces(words[k - 2] + words[k])
            else:
                words[k] = repr(before + step)
    return " ".join(words)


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
        if card.keyword in (".param", ".subckt") and card.scope in ((), user.scope)
        for word in assignments(card)
        if word.name == text.strip("{} ").lower()
    ]
    if len(settings) != 1 or settings[0][0].scope:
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
