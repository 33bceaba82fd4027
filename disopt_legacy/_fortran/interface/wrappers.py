"""Writes the module whose OUR_FUNCT and OUR_CONST have our lists, and call a program's routines."""

from collections.abc import Iterator
from typing import NamedTuple

from .callbacks import shown
from .description import (
    DERIVATIVES,
    IGNORED,
    INTEGER,
    NUMBER,
    REAL,
    VALUES,
    Entry,
    Interface,
    Lists,
)
from .text import KINDS

# Elements after each array of an adapter, for a routine that writes too many.
_LEAST_SPARE = 1000
# With one more constraint than M, which stays zero unless M is too small.
_OUR_ARRAYS = {"F": "F", "G": "G(N)", "C": "C(M + 1)", "DC": "DC(M, N)"}


class _Passing(NamedTuple):
    """How one argument is passed."""

    actual: str
    declared: str = ""
    before: tuple[str, ...] = ()
    after: tuple[str, ...] = ()


def wrappers(module: str, lists: Lists, integer: str = INTEGER) -> Iterator[str]:
    callbacks = lists.callbacks
    is_joint = bool(lists.gradients or (lists.funct and lists.funct == lists.const))
    if is_joint and lists.funct == lists.const:
        callbacks.pop("const", None)
    sizes = [entry.size for one in callbacks.values() for entry in one.entries or ()]
    yield from (f"MODULE {module}", KINDS, "IMPLICIT NONE")
    yield "!Work arrays are this much longer than N and M ask for."
    yield f"{INTEGER}, PARAMETER :: SPARE = {max([_LEAST_SPARE, *sizes])}"
    yield f"{INTEGER} :: CONSTRAINTS = 0"
    for role, one in callbacks.items():
        yield f"PROCEDURE({one.result}), POINTER :: THEIR_{role.upper()} => NULL()"
    if shares_x(lists):
        yield "!The program's own X, in which its routines look for the point."
        yield f"{shares_x(lists)}, POINTER :: SHARED_X(:) => NULL()"
    if is_joint:
        yield "!What was computed with F, for when the constraints are asked for."
        yield f"{INTEGER} :: IS_KEPT = 0"
        yield f"{REAL}, ALLOCATABLE :: KEPT_X(:), KEPT_C(:), KEPT_DC(:)"
    yield "CONTAINS"
    if is_joint:
        yield from _joint(callbacks, lists)
        return
    for role, one in callbacks.items():
        yield ""
        outputs = ["F", "G"] if role == "funct" else ["C", "DC"]
        heading = ["N", *["M"] * (role == "const"), "X", *outputs]
        yield from _caller(f"OUR_{role.upper()}", role, one, heading, _is_negated(lists), integer)


def shares_x(lists: Lists) -> str:
    """The type of the CALL's X, if a callback reads the point there."""
    x = lists.call and lists.call.find("X")
    return x.type if x and any(one.ignores_x for one in lists.callbacks.values()) else ""


def _is_negated(lists: Lists) -> bool:
    return any(one.is_negated for one in lists if one)


def _joint(callbacks: dict[str, Interface], lists: Lists) -> Iterator[str]:
    """All the routines are called together, so that each runs once at a point."""
    yield from ("", "RECURSIVE SUBROUTINE OUR_FUNCT(N, X, F, G)", f"{INTEGER} N, M")
    yield f"{REAL} X(N), F, G(N + 1)"
    yield f"{REAL} C(CONSTRAINTS + SPARE), DC(CONSTRAINTS*N + SPARE)"
    yield from ("M = CONSTRAINTS", "C(:M) = TRANSFER(-1_INT64, F)", "C(M + 1) = 0", "DC(:M*N) = 0")
    headings = {
        role: ["N", "M", "X", *(name for name in _OUR_ARRAYS if name in one.outputs)]
        for role, one in callbacks.items()
    }
    for role, heading in headings.items():
        call = f"CALL CALL_{role.upper()}({', '.join(heading).replace('X', '(X)')})"
        yield f"IF (M > 0) {call}" if role == "const" else call
    matrices = [one.find(DERIVATIVES) for one in callbacks.values()]
    if any(matrix and not (matrix.leading or matrix.is_transposed) for matrix in matrices):
        yield "!Where G lies depends on M. This tells the solver that M is too small."
        yield "IF (M == 0 .AND. C(1) /= 0) G(N + 1) = 1"
    yield from ("KEPT_X = X", "KEPT_C = C(:M + 1)", "KEPT_DC = DC(:M*N)", "IS_KEPT = 1")
    yield from ("END SUBROUTINE", "", "RECURSIVE SUBROUTINE OUR_CONST(N, M, X, C, DC)")
    yield from (f"{INTEGER} N, M", f"{REAL} X(N), C(M + 1), DC(M*N), F, G(N + SPARE)")
    yield "IF (IS_KEPT == 1) IS_KEPT = MERGE(1, 0, SIZE(KEPT_C) == M + 1)"
    yield "IF (IS_KEPT == 1) IS_KEPT = MERGE(1, 0, ALL(KEPT_X == X))"
    yield from ("CONSTRAINTS = M", "G(:N) = 0", "IF (IS_KEPT == 0) CALL OUR_FUNCT(N, X, F, G)")
    yield from ("C = KEPT_C", "DC = KEPT_DC", "END SUBROUTINE")
    for role, one in callbacks.items():
        yield ""
        yield from _caller(f"CALL_{role.upper()}", role, one, headings[role], _is_negated(lists))


