"""Fits a record of issues from a store, which has a column or a row for each period, or a row for each issue."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import NDArray

from repairplan.models.errors import quoted
from repairplan.models.fit.figures import Part
from repairplan.models.fit.issues import PERIODS_A_YEAR, fit_issues, net_of_returns
from repairplan.models.fit.likelihood import Floats
from repairplan.models.results.tables import counted, listed
from repairplan.models.schema.keys import LARGEST, as_number
from repairplan.readers.dates import full_year, in_words, month_of
from repairplan.readers.records.periods import spacing
from repairplan.readers.records.record import Logbook, as_text, groups_of, paired, spread_role
from repairplan.readers.records.tidying import point_out_kinds, point_out_repeats

Rows = NDArray[np.intp]

_MOST_CELLS = 30_000_000
_ROUGH_PERIODS = 12
_LEAST_QUANTITY = 1e-9  # less is what a formula leaves of 0
_MOST_RETURNED = 0.5  # beyond this share of the issues, what comes in is deliveries
_UNLIKELY_GAP = 5  # so many issues would have been expected in periods that are wholly empty
_MONTHS = {"month": 1, "quarter": 3, "year": 12}
_EPOCH = date(1970, 1, 1).toordinal()


@dataclass(frozen=True)
class _Issues:
    """Units by item and period, and the share of each period that is on record. The ``rows`` are each item's."""

    issued: Floats
    covered: Floats
    period: str
    parts: list[Part]
    rows: list[Rows]


def fit_store_record(
    record: Logbook, period: str | None, first_periods: int | None, confidence: float, date_order: str | None
) -> list[tuple[Part, Rows]]:
    """Return the demand for each item, with its rows."""
    record.require("item", "Name the item.")
    record.require("equipment", "Name the equipment.")
    if record.periods is None:
        issues = _long(record, period, date_order)
    elif "item" in record.values:
        issues = _wide(record, period)
    else:
        issues = _tall(record, period)
    issued, covered = issues.issued, issues.covered
    if first_periods is not None:
        if first_periods > issued.shape[1]:
            held = counted(issued.shape[1], issues.period)
            raise record.refusal(f"the record holds {held}, not {first_periods:,}. Give --periods at most that.")
        issued, covered = issued[:, :first_periods], covered[:, :first_periods]
    if (returned := (issued < 0).any(axis=1)).any():
        names = listed([issues.parts[item].name for item in np.flatnonzero(returned)])
        record.notices.append(f"returns are set against the latest issues before them, for {names}.")
        issued = net_of_returns(issued)
    if issued.shape[1] < _ROUGH_PERIODS:
        record.notices.append(f"with only {counted(issued.shape[1], issues.period)}, the variance ratios are rough.")
    known = covered.any(axis=1)
    if not known.all():
        names = listed([issues.parts[item].name for item in np.flatnonzero(~known)])
        record.notices.append(f"these items are not on record until later, and are left out: {names}.")
    if not known.any():
        raise record.refusal("no item is on record in these periods. Take more of them.")
    fits = fit_issues(issued[known], covered[known], issues.period, confidence)
    places = np.flatnonzero(known)
    return [(issues.parts[at]._replace(fit=fit), issues.rows[at]) for at, fit in zip(places, fits, strict=True)]


def _items(record: Logbook, *, merge: bool) -> tuple[Rows, list[Part], list[Rows], Rows]:
    """Settle the bad rows. Return those that stay, the items, each item's rows, and each row's item."""
    (makes, make), (items, item) = (record.names(role, merge=merge) for role in ("equipment", "item"))
    kept = record.settle()
    make, item = make[kept], item[kept]
    groups = groups_of(paired(make, item))
    parts = [Part(makes[make[rows[0]]] if makes else None, items[item[rows[0]]], None) for rows in groups]
    owner = np.empty(len(kept), np.intp)
    for place, rows in enumerate(groups):
        owner[rows] = place
    return kept, parts, groups, owner


def _as_quantity(value: Any) -> float:
    quantity = as_number(value)
    if abs(quantity) > LARGEST:
        raise ValueError(f"{quoted(value)} is out of range. Give the number of units issued.")
    return quantity if abs(quantity) > _LEAST_QUANTITY else 0.0


