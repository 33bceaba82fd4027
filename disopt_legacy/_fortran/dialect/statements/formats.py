"""Reads a FORMAT as the CDC took it, and writes it with today's quotes and commas."""

import re
from collections.abc import Iterable

from ..context.findings import Sign
from ..context.scope import LITERAL, Scope
from ..context.syntax import UnreadError, reference
from .values import Value

_DESCRIPTOR = re.compile(
    r"[-+]?[0-9]*[PX]|T[LR]?[0-9]+|B[NZ]|S[PS]?|[),:$]"
    rf"|[0-9]*(?:[(/]|{LITERAL}|[EG][SN]?[0-9]+\.[0-9]+E[0-9]+(?![0-9.])"
    r"|(?:E[SN]|[IFEDGLAROZ])[0-9]*(?:\.[0-9]+)?)"
)
MOST_FIELDS = 100  # that are matched with the items of a list
_IN_TEXT = re.compile(r"""(?:'[^']*')+|(?:"[^"]*")+""")


class Format:
    def __init__(self, scope: Scope, text: str) -> None:
        """`text` begins at its opening bracket."""
        self._scope = scope
        self.descriptors: list[str] = []
        self.is_standard = True
        depth, at, last = 0, 0, ""
        while depth or not at:
            if at == len(text) and depth == 1 and self._ends_within_text():
                break
            found = _DESCRIPTOR.match(text, at)
            if not found or (not at and found[0] != "("):
                raise UnreadError
            depth, at = depth + found[0].endswith("(") - (found[0] == ")"), found.end()
            if last[-1:] + found[0] in ("(,", ",,", ",)"):
                scope.see("a stray comma in a FORMAT", Sign.WEAK)
                self.is_standard = False
            self.descriptors += self._modern(last := found[0])
        self.is_standard &= at == len(text)
        letters = [d.lstrip("0123456789") for d in self.descriptors]
        self.has_words = any(d[0] in "ARO" for d in letters)
        self.has_numbers = any(d[0] in "IFEDG" for d in letters)
        self.has_text = any(map(scope.literal, letters))
        widths = [int(d[1:5]) for d in letters if re.fullmatch("A[0-9]+", d)]
        scope.job.findings.widest_field = max([scope.job.findings.widest_field, *widths])

    def _ends_within_text(self) -> bool:
        """The last bracket could stand for the closing asterisk too. Today *( is a repeat."""
        last = self._scope.literal(self.descriptors[-1])
        if not last or last.mark != "*" or not re.fullmatch(r"[^(].*\) *", last.text):
            return False
        self.descriptors[-1:] = self._scope.quoted(last.text.rstrip()[:-1]), ")"
        return True

    def _modern(self, descriptor: str) -> list[str]:
        count = descriptor[: len(descriptor) - len(descriptor.lstrip("0123456789"))]
        modern, rest = [descriptor], descriptor[len(count) :]
        literal = self._scope.literal(rest)
        if literal and literal.mark == "*" and not re.fullmatch(r"\(.*\) *", literal.text):
            self._scope.see("text between asterisks")
        elif rest[:1] == "R":
            self._scope.see("an R in a FORMAT")
        if descriptor == ",":
            return []
        if literal and count:
            modern = [f"{count}(", rest, ")"]
        elif rest.endswith("X"):
            back = f"TL{rest[1:-1] or 1}" if rest[0] == "-" else f"{count or rest[1:-1] or 1}X"
            modern = [back] * bool(back.strip("0X"))
        elif re.fullmatch("[FEDG][0-9]+", rest):
            modern = [f"{descriptor}.0"]
        self.is_standard &= modern == [descriptor] and not (literal and literal.mark == "*")
        return modern

    def fields(self) -> list[str]:
        """The first descriptors that take an item, with their repeats spelled out."""
        groups: list[tuple[int, list[str]]] = [(1, [])]
        for descriptor in self.descriptors:
            name = descriptor.lstrip("0123456789")
            count = min(int(descriptor.removesuffix(name)[:9] or 1), MOST_FIELDS)
            if name == "(":
                groups.append((count, []))
            elif name == ")" or re.match("[IFEDGLAROZ]", name):
                count, fields = groups.pop() if name == ")" else (count, [name])
                groups[-1][1].extend((fields * count)[: MOST_FIELDS - len(groups[-1][1])])
        return groups[0][1]

    @property
    def text(self) -> str:
        return re.sub(r"(?<=[(/]),|,(?=[)/])", "", ",".join(self.descriptors))

    def as_string(self, is_read_into: bool) -> str:
        """For our own reader of formats. Text that a card will replace may come to hold quotes."""

        def written(sign: re.Match[str]) -> str:
            literal = self._scope.literal(sign[0])
            text = literal.text if literal else sign[0]
            if is_read_into or '"' in text:
                return f"{len(text.encode('utf-8', 'surrogateescape'))}H{text}" * bool(text)
            return f'"{text}"'

        return re.sub(LITERAL, written, self.text)


def format_in_quotes(scope: Scope, text: str) -> Format:
    """One that is a literal of the READ or WRITE itself."""
    bare = _IN_TEXT.sub(lambda found: scope.quoted(found[0][1:-1]), text)
    return Format(scope, "".join(bare.split()).upper())


def see_text_in_words(scope: Scope, form: Format, items: Iterable[Value]) -> None:
    """`items` are those of a list, one for each field. A sized type shows another machine."""
    for item, field in zip(items, form.fields(), strict=False):
        is_word = item.is_variable and reference(item.text)[0] not in scope.symbols.sized
        if is_word and item.type in ("INTEGER", "REAL") and field in ("A9", "A10"):
            scope.see("nine or ten letters in a word", Sign.SILENT)
        elif is_word and item.type == "INTEGER" and re.fullmatch("A[5-8]", field):
            scope.see(
                "over four letters in an INTEGER",
                Sign.SILENT if scope.job.findings.program_card else Sign.WEAK,
            )
