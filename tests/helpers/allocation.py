"""Small random allocations, and an enumeration that shares no mathematics with the product."""

import functools
import itertools
import math
import random

import numpy as np
from scipy.linalg import expm
from scipy.stats import binom

from repairplan.models.allocation.inputs import Allocation
from repairplan.optim.allocation.tuning import TUNING

LONGEST_QUEUE = 45
MOST_STAFF = 9


def tune(monkeypatch, **constants):
    """Change the search's tuning for one test."""
    for name, value in constants.items():
        monkeypatch.setitem(vars(TUNING), name, value)


def two_units(**changes):
    """Two units with a post each and one depot. Alone, each needs one department; pooled, they need two."""
    data = {
        "cycle_hours": 24,
        "target_probability": 0.9,
        "types": [{"name": "wheeled", "repair_hours": 2.5, "cost": 10}],
        "sites": [
            {"name": "post A", "echelon": 1, "opening_cost": 1},
            {"name": "post B", "echelon": 1, "opening_cost": 2},
            {"name": "depot", "echelon": 2, "opening_cost": 5},
        ],
        "fleets": [{"unit": unit, "type": "wheeled", "count": 40, "mtbf_hours": 300} for unit in "AB"],
        "routes": [
            *({"unit": unit, "site": f"post {unit}", "evacuation_hours": 0} for unit in "AB"),
            *({"unit": unit, "site": "depot", "evacuation_hours": 3, "cost_per_item": 1} for unit in "AB"),
        ],
    }
    return Allocation.from_dict(data | changes)


def small(seed):
    """Up to six fleets and four sites, with limits, overrides, pins and zeros thrown in."""
    rng = random.Random(seed)

    def sometimes(share, **keys):
        return keys if rng.random() < share else {}

    types = [
        {"name": f"t{h}", "repair_hours": rng.choice([0, 1, 1.5, 2, 2.5, 3, 3]), "cost": rng.choice([0, 8, 10, 10, 17])}
        | sometimes(0.45, available=rng.randint(1, 4))
        for h in range(rng.randint(1, 2))
    ]
    sites = [
        {"name": f"s{s}", "echelon": 3 if s == 0 else rng.randint(1, 2), "opening_cost": rng.choice([0, 2, 5, 20])}
        | sometimes(0.75, max_departments=rng.randint(1, 4))
        for s in range(rng.randint(2, 4))
    ]
    fleets = [
        {
            "unit": f"u{rng.randrange(4)}",
            "type": rng.choice(types)["name"],
            "count": rng.choice([0, 1, *range(10, 50, 3)]),
        }
        | {"mtbf_hours": rng.choice([math.inf, *range(250, 700, 37)])}
        | sometimes(0.25, min_echelon=rng.randint(2, 3))
        for _ in range(rng.randint(3, 6))
    ]
    routes = [
        {"unit": unit, "site": site["name"], "evacuation_hours": rng.choice([0, 1, 2, 3.5, 5, 8, 12, 30])}
        | {"cost_per_item": rng.choice([0, 1, 2.5, 6])}
        for unit in sorted({fleet["unit"] for fleet in fleets})
        for site in sites
        if site is sites[0] or rng.random() < 0.8
    ]
    shop = {"site": rng.choice(sites)["name"], "type": rng.choice(types)["name"]}
    override = (
        sometimes(0.5, cost=4) | sometimes(0.5, repair_hours=1.2) | sometimes(0.5, max_departments=rng.randint(0, 2))
    )
    route = rng.choice(routes)
    return Allocation.from_dict(
        {"cycle_hours": 24, "target_probability": rng.choice([0.3, 0.7, 0.8, 0.9, 0.9, 0.95])}
        | {"types": types, "sites": sites, "fleets": fleets, "routes": routes}
        | sometimes(0.5, overrides=[shop | override])
        | sometimes(0.12, pinned_staffing=[shop | {"departments": rng.randint(0, 3)}])
        | sometimes(0.12, pinned_assignments=[{"unit": route["unit"], "site": route["site"]}])
    )


def dense(seed, units, sites, trades, **site_keys):
    """Every unit has a route to every site, with times and costs that grow with the distance."""
    rng = random.Random(seed)
    spots = [complex(rng.random(), rng.random()) for _ in range(units + sites)]
    hours = {(u, s): round(8 * abs(spots[u] - spots[units + s]), 1) for u in range(units) for s in range(sites)}
    return Allocation(
        cycle_hours=24,
        target_probability=0.9,
        types=[
            {"name": f"t{h}", "repair_hours": rng.choice([1.5, 2, 2.5]), "cost": rng.randint(10, 20)}
            for h in range(trades)
        ],
        sites=[
            {"name": f"s{s}", "echelon": 1 + s % 3, "opening_cost": rng.randint(2, 20)} | site_keys
            for s in range(sites)
        ],
        fleets=[
            {"unit": f"u{u}", "type": f"t{h}", "count": rng.randint(15, 60), "mtbf_hours": rng.randint(250, 600)}
            for u in range(units)
            for h in range(trades)
        ],
        routes=[
            {"unit": f"u{u}", "site": f"s{s}", "evacuation_hours": t, "cost_per_item": t} for (u, s), t in hours.items()
        ],
    )


@functools.cache
def _repairs(staff, repair_hours, hours):
    if repair_hours == 0 and staff > 0 and hours > 0:
        return np.outer(np.ones(LONGEST_QUEUE), np.arange(LONGEST_QUEUE) == 0)
    rates = np.minimum(np.arange(LONGEST_QUEUE), staff) / (repair_hours or 1)
    return expm((np.diag(rates[1:], -1) - np.diag(rates)) * hours)


