"""What the results of a design and of an analysis have in common."""

from dataclasses import MISSING, dataclass, field, fields
from typing import Any

import numpy as np

from ..._common.checks import Array, describe
from ..problem.design import Design
from ..problem.limits import SIGNS, Limits, rounding_allowance
from ..problem.parts import Tolerance, as_written, sides_of
from ..worst_case.check import WorstCase
from .export import plain, write_csv


class _Shared:
    """`DesignResult` takes these by position, so each result declares them in its own order."""

    values: dict[Any, float]
    tolerances: dict[Any, Tolerance]
    absolute: tuple[Any, ...]
    nominal: Array
    lowest: Array
    highest: Array
    lower: Array
    upper: Array
    meets_limits: bool
    check: str
    message: str
    nfev: int


@dataclass(eq=False, repr=False, kw_only=True)
class ToleranceResult(_Shared):
    """A design's parts, and its outputs against their limits.

    Attributes:
        outputs: The name of each output, in the order of the arrays; or else its number.
        starts: The start of each part, by name, if the value was chosen.
        offered: For each part whose tolerance was chosen, the choices. None listed means any.
        drifts: The drift of each part that has one. `tolerances` does not include it.
        units: The unit of each part that has one.
        same_as: For each part that is the same as another, the name of that one.
        conditions: The ends of each condition.
    """

    outputs: tuple[Any, ...] = ()
    starts: dict[Any, float] = field(default_factory=dict)
    offered: dict[Any, tuple[Tolerance, ...]] = field(default_factory=dict)
    drifts: dict[Any, Tolerance] = field(default_factory=dict)
    units: dict[Any, str] = field(default_factory=dict)
    same_as: dict[Any, Any] = field(default_factory=dict)
    conditions: dict[Any, tuple[float, float]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.outputs = self.outputs or tuple(range(len(self.nominal)))

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle of an earlier release lacks the newer fields."""
        for added in fields(self):
            if added.default_factory is not MISSING:
                setattr(self, added.name, added.default_factory())
        vars(self).update(state)
        self.__post_init__()

    @property
    def lower_margin(self) -> Array:
        """How far each output stays above its lower limit. It is infinite if there is none."""
        return np.array(self._margins()[0])

    @property
    def upper_margin(self) -> Array:
        """How far each output stays below its upper limit."""
        return np.array(self._margins()[1])

    def _margins(self) -> Array:
        """By side and output. One that is only rounding is 0."""
        margins = np.array([self.lowest - self.lower, self.upper - self.highest])
        sizes = np.maximum(np.abs(self.lowest), np.abs(self.highest))
        allowance = rounding_allowance(self.lower, self.upper, sizes, self.highest - self.lowest)
        is_rounding = (np.abs(margins) <= allowance) | (self.meets_limits & (margins < 0))
        return np.where(is_rounding, 0.0, margins)

    def _by_urgency(self) -> list[int]:
        """The outputs, first those whose margins are the least part of their spreads."""
        margins, spreads = self._margins().min(axis=0), self.highest - self.lowest
        ratios = np.where(margins < 0, -np.inf, np.inf)
        np.divide(margins, spreads, out=ratios, where=spreads > 0)
        return list(np.argsort(ratios, kind="stable").tolist())

    def to_dict(self) -> dict[str, Any]:
        """The fields as plain data for JSON, with a dict by output in place of each array."""
        names = [each.name for each in fields(self) if each.metadata.get("exported", True)]
        data = {}
        for name in sorted([*names, "lower_margin", "upper_margin"]):
            value = getattr(self, name)
            if isinstance(value, np.ndarray):
                value = dict(zip(self.outputs, value, strict=True))
            data[name.rstrip("_")] = plain(value)
        return data

    def _write_table(self, path: Any, table: str) -> str:
        if table == "parts":
            return write_csv([self._part_row(name) for name in self.values], path)
        if table == "outputs":
            return write_csv([self._output_row(i) for i in range(len(self.outputs))], path)
        raise ValueError(f"table must be 'parts' or 'outputs', not {describe(table)}")

    def _part_row(self, name: Any) -> dict[str, Any]:
        unit = self.units.get(name, "")
        minus, plus = sides_of(self.tolerances[name])
        drift = sides_of(self.drifts.get(name, 0.0))
        return {
            "part": str(name),
            "kind": "condition" if name in self.conditions else "part",
            "value": self.values[name],
            "unit": unit,
            "tolerance_minus": 0 - minus,
            "tolerance_plus": plus,
            "drift_minus": 0 - drift[0],
            "drift_plus": drift[1],
            "tolerance_unit": (unit or "absolute") if name in self.absolute else "%",
            "same_as": str(self.same_as.get(name, "")),
        }

    def _output_row(self, i: int) -> dict[str, Any]:
        columns = ("nominal", "lowest", "highest", "lower", "upper", "lower_margin", "upper_margin")
        return {"output": str(self.outputs[i])} | {key: getattr(self, key)[i] for key in columns}


def shared_fields(
    design: Design, nominal: Array, worst_case: WorstCase | None, limits: Limits
) -> dict[str, Any]:
    """Extremes are reported only if the check was finished."""
    parts, names = design.parts, [part.name for part in design.parts]
    extremes, meets_limits = np.full((2, len(nominal)), np.nan), False
    if worst_case and worst_case.is_complete:
        extremes, meets_limits = SIGNS * worst_case.worst.signed, worst_case.meets_limits
    return {
        "values": dict(zip(names, design.values.tolist(), strict=True)),
        "tolerances": dict(zip(names, (grade.written for grade in design.grades), strict=True)),
        "absolute": tuple(part.name for part in parts if part.absolute),
        "drifts": {part.name: as_written(*part.drift) for part in parts if any(part.drift)},
        "units": {part.name: part.unit for part in parts if part.unit},
        "same_as": {part.name: names[part.leader] for part in parts if part.leader is not None},
        "conditions": {part.name: part.span for part in parts if part.span},
        "outputs": tuple(limits.names),
        "nominal": nominal.copy(),
        "lowest": extremes[0],
        "highest": extremes[1],
        "lower": limits.lower,
        "upper": limits.upper,
        "meets_limits": meets_limits,
        "check": worst_case.extent if worst_case else "unfinished",
    }
