"""Holds a policy's predicted scores against a seeded simulation."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from repairplan.models.numerics.jit import Floats
from repairplan.models.numerics.judging import COST_TOLERANCE, SHARE_TOLERANCE, judge, judge_target
from repairplan.models.numerics.simulation import history_rng
from repairplan.models.service.inputs import Service
from repairplan.models.service.policy import COST, FINAL, READINESS, PolicyPoint
from repairplan.models.service.simulator import MAX_HISTORIES, Histories, Simulator, history_work, tallies
from repairplan.optim.service.goal import PolicyGoal
from repairplan.optim.service.tuning import TUNING

_NO_COST = 1e-100  # keeps the tolerance of a free policy above zero


@dataclass(frozen=True, eq=False)
class PolicyCheck:
    """A prediction beside its simulation. Arrays follow the columns of a table of scores."""

    service: Service
    predicted: Floats
    seen: Histories

    @property
    def simulated(self) -> Floats:
        """The simulated scores."""
        return np.array([self.seen.readiness.mean(), self.seen.cost.mean(), self.seen.final_readiness.mean()])

    @property
    def margins(self) -> Floats:
        """How far each 95% interval reaches from its mean."""
        estimates = [tally.estimate() for tally in tallies(self.service, self.seen)]
        return np.array([max(one.high - one.mean, one.mean - one.low) for one in estimates])

    @property
    def tolerances(self) -> Floats:
        """How far each score may be off."""
        return np.array([SHARE_TOLERANCE, max(COST_TOLERANCE * self.predicted[COST], _NO_COST), SHARE_TOLERANCE])

    @property
    def precision(self) -> float:
        """The widest margin, in tolerances."""
        return float((self.margins / self.tolerances)[self._columns].max())

    @property
    def confirms(self) -> bool:
        """Whether the prediction is within tolerance of the simulation's whole interval."""
        return all(verdict == "agrees" for verdict in self._verdicts(self.tolerances))

    @property
    def contradicts(self) -> bool:
        """Whether a score is clearly off, perhaps by more than its tolerance."""
        pairs = zip(self._verdicts(self.tolerances), self._verdicts(np.zeros(3)), strict=True)
        return any(within != "agrees" and exactly == "differs" for within, exactly in pairs)

    def meets(self, goal: PolicyGoal) -> bool:
        """Say whether the simulation shows that a goal is met."""
        return all(verdict == "met" for verdict in self._target_verdicts(goal))

    def misses(self, goal: PolicyGoal) -> bool:
        """Say whether it shows that a goal is missed, by enough to matter."""
        return "missed" in self._target_verdicts(goal.tightened(-TUNING.shortfall * self.tolerances))

    @property
    def _columns(self) -> list[int]:
        """The scores to judge. A final readiness takes many more histories, so it counts only as a target."""
        return [READINESS, COST] if self.service.min_final_readiness is None else [READINESS, COST, FINAL]

    def _verdicts(self, tolerances: Floats) -> list[str]:
        evidence = tallies(self.service, self.seen)
        return [judge(self.predicted[column], evidence[column], tolerances[column]) for column in self._columns]

    def _target_verdicts(self, goal: PolicyGoal) -> list[str]:
        evidence = tallies(self.service, self.seen)
        return [judge_target(limit, evidence[at], 0, ceiling=at == COST) for at, limit in goal.limits.items()]


class Checker:
    """Simulates policies in batches, with a ``checkpoint`` before each but the first. ``jobs`` counts its work."""

    def __init__(self, service: Service, seed: int, checkpoint: Callable[[], None]) -> None:
        self._service, self._seed, self._checkpoint = service, seed, checkpoint
        self._work = history_work(service)
        self._batch = max(1, int(TUNING.first_jobs / self._work))
        # No other simulation reaches these numbers, so a later one with the same seed is still an independent check.
        self._numbers = itertools.count(MAX_HISTORIES)
        self.jobs = 0.0

    @property
    def affordable(self) -> bool:
        """Whether a few histories are within the work allowed."""
        return TUNING.fewest_histories * self._work <= TUNING.most_jobs

    def first(self, point: PolicyPoint, predicted: Floats) -> PolicyCheck:
        """Return a short check."""
        histories = max(self._batch, TUNING.fewest_histories)
        return PolicyCheck(self._service, predicted, Histories(*self._run(point, histories)))

    def sharpened(self, point: PolicyPoint, check: PolicyCheck, precision: float) -> PolicyCheck:
        """Add histories until a check is so precise, or has had all the work allowed."""
        done = len(check.seen.jobs)
        wanted = min(done * (check.precision / precision) ** 2, TUNING.most_jobs / self._work)
        if wanted <= done:
            return check
        more = self._run(point, math.ceil(wanted - done))
        return PolicyCheck(self._service, check.predicted, Histories(*np.hstack([check.seen, more])))

    def _run(self, point: PolicyPoint, histories: int) -> Floats:
        simulator, batches = Simulator(self._service, point), []
        for start in range(0, histories, self._batch):
            if self.jobs:
                self._checkpoint()
            size = min(self._batch, histories - start)
            rng = history_rng(self._seed, next(self._numbers))  # a stream for each history would take most of the time
            batches.append(simulator.run(itertools.repeat(rng, size)))
            self.jobs += size * self._work
        return np.hstack(batches)
