"""Scores a plan for the support network by one of the three methods."""

from __future__ import annotations

import copy
import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from repairplan.models.numerics.jit import Flags, Floats, Ints, Kernel
from repairplan.models.support import backorders
from repairplan.models.support.equilibrium import SETTLE, SHOP_WORK, ShopWork
from repairplan.models.support.inputs import Method
from repairplan.models.support.network import HOURS_PER_YEAR, Network, Plan
from repairplan.models.support.pipelines import Flows, Pipelines, Waits, no_flows, propagate, route, share_of_parent

ROUTE = Kernel(route)
PROPAGATE = Kernel(propagate, share_of_parent, *backorders.HELPERS)

_STEPS_A_NODE = 20  # for the kernels' measure of work
_USUAL_ROUNDS = 15
_KEPT_ROUTINGS = 8
_PROBE = 1e-4  # idle machines for each one working
_LEAST_RESPONSE = 0.02


def ratio(top: Floats, bottom: Floats) -> Floats:
    """Divide, and give 0 where there is nothing to divide by."""
    return np.divide(top, bottom, out=np.zeros(top.shape), where=bottom > 0)


class Routing(NamedTuple):
    """What follows from the rows of repairs in use, whatever the stocks and departments.

    Attributes
    ----------
    flows
        With every machine working.
    lost
        (F,). The fleet scraps an item that cannot be bought.
    cost_per_year
        The rows themselves, with the repairs, purchases and trips.
    """

    flows: Flows
    work: ShopWork
    lost: Flags
    cost_per_year: float


@dataclass(frozen=True, eq=False)
class Score:
    """A plan with its figures, and the state of the network behind them.

    Attributes
    ----------
    fleet_readiness, fleet_backorders, stranded
        (F,). A stranded fleet ends with no machine working: it sends jobs where nobody works, or scraps an item
        that cannot be bought.
    working
        (F,). The machines whose failures make up the flows: all of them in Sherbrooke's methods.
    """

    plan: Plan
    readiness: float
    annual_cost: float
    investment: float
    fleet_readiness: Floats
    fleet_backorders: Floats
    stranded: Flags
    working: Floats
    flows: Flows
    waits: Waits
    pipelines: Pipelines

    @property
    def backorders(self) -> float:
        """The mean number of machines that wait for a spare or for their own repair."""
        return float(self.fleet_backorders.sum())


