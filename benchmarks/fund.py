"""q_opt for 10,000 items, against stockpyl and against a NumPy loop; and how the whole section scales."""

import numpy as np
from harness import growth, race, timed

import repairplan

ITEMS = 10_000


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
    """For each item, try stocks until holding alone costs more than the best. Each stock is one vector sum."""
    best = []
    for m, mtbf, repair, channels, trip, holding, shortage in zip(*(c.tolist() for c in items.values()), strict=True):
        least, stock = np.inf, 0
        while holding * stock < least:
            idle = np.maximum(np.arange(m + stock + 1) - stock, 0)
            weights = constant_flow_weights(m, mtbf, repair, channels, trip, idle.size)
            weights[1:] *= np.cumprod(1 - idle[:-1] / m)
            if (cost := holding * stock + shortage * (weights @ idle) / weights.sum()) < least:
                least, chosen = cost, stock
            stock += 1
        best.append(chosen)
    return best


def solve_section(count, coupled):
    """Time validation and the whole search, with its curve and the other method, after a warm-up."""
    items = columns(count)
    table = [
        dict(zip(items, row, strict=True)) | {"name": f"item {i}", "unit_cost": 5 * row[-2]}
        for i, row in enumerate(zip(*(column.tolist() for column in items.values()), strict=True))
    ]
    repairplan.optimise_fund(repairplan.ExchangeFund(items=table[:1000]))
    target = {"min_availability": 0.99998**count} if coupled else {}
    seconds, result = timed(
        lambda: repairplan.optimise_fund(repairplan.ExchangeFund(items=table, **target), time_limit=None)
    )
    if result.status != "optimal":
        raise AssertionError(f"{count} items ended as {result.status}")
    return seconds


def rows():
    items = columns(ITEMS)
    yield against_stockpyl(items)
    ours = lambda: repairplan.optimal_stock(**items)  # noqa: E731
    yield race(
        "the same, `finite`",
        "a NumPy loop over items and stocks",
        ours,
        lambda: numpy_loop(items),
        np.array_equal,
        3,
    )
    yield growth("`exchange_fund`", "items", ITEMS, solve_section, False)
    yield growth("`exchange_fund` under an availability target", "items", ITEMS, solve_section, True)
