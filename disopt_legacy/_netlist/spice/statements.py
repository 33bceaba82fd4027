"""Parses each card that describes the circuit. What it does not understand, it refuses."""

import re
from collections.abc import Container, Iterator

from .cards import Netlist, family_of, mentions
from .components import PROPERTIES, read_component
from .expressions import NAME, Call, Number, Probe, Random
from .fields import CardReader, Field, Statement, Text, Word
from .files import find_file
from .numbers import key_of

# These ask for an analysis or for output. Analyses and measurements are read when they are used.
_REQUESTS = """.title .op .ac .dc .tran .noise .tf .pz .sens .disto .sp .pss .four .fourier .meas
    .measure .print .plot .probe .save .width .backanno .wave .net .csparam .savebias
    .protect .unprotect .prot .unprot"""
# The options that change a result. Others would set variables of ngspice's command language.
_NUMERICAL = """reltol abstol vntol chgtol trtol gmin gshunt rshunt cshunt rseries pivrel pivtol
    method maxord xmu temp tnom itl1 itl2 itl3 itl4 itl5 itl6 gminsteps srcsteps noopiter noopac
    scale defl defw defad defas defm badmos3 trytocompact ramptime convstep convabsstep"""
# None of these runs a program, loads code or writes a file, as d_process, d_cosim and numd can.
_MODEL_TYPES = """r c l res cap ind d npn pnp lpnp njf pjf nmos pmos nmf pmf nhfet phfet nsoi psoi
    vdmos vdmosn vdmosp sw csw vswitch iswitch urc ltra txl cpl ugate utgate ueff ugff udly uio
    astate climit d_dt delay divide filesource gain hyst ilimit int limit mult multi_input_pwl
    oneshot ota pwl pwlts s_xfer sine slew square summer triangle xfer spice2poly table2d table3d
    aswitch capacitoric cmeter core inductoric lcouple lmeter memristor potentiometer pswitch
    seegen sidiode zener cpline cpmlin mlin msopen tline adc_bridge bidi_bridge dac_bridge d_and
    d_buffer d_dff d_dlatch d_fdiv d_genlut d_inverter d_jkff d_lut d_nand d_nor d_open_c d_open_e
    d_or d_osc d_pulldown d_pullup d_pwm d_ram d_source d_srff d_srlatch d_state d_tff d_tristate
    d_xnor d_xor d_to_real real_delay real_gain real_to_v"""
_CATALOGUE_DATA = r"mfg|type(?!\s*=\s*-?\d)|vceo|icrating|iave|vpk|ipk|diss|noiseless"
_RANDOM = {"mc", "wc", "gauss", "agauss", "unif", "aunif", "flat"}
_NODES = dict.fromkeys("rclvibefgh", 2) | {"t": 4, "k": 0}
# The least counts of the nodes that come before a model.
_BEFORE_MODEL = dict.fromkeys("dwnp", 2) | dict.fromkeys("qmjzu", 3) | dict.fromkeys("soy", 4)
_LACKING = {
    "laplace": "Laplace=. Build the filter from parts, or use an s_xfer model.",
    "freq": "PSpice's FREQ tables before version 42. Use parts, or an s_xfer model.",
    "chebyshev": "PSpice's CHEBYSHEV. Build the filter from parts, or use an s_xfer model.",
}


def read_statements(netlist: Netlist) -> Iterator[Statement]:
    models = {family_of(card) for card in netlist.cards if card.keyword == ".model"}
    models |= {mentions(card)[0] for card in netlist.cards if card.keyword == ".model"}
    own = {name for card in netlist.cards if card.keyword == ".func" for name in mentions(card)[:1]}
    random = _RANDOM - own | {"mc", "wc"}
    for card in netlist.cards:
        reader = CardReader(card, netlist, random)
        if re.match(r"[A-Za-z]", card.text):
            statement = _element(reader, models)
        elif card.text[0] != ".":
            raise reader.refuse("this is not a SPICE line. Begin a comment with *.")
        elif card.keyword in _REQUESTS.split():
            continue
        else:
            statement = _dot_card(reader)
        _check(statement, reader)
        yield statement


def _check(statement: Statement, reader: CardReader) -> None:
    card, netlist = statement.card, reader.netlist
    for operand in statement.operands():
        if isinstance(operand, Number):
            netlist.check_number(operand.text, card)
        elif isinstance(operand, Probe | Call) and operand.function in ("@", "["):
            raise reader.refuse("only a measure can use @device[value] or an index.")
    if statement.kind != ".model" and any(isinstance(f.value, Text) for f in statement.fields):
        raise reader.refuse("only a .model takes text in double quotes. Remove the quotes.")
    values = [statement.value] if statement.value else statement.fields
    whole = [f.expression.sole for f in values if statement.kind in (*PROPERTIES, ".param")]
    for random in (operand for operand in statement.operands() if isinstance(operand, Random)):
        if not (random.share and random in whole and (statement.is_element or not card.scope)):
            told = "random functions are held at their nominal values. Only an mc() or a wc() that"
            told += " is the whole value of a part, or of a top-level .param, gives a tolerance."
            netlist.notes.add(card.place, told, topic="random functions")


