"""Joins an operation to the ``support`` section's question: the peacetime plan first, and then what it must gain."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from repairplan.models.results.tables import money
from repairplan.models.support.evaluator import Score
from repairplan.models.support.inputs import Support
from repairplan.models.support.network import Network, Plan
from repairplan.models.support.operation.assess import COURSE_ERROR, assess, is_confirmed
from repairplan.models.support.operation.build import build_operation
from repairplan.models.support.operation.ceiling import find_reach
from repairplan.models.support.operation.histories import Courses
from repairplan.models.support.operation.records import Addition, Peacetime
from repairplan.models.support.operation.result import Assessment, Subject
from repairplan.optim.control import Control, NoPlanError, Progress
from repairplan.optim.support.confirm import Checked
from repairplan.optim.support.front import Spend
from repairplan.optim.support.goal import Goal
from repairplan.optim.support.operation.planner import OperationPlanner, Tested, runner_until
from repairplan.optim.support.operation.tuning import TUNING
from repairplan.optim.support.planner import usual_cost
from repairplan.optim.support.question import Answer, Question
from repairplan.optim.support.workbench import Workbench

_NOT_FOUND = "No plan was found that holds every phase's target, and nothing is proved."


def assessed_today(support: Support, bench: Workbench) -> dict[str, Any]:
    """Return the keys of a result that follow today's plan through the operation."""
    operation = build_operation(support, bench.network)
    runner = runner_until(bench, TUNING.mending_share)
    return _keys(assess(operation, bench.network.today, bench.seed, runner))


class OperationQuestion(Question):
    """A section with phases. Once it has been put, ``further_keys`` tells of the operation."""

    def __init__(self, support: Support, bench: Workbench) -> None:
        self._whole, self._operation = bench, build_operation(support, bench.network)
        self._runner = runner_until(bench, TUNING.confirming_share)
        self._shown: tuple[Plan, Courses] | None = None
        self._subject: Subject = "peacetime"
        self._findings: dict[str, Any] = {}
        super().__init__(support, _first_part(bench))

    def answer(self) -> Answer:
        """Return the plan that holds the phases' targets too, or raise ``NoPlanError``."""
        bench, operation = self._whole, self._operation
        peacetime = self._peacetime_answer()
        score = peacetime.checked.score
        seen = self._runner.to_precision(operation, score.plan, bench.seed, COURSE_ERROR)
        self._shown = score.plan, seen
        if not (operation.targets.any() and bench.network.machines):
            self._subject = "plan"
            return peacetime
        reach = find_reach(operation, score.plan.used, seen, bench.seed, self._runner)
        if reach.ceiling is not None:
            self._findings["ceiling"] = reach.ceiling
            doubt = "" if reach.is_sure else " Not every plan was tried, so nothing is proved."
            raise NoPlanError(reach.ceiling.in_words() + doubt, proved=reach.is_sure)
        tested = self._plan(peacetime, OperationPlanner(bench, operation, seen, reach.readiness), seen)
        self._shown = tested.checked.score.plan, tested.seen
        if tested.checked is peacetime.checked:
            seen = tested.seen
        if not tested.is_fresh:
            self._findings["confirmed"] = False
        self._subject = "plan"
        self._findings["peacetime"] = _compared(bench.network, score, seen, tested.checked.score)
        if peacetime.rule == "knee":
            return Answer(
                "cheapest", tested.checked, peacetime.found._replace(bound=None, proved=False), peacetime.front
            )
        return peacetime._replace(checked=tested.checked)

    def further_keys(self, today: Checked | None) -> dict[str, Any]:
        """Return the keys of the result. With no plan, the course is that of the peacetime plan, or else of today's."""
        self._whole.fraction = max(self._whole.fraction, 0.95)
        if self._shown is None:
            if today is None:
                return {}
            return _keys(assess(self._operation, today.score.plan, self._whole.seed, self._runner, subject="today"))
        plan, seen = self._shown
        if today is not None:
            as_today = self._runner.to_precision(self._operation, today.score.plan, self._whole.seed, COURSE_ERROR)
            if not self._runner.should_stop(1.0):  # a run that was cut short is too rough to quote
                self._findings["today_readiness"] = tuple(as_today.mean.tolist())
        assessment = assess(self._operation, plan, self._whole.seed, self._runner, seen, self._subject)
        return _keys(assessment.model_copy(update=self._findings))

    def front_alone(self) -> list[Spend]:
        """Trace the front in what is left of the peacetime plan's time."""
        try:
            return super().front_alone()
        finally:
            self._whole.cut_short |= self._bench.cut_short

    def _peacetime_answer(self) -> Answer:
        try:
            return super().answer()
        except NoPlanError as error:
            if str(error) == self._bench.control.no_plan_reason():  # which names only its part of the time
                raise NoPlanError(self._whole.control.no_plan_reason(), proved=False) from None
            raise
        finally:
            self._whole.cut_short |= self._bench.cut_short
            self._whole.hopeless = self._bench.hopeless
            self._whole.fraction = max(self._whole.fraction, TUNING.peacetime_share)

    def _plan(self, peacetime: Answer, planner: OperationPlanner, seen: Courses) -> Tested:
        """Return the tested plan. Where the phases set the only targets, it may well be cheaper than the knee."""
        bench, targets, start = self._whole, self.targets, peacetime.checked
        fallback = None
        if planner.holds(seen):
            fresh = planner.fresh_histories(start.score.plan)
            fallback = Tested(start, fresh) if planner.holds(fresh) else None
            if fallback and peacetime.rule != "knee" and is_confirmed(self._operation, fresh):
                return fallback
        usual = usual_cost(bench, start.score)
        no_money = targets._replace(budget_per_year=None, investment=None)
        if peacetime.rule == "readiest":
            first = targets
            goal = Goal.readiest(bench.network, first, usual)
        else:
            first = targets._replace(budget_per_year=None)
            goal = Goal.cheapest(bench.network, first, usual)
        found = planner.seek(goal, first, start)
        if found and found.checked.score.annual_cost <= _limit(targets.budget_per_year):
            return found
        if fallback:
            return fallback
        if found is None and (first.budget_per_year is not None or first.investment is not None):
            found = planner.seek(Goal.cheapest(bench.network, no_money, usual), no_money, start)
        if found is None:
            remedy = "Lower a target, allow more departments or free some stocks."
            reason = bench.control.no_plan_reason() if bench.cut_short else f"{_NOT_FOUND} {remedy}"
            raise NoPlanError(reason, proved=False)
        score = found.checked.score
        if score.annual_cost <= _limit(targets.budget_per_year) and score.investment <= _limit(targets.investment):
            return found
        raise NoPlanError(
            f"No plan was found that holds every phase's target within the money, and nothing is proved. The cheapest "
            f"found costs {money(score.annual_cost)} a year, with {money(score.investment)} of spares to buy. Allow "
            "that much, or lower a target.",
            proved=False,
        )


