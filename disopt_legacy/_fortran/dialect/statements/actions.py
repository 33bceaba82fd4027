"""Translates the executable statements."""

import re

from ..context.findings import WHOLE_ARRAY, Sign
from ..context.library import IDLE, ROUTINES, WORD
from ..context.scope import Scope
from ..context.syntax import NAME, UnreadError, bracketed, constant, reference, split
from .expressions import operand, scalar
from .functions import is_provided, library_call, own_call, see_routine
from .lists import control_of
from .transfers import BUFFER, POSITIONING, TRANSFER, Transfers
from .values import REALS, TEXT, Value, as_number, as_type

DO = re.compile(rf"DO([0-9]*),?({NAME}=.*)")
_TARGET = re.compile(rf"{NAME}(?:\(.*\))?")
_CONDITION = re.compile(r"(?:IF|ELSEIF|DO[0-9]*,?WHILE)(?=\()")
_LABELS = re.compile(r",?([0-9]+(?:,[0-9]+)+)")
_FILE_TEST = re.compile(r"(EOF,|ENDFILE,?|UNIT,|IOCHECK,)([A-Z0-9]+(?:\(.*\))?)")
_RETURNS = re.compile(r"(?:,|(?<=\)))RETURNS\(([A-Z0-9,]+)\)$")


