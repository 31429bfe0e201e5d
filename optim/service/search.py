"""Finds the front of readiness against cost, and the policy to recommend.

A rough evaluator steers NSGA-II and a local search. The accurate one then scores every point that is reported, and
tunes the recommended policy onto its target. Each stage is rationed by work done, so a seed gives one result unless
the clock cuts in.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from repairplan.models.errors import InputError, quoted
from repairplan.models.results.records import Notice, Status
from repairplan.models.service.evaluator import Model, RoughModel
from repairplan.models.service.inputs import Service
from repairplan.models.service.network import Network
from repairplan.models.service.policy import Evaluator, Policies, PolicyPoint
from repairplan.optim.control import DEFAULT_TIME_LIMIT, Control, ProgressCallback, check_seed
from repairplan.optim.service import verdict
from repairplan.optim.service.archive import Archive
from repairplan.optim.service.check import check_point
from repairplan.optim.service.front import Front, knee_of
from repairplan.optim.service.result import ServiceResult
from repairplan.optim.service.space import Space

_MOST_POINTS = 400
_FEWEST_POINTS = 40
_ROUGH_BATCH = 25
_STAGE_WORK = 2e9  # inner-loop steps of the accurate evaluator, for the front and again for the recommended policy
_GRACE_SECONDS = 0.5  # for scoring the front of a search that was cut short


def optimise_service(
    service: Service,
    *,
    seed: int = 0,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    progress: ProgressCallback | None = None,
    evaluator: Evaluator | None = None,
) -> ServiceResult:
    """Search every centre's α, brigades and zone for the trade-off between readiness and cost.

    Parameters
    ----------
    time_limit
        Seconds, or None for no limit. At the limit, on Ctrl-C and on cancellation the best front so far is kept.
    progress
        Called now and then; it cancels the search by returning True.
    evaluator
        Scores policies in place of the section's method. It takes ``Policies`` and returns readiness and cost.

    Examples
    --------
    >>> import repairplan
    >>> result = optimise_service(repairplan.example("field-or-centre").service)
    >>> result.recommended.centres["centre"].brigades, round(result.recommended.readiness, 4)
    (4, 0.95)
    """
    control = Control("service", time_limit, progress)
    if evaluator is not None and not callable(evaluator):
        raise InputError(f"the evaluator {quoted(evaluator)} cannot be called. Give a function of the policies.")
    search = _Search(service, evaluator, control, check_seed(seed))
    try:
        search.run()
    except KeyboardInterrupt:
        control.cancel()
    return search.result().model_copy(update={"seconds": control.seconds})


class _Spent(Exception):
    """A stage has used up its work or its time."""


class _Search:
    def __init__(self, service: Service, evaluator: Evaluator | None, control: Control, seed: int) -> None:
        network = Network(service)
        self.service, self.control, self.seed = service, control, seed
        self.model, self.space = Model(network, service.method), Space(network)
        self.custom = evaluator is not None
        if evaluator is None:
            self.archive = Archive(self.space, self.model, 1, self._checkpoint)
            self.rough = Archive(self.space, RoughModel(network, service.method), _ROUGH_BATCH, self._checkpoint)
        else:
            self.archive = self.rough = Archive(self.space, evaluator, checkpoint=self._checkpoint)
        self.hurried = False  # a stage gave way to leave time for the later ones
        self._message, self._done, self._deadline, self._most_work = "", 0.0, math.inf, math.inf
        self._fewest, self._winding_up = 0, False

    def run(self) -> None:
        if not self.space.free.size:
            with contextlib.suppress(_Spent):
                self.archive.score(self.space.low[None])
            return
        # pymoo takes most of a second to import, which a fixed policy need not wait for.
        from repairplan.optim.service.evolve import evolve
        from repairplan.optim.service.polish import polish

        self._stage("evolving the front", evolve(self.rough, self.seed), 0.0, 0.45)
        self._stage("polishing the front", polish(self.rough), 0.45, 0.6)
        self._stage("scoring the front", self._rescore(), 0.6, 0.75, _FEWEST_POINTS)
        self._stage("refining the recommendation", self._refine(), 0.75, 0.9)

    def _stage(self, message: str, steps: Iterator[float], start: float, end: float, fewest: int = 0) -> None:
        """Run a stage until the share ``end`` of the time limit, or beyond to score ``fewest`` policies accurately."""
        self._message, self._done, self._fewest = message, start, fewest
        self._deadline, self._most_work = end * self.control.time_limit, self.model.work + _STAGE_WORK
        if self.control.stopped is None:
            with contextlib.suppress(_Spent):
                for done in steps:
                    self._done = max(self._done, start + done * (end - start))

    def _checkpoint(self) -> None:
        if not self._winding_up and self.control.should_stop(self._done, self._message):
            raise _Spent
        if not self._winding_up and self.archive.evaluations < self._fewest:
            return
        if self.control.seconds > self._deadline:
            self.hurried = True
            raise _Spent
        if self.model.work > self._most_work:
            raise _Spent

    def _rescore(self) -> Iterator[float]:
        """Score the rough front accurately, in an order that is useful wherever it is cut off."""
        rough, places = self.rough, self.rough.spread(_MOST_POINTS).tolist()
        if self.custom or not places:
            return
        meets = rough.readiness.searchsorted(self.service.min_readiness or 0)
        affords = rough.cost.searchsorted(self.service.budget or 0, "right") - 1
        places = list(dict.fromkeys([*np.clip([meets, affords], 0, len(rough) - 1).tolist(), *places]))
        for count, genes in enumerate(rough.genes[places], 1):
            self.archive.score(genes[None])
            yield count / len(places)

    def _refine(self) -> Iterator[float]:
        from repairplan.optim.service.refine import Goal, refine

        archive = self.archive
        scale = abs(float(archive.cost[-1])) or 1.0
        targets = [(self.service.min_readiness, False), (self.service.budget, True)]
        goals = [Goal(target, is_budget, scale) for target, is_budget in targets if target is not None]
        knee = float(archive.readiness[knee_of(archive.readiness, archive.cost)])
        for goal in goals or [Goal(knee, False, scale)]:
            yield from refine(goal, archive, self.rough)

    def front(self) -> Front:
        """Return the front. If the search was cut short before it scored one, take a moment more to do so."""
        if self.control.stopped is not None and self.archive.evaluations < _FEWEST_POINTS:
            self._winding_up, self._deadline, self._most_work = True, self.control.seconds + _GRACE_SECONDS, math.inf
            with contextlib.suppress(_Spent, KeyboardInterrupt):
                list(self._rescore())
        policies = self.space.policies(self.archive.genes)
        scores = zip(self.archive.readiness.tolist(), self.archive.cost.tolist(), strict=True)
        return Front([policies.point(self.service, row, *score) for row, score in enumerate(scores)])

    def result(self) -> ServiceResult:
        service, front = self.service, self.front()
        facts: dict[str, Any] = {
            "method": "custom" if self.custom else service.method,
            "horizon_days": service.horizon_days,
            "min_readiness": service.min_readiness,
            "budget": service.budget,
            "evaluations": self.archive.evaluations + (0 if self.custom else self.rough.evaluations),
        }
        if not front:
            reason = self.control.no_plan_reason()
            return ServiceResult(status=Status.TIMEOUT, reason=reason, stopped=self.control.stopped, **facts)

        stopped = (self.control.stopped or ("time_limit" if self.hurried else None)) if self.space.free.size else None
        facts |= verdict.choice(service, front)
        facts |= {"front": front, "warnings": ()}
        try:
            facts |= verdict.explanation(self.model, self.archive.evaluator, facts["recommended"])
            facts["warnings"] = facts["evaluation"].warnings
            if not self.custom:
                if stopped is None:
                    facts |= self._checked(facts["recommended"], facts["warnings"])
                facts["warnings"] += tuple(verdict.doubts(self.model, front, self.space.policies(self.archive.genes)))
        except KeyboardInterrupt:
            stopped = "cancelled"
        if stopped is not None:
            cause = "was cancelled" if stopped == "cancelled" else "ran short of time"
            message = f"The search {cause}, so better policies may exist."
            facts["warnings"] += (Notice(kind="stopped_early", message=message),)
        return ServiceResult(stopped=stopped, **facts)

    def _checked(self, point: PolicyPoint, warnings: tuple[Notice, ...]) -> dict[str, Any]:
        """Simulate the recommended policy, and return what that changes in the result."""
        service, published = self.service, self.service.method == "published"
        check = check_point(service, point, self.seed, thorough=not published and self.control.remaining > 0)
        if check is None:
            return {}
        facts: dict[str, Any] = {"check": check.simulation}
        if check.confirms or check.contradicts:  # the equations' own doubts about this policy are then settled
            facts["warnings"] = tuple(notice for notice in warnings if notice.kind != "accuracy")
        if check.corrects and not published and not self.space.free.size:
            # A front keeps to one evaluator so that its points compare, but a fixed policy has no rival.
            scores = check.simulation.readiness.mean, check.simulation.cost.mean
            front = Front([Policies.of(service, [point]).point(service, 0, *scores)])
            facts |= verdict.choice(service, front) | {"front": front, "method": "simulated"}
            advice = "The result gives the simulated totals; its details by unit, centre and day are still predicted"
            facts["warnings"] += (check.notice(advice),)
        elif check.contradicts:
            facts["warnings"] += (check.notice(check.advice(service)),)
        return facts
