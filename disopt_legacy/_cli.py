"""The `disopt-legacy` command."""

import argparse
import math
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from ._common.installation import compile_flags, link_flags, shell_safe_package
from ._common.version import __version__
from ._fortran.building.deck import Settings, run_deck
from ._fortran.building.recipe import DIALECTS
from ._fortran.conversion.command import convert
from ._fortran.source.errors import FortranError
from ._port.ledger.cells import RERUNS
from ._port.ledger.command import Destinations, run_reproduce
from ._port.ledger.pictures import FORMATS


def main(arguments: Sequence[str] | None = None) -> int:
    parser = _parser()
    options, words = parser.parse_known_args(arguments)
    if words and options.command not in ("run", "convert"):
        parser.error(f"unrecognized arguments: {' '.join(words)}")
    try:
        if options.command == "reproduce":
            if options.format and not options.plot:
                parser.error("--format is for the pictures, so it needs --plot")
            files = (options.csv, options.latex, options.plot)
            outputs = Destinations(options.json, *files, options.format or "png")
            return run_reproduce(options.tables, options.reruns, outputs)
        if options.command in ("analyze", "design"):
            return _run_job(options)
        if options.command in ("run", "convert"):
            settings = Settings._make(getattr(options, name, False) for name in Settings._fields)
            if options.command == "run":
                return run_deck(words, settings)
            return convert(words, settings, options.adapter_only)
        sys.stdout.buffer.write(os.fsencode(_configuration(options) + "\n"))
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


def _configuration(options: argparse.Namespace) -> str:
    package = shell_safe_package()
    if options.folder:
        return str(package / options.folder)
    neither = not (options.fflags or options.libs)
    flags = compile_flags(package) if options.fflags or neither else []
    flags += link_flags(package) if options.libs or neither else []
    return " ".join(flags)


def _run_job(options: argparse.Namespace) -> int:
    from ._netlist.command import JobOptions, run_job  # Only these two commands pay for the import.

    return run_job(
        JobOptions(
            *(options.job, options.command == "design", options.json, options.csv, options.plot),
            output=getattr(options, "output", None),
            time_limit=options.time_limit,
        )
    )


def _table(text: str) -> int:
    if text not in list("1234567"):
        raise argparse.ArgumentTypeError(f"the paper has Tables 1 to 7, not {text!r}")
    return int(text)


def _reruns(text: str) -> int:
    if not (text.isdecimal() and int(text) <= 10_000):
        raise argparse.ArgumentTypeError(f"must be a number from 0 to 10000, not {text!r}")
    return int(text)


def _seconds(text: str) -> float:
    try:
        if 0 < float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"must be a number of seconds above 0, not {text!r}")


def _add_job_arguments(command: argparse.ArgumentParser, table: str) -> None:
    command.add_argument(
        "job", type=Path, metavar="JOB", help="a TOML file with the netlist, parts and limits"
    )
    command.add_argument("--json", action="store_true", help="print one object, not the report")
    command.add_argument("--csv", type=Path, metavar="FILE", help=f"write {table}")
    command.add_argument("--plot", type=Path, metavar="FILE", help="draw the result")
    command.add_argument(
        "--time-limit", type=_seconds, metavar="SECONDS", help="then end with what is checked"
    )


def _add_source_arguments(command: argparse.ArgumentParser) -> None:
    for flag, use in (
        ("--call", 'the program\'s own CALL, such as "OPT(N, M, X, F, -, IEXIT)"'),
        ("--funct", 'its objective, such as "COST(X, F, G)" or "F = FUN(X, N)"'),
        ("--const", 'its constraints, such as "LIMITS(X, -C, DC(N,M))"'),
        ("--gradients", 'a separate routine for derivatives, such as "GRAD(X, G, DC)"'),
    ):
        command.add_argument(flag, metavar="LIST", help=use)
    command.add_argument(
        "--dialect",
        choices=DIALECTS,
        default="auto",
        help="cdc: read the files as CDC Fortran IV; standard: never; auto: as they show",
    )
    command.add_argument(
        "--columns",
        type=int,
        default=72,
        metavar="N",
        help="the last column of fixed-form code, such as 132",
    )
    command.add_argument(
        "--ignore-margin", action="store_true", help="drop what is past that column, unchecked"
    )
    command.add_argument(
        "--no-promotion", action="store_false", dest="promote", help="leave REAL at 32 bits"
    )


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="disopt-legacy", description="DISOPT (Bandler and Chen, 1974), ported and extended."
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", required=True)

    tables = commands.add_parser("reproduce", help="compare our results with the paper's tables")
    tables.add_argument("tables", nargs="*", type=_table, metavar="TABLE", help="default: all")
    tables.add_argument("--json", action="store_true", help="print one record for each cell")
    tables.add_argument("--plot", type=Path, metavar="DIR", help="draw the pictures in DIR")
    tables.add_argument("--format", choices=FORMATS, type=str.lower, help="theirs; default png")
    tables.add_argument("--csv", type=Path, metavar="FILE", help="write a row for each cell")
    tables.add_argument("--latex", type=Path, metavar="FILE", help="write the tables in LaTeX")
    tables.add_argument(
        "--reruns",
        type=_reruns,
        default=RERUNS,
        metavar="N",
        help=f"noisy reruns of each column; default {RERUNS}",
    )

    run = commands.add_parser(
        "run",
        help="compile a Fortran caller and run it",
        usage="%(prog)s [options] DECK [FILE ...] [gfortran's flags]",
        description="The files are Fortran (.f, .for, .f90), C, object files or libraries. Flags "
        "such as -I, -D, -L, -l and -O2 go to gfortran, and win over ours.",
    )
    run.add_argument(
        "-o", "--output", type=Path, metavar="PROGRAM", help="keep the program, and do not run it"
    )
    run.add_argument("--debug", action="store_true", help="build for gdb, and check subscripts")
    _add_source_arguments(run)
    writer = commands.add_parser(
        "convert",
        help="write a Fortran caller out, for plain gfortran",
        usage="%(prog)s [options] DECK [FILE ...] --output PATH",
        description="It takes the files and the flags that run takes.",
    )
    writer.add_argument(
        "-o", "--output", type=Path, metavar="PATH", help="a file, or a folder for several"
    )
    writer.add_argument(
        "--adapter-only", action="store_true", help="write just the adapter, for your own Makefile"
    )
    _add_source_arguments(writer)

    analyze = commands.add_parser("analyze", help="find a SPICE netlist's worst case and yield")
    _add_job_arguments(analyze, "a row for each limit")
    design = commands.add_parser("design", help="choose a SPICE netlist's values and tolerances")
    _add_job_arguments(design, "the bill of materials")
    design.add_argument(
        "--output", type=Path, metavar="NETLIST", help="write a copy with the chosen values"
    )

    config = commands.add_parser("config", help="print the flags for your own build")
    config.add_argument("--fflags", action="store_true", help="for compiling")
    config.add_argument("--libs", action="store_true", help="for linking")
    for flag, folder, use in (
        ("--pkgconfigdir", "lib/pkgconfig", "PKG_CONFIG_PATH"),
        ("--cmakedir", "lib/cmake/disopt", "CMake's disopt_DIR"),
    ):
        config.add_argument(
            flag, action="store_const", const=folder, dest="folder", help=f"the folder for {use}"
        )
    return parser
