"""Turns each entry of a job's [parts] into a `Part` or a `Condition`."""

import re
from collections.abc import Sequence
from typing import Any

from ..._tolerance.problem.parts import Condition, Part, Tolerance
from ..._tolerance.problem.series import e_series
from ..spice.circuit import Circuit, Element
from ..spice.messages import InputError
from .file import Table
from .variables import Variable, find_source

_CHOOSING = ("series", "values", "step", "range")
_SERIES = ("E3", "E6", "E12", "E24", "E48", "E96", "E192")
_FREE = "any"


def is_chosen(variable: Variable) -> bool:
    """Whether a design gives it another value than the netlist's."""
    entry = variable.entry
    return entry is not None and any(key in entry for key in (*_CHOOSING, "same_as"))


def leader_of(variable: Variable, variables: Sequence[Variable], circuit: Circuit) -> Variable:
    """The part at the end of its chain of same_as, which may be itself."""
    chain = [variable]
    while (entry := chain[-1].entry) and "same_as" in entry:
        name = entry.get("same_as", str, '"R1"')
        source = find_source(name, entry, circuit)
        leader = next((other for other in variables if other.source is source), None)
        if leader is None or (leader.entry and "between" in leader.entry):
            raise entry.error(f"it is the same as {name}, which needs a tolerance of its own.")
        if leader in chain:
            raise entry.error(f"same_as goes round in a loop. Give {leader.name} its own entry.")
        chain.append(leader)
    return chain[-1]


def make_parts(
    variables: Sequence[Variable], circuit: Circuit, designs: bool
) -> dict[str, Part | Condition]:
    """An analysis checks the keys of a design too, so that one job serves both."""
    parts: dict[str, Part | Condition] = {}
    for variable in variables:
        entry = variable.entry or Table(variable.name, variable.place, {})
        unit = entry.get("unit", str, '"mm"', variable.unit)
        assert variable.value is not None
        if "between" in entry:
            _allow_only(entry, "between", "unit")
            if variable.source is None:
                _check_celsius(entry)
            low, high = entry.pair("between")
            _check_positive(variable, entry, [low])
            nominal = variable.value if low <= variable.value <= high else None
            parts[variable.name] = Condition(low, high, nominal, unit)
            continue
        leader = leader_of(variable, variables, circuit)
        shared = leader.entry or Table(leader.name, leader.place, {})
        if leader is not variable:
            _allow_only(entry, "same_as", "drift", "unit")
        drift = _drift(entry if "drift" in entry else shared, _is_absolute(shared))
        if designs and leader is not variable:
            parts[variable.name] = Part(same_as=leader.name, drift=drift, unit=unit)
            continue
        values, bounds = _values(leader, shared)
        offers = _offers(leader, shared, values, designs)
        if not designs:
            values, bounds, offers = None, None, _one_tolerance(variable, shared, offers, circuit)
        parts[variable.name] = Part(
            variable.value, values, bounds, offers, _is_absolute(shared), drift, unit=unit
        )
    return parts


def _allow_only(entry: Table, *keys: str) -> None:
    for key in entry.entries:
        if key not in keys:
            raise entry.error(f"{keys[0]} cannot go with {key}. Remove one of them.")


def _check_celsius(entry: Table) -> None:
    """SPICE would take the K of 300K for a thousand, and the F of 85F for femto."""
    if re.search(r"(?i)\d\W*[fk]\b", str(entry.entries["between"])):
        raise entry.error("give the temperature in degrees Celsius, as in [-40, 85].")


def _is_absolute(entry: Table) -> bool:
    return bool(entry.get("absolute", bool, "true", False))


def _check_positive(variable: Variable, entry: Table, values: Sequence[float]) -> None:
    source = variable.source
    if isinstance(source, Element) and source.statement.kind in "rcl" and min(values) <= 0:
        raise entry.error(f"the values of {variable.name} must be above 0.")


def _values(variable: Variable, entry: Table) -> tuple[Any, tuple[float, float] | None]:
    """The `values` and the `bounds` of a part."""
    assert variable.value is not None
    if len(given := [key for key in ("series", "values", "step") if key in entry]) > 1:
        raise entry.error(f"{given[0]} cannot go with {given[1]}. Remove one of them.")
    bounds = entry.pair("range") if "range" in entry else None
    if bounds:
        _check_positive(variable, entry, bounds)
    if not given:
        return None if bounds else [variable.value], bounds
    key, value = given[0], entry.entries[given[0]]
    if key == "step":
        if (step := entry.number(value, key)) <= 0:
            raise entry.error("step must be above 0.")
        return step, bounds

    def stock(listed: Any, centre: float = variable.value) -> list[float]:
        if key == "values":
            values = entry.numbers(listed, key)
        elif str(listed).upper() not in _SERIES:
            raise entry.error(f"there is no series {listed}. They are {', '.join(_SERIES)}.")
        elif (ends := bounds or (centre / 10, centre * 10))[0] > 0:
            values = e_series(int(listed[1:]), *ends)
        else:
            raise entry.error("a series needs a range above 0.")
        if not (values := [v for v in values if not bounds or bounds[0] <= v <= bounds[1]]):
            raise entry.error(f"{key} leaves no value to choose. Add some, or widen the range.")
        _check_positive(variable, entry, values)
        return values

    if isinstance(value, dict):
        return {_tolerance(entry, t, key): stock(listed) for t, listed in value.items()}, None
    return stock(value), None


