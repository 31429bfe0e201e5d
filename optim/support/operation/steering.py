"""Balances stocks against the limits of the long run and of the watched days, by a multiplier for each."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from repairplan.models.numerics.jit import Floats
from repairplan.models.support.evaluator import Score
from repairplan.models.support.network import Plan
from repairplan.optim.support.goal import COST, DOWN, INVESTMENT, Goal
from repairplan.optim.support.operation.pipelines import Forecast, Queues
from repairplan.optim.support.operation.stocks import ShelfPrices, Shelves, Topology
from repairplan.optim.support.operation.tuning import TUNING
from repairplan.optim.support.workbench import Workbench

_GROWTH, _SHRINKAGE = 1.3, 0.5  # of a step, while its limit stays on one side and when it changes sides
_LONGEST_STEP = 1.5  # in a multiplier's logarithm
_LARGEST_MULTIPLIER = 1e100
_OFFSET = 0.2  # of the largest multiplier on machines
_LAST_ROUNDS = 4  # a plan that keeps the limits before these is too rough to count
_WIDE_NODES = 5_000  # up to so many, every restock looks wide


class Tried(NamedTuple):
    """A plan with its long-run score, and the machines (V,) that the pipelines hold on the watched days."""

    score: Score
    down: Floats

    @property
    def plan(self) -> Plan:
        """The plan."""
        return self.score.plan


class Steered(NamedTuple):
    """The plan with the greatest Lagrangian, which is about the least objective for its rows and departments."""

    trial: Tried
    multipliers: Floats
    merit: float


class Steering:
    """Tries plans against one forecast, and keeps the best.

    Multipliers are those of the long-run goal's limits (C,), and then those of the watched days (V,).

    Attributes
    ----------
    limits
        (V,). The most machines that the pipelines may hold, as simulation has set it.
    dearest
        (V,). The most that a watched day's multiplier may be. Limits that no stocks can keep would else drive it so
        high that money counts for nothing, long after more departments have brought them within reach.
    tries
        Counts the restocks, so that a search can ration its work.
    """

    def __init__(self, bench: Workbench, goal: Goal, shape: Topology, forecast: Forecast, start: Score) -> None:
        self.bench, self.goal, self.shape, self.forecast = bench, goal, shape, forecast
        self.tries = 0
        self._response = bench.evaluator.response(start)
        self.start = self.best = self._trial(start, self.shelves(start))
        self.limits = self.start.down
        self.dearest = np.full(self.limits.size, _LARGEST_MULTIPLIER)

    def queues(self, plan: Plan) -> Queues:
        """Return a plan's queues in the operation."""
        return self.forecast.queues(plan.used, plan.departments)

    def shelves(self, score: Score) -> Shelves:
        """Return a plan's stocks on its own pipelines."""
        plan = score.plan
        supplies = self.forecast.supplies(plan.used, self.queues(plan), score.flows, score.waits)
        return Shelves(self.shape, self.forecast.moments, supplies, plan.stock, self.bench.tick)

    def prices(self, multipliers: Floats, working: Floats, demand: Floats) -> ShelfPrices:
        """Return what multipliers make of a spare and of a backorder, given the long run's machines and demands."""
        network, count = self.bench.network, self.goal.limits.size
        weights = self.goal.weights(multipliers[:count])
        holding = (weights[COST] * network.holding_rate + weights[INVESTMENT]) * network.items.price
        long_run = self.bench.evaluator.direct_demand(weights[DOWN] * self._response * working)
        np.divide(long_run, demand, out=long_run, where=demand > 0)
        return ShelfPrices(holding, multipliers[count:], long_run)

    def cash_weight(self, multipliers: Floats) -> float:
        """Return the Lagrangian's weight on the annual cost."""
        return float(self.goal.weights(multipliers[: self.goal.limits.size])[COST])

    def excess(self, trial: Tried) -> Floats:
        """Return how far each limit is passed, as a share of its size."""
        return np.append(self.goal.excess(trial.score), (trial.down - self.limits) / self.bench.network.machines)

    def is_met(self, trial: Tried) -> bool:
        """Tell whether a plan keeps every limit."""
        return bool((self.excess(trial) <= 0).all())

    def merit(self, trial: Tried, multipliers: Floats) -> float:
        """Return the Lagrangian."""
        sizes = np.append(self.goal.sizes, np.full(self.limits.size, self.bench.network.machines))
        return self.goal.value(trial.score) + float(multipliers @ (self.excess(trial) * sizes))

    def balance(self, plan: Plan, multipliers: Floats, step: float, cutoff: float | None = None) -> Steered:
        """Raise the multiplier of each limit that is passed and lower the others, restocking each time.

        The Lagrangian is about a lower bound at any multipliers, so the rounds end once it reaches a ``cutoff``.
        With none, they go on a little while no plan has kept the limits.
        """
        bench = self.bench
        score = bench.score(plan)
        if not bench.is_sound(score):
            return Steered(Tried(score, self.limits), multipliers, math.inf)
        shelves = self.shelves(score)
        steps, sides = np.full(multipliers.size, step), np.zeros(multipliers.size)
        best, has_met = Steered(self.start, multipliers, -math.inf), False
        for round_ in range(TUNING.rounds + TUNING.closing_rounds):
            self.tries += 1
            prices = self.prices(multipliers, score.working, score.flows.demand)
            shelves.restock(prices, wide=round_ == 0 and bench.evaluator.nodes <= _WIDE_NODES)
            if not np.array_equal(shelves.stock, score.plan.stock):
                score = bench.score(plan._replace(stock=shelves.stock.copy()))
            trial = self._kept(self._trial(score, shelves))
            merit = self.merit(trial, multipliers)
            if merit > best.merit:
                best = Steered(trial, multipliers, merit)
            is_closing = round_ >= TUNING.rounds - 1
            has_met = self.is_met(trial) or (has_met and round_ != TUNING.rounds - _LAST_ROUNDS)
            if (is_closing and has_met) if cutoff is None else (is_closing or merit >= cutoff):
                break
            side = np.where(self.excess(trial) > 0, 1.0, -1.0 * (not is_closing))
            steps *= np.where(side * sides < 0, _SHRINKAGE, np.where(side * sides > 0, _GROWTH, 1.0))
            steps, sides = np.minimum(steps, _LONGEST_STEP), side
            multipliers = self._moved(multipliers, side * steps)
        return best

    def trim(self, multipliers: Floats) -> None:
        """Take single spares from the best plan while it keeps its limits, the least useful first."""
        best, bench = self.best, self.bench
        nodes = np.argwhere((bench.network.fixed_stock < 0) & (best.plan.stock > 0))
        if (
            not (self.goal.is_about_cost and self.is_met(best))
            or len(nodes) * bench.evaluator.nodes > TUNING.trimming_work
        ):
            return
        supplies = self.shelves(best.score).supplies

        def without(trial: Tried, item: int, site: int) -> Tried:
            plan = trial.plan.copy()
            if plan.stock[item, site] == 0 or plan.stock[item].sum() <= self.shape.held[item]:
                return trial
            plan.stock[item, site] -= 1
            shelves = Shelves(self.shape, self.forecast.moments, supplies, plan.stock, bench.tick)
            return self._trial(bench.score(plan), shelves)

        def loss_for_money(trial: Tried) -> float:
            saving = best.score.annual_cost - trial.score.annual_cost
            return (self.merit(trial, multipliers) - self.merit(best, multipliers)) / saving if saving > 0 else math.inf

        alone = [(without(best, item, site), item, site) for item, site in nodes]
        for trial, item, site in sorted(alone, key=lambda each: loss_for_money(each[0])):
            if self.is_met(trial):
                self._kept(without(self.best, item, site))

    def _moved(self, multipliers: Floats, steps: Floats) -> Floats:
        """Take steps in the logarithms, from a little under zero so that a slack limit can both drop out and return."""
        on_machines = np.append(self.goal.rows[:, DOWN].any(axis=1), np.ones(self.limits.size, dtype=np.bool_))
        size = multipliers[on_machines].max() + self.goal.objective[DOWN].max()
        offsets = _OFFSET * size * on_machines
        moved = np.maximum((multipliers + offsets) * np.exp(steps) - offsets, 0.0)
        highest = np.append(np.full(self.goal.limits.size, _LARGEST_MULTIPLIER), self.dearest)
        return np.clip(moved, multipliers * math.exp(-2 * _LONGEST_STEP), highest)

    def _trial(self, score: Score, shelves: Shelves) -> Tried:
        return Tried(score, shelves.down(self.forecast.watched.size))

    def _kept(self, trial: Tried) -> Tried:
        self.best = min(self.best, trial, key=self._rank)
        return trial

    def _rank(self, trial: Tried) -> tuple[float, float]:
        return float(np.maximum(self.excess(trial), 0.0).sum()), self.goal.value(trial.score)
