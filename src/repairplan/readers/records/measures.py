"""Works out the unit of a record's times: from the option, the heading, or a column of units."""

from __future__ import annotations

from dataclasses import dataclass
from typing import cast, get_args

import numpy as np
from numpy.typing import NDArray

from repairplan.models.errors import quoted
from repairplan.models.fit.figures import TimeUnit
from repairplan.models.fit.likelihood import Floats
from repairplan.readers.records.record import Logbook
from repairplan.readers.records.roles import is_distance
from repairplan.readers.units import factor, unit_in_heading

_PAST_THE_CLOCK = 30  # a day's 24 hours, with some grace for dates that have no time
_NEAREST = {"minutes": "hours", "weeks": "days", "months": "days", "years": "days"}


@dataclass(frozen=True)
class Measure:
    """How to read one column of times. ``cells`` holds each row's own unit as it is typed, if the record has those."""

    record: Logbook
    role: str
    unit: TimeUnit | None
    cells: list[str] | None = None

    def of_rows(self, rows: NDArray[np.intp]) -> tuple[TimeUnit, Floats]:
        """Return the unit to fit some rows in, and what turns each row's numbers into that unit."""
        if self.cells is None:
            assert self.unit is not None
            return self.unit, np.full(len(rows), self.scale(self.role, self.unit))
        typed = [self.cells[row] for row in rows]
        unit = self.unit or _fitting(unit_in_heading(max(dict.fromkeys(typed), key=typed.count)))
        scales = {text: self._factor(text, unit) or 1.0 for text in set(typed)}
        return unit, np.array([scales[text] for text in typed])

    def scale(self, role: str, unit: TimeUnit) -> float:
        """Return what turns the numbers under a role's heading into a unit."""
        heading = _unit_text(self.record, role)
        return (self._factor(heading, unit) or 1.0) if unit_in_heading(heading) else 1.0

    def _factor(self, text: str, unit: TimeUnit) -> float | None:
        try:
            return factor(text, f"time_{unit}")
        except ValueError:
            remedy = "Use one kind of unit for each kind of equipment, and leave out --unit."
            raise self.record.refusal(f"{quoted(text)} cannot be turned into {unit}. {remedy}") from None


def measure_of(record: Logbook, role: str, stated: TimeUnit | None, speed: float = 0) -> Measure:
    """Return how to read a column of times. Call this on the rows that are left, and say if the unit is assumed.

    A meter whose ``speed`` in a day outruns the clock is taken to show a distance.
    """
    heading = record.heading(role)
    named = unit_in_heading(_unit_text(record, role))
    if "unit" in record.values:
        found = {unit_in_heading(cell) for cell in set(record.values["unit"])}
        if stated is not None and len(found) == 1 and _fitting(*found) != stated:
            raise record.refusal(
                f"the column {quoted(record.heading('unit'))} does not say {stated}. Leave out --unit."
            )
        return Measure(record, role, stated, record.values["unit"])
    if named is not None:
        if stated not in (None, _fitting(named)):
            remedy = f"Leave out the unit, or give it as in --unit {_fitting(named)}."
            raise record.refusal(f"the column {quoted(heading)} is not in {stated}. {remedy}")
        measure = Measure(record, role, _fitting(named))
        scale = measure.scale(role, _fitting(named))
        if scale != 1:
            record.notices.append(f"{quoted(heading)} is multiplied by {scale:.6g} to give {measure.unit}.")
        return measure
    unit = stated or ("km" if is_distance(heading) or speed > _PAST_THE_CLOCK else "hours")
    if stated is None and (role == "meter" or unit == "km"):
        record.notices.append(f"{quoted(heading)} names no unit, so it is taken as {unit}. If it is not, add --unit.")
    return Measure(record, role, unit)


def check_units(record: Logbook) -> None:
    """Record a fault for each cell of the column ``unit`` that is none. A column with no unit in it loses the role."""
    column = record.values.get("unit", ())
    known = {cell for cell in set(column) if isinstance(cell, str) and len(cell.split()) < 3 and unit_in_heading(cell)}
    if column and 2 * sum(cell in known for cell in column) < len(column):
        record.drop("unit")  # it names troops or machines
        return
    for index, cell in enumerate(column):
        if cell not in known:
            record.complain(index, "unit", f"{quoted(cell or '')} is not a unit. Write hours, days, km or miles.")


def _unit_text(record: Logbook, role: str) -> str:
    """Return the text that names the unit of a column's numbers, if any does."""
    return record.shown_units.get(role) or record.heading(role)


def _fitting(unit: str | None) -> TimeUnit:
    unit = _NEAREST.get(unit or "", unit)
    assert unit in get_args(TimeUnit)
    return cast(TimeUnit, unit)
