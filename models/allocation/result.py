"""The result of the ``allocation`` section, and the plan that it holds."""

from __future__ import annotations

from itertools import groupby
from operator import attrgetter
from typing import ClassVar, Literal

from repairplan.models.allocation.brief import allocation_brief
from repairplan.models.allocation.network import LimitKind
from repairplan.models.errors import InputError
from repairplan.models.results.brief import Brief
from repairplan.models.results.records import Optimised, Record, Status
from repairplan.models.results.tables import Column, Table, counted, listed, money, share, table_of
from repairplan.models.schema.base import Schema
from repairplan.models.schema.keys import Count, Name, key

AlternativeName = Literal["forward", "top", "unpinned"]

_ALTERNATIVES = {
    "forward": "Everything as far forward as allowed",
    "top": "Everything at the top",
    "unpinned": "The best plan without the pins",
}
_SITE, _TYPE = Column("site", "Site", "text"), Column("type", "Trade", "text")
_UNIT = Column("unit", "Unit", "text")
_ECHELON, _DEPARTMENTS = Column("echelon", "Echelon", "count"), Column("departments", "Departments", "count")
_ARRIVALS, _COST = Column("arrivals", "Machines a cycle"), Column("cost", "Cost", "money")
_LOAD = _ARRIVALS, Column("utilisation", "Utilisation", "share"), Column("probability", "Probability", "share")


class AllocationPlan(Schema):
    """The decisions of an allocation, for ``evaluate_allocation`` to score."""

    assignments: tuple[Name, ...] = key("The site of each fleet, or of each part of a split one, in order.")
    departments: dict[Name, dict[Name, Count]] = key("For each site, its departments by trade; 0 if left out.")


class Assignment(Record):
    """Where one fleet, or one part of a split fleet, goes.

    It holds ``machines`` of row ``fleet`` of the input, counted from 0. Of those it sends ``arrivals`` in a cycle.
    """

    unit: str
    type: str
    site: str
    echelon: int
    arrivals: float
    evacuation_hours: float
    cost: float
    fleet: int | None = None
    machines: int | None = None


class Costs(Record):
    """A cost by kind."""

    opening: float
    departments: float
    transport: float

    @property
    def total(self) -> float:
        """All three kinds together."""
        return self.opening + self.departments + self.transport


class TradeLoad(Record):
    """One trade at one site. ``utilisation`` is the work that arrives over the departments' hours in a cycle."""

    departments: int
    fleets: int
    arrivals: float
    repair_hours: float
    utilisation: float | None
    probability: float


class SiteLoad(Record):
    """One site in use. ``departments`` names every trade, and ``types`` those with fleets or departments there."""

    echelon: int
    departments: dict[str, int]
    probability: float
    max_departments: int | None
    fleets: int
    arrivals: float
    utilisation: float | None
    costs: Costs
    types: dict[str, TradeLoad]


class EchelonCost(Record):
    """The sites in use at one echelon, taken together."""

    echelon: int
    sites: int
    departments: int
    fleets: int
    arrivals: float
    costs: Costs


class LimitUse(Record):
    """A limit that a plan reaches or passes: a trade's ``available``, a site's ``places``, or its ``trade_places``."""

    kind: LimitKind
    site: str | None
    type: str | None
    used: int
    limit: int

    @property
    def label(self) -> str:
        """The limit in words."""
        if self.kind == "available":
            return f"{self.type} departments available"
        return f"places at {self.site}" if self.kind == "places" else f"places for {self.type} at {self.site}"


class Alternative(Record):
    """Another way to organise, with its cheapest staffing. It has a ``cost`` if it is feasible."""

    status: Status
    cost: float | None = None


