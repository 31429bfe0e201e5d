"""The records that make up the assessment of an operation."""

from __future__ import annotations

from typing import Literal

from repairplan.models.numerics.simulation import Estimate
from repairplan.models.results.records import Record
from repairplan.models.results.tables import counted, listed, share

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

    @property
    def readiness(self) -> tuple[float, ...]:
        """The fleet's expected readiness at the end of each day."""
        return tuple(working / self.machines for working in self.counts["working"])


class Shortage(Record):
    """An item that machines lack, a part that repairs lack, or a shop that jobs wait for.

    Attributes
    ----------
    from_day
        The first day that ends with one waiting, on average. Where nothing comes to two, it is half the worst figure.
    peak, peak_day
        The most machines, or jobs, that wait on average.
    """

    kind: Literal["item", "part", "shop"]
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

    @property
    def order(self) -> str:
        """The policies in words."""
        if len(self.policies) == 1:
            return POLICIES[self.policies[0]]
        return "all three" if self.policies else "none"


class Addition(Record):
    """One difference between the peacetime plan and the plan for the operation. A row of repairs counts as 0 or 1."""

    kind: Literal["spares", "departments", "repair"]
    name: str
    site: str
    peacetime: int
    operation: int
    price: float | None = None

    @property
    def more(self) -> int:
        """How many to add. A negative number goes to another site, or is not needed."""
        return self.operation - self.peacetime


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
        The second can be the greater, because a machine that is down is not hit.
    replacements
        The further machines of each make, in reserve from the first day, that bring every target within reach. It is
        empty if no number does.
    """

    day: int
    target: float
    after_losses: float
    with_ample_support: float
    replacements: dict[str, int]

    def in_words(self) -> str:
        """Say what holds readiness down, and what would do."""
        aim = f"the target of {share(self.target)}"
        if self.after_losses < self.with_ample_support:
            cause = (
                f"Losses keep {aim} out of reach: on day {self.day} the best that was seen is "
                f"{share(self.with_ample_support)}. That counts on machines that escape hits by being down."
            )
        elif self.after_losses < self.target:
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
        if not self.replacements:
            return f"{cause} No number of replacements would do: lower the target or the tempo, or allow more repair."
        reserve = counted(sum(self.replacements.values()), "more replacement")
        makes = listed([f"{count:,} × {make}" for make, count in self.replacements.items()])
        remedy = f"With ample spares and shops, {reserve} in reserve from day 1 would do: {makes}."
        return f"{cause} {remedy} Or lower the target."
