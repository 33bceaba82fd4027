"""Checks a routine's arguments before it is called by address, where a wrong one would crash."""

from collections.abc import Sequence
from typing import NamedTuple

from .declarations import Symbol, Unit
from .source import FortranError, Source
from .symbols import fortran_name

ARGUMENTS = {"funct": ("N", "X", "F", "G"), "const": ("N", "M", "X", "C", "DC")}
_SHAPES = {"X": "N", "F": "", "G": "N", "C": "M", "DC": "M,N"}


class Signature(NamedTuple):
    name: str
    source: Source
    arguments: list[Symbol]

    @property
    def integer_bits(self) -> int:
        return 8 * self.arguments[0].kind

    def check(self, role: str) -> None:
        ours = ARGUMENTS[role]
        if len(self.arguments) != len(ours):
            self._refuse(role, f"it has {len(self.arguments)} arguments")
        sizes = {a.name: ours[k] for k, a in enumerate(self.arguments[: len(ours) - 3])}
        for argument, meant in zip(self.arguments, ours, strict=True):
            if fault := self._fault(argument, meant, sizes):
                name = argument.name.upper()
                subject = name if name == meant else f"{name}, in the place of {meant},"
                self._refuse(role, f"{subject} {fault}")

    def check_sizes(self, role: str, n: int, m: int) -> None:
        """Old code declares X(1) or X(100) for any length, but DC's columns must be M apart."""
        for argument, meant in zip(self.arguments, ARGUMENTS[role], strict=True):
            extent = argument.extent(0) if argument.bounds else None
            if not isinstance(extent, int) or meant not in _SHAPES:
                continue
            if meant == "DC":
                wrong = len(argument.bounds) == 2 and extent not in (1, m) and n > 1
            else:
                # In modern code an operation on the whole array would run past its end.
                wrong = not self.source.fixed_form and extent > {"C": m, "F": 1}.get(meant, n)
            if wrong:
                fault = f"has a first dimension of {extent}, but N is {n}"
                self._refuse(
                    role, f"{argument.name.upper()} {fault}" + f" and M {m}" * (role == "const")
                )

    def _fault(self, argument: Symbol, meant: str, sizes: dict[str, str]) -> str:
        for attribute in {"VALUE", "POINTER", "ALLOCATABLE", "PROCEDURE"} & argument.attributes:
            return f"has the attribute {attribute}"
        if meant not in _SHAPES:
            if argument.type != "INTEGER" or argument.form:
                return "is not an INTEGER scalar"
            fits = argument.kind in (4, 8) and argument.kind == self.arguments[0].kind
            return "" if fits else f"is an INTEGER*{argument.kind}"
        if argument.type != "REAL":
            return f"is of type {argument.type}"
        if argument.kind != 8:
            return f"is a {8 * argument.kind}-bit REAL"
        if argument.form not in ("", "EXPLICIT", "ASSUMED_SIZE"):
            return "has an assumed shape"
        extents = [argument.extent(axis) for axis in range(len(argument.bounds))]
        wanted = _SHAPES[meant].split(",")
        if meant == "F":
            return "is an array" if extents not in ([], [1], ["?"]) else ""
        if len(extents) == len(wanted) and any(
            sizes.get(str(extent), size) != size
            for extent, size in zip(extents, wanted, strict=True)
        ):
            return f"has the dimensions ({','.join(map(str, extents)).upper()})"
        return ""

    def _refuse(self, role: str, fault: str) -> None:
        name, ours = self.name.upper(), ARGUMENTS[role]
        place = self.source.place_of(rf"^(?!END).*(SUBROUTINE|FUNCTION|ENTRY){name}\b")
        reals = ", ".join(f"{a}({_SHAPES[a]})" if _SHAPES[a] else a for a in ours[-3:])
        raise FortranError(
            f"{place}: {name} cannot be a callback: {fault}. It must take ({', '.join(ours)}), "
            f"with INTEGER {', '.join(ours[:-3])} and DOUBLE PRECISION {reals}."
        )


def find_signature(source: Source, units: Sequence[Unit], symbol: str) -> Signature | None:
    """None if the compiler's parse tree could not be read."""
    in_module = "_MOD_" in symbol
    for unit in sorted(units, key=lambda unit: unit.is_nested != in_module):
        for name, arguments in unit.entries().items():
            label = unit.symbols[name].label
            if label == symbol if label else name == fortran_name(symbol):
                return Signature(name, source, arguments)
    return None
