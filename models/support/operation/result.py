"""What an operation brings, day by day, and the words and tables that tell it."""

from __future__ import annotations

from dataclasses import replace
from typing import ClassVar, Literal

from repairplan.models.numerics.simulation import Estimate
from repairplan.models.results.brief import Brief, percent, rounded
from repairplan.models.results.records import Record, Summary
from repairplan.models.results.tables import (
    SUMMARY_ROWS,
    Cell,
    Column,
    Table,
    counted,
    listed,
    money,
    number,
    rows_of_records,
    share,
)

STATES = {
    "working": "Working",
    "waiting_for_spare": "Waiting for a spare",
    "waiting_for_department": "Waiting for a department",
    "in_repair": "In repair",
    "on_road": "On the road",
    "destroyed": "Destroyed",
    "replaced": "Replaced",
}
"""The counts of machines, with their headings. All but the last, less the last, add up to the machines at the start."""
POLICIES = {
    "cannibalise": "taking parts from machines that are down",
    "borrow": "borrowing from sister sites",
    "prioritise": "repairing first what holds the most machines",
}

_DAY = Column("day", "Day", "count")
_COUNTS = tuple(Column(key, heading) for key, heading in STATES.items())
_READINESS = (
    _DAY,
    Column("phase", "Phase", "text"),
    Column("readiness", "Readiness", "share"),
    Column("low", "5% point", "share"),
    Column("high", "95% point", "share"),
    Column("target", "Target", "share"),
)


class CourseDay(Record):
    """The end of one day. Counts are the expected machines, and ``destroyed`` and ``replaced`` run from the start.

    Attributes
    ----------
    readiness
        The machines working, over those at the start.
    low, high
        The band that holds the readiness of nine histories in ten.
    waiting_for_department, in_repair, on_road
        Machines that are themselves the job. One that is having a spare fitted is in repair too.
    """

    day: int
    readiness: float
    destroyed: float
    phase: str
    target: float | None
    low: float
    high: float
    working: float
    waiting_for_spare: float
    waiting_for_department: float
    in_repair: float
    on_road: float
    replaced: float


class FleetCourse(Record):
    """One unit's machines of one make. ``counts`` has a value for each day under each key of ``STATES``."""

    unit: str
    equipment: str
    machines: int
    counts: dict[str, tuple[float, ...]]


class Shortage(Record):
    """An item that machines lack, or a shop that jobs wait for.

    Attributes
    ----------
    from_day
        The first day that ends with one waiting, on average. Where nothing comes to two, it is half the worst figure.
    peak, peak_day
        The most machines, or jobs, that wait on average.
    """

    kind: Literal["item", "shop"]
    name: str
    from_day: int
    peak: float
    peak_day: int


class PolicyGain(Record):
    """What some policies add to readiness with none: over all the days, and on the day that is lowest with none."""

    policies: tuple[str, ...]
    lowest_readiness: float
    mean_gain: Estimate
    lowest_day_gain: Estimate


class Addition(Record):
    """One difference between the peacetime plan and the plan for the operation. A row of repairs counts as 0 or 1."""

    kind: Literal["spares", "departments", "repair"]
    name: str
    site: str
    peacetime: int
    operation: int
    price: float | None = None


class Peacetime(Record):
    """The plan that the section would choose with no phase's target, and what the operation adds to it.

    Attributes
    ----------
    readiness
        Its expected readiness at the end of each day of the operation.
    added_cost, added_investment
        In a year, and the price of the spares that the plan has beyond the peacetime plan's.
    """

    annual_cost: float
    readiness: tuple[float, ...]
    added_cost: float
    added_investment: float
    additions: tuple[Addition, ...]


class Ceiling(Record):
    """Why a target is out of reach, on the day that falls furthest short.

    Attributes
    ----------
    after_losses, with_ample_support
        The readiness if every failure were repaired at once, and with unlimited spares and every department allowed.
    replacements
        The further machines in reserve from the first day that bring every target within reach, if any number does.
    """

    day: int
    target: float
    after_losses: float
    with_ample_support: float
    replacements: int | None

    def in_words(self) -> str:
        """Say what holds readiness down, and what would do."""
        aim = f"the target of {share(self.target)}"
        if self.after_losses < self.target:
            cause = (
                f"Losses alone put {aim} out of reach: on day {self.day} the ceiling is {share(self.after_losses)}, "
                "even if every failure were repaired at once."
            )
        else:
            cause = (
                f"No plan holds {aim} on day {self.day}. With unlimited spares and every department allowed, the "
                f"ceiling is {share(self.with_ample_support)}. Losses take {share(1 - self.after_losses)} of the "
                "machines; the rest goes to fitting spares, work on whole machines and any stock that is fixed."
            )
        if self.replacements is None:
            return f"{cause} No number of replacements would do: lower the target or the tempo, or allow more repair."
        reserve = counted(self.replacements, "more replacement")
        return f"{cause} With ample spares and shops, {reserve} in reserve from day 1 would do. Or lower the target."


