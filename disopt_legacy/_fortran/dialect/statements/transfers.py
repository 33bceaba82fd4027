"""Translates input and output.

gfortran cannot put ten letters in a word, nor read into the text of a format, nor tell blanks that
a file has lost. Statements that may need any of that call runtime/cdc_transfers.f90.
"""

import contextlib
import re
from collections.abc import Sequence

from ..context.findings import BLANKS, Sign
from ..context.scope import Punched, Scope
from ..context.syntax import NAME, UnreadError, bracketed, is_group, split
from ..context.tapes import INPUT, OUTPUT, SPARE
from .expressions import operand, scalar
from .formats import Format, format_in_quotes, see_text_in_words
from .lists import Loop, as_calls, as_list, elements_in, items_of, values_in
from .values import Value, as_argument, as_word, tape_of

TRANSFER = re.compile(r"(READ|WRITE|PRINT|PUNCH|ENCODE|DECODE)(.*)")
POSITIONING = re.compile(r"(REWIND|BACKSPACE|ENDFILE)(.+)")
BUFFER = re.compile(r"BUFFER(IN|OUT)(\(.*)")
_OF_FORTRAN_II = re.compile(r"(?:(?:IN|OUT)PUTTAPE(\w+,\w+)|TAPE(\w+))(?:,(.*))?")
READ_WITH = re.compile(r"READ(?:\([^,()]*(?:\([^()]*\))?,(?:FMT=)?)?0*([0-9]+)")
_KEYWORD = re.compile(rf"({NAME})=(.*)")
_ASSIGN = re.compile(rf"ASSIGN0*([0-9]+)TO({NAME})")
_OUR_KEYWORDS = {"UNIT", "FMT", "NML", "END", "ERR", "IOSTAT"}


