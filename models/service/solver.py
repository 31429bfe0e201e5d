"""Solves one centre's equations to a stated accuracy, by Richardson extrapolation of implicit Euler passes."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from repairplan.models.jit import Floats
from repairplan.models.service import means, queues
from repairplan.models.service.inputs import Method
from repairplan.models.service.queues import Stations
from repairplan.models.service.stations import stations_of, unevenness
from repairplan.models.service.timeline import Timeline
from repairplan.models.service.workload import JOB_COST, UPTIME, WAITING, Workload

_TOLERANCE = {"queueing": 4e-4, "published": 2e-5}  # of readiness, and twice this of cost
_FIRST_GAP_SHARE = 0.25  # extrapolation leaves less than this of the gap between the first two passes
_MOST_HALVINGS = 6
_MOST_WORK = 1e9  # inner-loop steps in one pass
_GROWTH, _ROUGH_GROWTH = 0.2, 0.5
_MOST_PHASES = 33
_NEGLIGIBLE = 1e-3  # a share of the fleet
_UNSETTLED = "the equations did not settle within the work allowed"

Pass = Callable[[Timeline], tuple[Floats, Floats]]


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
        run = self._pass(load, alpha, servers)
        totals, log = run(self._timelines[0])
        if self.method == "queueing" and (closer := self._with_long_jobs(load, alpha, servers, log)) is not None:
            run = closer
            totals, log = run(self._timelines[0])
        best = totals
        for halvings in range(1, _MOST_HALVINGS + 1):
            if halvings == len(self._timelines):
                self._timelines.append(self._timelines[-1].halved())
            before, coarse, coarse_log, earlier = self.work, totals, log, best
            totals, log = run(self._timelines[halvings])
            best = 2 * totals - coarse
            error = self._gap(load, best, earlier) * (_FIRST_GAP_SHARE / 2 if halvings == 1 else 1 / 2)
            if error <= _TOLERANCE[self.method] or 2 * (self.work - before) > _MOST_WORK:
                break
        logs = (self._timelines[halvings - 1], coarse_log), (self._timelines[halvings], log)
        return self._solution(load, best, logs, None if error <= 5 * _TOLERANCE["queueing"] else _UNSETTLED)

    def estimate(self, load: Workload, alpha: float, servers: Floats, stations: Stations | None) -> Solution:
        """Make one pass only."""
        run = self._queueing(load, alpha, stations) if stations else self._pass(load, alpha, servers)
        return self._solution(load, run(self._timelines[0])[0], (), None)

    def rough_stations(self, load: Workload, servers: Floats) -> Stations | None:
        """Return coarse chains that will do for ``estimate`` at any α."""
        if self.method == "published":
            return None
        return stations_of(load, self.jobs(load, 0.5), servers, np.ones(2, dtype=np.int64), _ROUGH_GROWTH)

    def _solution(
        self, load: Workload, totals: Floats, logs: tuple[tuple[Timeline, Floats], ...], doubt: str | None
    ) -> Solution:
        uptime = np.minimum(np.maximum(totals[UPTIME], 0), load.count * self._horizon)
        return Solution(uptime, (np.maximum(totals[:UPTIME], 0) * load.job_cost).sum(axis=0), logs, doubt)

    def _gap(self, load: Workload, totals: Floats, other: Floats) -> float:
        change = totals - other
        readiness = abs(change[UPTIME].sum()) / (load.count.sum() * self._horizon)
        cost = abs((change[:UPTIME] * load.job_cost).sum()) / max((totals[:UPTIME] * load.job_cost).sum(), 1e-300)
        return float(max(readiness, cost / 2))

    def jobs(self, load: Workload, alpha: float) -> Floats:
        """Return the jobs that each fleet would send to each station if no machine were ever down."""
        failures = load.rate * self._horizon
        return load.count * np.array([(1 - alpha) * failures, alpha * failures + self._overhauls[load.equipment]])

    def _pass(self, load: Workload, alpha: float, servers: Floats) -> Pass:
        if self.method == "queueing":
            one_phase = np.ones(2, dtype=np.int64)
            return self._queueing(load, alpha, stations_of(load, self.jobs(load, alpha), servers, one_phase, _GROWTH))

        def run(timeline: Timeline) -> tuple[Floats, Floats]:
            log = np.zeros((len(timeline.hours), JOB_COST + 1))
            self.work += (work := len(log) * (20 + 15 * len(load.count)))
            return means.integrate.for_work(work)(timeline, load, alpha, servers, log), log

        return run

    def _queueing(self, load: Workload, alpha: float, stations: Stations) -> Pass:
        step_work = _step_work(load, stations)

        def run(timeline: Timeline) -> tuple[Floats, Floats]:
            log = np.zeros((len(timeline.hours), JOB_COST + 1))
            self.work += (work := len(log) * step_work)
            return queues.integrate.for_work(work)(timeline, load, alpha, stations, log), log

        return run

    def _with_long_jobs(self, load: Workload, alpha: float, servers: Floats, log: Floats) -> Pass | None:
        """Return a pass that tracks long jobs, if a first pass shows that unlike job times add much to the queues."""
        jobs, timeline = self.jobs(load, alpha), self._timelines[0]
        waiting = float(log[:, WAITING] @ timeline.hours) / (self._horizon * load.count.sum())
        one_group = np.zeros(len(load.count), dtype=np.int64)
        excess = np.array([unevenness(*station, one_group) - 1 for station in zip(load.job_hours, jobs, strict=True)])
        matters = excess * min(waiting, 0.05) > 5 * _NEGLIGIBLE
        if not matters.any():
            return None
        stations = stations_of(load, jobs, servers, np.where(matters, _MOST_PHASES, 1), _GROWTH)
        affordable = 2 * len(log) * _step_work(load, stations) <= _MOST_WORK
        return self._queueing(load, alpha, stations) if affordable and stations.phases.max() > 1 else None


def _step_work(load: Workload, stations: Stations) -> float:
    chains = zip(stations.depth.tolist(), stations.phases.tolist(), strict=True)
    return 60.0 + 20 * len(load.count) + sum(depth * phases * (12 + phases**2 / 2) for depth, phases in chains)
