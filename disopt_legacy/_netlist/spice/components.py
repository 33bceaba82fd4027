"""The cards of resistors, capacitors, inductors and sources: the elements that can be varied."""

import re
from collections.abc import Container

from .expressions import Call, Expression, constant
from .fields import WAVEFORMS, CardReader, Field, Statement, Text, Word
from .numbers import UNIT, in_ascii, key_of, read_number

PROPERTIES = {"r": "resistance", "c": "capacitance", "l": "inductance", "v": "dc", "i": "dc"}

# LTspice's catalogue data, which changes no simulation.
_RATINGS = r'(?:pwr|v|irms|ipk|mfg|pn|type|mtbf|pppkg)(?=\s*=)|""'
_PARASITICS = ("rser", "lser", "rpar", "cpar")
_OF_A_SOURCE = ("dc", "ac", "acmag", "acphase", "distof1", "distof2", "portnum", "z0")
_LACKING = {
    "repeat": "PWL REPEAT. Write pwl(...) r=0 to repeat it for ever.",
    "file": "PWL file=. Put the points in the netlist.",
}


def read_component(element: Statement, reader: CardReader, models: Container[str]) -> Statement:
    is_source = element.kind in "vi"
    if is_source and (lack := re.search(r"(?i)\bpwl\b.*?\b(repeat\b|file(?=\s*=))", reader.text)):
        raise reader.refuse(f"ngspice lacks {_LACKING[lack[1].lower()]}")
    formulas = "" if is_source else f"{element.kind}|{PROPERTIES[element.kind]}|res|cap|value"
    fields = reader.fields(f"{formulas}|q|flux", _RATINGS)
    fields = _with_waveforms(element, fields, reader) if is_source else fields
    for one in _with_units(fields, reader):
        is_extra = not is_source and bool(element.fields) and not one.name
        if one.key == "tol" or (is_extra and one.text.endswith("%")):
            if not 0 <= percent_in(one) < 100:
                cure = "Write it in per cent, as in tol=5."
                raise reader.refuse(f"cannot read the tolerance {one.text}. {cure}")
            element.tolerance = one
        elif one.key in _PARASITICS:
            element.parasitics |= {one.key: one.expression} if one.expression.number != 0 else {}
        elif one.keyword == "noiseless":
            element.fields += [Field("noisy", constant(0))] * (element.kind == "r")
        elif not (is_extra and re.fullmatch(r"(?i)[\d./]+k?[vw]", one.text)):
            element.fields.append(one)
    fields = element.fields
    place = _dc_value(fields) if is_source else _passive_value(element, formulas, reader, models)
    if place is not None:
        element.value = fields[place] = fields[place]._replace(value=fields[place].expression)
        reader.check_value(element.value, mega=element.kind == "r", farad=element.kind == "c")
    return element


def percent_in(tolerance: Field) -> float:
    percent = read_number(tolerance.text.lstrip("±").rstrip("%"))
    return -1 if percent is None else percent


def _with_units(fields: list[Field], reader: CardReader) -> list[Field]:
    """Joins `100 nF` into one field."""
    joined: list[Field] = []
    for one in fields:
        text = reader.card.text[joined[-1].start : one.end] if joined else ""
        is_unit = one.keyword and re.fullmatch(f"{UNIT}|af", in_ascii(one.text), re.I)
        if is_unit and (value := read_number(text)) is not None:
            joined[-1] = joined[-1]._replace(value=constant(value), text=text, end=one.end)
        else:
            joined.append(one)
    return joined


def _passive_value(
    element: Statement, names: str, reader: CardReader, models: Container[str]
) -> int | None:
    """Its place among the fields, if it has one. A model may stand before it, or in its place."""
    fields = element.fields
    if not fields:
        raise reader.refuse(f"{element.name} needs two nodes and a value.")
    places = [k for k, one in enumerate(fields) if re.fullmatch(names, one.key)]
    for k, one in enumerate(fields[:2]):
        if not one.name and key_of(one.text) in models:
            fields[k] = one._replace(value=Word(one.text))
        elif not one.name and not any(other.name for other in fields[:k]):
            places.append(k)
    if not places:
        return None
    value, later = fields[places[0]], fields[places[0] + 1 :][:1]
    if later and not later[0].name and isinstance(later[0].value, Expression):
        cure = "It takes two nodes and one value. Is there a space in a name or a number?"
        reader.check_value(value)
        raise reader.refuse(f"{element.name} has a word too many. {cure}")
    if element.kind == "r" and re.fullmatch(r"R\d+", value.text):  # R47, unless it is a parameter
        setting = re.compile(rf"(?i)\b{value.text}\s*=")
        if not any(setting.search(card.text) for card in reader.netlist.cards):
            fields[places[0]] = value._replace(value=constant(float(f"0.{value.text[1:]}")))
    if element.kind == "c" and re.fullmatch(r"(?i)[\d.]+a", value.text):
        raise reader.refuse(f"only some SPICEs read {value.text} as atto. Write {value.text}F.")
    return places[0]


