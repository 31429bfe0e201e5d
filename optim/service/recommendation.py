"""Turns what a search found into a result: the recommended policy, what surrounds it, and how far to trust it."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, get_args

from repairplan.models.errors import quoted
from repairplan.models.numerics.jit import Floats
from repairplan.models.results.records import Notice, Status
from repairplan.models.results.tables import money, number, share
from repairplan.models.service.evaluate import MAY_MISS, explain
from repairplan.models.service.evaluator import ServiceModel
from repairplan.models.service.inputs import Method, Service, final_days
from repairplan.models.service.outcome import days_in_words
from repairplan.models.service.policy import COST, READINESS, Policies, PolicyPoint
from repairplan.models.service.simulator import ServiceSimulation
from repairplan.optim.service.archive import GENES
from repairplan.optim.service.check import PolicyCheck
from repairplan.optim.service.correct import Correction
from repairplan.optim.service.front import Front
from repairplan.optim.service.result import BrigadeChange, Figures, Rule, ServiceResult
from repairplan.optim.service.schedule import Schedule, StageOver
from repairplan.optim.service.space import Space

_SMALLER = "shorten horizon_days, drop the calendar, lengthen overhaul_period_days or merge like fleets"


@dataclass(frozen=True)
class SearchFacts:
    """The facts of a search. ``score`` is the evaluator in use, and ``correction`` is None if nothing was scored."""

    model: ServiceModel
    score: Callable[[Policies], Floats]
    custom: bool
    space: Space
    correction: Correction | None
    evaluations: int


def unstaffed(service: Service, unit: str, centre: str) -> ServiceResult:
    """Return the result of a section in which every policy leaves some machines unrepaired."""
    reason = (
        f"Every policy sends jobs of {quoted(unit)} where nobody works: {quoted(centre)} has no channels, and only "
        "channels do overhauls, or any job at all where there is no field crew. Give it a channel, or give the unit "
        "a nearer centre or a fallback."
    )
    return ServiceResult(status=Status.INFEASIBLE, reason=reason, **_inputs(service))


def too_large(service: Service, seconds: float, time_limit: float) -> ServiceResult:
    """Return the result of a section in which not even one policy can be scored in time."""
    reason = (
        f"Scoring one policy would take over {number(seconds)} s, and the time limit is {time_limit:g} s, so nothing "
        f"was tried. Raise the limit, or {_SMALLER}."
    )
    return ServiceResult(status=Status.TIMEOUT, reason=reason, stopped="time_limit", **_inputs(service))


def result_of(found: SearchFacts, schedule: Schedule) -> ServiceResult:
    """Recommend a policy, and explain it as far as the grace allows."""
    service, control, correction = found.model.network.service, schedule.control, found.correction
    facts = _inputs(service)
    facts.update(evaluations=found.evaluations, fixed_plan=_is_fixed(found.space))
    if found.custom:
        facts["method"] = "custom"
    if correction is None:
        control.should_stop()
        return ServiceResult(status=Status.TIMEOUT, reason=control.no_plan_reason(), stopped=control.stopped, **facts)

    rows, place = correction.front()
    policies = found.space.policies(rows[:, GENES])
    front = Front([policies.point(service, at, row[: GENES.start]) for at, row in enumerate(rows)])
    facts |= _choice(service, front, front[place], fixed=facts["fixed_plan"]) | {"front": front}
    check = correction.checks.get(rows[front.index(facts["recommended"]), GENES].tobytes())
    if check is not None:
        facts["check"] = ServiceSimulation.of(check.seen)
    if correction.needed:
        facts["method"] = "simulated"

    warnings: list[Notice] = []
    try:
        with contextlib.suppress(StageOver):
            if not (found.custom or correction.needed):
                warnings += _front_doubts(found.model, front, policies)
            for key, value in _explanation(found, facts["recommended"]):
                facts[key] = value
    except KeyboardInterrupt:
        control.cancel()
    own = facts["evaluation"].warnings if "evaluation" in facts else ()
    if check is not None and (check.confirms or check.contradicts or correction.needed):
        own = [notice for notice in own if notice.kind != "accuracy"]  # the equations' doubts are then settled
    warnings = [*own, *_simulation_notices(service, correction, check, len(front)), *warnings]

    stopped = control.stopped or ("time_limit" if schedule.hurried else None)
    if stopped is not None:
        cause = "was cancelled" if stopped == "cancelled" else "ran short of time"
        message = f"The search {cause}, so better policies may exist."
        if facts["fixed_plan"]:
            message = f"The run {cause}, so the plan is not checked or explained in full."
        warnings.append(Notice(kind="stopped_early", message=message))
    return ServiceResult(stopped=stopped, warnings=tuple(warnings), **facts)


def _inputs(service: Service) -> dict[str, Any]:
    names = "method", "horizon_days", "min_readiness", "min_final_readiness", "budget"
    return {name: getattr(service, name) for name in names} | {"final_days": final_days(service)}


def _is_fixed(space: Space) -> bool:
    """Say whether the input leaves nothing to decide. A zone with one choice counts as fixed."""
    centres = space.network.service.centres
    return not space.free.size and all(
        c.alpha is not None and (c.brigades is not None or not c.max_brigades) for c in centres
    )


# The choice


def _choice(service: Service, front: Front, point: PolicyPoint, *, fixed: bool) -> dict[str, Any]:
    """Return the status, the reason, the recommended policy and the rule that chose it."""
    budget, missed = service.budget, _missed_targets(service, point)
    rule: Rule = "knee" if budget is None else "budget"
    if service.min_readiness is not None or service.min_final_readiness is not None:
        rule = "min_readiness"
    over = f"over {days_in_words(service.horizon_days)}"
    reason = None
    if missed and fixed:
        reason = f"The fixed plan misses {missed}. Lower the target, or {_remedy(service, point)}."
    elif missed:
        reason = (
            f"No policy found reaches {missed}, at a cost of {money(point.cost)} {over}. "
            f"Lower the target, or {_remedy(service, point)}."
        )
        rule = "closest"
        if budget is not None:
            point = front.best(budget) or point
    elif budget is not None and point.cost > budget:
        reason = f"The budget of {money(budget)} {over} "
        affordable = front.best(budget)
        if fixed:
            reason += f"is below the fixed plan's cost of {money(point.cost)}. Raise it, or change the plan."
        elif affordable is None:
            reason += f"is below the cheapest policy, at {money(front[0].cost)}. Raise it."
        else:
            reason += f"buys at most {share(affordable.readiness)} on average. Raise it, or lower the target."
        if rule == "budget":
            rule = "closest"
        elif not fixed:
            reason = f"The target costs {money(point.cost)}. {reason}"
    status = Status.FEASIBLE if reason is None else Status.INFEASIBLE
    return {"status": status, "reason": reason, "recommended": point, "rule": "only" if len(front) == 1 else rule}


def _missed_targets(service: Service, point: PolicyPoint) -> str:
    targets = {
        "min_readiness": (service.min_readiness, point.readiness),
        "min_final_readiness": (service.min_final_readiness, point.final_readiness),
    }
    return ", or ".join(
        f"{key}, {share(target)}: the best is {share(reached)}"
        for key, (target, reached) in targets.items()
        if target is not None and reached is not None and reached < target
    )


def _remedy(service: Service, best: PolicyPoint) -> str:
    if any(value is not None for c in service.centres for value in (c.alpha, c.brigades, c.zone_km)):
        return "free the decisions that the centres' rows fix"
    if any(best.centres[centre.name].brigades == centre.max_brigades for centre in service.centres):
        return "raise max_brigades, add channels or shorten the repairs"
    return "add channels or shorten the repairs"


# What surrounds it


def _explanation(found: SearchFacts, point: PolicyPoint) -> Iterator[tuple[str, Any]]:
    """Yield keys of the result, the most useful first, in case time runs out."""
    model = found.model
    policy = Policies.of(model.network.service, [point])
    yield "evaluation", explain(model, policy)
    yield "brigade_changes", tuple(_crew_changes(found, policy))
    by_method = {}
    for method in get_args(Method):
        scorer = model if method == model.method else ServiceModel(model.network, method, model.meter)
        scores = scorer(policy)[0]
        by_method[method] = Figures(readiness=scores[READINESS], cost=scores[COST])
    yield "by_method", by_method


def _crew_changes(found: SearchFacts, policy: Policies) -> Iterator[BrigadeChange]:
    """A planner may ask what raising ``max_brigades`` would buy, but a user's evaluator need not know."""
    for index, centre in enumerate(found.model.network.service.centres):
        fewest = int(policy.alpha[0, index] < 1)  # the last crew cannot go while it is sent jobs
        most = centre.max_brigades + (not found.custom)
        for change in (-1, 1):
            crews = policy.brigades.copy()
            crews[0, index] += change
            if fewest <= crews[0, index] <= most:
                scores = found.score(Policies(policy.alpha, crews, policy.zone_km))[0]
                figures = {"readiness": scores[READINESS], "cost": scores[COST]}
                yield BrigadeChange(centre=centre.name, change=change, brigades=int(crews[0, index]), **figures)


