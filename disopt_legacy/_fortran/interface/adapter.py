"""Writes a routine that has a program's own list, and calls the solver."""

from collections.abc import Iterator

from ..._port.argument_list import DIFFERENCES, HAS_UPPER_BOUND, IOPT_CODES, PAR_CODES
from .callbacks import shown
from .description import IGNORED, INTEGER, OPTIONS, REAL, VALUES, Entry, Interface, Lists
from .text import KINDS
from .wrappers import as_double, shares_x, wrappers

# Each of our arrays: its type, its length, and what it holds if the program gives nothing.
_ARRAYS = {
    "X": (REAL, "OUR_N", "0"),
    "EPS": (REAL, "OUR_N", "1D-6"),
    "LOWER": (REAL, "OUR_N", "-HUGE(1D0)"),
    "UPPER": (REAL, "OUR_N", "HUGE(1D0)"),
    "STEP": (REAL, "DISCRETE", "1"),
    "NSET": (INTEGER, "DISCRETE", "0"),
    "P": (REAL, "MAX(MIN(OUR_IOPT(2), 10000), 1)", "0"),
}
_CALL = """OUR_FUNCT, {}, OUR_N, OUR_M, OUR_ND, OUR_X, OUR_EPS, OUR_IOPT, OUR_PAR, OUR_P, OUR_STEP,
    OUR_NSET, OUR_SETS, OUR_LDSET, OUR_MAXSOL, OUR_F, OUR_C, OUR_XSOL, OUR_INFO, OUR_IEXIT, OUR_MEQ,
    OUR_LOWER, OUR_UPPER"""


def adapter(name: str, lists: Lists, integer: str) -> Iterator[str]:
    """`integer` is the type that the library's VA09AD takes."""
    call = lists.call or Interface(name, ())
    is_fletcher = "H" in call.roles
    module = f"{name}_ADAPTER"
    yield f"!An adapter for CALL {shown(call._replace(name=name))}, written by disopt-legacy."
    yield from wrappers(module, lists, integer if is_fletcher else INTEGER)
    yield from ("END MODULE", "")

    dummies = {_dummy(entry, k): entry for k, entry in enumerate(call.entries or (), 1)}
    yield from (f"RECURSIVE SUBROUTINE {name}({', '.join(dummies)})", f"USE {module}", KINDS)
    yield "IMPLICIT NONE"
    for dummy, entry in dummies.items():
        yield _declaration(dummy, entry, lists)
    pointers = {
        role: one for role, one in lists.callbacks.items() if role == "funct" or one != lists.funct
    }
    for role, one in pointers.items():
        yield f"PROCEDURE({one.result}), POINTER :: OUTER_{role.upper()}"
    yield f"{INTEGER} OUTER_CONSTRAINTS"
    if kind := shares_x(lists):
        yield from ("TARGET X", f"{kind}, POINTER :: OUTER_X(:)")
    declarations, work = _fletcher(call, name, integer) if is_fletcher else _disopt(call, lists)
    yield from declarations
    yield "!A callback may call this routine in its turn."
    yield "OUTER_CONSTRAINTS = CONSTRAINTS"
    for role, one in pointers.items():
        yield f"OUTER_{role.upper()} => THEIR_{role.upper()}"
        yield from _pointing(f"THEIR_{role.upper()}", one, call)
    length = _value("N", call)
    yield from ("OUTER_X => SHARED_X", f"SHARED_X => X(:{length})") if kind else ()
    yield from work
    yield from ["SHARED_X => OUTER_X"] * bool(kind)
    yield "CONSTRAINTS = OUTER_CONSTRAINTS"
    yield from (f"THEIR_{role.upper()} => OUTER_{role.upper()}" for role in pointers)
    yield "END SUBROUTINE"


def _dummy(entry: Entry, k: int) -> str:
    return {IGNORED: f"UNUSED{k}", VALUES: "FC"}.get(entry.role, entry.role)


def _declaration(dummy: str, entry: Entry, lists: Lists) -> str:
    if entry.type:
        return f"{entry.type} {dummy}{'(*)' * (entry.is_array or _is_handed_on(entry))}"
    results = [one.result for one in lists.callbacks.values() if one.name == dummy]
    return f"PROCEDURE({''.join(results[:1])}) {dummy}"


def _is_handed_on(entry: Entry) -> bool:
    """An array that its caller does not declare as one."""
    return not entry.size and entry.role in (
        *_ARRAYS,
        "IOPT",
        "PAR",
        "SETS",
        "C",
        VALUES,
        "XSOL",
        "INFO",
    )


