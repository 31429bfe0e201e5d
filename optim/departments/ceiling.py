"""Explains a target that no staffing reaches: the ceiling, and the cycle that would do."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from repairplan.models.departments.clearance import Workload, log_ceilings
from repairplan.models.departments.inputs import Departments
from repairplan.models.errors import quoted
from repairplan.models.numerics.jit import Floats
from repairplan.models.results.records import Notice
from repairplan.models.results.tables import counted, share
from repairplan.optim.departments.settings import SETTINGS


def _highest_log_target(by_type: Floats, method: str) -> float:
    """Return ln of the highest target that a method can meet. ``published`` asks the same of every type."""
    return float(by_type.size * by_type.min() if method == "published" else by_type.sum())


def sufficient_cycle(departments: Departments, method: str) -> float | None:
    """Return a longer cycle, to three digits, whose ceiling is above the target; None if there is none.

    A longer cycle brings more failures as well as more time, but past the last arrival time always wins in the end.
    """
    wanted = math.log(departments.target_probability)
    places = {kind.name: place for place, kind in enumerate(departments.types)}
    kinds = np.array([places[fleet.type] for fleet in departments.fleets])
    fleets = [(fleet.count, fleet.calendar_mtbf_hours, fleet.evacuation_hours) for fleet in departments.fleets]
    count, mtbf, arrival = np.array(fleets).T
    repair = np.array([kind.repair_hours for kind in departments.types])[kinds]

    def enough(hours: float) -> bool:
        by_fleet = count * log_ceilings(hours / mtbf, np.maximum(hours - arrival, 0.0), repair)
        by_kind = np.bincount(kinds, by_fleet, len(places)).astype(float)
        return _highest_log_target(by_kind, method) > wanted

    low = high = departments.cycle_hours
    while wanted < 0 and high < SETTINGS.longest_cycle_hours:
        low, high = high, high * SETTINGS.cycle_growth
        if enough(high):
            return _least_round_number(enough, low, high)
    return None


def _least_round_number(enough: Callable[[float], bool], low: float, high: float) -> float:
    unit = 10.0 ** (math.floor(math.log10(high)) - 2)
    below, above = math.floor(low / unit), math.ceil(high / unit)
    while above - below > 1:
        middle = (below + above) // 2
        if enough(middle * unit):
            above = middle
        else:
            below = middle
    return float(f"{above * unit:.4g}")


def out_of_reach(departments: Departments, loads: Sequence[Workload], method: str, cycle: float | None) -> str:
    """Say why the target cannot be met, what can, and what to change."""
    target = departments.target_probability
    kind, load = min(zip(departments.types, loads, strict=True), key=lambda pair: pair[1].log_ceiling)
    joint = math.fsum(load.log_ceiling for load in loads)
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
