"""Solves one centre's equations to a stated accuracy, by Richardson extrapolation of implicit Euler passes."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from repairplan.models.numerics.jit import Floats
from repairplan.models.service import means, queues
from repairplan.models.service.inputs import Method
from repairplan.models.service.queues import Stations
from repairplan.models.service.stations import GROWTHS, doubt_about, long_jobs_matter, stations_of, step_work
from repairplan.models.service.timeline import Timeline
from repairplan.models.service.workload import BUSY, CENTRE, JOB_COST, REPAIRS, UPTIME, WAITING, Workload

_TOLERANCE = {"queueing": 4e-4, "published": 2e-5}  # of readiness, and twice this of cost
_PULSE_TOLERANCE, _LARGE_CALL = 1e-4, 0.03
_TOLERABLE = 2e-3
_FIRST_GAP_SHARE = 0.25  # extrapolation leaves less than this of the gap between the first two passes
_MOST_HALVINGS = 6
_MOST_WORK = 1e9  # inner-loop steps in one pass
_SATURATED, _SWAMPED = 0.95, 1.8  # a server's utilisation, and its load with every machine up
_BLUR = 6e-4
_PHASED_GROWTH = 0.08
_LATE_PULSES = "large overhaul batches travel far to meet a calendar, which the equations only approximate"
_UNSETTLED = "the equations did not settle within the work allowed"

_Pass = tuple[Floats, Floats]


class Solution(NamedTuple):
    """What becomes of one centre's fleets.

    Attributes
    ----------
    uptime, cost
        Each fleet's machine-hours at work, and the cost of its jobs.
    logs
        The timelines and logs of the last two passes, the coarser first.
    doubt
        A reason to think that the tolerance is not held, if there is one.
    """

    uptime: Floats
    cost: Floats
    logs: tuple[tuple[Timeline, Floats], ...]
    doubt: str | None


class Solver:
    """Runs one method on a centre's fleets. ``work`` counts its inner-loop steps, so that a search can ration them.

    ``timeline_for`` makes the first timeline, given the hours by which its pulses are to be late.
    """

    def __init__(self, method: Method, timeline_for: Callable[[int], Timeline]) -> None:
        self.method = method
        self.work = 0.0
        self._timeline_for = timeline_for
        self._timeline = functools.lru_cache(64)(self._timeline_of)
        timeline = self._timeline(0, 0)
        # After a large pulse the passes can agree by chance, while still some way from their limit.
        self._tolerance = min(_TOLERANCE[method], _PULSE_TOLERANCE if timeline.calls.max() > _LARGE_CALL else 1)
        self._pauses = bool((timeline.worked < timeline.hours).any())
        self._horizon = float(timeline.hours.sum())
        self._overhauls = np.log1p(timeline.calls[timeline.pulse]).sum(axis=0)

    def solve(self, load: Workload, alpha: float, servers: Floats) -> Solution:
        """Halve the steps until the extrapolated totals settle."""
        lag = self._lag(load)
        first = self._timeline(lag, 0)
        if self.method == "queueing":
            chains, (totals, log), doubt = self._fit_chains(first, load, alpha, servers)
        else:
            chains, (totals, log), doubt = None, self._pass(first, load, alpha, servers, None), None
        if lag * self._overhauls[load.equipment] @ load.machines > 0.01 * self._horizon * load.machines.sum():
            doubt = _LATE_PULSES
        best = totals
        for halvings in range(1, _MOST_HALVINGS + 1):
            before, coarse, coarse_log, earlier = self.work, totals, log, best
            totals, log = self._pass(self._timeline(lag, halvings), load, alpha, servers, chains)
            best = 2 * totals - coarse
            error = self._gap(load, best, earlier) / 2 * (_FIRST_GAP_SHARE if halvings == 1 else 1)
            if error <= self._tolerance or 2 * (self.work - before) > _MOST_WORK:
                break
        logs = (self._timeline(lag, halvings - 1), coarse_log), (self._timeline(lag, halvings), log)
        return Solution(*self._by_fleet(load, best), logs, doubt if error <= _TOLERABLE else _UNSETTLED)

    def estimate(self, load: Workload, alpha: float, servers: Floats, chains: Stations | None) -> Solution:
        """Make one pass only, with the chains given."""
        totals, _ = self._pass(self._timeline(0, 0), load, alpha, servers, chains)
        return Solution(totals[UPTIME], (totals[:UPTIME] * load.job_cost).sum(axis=0), (), None)

    def jobs(self, load: Workload, alpha: float) -> Floats:
        """Return the jobs that each fleet would send to each station if no machine were ever down."""
        failures = load.rate * self._horizon
        return load.machines * np.array([(1 - alpha) * failures, alpha * failures + self._overhauls[load.equipment]])

    def _fit_chains(
        self, timeline: Timeline, load: Workload, alpha: float, servers: Floats
    ) -> tuple[Stations, _Pass, str | None]:
        """Start from the simplest chains and add what their queues call for. Also return their pass, and any doubt."""
        jobs, most_work = self.jobs(load, alpha), _MOST_WORK / (2 * len(timeline.hours))
        chains = stations_of(load, jobs, servers, growth := GROWTHS[0])
        totals, log = self._pass(timeline, load, alpha, servers, chains)
        queued = timeline.hours @ log[:, WAITING:BUSY] / (self._horizon * load.machines.sum())
        pulsed = bool(self._overhauls[load.equipment].any())
        doubt = doubt_about(chains, queued, pulsed)
        busy = log[len(log) // 2 :, BUSY:REPAIRS].mean(axis=0)  # once the start has worn off
        offered = (jobs * load.job_hours).sum(axis=1) / timeline.worked.sum()
        phased = long_jobs_matter(chains, queued, (busy > _SATURATED * servers) | (offered > _SWAMPED * servers))

        # Wide gaps between levels blur a queue that fills and drains, and so lengthen it.
        swings = (pulsed and queued[CENTRE] > _BLUR) or self._pauses
        for finer in GROWTHS[1:] if swings else ():
            trial = stations_of(load, jobs, servers, finer)
            if step_work(load, trial) > most_work:
                break
            trial_totals, trial_log = self._pass(timeline, load, alpha, servers, trial)
            if self._gap(load, totals, trial_totals) <= _BLUR:
                break
            growth, chains, totals, log = finer, trial, trial_totals, trial_log

        for gaps in (min(growth, _PHASED_GROWTH), GROWTHS[0]) if any(phased) else ():
            if step_work(load, trial := stations_of(load, jobs, servers, gaps, phased)) <= most_work:
                return trial, self._pass(timeline, load, alpha, servers, trial), doubt
        return chains, (totals, log), doubt

    def _timeline_of(self, lag: int, halvings: int) -> Timeline:
        return self._timeline(lag, halvings - 1).halved() if halvings else self._timeline_for(lag)

    def _lag(self, load: Workload) -> int:
        """Return the hours that an overhauled machine takes to reach the centre, if they decide which shift it meets.

        The equations put both legs of a trip after the job, which otherwise comes to the same time lost.
        """
        called = load.machines * self._overhauls[load.equipment]
        return round(called @ load.away_hours[CENTRE] / (2 * called.sum())) if self._pauses and called.any() else 0

    def _pass(
        self, timeline: Timeline, load: Workload, alpha: float, servers: Floats, chains: Stations | None
    ) -> _Pass:
        """Cross the horizon once, with chains or else by the dynamics of means. Return the totals and the log."""
        log = np.zeros((len(timeline.hours), JOB_COST + 1))
        self.work += (work := len(log) * step_work(load, chains))
        if chains is None:
            return means.integrate.for_work(work)(timeline, load, alpha, servers, log), log
        return queues.integrate(timeline, load, alpha, chains, log, work), log

    def _by_fleet(self, load: Workload, totals: Floats) -> tuple[Floats, Floats]:
        uptime = np.minimum(np.maximum(totals[UPTIME], 0), load.machines * self._horizon)
        return uptime, (np.maximum(totals[:UPTIME], 0) * load.job_cost).sum(axis=0)

    def _gap(self, load: Workload, totals: Floats, other: Floats) -> float:
        change = totals - other
        readiness = abs(change[UPTIME].sum()) / (load.machines.sum() * self._horizon)
        cost = abs((change[:UPTIME] * load.job_cost).sum()) / max((totals[:UPTIME] * load.job_cost).sum(), 1e-300)
        return float(max(readiness, cost / 2))
