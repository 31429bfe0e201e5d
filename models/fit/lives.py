"""Fits exponential and Weibull laws to lives, some of which are still running."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from repairplan.models.attrition.inputs import AttritionEquipment
from repairplan.models.errors import Fault, InputError, quoted
from repairplan.models.fit.figures import ANY_ROW, FEW_FAILURES, NO_TIME, check_options, mtbf_key, rounded
from repairplan.models.fit.likelihood import Floats, Likelihood, Lives, likelihood_drop, mean_factors
from repairplan.models.fit.result import Interval, LifeFit, TimeUnit
from repairplan.models.fit.trend import Failures, Trend, Watches, mean_cumulative, power_law_trends
from repairplan.models.results.records import Notice
from repairplan.models.results.tables import counted, number
from repairplan.models.schema.keys import LARGEST, SMALLEST, as_number

_FAR_BEYOND = 2  # a mean life this many times the longest one seen rests on the law's tail alone
_LARGEST_LOG = 700  # e to this power is still a float
_MOST_ALIKE = 10**9


def fit_lives(
    times: Iterable[float],
    failed: Iterable[bool | int],
    *,
    unit: TimeUnit = "hours",
    confidence: float = 0.95,
    count: Iterable[int] | None = None,
    entry: Iterable[float] | None = None,
    time_from: Iterable[float | None] | None = None,
) -> LifeFit:
    """Fit exponential and Weibull laws by maximum likelihood, and say which the data support.

    Parameters
    ----------
    times
        Each machine's time to its failure, or its time so far.
    failed
        True or 1 for a failure. False or 0 for a machine still running, whose life is censored.
    unit
        The unit of the times. It decides which keys are offered for an instance.
    confidence
        The level of the intervals, and of the test between the two laws.
    count
        How many lives each row stands for.
    entry
        The age from which each was watched.
    time_from
        For a failure that an inspection found, the age at the inspection before. None if its time is exact.

    Raises
    ------
    InputError
        A value is invalid, or no time was watched.

    Examples
    --------
    >>> fit = fit_lives([120, 340, 560, 610, 800, 800], [1, 1, 1, 1, 0, 0])
    >>> fit.supported, round(fit.exponential_mean, 1), round(fit.weibull_shape, 2)
    ('exponential', 807.5, 1.55)
    """
    check_options(unit, confidence)
    given = {"time": times, "failed": failed, "count": count, "entry": entry, "time_from": time_from}
    lives, faults = checked_lives({name: list(values) for name, values in given.items() if values is not None})
    if faults:
        raise InputError(faults)
    return fit_checked(lives, unit, confidence)


def checked_lives(columns: Mapping[str, list[Any]]) -> tuple[Lives, list[Fault]]:
    """Return lives from their columns, and the faults in their rows, which leave those rows meaningless."""
    if len(set(map(len, columns.values()))) > 1:
        lengths = ", ".join(f"{name} has {len(cells):,}" for name, cells in columns.items())
        raise InputError(f"the columns differ in length: {lengths}. Give one value of each for every machine.")
    faults: list[Fault] = []

    def read(name: str, parse: Callable[[Any], float], default: float = math.nan) -> Floats:
        values = np.full(len(columns["time"]), default)
        for index, value in enumerate(columns.get(name, ())):
            try:
                if value is not None or name in ("time", "failed", "count"):
                    values[index] = parse(value)
            except ValueError as error:
                faults.append(Fault((index, name), str(error)))
        return values

    time, failed, count = read("time", as_time), read("failed", _as_failed) == 1, read("count", as_count, 1.0)
    entry, time_from = read("entry", as_time, 0.0), read("time_from", as_time)
    for name, ages in {"entry": entry, "time_from": time_from}.items():
        message = f"{name} is later than time. Both are ages, counted from new; correct one of them."
        faults += [Fault((int(index), name), message) for index in np.flatnonzero(ages > time)]
    time_from = np.where(failed & ~np.isnan(time_from), np.maximum(time_from, entry), time)
    return Lives(time, failed, count, entry, time_from), sorted(faults, key=lambda fault: fault.path)


def as_time(value: Any) -> float:
    """Return a time or a meter's reading, or raise ``ValueError``."""
    time = as_number(value)
    if time != 0 and not SMALLEST <= time <= LARGEST:
        raise ValueError(f"{quoted(time)} is out of range. Use a positive time of at most {LARGEST:g}.")
    return time


def as_count(value: Any) -> float:
    """Return how many lives or jobs a row stands for, or raise ``ValueError``."""
    count = as_number(value)
    if not (0 <= count <= _MOST_ALIKE and count.is_integer()):
        raise ValueError(f"{quoted(value)} is not a count. Use a whole number from 0 to {_MOST_ALIKE:,}.")
    return count


