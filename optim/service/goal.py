"""What the recommended policy is to achieve, in a form that every stage of the search can aim at."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from repairplan.models.numerics.jit import Floats
from repairplan.models.service.inputs import Service
from repairplan.models.service.policy import COST, FINAL, READINESS


@dataclass(frozen=True)
class PolicyGoal:
    """The least cost at some targets for readiness, or the most readiness within a budget.

    Attributes
    ----------
    limits
        By column of the scores: floors on READINESS and FINAL, or else a ceiling on COST.
    """

    limits: dict[int, float]

    @property
    def is_budget(self) -> bool:
        """Whether cost is the limit and readiness the objective."""
        return COST in self.limits

    def slacks(self, scores: Floats) -> Floats:
        """Return the room left under each limit, a row each, which is negative where the limit is missed."""
        if self.is_budget:
            return np.array([self.limits[COST] - scores[:, COST]])
        return np.array([scores[:, column] - floor for column, floor in self.limits.items()])

    def loss(self, scores: Floats) -> Floats:
        """Return what is to be made small."""
        return -scores[:, READINESS] if self.is_budget else scores[:, COST]

    def merit(self, scores: Floats) -> Floats:
        """Return what money buys toward this goal: readiness, or the room under the tighter target."""
        merit: Floats = self.slacks(scores).min(axis=0) if FINAL in self.limits else scores[:, READINESS]
        return merit

    def ranks(self, scores: Floats) -> list[tuple[float, float]]:
        """Return keys that sort policies from the best to the worst."""
        shortfall = np.maximum(-self.slacks(scores).min(axis=0), 0)
        return list(zip(shortfall.tolist(), self.loss(scores).tolist(), strict=True))

    def best(self, scores: Floats) -> int:
        """Return the row of the best policy."""
        ranks = self.ranks(scores)
        return ranks.index(min(ranks))

    def tightened(self, margins: Floats) -> PolicyGoal:
        """Return the goal with each limit moved inward by its column's margin."""
        inward = -1 if self.is_budget else 1
        return PolicyGoal({column: limit + inward * margins[column] for column, limit in self.limits.items()})


def goals_of(service: Service) -> list[PolicyGoal]:
    """Return the goals that a section sets, first the one that decides the recommendation."""
    floors = {READINESS: service.min_readiness, FINAL: service.min_final_readiness}
    given = [
        {column: limit for column, limit in limits.items() if limit is not None}
        for limits in (floors, {COST: service.budget})
    ]
    return [PolicyGoal(limits) for limits in given if limits]
