"""Finds the front of readiness against cost, and the policy to recommend.

A rough evaluator steers NSGA-II and the local searches. The accurate one then scores every point that is reported,
and tunes the recommended policy onto its target, and the simulator checks that. Each stage is rationed by work done,
so a seed gives one result unless the clock cuts in.
"""

from __future__ import annotations

import contextlib
import itertools
import math
from collections.abc import Iterator

import numpy as np

from repairplan.models.errors import InputError, quoted
from repairplan.models.numerics.jit import Floats
from repairplan.models.service.evaluator import RoughModel, ServiceModel
from repairplan.models.service.inputs import Service
from repairplan.models.service.network import ServiceNetwork
from repairplan.models.service.policy import FINAL, READINESS, Evaluator, Policies
from repairplan.models.service.solver import KERNELS
from repairplan.optim.control import DEFAULT_TIME_LIMIT, Control, ProgressCallback, check_seed
from repairplan.optim.service import recommendation
from repairplan.optim.service.archive import GENES, PolicyArchive, checked_scores
from repairplan.optim.service.correct import Correction
from repairplan.optim.service.descent import aim, descend
from repairplan.optim.service.front import knee_of
from repairplan.optim.service.goal import PolicyGoal, goals_of
from repairplan.optim.service.polish import polish
from repairplan.optim.service.result import ServiceResult
from repairplan.optim.service.schedule import Schedule, StageOver
from repairplan.optim.service.space import Space, UnstaffedError
from repairplan.optim.service.tuning import TUNING

_WHOLE_POPULATION = 1000  # a user's evaluator gets batches this large


