"""Time-varying pipelines in the manner of Hillestad's Dyna-METRIC, with queues. They steer the search, and no more.

The machines working are held at a simulated course, so failures come at a known rate. Every flow is then a cumulative
curve on a grid of times, and a pipeline is what has gone in less what has come out.

The search watches a few days. A site's backorders on such a day depend on its parent's at the *moment* when the last
spare that could arrive by then was sent, so each site needs only a few moments. The long run is one more, its last.
"""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from repairplan.models.numerics.jit import Flags, Floats, Ints
from repairplan.models.support.network import NONE
from repairplan.models.support.operation.build import Operation
from repairplan.models.support.pipelines import Flows, Waits
from repairplan.optim.support.operation.queues import FILL_QUEUES

_MOST_STEPS, _FEWEST_STEPS, _MOST_CELLS = 60, 16, 1_500_000
_STEPS_A_QUEUE = 100  # for the kernel's measure of work
_ENDLESS = 1e12  # stands in for a pipeline that never empties


class Supply(NamedTuple):
    """One site at its m moments, whatever the stocks.

    Attributes
    ----------
    mean, excess
        (I, m). Of each pipeline, less what waits for a part or for the parent's shelf.
    of_parent, of_machines
        (I, m). The site's share of its parent's backorders, and its own machines' share of its backorders.
    of_parts
        (links, m). An assembly's share of the backorders of its part.
    """

    mean: Floats
    excess: Floats
    of_parent: Floats
    of_machines: Floats
    of_parts: Floats


class Moments(NamedTuple):
    """A site's moments: their hours, the parent's moment behind each, and which are the watched days, if it has fleets.

    The long run has no entry in ``hours``.
    """

    hours: Floats
    of_parent: Ints
    watched: Ints


class Queues(NamedTuple):
    """(K, times). The hour at which the job now starting arrived, and the excess of the queue over its mean squared."""

    arrived_at: Floats
    spread: Floats


class _Curves(NamedTuple):
    """(S, times, I): the spares asked of each shelf so far, and the jobs that have come to be repaired there."""

    asked: Floats
    arrived: Floats


