"""Turns a finished front into a result: the recommended policy, what surrounds it, and how far to trust it."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, get_args

from repairplan.models.results.records import Notice, Status
from repairplan.models.results.tables import money, share
from repairplan.models.service.evaluate import MAY_MISS, explain
from repairplan.models.service.evaluator import Model
from repairplan.models.service.inputs import Method, Service
from repairplan.models.service.policy import Evaluator, Policies, PolicyPoint
from repairplan.optim.service.archive import checked_scores
from repairplan.optim.service.front import Front
from repairplan.optim.service.result import BrigadeChange, Figures, Rule


def choice(service: Service, front: Front) -> dict[str, Any]:
    """Return the status, the reason, the recommended policy and the rule that chose it."""
    target, budget = service.min_readiness, service.budget
    point: PolicyPoint | None
    rule: Rule
    reason = None
    if target is not None and (point := front.cheapest(target)) is not None:
        rule = "min_readiness"
        if budget is not None and point.cost > budget:
            reason = f"A readiness of {share(target)} costs {money(point.cost)}. {_what_budget_buys(front, budget)}"
    elif target is not None:
        point, rule = (front.best(budget) if budget is not None else None) or front[-1], "closest"
        reason = (
            f"No policy found reaches min_readiness, {share(target)}: the best is {share(front[-1].readiness)}, at a "
            f"cost of {money(front[-1].cost)}. Lower the target, or {_remedy(service, front[-1])}."
        )
    elif budget is not None:
        point, rule = front.best(budget), "budget"
        if point is None:
            point, rule, reason = front[0], "closest", _what_budget_buys(front, budget)
    else:
        point, rule = front.knee(), "knee"
    rule = "only" if len(front) == 1 else rule
    status = Status.FEASIBLE if reason is None else Status.INFEASIBLE
    return {"status": status, "reason": reason, "recommended": point, "rule": rule}


def _what_budget_buys(front: Front, budget: float) -> str:
    if (best := front.best(budget)) is None:
        return f"The budget of {money(budget)} is below the cheapest policy, at {money(front[0].cost)}. Raise it."
    return f"The budget of {money(budget)} buys at most {share(best.readiness)}. Raise it, or lower min_readiness."


def _remedy(service: Service, best: PolicyPoint) -> str:
    if any(value is not None for c in service.centres for value in (c.alpha, c.brigades, c.zone_km)):
        return "free the decisions that the centres' rows fix"
    if any(best.centres[centre.name].brigades == centre.max_brigades for centre in service.centres):
        return "raise max_brigades, add channels or shorten the repairs"
    return "add channels or shorten the repairs"


def explanation(model: Model, evaluator: Evaluator, point: PolicyPoint) -> dict[str, Any]:
    """Return the policy's evaluation in full, its brigades' margins, and its scores by both methods."""
    service = model.network.service
    policies = Policies.of(service, [point])
    by_method = {}
    for method in get_args(Method):
        scores = (model if method == model.method else Model(model.network, method))(policies)
        by_method[method] = Figures(readiness=scores.readiness[0], cost=scores.cost[0])
    changes = tuple(_brigade_changes(service, evaluator, policies, beyond_limit=evaluator is model))
    return {"evaluation": explain(model, policies), "by_method": by_method, "brigade_changes": changes}


def _brigade_changes(
    service: Service, evaluator: Evaluator, policy: Policies, beyond_limit: bool
) -> Iterator[BrigadeChange]:
    """A planner may ask what raising ``max_brigades`` would buy, but a user's evaluator need not know."""
    for index, centre in enumerate(service.centres):
        for change in (-1, 1):
            brigades = policy.brigades.copy()
            brigades[0, index] += change
            if 0 <= (count := int(brigades[0, index])) <= centre.max_brigades + beyond_limit:
                readiness, cost = checked_scores(evaluator, Policies(policy.alpha, brigades, policy.zone_km))
                yield BrigadeChange(
                    centre=centre.name, change=change, brigades=count, readiness=readiness[0], cost=cost[0]
                )


def doubts(model: Model, front: Front, policies: Policies) -> Iterator[Notice]:
    """Yield a warning if some points of the front lie where the evaluator cannot promise its tolerance."""
    doubted = [(point, doubt) for point, doubt in zip(front, model.doubts(policies), strict=True) if doubt]
    if doubted and len(front) > 1:
        (first, _), (last, doubt) = doubted[0], doubted[-1]
        which = f"{len(doubted):,} of the front's {len(front):,} policies"
        span = f"between {share(first.readiness)} and {share(last.readiness)} readiness"
        yield Notice(kind="accuracy", message=f"In {which}, {span}, {doubt}. Their figures {MAY_MISS}.")
