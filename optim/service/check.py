"""Holds the recommended policy's figures against a seeded simulation."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from repairplan.models.numerics.jit import Floats
from repairplan.models.results.records import Notice
from repairplan.models.results.tables import money, share
from repairplan.models.service.inputs import Service
from repairplan.models.service.policy import PolicyPoint
from repairplan.models.service.simulator import (
    MAX_HISTORIES,
    ServiceSimulation,
    dearest_job,
    history_work,
    service_histories,
)

_READINESS_TOLERANCE, _COST_TOLERANCE = 0.005, 0.01
_FIRST_WORK, _MOST_WORK = 1e6, 2e7
_FEWEST_HISTORIES = 10
_AIMED_MARGIN = 0.25  # of the tolerance
_CLEAR_GAP = 1.7  # margins, which chance alone exceeds once in a thousand times


class Check(NamedTuple):
    """A prediction beside its simulation.

    Attributes
    ----------
    gaps, margins
        For readiness and cost, the distance between the two and half the simulation's interval, in tolerances.
    """

    point: PolicyPoint
    simulation: ServiceSimulation
    gaps: Floats
    margins: Floats

    @property
    def confirms(self) -> bool:
        """Whether the prediction is within tolerance of the simulation's whole interval."""
        return bool((self.gaps + self.margins <= 1).all())

    @property
    def contradicts(self) -> bool:
        """Whether the prediction is clearly off, perhaps by more than its tolerance."""
        return bool(((self.gaps > _CLEAR_GAP * self.margins) & (self.gaps + self.margins > 1)).any())

    @property
    def corrects(self) -> bool:
        """Whether the simulation contradicts the prediction and is precise enough to take its place."""
        return self.contradicts and bool((self.margins <= 1).all())

    def advice(self, service: Service) -> str:
        """Return what to do about figures that are contradicted but kept."""
        if service.method == "published":
            return 'Use method = "queueing"'
        seen, target = self.simulation.readiness, service.min_readiness
        if target is not None and seen.high < target <= self.point.readiness:
            gap = self.point.readiness - seen.mean
            return f"Trust the simulated figures, and raise min_readiness by about {gap:.3f} to make up for the gap"
        return "Trust the simulated figures"

    def notice(self, advice: str) -> Notice:
        """Return a warning that quotes both sides."""
        seen, point = self.simulation, self.point
        message = (
            f"Simulation gives the recommended policy a readiness of {share(seen.readiness.mean)} and a cost of "
            f"{money(seen.cost.mean)}, against {share(point.readiness)} and {money(point.cost)} predicted. {advice}."
        )
        return Notice(kind="accuracy", message=message)


def check_point(service: Service, point: PolicyPoint, seed: int, *, thorough: bool) -> Check | None:
    """Simulate a policy, unless a few histories are too much work. If ``thorough``, run more if in doubt."""
    work = history_work(service)
    if (histories := int(_FIRST_WORK / work)) < _FEWEST_HISTORIES:
        return None
    check = _compared(service, point, seed, histories)
    if thorough and not check.confirms:
        wanted = int(min(histories * (check.margins.max() / _AIMED_MARGIN) ** 2, _MOST_WORK / work))
        return _compared(service, point, seed, wanted) if wanted > histories else check
    return check


def _compared(service: Service, point: PolicyPoint, seed: int, histories: int) -> Check:
    # No other simulation reaches these numbers, so a later one with the same seed is still an independent check.
    numbers = range(MAX_HISTORIES, MAX_HISTORIES + histories)
    seen = ServiceSimulation.of(service_histories(service, point, numbers, seed))
    tolerances = np.array([_READINESS_TOLERANCE, max(_COST_TOLERANCE * max(seen.cost.mean, point.cost), 1e-100)])
    gaps = np.abs([seen.readiness.mean - point.readiness, seen.cost.mean - point.cost])
    margins = np.array([seen.readiness.high - seen.readiness.mean, seen.cost.high - seen.cost.mean])
    # A job so rare that no history held it leaves no trace in the interval. By the rule of three, so many may hide.
    hidden = 3 / histories * np.array([1 / max(1, service.machines), dearest_job(service)])
    return Check(point, seen, gaps / tolerances, np.maximum(margins, hidden) / tolerances)
