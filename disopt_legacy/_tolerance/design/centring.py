"""Among designs of the least cost: the widest margins, and then the values nearest the start."""

import numpy as np

from ..worst_case.inspection import Flags, Inspection
from .cheapening import CAUTIOUS
from .local.exchange import Settled, settle
from .search import Search
from .state.allowance import Allowance, for_local_solve
from .state.goal import MARGIN_GAP, Goal
from .state.space import Freedom
from .state.trials import SOLVED, Trials
from .surrogate.model import Model

# For each goal: its nodes, and its share of the responses so far, of which it counts at least 1000.
_EFFORTS = {"margin": (10_000, 1 / 2), "nearness": (4000, 1 / 4)}
_FEWEST_RESPONSES = 1000
# Margins this close are tied for the least.
_TIE = 1e-5
# A part is moved by this share of its unit, to see which outputs depend on it.
_NUDGE = 0.02


class Centring:
    """Unless it is `thorough`, the designs on the way get only the first stages of the check."""

    def __init__(self, trials: Trials, model: Model, best: Inspection, thorough: bool) -> None:
        self._trials, self._model, self._space = trials, model, trials.space
        self._incumbent, self._thorough = best, thorough
        given = trials.limits.given
        self._floors = np.where(given, best.margins[given].min().clip(0, 1), 0)
        self.is_finished = True

    def run(self) -> Inspection:
        """The design has had the whole check, and may have failed it."""
        trials, space = self._trials, self._space
        if trials.effort.centre:
            self._widen_margins()
        if space.is_stocked.any():
            floors, cost = self._floors * (1 - MARGIN_GAP / 2), self._incumbent.design.cost
            self._improve(Goal("nearness", self._freedom(), trials.limits.given, 1, cost, floors))
        found = self._incumbent
        return found if found.is_complete else trials.inspect(found.design, True)

    def _freedom(self) -> Freedom:
        """A tolerance that was free stays as it is."""
        space, design = self._space, self._incumbent.design
        return space.around(design).holding_offers(space.is_graded, space.offers(design))

    def _widen_margins(self) -> None:
        """The least; then the next, with the parts that the first does not depend on."""
        space, counted, movable = self._space, self._trials.limits.given, self._space.whole.moves
        # A free tolerance has used up the least margin already.
        offers = zip(space.choices, space.offers(self._incumbent.design), strict=True)
        if not any(not part.offers and offer.tolerance < part.widest for part, offer in offers):
            self._widen(self._freedom(), counted)
        while movable.any():
            margins, design = self._incumbent.margins, self._incumbent.design
            acts = self._influence(self._incumbent)
            tightest = counted & (margins <= margins[counted].min() + _TIE)
            if (tightest & self._trials.blocking).any():
                tightest &= self._trials.blocking
            movable = movable & ~acts[tightest.any(axis=0)].any(axis=0)
            counted = counted & ~tightest & acts[:, movable].any(axis=1)
            if not counted.any():
                break
            freedom = self._freedom().holding_offers(True, space.offers(design))
            self._widen(freedom.holding_values(~movable, space.coordinates(design)), counted)

    def _widen(self, freedom: Freedom, counted: Flags) -> None:
        goal = Goal("margin", freedom, counted, budget=self._incumbent.design.cost)
        self._widen_continuously(goal)
        if (freedom.moves & self._space.is_stocked).any() or freedom.has_offers_to_choose:
            before = self._incumbent
            self.is_finished &= self._improve(goal)
            if self._incumbent is not before:
                self._widen_continuously(goal)
        self._floors[counted] = max(goal.margin(self._incumbent), 0)

    def _widen_continuously(self, goal: Goal) -> None:
        trials, space, design = self._trials, self._space, self._incumbent.design
        freedom = goal.freedom.holding_values(~space.is_continuous, space.coordinates(design))
        if not freedom.moves.any():
            return
        status, found, *_ = settle(
            trials,
            Goal("margin", freedom.holding_offers(True, space.offers(design)), goal.counted),
            design,
            exact=space.has_few_values or self._thorough,
            allowance=for_local_solve(trials, 1 / 4),
        )
        self.is_finished &= status == SOLVED
        is_judged = status == SOLVED and (found.is_complete or not self._thorough)
        if is_judged and found.meets_limits and goal.margin(found) > goal.margin(self._incumbent):
            self._incumbent = found

    def _improve(self, goal: Goal) -> bool:
        """False if its allowance ran out."""
        trials, space = self._trials, self._space
        search = Search(trials, self._model, goal, self._incumbent, self._thorough)
        nodes, share = _EFFORTS[goal.wants]
        allowance = Allowance(trials, nodes, share * max(trials.response.count, _FEWEST_RESPONSES))
        centre = Settled(SOLVED, self._incumbent)
        if space.has_few_values and not (goal.freedom.moves & space.is_continuous).any():
            if goal.wants == "margin":
                search.descend(centre, allowance.share(1 / 4))
            search.exhaust(self._incumbent.design, CAUTIOUS, allowance)
        else:
            search.descend(centre, allowance)
        self._incumbent = search.incumbent or self._incumbent
        return not allowance.is_spent

    def _influence(self, inspection: Inspection) -> Flags:
        """Whether each output depends on each choice's value."""
        space, slopes, values = self._space, self._trials.slopes, inspection.design.values
        moving = np.flatnonzero(space.whole.moves[space.owner])
        moves = np.diag(_NUDGE * slopes.units(values))[moving]
        points = np.clip(np.vstack([values + moves, values - moves]), space.floors, space.ceilings)
        differs = self._trials.response.at(points) != inspection.nominal
        acts: Flags = differs.reshape(2, len(moving), -1).any(axis=0).T @ space.members[moving] > 0
        return acts