def _pointing(pointer: str, one: Interface, call: Interface) -> Iterator[str]:
    if one.name in call.roles:
        yield f"{pointer} => {one.name}"
        return
    module, _, name = one.name.upper().rpartition("::")
    declared = f"USE {module}, ONLY: {name}" if module else f"PROCEDURE({one.result}) {name}"
    yield from ("BLOCK", declared, f"{pointer} => {name}", "END BLOCK")


def _fletcher(call: Interface, name: str, integer: str) -> tuple[list[str], list[str]]:
    """Its two names are one routine, so an adapter that has one of them calls the other."""
    counts = ("N", "MODE", "MAXFN", "IPRINT")
    ours = ("FUNCT", "X", "EPS", "IEXIT", *counts)
    passed = ", ".join("OUR_" * (role in ours) + role for role in call.roles)
    is_one_number = _value("X", call) == "X"
    integers = ", ".join(f"OUR_{role}" for role in (*counts, "IEXIT"))
    return [f"{REAL} OUR_X(N), OUR_EPS(MAX(N, 1))", f"{integer} {integers}"], [
        *(f"OUR_{role} = {_value(role, call)}" for role in counts),
        *("OUR_EPS = 1D-6", *_taken("EPS", call, "N"), *_taken("X", call, "N")),
        f"CALL {'VA09A' + 'D' * (name == 'VA09A')}({passed})",
        "IF (N > 0) X = OUR_X(1)" if is_one_number else "X(:N) = OUR_X",
        f"{_value('IEXIT', call)} = OUR_IEXIT",
    ]


def _disopt(call: Interface, lists: Lists) -> tuple[list[str], list[str]]:
    declarations = [
        f"{INTEGER} OUR_N, OUR_M, OUR_ND, OUR_MEQ, OUR_LDSET, OUR_MAXSOL, OUR_IEXIT",
        f"{INTEGER} OUR_IOPT(20), OUR_INFO(10), DISCRETE, J, K",
        f"{REAL} OUR_PAR(10), OUR_F",
        *(f"{kind}, ALLOCATABLE :: OUR_{role}(:)" for role, (kind, *_) in _ARRAYS.items()),
        f"{REAL}, ALLOCATABLE :: OUR_C(:), OUR_SETS(:, :), OUR_XSOL(:, :)",
    ]
    passed = " ".join(_CALL.format("OUR_CONST" if lists.const else "OUR_FUNCT").split())
    return declarations, [
        *_options(call, lists),
        *_arrays(call),
        "CONSTRAINTS = MAX(OUR_M, 0)",
        f"CALL DISOPT_BOUNDED({passed})",
        *_results(call, any(one.is_negated for one in lists if one)),
    ]


def _value(role: str, call: Interface, default: str = "0") -> str:
    entry = call.find(role)
    if entry is None:
        value = as_double(dict(call.settings).get(role, default))
        return {".TRUE.": "1", ".FALSE.": "0"}.get(value, value)
    value = role + "(1)" * (entry.is_array or _is_handed_on(entry))
    return f"MERGE(1, 0, {value})" if entry.type.startswith("LOGICAL") else value


def _taken(role: str, call: Interface, length: str) -> Iterator[str]:
    """One number serves for all variables, and a short array for as many as it has."""
    entry = call.find(role)
    if role in dict(call.settings) or (entry and entry.size == 1):
        yield f"OUR_{role}{'(1)' * (role in ('IOPT', 'PAR'))} = {_value(role, call)}"
    elif entry:
        count = f"MIN({length}, {entry.size})" if entry.size else length
        yield f"OUR_{role}(:{count}) = {role}(:{count})"


def _options(call: Interface, lists: Lists) -> Iterator[str]:
    yield from ("", *(f"OUR_{size} = {_value(size, call)}" for size in ("N", "M", "ND", "MEQ")))
    yield "!The solver refuses a size that no memory could hold. Nothing is copied then."
    yield from ("IF (OUR_N > 10**6) OUR_N = -1", "IF (OUR_M > 10**8) OUR_M = -1")
    yield from ("OUR_IOPT = 0", *_taken("IOPT", call, "20"))
    yield from ("OUR_PAR = 0", *_taken("PAR", call, "10"))
    for name in (name for name in OPTIONS if name in (*call.roles, *dict(call.settings))):
        array, codes = ("IOPT", IOPT_CODES) if name.lower() in IOPT_CODES else ("PAR", PAR_CODES)
        yield f"OUR_{array}({codes[name.lower()]}) = {_value(name, call)}"
        yield from [f"OUR_IOPT({HAS_UPPER_BOUND}) = 1"] * (name == "UPPER_BOUND")
    if code := DIFFERENCES[not lists.gives("G"), bool(lists.const) and not lists.gives("DC")]:
        yield "!Finite differences stand in for the derivatives that are not given."
        yield f"IF (OUR_IOPT(19) /= 1) OUR_IOPT(19) = {code}"