def _as_failed(value: Any) -> bool:
    if not isinstance(value, int | float | np.number | np.bool_) or value not in (0, 1):
        raise ValueError(f"{quoted(value)} is neither yes nor no. Use 1 for a failure and 0 for a running machine.")
    return bool(value)


def fit_checked(lives: Lives, unit: TimeUnit, confidence: float, machines: NDArray[np.intp] | None = None) -> LifeFit:
    """Fit valid lives. If ``machines`` numbers each row's machine, its successive lives are tested for a trend too."""
    history = None if machines is None else _history(lives, machines)
    lives = lives.take(lives.count > 0)
    watched = math.fsum(lives.count * (lives.time - lives.entry))
    if watched == 0:
        raise InputError(f"{NO_TIME} Give each machine's time to its failure, or its time so far.")
    failures = int(lives.count[lives.failed].sum())
    figures = _laws(lives, failures, watched, confidence)
    trend = Trend()
    if history is not None:
        [trend] = power_law_trends(*history, 1, confidence)
        figures |= trend.figures(confidence)
        if trend.interval is not None:
            figures["intervals"]["trend_shape"] = trend.interval
    cautions = _cautions(figures, failures, float(lives.time.max()))
    if history is not None and figures["trend"] in ("rising", "falling"):
        figures["supported"] = None  # both laws take the lives as alike
        watch, ages, counts = history[0], history[1].age, history[1].count
    else:
        guessed = (lives.time_from + lives.time) / 2
        watch, ages, counts = (
            Watches(lives.entry, guessed, lives.count),
            guessed[lives.failed],
            lives.count[lives.failed],
        )
    mean, basis = _planning_mean(figures, trend, float(lives.time.max()))
    return LifeFit(
        unit=unit,
        confidence=confidence,
        failures=failures,
        censored=int(lives.count.sum()) - failures,
        planning_mean=mean,
        basis=basis,
        keys=_keys(unit, mean, figures),
        curve=mean_cumulative(watch, ages, counts, confidence),
        warnings=tuple(Notice(kind="accuracy", message=message) for message in cautions),
        **figures,
    )


def _laws(lives: Lives, failures: int, watched: float, confidence: float) -> dict[str, Any]:
    """Return the figures of the two laws."""
    if failures == 0:
        bound = Interval(lower=watched / -math.log1p(-confidence), upper=None)
        return {"exponential_mean": None, "intervals": {"exponential_mean": bound}, "log_likelihood": {}}
    drop = likelihood_drop(confidence)
    likelihood = Likelihood(_without_instants(lives))
    if (lives.time_from == lives.time).all():
        mean = watched / failures
        lower, upper = (mean * float(factor[0]) for factor in mean_factors(np.array([float(failures)]), drop))
        interval = Interval(lower=lower, upper=upper)
    elif (lives.time_from > lives.entry).any():
        mean = math.exp(likelihood.log_scale(1))
        interval = _interval(*(likelihood.log_scale_limit(1, drop, way) for way in (-1, 1)))
    else:
        raise InputError("every machine had failed by its first inspection, so its life may be any shorter time.")
    figures = {
        "exponential_mean": mean,
        "intervals": {"exponential_mean": interval},
        "log_likelihood": {"exponential": likelihood.profile(1)},
    }
    if failures > 1:
        _add_weibull(figures, likelihood, drop)
    return figures


def _without_instants(lives: Lives) -> Lives:
    """Take a failure at time 0 as one within the log's first step, since a Weibull law has no density there."""
    step = float(lives.time[lives.time > 0].min())
    if (lives.time % 1 == 0).all():
        step = 1.0
    return replace(lives, time=np.where(lives.failed & (lives.time == 0), step, lives.time))


def _history(lives: Lives, machines: NDArray[np.intp]) -> tuple[Watches, Failures] | None:
    """Lay each machine's lives end to end, unless they cannot have followed one another."""
    if (lives.count != 1).any() or lives.entry.any() or (lives.time_from != lives.time).any():
        return None
    order = np.argsort(machines, kind="stable")
    _, machine, sizes = np.unique(machines[order], return_inverse=True, return_counts=True)
    time, failed, last = lives.time[order], lives.failed[order], np.cumsum(sizes) - 1
    closing = np.zeros(len(time), bool)
    closing[last] = True
    if not (failed | closing).all() or sizes.max() < 3 or not time.any():
        return None
    running_total = np.cumsum(time)
    ages = running_total - np.concatenate([[0], running_total[last[:-1]]])[machine]
    failures = Failures(np.zeros(len(time), np.intp), machine, ages, lives.count, closing)
    return Watches(np.zeros(len(sizes)), ages[last], np.ones(len(sizes))), failures.take(failed)


