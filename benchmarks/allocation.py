"""The allocation search against simulated annealing, its proved gap, and its growth with the network."""

from collections.abc import Iterator

from allocation_annealing import anneal
from allocation_instances import region
from harness import Row, duration, in_fresh_process, timed

from repairplan.models.allocation.evaluate import evaluate_allocation
from repairplan.models.allocation.result import AllocationResult
from repairplan.optim.allocation.search import optimise_allocation

TIME_LIMIT = 60
TENFOLD = {"ten depots": {"groups": 80, "depots": 10}, "one depot": {"groups": 80, "speed": 1.7}}


def solve(shape: dict[str, float]) -> tuple[float, AllocationResult]:
    """Solve a region within the default limit, and check the plan again."""
    allocation = region(0, **shape)
    seconds, result = timed(lambda: optimise_allocation(allocation, time_limit=TIME_LIMIT))
    checked = evaluate_allocation(allocation, result.plan)
    if (checked.status, checked.cost) != ("feasible", result.cost):
        raise AssertionError("the allocation's plan fails its check")
    return seconds, result


def rows() -> Iterator[Row]:
    """Measure each row in turn."""
    work, allocation = "allocation, 160 fleets and 49 sites", region(0)
    (seconds, ours), megabytes = in_fresh_process(solve, {})
    anneal(allocation, 2)  # loads the compiled evaluator, which our own time includes
    theirs = evaluate_allocation(allocation, anneal(allocation, max(seconds, TIME_LIMIT)))
    if theirs.status != "feasible" or theirs.cost < ours.bound:
        raise AssertionError("the annealed plan fails its check or undercuts the bound")
    costs = f"{ours.cost:,.2f} against {theirs.cost:,.2f}"
    yield Row(f"cost of an {work}", f"simulated annealing for {TIME_LIMIT} s", costs)
    yield Row(f"proved gap of an {work}", "", _figures(ours, seconds, megabytes))
    for name, shape in TENFOLD.items():
        (seconds, result), megabytes = in_fresh_process(solve, shape)
        yield Row(f"allocation, 1,600 fleets and {name}", "", _figures(result, seconds, megabytes))


def _figures(result: AllocationResult, seconds: float, megabytes: float) -> str:
    return f"gap {result.gap:.2%}, {duration(seconds)}, {megabytes:,.0f} MB"


if __name__ == "__main__":
    print(*rows(), sep="\n")
