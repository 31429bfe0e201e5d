"""The steady state of the ``queueing`` method: flows, queues and backorders that agree with the machines working.

A fleet of N has W = N / (1 + Σ rate·(swap_hours + wait)) working, where by Little's law the wait at a shelf is its
backorders over its demand. The flows follow from W, and the queues and backorders from the flows.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from repairplan.models.numerics.jit import Flags, Floats, Ints, Kernel
from repairplan.models.support import backorders
from repairplan.models.support.network import Fleets, Items, Plan, Repairs, Sites
from repairplan.models.support.pipelines import Flows, Pipelines, Waits, propagate, route, share_of_parent
from repairplan.models.support.queues import KNOTS, add_stoppages, closed_queue, queue_factor, spare_cover

_TOLERANCE = 1e-10  # in readiness
_MOST_ROUNDS = 300
_LEAST_STEP, _LONGEST_STEP = 0.05, 2.0
_MOST_FALL = 0.2  # a round keeps at least this share of a fleet's working machines


class ShopWork(NamedTuple):
    """What one working machine of each fleet sends to each shop. Each array is (K, F).

    Attributes
    ----------
    jobs, load, load_hours
        Σ λ, Σ λτ and Σ λτ² over the items, with λ their rates and τ their repair times.
    """

    jobs: Floats
    load: Floats
    load_hours: Floats


def shop_work(
    sites: Sites,
    fleets: Fleets,
    items: Items,
    repairs: Repairs,
    used: Flags,
    scratch: Flows,
    work: ShopWork,
    lost: Flags,
) -> None:
    """Fill ``work``, and mark in ``lost`` (F,) each fleet that scraps an item which cannot be bought."""
    count = items.price.size
    path = np.empty(sites.parent.size, np.int64)
    for fleet in range(fleets.site.size):
        site, length = fleets.site[fleet], 0
        while site >= 0:
            path[length], site, length = site, sites.parent[site], length + 1
        for item in range(count):
            for step in range(length):
                scratch.demand[item, path[step]] = fleets.rate[item, fleet] if step == 0 else 0.0
        route(sites, items, repairs, used, path[:length], np.int64(0), count, scratch)
        for item in range(count):
            for site in path[:length]:
                shop, rate = repairs.shop_at[item, site], scratch.repaired[item, site]
                lost[fleet] |= scratch.travelling[item, site] == np.inf
                if shop >= 0 and rate > 0:
                    hours = repairs.hours[repairs.row_at[item, site]]
                    work.jobs[shop, fleet] += rate
                    work.load[shop, fleet] += rate * hours
                    work.load_hours[shop, fleet] += rate * hours * hours


def _place_demands(fleets: Fleets, working: Floats, demand: Floats, feedback: Floats) -> None:
    """Write the machines' own demands, and Σ demand²/N over the fleets at each node."""
    for item in range(demand.shape[0]):
        for site in range(demand.shape[1]):
            demand[item, site], feedback[item, site] = 0.0, 0.0
        for fleet in range(working.size):
            rate = fleets.rate[item, fleet] * working[fleet]
            if rate > 0:
                demand[item, fleets.site[fleet]] += rate
                feedback[item, fleets.site[fleet]] += rate * rate / fleets.machines[fleet]


def _tabulate_stoppages(parents: Ints, items: Items, shop_at: Ints, flows: Flows, stock: Ints, shops: int) -> Floats:
    """Return D for each shop: (K, knots)."""
    cover, variance = spare_cover(parents, items, shop_at, flows, stock)
    jobs, stopped = np.zeros(shops), np.zeros((shops, KNOTS.size))
    for item in range(stock.shape[0]):
        for site in range(stock.shape[1]):
            if shop_at[item, site] >= 0:
                jobs[shop_at[item, site]] += flows.repaired[item, site]
    for item in range(stock.shape[0]):
        for site in range(stock.shape[1]):
            shop, rate = shop_at[item, site], flows.repaired[item, site]
            if shop >= 0 and rate > 0:
                add_stoppages(rate / jobs[shop], cover[item, site], variance[item, site], stopped[shop])
    return stopped


