"""Closes the last of the gap that whole spares leave, by a MIP over small changes to a plan.

Each column n is one change: other stocks of one item, or one department more or fewer. The evaluator measures what
it alone does to the figures, Δz[n]. With the goal's c, A and b, and the plan's figures z,

    minimise    Σ c·Δz[n]·take[n]
    subject to  A·(z + Σ Δz[n]·take[n]) ≤ b − margin,   and at most one change to each item and each shop.

Changes interact a little, so the plan that results is scored afresh. What it then passes a limit by is the next margin.
"""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from repairplan.models.numerics.jit import Floats, Ints
from repairplan.models.support.evaluator import Score
from repairplan.models.support.network import Plan
from repairplan.optim.highs import Programme
from repairplan.optim.modelling import pyo
from repairplan.optim.support.goal import Goal
from repairplan.optim.support.stocks import ANYWHERE, KEEP, Prices
from repairplan.optim.support.tuning import TUNING
from repairplan.optim.support.workbench import Workbench

_PRICE_FACTORS = 0.5, 0.7, 0.85, 1.0, 1.2, 1.5, 2.2  # the stocks that are best at these prices are columns too
_MOST_CELLS = 2_000_000  # of all the rows of stocks that are screened
_ATTEMPTS = 3
_GAP = 1e-3  # of the saving
_KEPT_OF_A_SIZE = 2  # rows of one item that change its total alike


class _Column(NamedTuple):
    """New stocks (S,) for an item, or new departments for a shop."""

    is_shop: bool
    owner: int
    new: Ints | int

    def apply(self, plan: Plan) -> Plan:
        (plan.departments if self.is_shop else plan.stock)[self.owner] = self.new
        return plan


