"""Inputs of the ``departments`` section."""

from __future__ import annotations

from collections.abc import Iterator
from typing import ClassVar, Literal

from repairplan.models.departments.clearance import MAX_ARRIVALS, Workload
from repairplan.models.errors import Fault
from repairplan.models.schema.base import Rows, Schema
from repairplan.models.schema.failing import FailingRow
from repairplan.models.schema.keys import Amount, Count, Name, Positive, Share, key


class DepartmentType(Schema):
    """A trade. Each of its departments repairs one machine at a time."""

    name: Name = key("The trade.")
    repair_hours: Amount = key("Mean time of one repair, which is exponential.", unit="hours", symbol="1/μ")
    cost: Amount = key("Cost of keeping one department for one cycle.", 1.0, unit="money a cycle")


class DepartmentFleet(FailingRow):
    """Machines whose failures of one cycle reach the workshop together, in the next."""

    type: Name = key("The trade that repairs them.")
    count: Count = key("Machines in the fleet.", unit="machines", derived=True)
    evacuation_hours: Amount = key("How far into the cycle they arrive.", 0.0, unit="hours")


class Departments(Schema):
    """How many repair departments of each trade one workshop needs."""

    unique: ClassVar = {"types": ("name",)}
    references: ClassVar = {("fleets", "type"): ("types", "name")}

    cycle_hours: Positive = key("Length of a cycle.", unit="hours", symbol="T")
    target_probability: Share = key(
        "The least probability that no trade has anything left at the cycle's end.", symbol="P"
    )
    method: Literal["joint", "published"] = key(
        "joint finds the cheapest plan; published gives each trade an equal share of the risk.", "joint"
    )
    types: Rows[DepartmentType] = key("The trades.")
    fleets: tuple[DepartmentFleet, ...] = key("The fleets that the workshop serves.", derived=True)

    def fleets_by_type(self) -> dict[str, list[DepartmentFleet]]:
        """Return each trade's fleets."""
        served: dict[str, list[DepartmentFleet]] = {kind.name: [] for kind in self.types}
        for fleet in self.fleets:
            served[fleet.type].append(fleet)
        return served

    def workloads(self, cycle_hours: float | None = None) -> list[Workload]:
        """Return each trade's evaluator, for this section's cycle or for another."""
        return list(each_workload(self, self.cycle_hours if cycle_hours is None else cycle_hours))

    def _value_faults(self) -> Iterator[Fault]:
        for index, load in enumerate(self.workloads()):
            if load.mean_arrivals > MAX_ARRIVALS:
                message = f"{load.mean_arrivals:,.0f} machines a cycle are past the limit of {MAX_ARRIVALS:,}."
                yield Fault(("types", index), f"{message} Check its fleets' mtbf_hours, or split the workshop.")


def each_workload(departments: Departments, cycle_hours: float) -> Iterator[Workload]:
    """Yield each trade's evaluator in turn."""
    for kind, fleets in zip(departments.types, departments.fleets_by_type().values(), strict=True):
        counts, lives = [fleet.count for fleet in fleets], [fleet.calendar_mtbf_hours for fleet in fleets]
        yield Workload(cycle_hours, kind.repair_hours, counts, lives, [fleet.evacuation_hours for fleet in fleets])
