"""Reads a failure log and fits it."""

from __future__ import annotations

import os
from dataclasses import replace
from difflib import SequenceMatcher

from repairplan.models.errors import Fault, InputError, quoted
from repairplan.models.fit.lives import fit_by_equipment, fit_lives
from repairplan.models.fit.result import LifeFit, LogFit, TimeUnit
from repairplan.readers.files import refusal
from repairplan.readers.table import Column, ParsedTable, as_key, read_table

_COLUMNS = {
    "time": Column("time", "number"),
    "failed": Column("failed", "flag"),
    "equipment": Column("equipment", "text"),
}
_TYPO_LIKENESS = 0.75
_EMPTY = {
    "time": "the cell is empty. Give the time to the failure, or the time so far.",
    "failed": "the cell is empty. Write 1 for a failure and 0 for a machine still running.",
    "equipment": "the cell is empty. Name the equipment.",
}


def fit_log(
    path: str | os.PathLike[str], *, unit: TimeUnit = "hours", confidence: float = 0.95, sheet: str | None = None
) -> LifeFit | LogFit:
    """Read a failure log and fit it as ``fit_lives`` does.

    Parameters
    ----------
    path
        A CSV file or workbook with the columns ``time`` and ``failed``. With ``equipment`` too, each kind is fitted
        apart and the result is a ``LogFit``. Other columns are skipped.
    sheet
        The worksheet to read, if several hold a log.

    Raises
    ------
    InputError
        Lists every fault with its row, or says that there are too few failures.
    """
    table = read_table(path, lambda heading: _column(heading, unit), sheet=sheet)
    if missing := [name for name in ("time", "failed") if name not in table.keys]:
        message = f"the column {missing[0]} is missing. A log needs time and failed."
        raise InputError(
            [*(fault for fault in table.faults if not fault.path), *refusal(table.place(), message).faults]
        )
    faults = table.faults + [
        Fault((index, name), _EMPTY[name], origin=table.place(index))
        for index, row in enumerate(table.rows)
        for name in table.keys
        if name not in row
    ]
    times, failed, equipment = ([row.get(name, "") for row in table.rows] for name in _COLUMNS)
    try:
        if "equipment" in table.keys:
            fit: LifeFit | LogFit = fit_by_equipment(equipment, times, failed, unit=unit, confidence=confidence)
        else:
            fit = fit_lives(times, failed, unit=unit, confidence=confidence)
    except InputError as error:
        known = {fault.path for fault in faults}
        faults += [_placed(fault, table) for fault in error.faults if fault.path not in known]
    if faults:
        raise InputError(faults)
    return fit


def _column(heading: str, unit: str) -> Column | None:
    name = as_key(heading)
    if name in ("time_hours", "time_days", "time_km"):
        if name != f"time_{unit}":
            stated = name.removeprefix("time_")
            raise ValueError(f"the column {quoted(heading)} is not in {unit}. Give the unit, as in --unit {stated}.")
        name = "time"
    if name != "equipment" and SequenceMatcher(None, name, "equipment").ratio() > _TYPO_LIKENESS:
        # Skipping it would silently pool unlike machines.
        raise ValueError(f"the column {quoted(heading)} is unknown. Did you mean 'equipment'? If not, start it with #.")
    return _COLUMNS.get(name)


def _placed(fault: Fault, table: ParsedTable) -> Fault:
    if not fault.path:
        return replace(fault, origin=table.origin)
    return replace(fault, origin=table.place(fault.path[0])) if isinstance(fault.path[0], int) else fault
