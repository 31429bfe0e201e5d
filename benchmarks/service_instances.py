"""Seeded ``service`` sections for the benchmarks: ordinary ones, and the regimes that are hard for an evaluator."""

from typing import Any

import numpy as np

from repairplan import Service, evaluate_service

REGIMES = (
    "ordinary",
    "unlike repair times",
    "no brigades",
    "overload",
    "repairs of minutes",
    "repairs of weeks",
    "20 machines",
    "20,000 machines",
    "calendar",
    "large pulses",
)


def region(seed: int, centres: int, units: int) -> Service:
    """Return trucks and cranes scattered over a map, with every decision free and a route to each centre in reach."""
    rng = np.random.default_rng(seed)
    side = 400 * centres**0.5
    hubs, camps = rng.uniform(0.15, 0.85, (centres, 2)) * side, rng.uniform(0, side, (units, 2))
    km = np.linalg.norm(camps[:, None] - hubs, axis=2).round()
    return Service(
        horizon_days=360,
        transport_kmh=40,
        transport_cost_per_km=0.01,
        brigade_kmh=60,
        brigade_cost_per_km=0.002,
        min_readiness=0.95,
        fallback={"turnaround_days": 20, "repair_cost": 6},
        equipment=[
            _kind("truck", rng.uniform(5000, 8000), 60, 36, 1) | {"overhaul_share": 0.01, "overhaul_period_days": 90},
            _kind("crane", rng.uniform(3000, 5000), 110, 60, 2),
        ],
        fleets=[
            {"unit": f"unit {unit}", "equipment": name, "count": int(rng.integers(*counts))}
            for unit in range(units)
            for name, counts in (("truck", (30, 90)), ("crane", (4, 16)))
        ],
        centres=[
            {
                "name": f"centre {n}",
                "channels": int(rng.integers(2, 4)),
                "max_brigades": 10,
                "brigade_cost_per_day": 0.8,
            }
            for n in range(centres)
        ],
        routes=[
            {"unit": f"unit {unit}", "centre": f"centre {centre}", "distance_km": km[unit, centre]}
            for unit, centre in np.argwhere(km <= 550)
        ],
    )


