"""q_opt and a parts list, against stockpyl and against hand-written loops; and how the whole section scales."""

import math

import numpy as np
from harness import Row, cpu_timed, duration, growth, race

import repairplan

ITEMS, PARTS = 10_000, 5_000
FILL_RATE = 0.95
STOCKS = 128  # that the NumPy loop tries; the largest q_opt here is just below


def columns(count):
    """Return seeded items: 5 to 200 installed, shops up to 85% busy, and prices from 100 to 30,000."""
    rng = np.random.default_rng(1)
    installed, mtbf, repair = rng.integers(5, 200, count), rng.uniform(500, 20_000, count), rng.uniform(4, 120, count)
    return {
        "installed": installed,
        "mtbf_hours": mtbf,
        "repair_hours": repair,
        "channels": (installed / mtbf * repair / 0.85).astype(int) + 1,
        "transport_hours": rng.choice([0.0, 24.0, 96.0], count),
        "holding_cost_per_year": 0.2 * np.round(10 ** rng.uniform(2, 4.5, count)),
        "shortage_cost_per_year": 1000.0 * rng.integers(20, 60, count),
    }


def constant_flow_weights(installed, mtbf, repair, channels, trip, size):
    """Return the weights of 0 … size − 1 assemblies away: M/M/n convolved with Poisson."""
    k, flow = np.arange(1, size), installed / mtbf
    shop = np.cumprod(np.append(1.0, flow * repair / np.minimum(k, channels)))
    return np.convolve(shop, np.cumprod(np.append(1.0, flow * trip / k)))[:size]


def against_stockpyl(items):
    """Stockpyl gets its distributions ready-made, cut where 1e-9 is left. Our time includes working them out."""
    from stockpyl.newsvendor import newsvendor_discrete

    problems = []
    for *shop, holding, shortage in zip(*(column.tolist() for column in items.values()), strict=True):
        weights = constant_flow_weights(*shop, 400)
        pmf = weights / weights.sum()
        pmf = pmf[: np.searchsorted(np.cumsum(pmf), 1 - 1e-9) + 1]
        problems.append((holding, shortage - holding, dict(enumerate(pmf.tolist()))))
    return race(
        f"q_opt for {ITEMS:,} items, `published`",
        "stockpyl's `newsvendor_discrete`",
        lambda: repairplan.optimal_stock(**items, method="published"),
        lambda: [newsvendor_discrete(h, p, demand_pmf=pmf)[0] for h, p, pmf in problems],
        np.array_equal,
    )


def numpy_loop(items):
    """For each item, convolve once, and get the cost of every stock from two sliding sums."""
    best, stocks = [], np.arange(STOCKS)
    for m, mtbf, repair, channels, trip, holding, shortage in zip(*(c.tolist() for c in items.values()), strict=True):
        weights = constant_flow_weights(m, mtbf, repair, channels, trip, m + STOCKS)
        on_shelf = (np.cumsum(weights) - weights)[:STOCKS]
        idle = np.arange(m + 1)
        slowed = np.cumprod(np.append(1.0, 1 - idle[:-1] / m))
        backorders = np.correlate(weights, slowed * idle) / (on_shelf + np.correlate(weights, slowed))
        best.append((holding * stocks + shortage * backorders).argmin())
    return best


def parts_list(count):
    """Return seeded parts with lumpy demand. One in eight has no lead time."""
    rng = np.random.default_rng(2)
    table = {
        "demand_per_year": 10 ** rng.uniform(-0.5, 2.3, count),
        "variance_ratio": 10 ** rng.uniform(0, 2, count),
        "repair_days": 30.0 * rng.integers(1, 25, count) * (rng.random(count) > 0.125),
        "unit_cost": np.round(10 ** rng.uniform(-1, 3.5, count), 2),
    }
    rows = zip(*(column.tolist() for column in table.values()), strict=True)
    return [dict(zip(table, row, strict=True), name=f"part {i}") for i, row in enumerate(rows)]


