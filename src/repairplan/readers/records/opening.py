"""Opens a record: finds its header and its layout, and reads the columns that have a role."""

from __future__ import annotations

import contextlib
import os
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

from repairplan.models.errors import InputError
from repairplan.readers.cells import Cell, Dated, Kind
from repairplan.readers.conventions import Conventions
from repairplan.readers.dates import UnclearOrder
from repairplan.readers.files import CSV_SUFFIXES, HEADER_ROWS, LOG_LIMITS, refusal
from repairplan.readers.furniture import units_below
from repairplan.readers.likely import as_options
from repairplan.readers.numbers import looks_numeric
from repairplan.readers.reading import Reading
from repairplan.readers.records import roles, tidying, vocabulary
from repairplan.readers.records.clues import likely_by_cells
from repairplan.readers.records.periods import Periods, find_periods, is_period
from repairplan.readers.records.record import Logbook, as_text, spread_role
from repairplan.readers.records.years import join_years
from repairplan.readers.table import InputColumn, as_key, headings_in, read_grid
from repairplan.readers.totals import has_total_word

_KINDS: dict[str, Kind] = {"failed": "flag", "censored": "flag", "date": "raw", "closed": "raw", "year": "raw"}
_KINDS |= dict.fromkeys(("machine", "equipment", "item", "unit"), "text")
_DASHES: dict[Cell, Cell] = dict.fromkeys(("-", "–", "—"), 0)
_MOST_PERIODS = 5000


def open_record(path: str | os.PathLike[str], reading: Reading, only: tidying.Selection) -> Logbook:
    """Read a record, with the roles that ``reading`` gives to headings and none for those that it only carries."""
    columns, conventions = reading.columns, reading.conventions
    roles.check_roles(columns)
    typed = {as_key(heading): role for role, heading in columns.items()}

    def role_of(heading: str) -> str | None:
        return typed.get(as_key(heading)) or roles.named_role(heading) or next(iter(roles.likely_roles(heading)), None)

    record = open_table(path, role_of, reading.sheet, conventions)
    tidying.gather_group_titles(record)
    with placed_at_header(record):
        stated = {role: roles.position_of(heading, record.headings) for role, heading in columns.items()}
        if len(set(stated.values())) < len(stated):
            raise InputError("one column is given two roles. Copy the column, or drop one of the roles.")
        left_out = {roles.position_of(heading, record.headings) for heading in reading.carry}
        left_out |= {position for position, heading in record.headings.items() if heading.startswith("#")}
        offered = {position: heading for position, heading in record.headings.items() if position not in left_out}
        if not (stated.keys() <= {"date"} and _take_items_across(record, offered, conventions)):
            _give_roles(record, offered, stated, conventions)
        _tidy(record)
        tidying.select(record, only)
    record.read(_KINDS, conventions, _needed(record), reading.keep)
    return record


def _give_roles(record: Logbook, offered: dict[int, str], stated: dict[str, int], conventions: Conventions) -> None:
    cells = headings_in(record.grid.rows[record.header])
    free = {position: cells[position] for position in offered if position not in stated.values()}
    periods = find_periods(free, conventions.date_order)
    statuses = [
        position
        for position in free
        if vocabulary.STATUS_HEADING.fullmatch(as_key(offered[position])) and tidying.status_flags(record, position)
    ]
    try:
        casting = roles.cast(offered, stated, periods is not None, statuses)
    except roles.MissingRole as error:
        offers = _offers(record, error.found, offered, conventions)
        raise InputError(f"{error} By their cells, these look likely: {offers}." if offers else str(error)) from None
    may_lack_roles = casting.kind == "work_orders" and not casting.notices
    if may_lack_roles and (offers := _offers(record, casting.positions, offered, conventions)):
        casting.notices.append(f"by their cells, some unused columns may have a role. If so, add {offers}.")
    record.kind, record.positions = casting.kind, casting.positions
    record.notices += casting.notices
    if periods is not None and casting.kind == "store_issues" and "quantity" not in casting.positions:
        _take_periods_across(record, periods, offered)


def _offers(record: Logbook, known: Mapping[str, int], offered: Mapping[int, str], conventions: Conventions) -> str:
    if {"date", "closed", "machine", "meter"} <= known.keys():
        return ""
    likely = likely_by_cells(record, known, conventions.date_order)
    return as_options({role: heading for role, heading in likely.items() if heading in offered.values()})


def _take_periods_across(record: Logbook, periods: Periods, offered: Mapping[int, str]) -> None:
    """Read a wide table's periods as well. If no heading names the item, it is the fullest column of other values."""
    record.periods, record.spread = periods, list(periods.positions)
    if "item" not in record.positions:
        others = [position for position in record.unused() if position in offered and position < min(periods.positions)]
        if not others:
            raise record.refusal("the column item is missing. Name it with --column item=HEADING.")
        body = record.body().values()
        record.positions["item"] = max(others, key=lambda position: len({cells.get(position) for cells in body}))


