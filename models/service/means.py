"""The ``published`` method: Pyankov's dynamics of means.

With n_k machines of fleet k at a station, n in all, and c servers::

    dn_k/dt = share · λ_k · working_k − μ_k · n_k · min(1, c / n)
"""

from __future__ import annotations

import numpy as np

from repairplan.models.numerics.jit import Floats, Kernel
from repairplan.models.service.timeline import Timeline
from repairplan.models.service.workload import BUSY, CENTRE, FIELD, JOB_COST, REPAIRS, UPTIME, WAITING, Workload

_MOST_ROUNDS = 200


def _integrate(timeline: Timeline, load: Workload, alpha: float, servers: Floats, log: Floats) -> Floats:
    """Take implicit Euler steps, fill the log, and return the totals of each fleet."""
    fleets = len(load.machines)
    totals = np.zeros((3, fleets))
    down, after, jobs = np.zeros((2, fleets)), np.zeros((2, fleets)), np.zeros((2, fleets))
    served = np.ones(2)  # the share of each station's machines that hold a server

    for step in range(len(timeline.hours)):
        for _ in range(_MOST_ROUNDS):
            _try_step(timeline, step, load, alpha, served, down, after, jobs)
            if _settle(served, servers, after, load.job_hours, timeline.worked[step]):
                break
        for fleet in range(fleets):
            working = load.machines[fleet] - after[FIELD, fleet] - after[CENTRE, fleet]
            totals[UPTIME, fleet] += timeline.hours[step] * working
            for station in range(2):
                totals[station, fleet] += jobs[station, fleet]
                log[step, WAITING + station] += after[station, fleet] * (1 - served[station])
                log[step, BUSY + station] += after[station, fleet] * served[station]
                log[step, REPAIRS] += down[station, fleet] + jobs[station, fleet] - after[station, fleet]
                log[step, JOB_COST] += jobs[station, fleet] * load.job_cost[station, fleet]
                down[station, fleet] = after[station, fleet]
    return totals


def _try_step(
    timeline: Timeline,
    step: int,
    load: Workload,
    alpha: float,
    served: Floats,
    down: Floats,
    after: Floats,
    jobs: Floats,
) -> None:
    """Fill ``after`` and ``jobs`` for given shares of machines that hold a server."""
    worked = timeline.worked[step]
    for fleet in range(len(load.machines)):
        failures = timeline.hours[step] * load.rate[fleet]
        to_field = (1 - alpha) * failures
        to_centre = alpha * failures + timeline.calls[timeline.pulse[step], load.equipment[fleet]]
        stay_field = 1 / (1 + worked * served[FIELD] / load.job_hours[FIELD, fleet])
        stay_centre = 1 / (1 + worked * served[CENTRE] / load.job_hours[CENTRE, fleet])
        left = load.machines[fleet] - stay_field * down[FIELD, fleet] - stay_centre * down[CENTRE, fleet]
        working = left / (1 + stay_field * to_field + stay_centre * to_centre)
        jobs[FIELD, fleet], jobs[CENTRE, fleet] = to_field * working, to_centre * working
        after[FIELD, fleet] = stay_field * (down[FIELD, fleet] + jobs[FIELD, fleet])
        after[CENTRE, fleet] = stay_centre * (down[CENTRE, fleet] + jobs[CENTRE, fleet])


def _settle(served: Floats, servers: Floats, after: Floats, job_hours: Floats, worked: float) -> bool:
    """Move ``served`` by a Newton step toward min(1, c / n), and say whether it was there already.

    The busy servers are concave in that share, so the steps close in from below once they are below.
    """
    settled = True
    for station in range(2):
        present, slope = 0.0, 1e-300
        for fleet in range(after.shape[1]):
            present += after[station, fleet]
            slope += after[station, fleet] / (1 + worked * served[station] / job_hours[station, fleet])
        share = min(1.0, max(0.0, served[station] + (servers[station] - served[station] * present) / slope))
        share = share if servers[station] > 0 else 0.0
        settled = settled and abs(share - served[station]) <= 1e-7 * share
        served[station] = share
    return settled


integrate = Kernel(_integrate, _try_step, _settle)