def _as_issues(record: Logbook, quantities: Floats) -> Floats:
    """Return quantities with the issues positive and the returns negative, and with no deliveries."""
    if (quantities < 0).sum() > (quantities > 0).sum():
        quantities = -quantities
        record.notices.append("most quantities are negative, so those are taken as issues.")
    if -quantities[quantities < 0].sum() > _MOST_RETURNED * quantities[quantities > 0].sum():
        record.notices.append("too much comes in to be returns, so it is taken as deliveries, and is left out.")
        return np.maximum(quantities, 0)
    return quantities


def _length(record: Logbook, period: str | None) -> str:
    assert record.periods is not None
    length = record.periods.length
    if length is None and period is None:
        raise record.refusal(f"the headings do not show how long a period is. Add --period {'|'.join(PERIODS_A_YEAR)}.")
    if None not in (length, period) and length != period:
        raise record.refusal(f"each period is a {length}, not a {period}. Leave out --period.")
    return length or period or ""


def _spread_cells(record: Logbook) -> Floats:
    return np.column_stack([record.floats(spread_role(position), _as_quantity) for position in record.spread])


def _wide(record: Logbook, period: str | None) -> _Issues:
    """Read a table with a column for each period, and with a row for each item or for each of its years."""
    assert record.periods is not None
    length, cells = _length(record, period), _spread_cells(record)
    repeats = len(set(record.values["item"])) < len(record.numbers)
    if "year" in record.values and not (repeats and record.periods.is_cyclic):
        record.drop("year")
    years = _years(record) if "year" in record.values else np.zeros(len(cells), np.intp)
    kept, parts, groups, owner = _items(record, merge=False)
    years, cells = years[kept] - years[kept].min(), _as_issues(record, cells[kept])
    added = [rows[1] for rows in groups_of(paired(owner, years)) if len(rows) > 1]
    record.say_of_rows(added, "the rows of an item that is repeated are added up")
    issued, filled = np.zeros((2, len(parts), years.max() + 1, cells.shape[1]))
    np.add.at(issued, (owner, years), np.nan_to_num(cells))
    np.maximum.at(filled, (owner, years), ~np.isnan(cells))
    by_item = np.where(filled, issued, np.nan).reshape(len(parts), -1)
    issues, kept_periods = _on_record(record, by_item, length, parts, groups)
    if "year" not in record.values:
        record.keep_spread(record.spread[kept_periods])
    return issues


def _tall(record: Logbook, period: str | None) -> _Issues:
    """Read a table with a row for each period and a column for each item."""
    assert record.periods is not None
    length, cells = _length(record, period), _spread_cells(record)
    record.skips_bad_rows = False  # every item would lose that period
    record.settle()
    places = {number: index for index, number in enumerate(record.numbers)}
    rows = [places.get(number, -1) for number in record.periods.positions]
    record.say_of_rows(set(places.values()) - set(rows), "a row that names no period is left out")
    cells = np.vstack([_as_issues(record, cells), np.full(cells.shape[1], np.nan)])[rows]
    names = [record.headings[position] for position in record.spread]
    if len(set(names)) < len(names):
        raise record.refusal(f"two columns are headed {quoted(max(names, key=names.count))}. Add them up in one.")
    parts = [Part(None, name, None) for name in names]
    return _on_record(record, cells.T, length, parts, [np.empty(0, np.intp)] * len(parts))[0]


def _on_record(
    record: Logbook, cells: Floats, length: str, parts: list[Part], rows: list[Rows]
) -> tuple[_Issues, slice]:
    """Work out what each empty cell of items by periods means. Return the issues, and the periods that they keep."""
    filled = np.flatnonzero(~np.isnan(cells).all(axis=0))
    kept = slice(None)
    if empty_ends := len(filled) and cells.shape[1] - (filled[-1] + 1 - filled[0]):
        expected = empty_ends * np.count_nonzero(~np.isnan(cells)) / (cells.shape[1] - empty_ends)
        if expected >= _UNLIKELY_GAP or (cells == 0).any():
            kept = slice(filled[0], filled[-1] + 1)
            ends = counted(int(empty_ends), length)
            record.notices.append(f"nothing is filled in for {ends} at the start or the end, so that time is left out.")
    cells = cells[:, kept]
    blank = np.isnan(cells)
    # An item that has its zeros written out, but starts with blanks, was not stocked yet.
    before = np.logical_and.accumulate(blank, axis=1)
    before &= ((cells == 0).any(axis=1) & (before == blank).all(axis=1))[:, None]
    if late := [parts[item].name for item in np.flatnonzero(before.any(axis=1))]:
        record.notices.append(f"these items are watched only from their first filled period: {listed(late)}.")
    if empty := int((blank & ~before).sum()):
        record.notices.append(f"an empty cell is taken as no issue, in {counted(empty, 'place')}.")
    return _Issues(np.nan_to_num(cells), (~before).astype(float), length, parts, rows), kept


