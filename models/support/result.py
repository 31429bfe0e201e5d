"""The result of the ``support`` section."""

from __future__ import annotations

from collections.abc import Callable
from typing import ClassVar, Literal

from pydantic import Field

from repairplan.models.numerics.simulation import Estimate
from repairplan.models.results.brief import Brief
from repairplan.models.results.records import Optimised, Status
from repairplan.models.results.tables import Table, counted, listed, money, number, share
from repairplan.models.support import tables
from repairplan.models.support.brief import support_brief
from repairplan.models.support.inputs import Method
from repairplan.models.support.operation.records import CourseDay
from repairplan.models.support.operation.result import Assessment
from repairplan.models.support.records import (
    AnnualCosts,
    Change,
    Downtime,
    FleetReadiness,
    NetworkPoint,
    Purchase,
    RepairChoice,
    ShopUsage,
    SiteHolding,
    Today,
)
from repairplan.models.support.wording import CAUSES, joined


class SupportResult(Optimised):
    """One plan for the whole network, with one readiness and one cost.

    Attributes
    ----------
    rule
        How the plan was chosen: the ``cheapest`` that meets the targets, the ``readiest`` within the money, the
        ``knee`` of the front, or ``today``'s as it stands.
    readiness
        The long-run share of all machines that work. It is ``calculated_readiness``, that of the method's equations,
        unless the method is ``queueing`` and ``simulated_readiness`` shows them to be off.
    surge_readiness
        What the same plan would reach if every failure came a fifth more often.
    annual_cost, investment
        The cash of a year, and the price of the spares to buy once.
    bound
        No plan that meets the targets costs less under the method's equations. Unless the plan is ``optimal``, each
        fleet's failure flow is held at this plan's.
    backorders
        The mean number of machines that wait for a spare or for their own repair.
    stocks, departments
        By item and site, and by site and trade. Zeros are left out.
    repairs
        One for each row of that table, in order.
    front
        Plans that no other found beats on both cost and readiness, the cheapest first.
    changes
        The steps from today to the plan, with the most readiness for the money first.
    downtime
        With no plan, it is that of the best that can be reached.
    course, operation
        With ``phases``: the end of each day, and all else that is known of the operation.
    """

    title: ClassVar[str] = "Support plan"

    method: Method = "queueing"
    rule: Literal["cheapest", "readiest", "knee", "today"] | None = None
    min_readiness: float | None = None
    budget_per_year: float | None = None
    max_investment: float | None = None
    machines: int = 0
    readiness: float | None = None
    calculated_readiness: float | None = None
    simulated_readiness: Estimate | None = None
    surge_readiness: float | None = None
    annual_cost: float | None = None
    investment: float | None = None
    backorders: float | None = None
    costs: AnnualCosts | None = None
    stocks: dict[str, dict[str, int]] = Field(default_factory=dict)
    departments: dict[str, dict[str, int]] = Field(default_factory=dict)
    repairs: tuple[RepairChoice, ...] = ()
    front: tuple[NetworkPoint, ...] = ()
    today: Today | None = None
    changes: tuple[Change, ...] = ()
    purchases: tuple[Purchase, ...] = ()
    fleets: tuple[FleetReadiness, ...] = ()
    shops: tuple[ShopUsage, ...] = ()
    sites: dict[str, SiteHolding] = Field(default_factory=dict)
    downtime: Downtime | None = None
    course: tuple[CourseDay, ...] = ()
    operation: Assessment | None = None

    @property
    def lowest_readiness(self) -> float | None:
        """The expected readiness on the lowest day of the operation, if there is one."""
        return min((day.readiness for day in self.course), default=None)

    def status_words(self) -> str:
        return "today's plan" if self.rule == "today" else super().status_words()

    def headline(self) -> list[str]:
        return self._long_run_sentences() + (self.operation.headline() if self.operation else [])

    def _long_run_sentences(self) -> list[str]:
        if self.readiness is None:
            return [self.reason or "", *self._standing()]
        checks = [*self._checks(), *self._gap_sentences(self.annual_cost or 0.0)]
        return [self._decision(), f"{self._cost()} {self._achievement()}", *self._standing(), *self._causes(), *checks]

    def brief(self) -> Brief:
        brief = support_brief(self)
        return self.operation.added_to(brief) if self.operation else brief

    def tables(self) -> list[Table]:
        return tables.support_tables(self) + (self.operation.tables() if self.operation else [])

    def weakest(self, shown: Callable[[float], str]) -> list[str]:
        """Name the least ready of several fleets."""
        fleets = [fleet for fleet in self.fleets if fleet.count]
        if len(fleets) < 2:
            return []
        weakest = min(fleets, key=lambda fleet: fleet.readiness)
        return [f"The least ready fleet is {weakest.equipment} at {weakest.unit}, at {shown(weakest.readiness)}."]

    def _decision(self) -> str:
        spares = sum(site.spares for site in self.sites.values())
        stocked = sum(site.spares > 0 for site in self.sites.values())
        parts = [
            f"{counted(spares, 'spare')} at {counted(stocked, 'site')}" if stocked > 1 else counted(spares, "spare")
        ]
        if self.shops:
            parts.append(counted(sum(shop.departments for shop in self.shops), "department"))
        optional = [row.used for row in self.repairs if row.optional]
        if optional:
            parts.append(f"{sum(optional):,} of the {counted(len(optional), 'optional repair')}")
        return f"{'Today there are' if self.rule == 'today' else 'The plan has'} {joined(parts)}."

    def _cost(self) -> str:
        once = f", and {money(self.investment)} once for spares" if self.investment else ""
        return f"It costs {money(self.annual_cost or 0.0)} a year in cash{once}."

    def _achievement(self) -> str:
        readiness = self.readiness or 0.0
        aims = {
            "readiest": ", the most found for the money",
            "knee": ". No target was given, so this is the knee of the front, past which readiness gets dear",
        }
        target = "" if self.min_readiness is None else f" (target {share(self.min_readiness)})"
        working = f"{number(round(readiness * self.machines, 1))} of {counted(self.machines, 'machine')}"
        return f"On average {working} work: a readiness of {share(readiness)}{target}{aims.get(self.rule or '', '')}."

    def _standing(self) -> list[str]:
        if self.today is None or self.rule == "today":
            return []
        return [f"Today's readiness is {share(self.today.readiness)}, for {money(self.today.annual_cost)} a year."]

    def _causes(self) -> list[str]:
        if self.downtime is None or not self.downtime.by_cause:
            return []
        down = sum(self.downtime.by_cause.values())
        causes = [
            f"{CAUSES[cause]} {part / down:.0%}" for cause, part in self.downtime.by_cause.items() if part >= down / 100
        ]
        return [f"Down time by cause: {listed(causes)}.", *self.weakest(share)]

    def _checks(self) -> list[str]:
        seen, calculated = self.simulated_readiness, self.calculated_readiness
        if seen is None or calculated is None:
            return []
        interval = f"{share(seen.mean)} ({share(max(seen.low, 0.0))} to {share(min(seen.high, 1.0))})"
        if self.readiness == calculated:
            return [f"Simulation gives {interval}."]
        return [f"The readiness is simulated: {interval}. The equations give {share(calculated)}."]

    def _gap_sentences(self, cost: float) -> list[str]:
        if self.status == Status.OPTIMAL and not self.fixed_plan:
            return [f"It is proved best under the {self.method} equations."]
        if self.fixed_plan:
            return []
        if self.bound is None:
            return ["It is not proved best."]
        scope = f"under the {self.method} equations, with failures as frequent as in this plan"
        return [f"It is not proved best, but {scope}, none that meets the target costs less than {money(self.bound)}."]
