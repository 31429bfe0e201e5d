"""What the ``service`` section says on the brief."""

from __future__ import annotations

from typing import TYPE_CHECKING

from repairplan.models.results.brief import DAYS_A_YEAR, Brief, against, one_in, percent, rounded
from repairplan.models.results.tables import Column, Table, counted, listed, share
from repairplan.models.service.outcome import ServiceEvaluation, days_in_words, order_in_words
from repairplan.models.service.policy import PolicyPoint

if TYPE_CHECKING:
    from repairplan.optim.service.result import ServiceResult

_CENTRES_IN_WORDS = 2
_ORDERS = (
    Column("centre", "Centre", "text"),
    Column("brigades", "Field crews", "count"),
    Column("sent", "Send to the centre", "text"),
    Column("zone_km", "Zone km"),
)


def service_brief(result: ServiceResult) -> Brief:
    """Return the brief of the recommended policy."""
    point, evaluation = result.recommended, result.evaluation
    if point is None:
        return Brief(standing=result.reason or "")
    yearly = f"{rounded(point.cost * DAYS_A_YEAR / result.horizon_days)} a year"
    if result.horizon_days != DAYS_A_YEAR:
        budget = "" if result.budget is None else f" (budget {rounded(result.budget)})"
        yearly += f", at {rounded(point.cost)} over {days_in_words(result.horizon_days)}{budget}"
    rows = [(name, c.brigades, one_in(c.alpha, "job"), c.zone_km) for name, c in point.centres.items()]
    return Brief(
        standing="" if evaluation is None else _standing(evaluation),
        action=_action(result, point),
        cost=f"{yearly}.",
        outcome=_outcome(result, point),
        risk=_risk(result, point),
        lists=[Table("orders", "Orders by centre", _ORDERS, rows)],
    )


def declines_under_target(result: ServiceResult) -> bool:
    """Say whether only the average meets ``min_readiness``, where the user has set no target for the end."""
    point, target = result.recommended, result.min_readiness
    if point is None or point.final_readiness is None or target is None or result.min_final_readiness is not None:
        return False
    return point.final_readiness < target <= point.readiness and share(point.final_readiness) != share(target)


def _standing(evaluation: ServiceEvaluation) -> str:
    machines = counted(sum(unit.machines for unit in evaluation.units.values()), "machine")
    units, centres = counted(len(evaluation.units), "unit"), counted(len(evaluation.centres), "service centre")
    return f"The fleet has {machines} in {units}, and {centres}."


def _action(result: ServiceResult, point: PolicyPoint) -> str:
    if len(point.centres) <= _CENTRES_IN_WORDS:
        sentences = [order_in_words(name, centre) for name, centre in point.centres.items()]
    else:
        crews = counted(sum(centre.brigades for centre in point.centres.values()), "field crew")
        sentences = [f"Keep {crews} at {len(point.centres):,} centres, as in the orders by centre."]
    units = result.evaluation.units if result.evaluation else {}
    outside = [name for name, unit in units.items() if unit.centre is None]
    if outside:
        sentences.append(f"Leave {listed(outside)} to the fallback plant.")
    if result.rule == "knee":
        sentences.append("No target is set, so this is the policy beyond which money buys less.")
    return " ".join(sentences)


def _outcome(result: ServiceResult, point: PolicyPoint) -> str:
    outcome = f"Readiness is {against(point.readiness, result.min_readiness)} on average"
    if point.final_readiness is not None and result.final_days is not None:
        final = against(point.final_readiness, result.min_final_readiness)
        if result.min_final_readiness is None:
            final = percent(point.final_readiness, result.min_readiness)
        outcome += f", and {final} in the final {days_in_words(result.final_days)}"
    return f"{outcome}."


def _risk(result: ServiceResult, point: PolicyPoint) -> str:
    """Name what the average hides: a decline, and the least ready make. Failing those, quote a bad run."""
    target, sentences = result.min_readiness or result.min_final_readiness, []
    if declines_under_target(result):
        sentences.append(
            "Readiness ends under the target, since the start with every machine working lifts the average. "
            "Set min_final_readiness to hold it."
        )
    makes = result.evaluation.equipment if result.evaluation else {}
    if len(makes) > 1:
        name, make = min(makes.items(), key=lambda item: item[1].readiness)
        under = ", under the target" if target is not None and make.readiness < target else ""
        sentences.append(f"The least ready make is {name}, at {percent(make.readiness, target)}{under}.")
    if not sentences and result.check is not None and result.check.readiness_p05 < point.readiness:
        sentences.append(f"By chance, one period in 20 averages under {percent(result.check.readiness_p05)}.")
    return " ".join(sentences)
