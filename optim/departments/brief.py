"""What the ``departments`` section says on the brief."""

from __future__ import annotations

from typing import TYPE_CHECKING

from repairplan.models.results.brief import Brief, against, cost_of_cycles, one_in, rounded
from repairplan.models.results.tables import Column, counted, listed, table_of

if TYPE_CHECKING:
    from repairplan.optim.departments.result import DepartmentsResult


def departments_brief(result: DepartmentsResult) -> Brief:
    """Return the brief of a plan."""
    hours, probability = result.cycle_hours or 0.0, result.probability or 0.0
    arrivals = sum(plan.arrivals for plan in result.types.values())
    total = counted(sum(plan.departments for plan in result.types.values()), "department")
    staff = listed([f"{name} {plan.departments:,}" for name, plan in result.types.items()])
    risk = f"Work is left over in {one_in(1 - probability, 'cycle')}"
    if len(result.types) > 1:
        risk += f", most often for {min(result.types, key=lambda name: result.types[name].probability)}"
    achieved = against(probability, result.target_probability)
    columns = Column("departments", "Departments", "count"), Column("cost", "Cost a cycle", "money")
    return Brief(
        standing=f"About {rounded(arrivals, 2)} repairs arrive in each {hours:g}-hour cycle.",
        action=f"Staff {total}: {staff}.",
        cost=cost_of_cycles(result.cost or 0.0, hours),
        outcome=f"The whole workshop clears a cycle's work with a probability of {achieved}.",
        risk=f"{risk}. The plan takes each cycle to start with no backlog." if probability < 1 else "",
        lists=[table_of("staffing", "Departments to staff", "Type", result.types, *columns)],
    )
