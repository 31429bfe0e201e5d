"""One policy in full: its course over time, and how each unit, type of equipment and centre fares."""

from __future__ import annotations

from dataclasses import replace
from typing import ClassVar

from repairplan.models.results.brief import one_in
from repairplan.models.results.records import Record, Summary
from repairplan.models.results.tables import Column, Table, counted, listed, money, number, share, table_of
from repairplan.models.service.inputs import Method
from repairplan.models.service.policy import CentrePolicy, PolicyPoint

READINESS = Column("readiness", "Readiness", "share")
FINAL_READINESS = Column("final_readiness", "Final readiness", "share")
COST = Column("cost", "Cost over the horizon", "money")
SPECIFIC_COST = Column("specific_cost", "Per machine a month", "money")
DECISIONS = (
    Column("alpha", "Sent to centre", "share"),
    Column("brigades", "Field crews", "count"),
    Column("zone_km", "Zone km"),
)
_CENTRES_IN_WORDS = 4
_MACHINES = Column("machines", "Machines", "count")
_UTILISATION = (
    Column("brigade_utilisation", "Crews busy", "share"),
    Column("channel_utilisation", "Channels busy", "share"),
)
_COURSE = (
    Column("day", "Day"),
    READINESS,
    Column("working", "Working"),
    Column("waiting", "Waiting"),
    Column("in_repair", "In repair"),
    Column("on_road", "On the road"),
    Column("at_fallback", "At the fallback"),
    *_UTILISATION,
    Column("repairs", "Repairs so far"),
    Column("cost_per_day", "Cost a day", "money"),
    Column("cumulative_cost", "Cost so far", "money"),
)


class Course(Record):
    """Expected values over time, as series of equal length.

    The first entry is the start. Each later one is the mean over the interval that ends on ``day``, except for
    ``repairs`` and ``cumulative_cost``, which are totals up to that day. The five head counts add up to the fleet.
    A utilisation is the share of servers that hold a job, in working hours or not.
    """

    day: tuple[float, ...]
    readiness: tuple[float, ...]
    working: tuple[float, ...]
    waiting: tuple[float, ...]
    in_repair: tuple[float, ...]
    on_road: tuple[float, ...]
    at_fallback: tuple[float, ...]
    brigade_utilisation: tuple[float, ...]
    channel_utilisation: tuple[float, ...]
    repairs: tuple[float, ...]
    cost_per_day: tuple[float, ...]
    cumulative_cost: tuple[float, ...]

    def table(self) -> Table:
        """Return the series as columns."""
        rows = list(zip(*(getattr(self, column.key) for column in _COURSE), strict=True))
        return Table("course", "Course over time", _COURSE, rows, detail=True)


class EquipmentOutcome(Record):
    """The machines of one type, and their mean working share."""

    machines: int
    readiness: float


class UnitOutcome(EquipmentOutcome):
    """One unit. Outside every zone ``centre`` is None, and ``distance_km`` is that of its nearest centre, if any."""

    centre: str | None
    distance_km: float | None


class CentreOutcome(Record):
    """One centre's zone. A load is the work that the zone would send with every machine up, over the capacity."""

    alpha: float
    brigades: int
    zone_km: float
    channels: int
    units: int
    machines: int
    readiness: float | None
    brigade_utilisation: float | None
    channel_utilisation: float | None
    brigade_load: float | None
    channel_load: float | None


class ServiceEvaluation(Summary):
    """What one policy achieves. ``point`` holds the decisions with their readiness and cost."""

    title: ClassVar[str] = "Service policy"

    method: Method
    horizon_days: float
    final_days: float | None = None
    point: PolicyPoint
    standing_cost: float
    centres: dict[str, CentreOutcome]
    units: dict[str, UnitOutcome]
    equipment: dict[str, EquipmentOutcome]
    course: Course

    @property
    def readiness(self) -> float:
        """The time average of the working share of the whole fleet."""
        return self.point.readiness

    @property
    def cost(self) -> float:
        """The cost over the horizon."""
        return self.point.cost

    @property
    def final_readiness(self) -> float | None:
        """The same average as ``readiness``, over the last ``final_days`` only."""
        return self.point.final_readiness

    def headline(self) -> list[str]:
        return decisions_in_words(self.point, self.horizon_days, self.final_days) + self.remarks()

    def remarks(self, target: float | None = None) -> list[str]:
        """Return sentences on the makes and units that a good average could hide."""
        lines = []
        if len(self.equipment) > 1:
            name, make = min(self.equipment.items(), key=lambda item: item[1].readiness)
            under = ", which is under the target" if target is not None and make.readiness < target else ""
            lines.append(f"The least ready make is {name}, at {share(make.readiness)}{under}.")
        outside = [name for name, unit in self.units.items() if unit.centre is None]
        if outside:
            lines.append(f"Left to the fallback plant: {listed(outside)}.")
        idle = [name for name, centre in self.centres.items() if not centre.units]
        if self.units and idle:
            lines.append(f"Serving no unit: {listed(idle)}.")
        if len(self.units) > 1:
            name, unit = min(self.units.items(), key=lambda item: item[1].readiness)
            lines.append(f"The least ready unit is {name}, at {share(unit.readiness)}.")
        return lines

    def tables(self) -> list[Table]:
        centres = *DECISIONS, Column("units", "Units", "count"), READINESS, *_UTILISATION
        units = Column("centre", "Centre", "text"), Column("distance_km", "Distance km"), _MACHINES, READINESS
        worst_first = dict(sorted(self.units.items(), key=lambda item: item[1].readiness))
        return [
            table_of("centres", "Policy by centre", "Centre", self.centres, *centres),
            table_of("units", "Units, the least ready first", "Unit", worst_first, *units),
            table_of("equipment", "Readiness by equipment", "Equipment", self.equipment, _MACHINES, READINESS),
            self.course.table(),
        ]


def days_in_words(days: float) -> str:
    """Return a period such as "90 days"."""
    return "1 day" if days == 1 else f"{number(days)} days"


def cost_column(horizon_days: float) -> Column:
    """Return the column of cost, headed with its period."""
    return replace(COST, heading=f"Cost over {days_in_words(horizon_days)}")


def order_in_words(name: str, centre: CentrePolicy) -> str:
    """Return one centre's decisions as an order that can be carried out."""
    return (
        f"At {name}, keep {counted(centre.brigades, 'field crew')}, send {one_in(centre.alpha, 'job')} to the centre "
        f"and serve units within {number(centre.zone_km)} km."
    )


def decisions_in_words(point: PolicyPoint, horizon_days: float, final_days: float | None) -> list[str]:
    """Return a sentence on a policy's decisions, and one on its cost and readiness."""
    orders = [order_in_words(name, centre) for name, centre in list(point.centres.items())[:_CENTRES_IN_WORDS]]
    if len(point.centres) > len(orders):
        orders.append(f"The tables hold {counted(len(point.centres) - len(orders), 'more centre')}.")
    outcome = (
        f"That costs {money(point.cost)} over {days_in_words(horizon_days)} ({money(point.specific_cost)} per machine "
        f"a month) and keeps {share(point.readiness)} of the fleet working on average"
    )
    if point.final_readiness is not None and final_days is not None:
        outcome += f", and {share(point.final_readiness)} in the final {days_in_words(final_days)}"
    return [" ".join(orders), f"{outcome}."]
