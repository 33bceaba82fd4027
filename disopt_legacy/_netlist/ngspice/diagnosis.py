"""Reads ngspice's complaints, and traces them to a line of the user's files."""

import re

from ..spice.cards import Card
from ..spice.circuit import Circuit
from ..spice.expressions import Call
from ..spice.messages import InputError, suggestion
from .processes import Pool, Transcript
from .text import Line, Writer, flat_name, readable

# With this, ngspice translates LTspice's and PSpice's functions and models, in every file.
_COMPATIBLE = "ltpsa"
_COMPLAINT = re.compile(r"(?im)^\s*(?:(?:fatal |pp)?error\b|doanalyses:|too (?:few|many) param).*")
# From version 45, the last is said of any deck that has no analysis.
_HARMLESS = re.compile(r"(?i).*(no graphics interface|can't open viewport|or empty netlist).*")
_UNKNOWN_IN_MODEL = re.compile(r"\.model (\S+).*\n(?:.*\n)*?unrecognized parameter \((\w+)\)")


def load(pool: Pool, writer: Writer, circuit: Circuit) -> None:
    """Loads the deck in the first of ngspice's modes that takes all of it."""
    netlist, lines = circuit.netlist, writer.lines
    # ngspice's own limit() is a random function, which drops a third argument without a word.
    calls = (
        o for statement in circuit.statements for o in statement.operands() if isinstance(o, Call)
    )
    is_foreign = netlist.is_ltspice or any(call.function == "limit" for call in calls)
    answers: dict[str, Transcript] = {}
    for mode in (_COMPATIBLE, "") if is_foreign else ("", _COMPATIBLE):
        answers[mode] = transcript = pool.load(writer, mode)
        if _has_loaded(transcript) and not _UNKNOWN_IN_MODEL.search(transcript.sections[0]):
            break
    else:
        usable = [mode for mode, transcript in answers.items() if _has_loaded(transcript)]
        if not usable:
            raise _traced(answers["" if answers[_COMPATIBLE].lost else _COMPATIBLE], lines, circuit)
        mode = usable[0]
        for model, name in _UNKNOWN_IN_MODEL.findall(pool.load(writer, mode).sections[0]):
            card = _card_with(model.rpartition(":")[2], lines, keyword=".model")
            message = f"ngspice does not know the parameter {name} of this model, and ignores it."
            netlist.notes.add(card.place if card else str(netlist.file.path), message)
    _heed_warnings(answers[mode].sections[0], lines, circuit)
    if mode and not netlist.is_ltspice:
        message = f"it has PSpice's or LTspice's forms, so ngspice reads it with ngbehavior={mode}."
        netlist.notes.add(str(netlist.file.path), message)


def _heed_warnings(printed: str, lines: list[Line], circuit: Circuit) -> None:
    """ngspice goes on after these, with another circuit than was meant."""
    if found := re.search(r"IC on non-existent node - ([^\s,]+)", printed):
        card = _card_with(found[1].rpartition(".")[2], lines, keyword=".ic")
        known = suggestion(found[1], (node.name for node in circuit.nodes.values()))
        place = card.place if card else str(circuit.netlist.file.path)
        raise InputError(place, f"the netlist has no node {readable(found[1])}. {known}")
    for warning in re.findall(r"(?im)^\s*warning\b[ :,]*(?!model issue)(\w.*?)[.:\s]*$", printed):
        circuit.notes.add(str(circuit.netlist.file.path), f"ngspice warns: {readable(warning)}.")


def complaint(printed: str) -> str:
    """The first line in which ngspice tells of an error, if there is one."""
    found = _COMPLAINT.search(_HARMLESS.sub("", printed))
    return readable(" ".join(found[0].split()).rstrip(".:")) if found else ""


def _has_loaded(transcript: Transcript) -> bool:
    printed = transcript.sections[0]
    return not (transcript.lost or complaint(printed) or "interrupted due to error" in printed)


