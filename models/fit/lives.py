"""Fits exponential and Weibull laws to lives, some of which are still running."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from statistics import NormalDist
from typing import Any, get_args

import numpy as np

from repairplan.models.attrition.inputs import AttritionEquipment
from repairplan.models.errors import Fault, InputError, quoted
from repairplan.models.fit.likelihood import Likelihood
from repairplan.models.fit.result import Interval, LifeFit, LogFit, TimeUnit
from repairplan.models.results.records import Notice
from repairplan.models.results.tables import counted, number
from repairplan.models.schema.keys import LARGEST, SMALLEST, as_name, as_number

Life = tuple[float, bool]

LEAST_FAILURES = 2
_FEW_FAILURES = 10
_FAR_BEYOND = 2  # a mean life this many times the longest one seen rests on the law's tail alone
_LARGEST_LOG = 700  # e to this power is still a float


def fit_lives(
    times: Iterable[float], failed: Iterable[bool | int], *, unit: TimeUnit = "hours", confidence: float = 0.95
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

    Raises
    ------
    InputError
        A value is invalid, or there are fewer than two failures.

    Examples
    --------
    >>> fit = fit_lives([120, 340, 560, 610, 800, 800], [1, 1, 1, 1, 0, 0])
    >>> fit.supported, round(fit.exponential_mean, 1), round(fit.weibull_shape, 2)
    ('exponential', 807.5, 1.55)
    """
    _check_options(unit, confidence)
    columns = _checked({"time": (times, _as_time), "failed": (failed, _as_failed)})
    return _fit(list(zip(*columns, strict=True)), unit, confidence)


def fit_by_equipment(
    equipment: Iterable[str],
    times: Iterable[float],
    failed: Iterable[bool | int],
    *,
    unit: TimeUnit = "hours",
    confidence: float = 0.95,
) -> LogFit:
    """Do what ``fit_lives`` does for each kind of ``equipment``. It is an error only if none can be fitted."""
    _check_options(unit, confidence)
    columns = _checked({"time": (times, _as_time), "failed": (failed, _as_failed), "equipment": (equipment, as_name)})
    groups: dict[str, list[Life]] = {}
    for time, ended, name in zip(*columns, strict=True):
        groups.setdefault(name, []).append((time, ended))
    fits, left_out, warnings = {}, [], []
    for name, lives in groups.items():
        try:
            fits[name] = _fit(lives, unit, confidence)
        except InputError as error:
            left_out.append(f"{quoted(name)} cannot be fitted: {error}")
        else:
            warnings += [Notice(kind=n.kind, message=f"{name}: {n.message}") for n in fits[name].warnings]
    if not fits:
        raise InputError([Fault((), message) for message in left_out] or _too_few(0, 0))
    return LogFit(equipment=fits, warnings=(*(Notice(kind="unusual_input", message=m) for m in left_out), *warnings))


def _check_options(unit: str, confidence: float) -> None:
    faults = []
    if unit not in get_args(TimeUnit):
        faults.append(Fault(("unit",), f"{quoted(unit)} is not a unit. Use one of: {', '.join(get_args(TimeUnit))}."))
    if not (isinstance(confidence, float) and 0.5 <= confidence <= 0.9999):
        faults.append(Fault(("confidence",), f"{quoted(confidence)} is out of range. Use 0.5 to 0.9999, such as 0.95."))
    if faults:
        raise InputError(faults)


def _checked(columns: Mapping[str, tuple[Iterable[Any], Callable[[Any], Any]]]) -> list[list[Any]]:
    """Return each column's values as its function reads them, or raise every fault."""
    faults, read = [], []
    for name, (values, parse) in columns.items():
        read.append(cells := list(values))
        for index, value in enumerate(cells):
            try:
                cells[index] = parse(value)
            except ValueError as error:
                faults.append(Fault((index, name), str(error)))
                cells[index] = None
    if len(set(map(len, read))) > 1:
        lengths = ", ".join(f"{name} has {len(cells):,}" for name, cells in zip(columns, read, strict=True))
        raise InputError(f"the columns differ in length: {lengths}. Give one value of each for every machine.")
    message = "a failure at time 0 has no place in a Weibull law. Remove the row, or give its true time."
    faults += [Fault((i, "time"), message) for i, life in enumerate(zip(*read[:2], strict=True)) if life == (0, True)]
    if faults:
        raise InputError(sorted(faults, key=lambda fault: fault.path))
    return read


def _as_time(value: Any) -> float:
    if (time := as_number(value)) != 0 and not SMALLEST <= time <= LARGEST:
        raise ValueError(f"{quoted(time)} is out of range. Use a positive time of at most {LARGEST:g}.")
    return time