@functools.cache
def _batch(count, mtbf_hours, cycle_hours):
    return binom.pmf(np.arange(LONGEST_QUEUE), count, 1 - math.exp(-cycle_hours / mtbf_hours))


@functools.cache
def cleared(cycle_hours, repair_hours, staff, arrivals):
    """The clearance probability by matrix exponentials. An arrival is (hour, count, mtbf_hours)."""
    queue, now = np.eye(LONGEST_QUEUE)[0], 0
    for hour, count, mtbf_hours in [*sorted(arrivals), (cycle_hours, 0, 1)]:
        queue = queue @ _repairs(staff, repair_hours, min(hour, cycle_hours) - now)
        queue = np.convolve(queue, _batch(count, mtbf_hours, cycle_hours))[:LONGEST_QUEUE]
        now = min(hour, cycle_hours)
    return queue[0]


class Enumeration:
    """Tries every assignment and every staffing."""

    def __init__(self, allocation):
        self.data = allocation
        self.routes = {(route.unit, route.site): route for route in allocation.routes}
        self._staffings = functools.cache(self._staffings)

    def cheapest(self, allowed=lambda sites: True):
        """The least cost among the assignments that are allowed, or infinity."""
        options = [[site.name for site in self.data.sites if self._may_go(fleet, site)] for fleet in self.data.fleets]
        return min((self._cost(sites) for sites in itertools.product(*options) if allowed(sites)), default=math.inf)

    def check(self, result):
        """Assert that a result's plan keeps every rule, and that its cost and probabilities are the true ones."""
        data, cost = self.data, 0
        sites = [row.site for row in result.assignments]
        assert [(row.unit, row.type) for row in result.assignments] == [(row.unit, row.type) for row in data.fleets]
        for site in data.sites:
            fleets = tuple(fleet for fleet, name in zip(data.fleets, sites, strict=True) if name == site.name)
            found = result.sites.get(site.name)
            staff = tuple(found.departments[kind.name] if found else 0 for kind in data.types)
            assert (found is not None) == bool(fleets or any(staff))
            assert all(self._may_go(fleet, site) for fleet in fleets)
            assert self._fits(site, staff)
            probability = self._probability(site, fleets, staff)
            assert probability >= data.target_probability - 1e-9
            assert found is None or abs(found.probability - probability) < 1e-8
            cost += self._site_cost(site, fleets, staff)
        assert self._available(
            [sum(site.departments[kind.name] for site in result.sites.values()) for kind in data.types]
        )
        assert math.isclose(result.cost, cost, rel_tol=1e-9, abs_tol=1e-12)

    def _may_go(self, fleet, site):
        pins = [pin.site for pin in self.data.pinned_assignments if pin.unit == fleet.unit]
        return (
            (fleet.unit, site.name) in self.routes and site.echelon >= fleet.min_echelon and pins in ([], [site.name])
        )

    def _local(self, site, kind, key):
        rows = [row for row in self.data.overrides if (row.site, row.type) == (site.name, kind.name)]
        return getattr(rows[0], key) if rows and getattr(rows[0], key) is not None else getattr(kind, key, math.inf)

    def _fits(self, site, staff):
        pins = {pin.type: pin.departments for pin in self.data.pinned_staffing if pin.site == site.name}
        return (site.max_departments is None or sum(staff) <= site.max_departments) and all(
            count <= self._local(site, kind, "max_departments") and count == pins.get(kind.name, count)
            for kind, count in zip(self.data.types, staff, strict=True)
        )

    def _available(self, totals):
        return all(
            kind.available is None or n <= kind.available for kind, n in zip(self.data.types, totals, strict=True)
        )

    def _probability(self, site, fleets, staff):
        probability = 1.0
        for kind, count in zip(self.data.types, staff, strict=True):
            own = [fleet for fleet in fleets if fleet.type == kind.name]
            arrivals = tuple((self.routes[f.unit, site.name].evacuation_hours, f.count, f.mtbf_hours) for f in own)
            probability *= cleared(self.data.cycle_hours, self._local(site, kind, "repair_hours"), count, arrivals)
        return probability

    def _site_cost(self, site, fleets, staff):
        cost = site.opening_cost if fleets or any(staff) else 0
        cost += sum(self._local(site, kind, "cost") * count for kind, count in zip(self.data.types, staff, strict=True))
        for fleet in fleets:
            sent = fleet.count * -math.expm1(-self.data.cycle_hours / fleet.mtbf_hours)
            cost += self.routes[fleet.unit, site.name].cost_per_item * sent
        return cost

    def _staffings(self, site, fleets):
        """The staffings of a site that work and have no department to spare, with their costs."""
        found = {}
        for staff in itertools.product(range(MOST_STAFF + 1), repeat=len(self.data.types)):
            spare = any(all(a <= b for a, b in zip(other, staff, strict=True)) for other in found)
            if (
                not spare
                and self._fits(site, staff)
                and self._probability(site, fleets, staff) >= self.data.target_probability
            ):
                found[staff] = self._site_cost(site, fleets, staff)
        return list(found.items())

    def _cost(self, sites):
        options = [
            self._staffings(
                site, tuple(f for f, name in zip(self.data.fleets, sites, strict=True) if name == site.name)
            )
            for site in self.data.sites
        ]
        costs = (
            sum(cost for _, cost in choice)
            for choice in itertools.product(*options)
            if self._available(map(sum, zip(*(staff for staff, _ in choice), strict=True)))
        )
        return min(costs, default=math.inf)