def _offers(variable: Variable, entry: Table, values: Any, designs: bool) -> Any:
    """The `tolerance` of a part. With both keys, a design takes `prices`, and an analysis not."""
    offers: dict[str, Any] = {}
    if "prices" in entry:
        prices = entry.get("prices", dict, '{ "1%" = 0.02, "5%" = 0.01 }')
        offers["prices"] = {
            _tolerance(entry, tolerance, "prices"): entry.number(price, "prices")
            for tolerance, price in prices.items()
        }
        if not prices or min(offers["prices"].values()) < 0:
            raise entry.error("prices must have a price of 0 or more for each tolerance.")
    if "tolerance" in entry:
        given = entry.entries["tolerance"]
        if isinstance(given, list) and given and not _is_uneven(given):
            offers["tolerance"] = [_tolerance(entry, choice, "tolerance") for choice in given]
        else:
            offers["tolerance"] = None if given == _FREE else _tolerance(entry, given, "tolerance")
    for key in ("prices", "tolerance") if designs else ("tolerance", "prices"):
        if key in offers:
            return offers[key]
    if isinstance(values, dict):
        return list(values)
    if variable.tolerance is None:
        raise entry.error(f'{variable.name} has no tolerance. Give it prices, or tolerance = "5%".')
    return variable.tolerance


def _one_tolerance(variable: Variable, entry: Table, offers: Any, circuit: Circuit) -> Tolerance:
    """For an analysis: the job's, or else the netlist's, or else the widest on offer."""
    if isinstance(offers, float | tuple):
        return offers
    if variable.tolerance is not None and not _is_absolute(entry):
        return variable.tolerance
    if offers is None:
        raise entry.error(f'an analysis needs one tolerance for {variable.name}, such as "5%".')
    if len(offers) > 1:
        message = "a part with a choice of tolerances is analysed at the widest"
        cure = "For another, add tolerance = ... to its entry, or tol= to the netlist."
        circuit.notes.add(entry.place, f"{message}. {cure}", topic="widest")
    widest: Tolerance = max(offers, key=lambda t: t[1] - t[0] if isinstance(t, tuple) else 2 * t)
    return widest


def _drift(entry: Table, is_absolute: bool) -> Tolerance:
    if "drift" not in entry:
        return 0.0
    entry = Table(entry.name, entry.place, {**entry.entries, "absolute": is_absolute})
    return _tolerance(entry, entry.entries["drift"], "drift")


def _is_uneven(given: list[Any]) -> bool:
    return len(given) == 2 and any(re.fullmatch(r"\s*[-\u2212][^/]*", str(side)) for side in given)


def _tolerance(entry: Table, given: Any, key: str) -> Tolerance:
    """Takes "5%", "100ppm", "+80/-20%" and ["-20%", "80%"]."""
    if isinstance(given, str):
        given = re.sub(r"^\s*(\u00b1|\+/?-)", "", given)
        if len(sides := given.split("/")) == 2:
            unit = next((unit for unit in ("%", "ppm") if unit in given.lower()), "")
            given = [side if re.search("(?i)%|ppm", side) else side + unit for side in sides]
    if isinstance(given, list) and _is_uneven(given):
        minus, plus = sorted(_amount(entry, side, key) for side in given)
        if minus <= 0 <= plus:
            return (minus, plus) if minus or plus else 0.0
    elif not isinstance(given, list) and (amount := _amount(entry, given, key)) >= 0:
        return amount
    raise entry.error(f'{key} has {given}, where a tolerance like "5%" or "+80/-20%" belongs.')


def _amount(entry: Table, given: Any, key: str) -> float:
    share = re.fullmatch(r"(?i)(.*?)\s*(%|ppm)\s*", given) if isinstance(given, str) else None
    if _is_absolute(entry):
        if share:
            raise entry.error(f"with absolute = true, {key} is in the part's unit, not {given}.")
        return entry.number(given, key)
    amount = entry.number(share[1] if share else given, key)
    if not share and 0 < abs(amount) < 1:
        both = f'"{amount:g}%" or "{100 * amount:g}%"'
        raise InputError(
            entry.place, f"{entry.name}: {key} has {given}. Write {both}, or add absolute = true."
        )
    amount /= 1e4 if share and share[2] != "%" else 1
    if amount <= -100 or (amount >= 100 and not str(given).strip().startswith("+")):
        raise entry.error(f"{key} must be below 100%, not {given}.")
    return amount
