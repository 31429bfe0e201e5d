"""The allocation search on sparse, dense, tight and large networks. Name some cases to run only those."""

import sys
from collections.abc import Callable, Iterator
from functools import partial

from allocation_annealing import anneal
from allocation_instances import dense, rationed, region
from harness import Row, duration

from repairplan import Allocation, evaluate_allocation, optimise_allocation
from repairplan.models.allocation.result import AllocationResult

TIME_LIMIT = 60
SHORT_LIMIT = 30


def solve(allocation: Allocation, seconds: float = TIME_LIMIT) -> AllocationResult:
    """Solve within a limit, and check any plan again."""
    result = optimise_allocation(allocation, time_limit=seconds)
    if result.assignments:
        checked = evaluate_allocation(allocation, result.plan)
        if (checked.status, checked.cost) != ("feasible", result.cost):
            raise AssertionError("the allocation's plan fails its check")
    return result


def outcome(result: AllocationResult) -> str:
    """Give a plan's cost and gap, or else the status and the change that would give a plan."""
    if result.cost is not None:
        return f"{result.cost:,.2f}, gap {result.gap:.2%}, {duration(result.seconds)}"
    extra = sum(need.used - need.limit for need in result.shortfalls)
    proved = "the least" if "The least change" in result.reason else "not proved the least"
    return f"{result.status}; {extra} more would do, {proved}; {duration(result.seconds)}"


def alone(work: str, allocation: Allocation, seconds: float = TIME_LIMIT) -> Row:
    """Solve one network."""
    return Row(work, "", outcome(solve(allocation, seconds)))


def against_annealing(work: str, allocation: Allocation, seconds: float = TIME_LIMIT) -> Row:
    """Solve one network, and give a planner's own annealing as long."""
    ours = solve(allocation, seconds)
    theirs = evaluate_allocation(allocation, anneal(allocation, seconds))
    if theirs.status != "feasible" or theirs.cost < ours.bound:
        raise AssertionError("the annealed plan fails its check or undercuts the bound")
    return Row(work, f"annealing in Python: {theirs.cost:,.2f}", outcome(ours))


def tight(name: str, allocation: Allocation, available: tuple[int, ...]) -> Row:
    """Solve a network that has only so many departments of each trade."""
    return alone(f"{name}, {sum(available)} departments", rationed(allocation, *available))


# The larger ration of each network is the smallest for which annealing found a plan.
CASES: dict[str, Callable[[], Row]] = {
    "region": partial(against_annealing, "160 fleets, 49 sites, three routes each", region(0)),
    "depots": partial(alone, "1,600 fleets, ten depots", region(0, groups=80, depots=10)),
    "depot": partial(alone, "1,600 fleets, one depot", region(0, groups=80, speed=1.7)),
    "dense0": partial(against_annealing, "dense, 120 fleets, 4 trades, seed 0", dense(0), SHORT_LIMIT),
    "dense1": partial(alone, "dense, 120 fleets, 3 trades, seed 1", dense(1, units=40, trades=3), SHORT_LIMIT),
    "dense2": partial(alone, "dense, 120 fleets, 2 trades, seed 2", dense(2, units=60, trades=2), SHORT_LIMIT),
    "dense3": partial(alone, "dense, 120 fleets, 4 trades, seed 3", dense(3), SHORT_LIMIT),
    "dense300": partial(alone, "dense, 300 fleets, 50 sites", dense(0, units=75, sites=50)),
    "enough0": partial(tight, "dense, seed 0", dense(0), (7, 7, 7, 12)),
    "enough1": partial(tight, "dense, seed 1", dense(1), (13, 12, 8, 11)),
    "enough_region": partial(tight, "160 fleets", region(0), (19, 16, 10, 26)),
    "short0": partial(tight, "dense, seed 0", dense(0), (7, 7, 7, 11)),
    "short1": partial(tight, "dense, seed 1", dense(1), (12, 12, 8, 11)),
    "short_region": partial(tight, "160 fleets", region(0), (19, 16, 10, 25)),
}


def rows() -> Iterator[Row]:
    """Measure each case in turn."""
    return (measure() for measure in CASES.values())


if __name__ == "__main__":
    for name in sys.argv[1:] or CASES:
        print(CASES[name](), flush=True)
