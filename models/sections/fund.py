"""Declares the ``exchange_fund`` section."""

from __future__ import annotations

from typing import TYPE_CHECKING

from repairplan.models.fund.inputs import ExchangeFund
from repairplan.models.results.tables import Column
from repairplan.models.sections.declaration import EXACT, Decisions, FromRates, Links, Measures, Section

if TYPE_CHECKING:
    from repairplan.optim.fund.result import FundResult


def _decisions(fund: ExchangeFund, result: FundResult) -> Decisions:
    for name, plan in result.items.items():
        yield f"stock.{name}", plan.stock
    for item in fund.items:
        if item.max_channels is not None:
            yield f"channels.{item.name}", result.items[item.name].channels


SECTION = Section(
    name="exchange_fund",
    description="The stock of spare assemblies.",
    inputs=ExchangeFund,
    solver="optim.fund.search:optimise_fund",
    result="optim.fund.result:FundResult",
    options=EXACT,
    figures=("plot.fund:availability", "plot.fund:stock_cost"),
    simulation="verify.fund:trial",
    measures=Measures(
        figures=(
            Column("annual_cost", "Spares' cost a year", "money"),
            Column("availability", "Availability", "share"),
            Column("investment", "Price of stock", "money"),
            Column("fill_rate", "Mean part's fill rate", "share"),
            Column("unit_fill_rate", "All units' fill rate", "share"),
        ),
        stand_ins={"annual_cost": "investment", "availability": "unit_fill_rate"},  # for a plain parts list
        decisions=_decisions,
        usual_inputs=(
            "min_availability",
            "budget",
            "min_fill_rate",
            "items.*.mtbf_hours",
            "items.*.mtbf_km",
            "items.*.demand_per_year",
            "items.*.variance_ratio",
            "items.*.repair_hours",
            "items.*.transport_hours",
            "items.*.holding_cost_per_year",
            "items.*.shortage_cost_per_year",
        ),
    ),
    links=Links(rates=FromRates("items", count="installed", fitted="quantity", make="equipment")),
)
