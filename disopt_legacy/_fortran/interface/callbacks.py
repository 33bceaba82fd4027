"""Sets a callback's list beside the declarations of its arguments. One that is called with other
arguments than it has would crash, or give nonsense."""

from collections.abc import Sequence
from typing import NamedTuple

from ..meaning.code import Expression, Operation
from ..meaning.dump import Symbol, Unit
from ..meaning.scopes import View
from ..source.errors import FortranError
from .description import (
    DERIVATIVES,
    IGNORED,
    INTEGER,
    NUMBER,
    REAL,
    STANDARD,
    Entry,
    Interface,
    in_order,
)
from .sharing import Storage

_SIZES = ("N", "M", "LD")
_NOT_BY_ADDRESS = {"VALUE", "POINTER", "ALLOCATABLE", "PROCEDURE"}


class Routine(NamedTuple):
    """One that is in a source file."""

    view: View
    unit: Unit
    name: str
    storage: Storage  # of the whole program

    @property
    def arguments(self) -> list[Symbol]:
        return self.unit.entries()[self.name]

    @property
    def place(self) -> str:
        return self.view.place_of(self.unit, "SUBROUTINE FUNCTION ENTRY", self.name)

    @property
    def code(self) -> list[Operation]:
        """With that of the routines that it contains."""
        units = (unit for unit in self.view.units if self.unit in (unit, unit.host))
        return [operation for unit in units for operation in unit.code]

    @property
    def result(self) -> Symbol | None:
        own = self.unit.symbols[self.name]
        is_function = "FUNCTION" in own.attributes
        return self.unit.symbols.get(own.result, own) if is_function else None


def routines_in(views: Sequence[View]) -> list[Routine]:
    """The external ones come first."""
    storage = Storage(views)
    found = (Routine(v, u, name, storage) for v in views for u in v.units for name in u.entries())
    return sorted(found, key=lambda routine: routine.unit.is_nested)


def type_of(symbol: Symbol) -> str:
    if symbol.type == "CHARACTER":
        return "CHARACTER(*)"
    names = {"INTEGER": "INT", "REAL": "REAL"}
    is_named = symbol.type in names and symbol.kind in (4, 8)
    return f"{symbol.type}({f'{names[symbol.type]}{8 * symbol.kind}' if is_named else symbol.kind})"


def first_extent(
    array: Symbol, unit: Unit, routines: Sequence[Routine], n: str = "", depth: int = 9
) -> int | str:
    """Of a matrix; else 0. One that is only handed on has the shape that its receiver gives it.
    `n` is a variable whose name is wanted, whatever its value."""
    own = array.extent(0) if len(array.bounds) == 2 else 0
    if any(o.names.count(array.name) > o.whole_arrays.count(array.name) for o in unit.code):
        return own
    extents: set[int | str] = set()
    for callee, passed in unit.calls if depth else ():
        for routine in (routine for routine in routines if routine.name == callee):
            given = {d.name: e for d, e in zip(routine.arguments, passed, strict=False)}
            for dummy in routine.arguments:
                is_it = dummy.name in given and given[dummy.name].variable == array.name
                if is_it and dummy.form != "ASSUMED_SHAPE":
                    extent = first_extent(dummy, routine.unit, routines, "", depth - 1)
                    actual = given.get(str(extent))
                    extents.add(_value_of(actual, unit, routine.storage, n) if actual else extent)
    # A receiver with one dimension, such as one that clears it, tells least.
    extents -= {0} if len(extents) > 1 else set()
    return extents.pop() if len(extents) == 1 else own


def _value_of(size: Expression, unit: Unit, storage: Storage, n: str, depth: int = 9) -> int | str:
    """A number or a name. A variable such as LDA that only ever gets one value stands for that."""
    name = size.variable
    if not name:
        return int(size.number or 0)
    if name in unit.renamed and name in unit.symbols:
        return unit.renamed[name].name  # The dump does not tell which of the two it is.
    if name == n or not depth or "DUMMY" in unit.find(name).attributes:
        return name
    stores = set(storage.values_of((name, unit)))
    # Other units can only confirm a number. Theirs may well be N, which would mean a transpose.
    own = {_value_of(given, unit, storage, n, depth - 1) for given, at in stores if at is unit}
    others = {given.number for given, at in stores if at is not unit}
    return (own.pop() if len(own) == 1 and others <= own else 0) or name


def leading_dimension(first: int | str) -> int:
    """If that first extent is fixed."""
    return first if isinstance(first, int) and first > 1 else 0


def with_usual_types(described: Interface, role: str, integer: str = INTEGER) -> Interface:
    """For a routine whose source we do not have."""
    entries = described.entries or in_order("", STANDARD[role]).entries or ()
    is_whole = [e.role in _SIZES or e.value.lstrip("+-").isdecimal() for e in entries]
    types = (integer if whole else REAL for whole in is_whole)
    return described._replace(
        entries=tuple(e._replace(type=t) for e, t in zip(entries, types, strict=True))
    )


