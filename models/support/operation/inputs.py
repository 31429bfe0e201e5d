"""The tables of the ``support`` section that describe an operation."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field

from repairplan.models.errors import Fault
from repairplan.models.schema.base import Schema
from repairplan.models.schema.keys import Amount, Count, Name, Positive, PositiveCount, Share, key

MAX_PHASES = 400
MAX_BATCHES = 1_000
TEMPO_KEYS = ("tempo", "km_per_day", "failures_per_day")


class Phase(Schema):
    """A stretch of an operation. Phases run in the order given."""

    name: Name = key("The phase.")
    duration_days: Positive = key(
        "Its length; by default that of the forecast it takes from.", unit="days", derived=True
    )
    tempo: Amount = key("Multiplies every failure rate.", 1.0)
    loss_rate_per_hour: Amount = key("The rate at which a working machine is hit.", 0.0, unit="1/hour", symbol="ε")
    repairable_share: Share = key("The share of hits that act as a failure. The rest destroy the machine.", 0.0)
    cut_site: Name | None = key("No trip starts between this site and its parent, or its supplier.", None)
    min_readiness: Share | None = key("The least expected readiness at the end of each of its days.", None)
    tempo_from: Literal["demand"] | None = key("Take each make's tempo from this forecast, times tempo.", None)
    losses_from: Literal["attrition"] | None = key("Take each make's loss rate and repairable share from it.", None)

    def _value_faults(self) -> Iterator[Fault]:
        # An instance replaces these keys by rows of phase_fleets before it validates the section.
        for name, section in (("tempo_from", self.tempo_from), ("losses_from", self.losses_from)):
            if section is not None:
                yield Fault((name,), f"this needs the section {section}. Give the phase as plain data in an instance.")


class PhaseFleet(Schema):
    """What differs for some fleets in one phase. A row that names a unit overrides one that names only a make."""

    named_by: ClassVar = ("phase", "unit", "equipment")

    phase: Name = key("A name in the table phases.")
    unit: Name | None = key("The unit; by default all.", None)
    equipment: Name | None = key("The make; by default all.", None)
    tempo: Amount | None = key("Takes the place of the phase's tempo.", None)
    km_per_day: Amount | None = key("In place of tempo: distance a day, against the fleet's usual.", None, unit="km")
    failures_per_day: Amount | None = key("In place of tempo: the failures of one working machine.", None)
    loss_rate_per_hour: Amount | None = key("Takes the place of the phase's.", None, unit="1/hour", symbol="ε")
    repairable_share: Share | None = key("Takes the place of the phase's.", None)

    @classmethod
    def _key_faults(cls, data: Mapping[str, Any]) -> Iterator[Fault]:
        given = [name for name in TEMPO_KEYS if name in data]
        for name in given[1:]:
            yield Fault((name,), f"{given[0]} is given too. Keep one of the two.")


class Cut(Schema):
    """A further link that is closed in a phase."""

    named_by: ClassVar = ("phase", "site")

    phase: Name = key("A name in the table phases.")
    site: Name = key("No trip starts between this site and its parent, or its supplier.")


class DownAtStart(Schema):
    """Machines that fail as the operation begins. They draw on the shelves and shops like any others."""

    named_by: ClassVar = ("unit", "equipment", "item")

    unit: Name | None = key("The unit. It may be left out where only one fleet fits the row.", None)
    equipment: Name | None = key("The make. It may be left out where only one fleet fits the row.", None)
    count: Count = key("The machines that are down.", unit="machines")
    item: Name | None = key("What has failed; by default drawn in proportion to the make's rates.", None)


class Replacement(Schema):
    """A reserve of machines. From its day on, each takes the place of one that is destroyed."""

    named_by: ClassVar = ("unit", "equipment", "day")

    count: Count = key(
        "The machines in the reserve. They do not count as working until they are used.", unit="machines"
    )
    day: PositiveCount = key("They are with the units from the start of this day.", 1)
    unit: Name | None = key("The unit that they are for; by default any.", None)
    equipment: Name | None = key("The make that they replace; by default any.", None)


Phases = Annotated[tuple[Phase, ...], Field(max_length=MAX_PHASES)]
Replacements = Annotated[tuple[Replacement, ...], Field(max_length=MAX_BATCHES)]

UNIQUE = {"phases": ("name",), "cuts": ("phase", "site")}
REFERENCES = {
    ("phase_fleets", "phase"): ("phases", "name"),
    ("cuts", "phase"): ("phases", "name"),
    ("down_at_start", "item"): ("items", "name"),
    **{
        (table, column): ("fleets", column)
        for table in ("phase_fleets", "down_at_start", "replacements")
        for column in ("unit", "equipment")
    },
}
