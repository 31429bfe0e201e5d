"""Simulated annealing for an allocation: what a planner might write in place of the programme.

It has the product's own compiled evaluator, remembers every evaluation, and restaffs both sites of each move. A move
sends one fleet elsewhere, swaps two, or sends all of a unit's fleets together. Passing a site's places is allowed at a
price, so that the search can cross between feasible plans. It knows no overrides, pins or limits on trades.
"""

import functools
import math
import random
import time
from collections import defaultdict

from repairplan.models.allocation.inputs import Allocation
from repairplan.models.departments.clearance import Workload

HOT, COLD, OVERFLOW = 0.4, 0.02, 3.0  # in mean costs of a department
UNREACHABLE = 1e6


class Annealer:
    """The current plan and its cost by site."""

    def __init__(self, data: Allocation, seed: int) -> None:
        self.data, self.random = data, random.Random(seed)
        self.unit_cost = sum(kind.cost for kind in data.types) / len(data.types)
        sites = {site.name: index for index, site in enumerate(data.sites)}
        routes = defaultdict(dict)
        for route in data.routes:
            routes[route.unit][sites[route.site]] = route
        self.routes = [
            {site: route for site, route in routes[fleet.unit].items() if data.sites[site].echelon >= fleet.min_echelon}
            for fleet in data.fleets
        ]
        self.trade = [[kind.name for kind in data.types].index(fleet.type) for fleet in data.fleets]
        self.sent = [-fleet.count * math.expm1(-data.cycle_hours / fleet.mtbf_hours) for fleet in data.fleets]
        self.mates = defaultdict(list)
        for index, fleet in enumerate(data.fleets):
            self.mates[fleet.unit].append(index)
        self.risk = functools.lru_cache(2**20)(self.risk)
        self.workload = functools.lru_cache(2**14)(self.workload)
        self.staffing = functools.lru_cache(2**18)(self.staffing)
        self.least = functools.lru_cache(2**18)(self.least)
        self.hints = defaultdict(int)
        self.budget = -math.log(data.target_probability)
        self.sites = [max(routes, key=lambda site: data.sites[site].echelon) for routes in self.routes]
        self.loads = [[frozenset()] * len(data.types) for _ in data.sites]
        for fleet, site in enumerate(self.sites):
            self.loads[site][self.trade[fleet]] |= {fleet}

    def workload(self, site: int, trade: int, fleets: frozenset[int]) -> Workload:
        rows = [
            (self.data.fleets[f].count, self.data.fleets[f].mtbf_hours, self.routes[f][site].evacuation_hours)
            for f in fleets
        ]
        return Workload(self.data.cycle_hours, self.data.types[trade].repair_hours, *zip(*rows, strict=True))

    def risk(self, site: int, trade: int, fleets: frozenset[int], staff: int) -> float:
        return -math.log(max(self.workload(site, trade, fleets).probability(staff)[0], 1e-300))

    def least(self, site: int, trade: int, fleets: frozenset[int]) -> int | None:
        """The fewest departments that meet the target for one trade alone, searched from the last answer."""
        if self.workload(site, trade, fleets).ceiling <= self.data.target_probability:
            return None
        staff = self.hints[site, trade]
        while self.risk(site, trade, fleets, staff) > self.budget:
            staff += 1
        while staff and self.risk(site, trade, fleets, staff - 1) <= self.budget:
            staff -= 1
        self.hints[site, trade] = staff
        return staff

    def staffing(self, site: int, load: tuple[frozenset[int], ...]) -> tuple[float, int, dict[int, int]]:
        """A site's penalised cost, its departments past its places, and its staffing by marginal analysis."""
        row, types = self.data.sites[site], self.data.types
        staff = {trade: self.least(site, trade, fleets) for trade, fleets in enumerate(load) if fleets}
        if None in staff.values():
            return UNREACHABLE * sum(map(len, load)), 1, {}
        while (excess := sum(self.risk(site, h, load[h], m) for h, m in staff.items()) - self.budget) > 0:
            gains = {h: self.risk(site, h, load[h], m) - self.risk(site, h, load[h], m + 1) for h, m in staff.items()}
            if max(gains.values()) < 1e-6:
                return UNREACHABLE * sum(map(len, load)), 1, {}
            staff[max(gains, key=lambda trade: min(gains[trade], excess) / types[trade].cost)] += 1
        over = max(0, sum(staff.values()) - row.max_departments)
        cost = row.opening_cost * bool(staff) + sum(types[trade].cost * count for trade, count in staff.items())
        cost += sum(self.sent[fleet] * self.routes[fleet][site].cost_per_item for fleets in load for fleet in fleets)
        return cost + OVERFLOW * self.unit_cost * over, over, staff

    def propose(self, fleet: int) -> dict[int, int]:
        here, kind = self.sites[fleet], self.random.random()
        there = self.random.choice([site for site in self.routes[fleet] if site != here])
        if kind < 0.1:
            return {mate: there for mate in self.mates[self.data.fleets[fleet].unit] if there in self.routes[mate]}
        partners = [other for fleets in self.loads[there] for other in fleets if here in self.routes[other]]
        return {fleet: there} | ({self.random.choice(partners): here} if partners and kind < 0.5 else {})

    def apply(self, moves: dict[int, int]) -> dict[int, int]:
        """Make the moves, and return those that undo them."""
        undo = {fleet: self.sites[fleet] for fleet in moves}
        for fleet, site in moves.items():
            self.loads[self.sites[fleet]][self.trade[fleet]] -= {fleet}
            self.loads[site][self.trade[fleet]] |= {fleet}
            self.sites[fleet] = site
        return undo


def anneal(data: Allocation, seconds: float, seed: int = 0) -> dict[str, object] | None:
    """Return the best feasible plan found in the time, in the form that ``evaluate_allocation`` takes."""
    start, state = time.process_time(), Annealer(data, seed)
    movable = [fleet for fleet, routes in enumerate(state.routes) if len(routes) > 1]
    scores = [state.staffing(site, tuple(load)) for site, load in enumerate(state.loads)]
    cost, over = (sum(score[part] for score in scores) for part in (0, 1))
    best_cost, best = math.inf, None
    while (done := (time.process_time() - start) / seconds) < 1:
        moves = state.propose(state.random.choice(movable))
        undo = state.apply(moves)
        changed = {site: state.staffing(site, tuple(state.loads[site])) for site in {*moves.values(), *undo.values()}}
        rise = sum(score[0] - scores[site][0] for site, score in changed.items())
        if rise > state.unit_cost * HOT * (COLD / HOT) ** done * state.random.expovariate(1):
            state.apply(undo)
            continue
        for site, score in changed.items():
            over += score[1] - scores[site][1]
            scores[site] = score
        cost += rise
        if not over and cost < best_cost - 1e-6:
            best_cost, best = cost, (list(state.sites), list(scores))
    if best is None:
        return None
    names = [site.name for site in data.sites]
    staff = ({data.types[trade].name: count for trade, count in score[2].items()} for score in best[1])
    return {"assignments": [names[site] for site in best[0]], "departments": dict(zip(names, staff, strict=True))}
