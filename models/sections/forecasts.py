"""Declares the ``demand`` and ``attrition`` sections."""

from repairplan.models.attrition.inputs import Attrition, AttritionEquipment
from repairplan.models.demand.inputs import Demand, DemandEquipment
from repairplan.models.results.tables import Column
from repairplan.models.sections.declaration import FromEquipment, Links, Measures, Section

DEMAND = Section(
    name="demand",
    description="Repairs from mileage.",
    inputs=Demand,
    solver="models.demand.forecast:forecast_demand",
    result="models.demand.result:DemandResult",
    options=("time_limit",),
    figures=("plot.forecasts:labour_bands",),
    measures=Measures(
        figures=(Column("total", "Repair jobs"), Column("labour_hours", "Person-hours")),
        usual_inputs=(
            "road_factor",
            "equipment.*.count",
            "equipment.*.current_repair_km",
            "equipment.*.capital_repair_km",
        ),
    ),
    links=Links(equipment=FromEquipment(DemandEquipment)),
)

ATTRITION = Section(
    name="attrition",
    description="Wear and combat damage.",
    inputs=Attrition,
    solver="models.attrition.forecast:forecast_attrition",
    result="models.attrition.result:AttritionResult",
    options=("time_limit",),
    figures=("plot.forecasts:losses",),
    measures=Measures(
        figures=(Column("repair_fund", "Machines out of action"), Column("repairs_per_day", "Repairs a day")),
        usual_inputs=("mission_hours", "equipment.*.count", "equipment.*.mttf_hours", "equipment.*.weibull_t"),
    ),
    links=Links(equipment=FromEquipment(AttritionEquipment)),
)
