"""Verifies the ``service`` section."""

from __future__ import annotations

import functools
import math

from repairplan.models.numerics.judging import COST_TOLERANCE, SHARE_TOLERANCE, Tally, complement
from repairplan.models.numerics.simulation import Assumptions
from repairplan.models.service.inputs import Service
from repairplan.models.service.policy import PolicyPoint
from repairplan.models.service.simulator import Histories, dearest_job, history_work, most_jobs, service_histories
from repairplan.optim.service.result import ServiceResult
from repairplan.verify.judging import Claim, risk
from repairplan.verify.result import Figure
from repairplan.verify.trial import Findings, Trial

_READINESS, _COST = Figure(measure="readiness", kind="share"), Figure(measure="cost", kind="money")
_USUAL_WORK = 1.5e7
_FEWEST_HISTORIES, _MOST_HISTORIES = 20, 20_000
_PUBLISHED = (
    "The published method sees no queue below full load. The simulation runs the real process, so a difference is "
    'that method\'s error; method = "queueing" allows for queues.'
)


def trial(service: Service, result: ServiceResult, assumptions: Assumptions) -> Trial | None:
    """Set up the recommended policy. A history is one pass through the horizon."""
    if (policy := result.recommended) is None:
        return None
    work = history_work(service)
    histories = min(max(int(_USUAL_WORK / work), _FEWEST_HISTORIES), _MOST_HISTORIES)
    periods = [row.overhaul_period_days or math.inf for row in service.equipment if row.overhaul_share > 0]
    any_job = most_jobs(service) > 0 or (service.machines > 0 and min(periods, default=math.inf) < service.horizon_days)

    def read(seen: Histories) -> Findings:
        # At worst, one more job keeps a machine away for the whole horizon.
        down = Tally.of(1 - seen.readiness, 1 / service.machines if any_job else 0.0, complement)
        cost = Tally.of(seen.cost, dearest_job(service) if any_job else 0.0)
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
