"""The likelihood of right-censored Weibull lives, its maximum, and its profile intervals.

With r failures, shape a and scale s, the log-likelihood is

    r·ln a + Σ_failed [a·ln(t/s) − ln t] − Σ_all (t/s)^a.

For a given shape it peaks at s^a = Σ_all t^a / r, and a move of x = a·Δln s from there lowers it by r·(x + e^−x − 1).
So every search here is in one variable. Times are logarithms relative to the longest, so no power overflows.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq, minimize_scalar

Interval = tuple[float, float]


class Likelihood:
    """The likelihood of positive ``times``, of which those marked in ``failed`` ended in a failure.

    An interval holds the values at which it can come within ``drop`` of its peak. The exponential law is shape 1.
    """

    def __init__(self, times: NDArray[np.float64], failed: NDArray[np.bool_]) -> None:
        self._failures = int(failed.sum())
        self._log_longest = math.log(times.max())
        logs = np.log(times / times.max())
        self._mean_failed = float(logs[failed].mean())
        self._logs, self._counts = np.unique(logs, return_counts=True)

    @property
    def has_peak(self) -> bool:
        """False if every failure is at the longest time: then the likelihood rises with the shape for ever."""
        return self._mean_failed < -1e-12

    def log_scale(self, shape: float) -> float:
        """Return the logarithm of the best scale for a shape."""
        return self._log_longest + self._log_exposure(shape) / shape

    def profile(self, shape: float) -> float:
        """Return the log-likelihood of a shape with its best scale."""
        each = math.log(shape) + (shape - 1) * self._mean_failed - self._log_exposure(shape) - self._log_longest - 1
        return self._failures * each

    def best_shape(self) -> float:
        """Return the shape of greatest likelihood. The profile is concave, so its slope has one root."""

        def slope(log_shape: float) -> float:
            weights = self._counts * np.exp(math.exp(log_shape) * self._logs)
            return math.exp(-log_shape) + self._mean_failed - float((weights * self._logs).sum() / weights.sum())

        way = 1 if slope(0) > 0 else -1
        return math.exp(_root(lambda log_shape: way * slope(log_shape), 0, way))

    def shape_interval(self, shape: float, drop: float) -> Interval:
        """Return the interval around the best ``shape``."""
        floor = self.profile(shape) - drop
        low, high = (_root(lambda x: self.profile(math.exp(x)) - floor, math.log(shape), way) for way in (-1, 1))
        return math.exp(low), math.exp(high)

    def log_scale_limit(self, shape: float, drop: float, way: int) -> float:
        """Return the lower (``way`` −1) or upper (1) end of the log scale's interval at a fixed shape."""
        move = _root(lambda x: drop / self._failures - x - math.expm1(-x), 0, way) if drop > 0 else 0.0
        return self.log_scale(shape) + move / shape

    def log_life_interval(self, shape: float, drop: float, log_ratio: Callable[[float], float]) -> Interval:
        """Return the interval of a life's logarithm, where ``log_ratio`` gives ln(life / scale) for any shape."""
        floor = self.profile(shape) - drop
        bounds = [math.log(end) for end in self.shape_interval(shape, drop)]

        def inward(log_shape: float, way: int) -> float:
            other = math.exp(log_shape)
            return -way * (self.log_scale_limit(other, self.profile(other) - floor, way) + log_ratio(other))

        low, high = (-way * minimize_scalar(inward, bounds=bounds, args=(way,)).fun for way in (-1, 1))
        return float(low), float(high)

    def _log_exposure(self, shape: float) -> float:
        return math.log(float((self._counts * np.exp(shape * self._logs)).sum()) / self._failures)


def _root(function: Callable[[float], float], start: float, way: int) -> float:
    """Return where a function that is not negative at ``start`` falls to zero, going one ``way``."""
    step = float(way)
    while function(start + step) > 0:
        step *= 2
    return float(brentq(function, start, start + step, xtol=1e-13))
