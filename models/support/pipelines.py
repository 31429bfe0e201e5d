"""The flows through the network, and the pipelines and backorders that they leave at each node.

A *node* is an item at a site. Its *pipeline* is the number of units that it is owed: on the road, on order, waiting
for a part or in its shop. These are the loops of kernels, so they write into arrays that the caller gives.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from repairplan.models.numerics.jit import Flags, Floats, Ints
from repairplan.models.support.backorders import shortage
from repairplan.models.support.network import Items, Repairs, Sites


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


def no_flows(shape: tuple[int, ...]) -> Flows:
    """Return arrays for ``route`` to fill."""
    return Flows(*np.zeros((len(Flows._fields), *shape)))


def route(
    sites: Sites, items: Items, repairs: Repairs, used: Flags, order: Ints, first: int, last: int, flows: Flows
) -> None:
    """Follow the failures of whole families, the items from ``first`` up to ``last``, to where they are repaired.

    On entry ``flows.demand`` holds the machines' own demands. ``order`` lists the sites that they can reach, each
    before its parent. A scrapped item with no time to buy leaves an infinite pipeline.
    """
    demand = flows.demand
    road_hours, road_cost = np.zeros(sites.parent.size), np.zeros(sites.parent.size)  # of those that reach a site
    for item in range(first, last):
        for site in order:
            row, parent = repairs.row_at[item, site], sites.parent[site]
            share = repairs.share[row] if row >= 0 and used[row] else 0.0
            repaired, ordered = demand[item, site] * share, demand[item, site] * (1 - share)
            travelling, cash, on_bench = road_hours[site] * share, road_cost[site] * share, 0.0
            if repaired > 0:
                on_bench = repaired * repairs.hours[row]
                cash += repaired * repairs.cost[row]
                for link in range(items.link_start[item], items.link_start[item + 1]):
                    demand[items.link_part[link], site] += repaired * items.link_share[link]
            if ordered > 0 and parent >= 0:
                travelling += ordered * sites.transport_hours[site]
                cash += ordered * sites.transport_cost[site]
                demand[item, parent] += ordered
                road_hours[parent] += road_hours[site] * (1 - share) + ordered * sites.return_hours[site]
                road_cost[parent] += road_cost[site] * (1 - share) + ordered * sites.transport_cost[site]
            elif ordered > 0:
                travelling += ordered * items.purchase_hours[item]
                cash += ordered * items.price[item]
            road_hours[site], road_cost[site] = 0.0, 0.0
            flows.repaired[item, site], flows.on_bench[item, site] = repaired, on_bench
            flows.travelling[item, site], flows.cash[item, site] = travelling, cash


def share_of_parent(demand: Floats, repaired: Floats, item: int, site: int, parent: int) -> float:
    """Return the share of the parent's demand that a node's orders make up."""
    ordered = demand[item, site] - repaired[item, site]
    return ordered / demand[item, parent] if parent >= 0 and ordered > 0 else 0.0


def propagate(
    parents: Ints,
    items: Items,
    shop_at: Ints,
    flows: Flows,
    waits: Waits,
    stock: Ints,
    variances: bool,
    first: int,
    last: int,
    out: Pipelines,
) -> None:
    """Work out the backorders of whole families: parts before assemblies, and parents before their sites.

    Backorders are first come, first served, so each customer of a shelf has its share of the demand as its share of
    them (Graves). Without ``variances`` every pipeline is Poisson, which is METRIC.
    """
    demand, repaired = flows.demand, flows.repaired
    backorders, backorder_excess = out.backorders, out.backorder_excess
    for item in range(last - 1, first - 1, -1):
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
