"""The numbers and expressions on any card, checked and respelt as ngspice must have them."""

import re

from .cards import Card, Netlist, split_words
from .messages import InputError
from .spelling import doubt, in_ascii, without_codes

_RANDOM = re.compile(r"(?i)\b(mc|a?gauss|a?unif|flat)\s*\(")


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