def exchange(bench: Workbench, goal: Goal, score: Score, prices: Prices, work: float) -> Score:
    """Return the best plan that rounds of such changes lead to."""
    last = bench.evaluator.calls + bench.scores_in(work)
    for _ in range(TUNING.exchange_rounds):
        count = min(TUNING.exchange_columns, last - bench.evaluator.calls - _ATTEMPTS)
        if count <= 0:
            break
        columns = _shop_columns(bench, score.plan)[: count // 2]
        columns += _stock_columns(bench, score, prices, count - len(columns))
        better = _best_exchange(bench, goal, score, columns)
        if goal.rank(better) >= goal.rank(score):
            break
        score = better
    return score


def _shop_columns(bench: Workbench, plan: Plan) -> list[_Column]:
    shops = bench.network.shops
    if bench.evaluator.method != "queueing":
        return []
    busy = bench.evaluator.routing(plan.used).work.jobs.any(axis=1)
    fewer = np.flatnonzero(plan.departments > np.maximum(shops.fewest, busy))
    more = np.flatnonzero(busy & (plan.departments < shops.most))
    steps = [(shop, -1) for shop in fewer.tolist()] + [(shop, 1) for shop in more.tolist()]
    return [_Column(True, shop, plan.departments[shop] + step) for shop, step in steps]


def _stock_columns(bench: Workbench, score: Score, prices: Prices, count: int) -> list[_Column]:
    """Return the changes of stocks with the least reduced costs."""
    stock, stocker = score.plan.stock, bench.stocker
    owners, rows = _neighbours(bench, score)
    radius = ANYWHERE if owners.size * stock.shape[1] < _MOST_CELLS / 2 else 1
    for factor in _PRICE_FACTORS if radius == ANYWHERE else ():
        other = stocker.restock(score, prices._replace(backorder=factor * prices.backorder), radius).stock
        changed = np.flatnonzero((other != stock).any(axis=1))
        owners, rows = np.concatenate([owners, changed]), np.concatenate([rows, other[changed]])
    allowed = (rows >= 0).all(axis=1) & (rows.sum(axis=1) >= bench.evaluator.held[owners])
    owners, rows = owners[allowed], rows[allowed]
    node_prices = stocker.restock(score, prices, KEEP).prices
    now = stocker.row_values(score, node_prices, np.arange(stock.shape[0]), stock)
    reduced = stocker.row_values(score, node_prices, owners, rows) - now[owners]
    columns: list[_Column] = []
    taken: dict[tuple[int, int], set[bytes]] = defaultdict(set)
    for index in np.argsort(reduced, kind="stable"):
        alike = taken[owners[index], rows[index].sum()]
        if len(alike) < _KEPT_OF_A_SIZE and rows[index].tobytes() not in alike:
            alike.add(rows[index].tobytes())
            columns.append(_Column(False, owners[index], rows[index]))
        if len(columns) >= count:
            break
    return columns


def _neighbours(bench: Workbench, score: Score) -> tuple[Ints, Ints]:
    """Return items (n,) with their stocks (n, S) after one spare is added, taken away or moved."""
    stock = score.plan.stock
    free = bench.network.fixed_stock < 0
    gaining, losing = free & (score.flows.demand > 0), free & (stock > 0)
    most = _MOST_CELLS // stock.shape[1]
    owners, ups, downs = [], [], []
    for item in bench.rng.permutation(np.flatnonzero((gaining | losing).any(axis=1))):
        up, down = np.append(np.flatnonzero(gaining[item]), -1), np.append(np.flatnonzero(losing[item]), -1)
        pairs = np.array(np.meshgrid(up, down)).reshape(2, -1)
        pairs = pairs[:, pairs[0] != pairs[1]][:, -most:]
        owners.append(np.full(pairs.shape[1], item))
        ups.append(pairs[0])
        downs.append(pairs[1])
        most -= pairs.shape[1]
        if most <= 0:
            break
    none = [np.empty(0, np.int64)]
    owner, sites = np.concatenate(owners + none), np.arange(stock.shape[1])
    added, removed = np.concatenate(ups + none)[:, None] == sites, np.concatenate(downs + none)[:, None] == sites
    return owner, stock[owner] + added - removed


def _best_exchange(bench: Workbench, goal: Goal, score: Score, columns: list[_Column]) -> Score:
    figures, best = goal.figures(score), score
    changes = np.empty((len(columns), figures.size))
    for index, column in enumerate(columns):
        alone = bench.score(column.apply(score.plan.copy()))
        changes[index] = goal.figures(alone) - figures
        best = min(best, alone, key=goal.rank)
    room = goal.limits - goal.rows @ figures
    for _ in range(_ATTEMPTS if columns else 0):
        taken = _knapsack(bench, goal, columns, changes, room)
        if taken is None:
            break
        plan = score.plan.copy()
        for index in taken:
            columns[index].apply(plan)
        found = bench.score(plan)
        best = min(best, found, key=goal.rank)
        if goal.is_met(found):
            break
        passed = goal.excess(found) * goal.sizes
        room = np.where(passed > 0, goal.rows @ changes[taken].sum(axis=0) - passed, room)
    return best


def _knapsack(bench: Workbench, goal: Goal, columns: list[_Column], changes: Floats, room: Floats) -> Ints | None:
    costs, uses = changes @ goal.objective, changes @ goal.rows.T
    model = pyo.ConcreteModel()
    model.take = pyo.Var(range(len(columns)), within=pyo.Binary)
    take = list(model.take.values())
    model.cost = pyo.Objective(expr=pyo.quicksum(cost * pick for cost, pick in zip(costs, take, strict=True)))
    model.rows = pyo.ConstraintList()
    for use, most in zip(uses.T, room, strict=True):
        if use.any():
            model.rows.add(pyo.quicksum(part * pick for part, pick in zip(use, take, strict=True) if part) <= most)
    groups = defaultdict(list)
    for column, pick in zip(columns, take, strict=True):
        groups[column.is_shop, column.owner].append(pick)
    for picks in groups.values():
        model.rows.add(sum(picks) <= 1)
    programme = Programme(model, bench.control, bench.tick, bench.seed)
    run = programme.solve(reference=float(np.abs(costs).max()), nodes=TUNING.exchange_nodes, gap=_GAP)
    if not run.solutions:
        return None
    return np.flatnonzero([run.solutions[-1][programme.column(pick)] > 0.5 for pick in take])
