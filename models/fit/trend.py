"""Whether machines fail more often as they age: Crow's power-law process, and Nelson's mean cumulative failures.

A machine of age t fails at the rate λ·β·t^(β−1). With n failures whose log ages have the mean m, and with
h(β) = ln Σ (end^β − start^β)/β over the machines' watches, the log-likelihood at the best λ is n·[(β − 1)·m − h(β)],
less a constant. All items of a make share h, so it is tabulated once and every item is solved at the same time.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import erfc

from repairplan.models.fit.figures import FailureCurve, Interval
from repairplan.models.fit.likelihood import Floats, Spans, likelihood_drop

_LOG_SHAPES = np.linspace(-math.log(100), math.log(100), 241)
_HALVINGS = 40
_CURVE_POINTS = 80
_LEAST_FOR_TEST = 3
_SURE = 0.001  # a plan follows a trend only on evidence this strong, since many items are tested at once


@dataclass(frozen=True)
class Watches:
    """The ages between which each machine was watched. A row may stand for ``counts`` machines."""

    starts: Floats
    ends: Floats
    counts: Floats

    @property
    def total(self) -> float:
        """The time watched, over all machines."""
        return float(self.counts @ (self.ends - self.starts))


@dataclass(frozen=True)
class Failures:
    """Failures, each with its machine's row in the ``Watches`` and the number of the group that it is fitted in.

    Attributes
    ----------
    closing
        The job ends its machine's watch, so its place in the watch says nothing of a trend.
    """

    group: NDArray[np.intp]
    machine: NDArray[np.intp]
    age: Floats
    count: Floats
    closing: NDArray[np.bool_]

    def take(self, rows: NDArray[np.bool_] | NDArray[np.intp]) -> Failures:
        """Return some of the failures."""
        return Failures(self.group[rows], self.machine[rows], self.age[rows], self.count[rows], self.closing[rows])

    def evidence(self) -> Failures:
        """Return what a test may take as independent: one job for each visit, and none that closes a watch."""
        order = np.lexsort((self.age, self.machine, self.group))
        ordered = self.take(order[~self.closing[order]])
        new = np.ones(len(ordered.age), bool)
        new[1:] = (np.diff(ordered.age) != 0) | (np.diff(ordered.machine) != 0) | (np.diff(ordered.group) != 0)
        return ordered.take(new)


@dataclass(frozen=True)
class Trend:
    """One group's trend. For a sure rise, ``fleet_mean`` is the mean between failures at the machines' last ages."""

    p_value: float | None = None
    rising: bool = False
    shape: float | None = None
    interval: Interval | None = None
    current_mean: float | None = None
    fleet_mean: float | None = None

    def figures(self, confidence: float) -> dict[str, Any]:
        """Return the trend under the keys of a result."""
        verdict = None
        if self.p_value is not None:
            verdict = "none"
            if self.p_value < 1 - confidence:
                verdict = "rising" if self.rising else "falling"
        shown = {"trend_shape": self.shape, "current_mean": self.current_mean}
        return shown | {"trend": verdict, "trend_p_value": self.p_value}


def power_law_trends(watch: Watches, failures: Failures, groups: int, confidence: float) -> list[Trend]:
    """Fit the process to each group by maximum likelihood, and test β = 1 by the likelihood ratio."""
    from scipy.interpolate import CubicSpline

    oldest = float(watch.ends.max())
    spans = Spans(watch.starts, watch.ends, watch.counts, oldest)
    log_exposure = CubicSpline(_LOG_SHAPES, [math.log(spans.total(math.exp(x))) - x for x in _LOG_SHAPES])
    lowest, highest = np.full(groups, _LOG_SHAPES[0]), np.full(groups, _LOG_SHAPES[-1])

    def peak(some: Failures, weights: Floats) -> tuple[Floats, Floats, Floats]:
        """Return each group's failures, their mean log age, and the best ln β."""
        totals = np.bincount(some.group, weights, groups).astype(float)
        means = np.bincount(some.group, weights * np.log(some.age / oldest), groups) / np.maximum(totals, 1)
        return totals, means, _bisect(lambda x: means * np.exp(x) - log_exposure(x, 1), lowest, highest)

    aged = failures.take(failures.age > 0)
    totals, _, best = peak(aged, aged.count)
    evidence = aged.evidence()
    visits, means, tested = peak(evidence, np.ones(len(evidence.age)))

    def gain(log_shapes: Floats) -> Floats:
        return visits * (np.expm1(log_shapes) * means - log_exposure(log_shapes) + log_exposure(0))

    floor = gain(tested) - likelihood_drop(confidence)
    lower, upper = (np.exp(_bisect(lambda x: gain(x) - floor, tested, end)) for end in (lowest, highest))
    p_values = erfc(np.sqrt(np.maximum(gain(tested), 0)))
    current = oldest * np.exp(log_exposure(best)) / np.maximum(totals, 1)
    last_ages = watch.ends[watch.ends > watch.starts] / oldest

    def trend(group: int) -> Trend:
        p_value = float(p_values[group]) if visits[group] >= _LEAST_FOR_TEST else None
        rising = bool(tested[group] > 0)
        if totals[group] == 0 or abs(best[group]) > _LOG_SHAPES[-2]:
            return Trend(p_value, rising)
        shape, interval, fleet_mean = math.exp(best[group]), None, None
        if p_value is not None:
            interval = Interval(lower=min(lower[group], shape), upper=max(upper[group], shape))
            if rising and p_value < _SURE:
                fleet_mean = float(current[group] / np.mean(last_ages ** (shape - 1)))
        return Trend(p_value, rising, shape, interval, float(current[group]), fleet_mean)

    return [trend(group) for group in range(groups)]


