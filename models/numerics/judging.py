"""The one judge of simulation against prediction, and its tolerances. Searches and ``simulate`` both use it."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammainccinv, gammaincinv, ndtri, stdtrit

from repairplan.models.numerics.simulation import Estimate

Verdict = Literal["agrees", "undecided", "differs"]
TargetVerdict = Literal["met", "marginal", "undecided", "missed"]

FALSE_ALARM = 0.001
"""The chance that any figure of a section is said to differ, or to miss its target, by bad luck alone."""
COST_TOLERANCE = 0.01
"""How far a predicted cost may lie from the simulated one, as a share of the prediction."""
SHARE_TOLERANCE = 0.005
"""How far a predicted readiness, availability or probability may lie from the simulated one."""

_ROUNDING = 1e-9
_NEGLIGIBLE = 1e-12  # a spread, as a share of the mean, or a gamma shape, below which the law is a single point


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


def judge(predicted: float, tally: Tally, tolerance: float, among: int = 1) -> Verdict:
    """Say whether simulation bears a prediction out, as one of ``among`` figures that are judged together.

    It ``agrees`` if the whole 95% interval lies within the tolerance of the prediction. It ``differs`` if Bonferroni's
    wider interval lies wholly outside. Otherwise more histories are needed.
    """
    usual, wide = tally.estimate(), tally.estimate(FALSE_ALARM / among)
    reach = tolerance + _ROUNDING * (1 + abs(predicted))
    least, most = predicted - reach, predicted + reach
    if least <= usual.low and usual.high <= most:
        return "agrees"
    if wide.high < least or wide.low > most:
        return "differs"
    return "undecided"


def judge_target(
    target: float, tally: Tally, tolerance: float, among: int = 1, *, ceiling: bool = False
) -> TargetVerdict:
    """Say whether the simulated figure reaches a target, or stays under it if it is a ``ceiling``.

    ``marginal`` means met only to within the tolerance. As in ``judge``, bad news needs the wider interval.
    """
    usual, wide = tally.estimate(), tally.estimate(FALSE_ALARM / among)
    if ceiling:
        worst, best = target - usual.high, target - wide.low
    else:
        worst, best = usual.low - target, wide.high - target
    rounding = _ROUNDING * target
    if worst >= -rounding:
        return "met"
    if worst >= -tolerance - rounding:
        return "marginal"
    if best < -rounding:
        return "missed"
    return "undecided"


@functools.lru_cache(maxsize=64)
def _student_factor(histories: int, error: float) -> float:
    """Return the factor on a variance that makes a normal interval as wide as Student's."""
    return float(stdtrit(histories - 1, error / 2) / ndtri(error / 2)) ** 2


def _gamma_point(mean: float, variance: float, tail: float, inverse: Callable[[float, float], float]) -> float:
    if mean <= 0 or math.sqrt(variance) <= _NEGLIGIBLE * mean:
        return mean
    shape = mean / variance * mean
    return float(inverse(shape, tail)) / shape * mean if shape > _NEGLIGIBLE else 0.0
