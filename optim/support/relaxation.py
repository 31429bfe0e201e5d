"""Chooses the rows of repairs and the departments together by a MIP, which also bounds the Lagrangian from below.

A *choice* c is one way to use a family's optional rows. An *option* o of a shop is a number of departments with a
band of load.

    minimise    Σ value[c]·choose[c] + Σ (cost of departments + price of the queue)[o]·staff[o]
    subject to  Σ choose[c] = 1                                   for each family
                Σ staff[o] = 1                                    for each shop
                Σ load[c, shop]·choose[c] ≤ Σ band[o]·staff[o]    for each shop
                Σ choose[c] that use a shop ≤ Σ staff[o] with departments    for each family and shop

With many families the MIP is slow, and its linear relaxation splits few of them, so that is solved and rounded.

For a bound, a queue is priced at its band's lower edge, and only for the jobs that are sure to come. More are sure
among the plans that cost under some ceiling. So the lesser of a ceiling and the MIP's value under it is a bound too,
and the best ceiling is sought by bisection.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from repairplan.models.numerics.jit import Floats, Ints
from repairplan.models.support.evaluator import Score
from repairplan.models.support.network import Plan
from repairplan.models.support.queues import queue_factor
from repairplan.optim.highs import Programme
from repairplan.optim.modelling import pyo
from repairplan.optim.support.choices import (
    JOBS,
    LOAD,
    LOAD_HOURS,
    WAITING,
    Choice,
    ShopRanges,
    WorkRange,
    priced_choices,
)
from repairplan.optim.support.goal import COST, DOWN, INVESTMENT, Goal
from repairplan.optim.support.shops import ShopLoads, job_prices, least_queue, staffing_levels
from repairplan.optim.support.stocks import Prices
from repairplan.optim.support.tuning import TUNING
from repairplan.optim.support.workbench import Workbench

_BANDS = np.array([0.4, 0.55, 0.68, 0.78, 0.86, 0.92, 0.96, 1.0])  # of load, for each department
_FINE_BANDS = np.append(1 - 0.8 * 0.8 ** np.arange(20), 1.0)
_ROUNDING = 1e-9

QueuePrice = Callable[[int, int, float, float], float]
"""The price of a shop's queue, given the shop, its departments, and the two edges of a band of load."""


class _Option(NamedTuple):
    departments: int
    band: float
    value: float


