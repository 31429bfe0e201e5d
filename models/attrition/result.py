"""The result of the ``attrition`` section."""

from __future__ import annotations

from typing import ClassVar

from repairplan.models.results.brief import Brief, rounded
from repairplan.models.results.records import Record, Summary
from repairplan.models.results.tables import Column, Table, number, table_of


class Losses(Record):
    """One make's expected losses, in machines.

    ``repair_fund`` is all machines put out of action; ``repairs_per_day`` leaves out those beyond repair. The last
    three attributes answer the targets, and are None where a target is not given or cannot be met.
    """

    survival: float
    technical_only: float
    combat_only: float
    both: float
    ratio: float | None
    mttf_hours: float | None
    repair_fund: float
    repair_fund_p90: int
    repairs_per_day: float
    labour_hours_per_day: float | None
    required_weibull_t: float | None
    required_mttf_hours: float | None
    allowed_loss_rate_per_hour: float | None


class AttritionResult(Summary):
    """A mission's losses, and the repair throughput that keeps pace with them."""

    title: ClassVar[str] = "Attrition"

    mission_hours: float
    machines: int
    repair_fund: float
    repair_fund_p90: int
    repairs_per_day: float
    labour_hours_per_day: float | None
    equipment: dict[str, Losses]

    def headline(self) -> list[str]:
        labour = "" if self.labour_hours_per_day is None else f", or {number(self.labour_hours_per_day)} person-hours"
        return [
            f"Plan for {self.repair_fund_p90:,} of the {self.machines:,} machines to be out of action, which covers "
            f"nine {self.mission_hours:g}-hour missions in ten. The mean is {number(self.repair_fund)}.",
            f"Keeping pace takes {number(self.repairs_per_day)} repairs a day{labour}.",
        ]

    def brief(self) -> Brief:
        return Brief(
            standing=f"A {self.mission_hours:g}-hour mission puts about {rounded(self.repair_fund, 2)} of the "
            f"{self.machines:,} machines out of action, and at most {self.repair_fund_p90:,} in nine missions in ten. "
            f"Keeping pace takes {rounded(self.repairs_per_day, 2)} repairs a day."
        )

    def tables(self) -> list[Table]:
        losses = (
            Column("survival", "One survives", "share"),
            Column("technical_only", "Wear only"),
            Column("combat_only", "Combat only"),
            Column("both", "Both"),
            Column("ratio", "Ratio"),
            Column("repair_fund", "Out of action"),
            Column("repair_fund_p90", "90% point", "count"),
        )
        pace = Column("repairs_per_day", "Repairs a day"), Column("labour_hours_per_day", "Person-hours a day")
        needs = (
            Column("required_weibull_t", "Required T"),
            Column("required_mttf_hours", "Required mean life, h"),
            Column("allowed_loss_rate_per_hour", "Allowed loss rate per hour"),
        )
        life = Column("mttf_hours", "Mean life, h")
        targets = table_of("targets", "What the targets need", "Equipment", self.equipment, *needs)
        return [
            table_of("equipment", "Losses by cause", "Equipment", self.equipment, *losses),
            table_of("throughput", "Repair throughput", "Equipment", self.equipment, life, *pace, detail=True),
            *([targets] if len(targets.columns) > 1 else []),
        ]