def calendar_trends(watch: Watches, failures: Failures, groups: int) -> list[Trend]:
    """Apply Laplace's test, which needs no ages: at a constant rate, a job is as likely early in a watch as late."""
    evidence = failures.evidence()
    evidence = evidence.take(evidence.age > watch.starts[evidence.machine])
    starts, ends = watch.starts[evidence.machine], watch.ends[evidence.machine]
    visits = np.bincount(evidence.group, minlength=groups)
    lateness = np.bincount(evidence.group, evidence.age - (starts + ends) / 2, groups)
    variance = np.bincount(evidence.group, (ends - starts) ** 2 / 12, groups)
    return [
        Trend(math.erfc(abs(late) / math.sqrt(2 * spread)), bool(late > 0)) if seen >= _LEAST_FOR_TEST else Trend()
        for seen, late, spread in zip(visits, lateness, variance, strict=True)
    ]


def mean_cumulative(watch: Watches, ages: Floats, counts: Floats, confidence: float) -> FailureCurve | None:
    """Return the running sum of failures over the machines watched at each age, with a band for Poisson counts."""
    if not len(ages):
        return None
    steps, which = np.unique(ages, return_inverse=True)
    failed = np.bincount(which, counts)

    def passed(marks: Floats, side: Any) -> Floats:
        order = np.argsort(marks)
        return np.concatenate([[0], np.cumsum(watch.counts[order])])[np.searchsorted(marks[order], steps, side)]

    watched = np.maximum(passed(watch.starts, "right") - passed(watch.ends, "left"), 1)
    mean = np.cumsum(failed / watched)
    factor = np.exp(np.sqrt(2 * likelihood_drop(confidence) * np.cumsum(failed / watched**2)) / mean)
    kept = np.arange(len(steps))
    if len(steps) > _CURVE_POINTS:
        kept = np.unique(np.searchsorted(steps, np.linspace(steps[0], steps[-1], _CURVE_POINTS)))
    return FailureCurve(
        start=float(watch.starts.min()),
        end=float(watch.ends.max()),
        ages=steps[kept].tolist(),
        failures=mean[kept].tolist(),
        low=(mean / factor)[kept].tolist(),
        high=(mean * factor)[kept].tolist(),
    )


def _bisect(function: Callable[[Floats], Floats], inside: Floats, outside: Floats) -> Floats:
    """Return where each element of a function stops being positive, on the way from ``inside`` to ``outside``."""
    for _ in range(_HALVINGS):
        middle = (inside + outside) / 2
        positive = function(middle) > 0
        inside, outside = np.where(positive, middle, inside), np.where(positive, outside, middle)
    return (inside + outside) / 2
