"""Turns the weights of a goal into prices at the nodes, and those into stocks."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from repairplan.models.numerics.jit import Flags, Floats, Ints
from repairplan.models.support.evaluator import Evaluator, Score
from repairplan.models.support.network import Network
from repairplan.models.support.pipelines import Flows, Pipelines
from repairplan.optim.support.goal import COST, DOWN, INVESTMENT
from repairplan.optim.support.trees import RESTOCK, ROW_VALUES, NodePrices, Tree, TreeSpace
from repairplan.optim.support.tuning import TUNING

ANYWHERE, KEEP = 0, -1  # as the radius of a restock

_STEPS_A_NODE = 500  # for the kernel's measure of work
_NODES_AT_ONCE = 20_000  # between two looks at the clock


class Prices(NamedTuple):
    """A goal's weights on the figures (Z,), and what they make of one more backorder in each fleet (F,)."""

    weights: Floats
    backorder: Floats

    @classmethod
    def of(cls, weights: Floats, response: Floats) -> Prices:
        """Allow for ``response``: the machines down that one more backorder makes, in each fleet."""
        return cls(weights, weights[DOWN] * response)


class Stocked(NamedTuple):
    """Stocks (I, S), the prices that they leave at the nodes, and a lower bound on each item's value (I,)."""

    stock: Ints
    prices: NodePrices
    values: Floats


def tree_of(network: Network) -> Tree:
    """Return the shape of the tree of sites."""
    parent = network.sites.parent
    end, depth = np.arange(1, parent.size + 1), np.zeros_like(parent)
    for site in np.flatnonzero(parent >= 0):
        depth[site] = depth[parent[site]] + 1
    for site in np.flatnonzero(parent >= 0)[::-1]:
        end[parent[site]] = max(end[parent[site]], end[site])
    return Tree(parent, end, depth, int(depth.max()))


class Stocker:
    """Chooses stocks with the flows and queues held."""

    def __init__(self, evaluator: Evaluator, tick: Callable[[], None]) -> None:
        self.evaluator, self.network, self._tick = evaluator, evaluator.network, tick
        self.tree = tree_of(self.network)
        starts = self.network.items.family_start
        self.family = np.repeat(np.arange(starts.size - 1), np.diff(starts))
        self._variances = evaluator.method != "metric"
        self._space = TreeSpace.of(self.tree)
        self._turn = 0

    @property
    def is_exact(self) -> bool:
        """Whether the tree is shallow enough for all its stocks to be tried together."""
        return self.tree.deepest <= TUNING.deepest_tree

    def restock(self, score: Score, prices: Prices, radius: int, chosen: Flags | None = None) -> Stocked:
        """Return the best stocks within a radius of a plan's, for all items or some whole families."""
        state = score.working, score.flows, score.pipelines, score.plan.stock
        return self._run(*state, prices, radius, chosen, relaxed=False)

    def relax(self, score: Score, used: Flags, prices: Prices, chosen: Flags | None = None) -> tuple[Stocked, Flows]:
        """Return the best stocks for other rows, with no wait for a department or a part, and the flows."""
        flows = self.evaluator.flows(used, score.working)
        mean = flows.travelling + flows.on_bench
        none = np.zeros_like(mean)
        lost = np.isinf(mean)
        pipelines = score.pipelines._replace(local_mean=np.where(lost, 0.0, mean), local_excess=none, in_shop=none)
        stocked = self._run(score.working, flows, pipelines, score.plan.stock, prices, ANYWHERE, chosen, relaxed=True)
        stocked.values[lost.any(axis=1)] = np.inf
        return stocked, flows

    def row_values(self, score: Score, prices: NodePrices, owners: Ints, rows: Ints) -> Floats:
        """Return the value of each row of stocks (n, S) for its item (n,)."""
        values = np.empty(owners.size)
        kernel = ROW_VALUES.for_work(_STEPS_A_NODE * rows.size)
        kernel(
            self.tree.parent,
            score.flows,
            score.pipelines,
            prices,
            owners,
            rows,
            self._variances,
            self._space.table,
            values,
        )
        return values

    def _run(
        self,
        working: Floats,
        flows: Flows,
        pipelines: Pipelines,
        start: Ints,
        prices: Prices,
        radius: int,
        chosen: Flags | None,
        *,
        relaxed: bool,
    ) -> Stocked:
        network, weights = self.network, prices.weights
        holding = (weights[COST] * network.holding_rate + weights[INVESTMENT]) * network.items.price
        backorder = self.evaluator.direct_demand(prices.backorder * working)
        np.divide(backorder, flows.demand, out=backorder, where=flows.demand > 0)
        node_prices = NodePrices(holding, backorder, np.zeros_like(backorder), np.zeros_like(backorder))
        stocked = Stocked(start.copy(), node_prices, np.zeros(holding.size))
        wanted = np.arange(holding.size) if chosen is None else np.flatnonzero(chosen)
        given = self.tree, network.items, flows, pipelines, node_prices, self._fixed(start), network.today.stock
        batch = max(_NODES_AT_ONCE // self.tree.parent.size, 1)
        for first in range(0, wanted.size, batch):
            self._tick()
            these = np.zeros(holding.size, dtype=np.bool_)
            these[wanted[first : first + batch]] = True
            kernel = RESTOCK.for_work(_STEPS_A_NODE * start.size, self.evaluator.foreseen_calls)
            kernel(
                *given,
                these,
                radius,
                TUNING.tree_levels,
                self._variances,
                relaxed,
                self._space,
                stocked.stock,
                stocked.values,
            )
        return stocked

    def _fixed(self, start: Ints) -> Ints:
        """In a deep tree, hold all but a few levels of the supplying sites, and other ones the next time."""
        fixed = self.network.fixed_stock
        if self.is_exact:
            return fixed
        self._turn += 1
        supplies = self.tree.end > np.arange(fixed.shape[1]) + 1
        waiting = supplies & ((self.tree.depth + self._turn) % self.tree.deepest >= TUNING.deepest_tree)
        return np.where(waiting & (fixed < 0), start, fixed)
