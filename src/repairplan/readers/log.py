"""Reads a record of lives, work orders or issues from a store, and fits it."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace

from repairplan.models.errors import InputError, quoted
from repairplan.models.fit.figures import Part, TimeUnit, check_options
from repairplan.models.fit.issues import PERIODS_A_YEAR
from repairplan.models.fit.result import LifeFit, LogFit, WorkFit
from repairplan.models.results.records import Notice
from repairplan.models.results.tables import counted, listed
from repairplan.models.schema.keys import MAX_COUNT, is_whole
from repairplan.readers.conventions import Conventions
from repairplan.readers.reading import Reading
from repairplan.readers.records.lives import RunningMeter, fit_lives_record
from repairplan.readers.records.opening import open_record
from repairplan.readers.records.orders import fit_orders_record
from repairplan.readers.records.parts import join_parts
from repairplan.readers.records.rates import rates_table
from repairplan.readers.records.record import Logbook
from repairplan.readers.records.store import fit_store_record


def fit_log(
    path: str | os.PathLike[str],
    *,
    unit: TimeUnit | None = None,
    confidence: float = 0.95,
    sheet: str | None = None,
    columns: Mapping[str, str] | None = None,
    skip: Sequence[str] = (),
    only: Mapping[str, str | Sequence[str]] | None = None,
    keep: Sequence[str] = (),
    from_new: bool = False,
    period: str | None = None,
    periods: int | None = None,
    skip_bad_rows: bool = False,
    encoding: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    parts: str | os.PathLike[str] | None = None,
    parts_columns: Mapping[str, str] | None = None,
    machines: Mapping[str, int] | None = None,
) -> LifeFit | WorkFit | LogFit:
    """Read a record and fit its rates. The result's ``save`` writes a table for an instance, or a report.

    Parameters
    ----------
    path
        A CSV file or workbook. Its columns tell lives, work orders and issues from a store apart.
    unit
        The unit of ``time`` or ``meter``. By default it is the one that the record names, or else hours.
    sheet
        The worksheet to read, if several hold a record.
    columns, skip
        Headings by their role, and headings that are to have none.
    only
        By heading, the values of the rows that count, such as the kinds of job that are failures.
    keep
        Names of rows that are data, although they look like totals or headings.
    from_new
        Watch each machine from a meter of 0, rather than from its first row.
    period, periods
        For issues from a store: the length of a period, and how many of the first periods to fit.
    skip_bad_rows
        Go on without a few bad rows, and list them in ``skipped_rows``.
    encoding, decimal, date_order
        How the file is written, where its content cannot tell.
    parts, parts_columns, machines
        A parts list to join the rates onto, its headings by role, and the number of machines of each make in it.

    Raises
    ------
    InputError
        Lists every fault with its row.
    """
    check_options(unit or "hours", confidence)
    conventions = Conventions(encoding, decimal, date_order)
    if parts is None and (parts_columns or machines):
        raise InputError("--parts-column and --machines describe a parts list. Name it with --parts.")
    reading = Reading.of({"sheet": sheet, "columns": columns, "carry": skip, "keep": keep})
    record = open_record(path, replace(reading, conventions=conventions), only or {})
    record.skips_bad_rows = skip_bad_rows
    _check_periods(record, period, periods)

    if record.kind == "lives":
        try:
            fitted = fit_lives_record(record, unit, confidence)
        except RunningMeter:
            if not from_new or "censored" in record.values:
                raise
            record.kind = "work_orders"
            record.positions["meter"], record.values["meter"] = record.positions.pop("time"), record.values.pop("time")
            record.shown_units = {"meter": record.shown_units.get("time", "")}
    if record.kind == "store_issues":
        fitted = fit_store_record(record, period, periods, confidence, conventions.date_order)
    if record.kind == "work_orders":
        wholes, fitted = fit_orders_record(record, unit, confidence, from_new, conventions.date_order)
    else:
        wholes = [part for part, _ in fitted]

    sources = [os.fspath(path)]
    account = _account(record, periods)
    if parts is None:
        rates = rates_table(record, fitted, conventions.decimal)
    else:
        found = [part for part, _ in fitted]
        rates, listing = join_parts(parts, found, parts_columns or {}, machines or {}, conventions)
        record.notices += listing.notices
        account["parts_columns"] = {role: listing.heading(role) for role in listing.positions}
        sources.append(os.fspath(parts))
    fit = _gathered(wholes)
    return fit.of_file(rates, sources, warnings=(*_notices(record), *fit.warnings), **account)


def _check_periods(record: Logbook, period: str | None, periods: int | None) -> None:
    if record.kind != "store_issues" and (period is not None or periods is not None):
        kind = record.kind.replace("_", " ")
        raise record.refusal(f"this record holds {kind}, but --period and --periods are for issues from a store.")
    if period is not None and period not in PERIODS_A_YEAR:
        raise InputError(f"{quoted(period)} is not a period. Use one of: {', '.join(PERIODS_A_YEAR)}.")
    if periods is not None and not is_whole(periods, 1, MAX_COUNT):
        raise InputError(f"{quoted(periods)} is not a number of periods. Use a whole number from 1.")


def _gathered(wholes: Sequence[Part]) -> LifeFit | WorkFit | LogFit:
    is_split = wholes[0].equipment is not None or wholes[0].item is not None
    return LogFit.of(wholes) if is_split else wholes[0].fit


def _notices(record: Logbook) -> list[Notice]:
    messages = list(record.notices)
    if record.skipped:
        rows = listed([str(bad.row) for bad in record.skipped], 30)
        messages.insert(0, f"the fit goes on without {counted(len(record.skipped), 'bad row')}: {rows}.")
    return [Notice(kind="unusual_input", message=message) for message in messages]


def _account(record: Logbook, periods: int | None) -> dict[str, object]:
    """Say which heading took which role, and which took none."""
    used = {role: record.heading(role) for role, position in record.positions.items() if position not in record.spread}
    unused = list(record.unused().values())
    if record.spread:
        across = [record.headings[position] for position in record.spread]
        fitted = across[:periods] if used.keys().isdisjoint(("date", "year")) else across
        used["items" if "date" in used else "periods"] = f"{fitted[0]} to {fitted[-1]}"
        unused += across[len(fitted) :]
    if record.selecting:
        used["selection"] = ", ".join(record.headings[position] for position in record.selecting)
    skipped: dict[str, object] = {"skipped_columns": tuple(unused), "skipped_rows": tuple(record.skipped)}
    return {"kind": record.kind, "columns": used, **skipped}
