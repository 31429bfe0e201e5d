"""An allocation by numbers in place of names, with the exact evaluator of any site's load."""

from __future__ import annotations

import bisect
import copy
import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Literal, NamedTuple

import numpy as np

from repairplan.models.allocation.inputs import Allocation, fleet_parts
from repairplan.models.departments.clearance import ERROR_BOUND, Workload
from repairplan.models.numerics.jit import Floats

Shop = tuple[int, int]
"""A site and a trade."""
Fleets = tuple[int, ...]
"""Numbers of a network's fleets, in rising order."""
LimitKind = Literal["available", "places", "trade_places"]

_CACHED_CURVES = 50_000
_ALL_BUT_CERTAIN = math.nextafter(1.0, 0.0)


class Leg(NamedTuple):
    """One fleet on one route. ``ceiling`` is the best probability that the fleet could have there, even alone."""

    hours: float
    cost: float
    ceiling: float


class IndexedPlan(NamedTuple):
    """Each fleet's site, and the departments of each shop that has any."""

    sites: tuple[int, ...]
    staff: Mapping[Shop, int]


class Usage(NamedTuple):
    """How much of one limit a plan takes."""

    kind: LimitKind
    site: int | None
    trade: int | None
    used: int
    limit: int


def risk_of(probability: float) -> float:
    """Return −ln P, which adds up over the trades of a site."""
    return -math.log(probability) if probability > 0 else math.inf