def _element(reader: CardReader, models: Container[str]) -> Statement:
    card, name = reader.card, reader.need(r"([^\s(),=]+)(?!\S)", "a name and a space")[1]
    element = Statement(card, letter := name[0].lower(), name)
    if mentions(card) == [f"__{key_of(name)}"]:
        cure = "In KiCad, give the symbol a model, or exclude it from the simulation."
        raise reader.refuse(f"{name} has no simulation model. {cure}")
    if letter == "a" or (letter == "u" and "".join(mentions(card)[3:4]) not in models):
        element.pins = key_of(card.text[reader.position :])
        element.nodes = [pin.lstrip("~") for pin in mentions(card)[:-1] if pin[0] != "%"]
        if letter == "a" and "".join(mentions(card)[-1:]) not in models:
            raise _no_model(reader, element)
        return element
    if letter == "x":
        if not (names := reader.names()):
            reader.fail("its nodes and a subcircuit")
        element.nodes, element.references = names[:-1], names[-1:]
        element.fields = _arguments(reader)
        return element
    count = _NODES.get(letter, _BEFORE_MODEL.get(letter, 0))
    element.nodes = reader.names(count)
    if len(element.nodes) < count:
        raise reader.refuse(f"{name} needs {'two' if count == 2 else count} nodes and a value.")
    if letter in PROPERTIES:
        return read_component(element, reader, models)
    if letter in _BEFORE_MODEL:
        names = reader.names(until=models)
        if not names or key_of(names[-1]) not in models:
            raise _no_model(reader, element)
        first = 0 if letter == "w" else len(names) - 1  # A W names the source that controls it.
        # PSpice may put a transistor's substrate in square brackets.
        element.nodes += [re.sub(r"^\[(.*)\]$", r"\1", node) for node in names[:first]]
        element.references = names[first:]
    elif letter in "efgh":
        _read_inputs(element, reader)
    while letter == "k" and (coil := reader.take(r"[\s(,]*(l[^\s(),]*)(?=[\s),]+\S)")):
        element.references.append(coil[1])
    fields = reader.fields("[vi]" * (letter == "b"), "noiseless")
    element.fields += (one for one in fields if one.keyword != "=")
    for one in element.fields:
        if letter in "beg" and (lack := _LACKING.get(one.key or one.keyword)):
            raise reader.refuse(f"ngspice lacks {lack}")
    if letter == "b" and any(o[0] == "table" for o in element.operands() if isinstance(o, Call)):
        cure = "Use pwl(), which goes on beyond its ends."
        raise reader.refuse(f"ngspice lacks table() in a B source. {cure}")
    if letter in "efgh" and len(element.fields) == len(fields) == 1 and not fields[0].name:
        reader.check_value(fields[0], mega=letter in "eh")
    return element


def _read_inputs(source: Statement, reader: CardReader) -> None:
    """Those of a controlled source are pairs of nodes, or other sources, or lie in a formula."""
    if form := reader.keyword(*(rf"{word}(?=\s*[={{'(]|\s+v\s*\()" for word in _LACKING)):
        raise reader.refuse(f"ngspice lacks {_LACKING[form]}")
    if formula := reader.take(r"(value|vol|cur|table)\s*(?:=|(?=[{'(]))"):
        source.fields = [reader.formula(formula[1], is_word=formula[1].lower() == "table")]
        return
    reader.take(r"(?:vcvs|vccs|cccs|ccvs)\s")
    joined = reader.take(r"(poly|pwl|n?and|n?or)\s*\(\s*(\d{1,3})\s*\)|(poly)\s+(\d{1,3})\s")
    source.form = (joined[1] or joined[3]).lower() if joined else ""
    count = int(joined[2] or joined[4]) if joined else 1
    inputs = source.nodes if source.kind in "eg" else source.references
    count *= 1 + (source.kind in "eg")
    if len(names := reader.names(count)) < count:
        reader.fail("the nodes or the source that control it")
    inputs += names


def _no_model(reader: CardReader, element: Statement) -> Exception:
    if element.kind == "a" and (reader.netlist.is_ltspice or "=" in element.pins):
        cure = "Use a SPICE or PSpice model of the part."
        return reader.refuse(f"ngspice lacks LTspice's A devices. {cure}")
    libraries = " or ".join(reader.netlist.absent_libraries)
    source = f", or copy LTspice's {libraries} beside the netlist" if libraries else ""
    line, cure = " ".join(reader.text.split())[:80], "Add its .model line or .include its file"
    return reader.refuse(f"the model of '{line}' is not defined. {cure}{source}.")