class Relaxation:
    """Every family's choices at some prices, with the flows of a plan."""

    def __init__(self, bench: Workbench, score: Score, prices: Prices) -> None:
        self._bench, self._score, self._prices = bench, score, prices
        self._network = bench.network
        self._department_costs = prices.weights[COST] * self._network.shops.cost_per_year
        self._families, self._complete = priced_choices(bench, score, prices)
        self._all_loads = ShopLoads.of(bench.evaluator, np.ones_like(score.plan.used), score.working)
        plan_loads = ShopLoads.of(bench.evaluator, score.plan.used, score.working)
        self._slowing = np.maximum(self._all_loads.slowing, plan_loads.slowing)

    def proposal(self, caution: float = 1.0) -> Plan | None:
        """Return a plan with the best rows and departments, if each queue costs ``caution`` times its least price."""
        if not all(self._families):
            return None
        stocked, flows = self._bench.stocker.relax(self._score, np.ones_like(self._score.plan.used), self._prices)
        job_price = caution * job_prices(self._bench.evaluator, flows, stocked.prices.pipeline)
        job_price *= np.maximum(self._all_loads.mix(), 1)

        def price(shop: int, departments: int, lower: float, upper: float) -> float:
            return job_price[shop] * least_queue(departments, upper, self._slowing[shop])

        shops = self._options(ShopRanges(self._families, self._department_costs).within(), price, bounding=False)
        picked, _ = self._solve(self._families, shops)
        if picked is None:
            return None
        stock = np.concatenate([choice.stock for choice in picked])
        plan = Plan(stock, _staffing(picked, shops), ~self._network.repairs.optional)
        for choice in picked:
            plan.used[choice.rows] = True
        return plan

    def bound(self, goal: Goal, multipliers: Floats) -> float | None:
        """Return a lower bound on the goal's objective, from the multipliers that gave the prices."""
        bench, score, weights = self._bench, self._score, self._prices.weights
        if not bench.stocker.is_exact or not all(self._families):
            return None
        constant = weights[DOWN] @ goal.figures(score)[DOWN] - self._prices.backorder @ score.fleet_backorders
        constant -= weights[INVESTMENT] * (self._network.items.price @ bench.evaluator.held)
        own_value = float(weights @ goal.figures(score) - constant)
        least = self._least_value(own_value) + constant - multipliers @ goal.limits
        return max(float(least), 0.0) if math.isfinite(least) else None

    def _least_value(self, known: float) -> float:
        """Return a lower bound on the value of the choices and shops, given that some plan has the ``known`` one."""
        free = [Choice(np.empty(0, np.int64), 0.0, np.empty(0, np.int64), {})]
        families = [choices if whole else free for choices, whole in zip(self._families, self._complete, strict=True)]
        ranges = ShopRanges(families, self._department_costs)
        shops = self._bounding_options(ranges.within())
        if not all(shops):
            return -math.inf
        floor = self._floor(ranges, shops)
        low, high = floor, known
        for _ in range(TUNING.bound_rounds):
            if high - low <= TUNING.structure_gap * abs(known):
                break
            ceiling = (low + high) / 2
            value = self._value_under(ceiling, floor, families, ranges)
            low, high = max(low, min(ceiling, value)), min(high, max(ceiling, value))
        return low

    def _value_under(self, ceiling: float, floor: float, families: list[list[Choice]], ranges: ShopRanges) -> float:
        """Bound the value of the plans under a ceiling. A higher floor narrows their work, which raises the floor."""
        for _ in range(TUNING.narrowings):
            shops = self._bounding_options(ranges.within(ceiling - floor))
            if not all(shops):
                return floor
            floor = max(floor, self._floor(ranges, shops))
            if floor >= ceiling:
                return ceiling
        return max(floor, self._solve(families, shops)[1])

    def _floor(self, ranges: ShopRanges, shops: list[list[_Option]]) -> float:
        """Return the Lagrangian bound in which each unit of load is charged the cost of a department."""
        priced = zip(shops, self._department_costs, strict=True)
        rests = [min(option.value - price * option.band for option in options) for options, price in priced]
        return ranges.floor + sum(rests)

    def _bounding_options(self, work: WorkRange) -> list[list[_Option]]:
        def price(shop: int, departments: int, lower: float, upper: float) -> float:
            jobs = work.most[shop, JOBS]
            if lower <= 0 or jobs <= 0:
                return 0.0
            least = work.least_with(shop, lower)
            factor = queue_factor(departments, lower, least[LOAD_HOURS] * jobs / upper**2)
            wait = least_queue(departments, lower, self._slowing[shop], factor) / jobs
            return wait * least[WAITING]

        return self._options(work, price, bounding=True)

    def _solve(self, families: list[list[Choice]], shops: list[list[_Option]]) -> tuple[list[Choice] | None, float]:
        """Return the best choices, and a lower bound on their value with that of the shops."""
        if not all(shops):
            return None, -math.inf
        floor = sum(choices[0].value for choices in families)
        floor += sum(min(option.value for option in options) for options in shops)
        if all(len(choices) == 1 for choices in families):
            return [choices[0] for choices in families], floor
        model = _model(families, shops)
        programme = Programme(model, self._bench.control, self._bench.tick, self._bench.seed)
        nodes = TUNING.structure_nodes if len(model.choose) <= TUNING.whole_choices else None
        run = programme.solve(reference=floor, nodes=nodes, gap=TUNING.structure_gap)
        if not run.solutions:
            return None, -math.inf

        def picked(family: int, count: int) -> int:
            if count == 1:
                return 0
            return int(np.argmax([run.solutions[-1][programme.column(model.choose[family, n])] for n in range(count)]))

        return [group[picked(family, len(group))] for family, group in enumerate(families)], floor + max(run.bound, 0.0)

    def _options(self, work: WorkRange, price: QueuePrice, *, bounding: bool) -> list[list[_Option]]:
        shops = []
        for shop, (least, most) in enumerate(zip(work.least[:, LOAD], work.most[:, LOAD], strict=True)):
            self._bench.tick()
            options = self._shop_options(shop, least, most, price, bounding=bounding)
            shops.append([option for option in options if option.departments > 0 or not work.needed[shop]])
        return shops

    def _shop_options(
        self, shop: int, least: float, most: float, price: QueuePrice, *, bounding: bool
    ) -> Iterator[_Option]:
        shops, queues = self._network.shops, self._bench.evaluator.method == "queueing"
        levels = staffing_levels(shops.fewest[shop], shops.most[shop], least, most)
        if levels == [0] and shops.most[shop] > 0:
            levels.append(1)
        for level, following in zip(levels, [*levels[1:], shops.most[shop] + 1], strict=True):
            cost = self._department_costs[shop] * level
            stands_for = following - 1 if bounding else level  # a bound must cover the levels that were skipped
            if level == 0 or not queues:
                band = most if level == shops.most[shop] > 0 else min(TUNING.plain_usage * stands_for, most)
                yield from [_Option(level, band, cost)] if band >= least else []
                continue
            capacity = max(stands_for, least) if following > shops.most[shop] else stands_for
            bands = np.unique(np.clip((_FINE_BANDS if bounding else _BANDS) * capacity, least, most))
            for lower, upper in zip([least, *bands], bands, strict=False):
                yield _Option(level, upper, cost + price(shop, stands_for, lower, upper))


