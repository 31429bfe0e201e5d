"""Verifies the ``service`` section."""

from __future__ import annotations

import functools

from repairplan.models.numerics.judging import COST_TOLERANCE, SHARE_TOLERANCE
from repairplan.models.numerics.simulation import Assumptions
from repairplan.models.service.inputs import Service
from repairplan.models.service.policy import PolicyPoint
from repairplan.models.service.simulator import Histories, history_work, service_histories, tallies
from repairplan.optim.service.result import ServiceResult
from repairplan.verify.judging import Claim, risk
from repairplan.verify.result import Figure
from repairplan.verify.trial import Findings, Trial

_READINESS, _COST = Figure(measure="readiness", kind="share"), Figure(measure="cost", kind="money")
_FINAL = Figure(measure="final_readiness", kind="share")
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

    def read(seen: Histories) -> Findings:
        readiness, cost, final = tallies(service, seen)
        claims = [
            Claim(_READINESS, policy.readiness, readiness, SHARE_TOLERANCE, service.min_readiness),
            Claim(_COST, policy.cost, cost, COST_TOLERANCE * policy.cost, service.budget),
        ]
        # A tenth of the horizon takes many more histories to settle, so it is judged only where it is a target.
        if service.min_final_readiness is not None and policy.final_readiness is not None:
            claims.append(Claim(_FINAL, policy.final_readiness, final, SHARE_TOLERANCE, service.min_final_readiness))
        period = f"{service.horizon_days:g}-day period"
        risks = risk(_READINESS, period, 5, seen.readiness), risk(_COST, period, 95, seen.cost)
        return Findings(int(seen.jobs.sum()), claims, risks, [_PUBLISHED] if result.method == "published" else [])

    return Trial(functools.partial(_run, service, policy, assumptions), read, histories, work, len(Histories._fields))


def _run(service: Service, policy: PolicyPoint, assumptions: Assumptions, seed: int, histories: range) -> Histories:
    return service_histories(service, policy, histories, seed, assumptions)
