"""The fewest shortages that a budget buys: machines down, plus units on backorder of the constant demands.

A make with N machines has N·(1 − e^−U) of them down, where U = −ln availability adds up over its items. For one make
alone, the least U is best, which is a knapsack. Otherwise the sum is concave in the makes' U, and Falk and Soland's
branch and bound minimises it: over a box of U's, each make's chord lies below its curve, so a knapsack with the
chords' slopes gives both a plan and a bound. The box is then split at that plan, where a chord is farthest off.
"""

from __future__ import annotations

import contextlib
import heapq
import itertools
import math
from dataclasses import replace

import numpy as np

from repairplan.models.fund.evaluate import Scores
from repairplan.models.numerics.jit import Floats
from repairplan.models.results.records import OPTIMALITY_GAP
from repairplan.optim.control import Control, NoPlanError
from repairplan.optim.fund.menu import Costs, Stocking, StockMenu
from repairplan.optim.fund.tuning import TUNING
from repairplan.optim.knapsack import solve_knapsack


def fewest_shortages(menu: StockMenu, budget: float, least: Stocking, control: Control) -> Stocking:
    """Return the best plan found. The menu has one row for each item, and ``least`` is its plan of least stock."""
    search = _ChordSearch(menu, budget, least, control)
    with contextlib.suppress(NoPlanError):  # out of time, with the best plan so far
        search.run()
    return replace(search.best, gap=max(search.scores.shortages - search.bound, 0.0))


def allowed_gap(scores: Scores) -> float:
    """Return the shortages by which a plan may miss its bound and be optimal: a share of what it achieves."""
    catalogue = scores.catalogue
    achieved = catalogue.machines @ scores.availability + scores.backorders[~catalogue.fitted].sum()
    return float(OPTIMALITY_GAP * achieved + TUNING.least_shortage)


def shortage_costs(menu: StockMenu, slopes: Floats) -> Costs:
    """Return costs with these slopes for each make's −ln availability, and 1 for a backorder of a constant demand."""
    catalogue = menu.catalogue
    nothing = np.zeros(catalogue.make.size)
    return Costs(nothing, 1.0 - catalogue.fitted, nothing, np.append(slopes, 0.0)[catalogue.make])


class _ChordSearch:
    def __init__(self, menu: StockMenu, budget: float, least: Stocking, control: Control) -> None:
        self.menu, self.limits, self.control = menu, np.array([budget]), control
        self.machines = menu.catalogue.machines
        self.best, self.scores, self.bound = least, menu.scores(least), 0.0

    def run(self) -> None:
        catalogue = self.menu.catalogue
        if self.machines.size == 1 and catalogue.fitted.all():
            self.bound = float(self._down(np.array([self._knapsack(np.ones(1))[1]])).sum())
            return
        rows = self.best.rows
        high = self.scores.log_unavailability
        low = self.menu.scores(Stocking(rows, self.menu.high[rows])).log_unavailability
        order = itertools.count()
        boxes = [(0.0, next(order), low, high)]
        closed = math.inf  # the least bound of the boxes that were given up
        self._knapsack(self.machines)
        for _ in range(TUNING.most_branch_items // (rows.size + 100) + 1):
            if not boxes or self._proved(boxes[0][0]) or self.control.should_stop(message="sharing the budget"):
                break
            bound, _, low, high = heapq.heappop(boxes)
            high = np.minimum(high, self._most_in_a_better_plan(low))
            if (high < low).any():
                continue
            slopes = self._chord_slopes(low, high)
            offsets = self._down(low) - slopes * low
            found, least = self._knapsack(slopes)
            bound = max(bound, least + float(offsets.sum()))
            errors = np.where((low < found) & (found < high), self._down(found) - offsets - slopes * found, 0.0)
            if self._proved(bound) or errors.max(initial=0.0) <= 0:
                closed = min(closed, bound)
            else:
                split = np.arange(low.size) == errors.argmax()
                heapq.heappush(boxes, (bound, next(order), low, np.where(split, found, high)))
                heapq.heappush(boxes, (bound, next(order), np.where(split, found, low), high))
            self.bound = min(closed, boxes[0][0] if boxes else math.inf)
        self.bound = min(closed, boxes[0][0] if boxes else math.inf)

    def _proved(self, bound: float) -> bool:
        return self.scores.shortages - bound <= allowed_gap(self.scores) / 2

    def _down(self, log_unavailability: Floats) -> Floats:
        return -self.machines * np.expm1(-log_unavailability)

    def _chord_slopes(self, low: Floats, high: Floats) -> Floats:
        width = np.maximum(high - low, TUNING.resolution)
        return self.machines * np.exp(-low) * -np.expm1(-width) / width

    def _most_in_a_better_plan(self, low: Floats) -> Floats:
        """Return each make's U at which it and the others' least shortages are as bad as the best plan."""
        least = self._down(low)
        allowed = (self.scores.shortages - least.sum() + least) / np.maximum(self.machines, 1.0)
        with np.errstate(divide="ignore"):
            return -np.log1p(-np.minimum(allowed, 1.0))

    def _knapsack(self, slopes: Floats) -> tuple[Floats, float]:
        """Minimise the linear cost with these slopes. Return the plan's U for each make, and a bound on that cost."""
        rows = self.best.rows
        trace = TUNING.least_shortage / 4 / (self.menu.high[rows].sum() + 1)  # no spare is bought for less
        costs = replace(shortage_costs(self.menu, slopes), spare=np.full(rows.size, trace))
        menu = replace(self.menu, costs=costs)
        options, bound = solve_knapsack(menu, self.limits, menu.options(rows, self.best.stock), self.control)
        plan = Stocking.of(options)
        scores = menu.scores(plan)
        # Far from any target, every machine is down to a float's precision, and only U shows a gain.
        if (scores.shortages, scores.log_unavailability.sum()) < (
            self.scores.shortages,
            self.scores.log_unavailability.sum(),
        ):
            self.best, self.scores = plan, scores
        return scores.log_unavailability, bound - trace * float(plan.stock.sum())
