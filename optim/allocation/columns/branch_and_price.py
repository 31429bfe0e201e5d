"""Branch and price: a best-first tree for the bound, with dives for plans."""

from __future__ import annotations

import heapq
import itertools
import math
import random
from typing import NamedTuple

import numpy as np

from repairplan.models.allocation.network import Plan
from repairplan.models.results.records import OPTIMALITY_GAP
from repairplan.optim.allocation.columns.arrays import Branch, SiteColumns
from repairplan.optim.allocation.columns.branching import ColumnMix, split_blindly
from repairplan.optim.allocation.columns.generation import ColumnGeneration, Relaxed
from repairplan.optim.allocation.columns.shop_pricing import Effort
from repairplan.optim.allocation.incumbent import Incumbent
from repairplan.optim.allocation.tuning import TUNING
from repairplan.optim.control import Control

_PAST_A_WHOLE_NUMBER = 1e-3


class _Node(NamedTuple):
    """A branch that is still to be solved, with its parent's proved bound and relaxation."""

    bound: float
    number: int
    branch: Branch
    parent: Relaxed


class BranchAndPrice:
    """One search of a network by its sites' columns. It passes plans and bounds to the incumbent as it goes."""

    def __init__(self, incumbent: Incumbent, control: Control, seed: int) -> None:
        self._incumbent, self._network = incumbent, incumbent.network
        self._random = random.Random(seed)
        self._generation = generation = ColumnGeneration(self._network, control)
        self._numbers = itertools.count()
        self._root = Relaxed(-math.inf, generation.first_duals, SiteColumns.of(incumbent.plan, self._network), None)
        self._open = [_Node(incumbent.bound, next(self._numbers), generation.root, self._root)]
        self._closed_bound = math.inf
        self._dearest = generation.dearest_plan()

    def run(self, nodes: int | None) -> bool:
        """Solve up to so many nodes, each followed by a part of the best plan. Say whether the tree was finished."""
        for _ in itertools.islice(itertools.count(), nodes):
            if self._incumbent.settled or not self._open:
                return True
            self._solve_node()
            self._improve_part()
        return False

    def _solve_node(self) -> None:
        """Solve the branch with the lowest bound and split it. Dive from the root, and while there is no plan."""
        generation, node = self._generation, self._open[0]
        cutoff, bound = self._cutoff, node.bound
        children: list[Branch] = []
        relaxed, mix = node.parent, None
        for tolerance in (TUNING.node_tolerance, 0.0):
            if bound >= self._cutoff or children:
                break
            relaxed = generation.relax(node.branch, relaxed, cutoff, tolerance, (Effort.QUICK, Effort.FULL))
            bound = max(bound, generation.bound(node.branch, relaxed.duals, cutoff))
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
        self._incumbent.raise_bound(math.inf if lowest >= self._dearest else lowest)
        if node.number == 0:
            self._root = relaxed
            if mix is not None:
                self._incumbent.offer_repaired(mix.rounded())
        if mix is not None and not mix.whole and (node.number == 0 or self._incumbent.plan is None):
            self._dive(mix, relaxed)

    def _improve_part(self) -> None:
        """Dive for a cheaper plan that keeps all but a few neighbouring sites as they are in the best one."""
        plan = self._incumbent.plan
        if plan is None or self._incumbent.settled:
            return
        current = SiteColumns.of(plan, self._network)
        free = self._neighbours(plan, current)
        branch = self._generation.root.copy()
        for site, members, staff in zip(*current, strict=True):
            if site not in free:
                branch.fix(site, members, staff)
        start = self._root._replace(columns=SiteColumns.joined([current, self._root.columns]))
        relaxed = self._generation.relax(branch, start, self._cutoff, TUNING.dive_tolerance, (Effort.NONE,))
        mix = self._mix(branch, relaxed)
        if mix is not None and not mix.whole:
            self._dive(mix, relaxed)

    @property
    def _cutoff(self) -> float:
        """The bound from which a branch can hold no better plan."""
        cost = self._incumbent.cost
        if self._network.elastic:
            return cost - 1 + _PAST_A_WHOLE_NUMBER
        return min(self._dearest, cost * (1 - OPTIMALITY_GAP / 2))

    def _mix(self, branch: Branch, relaxed: Relaxed) -> ColumnMix | None:
        """Return a relaxation's mix, if it has one, and offer it if it is a plan."""
        if relaxed.weights is None:
            return None
        mix = ColumnMix(relaxed.columns, relaxed.weights, branch, self._generation.tariff)
        if mix.whole:
            self._incumbent.offer_repaired(mix.rounded(), descend=False)
        return mix

    def _dive(self, mix: ColumnMix, relaxed: Relaxed) -> None:
        """Fix one column after another, depth first, for a limited number of relaxations."""
        waiting = [(branch, relaxed) for branch in reversed(mix.fixings(2))]
        for _ in range(TUNING.dive_nodes):
            if not waiting or self._incumbent.settled:
                return
            branch, parent = waiting.pop()
            if parent.estimate >= self._cutoff:
                continue
            relaxed = self._generation.relax(branch, parent, self._cutoff, TUNING.dive_tolerance, (Effort.NONE,))
            deeper = self._mix(branch, relaxed)
            if deeper is not None and not deeper.whole:
                waiting += [(child, relaxed) for child in reversed(deeper.fixings(2))]

    def _neighbours(self, plan: Plan, current: SiteColumns) -> set[int]:
        """Return a random site in use, and those that could best take one another's fleets, up to a part's size."""
        fares = np.where(self._generation.root.allowed, self._generation.tariff.fares, np.inf)
        sizes = current.members.sum(axis=1)
        chosen = [self._random.randrange(len(sizes))]
        while sizes[chosen].sum() < TUNING.fleets_for_a_part and len(chosen) < len(sizes):
            fleets = np.flatnonzero(current.members[chosen].any(axis=0)).tolist() or range(len(plan.sites))
            fleet = self._random.choice(fleets)
            others = [column for column in range(len(sizes)) if column not in chosen]
            self._random.shuffle(others)
            chosen.append(min(others, key=lambda column: fares[current.site[column], fleet]))
        return set(current.site[chosen].tolist())
