"""Tells from a record's cells which columns may hold its dates, machines and meter, whatever their language.

These are only offered, since a date that follows the opening one may as well be that of the invoice.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import permutations

import numpy as np

from repairplan.models.fit.likelihood import Floats
from repairplan.readers.cells import Cell, Formatted
from repairplan.readers.dates import UnclearOrder, read_dates
from repairplan.readers.numbers import Notation, looks_numeric, split_unit
from repairplan.readers.records.record import Logbook, as_text

Cells = Sequence[Cell | None]

_SAMPLED_ROWS, _MOST_COLUMNS = 2000, 40
_MOSTLY = 0.9
_LEAST_ROWS = 8
_LEAST_STEP = 3  # a column that rises by less from job to job numbers the jobs


def likely_by_cells(record: Logbook, known: Mapping[str, int], date_order: str | None) -> dict[str, str]:
    """Return headings for those of the roles date, closed, machine and meter that are not ``known``."""
    rows = list(record.body().values())
    rows = rows[:: 1 + len(rows) // _SAMPLED_ROWS]
    if len(rows) < _LEAST_ROWS:
        return {}
    free = [position for position in record.headings if position not in known.values()][:_MOST_COLUMNS]
    columns = {position: [row.get(position) for row in rows] for position in (*free, *known.values())}
    known_dates = [known[role] for role in ("date", "closed") if role in known]
    written = [position for position in free if not _is_numbers(columns[position])]
    dates = {at: days for at in (*known_dates, *written) if (days := _days(columns[at], date_order)) is not None}
    found = _opened_and_closed(dates)
    if any(known.get(role, position) != position for role, position in found.items()):
        found = {}
    opened = known.get("date", found.get("date"))
    if opened in dates:
        others = [position for position in free if position not in dates]
        machines, meters = ([known[role]] if role in known else others for role in ("machine", "meter"))
        found |= _machine_and_meter(columns, dates[opened], machines, meters)
    return {role: record.headings[position] for role, position in found.items() if role not in known}


def _is_numbers(cells: Cells) -> bool:
    return np.isnan(_numbers(cells)).mean() < 1 - _MOSTLY


def _numbers(cells: Cells) -> Floats:
    """Return a column as numbers, with a mark before three digits taken as one of thousands."""
    numbers = np.full(len(cells), np.nan)
    for index, cell in enumerate(cells):
        if isinstance(cell, str) and looks_numeric(text := split_unit(cell)[0]):
            with suppress(ValueError):
                numbers[index] = Notation(frozenset(), frozenset(".,")).parse(text)
        elif isinstance(cell, Formatted | int | float):
            numbers[index] = cell.number if isinstance(cell, Formatted) else cell
    return np.where(np.isfinite(numbers), numbers, np.nan)


def _days(cells: Cells, date_order: str | None) -> Floats | None:
    """Return a column's days, if most of its filled cells are dates."""
    filled = [cell for cell in cells if cell is not None]
    try:
        read = read_dates(filled, date_order)
    except UnclearOrder:
        return None
    known = {cell: day for cell, day in read.items() if isinstance(day, int | float)}
    days = np.floor([np.nan if cell is None else known.get(cell, np.nan) for cell in cells])
    return days if np.count_nonzero(~np.isnan(days)) >= _MOSTLY * max(len(filled), _LEAST_ROWS) else None


def _opened_and_closed(dates: Mapping[int, Floats]) -> dict[str, int]:
    if len(dates) == 1:
        return {"date": next(iter(dates))}
    for first, second in permutations(dates, 2) if len(dates) == 2 else ():
        waits = dates[second] - dates[first]
        if np.count_nonzero(waits < 0) < (1 - _MOSTLY) * np.count_nonzero(waits > 0):
            return {"date": first, "closed": second}
    return {}


def _machine_and_meter(
    columns: Mapping[int, Cells], days: Floats, machines: Sequence[int], meters: Sequence[int]
) -> dict[str, int]:
    """Return the one pair of columns in which numbers rise with the date for each name, but not over all the names."""
    numbers = {position: _numbers(columns[position]) for position in meters if _is_numbers(columns[position])}
    as_one = np.zeros(len(days))
    numbers = {position: own for position, own in numbers.items() if not _rises(own, days, as_one, least_step=0)}
    pairs = []
    for machine in machines if numbers else ():
        names = np.unique([as_text(cell) for cell in columns[machine]], return_inverse=True)[1].astype(float)
        pairs += [(machine, meter) for meter, own in numbers.items() if meter != machine and _rises(own, days, names)]
    if len({meter for _, meter in pairs}) != 1:
        return {}
    machine, meter = pairs[0]  # a number and a plate tell the same machines apart
    return {"machine": machine, "meter": meter}


def _rises(numbers: Floats, days: Floats, names: Floats, least_step: float = _LEAST_STEP) -> bool:
    order = np.lexsort((numbers, days, names))
    order = order[~np.isnan(numbers[order] + days[order])]
    steps = np.diff(numbers[order])[(np.diff(names[order]) == 0) & (np.diff(days[order]) > 0)]
    return len(steps) >= _LEAST_ROWS and (steps > 0).mean() >= _MOSTLY and float(np.median(steps)) >= least_step
