"""Chooses the departments and the optional rows of repairs for an operation.

At the present prices, every shop and every family is priced for a change at once. The changes that look good are tried
together, and then by halves. While work is left, the others are tried one by one.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from repairplan.models.numerics.jit import Flags, Floats, Ints
from repairplan.models.support.network import HOURS_PER_YEAR, NONE, Plan
from repairplan.optim.support.operation.steering import Steered, Steering
from repairplan.optim.support.operation.stocks import Shelves
from repairplan.optim.support.operation.tuning import TUNING
from repairplan.optim.support.tuning import TUNING as SUPPORT_TUNING
from repairplan.optim.support.workbench import Workbench

_GAIN = 1e-4  # of the merit, that a change must save
_STEP = 0.3  # the first step of the multipliers' logarithms, after a change


class Alteration(NamedTuple):
    """Rows to turn over, or a shop's step in departments, with the gain that the prices promise."""

    gain: float
    rows: tuple[int, ...] = ()
    shop: int = NONE
    step: int = 0


def staffed_for(bench: Workbench, plan: Plan, tempo: Floats) -> Plan:
    """Return a plan with departments enough for each fleet's tempo (F,)."""
    load = bench.evaluator.routing(plan.used).work.load @ (tempo * bench.machines)
    wanted = np.minimum(np.ceil(load / TUNING.first_usage), bench.network.shops.most)
    return plan._replace(departments=np.maximum(plan.departments, wanted.astype(np.int64)))


