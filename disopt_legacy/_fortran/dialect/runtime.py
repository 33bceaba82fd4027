"""The modules of runtime/ that a translated job needs, and the one that describes the job."""

import functools
import re
from collections.abc import Iterator, Set

from ..._common.installation import RUNTIME
from ..source.file import Source
from ..source.margin import CARD_WIDTH
from .context.scope import Job
from .context.tapes import OUTPUT, SPARE

RUNTIME_NAME = "cdc_runtime.f90"
# Each after those that it uses.
_MODULES = ("words", "job", "units", "formats", "fields", "transfers", "library", "storage")


@functools.cache
def _text_of(module: str) -> str:
    return "" if module == "job" else (RUNTIME / f"cdc_{module}.f90").read_text()


@functools.cache
def homes() -> dict[str, str]:
    """The module of each public name."""
    return {
        name.upper(): module
        for module in _MODULES
        for names in re.findall(r"public :: (.*)", _text_of(module))
        for name in names.split(", ")
    }


def runtime_sources(job: Job, used: Set[str]) -> list[Source]:
    needed = set(used)
    for module in reversed(_MODULES):
        needed.update(re.findall(r"use cdc_(\w+)", _text_of(module)) * (module in needed))
    texts = [_text_of(m) or "\n".join(_job_module(job)) for m in _MODULES if m in needed]
    return [Source(RUNTIME_NAME, str(RUNTIME), "\n".join(texts), False)] * bool(texts)


def _job_module(job: Job) -> Iterator[str]:
    truth = {True: ".true.", False: ".false."}
    yield "!> What the PROGRAM card, the data cards and the dialect say of this job."
    yield from ("module cdc_job", "   implicit none")
    yield f"   logical, parameter :: blanks_are_zeros = {truth[job.is_declared]}"
    yield f"   logical, parameter :: tests_for_ends = {truth[job.tests_for_ends]}"
    tapes = range(OUTPUT, min(max(job.tapes.units), SPARE) + 1)
    yield f"   integer :: equated({tapes[0]}:{tapes[-1]})"
    yield from (f"   data equated({tape})/{job.tapes.units.get(tape, tape)}/" for tape in tapes)
    yield f"   character({CARD_WIDTH}) :: cards({len(job.cards)})"
    for k, card in enumerate(job.cards, 1):
        text = "".join(letter if " " <= letter <= "~" else " " for letter in card)
        yield "   data cards({})/'{}'/".format(k, text.replace("'", "''"))
    yield from ("end module cdc_job", "")
