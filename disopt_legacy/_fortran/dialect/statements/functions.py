"""Translates the call of a function or a subroutine, once its arguments have been read."""

import functools
from collections.abc import Callable, Sequence

from ..context.findings import Sign
from ..context.library import GENERIC, INTRINSICS, NAMESAKES, ROUTINES, WITH_A_PLACE
from ..context.scope import Scope
from ..context.syntax import UnreadError
from .values import REALS, TEXT, Value, as_argument, as_number, as_type, as_word, masked, tape_of

_MASKING_FUNCTIONS = ("AND", "OR", "XOR")
# The compiler wrote these out in line, so a routine of that name counted only if it was EXTERNAL.
_IN_LINE = "ABS IABS DABS AINT INT IDINT IFIX FLOAT MOD AMOD SIGN ISIGN DIM IDIM REAL AIMAG SNGL"
_IN_LINE += " DBLE CMPLX CONJG AMAX0 AMAX1 AMIN0 AMIN1 MAX0 MAX1 MIN0 MIN1"
IN_LINE = set(_IN_LINE.split())
_LATER_NAMES = {*INTRINSICS, *GENERIC, "INDEX", "LEN", "CHAR", "ICHAR", "ANINT", "DINT"} - IN_LINE


def is_provided(scope: Scope, name: str) -> bool:
    """Whether that name means a routine of the CDC, and not one of the program's."""
    symbols = scope.symbols
    is_local = name in symbols.functions or name in symbols.dummies or symbols.uses_modules
    is_in_line = name in IN_LINE and name not in symbols.externals
    return not is_local and (is_in_line or not scope.job.defines(name))


def see_routine(scope: Scope, name: str) -> None:
    """With a library of the user's, that may be where it is."""
    is_sure = "*" not in scope.job.compiled and name not in ("SECOND", "TIME")
    scope.see(f"the CDC's routine {name}", Sign.SILENT if is_sure else Sign.WEAK)


def call_of(scope: Scope, name: str, arguments: Callable[[bool], list[Value]]) -> Value:
    """`arguments` reads them, and is told whether each is a single number."""
    symbols, is_ours = scope.symbols, is_provided(scope, name)
    if name in symbols.functions:
        pairs = zip(arguments(True), [*symbols.functions[name], *"_" * 99], strict=False)
        texts = [as_type(scope, value, symbols.type_of(dummy)) for value, dummy in pairs]
        return Value(f"{name}({','.join(texts)})", symbols.type_of(name))
    if is_ours and name in _MASKING_FUNCTIONS:
        if len(values := arguments(True)) < 2:
            raise UnreadError
        return functools.reduce(functools.partial(masked, scope, f".{name}."), values)
    if is_ours and name in ROUTINES and ROUTINES[name].result:
        routine = ROUTINES[name]
        text = library_call(scope, name, arguments(routine.arguments != "v"))
        is_test = name == "EOF" and symbols.types.get(name) == "LOGICAL"
        return Value(f"({text}.NE.0)", "LOGICAL") if is_test else Value(text, routine.result)
    if is_ours and (name in INTRINSICS or name in GENERIC):
        return _intrinsic(scope, name, arguments(True))
    is_known = name in symbols.types or not (is_ours and scope.is_modern)
    return Value(own_call(scope, name, arguments(False)), symbols.type_of(name) * is_known)


def own_call(scope: Scope, name: str, arguments: Sequence[Value]) -> str:
    """Of a routine that is not the CDC's."""
    symbols, is_defined = scope.symbols, scope.job.defines(name)
    is_hidden = name in _LATER_NAMES if is_defined else name in NAMESAKES
    if is_hidden and name not in (*symbols.externals, *symbols.dummies, *symbols.functions):
        scope.declarations[f"EXTERNAL {name}"] = None
    name = scope.renamed.get(name, name)
    callee = None if name in symbols.dummies else scope.job.routines.get(name)
    texts = []
    for k, value in enumerate(arguments):
        if callee and k < len(callee.dummies):
            dummy = callee.dummies[k]
            texts.append(as_argument(scope, value, callee.type_of(dummy), dummy in callee.bounds))
        else:
            texts.append(as_argument(scope, value, "", is_array=False))
    return f"{name}({','.join(texts)})"


def library_call(scope: Scope, name: str, arguments: Sequence[Value]) -> str:
    routine = ROUTINES[name]
    if len(arguments) < routine.least:
        scope.refuse(f"{name} needs {routine.least} arguments")
    see_routine(scope, name)
    texts = [scope.quoted(scope.place)] * (name in WITH_A_PLACE)
    for letter, value in zip(routine.arguments, arguments, strict=False):
        if letter == "w":
            texts.append(as_word(scope, value))
        elif letter == "u":
            texts.append(tape_of(scope, value))
        elif letter == "t":
            texts.append(as_argument(scope, value, "INTEGER", is_array=True))
        elif letter != "s" or value.is_variable:
            if value.type == "CHARACTER":
                scope.refuse(f"{name} works on words, and {value.text} is CHARACTER")
            texts.append(as_type(scope, value, "REAL" if letter == "r" else "INTEGER"))
    return f"{routine.name}({','.join(texts)})"


def _intrinsic(scope: Scope, name: str, arguments: Sequence[Value]) -> Value:
    types = [value.type for value in arguments]
    result = INTRINSICS.get(name, "")
    if name in GENERIC and types:
        result = "REAL" if name == "ABS" and types[0] == "COMPLEX" else types[0]
    wanted = "REAL" if set(types) & set(REALS) else "INTEGER"
    texts = [
        # A zero had the same bits in both types.
        "0." if wanted == "REAL" and value.text == "0" else as_number(scope, value, wanted)
        for value in arguments
    ]
    result = "INTEGER" if result in (TEXT, "WORD") else result
    return Value(f"{name}({','.join(texts)})", result, any(v.is_array for v in arguments))
