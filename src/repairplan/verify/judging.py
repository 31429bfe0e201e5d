"""Turns simulated histories into the rows of a verification."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from repairplan.models.numerics.judging import Tally, TargetVerdict, judge, judge_target
from repairplan.verify.result import Comparison, Figure, Risk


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
        """Give the verdicts, as one of so many claims."""
        return Comparison(
            **vars(self.figure),
            predicted=self.predicted,
            simulated=self.tally.estimate(),
            tolerance=self.tolerance,
            verdict=judge(self.predicted, self.tally, self.tolerance, among) if self.settled else "undecided",
            target=self.target,
            target_verdict=self._against_target(among),
        )

    def _against_target(self, among: int) -> TargetVerdict | None:
        if self.target is None:
            return None
        ceiling = self.figure.kind == "money"
        if self.settled:
            return judge_target(self.target, self.tally, self.tolerance, among, ceiling=ceiling)
        # A start from empty flatters, so only a miss stands.
        missed = judge_target(self.target, self.tally, 0.0, among, ceiling=ceiling) == "missed"
        return "missed" if missed else "undecided"


def risk(figure: Figure, period: str, percent: int, values: ArrayLike, mean: float | None = None) -> Risk:
    """Return a point of the values' distribution. It is one of the values, so that a count stays whole."""
    samples = np.asarray(values, dtype=float)
    point = float(np.quantile(samples, percent / 100, method="lower" if percent < 50 else "higher"))
    average = float(samples.mean()) if mean is None else mean
    return Risk(**vars(figure), period=period, percent=percent, value=point, mean=average)
