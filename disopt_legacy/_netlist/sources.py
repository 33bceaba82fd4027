"""The DC values and the waveforms of voltage and current sources."""

import itertools
import re

from .cards import Card, Netlist, Word, split_words
from .formulas import check_number, in_braces
from .messages import InputError
from .spelling import read_number

_WAVEFORM = re.compile(r"(?i)(sine?|pulse|pwl|exp|sffm|am)\b")


def read_waveform(card: Card, words: list[Word], netlist: Netlist) -> str:
    """Its kind, such as PULSE, if there is one. A random one is taken out of `words`."""
    _hold_random_source(card, words, netlist)
    kind = ""
    for word in words:
        if waveform := _WAVEFORM.match(word.name or word.text):
            kind = waveform[1].upper()
            _check_waveform(card, kind, card.text[word.start :], netlist)
    return kind


def dc_value(words: list[Word]) -> Word | None:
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


def _check_waveform(card: Card, kind: str, text: str, netlist: Netlist) -> None:
    inside = re.match(r"\w+\s*\((.*)\)|\w+(.*)", text)
    assert inside
    arguments = [str(w) for w in split_words((inside[1] or inside[2] or "").replace(",", " "))]
    if kind == "PWL":
        points = list(itertools.takewhile(lambda word: not word[:1].isalpha(), arguments))
        times = [read_number(time) for time in points[::2] if not time.startswith("+")]
        if (known := [time for time in times if time is not None]) != sorted(known):
            raise InputError(card.place, "the times of this PWL do not rise. Is a suffix missing?")
    if kind.startswith("SIN") and len(arguments) > 2:
        check_number(arguments[2], card, netlist, mega=True, farad=False)
    if kind.startswith("SIN") and inside[1] and len(arguments) > 6 and read_number(arguments[6]):
        cure = "Remove it, or use a PWL source."
        raise InputError(card.place, f"ngspice has no count of cycles in {kind}(). {cure}")


def with_absolute_times(text: str) -> str:
    """In LTspice, a time of a PWL that begins with a plus counts from the one before."""
    return re.sub(r"(?i)(\bpwl\s*\(\s*)(.*)(?=\))", lambda m: m[1] + _absolute(m[2]), text)


def _absolute(points: str) -> str:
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