class Evaluator:
    """Scores plans for one network. ``calls`` counts them, so that a search can ration its work."""

    def __init__(self, network: Network, method: Method = "queueing") -> None:
        self.network, self.method = network, method
        self.calls = 0
        self.nodes = network.fixed_stock.size
        self.held = network.today.stock.sum(axis=1)
        self._arrays = network.sites, network.fleets, network.items, network.repairs
        self._upward = np.arange(network.sites.parent.size - 1, -1, -1)
        self._machines = network.fleets.machines.astype(float)
        self._routings = functools.lru_cache(_KEPT_ROUTINGS)(self._routing)

    def score(self, plan: Plan) -> Score:
        """Return a plan's readiness and costs."""
        self.calls += 1
        routing = self.routing(plan.used)
        stranded = routing.lost.copy()
        if self.method == "queueing":
            stranded |= routing.work.jobs[plan.departments == 0].any(axis=0)
        stranded &= self._machines > 0
        working = np.where(stranded, 0.0, self._machines)
        waits = Waits(*np.zeros((len(Waits._fields), plan.departments.size)))
        pipelines = Pipelines(*np.zeros((len(Pipelines._fields), *plan.stock.shape)))
        if self.method == "queueing":
            flows = no_flows(plan.stock.shape)
            steps = _USUAL_ROUNDS * (_STEPS_A_NODE * self.nodes + plan.departments.size * self._machines.sum())
            SETTLE.for_work(steps)(*self._arrays, plan, routing.work, working, flows, waits, pipelines)
            readiness, waiting = self._closed_figures(working)
        else:
            flows = self.flows(plan.used, working) if stranded.any() else routing.flows
            self.propagate(flows, waits, plan.stock, pipelines)
            readiness, waiting = self._open_figures(working, flows, pipelines)
        total = self._machines.sum()
        mean = float(readiness @ self._machines / total) if total else 1.0
        costs = self.annual_cost(plan), self.investment(plan.stock)
        return Score(plan, mean, *costs, readiness, waiting, stranded, working, flows, waits, pipelines)

    def response(self, score: Score) -> Floats:
        """Return the machines down that one more backorder makes in each fleet, once the flows have settled: (F,).

        It is under 1, since an idle machine breaks nothing. It is measured by making every swap a little longer.
        """
        if self.method != "queueing":
            return np.maximum(score.fleet_readiness, _LEAST_RESPONSE)
        fleets = self.network.fleets
        rates = fleets.rate.sum(axis=0)
        delay = np.divide(_PROBE, rates, out=np.zeros_like(rates), where=rates > 0)
        slower = copy.copy(self)
        slower._arrays = self.network.sites, fleets._replace(swap_hours=fleets.swap_hours + delay), *self._arrays[2:]
        fall = score.fleet_readiness - slower.score(score.plan).fleet_readiness
        return np.clip(fall / (_PROBE * np.maximum(score.fleet_readiness, _LEAST_RESPONSE)), _LEAST_RESPONSE, 1.0)

    def annual_cost(self, plan: Plan) -> float:
        """Return the cash that a plan costs in a year."""
        network = self.network
        holding = network.holding_rate * (network.items.price @ plan.stock.sum(axis=1))
        return float(holding + network.shops.cost_per_year @ plan.departments + self.routing(plan.used).cost_per_year)

    def investment(self, stock: Ints) -> float:
        """Return the price of the spares beyond those held."""
        return float(self.network.items.price @ np.maximum(stock.sum(axis=1) - self.held, 0))

    def family_costs(self, used: Flags, flows: Flows) -> Floats:
        """Return each family's yearly cost of rows, repairs, purchases and trips, given the flows of all machines."""
        repairs = self.network.repairs
        by_item = HOURS_PER_YEAR * flows.cash.sum(axis=1)
        by_item += np.bincount(repairs.item, repairs.cost_per_year * used, by_item.size)
        return np.add.reduceat(by_item, self.network.items.family_start[:-1])

    def routing(self, used: Flags) -> Routing:
        """Return what follows from some rows being in use."""
        return self._routings(used.tobytes())

    def direct_demand(self, weights: Floats) -> Floats:
        """Return Σ rate·weight over the fleets at each node: (I, S). With machines as weights, their own demands."""
        fleets = self.network.fleets
        demand = np.zeros(self.network.fixed_stock.shape)
        np.add.at(demand.T, fleets.site, (fleets.rate * weights).T)
        return demand

    def flows(self, used: Flags, working: Floats) -> Flows:
        """Return the flows from so many working machines in each fleet."""
        flows = no_flows(self.network.fixed_stock.shape)
        flows.demand[:] = self.direct_demand(working)
        self.route(used, flows)
        return flows

    def route(self, used: Flags, flows: Flows, span: tuple[int, int] | None = None) -> None:
        """Complete flows that hold the machines' own demands, for all items or a span of whole families."""
        sites, _, items, repairs = self._arrays
        first, last = span or (0, items.price.size)
        ROUTE.for_work((last - first) * self._upward.size)(
            sites, items, repairs, used, self._upward, first, last, flows
        )

    def propagate(
        self, flows: Flows, waits: Waits, stock: Ints, pipelines: Pipelines, span: tuple[int, int] | None = None
    ) -> None:
        """Work out the pipelines afresh with the flows and waits held, for all items or a span of whole families."""
        sites, _, items, repairs = self._arrays
        first, last = span or (0, items.price.size)
        kernel = PROPAGATE.for_work(_STEPS_A_NODE * (last - first) * self._upward.size)
        variances = self.method != "metric"
        kernel(sites.parent, items, repairs.shop_at, flows, waits, stock, variances, first, last, pipelines)

    def waiting_by_item(self, working: Floats, flows: Flows, pipelines: Pipelines) -> Floats:
        """Return the mean number of each fleet's machines that wait for each item: (I, F)."""
        fleets = self.network.fleets
        waits = ratio(pipelines.backorders, flows.demand)
        return waits[:, fleets.site] * fleets.rate * working

    @functools.cached_property
    def swapping(self) -> Floats:
        """The machines having a spare fitted, for each one working: (F,)."""
        return (self.network.fleets.rate * self.network.fleets.swap_hours).sum(axis=0)

    def _routing(self, key: bytes) -> Routing:
        used = np.frombuffer(key, dtype=np.bool_).copy()
        network = self.network
        work = ShopWork(*np.zeros((len(ShopWork._fields), network.shops.site.size, self._machines.size)))
        lost = np.zeros(self._machines.size, dtype=np.bool_)
        scratch = no_flows(network.fixed_stock.shape)
        SHOP_WORK.for_work(self.nodes * self._machines.size)(*self._arrays, used, scratch, work, lost)
        flows = self.flows(used, self._machines)
        return Routing(
            flows, work, lost, float(HOURS_PER_YEAR * flows.cash.sum() + network.repairs.cost_per_year @ used)
        )

    def _closed_figures(self, working: Floats) -> tuple[Floats, Floats]:
        readiness = np.divide(working, self._machines, out=np.ones_like(working), where=self._machines > 0)
        return readiness, np.maximum(self._machines - working * (1 + self.swapping), 0.0)

    def _open_figures(self, working: Floats, flows: Flows, pipelines: Pipelines) -> tuple[Floats, Floats]:
        """Apply Sherbrooke's Π (1 − backorders / (count·quantity))^quantity, and allow for the time to swap."""
        quantity = self.network.fleets.quantity
        waiting = self.waiting_by_item(working, flows, pipelines)
        filled = np.maximum(1 - waiting / (quantity * np.maximum(self._machines, 1)), 0.0)
        readiness = np.prod(filled**quantity, axis=0) / (1 + self.swapping)
        stranded = working < self._machines
        readiness[stranded], readiness[self._machines == 0] = 0.0, 1.0
        return readiness, waiting.sum(axis=0) + self._machines * stranded