def _staffing(choices: list[Choice], shops: list[list[_Option]]) -> Ints:
    """Return the departments of each shop's cheapest option that carries the load of these choices."""
    work = np.zeros((len(shops), 4))
    for choice in choices:
        for shop, part in choice.work.items():
            work[shop] += part
    staffing = []
    for options, jobs, load in zip(shops, work[:, JOBS], work[:, LOAD], strict=True):
        staffed = [option for option in options if option.departments > 0 or jobs == 0]
        ample = [option for option in staffed if option.band * (1 + _ROUNDING) >= load] or options[-1:]
        staffing.append(min(ample, key=lambda option: option.value).departments)
    return np.array(staffing, dtype=np.int64)


def _model(families: list[list[Choice]], shops: list[list[_Option]]) -> Any:
    """Build the MIP. Each value is counted above the least of its group, and a group of one needs no variable."""
    model = pyo.ConcreteModel()
    model.choose = pyo.Var(
        [(j, n) for j, group in enumerate(families) if len(group) > 1 for n in range(len(group))], within=pyo.Binary
    )
    model.staff = pyo.Var([(k, n) for k, group in enumerate(shops) for n in range(len(group))], within=pyo.Binary)
    model.rows = pyo.ConstraintList()
    terms: list[Any] = []
    loads: list[list[Any]] = [[] for _ in shops]
    closed = [
        sum(model.staff[k, n] for n, option in enumerate(group) if option.departments == 0)
        for k, group in enumerate(shops)
    ]
    for family, choices in enumerate(families):
        picks = [model.choose[family, n] for n in range(len(choices))] if len(choices) > 1 else [1]
        for pick, choice in zip(picks, choices, strict=True):
            terms.append((choice.value - choices[0].value) * pick)
            for shop, work in choice.work.items():
                loads[shop].append(work[LOAD] * pick)
        if len(choices) > 1:
            model.rows.add(sum(picks) == 1)
            for shop in sorted({shop for choice in choices for shop in choice.work if shops[shop][0].departments == 0}):
                users = [pick for pick, choice in zip(picks, choices, strict=True) if shop in choice.work]
                model.rows.add(sum(users) + closed[shop] <= 1)
    for shop, options in enumerate(shops):
        picks = [model.staff[shop, n] for n in range(len(options))]
        least = min(option.value for option in options)
        terms += [(option.value - least) * pick for option, pick in zip(options, picks, strict=True)]
        model.rows.add(sum(picks) == 1)
        if any(option.band > 0 for option in options):
            room = sum(option.band * (1 + _ROUNDING) * pick for option, pick in zip(options, picks, strict=True))
            model.rows.add(pyo.quicksum(loads[shop]) <= room)
    model.cost = pyo.Objective(expr=pyo.quicksum(terms))
    return model
