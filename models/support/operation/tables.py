"""The tables of an operation."""

from __future__ import annotations

from typing import TYPE_CHECKING

from repairplan.models.results.tables import SUMMARY_ROWS, Cell, Column, Table, rows_of_records
from repairplan.models.support.operation.records import STATES

if TYPE_CHECKING:
    from repairplan.models.support.operation.result import Assessment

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


def operation_tables(assessment: Assessment) -> list[Table]:
    """Return every table that has rows."""
    tables = (table(assessment) for table in (_course, key_days, additions, _shortages, _policies, _fleets))
    return [table.without_empty_columns() for table in tables if table.rows]


def _course(assessment: Assessment) -> Table:
    columns = (*_READINESS, *_COUNTS)
    return Table(
        "course", "The operation day by day", columns, rows_of_records(assessment.course, columns), detail=True
    )


def key_days(assessment: Assessment) -> Table:
    """Return the first and the lowest day, the first under its target, and the last of each phase."""
    last_days = {day.phase: day.day for day in assessment.course}
    days = {
        1,
        assessment.lowest.day,
        assessment.first_day_under_target or 1,
        *list(last_days.values())[: SUMMARY_ROWS - 3],
    }
    columns = (*_READINESS, Column("destroyed", "Destroyed"))
    rows = rows_of_records((assessment.course[day - 1] for day in sorted(days)), columns)
    return Table("key_days", "Key days of the operation", columns, rows)


def additions(assessment: Assessment) -> Table:
    """Return what the operation changes in the peacetime plan."""
    columns = (
        Column("kind", "What", "text"),
        Column("name", "Item or trade", "text"),
        Column("site", "Site", "text"),
        Column("peacetime", "Peacetime", "count"),
        Column("operation", "Operation", "count"),
        Column("more", "To add", "count"),
        Column("price", "Price of the difference", "money"),
    )
    rows = rows_of_records(assessment.peacetime.additions if assessment.peacetime else (), columns)
    return Table("bring", "What to bring: changes to the peacetime plan", columns, rows)


def _shortages(assessment: Assessment) -> Table:
    columns = (
        Column("kind", "What", "text"),
        Column("name", "Name", "text"),
        Column("from_day", "From day", "count"),
        Column("peak", "Most machines or jobs waiting"),
        Column("peak_day", "On day", "count"),
    )
    rows = rows_of_records(assessment.shortages, columns)
    return Table("shortages", "What runs short in the operation", columns, rows, detail=True)


def _policies(assessment: Assessment) -> Table:
    columns = (
        Column("policies", "Order", "text"),
        Column("lowest_readiness", "Lowest readiness", "share"),
        Column("lowest_day_gain", "Gain on the lowest day", "share"),
        Column("mean_gain", "Mean gain", "share"),
        Column("half_width", "±", "share"),
    )
    rows: list[list[Cell]] = []
    for row in assessment.policy_gains:
        gains = row.lowest_day_gain, row.mean_gain
        half_width = max(gain.high - gain.mean for gain in gains)
        rows.append([row.order, row.lowest_readiness, gains[0].mean, gains[1].mean, half_width])
    return Table("policies", "What a commander can order at no cost", columns, rows, detail=True)


def _fleets(assessment: Assessment) -> Table:
    names = Column("unit", "Unit", "text"), Column("equipment", "Equipment", "text")
    rows: list[list[Cell]] = []
    for fleet in assessment.fleets:
        for day, counts in enumerate(zip(*(fleet.counts[key] for key in STATES), strict=True), start=1):
            rows.append([fleet.unit, fleet.equipment, day, counts[0] / fleet.machines, *counts])
    columns = (*names, _DAY, Column("readiness", "Readiness", "share"), *_COUNTS)
    return Table("fleet_course", "Each fleet day by day", columns, rows, detail=True)
