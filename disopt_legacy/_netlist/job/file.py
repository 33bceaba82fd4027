"""Reads the job file, and checks all that can be checked without the netlist."""

import importlib
import math
import re
import sys
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..spice.files import TextFile, find_file, read_file
from ..spice.messages import InputError, suggestion
from ..spice.numbers import doubt, read_number
from ..spice.plots import Run

_KEYS = (
    *("netlist", "add", "parts", "limits", "analyses"),
    *("samples", "distribution", "timeout", "refine", "all_vertices"),
)
_LIMIT_KEYS = ("measure", "analysis", "min", "max", "set")
_PART_KEYS = (
    *("series", "range", "values", "step", "prices", "tolerance"),
    *("between", "drift", "same_as", "absolute", "unit"),
)
_UNITS = "|ohms?|hz|[fhvasrwc]|db|deg|rad"
_MOST_SAMPLES, _MOST_LISTED = 1_000_000, 20


@dataclass(frozen=True)
class Table:
    """A table of the job file. Its methods read a key, or refuse it with its place."""

    name: str
    place: str
    entries: Mapping[str, Any]

    def __contains__(self, key: str) -> bool:
        return key in self.entries

    def error(self, message: str) -> InputError:
        return InputError(self.place, f"{self.name}: {message}" if self.name else message)

    def get(self, key: str, kind: type, example: str, default: Any = None) -> Any:
        value = self.entries.get(key, default)
        if key in self and (type(value) is not kind or value == ""):
            raise self.error(f"{key} must be like {example}, not {_as_toml(value)}.")
        return value

    def number(self, value: Any, key: str) -> float:
        if isinstance(value, str):
            if reason := doubt(value):
                raise self.error(reason)
            number = read_number(value.replace("\u00b0", ""), _UNITS)
            value = value if number is None else number
        if type(value) not in (int, float) or not abs(value) < 1e300:
            raise self.error(f'{key} needs a number, like 4700 or "4.7k", not {_as_toml(value)}.')
        return float(value)

    def numbers(self, value: Any, key: str) -> list[float]:
        return [self.number(one, key) for one in (value if isinstance(value, list) else [value])]

    def count(self, key: str, default: int, most: int) -> int:
        count = self.number(self.entries.get(key, default), key)
        if not (count.is_integer() and 0 <= count <= most):
            raise self.error(f"{key} must be a count from 0 to {most}.")
        return int(count)

    def texts(self, key: str, example: str, pattern: str = "") -> list[str]:
        texts: list[str] = self.get(key, list, example, [])
        if not all(isinstance(text, str) and re.match(pattern, text) for text in texts):
            raise self.error(f"{key} must be like {example}.")
        return texts

    def pair(self, key: str) -> tuple[float, float]:
        ends = self.numbers(self.get(key, list, "[1, 2]"), key)
        if len(ends) != 2 or ends[0] > ends[1]:
            raise self.error(f"{key} must be [low, high], not {_as_toml(self.entries[key])}.")
        return ends[0], ends[1]


@dataclass(frozen=True)
class Limit:
    name: str
    place: str
    measure: str | None
    analysis: str | None
    lower: float
    upper: float
    settings: Table  # with a number for each name


@dataclass(frozen=True)
class Job:
    path: Path
    netlist: Path
    added: list[TextFile]
    parts: list[Table]
    limits: list[Limit]
    analyses: list[Run]
    samples: int
    distribution: str
    timeout: float | None
    refine: bool
    all_vertices: int


def read_job(path: Path) -> Job:
    text = re.sub(r"\r*\n|\r", "\n", read_file(path).text)
    source = _KeyLines(path, text)
    top = source.table("", _parse(path, text), _KEYS, 0)

    def setting(key: str) -> Table:
        return Table("", source.place(key, 0), top.entries)

    if "netlist" not in top:
        raise InputError(str(path), 'begin it with the netlist\'s name: netlist = "amplifier.cir".')
    written = setting("netlist").get("netlist", str, '"amplifier.cir"')
    if not (netlist := find_file(written, path.parent, shorten=False)):
        raise setting("netlist").error(f"the netlist {path.parent / written} is missing.")
    parts = list(_parts(source, setting("parts").get("parts", dict, "a table, [parts]", {})))
    limits = list(_limits(source, setting("limits").get("limits", dict, "a table, [limits]", {})))
    if not limits:
        example = 'bias = { measure = "op v(out)", min = 1, max = 2 }'
        raise InputError(
            str(path), f"it measures nothing. Add [limits], with a line like {example}."
        )
    example, kinds = '["tran 1u 5m", "ac dec 100 1 1Meg"]', r"(?i)\s*\.?(op|dc|ac|tran)\b"
    analyses = setting("analyses").texts("analyses", example, kinds)
    # Blank lines give each added one the place that it has in the job.
    added = [
        TextFile(
            path, "\n" * text.count("\n", 0, max(text.find(line), source.find("add", 0))) + line, ""
        )
        for line in setting("add").texts("add", '[".options rshunt=1e12"]')
    ]
    distribution = setting("distribution").get("distribution", str, '"normal"', "uniform").lower()
    if distribution not in ("uniform", "normal"):
        raise setting("distribution").error('distribution must be "uniform" or "normal".')
    timeout = (
        setting("timeout").number(top.entries["timeout"], "timeout") if "timeout" in top else None
    )
    if timeout is not None and timeout <= 0:
        raise setting("timeout").error("timeout must be above 0 seconds.")
    return Job(
        *(path, netlist, added, parts, limits),
        [Run(source.place("analyses", 0), analysis) for analysis in analyses],
        *(setting("samples").count("samples", 1000, _MOST_SAMPLES), distribution, timeout),
        setting("refine").get("refine", bool, "false", True),
        setting("all_vertices").count("all_vertices", 12, _MOST_LISTED),
    )


