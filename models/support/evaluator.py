"""Scores a plan for the support network by one of the three methods."""

from __future__ import annotations

import copy
import functools
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from repairplan.models.numerics.jit import Flags, Floats, Ints, Kernel
from repairplan.models.support import backorders
from repairplan.models.support.equilibrium import SETTLE, Scratch
from repairplan.models.support.inputs import Method
from repairplan.models.support.network import HOURS_PER_YEAR, Network, Plan
from repairplan.models.support.pipelines import (
    Flows,
    Pipelines,
    ShopWork,
    Structure,
    Waits,
    propagate,
    route,
    route_fleets,
    share_of_parent,
)

_ROUTE = Kernel(route_fleets, route, form="lean")
_PROPAGATE = Kernel(propagate, share_of_parent, *backorders.HELPERS, form="lean")

Arrays = TypeVar("Arrays", Flows, Pipelines, ShopWork, Waits)

_STEPS_A_NODE = 20  # for the kernels' measure of work
_USUAL_ROUNDS = 15
_KEPT_ROUTINGS = 8
_PROBE = 1e-4  # idle machines for each one working
_LEAST_RESPONSE = 0.02


def ratio(top: Floats, bottom: Floats) -> Floats:
    """Divide, and give 0 where there is nothing to divide by."""
    return np.divide(top, bottom, out=np.zeros(top.shape), where=bottom > 0)


def _zeros(kind: type[Arrays], shape: tuple[int, ...]) -> Arrays:
    return kind._make(np.zeros((len(kind._fields), *shape)))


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
    """Scores plans for one network.

    ``calls`` counts them, so that a search can ration its work. ``foreseen_calls`` is how many it expects to make.
    """

    def __init__(self, network: Network, method: Method = "queueing") -> None:
        self.network, self.method = network, method
        self.calls, self.foreseen_calls = 0, 1
        self.nodes = network.fixed_stock.size
        self.held = network.today.stock.sum(axis=1)
        upward = np.arange(network.sites.parent.size - 1, -1, -1)
        self._net = Structure(network.sites, network.fleets, network.items, network.repairs, network.today.used, upward)
        self._machines = network.fleets.machines.astype(float)
        self._total = network.machines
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
        net, shops = self._net._replace(used=plan.used), plan.departments.size
        waits, pipelines = _zeros(Waits, (shops,)), _zeros(Pipelines, plan.stock.shape)
        steps = _STEPS_A_NODE * self.nodes
        if self.method == "queueing":
            flows, scratch = _zeros(Flows, plan.stock.shape), Scratch.of(plan.stock.shape, working.size, shops)
            round_steps = steps + shops * (self._total + plan.stock.max())
            settle = SETTLE.for_work(_USUAL_ROUNDS * round_steps, self.foreseen_calls)
            settle(net, plan.stock, plan.departments, routing.work, scratch, working, flows, waits, pipelines)
            readiness, waiting = self._closed_figures(working)
        else:
            flows = self.flows(plan.used, working) if stranded.any() else routing.flows
            _PROPAGATE.for_work(steps)(net, flows, waits, plan.stock, self.method != "metric", pipelines)
            readiness, waiting = self._open_figures(working, flows, pipelines)
        mean = float(readiness @ self._machines / self._total) if self._total else 1.0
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
        slower._net = self._net._replace(fleets=fleets._replace(swap_hours=fleets.swap_hours + delay))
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
        return (self.network.fleets.rate * weights) @ self.stations

    @functools.cached_property
    def stations(self) -> Floats:
        """1 where a fleet draws on a site: (F, S)."""
        return (self.network.fleets.site[:, None] == np.arange(self._net.upward.size)).astype(float)

    def flows(self, used: Flags, working: Floats) -> Flows:
        """Return the flows from so many working machines in each fleet."""
        return self._follow(used, working, 0)[0]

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
        flows, work, lost = self._follow(used, self._machines, self._machines.size)
        cost = HOURS_PER_YEAR * flows.cash.sum() + self.network.repairs.cost_per_year @ used
        return Routing(flows, work, lost, float(cost))

    def _follow(self, used: Flags, working: Floats, fleets: int) -> tuple[Flows, ShopWork, Flags]:
        """Return the flows, with the work and the losses of so many fleets: none, or all."""
        flows, work = (
            _zeros(Flows, self.network.fixed_stock.shape),
            _zeros(ShopWork, (self.network.shops.site.size, fleets)),
        )
        lost, path = np.zeros(fleets, dtype=np.bool_), self._net.upward.copy()
        _ROUTE.for_work(_STEPS_A_NODE * self.nodes * (1 + fleets))(
            self._net._replace(used=used), working, path, work, lost, flows
        )
        return flows, work, lost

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
