"""Quick plans without a solver: a start for the search, and repairs of plans that just miss the target."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence

from repairplan.models.allocation.network import Curve, Fleets, IndexedPlan, RouteNetwork, Shop

Staffing = dict[int, int]
"""The departments of one site, by trade."""

_NEAREST = 8  # sites that a fleet tries to move to
_CROWDED = 12  # fleets, past which a rough draft only estimates a shop's cost
_MOVES_BETWEEN_YIELDS = 128
_NO_GAIN = 1e-9  # as a share of a cost
_NO_LESS_RISK = 1e-13


class GreedyPlan:
    """A plan in the making. Each of its sites meets the target and the limits, but fleets may still lack a site.

    Parameters
    ----------
    thrift
        What a department counts for on top of its cost. A high value saves scarce departments and places.
    rough
        Crowded shops, which are slow to evaluate, take any fleet at an estimated cost and are left understaffed.
    """

    def __init__(self, network: RouteNetwork, thrift: float = 0.0, *, rough: bool = False) -> None:
        self.network = network
        self._thrift, self._rough = thrift, rough
        self._sites: list[int | None] = [None] * len(network.trade)
        self._loads: list[dict[int, Fleets]] = [{} for _ in network.opening]
        self._pinned: list[Staffing] = [{} for _ in network.opening]
        self._used = Counter[int]()
        for (site, trade), count in network.pinned.items():
            self._pinned[site][trade] = count
            self._used[trade] += count
        self._staff = [dict(pinned) for pinned in self._pinned]

    def plan(self) -> IndexedPlan | None:
        """Return the plan, if every fleet has a site."""
        sites = tuple(site for site in self._sites if site is not None)
        staff = {(s, trade): count for s, counts in enumerate(self._staff) for trade, count in counts.items() if count}
        return IndexedPlan(sites, staff) if len(sites) == len(self._sites) else None

    def follow(self, sites: Sequence[int], staff: Mapping[Shop, int]) -> None:
        """Send the fleets to these sites, keeping this staffing where it does, and leave out those that do not fit."""
        network, waiting = self.network, []
        for site, load in network.loads(sites).items():
            if network.probability(site, load, staff) >= network.target:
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
        """Move single fleets and close shops for as long as that saves money, and yield now and then."""
        moved = True
        while moved:
            moved = False
            for fleet, site in enumerate(self._sites):
                moved |= site is not None and self._move(fleet, site)
                if (len(self._sites) - 1 - fleet) % _MOVES_BETWEEN_YIELDS == 0:
                    yield
            for site, trade in [(site, trade) for site, load in enumerate(self._loads) for trade in load]:
                if len(self._loads[site].get(trade, ())) in range(2, _CROWDED) and self._close(site, trade):
                    moved = True
                    yield

    def _freedom(self, fleet: int) -> tuple[int, float]:
        return len(self.network.choices[fleet]), -self.network.arrivals[fleet]

    def _nearest(self, fleet: int) -> list[int]:
        """Return the sites with the cheapest routes, and the nearest few that serve its trade or any other."""
        sites = self.network.nearest(fleet)
        in_use = [site for site in sites[_NEAREST:] if self._loads[site]]
        in_use.sort(key=lambda site: self.network.trade[fleet] not in self._loads[site])
        return sites[:_NEAREST] + in_use[:_NEAREST]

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

    def _close(self, site: int, trade: int) -> bool:
        """Share a shop's fleets out among other sites, if that saves money."""
        loads, staff, fleets = list(self._loads), list(self._staff), self._loads[site][trade]
        rest = {other: group for other, group in loads[site].items() if other != trade}
        if any(len(self.network.choices[f]) == 1 for f in fleets) or (reduced := self._staffing(site, rest)) is None:
            return False
        self._set(site, rest, reduced)
        placed = all(self._place(f, (other for other in self._nearest(f) if other != site)) for f in fleets)
        changed = [other for other, load in enumerate(loads) if self._loads[other] is not load]
        before = sum(
            self._cost(other, loads[other], staff[other]) + self._fares(other, loads[other]) for other in changed
        )
        after = sum(self._cost(s, self._loads[s], self._staff[s]) + self._fares(s, self._loads[s]) for s in changed)
        if placed and after < before * (1 - _NO_GAIN):
            return True
        for other in changed:
            self._set(other, loads[other], staff[other])
        return False

    def _fares(self, site: int, load: Mapping[int, Fleets]) -> float:
        return sum(self.network.legs[fleet][site].cost for fleets in load.values() for fleet in fleets)

    def _place(self, fleet: int, sites: Iterable[int], below: float = math.inf) -> bool:
        """Send a fleet to the site where it adds least, if that is below a given cost."""
        best, trade = None, self.network.trade[fleet]
        for site in sites:
            if (transport := self.network.legs[fleet][site].cost) >= below:
                continue
            load = self._loads[site] | {trade: tuple(sorted((*self._loads[site].get(trade, ()), fleet)))}
            if self._rough and len(load[trade]) > _CROWDED:
                staffing, added = self._staff[site], self._estimate(fleet, (site, trade))
            elif (found := self._staffing(site, load)) is not None:
                staffing = found
                added = self._cost(site, load, staffing) - self._cost(site, self._loads[site], self._staff[site])
            else:
                continue
            if added + transport < below:
                best, below = (site, load, staffing), added + transport
        if best is not None:
            self._set(*best)
        return best is not None

    def _estimate(self, fleet: int, shop: Shop) -> float:
        """Return the cost of the departments that a fleet would keep busy for half of the cycle."""
        network = self.network
        work = network.arrivals[fleet] * network.repair_hours(shop)
        return (network.price(shop) + self._thrift) * 2 * work / network.allocation.cycle_hours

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
        if not (useful := [trade for trade, gain in gains.items() if gain > _NO_LESS_RISK]):
            return None
        staffing[min(useful, key=lambda trade: (prices[trade] / min(gains[trade], excess or 1.0), -gains[trade]))] += 1
    return None
