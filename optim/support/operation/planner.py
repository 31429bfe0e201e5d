"""Seeks the best plan that holds an operation's targets, with pipelines to steer and simulation to judge.

1. A simulation of the present plan sets each watched day's limit on the pipelines, so their error hardly matters.
2. The stocks are balanced to those limits, and the departments and rows are searched at the prices that this gives.
3. Steps 1 and 2 repeat on the same histories until the plan just holds.
4. Fresh histories confirm it. If they do not, they set the limits, and the mended plan meets fresh ones again.

A search that is stopped before step 4 gives the best plan that held in step 1, as unconfirmed.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from repairplan.models.numerics.jit import Floats, Ints
from repairplan.models.support.evaluator import Score
from repairplan.models.support.network import Plan
from repairplan.models.support.operation.assess import FEWEST_TO_CONFIRM, is_confirmed
from repairplan.models.support.operation.build import Operation
from repairplan.models.support.operation.histories import CourseRunner, Courses, histories_for, in_turn
from repairplan.models.support.simulation.world import WORKING
from repairplan.optim.support.confirm import Checked, check, moved_targets
from repairplan.optim.support.goal import Goal, Targets
from repairplan.optim.support.operation.pipelines import Forecast
from repairplan.optim.support.operation.steering import Steering
from repairplan.optim.support.operation.stocks import Topology
from repairplan.optim.support.operation.structure import Restructuring, staffed_for
from repairplan.optim.support.operation.tuning import TUNING
from repairplan.optim.support.workbench import Workbench

_USUAL_RESPONSE, _RESPONSES = 0.7, (0.15, 1.2)  # the machines down that one more in the pipelines makes
_LEAST_READINESS = 0.1
_FRESH = 10_000_000  # the numbers of two confirming runs lie so far apart
_BOLD_STEP, _FINE_STEP = 1.0, 0.2


class Tested(NamedTuple):
    """A plan with its check in the long run, and histories of the operation. Fresh ones did not steer it."""

    checked: Checked
    seen: Courses
    is_fresh: bool = True


class OperationPlanner:
    """One operation's search.

    Parameters
    ----------
    seen
        Histories of a first plan, which show the days to watch and how many histories are needed.
    reach
        (D,). The readiness with ample support, which the aim must stay under.
    """

    def __init__(self, bench: Workbench, operation: Operation, seen: Courses, reach: Floats) -> None:
        self._bench, self._operation = bench, operation
        self._shape = Topology(bench.network)
        self._runner = runner_until(bench, TUNING.confirming_share)
        self._days = np.flatnonzero(operation.targets)
        self._watched = _watched_days(operation, seen.mean)
        self._watcher = np.abs(self._days[:, None] - self._watched).argmin(axis=1)
        self._headroom = np.maximum(reach - operation.targets, 0.0)
        error = min(TUNING.confirming_error, TUNING.error_of_shortfall * (1 - operation.targets.max()))
        self._confirming = histories_for(operation, seen, max(error, TUNING.least_error))
        self._runs = 0
        self._response = np.full(self._watched.size, _USUAL_RESPONSE)

    def holds(self, seen: Courses) -> bool:
        """Tell whether the mean of some histories reaches every target, and they are enough to go by."""
        return seen.size >= FEWEST_TO_CONFIRM and bool((seen.mean >= self._operation.targets).all())

    def fresh_histories(self, plan: Plan) -> Courses:
        """Run histories that nothing has seen."""
        self._runs += 1
        first = self._runs * _FRESH
        return self._runner.run(self._operation, plan, self._bench.seed, range(first, first + self._confirming))

    def seek(self, goal: Goal, targets: Targets, start: Checked) -> Tested | None:
        """Return the best plan that holds the targets of the operation and of the long run, if one is found."""
        bench = self._bench
        self._aims = targets if start.seen is None else moved_targets(targets, targets, start)
        self._goal = goal.with_targets(self._aims)
        self._slack: Floats | None = None
        self._steering: Steering | None = None
        self._held: list[Tested] = []
        own = self._goal.first_multipliers(goal.money / bench.network.machines)
        for_days = goal.money / bench.network.machines if goal.is_about_cost else 1.0
        self._multipliers = np.append(own, np.full(self._watched.size, for_days / self._watched.size))
        bench.share_of_time = TUNING.search_share
        with bench.stoppable():
            self._search(start.score)
        bench.share_of_time = TUNING.mending_share
        with bench.stoppable():
            self._converge()
        passed: list[Tested] = []
        with bench.stoppable():
            self._confirm(targets, passed)
        if bench.cut_short and not passed:
            passed = [tested for tested in self._held if self._goal.is_met(tested.checked.score)]
        return min(passed, key=self._rank, default=None)

    def _rank(self, tested: Tested) -> tuple[bool, float]:
        return not is_confirmed(self._operation, tested.seen), self._goal.value(tested.checked.score)

    def _search(self, start: Score) -> None:
        bench, scenario = self._bench, self._operation.scenario
        usual = bench.network.fleets.rate.sum(axis=0)
        until_last_target = scenario.stop_rates(bench.network)[: self._operation.phase_of_day[self._days[-1]] + 1]
        height = np.divide(until_last_target.max(axis=0), usual, out=np.ones_like(usual), where=usual > 0)
        for tempo in (height, TUNING.ample_staffing * np.maximum(height, 1.0)):
            steering = self._calibrate(bench.score(staffed_for(bench, start.plan, tempo)))
            self._balance(steering, steering.start.plan, _BOLD_STEP)
            if steering.is_met(steering.best):
                break
        for descent in range(TUNING.most_descents):
            bench.fraction = max(bench.fraction, 0.55 + 0.3 * descent / TUNING.most_descents)
            steering = self._calibrate(steering.best.score)
            balanced = steering.balance(steering.start.plan, self._multipliers, 2 * _FINE_STEP)
            search = Restructuring(steering, balanced)
            try:
                search.run()
            finally:
                self._multipliers = search.now.multipliers
                bench.share_of_time = TUNING.mending_share
                self._balance(steering, search.now.trial.plan, _FINE_STEP)
                bench.share_of_time = TUNING.search_share
            before, after = (self._goal.value(each.score) for each in (steering.start, steering.best))
            if descent > 0 and math.isclose(before, after, rel_tol=TUNING.least_change):
                return

    def _converge(self) -> None:
        """Balance the stocks and simulate in turn, until the plan is as near to its aim as the histories can tell."""
        for _ in range(TUNING.steering_rounds if self._steering else 0):
            assert self._steering is not None
            self._bench.fraction = max(self._bench.fraction, 0.85)
            steering = self._calibrate(self._steering.best.score)
            self._balance(steering, steering.start.plan, _FINE_STEP)
            moved = np.abs(steering.best.down - steering.start.down).max() / self._bench.network.machines
            if moved <= TUNING.settled_within:
                return

    def _confirm(self, targets: Targets, passed: list[Tested]) -> None:
        """Test plans on fresh histories until one is confirmed with little to spare. Add each whose mean holds."""
        bench, confirmed_value = self._bench, math.inf
        for round_ in range(TUNING.confirming_rounds if self._steering else 0):
            assert self._steering is not None
            bench.fraction = max(bench.fraction, 0.9)
            with bench.stoppable():
                self._steering.trim(self._multipliers)
            score = self._steering.best.score
            if not self._goal.is_met(score) or self._goal.value(score) >= confirmed_value:
                return
            seen = self.fresh_histories(score.plan)
            checked = check(bench, score)
            misses = bench.evaluator.method == "queueing" and checked.misses(targets)
            if self.holds(seen) and not misses:
                passed.append(Tested(checked, seen))
                if is_confirmed(self._operation, seen):
                    confirmed_value = self._goal.value(score)
                    if round_ > 0 or self._slack_of(seen).min() < TUNING.settled_within:
                        return
            if misses and checked.seen is not None:
                self._aims = moved_targets(targets, self._aims, checked)
                self._goal = self._goal.with_targets(self._aims)
            self._balance(self._calibrate(score, seen), score.plan, _FINE_STEP)

    def _balance(self, steering: Steering, plan: Plan, step: float) -> None:
        self._multipliers = steering.balance(plan, self._multipliers, step).multipliers

    def _calibrate(self, score: Score, seen: Courses | None = None) -> Steering:
        """Start steering afresh from a plan, with limits that leave the pipelines as much room as simulation does."""
        bench, operation, before = self._bench, self._operation, self._steering
        if seen is None:
            bench.tick()
            count = max(int(TUNING.steering_histories * self._confirming), 2)
            seen = self._runner.run(operation, score.plan, bench.seed, range(count))
            if self.holds(seen):
                unchecked = Checked(score, None, score.readiness, score.fleet_readiness)
                self._held.append(Tested(unchecked, seen, is_fresh=False))
        slack = bench.network.machines * self._slack_of(seen)
        if before is not None and self._slack is not None and _same_structure(before.start.plan, score.plan):
            change = before.start.down - before.best.down
            is_clear = np.abs(change) > 2 * TUNING.settled_within * bench.network.machines
            measured = np.clip((slack - self._slack)[is_clear] / change[is_clear], *_RESPONSES)
            self._response[is_clear] = np.sqrt(measured * self._response[is_clear])
        # The plan that is sought will have about as many machines working, and so failing, as its targets ask.
        lift = np.maximum(operation.targets / np.maximum(seen.mean, _LEAST_READINESS), 1.0)
        working = seen.machines[..., WORKING] / seen.size * lift[:, None]
        steering = Steering(bench, self._goal, self._shape, Forecast(operation, working, self._watched), score)
        down = steering.start.down
        steering.limits = np.maximum(down + slack / self._response, TUNING.most_at_once * down)
        steering.dearest = self._dearest(score)
        self._steering, self._slack = steering, slack
        return steering

    def _slack_of(self, seen: Courses) -> Floats:
        """Return (V,): the least readiness to spare over the aim."""
        margin = TUNING.margin * seen.error * np.sqrt(seen.size / self._confirming)
        spare = seen.mean - self._operation.targets - np.minimum(margin, TUNING.most_of_headroom * self._headroom)
        return self._least(spare)

    def _dearest(self, score: Score) -> Floats:
        """Return (V,): prices at which one machine, or a day's headroom if that is less, outweighs the whole plan."""
        machines = self._bench.network.machines
        whole = max(self._goal.money, score.annual_cost) if self._goal.is_about_cost else machines
        room = machines * np.maximum(self._least(self._headroom), TUNING.least_error)
        return TUNING.dearest_machine * whole / np.minimum(room, 1.0)

    def _least(self, daily: Floats) -> Floats:
        """Return (V,): the least of some figures (D,) over the days that each watched day answers for."""
        least = np.full(self._watched.size, np.inf)
        np.minimum.at(least, self._watcher, daily[self._days])
        return least