def _years(record: Logbook) -> Rows:
    record.require("year", "Give the year.")
    return record.floats("year", _as_year, 0).astype(np.intp)


def _as_year(cell: Any) -> float:
    try:
        return full_year(as_text(cell).upper().removeprefix("FY"))
    except ValueError:
        raise ValueError(f"{quoted(as_text(cell))} is not a year. Write it as 2024.") from None


def _days(record: Logbook, date_order: str | None) -> Floats:
    """Return the day of each issue. Beside a column of years, the dates may be months, by name or number."""
    if "year" in record.values:
        months = {cell: _as_month(as_text(cell)) for cell in set(record.values["date"])}
        if 2 * sum(month is not None for month in months.values()) > len(months):
            pairs = zip(_years(record), record.values["date"], strict=True)
            record.values["date"] = [f"{year}-{months[cell]:02}" if months[cell] else cell for year, cell in pairs]
        else:
            record.drop("year")
    return record.days(date_order, "date")[0]


def _as_month(text: str) -> int | None:
    if text.isdecimal():
        return int(text) if len(text) < 3 and 1 <= int(text) <= 12 else None
    return month_of(text.casefold().rstrip("."))


def _long(record: Logbook, period: str | None, date_order: str | None) -> _Issues:
    """Read a table with a row for each issue."""
    record.require("date", "Give the date of the issue.")
    record.require("quantity", "Give the number of units issued.")
    day, quantity = _days(record, date_order), record.floats("quantity", _as_quantity)
    kept, parts, groups, owner = _items(record, merge=True)
    day, quantity = day[kept].astype(np.intp), _as_issues(record, quantity[kept])
    point_out_kinds(record, "an issue")
    point_out_repeats(record)
    dates = np.unique(day)
    span = int(dates[-1] - dates[0]) + 1
    if span == 1 and period is None:
        raise record.refusal("every issue has one date, so no time is covered. Say how long that was, with --period.")
    stamped = spacing(dates.tolist())  # each date may stand for a whole period
    if period is None:
        period = stamped if stamped not in (None, "day") else "month" if span > 180 else "week" if span > 56 else "day"
    assert period is not None
    edges = _edges(int(dates[0]), int(dates[-1]), period)
    periods = len(edges) - 1
    if periods * len(parts) > _MOST_CELLS:
        sizes = f"{len(parts):,} items in {counted(periods, period)}"
        raise record.refusal(f"{sizes} are past the limit of {_MOST_CELLS:,} cells. Give a longer --period.")
    first, last = edges[0], edges[-1] - 1
    if stamped in (None, "day"):
        # A log that starts or ends further into a period than its own pauses explain covers only part of that period.
        pause = 3 * span / len(dates)
        first = dates[0] if dates[0] - first > pause else first
        last = dates[-1] if last - dates[-1] > pause else last
    covered = np.diff(np.clip(edges, first, last + 1)) / np.diff(edges)
    issued = np.zeros((len(parts), periods))
    np.add.at(issued, (owner, np.searchsorted(edges, day, "right") - 1), quantity)
    record.notices.append(f"every item is taken to be stocked from {in_words(first)} to {in_words(last)}.")
    return _Issues(issued, np.broadcast_to(covered, issued.shape), period, parts, groups)


def _edges(first: int, last: int, period: str) -> Rows:
    """Return the first days of the periods that hold some dates, and of the period after them."""
    if period not in _MONTHS:
        step = 7 if period == "week" else 1
        return np.arange(first, last + step + 1, step)
    step = _MONTHS[period]
    start, end = np.array([first - _EPOCH, last - _EPOCH], "datetime64[D]").astype("datetime64[M]").astype(np.intp)
    months = np.arange(start, end + step + 1, step)
    return months.astype("datetime64[M]").astype("datetime64[D]").astype(np.intp) + _EPOCH
