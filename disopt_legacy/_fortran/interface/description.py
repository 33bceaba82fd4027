"""An argument list in our letters, such as "LIMITS(X, -C, DC(N,M))", and how one is read."""

import difflib
import re
from typing import NamedTuple, NoReturn

from ..._bridge.addresses import CALLBACK_LISTS
from ..._port.argument_list import IOPT_CODES, PAR_CODES
from ..source.errors import FortranError

STANDARD = {
    "call": "FUNCT CONST N M ND X EPS IOPT PAR P STEP NSET SETS LDSET MAXSOL F C XSOL INFO IEXIT",
    **CALLBACK_LISTS,
    "gradients": "N M X G DC",
}
CALLBACKS = ("funct", "const", "gradients")
OPTIONS = [name.upper() for name in (*IOPT_CODES, *PAR_CODES)]
VALUES, DERIVATIVES, IGNORED, NUMBER = "[F,C]", "[G,DC]", "-", "number"
INTEGER, REAL = "INTEGER(INT32)", "REAL(REAL64)"

_OF_A_CALL = [*STANDARD["call"].split(), "GRADIENTS", "LOWER", "UPPER", "MEQ", VALUES, *OPTIONS]
_OF_A_CALLBACK = ["N", "M", "X", "F", "G", "C", "DC", "LD", VALUES, DERIVATIVES]
_SETTABLE = ["N", "M", "ND", "MEQ", "EPS", "P", "STEP", *OPTIONS]
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([ED][-+]?\d+)?|\.(TRUE|FALSE)\.")
_WHOLE = re.compile(r"(F=)?((?:[A-Z][\w$]*::)?[A-Z_][\w$]*)(?:\((.*)\))?", re.IGNORECASE)
_ITEM = re.compile(r"(?:[^,(\[]|\([^()]*\)|\[[^]]*\])*")
_SHAPED = re.compile(r"(\w+|\[.*\])(?:\(([^,]*)(?:,(.*))?\))?")


class Entry(NamedTuple):
    """One argument. The first fields are described, and the others come from declarations."""

    role: str
    value: str = ""  # of a number
    is_transposed: bool = False
    leading: int = 0  # a matrix's first dimension, if it is fixed
    size: int = 0  # its elements, if they are known and may be too few
    is_array: bool = False
    type: str = ""  # as Fortran declares it; empty for a procedure


class Interface(NamedTuple):
    """Users' pickles hold this class and `Entry`."""

    name: str
    entries: tuple[Entry, ...] | None  # None if only the name is given
    result: str = ""  # the type of F, if that is a function's result
    is_negated: bool = False  # Its constraints are met when they are at most zero.
    settings: tuple[tuple[str, str], ...] = ()  # numbers for what the list lacks
    ignores_x: bool = False  # It reads the point from COMMON, or from a module.

    @property
    def roles(self) -> list[str]:
        return [entry.role for entry in self.entries or ()]

    @property
    def outputs(self) -> set[str]:
        """Those among F, G, C and DC that it gives."""
        roles = {part for role in self.roles for part in role.strip("[]").split(",")}
        return roles & {"F", "G", "C", "DC"} | ({"F"} if self.result else set())

    def find(self, role: str) -> Entry | None:
        return next((entry for entry in self.entries or () if entry.role == role), None)


class Lists(NamedTuple):
    """All that is known of a program's own lists."""

    call: Interface | None = None
    funct: Interface | None = None
    const: Interface | None = None
    gradients: Interface | None = None

    @property
    def callbacks(self) -> dict[str, Interface]:
        return {role: given for role in CALLBACKS if (given := getattr(self, role))}

    def gives(self, derivative: str) -> bool:
        """Whether G, or DC, comes from its own callback or from a separate routine."""
        own = self.funct if derivative == "G" else self.const
        return any(one and derivative in one.outputs for one in (own, self.gradients))


def in_order(name: str, roles: str) -> Interface:
    return Interface(name, tuple(map(Entry, roles.split())))


def read_lists(
    call: str | None, funct: str | None, const: str | None, gradients: str | None
) -> Lists:
    given = zip(CALLBACKS, (funct, const, gradients), strict=True)
    callbacks = {role: _Reader(role, text).read({}) for role, text in given if text}
    if "funct" in callbacks and "C" in (both := callbacks["funct"]).outputs:
        other = callbacks.setdefault("const", both)
        if other.entries is None and other.name.upper() == both.name.upper():
            callbacks["const"] = both
    elif "const" in callbacks and "F" in callbacks["const"].outputs:
        callbacks.setdefault("funct", callbacks["const"])
    aliases = {one.name.upper(): role.upper() for role, one in reversed(callbacks.items())}
    described = _Reader("call", call).read({"GRAD": "GRADIENTS"} | aliases) if call else None
    return Lists(described, **callbacks)