def _add_weibull(figures: dict[str, Any], likelihood: Likelihood, drop: float) -> None:
    """Add the Weibull law's figures and the verdict between the laws, if the data fix that law."""
    shape = likelihood.best_shape()
    if shape is None:
        return
    lives: dict[str, Callable[[float], float]] = {
        "weibull_scale": lambda _: 0.0,
        "weibull_mean": lambda other: math.lgamma(1 + 1 / other),
    }
    logs = {name: likelihood.log_scale(shape) + log_ratio(shape) for name, log_ratio in lives.items()}
    if max(map(abs, logs.values())) > _LARGEST_LOG:
        return
    lower, upper = likelihood.shape_interval(shape, drop)
    figures["weibull_shape"], figures["intervals"]["weibull_shape"] = shape, Interval(lower=lower, upper=upper)
    for name, log_ratio in lives.items():
        figures[name] = math.exp(logs[name])
        low, high = likelihood.log_life_interval(shape, drop, log_ratio)
        figures["intervals"][name] = _interval(min(low, logs[name]), max(high, logs[name]))
    figures["log_likelihood"]["weibull"] = likelihood.profile(shape)
    gain = max(likelihood.profile(shape) - likelihood.profile(1), 0.0)
    figures["p_value"] = math.erfc(math.sqrt(gain))  # twice the gain is chi-squared with one degree of freedom
    figures["supported"] = "weibull" if gain > drop else "exponential"


def _interval(log_lower: float, log_upper: float) -> Interval:
    return Interval(lower=math.exp(log_lower), upper=math.exp(log_upper) if log_upper < _LARGEST_LOG else None)


def _planning_mean(figures: Mapping[str, Any], trend: Trend, longest: float) -> tuple[float, Any]:
    """Return the mean for a model with a constant rate, and its basis."""
    if figures["exponential_mean"] is None:
        return figures["intervals"]["exponential_mean"].lower, "bound"
    if trend.fleet_mean is not None:
        return trend.fleet_mean, "current"
    if figures.get("supported") == "weibull" and figures["weibull_mean"] <= _FAR_BEYOND * longest:
        return figures["weibull_mean"], "weibull"
    return figures["exponential_mean"], "observed"


def _keys(unit: TimeUnit, mean: float, figures: Mapping[str, Any]) -> dict[str, dict[str, float]]:
    rate = mtbf_key(unit, mean)
    if "mtbf_km" in rate:
        return {"demand.equipment": {"current_repair_km": rate["mtbf_km"]}, ANY_ROW: rate}
    law = {f"mttf_{unit}": rounded(mean), "weibull_shape": 1.0}
    if figures.get("supported") == "weibull":
        law = {f"mttf_{unit}": rounded(figures["weibull_mean"]), "weibull_shape": rounded(figures["weibull_shape"])}
        if figures["weibull_mean"] > 1000 * mean:  # only the law's tail, which no life in the log has reached
            return {ANY_ROW: rate}
    return {"attrition.equipment": law, ANY_ROW: rate}


def _cautions(figures: Mapping[str, Any], failures: int, longest: float) -> list[str]:
    if failures == 0:
        return [
            "no failure was seen, so the keys hold the lower bound of the mean life, which errs toward more spares."
        ]
    cautions = []
    if failures > 1 and "supported" not in figures:
        why = "the failures all lie at the longest time, or the times are spread too widely"
        cautions.append(f"no Weibull law can be fitted, as {why}. Check the times; the exponential law is untested.")
    if failures < FEW_FAILURES:
        cautions.append(f"with only {counted(failures, 'failure')}, the intervals and the choice of law are rough.")
    is_weibull = figures.get("supported") == "weibull"
    reach = figures["weibull_mean" if is_weibull else "exponential_mean"] / longest
    if reach > _FAR_BEYOND:
        caution = f"the mean life is {number(reach)} times the longest time in the log, so it is an extrapolation."
        if is_weibull:
            caution += " The mean between failures in the keys is the observed one, and holds only at these ages."
        cautions.append(caution)
    if is_weibull:
        row = {"name": "fitted", "count": 1, "mttf_hours": 1, "weibull_shape": figures["weibull_shape"]}
        try:
            AttritionEquipment.from_dict(row)
        except InputError as error:
            cautions.append(f"an instance will not take this shape: {error.faults[0].message}")
    return cautions
