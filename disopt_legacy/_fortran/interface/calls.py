"""Sets the arguments of a CALL beside our list, or beside the one that was described."""

import re
from collections.abc import Sequence
from typing import NamedTuple, NoReturn

from ..._port.argument_list import PAR_CODES
from ..meaning.dump import Unit
from ..meaning.scopes import View
from ..source.errors import FortranError
from ..source.statements import Statement
from .actuals import Actual
from .callbacks import (
    Routine,
    first_extent,
    leading_dimension,
    shown,
    type_of,
)
from .description import (
    CALLBACKS,
    IGNORED,
    OPTIONS,
    REAL,
    STANDARD,
    VALUES,
    Entry,
    Interface,
    Lists,
    in_order,
)

FLETCHER = "FUNCT N X F G H W DFN EPS MODE MAXFN IPRINT IEXIT"
OURS = {"DISOPT": STANDARD["call"], "VA09AD": FLETCHER, "VA09A": FLETCHER}
PROCEDURES = [role.upper() for role in CALLBACKS]
_SCALARS = ["N", "M", "ND", "MEQ", "LDSET", "MAXSOL", "IEXIT", "MODE", "MAXFN", "IPRINT"]
_INTEGERS = [*_SCALARS, "IOPT", "NSET", "INFO", *(o for o in OPTIONS if o.lower() not in PAR_CODES)]
_RESULTS = ("X", "F", "C", VALUES, "XSOL", "INFO", "IEXIT")
_FOR_EACH_VARIABLE = ("EPS", "STEP", "NSET", "LOWER", "UPPER")
_LENGTHS = {"IOPT": 20, "PAR": 10, "INFO": 10}
# For these, another type means that the list is in another order. The rest can be converted.
_TELLING = ("N", "M", "ND", "MEQ", "X", "EPS", "IOPT", "PAR", "F", "IEXIT", VALUES)


class Site(NamedTuple):
    view: View
    unit: Unit
    statement: Statement
    lists: Lists | None  # None if it needs no adapter
    undeclared: list[str]  # the callbacks that lack an EXTERNAL
    notes: list[str]


