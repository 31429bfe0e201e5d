"""Declares the ``departments`` section."""

from __future__ import annotations

from typing import TYPE_CHECKING

from repairplan.models.departments.inputs import Departments
from repairplan.models.results.tables import Column
from repairplan.models.sections.declaration import (
    EXACT,
    RATE_KEYS,
    Decisions,
    FromHoldings,
    FromRates,
    Links,
    Measures,
    Section,
)

if TYPE_CHECKING:
    from repairplan.optim.departments.result import DepartmentsResult


def _decisions(_: Departments, result: DepartmentsResult) -> Decisions:
    for name, plan in result.types.items():
        yield f"staff.{name}", plan.departments


SECTION = Section(
    name="departments",
    description="The repair departments of one workshop.",
    inputs=Departments,
    solver="optim.departments.search:optimise_departments",
    result="optim.departments.result:DepartmentsResult",
    options=EXACT,
    figures=("plot.departments:clearance",),
    simulation="verify.workshops:departments_trial",
    measures=Measures(
        figures=(Column("cost", "Workshop cost a cycle", "money"), Column("probability", "Workshop clears", "share")),
        decisions=_decisions,
        usual_inputs=(
            "target_probability",
            "cycle_hours",
            "types.*.repair_hours",
            "types.*.cost",
            "fleets.*.mtbf_hours",
            "fleets.*.evacuation_hours",
        ),
    ),
    links=Links(
        fleets=FromHoldings(("evacuation_hours", "evacuation_days"), make=("type", *RATE_KEYS)),
        rates=FromRates("fleets", count="count"),
    ),
)
