"""Lets simulation have the last word on a plan's readiness, and mends a plan that it shows to miss a target."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from repairplan.models.numerics.jit import Floats
from repairplan.models.numerics.judging import SHARE_TOLERANCE
from repairplan.models.numerics.simulation import Estimate
from repairplan.models.support.evaluator import Score
from repairplan.models.support.simulation import Measured, measure_readiness
from repairplan.optim.support.goal import Goal, Targets
from repairplan.optim.support.planner import Found, adjust
from repairplan.optim.support.tuning import TUNING
from repairplan.optim.support.workbench import Workbench

_LOW_READINESS = 0.8
_PRECISION = 0.2  # of the tolerance: the half-width that is asked of a simulation
_OFF_BY, _OFF_WIDTHS = 0.6, 1.5  # the equations give way past this share of the tolerance, and so many half-widths
_FINEST = 1e-6


def tolerance(readiness: float) -> float:
    """Return how near to the truth a readiness must be: a tenth of the share down, and 0.005 at most from 0.8 up."""
    if readiness < _LOW_READINESS:
        return 2 * SHARE_TOLERANCE
    return min(max((1 - readiness) / 10, _FINEST), SHARE_TOLERANCE)


class Checked(NamedTuple):
    """A plan with its simulation, if there was time for one.

    Attributes
    ----------
    fleet_readiness
        (F,). The figures to report: the score's own array, or the simulated ones.
    """

    score: Score
    seen: Measured | None
    readiness: float
    fleet_readiness: Floats

    @property
    def is_corrected(self) -> bool:
        """Whether the simulated figures stand in for the equations'."""
        return self.fleet_readiness is not self.score.fleet_readiness

    @property
    def differs(self) -> bool:
        """Whether simulation shows the equations to be off."""
        if self.seen is None:
            return False
        error = self.score.readiness - self.seen.readiness.mean
        reach = max(_OFF_BY * tolerance(self.seen.readiness.mean), _OFF_WIDTHS * half_width(self.seen.readiness))
        return error > reach or (self.seen.settled and -error > reach)  # a start from full shelves flatters

    def shortfalls(self, targets: Targets) -> tuple[bool, Floats]:
        """Tell whether the plan misses the section's target, and return which fleets (F,) miss their own."""
        highs = self.fleet_readiness
        readiness = self.readiness
        if self.seen is not None:
            highs = np.minimum(highs, [estimate.high for estimate in self.seen.fleet_readiness])
            readiness = min(readiness, self.seen.readiness.high)
        rounding = _FINEST * _FINEST
        return readiness < (targets.readiness or 0.0) - rounding, (highs < targets.fleets - rounding).astype(float)

    def misses(self, targets: Targets) -> bool:
        """Tell whether the plan misses any target of readiness."""
        section, fleets = self.shortfalls(targets)
        return section or bool(fleets.any())


def half_width(estimate: Estimate) -> float:
    """Return how far an interval reaches from its mean."""
    return (estimate.high - estimate.low) / 2


def check(bench: Workbench, score: Score) -> Checked:
    """Simulate a plan. Sherbrooke's methods keep their own figures, since they were asked for by name."""
    control = bench.control
    seconds = max(bench.share_of_time, TUNING.checking_share) * control.time_limit

    def out_of_time() -> bool:
        late = control.should_stop(bench.fraction, "simulating") or control.seconds > seconds
        bench.cut_short |= late
        return late

    checked = Checked(score, None, score.readiness, score.fleet_readiness)
    seen = None
    with bench.stoppable():
        if bench.machines.any() and not score.stranded.any() and not out_of_time():
            seen = measure_readiness(
                bench.network,
                score.plan,
                half_width=_PRECISION * tolerance(score.readiness),
                seed=bench.seed,
                max_failures=TUNING.most_failures,
                should_stop=out_of_time,
            )
    checked = checked._replace(seen=seen)
    if seen is not None and checked.differs and bench.evaluator.method == "queueing":
        fleets = np.array([estimate.mean for estimate in seen.fleet_readiness])
        return Checked(score, seen, float(fleets @ bench.machines / bench.machines.sum()), fleets)
    return checked


def confirm(bench: Workbench, goal: Goal, targets: Targets, found: Found) -> Checked:
    """Return the best plan that holds its targets in simulation, or else the last one tried.

    The equations' error near a plan changes little, so each target is moved by the error that was seen, and the
    stocks are adjusted to that. This also saves money where the equations are too gloomy.
    """
    checked = check(bench, found.score)
    if bench.evaluator.method != "queueing" or not goal.has_readiness_limits:
        return checked
    passed = [] if checked.misses(targets) else [checked]
    if passed and not (checked.is_corrected and checked.readiness > checked.score.readiness):
        return checked
    aims = targets
    for _ in range(TUNING.mending_rounds):
        if checked.seen is None:
            break
        aims = moved_targets(targets, aims, checked)
        moved = goal.with_targets(aims)
        found = adjust(bench, moved, found)
        if not moved.is_met(found.score) or found.score.plan.same_as(checked.score.plan):
            break
        checked = check(bench, found.score)
        if not checked.misses(targets) and (checked.seen is not None or not passed):
            passed.append(checked)
            break
    return min(passed, key=lambda each: goal.value(each.score), default=checked)


def moved_targets(targets: Targets, aims: Targets, checked: Checked) -> Targets:
    """Return the targets plus the equations' error, with a little more for the noise of the next simulation."""
    assert checked.seen is not None
    seen, score = checked.seen, checked.score
    section, fleets = checked.shortfalls(targets)

    def aim(target: float, calculated: float, estimate: Estimate) -> float:
        return min(max(target + calculated - estimate.mean + half_width(estimate) / 2, _FINEST), 1.0)

    readiness = aims.readiness
    if targets.readiness is not None and (section or checked.is_corrected):
        readiness = aim(targets.readiness, score.readiness, seen.readiness)
    own = aims.fleets.copy()
    for fleet in np.flatnonzero((targets.fleets > 0) & ((fleets > 0) | checked.is_corrected)):
        own[fleet] = aim(targets.fleets[fleet], score.fleet_readiness[fleet], seen.fleet_readiness[fleet])
    return aims._replace(readiness=readiness, fleets=own)
