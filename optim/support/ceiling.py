"""The most that money can do: every department that is allowed, ample spares, and the best rows of repairs."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from repairplan.models.numerics.jit import Flags
from repairplan.models.support.evaluator import Evaluator, Score
from repairplan.models.support.network import NONE, Plan
from repairplan.optim.support.goal import Goal
from repairplan.optim.support.tuning import TUNING
from repairplan.optim.support.workbench import Workbench

_AMPLE_DEVIATIONS, _AMPLE_EXTRA = 8.0, 6.0  # spares past a pipeline's mean
_AMPLE_ROUNDS = 3  # more spares lengthen a queue, which calls for more spares


def ample_plan(evaluator: Evaluator, used: Flags) -> Score:
    """Score some rows with every department, and so many spares that no more would help."""
    network = evaluator.network
    fixed = network.fixed_stock
    stock = np.where(fixed < 0, network.today.stock, fixed)
    unplaced = np.maximum(evaluator.held - stock.sum(axis=1), 0)
    stock[np.arange(stock.shape[0]), np.argmax(fixed < 0, axis=1)] += unplaced * (fixed < 0).any(axis=1)
    flows = evaluator.routing(used).flows
    mean, excess = flows.travelling + flows.on_bench, np.zeros(stock.shape)
    for _ in range(_AMPLE_ROUNDS):
        mean = np.where(np.isfinite(mean), mean, 0.0)
        ample = np.ceil(mean + _AMPLE_DEVIATIONS * np.sqrt(mean + np.maximum(excess, 0)) + _AMPLE_EXTRA)
        stock = np.where((fixed < 0) & (flows.demand > 0), np.maximum(stock, ample.astype(np.int64)), stock)
        score = evaluator.score(Plan(stock, network.shops.most.copy(), used))
        mean, excess = score.pipelines.local_mean.copy(), score.pipelines.local_excess
        for site in np.flatnonzero(network.sites.parent >= 0):
            mean[:, site] += score.pipelines.backorders[:, network.sites.parent[site]]
    return score


def workable_rows(evaluator: Evaluator) -> Flags:
    """Return every row in use, but the optional ones that need a shop which may have no departments."""
    repairs = evaluator.network.repairs
    used = np.ones_like(repairs.optional)
    if evaluator.method == "queueing":
        barred = np.isin(repairs.shop_at, np.flatnonzero(evaluator.network.shops.most == 0))
        used[repairs.row_at[barred]] = False
    return used | ~repairs.optional


def highest(bench: Workbench, goal: Goal, start: Score) -> tuple[Score, bool]:
    """Return the ample plan that comes nearest to a goal's targets, and whether none can come nearer.

    Few optional rows are tried in every way. Of many, the best are sought one at a time, and the miss is proved only
    if it remains when no optional job queues at all.
    """
    evaluator, repairs = bench.evaluator, bench.network.repairs
    optional = np.flatnonzero(repairs.optional)

    def rank(score: Score) -> tuple[float, ...]:
        return float(score.stranded.sum()), goal.rank(score)[0], -score.readiness

    if 2**optional.size <= bench.scores_in(TUNING.descent_work) // _AMPLE_ROUNDS:
        best = start
        for way in itertools.product((False, True), repeat=optional.size):
            bench.tick()
            used = start.plan.used.copy()
            used[optional] = way
            best = min(best, ample_plan(evaluator, used), key=rank)
        return best, True
    best = _climb(bench, evaluator, start, rank)
    if goal.is_met(best):
        return best, False
    may_go = (repairs.row_at >= 0) & repairs.optional[repairs.row_at]
    unqueued = repairs._replace(shop_at=np.where(may_go, NONE, repairs.shop_at))
    hopeful = Evaluator(replace(bench.network, repairs=unqueued), evaluator.method)
    return best, not goal.is_met(_climb(bench, hopeful, ample_plan(hopeful, np.ones_like(repairs.optional)), rank))


def _climb(bench: Workbench, evaluator: Evaluator, start: Score, rank: Callable[[Score], tuple[float, ...]]) -> Score:
    """Turn over one row at a time: first those of the items that keep the most machines down."""
    repairs = bench.network.repairs
    best = min(start, ample_plan(evaluator, ~repairs.optional), key=rank)
    last = evaluator.calls + max(bench.scores_in(TUNING.descent_work), _AMPLE_ROUNDS)
    improved = True
    while improved:
        improved = False
        blame = best.pipelines.backorders.sum(axis=1)[repairs.item]
        for row in sorted(np.flatnonzero(repairs.optional), key=lambda row: -blame[row]):
            bench.tick()
            if evaluator.calls > last:
                return best
            used = best.plan.used.copy()
            used[row] ^= True
            other = ample_plan(evaluator, used)
            if np.round(rank(other), 9).tolist() < np.round(rank(best), 9).tolist():
                best, improved = other, True
    return best
