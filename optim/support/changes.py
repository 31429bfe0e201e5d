"""Orders the steps from today's plan to another, by the readiness that each gains for its money."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from repairplan.models.numerics.jit import Flags, Floats, Ints
from repairplan.models.support.evaluator import Score
from repairplan.models.support.inputs import Support
from repairplan.models.support.network import NONE, Network, Plan
from repairplan.models.support.records import Change, Purchase
from repairplan.optim.support.confirm import Checked
from repairplan.optim.support.goal import DOWN
from repairplan.optim.support.stocks import KEEP, Prices
from repairplan.optim.support.tuning import TUNING
from repairplan.optim.support.workbench import Workbench

_NO_GAIN = 1e-9  # in readiness
_SURVEYS = 6  # how many times the steps of shops and rows are measured afresh


@dataclass(eq=False)
class _Step:
    """Spares of an item to a site, from another or bought; more or fewer departments; or an item's rows.

    ``gain`` and ``cost`` are what it was last seen to add in readiness and in a year.
    """

    item: int = NONE
    site: int = NONE
    source: int = NONE
    shop: int = NONE
    quantity: int = 0
    rows: Ints | None = None
    gain: float = 0.0
    cost: float = 0.0
    is_weighed: bool = True

    @property
    def is_stock(self) -> bool:
        return self.site != NONE

    def apply(self, plan: Plan) -> None:
        if self.rows is not None:
            plan.used[self.rows] ^= True
        elif self.shop != NONE:
            plan.departments[self.shop] += self.quantity
        else:
            self.shift(plan.stock[self.item])

    def shift(self, stock: Ints) -> None:
        stock[self.site] += self.quantity
        if self.source != NONE:
            stock[self.source] -= self.quantity

    def priority(self) -> tuple[int, float]:
        """Sort what is free first, then what is bought, then what saves money at a loss, and last what only waits."""
        if self.cost <= 0 and self.gain >= -_NO_GAIN:
            return 0, -self.gain
        if self.cost > 0 and self.gain > 0:
            return 1, -self.gain / self.cost
        return (2, self.gain / self.cost) if self.cost < 0 and self.gain > -math.inf else (3, -self.gain)


def stock_steps(network: Network, plan: Plan) -> Iterator[_Step]:
    """Move each surplus to the sites that lack the item, and buy the rest."""
    difference = plan.stock - network.today.stock
    for item in np.flatnonzero(difference.any(axis=1)).tolist():
        surplus = np.maximum(-difference[item], 0)
        for site in np.flatnonzero(difference[item] > 0).tolist():
            lacking = int(difference[item, site])
            for source in sorted(np.flatnonzero(surplus).tolist(), key=lambda source: abs(source - site)):
                moved = min(lacking, int(surplus[source]))
                if moved:
                    yield _Step(item, site, source, quantity=moved)
                surplus[source] -= moved
                lacking -= moved
            if lacking:
                yield _Step(item, site, quantity=lacking)


def purchases(network: Network, plan: Plan) -> list[Purchase]:
    """Return the spares to buy, the largest sum first."""
    sites: dict[int, dict[str, int]] = {}
    for step in stock_steps(network, plan):
        if step.source == NONE:
            sites.setdefault(step.item, {})[network.names.sites[step.site]] = step.quantity
    rows = []
    for item, places in sites.items():
        quantity, price = sum(places.values()), float(network.items.price[item])
        rows.append(
            Purchase(
                item=network.names.items[item], quantity=quantity, unit_cost=price, cost=quantity * price, sites=places
            )
        )
    return sorted(rows, key=lambda row: -row.cost)


def ordered_steps(bench: Workbench, today: Score, plan: Plan) -> list[_Step]:
    """Return the steps from today to a plan, in order."""
    return _Ordering(bench, today, plan).run()


def changes(network: Network, support: Support, steps: list[_Step], today: Checked, plan: Checked) -> list[Change]:
    """Name the steps, and share among them what simulation adds to the gain that the equations see."""
    gains = np.array([step.gain for step in steps])
    weights = np.abs(gains) + _NO_GAIN
    gains += (plan.readiness - today.readiness - gains.sum()) * weights / (weights.sum() or 1.0)
    levels = np.clip(today.readiness + np.cumsum(gains), 0.0, 1.0)
    return [
        Change(
            **_named(network, support, step, today.score.plan, plan.score.plan),
            annual_cost=step.cost,
            readiness_gain=gain if step.is_weighed else None,
            readiness=level if step.is_weighed else None,
        )
        for step, gain, level in zip(steps, gains, levels, strict=True)
    ]


def _named(network: Network, support: Support, step: _Step, today: Plan, plan: Plan) -> dict[str, Any]:
    names = network.names
    if step.shop != NONE:
        place = {"site": names.sites[network.shops.site[step.shop]], "trade": names.trades[step.shop]}
        return place | {
            "action": "add" if step.quantity > 0 else "release",
            "quantity": abs(step.quantity),
            "investment": 0,
        }
    keys: dict[str, Any] = {"item": names.items[step.item], "investment": 0}
    if step.rows is not None:
        own = network.repairs.item == step.item
        return keys | {
            "action": "reroute",
            "site": _places(support, own & plan.used),
            "from_site": _places(support, own & today.used),
        }
    keys |= {"site": names.sites[step.site], "quantity": step.quantity}
    if step.source != NONE:
        return keys | {"action": "move", "from_site": names.sites[step.source]}
    return keys | {"action": "buy", "investment": step.quantity * network.items.price[step.item]}


def _places(support: Support, rows: Flags) -> str | None:
    used = [support.repairs[row] for row in np.flatnonzero(rows)]
    return " and ".join(row.site or f"echelon {row.echelon}" for row in used) or None


class _Ordering:
    """Takes the best steps, scores the plan so far, and estimates the rest again.

    A small network takes one step at a time. A large one takes them in batches, and shares each batch's gain among
    its steps by their estimates. A step that sends work to a shop brings along the departments that it is to gain.
    """

    def __init__(self, bench: Workbench, today: Score, plan: Plan) -> None:
        self._bench, self._network, self._evaluator = bench, bench.network, bench.evaluator
        self._now, self._plan = today, plan
        repairs = self._network.repairs
        turned, added = today.plan.used != plan.used, plan.departments - today.plan.departments
        self._left = [
            *(_Step(shop=shop, quantity=int(added[shop])) for shop in np.flatnonzero(added).tolist()),
            *(
                _Step(item, rows=np.flatnonzero(turned & (repairs.item == item)))
                for item in np.unique(repairs.item[turned]).tolist()
            ),
            *stock_steps(self._network, plan),
        ]
        self._taken: list[_Step] = []

    def run(self) -> list[_Step]:
        budget = max(self._bench.scores_in(TUNING.changes_work), 1)
        structural = [step for step in self._left if not step.is_stock]
        with self._bench.stoppable():
            if len(structural) * _SURVEYS > budget:
                self._take_unweighed(sorted(structural, key=lambda step: (step.quantity < 0, step.rows is not None)))
            batch = math.ceil(len(self._left) / max(budget // 2, 1))
            survey, rounds = math.ceil(len(self._left) / max(batch, 1) / _SURVEYS), 0
            while self._left:
                self._estimate_stocks()
                for step in self._left:
                    if not step.is_stock and (rounds % survey == 0 or not self._taken[-1].is_stock):
                        self._measure(step)
                best = sorted(self._left, key=_Step.priority)[:batch]
                self._take(list(dict.fromkeys(each for step in best for each in self._with_departments(step))))
                rounds += 1
        self._take_unweighed(sorted(self._left, key=_Step.priority))
        return self._taken

    def _take_unweighed(self, steps: list[_Step]) -> None:
        for step in steps:
            step.is_weighed = False
        self._take(steps)

    def _with_departments(self, step: _Step) -> list[_Step]:
        if step.rows is None:
            return [step]
        used = self._now.plan.used.copy()
        used[step.rows] ^= True
        before, after = (self._evaluator.routing(rows).work.jobs for rows in (self._now.plan.used, used))
        gaining = np.count_nonzero(after > before, axis=1) > 0
        return [
            *(other for other in self._left if other.shop != NONE and other.quantity > 0 and gaining[other.shop]),
            step,
        ]

    def _after(self, steps: list[_Step]) -> Score:
        plan = self._now.plan.copy()
        for step in steps:
            step.apply(plan)
        return self._evaluator.score(plan)

    def _measure(self, step: _Step) -> None:
        self._bench.tick()
        after = self._after(self._with_departments(step))
        strands = (after.stranded & ~self._now.stranded).any()
        step.gain = -math.inf if strands else after.readiness - self._now.readiness
        step.cost = after.annual_cost - self._now.annual_cost

    def _estimate_stocks(self) -> None:
        steps, now, stocker = [step for step in self._left if step.is_stock], self._now, self._bench.stocker
        weights = np.zeros(2 + now.working.size)
        weights[DOWN] = 1 / max(self._network.machines, 1)
        prices = stocker.restock(now, Prices.of(weights, now.fleet_readiness), KEEP).prices
        owners = np.array([step.item for step in steps], dtype=np.int64)
        rows = now.plan.stock[owners]
        before = stocker.row_values(now, prices, owners, rows)
        for step, row in zip(steps, rows, strict=True):
            step.shift(row)
        for step, gain in zip(steps, before - stocker.row_values(now, prices, owners, rows), strict=True):
            step.gain, step.cost = float(gain), self._own_cost(step)

    def _own_cost(self, step: _Step) -> float:
        network = self._network
        if step.shop != NONE:
            return float(step.quantity * network.shops.cost_per_year[step.shop])
        if step.is_stock and step.source == NONE:
            return float(step.quantity * network.holding_rate * network.items.price[step.item])
        return 0.0

    def _take(self, steps: list[_Step]) -> None:
        if not steps:
            return
        after = self._after(steps)
        estimates = np.array([step.gain if math.isfinite(step.gain) else 0.0 for step in steps])
        weights = np.abs(estimates) + _NO_GAIN
        gains = estimates + (after.readiness - self._now.readiness - estimates.sum()) * weights / weights.sum()
        by_family = self._family_costs(after.plan.used) - self._family_costs(self._now.plan.used)
        rerouted = self._bench.stocker.family[[step.item for step in steps if step.rows is not None]]
        for step, gain in zip(steps, gains, strict=True):
            step.gain, step.cost = float(gain), self._own_cost(step)
            if step.rows is not None:
                family = self._bench.stocker.family[step.item]
                step.cost = float(by_family[family] / np.count_nonzero(rerouted == family))
        done = set(steps)
        self._left = [step for step in self._left if step not in done]
        self._taken += steps
        self._now = after

    def _family_costs(self, used: Flags) -> Floats:
        return self._evaluator.family_costs(used, self._evaluator.routing(used).flows)
