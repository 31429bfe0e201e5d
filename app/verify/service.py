"""Verifies the ``service`` section."""

from __future__ import annotations

import functools
import math

from repairplan.models.service.inputs import Service
from repairplan.models.service.policy import PolicyPoint
from repairplan.models.service.simulator import Histories, most_jobs, service_histories
from repairplan.models.simulation import Assumptions
from repairplan.optim.service.result import ServiceResult
from repairplan.verify.judging import COST_TOLERANCE, SHARE_TOLERANCE, Claim, Tally, complement, risk
from repairplan.verify.result import Figure
from repairplan.verify.trial import Findings, Trial

_READINESS, _COST = Figure(measure="readiness", kind="share"), Figure(measure="cost", kind="money")
_USUAL_WORK = 1.5e7
_START_WORK = 600  # a new random stream takes as long as this many jobs
_FEWEST_HISTORIES, _MOST_HISTORIES = 20, 20_000
_PUBLISHED = (
    "The published method sees no queue below full load. The simulation runs the real process, so a difference is "
    'that method\'s error; method = "queueing" allows for queues.'
)


def trial(service: Service, result: ServiceResult, assumptions: Assumptions) -> Trial | None:
    """Set up the recommended policy. A history is one pass through the horizon."""
    if (policy := result.recommended) is None:
        return None
    periods = {row.overhaul_period_days for row in service.equipment if row.overhaul_share > 0}
    pulses = sum(math.ceil(service.horizon_days / period) - 1 for period in periods if period)
    work = most_jobs(service) + service.machines * (1 + pulses) + _START_WORK
    histories = min(max(int(_USUAL_WORK / work), _FEWEST_HISTORIES), _MOST_HISTORIES)
    any_job = most_jobs(service) > 0 or pulses * service.machines > 0

    def read(seen: Histories) -> Findings:
        # At worst, one more job keeps a machine away for the whole horizon.
        down = Tally.of(1 - seen.readiness, 1 / service.machines if any_job else 0.0, complement)
        cost = Tally.of(seen.cost, _dearest_job(service) if any_job else 0.0)
        claims = (
            Claim(_READINESS, policy.readiness, down, SHARE_TOLERANCE, service.min_readiness),
            Claim(_COST, policy.cost, cost, COST_TOLERANCE * policy.cost, service.budget),
        )
        period = f"{service.horizon_days:g}-day period"
        risks = risk(_READINESS, period, 5, seen.readiness), risk(_COST, period, 95, seen.cost)
        return Findings(int(seen.jobs.sum()), claims, risks, [_PUBLISHED] if result.method == "published" else [])

    return Trial(functools.partial(_run, service, policy, assumptions), read, histories, work, len(Histories._fields))


def _run(service: Service, policy: PolicyPoint, assumptions: Assumptions, seed: int, histories: range) -> Histories:
    return service_histories(service, policy, histories, seed, assumptions)


def _dearest_job(service: Service) -> float:
    farthest = max((route.distance_km for route in service.routes), default=0.0)
    trip = 2 * farthest * max(service.transport_cost_per_km, service.brigade_cost_per_km)
    repair = max(max(row.field_repair_cost, row.centre_repair_cost) for row in service.equipment)
    return max(repair + trip, service.fallback.repair_cost if service.fallback else 0.0)
