"""Proves a small plan best by branch and bound, with the evaluator itself.

Every set of rows and departments is tried, and then the stocks node by node, the dearest first. A branch is cut when
it costs too much, or when it misses the goal even with as many spares at each remaining node as the money left buys.
The second cut takes it that a spare never lowers readiness. That can fail where fleets compete for a saturated shop,
or where one fleet's gain is another's loss against a target of its own, so there it is not made.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator

import numpy as np

from repairplan.models.numerics.jit import Flags, Ints
from repairplan.models.results.records import OPTIMALITY_GAP
from repairplan.models.support.network import Plan
from repairplan.optim.support.ceiling import ample_plan
from repairplan.optim.support.goal import COST, DOWN, INVESTMENT, Goal
from repairplan.optim.support.shops import ShopLoads, best_staffing
from repairplan.optim.support.tuning import TUNING
from repairplan.optim.support.workbench import Workbench

_SATURATED = 0.9  # of a shop's capacity, with every machine working
_MOST_STRUCTURES = 2_000
_ROUNDING = 1e-12


class _TooLargeError(Exception):
    pass


def prove(bench: Workbench, goal: Goal) -> bool:
    """Leave the best plan of all on the workbench and return True, unless that takes too much work."""
    try:
        _Proof(bench, goal).run()
    except _TooLargeError:
        return False
    return True


class _Proof:
    def __init__(self, bench: Workbench, goal: Goal) -> None:
        self._bench, self._goal, self._evaluator = bench, goal, bench.evaluator
        self._network = bench.network
        self._work_left = bench.scores_in(TUNING.proof_work)
        self._on_machines = goal.rows[:, DOWN].any(axis=1)
        self._nodes: list[tuple[int, int]] = []
        self._ample = self._network.fixed_stock
        self._monotone = True

    def run(self) -> None:
        network, optional = self._network, self._network.repairs.optional
        free = network.fixed_stock < 0
        reached = (
            self._evaluator.routing(~optional).flows.demand + self._evaluator.routing(optional | True).flows.demand
        )
        ways = 2.0 ** min(optional.sum(), 64)
        if (free & (reached > 0)).sum() > TUNING.proof_nodes or ways > _MOST_STRUCTURES:
            raise _TooLargeError
        for way in itertools.product((False, True), repeat=int(optional.sum())):
            used = ~optional
            used[optional] = way
            ample = ample_plan(self._evaluator, used)
            if not self._bench.is_sound(ample):
                continue
            wanted = free & ((ample.flows.demand > 0) | (network.today.stock > 0))
            self._nodes = sorted(
                ((item, site) for item, site in np.argwhere(wanted).tolist()),
                key=lambda node: -network.items.price[node[0]],
            )
            self._ample = ample.plan.stock
            for departments in self._staffings(used):
                self._monotone = self._is_monotone(used, departments)
                self._branch(Plan(np.maximum(network.fixed_stock, 0), departments, used), 0)

    def _staffings(self, used: Flags) -> Iterator[Ints]:
        shops = self._network.shops
        loads = ShopLoads.of(self._evaluator, used, self._bench.machines)
        if self._evaluator.method != "queueing":
            yield best_staffing(self._evaluator, loads, loads.jobs, 1.0)
            return
        lows = np.minimum(np.maximum(shops.fewest, loads.jobs > 0), shops.most)
        highs = np.where(loads.jobs > 0, shops.most, lows)
        if np.prod((highs - lows + 1).astype(float)) > _MOST_STRUCTURES:
            raise _TooLargeError
        for staffing in itertools.product(*map(range, lows, highs + 1)):
            yield np.array(staffing, dtype=np.int64)

    def _is_monotone(self, used: Flags, departments: Ints) -> bool:
        if self._evaluator.method != "queueing" or np.count_nonzero(self._bench.machines) <= 1:
            return True
        load = self._evaluator.routing(used).work.load * self._bench.machines
        contested = (np.count_nonzero(load, axis=1) > 1) & (load.sum(axis=1) > _SATURATED * departments)
        return not contested.any()

    def _money_left(self, plan: Plan) -> tuple[float, float]:
        """Return what may still be spent in a year and invested, with the spares held paid for already."""
        goal, best, network = self._goal, self._bench.best, self._network
        unplaced = np.maximum(self._evaluator.held - plan.stock.sum(axis=1), 0)
        cost = self._evaluator.annual_cost(plan) + network.holding_rate * (network.items.price @ unplaced)
        budget, investment = (
            goal.limits[goal.rows[:, figure] > 0].min(initial=math.inf) for figure in (COST, INVESTMENT)
        )
        if goal.is_about_cost and best is not None and goal.is_met(best):
            budget = min(budget, best.annual_cost)
        return budget * (1 + _ROUNDING) - cost, investment * (1 + _ROUNDING) - self._evaluator.investment(plan.stock)

    def _most(self, plan: Plan, node: tuple[int, int], money: tuple[float, float]) -> int:
        item = node[0]
        price = self._network.items.price[item]
        unplaced = max(self._evaluator.held[item] - plan.stock[item].sum(), 0)
        costs = self._network.holding_rate * price, price
        bought = min((left / cost for left, cost in zip(money, costs, strict=True) if cost > 0), default=math.inf)
        return int(min(unplaced + bought, max(self._ample[node], unplaced)))

    def _branch(self, plan: Plan, depth: int) -> None:
        self._work_left -= 1
        if self._work_left < 0:
            raise _TooLargeError
        money = self._money_left(plan)
        if min(money) < 0:
            return
        if depth == len(self._nodes):
            if (plan.stock.sum(axis=1) >= self._evaluator.held).all():
                self._bench.score(plan.copy())
            return
        if self._monotone and not self._has_hope(plan, depth, money):
            return
        node = self._nodes[depth]
        for level in range(self._most(plan, node, money) + 1):
            plan.stock[node] = level
            self._branch(plan, depth + 1)
        plan.stock[node] = 0

    def _has_hope(self, plan: Plan, depth: int, money: tuple[float, float]) -> bool:
        goal, best = self._goal, self._bench.best
        hopeful = plan.copy()
        for node in self._nodes[depth:]:
            hopeful.stock[node] = self._most(plan, node, money)
        self._bench.tick()
        score = self._evaluator.score(hopeful)
        to_beat = best.readiness if best is not None and goal.is_met(best) and not goal.is_about_cost else -math.inf
        if 1 - score.readiness >= (1 - to_beat) * (1 + OPTIMALITY_GAP):
            return False
        checked = self._on_machines
        if self._evaluator.method == "queueing":
            checked = (goal.rows[:, DOWN] >= (goal.machines > 0)).all(axis=1)
        return bool((goal.excess(score)[checked] <= 0).all())
