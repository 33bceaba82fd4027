"""A program unit as it is being translated, and the job that it belongs to."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import NoReturn

from ...source.errors import FortranError
from ...source.lexer import Literal
from .findings import Findings, RefusedError, Sign
from .symbols import Symbols
from .tapes import Tapes

# Each literal is one letter from Unicode's private planes, so that texts can be cut and joined.
_FIRST_SIGN, _LAST_SIGN = 0xF0000, 0x10FFFD
LITERAL = f"[{chr(_FIRST_SIGN)}-{chr(_LAST_SIGN)}]"
_FIRST_NEW_LABEL = 99999


@dataclass(eq=False)
class Punched:
    """One statement."""

    label: int
    text: str
    kind: str
    place: str
    rows: list[int]
    is_changed: bool = False  # even if its text stays
    is_last_on_card: bool = True
    new: list[tuple[int, str]] | None = None  # the labels and statements that take its place
    before: list[str] = field(default_factory=list)

    @property
    def result(self) -> list[tuple[int, str]]:
        return [(self.label, self.text)] if self.new is None else self.new

    def become(self, texts: list[str]) -> None:
        """The first has its label."""
        texts = texts or ["CONTINUE"] * bool(self.label and self.kind != "FORMAT")
        if texts != [self.text]:
            self.new = [(self.label * (k == 0), text) for k, text in enumerate(texts)]


@dataclass
class Job:
    is_declared: bool  # Forms with two meanings have the CDC's.
    compiled: Collection[str]  # the routines that are not in its cards; "*" stands for any
    findings: Findings = field(default_factory=Findings)
    routines: dict[str, Symbols] = field(default_factory=dict)  # by the names of their entries
    tapes: Tapes = field(default_factory=Tapes)
    overlays: dict[tuple[int, int], str] = field(default_factory=dict)
    cards: list[str] = field(default_factory=list)  # of data
    tests_for_ends: bool = False
    common_names: set[str] = field(default_factory=set)  # of all blocks, and their variables
    called_bare: set[str] = field(default_factory=set)  # only ever with no arguments

    def defines(self, name: str) -> bool:
        return name in self.routines or name in self.compiled


class Scope:
    def __init__(self, job: Job, host: "Scope | None", is_modern: bool, is_recent: bool) -> None:
        """Its file `is_modern` if it has Fortran 77, and `is_recent` if it has what no CDC had."""
        self.job, self.is_modern, self._is_recent = job, is_modern, is_recent
        self.symbols: Symbols = Symbols(host.symbols if host else None)
        self.statements: list[Punched] = []
        self.place = ""  # of the statement that is being translated
        self.overlay: tuple[int, int] | None = None
        self.renamed: dict[str, str] = {}  # routines, and its statement function's dummies
        self.blocks: dict[str, str] = {}  # the new names of those that are its overlay's own
        self.declarations: dict[str, None] = {}  # to be added
        self._literals: list[Literal] = []
        self._labels: Iterator[int] | None = None

    def sign_for(self, literal: Literal) -> str:
        if _FIRST_SIGN + len(self._literals) > _LAST_SIGN:
            raise FortranError(f"{self.place}: the routine has too many constants of text.")
        self._literals.append(literal)
        return chr(_FIRST_SIGN + len(self._literals) - 1)

    def quoted(self, text: str) -> str:
        return self.sign_for(Literal(text, "'"))

    def literal(self, text: str) -> Literal | None:
        """If that is all that the text is."""
        k = ord(text) - _FIRST_SIGN if len(text) == 1 else -1
        return self._literals[k] if 0 <= k < len(self._literals) else None

    def new_label(self) -> int:
        if self._labels is None:
            taken = {statement.label for statement in self.statements}
            self._labels = (k for k in range(_FIRST_NEW_LABEL, 0, -1) if k not in taken)
        return next(self._labels, 0)

    def see(self, form: str, sign: Sign = Sign.CLEAR) -> None:
        is_period = not self.is_modern or bool(self.job.findings.program_card)
        if is_period or not self._is_recent:
            self.job.findings.see(self.place, form, sign, is_period)

    def see_text(self, literal: Literal, sign: Sign = Sign.WEAK) -> None:
        """That is put in words."""
        findings = self.job.findings
        findings.longest_text = max(findings.longest_text, len(literal.text.rstrip()))
        self.see("text in a word", sign)

    def takes_cdc_meaning(self, meanings: str) -> bool:
        """Of a form that has two."""
        if not self.job.is_declared:
            self.job.findings.doubt(self.place, meanings)
        return self.job.is_declared

    def refuse(self, reason: str) -> NoReturn:
        raise RefusedError(reason)