class Actions:
    def __init__(self, scope: Scope, returns: list[str]) -> None:
        """`returns` are the names in the RETURNS of its heading."""
        self._scope, self._symbols, self._returns = scope, scope.symbols, returns
        self.transfers = Transfers(scope)

    def translate(self, text: str) -> list[str]:
        sides = split(text, "=") if "==" not in text else split(text.replace("==", ".EQ."), "=")
        if len(sides) > 1 and is_assignment(sides):
            return self._assignment(sides[:-1], sides[-1])
        if found := _CONDITION.match(text):
            return self._conditional(found[0], *bracketed(text, found.end()))
        if found := DO.fullmatch(text):
            control = str(control_of(self._scope, found[2]))
            return [text if control == found[2] else f"DO {found[1]} {control}"]
        if text.startswith("CALL"):
            return self._call(text)
        if found := TRANSFER.fullmatch(text):
            return self.transfers.transfer(found[1], found[2])
        if found := POSITIONING.fullmatch(text):
            return [self.transfers.positioning(found[1], found[2])]
        if found := BUFFER.fullmatch(text):
            return [self.transfers.buffer(found[1], found[2])]
        if text.startswith("GOTO("):
            labels, rest = bracketed(text, len("GOTO"))
            value = scalar(self._scope, rest := rest.lstrip(","))
            index = f"INT({value.text})" if value.type in REALS else value.text
            return [text if index == rest else f"GO TO ({labels}),{index}"]
        if text.removeprefix("RETURN") in self._returns:
            return [f"RETURN {self._returns.index(text.removeprefix('RETURN')) + 1}"]
        return [text]

    def _assignment(self, targets: list[str], formula: str) -> list[str]:
        """From the right, and converted at each step."""
        scope = self._scope
        if len(targets) > 1:
            scope.see("a multiple assignment")
        last = operand(scope, targets[-1])
        if last.is_array and len(targets) == 1 and not self._is_first_element(last, formula):
            value = operand(scope, formula)
            return [f"{last.text}={as_type(scope, value, last.type)}"]
        value, statements = scalar(scope, formula), []
        for target in (scalar(scope, text) for text in reversed(targets)):
            if not target.is_variable:
                raise UnreadError
            statements.append(f"{target.text}={as_type(scope, value, target.type)}")
            if value.type not in (TEXT, WORD) or target.type == "CHARACTER":
                value = target
            elif value.literal is None and value.bits is None:
                is_real = target.type in REALS
                value = Value(f"TRANSFER({target.text},0_8)" if is_real else target.text, WORD)
        return statements

    def _is_first_element(self, target: Value, formula: str) -> bool:
        """Arrays of other shapes leave no standard meaning."""
        bounds = self._symbols.bounds
        if target.text not in bounds:
            return False
        whole = re.findall(
            rf"(?<![A-Z0-9_])({NAME})(?![A-Z0-9_(])", re.sub(r"\w\(.*\)", "", formula)
        )
        if any(bounds.get(name, bounds[target.text]) != bounds[target.text] for name in whole):
            return not self._scope.is_modern or self._scope.job.is_declared
        return self._scope.takes_cdc_meaning(WHOLE_ARRAY)

    def _conditional(self, keyword: str, test: str, action: str) -> list[str]:
        scope, found = self._scope, _LABELS.fullmatch(action)
        if found and (branch := self._file_test(test, found[1].split(","))):
            return branch
        value = scalar(scope, test)
        is_logical = value.type in ("LOGICAL", "")
        condition = as_number(scope, value, "INTEGER")
        condition = f"REAL({condition})" if value.type == "COMPLEX" else condition
        if found and found[1].count(",") == 1:
            scope.see("an IF with two branches")
            first, second = found[1].split(",")
            condition += ".NE.0" * (not is_logical)
            return [f"IF ({condition}) GO TO {first}", f"GO TO {second}"]
        if not (found or is_logical):
            scope.see("a logical IF on a number", Sign.WEAK)
            condition += ".NE.0"
        actions = [found[1]] if found else self.translate(action) if action else [""]
        if (condition, actions) == (test, [action]):
            return [f"{keyword}({test}){action}"]
        if len(actions) == 1 and not actions[0].startswith("IF ("):
            return [f"{keyword} ({condition}) {actions[0]}"]
        return [f"IF ({condition}) THEN", *actions, "END IF"]

    def _file_test(self, test: str, labels: list[str]) -> list[str]:
        """The forms of the compiler RUN, such as IF(EOF,5)."""
        found = _FILE_TEST.fullmatch(test)
        if not found or (found[1] == "ENDFILE" and self._symbols.types.get(test)):
            return []
        self._scope.see(f"IF({found[1]}...)")
        tape = scalar(self._scope, found[2]).text
        if found[1] == "IOCHECK,":  # There are no parity errors now.
            return [f"GO TO {labels[1]}"]
        if found[1] == "UNIT,":  # The first label is for a unit that is still busy.
            done, end, fault = [*labels[1:], labels[1], labels[1]][:3]
            return [f"IF (CDC_UNIT_STATE({tape})) {done},{end},{fault}"]
        return [f"IF (CDC_EOF({tape}).NE.0) GO TO {labels[0]}", f"GO TO {labels[1]}"]

    def _call(self, text: str) -> list[str]:
        scope, (body, labels) = self._scope, without_returns(text.removeprefix("CALL"))
        if labels:
            scope.see("RETURNS")
        name, texts = reference(body)
        if body != name and bracketed(body, len(name))[1]:
            raise UnreadError
        texts += [f"*{label}" for label in labels]
        arguments = [
            Value(f"*{text[1:]}", "") if text[:1] in "*&$" else operand(scope, text)
            for text in texts
        ]
        if is_provided(scope, name) and (provided := self._provided(name, arguments)):
            return provided
        call = own_call(scope, name, arguments)
        return [text if call in (body, f"{body}()") else f"CALL {call.removesuffix('()')}"]

    def _provided(self, name: str, arguments: list[Value]) -> list[str]:
        scope = self._scope
        if name in ROUTINES and not ROUTINES[name].result:
            return [f"CALL {library_call(scope, name, arguments)}"]
        is_setter = name in ROUTINES and ROUTINES[name].arguments == "s" and arguments
        if not (is_setter or name in IDLE or (name in ("SSWTCH", "OVERLAY") and arguments[1:])):
            return []
        see_routine(scope, name)
        if name == "OVERLAY":
            return self._overlay([value.text for value in arguments[1:3]])
        if name == "SSWTCH":  # Every switch is off.
            return [f"{arguments[1].text}=2"]
        if name == "ERRSET" and arguments and arguments[0].is_variable:
            return [f"{arguments[0].text}=0"]
        if not is_setter:
            return ["CONTINUE"]
        target, routine = scalar(scope, arguments[0].text), ROUTINES[name]
        if target.type == "CHARACTER":
            scope.refuse(f"{name} gives a word, and {target.text} is CHARACTER")
        result = Value(f"{routine.name}()", routine.result)
        return [f"{target.text}={as_type(scope, result, target.type)}"]

    def _overlay(self, levels: list[str]) -> list[str]:
        """Each overlay has become a subroutine."""
        scope, known = self._scope, [constant(level, self._symbols.constants) for level in levels]
        calls = []
        for (primary, secondary), name in scope.job.overlays.items():
            pairs = list(zip(levels, known, (primary, secondary), strict=False))
            if primary and all(value in (None, wanted) for _, value, wanted in pairs):
                tests = [f"{level}.EQ.{wanted}" for level, value, wanted in pairs if value is None]
                calls.append((".AND.".join(tests), f"CALL {name}"))
        if not calls:
            scope.refuse(f"the deck has no OVERLAY({','.join(levels)})")
        if not calls[0][0]:
            return [calls[0][1]]
        tests = [line for test, call in calls for line in (f"ELSE IF ({test}) THEN", call)]
        stop = (
            f"CALL CDC_STOP({scope.quoted(scope.place)},{scope.quoted('there is no such OVERLAY')})"
        )
        return [tests[0].removeprefix("ELSE "), *tests[1:], "ELSE", stop, "END IF"]


def is_assignment(sides: list[str]) -> bool:
    """`sides` are the parts of a statement between its equals signs."""
    if len(split(sides[-1])) != 1 or not all(map(_TARGET.fullmatch, sides[:-1])):
        return False
    name, bracket, _ = sides[0].partition("(")
    return not bracket or bracketed(sides[0], len(name))[1][:1] in "("


def without_returns(text: str) -> tuple[str, list[str]]:
    """A heading or a call, and the list of its RETURNS."""
    found = _RETURNS.search(text)
    return (text[: found.start()], found[1].split(",")) if found else (text, [])
