"""The fewest shortages that a budget buys: machines down, plus units on backorder of the constant demands.

A make with N machines has N·(1 − e^−U) of them down, where U = −ln availability adds up over its items. For one make
alone, the least U is best, which is a knapsack. Otherwise the sum is concave in the makes' U, and Falk and Soland's
branch and bound minimises it: over a box of U's, each make's chord lies below its curve, so a knapsack with the
chords' slopes gives both a plan and a bound. The box is then split at that plan, where a chord is farthest off.
A price on the budget first narrows each box, since at a price the makes share nothing.
"""

from __future__ import annotations

import contextlib
import heapq
import itertools
import math
from dataclasses import replace

import numpy as np

from repairplan.models.fund.evaluate import StockScores
from repairplan.models.numerics.jit import Floats
from repairplan.models.results.records import OPTIMALITY_GAP
from repairplan.optim.control import Control, NoPlanError
from repairplan.optim.fund.menu import MenuCosts, Stocking, StockMenu
from repairplan.optim.fund.tuning import TUNING
from repairplan.optim.knapsack import limit_prices, solve_knapsack


def fewest_shortages(menu: StockMenu, budget: float, least: Stocking, control: Control) -> Stocking:
    """Return the best plan found. The menu has one row for each item, and ``least`` is its plan of least stock."""
    search = _ChordSearch(menu, budget, least, control)
    with contextlib.suppress(NoPlanError):  # out of time, with the best plan so far
        search.run()
    return replace(search.best, gap=max(search.scores.shortages - search.bound, 0.0))


def allowed_gap(scores: StockScores) -> float:
    """Return the shortages by which a plan may miss its bound and be optimal: a share of what it achieves."""
    catalogue = scores.catalogue
    achieved = catalogue.machines @ scores.availability + scores.backorders[~catalogue.fitted].sum()
    return float(OPTIMALITY_GAP * achieved + TUNING.least_shortage)


def shortage_costs(menu: StockMenu, slopes: Floats) -> MenuCosts:
    """Return costs with these slopes for each make's −ln availability, and 1 for a backorder of a constant demand."""
    catalogue = menu.catalogue
    nothing = np.zeros(catalogue.make.size)
    return MenuCosts(nothing, np.where(catalogue.fitted, 0.0, 1.0), nothing, np.append(slopes, 0.0)[catalogue.make])


class _ChordSearch:
    def __init__(self, menu: StockMenu, budget: float, least: Stocking, control: Control) -> None:
        self.menu, self.limits, self.control = menu, np.array([budget]), control
        self.machines = menu.catalogue.machines
        self.best, self.scores, self.bound = least, menu.scores(least), 0.0
        self.trace = TUNING.least_shortage / 4 / (menu.high[least.rows].sum() + 1)  # no spare is bought for less

    def run(self) -> None:
        catalogue = self.menu.catalogue
        if self.machines.size == 1 and catalogue.fitted.all():
            self.bound = float(self._down(np.array([self._knapsack(np.ones(1))[1]])).sum())
            return
        if not catalogue.makes:
            self.bound = self._knapsack(self.machines)[1]
            return
        rows = self.best.rows
        high = self.scores.log_unavailability
        low = self.menu.scores(Stocking(rows, self.menu.high[rows])).log_unavailability
        self._improve()
        menu = self._linear(self._tangent_slopes(self.scores.log_unavailability))
        prices = limit_prices(menu, self.limits, menu.options(rows, self.best.stock), self.control)
        order = itertools.count()
        boxes = [(self.bound, next(order), low, high)]
        closed = math.inf  # the least bound of the boxes that were given up
        for _ in range(TUNING.most_branch_items // (rows.size + 100) + 1):
            if not boxes or self._proved(self.bound) or self.control.should_stop(message="sharing the budget"):
                break
            bound, _, low, high = heapq.heappop(boxes)
            least, low, high = self._narrowed(low, high, prices)
            bound, found = max(bound, least), low
            slopes = self._chord_slopes(low, high)
            offsets = self._down(low) - slopes * low
            if not self._proved(bound):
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

    def _proved(self, bound: float) -> bool:
        return self.scores.shortages - bound <= allowed_gap(self.scores) / 2

    def _down(self, log_unavailability: Floats) -> Floats:
        return -self.machines * np.expm1(-log_unavailability)

    def _chord_slopes(self, low: Floats, high: Floats) -> Floats:
        width = np.maximum(high - low, TUNING.resolution)
        return self.machines * np.exp(-low) * -np.expm1(-width) / width

    def _tangent_slopes(self, log_unavailability: Floats) -> Floats:
        return self.machines * np.exp(-log_unavailability)

    def _improve(self) -> None:
        """Follow the tangents, which lie above the curves, for as long as that gives a better plan."""
        self._knapsack(self.machines)
        before = None
        while self.best is not before and not self.control.should_stop(message="sharing the budget"):
            before = self.best
            self._knapsack(self._tangent_slopes(self.scores.log_unavailability))

    def _narrowed(self, low: Floats, high: Floats, prices: Floats) -> tuple[float, Floats, Floats]:
        """Return a bound for a box, and the part of it that may hold a better plan.

        At the price λ and any slope s, a make's down(U) + λ·purchase is at least down(U) − s·U + min(s·U + λ·purchase).
        That is concave in U, so over a cell of U's it is least at an end. A cell goes if its bound and the other makes'
        least, less the price of the whole budget, pass the best plan.
        """
        catalogue, makes = self.menu.catalogue, np.arange(self.machines.size)
        slope_count, cell_count = TUNING.narrowing
        allowed = self.scores.shortages - self._down(low).sum() + self._down(low)
        with np.errstate(divide="ignore"):
            high = np.clip(-np.log1p(-np.clip(allowed / np.maximum(self.machines, 1), 0, 1)), low, high)
        edges = np.linspace(low, high, cell_count + 1)
        cells = np.full((cell_count, makes.size), -math.inf)
        for slopes in np.linspace(self._tangent_slopes(low), self._tangent_slopes(high), slope_count):
            priced = self._linear(slopes).cheapest(prices).priced(prices)
            at_edges = self._down(edges) - slopes * edges + catalogue.by_make(priced)
            cells = np.maximum(cells, np.minimum(at_edges[:-1], at_edges[1:]))
        least = cells.min(axis=0)
        bound = least.sum() + priced[~catalogue.fitted].sum() - prices @ self.limits - TUNING.least_shortage / 4
        kept = cells - least <= max(self.scores.shortages - bound, 0.0)
        return float(bound), edges[kept.argmax(axis=0), makes], edges[cell_count - kept[::-1].argmax(axis=0), makes]

    def _linear(self, slopes: Floats) -> StockMenu:
        """Return the menu with these slopes for its makes' U."""
        spare = np.full(self.best.rows.size, self.trace)
        return replace(self.menu, costs=replace(shortage_costs(self.menu, slopes), spare=spare))

    def _knapsack(self, slopes: Floats) -> tuple[Floats, float]:
        """Minimise the linear cost with these slopes. Return the plan's U for each make, and a bound on that cost."""
        rows, menu = self.best.rows, self._linear(slopes)
        options, bound = solve_knapsack(menu, self.limits, menu.options(rows, self.best.stock), self.control)
        plan = Stocking.of(options)
        scores = menu.scores(plan)
        # Far from any target, every machine is down to a float's precision, and only U shows a gain.
        new, old = ((each.shortages, each.log_unavailability.sum()) for each in (scores, self.scores))
        if new < old:
            self.best, self.scores = plan, scores
        return scores.log_unavailability, bound - self.trace * float(plan.stock.sum())
