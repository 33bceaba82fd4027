"""Two changes to the compiler's copy of a file, so that it means what its author meant."""

import re
from collections.abc import Sequence

from .declarations import Unit
from .source import Source, marker

# The names of runtime/timers.f: for a CALL, and for a function. Each keeps its length.
_TIMERS = {"SECOND": ("SECON$", "SECO$D"), "ETIME": ("ETIM$", "ETI$E"), "DTIME": ("DTIM$", "DTI$E")}
_QUOTED = r"""'[^']*'|"[^"]*\""""


def timers_in(sources: Sequence[Source]) -> list[str]:
    """Those that are called with an argument, and that no file defines."""
    code = "\n".join(s.text for source in sources for s in source.statements())
    return [
        name
        for name in _TIMERS
        if re.search(rf"{name}\([^)]", code)
        and not re.search(rf"(SUBROUTINE|FUNCTION|ENTRY){name}\b", code)
    ]


def with_our_timer(source: Source, name: str) -> Source:
    """gfortran's own takes only a 32-bit REAL."""
    called, function = _TIMERS[name]

    def rename(found: re.Match[str]) -> str:
        if found["word"] is None:
            return found[0]
        return found["call"] + called if found["call"] else function

    pattern = re.compile(
        rf"(?i){_QUOTED}|(?P<call>\bCALL\s*)?(?P<word>(?(call)|\b){name}\b)(?!\s*\(\s*\))"
    )
    lines = source.lines
    start = 6 * source.fixed_form
    for statement in source.statements():
        for row in () if statement.text.startswith("FORMAT(") else statement.rows:
            lines[row] = lines[row][:start] + pattern.sub(rename, lines[row][start:])
    return source.with_lines(lines)


def modern_procedures(units: Sequence[Unit]) -> list[str]:
    """Those with a local that the standard makes anew at each call, so that saving it shows."""
    return [
        unit.name
        for unit in units
        if unit.is_procedure
        and not unit.name.startswith("__")
        and any(
            "DUMMY" not in symbol.attributes
            and not {"USE-ASSOC", "PARAMETER", "INTRINSIC-PROC"} & symbol.attributes
            and ("ALLOCATABLE" in symbol.attributes or symbol.type in ("DERIVED", "CLASS"))
            for symbol in unit.symbols.values()
        )
    ]


def with_automatic_locals(source: Source, names: Sequence[str]) -> Source | None:
    """Makes these procedures of a fixed-form file RECURSIVE, which exempts them from the saving of
    locals that the others may rely on. None if one of them cannot be."""
    lines, origins = source.lines, source.origins()
    for name in names:
        heading = re.compile(rf"(?!END)(.*)(SUBROUTINE|FUNCTION){re.escape(name.upper())}(\(.*)?")
        found = [(s.rows[0], m[1]) for s in source.statements() if (m := heading.fullmatch(s.text))]
        if not found or any("ELEMENTAL" in prefix for _, prefix in found):
            return None
        for row in (row for row, prefix in found if "RECURSIVE" not in prefix):
            here = marker(*origins[row])
            lines[row] = f"{lines[row][:6]}RECURSIVE\n{here}\n     &{lines[row][6:]}"
    return source.with_lines(lines)