def _as_failed(value: Any) -> bool:
    if not isinstance(value, int | float | np.number | np.bool_) or value not in (0, 1):
        raise ValueError(f"{quoted(value)} is neither yes nor no. Use 1 for a failure and 0 for a running machine.")
    return bool(value)


def _too_few(failures: int, machines: int) -> str:
    found = f"{counted(failures, 'failure')} in {counted(machines, 'row')}"
    return f"too few failures: {found}. A fit needs at least {LEAST_FAILURES}; log for longer, or pool like equipment."


def _fit(lives: list[Life], unit: TimeUnit, confidence: float) -> LifeFit:
    if (failures := sum(ended for _, ended in lives)) < LEAST_FAILURES:
        raise InputError(_too_few(failures, len(lives)))
    times, failed = map(np.array, zip(*(life for life in lives if life[0] > 0), strict=True))
    likelihood = Likelihood(times, failed)
    drop = NormalDist().inv_cdf((1 + confidence) / 2) ** 2 / 2
    mean = math.fsum(times) / failures
    figures: dict[str, Any] = {
        "exponential_mean": mean,
        "intervals": {"exponential_mean": _interval(*(likelihood.log_scale_limit(1, drop, way) for way in (-1, 1)))},
        "log_likelihood": {"exponential": likelihood.profile(1)},
    }
    _add_weibull(figures, likelihood, drop)
    shape = 1.0
    if figures.get("supported") == "weibull":
        mean, shape = figures["weibull_mean"], figures["weibull_shape"]
    cautions = _cautions(failures, mean / times.max(), shape, "supported" in figures)
    return LifeFit(
        unit=unit,
        confidence=confidence,
        failures=failures,
        censored=len(lives) - failures,
        keys=_keys(unit, mean, shape),
        warnings=tuple(Notice(kind="accuracy", message=message) for message in cautions),
        **figures,
    )


def _add_weibull(figures: dict[str, Any], likelihood: Likelihood, drop: float) -> None:
    """Add the Weibull law's figures and the verdict between the laws, if the data fix that law."""
    if not likelihood.has_peak:
        return
    shape = likelihood.best_shape()
    lives: dict[str, Callable[[float], float]] = {
        "weibull_scale": lambda _: 0.0,
        "weibull_mean": lambda other: math.lgamma(1 + 1 / other),
    }
    logs = {name: likelihood.log_scale(shape) + log_ratio(shape) for name, log_ratio in lives.items()}
    if max(logs.values()) > _LARGEST_LOG:
        return
    lower, upper = likelihood.shape_interval(shape, drop)
    figures["weibull_shape"], figures["intervals"]["weibull_shape"] = shape, Interval(lower=lower, upper=upper)
    for name, log_ratio in lives.items():
        figures[name] = math.exp(logs[name])
        figures["intervals"][name] = _interval(*likelihood.log_life_interval(shape, drop, log_ratio))
    figures["log_likelihood"]["weibull"] = likelihood.profile(shape)
    gain = max(likelihood.profile(shape) - likelihood.profile(1), 0.0)
    figures["p_value"] = math.erfc(math.sqrt(gain))  # twice the gain is chi-squared with one degree of freedom
    figures["supported"] = "weibull" if gain > drop else "exponential"


def _interval(log_lower: float, log_upper: float) -> Interval:
    return Interval(lower=math.exp(log_lower), upper=math.exp(log_upper) if log_upper < _LARGEST_LOG else None)


def _keys(unit: TimeUnit, mean: float, shape: float) -> dict[str, dict[str, float]]:
    mean, shape = float(f"{mean:.5g}"), float(f"{shape:.5g}")
    if unit == "km":
        return {"demand.equipment": {"current_repair_km": mean}}
    return {
        "attrition.equipment": {f"mttf_{unit}": mean, "weibull_shape": shape},
        "any row with a failure rate": {f"mtbf_{unit}": mean},
    }


def _cautions(failures: int, reach: float, shape: float, has_weibull: bool) -> list[str]:
    cautions = []
    if not has_weibull:
        why = "the failures all lie at the longest time, or the times are spread too widely"
        cautions.append(f"no Weibull law can be fitted, as {why}. Check the times; the exponential law is untested.")
    if failures < _FEW_FAILURES:
        cautions.append(f"with only {failures} failures, the intervals and the choice of law are rough.")
    if reach > _FAR_BEYOND:
        cautions.append(
            f"the mean life is {number(reach)} times the longest time in the log, so it is an extrapolation."
        )
    try:
        AttritionEquipment.from_dict({"name": "fitted", "count": 1, "mttf_hours": 1, "weibull_shape": shape})
    except InputError as error:
        cautions.append(f"an instance will not take this shape: {error.faults[0].message}")
    return cautions
