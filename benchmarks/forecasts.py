"""How the two forecasts scale."""

import numpy as np
from harness import growth, timed

import repairplan


def solve_section(makes, section):
    """Return the least of three times for validation and the forecast."""
    rng = np.random.default_rng(1)
    data = repairplan.example({"demand": "bubnov", "attrition": "semenenko"}[section]).to_dict()
    first = data[section]["equipment"][0]
    data[section]["equipment"] = [first | {"name": f"make {i}", "count": rng.integers(1, 500)} for i in range(makes)]
    return min(timed(lambda: repairplan.solve(data))[0] for _ in range(3))


def rows():
    for section in ("demand", "attrition"):
        yield growth(f"`{section}`", "makes", 200, solve_section, section)