def panjer_loop(parts):
    """For each part, carry Panjer's recursion for geometric batches upward until the fill rate is reached."""
    stocks = []
    for part in parts:
        more = (part["variance_ratio"] - 1) / (part["variance_ratio"] + 1)  # the chance that a batch goes on
        batches = part["demand_per_year"] * part["repair_days"] / 365 * (1 - more)
        chance, plain, weighted, stock = math.exp(-batches), 0.0, 0.0, 0
        below = filled = 0.0
        while filled < FILL_RATE:
            stock += 1
            below += chance
            plain, weighted = chance + more * plain, chance + more * (weighted + plain)
            filled = below - more * plain
            chance = batches * (1 - more) * weighted / stock
        stocks.append(stock)
    return stocks


def plan_parts(parts, **limits):
    result = repairplan.optimise_fund(repairplan.ExchangeFund(items=parts, **limits), time_limit=None)
    if result.status != "optimal":
        raise AssertionError(f"{len(parts)} parts ended as {result.status}")
    return [plan.stock for plan in result.items.values()]


def solve_parts(count):
    """Time validation and the whole section, with its curve, after a warm-up."""
    parts = parts_list(count)
    plan_parts(parts[:2000], min_fill_rate=FILL_RATE)
    return cpu_timed(lambda: plan_parts(parts, min_fill_rate=FILL_RATE))[0]


def budget_over_makes(count, makes):
    """Spend, for the whole fleet, what 90% for each make would cost. This is the fund's hardest search."""
    rng = np.random.default_rng(3)
    machines = rng.integers(10, 200, makes).tolist()
    parts = [
        {"name": i, "equipment": i % makes, "installed": machines[i % makes], "mtbf_hours": 10 ** rng.uniform(4, 5.5)}
        | {"repair_days": rng.uniform(5, 90), "unit_cost": round(10 ** rng.uniform(1, 4), 2)}
        for i in range(count)
    ]
    budget = repairplan.optimise_fund(repairplan.ExchangeFund(items=parts, min_availability=0.9)).investment
    seconds, result = cpu_timed(lambda: repairplan.optimise_fund(repairplan.ExchangeFund(items=parts, budget=budget)))
    gap = 100 * (result.gap or 0) / sum(machines)
    measured = f"`{result.status}` in {duration(seconds)}, within {gap:.3f} points of availability"
    return Row(f"the best availability for a budget: {count:,} items on {makes} makes", "its own bound", measured)


def solve_section(count, coupled):
    """Time validation and the whole search, with its curve and the other method, after a warm-up."""
    items = columns(count)
    table = [
        dict(zip(items, row, strict=True)) | {"name": f"item {i}", "unit_cost": 5 * row[-2]}
        for i, row in enumerate(zip(*(column.tolist() for column in items.values()), strict=True))
    ]
    repairplan.optimise_fund(repairplan.ExchangeFund(items=table[:1000]))
    target = {"min_availability": 0.99998**count} if coupled else {}
    seconds, result = cpu_timed(
        lambda: repairplan.optimise_fund(repairplan.ExchangeFund(items=table, **target), time_limit=None)
    )
    if result.status != "optimal":
        raise AssertionError(f"{count} items ended as {result.status}")
    return seconds


def races():
    items, parts = columns(ITEMS), parts_list(PARTS)
    yield against_stockpyl(items)
    yield race(
        "the same, `finite`",
        "a NumPy loop that convolves once for each item",
        lambda: repairplan.optimal_stock(**items),
        lambda: numpy_loop(items),
        np.array_equal,
        3,
    )
    yield race(
        f"a list of {PARTS:,} parts with batches: validation, stocks, scores and the curve",
        "a Python loop of Panjer's recursion, for the stocks alone",
        lambda: plan_parts(parts, min_fill_rate=FILL_RATE),
        lambda: panjer_loop(parts),
        np.array_equal,
        3,
    )


def rows():
    yield from races()
    yield budget_over_makes(60, 4)
    yield budget_over_makes(1000, 5)
    yield growth("`exchange_fund`, a list with batches", "parts", PARTS, solve_parts)
    yield growth("`exchange_fund`", "items", ITEMS, solve_section, False)
    yield growth("`exchange_fund` under an availability target", "items", ITEMS, solve_section, True)
