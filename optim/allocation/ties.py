"""Chooses among the staffings of equal cost."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping

from repairplan.models.allocation.network import Fleets, IndexedPlan, RouteNetwork, Shop

_NO_GAIN = 1e-9


def break_ties(network: RouteNetwork, plan: IndexedPlan) -> IndexedPlan:
    """Return a plan that costs no more, with no idle department and the higher probability where that is free."""
    staff, loads = Counter(plan.staff), network.loads(plan.sites)
    for site, trade in sorted(plan.staff.keys() - network.pinned.keys()):
        curve = network.curve((site, trade), loads.get(site, {}).get(trade, ()))
        count = staff[site, trade]
        staff[site, trade] = curve.least(curve.probability(count), count) or 0
        if network.probability(site, loads.get(site, {}), staff) < network.target:  # by rounding
            staff[site, trade] = count
    for site, load in loads.items():
        while move := _best_free_move(network, site, load, staff):
            staff.update(move)
    return IndexedPlan(plan.sites, +staff)


def _best_free_move(
    network: RouteNetwork, site: int, load: Mapping[int, Fleets], staff: Counter[Shop]
) -> dict[Shop, int]:
    """Return the free department, or the exchange between trades of one price, that removes most risk, if any does."""
    shops = [shop for trade in load if (shop := (site, trade)) not in network.pinned]
    moves = [{a: 1, b: -1} for a in shops for b in shops if a != b and network.price(a) == network.price(b)]
    if sum(staff[site, trade] for trade in range(len(network.available))) < network.places[site]:
        moves += [{shop: 1} for shop in shops if network.price(shop) == 0]

    def gain(shop: Shop, step: int) -> float:
        used = sum(staff[other, shop[1]] for other in range(len(network.places)))
        if not 0 <= staff[shop] + step <= network.most(shop) or used + step > network.available[shop[1]]:
            return -math.inf
        curve = network.curve(shop, load[shop[1]])
        return curve.risk(staff[shop]) - curve.risk(staff[shop] + step)

    gains = [(sum(gain(shop, step) for shop, step in move.items()), move) for move in moves]
    return max((pair for pair in gains if pair[0] > _NO_GAIN), key=lambda pair: pair[0], default=(0.0, {}))[1]
