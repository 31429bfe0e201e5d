"""Support networks for the tests and benchmarks: published ones, and random ones of any size."""

import numpy as np

TRADES = ("automotive", "tracked", "electrical")


def one_shop(machines, items, departments, **keys):
    """One site whose fitters repair every item. An item is (mtbf_hours, repair_hours, spares or None)."""
    names = [f"item {number}" for number in range(len(items))]
    rows = list(zip(names, items, strict=True))
    return dict(
        optimise=False,
        sites=[dict(name="post")],
        fleets=[dict(unit="post", equipment="machine", count=machines)],
        items=[dict(name=n, mtbf_hours=mtbf, unit_cost=None if held is None else 100) for n, (mtbf, _, held) in rows],
        repairs=[dict(item=n, site="post", repair_hours=hours, trade="fitters") for n, (_, hours, _) in rows],
        shops=[dict(site="post", trade="fitters", departments=departments)],
        stocks=[dict(item=n, site="post", held=held) for n, (_, _, held) in rows if held],
    ) | keys  # fmt: skip


def random_network(seed, groups=1, units=3, items=20, machines=(15, 45), **keys):
    """A depot over groups over units, with two makes, running repairs, assemblies and their parts.

    Past 20 items, lives grow with the square root of their number, so that a machine still mostly works.
    """
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    sites, fleets = [dict(name="depot", echelon=3)], []
    shops = [dict(site="depot", trade=trade, max_departments=60, cost_per_year=24000) for trade in TRADES]
    for g in range(1, groups + 1):
        group = f"group {g}"
        sites.append(dict(name=group, parent="depot", echelon=2, transport_hours=pick(72, 120, 240), transport_cost=20))
        shops += [dict(site=group, trade=trade, max_departments=30, cost_per_year=30000) for trade in TRADES]
        for unit in (f"unit {g}.{u}" for u in range(1, units + 1)):
            sites.append(dict(name=unit, parent=group, echelon=1, transport_hours=pick(8, 16, 24), transport_cost=5))
            shops.append(dict(site=unit, trade="field", max_departments=6, cost_per_year=18000))
            fleets += [dict(unit=unit, equipment=m, count=int(rng.integers(*machines))) for m in ("truck", "carrier")]
    rows, repairs = [], []
    for make, trade in (("truck", "automotive"), ("carrier", "tracked")):
        name = f"{make} running repair"
        rows.append(dict(name=name, part_of=make, mtbf_hours=int(rng.integers(600, 1200))))
        repairs.append(dict(item=name, echelon=1, repair_hours=pick(4, 6, 8), repair_cost=20, trade="field", share=0.8))
        repairs.append(dict(item=name, echelon=2, repair_hours=10, repair_cost=30, trade=trade))
    stretch = max(1.0, items / 20) ** 0.5
    while len(rows) < items:
        name, quantity = f"assembly {len(rows)}", pick(1, 1, 2, 4)
        price = round(float(np.exp(rng.uniform(np.log(300), np.log(40000)))))
        mtbf = round(float(rng.uniform(5000, 20000)) * quantity * stretch)
        buying = dict(unit_cost=price, purchase_hours=pick(720, 1440, 2160), swap_hours=pick(1, 2, 4))
        rows.append(dict(name=name, part_of=pick("truck", "carrier"), quantity=quantity, mtbf_hours=mtbf, **buying))
        job = dict(item=name, repair_hours=pick(12, 24, 36, 60), trade=pick(*TRADES), optional=True)
        if price > 1000:
            near = dict(echelon=2, share=pick(0.6, 0.8), cost_per_year=pick(2000, 6000, 15000), repair_cost=price / 80)
            far = dict(echelon=3, share=0.99, cost_per_year=pick(1000, 5000), repair_cost=price / 100)
            repairs += [job | near, job | far]
        for number in range(min(pick(0, 1, 2, 3) if price > 8000 else 0, items - len(rows))):
            part, part_price = f"{name} part {number + 1}", round(price * pick(0.025, 0.05, 0.1))
            rows.append(dict(name=part, part_of=name, share=pick(0.1, 0.2), unit_cost=part_price, purchase_hours=720))
            if rng.random() < 0.3:
                bench = dict(repair_hours=8, repair_cost=part_price / 20, trade="electrical", cost_per_year=1000)
                repairs.append(dict(item=part, echelon=3, optional=True, **bench))
    return dict(sites=sites, fleets=fleets, items=rows, repairs=repairs, shops=shops) | keys


def _depot_and_bases(bases, demand_per_year, share, base_days, trip_days, depot_days):
    """One item of price 1. The fleets are so large that backorders hardly slow their failures."""
    names = [f"base {number}" for number in range(bases)]
    trips = dict(parent="depot", echelon=1, transport_days=trip_days, return_hours=0)
    return dict(
        sites=[dict(name="depot"), *(dict(name=name, **trips) for name in names)],
        fleets=[dict(unit=name, equipment="aircraft", count=2400) for name in names],
        items=[dict(name="pump", mtbf_hours=2400 * 8760 / demand_per_year, unit_cost=1)],
        repairs=[
            dict(item="pump", site="depot", repair_days=depot_days),
            dict(item="pump", echelon=1, share=share, repair_days=base_days),
        ],
    )


def sherbrooke(**keys):
    """The five bases of Sherbrooke's Optimal Inventory Modeling of Systems."""
    return _depot_and_bases(5, 23.2, 0.2, 3.65, 3.65, 0.02531 * 365) | dict(method="metric") | keys


def rossetti(**keys):
    """Example 9.4 of Rossetti's Analysis of Inventory Systems."""
    return _depot_and_bases(4, 45, 0.3, 30, 10, 60) | keys


def tiny_network(seed, **keys):
    """Two sites, an assembly with a part, a running repair, two shops and two optional rows: few enough to list."""
    rng = np.random.default_rng(seed)

    def about(value):
        return round(value * float(np.exp(rng.uniform(-0.7, 0.7))))

    engine = dict(item="engine", trade="fitters", optional=True, repair_cost=20)
    return dict(
        sites=[dict(name="depot"), dict(name="post", parent="depot", transport_hours=about(30), transport_cost=4)],
        fleets=[dict(unit="post", equipment="bus", count=about(9))],
        items=[
            dict(name="engine", mtbf_hours=about(1500), unit_cost=about(900), purchase_hours=about(150), swap_hours=2),
            dict(name="piston", part_of="engine", share=0.5, unit_cost=about(200), purchase_hours=about(100)),
            dict(name="service", mtbf_hours=about(900)),
        ],
        repairs=[
            engine | dict(site="post", share=0.7, repair_hours=about(30), cost_per_year=about(3000)),
            engine | dict(site="depot", repair_hours=about(40), cost_per_year=about(5000)),
            dict(item="service", site="post", trade="fitters", repair_hours=about(10)),
        ],
        shops=[
            dict(site=site, trade="fitters", max_departments=2, cost_per_year=about(600)) for site in ("depot", "post")
        ],
    ) | keys  # fmt: skip