def _dc_value(fields: list[Field]) -> int | None:
    for k, one in enumerate(fields):
        is_next = not one.name and (k == 0 or fields[k - 1].keyword == "dc")
        if one.key == "dc" or (is_next and isinstance(one.value, Expression)):
            return k
    return None


def _with_waveforms(source: Statement, fields: list[Field], reader: CardReader) -> list[Field]:
    """Gathers the values that follow PULSE and its like. Any other word is a parameter."""
    gathered: list[Field] = []
    kind, arguments = "", list[Field]()
    for one in [*fields, Field("", Word("dc"))]:
        is_value = not (one.name or one.keyword in (*_OF_A_SOURCE, *WAVEFORMS))
        if one.key in WAVEFORMS or isinstance(one.value, Text) or re.match(r"[\[\]<>=]", one.text):
            cure = "Write it like dc 5 ac 1 pulse(0 1 1m), with no equals sign before a bracket."
            raise reader.refuse(f"cannot read {one.name or one.text} on this source. {cure}")
        if kind and is_value:
            arguments.append(one)
            continue
        gathered += _waveform(source, kind, arguments, reader) if arguments else []
        kind, arguments = one.keyword * (one.keyword in WAVEFORMS), []
        is_unit = gathered and re.fullmatch(UNIT, in_ascii(one.text), re.I)
        if is_value and not (is_unit and read_number(gathered[-1].text) is not None):
            one = one._replace(value=one.expression)
        gathered += [one] * (not kind)
    return gathered[:-1]


def _waveform(source: Statement, kind: str, given: list[Field], reader: CardReader) -> list[Field]:
    values = [one.expression for one in given]
    if kind.startswith("tr"):
        # A worst case needs the same answer each time, and ngspice's seed does not ensure it.
        told = "sources of trrandom() and trnoise() are held at their DC values."
        reader.netlist.notes.add(reader.place, told, topic="random sources")
        return []
    if kind.startswith("sin") and len(given) > 2:
        reader.netlist.check_number(given[2].text, reader.card, mega=True)
    if kind.startswith("sin") and len(given) > 6 and values[6].number:
        cure = "Remove it, or use a PWL source."
        raise reader.refuse(f"ngspice has no count of cycles in {kind.upper()}(). {cure}")
    if kind in ("am", "sffm"):
        form = "AM(va vo fm fc td)" if kind == "am" else "SFFM(vo va fc mdi fs)"
        frequencies = [value.number for value in values[2 :: 1 + (kind == "sffm")][:2]]
        if not 4 + (kind == "sffm") <= len(values) <= 5 or 0 in frequencies:
            cure = f"Write it as {form}, with no frequency of 0."
            raise reader.refuse(f"versions of ngspice differ on this waveform. {cure}")
        reader.netlist.notes.add(reader.place, f"it is read as {form}, as in SPICE 3.", topic=kind)
    if kind == "pulse" and len(values) > 6 and values[5].number == 0 != values[6].number:
        if reader.netlist.is_ltspice:  # It means a triangle.
            values[5] = Expression((Call("", (values[6],)), "*", *constant(1e-6).parts))
        else:
            told = (
                "as in SPICE 3, a PULSE of width 0 stays high. For a triangle, give a tiny width."
            )
            reader.netlist.notes.add(reader.place, told, topic=kind)
    for k in range(2, len(values) * (kind == "pwl"), 2):
        before, time = values[k - 2].number, values[k].number
        if given[k].text.startswith("+"):  # In LTspice, it counts from the time before.
            is_plain = before is not None and time is not None
            values[k] = Expression((*values[k - 2].parts, *values[k].parts))
            values[k] = constant((before or 0) + (time or 0)) if is_plain else values[k]
        elif before is not None and time is not None and time < before:
            raise reader.refuse("the times of this PWL do not rise. Is a suffix missing?")
    source.waveform = kind.upper()
    return [Field("", Call(kind, tuple(values)))]