def _queue(
    shop: int,
    departments: int,
    work: ShopWork,
    machines: Ints,
    working: Floats,
    down: float,
    stopped: Floats,
    waits: Waits,
) -> float:
    """Write a shop's wait, given that it keeps ``down`` machines idle on average. Return the new such mean."""
    jobs, load, load_hours = 0.0, 0.0, 0.0
    for fleet in range(working.size):
        jobs += work.jobs[shop, fleet] * working[fleet]
        load += work.load[shop, fleet] * working[fleet]
        load_hours += work.load_hours[shop, fleet] * working[fleet]
    if load <= 0:
        return 0.0
    load_per_machine = 0.0  # that one more idle machine takes away
    for fleet in range(working.size):
        if working[fleet] > 0:
            share = work.jobs[shop, fleet] * working[fleet] / jobs
            elsewhere = max(machines[fleet] - down * share, working[fleet])
            load_per_machine += share * work.load[shop, fleet] * working[fleet] / elsewhere
    factor = queue_factor(departments, load, load_hours / load * jobs / load)
    open_load = load + load_per_machine * down
    waiting, waiting_excess, busy, busy_excess, down = closed_queue(
        departments, open_load, load_per_machine, factor, stopped
    )
    waits.hours[shop] = waiting / jobs
    waits.queue_excess[shop] = waiting_excess / jobs / jobs
    # A long job on a bench goes with a long queue. This term makes one department's variances those of M/G/1.
    together = 2 * waiting * (departments - busy) / jobs / load_hours
    waits.bench_excess[shop] = busy_excess / load / load + together
    return down


def _readiness(fleets: Fleets, fleet: int, demand: Floats, short: Floats) -> float:
    site, idle_per_working = fleets.site[fleet], 0.0
    for item in range(demand.shape[0]):
        if fleets.rate[item, fleet] > 0 and demand[item, site] > 0:
            wait = short[item, site] / demand[item, site]
            idle_per_working += fleets.rate[item, fleet] * (fleets.swap_hours[item, fleet] + wait)
    return 1 / (1 + idle_per_working)


def settle(
    sites: Sites,
    fleets: Fleets,
    items: Items,
    repairs: Repairs,
    plan: Plan,
    work: ShopWork,
    working: Floats,
    flows: Flows,
    waits: Waits,
    pipelines: Pipelines,
) -> float:
    """Iterate to the fixed point, with Aitken's relaxation as Irons and Tuck give it. Return what is left unsettled.

    On entry ``working`` (F,) is each fleet's machines, or 0 for one that ends with none. The last four are filled.
    """
    count, shops, size = items.price.size, plan.departments.size, working.size
    upward = np.arange(sites.parent.size - 1, -1, -1)
    down, stopped = np.zeros(shops), np.zeros((shops, 0))
    change, before = np.zeros(size + shops), np.zeros(size + shops)  # in machines: working, then down at each shop
    step, unsettled = 1.0, 0.0
    for round_ in range(_MOST_ROUNDS):
        _place_demands(fleets, working, flows.demand, pipelines.feedback)
        route(sites, items, repairs, plan.used, upward, np.int64(0), count, flows)
        for item in range(count):
            for site in upward:
                if pipelines.feedback[item, site] > 0:
                    pipelines.feedback[item, site] /= flows.demand[item, site] * flows.demand[item, site]
        if round_ == 0:
            stopped = _tabulate_stoppages(sites.parent, items, repairs.shop_at, flows, plan.stock, shops)
        unsettled = 0.0
        for shop in range(shops):
            now = _queue(shop, plan.departments[shop], work, fleets.machines, working, down[shop], stopped[shop], waits)
            change[size + shop] = now - down[shop]
            unsettled = max(unsettled, abs(now - down[shop]) / (_LARGE_ENOUGH + now))
        propagate(
            sites.parent,
            items,
            repairs.shop_at,
            flows,
            waits,
            plan.stock,
            np.bool_(True),
            np.int64(0),
            count,
            pipelines,
        )
        for fleet in range(size):
            if working[fleet] > 0:
                readiness = _readiness(fleets, fleet, flows.demand, pipelines.backorders)
                change[fleet] = fleets.machines[fleet] * readiness - working[fleet]
                unsettled = max(unsettled, abs(change[fleet]) / fleets.machines[fleet])
        if unsettled < _TOLERANCE:
            break
        step = _aitken(step, before, change) if round_ > 0 else 1.0
        for fleet in range(size):
            moved = max(working[fleet] + step * change[fleet], _MOST_FALL * working[fleet])
            working[fleet] = min(moved, fleets.machines[fleet])
        for shop in range(shops):
            down[shop] = max(down[shop] + step * change[size + shop], 0.0)
        before, change = change, before
    return unsettled


_LARGE_ENOUGH = 10.0


def _aitken(step: float, before: Floats, change: Floats) -> float:
    along, square = 0.0, 0.0
    for index in range(change.size):
        difference = change[index] - before[index]
        along += before[index] * difference
        square += difference * difference
    return min(max(-step * along / square, _LEAST_STEP), _LONGEST_STEP) if square > 0 else step


_QUEUE_HELPERS = spare_cover, add_stoppages, closed_queue, queue_factor, _tabulate_stoppages, _queue
_OWN_HELPERS = _place_demands, _readiness, _aitken
SHOP_WORK = Kernel(shop_work, route)
SETTLE = Kernel(settle, route, propagate, share_of_parent, *backorders.HELPERS, *_QUEUE_HELPERS, *_OWN_HELPERS)
