"""How the two forecasts scale, and the 90% point of the losses against SciPy."""

import numpy as np
from harness import cpu_timed, growth, race
from scipy import signal, stats

import repairplan


def solve_section(makes, section):
    """Return the least of three times for validation and the forecast."""
    rng = np.random.default_rng(1)
    data = repairplan.example({"demand": "repair-demand", "attrition": "combat-losses"}[section]).to_dict()
    first = data[section]["equipment"][0]
    data[section]["equipment"] = [first | {"name": f"make {i}", "count": rng.integers(1, 500)} for i in range(makes)]
    return min(cpu_timed(lambda: repairplan.solve(data))[0] for _ in range(3))


def by_scipy(counts, lives, hours):
    """Return each make's 90% point and that of the sum, convolving only the terms that matter."""
    shares = -np.expm1(-hours / lives)
    lows, points, highs = stats.binom.ppf([[1e-14], [0.9], [1 - 1e-14]], counts, shares).astype(int)
    parts = [
        stats.binom.pmf(np.arange(low, high + 1), count, share)
        for low, high, count, share in zip(lows, highs, counts, shares, strict=True)
    ]
    while len(parts) > 1:
        parts = [*parts[2:], signal.convolve(parts[0], parts[1])]
    return [*points, lows.sum() + np.searchsorted(parts[0].cumsum(), 0.9)]


def against_scipy(makes, count):
    counts, lives = np.full(makes, count), np.linspace(100, 400, makes)
    equipment = [{"name": f"make {i}", "count": count, "mttf_hours": life} for i, life in enumerate(lives)]
    attrition = repairplan.Attrition(mission_hours=50, equipment=equipment)
    return race(
        f"`attrition`, {makes:,} makes of {count:,} machines",
        "SciPy, for the 90% points alone",
        lambda: repairplan.forecast_attrition(attrition),
        lambda: by_scipy(counts, lives, 50),
        lambda ours, theirs: [make.repair_fund_p90 for make in (*ours.equipment.values(), ours)] == theirs,
    )


def rows():
    yield against_scipy(200, 250)
    yield against_scipy(10, 10_000_000)
    for section in ("demand", "attrition"):
        yield growth(f"`{section}`", "makes", 200, solve_section, section)
