"""What an operation brings, day by day, and the words that tell it."""

from __future__ import annotations

from dataclasses import replace
from typing import ClassVar, Literal

from repairplan.models.results.brief import Brief, percent, rounded
from repairplan.models.results.records import Summary
from repairplan.models.results.tables import Table, listed, money, share
from repairplan.models.support.operation import tables
from repairplan.models.support.operation.records import (
    POLICIES,
    Ceiling,
    CourseDay,
    FleetCourse,
    Peacetime,
    PolicyGain,
    Shortage,
)

Subject = Literal["plan", "peacetime", "today"]
WHOSE = {"plan": "", "peacetime": "the peacetime plan's ", "today": "today's "}
_WAITING = {"item": "machines", "part": "repairs", "shop": "jobs"}
_WORTH_AN_ORDER = 0.005  # of readiness
_START = "The operation starts from full shelves and empty shops."


class Assessment(Summary):
    """One plan followed through an operation.

    Attributes
    ----------
    subject
        What is followed: the section's ``plan``; the ``peacetime`` one where no plan holds the phases' targets; or
        that of ``today`` where there is no peacetime plan either.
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

    subject: Subject = "plan"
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
        lines = [
            f"In the {len(self.course):,}-day operation{orders} {WHOSE[self.subject]}readiness is lowest on "
            f"{_lowest(self.readiness, lowest.target)}. Nine histories in ten then lie from {percent(lowest.low)} to "
            f"{percent(lowest.high)}. {_START}",
            *self._fleet_sentences(),
            *self._today_sentences(),
        ]
        if last.destroyed > 0:
            replaced = f", and {rounded(last.replaced, 2)} replaced" if last.replaced > 0 else ""
            destroyed = rounded(last.destroyed, 2)
            lines.append(f"Expect {destroyed} of {self.machines:,} machines to be destroyed{replaced}.")
        lines += self._target_sentences() + self._peacetime_sentences()
        return lines + self._shortage_sentences() + self._policy_sentences()

    def tables(self) -> list[Table]:
        return tables.operation_tables(self)

    def added_to(self, brief: Brief) -> Brief:
        """Return the section's brief with the operation in it."""
        lowest, last = self.lowest, self.course[-1]
        whose = WHOSE[self.subject]
        course = f"In the operation {whose}readiness is lowest on day {lowest.day}, at "
        course += f"{percent(lowest.readiness, lowest.target)}."
        bad_luck = f"In one operation in twenty, day {lowest.day} ends at {percent(lowest.low)} or less."
        risks = [bad_luck, *self._fleet_sentences(), *self._shortage_sentences()]
        if last.destroyed > 0:
            risks.append(f"Expect {rounded(last.destroyed, 2)} of the machines to be destroyed.")
        added = ""
        if self.peacetime and self.peacetime.added_cost > 0:
            added = f"Of the yearly cost, {rounded(self.peacetime.added_cost)} is for the operation."
        lists = [replace(tables.additions(self), title="What to bring"), tables.key_days(self)]
        return replace(
            brief,
            standing=_joined(brief.standing, *self._today_sentences()),
            action=_joined(brief.action, *self._best_order()),
            cost=_joined(brief.cost, added),
            outcome=_joined(brief.outcome, course, *self._target_sentences()),
            risk=_joined(*risks),
            lists=[*(table.without_empty_columns() for table in lists if table.rows), *brief.lists],
        )

    def _fleet_sentences(self) -> list[str]:
        """Name the fleet that falls lowest, which a target for all machines can hide."""
        if len(self.fleets) < 2:
            return []
        fleet = min(self.fleets, key=lambda fleet: min(fleet.readiness))
        return [f"The fleet that falls lowest is {fleet.equipment} at {fleet.unit}, on {_lowest(fleet.readiness)}."]

    def _today_sentences(self) -> list[str]:
        if not self.today_readiness:
            return []
        lowest = f"With today's spares and shops, the operation is lowest on {_lowest(self.today_readiness)}."
        for day, readiness in zip(self.course, self.today_readiness, strict=True):
            if readiness < (day.target or 0.0):
                return [f"{lowest} It would first miss a target on day {day.day}."]
        return [lowest]

    def _target_sentences(self) -> list[str]:
        if self.first_day_under_target is not None:
            day = self.course[self.first_day_under_target - 1]
            return [f"Day {day.day} is the first under its target of {share(day.target or 0.0)}."]
        if self.confirmed is None:
            return []
        if self.confirmed:
            return [f"Every phase's target holds on every day, as {self.histories:,} fresh histories confirm."]
        return ["No day falls under its target, but too few fresh histories were run to confirm that."]

    def _peacetime_sentences(self) -> list[str]:
        peacetime = self.peacetime
        if peacetime is None:
            return []
        if not peacetime.additions:
            return ["The operation adds nothing to the peacetime plan."]
        more = "more" if peacetime.added_cost >= 0 else "less"
        spares = f", and brings further spares worth {money(peacetime.added_investment)}"
        return [
            f"The peacetime plan would be lowest on {_lowest(peacetime.readiness)}. This one costs "
            f"{money(abs(peacetime.added_cost))} a year {more}{spares if peacetime.added_investment else ''}."
        ]

    def _shortage_sentences(self) -> list[str]:
        if not self.shortages:
            return []
        first = self.shortages[0]
        what = f"the shop {first.name}" if first.kind == "shop" else first.name
        return [
            f"The first to run short is {what}, from day {first.from_day}. The {_WAITING[first.kind]} that wait for "
            f"it peak at {rounded(first.peak, 2)}, on day {first.peak_day}."
        ]

    def _policy_sentences(self) -> list[str]:
        gains = [f"{row.order} {_points(row.lowest_day_gain.mean):+.1f}" for row in self.policy_gains[1:]]
        if not gains:
            return []
        return [f"Against no orders, these add points of readiness on the lowest day: {'; '.join(gains)}."]

    def _best_order(self) -> list[str]:
        """Name the orders that the course counts on, or else the one that would add most."""
        if self.policies:
            return [f"The operation counts on {listed([POLICIES[name] for name in self.policies])}."]
        alone = [row for row in self.policy_gains if len(row.policies) == 1]
        best = max(alone, key=lambda row: row.lowest_day_gain.mean, default=None)
        if best is None or best.lowest_day_gain.low < _WORTH_AN_ORDER:
            return []
        gain = _points(best.lowest_day_gain.mean)
        return [f"At no cost, {best.order} would add {gain:.1f} points of readiness on the operation's lowest day."]


def _lowest(readiness: tuple[float, ...], target: float | None = None) -> str:
    return f"day {readiness.index(min(readiness)) + 1}, at {percent(min(readiness), target)}"


def _points(gain: float) -> float:
    return round(100 * gain, 1) + 0.0  # with no negative zero


def _joined(*sentences: str) -> str:
    return " ".join(filter(None, sentences))
