"""Reads an expression, finds its type, and writes it in today's Fortran."""

import re

from ..context.findings import WHOLE_ARRAY, Sign
from ..context.library import WORD
from ..context.scope import Scope
from ..context.syntax import NAME, UnreadError
from ..context.words import ALL_ONES
from .functions import call_of
from .values import MASKS, REALS, TEXT, Value, as_number, as_type, as_word, masked, octal

# Scanned from the left, since I.EQ.N.AND.K has no .N. in it.
_TOKEN = re.compile(
    rf"{NAME}|\.[A-Z]+\.|[0-7]+B"
    r"|(?:[0-9]+(?:\.(?![A-Z]+\.)[0-9]*)?|\.[0-9]+)(?:[ED][-+]?[0-9]+)?(?:_\w+)?|\*\*|//|[=/<>]=|."
)
_SHORT = {".A.": ".AND.", ".O.": ".OR.", ".N.": ".NOT.", ".X.": ".XOR."}
_SHORT |= {".T.": ".TRUE.", ".F.": ".FALSE."}
_NEGATION, _RELATION, _SUM, _POWER = 4, 5, 7, 9
_BINDING = {".EQV.": 1, ".NEQV.": 1, ".XOR.": 1, ".OR.": 2, ".AND.": 3, "//": 6}
_BINDING |= dict.fromkeys(
    [".EQ.", ".NE.", ".LT.", ".LE.", ".GT.", ".GE.", "==", "/=", "<", "<=", ">", ">="], _RELATION
)
_BINDING |= {"+": _SUM, "-": _SUM, "*": 8, "/": 8, "**": _POWER}
_WIDEST_FIRST = ("", "CHARACTER", "COMPLEX", "DOUBLE", "REAL", "INTEGER")
_OLD_OCTAL = re.compile("O[0-7]{7,20}")


def scalar(scope: Scope, text: str) -> Value:
    """For a place where only one value can stand."""
    reader = _Reader(scope, text, may_be_array=False)
    return reader.single(reader.whole())


def operand(scope: Scope, text: str) -> Value:
    """For an argument or an item of a list, in which an array's name stands for all of it."""
    return _Reader(scope, text, may_be_array=True).whole()