class Assessment(Summary):
    """One plan followed through an operation.

    Attributes
    ----------
    subject
        What is followed: the section's ``plan``, or the ``peacetime`` one where no plan holds the phases' targets.
    half_width
        That of the widest 95% interval of a day's expected readiness.
    first_day_under_target
        None if no day falls under its phase's target.
    confirmed
        Each day's 95% interval lies at or above its target, on histories that no search has seen. None with no target.
    policies, policy_gains
        The policies in force, and what each adds, alone and together.
    shortages
        What runs out, the earliest first.
    today_readiness
        Where a plan is chosen and today's is known too, the latter's expected readiness at the end of each day.
    """

    title: ClassVar[str] = "Operation"

    subject: Literal["plan", "peacetime"] = "plan"
    course: tuple[CourseDay, ...]
    machines: int
    histories: int
    half_width: float
    first_day_under_target: int | None
    confirmed: bool | None
    fleets: tuple[FleetCourse, ...]
    shortages: tuple[Shortage, ...]
    policies: tuple[str, ...] = ()
    policy_gains: tuple[PolicyGain, ...] = ()
    peacetime: Peacetime | None = None
    today_readiness: tuple[float, ...] = ()
    ceiling: Ceiling | None = None

    @property
    def readiness(self) -> tuple[float, ...]:
        """The expected readiness at the end of each day."""
        return tuple(day.readiness for day in self.course)

    @property
    def lowest(self) -> CourseDay:
        """The day with the least expected readiness."""
        return min(self.course, key=lambda day: day.readiness)

    def headline(self) -> list[str]:
        lowest, last = self.lowest, self.course[-1]
        orders = f", {listed([POLICIES[name] for name in self.policies])}," if self.policies else ""
        band = f"{share(lowest.low)} to {share(lowest.high)}"
        whose = "the peacetime plan's " if self.subject == "peacetime" else ""
        lines = [
            f"In the {len(self.course):,}-day operation{orders} {whose}readiness is lowest on "
            f"{_lowest(self.readiness)}. Nine histories in ten then lie from {band}."
        ]
        if self.today_readiness:
            lines.append(f"With today's spares and shops it is lowest on {_lowest(self.today_readiness)}.")
        if last.destroyed > 0:
            replaced = f", and {number(last.replaced)} replaced" if last.replaced > 0 else ""
            lines.append(f"Expect {number(last.destroyed)} of {self.machines:,} machines to be destroyed{replaced}.")
        lines += self._target_sentences() + self._peacetime_sentences()
        return lines + self._shortage_sentences() + self._policy_sentences()

    def added_to(self, brief: Brief) -> Brief:
        """Return the section's brief with the operation in it."""
        lowest, last = self.lowest, self.course[-1]
        course = f"In the operation it is lowest on day {lowest.day}, at {percent(lowest.readiness)}."
        bad_luck = f"In one operation in twenty, day {lowest.day} ends at {percent(lowest.low)} or less."
        risks = [bad_luck, *self._shortage_sentences()]
        if last.destroyed > 0:
            risks.append(f"Expect {rounded(last.destroyed, 2)} machines to be destroyed.")
        added = ""
        if self.peacetime and self.peacetime.added_cost > 0:
            added = f" Of the yearly cost, {rounded(self.peacetime.added_cost)} is for the operation."
        lists = [replace(self._additions_table(), title="What to bring"), self._key_days_table()]
        return replace(
            brief,
            cost=brief.cost + added,
            outcome=" ".join([brief.outcome, course, *self._target_sentences()]),
            risk=" ".join([*risks, f"In the long run: {brief.risk}"] if brief.risk else risks),
            lists=[*(table.without_empty_columns() for table in lists if table.rows), *brief.lists],
        )

    def _target_sentences(self) -> list[str]:
        if self.first_day_under_target is not None:
            day = self.course[self.first_day_under_target - 1]
            return [f"Day {day.day} is the first under its target of {share(day.target or 0.0)}."]
        if self.confirmed is None:
            return []
        if self.confirmed:
            return [f"Every phase's target holds on every day, as {self.histories:,} fresh histories confirm."]
        return [f"No day falls under its target, but {self.histories:,} histories are too few to confirm that."]

    def _peacetime_sentences(self) -> list[str]:
        peacetime = self.peacetime
        if peacetime is None:
            return []
        if not peacetime.additions:
            return ["The operation adds nothing to the peacetime plan."]
        more = "more" if peacetime.added_cost >= 0 else "less"
        return [
            f"The peacetime plan would be lowest on {_lowest(peacetime.readiness)}. This "
            f"one costs {money(abs(peacetime.added_cost))} a year {more}, and brings further spares worth "
            f"{money(peacetime.added_investment)}."
        ]

    def _shortage_sentences(self) -> list[str]:
        if not self.shortages:
            return []
        first = self.shortages[0]
        what, waiting = (first.name, "machines") if first.kind == "item" else (f"the shop {first.name}", "jobs")
        return [
            f"The first to run short is {what}, from day {first.from_day}: on day {first.peak_day}, "
            f"{rounded(first.peak, 2)} {waiting} wait for it."
        ]

    def _policy_sentences(self) -> list[str]:
        gains = [f"{_policy_words(row)} {100 * row.lowest_day_gain.mean:+.1f}" for row in self.policy_gains[1:]]
        return [f"Orders add these points of readiness on the lowest day: {'; '.join(gains)}."] if gains else []

    def tables(self) -> list[Table]:
        whole = (*_READINESS, *_COUNTS)
        tables = [
            Table("course", "The operation day by day", whole, rows_of_records(self.course, whole), detail=True),
            self._key_days_table(),
            self._additions_table(),
            self._shortages_table(),
            self._policies_table(),
            self._fleets_table(),
        ]
        return [table.without_empty_columns() for table in tables if table.rows]

    def _key_days_table(self) -> Table:
        """Return the first and the lowest day, the first under its target, and the last of each phase."""
        last_days = {day.phase: day.day for day in self.course}
        days = {1, self.lowest.day, self.first_day_under_target or 1, *list(last_days.values())[: SUMMARY_ROWS - 3]}
        columns = (*_READINESS, Column("destroyed", "Destroyed"))
        rows = rows_of_records((self.course[day - 1] for day in sorted(days)), columns)
        return Table("key_days", "Key days of the operation", columns, rows)

    def _additions_table(self) -> Table:
        columns = (
            Column("kind", "What", "text"),
            Column("name", "Item or trade", "text"),
            Column("site", "Site", "text"),
            Column("peacetime", "Peacetime", "count"),
            Column("operation", "Operation", "count"),
            Column("price", "Price of the difference", "money"),
        )
        rows = rows_of_records(self.peacetime.additions if self.peacetime else (), columns)
        return Table("bring", "What to bring: changes to the peacetime plan", columns, rows)

    def _shortages_table(self) -> Table:
        columns = (
            Column("kind", "What", "text"),
            Column("name", "Name", "text"),
            Column("from_day", "From day", "count"),
            Column("peak", "Most machines or jobs waiting"),
            Column("peak_day", "On day", "count"),
        )
        rows = rows_of_records(self.shortages, columns)
        return Table("shortages", "What runs short in the operation", columns, rows, detail=True)

    def _policies_table(self) -> Table:
        columns = (
            Column("policies", "Order", "text"),
            Column("lowest_readiness", "Lowest readiness", "share"),
            Column("lowest_day_gain", "Gain on the lowest day", "share"),
            Column("mean_gain", "Mean gain", "share"),
            Column("half_width", "±", "share"),
        )
        rows: list[list[Cell]] = []
        for row in self.policy_gains:
            gains = row.lowest_day_gain, row.mean_gain
            half_width = max(gain.high - gain.mean for gain in gains)
            rows.append([_policy_words(row), row.lowest_readiness, gains[0].mean, gains[1].mean, half_width])
        return Table("policies", "What a commander can order at no cost", columns, rows, detail=True)

    def _fleets_table(self) -> Table:
        names = Column("unit", "Unit", "text"), Column("equipment", "Equipment", "text")
        rows: list[list[Cell]] = []
        for fleet in self.fleets:
            for day, counts in enumerate(zip(*(fleet.counts[key] for key in STATES), strict=True), start=1):
                rows.append([fleet.unit, fleet.equipment, day, counts[0] / fleet.machines, *counts])
        columns = (*names, _DAY, Column("readiness", "Readiness", "share"), *_COUNTS)
        return Table("fleet_course", "Each fleet day by day", columns, rows, detail=True)


def _lowest(readiness: tuple[float, ...]) -> str:
    return f"day {readiness.index(min(readiness)) + 1}, at {share(min(readiness))}"


def _policy_words(row: PolicyGain) -> str:
    if len(row.policies) == 1:
        return POLICIES[row.policies[0]]
    return "all three" if row.policies else "none"
