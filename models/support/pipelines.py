"""The flows through the network, and the pipelines and backorders that they leave at each node.

A *node* is an item at a site. Its *pipeline* is the number of units that it is owed: on the road, on order, waiting
for a part or in its shop. These are the loops of kernels, so they write into arrays that the caller gives.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from repairplan.models.numerics.jit import Flags, Floats, Ints
from repairplan.models.support.backorders import shortage
from repairplan.models.support.network import Fleets, Items, Repairs, Sites


class Flows(NamedTuple):
    """What passes each node. Each array is (I, S).

    Attributes
    ----------
    demand, repaired
        Units an hour that are asked of the shelf, and that the site repairs. It orders the rest.
    travelling
        The mean number on the road to the site, or on order from its supplier.
    on_bench
        The mean number being repaired.
    cash
        The hourly cost of the site's repairs, purchases and trips.
    """

    demand: Floats
    repaired: Floats
    travelling: Floats
    on_bench: Floats
    cash: Floats


class Pipelines(NamedTuple):
    """The mean and excess of each node's pipeline and of its backorders. Each array is (I, S).

    Attributes
    ----------
    local_mean, local_excess
        The pipeline, less what waits for the parent's shelf.
    in_shop
        The part of the mean that is in a shop with a queue.
    feedback
        The share of the node's demand that one more backorder stops.
    """

    local_mean: Floats
    local_excess: Floats
    in_shop: Floats
    feedback: Floats
    backorders: Floats
    backorder_excess: Floats


class Waits(NamedTuple):
    """What each shop adds to a pipeline. Each array is (K,).

    An item that comes at the rate λ and takes τ to repair has λ·hours waiting. The excess of all that it has in the
    shop is λ²·(queue_excess + τ²·bench_excess).
    """

    hours: Floats
    queue_excess: Floats
    bench_excess: Floats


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


class Structure(NamedTuple):
    """The network with the rows of repairs in use (R,), and its sites with each before its parent (S,)."""

    sites: Sites
    fleets: Fleets
    items: Items
    repairs: Repairs
    used: Flags
    upward: Ints


def route(net: Structure, working: Floats, first: int, last: int, order: Ints, flows: Flows) -> None:
    """Follow the failures of the fleets from ``first`` up to ``last``, with ``working`` (F,) machines, to their repair.

    ``order`` lists the sites that they can reach, each before its parent. A scrapped item that cannot be bought leaves
    an infinite pipeline.
    """
    sites, fleets, items, repairs = net.sites, net.fleets, net.items, net.repairs
    demand, travelling, cash = flows.demand, flows.travelling, flows.cash
    for item in range(demand.shape[0]):
        for site in order:
            demand[item, site], travelling[item, site], cash[item, site] = 0.0, 0.0, 0.0
        for fleet in range(first, last):
            demand[item, fleets.site[fleet]] += fleets.rate[item, fleet] * working[fleet]
    for item in range(demand.shape[0]):
        for site in order:
            row, parent = repairs.row_at[item, site], sites.parent[site]
            share = repairs.share[row] if row >= 0 and net.used[row] else 0.0
            repaired, ordered = demand[item, site] * share, demand[item, site] * (1 - share)
            # So far these hold the trips up to here, which only the items that get repaired will make.
            road_hours, road_cost = travelling[item, site], cash[item, site]
            away, spent, on_bench = road_hours * share, road_cost * share, 0.0
            if repaired > 0:
                on_bench = repaired * repairs.hours[row]
                spent += repaired * repairs.cost[row]
                for link in range(items.link_start[item], items.link_start[item + 1]):
                    demand[items.link_part[link], site] += repaired * items.link_share[link]
            if ordered > 0 and parent >= 0:
                away += ordered * sites.transport_hours[site]
                spent += ordered * sites.transport_cost[site]
                demand[item, parent] += ordered
                travelling[item, parent] += road_hours * (1 - share) + ordered * sites.return_hours[site]
                cash[item, parent] += road_cost * (1 - share) + ordered * sites.transport_cost[site]
            elif ordered > 0:
                away += ordered * items.purchase_hours[item]
                spent += ordered * items.price[item]
            flows.repaired[item, site], flows.on_bench[item, site] = repaired, on_bench
            travelling[item, site], cash[item, site] = away, spent


def route_fleets(net: Structure, working: Floats, path: Ints, work: ShopWork, lost: Flags, flows: Flows) -> None:
    """Fill ``flows``. First fill ``work`` and ``lost``, one fleet at a time, unless ``lost`` (F,) is empty.

    A fleet is lost if it scraps an item that cannot be bought. ``path`` (S,) is scratch space.
    """
    repairs = net.repairs
    for turn in range(lost.size + 1):
        first, last, order = 0, working.size, net.upward
        if turn < lost.size:
            site, length = net.fleets.site[turn], 0
            while site >= 0:
                path[length], site, length = site, net.sites.parent[site], length + 1
            first, last, order = turn, turn + 1, path[:length]
        route(net, working, first, last, order, flows)
        if turn == lost.size or working[turn] == 0:
            continue
        for item in range(flows.demand.shape[0]):
            for site in order:
                shop, rate = repairs.shop_at[item, site], flows.repaired[item, site] / working[turn]
                lost[turn] |= flows.travelling[item, site] == math.inf
                if shop >= 0 and rate > 0:
                    hours = repairs.hours[repairs.row_at[item, site]]
                    work.jobs[shop, turn] += rate
                    work.load[shop, turn] += rate * hours
                    work.load_hours[shop, turn] += rate * hours * hours


def share_of_parent(demand: Floats, repaired: Floats, item: int, site: int, parent: int) -> float:
    """Return the share of the parent's demand that a node's orders make up."""
    ordered = demand[item, site] - repaired[item, site]
    return ordered / demand[item, parent] if parent >= 0 and ordered > 0 else 0.0


def propagate(net: Structure, flows: Flows, waits: Waits, stock: Ints, variances: bool, out: Pipelines) -> None:
    """Work out the backorders of every node: parts before assemblies, and parents before their sites.

    Backorders are first come, first served, so each customer of a shelf has its share of the demand as its share of
    them (Graves). Without ``variances`` every pipeline is Poisson, which is METRIC.
    """
    parents, items, shop_at = net.sites.parent, net.items, net.repairs.shop_at
    demand, repaired = flows.demand, flows.repaired
    backorders, backorder_excess = out.backorders, out.backorder_excess
    for item in range(stock.shape[0] - 1, -1, -1):
        for site in range(parents.size):
            mean, excess, in_shop = flows.travelling[item, site] + flows.on_bench[item, site], 0.0, 0.0
            rate, shop = repaired[item, site], shop_at[item, site]
            if rate > 0 and shop >= 0:
                on_bench = flows.on_bench[item, site]
                mean += rate * waits.hours[shop]
                in_shop = on_bench + rate * waits.hours[shop]
                excess = rate * rate * waits.queue_excess[shop] + on_bench * on_bench * waits.bench_excess[shop]
            for link in range(items.link_start[item], items.link_start[item + 1]):
                part, needed = items.link_part[link], rate * items.link_share[link]
                if needed > 0:
                    share = needed / demand[part, site]
                    mean += share * backorders[part, site]
                    excess += share * share * backorder_excess[part, site]
            out.local_mean[item, site], out.local_excess[item, site], out.in_shop[item, site] = mean, excess, in_shop
            share = share_of_parent(demand, repaired, item, site, parents[site])
            if share > 0:
                mean += share * backorders[item, parents[site]]
                excess += share * share * backorder_excess[item, parents[site]]
            short, short_excess = mean, 0.0
            if mean < math.inf:
                _, short, short_excess = shortage(mean, excess, stock[item, site], in_shop, out.feedback[item, site])
            backorders[item, site], backorder_excess[item, site] = short, short_excess if variances else 0.0
