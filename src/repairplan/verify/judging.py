"""Turns simulated histories into intervals and verdicts."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammainccinv, gammaincinv, ndtri, stdtrit

from repairplan.models.numerics.simulation import Estimate
from repairplan.verify.result import Comparison, Figure, Risk, TargetVerdict, Verdict

FALSE_ALARM = 0.001
"""The chance that any figure of a section is said to differ, or to miss its target, by bad luck alone."""
COST_TOLERANCE = 0.01
SHARE_TOLERANCE = 0.005

_ROUNDING = 1e-9


def share_tolerance(predicted: float, widest: float = SHARE_TOLERANCE) -> float:
    """Return a tenth of what a share lacks of 100%, held between ``widest`` and a fifth of that."""
    return min(max((1 - predicted) / 10, widest / 5), widest)


def complement(share: float) -> float:
    """Turn the share of bad outcomes into that of good ones."""
    return max(0.0, 1 - share)


def at_most_all(share: float) -> float:
    """Cut a share off at 100%, which the end of a wide interval may pass."""
    return min(share, 1.0)


@dataclass(frozen=True)
class Tally:
    """The simulated mean of a loss, which is never negative and may come from only a few events.

    Student's interval would shrink to nothing if no loss were seen. So the interval is a gamma one, whose upper end
    allows for one more event than was seen. With many events it becomes Student's, and with none it is the rule
    for a Poisson count of zero.

    Attributes
    ----------
    variance
        That of the mean.
    grain
        What one more event would add to the mean. Where events differ in size, it is their size-weighted mean.
    doubt
        How far the mean may be off for other reasons than chance. It widens every interval.
    shown
        Turns the loss into the figure that is reported. It must be monotone.
    """

    mean: float
    variance: float
    histories: int
    grain: float = 0.0
    doubt: float = 0.0
    shown: Callable[[float], float] = float

    @classmethod
    def of(cls, losses: ArrayLike, event: float = 0.0, shown: Callable[[float], float] = float) -> Tally:
        """Tally each history's loss, given what one more event would add to one of them."""
        values = np.maximum(np.asarray(losses, dtype=float), 0.0)
        size = values.size
        return cls(float(values.mean()), float(values.var(ddof=1)) / size, size, event / size, shown=shown)

    def estimate(self, error: float = 0.05) -> Estimate:
        """Return the figure, with an interval that misses its true value with about this probability."""
        variance = self.variance * _student_factor(self.histories, error)
        grain = max(self.grain, self.variance / self.mean) if self.mean > 0 else self.grain
        low = min(_gamma_point(self.mean, variance, error / 2, gammaincinv), self.mean)
        high = _gamma_point(self.mean + grain, variance + grain**2, error / 2, gammainccinv)
        # With very few histories the gamma law is so skewed that its upper point falls back to zero.
        high = max(high, self.mean - float(ndtri(error / 2)) * math.sqrt(variance))
        low, high = sorted((self.shown(max(low - self.doubt, 0.0)), self.shown(high + self.doubt)))
        return Estimate(mean=self.shown(self.mean), low=low, high=high)


@dataclass(frozen=True)
class Claim:
    """A prediction, and the evidence for it. ``settled`` is False if the histories still show how they started."""

    figure: Figure
    predicted: float
    tally: Tally
    tolerance: float
    target: float | None = None
    settled: bool = True

    def judged(self, among: int) -> Comparison:
        """Give the verdicts, as one of so many claims. Bad news needs Bonferroni's wider interval."""
        usual, wide = self.tally.estimate(), self.tally.estimate(FALSE_ALARM / among)
        return Comparison(
            **vars(self.figure),
            predicted=self.predicted,
            simulated=usual,
            tolerance=self.tolerance,
            verdict=self._verdict(usual, wide) if self.settled else "undecided",
            target=self.target,
            target_verdict=None if self.target is None else self._against(self.target, usual, wide),
        )

    def _verdict(self, usual: Estimate, wide: Estimate) -> Verdict:
        reach = self.tolerance + _ROUNDING * (1 + abs(self.predicted))
        least, most = self.predicted - reach, self.predicted + reach
        if least <= usual.low and usual.high <= most:
            return "agrees"
        return "differs" if wide.high < least or wide.low > most else "undecided"

    def _against(self, target: float, usual: Estimate, wide: Estimate) -> TargetVerdict:
        if self.figure.kind == "money":
            worst, best = target - usual.high, target - wide.low
        else:
            worst, best = usual.low - target, wide.high - target
        rounding = _ROUNDING * target
        if self.settled and worst >= -self.tolerance - rounding:
            return "met" if worst >= -rounding else "marginal"
        return "missed" if best < -rounding else "undecided"  # a start from empty flatters, so a miss stands


def risk(figure: Figure, period: str, percent: int, values: ArrayLike, mean: float | None = None) -> Risk:
    """Return a point of the values' distribution. It is one of the values, so that a count stays whole."""
    samples = np.asarray(values, dtype=float)
    point = float(np.quantile(samples, percent / 100, method="lower" if percent < 50 else "higher"))
    average = float(samples.mean()) if mean is None else mean
    return Risk(**vars(figure), period=period, percent=percent, value=point, mean=average)


@functools.lru_cache(maxsize=64)
def _student_factor(histories: int, error: float) -> float:
    """Return the factor on a variance that makes a normal interval as wide as Student's."""
    return float(stdtrit(histories - 1, error / 2) / ndtri(error / 2)) ** 2


def _gamma_point(mean: float, variance: float, tail: float, inverse: Callable[[float, float], float]) -> float:
    if mean <= 0 or math.sqrt(variance) <= 1e-12 * mean:
        return mean
    shape = mean / variance * mean
    return float(inverse(shape, tail)) / shape * mean if shape > 1e-12 else 0.0