class _Reader:
    def __init__(self, scope: Scope, text: str, may_be_array: bool) -> None:
        """`may_be_array` says that today's Fortran would take an array expression here."""
        self._scope, self._symbols, self._may_be_array = scope, scope.symbols, may_be_array
        self._tokens, self._at = [*_TOKEN.findall(text), ""], 0

    def whole(self) -> Value:
        value = self._expression(0)
        if self._tokens[self._at]:
            raise UnreadError
        return value

    def single(self, value: Value) -> Value:
        """As an operand."""
        if not (value.is_array and value.text in self._symbols.bounds):
            return value
        if not self._may_be_array:
            self._scope.see("an array's name for its first element", Sign.WEAK)
        elif not self._scope.takes_cdc_meaning(WHOLE_ARRAY):
            return value
        first = ",".join(self._symbols.first_subscripts(value.text))
        return value._replace(text=f"{value.text}({first})", is_array=False)

    def _peek(self) -> str:
        token = self._tokens[self._at]
        if token in _SHORT:
            self._scope.see(f"the short form {token}")
            token = self._tokens[self._at] = _SHORT[token]
        return token

    def _take(self) -> str:
        if not (token := self._peek()):
            raise UnreadError
        self._at += 1
        return token

    def _expression(self, least: int) -> Value:
        """With the operators that bind at least that tightly."""
        left = self._primary()
        while (binding := _BINDING.get(self._peek(), -1)) >= least:
            operator = self._take()
            right = self._expression(binding + (binding != _POWER))
            left = self._joined(self.single(left), operator, self.single(right))
        return left

    def _joined(self, left: Value, operator: str, right: Value) -> Value:
        scope, binding, types = self._scope, _BINDING[operator], {left.type, right.type}
        is_array = left.is_array or right.is_array
        if binding < _NEGATION:
            if types <= {"LOGICAL", ""} or operator not in MASKS:
                return Value(left.text + operator + right.text, "LOGICAL", is_array)
            return masked(scope, operator, left, right)
        widest = next((kind for kind in _WIDEST_FIRST if kind in types), "INTEGER")
        is_text = types == {TEXT} and {v.literal and v.literal.mark for v in (left, right)} == {"'"}
        widest = "CHARACTER" if operator == "//" or is_text else widest
        if operator == "**" and left.text == "2" and (right.bits or 0) > 32:
            scope.see("an integer of more than 32 bits", Sign.SILENT)
        if binding == _RELATION and TEXT in types and widest in REALS:
            # As REALs, the words whose first bit is set would come in the reverse order.
            texts = [
                as_word(scope, v) if v.literal else f"TRANSFER({v.text},0_8)" for v in (left, right)
            ]
            return Value(operator.join(texts), "LOGICAL")
        texts = [as_number(scope, value, widest) for value in (left, right)]
        if binding != _RELATION:
            return Value(operator.join(texts), widest, is_array)
        if widest == "COMPLEX" and operator not in (".EQ.", ".NE.", "==", "/="):
            scope.see("complex numbers that are ordered", Sign.WEAK)
            texts = [f"REAL({text})" for text in texts]
        return Value(operator.join(texts), "LOGICAL", is_array)

    def _primary(self) -> Value:
        token, scope = self._take(), self._scope
        if token in ("L", "R", "O") and (quoted := scope.literal(self._peek())):  # as in FTN 5
            self._take()
            if token == "O":
                return self._number(f"{quoted.text}B")
            return Value(token, TEXT, literal=quoted._replace(mark=token))
        if token[0].isalpha() and not _OLD_OCTAL.fullmatch(token):
            return self._named(token)
        if token in ("+", "-", ".NOT."):
            inner = self._expression(_NEGATION if token == ".NOT." else _SUM + 1)
            return self._signed(token, self.single(inner))
        if token == "(":
            parts = [self.single(value) for value in self._list()]
            inner = parts[0] if len(parts) == 1 else Value("", "COMPLEX")
            if inner.type in (TEXT, WORD):
                return inner
            text = f"({','.join(part.text for part in parts)})"
            return Value(text, inner.type, inner.is_array)
        if token in (".TRUE.", ".FALSE."):
            return Value(token, "LOGICAL")
        if literal := scope.literal(token):
            return Value(token, TEXT, literal=literal)
        return self._number(token)

    def _signed(self, sign: str, value: Value) -> Value:
        scope = self._scope
        if value.type == WORD and value.bits is not None and sign != "+":
            return octal(ALL_ONES - value.bits)
        if sign == ".NOT." and value.type not in ("LOGICAL", ""):
            scope.see("a masking expression", Sign.WEAK)
            return Value(f"CDC_COMPL({as_word(scope, value)})", WORD)
        kind = "INTEGER" if value.type in (TEXT, WORD) else value.type
        return Value(sign + as_number(scope, value, kind), kind, value.is_array)

    def _number(self, token: str) -> Value:
        digits = token.strip("OB")
        if not re.match(r"\.?[0-9]", digits):
            raise UnreadError
        if digits != token:
            if digits.strip("01234567"):
                raise UnreadError
            self._scope.see("an octal constant")
            if len(digits.lstrip("0")) > 20:
                self._scope.refuse(f"{token} has more than the 20 octal digits of a word")
            return octal(int(digits, 8))
        if not token.isdecimal():
            is_whole = token.partition("_")[0].isdecimal()
            return Value(token, "INTEGER" if is_whole else "DOUBLE" if "D" in token else "REAL")
        number = int(token.lstrip("0")[:20] or 0)
        self._scope.job.findings.has_32_bits |= number == 2**31 - 1
        # Up to 2**32 a multiplier is more likely to come from a 32-bit generator.
        is_factor = "*" in (self._tokens[self._at], self._tokens[self._at - 2])
        if number > 2 ** (32 if is_factor else 31):
            self._scope.see("an integer of more than 32 bits", Sign.SILENT)
        if number > ALL_ONES // 2:
            self._scope.refuse(f"{token} does not fit in a word of 60 bits")
        return Value(token, "INTEGER", bits=number)

    def _named(self, name: str) -> Value:
        scope, symbols = self._scope, self._symbols
        is_array, kind = name in symbols.bounds, symbols.type_of(name)
        if self._peek() != "(":
            is_dummy = name in scope.renamed and name not in scope.job.routines
            text = scope.renamed.get(name, name) if is_dummy or name in symbols.externals else name
            return Value(text, kind, is_array and not is_dummy, name not in symbols.constants)
        self._take()
        if not is_array and not (kind == "CHARACTER" and self._has_colon()):
            return call_of(scope, name, self._arguments)
        subscripts = [self.single(value) for value in self._list()]
        texts = [as_type(scope, subscript, "INTEGER") for subscript in subscripts]
        if missing := symbols.first_subscripts(name)[len(texts) :]:
            scope.see("an array with too few subscripts", Sign.WEAK)
        text = f"{name}({','.join(texts + missing)})"
        if self._peek() == "(":
            self._take()
            text += f"({','.join(value.text for value in self._list())})"
        return Value(text, kind, is_array and any(s.is_array for s in subscripts), True)

    def _arguments(self, are_single: bool) -> list[Value]:
        """Those of a function, up to its closing bracket."""
        outer = self._may_be_array
        self._may_be_array |= not are_single
        values = self._list()
        self._may_be_array = outer
        return [self.single(value) for value in values] if are_single else values

    def _has_colon(self) -> bool:
        depth = 0
        for at in range(self._at, len(self._tokens)):
            depth += (self._tokens[at] == "(") - (self._tokens[at] == ")")
            if depth < 0 or (self._tokens[at] == ":" and not depth):
                break
        return not depth

    def _list(self) -> list[Value]:
        values: list[Value] = []
        while self._peek() != ")":
            if values and self._take() != ",":
                raise UnreadError
            values.append(self._item())
        self._take()
        return values

    def _item(self) -> Value:
        """A section counts as an array."""
        parts: list[Value | None] = []
        while True:
            parts.append(None if self._peek() in (":", ",", ")") else self._expression(0))
            if self._peek() != ":":
                break
            self._take()
        if len(parts) == 1 and parts[0]:
            return parts[0]
        if len(parts) == 1:
            raise UnreadError
        return Value(":".join(part.text if part else "" for part in parts), "INTEGER", True)
