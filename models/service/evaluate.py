"""Scores one service policy and explains it, without optimising."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from repairplan.models.numerics.jit import Floats, Ints
from repairplan.models.numerics.judging import COST_TOLERANCE, SHARE_TOLERANCE
from repairplan.models.results.records import Notice, finite_or_none
from repairplan.models.results.tables import number
from repairplan.models.schema.base import HOURS_PER_DAY
from repairplan.models.service.course import INTERVALS, accumulated, course_of, report_days
from repairplan.models.service.evaluator import STEPS, ServiceModel, Zone, method_of
from repairplan.models.service.inputs import Method, Service, final_days
from repairplan.models.service.network import OUTSIDE, ServiceNetwork
from repairplan.models.service.outcome import CentreOutcome, EquipmentOutcome, ServiceEvaluation, UnitOutcome
from repairplan.models.service.policy import Policies, PolicyLike
from repairplan.models.service.solver import Solution
from repairplan.models.service.workload import BUSY, REPAIRS

MAY_MISS = (
    f"may be off by more than {SHARE_TOLERANCE} in readiness or {COST_TOLERANCE:.0%} in cost; "
    "simulate before you rely on them"
)
_NOTABLY_MORE = 1.1


def evaluate_service(service: Service, policy: PolicyLike, *, method: Method | None = None) -> ServiceEvaluation:
    """Return a policy's readiness and cost, its course over time, and how each unit and type of equipment fares.

    Parameters
    ----------
    policy
        A point of a front, or ``{centre: {"alpha": ..., "brigades": ..., "zone_km": ...}}``. A decision that the
        centre's row fixes may be left out, and so may the zone, which then reaches every unit with a route.
    method
        ``"queueing"`` or ``"published"``; by default the section's own.

    Examples
    --------
    >>> import repairplan
    >>> service = repairplan.example("field-or-centre").service
    >>> round(evaluate_service(service, {"centre": {"alpha": 0.3, "brigades": 3}}).readiness, 3)
    0.955
    """
    return explain(ServiceModel(ServiceNetwork(service), method_of(service, method)), Policies.of(service, [policy]))


def explain(model: ServiceModel, policies: Policies) -> ServiceEvaluation:
    """Evaluate the first of some policies in full."""
    network, service = model.network, model.network.service
    point = policies.point(service, 0, model(policies)[0])
    solutions = dict(model.solutions(policies))
    working = np.zeros(len(network.count))
    for zone, solution in solutions.items():
        working[zone.fleets] = solution.uptime / service.horizon_hours
    sums = _sums_over_time(model, policies, solutions)
    standing_cost = float(network.standing_cost(policies.brigades)[0])

    centres, notices = {}, []
    zones = {zone.centre: zone for zone in solutions}
    for index, (name, decided) in enumerate(point.centres.items()):
        zone = zones.get(index, Zone(index, b""))
        servers = decided.brigades, service.centres[index].channels
        busy = sums[zone][BUSY:REPAIRS, -1] / service.horizon_hours if zone.members else np.zeros(2)
        jobs, work = model.offered(zone, decided.alpha)
        machines = int(network.count[zone.fleets].sum())
        centres[name] = CentreOutcome(
            **dict(decided),
            channels=servers[1],
            units=len(set(network.unit[zone.fleets].tolist())),
            machines=machines,
            readiness=float(working[zone.fleets].sum() / machines) if machines else None,
            brigade_utilisation=float(np.clip(busy[0] / servers[0], 0, 1)) if servers[0] else None,
            channel_utilisation=float(np.clip(busy[1] / servers[1], 0, 1)) if servers[1] else None,
            brigade_load=float(work[0] / servers[0]) if servers[0] else None,
            channel_load=float(work[1] / servers[1]) if servers[1] else None,
        )
        notices += [*_overloads(name, jobs, work, servers), *_doubts(name, solutions.get(zone))]
    kinds = _shares(network, network.equipment, working)
    return ServiceEvaluation(
        warnings=tuple(notices),
        method=model.method,
        horizon_days=service.horizon_days,
        final_days=final_days(service),
        point=point,
        standing_cost=standing_cost,
        centres=centres,
        units=_units(network, policies.zone_km[0], working),
        equipment={row.name: kinds[index] for index, row in enumerate(service.equipment) if index in kinds},
        course=course_of(service, point, standing_cost, sums),
    )


def _sums_over_time(model: ServiceModel, policies: Policies, solutions: dict[Zone, Solution]) -> dict[Zone, Floats]:
    """Return each zone's running sums. They take shorter steps than the scores, unless those are short already."""
    closely = ServiceModel(model.network, model.method, model.meter, (INTERVALS // 2, STEPS[1]))
    if closely.steps > _NOTABLY_MORE * model.steps:
        solutions = dict(closely.solutions(policies))
    days = report_days(model.network.service)
    return {zone: accumulated(solution, days) for zone, solution in solutions.items()}


def _shares(network: ServiceNetwork, owner: Ints, working: Floats) -> dict[int, EquipmentOutcome]:
    """Sum the fleets by unit or by type."""
    totals = zip(np.bincount(owner, network.count).tolist(), np.bincount(owner, working).tolist(), strict=True)
    return {
        index: EquipmentOutcome(machines=int(machines), readiness=min(1.0, up / machines))
        for index, (machines, up) in enumerate(totals)
        if machines
    }


def _units(network: ServiceNetwork, zone_km: Floats, working: Floats) -> dict[str, UnitOutcome]:
    shares, units = _shares(network, network.unit, working), {}
    for (name, index), centre in zip(network.units.items(), network.centres_of(zone_km).tolist(), strict=True):
        served = centre != OUTSIDE
        units[name] = UnitOutcome(
            **dict(shares[index]),
            centre=network.service.centres[centre].name if served else None,
            distance_km=finite_or_none(network.distance[index, centre] if served else network.distance[index].min()),
        )
    return units


def _overloads(name: str, jobs: Floats, work: Floats, servers: tuple[int, int]) -> Iterator[Notice]:
    for kind, daily, needed, count in zip(
        ("field crews", "channels"), jobs * HOURS_PER_DAY, work, servers, strict=True
    ):
        if needed > count:
            offered = f"With every machine up, the {kind} of {name} get {number(daily)} jobs a day"
            if count:
                outcome = f"and can do at most {number(daily * count / needed)}, so a backlog builds up."
            else:
                outcome = "but there are none, so those machines are never repaired."
            yield Notice(kind="overload", message=f"{offered} {outcome}")


def _doubts(name: str, solution: Solution | None) -> Iterator[Notice]:
    if solution is not None and solution.doubt is not None:
        yield Notice(kind="accuracy", message=f"At {name}, {solution.doubt}. The figures {MAY_MISS}.")
