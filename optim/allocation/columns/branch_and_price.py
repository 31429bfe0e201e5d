"""Branch and price: a best-first tree over the relaxations of column generation."""

from __future__ import annotations

import heapq
import itertools
import math
from typing import NamedTuple

from repairplan.models.results.records import OPTIMALITY_GAP
from repairplan.optim.allocation.columns.arrays import Branch, SiteColumns
from repairplan.optim.allocation.columns.branching import ColumnMix, split_blindly
from repairplan.optim.allocation.columns.generation import ColumnGeneration, Relaxed
from repairplan.optim.allocation.columns.shop_pricing import Effort
from repairplan.optim.allocation.incumbent import Incumbent
from repairplan.optim.allocation.tuning import TUNING
from repairplan.optim.control import Control

_PAST_A_WHOLE_NUMBER = 1e-3
_ELASTIC_MARGIN, _NO_PLAN_MARGIN = 0.9, 4.0


class _Node(NamedTuple):
    """A branch that is still to be solved, with its parent's proved bound and relaxation."""

    bound: float
    number: int
    branch: Branch
    parent: Relaxed


class BranchAndPrice:
    """One search of a network by its sites' columns. It passes plans and bounds to the incumbent as it goes."""

    def __init__(self, incumbent: Incumbent, control: Control) -> None:
        self._incumbent, self._network = incumbent, incumbent.network
        self._generation = generation = ColumnGeneration(self._network, control)
        self._numbers = itertools.count()
        root = Relaxed(-math.inf, generation.first_duals, SiteColumns.of(incumbent.plan, self._network), None)
        self._open = [_Node(incumbent.bound, next(self._numbers), generation.root, root)]
        self._closed_bound = math.inf
        self._dearest = generation.dearest_plan()

    def run(self, nodes: int | None) -> bool:
        """Solve up to so many nodes, and say whether the tree was finished."""
        for _ in itertools.islice(itertools.count(), nodes):
            if self._incumbent.settled or not self._open:
                return True
            self._solve_node()
        return False

    def _solve_node(self) -> None:
        """Solve the branch with the lowest bound and split it."""
        generation, node = self._generation, self._open[0]
        bound, relaxed = node.bound, node.parent
        aim = self._aim
        if node.number == 0 and not self._network.elastic:
            relaxed = generation.relax(node.branch, relaxed, aim, TUNING.first_tolerance)
            bound = max(bound, generation.bound(node.branch, relaxed.duals, self._cutoff))
            self._prove(min(bound, self._incumbent.cost))
        children: list[Branch] = []
        mix = None
        for tolerance in (TUNING.node_tolerance, 0.0):
            if bound >= self._cutoff or children:
                break
            relaxed = generation.relax(node.branch, relaxed, aim, tolerance)
            bound = max(bound, generation.bound(node.branch, relaxed.duals, self._cutoff))
            if bound < self._cutoff <= relaxed.estimate and aim > self._cutoff:
                bound = max(bound, generation.bound(node.branch, relaxed.duals, self._cutoff, Effort.FINE_BOUND))
            mix = self._mix(node.branch, relaxed)
            if mix is not None and bound < self._cutoff:
                children = mix.split()
        if bound < self._cutoff and not children:  # the pricing could not prove what it believes
            children = split_blindly(node.branch, relaxed.duals, generation.tariff)
        heapq.heappop(self._open)
        for child in children:
            heapq.heappush(self._open, _Node(bound, next(self._numbers), child, relaxed))
        if not children:
            self._closed_bound = min(self._closed_bound, bound)
        lowest = min([self._closed_bound, self._incumbent.cost, *(node.bound for node in self._open[:1])])
        self._prove(lowest)
        if node.number == 0 and mix is not None:
            self._incumbent.offer_repaired(mix.rounded())

    def _prove(self, bound: float) -> None:
        self._incumbent.raise_bound(math.inf if bound >= self._dearest else bound)

    @property
    def _cutoff(self) -> float:
        """The bound from which a branch can hold no better plan."""
        cost = self._incumbent.cost
        if self._network.elastic:
            return cost - 1 + _PAST_A_WHOLE_NUMBER
        return min(self._dearest, cost * (1 - OPTIMALITY_GAP / 2))

    @property
    def _aim(self) -> float:
        """The estimate at which a relaxation ends. To prove a shortage it runs on, as the bound falls short of it."""
        if self._network.elastic:
            return self._cutoff + _ELASTIC_MARGIN
        return self._cutoff if self._incumbent.plan is not None else _NO_PLAN_MARGIN * self._cutoff

    def _mix(self, branch: Branch, relaxed: Relaxed) -> ColumnMix | None:
        """Return a relaxation's mix, if it has one, and offer it if it is a plan."""
        if relaxed.weights is None:
            return None
        mix = ColumnMix(relaxed.columns, relaxed.weights, branch, self._generation.tariff)
        if mix.whole:
            self._incumbent.offer_repaired(mix.rounded(), descend=False)
        return mix