def optimise_service(
    service: Service,
    *,
    seed: int = 0,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    progress: ProgressCallback | None = None,
    evaluator: Evaluator | None = None,
) -> ServiceResult:
    """Search every centre's α, field crews and zone for the trade-off between readiness and cost.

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
    seed = check_seed(seed)
    try:
        result = FrontSearch(service, evaluator, control, seed).result()
    except UnstaffedError as error:
        result = recommendation.unstaffed(service, error.unit, error.centre)
    return result.model_copy(update={"seconds": control.seconds})


class FrontSearch:
    """The stages of one search, and the archives that they share."""

    def __init__(self, service: Service, evaluator: Evaluator | None, control: Control, seed: int) -> None:
        network = ServiceNetwork(service)
        self._service, self._evaluator, self._control, self._seed = service, evaluator, control, seed
        self._goals = goals_of(service)
        self._schedule = schedule = Schedule(control)
        self._space = space = Space(network)
        self._model = ServiceModel(network, service.method, schedule.meter)
        self._rough_model = RoughModel(network, service.method, schedule.meter)
        batch = _WHOLE_POPULATION if evaluator else 1
        self._archive = PolicyArchive(space, lambda g: self._score(space.policies(g)), schedule.checkpoint, batch)
        self._rough = self._archive
        if evaluator is None:
            batch = math.ceil(TUNING.rough_batch / space.centres)
            self._rough = PolicyArchive(
                space, lambda g: self._rough_model(space.policies(g)), schedule.checkpoint, batch
            )
        self._correction = Correction(self._archive, self._model, seed)
        # A user's evaluator need not be a sum over the zones.
        self._by_centre = evaluator is None and space.centres > 1
        self._by_neighbours = evaluator is not None or space.centres <= TUNING.few_centres

    def result(self) -> ServiceResult:
        """Run the search, and hand what it found to the recommendation."""
        service, control = self._service, self._control
        if self._evaluator is None:
            work = self._model.least_work()
            seconds = work / TUNING.fastest_speed
            if work > TUNING.grace_work and seconds > control.remaining + TUNING.grace_seconds:
                return recommendation.too_large(service, seconds, control.time_limit)
        try:
            with contextlib.suppress(StageOver):
                self._run()
        except KeyboardInterrupt:
            control.cancel()
        with contextlib.suppress(StageOver, KeyboardInterrupt):
            self._wind_up()
        found = recommendation.SearchFacts(
            model=self._model,
            score=self._score,
            custom=self._evaluator is not None,
            space=self._space,
            correction=self._correction if len(self._archive.front) else None,
            evaluations=sum(archive.evaluations for archive in {self._archive, self._rough}),
        )
        return recommendation.result_of(found, self._schedule)

    def _score(self, policies: Policies) -> Floats:
        if self._evaluator is None:
            return self._model(policies)
        scores = checked_scores(self._evaluator, policies)
        if self._service.min_final_readiness is not None:
            scores[:, FINAL] = self._model(policies)[:, FINAL]
        return scores

    def _run(self) -> None:
        run = self._schedule.run
        evolving, descending, polishing, scoring, refining, checking = itertools.pairwise((0.0, *TUNING.stage_ends))
        if self._evaluator is None or not self._space.free.size:
            self._score_first()
        if self._space.free.size:
            # pymoo takes most of a second to import, which a fixed policy need not wait for.
            from repairplan.optim.service.evolve import evolve

            if self._by_neighbours:  # the descent then needs little of its time
                evolving, descending = (0.0, sum(descending) / 2), (sum(descending) / 2, descending[1])
            evolve_work = math.inf if self._by_neighbours else TUNING.evolve_work
            run("evolving the front", evolve(self._rough, self._seed), evolving, evolve_work)
            if self._by_centre:
                steps = descend(self._rough, self._rough_model, self._goals)
                run("improving each centre", steps, descending, TUNING.descent_work)
            if self._by_neighbours:
                run("polishing the front", polish(self._rough), polishing)
            run("scoring the front", self._rescore(), scoring)
            run("refining the recommendation", self._refine_goals(), refining, TUNING.scoring_work)
        if self._evaluator is None and self._control.remaining > 0:
            run("simulating the recommendation", self._correction.run(self._refine), checking)

    def _score_first(self) -> None:
        """Score a generous policy, to have an answer in hand and to learn how long one takes."""
        space, meter = self._space, self._schedule.meter
        if self._evaluator is None:  # so much work is coming that it would be a waste to interpret any
            _ = KERNELS[self._service.method].compiled
        genes = space.high.copy()
        space.split(genes)[0][:] = 0.5
        before = self._control.seconds
        self._archive.keep(space.repaired(genes[None]))
        seconds = min(self._control.seconds - before, meter.work / TUNING.slowest_speed)  # less any compiling
        self._schedule.reserve = TUNING.reserved_policies * seconds if space.free.size else 0.0

    def _rescore(self) -> Iterator[float]:
        """Score the rough front accurately, as far as the work allowed goes."""
        meter = self._schedule.meter
        most_work = meter.work + TUNING.scoring_work
        for count, genes in enumerate(self._worth_scoring()):
            if count >= TUNING.fewest_points and meter.work > most_work:
                return
            self._archive.score(genes[None])
            yield min(1.0, count / TUNING.most_points)

    def _worth_scoring(self) -> Iterator[Floats]:
        """Yield rough policies in an order that is useful wherever it is cut off: first those that may meet a goal."""
        if self._rough is self._archive or not len(self._rough.front):
            return
        for goal in self._goals:
            rows = self._rough.toward(goal).rows
            shift = np.zeros(GENES.start)
            for _ in range(TUNING.goal_guesses):
                row = rows[goal.best(rows[:, : GENES.start] + shift)]
                yield row[GENES]
                shift = self._archive.scorer(row[None, GENES])[0] - row[: GENES.start]
        front = self._rough.front
        yield from front.genes[front.spread(TUNING.most_points)]

    def _wind_up(self) -> None:
        """If the search was cut short before it scored a front, take half of the grace to do so."""
        if self._control.stopped is not None and self._archive.evaluations < TUNING.fewest_points:
            for genes in self._worth_scoring():
                if self._schedule.grace_used() > 0.5 or self._schedule.reserve > TUNING.grace_seconds:
                    return
                self._archive.keep(genes[None])

    def _refine_goals(self) -> Iterator[float]:
        front = self._archive.front
        knee = float(front.merit[knee_of(front.merit, front.cost)])
        for goal in self._goals or [PolicyGoal({READINESS: knee})]:
            if not self._by_neighbours:
                aim(self._archive, self._model, goal, move_zones=False)
            yield from self._refine(goal, self._archive)

    def _refine(self, goal: PolicyGoal, archive: PolicyArchive) -> Iterator[float]:
        from repairplan.optim.service.refine import refine  # SciPy's optimisers are slow to import, too

        return refine(goal, archive, self._rough, widely=self._by_neighbours)