def is_ours(callback: Interface, role: str, integer: str, m: int | None) -> bool:
    """Whether it can be called with no adapter, if there are `m` constraints."""
    return (
        callback.roles == STANDARD[role].split()
        and not (callback.result or callback.is_negated)
        and all(
            e.type == (integer if e.role in _SIZES else REAL)
            and not e.is_transposed
            and e.leading in (0, m)
            for e in callback.entries or ()
        )
    )


def settle(
    routine: Routine,
    role: str,
    described: Interface | None,
    routines: Sequence[Routine],
    takes_short_reals: bool = False,
) -> tuple[Interface, str]:
    """The routine's list, with its types and shapes, and a note if it was taken from its names."""
    own = described._replace(name=routine.name) if described and described.entries else None
    fault = ""
    for candidate in [own] if own else _readings(routine, role):
        try:
            found = _declared(candidate, routine, routines)
        except _MismatchError as error:
            fault = fault or str(error)
            continue
        short = (a for a in routine.arguments if (a.type, a.kind) == ("REAL", 4))
        if not (own or takes_short_reals) and (argument := next(short, None)):
            # It seldom means that seven digits are enough.
            fault = f"{argument.name.upper()} is a 32-bit REAL"
            break
        note = f"{routine.place}: by the names of its arguments, this is read as {shown(found)}."
        is_guess = not own and candidate.roles != STANDARD[role].split()
        return found, f"{note * is_guess} {_doubt_of_rows(found, routine, routines)}".strip()
    raise refusal(routine, role, fault, own)


def _doubt_of_rows(callback: Interface, routine: Routine, routines: Sequence[Routine]) -> str:
    names = [argument.name for argument in routine.arguments]
    for entry, dummy in zip(callback.entries or (), routine.arguments, strict=True):
        is_matrix = entry.role in ("DC", DERIVATIVES)
        first = first_extent(dummy, routine.unit, routines) if is_matrix else 0
        rows = "N" if entry.is_transposed else "M" if entry.role == "DC" else "M+1"
        if isinstance(first, str) and first not in names and not entry.leading:
            return (
                f"{routine.place}: the first dimension of {dummy.name.upper()} is taken to be "
                f"{rows}. If it is not, describe it, as in {entry.role}(50,N)."
            )
    return ""


def refusal(routine: Routine, role: str, fault: str, own: Interface | None = None) -> FortranError:
    names = " ".join(argument.name.upper() for argument in routine.arguments)
    start = in_order(routine.name, names)._replace(result=REAL * bool(routine.result))
    ours = shown(own._replace(name=routine.name)) if own else _standard_list(role)
    cure = (
        f' Or describe its own list: start from --{role} "{shown(start)}" ({role}= in '
        "load_fortran), and put one of our letters, or -, for each name."
    )
    if any(word in fault for word in ("assumed shape", "attribute")):
        cure = " Each argument must be a plain variable, or an array with bounds or (*)."
    elif "but N is" in fault:
        cure = ""
    return FortranError(
        f"{routine.place}: {routine.name.upper()} cannot be a callback: {fault}. It must take "
        f"{ours}.{cure}"
    )


def ignores_x(callback: Interface, routine: Routine) -> bool:
    """Whether it never uses its X, and yet is no constant."""
    x = routine.arguments[callback.roles.index("X")].name
    names = {name for operation in routine.code for name in operation.names}
    shared = any(routine.unit.find(n).attributes & {"IN-COMMON", "USE-ASSOC"} for n in names)
    statements = routine.view.text_of(routine.unit).whole
    is_in_text = any(s.uses(x.upper()) for s in statements if s.kind == "ASSIGNMENT")
    return x not in names and not is_in_text and (shared or bool(routine.unit.calls))


def ignores_dc(callback: Interface, routine: Routine) -> bool:
    """Whether DC only fills a place in its list. It may be cleared."""
    dummies = (d for d, role in zip(routine.arguments, callback.roles, strict=True) if role == "DC")
    return any(all(o.stores_zero for o in routine.code if d.name in o.names) for d in dummies)


def shown(interface: Interface) -> str:
    entries = ", ".join(e.value or e.role for e in interface.entries or ())
    return f"{'F = ' * bool(interface.result)}{interface.name.upper()}({entries})"


def fault_of_sizes(
    callback: Interface, routine: Routine, n: int | None, m: int | None, is_strict: bool = False
) -> str:
    """Old code declares X(1) or X(100) for any length, but a matrix must be large enough."""
    for entry, dummy in zip(callback.entries or (), routine.arguments, strict=True):
        extents = [dummy.extent(axis) for axis in range(len(dummy.bounds))]
        if entry.role in ("DC", DERIVATIVES) and len(extents) == 2 and n and m:
            rows = m + (entry.role == DERIVATIVES)
            wanted = zip(extents, (n, rows) if entry.is_transposed else (rows, n), strict=True)
            if any(isinstance(have, int) and 1 < have < need for have, need in wanted):
                shape = ",".join(map(str, extents)).upper()
                cure = ". If it is transposed, describe it as DC(N,M)" * (not entry.is_transposed)
                sizes = f"N is {n} and M {m}"
                return f"{dummy.name.upper()} has the dimensions ({shape}), but {sizes}{cure}"
        elif is_strict and len(extents) == 1 and not routine.view.source.fixed_form:
            # In modern code an operation on the whole array would take in what lies beyond.
            length = {"X": n, "G": n, "C": m}.get(entry.role)
            if length and isinstance(extents[0], int) and extents[0] > length:
                size = f"N is {n}" + f" and M {m}" * (entry.role == "C")
                return f"{dummy.name.upper()} has a first dimension of {extents[0]}, but {size}"
    return ""


