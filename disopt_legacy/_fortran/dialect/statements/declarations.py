"""Translates headings and declarations."""

import re

from ..context.findings import Sign
from ..context.library import INTRINSICS
from ..context.scope import Punched, Scope
from ..context.storage import element_at, offset_of
from ..context.symbols import declared, equivalence_groups, groups_of
from ..context.syntax import NAME, UnreadError, reference, split
from ..context.tapes import PROGRAM_CARD
from .actions import without_returns
from .commons import SharedData, block_name
from .expressions import scalar
from .initial_values import given_by, groups_of_data, listed_values, listed_variables
from .transfers import group_name
from .values import as_type

_KEYWORD = re.compile(r"(?:DIMENSION|INTEGER|REAL|DOUBLEPRECISION|COMPLEX|LOGICAL)(?=[A-Z])")
_OCTAL_BOUND = re.compile(r"(?<=[(,])([0-7]+)B(?=[,)])")


class Declarations:
    def __init__(self, scope: Scope, shared: SharedData) -> None:
        self._scope, self._symbols, self._shared = scope, scope.symbols, shared
        self._said: set[tuple[str, str]] = set()  # a name, and its type or its bounds
        first = scope.statements[0]
        self.returns = without_returns(first.text)[1] * (first.kind == "SUBROUTINE")

    def translate(self, statement: Punched) -> list[str] | None:
        """None if it is no declaration."""
        kind, text = statement.kind, statement.text
        body = text[len(kind) :]
        if kind in ("PROGRAM", "SUBROUTINE", "FUNCTION"):
            return [self._heading(kind, text)]
        if kind == "ENTRY":
            return [self._entry(text)]
        if kind in ("DECLARATION", "DIMENSION", "COMMON"):
            new = _OCTAL_BOUND.sub(lambda found: str(int(found[1], 8)), text).rstrip(",")
            return [self._common(new)] if kind == "COMMON" else self._declaration(kind, new)
        if kind == "NAMELIST":
            groups = [(group_name(self._scope, name), items) for name, items in groups_of(body)]
            is_renamed = any(name.endswith("_") for name, _ in groups)
            listed = (f"/{name}/ {','.join(items)}" for name, items in groups)
            return [f"NAMELIST {' '.join(listed)}" if is_renamed else text]
        if kind == "EQUIVALENCE":
            return [self._equivalence(text)]
        if kind == "EXTERNAL":
            return self._external(split(body)) or [text]
        if kind == "DATA":
            return self._data(text)
        if kind == "OTHER" and re.match("LEVEL[123],", text):
            self._scope.see("LEVEL")
            return []
        return [text] if kind in ("IMPLICIT", "PARAMETER", "SAVE", "USE") else None

    def statement_function(self, text: str) -> str | None:
        """None if it is an assignment."""
        scope, symbols = self._scope, self._symbols
        left, _, formula = text.partition("=")
        name, dummies = reference(left)
        if name in symbols.bounds or not dummies or not all(re.fullmatch(NAME, d) for d in dummies):
            return None
        symbols.functions[name] = dummies
        outer = dict(scope.renamed)
        for dummy in (dummy for dummy in dummies if dummy in symbols.bounds):
            scope.see("a statement function whose dummy is an array", Sign.WEAK)
            scope.renamed[dummy] = f"{dummy}_"
            if kind := symbols.types.get(dummy):
                scope.declarations[f"{declared(kind)} {dummy}_"] = None
        try:
            listed = ",".join(scope.renamed.get(dummy, dummy) for dummy in dummies)
            return (
                f"{name}({listed})={as_type(scope, scalar(scope, formula), symbols.type_of(name))}"
            )
        finally:
            scope.renamed = outer

    def _heading(self, kind: str, text: str) -> str:
        scope = self._scope
        if kind == "PROGRAM":
            if "(" in text and not PROGRAM_CARD.fullmatch(text):
                raise UnreadError
            name = text.removeprefix("PROGRAM").partition("(")[0]
            if scope.overlay and any(scope.overlay):
                return f"SUBROUTINE {scope.job.overlays[scope.overlay]}"
            others = "".join(f"{statement.text};" for statement in scope.statements[1:])
            is_taken = (
                name in scope.job.common_names
                or scope.job.defines(name)
                or re.search(rf"{re.escape(name)}\b", others)
            )
            new = f"PROGRAM{name}{'_' * bool(is_taken)}"
            return text if new == text else new
        if self.returns:
            scope.see("RETURNS")
            text = self._with_returns(without_returns(text)[0])
        name = self._symbols.name
        if name in scope.renamed and kind == "SUBROUTINE":
            return text.replace(f"{kind}{name}", f"{kind}{scope.renamed[name]}", 1)
        if name in scope.renamed:
            return (
                f"{text.replace(f'{kind}{name}', f'{kind}{scope.renamed[name]}', 1)} RESULT({name})"
            )
        return text

    def _with_returns(self, text: str) -> str:
        stars = ",".join("*" * len(self.returns))
        return f"{text[:-1]},{stars})" if text.endswith(")") else f"{text}({stars})"

    def _entry(self, text: str) -> str:
        """It has the arguments and the type of its routine."""
        scope, heading = self._scope, self._scope.statements[0]
        name = text.removeprefix("ENTRY")
        if "(" in text:
            return text
        kind = self._symbols.type_of(self._symbols.name)
        if heading.kind == "FUNCTION" and name not in self._symbols.types:
            if self._symbols.dummies and kind != self._symbols.type_of(name):
                scope.see("an ENTRY with its function's type", Sign.SILENT)
            scope.declarations[f"{declared(kind)} {scope.renamed.get(name, name)}"] = None
        if name in scope.job.called_bare:
            return text
        listed = without_returns(heading.text)[0].partition(self._symbols.name + "(")[2]
        text = f"ENTRY{scope.renamed.get(name, name)}{'(' * bool(listed)}{listed}"
        return self._with_returns(text) if self.returns else text

    def _declaration(self, kind: str, text: str) -> list[str]:
        """What has been said before is left out."""
        found = _KEYWORD.match(text)
        if not found or "/" in text:
            return [text]
        items = [
            self._unsaid(item, "" if kind == "DIMENSION" else found[0])
            for item in split(text[found.end() :])
        ]
        listed = ",".join(item for item in items if item and (kind != "DIMENSION" or "(" in item))
        return [found[0] + listed] * bool(listed)

    def _unsaid(self, declarator: str, keyword: str) -> str:
        name, bracket, bounds = declarator.partition("(")
        is_typed, is_shaped = ((name, part) in self._said for part in (keyword, bracket + bounds))
        self._said.update((name, part) for part in (keyword, bracket + bounds) if part)
        if is_typed or is_shaped:
            self._scope.see("a name that is declared twice", Sign.WEAK)
        return "" if is_typed and (is_shaped or not bracket) else name if is_shaped else declarator

    def _common(self, text: str) -> str:
        written = list(groups_of(text.removeprefix("COMMON")))
        groups = [
            (self._scope.blocks.get(block, block), [self._unsaid(item, "") for item in items])
            for block, items in written
        ]
        if groups == written and all(block_name(self._scope.job, b) == b for b, _ in groups):
            return text
        is_numbered = any(block[:1].isdecimal() for block, _ in groups)
        self._scope.see("the name of a COMMON block", Sign.CLEAR if is_numbered else Sign.WEAK)
        named = (
            f"/{block_name(self._scope.job, block)}/ {','.join(items)}" for block, items in groups
        )
        return f"COMMON {' '.join(named)}"

    def _equivalence(self, text: str) -> str:
        """One subscript may count through an array that has several."""

        def element(item: str) -> str:
            name, subscripts = reference(item)
            if not 0 < len(subscripts) < len(self._symbols.bounds.get(name, ())):
                return item
            self._scope.see("an array with too few subscripts", Sign.WEAK)
            return element_at(
                self._symbols, *offset_of(self._symbols, item, self._symbols.constants)
            )

        groups = list(equivalence_groups(text.removeprefix("EQUIVALENCE")))
        for names in ([reference(item)[0] for item in split(group)] for group in groups):
            types = set(map(self._symbols.type_of, names))
            if (
                "DOUBLE" in types
                and len(types) > 1
                and not self._symbols.bounds.keys().isdisjoint(names)
            ):
                self._scope.job.findings.notes.append(
                    f"{self._scope.place}: a DOUBLE takes one word, and on the CDC took two. Check "
                    "what shares its storage here."
                )
        return "EQUIVALENCE" + ",".join(f"({','.join(map(element, split(g)))})" for g in groups)

    def _external(self, names: list[str]) -> list[str]:
        """EXTERNAL SIN meant the library's."""
        scope, dummies = self._scope, self._symbols.dummies
        theirs = [
            n for n in names if n in INTRINSICS and not scope.job.defines(n) and n not in dummies
        ]
        others = [scope.renamed.get(name, name) for name in names if name not in theirs]
        if others == names:
            return []
        scope.see("EXTERNAL for a function of the library", Sign.SILENT)
        listed = {"EXTERNAL": others, "INTRINSIC": theirs}
        return [f"{keyword} {','.join(found)}" for keyword, found in listed.items() if found]

    def _data(self, text: str) -> list[str]:
        scope, groups = self._scope, []
        written = groups_of_data(text.removeprefix("DATA"))
        if len(split(text, "/")) == 1:
            scope.see("DATA with equals signs")
        for names, values in written:
            given, is_regular = given_by(scope, names, values)
            left = self._shared.take(scope, given)
            if not given:
                raise UnreadError
            if len(left) < len(given) or not is_regular:
                names = listed_variables(scope, left)
            if left:
                new = listed_values(left)
                groups.append((names, values if _spelled(new) == _spelled(values) else new))
        if groups == written and "/" in text:
            return [text]
        return ["DATA " + ", ".join(f"{names}/{values}/" for names, values in groups)] * bool(
            groups
        )


def _spelled(values: str) -> list[tuple[str, int]]:
    """In a form that does not depend on how repeats were written."""
    runs: list[tuple[str, int]] = []
    for item in split(values):
        count, _, value = item.rpartition("*")
        repeats = int(count) if count.isdecimal() and len(count) < 10 else 1
        earlier = runs.pop()[1] if runs and runs[-1][0] == value else 0
        runs.append((value, earlier + repeats))
    return runs