def runner_until(bench: Workbench, share_of_time: float) -> CourseRunner:
    """Return a runner that reports progress, and stops on Ctrl-C or once a share of the time limit has gone."""
    control = bench.control

    def should_stop(done: float) -> bool:
        message = f"simulating the operation: {done:.0%}"
        late = control.should_stop(bench.fraction, message) or control.seconds > share_of_time * control.time_limit
        bench.cut_short |= late
        return late

    def spread(
        job: Callable[[range], Courses], items: Sequence[range], *, stop: Callable[[int], bool]
    ) -> list[Courses]:
        with bench.stoppable():
            return in_turn(job, items, stop=stop)
        return []

    return CourseRunner(should_stop, spread)


def _same_structure(plan: Plan, other: Plan) -> bool:
    return np.array_equal(plan.used, other.used) and np.array_equal(plan.departments, other.departments)


def _watched_days(operation: Operation, readiness: Floats) -> Ints:
    """Return the days that are likeliest to bind: the worst and the last of each stretch with one target."""
    targets = operation.targets
    changes = np.flatnonzero((np.diff(targets) != 0) | (np.diff(operation.phase_of_day) != 0)) + 1
    days = set()
    for stretch in np.split(np.arange(targets.size), changes):
        if targets[stretch[0]] > 0:
            days |= {stretch[readiness[stretch].argmin()], stretch[-1]}
    worst = sorted(days, key=lambda day: (readiness[day] - targets[day], day))
    return np.sort(worst[: TUNING.watched_days])
