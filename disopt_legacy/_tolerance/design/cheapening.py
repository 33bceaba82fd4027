"""The search for the least cost, where there is stock to choose from."""

from dataclasses import replace

import numpy as np

from ..problem.design import Design
from ..worst_case.inspection import Inspection
from .local.exchange import Settled, approach, settle
from .search import RADIUS, Search
from .state.allowance import Allowance, for_local_solve
from .state.goal import Goal
from .state.trials import SOLVED, Trials
from .surrogate.model import Model

# The cuts allow for these multiples of the bend that was seen. The first search of all the stock
# finds a good design quickly, the second is the evidence that none is cheaper, and the third is a
# short test of that evidence.
_HASTY, CAUTIOUS, _WARY = 1, 2, 3
# The nodes and the responses for all three searches, and the most of that for the third.
_WHOLE_EFFORT, _TEST_EFFORT = (70_000, 4000), (15_000, 500)
# No search of a continuum comes to an end, so there it gets only this share.
_CONTINUOUS_SHARE = 1 / 4
# With more than a few values that search ends only if the response hardly bends, and with more than
# this many it is not tried.
_MOST_SEARCHED = 12
_DESCENT_NODES, _LARGE_DESCENT_NODES = 5000, 100_000
_STARTS = 8
# Further starts end after this many in a row reach a known relaxed cost, to within this share.
_REPEATS, _SAME_VALLEY = 2, 0.01
_STARTS_BEFORE_GIVING_UP = 20
# Margins that are enough to go on from: of the nominal response, and at the tightest tolerances.
_NOMINAL_MARGIN, _FIRST_MARGIN = 0.5, 0.05