def _traced(transcript: Transcript, lines: list[Line], circuit: Circuit) -> InputError:
    printed, netlist = transcript.sections[0], circuit.netlist
    card, message = None, f"ngspice {transcript.lost or 'failed'} as it read the netlist."
    if found := re.search(r"Undefined parameter \[(.*?)\]", printed):
        card = _card_with(found[1], lines)
        known = [p.name for p in circuit.parameters.values() if not p.scope]
        cure = suggestion(found[1], known) if known else ""
        message = f"the parameter {found[1]} is not defined. Add .param {found[1]}=... {cure}"
    elif found := re.search(r"Expression err: (.*?)\}?\n", printed):
        squeezed = found[1].replace(" ", "")
        card = next((c for text, c in lines if squeezed in text.lower().replace(" ", "")), None)
        message = f"ngspice cannot evaluate {found[1]}. Correct the expression."
    elif found := re.search(r"Error on line.*\n(.*)\n(.*)", printed):
        card = _card_of(found[1], lines, circuit)
        message = f"ngspice cannot read this line ({found[2].strip()}). Correct it."
        if "already exists" in found[2] and card:
            message = f"two elements are named {card.text.split()[0]}. Rename one."
    elif told := complaint(printed):
        message = f"ngspice cannot read the netlist ({told})."
    return InputError(card.place if card else str(netlist.file.path), readable(message.strip()))


def _card_with(word: str, lines: list[Line], keyword: str = "") -> Card | None:
    """The first that has the word, in an expression if any has it in one."""
    name = rf"(?<![\w.]){re.escape(word)}(?![\w.])"
    for pattern in (rf"(?i)[{{'=][^{{}}']*{name}", rf"(?i){name}")[bool(keyword) :]:
        for text, card in lines:
            if card.keyword.startswith(keyword) and re.search(pattern, text):
                return card
    return None


def _card_of(flat_line: str, lines: list[Line], circuit: Circuit) -> Card | None:
    """ngspice quotes a line with its flat name. It makes a B source of a behavioural element."""
    first, *rest = flat_line.split() or [""]
    if first == ".model" and rest:
        return _card_with(rest[0].rpartition(":")[2], lines, keyword=first)
    for element in circuit.elements.values():
        if element.instances and flat_name(element) == first:
            return element.statement.card
    name = first.rpartition(".")[2]
    for candidate in (name, name[1:], name.rpartition("$")[2]):
        if named := [card for text, card in lines if text.lower().split()[0] == candidate]:
            return named[-1]
    return None


def analysis_fault(printed: str, circuit: Circuit) -> tuple[str, str]:
    """The place, if it has one, and the cause. Both are empty if the analysis can be trusted."""
    has_failed = bool(complaint(printed)) or not re.search(r"(?m)\bstatus 0\s*$", printed)
    if singular := re.search(r"singular matrix:\s+check nodes? (\S+)", printed):
        name, loose = readable(singular[1]), circuit.loose_ends()
        # A first Newton step may be singular by chance. Then stepping finds the true bias point.
        if has_failed or "Transient op" in printed or name in [n.flat_name for n in loose]:
            return _singular(name, circuit)
    if not has_failed:
        return "", ""
    cause = re.search(r"doAnalyses: (.*)", printed)
    told = " ".join(cause[1].split()).rstrip(".") if cause else complaint(printed)
    cure = "Check the circuit's bias"
    if "time =" in told:
        cure = "Give the diodes a capacitance (cjo), or try .options method=gear rshunt=1e9"
    return "", f"ngspice found no solution ({told or 'no reason given'}). {cure}"


def _singular(name: str, circuit: Circuit) -> tuple[str, str]:
    for element in circuit.elements.values():
        if f"{readable(flat_name(element))}#branch" == name:
            fault = "is in a loop of voltage sources and inductors, or drives nothing"
            cure = "Put a small resistor in the loop"
            return element.statement.card.place, f"{element.name} {fault} (singular matrix). {cure}"
    node = next((node for node in circuit.nodes.values() if node.flat_name == name), None)
    fault = f"node {node.name if node else name} has no DC path to ground (singular matrix)"
    loose = [
        f"{other.name} ({other.statement.card.place})"
        for other in circuit.loose_ends()
        if other != node
    ]
    hint = f" Only one terminal is on {', '.join(loose[:3])}." if loose else ""
    cure = "Correct a mistyped node, or if it is meant to float, begin the job with "
    cure += 'add = [".options rshunt=1e12"]'
    return node.statement.card.place if node else "", f"{fault}.{hint} {cure}"
