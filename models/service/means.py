"""The ``published`` method: Pyankov's dynamics of means.

With n_k machines of fleet k at a station, n in all, and c servers::

    dn_k/dt = share · λ_k · working_k − μ_k · n_k · min(1, c / n)
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from repairplan.models.numerics.jit import Floats, Kernel
from repairplan.models.service.timeline import Timeline
from repairplan.models.service.workload import (
    BUSY,
    CENTRE,
    FIELD,
    FINAL_UPTIME,
    FLEET_FIELDS,
    JOB_COST,
    LEAST_DIVISOR,
    REPAIRS,
    UPTIME,
    WAITING,
    Records,
    ZoneLoad,
)

_MOST_NEWTON_STEPS = 200
_SETTLED = 1e-7  # the relative change in a Newton step at which to stop

_FLEET = np.dtype(
    [
        *FLEET_FIELDS,
        ("before", "f8"),  # the machines at the station when the step starts
        ("after", "f8"),  # and when it ends
        ("jobs", "f8"),  # the machines that come to it during the step
    ]
)


class MeansState(NamedTuple):
    """What the kernel carries from step to step, for K fleets.

    Attributes
    ----------
    fleets
        Shape (2, K): each fleet at each station.
    servers, served
        Shape (2,): each station's c, and the share min(1, c / n) of its machines that hold a server.
    totals
        Shape (4, K).
    """

    fleets: Records
    servers: Floats
    served: Floats
    totals: Floats


def start(load: ZoneLoad, servers: Floats) -> MeansState:
    """Return the state in which every machine works."""
    totals = np.zeros((FINAL_UPTIME + 1, len(load.machines)))
    return MeansState(load.records(_FLEET), servers, np.ones(2), totals)


def _integrate(timeline: Timeline, alpha: float, state: MeansState, log: Floats) -> None:
    """Take an implicit Euler step of the module's equation for each row of ``log``, of shape (steps, 7)."""
    fleets, servers, served, totals = state
    for step in range(len(log)):
        hours, worked = timeline.hours[step], timeline.worked[step]
        for index in range(fleets.shape[1]):
            field, centre = fleets[FIELD, index], fleets[CENTRE, index]
            overhauls = timeline.calls[timeline.pulse[step], centre["equipment"]]
            failures = hours * field["failure_rate"]
            field["jobs_per_machine"] = (1 - alpha) * failures
            centre["jobs_per_machine"] = alpha * failures + overhauls
        for _ in range(_MOST_NEWTON_STEPS):
            _try_step(fleets, served, worked)
            if _settle(fleets, servers, served, worked):
                break
        for index in range(fleets.shape[1]):
            field, centre = fleets[FIELD, index], fleets[CENTRE, index]
            working = field["machines"] - field["after"] - centre["after"]
            totals[UPTIME, index] += hours * working
            totals[FINAL_UPTIME, index] += timeline.final[step] * working
            for station in range(2):
                fleet = fleets[station, index]
                totals[station, index] += fleet["jobs"]
                log[step, WAITING + station] += fleet["after"] * (1 - served[station])
                log[step, BUSY + station] += fleet["after"] * served[station]
                log[step, REPAIRS] += fleet["before"] + fleet["jobs"] - fleet["after"]
                log[step, JOB_COST] += fleet["jobs"] * fleet["job_cost"]
                fleet["before"] = fleet["after"]


def _try_step(fleets: Records, served: Floats, worked: float) -> None:
    """Solve after = before + jobs − after · worked · served / job_hours, with jobs from the machines left working."""
    for index in range(fleets.shape[1]):
        field, centre = fleets[FIELD, index], fleets[CENTRE, index]
        stay_field = 1 / (1 + worked * served[FIELD] / field["job_hours"])
        stay_centre = 1 / (1 + worked * served[CENTRE] / centre["job_hours"])
        left = field["machines"] - stay_field * field["before"] - stay_centre * centre["before"]
        working = left / (1 + stay_field * field["jobs_per_machine"] + stay_centre * centre["jobs_per_machine"])
        field["jobs"] = field["jobs_per_machine"] * working
        centre["jobs"] = centre["jobs_per_machine"] * working
        field["after"] = stay_field * (field["before"] + field["jobs"])
        centre["after"] = stay_centre * (centre["before"] + centre["jobs"])


def _settle(fleets: Records, servers: Floats, served: Floats, worked: float) -> bool:
    """Move ``served`` by a Newton step toward min(1, c / n), and say whether it was there already.

    The busy servers are concave in that share, so the steps close in from below once they are below.
    """
    settled = True
    for station in range(2):
        present, slope = 0.0, LEAST_DIVISOR
        for index in range(fleets.shape[1]):
            fleet = fleets[station, index]
            present += fleet["after"]
            slope += fleet["after"] / (1 + worked * served[station] / fleet["job_hours"])
        share = 0.0
        if servers[station] > 0:
            idle = servers[station] - served[station] * present
            share = min(1.0, max(0.0, served[station] + idle / slope))
        settled = settled and abs(share - served[station]) <= _SETTLED * share
        served[station] = share
    return settled


integrate = Kernel(_integrate, _try_step, _settle, form="lean")
