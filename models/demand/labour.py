"""The labour of current and medium repairs, and how echelons share it, after Bubnov, Lazarev, Trifonov and Yanin."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np
from scipy.special import gammainc, ndtr

from repairplan.models.demand.inputs import DemandEquipment
from repairplan.models.numerics.jit import Floats
from repairplan.models.numerics.pace import Pace

CURRENT, MEDIUM, LABOUR = range(3)

_FAR_MEANS, _FAR_DEVIATIONS = 800, 40  # past these, the exponential and the normal tail are 0 in floating point
_BISECTIONS = 80  # enough to reach the last bit of a job's size


class LabourMix:
    """All current and medium jobs of an operation, ordered by their labour.

    Current jobs are exponential. Medium jobs are normal, cut off at 0 and rescaled so that none is lost.
    """

    def __init__(self, equipment: Sequence[DemandEquipment], current: Floats, medium: Floats) -> None:
        means, which = np.unique([row.current_labour_hours for row in equipment], return_inverse=True)
        self._current_mean, self._current = means, np.bincount(which, current)  # makes with one law count as one
        laws = [complex(row.medium_labour_hours, row.medium_labour_sd_hours) for row in equipment]
        pairs, which = np.unique(laws, return_inverse=True)
        self._mean, self._sd, self._medium = pairs.real, pairs.imag, np.bincount(which, medium)
        self._longest = float(max(_FAR_MEANS * means.max(), (self._mean + _FAR_DEVIATIONS * self._sd).max()))

    def up_to(self, hours: float) -> Floats:
        """Return the current jobs, the medium jobs and their total labour, for jobs of at most this size."""
        hours = min(hours, self._longest)
        scaled = hours / self._current_mean
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            cut = -self._mean / self._sd
            top = np.where(
                self._sd > 0, (hours - self._mean) / self._sd, np.where(hours >= self._mean, np.inf, -np.inf)
            )
            density_drop = (np.exp(-cut * cut / 2) - np.exp(-top * top / 2)) / math.sqrt(2 * math.pi)
        medium_share = (ndtr(top) - ndtr(cut)) / ndtr(-cut)
        medium_labour = self._mean * medium_share + self._sd * density_drop / ndtr(-cut)
        labour = self._current @ (self._current_mean * gammainc(2, scaled)) + self._medium @ medium_labour
        return np.array([self._current @ -np.expm1(-scaled), self._medium @ medium_share, labour])

    def take(
        self, done: Floats, max_labour: float, capacity: float, pace: Pace
    ) -> tuple[Floats, float, Literal["job_size", "capacity"]]:
        """Let an echelon take the shortest jobs beyond those ``done`` already.

        Returns
        -------
        The new total done, as ``up_to`` gives it; the size of job at which it stopped; and the limit that stopped it.
        """
        allowed = done[LABOUR] + capacity
        most = self.up_to(max_labour)
        if most[LABOUR] <= allowed:
            return np.maximum(most, done), max_labour, "job_size"
        low, high = 0.0, min(max_labour, self._longest)
        for _ in pace.through(range(_BISECTIONS)):
            middle = (low + high) / 2
            if self.up_to(middle)[LABOUR] <= allowed:
                low = middle
            else:
                high = middle
        # Jobs of one fixed size make a step, of which the echelon takes only a part.
        below, above = self.up_to(low), self.up_to(high)
        part = (allowed - below[LABOUR]) / (above[LABOUR] - below[LABOUR])
        return (np.maximum(below + part * (above - below), done) if capacity > 0 else done), high, "capacity"


def rayleigh_point(mean: float, share: float) -> float:
    """Return the duration that this share of Rayleigh repairs stay within: mean·√(−4·ln(1 − share)/π).

    >>> round(rayleigh_point(10, 0.5), 3)
    9.394
    """
    return mean * math.sqrt(-4 * math.log1p(-share) / math.pi)