class Restructuring:
    """A local search on the Lagrangian. ``now`` is the best so far."""

    def __init__(self, steering: Steering, start: Steered) -> None:
        self._steering, self._bench, self._network = steering, steering.bench, steering.bench.network
        self.now = start
        self._seen = {_key(start.trial.plan)}
        tries = np.clip(TUNING.descent_work / self._bench.evaluator.nodes, TUNING.fewest_tries, TUNING.most_tries)
        self._last_try = steering.tries + tries

    def run(self) -> None:
        """Take changes until none helps, or the work is spent."""
        doubtful: list[Alteration] = []
        improved = True
        while improved and self._has_work():
            improved, doubtful = False, []
            for price in (self._shop_changes, self._row_changes):
                changes = sorted(price(), reverse=True) if self._has_work() else []
                improved |= self._take(self._compatible([change for change in changes if change.gain > 0]))
                doubtful += changes
            if not improved:
                for change in [*self._openings(), *sorted(doubtful, reverse=True)]:
                    improved |= self._take([change])

    def _has_work(self) -> bool:
        return self._steering.tries < self._last_try

    def _take(self, changes: list[Alteration]) -> bool:
        """Try some changes together, and else each half of them. Tell whether any was taken."""
        if not changes or not self._has_work():
            return False
        plan = self._changed(changes)
        if _key(plan) not in self._seen:
            self._seen.add(_key(plan))
            cutoff = self.now.merit - _GAIN * abs(self.now.merit)
            other = self._steering.balance(plan, self.now.multipliers, _STEP, cutoff)
            if other.merit < cutoff:
                self.now = other
                return True
        half = len(changes) // 2
        return half > 0 and (self._take(changes[:half]) | self._take(changes[half:]))

    def _changed(self, changes: list[Alteration]) -> Plan:
        """Apply changes. A shop whose work moves keeps about its load on each department."""
        shops, evaluator = self._network.shops, self._bench.evaluator
        before = self.now.trial.plan
        plan = before.copy()
        for change in changes:
            plan.used[list(change.rows)] ^= True
        work = evaluator.routing(plan.used).work
        load = work.load @ self._bench.machines
        added = load - evaluator.routing(before.used).work.load @ self._bench.machines
        departments = before.departments + np.round(added / TUNING.first_usage).astype(np.int64)
        departments = np.where(added > 0, np.maximum(departments, np.ceil(load)), departments)
        for change in changes:
            if change.shop != NONE:
                departments[change.shop] += change.step
        if evaluator.method != "queueing":  # nothing else would keep a shop from overload in the long run
            departments = np.maximum(departments, np.ceil(load / SUPPORT_TUNING.plain_usage))
        departments = np.where(work.jobs @ self._bench.machines > 0, np.maximum(departments, 1), 0)
        plan.departments[:] = np.clip(departments, shops.fewest, shops.most)
        return plan

    def _compatible(self, changes: list[Alteration]) -> list[Alteration]:
        """Keep the first change of each shop and of each family."""
        family, item = self._bench.stocker.family, self._network.repairs.item
        kept: dict[tuple[int, int], Alteration] = {}
        for change in changes:
            kept.setdefault((change.shop, family[item[change.rows[0]]] if change.rows else NONE), change)
        return list(kept.values())

    def _shop_changes(self) -> Iterator[Alteration]:
        """Price one department more, one fewer and a third fewer, by what it does to the pipelines."""
        steering, shops, score = self._steering, self._network.shops, self.now.trial.score
        plan, shop_at = score.plan, self._network.repairs.shop_at
        shelves = steering.shelves(score)
        shelves.restock(steering.prices(self.now.multipliers, score.working, score.flows.demand))
        busy = self._bench.evaluator.routing(plan.used).work.jobs.any(axis=1)
        ones, thirds = np.ones_like(plan.departments), plan.departments // 3
        for step in (-ones, ones, -thirds * (thirds > 1)):
            wanted = plan.departments + step
            may_move = busy & (step != 0) & (wanted >= np.maximum(shops.fewest, 1)) & (wanted <= shops.most)
            if not may_move.any():
                continue
            other = plan._replace(departments=plan.departments + step * may_move)
            waits = self._bench.score(other).waits
            supplies = steering.forecast.supplies(plan.used, steering.queues(other), score.flows, waits)
            gains = np.append(-step * steering.cash_weight(self.now.multipliers) * shops.cost_per_year, 0.0)
            for site, (new, old) in enumerate(zip(supplies, shelves.supplies, strict=True)):
                np.add.at(gains, shop_at[:, site], (shelves.pipeline_prices[site] * (old.mean - new.mean)).sum(axis=1))
            yield from (
                Alteration(gains[shop], shop=shop, step=int(step[shop])) for shop in np.flatnonzero(may_move).tolist()
            )

    def _row_changes(self) -> Iterator[Alteration]:
        """Price a change of rows in every family at once, with the queues held as they are."""
        choices = [self._choices(rows) for rows in self._bench.optional_rows]
        if not any(choices):
            return
        used = self.now.trial.plan.used
        values = self._family_values(used)
        for turn in itertools.zip_longest(*choices, fillvalue=()):
            other = used.copy()
            other[[row for rows in turn for row in rows]] ^= True
            gains = values - self._family_values(other)
            yield from (
                Alteration(gain, rows) for gain, rows in zip(gains, turn, strict=True) if rows and gain > -np.inf
            )

    def _choices(self, rows: Ints) -> list[tuple[int, ...]]:
        """Return ways to turn over one of a family's rows, or two of one item."""
        item = self._network.repairs.item
        pairs = [pair for pair in itertools.combinations(rows.tolist(), 2) if item[pair[0]] == item[pair[1]]]
        choices: list[tuple[int, ...]] = [*((row,) for row in rows.tolist()), *pairs]
        return [choices[index] for index in self._bench.rng.permutation(len(choices))[: TUNING.row_choices]]

    def _family_values(self, used: Flags) -> Floats:
        """Return each family's part of the Lagrangian. It is infinite if an item that cannot be bought is scrapped."""
        steering, evaluator, repairs = self._steering, self._bench.evaluator, self._network.repairs
        score, multipliers = self.now.trial.score, self.now.multipliers
        steering.tries += 1
        flows = evaluator.flows(used, score.working)
        lost = np.isinf(flows.travelling)
        flows.travelling[lost] = 0.0
        supplies = steering.forecast.supplies(used, steering.queues(score.plan), flows, score.waits)
        shelves = Shelves(steering.shape, steering.forecast.moments, supplies, score.plan.stock, self._bench.tick)
        prices = steering.prices(multipliers, score.working, flows.demand)
        shelves.restock(prices)
        cash = HOURS_PER_YEAR * evaluator.flows(used, self._bench.machines).cash.sum(axis=1)
        np.add.at(cash, repairs.item, repairs.cost_per_year * used)
        values = np.where(lost.any(axis=1), np.inf, shelves.values(prices) + steering.cash_weight(multipliers) * cash)
        return np.add.reduceat(values, self._network.items.family_start[:-1])

    def _openings(self) -> Iterator[Alteration]:
        """Yield the closing of each shop with its optional rows, or its opening with all of them."""
        repairs = self._network.repairs
        for shop in np.flatnonzero(self._network.shops.fewest < self._network.shops.most):
            rows = np.unique(repairs.row_at[repairs.shop_at == shop])
            rows = rows[repairs.optional[rows]]
            in_use = rows[self.now.trial.plan.used[rows]]
            if rows.size > 1:
                yield Alteration(0.0, tuple((in_use if in_use.size else rows).tolist()))


def _key(plan: Plan) -> bytes:
    return plan.used.tobytes() + plan.departments.tobytes()