def _arrays(call: Interface) -> Iterator[str]:
    sets, xsol = call.find("SETS"), call.find("XSOL")
    yield "DISCRETE = MAX(MIN(OUR_ND, OUR_N), 0)"
    yield f"OUR_LDSET = {(sets and sets.leading) or _value('LDSET', call, '1')}"
    for role, (_, length, default) in _ARRAYS.items():
        default = "OUR_LDSET" if role == "NSET" and sets and not call.find(role) else default
        yield f"ALLOCATE (OUR_{role}({length}))"
        entry = call.find(role)
        is_filled = role != "P" and (entry.size < 2 if entry else role in dict(call.settings))
        yield from [f"OUR_{role} = {default}"] * (not is_filled)
        length = "MERGE(SIZE(OUR_P), 1, OUR_IOPT(1) == 2)" if role == "P" else length
        yield from _taken(role, call, length)
    yield "ALLOCATE (OUR_SETS(OUR_LDSET, DISCRETE))"
    if sets:
        yield from ("DO J = 1, DISCRETE", "DO K = 1, MIN(OUR_NSET(J), OUR_LDSET)")
        source = "SETS(K + (J - 1)*OUR_LDSET)" if sets.size != 1 else _value("SETS", call)
        yield from (f"OUR_SETS(K, J) = {source}", "END DO", "END DO")
    else:
        yield "OUR_LDSET = 0"
    room = f"{xsol.size}/{xsol.leading or 'MAX(OUR_N, 1)'}" if xsol and xsol.size else ""
    yield f"OUR_MAXSOL = {_value('MAXSOL', call, f'MAX({room}, 1)' if room else '1')}"
    yield from ["OUR_MAXSOL = MIN(OUR_MAXSOL, 10**5)"] * ("MAXSOL" in call.roles)
    yield "ALLOCATE (OUR_C(OUR_M), OUR_XSOL(OUR_N, OUR_MAXSOL))"


def _results(call: Interface, is_negated: bool) -> Iterator[str]:
    def given_back(role: str, source: str, length: str) -> Iterator[str]:
        if (entry := call.find(role)) and entry.size == 1:
            yield f"IF ({length} > 0) {_value(role, call)} = {source}(1)"
        elif entry:
            count = f"MIN({length}, {entry.size})" if entry.size else length
            yield f"{role}(:{count}) = {source}(:{count})"

    yield from ("IF (OUR_IEXIT > 0) THEN", *["OUR_C = -OUR_C"] * is_negated)
    yield from given_back("X", "OUR_X", "OUR_N")
    yield from given_back("C", "OUR_C", "OUR_M")
    yield from given_back("INFO", "OUR_INFO", "10")
    yield from [f"{_value('F', call)} = OUR_F"] * ("F" in call.roles)
    yield from ["FC(:OUR_M + 1) = [OUR_F, OUR_C]"] * (VALUES in call.roles)
    if (xsol := call.find("XSOL")) and xsol.size != 1:
        yield from (
            "DO J = 1, MIN(OUR_INFO(3), OUR_MAXSOL)",
            f"K = (J - 1)*{xsol.leading or 'OUR_N'}",
        )
        store = "XSOL(K + 1:K + OUR_N) = OUR_XSOL(:, J)"
        yield from (f"IF (K + OUR_N <= {xsol.size}) {store}" if xsol.size else store, "END DO")
    elif xsol:
        yield f"IF (OUR_INFO(3) > 0 .AND. OUR_N == 1) {_value('XSOL', call)} = OUR_XSOL(1, 1)"
    yield "END IF"
    if "IEXIT" in call.roles:
        yield f"{_value('IEXIT', call)} = OUR_IEXIT"
    else:
        yield "!The program has no other way to learn of a failure."
        yield "IF (OUR_IEXIT /= 1) THEN"
        yield from ("WRITE (0, *) 'DISOPT did not solve it. IEXIT =', OUR_IEXIT", "END IF")
