"""Fits a record of lives, and catches the records that only look like one."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtrc, xlogy

from repairplan.models.errors import InputError, quoted
from repairplan.models.fit.figures import Part, TimeUnit
from repairplan.models.fit.likelihood import Lives
from repairplan.models.fit.lives import checked_lives, fit_checked
from repairplan.readers.records.measures import check_units, measure_of
from repairplan.readers.records.record import Logbook, as_text, groups_of, paired

Rows = NDArray[np.intp]

_LEAST_WATCHED = 1e-100  # so that a group with no time has a rate
_EMPTY = {
    "time": "Give the time to the failure, or the time so far.",
    "failed": "Write 1 for a failure and 0 for a machine still running.",
    "censored": "Write 1 for a machine still running and 0 for a failure.",
    "count": "Say how many lives the row stands for.",
    "equipment": "Name the equipment.",
    "item": "Name the item.",
}
# The odds against lives falling as a meter's readings do, in a column of machines and in any other.
_ODDS_OF_MACHINES, _ODDS_OF_OTHERS = 30, 1000
_MOST_MAKES = 12
_MOST_PROBED = 20


class RunningMeter(InputError):
    """The times are the readings of a meter, not lives."""


def fit_lives_record(record: Logbook, unit: TimeUnit | None, confidence: float) -> list[tuple[Part, Rows]]:
    """Return the fit of each make and item, with its rows."""
    check_units(record)
    for role, remedy in _EMPTY.items():
        record.require(role, remedy)
    given: dict[str, list[Any]] = {
        role: record.values[role] for role in ("time", "failed", "count", "entry", "time_from") if role in record.values
    }
    if "censored" in record.values:
        given["failed"] = [cell is not True for cell in record.values["censored"]]
    lives, faults = checked_lives(given)
    for fault in faults:
        record.complain(int(fault.path[0]), str(fault.path[1]), fault.message)
    (makes, make), (items, item), (_, machine) = map(record.names, ("equipment", "item", "machine"))
    kept = record.settle()
    lives, make, item, machine = lives.take(kept), make[kept], item[kept], machine[kept]
    split = paired(make, item)
    if given.keys() == {"time", "failed"}:
        _refuse_meter(record, lives, split, machine)

    measure = measure_of(record, "time", unit)
    fitted, problems = [], []
    for rows in groups_of(split):
        part = Part(makes[make[rows[0]]] if makes else None, items[item[rows[0]]] if items else None, None)
        own_unit, scale = measure.of_rows(rows)
        if any(role in given and measure.scale(role, own_unit) not in (1, scale[0]) for role in ("entry", "time_from")):
            raise record.refusal("entry and time_from are not in the unit of time. Use one unit for them all.")
        own = lives.take(rows)
        own = replace(own, time=own.time * scale, entry=own.entry * scale, time_from=own.time_from * scale)
        try:
            fit = fit_checked(own, own_unit, confidence, machine[rows] if machine[rows].min() >= 0 else None)
        except InputError as error:
            problems.append(f"{quoted(part.name)} cannot be fitted: {error}" if makes or items else str(error))
        else:
            fitted.append((part._replace(fit=fit), rows))
    if not fitted:
        raise InputError(fault for problem in problems for fault in record.refusal(problem).faults)
    record.notices += problems
    if "count" not in given:
        _point_out_counts(record, lives)
    if not (makes and items):
        _point_out_pooling(record, lives, split, "item" if makes else "equipment")
    return fitted


def _other_columns(record: Logbook) -> Iterator[tuple[str, Rows]]:
    """Yield each unused column that puts the rows into groups, with the number of each row's group."""
    for position, heading in list(record.unused().items())[:_MOST_PROBED]:
        codes: dict[str, int] = {}
        column = np.array([codes.setdefault(as_text(cell), len(codes)) for cell in record.cells(position)])
        if 1 < len(codes) <= len(column) / 2 and not heading.startswith("#"):
            yield heading, column


