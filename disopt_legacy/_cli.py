"""The `disopt-legacy` command."""

import argparse
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from ._fortran.deck import run_deck
from ._fortran.paths import compile_flags, link_flags, shell_safe_package
from ._fortran.source import FortranError
from ._reproduce.command import reproduce
from ._reproduce.ledger import RERUNS


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    try:
        if options.command == "reproduce":
            return reproduce(options.tables, options.json, options.plot, options.reruns)
        if options.command == "run":
            return run_deck(options.files, options.columns, options.ignore_margin, options.promote)
        neither = not (options.fflags or options.libs)
        package = shell_safe_package()
        flags = compile_flags(package) if options.fflags or neither else []
        flags += link_flags(package) if options.libs or neither else []
        sys.stdout.buffer.write(os.fsencode(" ".join(flags) + "\n"))
        sys.stdout.flush()
        return 0
    except BrokenPipeError:
        # The reader has gone; Python would complain again as it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        print(f"disopt-legacy: {place}{error.strerror or error}", file=sys.stderr)
    except (FortranError, ImportError, ValueError) as error:
        print(f"disopt-legacy: {error}", file=sys.stderr)
    except KeyboardInterrupt:
        return 130
    return 2


class _ShowVersion(argparse.Action):
    """Reading the package's metadata is slow, so only this option pays for it."""

    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version

        print(version("disopt-legacy"))
        parser.exit()


def _table(text: str) -> int:
    if text not in list("1234567"):
        raise argparse.ArgumentTypeError(f"the paper has Tables 1 to 7, not {text!r}")
    return int(text)


def _reruns(text: str) -> int:
    if not (text.isdecimal() and 1 <= int(text) <= 10_000):
        raise argparse.ArgumentTypeError(f"must be a number from 1 to 10000, not {text!r}")
    return int(text)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="disopt-legacy", description="DISOPT (Bandler and Chen, 1974), ported and extended."
    )
    parser.add_argument("--version", action=_ShowVersion, nargs=0, help="print the version")
    commands = parser.add_subparsers(dest="command", required=True)

    tables = commands.add_parser("reproduce", help="compare our results with the paper's tables")
    tables.add_argument("tables", nargs="*", type=_table, metavar="TABLE", help="default: all")
    tables.add_argument("--json", action="store_true", help="print one record for each cell")
    tables.add_argument("--plot", type=Path, metavar="DIR", help="draw the pictures in DIR")
    tables.add_argument(
        "--reruns",
        type=_reruns,
        default=RERUNS,
        metavar="N",
        help=f"noisy reruns of each column; default {RERUNS}",
    )

    run = commands.add_parser("run", help="compile a Fortran caller and run it")
    run.add_argument("files", nargs="+", type=Path, metavar="DECK", help=".f, .for or .f90")
    run.add_argument(
        "--columns",
        type=int,
        default=72,
        metavar="N",
        help="the last column of fixed-form code, such as 132",
    )
    run.add_argument(
        "--ignore-margin", action="store_true", help="drop what is past that column, unchecked"
    )
    run.add_argument(
        "--no-promotion", action="store_false", dest="promote", help="leave REAL at 32 bits"
    )

    config = commands.add_parser("config", help="print the flags for your own build")
    config.add_argument("--fflags", action="store_true", help="for compiling")
    config.add_argument("--libs", action="store_true", help="for linking")
    return parser
