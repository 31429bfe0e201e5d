"""The front of readiness against annual cost, by Aneja and Nair's dichotomy.

Between two plans, the price of readiness at which they cost the same leads to a third that beats both at that
price, if there is one. The longest stretch is split first.
"""

from __future__ import annotations

import itertools
import math
from typing import NamedTuple

import numpy as np

from repairplan.models.support.evaluator import Score
from repairplan.models.support.network import Plan
from repairplan.optim.dominance import undominated
from repairplan.optim.support.descent import Descent
from repairplan.optim.support.goal import DOWN, Goal, Targets
from repairplan.optim.support.planner import usual_cost
from repairplan.optim.support.stocks import ANYWHERE, Prices
from repairplan.optim.support.tuning import TUNING
from repairplan.optim.support.workbench import Workbench

_LOWEST_PRICE, _HIGHEST_PRICE = 1e-3, 200.0  # of a working machine at the two ends, in usual costs for each machine
_OF_INTEREST = 0.6, 0.9995  # a stretch is measured within these readinesses
_ROUNDING = 1e-9


class Spend(NamedTuple):
    """A plan with its two figures."""

    annual_cost: float
    readiness: float
    plan: Plan

    @classmethod
    def of(cls, score: Score) -> Spend:
        """Keep no more of a score than the front needs."""
        return cls(score.annual_cost, score.readiness, score.plan)


def trace_front(bench: Workbench, known: Score) -> list[Spend]:
    """Return plans from the cheapest to nearly the most ready, starting from a good one."""
    machines, money = max(bench.network.machines, 1), usual_cost(bench, known)
    goal = Goal.cheapest(bench.network, Targets(None, np.zeros_like(bench.machines)), money)
    points, tried = [Spend.of(known)], set()
    with bench.stoppable():
        for price in (_LOWEST_PRICE, _HIGHEST_PRICE):
            points.append(_best_at(bench, goal, known.plan, price * money / machines))
        for _ in range(TUNING.front_points):
            stretches = [pair for pair in itertools.pairwise(efficient(points)) if _ends(*pair) not in tried]
            if not stretches:
                break
            low, high = max(stretches, key=lambda pair: _length(*pair))
            tried.add(_ends(low, high))
            price = (high.annual_cost - low.annual_cost) / (high.readiness - low.readiness) / machines
            start = min(low, high, key=lambda point: abs(point.readiness - known.readiness))
            points.append(_best_at(bench, goal, start.plan, price))
    return efficient(points)


def efficient(points: list[Spend]) -> list[Spend]:
    """Return the points that no other beats, the cheapest first."""
    figures = np.array([(-round(point.readiness / _ROUNDING), point.annual_cost) for point in points]).reshape(-1, 2)
    return [points[index] for index in undominated(figures)]


def through(points: list[Spend], chosen: Spend) -> list[Spend]:
    """Return the front with a plan on it. A point that beats it is dropped: it must break some other limit."""
    apart = [
        point for point in points if (point.annual_cost - chosen.annual_cost) * (point.readiness - chosen.readiness) > 0
    ]
    return sorted([*efficient(apart), chosen], key=lambda point: point.annual_cost)


def knee(points: list[Spend]) -> Spend:
    """Return the point that lies furthest above the line between the front's ends."""
    first, last = points[0], points[-1]
    slope = (last.readiness - first.readiness) / ((last.annual_cost - first.annual_cost) or 1.0)
    return max(reversed(points), key=lambda point: round((point.readiness - slope * point.annual_cost) / _ROUNDING))


def _ends(low: Spend, high: Spend) -> tuple[float, float]:
    return low.readiness, high.readiness


def _length(low: Spend, high: Spend) -> float:
    """Measure a stretch by the ratios of its machines down and of its costs."""
    down = 1 - np.clip(_ends(low, high), *_OF_INTEREST)
    rise = math.log(down[0] / down[1]) + (high.readiness - low.readiness)
    return rise + (high.annual_cost - low.annual_cost) / high.annual_cost / 2


def _best_at(bench: Workbench, goal: Goal, start: Plan, price: float) -> Spend:
    weights = goal.objective.copy()
    weights[DOWN] = price
    score = bench.score(start)
    descent = Descent(bench, goal, Prices.of(weights, bench.evaluator.response(score)))
    score = descent.restaffed(descent.settled(start, ANYWHERE))
    score = descent.run(descent.settled(score.plan), TUNING.front_work)
    return Spend.of(score)