def _limit(most: float | None) -> float:
    return math.inf if most is None else most


def _first_part(bench: Workbench) -> Workbench:
    """Return a workbench for the peacetime plan, with its share of the time limit and of the progress."""
    control = bench.control

    def report(progress: Progress) -> bool:
        return control.should_stop(TUNING.peacetime_share * progress.fraction, progress.message)

    part = Control(control.section, TUNING.peacetime_share * control.time_limit, report)
    return Workbench(bench.evaluator, part, bench.seed)


def _keys(assessment: Assessment) -> dict[str, Any]:
    return {"course": assessment.course, "operation": assessment}


def _compared(network: Network, peacetime: Score, seen: Courses, plan: Score) -> Peacetime:
    more = np.maximum(plan.plan.stock.sum(axis=1) - peacetime.plan.stock.sum(axis=1), 0)
    return Peacetime(
        annual_cost=peacetime.annual_cost,
        readiness=tuple(seen.mean.tolist()),
        added_cost=plan.annual_cost - peacetime.annual_cost,
        added_investment=network.items.price @ more,
        additions=tuple(_additions(network, peacetime.plan, plan.plan)),
    )


def _additions(network: Network, before: Plan, after: Plan) -> Iterator[Addition]:
    """Yield the departments, the rows of repairs, and then the spares, with the dearest addition first."""
    names, repairs = network.names, network.repairs
    for shop in np.flatnonzero(after.departments != before.departments):
        site = names.sites[network.shops.site[shop]]
        counts = {"peacetime": before.departments[shop], "operation": after.departments[shop]}
        yield Addition(kind="departments", name=names.trades[shop], site=site, **counts)
    for row in np.flatnonzero(after.used != before.used):
        item = repairs.item[row]
        for at in np.flatnonzero(repairs.row_at[item] == row).tolist():
            counts = {"peacetime": int(before.used[row]), "operation": int(after.used[row])}
            yield Addition(kind="repair", name=names.items[item], site=names.sites[at], **counts)
    prices = (after.stock - before.stock) * network.items.price[:, None]
    for item, at in sorted(np.argwhere(after.stock != before.stock).tolist(), key=lambda node: -prices[*node]):
        counts = {"peacetime": before.stock[item, at], "operation": after.stock[item, at]}
        yield Addition(kind="spares", name=names.items[item], site=names.sites[at], price=prices[item, at], **counts)
