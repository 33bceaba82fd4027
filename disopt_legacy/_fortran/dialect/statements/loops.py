"""Mends the DO loops of a unit whose statements have been translated."""

import re
from dataclasses import dataclass

from ..context.findings import Sign
from ..context.scope import Punched, Scope
from ..context.syntax import NAME, split
from .actions import DO

_SET = re.compile(rf"(?:^|\) ?|^DO ?[0-9]* ?)({NAME})=")


@dataclass
class _Loop:
    statement: Punched
    end: int
    index: str
    limits: list[str]
    is_index_set: bool = False


def mend_loops(scope: Scope) -> None:
    """A loop whose last statement has become several gets a new end. One whose index is changed
    within it, which today's Fortran forbids, becomes a test and a jump."""
    loops: list[_Loop] = []
    by_index: dict[str, list[_Loop]] = {}
    for statement in scope.statements:
        texts = [text for _, text in statement.result]
        for name in (name for text in texts if loops for name in _SET.findall(text)):
            for loop in by_index.get(name, ()):
                loop.is_index_set = True
        found = DO.fullmatch(texts[0].replace(" ", "")) if len(texts) == 1 else None
        limits = split(found[2].partition("=")[2]) if found and found[1] else []
        if found and len(limits) > 1:
            loops.append(_Loop(statement, int(found[1][:9]), found[2].partition("=")[0], limits))
            by_index.setdefault(loops[-1].index, []).append(loops[-1])
        ending = []
        while loops and loops[-1].end == statement.label:
            ending.append(loops.pop())
            by_index[ending[-1].index].pop()
        is_branch = statement.text in ("END", "ENDDO", "ENDIF")
        if not is_branch and (len(texts) > 1 or any(loop.is_index_set for loop in ending)):
            for loop in ending:
                statement.new = statement.result + _new_end(scope, loop)


def _new_end(scope: Scope, loop: _Loop) -> list[tuple[int, str]]:
    label, (own, _) = scope.new_label(), loop.statement.result[0]
    if not loop.is_index_set:
        loop.statement.new = [(own, f"DO {label} {loop.index}={','.join(loop.limits)}")]
        return [(label, "CONTINUE")]
    scope.place = loop.statement.place
    scope.see("a DO whose index is changed within it", Sign.WEAK)
    first, last, step = [*loop.limits, "1"][:3]
    after = scope.new_label()
    is_past = (
        f"{loop.index}.GT.{last}" if step.isdecimal() else f"({loop.index}-({last}))*({step}).GT.0"
    )
    start = [(own, f"{loop.index}={first}"), (label, f"IF ({is_past}) GO TO {after}")]
    loop.statement.new = start
    step = step if step.isdecimal() else f"({step})"
    return [(0, f"{loop.index}={loop.index}+{step}"), (0, f"GO TO {label}"), (after, "CONTINUE")]
