"""The order of the work: a design that meets the limits, then the cheapest, then its centre."""

from typing import NamedTuple

import numpy as np

from .._checks import Array
from .exchange import AT_LIMIT, INFEASIBLE, NO_STOCK, SOLVED, UNVERIFIED, Exchange, Settled
from .inspection import Flags, Inspection
from .parts import Design
from .response import OutOfTimeError
from .subproblem import Goal

# The first design need only be just inside the limits.
_FIRST_MARGIN = 1e-3
_STARTS_BEFORE_GIVING_UP = 20
_LEAST_CENTRING_NODES = 5000
_CENTRING_STARTS = 10
_FEW_RESPONSES = 20_000


class Verdict(NamedTuple):
    status: int
    inspection: Inspection | None
    is_centred: bool = True


def find_design(exchange: Exchange, start: Design) -> Verdict:
    try:
        nearest = _meet_limits(exchange, start)
        if exchange.best is None:
            status = INFEASIBLE if nearest.status == SOLVED else nearest.status
            status = UNVERIFIED if nearest.status in (INFEASIBLE, NO_STOCK) else status
            inspection = nearest.inspection
            if not inspection.is_complete:
                inspection = exchange.inspect(inspection.design, thorough=True)
            return Verdict(status, inspection)
        status = _cheapen(exchange)
        if status == AT_LIMIT:
            return Verdict(status, exchange.best, is_centred=False)
        return Verdict(status, *_centre(exchange))
    except OutOfTimeError:
        return Verdict(AT_LIMIT, exchange.best or exchange.latest, is_centred=False)


def _meet_limits(exchange: Exchange, start: Design) -> Settled:
    """With the tightest tolerances. If those cannot do it, no others can."""
    exchange.slopes.measure_noise(start, exchange.limits.scale)
    first = exchange.inspect(start, True, -exchange.limits.slack)
    if exchange.best:
        return Settled(SOLVED, first)
    exchange.working.add(first, _everywhere(exchange.limits.given))
    parts = [part.with_tolerance(part.tightest) for part in exchange.parts]
    goal = Goal(parts, margin=_FIRST_MARGIN)
    settled = exchange.settle("meeting the limits", goal, start, starts=1)
    starts = exchange.effort.starts or _STARTS_BEFORE_GIVING_UP
    if not exchange.best and starts > 1 and settled.status != AT_LIMIT:
        again = exchange.settle("trying other starts", goal, settled.inspection.design, starts)
        if again.inspection.is_complete or not settled.inspection.is_complete:
            settled = again
    if exchange.best:
        exchange.slopes.measure_noise(exchange.best.design, exchange.limits.scale)
    return settled


def _cheapen(exchange: Exchange) -> int:
    assert exchange.best
    parts, design = exchange.parts, exchange.best.design
    if all(len(part.offers) == 1 for part in parts):
        return SOLVED
    guesses = [p.tightest if p.offers else p.size / 100 if p.absolute else 1 for p in parts]
    design = design._replace(tolerances=np.array(guesses, dtype=float))
    exchange.working.clear()
    exchange.working.add(
        exchange.inspect(design, thorough=False), _everywhere(exchange.limits.given)
    )
    has_stock = any(len(p.offers) > 1 or (p.grid is not None and p.low < p.high) for p in parts)
    starts = exchange.effort.starts

    unfinished = []
    if has_stock:
        settled = exchange.settle("without stock", Goal(parts, relaxed=True), design, starts=1)
        if settled.status not in (INFEASIBLE, NO_STOCK):
            design = settled.inspection.design
            unfinished.append(design)
    settled = exchange.settle("least cost", Goal(parts), design, starts=1)
    floor = sum(part.offer_within(part.widest).price for part in parts)
    goes_further = (starts or 0) > 1 or (
        starts is None and (settled.status != SOLVED or (has_stock and _affords_starts(exchange)))
    )
    if goes_further and settled.status != AT_LIMIT and exchange.cost(exchange.best.design) > floor:
        if settled.status != SOLVED:
            exchange.salvage(settled.inspection.design)
            design = exchange.best.design
        first, starts = settled, starts or (None if has_stock else 3)
        settled = exchange.settle("other starts", Goal(parts), design, starts)
        if first.status == SOLVED and settled.status != AT_LIMIT:
            return SOLVED
    if settled.status != SOLVED:
        for design in (settled.inspection.design, *unfinished):
            exchange.salvage(design)
    # A design is known, so "infeasible" can only mean that the solver lost its way.
    return UNVERIFIED if settled.status in (INFEASIBLE, NO_STOCK) else settled.status


