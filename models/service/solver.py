"""Solves one centre's equations to a stated accuracy, by Richardson extrapolation of implicit Euler passes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from repairplan.models.jit import Floats
from repairplan.models.service import means, queues
from repairplan.models.service.inputs import Method
from repairplan.models.service.queues import Stations
from repairplan.models.service.stations import fitted_stations, plain_stations, step_work
from repairplan.models.service.timeline import Timeline
from repairplan.models.service.workload import BUSY, JOB_COST, UPTIME, WAITING, Workload

_TOLERANCE = {"queueing": 4e-4, "published": 2e-5}  # of readiness, and twice this of cost
_TOLERABLE = 2e-3
_FIRST_GAP_SHARE = 0.25  # extrapolation leaves less than this of the gap between the first two passes
_MOST_HALVINGS = 6
_MOST_WORK = 1e9  # inner-loop steps in one pass
_UNSETTLED = "the equations did not settle within the work allowed"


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
    """Runs one method over one timeline. ``work`` counts its inner-loop steps, so that a search can ration them."""

    def __init__(self, method: Method, timeline: Timeline) -> None:
        self.method = method
        self.work = 0.0
        self._timelines = [timeline]
        self._horizon = float(timeline.hours.sum())
        self._overhauls = np.log1p(timeline.calls[timeline.pulse]).sum(axis=0)

    def solve(self, load: Workload, alpha: float, servers: Floats) -> Solution:
        """Halve the steps until the extrapolated totals settle."""
        first, jobs, doubt = self._timelines[0], self.jobs(load, alpha), None
        chains = plain_stations(load, jobs, servers) if self.method == "queueing" else None
        totals, log = self._pass(first, load, alpha, servers, chains)
        if chains is not None:
            plain, most_work = chains, _MOST_WORK / (2 * len(log))
            chains, doubt = fitted_stations(plain, load, jobs, first, log[:, WAITING:BUSY], most_work)
            if chains is not plain:
                totals, log = self._pass(first, load, alpha, servers, chains)
        best = totals
        for halvings in range(1, _MOST_HALVINGS + 1):
            if halvings == len(self._timelines):
                self._timelines.append(self._timelines[-1].halved())
            before, coarse, coarse_log, earlier = self.work, totals, log, best
            totals, log = self._pass(self._timelines[halvings], load, alpha, servers, chains)
            best = 2 * totals - coarse
            error = self._gap(load, best, earlier) / 2 * (_FIRST_GAP_SHARE if halvings == 1 else 1)
            if error <= _TOLERANCE[self.method] or 2 * (self.work - before) > _MOST_WORK:
                break
        logs = (self._timelines[halvings - 1], coarse_log), (self._timelines[halvings], log)
        return Solution(*self._by_fleet(load, best), logs, doubt if error <= _TOLERABLE else _UNSETTLED)

    def estimate(self, load: Workload, alpha: float, servers: Floats, chains: Stations | None) -> Solution:
        """Make one pass only, with the chains given."""
        totals, _ = self._pass(self._timelines[0], load, alpha, servers, chains)
        return Solution(totals[UPTIME], (totals[:UPTIME] * load.job_cost).sum(axis=0), (), None)

    def jobs(self, load: Workload, alpha: float) -> Floats:
        """Return the jobs that each fleet would send to each station if no machine were ever down."""
        failures = load.rate * self._horizon
        return load.count * np.array([(1 - alpha) * failures, alpha * failures + self._overhauls[load.equipment]])

    def _pass(
        self, timeline: Timeline, load: Workload, alpha: float, servers: Floats, chains: Stations | None
    ) -> tuple[Floats, Floats]:
        """Cross the horizon once, with chains or else by the dynamics of means. Return the totals and the log."""
        log = np.zeros((len(timeline.hours), JOB_COST + 1))
        self.work += (work := len(log) * step_work(load, chains))
        if chains is None:
            return means.integrate.for_work(work)(timeline, load, alpha, servers, log), log
        return queues.integrate(timeline, load, alpha, chains, log, work), log

    def _by_fleet(self, load: Workload, totals: Floats) -> tuple[Floats, Floats]:
        uptime = np.minimum(np.maximum(totals[UPTIME], 0), load.count * self._horizon)
        return uptime, (np.maximum(totals[:UPTIME], 0) * load.job_cost).sum(axis=0)

    def _gap(self, load: Workload, totals: Floats, other: Floats) -> float:
        change = totals - other
        readiness = abs(change[UPTIME].sum()) / (load.count.sum() * self._horizon)
        cost = abs((change[:UPTIME] * load.job_cost).sum()) / max((totals[:UPTIME] * load.job_cost).sum(), 1e-300)
        return float(max(readiness, cost / 2))
