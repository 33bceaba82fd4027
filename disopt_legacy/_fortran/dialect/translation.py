"""Translates the decks of one job together."""

import itertools
import re
from collections import Counter
from collections.abc import Collection, Sequence
from typing import NamedTuple

from ..source.file import Source
from ..source.kinds import HEADINGS
from ..source.lexer import lex_fixed
from ..source.statements import ProgramUnit, parse
from .context.findings import Findings, RefusedError, Sign
from .context.scope import Job, Punched, Scope
from .context.spellings import respelled
from .context.syntax import UnreadError
from .context.tapes import PROGRAM_CARD, Tapes
from .frame import Frame
from .misreadings import called_bare
from .overlays import place_overlays
from .punching import cards_of, punched
from .runtime import homes, runtime_sources
from .statements.actions import Actions
from .statements.commons import SharedData
from .statements.declarations import Declarations
from .statements.loops import mend_loops
from .update import with_common_decks

_AFTER_FORTRAN_IV = re.compile(
    r"CHARACTER|(?:INTEGER|REAL|LOGICAL|COMPLEX)[*(]|IMPLICIT[A-Z]+\*|END(?:IF|DO)|(?:OPEN|PARAMETER)\("
)
_AFTER_THE_CDC = re.compile("IMPLICITNONE|.*::|MODULE|USE|CONTAINS|INTERFACE")
_TEST_FOR_END = re.compile(r"(?<![A-Z0-9_])(?:EOF[(,]|ENDFILE[^=]*\)[0-9])")
_OPENING = ("PROGRAM", "SUBROUTINE", "FUNCTION", "BLOCKDATA", "MODULE", "USE", "IMPLICIT", "IMPORT")
_OUR_NAME = re.compile(r"CDC_[A-Z_]+")


class Translation(NamedTuple):
    sources: list[Source]  # after the runtime that they need
    decks: list[Source]  # as they were punched, but for job and data cards
    findings: Findings
    refused: set[str]  # the routines that are in COMPASS


def translate(
    sources: Sequence[Source], compiled: Collection[str], is_declared: bool
) -> Translation:
    """`compiled` are the routines in other code, with "*" if there may be any. Files in free form
    stay as they are."""
    free = (s for source in sources if not source.fixed_form for s in source.statements)
    named = {s.name for s in free if s.kind in ("SUBROUTINE", "FUNCTION", "ENTRY")}
    job = Job(is_declared, named | {name.upper() for name in compiled})
    decks: dict[str, list[str]] = {}
    frames = {
        k: Frame(with_common_decks(source, decks, job.findings), job.findings)
        for k, source in enumerate(sources)
        if source.fixed_form
    }
    by_file = {k: _scopes_of(frame, job) for k, frame in frames.items()}
    scopes = [scope for found in by_file.values() for scope in found]
    job.cards = [card for frame in frames.values() for card in frame.data]
    _survey(job, scopes)
    shared = SharedData(scopes)
    shared.refuse_misplaced_doubles()
    used = {module for scope in scopes for module in _translate_unit(scope, shared)}

    translated = [
        punched(frames[k].source, by_file[k]) if k in frames else source
        for k, source in enumerate(sources)
    ]
    if block_data := [card for text in shared.block_data(job) for card in cards_of(0, text, None)]:
        last = translated[max(frames)]
        translated[max(frames)] = last.with_lines([*last.lines, *block_data, ""])
    in_compass = {name for frame in frames.values() for name in frame.in_compass}
    return Translation(
        [*runtime_sources(job, used), *translated],
        [frame.source for frame in frames.values()],
        job.findings,
        in_compass,
    )