class AllocationResult(Optimised):
    """Which sites open, how they are staffed, and where each fleet goes.

    Attributes
    ----------
    gap
        (cost − bound) / cost: no plan is cheaper by more than this share.
    probability
        That of the least reliable site.
    binding
        The limits that the plan uses to the full.
    alternatives
        ``forward`` and ``top`` send each fleet to its lowest or its highest usable echelon, and ``unpinned`` is the
        best plan found without the pins, if there are any. All three ignore the pins.
    shortfalls
        If there is no plan within the limits: those to raise, with the value that would do as ``used``.
    reachable_probability
        If there is no plan: the highest target for which a plan was found.
    """

    title: ClassVar[str] = "Allocation to echelons"

    target_probability: float | None = None
    cost: float | None = None
    gap: float | None = None
    probability: float | None = None
    costs: Costs | None = None
    assignments: tuple[Assignment, ...] = ()
    sites: dict[str, SiteLoad] = {}  # noqa: RUF012 (pydantic copies defaults)
    echelons: tuple[EchelonCost, ...] = ()
    binding: tuple[LimitUse, ...] = ()
    alternatives: dict[AlternativeName, Alternative] = {}  # noqa: RUF012
    shortfalls: tuple[LimitUse, ...] = ()
    reachable_probability: float | None = None
    cycle_hours: float | None = None

    @property
    def plan(self) -> AllocationPlan:
        """The decisions alone, to change and score again."""
        if not self.assignments:
            raise InputError(f"this result has no plan. {self.reason}")
        departments = {name: site.departments for name, site in self.sites.items()}
        return AllocationPlan(assignments=tuple(row.site for row in self.assignments), departments=departments)

    def headline(self) -> list[str]:
        lines = [self.reason] if self.reason else []
        if self.cost is None or self.costs is None or self.probability is None:
            return lines
        total = counted(sum(row.departments for row in self.echelons), "department")
        spread = listed([f"{row.departments:,} at echelon {row.echelon}" for row in self.echelons])
        lines += [
            f"Open {counted(len(self.sites), 'site')} with {total}: {spread}.",
            f"The cost is {money(self.cost)}: {money(self.costs.opening)} for opening, {money(self.costs.departments)} "
            f"for departments and {money(self.costs.transport)} for transport. Each site clears its cycle with a "
            f"probability of at least {share(self.probability)}.",
        ]
        if self.status is Status.FEASIBLE and self.bound is not None and self.gap is not None:
            lines.append(f"No plan costs less than {money(self.bound)}, so the gap is at most {share(self.gap)}.")
        if shared := [parts[0] for parts in self._parts() if len({part.site for part in parts}) > 1]:
            names = [f"the {row.type} fleet of {row.unit}" for row in shared]
            lines.append(f"Split between sites: {listed(names, 4)}.")
        if self.binding:
            lines.append(f"Used to the full: {listed([row.label for row in self.binding], 4)}.")
        return lines + [
            f"{_ALTERNATIVES[name]} would cost {money(other.cost)}."
            for name, other in self.alternatives.items()
            if other.cost is not None
        ]

    def brief(self) -> Brief:
        tables = {table.key: table for table in self._plan_tables()}
        return allocation_brief(self, tables["staffing"], tables["assignments"])

    def tables(self) -> list[Table]:
        tables = self._plan_tables() if self.assignments else []
        if self.shortfalls:
            needs = {row.label: row for row in self.shortfalls}
            columns = Column("limit", "Now", "count"), Column("used", "Needed", "count")
            tables.append(table_of("shortfalls", "Limits to raise", "Limit", needs, *columns))
        if self.alternatives:
            others = {_ALTERNATIVES[name]: other for name, other in self.alternatives.items()}
            tables.append(
                table_of("alternatives", "Alternatives", "Plan", others, Column("status", "Status", "text"), _COST)
            )
        return tables

    def _parts(self) -> list[list[Assignment]]:
        """Return the assignments of each fleet that has several parts."""
        by_fleet = (list(rows) for fleet, rows in groupby(self.assignments, attrgetter("fleet")) if fleet is not None)
        return [rows for rows in by_fleet if len(rows) > 1]

    def _plan_tables(self) -> list[Table]:
        places, fleets = Column("max_departments", "Places", "count"), Column("fleets", "Fleets", "count")
        sites = [
            [name, s.echelon, sum(s.departments.values()), s.max_departments, s.arrivals, s.utilisation, s.probability,
             s.costs.total]
            for name, s in self.sites.items()
        ]  # fmt: skip
        staffing = [
            [name, trade, t.departments, t.fleets, t.arrivals, t.utilisation, t.probability]
            for name, site in self.sites.items()
            for trade, t in site.types.items()
        ]
        route = [_UNIT, _TYPE, _SITE, _ECHELON, _ARRIVALS, Column("evacuation_hours", "Hours"), _COST]
        if self._parts():
            route.insert(2, Column("machines", "Machines", "count"))
        assignments = [[getattr(row, column.key) for column in route] for row in self.assignments]
        kinds = [Column(kind, kind.capitalize(), "money") for kind in (*Costs.model_fields, "total")]
        echelons = [
            [row.echelon, row.sites, row.departments, row.arrivals, *(getattr(row.costs, kind.key) for kind in kinds)]
            for row in self.echelons
        ]
        counts = _ECHELON, Column("sites", "Sites", "count"), Column("staff", "Staffing", "count"), _ARRIVALS
        binding = {row.label: row for row in self.binding}
        return [
            Table("sites", "Sites", [_SITE, _ECHELON, _DEPARTMENTS, places, *_LOAD, _COST], sites),
            Table("staffing", "Departments by site", [_SITE, _TYPE, _DEPARTMENTS, fleets, *_LOAD], staffing),
            Table("assignments", "Where each fleet goes", route, assignments),
            Table("echelons", "Cost by echelon and kind", [*counts, *kinds], echelons),
            table_of(
                "binding", "Limits used to the full", "Limit", binding, Column("limit", "Value", "count"), detail=True
            ),
        ]