class Forecast:
    """The pipelines of an operation on some watched days (V,), given the machines working (D, F) as each day ends."""

    def __init__(self, operation: Operation, working: Floats, watched: Ints) -> None:
        self.operation, self.network, self.watched = operation, operation.network, watched
        network = self.network
        items = network.items
        horizon = operation.day_ends[watched.max()]
        steps = int(np.clip(_MOST_CELLS / network.fixed_stock.size, _FEWEST_STEPS, _MOST_STEPS))
        self._step = operation.day_ends[0] * 2.0 ** math.ceil(math.log2((watched.max() + 1) / steps))
        self._grid = self._step * np.arange(math.ceil(horizon / self._step) + 1)
        self._assembly = np.repeat(np.arange(items.price.size), np.diff(items.link_start))
        shape = items.price.size, items.price.size
        self._parts_needed = sparse.csr_array((items.link_share, (items.link_part, self._assembly)), shape=shape)
        self._closed_since = self._closing_hours()
        self._failures = self._failure_curves(working)
        self._repair_hours = np.append(network.repairs.hours, 0.0)[network.repairs.row_at]
        self.moments = self._moments()
        self._curves = functools.lru_cache(2)(self._follow)

    def queues(self, used: Flags, departments: Ints) -> Queues:
        """Return how long each shop keeps its jobs waiting."""
        arrived = self._curves(used.tobytes()).arrived
        shop_at = self.network.repairs.shop_at
        item, site = np.nonzero((shop_at != NONE) & (arrived[:, -1].T > 0))
        by_shop = sparse.csr_array(
            (np.ones(item.size), (shop_at[item, site], np.arange(item.size))), shape=(departments.size, item.size)
        )
        curves, hours = arrived[site, :, item], self._repair_hours[item, site]
        jobs = by_shop @ curves
        work, work_hours = by_shop @ (curves[:, -1] * hours), by_shop @ (curves[:, -1] * hours**2)
        variability = _ratio(work_hours * jobs[:, -1], work**2)
        waiting, excess = np.zeros((2, *jobs.shape))
        fill = FILL_QUEUES.for_work(_STEPS_A_QUEUE * jobs.size)
        fill(jobs, departments, _ratio(work, jobs[:, -1]), variability, self._step, waiting, excess)
        arrived_at = np.tile(self._grid, (departments.size, 1))
        for shop in np.flatnonzero(waiting.any(axis=1)):
            queued = waiting[shop] > 0
            started = jobs[shop, queued] - waiting[shop, queued]
            arrived_at[shop, queued] = np.interp(started, jobs[shop], self._grid)
        return Queues(arrived_at, _ratio(excess, waiting**2))

    def supplies(self, used: Flags, queues: Queues, flows: Flows, waits: Waits) -> list[Supply]:
        """Return each site's pipelines: on the watched days, and then in a long run with these flows and waits."""
        curves, shares = self._curves(used.tobytes()), self._shares(used)
        supplies = []
        for site in range(len(self.moments)):
            passing = self._passing(site, curves, shares[site], queues)
            steady = self._steady(site, flows, waits)
            supplies.append(Supply(*(np.vstack(pair).T.copy() for pair in zip(passing, steady, strict=True))))
        return supplies

    def _passing(self, site: int, curves: _Curves, share: Floats, queues: Queues) -> Supply:
        """Return a site's supply at its moments in the operation, as (moments, I)."""
        network, hours = self.network, self.moments[site].hours
        parent = network.sites.parent[site]
        asked = self._at(curves.asked[site], hours)
        if parent == NONE:
            sent_at = self._sent_by(site, hours[:, None] - network.items.purchase_hours)
        else:
            sent_at = self._sent_by(site, hours - network.sites.transport_hours[site])
        sent = (1 - share) * self._at(curves.asked[site], sent_at)
        of_parent = np.zeros_like(sent) if parent == NONE else _ratio(sent, self._at(curves.asked[parent], sent_at))
        repaired, excess = np.zeros((2, *asked.shape))
        items = np.flatnonzero(curves.arrived[site, -1] > 0)
        if items.size:
            repaired[:, items], excess[:, items] = self._repairs(site, items, curves.arrived[site][:, items], queues)
        needed = self._at(curves.arrived[site], hours)[:, self._assembly] * network.items.link_share
        return Supply(
            mean=np.maximum(asked - sent - repaired, 0.0),
            excess=excess,
            of_parent=of_parent,
            of_machines=_ratio(self._at(self._failures[site], hours), asked),
            of_parts=_ratio(needed, asked[:, network.items.link_part]),
        )

    def _repairs(self, site: int, items: Ints, arrived: Floats, queues: Queues) -> tuple[Floats, Floats]:
        """Return the repairs that have ended by each of a site's moments, and the excess of those that wait."""
        shops = self.network.repairs.shop_at[items, site]
        # The index -1, for no shop, finds the row that is appended: no wait.
        started = self._at(arrived, np.vstack([queues.arrived_at, self._grid])[shops].T)
        spread = np.vstack([queues.spread, 0 * self._grid])[shops].T
        repairs_a_step = self._step / np.maximum(self._repair_hours[items, site], self._step / _ENDLESS)
        staying = np.exp(-repairs_a_step)
        on_bench = np.diff(started, axis=0, prepend=0.0)
        on_bench[1:] *= -np.expm1(-repairs_a_step) / repairs_a_step
        for time in range(1, len(on_bench)):
            on_bench[time] += staying * on_bench[time - 1]
        hours = self.moments[site].hours
        return self._at(started - on_bench, hours), self._at((arrived - started) ** 2 * spread, hours)

    def _steady(self, site: int, flows: Flows, waits: Waits) -> Supply:
        """Return a site's supply in the long run, as (I,). The machines' share is left to their prices."""
        network = self.network
        parent, shops = network.sites.parent[site], network.repairs.shop_at[:, site]
        wait, queue_excess, bench_excess = (np.append(each, 0.0)[shops] for each in waits)
        demand, repaired, on_bench = flows.demand[:, site], flows.repaired[:, site], flows.on_bench[:, site]
        return Supply(
            mean=np.minimum(flows.travelling[:, site] + on_bench + repaired * wait, _ENDLESS),
            excess=repaired**2 * queue_excess + on_bench**2 * bench_excess,
            of_parent=0 * demand if parent == NONE else _ratio(demand - repaired, flows.demand[:, parent]),
            of_machines=0 * demand,
            of_parts=_ratio(repaired[self._assembly] * network.items.link_share, demand[network.items.link_part]),
        )

    def _shares(self, used: Flags) -> Floats:
        """Return (S, I): the share that each site repairs."""
        repairs = self.network.repairs
        shares: Floats = np.append(repairs.share * used, 0.0)[repairs.row_at.T]
        return shares

    def _follow(self, key: bytes) -> _Curves:
        """Follow the failures up the tree, and then the parts that their repairs need, and the parts of those."""
        sites, shares = self.network.sites, self._shares(np.frombuffer(key, dtype=np.bool_))
        total = _Curves(*np.zeros((2, *self._failures.shape)))
        failures = self._failures
        while (items := np.flatnonzero(failures[:, -1].any(axis=0))).size:
            asked, reached = failures[:, :, items], failures[:, :, items]
            for site in np.flatnonzero(sites.parent != NONE)[::-1]:
                passed_up = 1 - shares[site, items]
                left_at = self._sent_by(site, self._grid - sites.return_hours[site])
                asked[sites.parent[site]] += passed_up * asked[site]
                reached[sites.parent[site]] += passed_up * self._at(reached[site], left_at)
            reached *= shares[:, None, items]
            total.asked[:, :, items] += asked
            total.arrived[:, :, items] += reached
            needed = self._parts_needed[:, items] @ reached.reshape(-1, items.size).T
            failures = needed.T.reshape(failures.shape)
        return total

    def _failure_curves(self, working: Floats) -> Floats:
        """Return (S, times, I): the failures so far of each site's own machines."""
        network, scenario = self.network, self.operation.scenario
        fleets, day_ends = network.fleets, self.operation.day_ends
        knots = np.unique(np.concatenate([self._grid, scenario.ends, day_ends]))
        middles = (knots[1:] + knots[:-1]) / 2
        rates = scenario.stop_rates(network)[np.searchsorted(scenario.ends[:-1], middles)]
        mix = _ratio(fleets.rate, fleets.rate.sum(axis=0))
        curves = np.zeros((network.sites.parent.size, self._grid.size, mix.shape[0]))
        for fleet, site in enumerate(fleets.site):
            at_work = np.interp(middles, [0.0, *day_ends], [fleets.machines[fleet], *working[:, fleet]])
            so_far = np.append(0.0, np.cumsum(at_work * rates[:, fleet] * np.diff(knots)))
            curves[site] += np.outer(np.interp(self._grid, knots, so_far), mix[:, fleet])
        for fleet, item, count in scenario.down_at_start:
            failed = mix[:, fleet] if item == NONE else np.arange(mix.shape[0]) == item
            curves[fleets.site[fleet]] += count * failed
        return curves

    def _moments(self) -> list[Moments]:
        sites = self.network.sites
        watched = self.operation.day_ends[self.watched]
        stations = set(self.network.fleets.site.tolist())
        hours = [watched if site in stations else watched[:0] for site in range(sites.parent.size)]
        sent_at = {}
        for site in np.flatnonzero(sites.parent != NONE)[::-1]:
            sent_at[site] = self._sent_by(site, hours[site] - sites.transport_hours[site])
            hours[sites.parent[site]] = np.union1d(hours[sites.parent[site]], sent_at[site])
        moments = []
        for site, parent in enumerate(sites.parent):
            of_parent = np.zeros(hours[site].size + 1, dtype=np.int64)
            if parent != NONE:
                of_parent = np.append(np.searchsorted(hours[parent], sent_at[site]), hours[parent].size)
            own_days = np.searchsorted(hours[site], watched if site in stations else watched[:0])
            moments.append(Moments(hours[site], of_parent, own_days))
        return moments

    def _closing_hours(self) -> Floats:
        """Return (P, S): since when a link has been cut, which is -1 if it never was open and infinite if it is."""
        scenario = self.operation.scenario
        since = np.where(scenario.cut, np.append(-1.0, scenario.ends[:-1])[:, None], np.inf)
        for phase in range(1, len(since)):
            since[phase] = np.where(scenario.cut[phase], np.minimum(since[phase], since[phase - 1]), np.inf)
        return since

    def _sent_by(self, site: int, hours: Floats) -> Floats:
        """Return the last hour, up to each of these, at which a trip could start on a site's link. -1 is never."""
        phase = np.searchsorted(self.operation.scenario.ends[:-1], hours)
        return np.where(hours < 0, -1.0, np.minimum(hours, self._closed_since[phase, site]))

    def _at(self, curves: Floats, hours: Floats) -> Floats:
        """Read curves (times, n) at hours (q,), or at each one's own (q, n). Before the start they are 0."""
        place = np.minimum(np.maximum(hours, 0.0) / self._step, self._grid.size - 1)
        below = np.minimum(place.astype(np.int64), self._grid.size - 2)
        later, earlier = (place - below) * (hours >= 0), (1 - place + below) * (hours >= 0)
        if hours.ndim == 1:
            return earlier[:, None] * curves[below] + later[:, None] * curves[below + 1]
        columns = np.arange(curves.shape[1])
        values: Floats = earlier * curves[below, columns] + later * curves[below + 1, columns]
        return values


def _ratio(part: Floats, whole: Floats) -> Floats:
    """Divide, with 0 where there is no whole."""
    return np.divide(part, whole, out=np.zeros_like(part, dtype=np.float64), where=whole > 0)
