"""Quick plans without a solver: a start for the search, and repairs of plans that just miss the target."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence

from repairplan.models.allocation.network import Curve, Fleets, Network, Plan

Staffing = dict[int, int]
"""The departments of one site, by trade."""

_NEAREST = 8  # sites that a fleet tries to move to
_NO_GAIN = 1e-9


class Draft:
    """A plan in the making. Each of its sites meets the target and the limits, but fleets may still lack a site.

    Parameters
    ----------
    thrift
        What a department counts for on top of its cost. A high value saves scarce departments and places.
    """

    def __init__(self, network: Network, thrift: float = 0.0) -> None:
        self.network = network
        self._thrift = thrift
        self._sites: list[int | None] = [None] * len(network.trade)
        self._loads: list[dict[int, Fleets]] = [{} for _ in network.opening]
        self._pinned: list[Staffing] = [{} for _ in network.opening]
        self._used = Counter[int]()
        for (site, trade), count in network.pinned.items():
            self._pinned[site][trade] = count
            self._used[trade] += count
        self._staff = [dict(pinned) for pinned in self._pinned]

    def plan(self) -> Plan | None:
        """Return the plan, if every fleet has a site."""
        sites = tuple(site for site in self._sites if site is not None)
        staff = {(s, trade): count for s, counts in enumerate(self._staff) for trade, count in counts.items() if count}
        return Plan(sites, staff) if len(sites) == len(self._sites) else None

    def follow(self, sites: Sequence[int], staff: Mapping[tuple[int, int], int] | None = None) -> None:
        """Send the fleets to these sites, keeping this staffing where it does, and leave out those that do not fit."""
        network, waiting = self.network, []
        for site, load in network.loads(sites).items():
            if staff is not None and network.probability(site, load, staff) >= network.target:
                self._set(site, load, {trade: staff.get((site, trade), 0) for trade in load} | self._pinned[site])
            else:
                waiting.append((site, load))
        for site, load in waiting:
            movable = sorted((f for fleets in load.values() for f in fleets), key=self._freedom)
            while (staffing := self._staffing(site, load)) is None and movable:
                load = self._without(load, movable.pop())
            self._set(site, load, staffing or self._pinned[site])

    def complete(self) -> bool:
        """Give each fleet that lacks one its cheapest site, the hardest to place first. Say whether all found one."""
        waiting = sorted((fleet for fleet, site in enumerate(self._sites) if site is None), key=self._freedom)
        return all(self._place(f, self._nearest(f)) or self._place(f, self.network.reachable(f)) for f in waiting)

    def descend(self) -> Iterator[None]:
        """Move single fleets for as long as that saves money, and yield after each pass."""
        moved = True
        while moved:
            moved = sum(self._move(fleet, site) for fleet, site in enumerate(self._sites) if site is not None) > 0
            yield

    def _freedom(self, fleet: int) -> tuple[int, float]:
        return len(self.network.choices[fleet]), -self.network.arrivals[fleet]

    def _nearest(self, fleet: int) -> list[int]:
        """Return the sites with the cheapest routes, and the nearest few that are in use."""
        sites = self.network.nearest(fleet)
        return sites[:_NEAREST] + [site for site in sites[_NEAREST:] if self._loads[site]][:_NEAREST]

    def _move(self, fleet: int, site: int) -> bool:
        if not (others := [other for other in self._nearest(fleet) if other != site]):
            return False
        load, staffing = self._loads[site], self._staff[site]
        lighter = self._without(load, fleet)
        if (reduced := self._staffing(site, lighter)) is None:
            return False
        saving = self._cost(site, load, staffing) - self._cost(site, lighter, reduced)
        self._set(site, lighter, reduced)
        if self._place(fleet, others, (saving + self.network.legs[fleet][site].cost) * (1 - _NO_GAIN)):
            return True
        self._set(site, load, staffing)
        return False

    def _place(self, fleet: int, sites: Iterable[int], below: float = math.inf) -> bool:
        """Send a fleet to the site where it adds least, if that is below a given cost."""
        best, trade = None, self.network.trade[fleet]
        for site in sites:
            if (transport := self.network.legs[fleet][site].cost) >= below:
                continue
            load = self._loads[site] | {trade: tuple(sorted((*self._loads[site].get(trade, ()), fleet)))}
            if (staffing := self._staffing(site, load)) is not None:
                added = self._cost(site, load, staffing) - self._cost(site, self._loads[site], self._staff[site])
                if added + transport < below:
                    best, below = (site, load, staffing), added + transport
        if best is not None:
            self._set(*best)
        return best is not None

    def _without(self, load: Mapping[int, Fleets], fleet: int) -> dict[int, Fleets]:
        return {h: rest for h, fleets in load.items() if (rest := tuple(f for f in fleets if f != fleet))}

    def _set(self, site: int, load: dict[int, Fleets], staffing: Staffing) -> None:
        self._used.subtract(self._staff[site])
        self._used.update(staffing)
        self._loads[site], self._staff[site] = load, staffing
        for fleets in load.values():
            for fleet in fleets:
                self._sites[fleet] = site

    def _cost(self, site: int, load: Mapping[int, Fleets], staffing: Staffing) -> float:
        opening = self.network.opening[site] if load or any(staffing.values()) else 0.0
        return opening + sum((self.network.price((site, h)) + self._thrift) * count for h, count in staffing.items())

    def _staffing(self, site: int, load: Mapping[int, Fleets]) -> Staffing | None:
        """Return a cheap staffing that meets the target within the limits, or else the smallest, or else None."""
        network, pinned = self.network, self._pinned[site]
        network.tick()
        curves = {trade: network.curve((site, trade), load[trade]) for trade in sorted(load)}
        most, least = {}, dict(pinned)
        for trade, curve in curves.items():
            spare = network.available[trade] - self._used[trade] + self._staff[site].get(trade, 0)
            most[trade] = min(network.most((site, trade)), math.inf if network.elastic else spare)
            if (fewest := curve.least(network.target, most[trade])) is None:
                return None
            least.setdefault(trade, fewest)
        places = math.inf if network.elastic else network.places[site]
        prices = {trade: network.price((site, trade)) + self._thrift for trade in curves}
        cheap = _top_up(curves, least, most, places, prices, network.target)
        return cheap or _top_up(curves, least, most, places, dict.fromkeys(curves, 1.0), network.target)


def _top_up(
    curves: Mapping[int, Curve],
    least: Staffing,
    most: Mapping[int, float],
    places: float,
    prices: Mapping[int, float],
    target: float,
) -> Staffing | None:
    """Add the department that removes most of the excess risk for its price, until the target is met."""
    staffing = dict(least)
    while sum(staffing.values()) <= places:
        if (probability := math.prod(curve.probability(staffing[h]) for h, curve in curves.items())) >= target:
            return staffing
        excess = math.log(target / probability) if probability > 0 else math.inf
        gains = {h: c.risk(staffing[h]) - c.risk(staffing[h] + 1) for h, c in curves.items() if staffing[h] < most[h]}
        if not (useful := [trade for trade, gain in gains.items() if gain > 1e-13]):
            return None
        staffing[min(useful, key=lambda trade: (prices[trade] / min(gains[trade], excess or 1.0), -gains[trade]))] += 1
    return None


def break_ties(network: Network, plan: Plan) -> Plan:
    """Return a plan that costs no more, with no idle department and the higher probability where that is free."""
    staff, loads = Counter(plan.staff), network.loads(plan.sites)
    used = Counter[int]()

    def gain(site: int, trade: int, step: int) -> float:
        """The risk that one more (1) or one fewer (−1) department removes, or −∞ if that is not allowed."""
        shop = site, trade
        count, spare = staff[shop], network.available[trade] - used[trade]
        if shop in network.pinned or not 0 <= count + step <= network.most(shop) or step > spare:
            return -math.inf
        curve = network.curve(shop, loads.get(site, {}).get(trade, ()))
        return 0.0 if curve.risk(count) == curve.risk(count + step) else curve.risk(count) - curve.risk(count + step)

    def change(site: int, trade: int, step: int) -> None:
        staff[site, trade] += step
        used[trade] += step

    for (site, trade), count in plan.staff.items():
        if (site, trade) not in network.pinned:
            curve = network.curve((site, trade), loads.get(site, {}).get(trade, ()))
            staff[site, trade] = curve.least(curve.probability(count) * (1 - _NO_GAIN), count) or 0
            if network.probability(site, loads.get(site, {}), staff) < network.target:
                staff[site, trade] = count
        used[trade] += staff[site, trade]
    for site, load in loads.items():
        while True:
            price = {trade: network.price((site, trade)) for trade in load}
            room = sum(staff[site, trade] for trade in range(len(network.available))) < network.places[site]
            moves = [[(trade, 1)] for trade in load if room and price[trade] == 0]
            moves += [[(a, 1), (b, -1)] for a in load for b in load if a != b and price[a] == price[b]]
            gains = [sum(gain(site, *step) for step in move) for move in moves]
            if not (better := [(value, move) for value, move in zip(gains, moves, strict=True) if value > _NO_GAIN]):
                break
            for step in max(better)[1]:
                change(site, *step)
    return Plan(plan.sites, +staff)