def _refuse_meter(record: Logbook, lives: Lives, split: Rows, machine: Rows) -> None:
    time = record.heading("time")
    problem = f"{quoted(time)} looks like a running meter, not like lives: it only rises from one failure to the next"
    remedy = f'--column "meter={time}", and --from-new if each machine is on record from a meter of 0'
    if "machine" in record.values:
        if _log_odds_of_meter(lives, paired(split, machine), must_end=False) > math.log(_ODDS_OF_MACHINES):
            otherwise = f'If they are lives that were sorted, add --skip "{record.heading("machine")}".'
            raise RunningMeter(record.refusal(f"{problem} of each machine. Add {remedy}. {otherwise}").faults)
        return
    for heading, column in _other_columns(record):
        if _log_odds_of_meter(lives, paired(split, column), must_end=True) > math.log(_ODDS_OF_OTHERS):
            named = f'Add --column "machine={heading}" {remedy}. If they are lives, start that heading with #.'
            raise record.refusal(f"{problem} under {quoted(heading)}. {named}")
    after_running = np.concatenate([[0], np.cumsum(~lives.failed)[:-1]])
    stretches = paired(split, after_running)
    restarts = (np.diff(lives.time) < 0).any() or stretches.max() == 0
    if restarts and _log_odds_of_meter(lives, stretches, must_end=False) > math.log(_ODDS_OF_OTHERS):
        sorted_lives = "If it is one, these figures are wrong: add a column machine, and then"
        record.notices.append(f"{problem}. {sorted_lives} {remedy}. Lives that were sorted look so too.")


def _log_odds_of_meter(lives: Lives, machine: Rows, must_end: bool) -> float:
    """Return the log odds against lives that are each machine's longest while still running, or in order, by chance."""
    groups = [rows for rows in groups_of(machine) if len(rows) > 1]
    in_order = by_ending = 0.0
    ordered = 0
    for rows in groups:
        time, failed = lives.time[rows], lives.failed[rows]
        running = time[~failed]
        steps = np.diff(time)
        is_ordered = (steps >= 0).all() or (steps <= 0).all()
        if len(running) and (running.max() < time.max() or len(running) > len(rows) / 2 > 1):
            return 0.0
        if must_end and len(running) != 1:
            return 0.0
        by_ending += math.log(len(rows)) * (len(running) == 1)
        in_order += (math.lgamma(len(np.unique(time)) + 1) - math.log(2)) * is_ordered
        ordered += bool(is_ordered)
    return max(by_ending - math.log(_ODDS_OF_MACHINES), in_order if ordered >= 0.9 * len(groups) else 0.0)


def _point_out_counts(record: Logbook, lives: Lives) -> None:
    """Name each unused column of whole numbers that is mostly 1 for the failures and far more for those running."""
    if lives.failed.all() or not lives.failed.any():
        return
    for position, heading in list(record.unused().items())[:_MOST_PROBED]:
        texts = [as_text(cell) for cell in record.cells(position)]
        if heading.startswith("#") or not all(text.isdecimal() and len(text) < 10 for text in texts):
            continue
        counts = np.array([int(text) for text in texts])
        if np.median(counts[lives.failed]) <= 2 and counts[~lives.failed].mean() >= 3 * counts[lives.failed].mean() > 0:
            record.notices.append(
                f"{quoted(heading)} is not used, but it looks like the number of lives that each row stands for. "
                f'If it is, these figures are wrong: add --column "count={heading}".'
            )


def _point_out_pooling(record: Logbook, lives: Lives, split: Rows, role: str) -> None:
    """Name each unused column whose groups fail at clearly different rates, by the likelihood ratio."""

    def peak(codes: Rows) -> float:
        failures = np.bincount(codes, lives.count * lives.failed)
        watched = np.maximum(np.bincount(codes, lives.count * (lives.time - lives.entry)), _LEAST_WATCHED)
        return float(xlogy(failures, failures / watched).sum())

    for heading, column in _other_columns(record):
        finer = paired(split, column)
        added = int(finer.max() - split.max())
        only_restates = paired(column, lives.failed.astype(np.intp)).max() == column.max()
        may_be_makes = added > 0 and column.max() < _MOST_MAKES and not only_restates
        if may_be_makes and chdtrc(added, 2 * max(peak(finer) - peak(split), 0)) < 0.01:
            record.notices = [notice for notice in record.notices if not notice.startswith(quoted(heading))]
            record.notices.append(
                f"{quoted(heading)} is not used, but its groups fail at clearly different rates, so one life "
                f'describes none of them. To fit them apart, add --column "{role}={heading}".'
            )
