"""Describes the caller's functions to the core, and checks what they return."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._common.checks import Array, describe, real_array
from .addresses import compiled_target

# As in binding/block.f90.
PYTHON_PAIR, PYTHON_SPLIT, PYTHON_VALUES, COMPILED_FUNCT, COMPILED_CONST, LINEAR = range(1, 7)
CEILING_VARIABLE, VALUES_ONLY = 7, 8
# As in binding/bridge.c.
PART_PAIR, PART_VALUES, PART_DERIVATIVES = range(3)


class PythonCallback(NamedTuple):
    """bridge.c reads these fields by position."""

    function: Callable[..., Any]
    derivative: Callable[..., Any] | bool  # True: `function` returns it too. False: there is none.
    args: tuple[Any, ...]
    conform: Callable[[Any, int, int, int], Any]

    def count_values(self, x: list[float], name: str) -> int:
        values = self.function(np.array(x), *self.args)
        if self.derivative is True:
            values = self.conform(values, PART_PAIR, 0, 0)[0]
        return 1 if isinstance(values, float) else real_array(values, f"the value of {name}").size


class Block(NamedTuple):
    """The objective, or a group of constraints."""

    kind: int
    rows: int
    target: Any  # a PythonCallback, an address, a LoadedRoutine, or a matrix in Fortran order

    @property
    def is_python(self) -> bool:
        return self.kind < COMPILED_FUNCT

    def differenced(self) -> "Block":
        """For a compiled routine, whose own derivatives are otherwise used."""
        return self if self.is_python else self._replace(kind=self.kind | VALUES_ONLY)


def derivative_of(jac: Any, name: str) -> tuple[Callable[..., Any] | bool, bool]:
    """Reads SciPy's `jac`. Returns the derivative, and whether differences are to be central."""
    if callable(jac):
        return jac, False
    if jac is None or jac is True or jac is False or isinstance(jac, np.bool_ | int):
        return bool(jac), False
    if isinstance(jac, str) and jac in ("2-point", "3-point", "cs"):
        return False, jac != "2-point"
    raise ValueError(
        f"the jac of {name} must be a function, True, None, '2-point' or '3-point', "
        f"not {describe(jac)}"
    )


def make_block(
    function: Any,
    name: str,
    role: str,
    rows: int,
    x: list[float],
    derivative: Callable[..., Any] | bool = True,
    args: tuple[Any, ...] = (),
    extras: bool = False,
) -> Block:
    """`role` is "funct" or "const"; `name` is what the caller calls the function;
    `x` is a point at which it may be tried.

    With `extras`, results after the pair (f, g) are ignored, as SciPy ignores them.
    """
    target = compiled_target(function, name, role, x, rows, not (args or callable(derivative)))
    if target is not None:
        if args or callable(derivative):
            raise TypeError(f"{name} is compiled: it takes no args, and gives its own derivatives")
        block = Block(COMPILED_FUNCT if role == "funct" else COMPILED_CONST, rows, target)
        return block if getattr(target, "has_gradients", True) else block.differenced()
    if not callable(function):
        raise TypeError(
            f"{name} must be a function or a compiled routine, not {describe(function)}"
        )
    kind = PYTHON_PAIR if derivative is True else PYTHON_SPLIT if derivative else PYTHON_VALUES
    return Block(
        kind, rows, PythonCallback(function, derivative, args, partial(conform, name, role, extras))
    )


def conform(
    name: str, role: str, extras: bool, value: Any, part: int, rows: int, columns: int
) -> Array | tuple[Any, ...]:
    """Converts a result that is not plainly right, or says what was expected instead."""
    labels = ("f", "g") if role == "funct" else ("c", "dc")
    if part == PART_PAIR:
        if isinstance(value, list | tuple) and (len(value) == 2 or (extras and value[2:])):
            return tuple(value[:2])
        raise TypeError(f"{name} must return a pair ({', '.join(labels)}), not {describe(value)}")

    shape: tuple[int, ...] = (rows,) if part == PART_VALUES else (rows, columns)
    if role == "funct":
        shape = shape[1:]
    kind = "value" if part == PART_VALUES else "gradient"
    subject = f"the {kind} {labels[part - PART_VALUES]} from {name}"
    array = real_array(value, subject)
    if array.squeeze().shape != tuple(length for length in shape if length != 1):
        expected = f"have shape {shape}" if shape else "be a scalar"
        raise ValueError(f"{subject} must {expected}, but its shape is {array.shape}")
    return np.array(array.reshape(rows, columns))