# How far to trust it


def _front_doubts(model: ServiceModel, front: Front, policies: Policies) -> Iterator[Notice]:
    """Yield a warning if some points of the front lie where the evaluator cannot promise its tolerance."""
    doubted = [(point, doubt) for point, doubt in zip(front, model.doubts(policies), strict=True) if doubt]
    if doubted and len(front) > 1:
        (first, _), (last, doubt) = doubted[0], doubted[-1]
        which = f"{len(doubted):,} of the front's {len(front):,} policies"
        span = f"between {share(first.readiness)} and {share(last.readiness)} readiness"
        yield Notice(kind="accuracy", message=f"In {which}, {span}, {doubt}. Their figures {MAY_MISS}.")


def _simulation_notices(
    service: Service, correction: Correction, check: PolicyCheck | None, points: int
) -> Iterator[Notice]:
    """Yield a warning if simulated figures stand in the result, or contradict those that do."""
    if not (correction.needed or (check is not None and check.contradicts)):
        return
    message = "The equations are not accurate enough here."
    if check is not None:
        seen, predicted = check.simulated, check.predicted
        message = (
            f"Simulation gives this policy a readiness of {share(seen[READINESS])} and a cost of {money(seen[COST])} "
            f"over {days_in_words(service.horizon_days)}, against {share(predicted[READINESS])} and "
            f"{money(predicted[COST])} by the equations."
        )
    if correction.needed:
        advice = "The result gives the simulated totals; its details by unit, centre and day are still predicted."
        if points > 1:
            advice += " Where the equations are in doubt, the front holds only policies that were simulated."
    elif service.method == "published":
        advice = 'Use method = "queueing".'
    else:
        advice = "The simulation is too short to take their place, so run a longer one before you rely on either."
    yield Notice(kind="accuracy", message=f"{message} {advice}")
