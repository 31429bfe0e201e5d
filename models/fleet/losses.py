"""The machines that a chained rate takes as replaced.

A rate counts repairs only. Machines that are destroyed or written off bring none, and no section lowers its counts for
them, so every plan is for a fleet that is kept at full strength.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

from repairplan.models.results.brief import percent, rounded
from repairplan.models.results.records import Record
from repairplan.models.results.tables import Column, Table, listed, rows_of_records
from repairplan.models.schema.keys import MAX_COUNT

MATERIAL_SHARE = 0.01
"""Losing this share of a make over a horizon lowers its mean readiness by half a point, the models' tolerance."""


class Replacements(Record):
    """The machines of one make that it takes to keep ``machines`` of them in service over a horizon."""

    equipment: str
    machines: int
    horizon_days: float
    destroyed: float
    written_off: float

    @property
    def total(self) -> float:
        """All that are replaced."""
        return self.destroyed + self.written_off

    @property
    def share_gone(self) -> float:
        """The share that is gone at the end if none is replaced. A machine that is gone cannot be lost again."""
        return -math.expm1(-self.total / self.machines)


def by_horizon(makes: Sequence[Replacements]) -> list[list[Replacements]]:
    """Group the makes by their horizon, the longest first."""
    horizons = sorted({make.horizon_days for make in makes}, reverse=True)
    return [[make for make in makes if make.horizon_days == days] for days in horizons]


def replaced_in_words(makes: Sequence[Replacements]) -> str:
    """Say how many machines are taken as replaced over one horizon."""
    causes = {
        "destroyed": math.fsum(make.destroyed for make in makes),
        "written off": math.fsum(make.written_off for make in makes),
    }
    counts = " and ".join(f"{_machines(count)} {cause}" for cause, count in causes.items() if count > 0)
    machines = sum(make.machines for make in makes)
    days = rounded(makes[0].horizon_days)
    return f"Machines lost for good are taken as replaced at once: over {days} days, {counts}, of {machines:,}."


def unreplaced_in_words(makes: Sequence[Replacements]) -> str:
    """Say what is left at the end of one horizon if nothing is replaced."""
    gone = math.fsum(make.machines * make.share_gone for make in makes)
    worst_first = sorted(makes, key=lambda make: -make.share_gone)
    shares = listed([f"{percent(round(make.share_gone, 3))} of {make.equipment}" for make in worst_first], 3)
    return (
        f"Without replacements fewer are left to lose: {_machines(gone)} are gone by the end ({shares}), and "
        "readiness is lower by as much."
    )


def replacements_table(makes: Sequence[Replacements]) -> Table:
    """Return a row for each make and horizon."""
    columns = (
        Column("equipment", "Equipment", "text"),
        Column("machines", "Machines", "count"),
        Column("horizon_days", "Over days"),
        Column("destroyed", "Destroyed"),
        Column("written_off", "Written off"),
        Column("share_gone", "Gone if not replaced", "share"),
    )
    return Table("replaced", "Machines taken as replaced", columns, rows_of_records(makes, columns))


def _machines(count: float) -> str:
    return f"{count:,.0f}" if 10 <= count <= MAX_COUNT else rounded(count, 2)
