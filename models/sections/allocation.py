"""Declares the ``allocation`` section."""

from __future__ import annotations

from collections import Counter
from typing import TYPE_CHECKING

from repairplan.models.allocation.inputs import Allocation
from repairplan.models.results.tables import Column
from repairplan.models.sections.declaration import (
    RATE_KEYS,
    SEEDED,
    Decisions,
    FromHoldings,
    FromRates,
    Links,
    Measures,
    Section,
)

if TYPE_CHECKING:
    from repairplan.models.allocation.result import AllocationResult


def _decisions(allocation: Allocation, result: AllocationResult) -> Decisions:
    for site in allocation.sites:
        staff = result.sites[site.name].departments if site.name in result.sites else {}
        for trade in allocation.types:
            yield f"staff.{site.name}.{trade.name}", staff.get(trade.name, 0)
    seen: Counter[str] = Counter()
    for fleet in result.assignments:
        name = f"site.{fleet.unit}.{fleet.type}"
        seen[name] += 1
        yield name if seen[name] == 1 else f"{name}.{seen[name]}", fleet.site


SECTION = Section(
    name="allocation",
    description="Departments and fleets across echelons.",
    inputs=Allocation,
    solver="optim.allocation.search:optimise_allocation",
    result="models.allocation.result:AllocationResult",
    options=SEEDED,
    figures=("plot.allocation:flows", "plot.allocation:staffing"),
    simulation="verify.workshops:allocation_trial",
    measures=Measures(
        figures=(
            Column("cost", "Allocation cost", "money"),
            Column("probability", "Each site clears", "share"),
            Column("bound", "Allocation bound", "money"),
        ),
        decisions=_decisions,
        usual_inputs=(
            "target_probability",
            "types.*.repair_hours",
            "types.*.cost",
            "sites.*.opening_cost",
            "fleets.*.mtbf_hours",
            "routes.*.evacuation_hours",
        ),
    ),
    links=Links(
        fleets=FromHoldings(("unit",), make=("type", "min_echelon", *RATE_KEYS)),
        rates=FromRates("fleets", count="count"),
    ),
)
