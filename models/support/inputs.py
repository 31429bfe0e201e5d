"""Inputs of the ``support`` section."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field

from repairplan.models.errors import Fault
from repairplan.models.schema.base import KEY_MISSING, Rows, Schema, one_of
from repairplan.models.schema.keys import Amount, Count, Name, PositiveCount, Share, Unbounded, key
from repairplan.models.support.operation import inputs as operation

MAX_DEPARTMENTS = 10_000

Departments = Annotated[Count, Field(le=MAX_DEPARTMENTS)]
HoursPerDay = Annotated[Amount, Field(le=24)]
Method = Literal["queueing", "vari-metric", "metric"]

_RATE_KEYS = ("mtbf_hours", "mtbf_km", "share")


class SupportSite(Schema):
    """A place that holds spares, repairs items or stations machines."""

    name: Name = key("The site.")
    parent: Name | None = key("The site that supplies it and takes what it does not repair; none for a top site.", None)
    echelon: PositiveCount | None = key("Its level, so that one row of repairs can speak for several sites.", None)
    transport_hours: Amount = key("The trip of a spare from the parent, one way.", 0.0, unit="hours")
    return_hours: Amount | None = key("The trip to the parent; by default transport_hours.", None, unit="hours")
    transport_cost: Amount = key("Cost of one item's trip to or from the parent.", 0.0, unit="money")


class SupportFleet(Schema):
    """The machines of one make that one unit holds."""

    named_by: ClassVar = ("unit", "equipment")

    unit: Name = key("The unit.")
    equipment: Name = key("The make.")
    count: Count = key("Machines held.", unit="machines")
    site: Name | None = key("Where they draw spares; by default the site with the unit's name, or the only one.", None)
    min_readiness: Share | None = key("The least share of this fleet that must work, in the long run.", None)
    use_hours_per_day: HoursPerDay = key("Hours of use a day, which turn mtbf_hours into calendar time.", 24.0)
    km_per_day: Amount | None = key("Distance a day, which turns mtbf_km into calendar time.", None, unit="km")


class _Fitted(Schema):
    """How an item is fitted to one make or assembly."""

    replaces: ClassVar = {"mtbf_hours": ("mtbf_km",), "mtbf_km": ("mtbf_hours",)}

    mtbf_hours: Unbounded | None = key("On a make: hours of use between failures of one fitted.", None, unit="hours")
    mtbf_km: Unbounded | None = key("In place of mtbf_hours: the distance between failures.", None, unit="km")
    share: Share | None = key("In an assembly: the chance that a repair of the assembly needs one.", None)
    quantity: PositiveCount = key("How many are fitted to each machine.", 1)
    calendar_time: bool = key("mtbf_hours counts calendar hours, however much the fleet is used.", False)

    @classmethod
    def _key_faults(cls, data: Mapping[str, Any]) -> Iterator[Fault]:
        given = [name for name in _RATE_KEYS if name in data]
        if not given:
            yield Fault(("mtbf_hours",), f"{KEY_MISSING}. Add it or mtbf_km, or share for a part of an assembly.")
        for name in given[1:]:
            yield Fault((name,), f"{given[0]} is given too. Keep one of the two.")


class SupportItem(_Fitted):
    """An assembly, a part of one, or a kind of work on the whole machine."""

    name: Name = key("The item.")
    part_of: Name | None = key("The make or the assembly that it is fitted to; by default the only make.", None)
    unit_cost: Amount | None = key("The price of one. With none, the item cannot be stocked.", None, unit="money")
    purchase_hours: Amount | None = key("Time to buy one. With none, it may never be scrapped.", None, unit="hours")
    swap_hours: Amount = key("Time to fit a spare to the machine.", 0.0, unit="hours")
    rate_from: Name | None = key("In place of mtbf_hours: the equipment whose forecast gives the rate.", None)
    repair_class: Name | None = key("With rate_from: the repairs to count, such as current+combat.", None)
    rate_share: Share | None = key("With rate_from: the share of those repairs that need this item.", None)

    @classmethod
    def _key_faults(cls, data: Mapping[str, Any]) -> Iterator[Fault]:
        if "rate_from" in data:
            yield Fault(("rate_from",), "this works only inside a whole instance. Give mtbf_hours instead.")
            return
        yield from super()._key_faults(data)
        for name in sorted(data.keys() & {"repair_class", "rate_share"}):
            yield Fault((name,), "this goes with rate_from. Add rate_from, or remove this key.")


class Fitting(_Fitted):
    """A further make or assembly that an item is fitted to. All of them draw on one stock."""

    named_by: ClassVar = ("item", "part_of")

    item: Name = key("A name in the table items.")
    part_of: Name = key("The make or the assembly.")
    swap_hours: Amount | None = key("Time to fit a spare there; by default the item's.", None, unit="hours")


class Repair(Schema):
    """An item that a site, or each site of an echelon, repairs."""

    named_by: ClassVar = ("item", "site", "echelon")

    item: Name = key("A name in the table items.")
    site: Name | None = key("The site that repairs it.", None)
    echelon: PositiveCount | None = key("In place of site: every site of this echelon.", None)
    repair_hours: Amount = key("Mean time of one repair.", unit="hours")
    share: Share = key("The share repaired of those that reach the site. The rest go up.", 1.0, symbol="α")
    repair_cost: Amount = key("Cost of one repair.", 0.0, unit="money")
    trade: Name | None = key("The trade whose shop the job queues for. With none it never waits.", None)
    optional: bool = key("The search may use this row or leave it.", False)
    cost_per_year: Amount = key("Cost at each site of being able to do this repair.", 0.0, unit="money")
    in_use: bool | None = key("Whether it is done today; by default yes, unless it is optional.", None)

    @classmethod
    def _key_faults(cls, data: Mapping[str, Any]) -> Iterator[Fault]:
        yield from one_of(data, "site", "echelon")


class Shop(Schema):
    """The departments of one trade at one site. Each repairs one item at a time."""

    named_by: ClassVar = ("site", "trade")
    replaces: ClassVar = {"departments": ("max_departments",), "max_departments": ("departments",)}

    site: Name = key("The site.")
    trade: Name = key("The trade.")
    departments: Departments | None = key("Fixes the number of departments.", None, symbol="M")
    max_departments: Departments | None = key("In place of departments: the search chooses up to so many.", None)
    cost_per_year: Amount = key("Cost of one department.", 0.0, unit="money")
    staffed: Departments | None = key("The departments there today.", None)

    @classmethod
    def _key_faults(cls, data: Mapping[str, Any]) -> Iterator[Fault]:
        yield from one_of(data, "departments", "max_departments")


class Stock(Schema):
    """The spares of one item at one site."""

    named_by: ClassVar = ("item", "site")

    item: Name = key("A name in the table items.")
    site: Name = key("The site.")
    held: Count | None = key("The spares there today. They may be moved, but not sold.", None)
    stock: Count | None = key("Fixes the number of spares there.", None, symbol="q")


class Support(Schema):
    """The whole support network: where spares stand, how shops are staffed, and where each item is repaired."""

    named_last: ClassVar = True  # so that adding the section to an instance changes the meaning of no path
    unique: ClassVar = {
        "sites": ("name",),
        "fleets": ("unit", "equipment"),
        "items": ("name",),
        "fittings": ("item", "part_of"),
        "shops": ("site", "trade"),
        "stocks": ("item", "site"),
        **operation.UNIQUE,
    }
    references: ClassVar = {
        ("sites", "parent"): ("sites", "name"),
        **{(table, "site"): ("sites", "name") for table in ("fleets", "repairs", "shops", "stocks")},
        **{(table, "item"): ("items", "name") for table in ("fittings", "repairs", "stocks")},
        **operation.REFERENCES,
    }

    min_readiness: Share | None = key("The least share of all machines that must work, in the long run.", None)
    budget_per_year: Amount | None = key("The most annual cost.", None, unit="money")
    max_investment: Amount | None = key("The most to spend on spares beyond those held.", None, unit="money")
    holding_rate_per_year: Amount = key("The yearly cost of holding a spare, as a share of its price.", 0.2)
    method: Method = key("queueing follows queues and finite fleets; the others are Sherbrooke's.", "queueing")
    optimise: bool = key("With false, today's plan is only scored.", True)
    sites: tuple[SupportSite, ...] = key("The sites. With none, all fleets draw on one site called store.", ())
    fleets: Rows[SupportFleet] = key("The machines that each unit holds.", derived=True)
    items: Rows[SupportItem] = key("What fails.")
    fittings: tuple[Fitting, ...] = key("Further makes or assemblies that an item is fitted to.", ())
    repairs: tuple[Repair, ...] = key("Where each item is repaired. What no site repairs is scrapped.", ())
    shops: tuple[Shop, ...] = key("The shops that jobs queue for.", ())
    stocks: tuple[Stock, ...] = key("Spares that are held today, or fixed.", ())
    phases: operation.Phases = key("An operation, followed day by day from full shelves.", ())
    phase_fleets: tuple[operation.PhaseFleet, ...] = key("What differs in a phase for some units or makes.", ())
    cuts: tuple[operation.Cut, ...] = key("Further links that are closed in a phase.", ())
    down_at_start: tuple[operation.DownAtStart, ...] = key("Machines that are down as the operation begins.", ())
    replacements: operation.Replacements = key("Machines in reserve for those that the operation destroys.", ())
    cannibalise: bool = key("In the operation, take parts from a fleet's machines that are down already.", False)
    borrow: bool = key("In the operation, borrow spares from sites that have the same parent.", False)
    prioritise: bool = key("In the operation, repair first what holds the most machines.", False)

    def _value_faults(self) -> Iterator[Fault]:
        from repairplan.models.support.operation.rules import operation_faults
        from repairplan.models.support.rules import support_faults

        yield from list(support_faults(self)) or operation_faults(self)
