"""Fits a record of work orders."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from repairplan.models.errors import InputError, quoted
from repairplan.models.fit.figures import Part, TimeUnit
from repairplan.models.fit.jobs import WorkOrders, fit_jobs
from repairplan.models.fit.lives import as_count, as_time
from repairplan.models.fit.meters import mend_dated, mend_undated, usual_speed
from repairplan.readers.records.measures import check_units, measure_of
from repairplan.readers.records.record import NO_NAME, Logbook, groups_of, paired
from repairplan.readers.records.tidying import point_out_kinds, point_out_repeats

Rows = NDArray[np.intp]


def fit_orders_record(
    record: Logbook, unit: TimeUnit | None, confidence: float, from_new: bool, date_order: str | None
) -> tuple[list[Part], list[tuple[Part, Rows]]]:
    """Return the fit of each make, and then that of each of its items with the item's rows."""
    by_meter = "meter" in record.values
    if not by_meter and from_new:
        raise record.refusal("--from-new needs a meter. With dates, give each machine a first row with failed = 0.")
    if not by_meter and unit not in (None, "days"):
        raise record.refusal(f"a rate from dates is in days, not {unit}. Leave out --unit, or add a meter.")
    orders, makes, make, items = _read_orders(record, date_order)
    units: dict[int, TimeUnit] = {}
    if by_meter:
        measure = measure_of(record, "meter", unit, usual_speed(orders.machine, orders.day, orders.meter))
        for rows in groups_of(make):
            units[make[rows[0]]], scale = measure.of_rows(rows)
            orders.meter[rows] *= scale
        orders = _mended(record, orders, from_new)

    wholes, parts, problems = [], [], []
    for rows in groups_of(make):
        name = makes[make[rows[0]]] if makes else None
        try:
            fit = fit_jobs(orders.take(rows), items, units.get(make[rows[0]], "days"), confidence, from_new)
        except InputError as error:
            problems.append(f"{quoted(name)} cannot be fitted: {error}" if name else str(error))
            continue
        wholes.append(Part(name, None, fit))
        if not fit.items:
            parts.append((wholes[-1], rows))
            continue
        of_item = {items[orders.item[rows[own[0]]]]: rows[own] for own in _named_groups(orders.item[rows])}
        parts += [(Part(name, item, figures), of_item[item]) for item, figures in fit.items.items()]
    if not wholes:
        raise InputError(fault for problem in problems for fault in record.refusal(problem).faults)
    record.notices += problems
    return wholes, parts


def _named_groups(codes: Rows) -> list[Rows]:
    return [rows for rows in groups_of(codes) if codes[rows[0]] != NO_NAME]


def _read_orders(record: Logbook, date_order: str | None) -> tuple[WorkOrders, list[str], Rows, list[str]]:
    """Return the sound orders, the makes' names, each row's make, and the items' names."""
    if "meter" in record.values:
        check_units(record)
    elif "unit" in record.values:
        record.drop("unit")
    record.require("machine", "Name the machine.")
    record.require("failed", "Write 1 for a job and 0 for a mere reading.")
    named = (record.names(role, merge=True) for role in ("machine", "equipment", "item"))
    (_, machine), (makes, make), (items, item) = named
    day, closed = record.days(date_order, "date", "closed")
    meter = record.floats("meter", as_time)
    if "meter" in record.values:
        record.take_words_as_empty("meter", np.flatnonzero(np.isnan(meter) & ~np.isnan(day)).tolist())
    jobs = record.floats("failed", float, 1.0) * record.floats("count", as_count, 1.0)
    is_selected = ~np.isin(record.numbers, list(record.readings))
    jobs, item = jobs * is_selected, np.where(is_selected, item, NO_NAME)
    if makes:
        make = _with_blanks_filled(record, machine, make)
    if "meter" not in record.values:
        record.require("date", "Give the date of the job.")
    else:
        has_reading = np.isin(machine, machine[~np.isnan(meter + day)])
        for index in np.flatnonzero(np.isnan(meter) & (np.isnan(day) | ~has_reading)).tolist():
            record.complain(index, "meter", "the cell is empty, and no date helps to estimate it. Give the reading.")
    kept = record.settle()

    orders = WorkOrders(machine, item, jobs, meter, day, closed - day).take(kept)
    orders, make = replace(orders, machine=paired(make[kept], orders.machine)), make[kept]
    early = orders.open_days < 0
    same_day = np.floor(closed[kept]) == np.floor(day[kept])  # opened at some hour, and closed with only the date
    record.say_of_rows(np.flatnonzero(early & ~same_day), "a job that closes before it opens gives no repair time")
    orders.open_days[early] = np.nan
    undated = np.flatnonzero(np.isnan(closed[kept])).tolist() if "closed" in record.values else []
    odd = [index for index in undated if record.values["closed"][index] is not None]
    record.say_of_rows(odd, "a job whose closing date is no likely date is taken as still open")
    if items:
        no_item = np.flatnonzero((orders.item == NO_NAME) & (orders.jobs > 0))
        record.say_of_rows(no_item, "a job with no item counts only toward its machine's total")
    point_out_kinds(record, "a failure")
    point_out_repeats(record)
    return orders, makes, make, items


def _with_blanks_filled(record: Logbook, machine: Rows, make: Rows) -> Rows:
    """Give a row with no make that of its machine's other rows, if they agree."""
    known = make != NO_NAME
    highest, lowest = np.full(machine.max() + 2, NO_NAME), np.full(machine.max() + 2, make.max() + 1)
    np.maximum.at(highest, machine[known], make[known])
    np.minimum.at(lowest, machine[known], make[known])
    make = np.where(known | (highest != lowest)[machine], make, highest[machine])
    for index in np.flatnonzero(make == NO_NAME).tolist():
        record.complain(index, "equipment", "the cell is empty. Name the equipment.")
    return make


def _mended(record: Logbook, orders: WorkOrders, from_new: bool) -> WorkOrders:
    if np.isnan(orders.day).all():
        mended = mend_undated(orders.machine, orders.meter, orders.jobs > 0, from_new)
        estimate = "is taken as that of the machine's nearest job"
    else:
        mended = mend_dated(orders.machine, orders.day, orders.meter)
        estimate = "is estimated from its date"
    record.say_of_rows(mended.mistyped, f"a reading that does not fit its neighbours seems mistyped, and {estimate}")
    record.say_of_rows(mended.missing, f"a reading that is missing {estimate}")
    bridged = "the run across the change is estimated from the dates, and later readings are added on"
    record.say_of_rows(mended.reset, f"a meter seems to be reset or replaced; {bridged}")
    doubt = "If it was reset, these figures are wrong: add a column date, or add the old meter's last reading on"
    record.say_of_rows(mended.doubtful, f"a meter falls by over half, in a log that is otherwise in order. {doubt}")
    return replace(orders, meter=mended.meter)
