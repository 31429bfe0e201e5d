"""The inputs of the ``service`` section."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field

from repairplan.models.errors import Fault, quoted
from repairplan.models.schema.base import HOURS_PER_DAY, Schema
from repairplan.models.schema.failing import FailingRow
from repairplan.models.schema.keys import MAX_COUNT, Amount, Count, Name, Positive, PositiveCount, Share, key

Method = Literal["queueing", "published"]

MAX_HORIZON_DAYS = 36_600
MAX_PULSES = 20_000
MAX_SERVERS = 100_000
_FINAL_SHARE = 0.1  # of the horizon
_MAX_TABLE_ROWS = {"equipment": 1_000, "fleets": 20_000, "centres": 200}


class ServiceEquipment(FailingRow):
    """A type of machine: how often it fails, and what its repairs take."""

    name: Name = key("The type of machine.")
    field_repair_hours: Amount = key("Mean time of a field repair.", unit="hours", symbol="1/μ₂₀", derived=True)
    centre_repair_hours: Amount = key("Mean time of a job at a centre.", unit="hours", symbol="1/μ₃₀", derived=True)
    field_repair_cost: Amount = key("Cost of one repair by a field crew.", symbol="c₂", derived=True)
    centre_repair_cost: Amount = key("Cost of one job at a centre.", symbol="c₃", derived=True)
    overhaul_share: Share = key("Share of the working machines sent for overhaul in each period.", 0.0, symbol="η")
    overhaul_period_days: Positive | None = key("Time between overhaul pulses.", None, unit="days", symbol="τ")

    def _value_faults(self) -> Iterator[Fault]:
        if self.overhaul_share > 0 and self.overhaul_period_days is None:
            yield Fault(("overhaul_period_days",), "overhaul_share needs a period. Add this key, or remove the share.")


class ServiceFleet(Schema):
    """The machines of one type that one unit holds."""

    unit: Name = key("The unit that holds the machines.")
    equipment: Name = key("A name in the table equipment.")
    count: Count = key("Number of machines.", symbol="N")


class Centre(Schema):
    """A service centre with its field crews. Giving ``alpha``, ``brigades`` or ``zone_km`` fixes that decision."""

    name: Name = key("The service centre.")
    channels: Annotated[Count, Field(le=MAX_SERVERS)] = key("Jobs that the centre works on at once.", symbol="m")
    max_brigades: Annotated[Count, Field(le=MAX_SERVERS)] = key("The most field crews that it can have.")
    brigade_cost_per_day: Amount = key("Standing cost of one field crew, busy or not.", 0.0, unit="per day")
    channel_cost_per_day: Amount = key("Standing cost of one channel, busy or not.", 0.0, unit="per day")
    alpha: Share | None = key("Fixes the share of failures that are sent to the centre.", None, symbol="α")
    brigades: Count | None = key("Fixes the number of field crews.", None, symbol="l")
    zone_km: Amount | None = key("Fixes the radius of the service zone.", None, unit="km")

    def _value_faults(self) -> Iterator[Fault]:
        if self.brigades is not None and self.brigades > self.max_brigades:
            message = (
                f"{self.brigades:,} is more than max_brigades, {self.max_brigades:,}. Lower it, or raise the limit."
            )
            yield Fault(("brigades",), message)


class ServiceRoute(Schema):
    """The road from a unit to a centre. A centre can serve only the units that have one."""

    unit: Name = key("A unit in the table fleets.")
    centre: Name = key("A name in the table centres.")
    distance_km: Amount = key("Distance one way.", unit="km", symbol="d")


class Calendar(Schema):
    """Field crews and channels work the first hours of the first days of each week."""

    hours_per_day: Annotated[Positive, Field(le=24)] = key("Working hours in a working day.", 24.0)
    days_per_week: Annotated[PositiveCount, Field(le=7)] = key("Working days in a week.", 7)


class Fallback(Schema):
    """A distant plant with no queue, which takes every job of the units in no zone."""

    turnaround_hours: Amount = key("Mean time until the machine is back at work.", unit="hours")
    repair_cost: Amount = key("Cost of one job, transport included.")


class Service(Schema):
    """Field crews or service centre: readiness against cost, after Pyankov."""

    unique: ClassVar[Mapping[str, tuple[str, ...]]] = {
        "equipment": ("name",),
        "fleets": ("unit", "equipment"),
        "centres": ("name",),
        "routes": ("unit", "centre"),
    }
    references: ClassVar[Mapping[tuple[str, str], tuple[str, str]]] = {
        ("fleets", "equipment"): ("equipment", "name"),
        ("routes", "unit"): ("fleets", "unit"),
        ("routes", "centre"): ("centres", "name"),
    }

    method: Method = key("queueing allows for random queues; published is the paper's dynamics of means.", "queueing")
    horizon_days: Annotated[Positive, Field(le=MAX_HORIZON_DAYS)] = key(
        "The period planned for. All machines work at its start.", unit="days", symbol="T"
    )
    transport_kmh: Positive = key("Speed of a machine on its way to or from a centre.", unit="km/h", symbol="v")
    transport_cost_per_km: Amount = key("Cost of moving a machine one kilometre.", unit="per km", symbol="c_d")
    brigade_kmh: Positive | None = key("Speed of a field crew. Without it, trips take no time.", None, unit="km/h")
    brigade_cost_per_km: Amount = key("Cost of moving a field crew one kilometre.", 0.0, unit="per km")
    min_readiness: Share | None = key("Recommend the cheapest policy with at least this mean readiness.", None)
    min_final_readiness: Share | None = key(
        "The same for the mean over the horizon's last tenth, in whole weeks under a calendar.", None
    )
    budget: Amount | None = key("The most that the recommended policy may cost over the horizon.", None)
    calendar: Calendar | None = key("Working hours of crews and channels. Without it they never stop.", None)
    fallback: Fallback | None = key("The plant for units in no zone. Without it every unit must be in one.", None)
    equipment: Annotated[tuple[ServiceEquipment, ...], Field(min_length=1)] = key("Types of machine.", derived=True)
    fleets: Annotated[tuple[ServiceFleet, ...], Field(min_length=1)] = key("What each unit holds.", derived=True)
    centres: Annotated[tuple[Centre, ...], Field(min_length=1)] = key("Service centres.")
    routes: tuple[ServiceRoute, ...] = key("Distances from units to centres.")

    @property
    def horizon_hours(self) -> float:
        """The horizon in hours."""
        return self.horizon_days * HOURS_PER_DAY

    @property
    def machines(self) -> int:
        """The size of the whole fleet."""
        return sum(fleet.count for fleet in self.fleets)

    def stranded(self, zones_km: Mapping[str, float]) -> Iterator[int]:
        """Yield a row of ``fleets`` for each unit that neither these zones nor a fallback would serve."""
        if self.fallback is None:
            seen = {route.unit for route in self.routes if route.distance_km <= zones_km[route.centre]}
            for index, fleet in enumerate(self.fleets):
                if fleet.count > 0 and fleet.unit not in seen:
                    seen.add(fleet.unit)
                    yield index

    @classmethod
    def _key_faults(cls, data: Mapping[str, Any]) -> Iterator[Fault]:
        for table, most in _MAX_TABLE_ROWS.items():
            if isinstance(rows := data.get(table), list | tuple) and len(rows) > most:
                yield Fault((table,), f"the table has {len(rows):,} rows. Use at most {most:,}.")

    def _value_faults(self) -> Iterator[Fault]:
        if self.machines > MAX_COUNT:
            yield Fault(("fleets",), f"there are {self.machines:,} machines in all. Use at most {MAX_COUNT:,}.")
        periods = {row.overhaul_period_days for row in self.equipment if row.overhaul_share > 0}
        if (pulses := sum(self.horizon_days / period for period in periods if period)) > MAX_PULSES:
            message = f"the horizon holds {pulses:,.0f} overhaul pulses, and the limit is {MAX_PULSES:,}."
            yield Fault(("equipment",), f"{message} Lengthen overhaul_period_days, or shorten the horizon.")
        routed = {route.unit for route in self.routes}
        for index in self.stranded({c.name: math.inf if c.zone_km is None else c.zone_km for c in self.centres}):
            unit = self.fleets[index].unit
            if unit in routed:
                message = "lies outside every fixed zone. Widen a zone_km"
            else:
                message = "has no route to a centre. Add one to routes"
            yield Fault(("fleets", index, "unit"), f"{quoted(unit)} {message}, or add a fallback.")


def final_days(service: Service) -> float:
    """Return the length of the period at the horizon's end over which the final readiness is taken."""
    days = _FINAL_SHARE * service.horizon_days
    if service.calendar is None:
        return days
    weeks = max(1, round(days / 7))  # part of a week would favour the weekdays or the weekend
    return min(7.0 * weeks, service.horizon_days)