def _caller(
    name: str,
    role: str,
    one: Interface,
    heading: list[str],
    is_negated: bool,
    integer: str = INTEGER,
) -> Iterator[str]:
    entries = one.entries or ()
    passings = [_passing(e, k, one, heading, integer) for k, e in enumerate(entries, 1)]
    yield f"!Calls {shown(one._replace(name=f'THEIR_{role}'))}."
    yield f"RECURSIVE SUBROUTINE {name}({', '.join(heading)})"
    yield f"{integer} {', '.join(size for size in heading if size in 'NM')}"
    yield f"{REAL} {', '.join(['X(N)', *(_OUR_ARRAYS[a] for a in heading if a in _OUR_ARRAYS)])}"
    rows = "M" if "M" in heading else "CONSTRAINTS"

    def with_rows(text: str) -> str:
        return text.format(M=rows)

    yield from (with_rows(passing.declared) for passing in passings if passing.declared)
    yield from (with_rows(line) for passing in passings for line in passing.before)
    yield from ["SHARED_X = X"] * one.ignores_x
    call = with_rows(f"THEIR_{role.upper()}({', '.join(passing.actual for passing in passings)})")
    yield f"F = {call}" if one.result else f"CALL {call}"
    yield from (with_rows(line) for passing in passings for line in passing.after)
    for array in ("C(:M)", "DC") if is_negated else ():
        if array.partition("(")[0] in set(heading) & one.outputs:
            yield f"{array} = -{array}"
    yield "END SUBROUTINE"


def _passing(entry: Entry, k: int, one: Interface, heading: list[str], integer: str) -> _Passing:
    """{M} stands for the number of constraints."""
    role, kind = entry.role, entry.type
    name = {VALUES: "FC", DERIVATIVES: "GDC", IGNORED: f"WORK{k}", NUMBER: f"FLAG{k}"}.get(role)
    name = name or f"THEIR_{role}"
    if role in ("N", "M", "LD", NUMBER):
        value = {"N": "N", "M": "{M}", NUMBER: entry.value}.get(role) or _rows(
            one.find("DC") or one.find(DERIVATIVES) or entry
        )
        if kind.startswith("LOGICAL") and not value.startswith((".T", ".F")):
            value = f"{value} /= 0"
        if kind == integer and role in heading:
            return _Passing(role)
        return _Passing(name, f"{kind} {name}", (f"{name} = {as_double(value)}",))
    if role == IGNORED:
        zero = ".FALSE." if kind.startswith("LOGICAL") else "0"
        length = f"({entry.size})" if entry.size > 1 or not entry.is_array else ""
        length = length or "(SPARE + 10*(N + {M})**2)"
        return _Passing(name, f"{kind} {name}{length}", (f"{name} = {zero}",))
    if role in heading and kind == REAL and not (entry.is_transposed or entry.leading):
        return _Passing(role)
    if role == "X":
        return _Passing(name, f"{kind} {name}(N + SPARE)", (f"{name}(:N) = X",))
    if role in ("F", "G", "C", VALUES):
        parts = {"F": "1", "G": ":N", "C": "2:{M} + 2" if role == VALUES else ":{M} + 1"}
        parts = {array: parts[array] for array in role.strip("[]").split(",")}
        # A value that is not set stays NaN.
        before = tuple(f"{name}({part}) = {a if a in heading else 0}" for a, part in parts.items())
        after = tuple(f"{a} = {name}({part})" for a, part in parts.items() if a in heading)
        length = {"F": "1", "G": "N + SPARE"}.get(role, "{M} + SPARE")
        return _Passing(name, f"{kind} {name}({length})", before, after)
    return _matrix(entry, name, heading)


def as_double(number: str) -> str:
    """So that a constant keeps its digits."""
    is_real = number.lstrip("+-.")[:1].isdecimal() and set(number) & set(".E") and " " not in number
    return (
        number
        if not is_real or "D" in number
        else (number + "E0" * ("E" not in number)).replace("E", "D")
    )


def _rows(matrix: Entry) -> str:
    functions = "{M} + 1" if matrix.role == DERIVATIVES else "{M}"
    return str(matrix.leading or ("N" if matrix.is_transposed else functions))


def _matrix(entry: Entry, name: str, heading: list[str]) -> _Passing:
    has_g = entry.role == DERIVATIVES
    functions = "2:{M} + 1" if has_g else ":{M}"
    columns = "{M} + SPARE" if entry.is_transposed else "N + SPARE"
    used = ":{M} + 1" if entry.is_transposed else ":N"
    parts = {"G": f"{name}(1, :N)", "DC": f"{name}({functions}, :N)"}
    if entry.is_transposed:
        parts = {"G": f"{name}(:N, 1)", "DC": f"TRANSPOSE({name}(:N, {functions}))"}
    after = [f"{a} = {part}" for a, part in parts.items() if a in heading and (has_g or a == "DC")]
    if entry.leading and "C" in heading:
        needed = _rows(entry._replace(leading=0))
        after += ["!The solver then says that the arrays are too small."]
        after += [f"IF ({needed} > {entry.leading}) C(M + 1) = 1"]
    declared = f"{entry.type} {name}({_rows(entry)}, {columns})".replace("({M},", "(MAX({M}, 1),")
    return _Passing(name, declared, (f"{name}(:, {used}) = 0",), tuple(after))