class _MismatchError(Exception):
    pass


def _readings(routine: Routine, role: str) -> list[Interface]:
    """Names decide if they are all ours. But N and M are often used the other way round."""
    names = [argument.name.upper() for argument in routine.arguments]
    ours = STANDARD[role].split()
    by_place = in_order(routine.name, STANDARD[role])
    by_name = in_order(routine.name, " ".join(names))
    if routine.result and role == "funct" and "F" not in names:
        by_name = by_name._replace(result=REAL)
    needed = {"funct": "F", "const": "C"}.get(role)
    if not ({"X"} <= set(names) <= {*ours, "M"} and (not needed or needed in by_name.outputs)):
        return [by_place]
    is_renamed = [{"N": "M", "M": "N"}.get(name, name) for name in names] == ours
    return [by_place, by_name] if is_renamed or names == ours else [by_name, by_place]


def _declared(interface: Interface, routine: Routine, routines: Sequence[Routine]) -> Interface:
    entries, dummies = interface.entries or (), routine.arguments
    if len(entries) != len(dummies):
        raise _MismatchError(f"it has {len(dummies)} arguments")
    result = routine.result
    if interface.result and (not result or result.type != "REAL" or result.form):
        raise _MismatchError("it is not a REAL function")
    roles = {dummy.name: entry for dummy, entry in zip(dummies, entries, strict=True)}
    typed = []
    for entry, dummy in zip(entries, dummies, strict=True):
        if fault := _fault(entry, dummy, roles):
            name = dummy.name.upper()
            place = "" if name == entry.role else f", in the place of {entry.value or entry.role},"
            raise _MismatchError(f"{name}{place} {fault}")
        known = entry._replace(type=type_of(dummy), is_array=bool(dummy.form), size=dummy.count)
        if entry.role in ("DC", DERIVATIVES):
            extent = first_extent(dummy, routine.unit, routines)
            first, leading = roles.get(str(extent), Entry("")), leading_dimension(extent)
            is_declared = len(dummy.bounds) == 2 and leading_dimension(dummy.extent(0))
            if is_declared and isinstance(extent, str) and not (first.role or entry.is_array):
                raise _MismatchError(
                    f"{dummy.name.upper()} is handed on with the first dimension {extent.upper()}, "
                    f"whose value is not known. Describe it, as DC({is_declared},N) or DC(M,N)"
                )
            has_m_columns = (
                len(dummy.bounds) == 2 and roles.get(str(dummy.extent(1)), first).role == "M"
            )
            known = known._replace(
                is_transposed=entry.is_transposed
                or first.role == "N"
                or (has_m_columns and first.role != "M"),
                leading=int(first.value or leading or entry.leading),
            )
        typed.append(known)
    return interface._replace(
        entries=tuple(typed), result=type_of(result) if result and interface.result else ""
    )


def _fault(entry: Entry, dummy: Symbol, roles: dict[str, Entry]) -> str:
    for attribute in _NOT_BY_ADDRESS & dummy.attributes:
        return f"has the attribute {attribute}"
    if dummy.form not in ("", "EXPLICIT", "ASSUMED_SIZE"):
        return "has an assumed shape"
    if entry.role in _SIZES:
        return "" if dummy.type == "INTEGER" and not dummy.form else "is not an INTEGER scalar"
    if entry.role in (IGNORED, NUMBER):
        is_plain = dummy.type in ("INTEGER", "REAL", "LOGICAL")
        return "" if is_plain else f"is of type {dummy.type}"
    if dummy.type != "REAL":
        return f"is of type {dummy.type}"
    extents = [dummy.extent(axis) for axis in range(len(dummy.bounds))]
    if entry.role == "F":
        return "is an array" if extents not in ([], [1], ["?"]) else ""
    if entry.role == "C" and dummy.name == "dc" and len(extents) == 2:
        return "is a matrix"
    sizes = "".join(roles.get(str(extent), Entry("?")).role for extent in extents)
    wrong = {"X": ["M"], "G": ["M"], "C": ["N"], "DC": ["NN", "MM"]}.get(entry.role, [])
    if sizes in wrong or (entry.is_transposed and sizes in ("MN", "M?", "?N")):
        return f"has the dimensions ({','.join(map(str, extents)).upper()})"
    return ""


def _standard_list(role: str) -> str:
    shapes = {"X": "X(N)", "G": "G(N)", "C": "C(M)", "DC": "DC(M,N)"}
    names = STANDARD[role].split()
    integers = ", ".join(name for name in names if name in _SIZES)
    reals = ", ".join(shapes.get(name, name) for name in names if name not in _SIZES)
    return f"({', '.join(names)}), with INTEGER {integers} and DOUBLE PRECISION {reals}"