def _take_items_across(record: Logbook, offered: Mapping[int, str], conventions: Conventions) -> bool:
    """Read a table with a row for each period and a column for each item, if this is one."""
    if len(offered) < 3 or len(record.grid.rows) > _MOST_PERIODS:
        return False
    first, *others = offered
    if any(roles.named_role(offered[position]) or roles.likely_roles(offered[position]) for position in others):
        return False
    body = record.body()
    labels = {number: cells[first] for number, cells in body.items() if first in cells}
    if len(set(labels.values())) < len(labels) or "item" in roles.likely_roles(offered[first]):
        return False
    if not all(_is_quantity(cells.get(position)) for cells in body.values() for position in others):
        return False
    periods = find_periods(labels, conventions.date_order) if "date" in roles.likely_roles(offered[first]) else None
    if periods is None or len(periods.positions) < 0.8 * len(body):
        return False
    record.kind, record.periods, record.positions = "store_issues", periods, {"date": first}
    record.spread = [position for position in others if not has_total_word(offered[position])]
    return True


def _is_quantity(cell: Cell | None) -> bool:
    return looks_numeric(cell) or cell in _DASHES if isinstance(cell, str) else not isinstance(cell, Dated)


def _tidy(record: Logbook) -> None:
    units = units_below(record.grid, record.header)
    for position in units.keys() & {record.positions.get(role) for role in roles.MEASURED}:
        record.headings[position] += f" ({units[position]})"
    if "failed" in record.positions and (flags := tidying.status_flags(record, record.positions["failed"])):
        tidying.replace_cells(record, record.positions["failed"], flags)
    if record.kind == "work_orders":
        tidying.fill_down(record, "machine")
    elif record.kind == "store_issues" and "item" in record.positions:
        tidying.fill_down(record, "item")
    spread = set(record.spread)
    for cells in record.body().values() if spread else ():
        if record.positions.get("item", record.positions.get("date")) in cells:  # a row of units has dashes too
            cells.update({position: 0 for position, cell in cells.items() if position in spread and cell in _DASHES})
    record.positions |= {spread_role(position): position for position in record.spread}


def _needed(record: Logbook) -> set[str]:
    """Return the roles without which a row of one text is a heading or a remark."""
    if not record.spread:
        return {"date", "meter"}
    writes_zeros = any(
        cells.get(position) in (0, "0") for cells in record.body().values() for position in record.spread
    )
    return {spread_role(record.spread[0])} if writes_zeros else set()


def open_table(
    path: str | os.PathLike[str], role_of: Callable[[str], str | None], sheet: str | None, conventions: Conventions
) -> Logbook:
    """Find the header of a table, by the headings that have a role. No column is read yet."""

    def column(heading: str) -> InputColumn | None:
        if re.search(r"[;\t]", heading):  # the line is split at the wrong separator
            return None
        role = role_of(heading) or (heading if is_period(heading) and any(map(str.isalpha, heading)) else None)
        return InputColumn(role, "raw") if role else None

    def rank(number: int, below: Mapping[int, Cell]) -> tuple[int, int]:
        cells = headings_in(grid.rows[number])
        texts = [cell for cell in cells.values() if isinstance(cell, str)]
        score = len({*map(role_of, texts)} - {None}) + _heads_periods(cells, below)
        return score, len(cells) * (len(texts) > 1 and not texts[0].startswith("# "))

    def header() -> int:
        if not grid.rows:
            raise refusal(grid.origin, "there is no table here. Add a header row that names the columns.")
        top = list(islice(grid.rows, HEADER_ROWS + 1))
        below = dict(zip(top, (grid.rows[number] for number in top[1:]), strict=False))
        return max(top[:HEADER_ROWS], key=lambda number: rank(number, below.get(number, {})))

    options: dict[str, Any] = {"sheet": sheet, "conventions": conventions, "limits": LOG_LIMITS}
    grid = read_grid(path, column, **options)
    if len(grid.rows.get(header(), ())) == 1 and Path(path).suffix.casefold() in CSV_SUFFIXES:
        grid = read_grid(path, _any_whole_word, **options)
    join_years(grid)
    number = header()
    headings = {position: as_text(cell) for position, cell in headings_in(grid.rows[number]).items()}
    return Logbook(grid, number, headings, {})


def _heads_periods(cells: Mapping[int, Cell], below: Mapping[int, Cell]) -> bool:
    """Tell a header of periods from a row of data that holds some dates, by the quantities below it."""
    with contextlib.suppress(UnclearOrder):
        if len(cells) > 3 and below and (periods := find_periods(cells, "dmy")) is not None:
            return all(_is_quantity(below.get(position)) for position in periods.positions[:2])
    return False


def _any_whole_word(heading: str) -> InputColumn | None:
    """Accept text with no separator in it, to find the separator of a file in which no heading is known."""
    return None if re.search(r"[,;|\t]", heading) else InputColumn(heading, "raw")


@contextlib.contextmanager
def placed_at_header(record: Logbook) -> Iterator[None]:
    """Give the header's place to a fault that has none."""
    place = record.grid.place(record.header)
    try:
        yield
    except UnclearOrder as error:
        raise refusal(place, str(error)) from None
    except InputError as error:
        raise InputError(replace(fault, origin=fault.origin or place) for fault in error.faults) from None
