"""Solves the ``support`` section: the plan, its check by simulation, the front, and the way there from today."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from repairplan.models.results.brief import percent
from repairplan.models.results.records import OPTIMALITY_GAP, Notice, Status
from repairplan.models.results.tables import listed, share
from repairplan.models.support import wording
from repairplan.models.support.build import build_network
from repairplan.models.support.downtime import downtime
from repairplan.models.support.evaluator import Evaluator, Score
from repairplan.models.support.facts import front_point, plan_facts, standing
from repairplan.models.support.inputs import Support
from repairplan.models.support.result import SupportResult
from repairplan.optim.control import DEFAULT_TIME_LIMIT, Control, NoPlanError, ProgressCallback, check_seed
from repairplan.optim.support.changes import changes, ordered_steps, purchases
from repairplan.optim.support.confirm import Checked, check, half_width, tolerance
from repairplan.optim.support.front import Spend, efficient, through
from repairplan.optim.support.operation.question import OperationQuestion, assessed_today
from repairplan.optim.support.question import Answer, Question
from repairplan.optim.support.tuning import TUNING
from repairplan.optim.support.workbench import Workbench


def optimise_support(
    support: Support,
    *,
    seed: int = 0,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    progress: ProgressCallback | None = None,
) -> SupportResult:
    """Choose every stock, every shop's departments and where each item is repaired, together.

    With ``min_readiness`` the plan is the cheapest that meets it. With only a budget it is the most ready, and with
    neither the knee of the front. With ``optimise = false``, today's plan is only scored. Simulation checks the plan.

    Examples
    --------
    >>> import repairplan
    >>> pump = dict(name="pump", mtbf_hours=5000, unit_cost=400, purchase_days=30)
    >>> buses = dict(unit="garage", equipment="bus", count=20)
    >>> result = repairplan.optimise_support(repairplan.Support(fleets=[buses], items=[pump], min_readiness=0.98))
    >>> print(result.status, result.stocks)
    optimal {'pump': {'store': 4}}
    """
    control = Control("support", time_limit, progress)
    bench = Workbench(Evaluator(build_network(support), support.method), control, check_seed(seed))
    keys: dict[str, Any] = {
        name: getattr(support, name) for name in ("method", "min_readiness", "budget_per_year", "max_investment")
    }
    keys["machines"] = bench.network.machines
    keys |= _planned(support, bench) if support.optimise else _scored(support, bench)
    operation_warnings = keys["operation"].warnings if "operation" in keys else ()
    if bench.cut_short:
        control.stopped = control.stopped or "time_limit"
    keys["warnings"] = [*keys.get("warnings", ()), *operation_warnings, *control.notices()]
    keys |= {"stopped": control.stopped, "seconds": control.seconds}
    return SupportResult(**keys)


def _scored(support: Support, bench: Workbench) -> dict[str, Any]:
    operation = assessed_today(support, bench) if support.phases else {}
    checked = check(bench, bench.evaluator.score(bench.network.today))
    keys = _plan_keys(support, bench, checked) | operation
    today = standing(bench.evaluator, checked.score, checked.fleet_readiness)
    point = front_point(bench.evaluator, checked.score.plan, today.readiness)
    return keys | {"status": Status.FEASIBLE, "rule": "today", "fixed_plan": True, "today": today, "front": [point]}


def _planned(support: Support, bench: Workbench) -> dict[str, Any]:
    bench.evaluator.foreseen_calls = TUNING.usual_scores
    question = OperationQuestion(support, bench) if support.phases else Question(support, bench)
    try:
        answer = question.answer()
    except NoPlanError as error:
        keys = bench.control.without_plan(error)
        keys["warnings"] = []
        keys["downtime"] = downtime(bench.evaluator, question.ceiling, question.ceiling.readiness)
        keys["front"] = [front_point(bench.evaluator, point.plan, point.readiness) for point in question.front_alone()]
        return keys | _today_keys(support, bench, question, None, keys["warnings"])
    checked = answer.checked
    keys = _plan_keys(support, bench, checked) | _status_keys(bench, answer)
    keys["purchases"] = purchases(bench.network, checked.score.plan)
    keys["front"] = [front_point(bench.evaluator, point.plan, point.readiness) for point in _front(answer)]
    return keys | _today_keys(support, bench, question, checked, keys["warnings"])


def _today_keys(
    support: Support, bench: Workbench, question: Question, plan: Checked | None, warnings: list[Notice]
) -> dict[str, Any]:
    """Return today's figures and the steps from there. The steps come first, as simulation can use any time left."""
    score = _today(support, bench, plan.score if plan else question.ceiling, warnings)
    if score is None:
        return question.further_keys(None)
    bench.share_of_time = TUNING.changes_share
    steps = ordered_steps(bench, score, plan.score.plan) if plan else []
    today = check(bench, score)
    keys: dict[str, Any] = {
        "today": standing(bench.evaluator, score, today.fleet_readiness),
        "changes": changes(bench.network, support, steps, today, plan) if plan else (),
    }
    return keys | question.further_keys(today)