class Transfers:
    def __init__(self, scope: Scope) -> None:
        self._scope, self._job = scope, scope.job
        self._formats: dict[str, tuple[Punched, Format]] = {}
        for statement in (s for s in scope.statements if s.kind == "FORMAT"):
            scope.place = statement.place
            with contextlib.suppress(UnreadError):
                form = Format(scope, statement.text.removeprefix("FORMAT"))
                self._formats[str(statement.label)] = statement, form
        reads = (s.text for s in scope.statements if s.kind == "READ")
        self._read = {label for text in reads for label in READ_WITH.findall(text)}
        assigned = [pair for s in scope.statements for pair in _ASSIGN.findall(s.text)]
        self._kept = {label for label, _ in assigned}  # the formats that gfortran is to read
        self._assigned = {name for _, name in assigned}
        self._replaced: set[str] = set()

    def finish(self) -> None:
        """Translates the FORMATs, now that their uses are known."""
        for label, (statement, form) in self._formats.items():
            if label not in self._kept and (label in self._replaced or form.has_words):
                statement.become([])
            elif not form.is_standard:
                statement.is_changed = True
                statement.become([f"FORMAT{form.text}"])

    def positioning(self, verb: str, unit: str) -> str:
        if is_group(unit) and ("=" in unit or "," in unit):
            return verb + unit
        bare = unit[1:-1] if is_group(unit) else unit
        new = self._unit(self._tape(bare))
        return verb + unit if new == bare else f"{verb} ({new})"

    def buffer(self, direction: str, rest: str) -> str:
        scope = self._scope
        scope.see(f"BUFFER {direction}")
        control, rest = bracketed(rest)
        ends = [scalar(scope, end).text for end in split(bracketed(rest)[0])]
        if len(ends) != 2 or len(split(control)) != 2:
            raise UnreadError
        tape, mode = map(self._tape, split(control))
        length = f"CDC_LOCF({ends[1]})-CDC_LOCF({ends[0]})+1"
        return f"CALL CDC_BUFFER_{direction}({tape},{mode},{ends[0]},{length})"

    def transfer(self, verb: str, rest: str) -> list[str]:
        scope = self._scope
        if verb in ("ENCODE", "DECODE"):
            return self._coding(verb, *bracketed(rest))
        if verb in ("READ", "WRITE") and (old := _OF_FORTRAN_II.fullmatch(rest)):
            scope.see(f"{verb} TAPE")
            rest = f"({old[1] or old[2]}){old[3] or ''}"
        keys, written = self._control(verb, rest)
        items = items_of(scope, written)
        is_input, form = verb == "READ", keys.get("NML") or keys.get("FMT", "")
        unit = keys.get("UNIT", "*")
        tape = {"*": str(INPUT if is_input else OUTPUT)}.get(unit) or self._tape(unit)
        is_internal = unit != "*" and operand(scope, unit).type == "CHARACTER"
        if is_input and not is_internal and form in scope.symbols.namelists:
            return self._namelist(tape, form, keys)
        # Only we can tell a card that stands for the end of a file.
        meets_end = (
            is_input
            and not is_internal
            and bool(self._job.tests_for_ends or keys.keys() & {"END", "IOSTAT"})
        )
        if (
            meets_end
            and form == "*"
            and keys.keys() <= _OUR_KEYWORDS
            and _can_restart(items, set())
        ):
            return self._free_input(tape, items, keys)
        if not is_internal and (
            ours := self._our_format(
                form, is_input, items, meets_end and keys.keys() <= _OUR_KEYWORDS
            )
        ):
            if unknown := sorted(keys.keys() - _OUR_KEYWORDS):
                scope.refuse(f"{unknown[0]}= cannot be used with words of text or data cards")
            place = scope.quoted(scope.place)
            begin = f"CALL CDC_{'READ' if is_input else 'WRITE'}({self._unit(tape, True)},{ours}"
            return self._calls(f"{begin},{place})", items, is_input, form, keys)

        if form in scope.symbols.namelists and group_name(scope, form) != form:
            form, written = group_name(scope, form), ","
        self._kept.add(form.lstrip("0"))
        listed = as_list(scope, items, takes_words=not form)
        new = unit if is_internal else self._unit(tape)
        checks = is_input and self._job.tests_for_ends and not keys.keys() & {"END", "IOSTAT"}
        if verb != "PUNCH" and not checks and (new == unit or (unit == "*" and new.isdecimal())):
            if listed == written:
                return [verb + rest]
            if unit == "*" and not rest.startswith("("):
                return [f"{verb} {form},{listed}".rstrip(",")]
        named = [f"{key}={value}" for key, value in keys.items() if key not in ("UNIT", "FMT")]
        control = [new, *[form] * ("FMT" in keys), *named, *["IOSTAT=CDC_STATUS"] * checks]
        statement = f"{'READ' if is_input else 'WRITE'} ({','.join(control)}) {listed}"
        check = f"CALL CDC_CHECK({self._unit(tape, True)},CDC_STATUS,{scope.quoted(scope.place)})"
        return [statement.rstrip(), *[check] * (checks and not is_internal)]

    def _control(self, verb: str, rest: str) -> tuple[dict[str, str], str]:
        """The specifiers by their keywords, and the list."""
        if verb in ("READ", "WRITE") and rest.startswith("("):
            control, listed = bracketed(rest)
            parts = split(control)
        else:
            form, *items = split(rest) or [""]
            parts, listed = ["*", form], ",".join(items)
        if verb == "PUNCH":
            self._scope.see("PUNCH")
            parts[0] = str(self._job.tapes.punch)
        keys = {}
        for usual, part in zip(["UNIT", "FMT", *[""] * len(parts)], parts, strict=False):
            found = _KEYWORD.fullmatch(part)
            keys[found[1] if found else usual] = found[2] if found else part
        if "" in keys or not all(keys.values()):
            raise UnreadError
        return keys, listed

    def _tape(self, unit: str) -> str:
        return tape_of(self._scope, scalar(self._scope, unit))

    def _unit(self, tape: str, is_for_us: bool = False) -> str:
        """Our routines take only what CDC_UNIT gives."""
        tapes, has_cards = self._job.tapes, bool(self._job.cards)
        if re.fullmatch("-?[0-9]{1,9}", tape):
            unit = tapes.units.get(int(tape), int(tape))
            if not (is_for_us or unit >= SPARE or (unit == 5 and has_cards)):
                return str(unit)
            tape = str(unit) if tapes.units.get(unit, unit) == unit < SPARE else tape
        return f"CDC_UNIT({tape})" if is_for_us or has_cards or tapes.moved else tape

    def _our_format(
        self, form: str, is_input: bool, items: Sequence[Value | Loop], is_forced: bool = False
    ) -> str:
        """Empty if gfortran can do the statement."""
        scope = self._scope
        if form in ("", "*") or form in scope.symbols.namelists or form in self._assigned:
            return ""
        label, literal = form.lstrip("0"), scope.literal(form)
        has_words = is_forced or any(value.type != "CHARACTER" for value in values_in(items))
        if not (form.isdecimal() or literal):
            held = operand(scope, form)
            if is_input:
                scope.takes_cdc_meaning(BLANKS)
            if held.type == "CHARACTER":
                return held.text if has_words else ""
            return f"CDC_FORMAT({held.text})"
        if not literal and label not in self._formats:
            return ""
        try:
            read = format_in_quotes(scope, literal.text) if literal else self._formats[label][1]
        except UnreadError:
            return ""
        with contextlib.suppress(UnreadError):
            see_text_in_words(scope, read, elements_in(scope, items))
        is_read_into = read.has_text and label in self._read
        if is_input and is_read_into:
            scope.see("a READ into the text of a FORMAT", Sign.SILENT)
        has_zeros = is_input and read.has_numbers and scope.takes_cdc_meaning(BLANKS)
        has_r = any(descriptor.lstrip("0123456789")[:1] == "R" for descriptor in read.descriptors)
        is_forced |= has_r or is_read_into or has_zeros
        if not (is_forced or (read.has_words and has_words)):
            return ""
        if literal:
            return scope.quoted(read.as_string(False))
        if label not in self._replaced:
            self._replaced.add(label)
            text = read.as_string(is_read_into)
            length = len(text.encode("utf-8", "surrogateescape"))
            scope.declarations[f"CHARACTER({length}) :: FORMAT_{label}={scope.quoted(text)}"] = None
        return f"FORMAT_{label}"

    def _calls(
        self,
        begin: str,
        items: Sequence[Value | Loop],
        is_input: bool,
        form: str,
        keys: dict[str, str],
    ) -> list[str]:
        label = form.lstrip("0")
        gets_text = is_input and label in self._formats and self._formats[label][1].has_text
        ending = [f"FORMAT_{label}"] * gets_text
        ending += _takings(keys)
        moves = as_calls(self._scope, items, "CDC_GET" if is_input else "CDC_PUT")
        return [begin, *moves, f"CALL CDC_DONE({','.join(ending)})", *_branches(keys)]

    def _namelist(self, tape: str, name: str, keys: dict[str, str]) -> list[str]:
        scope = self._scope
        if self._job.findings.program_card and not self._job.compiled:
            scope.see("NAMELIST input, which a bare $ may end,", Sign.SILENT)
        name = group_name(scope, name)
        given = [self._unit(tape, True), scope.quoted(name), scope.quoted(scope.place)]
        given += [".TRUE._8"] * bool(keys.keys() & {"END", "IOSTAT"})
        caught = ",IOSTAT=CDC_STATUS" * bool(keys.keys() & {"ERR", "IOSTAT"})
        read = f"IF (CDC_FINDS({','.join(given)})) READ (CDC_GROUP,{name}{caught})"
        return [read, *_branches(keys)]

    def _free_input(
        self, tape: str, items: Sequence[Value | Loop], keys: dict[str, str]
    ) -> list[str]:
        given = [self._unit(tape, True), self._scope.quoted(self._scope.place)]
        given += _takings(keys)
        read = f"READ (CDC_GROUP,*,IOSTAT=CDC_STATUS) {as_list(self._scope, items, False)}"
        return [f"DO WHILE (CDC_WANTS({','.join(given)}))", read, "END DO", *_branches(keys)]

    def _coding(self, verb: str, control: str, listed: str) -> list[str]:
        scope, parts = self._scope, split(control)
        if len(parts) != 3:
            raise UnreadError
        scope.see(verb)
        count, buffer = as_word(scope, scalar(scope, parts[0])), operand(scope, parts[2])
        if buffer.type == "CHARACTER":
            scope.refuse(f"{verb} works on words. For CHARACTER, use an internal READ or WRITE")
        items = items_of(scope, listed)
        form = self._our_format(parts[1], verb == "DECODE", items, is_forced=True)
        if not form:
            scope.refuse(f"the format of this {verb} is missing, or cannot be read")
        words = as_argument(scope, buffer, "INTEGER", is_array=True)
        begin = f"CALL CDC_{verb}({count},{form},{words},{scope.quoted(scope.place)})"
        return self._calls(begin, items, verb == "DECODE", "", {})


