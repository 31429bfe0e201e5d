"""Inputs of the ``attrition`` section."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, ClassVar

from pydantic import BeforeValidator, Field

from repairplan.models.errors import Fault
from repairplan.models.schema.base import Rows, Schema, one_of
from repairplan.models.schema.keys import Amount, Count, Name, Positive, Probability, Share, Unbounded, as_number, key

MAX_MACHINES = 100_000_000
Shape = Annotated[float, Field(ge=0.05, le=50), BeforeValidator(as_number)]


class AttritionEquipment(Schema):
    """A make of equipment, with its Weibull life and its rate of combat losses."""

    name: Name = key("The make of equipment.")
    count: Count = key("Machines at the start.", unit="machines", symbol="N", derived=True)
    weibull_shape: Shape = key("Shape of the life; above 1, old machines fail more.", 1.0, symbol="a")
    mttf_hours: Unbounded | None = key("Mean life. Give this or weibull_t.", None, unit="hours")
    weibull_t: Unbounded | None = key(
        "The paper's life parameter: the Weibull scale to the power a. Give this or mttf_hours.",
        None,
        unit="hours^a",
        symbol="T",
    )
    loss_rate_per_hour: Amount = key("Rate of combat losses of one machine.", 0.0, unit="1/hour", symbol="ε")
    repairable_share: Share = key("Share of combat-damaged machines that can be repaired. Wear always can.", 1.0)
    labour_hours: Amount | None = key("Mean labour of one repair.", None, unit="person-hours")

    @property
    def log_weibull_t(self) -> float:
        """ln T, from whichever life was given; mttf = T^(1/a)·Γ(1 + 1/a)."""
        if self.mttf_hours is not None:
            return self.weibull_shape * (math.log(self.mttf_hours) - math.lgamma(1 + 1 / self.weibull_shape))
        assert self.weibull_t is not None
        return math.log(self.weibull_t)

    @classmethod
    def _key_faults(cls, data: Mapping[str, Any]) -> Iterator[Fault]:
        return one_of(data, "mttf_hours", "weibull_t")


class Attrition(Schema):
    """How many machines a mission puts out of action, by wear and by combat damage."""

    unique: ClassVar = {"equipment": ("name",)}

    mission_hours: Positive = key("Length of the mission.", unit="hours", symbol="t")
    target_survival: Probability | None = key("The share of machines that must last the mission.", None, symbol="P")
    target_ratio: Amount | None = key("The wanted ratio of wear-only to combat-only losses.", None, symbol="σ")
    equipment: Rows[AttritionEquipment] = key("The makes of equipment.", derived=True)

    def _value_faults(self) -> Iterator[Fault]:
        if (machines := sum(row.count for row in self.equipment)) > MAX_MACHINES:
            yield Fault(("equipment",), f"the counts sum to {machines:,}. Use at most {MAX_MACHINES:,} machines.")
