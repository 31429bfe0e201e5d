"""Finds the front of readiness against cost, and the policy to recommend.

A rough evaluator steers NSGA-II and a local search. The accurate one then scores every point that is reported, and
tunes the recommended policy onto its target. Each stage is rationed by work done, so a seed gives one result unless
the clock cuts in.
"""

from __future__ import annotations

import contextlib
from collections.abc import Iterator

import numpy as np

from repairplan.models.errors import InputError, quoted
from repairplan.models.jit import Floats
from repairplan.models.results import Notice, Status
from repairplan.models.service.evaluator import Model, RoughModel
from repairplan.models.service.inputs import Service
from repairplan.models.service.network import Network
from repairplan.models.service.policy import Evaluator, Scores
from repairplan.optim.control import DEFAULT_TIME_LIMIT, Control, ProgressCallback, check_seed
from repairplan.optim.service import verdict
from repairplan.optim.service.archive import Archive
from repairplan.optim.service.front import Front, knee_of
from repairplan.optim.service.result import ServiceResult
from repairplan.optim.service.space import Space

_MOST_POINTS = 400
_FEWEST_POINTS = 40
_STAGE_WORK = 3e9  # inner-loop steps of the accurate evaluator, for the front and again for the recommended policy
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
    >>> result = optimise_service(repairplan.example("pyankov").service)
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
        self.custom = evaluator is not None
        self.model = Model(network, service.method)
        self.space = Space(network)
        self.archive = Archive(self.space, self.model if evaluator is None else evaluator)
        self.rough = Archive(self.space, RoughModel(network, service.method) if evaluator is None else evaluator)
        self.hurried = False  # a stage gave way to leave time for the later ones
        self.rescored = False

    def run(self) -> None:
        if not self.space.free.size:
            self.archive.score(self.space.low[None])
            return
        # pymoo takes most of a second to import, which a fixed policy need not wait for.
        from repairplan.optim.service.evolve import evolve
        from repairplan.optim.service.polish import polish

        self._stage("evolving the front", evolve(self.rough, self.seed), 0.0, 0.5)
        self._stage("polishing the front", polish(self.rough), 0.5, 0.65)
        self._stage("scoring the front", self._rescore(), 0.65, 0.8)
        self._stage("refining the recommendation", self._refine(), 0.8, 0.92)

    def _stage(self, message: str, steps: Iterator[float], start: float, end: float) -> None:
        """Run a stage, which may last until the share ``end`` of the time limit."""
        if self.control.should_stop(start, message) and (len(self.rough) or self.control.stopped == "cancelled"):
            return
        for done in steps:
            if self.control.should_stop(start + done * (end - start), message):
                return
            if self.control.seconds > end * self.control.time_limit:
                self.hurried = True
                return

    def _rescore(self) -> Iterator[float]:
        """Score the rough front accurately, in an order that is useful wherever it is cut off."""
        places = self.rough.spread(_MOST_POINTS).tolist()
        wanted = [self.rough.readiness.searchsorted(self.service.min_readiness or 0)]
        wanted += [self.rough.cost.searchsorted(self.service.budget or 0, "right") - 1]
        places = list(dict.fromkeys([*np.clip(wanted, 0, len(self.rough) - 1).tolist(), *places]))
        limit = self.model.work + _STAGE_WORK
        for count, genes in enumerate(self.rough.genes[places], 1):
            self.archive.score(genes[None])
            self.rescored = count >= min(_FEWEST_POINTS, len(places))
            if self.rescored and self.model.work > limit:
                return
            yield count / len(places)

    def _refine(self) -> Iterator[float]:
        from repairplan.optim.service.refine import Goal, refine

        archive, limit = self.archive, self.model.work + _STAGE_WORK

        def score(genes: Floats) -> Scores:
            if self.model.work > limit or self.control.should_stop(0.85, "refining the recommendation"):
                raise _Spent
            return archive.score(genes)

        scale = float(archive.cost[-1]) or 1.0
        targets = [(self.service.min_readiness, False), (self.service.budget, True)]
        goals = [Goal(target, is_budget, scale) for target, is_budget in targets if target is not None]
        knee = float(archive.readiness[knee_of(archive.readiness, archive.cost)])
        with contextlib.suppress(_Spent):
            for goal in goals or [Goal(knee, False, scale)]:
                yield from refine(goal, score, archive, self.rough)

    def result(self) -> ServiceResult:
        service, control = self.service, self.control
        if len(self.rough) and not self.rescored:
            deadline = control.seconds + _GRACE_SECONDS
            for _ in self._rescore():
                if control.seconds > deadline:
                    break
        stopped = control.stopped or ("time_limit" if self.hurried else None)
        facts = {
            "method": "custom" if self.custom else service.method,
            "horizon_days": service.horizon_days,
            "min_readiness": service.min_readiness,
            "budget": service.budget,
            "stopped": stopped,
            "evaluations": self.rough.evaluations + self.archive.evaluations,
        }
        if not len(self.archive):
            return ServiceResult(status=Status.TIMEOUT, reason=control.no_plan_reason(), **facts)

        policies = self.space.policies(self.archive.genes)
        scores = zip(self.archive.readiness.tolist(), self.archive.cost.tolist(), strict=True)
        front = Front([policies.point(service, row, *score) for row, score in enumerate(scores)])
        facts |= verdict.choice(service, front)
        point = facts["recommended"]
        facts |= verdict.explanation(self.model, self.archive.evaluator, point)
        warnings = list(facts["evaluation"].warnings)
        if stopped is not None:
            cause = "was cancelled" if stopped == "cancelled" else "ran short of time"
            warnings.append(Notice(kind="stopped_early", message=f"The search {cause}, so better policies may exist."))
        elif not self.custom and (check := verdict.simulated(service, point, self.seed)) is not None:
            facts["check"] = check
            warnings += verdict.contradictions(service, point, check)
        return ServiceResult(front=front, warnings=tuple(warnings), **facts)
