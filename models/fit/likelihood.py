"""The likelihood of Weibull lives, its maximum, and its profile intervals.

With r failures at known times, shape a and scale s, and each life watched from e to t, the log-likelihood is

    r·ln a + Σ_failed [a·ln(t/s) − ln t] − Σ_all [(t/s)^a − (e/s)^a].

For a given shape it peaks at s^a = Σ_all (t^a − e^a) / r, and a move of x = a·Δln s from there lowers it by
r·(x + e^−x − 1). So every search here is in one variable. A failure that lies between two inspections, f and t, is
watched until f and adds ln(1 − exp((f/s)^a − (t/s)^a)); the best scale then takes a search of its own.
Times are logarithms relative to the longest, so no power overflows.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq, minimize_scalar
from scipy.special import lambertw

Interval = tuple[float, float]
Floats = NDArray[np.float64]

_LEAST_TOTAL, _LEAST_HAZARD = 1e-250, 1e-300  # so that each has a logarithm
_ROUNDING = 1e-12
_SLOPE_STEP = 1e-4  # in the shape's logarithm
_ROOT_TOLERANCE = 1e-13

_LOG_SHAPE_LIMIT = 40.0  # far past any shape that an instance takes
_LOG_RATE_LIMIT = 600.0


@dataclass(frozen=True)
class Lives:
    """Checked lives, as columns. ``time_from`` equals ``time`` unless a failure lies somewhere between the two."""

    time: Floats
    failed: NDArray[np.bool_]
    count: Floats
    entry: Floats
    time_from: Floats

    def take(self, rows: NDArray[np.intp] | NDArray[np.bool_]) -> Lives:
        """Return some of the rows."""
        return Lives(self.time[rows], self.failed[rows], self.count[rows], self.entry[rows], self.time_from[rows])


class Spans:
    """Stretches of age, each taken some number of times, as logarithms relative to the ``longest`` age."""

    def __init__(self, starts: Floats, ends: Floats, counts: Floats, longest: float) -> None:
        real = (ends > starts) & (counts > 0)
        distinct, which = np.unique(ends[real] + 1j * starts[real], return_inverse=True)
        self.counts = np.bincount(which, counts[real], len(distinct))
        self._log_ends = np.log(distinct.real / longest)
        with np.errstate(divide="ignore"):
            self._log_ratios = np.log(distinct.imag / distinct.real)

    def powers(self, shape: float) -> Floats:
        """Return end^shape − start^shape for each distinct span."""
        return -np.exp(shape * self._log_ends) * np.expm1(shape * self._log_ratios)

    def total(self, shape: float) -> float:
        """Return the sum of ``powers`` over all spans. It is never quite 0, so that it has a logarithm."""
        return max(float(self.counts @ self.powers(shape)), _LEAST_TOTAL)


def likelihood_drop(confidence: float) -> float:
    """Return how far the log-likelihood falls at the ends of an interval: half the χ² point."""
    return NormalDist().inv_cdf((1 + confidence) / 2) ** 2 / 2


def mean_factors(failures: Floats, drop: float) -> tuple[Floats, Floats]:
    """Return the ends of the interval of a mean at a constant rate, as multiples of its estimate.

    They are e^x at the roots of x + e^−x − 1 = drop / failures, which are the two real branches of Lambert's W.
    """
    argument = -np.exp(-1 - np.maximum(drop / failures, _ROUNDING))
    return -1 / lambertw(argument, -1).real, -1 / lambertw(argument, 0).real


class Likelihood:
    """The likelihood of lives with at least one failure, none of which is at time 0.

    An interval holds the values at which it can come within ``drop`` of its peak. The exponential law is shape 1.
    """

    def __init__(self, lives: Lives) -> None:
        longest = float(lives.time.max())
        exact = lives.failed & (lives.time_from == lives.time)
        self._log_longest = math.log(longest)
        self._exact = float(lives.count[exact].sum())
        self._log_times = float(lives.count[exact] @ np.log(lives.time[exact] / longest))
        self._watched = Spans(lives.entry, lives.time_from, lives.count, longest)
        self._inspected = Spans(lives.time_from, lives.time, lives.count, longest)
        self._failures = self._exact + float(self._inspected.counts.sum())
        # If all failures may lie at one age that no life is known to pass, no shape is too large.
        self._may_peak = lives.time[lives.failed].min() < lives.time_from.max() * (1 - _ROUNDING)

    def log_scale(self, shape: float) -> float:
        """Return the logarithm of the best scale for a shape."""
        return self._log_longest - self._peak(shape)[0] / shape

    def profile(self, shape: float) -> float:
        """Return the log-likelihood of a shape with its best scale."""
        log_rate, at_rate = self._peak(shape)
        densities = self._exact * (math.log(shape) - self._log_longest) + (shape - 1) * self._log_times
        return densities + at_rate(log_rate)

    def best_shape(self) -> float | None:
        """Return the shape of greatest likelihood, or None if the likelihood has no peak."""
        if not self._may_peak:
            return None

        def slope(log_shape: float) -> float:
            return self.profile(math.exp(log_shape + _SLOPE_STEP)) - self.profile(math.exp(log_shape - _SLOPE_STEP))

        way = 1 if slope(0) > 0 else -1
        limit = _LOG_SHAPE_LIMIT if way > 0 else 8.0  # below that, rounding hides the slope
        log_shape = _root(lambda x: way * slope(x), 0, way, limit)
        return math.exp(log_shape) if abs(log_shape) < limit else None

    def shape_interval(self, shape: float, drop: float) -> Interval:
        """Return the interval around the best ``shape``."""
        floor = self.profile(shape) - drop

        def above_floor(log_shape: float) -> float:
            return self.profile(math.exp(log_shape)) - floor

        low, high = (_root(above_floor, math.log(shape), way, _LOG_SHAPE_LIMIT) for way in (-1, 1))
        return math.exp(low), math.exp(high)

    def log_scale_limit(self, shape: float, drop: float, way: int) -> float:
        """Return the lower (``way`` −1) or upper (1) end of the log scale's interval at a fixed shape."""
        log_rate, at_rate = self._peak(shape)
        if drop > 0:
            floor = at_rate(log_rate) - drop
            log_rate = _root(lambda x: at_rate(x) - floor, log_rate, -way, _LOG_RATE_LIMIT)
        return self._log_longest - log_rate / shape

    def log_life_interval(self, shape: float, drop: float, log_ratio: Callable[[float], float]) -> Interval:
        """Return the interval of a life's logarithm, where ``log_ratio`` gives ln(life / scale) for any shape."""
        floor = self.profile(shape) - drop
        bounds = [math.log(end) for end in self.shape_interval(shape, drop)]

        def inward(log_shape: float, way: int) -> float:
            other = math.exp(log_shape)
            return -way * (self.log_scale_limit(other, self.profile(other) - floor, way) + log_ratio(other))

        low, high = (-way * minimize_scalar(inward, bounds=bounds, args=(way,)).fun for way in (-1, 1))
        return float(low), float(high)

    def _peak(self, shape: float) -> tuple[float, Callable[[float], float]]:
        """Return the best ln (longest/s)^a for a shape, and the terms that depend on it as a function."""
        watched = self._watched.total(shape)
        most = math.log(self._failures / watched)
        counts = self._inspected.counts
        if not len(counts):
            return most, lambda log_rate: self._exact * log_rate - math.exp(log_rate) * watched
        widths = self._inspected.powers(shape)

        def hazards(log_rate: float) -> Floats:
            return np.clip(math.exp(log_rate) * widths, _LEAST_HAZARD, 600)

        def at_rate(log_rate: float) -> float:
            between = float(counts @ np.log(-np.expm1(-hazards(log_rate))))
            return self._exact * log_rate + between - math.exp(log_rate) * watched

        def falling(log_rate: float) -> float:
            each = hazards(log_rate)
            return math.exp(log_rate) * watched - self._exact - float(counts @ (each / np.expm1(each)))

        return _root(falling, most, -1, _LOG_RATE_LIMIT), at_rate


def _root(function: Callable[[float], float], start: float, way: int, limit: float) -> float:
    """Return where a function falls to zero, going one ``way`` from ``start``, but no further than ±``limit``."""
    if function(start) <= 0:
        return start
    step = 1.0
    while True:
        end = min(max(start + way * step, -limit), limit)
        if function(end) <= 0:
            return float(brentq(function, start, end, xtol=_ROOT_TOLERANCE, maxiter=500))
        if end == way * limit:
            return end
        step *= 2
