"""What the ``allocation`` section says on the brief."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING

from repairplan.models.results.brief import Brief, against, cost_of_cycles, one_in, rounded
from repairplan.models.results.tables import Table, counted, listed

if TYPE_CHECKING:
    from repairplan.models.allocation.result import AllocationResult


def allocation_brief(result: AllocationResult, staffing: Table, assignments: Table) -> Brief:
    """Return the brief of a plan, given the two tables that someone acts on."""
    arrivals = sum(row.arrivals for row in result.assignments)
    rows = {number if row.fleet is None else row.fleet for number, row in enumerate(result.assignments)}
    fleets = counted(len(rows), "fleet")
    staff = {name: sum(site.departments.values()) for name, site in result.sites.items()}
    opened = f"Open {counted(len(staff), 'site')} with {counted(sum(staff.values()), 'department')}"
    least = against(result.probability or 0.0, result.target_probability)
    return Brief(
        standing=f"About {rounded(arrivals, 2)} repairs arrive in each cycle, from {fleets}.",
        action=f"{opened}: {listed([f'{name} {count:,}' for name, count in staff.items()])}.",
        cost=cost_of_cycles(result.cost or 0.0, result.cycle_hours),
        outcome=f"Each site clears a cycle's work with a probability of at least {least}.",
        risk=_risk(result),
        lists=[replace(staffing, title="Sites to staff"), assignments],
    )


def _risk(result: AllocationResult) -> str:
    """Give the chance that some site is behind, which the target for each site hides."""
    name, weakest = min(result.sites.items(), key=lambda pair: pair[1].probability)
    if weakest.probability == 1:
        return ""
    risk = f"Work is left over at {name} in {one_in(1 - weakest.probability, 'cycle')}"
    if len(result.sites) > 1:
        all_clear = math.prod(site.probability for site in result.sites.values())
        risk += f", and at one site or another in {one_in(1 - all_clear, 'cycle')}"
    return f"{risk}. The plan takes each cycle to start with no backlog."