def random_case(seed: int, regime: str) -> tuple[Service, dict[str, Any]]:
    """Return a one-centre section in a regime, and a policy whose queues are busy enough to matter."""
    rng = np.random.default_rng([seed, REGIMES.index(regime)])

    def between(low: float, high: float) -> float:
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    machines = {"20 machines": 20, "20,000 machines": 20_000}.get(regime) or int(between(40, 1000))
    unlike = regime == "unlike repair times"
    kinds, units = int(rng.integers(1 + unlike, 4)), int(rng.integers(1, 5))
    counts = rng.multinomial(machines, np.outer(rng.dirichlet([3] * units), rng.dirichlet([2] * kinds)).ravel())
    counts = counts.reshape(units, kinds)
    km = rng.uniform(0, 10 if regime == "repairs of minutes" else 300, units).round()
    hours = between(*{"repairs of minutes": (0.1, 0.7), "repairs of weeks": (170, 700)}.get(regime, (6, 100)))
    field = hours * np.array([between(0.6, 1.6) for _ in range(kinds)])
    if unlike:
        field *= between(8, 100) ** np.linspace(-0.6, 0.4, kinds)
    centre = field * rng.uniform(0.5, 1.1, kinds)
    brigade_kmh = 60 if rng.random() < 0.5 else np.inf

    calendar = {"hours_per_day": int(rng.choice([8, 12, 16, 24])), "days_per_week": int(rng.integers(5, 7))}
    open_share = calendar["hours_per_day"] * calendar["days_per_week"] / 168 if regime == "calendar" else 1
    alpha = rng.uniform(0.7, 1) if regime == "no brigades" else rng.uniform(0.1, 0.8)
    brigades = max(1, round(between(1, 6) * max(1, machines / 500)))
    rates = np.array([between(0.4, 2.5) for _ in range(kinds)]) / field ** (rng.uniform(0, 1) if unlike else 0)
    field_work = (1 - alpha) * (counts * rates * (field + 2 * km[:, None] / brigade_kmh)).sum() / open_share
    centre_work = alpha * (counts * rates * centre).sum() / open_share
    loads = rng.uniform(*((1.1, 3) if regime == "overload" else (0.5, 1.15)), 2)
    scale = loads[0] * brigades / (centre_work if regime == "no brigades" else field_work)
    rates *= min(scale, 1 / (50 * rates.max()))  # no life is shorter than 50 hours
    channels = max(1, round(scale * centre_work / loads[1]))

    equipment = [_kind(f"type {k}", 1 / rates[k], field[k], centre[k], between(1, 10)) for k in range(kinds)]
    for row in equipment:
        if regime == "large pulses" or rng.random() < 0.3:
            share = rng.uniform(0.1, 0.5) if regime == "large pulses" else rng.uniform(0.005, 0.03)
            row |= {"overhaul_share": share, "overhaul_period_days": int(rng.choice([30, 60, 90, 180]))}
    service = Service(
        horizon_days=int(rng.choice([90, 180, 360, 720])),
        transport_kmh=40,
        transport_cost_per_km=0.01,
        brigade_kmh=brigade_kmh if brigade_kmh < np.inf else None,
        brigade_cost_per_km=0.002,
        calendar=calendar if regime == "calendar" else None,
        fallback={"turnaround_hours": 8 * hours, "repair_cost": 20},
        equipment=equipment,
        fleets=[{"unit": f"unit {u}", "equipment": f"type {k}", "count": n} for (u, k), n in np.ndenumerate(counts)],
        centres=[{"name": "centre", "channels": channels, "max_brigades": 2 * brigades, "brigade_cost_per_day": 0.3}],
        routes=[{"unit": f"unit {u}", "centre": "centre", "distance_km": km[u]} for u in range(units)],
    )
    zone_km = km.max() if rng.random() < 0.8 else rng.choice(km)
    return service, {"centre": {"alpha": alpha, "brigades": brigades * (regime != "no brigades"), "zone_km": zone_km}}


def long_and_short(seed: int) -> Service:
    """Return the case that the equations miss: a few machines with very long repairs block many with short ones.

    The target is the readiness of one crew with a small share of the jobs sent to the centre, so the queue is long.
    """
    rng = np.random.default_rng([seed, len(REGIMES)])
    many, few = int(rng.integers(15, 120)), int(rng.integers(2, 7))
    short_hours = rng.uniform(2, 8)
    long_hours = short_hours * rng.uniform(30, 250)
    short_load, long_load = rng.uniform(0.3, 0.9), rng.uniform(0.4, 1.2)
    service = Service(
        horizon_days=360,
        transport_kmh=40,
        transport_cost_per_km=0.01,
        equipment=[
            _kind("truck", many * short_hours / short_load, short_hours, 0.8 * short_hours, 1),
            _kind("crane", few * long_hours / long_load, long_hours, 0.8 * long_hours, 5),
        ],
        fleets=[{"unit": "unit", "equipment": name, "count": n} for name, n in (("truck", many), ("crane", few))],
        centres=[{"name": "centre", "channels": 1, "max_brigades": 3, "brigade_cost_per_day": 10}],
        routes=[{"unit": "unit", "centre": "centre", "distance_km": rng.uniform(10, 100)}],
    )
    modest = evaluate_service(service, {"centre": {"alpha": rng.uniform(0.05, 0.35), "brigades": 1}})
    return service.replace(min_readiness=round(modest.readiness, 2))


def _kind(name: str, mtbf_hours: float, field_hours: float, centre_hours: float, cost: float) -> dict[str, Any]:
    return {
        "name": name,
        "mtbf_hours": mtbf_hours,
        "field_repair_hours": field_hours,
        "centre_repair_hours": centre_hours,
        "field_repair_cost": cost,
        "centre_repair_cost": cost + 1,
    }
