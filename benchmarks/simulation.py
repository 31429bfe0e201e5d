"""How the time and memory of ``simulate`` grow with the plan. Its work is bounded, so they should hardly grow."""

from fund import columns
from harness import cpu_timed, growth

import repairplan


def fund(count):
    items = columns(count)
    table = zip(*(column.tolist() for column in items.values()), strict=True)
    return {"exchange_fund": {"items": [dict(zip(items, row, strict=True), name=i) for i, row in enumerate(table)]}}


def workshop(machines):
    types = [{"name": trade, "repair_hours": 1 + trade / 20} for trade in range(20)]
    fleets = [
        {"type": i % 20, "count": machines // 100, "mtbf_hours": 200 + 7 * i, "evacuation_hours": i % 5}
        for i in range(100)
    ]
    return {"departments": {"cycle_hours": 24, "target_probability": 0.9, "types": types, "fleets": fleets}}


def simulate(size, instance):
    """Time the simulation alone, on one core, after a warm-up."""
    repairplan.simulate(instance(100), histories=2, workers=1)
    plan = repairplan.solve(instance(size))
    seconds, result = cpu_timed(lambda: repairplan.simulate(plan, workers=1))
    if result.simulation.verdict not in ("agrees", "undecided"):
        raise AssertionError(result.simulation.headline())
    return seconds


def rows():
    yield growth("`simulate`, `exchange_fund`", "items", 1_000, simulate, fund)
    yield growth("`simulate`, `departments`", "machines", 2_000, simulate, workshop)
