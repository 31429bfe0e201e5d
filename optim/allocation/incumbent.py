"""The best plan and the best bound of one search, which all its methods share."""

from __future__ import annotations

import math

from repairplan.models.allocation.network import IndexedPlan, RouteNetwork
from repairplan.models.results.records import OPTIMALITY_GAP, Status, status_of
from repairplan.optim.allocation.greedy import GreedyPlan

_SAME_COST = 1e-12  # as a share
_WHOLE_NUMBER = 1e-6  # how far rounding may lift a bound past a whole number


class Incumbent:
    """What a search has reached. Only a plan that the exact evaluator accepts gets in.

    Attributes
    ----------
    bound
        A proved lower bound on any plan's cost: infinite once it is proved that there is no plan.
    nearest_miss
        Of the plans seen that keep every rule but the target, the one whose weakest site comes nearest to it.
    """

    def __init__(self, network: RouteNetwork) -> None:
        self.network = network
        self.plan: IndexedPlan | None = None
        self.cost = math.inf
        self.bound = 0.0
        self.nearest_miss: IndexedPlan | None = None

    @property
    def status(self) -> Status:
        """What is known so far."""
        if self.plan is not None:
            return status_of(self.cost, self.bound)
        return Status.INFEASIBLE if self.bound == math.inf else Status.TIMEOUT

    @property
    def settled(self) -> bool:
        """Whether the answer is proved."""
        return self.status in (Status.OPTIMAL, Status.INFEASIBLE)

    def is_beaten_by(self, plan: IndexedPlan) -> bool:
        """Say whether a plan costs less than the best."""
        return self.network.cost(plan) < self.cost * (1 - _SAME_COST)

    def accepts(self, plan: IndexedPlan) -> bool:
        """Say whether a plan meets every rule by the exact evaluator."""
        return self.network.allows(plan)

    def keep(self, plan: IndexedPlan) -> None:
        """Make this the best plan. The caller has checked it."""
        self.plan, self.cost = plan, self.network.cost(plan)

    def offer(self, plan: IndexedPlan | None) -> None:
        """Keep a plan if it is the cheapest so far and meets every rule."""
        if plan is not None and self.is_beaten_by(plan) and self.accepts(plan):
            self.keep(plan)

    def note_miss(self, plan: IndexedPlan) -> None:
        """Take note of a plan that misses the target, while there is none that meets it."""
        if self.plan is None and self.network.variant(target=0.0).allows(plan):
            self.nearest_miss = max(plan, self.nearest_miss or plan, key=self.network.weakest)

    def offer_repaired(self, plan: IndexedPlan, *, descend: bool = True) -> None:
        """Offer what a plan becomes once its failing sites are restaffed and, if asked, its fleets are moved."""
        repaired = GreedyPlan(self.network)
        repaired.follow(plan.sites, plan.staff)
        if not repaired.complete():
            return
        self.offer(repaired.plan())
        if descend:
            for _ in repaired.descend():
                self.offer(repaired.plan())

    def raise_bound(self, bound: float) -> None:
        """Take note of a proved bound. An elastic network's cost is a whole number, so its bound is rounded up."""
        if self.network.elastic and math.isfinite(bound):
            bound = math.ceil(bound - _WHOLE_NUMBER)
        if bound <= self.cost * (1 + OPTIMALITY_GAP):  # a bound above a checked plan could only be a numerical fault
            self.bound = max(self.bound, float(bound))
