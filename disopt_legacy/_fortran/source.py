"""Reads Fortran source as it survives, and makes it fit for the compiler, line for line."""

import codecs
import re
from dataclasses import dataclass
from pathlib import Path

FIXED_FORM = (".f", ".for", ".ftn", ".f77")
FREE_FORM = (".f90", ".f95", ".f03", ".f08")

_LAST_COLUMN = 72
_PROGRAM_CARD = re.compile(r"PROGRAM[A-Z]\w*\((.*)\)")
_ONE_ELEMENT_ARRAY = re.compile(
    r"(DIMENSION|COMMON|REAL|DOUBLEPRECISION|INTEGER|LOGICAL|COMPLEX).*[(,:]1[,)]"
)


class FortranError(RuntimeError):
    """A Fortran file could not be read, compiled or loaded. The message says why."""


@dataclass(frozen=True)
class Source:
    """A file's text after cleaning. Its lines keep their numbers."""

    name: str
    directory: str
    text: str
    fixed_form: bool
    preprocess: bool
    has_one_element_arrays: bool


def read_source(path: Path) -> Source:
    suffix = path.suffix.lower()
    if suffix not in FIXED_FORM + FREE_FORM:
        raise FortranError(
            f"{path}: the name must end in .f or .for (fixed form) or .f90 (free form)"
        )
    fixed_form = suffix in FIXED_FORM
    lines = re.split(r"\r*\n|\r", _decode(path.read_bytes(), path))
    if fixed_form:
        lines = [_as_card(line) for line in lines]
    statements = _fixed_statements(lines) if fixed_form else _free_statements(lines)
    if not statements:
        raise FortranError(f"{path}: the file holds no Fortran statements")
    if fixed_form:
        _check_margin(lines, [n for numbers, _ in statements for n in numbers], path)
        for numbers, statement in statements:
            if card := _PROGRAM_CARD.fullmatch(statement):
                _check_tapes(card[1], f"{path}:{numbers[0] + 1}")
                _drop_file_list(lines, numbers)
    return Source(
        name=str(path),
        directory=str(path.resolve().parent),
        text="\n".join(lines) + "\n",
        fixed_form=fixed_form,
        preprocess=any(re.match(r"#\s*(if|define|include)", line) for line in lines),
        has_one_element_arrays=any(
            _ONE_ELEMENT_ARRAY.match(text) or text.startswith("INCLUDE") for _, text in statements
        ),
    )


def _decode(data: bytes, path: Path) -> str:
    """Code is ASCII, so a wrong guess at an 8-bit encoding can touch only comments and text."""
    encoding = "utf-8"
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif data[1:8:2] == bytes(4):
        encoding = "utf-16-le"
    elif data[0:8:2] == bytes(4):
        encoding = "utf-16-be"
    try:
        text = data.decode(encoding, errors="surrogateescape")
    except UnicodeDecodeError:
        raise FortranError(f"{path}: the file looks like {encoding}, but is damaged") from None
    # What follows a Ctrl-Z is the padding of the file's last block.
    text = text.partition("\x1a")[0].rstrip("\0")
    if "\0" in text:
        raise FortranError(f"{path}: the file is not text")
    # A no-break space, in UTF-8 or Latin-1, comes with code that was copied from a page.
    return text.translate({0xFEFF: None, 0x0C: None, 0xA0: " ", 0xDCA0: " "})


def _as_card(line: str) -> str:
    """A tab in the label field skips to column 7, or to column 6 before a continuation digit."""
    if line[:1] in "Cc*!#":
        return line
    if tabbed := re.match(r"([ \d]{0,5})\t([1-9]?)(.*)", line):
        line = f"{tabbed[1]:<5}{tabbed[2] or ' '}{tabbed[3]}"
    return line


def _fixed_statements(lines: list[str]) -> list[tuple[list[int], str]]:
    """Each statement's line indices, and its text in capitals with no blanks."""
    statements: list[tuple[list[int], str]] = []
    for number, line in enumerate(lines):
        card = line[:_LAST_COLUMN].ljust(6)
        if card[0] in "Cc*#" or not card.strip() or "!" in card[:5]:
            continue
        text = "".join(card[6:].partition("!")[0].split()).upper()
        if card[5] not in " 0" and statements:
            numbers, start = statements.pop()
            statements.append(([*numbers, number], start + text))
        elif text:
            statements.append(([number], text))
    return statements


def _free_statements(lines: list[str]) -> list[tuple[list[int], str]]:
    """As `_fixed_statements`, without the line indices, which nothing needs."""
    code = "\n".join("".join(line.partition("!")[0].split()) for line in lines).upper()
    return [([], text) for text in re.split(r"[\n;]", re.sub(r"&\n+&?", "", code)) if text]


def _check_margin(lines: list[str], numbers: list[int], path: Path) -> None:
    """The compiler drops columns 73 on. That is right for a card number, but code that is cut
    there may still compile, and compute something else."""
    margins = {n: lines[n].partition("!")[0][_LAST_COLUMN:].rstrip() for n in numbers}
    if 2 * sum(map(bool, margins.values())) > len(margins):
        return  # a numbered deck
    for number, margin in margins.items():
        adjoins = margin[:1].strip() and lines[number][_LAST_COLUMN - 1] != " "
        is_card_number = len(margin) == 8 and re.fullmatch(r"[\w .]*\d", margin)
        if (adjoins or re.match(r"\s*-|.*[+*/(),=]", margin)) and not is_card_number:
            raise FortranError(
                f"{path}:{number + 1}: the statement runs past column 72, where fixed form "
                f"would drop {margin!r}. Continue it on the next line."
            )


def _check_tapes(files: str, place: str) -> None:
    """Any other unit would quietly become a file named fort.N."""
    for unit, stream in re.findall(r"TAPE(\d+)=(INPUT|OUTPUT)", files):
        standard = 5 if stream == "INPUT" else 6
        if int(unit) != standard:
            raise FortranError(
                f"{place}: TAPE{unit}={stream} needs a hand edit. Only unit {standard} is "
                f"{stream} here: use it in place of unit {unit}, on this card too."
            )


def _drop_file_list(lines: list[str], numbers: list[int]) -> None:
    """Cuts a CDC PROGRAM card at its bracket."""
    cut = False
    for number in numbers:
        kept, bracket, _ = lines[number][6:_LAST_COLUMN].partition("(")
        lines[number] = "" if cut else lines[number][:6] + kept
        cut = cut or bool(bracket)
