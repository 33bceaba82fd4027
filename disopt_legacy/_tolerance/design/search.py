"""The loop that spends responses: the model proposes, the response judges, a cut is added."""

import math
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ..._common.checks import Array
from ..problem.design import Design
from ..problem.limits import SIGNS
from ..problem.response import OutOfTimeError
from ..worst_case.inspection import Flags, Inspection
from .local.exchange import Settled, settle
from .state.allowance import Allowance
from .state.goal import Goal
from .state.trials import INFEASIBLE, SAME_COST, SOLVED, OutOfNodesError, Trials
from .surrogate.model import Cuts, Model
from .surrogate.tree import Tree

# The core hands over its best proposal after this many nodes. Where nodes are slow it takes fewer,
# but always enough for one dive.
_NODES_AT_ONCE, _DIVE_BY_CHOICE = 500, 3
# Beyond this many variables in its linear program, the work of a node grows as their square.
_FEW_VARIABLES = 12
# To fit the model again takes about as long as this many nodes.
_WORK_OF_PROPOSAL = 50
# A descent looks this far from its centre, in coordinates, and always as far as the next value in
# stock. It has no need to look far for what is continuous, since a local solve follows.
RADIUS = 0.5
_CONTINUOUS_RADIUS = 0.125
# After this many proposals with the same stock, a local solve settles what is continuous.
_TRIES = 8
# Free tolerances are solved for once a proposal misses by no more than this.
_NEAR_MISS = 0.01
_TASKS = {"cost": "least cost", "margin": "widest margin", "nearness": "nearest the start"}