def group_name(scope: Scope, name: str) -> str:
    """Today a NAMELIST cannot have the name of a routine."""
    return name + "_" * (name in scope.job.routines)


def _can_restart(items: Sequence[Value | Loop], used: set[str]) -> bool:
    """Whether a list can be read again from its start when a card is added. `used` gathers the
    names on which its places depend."""
    for item in items:
        if isinstance(item, Loop):
            used.update(re.findall(NAME, ",".join(item.control.limits)))
            can = _can_restart(item.items, used)
        else:
            name, *others = re.findall(NAME, item.text) or [""]
            used.update(others)
            can = name not in used and item.type != "CHARACTER"
        if not can:
            return False
    return True


def _takings(keys: dict[str, str]) -> list[str]:
    """The arguments that say what the statement deals with itself."""
    takers = {"TAKES_END": {"END", "IOSTAT"}, "TAKES_FAULT": {"ERR", "IOSTAT"}}
    return [f"{name}=.TRUE._8" for name, own in takers.items() if own & keys.keys()]


def _branches(keys: dict[str, str]) -> list[str]:
    tests = {"IOSTAT": "{}=CDC_STATUS", "END": "IF (CDC_STATUS.LT.0) GO TO {}"}
    tests["ERR"] = "IF (CDC_STATUS.GT.0) GO TO {}"
    return [test.format(keys[key]) for key, test in tests.items() if key in keys]