def _arguments(reader: CardReader) -> list[Field]:
    """The parameters of a subcircuit or of an instance, or those of a .param."""
    reader.take(r"[\s),]*(?:optional:.*?(?=params:|\Z))?(?:params:)?")
    fields = reader.fields(".*")
    for one in fields:
        if one.name and (reader.card.keyword == ".param" or one.expression.number is not None):
            reader.check_value(one, mega=True, farad=True)
        if not re.fullmatch(NAME, one.name):
            cure = "Write name=value, with a name of letters and digits."
            raise reader.refuse(f"cannot read the parameter at {one.name or one.text}. {cure}")
    return fields


def _dot_card(reader: CardReader) -> Statement:
    card = reader.card
    reader.take(re.escape(card.text[: len(card.keyword)]) + r"\s*=?")
    statement = Statement(card, kind := card.keyword)
    if kind in (".func", ".param") and (head := reader.take(rf"({NAME})\s*\(([^()]*)\)\s*=?")):
        statement.kind, statement.name = ".func", head[1]
        statement.references = re.findall(NAME, head[2])
        statement.fields = [Field("", reader.expression())]
    elif kind == ".param":
        if bare := reader.take(rf"({NAME})\s+(?=[^\s=][^=]*\Z)"):  # LTspice needs no equals sign.
            statement.fields = [reader.formula(bare[1])]
            reader.check_value(statement.fields[0], mega=True, farad=True)
        statement.fields = statement.fields or _arguments(reader)
        if not statement.fields:
            raise reader.refuse("cannot read this .param. Write .param name=value.")
    elif kind == ".subckt":
        statement.name, statement.nodes = "".join(reader.names(1)), reader.names()
        statement.fields = _arguments(reader)
    elif kind == ".global":
        statement.nodes = reader.names()
    elif kind == ".model":
        _read_model(statement, reader)
    elif kind in (".options", ".option", ".opt"):
        statement.kind = ".options"
        others = rf"(?!(?:{'|'.join(_NUMERICAL.split())})(?![^\s=,]))[^\s=,]+"
        statement.fields = reader.fields(ignored=others)
    elif kind in (".ic", ".nodeset"):
        while node := reader.take(r"[\s,]*(?:v\s*\(\s*((?:[^\s(),]|\([^()]*\))+)\s*\)|(all))\s*=?"):
            statement.fields.append(reader.formula(node[1] or ""))
        if reader.take(r"i\s*\("):
            cure = "Put ic=... on the inductor's line, and use uic."
            raise reader.refuse(f"ngspice lacks .ic for a current. {cure}")
    elif kind in (".if", ".elseif"):
        statement.fields = [Field("", reader.expression())]
    elif kind == ".temp":
        statement.kind, values = ".options", reader.fields()
        statement.fields = [one._replace(name="temp") for one in values[:1]]
        if len(values) > 1:
            told = "only its first value is used. Vary temp in the job."
            reader.netlist.notes.add(card.place, told)
    elif kind == ".step":
        reader.take(r"(?:lin|dec|oct)\s")
        statement.form = reader.keyword("param")
        statement.name = "".join(reader.names(1))
        if statement.form and reader.take(r"(?:list\s)?(?=\S)"):
            statement.fields = [reader.formula(statement.name, is_word=True)]
    elif kind not in (".ends", ".else", ".endif"):
        raise reader.refuse(f"ngspice has no {kind}. Correct it, or remove it.")
    if kind not in (".step", ".ends"):
        reader.finish()
    return statement


def _read_model(model: Statement, reader: CardReader) -> None:
    model.name = "".join(reader.names(1))
    if like := reader.take(r"ako:\s*([^\s(),]+)"):
        model.references = [like[1]]
    model.form = key_of("".join(reader.names(1)))
    if model.form in ("d_process", "d_cosim"):
        raise reader.refuse("this model runs a program, and a netlist is data.")
    if model.form not in _MODEL_TYPES.split() and (model.form or not like):
        cure = "Write its name and a type that ngspice has as plain words: .model q npn (bf=200)."
        raise reader.refuse(
            f"cannot take this .model{model.form and ' of type '}{model.form}. {cure}"
        )
    for one in reader.fields(ignored=_CATALOGUE_DATA):
        if (one.key or one.keyword).endswith("file"):
            written = one.value.text if isinstance(one.value, Text | Word) and one.name else ""
            if not (path := find_file(written, reader.netlist.file.path.parent, shorten=False)):
                raise reader.refuse(f'the file {one.text} is missing. Write it like file="a.txt".')
            one = one._replace(value=path)
        if one.key == "family":
            told = "no bridge file is read for a family, so ngspice's default bridges are used."
            reader.netlist.notes.add(reader.place, told, topic="family")
        elif one.keyword != "=":
            model.fields.append(one)
