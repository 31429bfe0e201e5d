"""Traces the machines that are down to what holds them up."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from repairplan.models.numerics.jit import Floats
from repairplan.models.support.evaluator import Evaluator, Score, ratio
from repairplan.models.support.records import Cause, Downtime

Key = TypeVar("Key")

_NEGLIGIBLE = 1e-9  # machines


def machines_down(evaluator: Evaluator, score: Score) -> dict[Cause, Floats]:
    """Return the machines down for each cause but ``stranded``, by item and site: (I, S).

    Those that wait at a shelf are shared among the parts of its pipeline, in proportion to their means. The shares
    of its parent's and its parts' backorders are passed on to those shelves, and shared again there.
    """
    network, flows, lines = evaluator.network, score.flows, score.pipelines
    parents, items = network.sites.parent, network.items
    counted = ~score.stranded * network.fleets.machines
    swapping = counted * score.fleet_readiness
    by_fleet = evaluator.waiting_by_item(score.working, flows, lines)
    # Sherbrooke's readiness is a product, so his backorders are scaled to the machines that it leaves down.
    by_fleet *= ratio(counted - swapping * (1 + evaluator.swapping), by_fleet.sum(axis=0))
    waiting = by_fleet @ evaluator.stations
    swap = (network.fleets.rate * network.fleets.swap_hours * swapping) @ evaluator.stations

    wait = ratio(lines.backorders, flows.demand)
    at_parent = np.where(parents >= 0, (flows.demand - flows.repaired) * wait[:, parents], 0.0)
    pipeline = lines.local_mean + at_parent
    weight = np.zeros_like(pipeline)  # the machines down for each unit in a pipeline
    assembly = np.repeat(np.arange(items.price.size), np.diff(items.link_start))
    level = np.zeros(items.price.size, dtype=np.int64)  # of indenture
    for link in range(assembly.size):
        level[items.link_part[link]] = max(level[items.link_part[link]], level[assembly[link]] + 1)
    for depth in range(level.max() + 1):
        these = level == depth
        for site in range(parents.size - 1, -1, -1):
            weight[these, site] = ratio(waiting[these, site], pipeline[these, site])
            if parents[site] >= 0:
                waiting[these, parents[site]] += weight[these, site] * at_parent[these, site]
        links = these[assembly]
        needed = (weight * flows.repaired)[assembly[links]] * items.link_share[links, None]
        np.add.at(waiting, items.link_part[links], needed * wait[items.link_part[links]])

    lead_time = np.where(np.isfinite(items.purchase_hours), items.purchase_hours, 0.0)
    on_order = (flows.demand - flows.repaired) * lead_time[:, None] * (parents < 0)
    queued = np.maximum(lines.in_shop - flows.on_bench, 0.0)
    parts: dict[Cause, Floats] = {"repair": flows.on_bench, "queue": queued, "supplier": on_order}
    parts["road"] = np.maximum(flows.travelling - on_order, 0.0)
    return {cause: weight * units for cause, units in parts.items()} | {"swap": swap}


def downtime(evaluator: Evaluator, score: Score, readiness: float) -> Downtime:
    """Split the machines that a readiness leaves down by cause, item and site."""
    network = evaluator.network
    causes = machines_down(evaluator, score)
    stranded = float(network.fleets.machines @ score.stranded)
    nodes = np.sum(list(causes.values()), axis=0)
    scale = max(network.machines * (1 - readiness) - stranded, 0.0) / (nodes.sum() or 1.0)
    kinds: list[Cause] = [*causes, "stranded"]
    return Downtime(
        by_cause=_largest_first(kinds, [*(scale * part.sum() for part in causes.values()), stranded]),
        by_item=_largest_first(network.names.items, (scale * nodes.sum(axis=1)).tolist()),
        by_site=_largest_first(network.names.sites, (scale * nodes.sum(axis=0)).tolist()),
    )


def _largest_first(keys: Sequence[Key], values: Sequence[float]) -> dict[Key, float]:
    pairs = sorted(zip(keys, values, strict=True), key=lambda pair: -pair[1])
    return {key: float(value) for key, value in pairs if value > _NEGLIGIBLE}