def _parse(path: Path, text: str) -> dict[str, Any]:
    try:
        toml = importlib.import_module("tomllib" if sys.version_info >= (3, 11) else "tomli")
    except ImportError:
        cure = "pip install 'disopt-legacy[netlist]'"
        raise InputError("", f"Python 3.10 needs tomli to read a job file: {cure}") from None
    try:
        parsed: dict[str, Any] = toml.loads(text)
    except RecursionError:
        raise InputError(str(path), "its brackets nest too deeply.") from None
    except ValueError as error:
        number = re.search(r"\(at line (\d+)", str(error))
        lines = text.split("\n")
        row = int(number[1]) if number else len(text.rstrip().split("\n"))
        cause = str(error).partition(" (at ")[0]
        cure = _cure(lines[row - 1]) if path.suffix.lower() in (".toml", ".txt") else ""
        cure = cure or "Give the job file, in TOML, which names the netlist."
        raise InputError(f"{path}:{row}", f"this is not TOML ({cause}). {cure}") from None
    return parsed


def _cure(line: str) -> str:
    """For the commonest slips in TOML."""
    bare = re.sub(r'"[^"]*"', '""', line).partition("#")[0]
    if re.search("[\u2018\u2019\u201c\u201d]", bare):
        return 'Use straight quotes: ".'
    if "\\" in line:
        return "Write a path with /, or in single quotes."
    if re.match(r"[^=]*[*?+/]", bare):
        return 'Put a pattern or an odd name in quotes: "R*".'
    if re.search(r"\d\s*(?:[^\W\d_eE]|%)", bare.partition("=")[2]):
        return 'Put a number with a suffix in quotes: "10k", "5%".'
    if bare.count("{") != bare.count("}"):
        return "Keep each { ... } on one line."
    return "Check its quotes, commas and decimal points, and that no key comes twice."


@dataclass(frozen=True)
class _KeyLines:
    """Finds the lines of keys, which the TOML reader does not tell."""

    path: Path
    text: str

    def find(self, key: str, start: int) -> int:
        name = rf"""(?<![\w*-]){re.escape(key)}["']?[ \t]*[=\].]"""
        match = re.compile(rf"(?m)^[^#\n]*?({name})").search(
            self.text, self.text.rfind("\n", 0, start) + 1
        )
        return match.start(1) if match else start

    def place(self, key: str, start: int) -> str:
        return f"{self.path}:{self.text.count(chr(10), 0, self.find(key, start)) + 1}"

    def table(self, name: str, entries: Any, keys: tuple[str, ...], start: int) -> Table:
        start = self.find(name, start) if name else 0
        table = Table(name, self.place(name, start), entries)
        if not isinstance(entries, dict):
            example = (
                '{ tolerance = "5%" }' if keys is _PART_KEYS else '{ measure = "op v(a)", max = 2 }'
            )
            if name in _KEYS:
                raise table.error("this setting belongs at the top, before [parts] and [limits].")
            raise table.error(f"write it like {name} = {example}.")
        lowered = {key.strip().lower(): value for key, value in entries.items()}
        for key in entries:
            if key.strip().lower() not in keys or len(lowered) < len(entries):
                twice = "a key comes twice." if len(lowered) < len(entries) else ""
                message = twice or f"there is no key {key}. {suggestion(key, keys)}"
                raise Table(name, self.place(key, start), entries).error(message)
        return Table(name, table.place, lowered)


def _parts(source: _KeyLines, entries: dict[str, Any], prefix: str = "") -> Iterator[Table]:
    for name, entry in entries.items():
        # To TOML, X1.R2 with no quotes is the table R2 in the table X1.
        if _is_nested(entry):
            yield from _parts(source, entry, f"{prefix}{name}.")
        else:
            yield source.table(prefix + name.strip(), entry, _PART_KEYS, source.find("parts", 0))


def _is_nested(entry: Any) -> bool:
    """Its entries are tables, and not a part's tables by tolerance."""
    inner = entry.items() if isinstance(entry, dict) else ()
    return bool(inner) and all(
        isinstance(table, dict)
        and key.lower() not in _PART_KEYS
        and not any("%" in k for k in table)
        for key, table in inner
    )


def _limits(source: _KeyLines, entries: dict[str, Any]) -> Iterator[Limit]:
    for name, entry in entries.items():
        table = source.table(name, entry, _LIMIT_KEYS, source.find("limits", 0))
        if not name.strip() or not name.isprintable():
            raise table.error("a limit needs a printable name.")
        lower = table.number(table.entries["min"], "min") if "min" in table else -math.inf
        upper = table.number(table.entries["max"], "max") if "max" in table else math.inf
        if lower > upper:
            raise table.error(f"min, {lower:g}, is above max, {upper:g}.")
        measure = table.get("measure", str, '"op v(out)"')
        analysis = table.get("analysis", str, '"tran 1u 5m"')
        given = _flattened(table.get("set", dict, '{ temp = 125, "Vin.ac" = 0 }', {}))
        settings = Table(name, table.place, {key: table.number(value, key) for key, value in given})
        yield Limit(name, table.place, measure, analysis, lower, upper, settings)


def _flattened(entries: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in entries.items():
        name = prefix + key.strip()
        yield from _flattened(value, f"{name}.") if isinstance(value, dict) else [(name, value)]


def _as_toml(value: Any) -> str:
    return (str(value).lower() if isinstance(value, bool) else repr(value).replace("'", '"'))[:60]
