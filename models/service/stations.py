"""Lays out the chains of the ``queueing`` method: which levels they tell apart, and which jobs count as long."""

from __future__ import annotations

import functools

import numpy as np

from repairplan.models.jit import Floats, Ints
from repairplan.models.service.queues import Stations
from repairplan.models.service.workload import Workload


def stations_of(load: Workload, jobs: Floats, servers: Floats, most_phases: Ints, growth: float) -> Stations:
    """Return the chains of one centre.

    Parameters
    ----------
    jobs
        The relative number of jobs that each fleet sends to each station.
    most_phases
        A station tracks its long jobs if that takes no more phases than this.
    growth
        The gap between levels, as a share of their distance from the number of servers.
    """
    machines = float(load.count.sum())
    group = np.zeros(jobs.shape, dtype=np.int64)
    phases, stride = np.ones(2, dtype=np.int64), np.ones(2)
    grids: list[tuple[float, ...]] = [(), ()]
    for station, hours in enumerate(load.job_hours):
        if not 0 < servers[station] < machines or not jobs[station].any():
            continue
        if most_phases[station] > 1:
            long = _long_jobs(hours, jobs[station])
            if (needed := min(servers[station], load.count[long].sum()) + 1) <= most_phases[station]:
                group[station], phases[station] = long, needed
        stride[station] = round(unevenness(hours, jobs[station], group[station]), 3)
        grids[station] = _levels(machines, servers[station], stride[station], growth, phases[station] > 1)
    depth = np.array([len(grid) for grid in grids], dtype=np.int64)
    levels = np.zeros((2, depth.max()))
    for row, grid in zip(levels, grids, strict=True):
        row[: len(grid)] = grid
    return Stations(servers, levels, depth, phases, stride, group)


def unevenness(hours: Floats, jobs: Floats, group: Ints) -> float:
    """Return the second moment of job times over what it would be if the jobs of each group were all alike.

    For one group this is (1 + cv²) / 2, by which the Pollaczek–Khinchine formula lengthens a queue.
    """
    work = jobs * hours
    alike = float((np.bincount(group, work) ** 2 / np.maximum(np.bincount(group, jobs), 1e-300)).sum())
    return max(1.0, float(work @ hours) / alike) if alike > 0 else 1.0


def _long_jobs(hours: Floats, jobs: Floats) -> Ints:
    """Split the fleets at the job time that leaves the least variance within the two groups."""
    order = np.argsort(hours, kind="stable")
    count, work = np.cumsum(jobs[order])[:-1], np.cumsum((jobs * hours)[order])[:-1]
    rest = jobs.sum() - count
    splits = np.flatnonzero((np.diff(hours[order]) > 0) & (count > 0) & (rest > 1e-9 * count))
    if not splits.size:
        return np.zeros(len(hours), dtype=bool)
    explained = work[splits] ** 2 / count[splits] + (jobs @ hours - work[splits]) ** 2 / rest[splits]
    return np.asarray(hours > hours[order[splits[explained.argmax()]]])


@functools.lru_cache(maxsize=4096)
def _levels(machines: float, servers: float, stride: float, growth: float, every_server: bool) -> tuple[float, ...]:
    """Return levels that are dense around the number of servers, the one place where the rates are not linear."""
    below, above = [servers], [servers]
    while below[-1] > 0:
        gap = 1 if every_server else max(1, int(growth * min(servers - below[-1], below[-1] + 8)))
        below.append(below[-1] - gap)
    while above[-1] < machines:
        gap = stride * max(1, int(growth * (above[-1] - servers) / stride))
        above.append(above[-1] + gap if above[-1] + gap + max(1, gap / 2) <= machines else machines)
    return (*reversed(below), *above[1:])
