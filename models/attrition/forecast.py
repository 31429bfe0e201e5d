"""Weibull wear with combat damage, after Semenenko, Sliusarenko, Efimenko, Vodchits and Polyvoda."""

from __future__ import annotations

import math
from collections.abc import Iterator

from repairplan.models.attrition.inputs import Attrition, AttritionEquipment
from repairplan.models.attrition.result import AttritionResult, Losses
from repairplan.models.errors import quoted
from repairplan.models.numerics.distributions import Distribution, binomial
from repairplan.models.numerics.pace import Pace
from repairplan.models.results.records import Notice, finite_or_none
from repairplan.models.results.tables import share
from repairplan.models.schema.base import HOURS_PER_DAY

_COVERED = 0.9  # the share of missions whose losses the repair fund's upper point covers
_LARGEST_POWER = 709.0  # exp overflows just past it
_LARGE_HAZARD = 600.0  # past it, ln(1 + σ(e^x − 1)) is x + ln σ, and σ·e^x could overflow


def wear_hazard(row: AttritionEquipment, hours: float) -> float:
    """Return t^a / T, the cumulative hazard of wear."""
    return _exp(row.weibull_shape * math.log(hours) - row.log_weibull_t)


def forecast_attrition(attrition: Attrition, *, time_limit: float | None = None) -> AttritionResult:
    """Forecast a mission's losses and repair fund, and solve for the targets that are given.

    A machine wears out within t with probability Q_n = 1 − exp(−t^a/T) and, independently, is hit with probability
    Q_b = 1 − exp(−εt). The repair fund counts the machines to which either happens, so it is binomial.
    ``RepairplanError`` is raised as soon as it is plain that the forecast cannot end within ``time_limit`` seconds.

    Examples
    --------
    >>> row = dict(name="vehicle", count=100, weibull_t=480, weibull_shape=1.4, loss_rate_per_hour=0.0063)
    >>> round(forecast_attrition(Attrition(mission_hours=5, equipment=[row])).equipment["vehicle"].ratio, 3)
    0.626
    """
    hours = attrition.mission_hours
    pace = Pace("attrition", time_limit)
    funds, equipment = [], {}
    for row in pace.through(attrition.equipment):
        fund = binomial(row.count, wear_hazard(row, hours) + row.loss_rate_per_hour * hours)
        funds.append(fund)
        equipment[row.name] = _losses(attrition, row, fund)
    labour = [losses.labour_hours_per_day for losses in equipment.values()]
    return AttritionResult(
        mission_hours=hours,
        machines=sum(row.count for row in attrition.equipment),
        repair_fund=math.fsum(losses.repair_fund for losses in equipment.values()),
        repair_fund_p90=_sum_of(funds, pace).quantile(_COVERED),
        repairs_per_day=math.fsum(losses.repairs_per_day for losses in equipment.values()),
        labour_hours_per_day=None if None in labour else math.fsum(filter(None, labour)),
        equipment=equipment,
        warnings=tuple(_missed_targets(attrition, equipment)),
    )


def _exp(power: float) -> float:
    return math.exp(power) if power < _LARGEST_POWER else math.inf


def _losses(attrition: Attrition, row: AttritionEquipment, fund: Distribution) -> Losses:
    hours = attrition.mission_hours
    wear, combat = wear_hazard(row, hours), row.loss_rate_per_hour * hours
    worn, hit = -math.expm1(-wear), -math.expm1(-combat)
    technical_only, combat_only = worn * math.exp(-combat), hit * math.exp(-wear)
    repairs_per_day = row.count * (technical_only + hit * row.repairable_share) * HOURS_PER_DAY / hours
    required_wear, allowed_combat = _hazards_for_targets(attrition, wear, combat)
    log_t = row.weibull_shape * math.log(hours) - math.log(required_wear) if required_wear else math.inf
    return Losses(
        survival=math.exp(-wear - combat),
        technical_only=row.count * technical_only,
        combat_only=row.count * combat_only,
        both=row.count * worn * hit,
        ratio=finite_or_none(technical_only / combat_only) if combat_only > 0 else None,
        mttf_hours=_mean_life(row.log_weibull_t, row.weibull_shape),
        repair_fund=row.count * -math.expm1(-wear - combat),
        repair_fund_p90=fund.quantile(_COVERED),
        repairs_per_day=repairs_per_day,
        labour_hours_per_day=None if row.labour_hours is None else repairs_per_day * row.labour_hours,
        required_weibull_t=finite_or_none(_exp(log_t)),
        required_mttf_hours=_mean_life(log_t, row.weibull_shape),
        allowed_loss_rate_per_hour=None if allowed_combat is None else allowed_combat / hours,
    )


def _mean_life(log_t: float, shape: float) -> float | None:
    return finite_or_none(_exp(log_t / shape + math.lgamma(1 + 1 / shape)))


def _hazards_for_targets(attrition: Attrition, wear: float, combat: float) -> tuple[float | None, float | None]:
    """Return the t^a/T and the εt that meet the targets; None for one that is not asked for, or does not exist."""
    ratio, survival = attrition.target_ratio, attrition.target_survival
    if ratio is None:
        allowed = -1.0 if survival is None else -math.log(survival) - wear
        return None, allowed if allowed >= 0 else None
    if survival is None:
        if ratio > 0 and combat > _LARGE_HAZARD:
            return combat + math.log(ratio), None
        return math.log1p(ratio * math.expm1(min(combat, _LARGE_HAZARD))), None
    # σu² + (1 − σ)u = 1/P, solved for u − 1 in the form that has no cancellation.
    odds = 1 / survival - 1
    excess = 2 * odds / (1 + ratio + math.sqrt((1 + ratio) ** 2 + 4 * ratio * odds))
    return math.log1p(ratio * excess), math.log1p(excess)


def _missed_targets(attrition: Attrition, equipment: dict[str, Losses]) -> Iterator[Notice]:
    for row in attrition.equipment:
        losses = equipment[row.name]
        if attrition.target_survival is not None and losses.allowed_loss_rate_per_hour is None:
            survival = math.exp(-wear_hazard(row, attrition.mission_hours))
            message = (
                f"{quoted(row.name)}: wear alone leaves {share(survival)}, below target_survival = "
                f"{share(attrition.target_survival)}. No loss rate meets it; shorten the mission or lengthen the life."
            )
            yield Notice(kind="target_missed", message=message)
        if attrition.target_ratio is not None and losses.required_weibull_t is None:
            message = (
                f"{quoted(row.name)}: no finite life gives target_ratio = {attrition.target_ratio:g}. "
                "That takes a ratio above 0 and some combat losses."
            )
            yield Notice(kind="target_missed", message=message)


def _sum_of(parts: list[Distribution], pace: Pace) -> Distribution:
    """Add the counts in pairs, and then the pairs, which keeps the arrays short."""
    while len(parts) > 1:
        pairs = range(0, len(parts) - 1, 2)
        parts = [parts[i].plus(parts[i + 1]) for i in pace.through(pairs)] + parts[2 * len(pairs) :]
    return parts[0]
