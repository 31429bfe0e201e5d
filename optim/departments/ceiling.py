"""Explains a target that no staffing reaches: the ceiling, and the cycle that would do."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence

from repairplan.models.departments.clearance import Workload
from repairplan.models.departments.inputs import Departments
from repairplan.models.errors import quoted
from repairplan.models.results.records import Notice
from repairplan.models.results.tables import counted, share


def log_ceiling(loads: Sequence[Workload], method: str) -> float:
    """Return ln of the highest target that a method can meet. ``published`` asks the same of every type."""
    each = [load.log_ceiling for load in loads]
    return len(each) * min(each) if method == "published" else math.fsum(each)


def sufficient_cycle(departments: Departments, method: str) -> float | None:
    """Return a longer cycle, to three digits, whose ceiling is above the target; None if there is none.

    A longer cycle brings more failures as well as more time, but past the last arrival time always wins in the end.
    """
    wanted = math.log(departments.target_probability)

    def enough(hours: float) -> bool:
        return log_ceiling(departments.workloads(hours), method) > wanted

    low = high = departments.cycle_hours
    while wanted < 0 and high < 1e18:
        low, high = high, high * 1.25
        if enough(high):
            return _least_round_number(enough, low, high)
    return None


def _least_round_number(enough: Callable[[float], bool], low: float, high: float) -> float:
    unit = 10.0 ** (math.floor(math.log10(high)) - 2)
    below, above = math.floor(low / unit), math.ceil(high / unit)
    while above - below > 1:
        middle = (below + above) // 2
        below, above = (below, middle) if enough(middle * unit) else (middle, above)
    return float(f"{above * unit:.4g}")


def out_of_reach(departments: Departments, loads: Sequence[Workload], method: str, cycle: float | None) -> str:
    """Say why the target cannot be met, what can, and what to change."""
    target = departments.target_probability
    kind, load = min(zip(departments.types, loads, strict=True), key=lambda pair: pair[1].log_ceiling)
    joint = log_ceiling(loads, "joint")
    words = f"target_probability = {target:g} cannot be met. "
    if method == "published" and len(loads) > 1:
        words += (
            f"The published rule asks {target ** (1 / len(loads)):.4f} of every type, but {quoted(kind.name)} has a "
            f"ceiling of {load.ceiling:.4f}, however many departments it gets. "
        )
        words += 'The target is within reach of method = "joint". ' if joint > math.log(target) else ""
    else:
        words += f"However many departments there are, the probability cannot pass its ceiling of {math.exp(joint):.4f}"
        words += f" ({share(math.exp(joint))}). The tightest type is {quoted(kind.name)}, at {load.ceiling:.4f}. "
    if cycle is None:
        return words + "A repair can always outlast a cycle, so lower the target."
    return words + f"A cycle of {cycle:g} hours would do; or else evacuate sooner, repair faster or lower the target."


def late_arrivals(departments: Departments) -> Iterator[Notice]:
    """Warn of machines that reach the workshop when the cycle is over."""
    for name, fleets in departments.fleets_by_type().items():
        failing = [fleet for fleet in fleets if fleet.count > 0 and math.isfinite(fleet.calendar_mtbf_hours)]
        if late := sum(fleet.evacuation_hours >= departments.cycle_hours for fleet in failing):
            message = (
                f"{quoted(name)} has {counted(late, 'fleet')} whose evacuation_hours is not below cycle_hours. "
                "No department can clear such machines in time."
            )
            yield Notice(kind="unusual_input", message=message)
