"""The exchange fund worked out the slow, plain way. Nothing here shares code with the package."""

import itertools
import math

import numpy as np
from scipy import special, stats


def item(name="gearbox", **changes):
    """Load 1.2 on two channels."""
    keys = dict(installed=40, mtbf_hours=2000, repair_hours=60, channels=2)
    keys |= dict(holding_cost_per_year=100, shortage_cost_per_year=5000)
    return {key: value for key, value in (dict(name=name) | keys | changes).items() if value is not None}


def random_item(rng, name):
    installed, channels, repair = int(rng.integers(1, 25)), int(rng.integers(1, 4)), float(rng.uniform(5, 60))
    return item(
        name,
        installed=installed,
        channels=channels,
        repair_hours=repair,
        mtbf_hours=installed * repair / channels / float(rng.uniform(0.1, 0.6)),
        transport_hours=float(rng.choice([0, 20])),
        unit_cost=int(rng.integers(1, 40)),
        holding_cost_per_year=float(rng.integers(10, 400)),
        shortage_cost_per_year=float(rng.integers(0, 4000)),
    )


def _from_away(row, stock, away, probability):
    idle = np.maximum(away - stock, 0)
    failures = probability * (row["installed"] - idle)
    return float((probability * idle).sum()), float(failures[away < stock].sum() / failures.sum())


def by_generator_matrix(row, stock):
    """Backorders and fill rate from the balance equations of the chain on (in the shop, on the road)."""
    most = row["installed"] + stock
    states = [(i, j) for i in range(most + 1) for j in range(most + 1 - i)]
    index = {state: at for at, state in enumerate(states)}
    generator = np.zeros((len(states), len(states)))
    for (i, j), at in index.items():
        moves = {
            (i + 1, j): min(row["installed"], most - i - j) / row["mtbf_hours"],
            (i - 1, j + 1): min(i, row["channels"]) / row["repair_hours"],
            (i, j - 1): j / row["transport_hours"],
        }
        for target, rate in moves.items():
            if rate > 0:
                generator[at, index[target]] += rate
                generator[at, at] -= rate
    generator[:, 0] = 1
    probability = np.linalg.solve(generator.T, np.eye(len(states))[0])
    return _from_away(row, stock, np.array([i + j for i, j in states]), probability)


def by_product_form(row, stock, most=None):
    """The same from the state weights, in logarithms, over at most ``most`` assemblies away."""
    m, top = row["installed"], min(row["installed"] + stock, most or math.inf)
    k = np.arange(top + 1)
    flow = np.append(0, np.cumsum(np.log(np.minimum(m, m + stock - k[:-1]) / row["mtbf_hours"])))
    shop = np.append(0, np.cumsum(np.log(row["repair_hours"] / np.minimum(k[1:], row["channels"]))))
    if trip := row.get("transport_hours"):
        road = k * math.log(trip) - special.gammaln(k + 1)
        shop = np.array([np.logaddexp.reduce(shop[: away + 1] + road[away::-1]) for away in k])
    return _from_away(row, stock, k, special.softmax(flow + shop))


def constant_flow_distribution(row, most=600):
    """P(k = 0 … most) for M/M/n convolved with a Poisson or negative binomial road."""
    flow, k = row["installed"] / row["mtbf_hours"], np.arange(most + 1)
    shop = special.softmax(
        np.append(0, np.cumsum(np.log(flow * row["repair_hours"] / np.minimum(k[1:], row["channels"]))))
    )
    trip, sd = row.get("transport_hours", 0), row.get("transport_sd_hours", 0)
    road = (
        stats.nbinom.pmf(k, (trip / sd) ** 2, 1 / (1 + flow * sd**2 / trip))
        if sd
        else stats.poisson.pmf(k, flow * trip)
    )
    return np.convolve(shop, road)[: most + 1]


def by_constant_flow(row, stock, most=600):
    probability = constant_flow_distribution(row, most)
    return float(probability @ np.maximum(np.arange(most + 1) - stock, 0)), float(probability[:stock].sum())


def enumerate_plans(fund, most_stock):
    """Return (cost, stocks, channels) of the cheapest plan within the limits, or None."""
    measure = by_constant_flow if fund.get("method") == "published" else by_product_form
    menus = []
    for row in fund["items"]:
        shops = range(1, row["max_channels"] + 1) if "max_channels" in row else [row["channels"]]
        menu = []
        for q, n in itertools.product([row["stock"]] if "stock" in row else range(most_stock + 1), shops):
            if measure is by_constant_flow and row["installed"] * row["repair_hours"] >= n * row["mtbf_hours"]:
                continue
            short, fill = measure(row | {"channels": n}, q)
            cost = row["holding_cost_per_year"] * q + row["shortage_cost_per_year"] * short
            if fill >= row.get("min_fill_rate", 0):
                up = max(0, 1 - short / row["installed"])
                menu.append((cost + row.get("channel_cost_per_year", 0) * n, up, q * row.get("unit_cost", 0), q, n))
        if not menu:
            return None
        menus.append(np.array(menu))
    picks = np.indices([len(menu) for menu in menus]).reshape(len(menus), -1)
    cost, up, price, stock, shops = np.array([menu[pick].T for menu, pick in zip(menus, picks, strict=True)]).swapaxes(
        0, 1
    )
    allowed = (up.prod(axis=0) >= fund.get("min_availability", 0)) & (price.sum(axis=0) <= fund.get("budget", math.inf))
    if not allowed.any():
        return None
    best = np.where(allowed, cost.sum(axis=0), math.inf).argmin()
    return cost[:, best].sum(), stock[:, best].astype(int).tolist(), shops[:, best].astype(int).tolist()


def by_batches(row, stock, most=400):
    """Backorders and the share of units filled, from a Poisson number of geometric batches, added up one by one."""
    mean = (row["variance_ratio"] + 1) / 2
    units = np.arange(most)
    size, away, several = stats.geom.pmf(units, 1 / mean), np.zeros(most), np.eye(1, most)[0]
    for chance in stats.poisson.pmf(np.arange(60), row["demand_per_year"] * row["repair_days"] / 365 / mean):
        away, several = away + chance * several, np.convolve(several, size)[:most]
    handed_over = np.minimum.outer(np.maximum(stock - units, 0), units) @ size
    return float(away @ np.maximum(units - stock, 0)), float(away @ handed_over / mean)


def every_plan(fund, most_stock):
    """Return each plan's purchase, annual cost, lowest availability of a make, and shortages. No row has a queue."""
    rows = fund["items"]
    stock = np.indices([most_stock + 1] * len(rows)).reshape(len(rows), -1)
    purchase, annual, shortages, makes = 0.0, 0.0, 0.0, {}
    for row, own in zip(rows, stock, strict=True):
        if "demand_per_year" in row:
            short = np.array([by_batches(row, q, 120)[0] for q in range(most_stock + 1)])[own]
            shortages = shortages + short
        else:
            short = np.array([by_product_form(row | {"channels": 999}, q)[0] for q in range(most_stock + 1)])[own]
            machines, up = makes.get(row["equipment"], (row["installed"] / row["quantity"], 1.0))
            makes[row["equipment"]] = machines, up * (1 - short / row["installed"]) ** row["quantity"]
        purchase = purchase + row["unit_cost"] * own
        annual = annual + row.get("holding_cost_per_year", 0) * own + row.get("shortage_cost_per_year", 0) * short
    shortages = shortages + sum(machines * (1 - up) for machines, up in makes.values())
    return purchase, annual, np.min([up for _, up in makes.values()], axis=0), shortages
