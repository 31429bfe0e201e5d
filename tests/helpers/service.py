"""Small ``service`` sections, and answers for them that share no code with the package."""

import itertools
import math
import random

import numpy as np
import simpy

from repairplan.models.service.inputs import Service

WEEKDAYS = {"hours_per_day": 8, "days_per_week": 5}


def kind(count, mtbf, field, centre=None, overhaul=None):
    """A type of machine with its count. ``overhaul`` is (share, period in days)."""
    row = {
        "count": count,
        "mtbf_hours": mtbf,
        "field_repair_hours": field,
        "centre_repair_hours": field if centre is None else centre,
        "field_repair_cost": 1,
        "centre_repair_cost": 2,
    }
    return row | ({"overhaul_share": overhaul[0], "overhaul_period_days": overhaul[1]} if overhaul else {})


def one_unit(*kinds, alpha=None, brigades=None, channels=1, km=0, days=360, **keys):
    """One unit at one centre. Decisions that are given are fixed."""
    centre = {"name": "c", "channels": channels, "max_brigades": max(4, brigades or 0), "brigade_cost_per_day": 0.1}
    return Service(
        horizon_days=days,
        transport_kmh=40,
        transport_cost_per_km=0.01,
        equipment=_types(kinds),
        fleets=[{"unit": "u", "equipment": f"type {n}", "count": row["count"]} for n, row in enumerate(kinds)],
        centres=[centre | {"alpha": alpha, "brigades": brigades}],
        routes=[{"unit": "u", "centre": "c", "distance_km": km}],
        **keys,
    )


def _types(kinds):
    return [{k: v for k, v in row.items() if k != "count"} | {"name": f"type {n}"} for n, row in enumerate(kinds)]


def district(**changes):
    """Two centres, three units, two types, overhauls, brigade travel and a fallback."""
    routes = ("near", "east", 20), ("near", "west", 150), ("middle", "east", 90), ("middle", "west", 60)
    service = Service(
        horizon_days=90,
        transport_kmh=40,
        transport_cost_per_km=0.01,
        brigade_kmh=60,
        brigade_cost_per_km=0.002,
        fallback={"turnaround_days": 10, "repair_cost": 3},
        equipment=_types([kind(0, 1500, 30, 20, (0.05, 30)), kind(0, 900, 50, 30)]),
        fleets=[
            {"unit": unit, "equipment": f"type {n}", "count": count}
            for unit, counts in (("near", (30, 6)), ("middle", (20, 8)), ("far", (15, 0)))
            for n, count in enumerate(counts)
        ],
        centres=[
            {"name": name, "channels": 1, "max_brigades": 3, "brigade_cost_per_day": 0.3, "channel_cost_per_day": 0.1}
            for name in ("east", "west")
        ],
        routes=[{"unit": u, "centre": c, "distance_km": km} for u, c, km in (*routes, ("far", "west", 300))],
    )
    return service.replace(**changes)


def policy(east=(0.3, 1, 90), west=(0.4, 1, 150)):
    """A policy for the district, from each centre's α, brigades and zone."""
    keys = "alpha", "brigades", "zone_km"
    return {"east": dict(zip(keys, east, strict=True)), "west": dict(zip(keys, west, strict=True))}


def closed_network_readiness(machines, mtbf, alpha, field, brigades, centre, channels, trip):
    """The steady working share, summed from Gordon and Newell's product form."""

    def weight(count, load, servers):
        return math.prod(load / min(k, servers) for k in range(1, count + 1))

    total = working = 0.0
    for i, j in itertools.product(range(machines + 1), repeat=2):
        if (rest := machines - i - j) >= 0:
            chance = weight(i, (1 - alpha) * field / mtbf, brigades) * weight(j, alpha * centre / mtbf, channels)
            chance *= weight(rest, 1 + alpha * trip / mtbf, math.inf)
            total, working = total + chance, working + chance * rest / (1 + alpha * trip / mtbf)
    return working / total / machines


class SimPyHistory:
    """One history of the whole process in SimPy: ``readiness`` and ``cost``."""

    def __init__(self, service, decisions, seed):
        self.service, self.rng, self.env = service, random.Random(seed), simpy.Environment()
        self.cost, self.uptime, self.working = 0.0, 0.0, {}
        shops = {}
        for centre in service.centres:
            brigades = decisions[centre.name]["brigades"]
            shops[centre.name] = simpy.Resource(self.env, brigades), simpy.Resource(self.env, centre.channels)
            daily = brigades * centre.brigade_cost_per_day + centre.channels * centre.channel_cost_per_day
            self.cost += daily * service.horizon_days
        for row in service.equipment:
            if row.overhaul_share:
                self.env.process(self._overhauls(row))
            for fleet in (fleet for fleet in service.fleets if fleet.equipment == row.name):
                roads = [r for r in service.routes if r.unit == fleet.unit]
                reach = [r for r in roads if r.distance_km <= decisions[r.centre]["zone_km"]]
                road = min(reach, key=lambda r: r.distance_km, default=None)
                home = road and (road.distance_km, decisions[road.centre]["alpha"], *shops[road.centre])
                for _ in range(fleet.count):
                    self.env.process(self._machine(row, home))
        self.env.run(service.horizon_hours)
        self.uptime += sum(self.env.now - since for _, since in self.working.values())
        self.readiness = self.uptime / (service.horizon_hours * sum(fleet.count for fleet in service.fleets))

    def _overhauls(self, row):
        while True:
            yield self.env.timeout(24 * row.overhaul_period_days)
            for process, (its_row, _) in list(self.working.items()):
                if its_row is row and self.rng.random() < row.overhaul_share:
                    process.interrupt()

    def _machine(self, row, home):
        env, service, me = self.env, self.service, self.env.active_process
        while True:
            self.working[me], overhaul = (row, env.now), False
            try:
                yield env.timeout(self.rng.expovariate(1 / row.mtbf_hours))
            except simpy.Interrupt:
                overhaul = True
            self.uptime += env.now - self.working.pop(me)[1]
            if home is None:
                self.cost += service.fallback.repair_cost
                yield env.timeout(self.rng.expovariate(1 / service.fallback.turnaround_hours))
                continue
            km, alpha, brigades, channels = home
            if overhaul or self.rng.random() < alpha:
                self.cost += row.centre_repair_cost + 2 * km * service.transport_cost_per_km
                yield env.timeout(km / service.transport_kmh)
                yield from self._job(channels, row.centre_repair_hours)
                yield env.timeout(km / service.transport_kmh)
            else:
                self.cost += row.field_repair_cost + 2 * km * service.brigade_cost_per_km
                yield from self._job(brigades, row.field_repair_hours + 2 * km / service.brigade_kmh)

    def _job(self, servers, mean):
        calendar = self.service.calendar
        with servers.request() as turn:
            yield turn
            left = self.rng.expovariate(1 / mean)
            while left > 1e-9:
                day, hour = divmod(self.env.now + 1e-9, 24)
                shift = calendar.hours_per_day - hour if calendar else left
                if calendar and (day % 7 >= calendar.days_per_week or shift <= 0):
                    yield self.env.timeout(24 - hour + 1e-9)
                else:
                    yield self.env.timeout(min(left, shift + 1e-9))
                    left -= shift


def hypervolume(readiness, cost, corner):
    """The area that some points dominate, from a (readiness, cost) corner."""
    order = np.argsort(cost)
    widths = np.diff(np.minimum(np.asarray(cost)[order], corner[1]), append=corner[1])
    return widths @ np.maximum(np.maximum.accumulate(np.asarray(readiness)[order]) - corner[0], 0)