def _plan_keys(support: Support, bench: Workbench, checked: Checked) -> dict[str, Any]:
    keys = plan_facts(support, bench.evaluator, checked.score, checked.fleet_readiness)
    keys["simulated_readiness"] = checked.seen and checked.seen.readiness
    keys["warnings"] = [*wording.overloads(bench.evaluator, checked.score), *_notices(support, bench, checked)]
    return keys


def _status_keys(bench: Workbench, answer: Answer) -> dict[str, Any]:
    network, score, found = bench.network, answer.checked.score, answer.found
    free = (network.fixed_stock < 0).any() or (network.shops.fewest < network.shops.most).any()
    proved = found.proved and score.plan.same_as(found.score.plan) and answer.rule != "knee"
    bound = found.score.annual_cost if found.proved else found.bound
    # A plan that simulation allowed to be cheaper than the equations would have it is under no bound of theirs.
    if answer.rule == "readiest" or bound is None or bound > score.annual_cost * (1 + OPTIMALITY_GAP):
        bound = None
    return {
        "status": Status.OPTIMAL if proved else Status.FEASIBLE,
        "rule": answer.rule,
        "bound": bound and min(bound, score.annual_cost),
        "fixed_plan": not (free or network.repairs.optional.any()),
    }


def _front(answer: Answer) -> list[Spend]:
    """Return the front through the plan. A correction by simulation is shared with the plan's neighbours."""
    checked, score = answer.checked, answer.checked.score
    error = checked.readiness - score.readiness
    points = []
    for point in answer.front:
        nearness = min(
            (1 - point.readiness) / ((1 - score.readiness) or 1.0), point.readiness / (score.readiness or 1.0)
        )
        points.append(point._replace(readiness=float(np.clip(point.readiness + error * nearness, 0.0, 1.0))))
    return through(efficient(points), Spend(score.annual_cost, checked.readiness, score.plan))


def _today(support: Support, bench: Workbench, plan: Score, warnings: list[Notice]) -> Score | None:
    """Score today, if the user says anything of it. A shop that they leave open is taken as staffed to the plan."""
    stated = [row.held for row in support.stocks] + [row.staffed for row in support.shops]
    if all(value is None for value in [*stated, *(row.in_use for row in support.repairs)]):
        return None
    today = bench.network.today.copy()
    busy = bench.evaluator.routing(today.used).work.jobs.sum(axis=1) > 0
    unstated = [index for index, row in enumerate(support.shops) if row.staffed is None and row.departments is None]
    assumed = [shop for shop in unstated if busy[shop]]
    if assumed:
        today.departments[assumed] = plan.plan.departments[assumed]
        shops = listed([bench.network.shop_name(shop) for shop in assumed])
        message = f"Today is scored with the plan's departments for {shops}. Give staffed, to have today's own."
        warnings.append(Notice(kind="unusual_input", message=message))
    score = bench.evaluator.score(today)
    overloads = [notice for notice in wording.overloads(bench.evaluator, score) if notice not in warnings]
    warnings += [Notice(kind=notice.kind, message=f"Today: {notice.message}") for notice in overloads]
    return score


def _notices(support: Support, bench: Workbench, checked: Checked) -> Iterator[Notice]:
    network, seen = bench.network, checked.seen
    section, fleets = checked.shortfalls(Question.targets_of(support, network))
    missed = [f"the target of {percent(support.min_readiness or 0.0)}"] if section else []
    missed += [f"the target of {network.fleet_name(fleet)}" for fleet in np.flatnonzero(fleets).tolist()]
    if missed:
        subject = "The plan" if support.optimise else "Today"
        yield Notice(kind="target_missed", message=f"{subject} misses {listed(missed)}.")
    if seen is None:
        return
    if checked.differs and not checked.is_corrected:
        figures = f"gives a readiness of {share(checked.readiness)}, but simulation {share(seen.readiness.mean)}"
        yield Notice(kind="accuracy", message=f'{support.method} {figures}. method = "queueing" allows for queues.')
    elif not seen.settled or half_width(seen.readiness) > tolerance(checked.readiness):
        cause = (
            "Time was too short" if bench.cut_short else "The network settles too slowly, or machines stop too seldom,"
        )
        yield Notice(kind="accuracy", message=f"{cause} for simulation to confirm the readiness.")
