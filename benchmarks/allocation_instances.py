"""Large allocations, generated from a seed. The figures are illustrative."""

import random
import sys
from pathlib import Path

from repairplan.models.allocation.inputs import Allocation

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from helpers.allocation import dense as scattered

TRADES = {"automotive": 2.0, "tracked": 2.0, "electrical": 1.5, "radio": 2.5}
UNITS_IN_A_GROUP = 5


def region(seed: int, groups: int = 8, depots: int = 1, speed: float = 1.0) -> Allocation:
    """Units of four fleets, each with its own workshop, its group's workshop and a depot to choose from.

    The defaults give 160 fleets and 49 sites. ``speed`` divides the repair times: one depot for very many groups
    cannot reach the target with any staffing unless it works faster.
    """
    rng = random.Random(seed)
    types = [
        {"name": name, "repair_hours": hours / speed, "cost": rng.randint(10, 20)} for name, hours in TRADES.items()
    ]
    sites = [_site(f"depot {d}", 3, 20, 7 * groups // depots) for d in range(depots)]
    fleets, routes = [], []
    for g in range(groups):
        sites.append(_site(f"group {g}", 2, rng.randint(8, 20), 8))
        for unit in (f"unit {g}.{u}" for u in range(UNITS_IN_A_GROUP)):
            sites.append(_site(f"{unit} workshop", 1, rng.randint(1, 6), 4))
            near = rng.randint(1, 3)
            far = near + rng.randint(1, 3)
            ways = (f"{unit} workshop", 0, 0), (f"group {g}", near, 2 * near), (f"depot {g % depots}", far, far + 0.5)
            routes += [{"unit": unit, "site": s, "evacuation_hours": t, "cost_per_item": cost} for s, t, cost in ways]
            fleets += [
                {"unit": unit, "type": name, "count": rng.randint(15, 60), "mtbf_hours": rng.randint(250, 600)}
                | {"min_echelon": rng.choice([1, 1, 2, 3])}
                for name in TRADES
            ]
    return Allocation(cycle_hours=24, target_probability=0.9, types=types, sites=sites, fleets=fleets, routes=routes)


def dense(seed: int, units: int = 30, trades: int = 4, sites: int = 24, places: int | None = 4) -> Allocation:
    """Units and sites scattered over a square, with a route from each unit to each site."""
    return scattered(seed, units, sites, trades, max_departments=places)


def rationed(allocation: Allocation, *available: int) -> Allocation:
    """The same network with only so many departments of each trade."""
    types = [kind.replace(available=count) for kind, count in zip(allocation.types, available, strict=True)]
    return allocation.replace(types=types)


def cramped(allocation: Allocation, *places: int) -> Allocation:
    """The same network with only so many places at each site of each echelon, from the lowest up."""
    sites = [site.replace(max_departments=places[site.echelon - 1]) for site in allocation.sites]
    return allocation.replace(sites=sites)


def _site(name: str, echelon: int, opening_cost: int, places: int | None) -> dict[str, object]:
    return {"name": name, "echelon": echelon, "opening_cost": opening_cost, "max_departments": places}