class Cheapening:
    def __init__(self, trials: Trials, model: Model, start: Design) -> None:
        self._trials, self._model, self._space = trials, model, trials.space
        self._random = np.random.default_rng(1974)
        self._centre = start
        space = self._space
        is_stock = not (space.is_continuous | space.is_graded).any()
        is_limited = is_stock and space.whole.moves.sum() <= _MOST_SEARCHED
        self._may_search_all = space.has_few_values or is_limited
        goal = Goal("cost", self._space.around(start), trials.limits.given)
        self._search = Search(trials, model, goal, trials.best)

    def run(self) -> None:
        trials, space, search = self._trials, self._space, self._search
        self._find_centre()
        # A search of all the stock needs no better centre, and soon has a design.
        is_relaxed = not space.has_few_values or bool((space.is_continuous | space.is_graded).any())
        if is_relaxed:
            trials.adopt(self._widest_at_tightest(must_pass=True))
            search.incumbent = trials.best
        self._centre = self._descend_from(self._centre, is_relaxed)

        allowance = self._whole_allowance()
        is_covered = False
        if space.has_few_values and not search.is_finished:
            self._survey()
            is_covered = self._exhaust(_HASTY, allowance.share(1 / 4))
        with allowance.paused():
            # With many continuous values, another start is as dear as the first and seldom gains.
            is_dear = trials.best and not (space.has_few_values or space.is_stocked.any())
            if trials.effort.starts or not (is_covered or is_dear):
                self._descend_from_elsewhere()
            if not space.has_few_values and self._may_search_all and not search.is_finished:
                self._survey()
        self._search_all(allowance)
        # If the search of all the stock did not end, a relaxation is all the bound there is.
        is_bounded = (
            search.is_finished or trials.relaxed_costs or trials.exhausted_at == trials.cost
        )
        if trials.best and not (is_bounded or is_relaxed) and space.whole.moves.any():
            self._descend_from(trials.best.design, is_relaxed=True)

    def resume(self) -> None:
        """After a search for something else has found a design that this one missed."""
        trials, search = self._trials, self._search
        assert trials.best
        search.incumbent, self._centre = trials.best, trials.best.design
        self._descend(Settled(SOLVED, trials.best))
        self._search_all(self._whole_allowance().share(1 / 2))

    def _whole_allowance(self) -> Allowance:
        share = _CONTINUOUS_SHARE if self._space.is_continuous.any() else 1
        return Allowance(self._trials, *_WHOLE_EFFORT).share(share)

    def _search_all(self, allowance: Allowance) -> None:
        """A better design shows that the cuts which excluded regions before it were not to be
        trusted, so the searches begin again."""
        trials = self._trials
        while self._may_search_all:
            cost = trials.cost
            if not self._exhaust(CAUTIOUS, allowance):
                return
            if trials.cost == cost:
                trials.exhausted_at = cost
                self._exhaust(_WARY, allowance.at_most(*_TEST_EFFORT))
            if trials.cost == cost:
                return

    def _descend_from_elsewhere(self) -> None:
        """Left to itself, it stops when starts keep leading to valleys that it has seen."""
        trials, repeats = self._trials, 0
        for _ in range((trials.effort.starts or _STARTS) - 1):
            if self._search.is_finished or not self._space.whole.moves.any():
                return
            cost, seen = trials.cost, list(trials.relaxed_costs)
            design, margin = self._from_elsewhere()
            # Where even the nominal response stays outside its limits, no tolerance will do.
            if margin < 0 and trials.best:
                continue
            relaxed = self._descend_from(design, is_relaxed=True)
            is_seen = np.isclose(relaxed.cost, seen, rtol=_SAME_VALLEY, atol=0).any()
            repeats = repeats + 1 if is_seen and trials.cost == cost < np.inf else 0
            if repeats == _REPEATS and self._space.has_few_values and not trials.effort.starts:
                return

    def nearest(self) -> Inspection:
        """The design that misses least. It may yet turn out to miss nothing."""
        nearest = self._widest_at_tightest(must_pass=False)
        nearest = nearest if nearest.is_complete else self._trials.inspect(nearest.design, True)
        self._trials.adopt(nearest)
        return nearest

    def last_resort(self) -> Inspection:
        """For the node limit. It is the dearest design, so that no higher limit does worse."""
        space = self._space
        design = space.on_stock(self._centre.values[space.leaders], space.tightest)
        inspection = self._trials.inspect(design, True)
        self._trials.adopt(inspection)
        return inspection

    def _find_centre(self) -> None:
        """Values at which the nominal response meets the limits, or else the nearest found."""
        trials, space = self._trials, self._space
        # A relaxation follows if values are continuous, and is best begun in the caller's valley.
        enough = 0 if space.is_continuous.any() else _NOMINAL_MARGIN
        self._centre, margin = approach(trials, self._centre, enough)
        for _ in range((trials.effort.starts or _STARTS_BEFORE_GIVING_UP) - 1):
            if margin < 0 and space.whole.moves.any():
                other, reached = self._from_elsewhere()
                if reached > margin:
                    self._centre, margin = other, reached
        trials.measure_noise_again(self._centre)

    def _from_elsewhere(self) -> tuple[Design, float]:
        """The same from random values: anywhere if they are few, or else near the centre."""
        space, at = self._space, self._space.coordinates(self._centre)
        freedom = space.around(self._centre)
        if not space.has_few_values:
            freedom = freedom.within(at - 2 * RADIUS, at + 2 * RADIUS)
        design = space.at_random(freedom, space.offers(self._centre), self._random)
        return approach(self._trials, design, _NOMINAL_MARGIN)

    def _widest_at_tightest(self, must_pass: bool) -> Inspection:
        """Widens the least margin, whatever the cost. If it must pass, a miss ends the work."""
        trials, space = self._trials, self._space
        needed = -trials.limits.slack.min() if must_pass else -np.inf
        freedom = space.around(self._centre).holding_offers(space.is_graded, space.tightest)
        goal = Goal("margin", freedom.at_tightest(), trials.limits.given, _FIRST_MARGIN)
        design = space.design(self._centre.values[space.leaders], space.tightest)
        is_final = not (space.is_stocked.any() or goal.freedom.has_offers_to_choose)
        centre = Settled(SOLVED, trials.inspect(design, False))
        if space.is_continuous.any() or not space.has_few_values:
            centre = settle(
                *(trials, goal, design),
                exact=is_final and not must_pass and space.has_few_values,
                needed=needed,
                must_pass=is_final and must_pass,
                allowance=for_local_solve(trials),
            )
            if is_final:
                return centre.inspection
        first = trials.inspect(space.rounded(centre.inspection.design), False)
        search = Search(trials, self._model, goal, first)
        search.descend(centre, for_local_solve(trials, 1 / 16, _DESCENT_NODES))
        if space.has_few_values and not must_pass:
            search.exhaust(first.design, CAUTIOUS, Allowance(trials, *_TEST_EFFORT).share(1 / 3))
        return trials.inspect((search.incumbent or first).design, True, needed)

    def _descend_from(self, design: Design, is_relaxed: bool) -> Design:
        """Returns the centre from which the descent began."""
        trials, space = self._trials, self._space
        design = space.design(design.values[space.leaders], space.middling)
        if is_relaxed:
            centre = self._relax(design)
        else:
            centre = Settled(SOLVED, trials.inspect(design, thorough=False))
        self._descend(centre)
        began: Design = centre.inspection.design
        return began

    def _descend(self, centre: Settled) -> None:
        space, search = self._space, self._search
        search.goal = replace(search.goal, freedom=space.around(centre.inspection.design))
        nodes = _DESCENT_NODES if space.has_few_values else _LARGE_DESCENT_NODES
        # Continuous values take a local solve for each proposal, and stock only a gradient.
        solves = 3 if space.is_continuous.any() else 1 / 8
        search.descend(centre, for_local_solve(self._trials, solves, nodes))

    def _relax(self, design: Design) -> Settled:
        """The least cost with stock as ranges. That design, rounded, may do as it is."""
        trials, space = self._trials, self._space
        goal = Goal("cost", space.whole, trials.limits.given)
        settled = settle(trials, goal, design, exact=False, allowance=for_local_solve(trials))
        relaxed = settled.inspection.design
        if settled.status == SOLVED:
            trials.relaxed_costs.append(relaxed.cost)
        if (rounded := space.rounded(relaxed)).cost < trials.cost:
            self._search.offer(trials.inspect(rounded, True, -trials.limits.slack))
        return settled

    def _survey(self) -> None:
        """Tangents from which the model learns how the response bends: round the centre, and
        wherever else in the stock the nominal response meets the limits."""
        space, random = self._space, self._random
        at, freedom = space.coordinates(self._centre), space.around(self._centre)
        near = freedom.within(at - RADIUS, at + RADIUS)
        self._model.sample(self._centre, self._centre.nominal_place[None])
        for k in range(2 + 2 * freedom.moves.sum()):
            offers = [
                listed[random.integers(len(listed))] if listed else offer
                for listed, offer in zip(freedom.offers, space.offers(self._centre), strict=True)
            ]
            design = space.at_random(near, offers, random)
            if k % 2:
                design = space.design(self._from_elsewhere()[0].values[space.leaders], offers)
            self._model.sample(design, design.nominal_place[None])
            self._model.touch(design, random.choice([-1.0, 1.0], (1, len(space.parts))))

    def _exhaust(self, caution: float, allowance: Allowance) -> bool:
        search = self._search
        centre = search.incumbent.design if search.incumbent else self._centre
        search.goal = replace(search.goal, freedom=self._space.around(centre))
        return search.exhaust(centre, caution, allowance)
