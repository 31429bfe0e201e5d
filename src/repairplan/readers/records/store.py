"""Fits a record of issues from a store, which has a column for each period or a row for each issue."""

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
from repairplan.readers.dates import in_words
from repairplan.readers.records.orders import point_out_twins
from repairplan.readers.records.periods import spacing
from repairplan.readers.records.record import Record, groups_of, paired

Rows = NDArray[np.intp]

_MOST_CELLS = 30_000_000
_ROUGH_PERIODS = 12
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
    record: Record, period: str | None, first_periods: int | None, confidence: float, date_order: str | None
) -> list[tuple[Part, Rows]]:
    """Return the demand for each item, with its rows."""
    record.require("item", "Name the item.")
    record.require("equipment", "Name the equipment.")
    issues = _wide(record, period) if record.periods else _long(record, period, date_order)
    issued, covered = issues.issued, issues.covered
    if first_periods is not None:
        if first_periods > issued.shape[1]:
            held = counted(issued.shape[1], issues.period)
            raise record.refusal(f"the record holds {held}, not {first_periods:,}. Give --periods at most that.")
        issued, covered = issued[:, :first_periods], covered[:, :first_periods]
    if (issued < 0).sum() > (issued > 0).sum():
        issued = -issued
        record.notices.append("most quantities are negative, so those are taken as issues, and the rest as returns.")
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


def _items(record: Record) -> tuple[Rows, list[Part], list[Rows], Rows]:
    """Settle the bad rows. Return those that stay, the items, each item's rows, and each row's item."""
    (makes, make), (items, item) = map(record.names, ("equipment", "item"))
    kept = record.settle()
    make, item = make[kept], item[kept]
    groups = groups_of(paired(make, item))
    parts = [Part(makes[make[rows[0]]] if makes else None, items[item[rows[0]]], None) for rows in groups]
    owner = np.empty(len(kept), np.intp)
    for place, rows in enumerate(groups):
        owner[rows] = place
    point_out_twins(record, "items", items)
    return kept, parts, groups, owner


def _as_quantity(value: Any) -> float:
    quantity = as_number(value)
    if abs(quantity) > LARGEST:
        raise ValueError(f"{quoted(value)} is out of range. Give the number of units issued.")
    return quantity if abs(quantity) > 1e-9 else 0.0


def _wide(record: Record, period: str | None) -> _Issues:
    assert record.periods is not None
    length = record.periods.length
    if length is None and period is None:
        raise record.refusal(f"the headings do not show how long a period is. Add --period {'|'.join(PERIODS_A_YEAR)}.")
    if None not in (length, period) and length != period:
        raise record.refusal(f"each column holds a {length}, not a {period}. Leave out --period.")
    columns = [record.floats(f"column {position + 1}", _as_quantity) for position in record.periods.positions]
    kept, parts, groups, owner = _items(record)
    cells = np.column_stack(columns)[kept]
    blank = np.isnan(cells)
    # A row that writes its zeros out, but starts with blanks, is an item that was not stocked yet.
    before = np.logical_and.accumulate(blank, axis=1)
    before &= ((cells == 0).any(axis=1) & (before == blank).all(axis=1))[:, None]
    record.say_of_rows(np.flatnonzero(before.any(axis=1)), "an item is watched only from its first filled period")
    if empty := int((blank & ~before).sum()):
        record.notices.append(f"an empty cell is taken as no issue, in {counted(empty, 'place')}.")
    record.say_of_rows(
        [rows[1] for rows in groups if len(rows) > 1], "the rows of an item that is repeated are added up"
    )
    issued, covered = np.zeros((2, len(parts), len(columns)))
    np.add.at(issued, owner, np.nan_to_num(cells))
    np.maximum.at(covered, owner, ~before)
    return _Issues(issued, covered, length or period or "", parts, groups)


def _long(record: Record, period: str | None, date_order: str | None) -> _Issues:
    record.require("date", "Give the date of the issue.")
    record.require("quantity", "Give the number of units issued.")
    [day], quantity = record.days(date_order, "date"), record.floats("quantity", _as_quantity)
    kept, parts, groups, owner = _items(record)
    day, quantity = day[kept].astype(np.intp), quantity[kept]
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
