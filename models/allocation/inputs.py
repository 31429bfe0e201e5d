"""Inputs of the ``allocation`` section."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from typing import ClassVar

from repairplan.models.departments.clearance import MAX_ARRIVALS
from repairplan.models.departments.inputs import DepartmentType
from repairplan.models.errors import Fault, quoted
from repairplan.models.schema.base import Rows, Schema
from repairplan.models.schema.failing import FailingRow
from repairplan.models.schema.keys import Amount, Count, Name, Positive, PositiveCount, Share, key

MAX_CHOICES = 2_000_000
"""The most pairs of a fleet, or a part of one, and a route of its unit."""


class AllocationType(DepartmentType):
    """A trade, and how many of its departments there are to share out."""

    available: Count | None = key("Departments of this trade at all sites together; by default no limit.", None)


class Site(Schema):
    """A place where departments can stand."""

    name: Name = key("The site.")
    echelon: PositiveCount = key("Its level of repair; 1 is the lowest.")
    opening_cost: Amount = key("Paid if any fleet is sent there or any department stands there.", 0.0, unit="money")
    max_departments: Count | None = key("Places for departments of all trades; by default no limit.", None)


class AllocationFleet(FailingRow):
    """A unit's machines that one trade repairs. All their failures go to one site, unless the fleet is split."""

    unit: Name = key("The unit that holds them.")
    type: Name = key("The trade that repairs them.")
    count: Count = key("Machines in the fleet.", unit="machines", derived=True)
    min_echelon: PositiveCount = key("The lowest echelon that can do the work.", 1)
    split_into: PositiveCount | None = key(
        "Equal parts, each of which may go to a site of its own; by default the section's split_into.", None
    )


class AllocationRoute(Schema):
    """A way from a unit to a site."""

    unit: Name = key("The unit.")
    site: Name = key("The site.")
    evacuation_hours: Amount = key("How far into the cycle the unit's machines arrive there.", unit="hours")
    cost_per_item: Amount = key("Cost of sending one machine.", 0.0, unit="money")


class Override(Schema):
    """What differs for one trade at one site."""

    site: Name = key("The site.")
    type: Name = key("The trade.")
    cost: Amount | None = key("Cost of one department there.", None, unit="money")
    repair_hours: Amount | None = key("Mean time of one repair there.", None, unit="hours")
    max_departments: Count | None = key("The most departments of this trade there; 0 bars it.", None)


class PinnedAssignment(Schema):
    """Fleets that must go to a given site."""

    unit: Name = key("The unit.")
    site: Name = key("The site that its fleets must go to.")
    type: Name | None = key("Pins this trade's fleets only, and wins over a pin of the whole unit.", None)


class PinnedStaffing(Schema):
    """A number of departments that must stand at a site."""

    site: Name = key("The site.")
    type: Name = key("The trade.")
    departments: Count = key("Exactly how many stand there.", symbol="M")


class Allocation(Schema):
    """Which sites open, how many departments stand at each, and where each fleet goes."""

    unique: ClassVar = {
        "types": ("name",),
        "sites": ("name",),
        "routes": ("unit", "site"),
        "overrides": ("site", "type"),
        "pinned_staffing": ("site", "type"),
    }
    references: ClassVar = {
        **{
            (table, "type"): ("types", "name")
            for table in ("fleets", "overrides", "pinned_assignments", "pinned_staffing")
        },
        **{
            (table, "site"): ("sites", "name")
            for table in ("routes", "overrides", "pinned_assignments", "pinned_staffing")
        },
        **{(table, "unit"): ("fleets", "unit") for table in ("routes", "pinned_assignments")},
    }

    cycle_hours: Positive = key("Length of a cycle.", unit="hours", symbol="T")
    target_probability: Share = key("The least probability, at each site, that nothing is left at its end.", symbol="P")
    types: Rows[AllocationType] = key("The trades.")
    sites: Rows[Site] = key("The places where departments can stand.")
    fleets: Rows[AllocationFleet] = key("The fleets to send.", derived=True)
    routes: tuple[AllocationRoute, ...] = key("Where each unit can send its machines.")
    overrides: tuple[Override, ...] = key("A trade's cost, repair time or limit at one site.", ())
    pinned_assignments: tuple[PinnedAssignment, ...] = key("Assignments that are already decided.", ())
    pinned_staffing: tuple[PinnedStaffing, ...] = key("Staffing that is already decided.", ())
    split_into: PositiveCount = key("The parts of each fleet that has no split_into of its own.", 1)

    def _value_faults(self) -> Iterator[Fault]:
        yield from self._size_faults()
        yield from self._pin_faults()

    def _size_faults(self) -> Iterator[Fault]:
        arrivals = dict.fromkeys((kind.name for kind in self.types), 0.0)
        for fleet in self.fleets:
            arrivals[fleet.type] -= fleet.count * math.expm1(-self.cycle_hours / fleet.calendar_mtbf_hours)
        for index, mean in enumerate(arrivals.values()):
            if mean > MAX_ARRIVALS:
                message = f"{mean:,.0f} machines a cycle are past the limit of {MAX_ARRIVALS:,}."
                yield Fault(("types", index), f"{message} Check its fleets' mtbf_hours, or split the region.")
        routes = Counter(route.unit for route in self.routes)
        if (choices := sum(max(1, routes[row.unit]) * _part_count(self, row) for row in self.fleets)) > MAX_CHOICES:
            message = f"{choices:,} pairs of a fleet and a route are past the limit of {MAX_CHOICES:,}."
            yield Fault(("routes",), f"{message} Keep only each unit's nearer sites, and split fewer fleets.")
        if (cells := len(self.sites) * len(self.types)) > MAX_CHOICES:
            message = f"{cells:,} pairs of a site and a trade are past the limit of {MAX_CHOICES:,}."
            yield Fault(("sites",), f"{message} Split the region.")

    def _pin_faults(self) -> Iterator[Fault]:
        routes = {(route.unit, route.site) for route in self.routes}
        held = {(fleet.unit, fleet.type) for fleet in self.fleets}
        first: dict[tuple[str, str | None], int] = {}
        for index, pin in enumerate(self.pinned_assignments):
            place, unit = ("pinned_assignments", index), quoted(pin.unit)
            if (earlier := first.setdefault((pin.unit, pin.type), index)) != index:
                yield Fault((*place, "unit"), f"this is a duplicate of row {earlier + 1}. Remove one of them.")
            if (pin.unit, pin.site) not in routes:
                yield Fault((*place, "site"), f"{unit} has no route to {quoted(pin.site)}. Add one to routes.")
            if pin.type is not None and (pin.unit, pin.type) not in held:
                yield Fault((*place, "type"), f"{unit} has no fleet of {quoted(pin.type)}. Correct or remove the pin.")


def fleet_parts(allocation: Allocation) -> Iterator[tuple[int, AllocationFleet]]:
    """Yield each whole fleet, and each part of a split one, with the number of its row. Larger parts come first."""
    for row, fleet in enumerate(allocation.fleets):
        parts = _part_count(allocation, fleet)
        size, larger = divmod(fleet.count, parts)
        for part in range(parts):
            yield row, fleet if parts == 1 else fleet.model_copy(update={"count": size + (part < larger)})


def _part_count(allocation: Allocation, fleet: AllocationFleet) -> int:
    return max(1, min(fleet.split_into or allocation.split_into, fleet.count))