def _centre(exchange: Exchange) -> tuple[Inspection, bool]:
    """Widens the least margin at no more cost; then the next, with the parts that are left."""
    assert exchange.best
    best, parts, is_centred = exchange.best, exchange.parts, True
    tolerances = best.design.tolerances
    nodes = max(_LEAST_CENTRING_NODES, 3 * exchange.nodes)
    movable = np.array([part.low < part.high for part in parts])
    counted = exchange.limits.given
    # A free tolerance has used up the least margin already.
    if not any(not p.offers and t < p.widest for p, t in zip(parts, tolerances, strict=True)):
        posed = [
            (part if part.offers else part.with_tolerance(tolerance)).confined_near(value)
            for part, value, tolerance in zip(parts, best.design.values, tolerances, strict=True)
        ]
        if movable.any() or any(len(part.offers) > 1 for part in parts):
            goal = Goal(posed, margin=1, budget=exchange.cost(best.design))
            is_centred = _widen(exchange, goal, nodes)

    while movable.any():
        best = exchange.best
        acts = _influence(exchange, best)
        tightest = counted & (best.margins <= best.margins[counted].min() + 1e-5)
        if (tightest & exchange.blocking).any():
            tightest &= exchange.blocking
        movable &= ~acts[tightest.any(axis=0)].any(axis=0)
        counted = counted & acts[:, movable].any(axis=1)
        if not counted.any():
            break
        posed = [
            (part.confined_near(value) if moves else part.with_value(value)).with_tolerance(held)
            for part, value, held, moves in zip(parts, *best.design[:2], movable, strict=True)
        ]
        is_centred &= _widen(exchange, Goal(posed, margin=1, limits=counted), nodes)
    return exchange.best, is_centred


def _widen(exchange: Exchange, goal: Goal, nodes: int) -> bool:
    assert exchange.best
    limits = exchange.limits.given if goal.limits is None else goal.limits
    exchange.working.add(exchange.best, _everywhere(limits))
    status = exchange.settle("centring", goal, exchange.best.design, 1, nodes).status
    starts = exchange.effort.starts
    if (starts or 0) > 1 or (starts is None and exchange.nodes and _affords_starts(exchange)):
        starts = starts or _CENTRING_STARTS
        exchange.settle("centring from other starts", goal, exchange.best.design, starts, nodes)
    return status == SOLVED


def _affords_starts(exchange: Exchange) -> bool:
    """Stock values make many valleys. Tolerances alone seldom do, so they get less effort."""
    has_stock_values = any(p.grid is not None and p.low < p.high for p in exchange.parts)
    return exchange.nonconvex and (has_stock_values or exchange.response.count < _FEW_RESPONSES)


def _influence(exchange: Exchange, best: Inspection) -> Flags:
    """Whether each output depends on each part."""
    values = best.design.values
    moves = np.diag(exchange.slopes.units(values) / 50)
    rows = exchange.response.at(np.vstack([values + moves, values - moves]))
    acts: Flags = (rows != best.nominal).reshape(2, len(values), -1).any(axis=0).T
    return acts


def _everywhere(limits: Flags) -> Array:
    """A floor that all margins of these limits are below."""
    return np.where(limits, np.inf, -np.inf)
