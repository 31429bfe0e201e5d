"""The support process in SimPy, written from its description. It reads a section's plain data, and shares no code.

It takes rows of repairs by site or echelon, one fitting for each item, and phases with a tempo, losses and a cut.
Work on a whole machine is an item with no spares.
"""

import itertools
import random

import simpy


class Model:
    """One history of today's plan."""

    def __init__(self, section, seed):
        self.env, self.random = simpy.Environment(), random.Random(seed)
        self.sites = {site["name"]: site for site in section["sites"]}
        self.items = {item["name"]: item for item in section["items"]}
        self.parts = {name: [part for part in section["items"] if part.get("part_of") == name] for name in self.items}
        self.rows = {
            (row["item"], name): row
            for row in section.get("repairs", ())
            for name, site in self.sites.items()
            if row.get("site") == name or ("echelon" in row and row["echelon"] == site.get("echelon"))
        }
        self.shops = {
            (shop["site"], shop["trade"]): simpy.Resource(self.env, shop["departments"])
            for shop in section.get("shops", ())
            if shop["departments"]
        }
        held = {(row["item"], row["site"]): row["held"] for row in section.get("stocks", ())}
        nodes = itertools.product(self.items, self.sites)
        self.shelves = {node: simpy.Container(self.env, init=held.get(node, 0)) for node in nodes}
        self.phases = section.get("phases") or [{"duration_days": float("inf")}]
        self.ends = list(itertools.accumulate(24 * phase["duration_days"] for phase in self.phases))
        self.machines = self.working = sum(fleet["count"] for fleet in section["fleets"])
        self.failures = self.destroyed = 0
        self.hours_down = 0.0
        for fleet in section["fleets"]:
            fitted = [item for item in section["items"] if item.get("part_of") in (None, fleet["equipment"])]
            for _ in range(fleet["count"]):
                self.env.process(self.machine(fleet["unit"], fitted))

    def machine(self, site, fitted):
        env = self.env
        rates = list(itertools.accumulate(item.get("quantity", 1) / item["mtbf_hours"] for item in fitted))
        for phase, end in zip(self.phases, self.ends, strict=True):
            hits = phase.get("loss_rate_per_hour", 0)
            rate = phase.get("tempo", 1) * rates[-1] + hits
            while env.now < end:
                life = self.random.expovariate(rate)
                if env.now + life >= end:
                    yield env.timeout(end - env.now)
                    break
                yield env.timeout(life)
                self.working -= 1
                if hits and self.random.random() * rate < hits * (1 - phase.get("repairable_share", 0)):
                    self.destroyed += 1
                    return
                self.failures += 1
                stopped = env.now
                [item] = self.random.choices(fitted, cum_weights=rates)
                yield self.exchange(item["name"], site)
                yield env.timeout(item.get("swap_hours", 0))
                self.working += 1
                self.hours_down += env.now - stopped

    def exchange(self, item, site):
        """Ask a shelf for a spare, and send the failed item on its way."""
        request = self.shelves[item, site].get(1)
        legs = []
        while self.random.random() >= self.rows.get((item, site), {"share": 0}).get("share", 1):
            parent = self.sites[site].get("parent")
            if parent is None:
                self.env.process(self.deliver(item, site, None, self.items[item]["purchase_hours"]))
                return request
            hours = self.sites[site].get("transport_hours", 0)
            self.env.process(self.deliver(item, site, self.shelves[item, parent].get(1), hours))
            legs.append(site)
            site = parent
        self.env.process(self.repair(item, site, legs))
        return request

    def deliver(self, item, site, order, hours):
        if order is not None:
            yield order
        yield from self.trip(site, hours)
        self.shelves[item, site].put(1)

    def trip(self, site, hours):
        for phase, start, end in zip(self.phases, [0, *self.ends], self.ends, strict=False):
            if phase.get("cut_site") == site and start <= self.env.now < end:
                yield self.env.timeout(end - self.env.now)
        yield self.env.timeout(hours)

    def repair(self, item, site, legs):
        for leg in legs:
            yield from self.trip(leg, self.sites[leg].get("return_hours", self.sites[leg].get("transport_hours", 0)))
        chance = self.random.random()
        for part in self.parts[item]:
            chance -= part["share"]
            if chance < 0:
                yield self.exchange(part["name"], site)
                break
        row = self.rows[item, site]
        hours = self.random.expovariate(1 / row["repair_hours"])
        if "trade" in row:
            with self.shops[site, row["trade"]].request() as department:
                yield department
                yield self.env.timeout(hours)
        else:
            yield self.env.timeout(hours)
        self.shelves[item, site].put(1)


def long_run(section, hours, seed):
    """Return the readiness after a warm-up of a tenth, and the failures followed."""
    model = Model(section, seed)
    model.env.run(hours / 10)
    model.hours_down = 0.0
    model.env.run(hours)
    return 1 - model.hours_down / (0.9 * hours * model.machines), model.failures


def course(section, seed):
    """Return the readiness at the end of each day of one history."""
    model = Model(section, seed)
    readiness = []
    for day in range(1, round(model.ends[-1] / 24) + 1):
        model.env.run(24 * day)
        readiness.append(model.working / model.machines)
    return readiness
