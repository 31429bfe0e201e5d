"""Declares the ``support`` section."""

from __future__ import annotations

from typing import TYPE_CHECKING

from repairplan.models.results.tables import Column
from repairplan.models.sections.declaration import (
    SEEDED,
    Decisions,
    FromHoldings,
    FromRates,
    Links,
    Measures,
    Section,
    imported,
)
from repairplan.models.support.inputs import Support

if TYPE_CHECKING:
    from repairplan.models.support.result import SupportResult


def _decisions(support: Support, result: SupportResult) -> Decisions:
    for site, holding in result.sites.items():
        yield f"spares.{site}", holding.spares
    for shop in result.shops:
        yield f"departments.{shop.site}.{shop.trade}", shop.departments
    if any(row.optional for row in support.repairs):
        yield "optional_repairs", sum(row.used for row in result.repairs if row.optional)


SECTION = Section(
    name="support",
    description="One plan for the whole network: spares, departments and where each item is repaired.",
    inputs=Support,
    solver="optim.support.search:optimise_support",
    result="models.support.result:SupportResult",
    options=SEEDED,
    figures=(
        "plot.support:spending",
        "plot.support:network",
        "plot.support:downtime",
        "plot.operation:operation_course",
        "plot.operation:operation_downtime",
        "plot.operation:operation_fleets",
    ),
    simulation="verify.support:trial",
    measures=Measures(
        figures=(
            Column("annual_cost", "Support cost a year", "money"),
            Column("readiness", "Long-run readiness", "share"),
            Column("investment", "Spares to buy", "money"),
            Column("lowest_readiness", "Lowest readiness in the operation", "share"),
        ),
        decisions=_decisions,
        usual_inputs=(
            "min_readiness",
            "budget_per_year",
            "items.*.mtbf_hours",
            "items.*.mtbf_km",
            "items.*.unit_cost",
            "items.*.purchase_hours",
            "repairs.*.repair_hours",
            "shops.*.cost_per_year",
            "sites.*.transport_hours",
            "phases.*.tempo",
            "phases.*.loss_rate_per_hour",
        ),
    ),
    links=Links(
        fleets=FromHoldings(("unit", "equipment"), make=("use_hours_per_day", "km_per_day")),
        rates=FromRates("items", fitted="quantity", calendar="calendar_time"),
        row_fillers={"phases": lambda *given: imported("models.support.operation.forecasts:fill_phase")(*given)},
    ),
    whole_plan=True,
)