class Search:
    """Improves on `incumbent`, for one goal.

    For the cost, an incumbent has passed the whole check. For the other goals it has passed only
    the first stages, unless the search is `thorough`.
    """

    def __init__(
        self,
        trials: Trials,
        model: Model,
        goal: Goal,
        incumbent: Inspection | None,
        thorough: bool = False,
    ) -> None:
        self._trials, self._model, self._space = trials, model, trials.space
        self.goal, self.incumbent = goal, incumbent
        self._thorough = thorough or goal.wants == "cost"
        self._is_graded = not all(goal.freedom.offers)
        self._continuous = goal.freedom.moves & self._space.is_continuous
        self._is_partly_continuous = self._is_graded or bool(self._continuous.any())
        count = len(self._space.choices)
        variables = goal.freedom.moves.sum() + sum(len(o) != 1 for o in goal.freedom.offers)
        self._work_of_node = max(variables / _FEW_VARIABLES, 1) ** 2
        at_once = round(_NODES_AT_ONCE / max(count / _FEW_VARIABLES, 1) ** 2)
        self._nodes_at_once = max(at_once, _DIVE_BY_CHOICE * count)
        # Some stock was given up, although other continuous values might have done with it.
        self._has_passed_over = False

    @property
    def is_finished(self) -> bool:
        return self.goal.demands(self._trials, self.incumbent).is_impossible

    @property
    def _floors(self) -> Array:
        return self.goal.demands(self._trials, self.incumbent).floors

    def descend(self, centre: Settled, allowance: Allowance) -> None:
        """Searches near `centre` on its tangent planes, and again near each better design."""
        space, first = self._space, self._model.tangents
        radii = np.where(space.is_stocked, RADIUS, _CONTINUOUS_RADIUS)
        # Planes in continuous values are to be trusted only where they touch the best that the
        # stock can do, so each proposal is solved for.
        polishes = bool(self._continuous.any()) and self.goal.wants == "cost"
        forbidden: list[Array] = []
        while not (self.is_finished or allowance.is_spent):
            before, design = self.incumbent, centre.inspection.design
            self._touch(centre)
            freedom = self.goal.freedom.within(*space.neighbourhood(design, radii))
            tree = Tree(space, freedom, design, np.eye(len(radii)), forbidden)
            self._run(tree, allowance, partial(self._model.planes, first=first), polishes)
            if self.incumbent is before or self.incumbent is None:
                return
            centre = Settled(centre.status, self.incumbent)
            # Continuous values move little, so their planes still hold.
            if space.is_stocked.any():
                first = self._model.tangents

    def exhaust(self, centre: Design, caution: float, allowance: Allowance) -> bool:
        """Searches all the freedom. True if the model has nothing better left."""
        if self.is_finished:
            return True
        tree = Tree(self._space, self.goal.freedom, centre, self._model.reshape(), [])
        self._has_passed_over = False
        self._run(tree, allowance, partial(self._model.cuts, caution=caution))
        is_covered = tree.has_every_value and not (tree.waiting or self._has_passed_over)
        return self.is_finished or is_covered

    def _run(
        self, tree: Tree, allowance: Allowance, cut: Callable[[Array], Cuts], polishes: bool = False
    ) -> None:
        trials, tries, cuts = self._trials, Counter[bytes](), None
        wariness = 0.0
        while tree.waiting and not (self.is_finished or allowance.is_spent):
            if time.monotonic() > trials.response.deadline:
                raise OutOfTimeError
            demands = self.goal.demands(trials, self.incumbent)
            cuts = cuts or cut(demands.floors)
            allowed = int(min(self._nodes_at_once, trials.effort.max_nodes - trials.nodes))
            design, nodes = tree.propose(cuts, self.goal, demands, allowed, wariness)
            trials.nodes += nodes
            trials.work += nodes * self._work_of_node + _WORK_OF_PROPOSAL * (design is not None)
            # A proposal that a higher limit would not have made could beat all that it does make.
            if nodes == allowed < self._nodes_at_once and tree.waiting:
                raise OutOfNodesError
            if design is None:
                continue
            tries[tree.assignment] += 1
            if polishes:
                if not self._space.is_stocked.any():
                    design = Design(design.parts, tree.centre.values, design.offers)
                before = self.incumbent
                self._polish(design, cuts, allowance)
                wariness = _warier(wariness, has_failed=self.incumbent is before)
                tree.forbid()
            elif self._try(design, cuts, allowance, is_last=tries[tree.assignment] >= _TRIES):
                tree.forbid()
            cuts = None

    def _try(self, design: Design, cuts: Cuts, allowance: Allowance, is_last: bool) -> bool:
        """Takes it as the incumbent, or learns why not. True if its stock is done with."""
        trials, counted, floors = self._trials, self.goal.counted, self._floors
        places = self._likely_worst(design, cuts)[0]
        rows = self._model.sample(design, places)
        if not np.isfinite(rows).all():
            self._has_passed_over |= self._is_partly_continuous
            return True
        margins = trials.limits.margins(SIGNS * rows[:, None])
        shortfalls = np.where(counted, floors - np.where(counted, margins, 0), -np.inf)
        worst = shortfalls.max(axis=(1, 2))
        if worst.max() > 0:
            chosen = np.argsort(-worst)[: min((worst > 0).sum(), 1 + self._continuous.sum())]
            owned = counted & ((shortfalls > 0) | (shortfalls == shortfalls.max(axis=0)))
            self._model.touch(design, places[chosen], owned[chosen])
        elif not self._is_graded and self.offer(trials.inspect(design, self._thorough, floors)):
            return self.goal.wants != "margin" or not self._is_partly_continuous
        if not self._is_partly_continuous:
            return True
        if is_last or (self._is_graded and worst.max() < _NEAR_MISS):
            self._polish(design, cuts, allowance)
            return True
        return False

    def _likely_worst(self, design: Design, cuts: Cuts, more: int = 0) -> tuple[Array, Flags]:
        """The place of each limit's highest cut at this design, and those of `more` of the highest
        cuts of all. Also the limits that each place is for."""
        space, counted = self._space, self.goal.counted
        if not len(cuts.levels):
            return design.nominal_place[None], counted[None]
        extents = np.hstack([space.extents(k, [offer]) for k, offer in enumerate(design.offers)])
        order = np.argsort(-cuts.heights(space.coordinates(design), extents), kind="stable")
        kinds = np.column_stack([cuts.limits, cuts.places])[order]
        distinct = np.sort(np.unique(kinds, axis=0, return_index=True)[1]) if more else order[:0]
        highest = order[np.append(np.unique(kinds[:, 0], return_index=True)[1], distinct[:more])]
        places = np.where(design.half_widths == 0, 0, cuts.places[highest])
        places, which = np.unique(places, axis=0, return_inverse=True)
        limits = np.zeros((len(places), counted.size), bool)
        limits[which.ravel(), cuts.limits[highest]] = True
        return places, limits.reshape(-1, *counted.shape)

    def _polish(self, design: Design, cuts: Cuts, allowance: Allowance) -> None:
        """Solves for what is continuous, on the true response, with the rest of `design` held."""
        trials, space, floors = self._trials, self._space, self._floors
        freedom = self.goal.freedom.holding_values(~self._continuous, space.coordinates(design))
        freedom = freedom.holding_offers(
            np.array([bool(o) for o in freedom.offers]), space.offers(design)
        )
        goal = replace(self.goal, wants="cost" if self._is_graded else "margin", freedom=freedom)
        settled = settle(
            *(trials, goal, design),
            exact=self._is_graded,
            known=self._likely_worst(design, cuts, 2 * len(space.choices)),
            needed=floors.max(),
            must_pass=self._thorough,
            allowance=allowance,
        )
        self._has_passed_over |= settled.status not in (SOLVED, INFEASIBLE)
        self._touch(settled)
        if settled.inspection.is_complete or (not self._thorough and settled.is_inspected):
            self.offer(settled.inspection)

    def offer(self, inspection: Inspection) -> bool:
        """Takes it as the incumbent if it is better. If it misses a limit, the model learns so."""
        trials, design = self._trials, inspection.design
        demands = self.goal.demands(trials, self.incumbent)
        trials.report(_TASKS[self.goal.wants], inspection)
        if (missed := inspection.margins < demands.floors).any():
            self._touch_worst(inspection, missed)
            return False
        self._model.sample(design, inspection.worst.places[self.goal.counted])
        if not inspection.is_complete and design.cost < trials.cost * (1 - SAME_COST) < math.inf:
            # A saving must not be given up again for a wider margin.
            return self.offer(trials.inspect(design, thorough=True))
        if design.cost > demands.budget or self._space.distance(design) > demands.reach:
            return False
        if not trials.adopt(inspection) and self.goal.wants == "cost":
            return False
        self.incumbent = inspection
        return True

    def _touch(self, settled: Settled) -> None:
        if settled.active:
            self._model.touch(settled.inspection.design, *settled.active)
        if settled.is_inspected:
            self._touch_worst(settled.inspection, self.goal.counted)

    def _touch_worst(self, inspection: Inspection, limits: Flags) -> None:
        worst = inspection.worst.places
        places = np.unique(worst[limits], axis=0)
        owned = (worst == places[:, None, None]).all(axis=3) & self.goal.counted
        self._model.touch(inspection.design, places, owned)


def _warier(wariness: float, has_failed: bool) -> float:
    """The share of the cost that a unit of margin is worth, in choosing the next proposal.

    A local solve is dear, so after each that fails a surer saving is preferred to a larger one.
    """
    return min(4 * wariness + 0.05, 100) if has_failed else wariness / 3
