"""Reads Fortran source as it survives, and makes it fit for the compiler, line for line."""

import codecs
import re
from dataclasses import replace
from pathlib import Path

from .compiler import preprocess
from .source import FortranError, Source, is_comment_card, marker, without_comment

FIXED_FORM = (".f", ".for", ".ftn", ".f77", ".fpp")
FREE_FORM = (".f90", ".f95", ".f03", ".f08")

_PROGRAM_CARD = re.compile(r"PROGRAM[A-Z]\w*\(([^()]*)\)")
_INCLUDE = re.compile(r"""(?i)\s*include\s*(['"])(.*?)\1\s*(!.*)?""")
_DIRECTIVE = re.compile(r"(?m)^#\s*(if|define|undef|include|error)")
_QUOTED_OR_BLANK = re.compile(r"""'[^'\r\n]*'|"[^"\r\n]*"|[\x0c\xa0\udca0]""")
_DEEPEST_INCLUDE = 20


def read_source(path: Path, columns: int = 72, promote: bool = True) -> Source:
    """The result stands alone: it needs none of the files that it includes."""
    suffix = path.suffix.lower()
    if suffix not in FIXED_FORM + FREE_FORM:
        raise FortranError(
            f"{path}: the name must end in .f or .for (fixed form) or .f90 (free form)"
        )
    if columns not in range(72, 256):
        raise ValueError(f"columns must be from 72 to 255, not {columns!r}")
    directory = str(path.resolve().parent)
    source = Source(str(path), directory, "", suffix in FIXED_FORM, False, int(columns), promote)
    source = source.with_lines(_read_lines(path, source.fixed_form))
    if path.suffix != suffix or suffix == ".fpp" or _DIRECTIVE.search(source.text):
        source = _preprocessed(source)
    source = source.with_lines(_with_includes(source, depth=0))

    statements = source.statements()
    if not statements:
        raise FortranError(f"{path}: the file holds no Fortran statements")
    lines = source.lines
    for statement in statements if source.fixed_form else ():
        if card := _PROGRAM_CARD.fullmatch(statement.text):
            _check_tapes(card[1], statement.place)
            _drop_file_list(lines, statement.rows, columns)
    return source.with_lines([*lines, ""])


def _read_lines(path: Path, fixed_form: bool) -> list[str]:
    lines = re.split(r"\r*\n|\r", _decode(path.read_bytes(), path))
    return list(map(_as_card, lines)) if fixed_form else lines


def _preprocessed(source: Source) -> Source:
    """Fortran's comments go first: the preprocessor would act on a /* or a final backslash."""
    lines = source.lines
    in_c_comment = False
    for row, line in enumerate(lines):
        if not in_c_comment and not line.startswith("#"):
            code = line
            if source.fixed_form and is_comment_card(line):
                code = ""
            elif re.search(r"!.*(/\*|\\$)", line[6 * source.fixed_form :]):
                code = without_comment(line)
            lines[row] = code
        if marks := re.findall(r"^\s*/\*|\*/", lines[row]):
            in_c_comment = marks[-1] != "*/"
    lines = preprocess(source.with_lines(lines)).split("\n")
    return source.with_lines(list(map(_as_card, lines)) if source.fixed_form else lines)


def _with_includes(source: Source, depth: int) -> list[str]:
    """A file that is not beside the source is left for the compiler to find, or to miss."""
    lines = []
    for line, (name, number) in zip(source.lines, source.origins(), strict=True):
        found = _INCLUDE.fullmatch(line[: source.columns] if source.fixed_form else line)
        path = Path(source.directory, found[2]) if found else None
        if found is None or path is None or not path.is_file():
            lines.append(line)
            continue
        if depth == _DEEPEST_INCLUDE:
            raise FortranError(f"{name}:{number}: {found[2]} includes itself. Remove that INCLUDE.")
        shown = str(Path(source.name if depth == 0 else name).parent / found[2])
        inner = replace(source, name=shown).with_lines(_read_lines(path, source.fixed_form))
        lines += [marker(shown, 1), *_with_includes(inner, depth + 1), marker(name, number + 1)]
    return lines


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
    # A no-break space, in UTF-8 or Latin-1, comes with code that was copied from a page. In quotes
    # its byte may be a letter, and a form feed is meant for the printer.
    blanks = {"\x0c": "", "\xa0": " ", "\udca0": " "}
    return _QUOTED_OR_BLANK.sub(lambda m: blanks.get(m[0], m[0]), text.replace("\ufeff", ""))


def _as_card(line: str) -> str:
    """A tab in the label field skips to column 7, or to column 6 before a continuation digit."""
    if line[:1] in "Cc*!#":
        return line
    if tabbed := re.match(r"([ \d]{0,5})\t([1-9]?)(.*)", line):
        line = f"{tabbed[1]:<5}{tabbed[2] or ' '}{tabbed[3]}"
    return line


def _check_tapes(files: str, place: str) -> None:
    """Any other unit would quietly become a file named fort.N."""
    for unit, stream in re.findall(r"TAPE(\d+)=(INPUT|OUTPUT)", files):
        standard = 5 if stream == "INPUT" else 6
        if int(unit) != standard:
            raise FortranError(
                f"{place}: TAPE{unit}={stream} needs a hand edit. Only unit {standard} is "
                f"{stream} here: use it in place of unit {unit}, on this card too."
            )


def _drop_file_list(lines: list[str], numbers: list[int], columns: int) -> None:
    """Cuts a CDC PROGRAM card at its bracket."""
    cut = False
    for number in numbers:
        kept, bracket, _ = lines[number][6:columns].partition("(")
        lines[number] = "" if cut else lines[number][:6] + kept
        cut = cut or bool(bracket)
