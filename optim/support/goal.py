"""What a search is after, as linear functions of a plan's figures.

The figures are z = (annual cost, investment, each fleet's machines down). A goal minimises c·z subject to A·z ≤ b,
which covers the cheapest plan for a target and the most ready plan for a budget alike.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from repairplan.models.numerics.jit import Floats
from repairplan.models.support.evaluator import Score
from repairplan.models.support.network import Network

COST, INVESTMENT, DOWN = 0, 1, slice(2, None)

_ROUNDING = 1e-12
_WORTH_OF_ALL_CASH = 1e-6  # in readiness, where cash has no limit: it only breaks ties
_WORTH_OF_OUTLAY = 1e-7  # in annual cost, where spares cost nothing to hold: it only breaks ties


class Targets(NamedTuple):
    """The least readiness of all machines and of each fleet (F,), and the most money. None or 0 sets no limit."""

    readiness: float | None
    fleets: Floats
    budget_per_year: float | None = None
    investment: float | None = None


@dataclass(frozen=True, eq=False)
class Goal:
    """An objective c (Z,), and limits A (C, Z) and b (C,).

    Attributes
    ----------
    sizes
        (C,). A usual size of each limit's figure, by which excesses are compared.
    """

    machines: Floats
    money: float
    objective: Floats
    rows: Floats
    limits: Floats
    sizes: Floats

    @classmethod
    def cheapest(cls, network: Network, targets: Targets, money: float) -> Goal:
        """Return the goal of the least annual cost. ``money`` is the usual size of that cost."""
        machines = network.fleets.machines.astype(float)
        objective = np.zeros(2 + machines.size)
        objective[COST] = 1.0
        objective[INVESTMENT] = 0.0 if network.holding_rate else _WORTH_OF_OUTLAY
        return cls(machines, money, objective, *_limits(machines, targets, money))

    @classmethod
    def readiest(cls, network: Network, targets: Targets, money: float) -> Goal:
        """Return the goal of the fewest machines down."""
        goal = cls.cheapest(network, targets, money)
        objective = np.ones_like(goal.objective)
        objective[COST], objective[INVESTMENT] = _WORTH_OF_ALL_CASH * max(network.machines, 1) / money, 0.0
        return replace(goal, objective=objective)

    def with_targets(self, targets: Targets) -> Goal:
        """Return the same objective under other limits."""
        return Goal(self.machines, self.money, self.objective, *_limits(self.machines, targets, self.money))

    def rules_out(self, readiness: float, bound: float | None, most_cost: float) -> bool:
        """Tell whether a bound on the goal of the fewest machines down puts a readiness out of reach."""
        return bound is not None and bound - self.objective[COST] * most_cost > self.machines.sum() * (1 - readiness)

    @property
    def has_readiness_limits(self) -> bool:
        """Whether any limit is on machines."""
        return bool(self.rows[:, DOWN].any())

    @property
    def is_about_cost(self) -> bool:
        """Whether the objective is the annual cost."""
        return not self.objective[DOWN].any()

    def figures(self, score: Score) -> Floats:
        """Return z."""
        return np.concatenate([[score.annual_cost, score.investment], self.machines * (1 - score.fleet_readiness)])

    def value(self, score: Score) -> float:
        """Return the objective."""
        return float(self.objective @ self.figures(score))

    def excess(self, score: Score) -> Floats:
        """Return how far each limit is passed, as a share of its size."""
        return (self.rows @ self.figures(score) - self.limits) / self.sizes - _ROUNDING

    def is_met(self, score: Score) -> bool:
        """Tell whether a plan keeps every limit."""
        return bool((self.excess(score) <= 0).all())

    def rank(self, score: Score) -> tuple[float, float, float, int]:
        """Order plans: by how far they pass the limits, the objective, readiness, and then the smaller stock."""
        passed = float(np.maximum(self.excess(score), 0).sum())
        return passed, float(f"{self.value(score):.12g}"), -round(score.readiness, 12), int(score.plan.stock.sum())

    def weights(self, multipliers: Floats) -> Floats:
        """Return the Lagrangian's weight on each figure: c + Aᵀ·multipliers."""
        return self.objective + multipliers @ self.rows

    def first_multipliers(self, money_per_machine: float) -> Floats:
        """Return a guess, given what one more working machine is worth in a year."""
        on_machines = self.rows[:, DOWN].any(axis=1)
        if self.is_about_cost:
            return np.where(on_machines, money_per_machine, 0.1)
        return np.where(on_machines, 0.1, 1 / money_per_machine)


def _limits(machines: Floats, targets: Targets, money: float) -> tuple[Floats, Floats, Floats]:
    """Return A, b and the limits' sizes."""
    unit = np.eye(2 + machines.size)
    rows, limits, sizes = [], [], []
    groups = [(unit[DOWN][fleet], targets.fleets[fleet]) for fleet in np.flatnonzero(targets.fleets)]
    if targets.readiness is not None:
        groups.append((unit[DOWN].sum(axis=0), targets.readiness))
    for row, target in groups:
        count = row[DOWN] @ machines
        if count > 0:
            rows.append(row)
            limits.append(count * (1 - target))
            sizes.append(count)
    for figure, most in ((COST, targets.budget_per_year), (INVESTMENT, targets.investment)):
        if most is not None:
            rows.append(unit[figure])
            limits.append(most)
            sizes.append(max(most, money))
    return np.array(rows).reshape(-1, unit.shape[0]), np.array(limits), np.array(sizes)
