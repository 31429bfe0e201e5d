"""The allocation search on sparse, dense, tight and large networks. Name some cases to run only those."""

import sys
from collections.abc import Callable, Iterator
from functools import partial

from allocation_annealing import anneal
from allocation_instances import cramped, dense, rationed, region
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
    reached = f"{result.reachable_probability or 0:.4f} can be met"
    return f"{result.status}; {extra} more would do, {proved}; {reached}; {duration(result.seconds)}"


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


def at_the_edge(work: str, limited: Callable[..., Allocation], *limits: int) -> Row:
    """Solve a network under the tightest limits that are known to have a plan, and with the last of them one lower."""
    enough, short = solve(limited(*limits)), solve(limited(*limits[:-1], limits[-1] - 1))
    return Row(f"{work} {limits}", f"one fewer: {outcome(short)}", outcome(enough))


DENSE_RATIONS = (7, 7, 7, 12), (13, 12, 8, 11), (7, 9, 6, 12), (6, 9, 11, 12), (11, 12, 13, 12)
REGION_RATIONS = (19, 16, 10, 24), (15, 17, 10, 21), (17, 17, 11, 20), (18, 17, 11, 22), (18, 17, 11, 20)
REGION_PLACES = (1, 3, 26), (1, 3, 24), (1, 3, 23)
EDGES = {
    "scarce_dense": ("dense, seed {}, departments", dense, rationed, DENSE_RATIONS),
    "scarce_region": ("160 fleets, seed {}, departments", region, rationed, REGION_RATIONS),
    "cramped_region": ("160 fleets, seed {}, places", region, cramped, REGION_PLACES),
}
CASES: dict[str, Callable[[], Row]] = {
    "region": partial(against_annealing, "160 fleets, 49 sites, three routes each", region(0)),
    "depots": partial(alone, "1,600 fleets, ten depots", region(0, groups=80, depots=10)),
    "depot": partial(alone, "1,600 fleets, one depot", region(0, groups=80, speed=1.7)),
    "dense0": partial(against_annealing, "dense, 120 fleets, 4 trades, seed 0", dense(0), SHORT_LIMIT),
    "dense1": partial(alone, "dense, 120 fleets, 3 trades, seed 1", dense(1, units=40, trades=3), SHORT_LIMIT),
    "dense2": partial(alone, "dense, 120 fleets, 2 trades, seed 2", dense(2, units=60, trades=2), SHORT_LIMIT),
    "dense3": partial(alone, "dense, 120 fleets, 4 trades, seed 3", dense(3), SHORT_LIMIT),
    "dense300": partial(alone, "dense, 300 fleets, 50 sites", dense(0, units=75, sites=50)),
} | {
    f"{name}{seed}": partial(at_the_edge, work.format(seed), partial(limit, network(seed)), *limits)
    for name, (work, network, limit, edges) in EDGES.items()
    for seed, limits in enumerate(edges)
}


def rows() -> Iterator[Row]:
    """Measure each case in turn."""
    return (measure() for measure in CASES.values())


if __name__ == "__main__":
    for name in sys.argv[1:] or CASES:
        print(CASES[name](), flush=True)
