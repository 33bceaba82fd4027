"""Gives f2py a named argument for each scalar of `options_t`, so that none is declared twice.

Usage: declare_options.py OPTIONS_F90 TEMPLATE OUTPUT
"""

import re
import sys
from pathlib import Path

# The type in Fortran, in f2py's signature, and the conversion to the component.
TYPES = {
    "integer": ("integer(c_int)", "integer", "{}"),
    "logical": ("integer(c_int)", "integer", "{} /= 0"),
    "real(dp)": ("real(c_double)", "real(kind=8)", "{}"),
}
DEFAULTS = {"0": "0", ".false.": "0", "no_limit": "1e300"}


def scalar_options(source: str) -> list[tuple[str, str, str]]:
    """The type, name and default of each."""
    body = source.partition("type :: options_t")[2].partition("end type")[0]
    return re.findall(r"(?m)^ *(integer|logical|real\(dp\)) :: (\w+) = (\S+)", body)


def fill(template: str, options: list[tuple[str, str, str]]) -> str:
    parts = {
        "NAMES": ", &\n".join(name for _, name, _ in options),
        "DECLARATIONS": "\n".join(f"{TYPES[t][0]}, value :: {name}" for t, name, _ in options),
        "ASSIGNMENTS": "\n".join(
            f"options%{name} = {TYPES[t][2].format(name)}" for t, name, _ in options
        ),
        "SIGNATURES": "\n".join(
            f"{TYPES[t][1]}, intent(c, in), optional :: {name} = {DEFAULTS[default]}"
            for t, name, default in options
        ),
    }
    return re.sub(r"@OPTION_(\w+)@", lambda match: parts[match[1]], template)


if __name__ == "__main__":
    source, template, output = map(Path, sys.argv[1:])
    text = fill(template.read_text("utf-8"), scalar_options(source.read_text("utf-8")))
    output.write_text(text, "utf-8")
