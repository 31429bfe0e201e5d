"""The parts of the ``support`` section's result."""

from __future__ import annotations

from typing import Literal

from repairplan.models.results.records import Record

Cause = Literal["repair", "queue", "road", "supplier", "swap", "stranded"]

SURGE = 0.2
"""How much more often failures come, for ``surge_readiness``."""


class RepairUse(Record):
    """Whether a plan uses one row of ``repairs``."""

    used: bool


class RepairChoice(RepairUse):
    """One row of ``repairs``, with whether the plan uses it."""

    item: str
    site: str | None
    echelon: int | None
    optional: bool


class NetworkPoint(Record):
    """A point of the front, with its whole plan. Stocks and departments of zero are left out."""

    annual_cost: float
    readiness: float
    investment: float
    stocks: dict[str, dict[str, int]]
    departments: dict[str, dict[str, int]]
    repairs: tuple[RepairUse, ...]


class AnnualCosts(Record):
    """The cash of a year. ``facilities`` is the ``cost_per_year`` of the rows of repairs in use."""

    holding: float
    departments: float
    facilities: float
    repairs: float
    purchases: float
    transport: float


class Today(Record):
    """What is held, staffed and in use today, scored like the plan."""

    readiness: float
    annual_cost: float
    backorders: float
    stocks: dict[str, dict[str, int]]


class Change(Record):
    """One step from today to the plan.

    Attributes
    ----------
    action
        ``move`` or ``buy`` spares, ``add`` or ``release`` departments, or ``reroute`` an item's repairs.
    site, from_site
        Where it is done, and where moved spares come from. For ``reroute``, the places of repair after and before;
        none means that the item is scrapped.
    annual_cost, investment, readiness_gain
        What the step adds, after those before it.
    readiness
        The readiness once it is done. It and the gain are None for steps that there was no time to weigh.
    """

    action: Literal["move", "buy", "add", "release", "reroute"]
    item: str | None = None
    trade: str | None = None
    site: str | None = None
    from_site: str | None = None
    quantity: int | None = None
    annual_cost: float
    investment: float
    readiness_gain: float | None
    readiness: float | None


class Purchase(Record):
    """The spares of one item to buy, and the sites to deliver them to."""

    item: str
    quantity: int
    unit_cost: float
    cost: float
    sites: dict[str, int]


class FleetReadiness(Record):
    """One fleet under the plan."""

    unit: str
    equipment: str
    site: str
    count: int
    readiness: float
    min_readiness: float | None


class ShopUsage(Record):
    """One shop under the plan: the mean share of its departments that are busy, and a job's mean wait."""

    site: str
    trade: str
    departments: int
    staffed: int | None
    usage: float | None
    wait_hours: float | None


class SiteHolding(Record):
    """One site under the plan. ``value`` is the price of its spares."""

    parent: str | None
    machines: int
    spares: int
    value: float
    departments: int


class Downtime(Record):
    """The mean number of machines down, split three ways, each with the largest first.

    Attributes
    ----------
    by_cause
        What the unit that a machine waits for is doing: in ``repair``, in a ``queue`` for a department, on the
        ``road``, or on order from a ``supplier``. ``swap`` is the fitting of a spare. ``stranded`` machines wait for
        a shop with no departments, or for an item that cannot be bought.
    by_item, by_site
        The item that is awaited, which may be a part of the one that failed, and the site where it is held up.
    """

    by_cause: dict[Cause, float]
    by_item: dict[str, float]
    by_site: dict[str, float]