def _scopes_of(frame: Frame, job: Job) -> list[Scope]:
    source, origins = frame.source, frame.source.origins()
    lexed = lex_fixed(source.lines, source.columns, is_cdc=True)
    spelled: set[int] = set()
    for one in lexed:
        if (text := respelled(one.text)) != one.text:
            one.text = text
            spelled.add(one.rows[0])
    statements, units = parse(lexed, ("{}:{}".format(*origins[one.rows[0]]) for one in lexed))
    keyworded = [s.text for s in statements if s.kind != "ASSIGNMENT"]
    is_recent = any(map(_AFTER_THE_CDC.match, keyworded))
    is_modern = is_recent or any(map(_AFTER_FORTRAN_IV.match, keyworded))
    on_card = Counter(row for statement in statements for row in statement.rows)
    last_on_card = {row: statement for statement in statements for row in statement.rows}
    overlays = sorted(frame.overlays.items(), reverse=True)
    scopes: dict[ProgramUnit, Scope] = {}
    overlay = None
    for unit in units:
        scope = scopes[unit] = Scope(
            job, scopes[unit.host] if unit.host else None, is_modern, is_recent
        )
        while overlays and overlays[-1][0] < unit.own[0].rows[0]:
            overlay = overlays.pop()[1]
        scope.overlay = overlay
        for s in unit.own:
            scope.place, signs = s.place, map(scope.sign_for, s.literals)
            text = re.sub("'", lambda _: next(signs, "?"), s.text) if s.literals else s.text  # noqa: B023
            statement = Punched(s.label, text, s.kind, s.place, s.rows)
            statement.is_last_on_card = last_on_card[s.rows[-1]] is s
            has_dollar = "$" in source.lines[s.rows[-1]][6 : source.columns].rstrip()[-1:]
            statement.is_changed = has_dollar or any(on_card[row] > 1 for row in s.rows)
            if any(literal.mark in "LR" for literal in s.literals):
                scope.see("a constant with nL or nR")
            if s.rows[0] in spelled:
                scope.see("this spelling of a keyword", Sign.WEAK)
                statement.is_changed = True
            elif statement.is_changed and "$" in source.lines[s.rows[0]] and s.kind != "FORMAT":
                scope.see("$ between statements", Sign.WEAK)
            scope.statements.append(statement)
            scope.symbols.read(s.kind, text)
    return list(scopes.values())


def _survey(job: Job, scopes: Sequence[Scope]) -> None:
    """What each unit must know of the others."""
    for scope in scopes:
        first = scope.statements[0]
        scope.place = first.place
        if PROGRAM_CARD.fullmatch(first.text) and not job.findings.program_card:
            job.tapes = Tapes(first.text.partition("(")[2][:-1])
            job.findings.program_card = first.place
            scope.see("a PROGRAM card with files", Sign.SILENT if job.tapes.moved else Sign.WEAK)
        for block, names in scope.symbols.commons.items():
            job.common_names.update([block, *names])
        entries = (s.text.removeprefix("ENTRY") for s in scope.statements if s.kind == "ENTRY")
        for name in filter(None, [scope.symbols.name, *(e.partition("(")[0] for e in entries)]):
            job.routines.setdefault(name, scope.symbols)
    place_overlays(job, scopes)
    mains = [s.statements[0] for s in scopes if _is_main(s)]
    for main in mains[1:]:
        other = f"a second main program begins here, after that at {mains[0].place}"
        job.findings.refuse(main.place, f"{other}. Give each a file of its own")
    texts = [statement.text for scope in scopes for statement in scope.statements]
    job.called_bare = called_bare(texts)
    job.tests_for_ends = not job.defines("EOF") and any(map(_TEST_FOR_END.search, texts))


def _is_main(scope: Scope) -> bool:
    is_routine = scope.statements[0].kind in HEADINGS and scope.statements[0].kind != "PROGRAM"
    return not (is_routine or any(scope.overlay or ()))


def _translate_unit(scope: Scope, shared: SharedData) -> set[str]:
    """Returns the modules that it has come to use."""
    declarations = Declarations(scope, shared)
    actions = Actions(scope, declarations.returns)
    has_begun = False
    for statement in (s for s in scope.statements if s.kind not in ("FORMAT", "COMPONENT")):
        scope.place = statement.place
        try:
            texts = declarations.translate(statement)
            if texts is None and not has_begun and statement.kind == "ASSIGNMENT":
                function = declarations.statement_function(statement.text)
                texts = [function] if function else None
            has_begun |= texts is None
            statement.become(actions.translate(statement.text) if texts is None else texts)
        except (UnreadError, RecursionError):
            continue
        except RefusedError as reason:
            scope.job.findings.refuse(statement.place, str(reason))
            statement.become(["CONTINUE"] * (has_begun and statement.kind != "DATA"))
    actions.transfers.finish()
    mend_loops(scope)

    changed = (text for statement in scope.statements for _, text in statement.new or ())
    used = {homes().get(name, "") for text in changed for name in _OUR_NAME.findall(text)} - {""}
    statements = scope.statements
    after_heading = statements[len(statements) > 1 and statements[0].kind in _OPENING[:5]]
    after_heading.before += [f"USE CDC_{module.upper()}" for module in sorted(used)]
    leading = itertools.takewhile(
        lambda s: s.kind in (*_OPENING, "PARAMETER", "FORMAT"), statements
    )
    count = max((k + 1 for k, s in enumerate(leading) if s.kind in _OPENING), default=0)
    statements[min(count, len(statements) - 1)].before += scope.declarations
    return used
