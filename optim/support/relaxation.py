"""Chooses the rows of repairs and the departments together by a MIP, which also bounds the Lagrangian from below.

Each fleet's failure flow is held. Every *choice* c of a family's optional rows is priced with its best stocks, as if
nothing waited for a department. A unit that waits for a part is charged the least that it can cost: one more spare
of the assembly, or one more backorder. Each *option* o of a shop is a number of departments with a band of load.

    minimise    Σ value[c]·choose[c] + Σ (cost of departments + price of the queue)[o]·staff[o]
    subject to  Σ choose[c] = 1                                   for each family
                Σ staff[o] = 1                                    for each shop
                Σ load[c, shop]·choose[c] ≤ Σ band[o]·staff[o]    for each shop
                Σ choose[c] that use a shop ≤ Σ staff[o] with departments    for each family and shop

For a bound, a queue is priced at its band's lower edge, and only for the jobs that come under every choice.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from repairplan.models.numerics.jit import Flags, Floats, Ints
from repairplan.models.support.evaluator import Score, ratio
from repairplan.models.support.network import Plan
from repairplan.optim.highs import Programme
from repairplan.optim.modelling import pyo
from repairplan.optim.support.goal import COST, DOWN, INVESTMENT, Goal
from repairplan.optim.support.shops import ShopLoads, job_prices, least_queue, staffing_levels
from repairplan.optim.support.stocks import Prices
from repairplan.optim.support.tuning import TUNING
from repairplan.optim.support.workbench import Workbench

_BANDS = np.array([0.4, 0.55, 0.68, 0.78, 0.86, 0.92, 0.96, 1.0])  # of load, for each department
_ROUNDING = 1e-9


class _Choice(NamedTuple):
    """One way to use a family's optional rows. ``loads`` and ``waiting`` (the price of an hour's wait) are by shop."""

    rows: Ints
    value: float
    stock: Ints
    loads: dict[int, float]
    waiting: dict[int, float]


class _Option(NamedTuple):
    departments: int
    band: float
    value: float


class Relaxation:
    """Every family's choices at some prices, with the flows of a plan."""

    def __init__(self, bench: Workbench, score: Score, prices: Prices) -> None:
        self._bench, self._score, self._prices = bench, score, prices
        self._network, self._cash = bench.network, prices.weights[COST]
        self._complete = np.ones(self._network.items.family_start.size - 1, dtype=np.bool_)
        self._families = [_undominated(choices) for choices in self._priced_choices()]
        everything = np.ones_like(score.plan.used)
        stocked, flows = bench.stocker.relax(score, everything, prices)
        self._job_price = job_prices(bench.evaluator, flows, stocked.prices.pipeline)
        self._all_loads = ShopLoads.of(bench.evaluator, everything, score.working)
        self._plan_loads = ShopLoads.of(bench.evaluator, score.plan.used, score.working)

    def proposal(self, caution: float = 1.0) -> Plan | None:
        """Return a plan with the best rows and departments, if each queue costs ``caution`` times its least price."""
        picked, staffing, _ = self._solve(self._families, caution)
        if picked is None:
            return None
        plan = Plan(np.concatenate([choice.stock for choice in picked]), staffing, ~self._network.repairs.optional)
        for choice in picked:
            plan.used[choice.rows] = True
        return plan

    def bound(self, goal: Goal, multipliers: Floats) -> float | None:
        """Return a lower bound on the goal's objective, from the multipliers that gave the prices."""
        bench, score, weights = self._bench, self._score, self._prices.weights
        if not bench.stocker.is_exact:
            return None
        free = [_Choice(np.empty(0, np.int64), 0.0, np.empty(0, np.int64), {}, {})]
        families = [choices if whole else free for choices, whole in zip(self._families, self._complete, strict=True)]
        _, _, least = self._solve(families, None)
        least -= weights[INVESTMENT] * (self._network.items.price @ bench.evaluator.held)
        least += weights[DOWN] @ goal.figures(score)[DOWN] - self._prices.backorder @ score.fleet_backorders
        least -= multipliers @ goal.limits
        return max(float(least), 0.0) if math.isfinite(least) else None

    def _ways(self, family: int, rows: Ints) -> list[Flags]:
        if 2**rows.size <= TUNING.most_choices:
            return [np.array(way, dtype=np.bool_) for way in itertools.product((False, True), repeat=rows.size)]
        self._complete[family] = False
        now = self._score.plan.used[rows]
        flipped = self._bench.rng.permutation(rows.size)[: TUNING.most_choices]
        return [now, np.zeros_like(now), np.ones_like(now), *(now ^ (np.arange(rows.size) == row) for row in flipped)]

    def _priced_choices(self) -> list[list[_Choice]]:
        """Price every family's first way in one pass, then every second way, and so on."""
        bench, repairs, starts = self._bench, self._network.repairs, self._network.items.family_start
        ways = [self._ways(family, rows) for family, rows in enumerate(bench.optional_rows)]
        families: list[list[_Choice]] = [[] for _ in ways]
        cheapest_alone = np.full(len(ways), math.inf)  # of the choices that use no shop
        for turn in range(max(map(len, ways))):
            used = ~repairs.optional
            open_ = np.array([turn < len(own) for own in ways])
            for family in np.flatnonzero(open_):
                used[bench.optional_rows[family]] = ways[family][turn]
            cash = self._cash * bench.evaluator.family_costs(used, bench.evaluator.flows(used, bench.machines))
            open_ &= cash < cheapest_alone
            if not open_.any():
                continue
            stocked, flows = bench.stocker.relax(self._score, used, self._prices, open_[bench.stocker.family])
            values = cash + np.add.reduceat(stocked.values, starts[:-1])
            waiting = flows.repaired * stocked.prices.pipeline
            queued = (repairs.shop_at >= 0) & (flows.repaired > 0)
            for family in np.flatnonzero(open_ & np.isfinite(values)):
                span = slice(starts[family], starts[family + 1])
                rows = bench.optional_rows[family][ways[family][turn]]
                choice = _Choice(rows, values[family], stocked.stock[span].copy(), {}, {})
                at = queued[span]
                for shop, load, price in zip(
                    repairs.shop_at[span][at], flows.on_bench[span][at], waiting[span][at], strict=True
                ):
                    choice.loads[shop] = choice.loads.get(shop, 0.0) + load
                    choice.waiting[shop] = choice.waiting.get(shop, 0.0) + price
                families[family].append(choice)
                if not choice.loads:
                    cheapest_alone[family] = min(cheapest_alone[family], choice.value)
        return families

    def _solve(self, families: list[list[_Choice]], caution: float | None) -> tuple[list[_Choice] | None, Ints, float]:
        """Return the choices, the departments and a lower bound on their value. No ``caution`` asks for the bound."""
        shops = list(self._shop_options(families, caution))
        none = None, np.empty(0, np.int64), -math.inf
        if not all(families) or not all(shops):
            return none
        floor = sum(choices[0].value for choices in families) + sum(
            min(each.value for each in group) for group in shops
        )
        if all(len(choices) == 1 for choices in families):
            staffing = [min(options, key=lambda option: option.value).departments for options in shops]
            return [choices[0] for choices in families], np.array(staffing, dtype=np.int64), floor
        model = _model(families, shops)
        programme = Programme(model, self._bench.control, self._bench.tick, self._bench.seed)
        run = programme.solve(reference=floor, nodes=TUNING.structure_nodes, gap=TUNING.structure_gap)
        if not run.solutions:
            return none

        def picked(variable: Any, group: int, count: int) -> int:
            if count == 1:
                return 0
            return int(np.argmax([run.solutions[-1][programme.column(variable[group, n])] for n in range(count)]))

        choices = [group[picked(model.choose, index, len(group))] for index, group in enumerate(families)]
        staffing = [group[picked(model.staff, index, len(group))].departments for index, group in enumerate(shops)]
        return choices, np.array(staffing, dtype=np.int64), floor + max(run.bound, 0.0)

    def _shop_options(self, families: list[list[_Choice]], caution: float | None) -> Iterator[list[_Option]]:
        count = self._network.shops.site.size
        least, most, sure_price = np.zeros(count), np.zeros(count), np.zeros(count)
        needed = np.zeros(count, dtype=np.bool_)
        for choices in families:
            for shop in {shop for choice in choices for shop in choice.loads}:
                least[shop] += min(choice.loads.get(shop, 0.0) for choice in choices)
                most[shop] += max(choice.loads.get(shop, 0.0) for choice in choices)
                sure_price[shop] += min(choice.waiting.get(shop, 0.0) for choice in choices)
                needed[shop] |= all(shop in choice.loads for choice in choices)
        slowing = np.maximum(self._all_loads.slowing, self._plan_loads.slowing)
        if caution is None:
            # No mix of jobs brings more of them an hour than this, and the wait is the queue over that rate.
            prices = ratio(sure_price, self._most_jobs(least, most))
        else:
            prices = caution * self._job_price * np.maximum(self._all_loads.mix(), 1)
        for shop in range(count):
            self._bench.tick()
            options = self._options(
                shop, least[shop], most[shop], prices[shop], slowing[shop], bounding=caution is None
            )
            yield [option for option in options if option.departments > 0 or not needed[shop]]

    def _most_jobs(self, least: Floats, most: Floats) -> Floats:
        """Return a rate that no shop's jobs pass: this plan's, and the rest of its load in its shortest jobs."""
        repairs = self._network.repairs
        queued = repairs.shop_at >= 0
        shortest = np.full(least.size, np.inf)
        np.minimum.at(shortest, repairs.shop_at[queued], repairs.hours[repairs.row_at[queued]])
        return self._plan_loads.jobs + (most - least) / np.maximum(shortest, _ROUNDING)

    def _options(
        self, shop: int, least: float, most: float, price: float, slowing: float, *, bounding: bool
    ) -> Iterator[_Option]:
        shops, queues = self._network.shops, self._bench.evaluator.method == "queueing"
        levels = staffing_levels(shops.fewest[shop], shops.most[shop], least, most)
        if levels == [0] and shops.most[shop] > 0:
            levels.append(1)
        for level, following in zip(levels, [*levels[1:], shops.most[shop] + 1], strict=True):
            cost = self._cash * shops.cost_per_year[shop] * level
            stands_for = following - 1 if bounding else level  # a bound must cover the levels that were skipped
            if level == 0 or not queues:
                band = most if level == shops.most[shop] > 0 else min(TUNING.plain_usage * stands_for, most)
                yield from [_Option(level, band, cost)] if band >= least else []
                continue
            capacity = max(stands_for, least) if following > shops.most[shop] else stands_for
            bands = np.unique(np.clip(_BANDS * capacity, least, most))
            for lower, upper in zip([least, *bands], bands, strict=False):
                yield _Option(
                    level, upper, cost + price * least_queue(stands_for, lower if bounding else upper, slowing)
                )


def _undominated(choices: list[_Choice]) -> list[_Choice]:
    """Drop each choice that costs no less than another, and brings no less work or waiting to any shop."""
    kept: list[_Choice] = []
    for choice in sorted(choices, key=lambda choice: (choice.value, choice.rows.size)):
        if not any(_lighter(other, choice) for other in kept):
            kept.append(choice)
    return kept


def _lighter(one: _Choice, other: _Choice) -> bool:
    return all(
        load <= other.loads.get(shop, -1.0) * (1 + _ROUNDING)
        and one.waiting[shop] <= other.waiting[shop] * (1 + _ROUNDING)
        for shop, load in one.loads.items()
    )


def _model(families: list[list[_Choice]], shops: list[list[_Option]]) -> Any:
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
            for shop, load in choice.loads.items():
                loads[shop].append(load * pick)
        if len(choices) > 1:
            model.rows.add(sum(picks) == 1)
            for shop in sorted(
                {shop for choice in choices for shop in choice.loads if shops[shop][0].departments == 0}
            ):
                users = [pick for pick, choice in zip(picks, choices, strict=True) if shop in choice.loads]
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