class _Reader:
    def __init__(self, role: str, text: str) -> None:
        if not isinstance(text, str):
            raise TypeError(f"{role} must be text, such as 'COST(N, X, F)', not {text!r}")
        self._role, self._text = role, text
        self._known = _OF_A_CALL if role == "call" else _OF_A_CALLBACK

    def read(self, aliases: dict[str, str]) -> Interface:
        text = "".join(re.sub(r"(?i)^\s*(CALL|SUBROUTINE)\s", "", self._text).split())
        whole = _WHOLE.fullmatch(text) or self._refuse("it is not a name with its arguments")
        if whole[3] is None:
            if self._role == "call" or whole[1]:
                self._refuse("it has no list of arguments")
            return Interface(whole[2], None)
        items = self._items(whole[3].upper())
        is_negated = any("-C" in item.replace("(", ",").strip("[]").split(",") for item in items)
        plain = [item.replace("-C", "C").replace("-DC", "DC") for item in items]
        entries = tuple(self._entry(item, aliases) for item in plain if "=" not in item)
        settings = tuple(self._setting(item) for item in items if "=" in item)
        found = Interface(whole[2], entries, REAL * bool(whole[1]), is_negated, settings)
        self._check(found)
        return found

    def _items(self, text: str) -> list[str]:
        items: list[str] = []
        at = 0
        while text and at <= len(text):
            item = _ITEM.match(text, at)
            if not item or not item[0] or text[item.end() : item.end() + 1] not in ",":
                self._refuse(f"argument {len(items) + 1} is empty, or its brackets do not match")
            items.append(item[0])
            at = item.end() + 1
        return items

    def _entry(self, item: str, aliases: dict[str, str]) -> Entry:
        if item == IGNORED:
            return Entry(IGNORED)
        if _NUMBER.fullmatch(item) and self._role != "call":
            return Entry(NUMBER, item)
        shaped = _SHAPED.fullmatch(item)
        role = shaped[1] if shaped else item
        role = role if role in self._known else aliases.get(role, role)
        if not shaped or role not in self._known:
            meant = difflib.get_close_matches(role, self._known, 1, 0.75)
            letters = ", ".join(name for name in self._known if name not in OPTIONS)
            self._refuse(
                f"{item} is not one of {letters}{', an option' * (self._role == 'call')} or -"
                + "".join(f". Did you mean {name}?" for name in meant)
            )
        first, second = shaped[2] or "", shaped[3]
        if second is None:
            return Entry(role, size=int(first) if first.isdecimal() else 0, is_array=bool(first))
        is_transposed = role in ("DC", DERIVATIVES) and (first == "N" or second.startswith("M"))
        return Entry(role, "", is_transposed, int(first) if first.isdecimal() else 0, 0, True)

    def _setting(self, item: str) -> tuple[str, str]:
        name, _, value = item.partition("=")
        if self._role != "call" or name not in _SETTABLE or not _NUMBER.fullmatch(value):
            self._refuse(
                f"{item} cannot be set. A CALL can give a number to an option, or to "
                f"{', '.join(name for name in _SETTABLE if name not in OPTIONS)}"
            )
        return name, value

    def _check(self, found: Interface) -> None:
        roles = [part for role in found.roles for part in role.strip("[]").split(",")]
        roles += [name for name, _ in found.settings] + ["F"] * bool(found.result)
        for role in set(roles) - {IGNORED, NUMBER}:
            if roles.count(role) > 1:
                self._refuse(f"it has {role} twice")
        needed = {"call": "N X", "funct": "X F", "const": "X C", "gradients": "X"}[self._role]
        for role in needed.split():
            if role not in roles:
                self._refuse(f"it has no {role}" + ". Give its value, as in N=3" * (role == "N"))
        if self._role == "gradients" and not found.outputs & {"G", "DC"}:
            self._refuse("it has neither G nor DC")
        if self._role == "call" and found.result:
            self._refuse("only a subroutine can stand for DISOPT")

    def _refuse(self, fault: str) -> NoReturn:
        end = "" if fault.endswith("?") else "."
        raise FortranError(f'The {self._role} "{self._text}" cannot be read: {fault}{end}')
