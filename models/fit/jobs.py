"""Fits the rate of jobs to the work orders of one make of machine, in all and item by item."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtrc

from repairplan.models.errors import InputError
from repairplan.models.fit.figures import ANY_ROW, FEW_FAILURES, KM_PER_MILE, NO_TIME, mtbf_key, rounded
from repairplan.models.fit.likelihood import Floats, likelihood_drop, mean_factors
from repairplan.models.fit.pooling import FEW_EVENTS, pooled_counts
from repairplan.models.fit.result import Interval, JobFigures, TimeUnit, WorkFit
from repairplan.models.fit.trend import Failures, Watches, calendar_trends, mean_cumulative, power_law_trends
from repairplan.models.results.records import Notice
from repairplan.models.results.tables import counted, number
from repairplan.models.schema.base import HOURS_PER_DAY

NO_ITEM = -1

_ITEM_CURVES = 9
_NOTABLE_BIAS = 0.03


@dataclass(frozen=True)
class WorkOrders:
    """Checked work orders, as columns.

    Attributes
    ----------
    machine, item
        Numbers that stand for names. A row with no item has ``NO_ITEM``.
    jobs
        How many jobs a row stands for: 0 for a mere reading.
    meter, day, open_days
        The reading, the date as a number of days, and the time until the job was closed. NaN where unknown.
    """

    machine: NDArray[np.intp]
    item: NDArray[np.intp]
    jobs: Floats
    meter: Floats
    day: Floats
    open_days: Floats

    def take(self, rows: NDArray[np.intp]) -> WorkOrders:
        """Return some of the rows."""
        columns = self.jobs[rows], self.meter[rows], self.day[rows], self.open_days[rows]
        return WorkOrders(self.machine[rows], self.item[rows], *columns)


def fit_jobs(orders: WorkOrders, items: Sequence[str], unit: TimeUnit, confidence: float, from_new: bool) -> WorkFit:
    """Fit work orders by their meter, or by their dates if they have none. ``items`` are the names of the numbers.

    A machine is watched from its first row, whose job is not counted, or from a meter of 0, until its last row.
    Every item is watched for all of that time, on all of the machines.
    """
    by_meter = not np.isnan(orders.meter).all()
    position = orders.meter if by_meter else orders.day
    order = np.lexsort((orders.jobs, orders.item, orders.jobs > 0, position, orders.machine))
    orders, position = orders.take(order), position[order]
    _, first, machine = np.unique(orders.machine, return_index=True, return_inverse=True)
    last = np.append(first[1:], len(machine)) - 1
    if not by_meter:
        position = position - position[first][machine]
    starts = np.zeros(len(first)) if from_new else position[first]
    watch = Watches(starts, position[last], np.ones(len(first)))
    if watch.total == 0:
        remedy = "A machine is watched from its first row to its last: add readings, or use --from-new with a meter."
        raise InputError(f"{NO_TIME} {remedy}")

    counted_jobs = orders.jobs.copy()
    if not from_new:
        counted_jobs[first] = 0
    at_end = position == watch.ends[machine]
    ends_in_job = np.bincount(machine, at_end & (orders.jobs == 0)) == 0
    failures = Failures(orders.item, machine, position, counted_jobs, at_end & ends_in_job[machine])
    failures = failures.take(counted_jobs > 0)
    make = _Make(watch, unit, confidence, by_meter, _use_per_day(orders, machine))

    as_one = replace(failures, group=np.zeros_like(failures.group))
    [whole] = make.figures(as_one, _open_hours(orders, np.zeros_like(orders.item), 1))
    present = np.unique(orders.item[orders.item != NO_ITEM])
    by_item = []
    if len(present):
        named = failures.take(failures.group != NO_ITEM)
        named = replace(named, group=np.searchsorted(present, named.group))
        with_item = orders.take(np.flatnonzero(orders.item != NO_ITEM))
        by_item = make.figures(named, _open_hours(with_item, np.searchsorted(present, with_item.item), len(present)))
    cautions = _cautions(watch, as_one, int((ends_in_job & (watch.ends > watch.starts)).sum()))
    return WorkFit(
        items={items[code]: JobFigures(**figures) for code, figures in zip(present, by_item, strict=True)},
        warnings=tuple(Notice(kind="accuracy", message=message) for message in cautions),
        **whole,
    )


@dataclass(frozen=True)
class _Make:
    """What all the items of a make share."""

    watch: Watches
    unit: TimeUnit
    confidence: float
    by_meter: bool
    use_per_day: float | None

    def figures(self, failures: Failures, open_hours: Sequence[float | None]) -> list[dict[str, Any]]:
        """Return the figures of each group of failures."""
        groups, watched = len(open_hours), self.watch.total
        totals = np.bincount(failures.group, failures.count, groups).astype(float)
        lower, upper = mean_factors(np.maximum(totals, 1), likelihood_drop(self.confidence))
        pooled = pooled_counts(totals, np.full(groups, watched))
        if self.by_meter:
            trends = power_law_trends(self.watch, failures, groups, self.confidence)
        else:
            trends = calendar_trends(self.watch, failures, groups)
        shared: dict[str, Any] = {"unit": self.unit, "confidence": self.confidence, "watched": watched}
        shared["by"] = "meter" if self.by_meter else "date"
        shared |= {"machines": len(self.watch.ends), "use_per_day": self.use_per_day}
        every = []
        for group, (total, trend) in enumerate(zip(totals.tolist(), trends, strict=True)):
            if total:
                mean = watched / total
                interval = Interval(lower=mean * lower[group], upper=mean * upper[group])
                planning_mean, basis = mean, "observed"
            else:
                mean = None
                interval = Interval(lower=watched / -math.log1p(-self.confidence), upper=None)
                planning_mean, basis = interval.lower, "bound"
            if pooled is not None and total < FEW_EVENTS:
                planning_mean, basis = watched / float(pooled[group]), "borrowed"
            elif trend.fleet_mean is not None:
                planning_mean, basis = trend.fleet_mean, "current"
            intervals = {"exponential_mean": interval}
            if trend.interval is not None:
                intervals["trend_shape"] = trend.interval
            figures = {"failures": int(total), "exponential_mean": mean, "intervals": intervals}
            figures |= {"planning_mean": planning_mean, "basis": basis, "repair_hours": open_hours[group]}
            figures["keys"] = {ANY_ROW: self._keys(planning_mean, open_hours[group])}
            every.append(shared | figures | trend.figures(self.confidence))
        for group in np.argsort(-totals, kind="stable")[:_ITEM_CURVES].tolist():
            own = failures.take(failures.group == group)
            every[group]["curve"] = mean_cumulative(self.watch, own.age, own.count, self.confidence)
        return every

    def _keys(self, mean: float, open_hours: float | None) -> dict[str, float]:
        keys = mtbf_key(self.unit, mean)
        if self.use_per_day is not None:
            if self.unit in ("km", "miles"):
                keys["km_per_day"] = rounded(self.use_per_day * (KM_PER_MILE if self.unit == "miles" else 1))
            else:
                hours = self.use_per_day * (HOURS_PER_DAY if self.unit == "days" else 1)
                keys["use_hours_per_day"] = rounded(min(hours, HOURS_PER_DAY))
        if open_hours is not None:
            keys["repair_hours"] = rounded(open_hours)
        return keys


def _use_per_day(orders: WorkOrders, machine: NDArray[np.intp]) -> float | None:
    """Return the meters' advance over the days that it took. The rows are in the order of each machine's meter."""
    known = ~np.isnan(orders.meter + orders.day)
    same = np.diff(machine[known]) == 0
    days = float(np.diff(orders.day[known])[same].sum())
    return float(np.diff(orders.meter[known])[same].sum()) / days if days > 0 else None


def _open_hours(orders: WorkOrders, group: NDArray[np.intp], groups: int) -> list[float | None]:
    closed = (orders.jobs > 0) & ~np.isnan(orders.open_days)
    jobs = np.bincount(group[closed], minlength=groups)
    days = np.bincount(group[closed], orders.open_days[closed], groups)
    return [HOURS_PER_DAY * float(total / count) if count else None for total, count in zip(days, jobs, strict=True)]


def _cautions(watch: Watches, failures: Failures, ending_in_job: int) -> list[str]:
    total = int(failures.count.sum())
    if total == 0:
        return ["no job was counted, so the keys hold the lower bound of the mean, which errs toward more spares."]
    if total < FEW_FAILURES:
        return [f"with only {counted(total, 'job')} counted, the interval is wide and a trend is hard to see."]
    cautions = []
    if ending_in_job > _NOTABLE_BIAS * total:
        cautions.append(
            f"the log ends with a job for {counted(ending_in_job, 'machine')}, so the quiet time after it is not seen, "
            f"and the means may be about {ending_in_job / total:.0%} too short. To mend that, add a last reading for "
            "every machine, with 0 in a column failed."
        )
    lengths = watch.ends - watch.starts
    seen = lengths > 0
    expected = total * lengths[seen] / watch.total
    if len(expected) > 1 and np.median(expected) >= 1:
        observed = np.bincount(failures.machine, failures.count, len(lengths))[seen]
        spread = float(((observed - expected) ** 2 / np.maximum(expected, 1)).sum())
        ratio = spread / (len(expected) - 1)
        if ratio > 1.5 and chdtrc(len(expected) - 1, spread) < 0.001:
            cautions.append(
                f"the machines differ more than chance would allow: their counts vary {number(ratio)} times as much. "
                "The intervals and the trend's test are too confident. If makes are mixed, add a column equipment."
            )
    return cautions
