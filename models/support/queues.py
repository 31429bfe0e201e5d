"""One shop as a queue that a finite fleet feeds.

The more jobs a shop holds, the more machines stand idle, and the fewer jobs come. Spares put that off. So the shop
is a birth-death chain whose arrivals fall with D(n), the machines that n jobs keep down. With one item or no spares
it is Morozov's finite exchange fund or the machine repairman's model.
"""

from __future__ import annotations

import math

import numpy as np

from repairplan.models.numerics.jit import Floats, Ints
from repairplan.models.support.backorders import katz_shortage
from repairplan.models.support.pipelines import Flows, Structure

KNOTS = np.round(np.concatenate([np.arange(8.0), 8 * 1.25 ** np.arange(72)]))
"""The numbers of jobs at which D is tabulated. It is linear between them."""

_NEGLIGIBLE = 1e-15
_RESCALE = 1e150


def spare_cover(net: Structure, flows: Flows, stock: Ints, cover: Floats, variance: Floats) -> None:
    """Add up how many units each node can lose to its shop before machines stop, and the variance of that: (I, S).

    It is what would lie on its shelf, and on those of the sites and assemblies that it supplies, with the shop empty.
    """
    parents, items, shop_at = net.sites.parent, net.items, net.repairs.shop_at
    for item in range(stock.shape[0]):
        for site in net.upward:
            if flows.demand[item, site] > 0:
                away = flows.travelling[item, site] + (flows.on_bench[item, site] if shop_at[item, site] < 0 else 0.0)
                short_chance, short, _ = katz_shortage(away, 0.0, stock[item, site])
                cover[item, site] += stock[item, site] - away + short
                variance[item, site] += away * (1 - short_chance)
                passed = cover[item, site]
                if parents[site] >= 0 and flows.repaired[item, site] < flows.demand[item, site]:
                    cover[item, parents[site]] += passed
                    variance[item, parents[site]] += passed
                if flows.repaired[item, site] > 0:
                    for link in range(items.link_start[item], items.link_start[item + 1]):
                        cover[items.link_part[link], site] += passed
                        variance[items.link_part[link], site] += passed


def add_stoppages(share: float, cover: float, variance: float, stopped: Floats) -> None:
    """Add to D, at each knot, an item that has this share of the shop's jobs.

    The item stops a machine for each job past its cover. That threshold is spread evenly about its mean, as widely
    as the cover varies and as the item's number among n jobs does.
    """
    half_width = min(math.sqrt(3 * (variance + cover * (1 - share))), cover)
    for knot in range(KNOTS.size):
        past = share * KNOTS[knot] - cover
        if past >= half_width:
            stopped[knot] += past
        elif past > -half_width:
            stopped[knot] += (past + half_width) * (past + half_width) / (4 * half_width)


def closed_queue(
    departments: int, open_load: float, load_per_machine: float, variability: float, stopped: Floats
) -> tuple[float, float, float, float, float]:
    """Return the mean and excess of the jobs waiting, the same of the departments busy, and the mean of D.

    With n jobs the offered load is a(n) = open_load − load_per_machine·D(n). The weights balance the flow across each
    level: min(n + 1, M)·w(n + 1) = a(n)·w(n), as long as a department is free.

    Where long and short jobs mix, the queue is ``variability`` times that of M/M/M, as in Lee and Longton's formula.
    So once all are busy, a share y/(1 + y) of the upward flow passes on to the next level, with
    y = (variability − 1)·a/M: those are the jobs that gather behind a long one. The throughput stays exact.
    """
    total = queue = queue_square = busy = busy_square = idle = 0.0  # sums over the weights
    weight, carried, load, down = 1.0, 0.0, open_load, 0.0
    jobs, knot = 0, 0
    while True:
        serving, waiting = float(min(jobs, departments)), float(max(jobs - departments, 0))
        total, idle = total + weight, idle + weight * down
        queue, queue_square = queue + weight * waiting, queue_square + weight * waiting * waiting
        busy, busy_square = busy + weight * serving, busy_square + weight * serving * serving
        upward = load * weight + carried
        if upward <= _NEGLIGIBLE * busy or jobs >= KNOTS[-1]:
            break
        jobs += 1
        if jobs > KNOTS[knot + 1]:
            knot += 1
        along = (jobs - KNOTS[knot]) / (KNOTS[knot + 1] - KNOTS[knot])
        down = stopped[knot] + along * (stopped[knot + 1] - stopped[knot])
        load = max(open_load - load_per_machine * down, 0.0)
        gathering = (variability - 1) * load / departments if jobs >= departments else 0.0
        carried = upward * gathering / (1 + gathering)
        weight = upward / (1 + gathering) / min(jobs, departments)
        if weight > _RESCALE:
            weight, carried, total, idle = weight / _RESCALE, carried / _RESCALE, total / _RESCALE, idle / _RESCALE
            queue, queue_square = queue / _RESCALE, queue_square / _RESCALE
            busy, busy_square = busy / _RESCALE, busy_square / _RESCALE
    queue, busy = queue / total, busy / total
    return (
        queue,
        queue_square / total - queue * queue - queue,
        busy,
        busy_square / total - busy * busy - busy,
        idle / total,
    )


def queue_factor(departments: int, load: float, mix: float) -> float:
    """Return how many times longer the queue is than that of M/M/M, where ``mix`` is E[S²] / 2·E[S]² of the jobs.

    The whole of ``mix`` holds for one department or a full load. With more departments and a light load, a long job
    seldom blocks the rest. The two ends are joined linearly in the load, after Tijms.
    """
    usage = min(load / departments, 1.0)
    return 1 + max(mix - 1, 0.0) * (usage + (1 - usage) / departments)
