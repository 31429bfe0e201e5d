"""Lays out the chains of the ``queueing`` method: which levels they tell apart, and which jobs count as long."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from repairplan.models.jit import Floats, Ints
from repairplan.models.service.queues import Chain, Stations
from repairplan.models.service.timeline import Timeline
from repairplan.models.service.workload import CENTRE, FIELD, Workload

# The gap between levels, as a share of their distance from the number of servers.
ROUGH_GROWTH, _USUAL_GROWTH = 0.4, 0.2
_FINER_GROWTHS = (0.1, 0.05, 0.025, 0.0125)
_MOST_PHASES = 41
_NEGLIGIBLE = 1e-3  # a share of the fleet
_UNLIKE = "jobs of very unlike length share too many servers, or too long a horizon, to be tracked one by one"
_BATCHES = "overhauls arrive in batches among jobs of very unlike length, which the equations only approximate"
_BLOCKING = "long jobs hold up short ones both in the field and at the centre, which the equations only approximate"


def plain_stations(load: Workload, jobs: Floats, servers: Floats, growth: float = _USUAL_GROWTH) -> Stations:
    """Return birth–death chains. ``jobs`` holds the relative number that each fleet sends to each station."""
    return _stations(load, jobs, servers, [False, False], [growth, growth])


def fitted_stations(
    plain: Stations, load: Workload, jobs: Floats, timeline: Timeline, waiting: Floats, most_work: float
) -> tuple[Stations, str | None]:
    """Return chains that suit the queues that a pass with plain ones found, and any doubt that remains.

    ``waiting`` holds both queues after each step, and ``most_work`` limits the cost of a step.
    """
    weights = timeline.hours / (timeline.hours.sum() * load.count.sum())
    servers, _, _, strides = zip(*plain.chains, strict=True)
    stride = np.array(strides)
    pulsed = timeline.calls[:, load.equipment].any()
    queued = weights @ waiting
    draining = weights[1:] @ (waiting[1:] * (waiting[1:] < 0.99 * waiting[:-1]))
    # A stride stands in for unlike job times with an error of perhaps a fifth of what it adds to a short queue.
    unlike = (stride - 1) * np.minimum(queued, 0.05) / 5
    tracked = (unlike > _NEGLIGIBLE).tolist()
    # Wide gaps blur a queue that drains, and overstate its wait by about half their share.
    swing = np.where(tracked, np.maximum(draining, np.minimum(queued, 0.1) / 4), draining).tolist()
    growth = [
        next((gap for gap in (_USUAL_GROWTH, *_FINER_GROWTHS) if gap * size / 2 <= _NEGLIGIBLE), _FINER_GROWTHS[-1])
        for size in swing
    ]
    if not any(tracked) and min(growth) == _USUAL_GROWTH:
        return plain, None
    for phased, gaps in ((tracked, growth), (tracked, [_USUAL_GROWTH] * 2), ([False, False], growth)):
        if step_work(load, fitted := _stations(load, jobs, np.array(servers), phased, gaps)) <= most_work:
            break
    if (unlike[[chain.phases == 1 for chain in fitted.chains]] > 10 * _NEGLIGIBLE).any():
        return fitted, _UNLIKE
    if pulsed and stride[CENTRE] > 2 and queued[CENTRE] > 0.02:
        return fitted, _BATCHES
    return fitted, _BLOCKING if ((stride > 2) & (queued > 0.04)).all() else None


def step_work(load: Workload, stations: Stations | None) -> float:
    """Return roughly how many inner-loop steps one step of time takes."""
    sizes = [(len(chain.levels), chain.phases) for chain in stations.chains] if stations else []
    return 60.0 + 20 * len(load.count) + sum(depth * phases * (12 + phases**2 / 2) for depth, phases in sizes)


def _stations(load: Workload, jobs: Floats, servers: Floats, phased: list[bool], growth: list[float]) -> Stations:
    machines, group = float(load.count.sum()), np.zeros(jobs.shape, dtype=np.int64)
    chains, lumps = [], 1.0
    for station, count in enumerate(servers.tolist()):
        if not 0 < count < machines or not jobs[station].any():
            chains.append(Chain(count, np.empty(0), 1, 1.0))
            continue
        hours, phases = load.job_hours[station], 1
        stride = _unevenness(hours, jobs[station], group[station])
        lumps *= stride
        if phased[station]:
            long = _long_jobs(hours, jobs[station])
            if (needed := int(min(count, load.count[long].sum())) + 1) <= _MOST_PHASES:
                group[station], phases = long, needed
                stride = _unevenness(hours, jobs[station], group[station])
        chains.append(Chain(count, _levels(machines, count, stride, growth[station], phases > 1), phases, stride))
    return Stations((chains[FIELD], chains[CENTRE]), group, lumps)


def _unevenness(hours: Floats, jobs: Floats, group: Ints) -> float:
    """Return the second moment of job times over what it would be if the jobs of each group were all alike.

    For one group this is (1 + cv²) / 2, by which the Pollaczek–Khinchine formula lengthens a queue.
    """
    work = jobs * hours
    alike = float((np.bincount(group, work) ** 2 / np.maximum(np.bincount(group, jobs), 1e-300)).sum())
    return max(1.0, float(work @ hours) / alike) if alike > 0 else 1.0


def _long_jobs(hours: Floats, jobs: Floats) -> NDArray[np.bool_]:
    """Split the fleets at the job time that leaves the least variance within the two groups."""
    order = np.argsort(hours, kind="stable")
    count, work = np.cumsum(jobs[order])[:-1], np.cumsum((jobs * hours)[order])[:-1]
    rest = jobs.sum() - count
    splits = np.flatnonzero((np.diff(hours[order]) > 0) & (count > 0) & (rest > 1e-9 * count))
    if not splits.size:
        return np.zeros(len(hours), dtype=bool)
    explained = work[splits] ** 2 / count[splits] + (jobs @ hours - work[splits]) ** 2 / rest[splits]
    return np.asarray(hours > hours[order[splits[explained.argmax()]]])


def _levels(machines: float, servers: float, stride: float, growth: float, every_server: bool) -> Floats:
    """Return levels that are dense around the number of servers, the one place where the rates are not linear."""
    below, above = [servers], [servers]
    while below[-1] > 0:
        gap = 1 if every_server else max(1, int(growth * min(servers - below[-1], below[-1] + 8)))
        below.append(max(0.0, below[-1] - gap))
    while above[-1] < machines:
        gap = stride * max(1, int(growth * (above[-1] - servers) / stride))
        above.append(above[-1] + gap if above[-1] + gap + max(1, gap / 2) <= machines else machines)
    return np.array(below[::-1] + above[1:])
