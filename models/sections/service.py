"""Declares the ``service`` section."""

from __future__ import annotations

from typing import TYPE_CHECKING

from repairplan.models.results.tables import Column
from repairplan.models.schema.base import HOURS_PER_DAY
from repairplan.models.sections.declaration import (
    SEEDED,
    Decisions,
    FromEquipment,
    FromHoldings,
    FromRates,
    Links,
    Measures,
    Section,
)
from repairplan.models.service.inputs import Service, ServiceEquipment

if TYPE_CHECKING:
    from repairplan.optim.service.result import ServiceResult


def _decisions(_: Service, result: ServiceResult) -> Decisions:
    centres = result.recommended.centres if result.recommended else {}
    for name, policy in centres.items():
        for decision, value in policy:
            yield f"{decision}.{name}", value


def _exposure(service: Service, make: str) -> tuple[int, float]:
    machines = sum(fleet.count for fleet in service.fleets if fleet.equipment == make)
    return machines, service.horizon_days * HOURS_PER_DAY


SECTION = Section(
    name="service",
    description="Field crews against service centres.",
    inputs=Service,
    solver="optim.service.search:optimise_service",
    result="optim.service.result:ServiceResult",
    options=SEEDED,
    figures=("plot.service:front", "plot.service:course", "plot.service:zones"),
    simulation="verify.service:trial",
    measures=Measures(
        figures=(Column("cost", "Service cost", "money"), Column("readiness", "Readiness", "share")),
        decisions=_decisions,
        usual_inputs=(
            "min_readiness",
            "budget",
            "equipment.*.mtbf_hours",
            "equipment.*.field_repair_hours",
            "equipment.*.centre_repair_hours",
            "equipment.*.field_repair_cost",
            "centres.*.brigade_cost_per_day",
            "routes.*.distance_km",
        ),
        holder="recommended",
        tolerances={"alpha": 0.05},
    ),
    links=Links(
        equipment=FromEquipment(ServiceEquipment, every_make=True),  # readiness is about the whole fleet
        fleets=FromHoldings(("unit", "equipment")),
        rates=FromRates("equipment"),
        exposure=_exposure,
    ),
)
