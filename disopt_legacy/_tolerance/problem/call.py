"""The caller's own functions, as they are called for a design or an analysis."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._common.checks import Array, describe, real_array

# What a function gave: an array, or a dict whose values are answers.
Answer = Array | dict[Any, Any]


@dataclass(frozen=True)
class UserFunction:
    """One of the caller's functions. It pickles, for worker processes."""

    function: Callable[..., Any]
    label: str
    args: tuple[Any, ...]
    names: Sequence[Any]
    named: bool = False
    part: int | None = None  # which of a pair of results is wanted

    def __call__(self, points: Array) -> Answer:
        """`points` is one point, or has a row for each of many."""
        given: Any = points.copy()
        if self.named:
            columns = given.tolist() if points.ndim == 1 else given.T
            given = dict(zip(self.names, columns, strict=True))
        try:
            value = self.function(given, *self.args)
        except Exception as error:
            context = f"{self.label} raised this {self.where(points)}"
            _add_context(error, context + self._hint(error, points))
            raise
        if self.part is not None:
            if not (isinstance(value, tuple | list) and len(value) == 2):
                raise TypeError(f"With jac=True, response must return a pair: {describe(value)}")
            value = value[self.part]
        return _copied(value, f"the value of {self.label}")

    def _hint(self, error: Exception, points: Array) -> str:
        """For a function that expects its values in another form."""
        if isinstance(error, KeyError) and self.named:
            return ". With named=True it gets a dict by part"
        # These are numpy's words for an array that is indexed by a name, and by too large a row.
        if isinstance(error, IndexError) and not self.named:
            if "only integers" in str(error):
                return ". It gets a dict by part only with named=True"
            if "for axis 0" in str(error) and points.ndim == 2:
                return ". With vectorized=True it gets a row for each point, so a part is v[:, k]"
        return ""

    def where(self, points: Array) -> str:
        return name_point(self.names, points)


def name_point(names: Sequence[Any], points: Array) -> str:
    """For a message: "at R = 1000, C = 1e-09", or the first point of a batch."""
    first = np.atleast_2d(points)[0]
    listed = ", ".join(f"{name} = {v:.9g}" for name, v in zip(names, first, strict=True))
    return f"at {listed}" if points.size == first.size else f"in a batch from {listed}"


def read_calls(
    response: Any, jac: Any, args: Any, names: Sequence[Any], named: Any
) -> tuple[UserFunction, UserFunction | None]:
    """The calls for the outputs and, if there is one, for their Jacobian."""
    if not callable(response):
        raise TypeError(f"response must be a function, not {describe(response)}")
    if not (callable(jac) or jac is None or isinstance(jac, bool)):
        raise TypeError(f"jac must be a function, True or None, not {describe(jac)}")
    if named not in (True, False):
        raise TypeError(f"named must be True or False, not {describe(named)}")
    call = UserFunction(
        response, "response", args if isinstance(args, tuple) else (args,), names, named
    )
    if jac is True:
        return replace(call, part=0), replace(call, label="jac", part=1)
    return call, replace(call, function=jac, label="jac") if jac else None


def _copied(value: Any, name: str) -> Answer:
    """A function may return the same array every time."""
    if isinstance(value, Mapping):
        return {key: _copied(item, f"{name} for {key!r}") for key, item in value.items()}
    return np.array(real_array(value, name))


def _add_context(error: Exception, context: str) -> None:
    """The error keeps its class, so that the caller's own handler still catches it."""
    if error.args in ((), (str(error),)):
        error.args = (f"{error} ({context})".lstrip(),)
    if context not in str(error):
        error.__notes__ = [*getattr(error, "__notes__", ()), context]  # type: ignore[attr-defined, unused-ignore]
