"""Improves the rows of repairs and the departments one change at a time, with the stocks following at fixed prices."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from repairplan.models.numerics.jit import Flags, Floats, Ints
from repairplan.models.support.evaluator import Score
from repairplan.models.support.network import Plan
from repairplan.optim.support.goal import COST, Goal
from repairplan.optim.support.shops import ShopLoads, best_staffing, job_prices
from repairplan.optim.support.stocks import ANYWHERE, KEEP, Prices
from repairplan.optim.support.workbench import Workbench

_SCORES_A_CHANGE = 3
_GAIN = 1e-9  # of the merit, that a change must save
_MOST_SHAKEN = 4  # rows


class Descent:
    """A local search on the merit: the goal's Lagrangian at fixed prices.

    Attributes
    ----------
    seen
        The merit of each pair of rows and departments that was tried.
    """

    def __init__(self, bench: Workbench, goal: Goal, prices: Prices) -> None:
        self._bench, self._goal, self._prices = bench, goal, prices
        self._network = bench.network
        self.seen: dict[bytes, tuple[float, Plan]] = {}

    def merit(self, score: Score) -> float:
        """Return the Lagrangian, less its constant."""
        return float(self._prices.weights @ self._goal.figures(score)) if self._bench.is_sound(score) else math.inf

    def best_plans(self, count: int) -> list[tuple[float, Plan]]:
        """Return the best plans that were tried, with their merits."""
        return sorted(self.seen.values(), key=lambda pair: pair[0])[:count]

    def settled(self, plan: Plan, radius: int = 1) -> Score:
        """Return a plan with its stocks suited to its own queues."""
        score = self._bench.score(plan)
        if self._bench.is_sound(score):
            stock = self._bench.stocker.restock(score, self._prices, radius).stock
            if not np.array_equal(stock, plan.stock):
                score = min(score, self._bench.score(plan._replace(stock=stock)), key=self.merit)
        key = _key(plan.used, plan.departments)
        if key not in self.seen or self.merit(score) < self.seen[key][0]:
            self.seen[key] = self.merit(score), score.plan
        return score

    def restaffed(self, score: Score) -> Score:
        """Return the better of a plan and of that plan with every shop staffed by the rough price of its queue."""
        staffing = self._staffing(score, score.plan.used, self._job_prices(score))
        if np.array_equal(staffing, score.plan.departments):
            return score
        other = self.settled(score.plan._replace(departments=staffing), ANYWHERE)
        return min(score, other, key=self.merit) if self._bench.evaluator.method == "queueing" else other

    def trimmed(self, score: Score) -> Score:
        """Add or release departments for as long as that pays with the stocks held, and then suit the stocks.

        This is the part of ``run`` that a large network has time for.
        """
        shops = self._network.shops
        busy = self._bench.evaluator.routing(score.plan.used).work.jobs.any(axis=1)
        for shop in np.flatnonzero(busy & (shops.fewest < shops.most)):
            before = score
            for step in (1, -1):
                departments = score.plan.departments.copy()
                while max(shops.fewest[shop], 1) <= departments[shop] + step <= shops.most[shop]:
                    departments[shop] += step
                    other = self._bench.score(score.plan._replace(departments=departments.copy()))
                    if self.merit(other) >= self.merit(score):
                        break
                    score = other
                if score is not before:
                    break
        return self.settled(score.plan)

    def run(self, score: Score, work: float) -> Score:
        """Take each change that helps, until none does or the work is spent."""
        evaluator = self._bench.evaluator
        last = evaluator.calls + self._bench.scores_in(work)
        improved = True
        while improved:
            improved, job_price = False, self._job_prices(score)
            for shop, step, rows in self._changes():
                if evaluator.calls + _SCORES_A_CHANGE > last:
                    return score
                other = self._changed(score, shop, step, rows, job_price)
                if other is not None and self.merit(other) < self.merit(score) * (1 - _GAIN):
                    score, improved = other, True
        return score

    def shaken(self, score: Score) -> Score:
        """Return a plan with a few of its optional rows turned over at random."""
        optional = np.flatnonzero(self._network.repairs.optional)
        rows = self._bench.rng.permutation(optional)[: self._bench.rng.integers(2, _MOST_SHAKEN + 1)]
        other = self._changed(score, -1, 0, rows, self._job_prices(score))
        return other if other is not None and self._bench.is_sound(other) else score

    def _changes(self) -> Iterator[tuple[int, int, Ints]]:
        """Yield a shop with its step, and rows to turn over."""
        shops, item_of = self._network.shops, self._network.repairs.item
        rng, no_rows = self._bench.rng, np.empty(0, np.int64)
        if self._bench.evaluator.method == "queueing":
            for shop in rng.permutation(np.flatnonzero(shops.fewest < shops.most)):
                yield shop, -1, no_rows
                yield shop, 1, no_rows
        for family in rng.permutation(len(self._bench.optional_rows)):
            rows = self._bench.optional_rows[family]
            for index, row in enumerate(rows):
                yield -1, 0, rows[index : index + 1]
                for other in rows[:index][item_of[rows[:index]] == item_of[row]]:
                    yield -1, 0, np.array([row, other])

    def _changed(self, score: Score, shop: int, step: int, rows: Ints, job_price: Floats) -> Score | None:
        bench, repairs, shops = self._bench, self._network.repairs, self._network.shops
        stock, departments, used = score.plan.copy()
        used[rows] ^= True
        if shop >= 0:
            departments[shop] += step
            if not shops.fewest[shop] <= departments[shop] <= shops.most[shop]:
                return None
            if departments[shop] == 0 or departments[shop] == step:  # a shop opens or closes with its optional rows
                own = repairs.row_at[repairs.shop_at == shop]
                used[own[repairs.optional[own]]] = step > 0
        turned = np.flatnonzero(used != score.plan.used)
        if turned.size:
            routing, before = bench.evaluator.routing(used), bench.evaluator.routing(score.plan.used)
            if (routing.lost & ~bench.hopeless & (bench.machines > 0)).any():
                return None
            touched = (routing.work.jobs != before.work.jobs).any(axis=1) & (np.arange(departments.size) != shop)
            departments[touched] = self._staffing(score, used, job_price, touched)[touched]
        if _key(used, departments) in self.seen:
            return None
        if turned.size:
            family = bench.stocker.family
            chosen = np.isin(family, family[repairs.item[turned]])
            stock = bench.stocker.relax(score, used, self._prices, chosen)[0].stock
        return self.settled(Plan(stock, departments, used))

    def _job_prices(self, score: Score) -> Floats:
        """Price a waiting job as the plan does, and in a shop that it leaves idle as the plan's middling shop."""
        stocked = self._bench.stocker.restock(score, self._prices, KEEP)
        prices = job_prices(self._bench.evaluator, score.flows, stocked.prices.pipeline)
        return np.where(prices > 0, prices, np.quantile(prices[prices > 0], 0.25) if (prices > 0).any() else 0.0)

    def _staffing(self, score: Score, used: Flags, job_price: Floats, only: Flags | None = None) -> Ints:
        evaluator = self._bench.evaluator
        loads = ShopLoads.of(evaluator, used, score.working)
        if only is not None:
            loads = loads._replace(load=loads.load * only)
        return best_staffing(evaluator, loads, job_price, self._prices.weights[COST])


def _key(used: Flags, departments: Ints) -> bytes:
    return used.tobytes() + departments.tobytes()