class Curve:
    """The clearance probability of one shop's load against its departments, worked out as it is asked for."""

    def __init__(self, load: Workload, guess: int, tick: Callable[[], None]) -> None:
        self.load = load
        self.ceiling = load.ceiling
        self.enough = load.enough
        self._guess = min(guess, self.enough)
        self._tick = tick
        self._known: dict[int, float] = {}

    def probability(self, staff: float) -> float:
        """Return P(M). M may be infinite."""
        staff = int(min(staff, self.enough))
        if staff not in self._known:
            self._tick()
            self._known[staff] = float(self.load.probability(staff)[0])
        return self._known[staff]

    def risk(self, staff: float) -> float:
        """Return −ln P(M)."""
        return risk_of(self.probability(staff))

    def least(self, target: float, most: float = math.inf) -> int | None:
        """Return the fewest departments, up to ``most``, that reach a probability, or None if none do."""
        if self.ceiling < target or most < 0:
            return None
        last = int(min(most, self.enough))
        low = high = min(self._guess, last)
        step = 1
        while self.probability(high) < target:
            if high == last:
                return None
            low, high, step = high + 1, min(last, high + step), 2 * step
        while low > 0 and self.probability(low - 1) >= target:
            low, high, step = max(0, low - 1 - step // 2), low - 1, 2 * step
        return bisect.bisect_left(range(high), target, lo=low, key=self.probability)


class RouteNetwork:
    """The data of an allocation, indexed by row, for a search to work on.

    Attributes
    ----------
    fleets, rows
        Each part of a split fleet counts as a fleet. ``rows`` gives each one's row in the input.
    legs
        For each fleet, its routes by site.
    choices
        For each fleet, the sites that its echelon and its pin allow.
    elastic
        The limits may be passed, and the only cost is by how much.
    tick
        Called before each costly evaluation, so that a search can stop by raising an exception.
    """

    def __init__(self, allocation: Allocation, tick: Callable[[], None] = lambda: None) -> None:
        self.allocation = allocation
        self.tick = tick
        self.rows, self.fleets = zip(*fleet_parts(allocation), strict=True)
        self.target = allocation.target_probability
        self.elastic = False
        self.site_index = {site.name: index for index, site in enumerate(allocation.sites)}
        self.trade_index = {kind.name: index for index, kind in enumerate(allocation.types)}
        self.trade = [self.trade_index[fleet.type] for fleet in self.fleets]
        self.exposure = [allocation.cycle_hours / fleet.calendar_mtbf_hours for fleet in self.fleets]
        self.arrivals = [-f.count * math.expm1(-x) for f, x in zip(self.fleets, self.exposure, strict=True)]
        self.opening = [site.opening_cost for site in allocation.sites]
        self.places = [_or_infinite(site.max_departments) for site in allocation.sites]
        self.available = [_or_infinite(kind.available) for kind in allocation.types]
        self.pinned = {self._shop(pin.site, pin.type): pin.departments for pin in allocation.pinned_staffing}
        changes = {self._shop(row.site, row.type): row for row in allocation.overrides}
        self.trade_places = {s: row.max_departments for s, row in changes.items() if row.max_departments is not None}
        self._prices = {shop: row.cost for shop, row in changes.items() if row.cost is not None}
        self._repair_hours = {shop: row.repair_hours for shop, row in changes.items() if row.repair_hours is not None}
        self.legs = self._legs()
        pins = {(pin.unit, pin.type): self.site_index[pin.site] for pin in allocation.pinned_assignments}
        self.pins = [pins.get((fleet.unit, fleet.type), pins.get((fleet.unit, None))) for fleet in self.fleets]
        self.choices = [[s for s in self.high_enough(f) if pin in (None, s)] for f, pin in enumerate(self.pins)]
        self._curves: dict[tuple[Shop, Fleets], Curve] = {}

    def variant(self, *, target: float | None = None, elastic: bool = False, unpinned: bool = False) -> RouteNetwork:
        """Return a changed copy, which shares the evaluations made so far."""
        other = copy.copy(self)
        other.target, other.elastic = self.target if target is None else target, elastic
        if unpinned:
            other.pins, other.pinned = [None] * len(self.pins), {}
            other.choices = [self.high_enough(fleet) for fleet in range(len(self.pins))]
        return other

    def of_trade(self, trade: int) -> RouteNetwork:
        """Return a relaxation: this network with one trade's fleets alone, and no pinned staffing."""
        kept = [fleet for fleet, own in enumerate(self.trade) if own == trade]
        other = copy.copy(self)
        for name in ("rows", "fleets", "trade", "exposure", "arrivals", "legs", "pins", "choices"):
            setattr(other, name, [getattr(self, name)[fleet] for fleet in kept])
        other.pinned, other._curves = {}, {}
        return other

    def high_enough(self, fleet: int) -> list[int]:
        """Return the sites that a fleet has a route to and whose echelon can do its work."""
        lowest = self.fleets[fleet].min_echelon
        return [site for site in self.legs[fleet] if self.allocation.sites[site].echelon >= lowest]

    def reachable(self, fleet: int) -> list[int]:
        """Return a fleet's choices, less those where it arrives too late for any staffing."""
        return [site for site in self.choices[fleet] if self.legs[fleet][site].ceiling >= self.target]

    def nearest(self, fleet: int) -> list[int]:
        """Return the sites that a fleet can reach in time, the cheapest route first."""
        legs = self.legs[fleet]
        return sorted(self.reachable(fleet), key=lambda site: (legs[site].cost, legs[site].hours))

    def price(self, shop: Shop) -> float:
        """Return the cost of one department."""
        return self._prices.get(shop, self.allocation.types[shop[1]].cost)

    def repair_hours(self, shop: Shop) -> float:
        """Return the mean time of one repair."""
        return self._repair_hours.get(shop, self.allocation.types[shop[1]].repair_hours)

    def most(self, shop: Shop) -> float:
        """Return the most departments that a shop may have, were it the only one."""
        limit = min(self.places[shop[0]], self.available[shop[1]], self.trade_places.get(shop, math.inf))
        return min(math.inf if self.elastic else limit, self.pinned.get(shop, math.inf))

    def workload(self, shop: Shop, fleets: Iterable[tuple[int, int]]) -> Workload:
        """Return the evaluator of a shop that gets so many machines of each of these fleets."""
        rows = [(count, self.fleets[f].calendar_mtbf_hours, self.legs[f][shop[0]].hours) for f, count in fleets]
        columns = list(zip(*rows, strict=True)) or [(), (), ()]
        return Workload(self.allocation.cycle_hours, self.repair_hours(shop), *columns)

    def curve(self, shop: Shop, fleets: Fleets) -> Curve:
        """Return the curve of a shop that gets these fleets."""
        if (curve := self._curves.get((shop, fleets))) is None:
            if len(self._curves) >= _CACHED_CURVES:
                self._curves.clear()
            load = self.workload(shop, ((fleet, self.fleets[fleet].count) for fleet in fleets))
            guess = math.ceil(1.8 * load.mean_arrivals * self.repair_hours(shop) / self.allocation.cycle_hours)
            curve = self._curves[shop, fleets] = Curve(load, guess, self.tick)
        return curve

    def best_alone(self, fleet: int) -> float:
        """Return the highest probability that any site could give a fleet within the limits, were it the only one."""
        return max(self._alone(fleet, self.choices[fleet]), default=0.0)

    def too_large(self, fleet: int) -> bool:
        """Say whether no site could clear a fleet within the limits, even were it the only one."""
        best = self._alone(fleet, self.reachable(fleet))
        return not any(probability + ERROR_BOUND >= self.target for probability in best)

    def _alone(self, fleet: int, sites: Iterable[int]) -> Iterator[float]:
        """Yield the probability that each site, fully staffed, gives a fleet that has it to itself."""
        for site in sites:
            shop = site, self.trade[fleet]
            yield self.curve(shop, (fleet,)).probability(self.most(shop))

    def by_shop(self, value: Callable[[Shop], float]) -> Floats:
        """Return a value for every shop, as an array (sites, trades)."""
        trades = range(len(self.available))
        return np.array([[value((site, trade)) for trade in trades] for site in range(len(self.places))], float)

    def heaviest_trade(self) -> float:
        """Return the most machines that one trade gets in a cycle, at all sites together."""
        totals = [0.0] * len(self.available)
        for trade, mean in zip(self.trade, self.arrivals, strict=True):
            totals[trade] += mean
        return max(totals)

    def loads(self, sites: Iterable[int | None]) -> dict[int, dict[int, Fleets]]:
        """Return the fleets that each site gets, by trade, both in rising order."""
        grouped: dict[Shop, list[int]] = defaultdict(list)
        for fleet, site in enumerate(sites):
            if site is not None:
                grouped[site, self.trade[fleet]].append(fleet)
        loads: dict[int, dict[int, Fleets]] = {}
        for (site, trade), fleets in sorted(grouped.items()):
            loads.setdefault(site, {})[trade] = tuple(fleets)
        return loads

    def forced_loads(self) -> dict[int, dict[int, Fleets]]:
        """Return the loads of the fleets that can reach only one site."""
        options = map(self.reachable, range(len(self.legs)))
        return self.loads(sites[0] if len(sites) == 1 else None for sites in options)

    def probability(self, site: int, load: Mapping[int, Fleets], staff: Mapping[Shop, int]) -> float:
        """Return the probability that a site clears all its trades."""
        return math.prod(self.curve((site, h), load[h]).probability(staff.get((site, h), 0)) for h in sorted(load))

    def weakest(self, plan: IndexedPlan) -> float:
        """Return the lowest probability of any site that gets a fleet."""
        return min(self.probability(site, load, plan.staff) for site, load in self.loads(plan.sites).items())

    def usage(self, staff: Mapping[Shop, int]) -> Iterator[Usage]:
        """Yield every limit with what a staffing takes of it."""
        by_site, by_trade = Counter[int](), Counter[int]()
        for (site, trade), count in staff.items():
            by_site[site] += count
            by_trade[trade] += count
        yield from (
            Usage("available", None, h, by_trade[h], int(n)) for h, n in enumerate(self.available) if n < math.inf
        )
        yield from (Usage("places", s, None, by_site[s], int(n)) for s, n in enumerate(self.places) if n < math.inf)
        yield from (Usage("trade_places", *shop, staff.get(shop, 0), n) for shop, n in self.trade_places.items())

    def cost(self, plan: IndexedPlan) -> float:
        """Return what a plan costs, or in an elastic network how far it passes the limits."""
        if self.elastic:
            return sum(max(0, usage.used - usage.limit) for usage in self.usage(plan.staff))
        opening = (self.opening[site] for site in {*plan.sites, *(site for site, _ in plan.staff)})
        staffing = (self.price(shop) * count for shop, count in plan.staff.items())
        return math.fsum((*opening, *staffing, *(self.legs[f][site].cost for f, site in enumerate(plan.sites))))

    def allows(self, plan: IndexedPlan) -> bool:
        """Say whether a plan meets every rule, by the exact evaluator."""
        return (
            all(site in choices for site, choices in zip(plan.sites, self.choices, strict=True))
            and all(plan.staff.get(shop, 0) == count for shop, count in self.pinned.items())
            and (self.elastic or all(usage.used <= usage.limit for usage in self.usage(plan.staff)))
            and all(self.probability(s, load, plan.staff) >= self.target for s, load in self.loads(plan.sites).items())
        )

    def _shop(self, site: str, trade: str) -> Shop:
        return self.site_index[site], self.trade_index[trade]

    def _legs(self) -> list[dict[int, Leg]]:
        routes = defaultdict(list)
        for route in self.allocation.routes:
            routes[route.unit].append((self.site_index[route.site], route.evacuation_hours, route.cost_per_item))
        legs = []
        for index, fleet in enumerate(self.fleets):
            self.tick()
            sent = self.arrivals[index]
            legs.append({s: Leg(t, sent * cost, self._ceiling(index, s, t)) for s, t, cost in routes[fleet.unit]})
        return legs

    def _ceiling(self, fleet: int, site: int, hours: float) -> float:
        """Return ``Workload.ceiling`` of one fleet, without the cost of arrays for each of up to millions of legs."""
        left, repair = self.allocation.cycle_hours - hours, self.repair_hours((site, self.trade[fleet]))
        count, exposure = self.fleets[fleet].count, self.exposure[fleet]
        unfinished = -math.expm1(-exposure) * (1.0 if left <= 0 else math.exp(-left / repair) if repair > 0 else 0.0)
        ceiling = math.exp(count * (math.log1p(-unfinished) if unfinished < 1 else -exposure))
        # A repair of random length is never certain to end, and rounding must not decide a target of 1.
        return min(ceiling, _ALL_BUT_CERTAIN) if repair > 0 and self.arrivals[fleet] > 0 else ceiling


def _or_infinite(limit: int | None) -> float:
    return math.inf if limit is None else limit
