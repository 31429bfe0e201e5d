"""The steady state of the ``queueing`` method: flows, queues and backorders that agree with the machines working.

A fleet of N has W = N / (1 + Σ rate·(swap_hours + wait)) working, where by Little's law the wait at a shelf is its
backorders over its demand. The flows follow from W, and the queues and backorders from the flows.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from repairplan.models.numerics.jit import Floats, Ints, Kernel
from repairplan.models.support import backorders
from repairplan.models.support.network import Fleets
from repairplan.models.support.pipelines import (
    Flows,
    Pipelines,
    ShopWork,
    Structure,
    Waits,
    propagate,
    route,
    share_of_parent,
)
from repairplan.models.support.queues import KNOTS, add_stoppages, closed_queue, queue_factor, spare_cover

_TOLERANCE = 1e-9  # in readiness
_FEW_MACHINES = 10.0  # the machines down at a shop settle as a share of at least so many
_MOST_ROUNDS = 300
_LEAST_STEP, _LONGEST_STEP = 0.05, 2.0
_MOST_FALL = 0.2  # a round keeps at least this share of a fleet's working machines


class Scratch(NamedTuple):
    """Working space, all zero on entry.

    Attributes
    ----------
    cover, variance
        (I, S). See ``spare_cover``.
    jobs, down, stopped
        (K,), (K,) and (K, knots). Each shop's jobs an hour, the mean of the machines that it keeps down, and its D.
    change, before
        (F + K,). What this round and the last would add to the machines working, and to those down at each shop.
    """

    cover: Floats
    variance: Floats
    jobs: Floats
    down: Floats
    stopped: Floats
    change: Floats
    before: Floats

    @classmethod
    def of(cls, shape: tuple[int, ...], fleets: int, shops: int) -> Scratch:
        """Return space for one run."""
        by_shop = np.zeros(shops), np.zeros(shops), np.zeros((shops, KNOTS.size))
        return cls(np.zeros(shape), np.zeros(shape), *by_shop, np.zeros(fleets + shops), np.zeros(fleets + shops))


def _write_feedback(fleets: Fleets, working: Floats, demand: Floats, feedback: Floats) -> None:
    """Write Σ share²/N over the fleets at each node, where a fleet of N has that share of its demand."""
    for item in range(demand.shape[0]):
        for fleet in range(working.size):
            feedback[item, fleets.site[fleet]] = 0.0
        for fleet in range(working.size):
            rate, site = fleets.rate[item, fleet] * working[fleet], fleets.site[fleet]
            if rate > 0:
                share = rate / demand[item, site]
                feedback[item, site] += share * share / fleets.machines[fleet]


def _tabulate_stoppages(shop_at: Ints, repaired: Floats, scratch: Scratch) -> None:
    """Write D for each shop."""
    for item in range(repaired.shape[0]):
        for site in range(repaired.shape[1]):
            if shop_at[item, site] >= 0:
                scratch.jobs[shop_at[item, site]] += repaired[item, site]
    for item in range(repaired.shape[0]):
        for site in range(repaired.shape[1]):
            shop, rate = shop_at[item, site], repaired[item, site]
            if shop >= 0 and rate > 0:
                cover, variance = scratch.cover[item, site], scratch.variance[item, site]
                add_stoppages(rate / scratch.jobs[shop], cover, variance, scratch.stopped[shop])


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
    net: Structure,
    stock: Ints,
    departments: Ints,
    work: ShopWork,
    scratch: Scratch,
    working: Floats,
    flows: Flows,
    waits: Waits,
    pipelines: Pipelines,
) -> float:
    """Iterate to the fixed point, with Aitken's relaxation as Irons and Tuck give it. Return what is left unsettled.

    On entry ``working`` (F,) is each fleet's machines, or 0 for one that ends with none. The last four are filled.
    """
    fleets, shops, size = net.fleets, departments.size, working.size
    down, change, before = scratch.down, scratch.change, scratch.before
    step, unsettled = 1.0, 0.0
    for round_ in range(_MOST_ROUNDS):
        route(net, working, int(0), size, net.upward, flows)  # noqa: RUF046, UP018  # a literal would compile it again
        _write_feedback(fleets, working, flows.demand, pipelines.feedback)
        if round_ == 0:
            spare_cover(net, flows, stock, scratch.cover, scratch.variance)
            _tabulate_stoppages(net.repairs.shop_at, flows.repaired, scratch)
        unsettled = 0.0
        for shop in range(shops):
            now = _queue(
                shop, departments[shop], work, fleets.machines, working, down[shop], scratch.stopped[shop], waits
            )
            change[size + shop] = now - down[shop]
            unsettled = max(unsettled, abs(now - down[shop]) / (_FEW_MACHINES + now))
        propagate(net, flows, waits, stock, True, pipelines)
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


def _aitken(step: float, before: Floats, change: Floats) -> float:
    along, square = 0.0, 0.0
    for index in range(change.size):
        difference = change[index] - before[index]
        along += before[index] * difference
        square += difference * difference
    return min(max(-step * along / square, _LEAST_STEP), _LONGEST_STEP) if square > 0 else step


_QUEUE_HELPERS = spare_cover, add_stoppages, closed_queue, queue_factor, _tabulate_stoppages, _queue
_OWN_HELPERS = _write_feedback, _readiness, _aitken
SETTLE = Kernel(
    settle, route, propagate, share_of_parent, *backorders.HELPERS, *_QUEUE_HELPERS, *_OWN_HELPERS, form="lean"
)