class ListReader:
    def __init__(
        self, routines: Sequence[Routine], described: Interface | None, integer: str
    ) -> None:
        """`integer` is the type that the library's entries take."""
        self._routines, self._described, self._integer = routines, described, integer

    def read(self, site: Site, actuals: list[Actual]) -> Interface:
        name, described = site.statement.name, self._described
        if described and described.name.upper() == name:
            candidates = [described._replace(name=name)]
        else:
            candidates = [in_order(name, OURS[name])]
            words, ours = [actual.text for actual in actuals], OURS[name].split()
            for k, role in enumerate(role for role in ours if role in PROCEDURES):
                places = [j for j, actual in enumerate(actuals) if self.is_routine(actual)]
                if role not in words and k < len(places):
                    words[places[k]] = role
            is_named = {"FUNCT", "N", "X", "IEXIT"} <= set(words) <= set(ours) and name == "DISOPT"
            if is_named and len(set(words)) == len(words) and words != ours:
                by_name = in_order(name, " ".join(words))
                moved = {word for word, role in zip(words, ours, strict=False) if word != role}
                # Our N may well be a program's M, and nothing but the order can tell.
                is_doubtful = len(words) == len(ours) and moved <= {"N", "M", "ND"}
                candidates = candidates if is_doubtful else [by_name]
                read = "by their places" if is_doubtful else "by their names"
                site.notes.append(
                    f"{site.statement.place}: the arguments are read {read}, as "
                    f"{shown(candidates[0])}. If that is wrong, give --call."
                )
        call = candidates[0]
        if any(re.match(r"\w+=(?!=)", actual.text) for actual in actuals):
            refuse(site, "it has keywords, but no interface says which places they have")
        entries = call.entries or ()
        if len(entries) != len(actuals):
            self._misfit(
                site, call, actuals, f"it has {len(actuals)} arguments, not {len(entries)}"
            )
        typed = []
        given = dict(zip(call.roles, actuals, strict=True))
        n = given["N"].symbol.name if "N" in given else ""
        for k, (entry, actual) in enumerate(zip(entries, actuals, strict=True), 1):
            if fault := self._fault(entry.role, actual, "H" in call.roles):
                where = f"argument {k}, {actual.text}, is in the place of {entry.role}"
                self._misfit(site, call, actuals, f"{where} but {fault}")
            if actual.is_doubtful and not entry.is_array:
                self._doubt(site, entry.role, actual)
            typed.append(self._declared(entry, actual, site, n))
        ldset = given.get("LDSET")
        if not ldset and any(entry.role == "SETS" and not entry.leading for entry in typed):
            refuse(
                site,
                "SETS shows no leading dimension. It needs a column for each discrete "
                "variable. Give the length of one, as in SETS(5,ND)",
            )
        if ldset and ldset.value is None:  # Then it is taken at its word.
            typed = [e._replace(leading=0) if e.role == "SETS" else e for e in typed]
        return call._replace(entries=tuple(typed))

    def _doubt(self, site: Site, role: str, actual: Actual) -> None:
        """Of an argument that may be one number, or the first of an array."""
        is_scalar = not actual.is_array and "%" not in actual.text
        is_in_common = is_scalar and "IN-COMMON" in actual.symbol.attributes
        if role not in _FOR_EACH_VARIABLE and not (role in _LENGTHS and is_in_common):
            return
        doubt = f"{actual.text} may be one number, or the first of an array"
        if self._described and self._described.name.upper() == site.statement.name:
            cure = f"{role}(1) or {role}({_LENGTHS.get(role, 'N')})"
            refuse(site, f"{doubt}. Say which, with {cure} in --call")
        if is_in_common or (is_scalar and role == "EPS"):
            site.notes.append(f"{site.statement.place}: {doubt}, and is taken for an array.")

    def is_routine(self, actual: Actual) -> bool:
        """It may lack its EXTERNAL, and then looks like a variable."""
        symbol = actual.symbol
        if actual.text != symbol.name.upper() or symbol.form or symbol.value:
            return False
        is_local = not symbol.attributes & {"DUMMY", "IN-COMMON", "USE-ASSOC", "RESULT"}
        return "PROCEDURE" in symbol.attributes or (
            is_local and any(r.name == symbol.name and not r.unit.host for r in self._routines)
        )

    def _fault(self, role: str, actual: Actual, is_fletcher: bool) -> str:
        symbol = actual.symbol
        if role in (IGNORED, "CONST", "W"):
            return ""
        if role in PROCEDURES:
            is_plain = actual.text == symbol.name.upper() and not symbol.form
            is_routine = self.is_routine(actual) or (is_plain and "DUMMY" in symbol.attributes)
            return "" if is_routine else "is no routine that is declared EXTERNAL"
        if "EXTERNAL" in symbol.attributes and actual.text == symbol.name.upper():
            return "is a routine"
        if role in ("X", "F", "IEXIT") and not actual.is_variable:
            return "is no variable"
        if symbol.type == "UNKNOWN":
            return ""
        wanted = "INTEGER" if role in _INTEGERS else "REAL"
        if is_fletcher and (symbol.type != wanted or (wanted == "REAL" and symbol.kind != 8)):
            return "" if actual.is_zero and symbol.kind == 8 else f"is {type_of(symbol)}"
        allowed = [wanted] if role in _TELLING and not actual.is_zero else ["INTEGER", "REAL"]
        allowed += ["LOGICAL"] * (role in OPTIONS and wanted == "INTEGER")
        if symbol.type not in allowed:
            return f"is of type {symbol.type}"
        return "is an array" if role in ("N", "M", "ND") and actual.size > 1 else ""

    def _declared(self, entry: Entry, actual: Actual, site: Site, n: str) -> Entry:
        """`n` is the program's name for N."""
        symbol, role = actual.symbol, entry.role
        if role in PROCEDURES or (role == IGNORED and self.is_routine(actual)):
            is_routine = role != "CONST" or self.is_routine(actual) or not symbol.kind
            return entry._replace(type="" if is_routine or not symbol.kind else type_of(symbol))
        usual = self._integer if role in _INTEGERS else REAL
        is_short = actual.size == 1 or actual.size < _LENGTHS.get(role, 0) or role == "XSOL"
        is_matrix = role in ("SETS", "XSOL") and actual.text == symbol.name.upper()
        first = first_extent(symbol, site.unit, self._routines, n) if is_matrix else 0
        if role == "XSOL" and isinstance(first, str) and first != n and not entry.leading:
            site.notes.append(
                f"{site.statement.place}: the first dimension of {actual.text} is taken to be N. "
                "If it is not, describe it, as in XSOL(10,5)."
            )
        return entry._replace(
            role=IGNORED if role in _RESULTS and not actual.is_variable else role,
            type=type_of(symbol) if symbol.kind else usual,
            is_array=actual.is_array,
            size=entry.size or actual.size * is_short,
            leading=entry.leading or leading_dimension(first),
        )

    def is_plain(self, call: Interface, given: dict[str, Actual], n: int | None) -> bool:
        if list(given) != OURS.get(call.name, "").split() or call.settings:
            return False
        m, nd, ldset = (constant(size, call, given) for size in ("M", "ND", "LDSET"))
        lengths = _LENGTHS | {"EPS": n, "C": m, "STEP": nd, "NSET": nd}
        lengths["XSOL"] = (n or 2) * (constant("MAXSOL", call, given) or 2) if nd != 0 else 0
        unread = ["W", *["STEP", "NSET", "SETS", "XSOL"] * (nd == 0), *["C"] * (m == 0)]
        for entry in call.entries or ():
            if entry.role in (*unread, *PROCEDURES, IGNORED):
                continue
            length = lengths.get(entry.role, 1)
            if (
                entry.type != (self._integer if entry.role in _INTEGERS else REAL)
                or 0 < entry.size < (2 if length is None else length)
                or entry.leading not in (0, n if entry.role == "XSOL" else ldset)
            ):
                return "H" in given and entry.role not in ("EPS", *_INTEGERS)
        return not call.is_negated

    def _misfit(self, site: Site, call: Interface, actuals: list[Actual], fault: str) -> NoReturn:
        ours = [*STANDARD["call"].split(), "LOWER", "UPPER", "MEQ"]
        if self._described and self._described.name.upper() == call.name:
            refuse(site, f"{fault}. It was described as {shown(call)}")
        guess = []
        is_in_step = True
        for actual, role in zip(actuals, [*call.roles, *[IGNORED] * len(actuals)], strict=False):
            is_in_step = is_in_step and not self._fault(role, actual, False)
            word = role if is_in_step and role in ours else actual.text
            word = actual.text if actual.text in ours and actual.text not in guess else word
            guess.append(word if word in ours and word not in guess else IGNORED)
        refuse(
            site,
            f"{fault}. It passes ({', '.join(actual.text for actual in actuals)}), and we take "
            f"{shown(call)}{', an order that is our reconstruction' * (call.name == 'DISOPT')}. "
            f'To describe its own list, start from --call "{call.name}({", ".join(guess)})"',
        )


def constant(role: str, call: Interface, given: dict[str, Actual]) -> int | None:
    """What a list lacks is 0."""
    value = given[role].value if role in given else float(dict(call.settings).get(role, 0))
    return None if value is None else int(value)


def refuse(site: Site, fault: str) -> NoReturn:
    name = site.statement.name
    raise FortranError(f"{site.statement.place}: this CALL of {name} cannot be made: {fault}.")
