"""What a solve asks of a routine from `load_fortran`, so that it need not import the loader."""

from abc import ABC, abstractmethod
from typing import Any, Protocol

from .. import _host

NO_GUARD = _host.no_guard()


class Loan(Protocol):
    def give_back(self) -> Exception | None:
        """Returns what kept a routine from returning, if anything did."""


class Loans:
    """The copy of each model that one solve has borrowed."""

    __slots__ = ("by_model",)

    def __enter__(self) -> "Loans":
        self.by_model: dict[Any, Loan] = {}
        return self

    def __exit__(self, *exception: object) -> None:
        for failure in [loan.give_back() for loan in self.by_model.values()]:
            if failure and exception[0] is None:
                raise failure


class LoadedRoutine(ABC):
    role: str  # "funct" or "const"

    @property
    @abstractmethod
    def has_gradients(self) -> bool: ...

    @property
    @abstractmethod
    def ignores_dc(self) -> bool: ...

    @abstractmethod
    def check_sizes(self, n: int, m: int) -> None: ...

    @abstractmethod
    def addresses(self, loans: Loans, rows: int, m: int = 0) -> tuple[int, int]:
        """Its own or its adapter's, and that of the guard through which it is to be called."""
