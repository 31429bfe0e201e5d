"""Lays out the chains of the ``queueing`` method: which levels they tell apart, and which jobs count as long."""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import numpy as np

from repairplan.models.numerics.jit import Flags, Floats, Ints
from repairplan.models.schema.keys import MAX_COUNT
from repairplan.models.service.workload import CENTRE, FIELD, LEAST_DIVISOR, ZoneLoad

GROWTHS = (0.2, 0.1, 0.05, 0.025, 0.0125, 0.00625)
"""Gaps between levels, as a share of their distance from the number of servers, from the usual to the finest."""

SHORT, LONG = 0, 1
"""The two groups of jobs at a station."""

_MOST_PHASES = 41  # a step's work grows with the cube of this
_NO_JOBS = 1e-9  # a share of the jobs below this is rounding error
_NEAR_EMPTY = 8  # levels this close to an empty station are spaced as if they were this much farther from it

# These thresholds come from comparison with simulation. Queues are shares of the zone's machines.
_STRIDE_ERROR = 0.2  # a stride errs by about this share of what it adds to a short queue
_SHORT_QUEUE = 0.05
_NOTABLE_ERROR = 1e-3
_WIDEST_STRIDE = 4  # beyond it the error grows no more
_DOUBTFUL_BLOCKING = 0.08
_BATCH_STRIDE, _BATCH_QUEUE = 1.5, 0.01
_BATCHES = "overhauls arrive in batches among jobs of very unlike length, which the equations only approximate"
_BLOCKING = "jobs of very unlike length share a long queue, which the equations only approximate"


class QueueChain(NamedTuple):
    """The states of one station.

    Attributes
    ----------
    levels
        The numbers of machines present that the chain tells apart. There are none if it need not be solved.
    stride
        How far the queue moves at a time. It exceeds 1 where the jobs of one group differ in length.
    """

    servers: float
    levels: Floats
    phases: int
    stride: float


class Stations(NamedTuple):
    """A centre's two stations.

    Attributes
    ----------
    group
        SHORT or LONG, for each station and fleet.
    unevenness
        A measure of how unlike the job times are at the two stations; 1 if they are all alike.
    """

    chains: tuple[QueueChain, QueueChain]
    group: Ints
    unevenness: float


def long_jobs_matter(plain: Stations, queued: Floats, saturated: Flags) -> tuple[bool, bool]:
    """Say which stations should track their long jobs, given the share of the fleet that waits at each.

    Servers that never rest clear work at a known rate, and need no more than a stride.
    """
    error = _STRIDE_ERROR * (_strides(plain) - 1) * np.minimum(queued, _SHORT_QUEUE)
    field, centre = (error > _NOTABLE_ERROR) & ~saturated
    return bool(field), bool(centre)


def blocking(plain: Stations, queued: Floats) -> float:
    """Return a measure of how much short jobs wait behind long ones. The equations' error grows with it."""
    return float((np.minimum(_strides(plain), _WIDEST_STRIDE) - 1) @ queued)


def doubt_about(plain: Stations, queued: Floats, pulsed: bool) -> str | None:
    """Name the trouble if the queues are of a kind in which simulation has shown errors above the tolerance."""
    if pulsed and plain.chains[CENTRE].stride > _BATCH_STRIDE and queued[CENTRE] > _BATCH_QUEUE:
        return _BATCHES
    return _BLOCKING if blocking(plain, queued) > _DOUBTFUL_BLOCKING else None


def _strides(stations: Stations) -> Floats:
    return np.array([chain.stride for chain in stations.chains])


def step_work(load: ZoneLoad, stations: Stations | None) -> float:
    """Return roughly how many inner-loop steps one step of time takes."""
    sizes = [(len(chain.levels), chain.phases) for chain in stations.chains] if stations else []
    return 60.0 + 20 * len(load.machines) + sum(depth * phases * (12 + phases**2 / 2) for depth, phases in sizes)


def stations_of(
    load: ZoneLoad, jobs: Floats, servers: Floats, growth: float, phased: tuple[bool, bool] = (False, False)
) -> Stations:
    """Return a centre's chains. ``jobs`` holds the relative number that each fleet sends to each station."""
    machines, group = float(load.machines.sum()), np.zeros(jobs.shape, dtype=np.int64)
    chains, unevenness = [], 1.0
    for station, count in enumerate(servers.tolist()):
        if not 0 < count < machines or not jobs[station].any():
            chains.append(QueueChain(count, np.empty(0), 1, 1.0))
            continue
        hours, phases = load.job_hours[station], 1
        stride = uneven = _unevenness(hours, jobs[station], group[station])
        if phased[station]:
            long = _long_jobs(hours, jobs[station])
            needed = int(min(count, load.machines[long].sum())) + 1
            if needed <= _MOST_PHASES:
                group[station], phases = long, needed
                stride = _unevenness(hours, jobs[station], group[station])
        unevenness *= uneven if phases > 1 else math.sqrt(uneven)
        chains.append(QueueChain(count, _levels(machines, count, stride, growth, phases > 1), phases, stride))
    return Stations((chains[FIELD], chains[CENTRE]), group, unevenness)


def _unevenness(hours: Floats, jobs: Floats, group: Ints) -> float:
    """Return the second moment of job times over what it would be if the jobs of each group were all alike.

    For one group this is (1 + cv²) / 2, by which the Pollaczek–Khinchine formula lengthens a queue.
    """
    if len(hours) == 1:
        return 1.0
    work = jobs * hours
    alike = float((np.bincount(group, work) ** 2 / np.maximum(np.bincount(group, jobs), LEAST_DIVISOR)).sum())
    return max(1.0, float(work @ hours) / alike) if alike > 0 else 1.0


def _long_jobs(hours: Floats, jobs: Floats) -> Flags:
    """Split the fleets at the job time that leaves the least variance within the two groups."""
    order = np.argsort(hours, kind="stable")
    count, work = np.cumsum(jobs[order])[:-1], np.cumsum((jobs * hours)[order])[:-1]
    rest = jobs.sum() - count
    splits = np.flatnonzero((np.diff(hours[order]) > 0) & (count > 0) & (rest > _NO_JOBS * count))
    if not splits.size:
        return np.zeros(len(hours), dtype=bool)
    explained = work[splits] ** 2 / count[splits] + (jobs @ hours - work[splits]) ** 2 / rest[splits]
    return np.asarray(hours > hours[order[splits[explained.argmax()]]])


def _levels(machines: float, servers: float, stride: float, growth: float, every_server: bool) -> Floats:
    """Return levels that are dense around the number of servers, the one place where the rates are not linear."""
    places, reaches = _queue_places(growth)
    queue = places[: reaches.searchsorted((machines - servers) / stride, "right")]
    return np.concatenate([_busy_levels(servers, 0 if every_server else growth), servers + stride * queue, [machines]])


@functools.lru_cache(256)
def _busy_levels(servers: float, growth: float) -> Floats:
    levels = [servers]
    while levels[-1] > 0:
        from_an_end = min(servers - levels[-1], levels[-1] + _NEAR_EMPTY)
        gap = max(1, int(growth * from_an_end))
        levels.append(max(0.0, levels[-1] - gap))
    return np.array(levels[::-1])


@functools.cache
def _queue_places(growth: float) -> tuple[Floats, Floats]:
    """Return queue lengths in strides, and how long the longest queue must be to leave a decent gap above each."""
    places = [1.0]
    while places[-1] < MAX_COUNT:
        places.append(places[-1] + max(1, int(growth * places[-1])))
    return np.array(places), places + np.maximum(1, np.diff(places, prepend=0) / 2)
