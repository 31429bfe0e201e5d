"""Solves one centre's equations to a stated accuracy, by Richardson extrapolation of implicit Euler passes."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from repairplan.models.numerics.jit import Floats, Kernel
from repairplan.models.service import means, queues
from repairplan.models.service.inputs import Method
from repairplan.models.service.stations import (
    GROWTHS,
    Stations,
    blocking,
    doubt_about,
    long_jobs_matter,
    stations_of,
    step_work,
)
from repairplan.models.service.timeline import Timeline
from repairplan.models.service.workload import (
    BUSY,
    CENTRE,
    FINAL_UPTIME,
    JOB_COST,
    LEAST_DIVISOR,
    REPAIRS,
    UPTIME,
    WAITING,
    ZoneLoad,
)

KERNELS: dict[Method, Kernel[..., None]] = {"queueing": queues.integrate, "published": means.integrate}

# Errors are in readiness, or half a relative error in cost.
_AIMED_ERROR = {"queueing": 4e-4, "published": 2e-5}
_AIMED_ERROR_AFTER_PULSES = 1e-4  # after a large pulse the passes can agree by chance, some way from their limit
_LARGE_CALL = 0.03
_TOLERABLE_ERROR = 2e-3
_BLUR = 6e-4  # the error that wide gaps between levels may cause
_FIRST_GAP_SHARE = 0.25  # extrapolation leaves less than this of the gap between the first two passes
_MOST_HALVINGS = 6
_SATURATED, _SWAMPED = 0.95, 1.8  # a server's utilisation, and its load with every machine up
_PHASED_GROWTH = 0.08
_LONG_LAG = 0.01  # of all machine-hours

# Work is in inner-loop steps.
_MOST_PASS_WORK = 1e9
_SET_UP_WORK = 2e4  # what the Python around one pass is worth
_WORK_BETWEEN_CHECKS = 1e7
_INTERPRETER_STEPS = 8  # records are slow to interpret, so one of our steps counts as so many of another kernel

_LATE_PULSES = "large overhaul batches travel far to meet a calendar, which the equations only approximate"
_UNSETTLED = "the equations did not settle within the work allowed"

_Pass = tuple[Floats, Floats]


class Start(NamedTuple):
    """A kernel's state at time 0, which does for any α, and the work of one step from there."""

    state: means.MeansState | queues.QueueState
    step_work: float

    @classmethod
    def of(cls, load: ZoneLoad, servers: Floats, chains: Stations | None) -> Start:
        """Set up the chains or, without any, the dynamics of means."""
        state = means.start(load, servers) if chains is None else queues.start(load, chains)
        return cls(state, step_work(load, chains))

    def fresh_state(self) -> means.MeansState | queues.QueueState:
        """Return a copy of the state. It goes by way of bytes, because NumPy copies records field by field."""
        arrays: list[Any] = [np.ndarray(one.shape, one.dtype, bytearray(one.tobytes())) for one in self.state]
        return type(self.state)(*arrays)


class Solution(NamedTuple):
    """What becomes of one centre's fleets.

    Attributes
    ----------
    uptime, cost, final_uptime
        Each fleet's machine-hours at work, the cost of its jobs, and its machine-hours in the final period.
    logs
        The timelines and logs of the last two passes, the coarser first.
    doubt
        A reason to think that the tolerance is not held, if there is one.
    blocking
        A measure of how much short jobs wait behind long ones.
    """

    uptime: Floats
    cost: Floats
    final_uptime: Floats
    logs: tuple[tuple[Timeline, Floats], ...] = ()
    doubt: str | None = None
    blocking: float = 0.0


class Meter:
    """Counts inner-loop steps, so that a search can ration them. It calls ``check``, which may raise, as they go by."""

    def __init__(self, check: Callable[[], None] = lambda: None) -> None:
        self.work = 0.0
        self.check = check


class ZoneSolver:
    """Runs one method on a centre's fleets.

    ``timeline_for`` makes the first timeline, given the hours by which its pulses are to be late.
    """

    def __init__(self, method: Method, timeline_for: Callable[[int], Timeline], meter: Meter) -> None:
        self.method = method
        self._meter = meter
        self._timeline_for = timeline_for
        self._timeline = functools.lru_cache(64)(self._timeline_of)
        timeline = self._timeline(0, 0)
        self.steps = len(timeline.hours)
        self._aimed_error = _AIMED_ERROR[method]
        if timeline.calls.max() > _LARGE_CALL:
            self._aimed_error = min(self._aimed_error, _AIMED_ERROR_AFTER_PULSES)
        self._pauses = bool((timeline.worked < timeline.hours).any())
        self._horizon = float(timeline.hours.sum())
        self._overhauls = np.bincount(timeline.pulse, minlength=len(timeline.calls)) @ np.log1p(timeline.calls)

    def solve(self, load: ZoneLoad, alpha: float, servers: Floats) -> Solution:
        """Halve the steps until the extrapolated totals, 2 · fine − coarse, settle."""
        lag = self._lag(load)
        first = self._timeline(lag, 0)
        if self.method == "queueing":
            start, (totals, log), doubt, blocked = self._fit_chains(first, load, alpha, servers)
        else:
            start, doubt, blocked = Start.of(load, servers, None), None, 0.0
            totals, log = self._pass(first, alpha, start)
        lagged_hours = lag * self._overhauls[load.equipment] @ load.machines
        if lagged_hours > _LONG_LAG * self._horizon * load.machines.sum():
            doubt = _LATE_PULSES
        best = totals
        for halvings in range(1, _MOST_HALVINGS + 1):
            coarse, coarse_log, earlier = totals, log, best
            totals, log = self._pass(self._timeline(lag, halvings), alpha, start)
            best = 2 * totals - coarse
            error = self._gap(load, best, earlier) / 2
            if halvings == 1:
                error *= _FIRST_GAP_SHARE
            if error <= self._aimed_error or 2 * len(log) * start.step_work > _MOST_PASS_WORK:
                break
        if error > _TOLERABLE_ERROR:
            doubt = _UNSETTLED
        logs = (self._timeline(lag, halvings - 1), coarse_log), (self._timeline(lag, halvings), log)
        best = np.maximum(best, 0)
        uptime = np.minimum(best[UPTIME], load.machines * self._horizon)
        final_uptime = np.minimum(best[FINAL_UPTIME], load.machines * first.final.sum())
        return Solution(uptime, _job_costs(load, best), final_uptime, logs, doubt, blocked)

    def estimate(self, load: ZoneLoad, alpha: float, start: Start) -> Solution:
        """Make one pass only."""
        totals, _ = self._pass(self._timeline(0, 0), alpha, start)
        return Solution(totals[UPTIME], _job_costs(load, totals), totals[FINAL_UPTIME])

    def jobs(self, load: ZoneLoad, alpha: float) -> Floats:
        """Return the jobs that each fleet would send to each station if no machine were ever down."""
        failures = load.rate * self._horizon
        return load.machines * np.array([(1 - alpha) * failures, alpha * failures + self._overhauls[load.equipment]])

    def _fit_chains(
        self, timeline: Timeline, load: ZoneLoad, alpha: float, servers: Floats
    ) -> tuple[Start, _Pass, str | None, float]:
        """Start from the simplest chains and add what their queues call for.

        Return their start, their pass, any doubt, and the measure of blocking.
        """
        jobs, most_work = self.jobs(load, alpha), _MOST_PASS_WORK / (2 * len(timeline.hours))
        growth = GROWTHS[0]
        chains = stations_of(load, jobs, servers, growth)
        start = Start.of(load, servers, chains)
        totals, log = self._pass(timeline, alpha, start)
        queued = timeline.hours @ log[:, WAITING:BUSY] / (self._horizon * load.machines.sum())
        pulsed = bool(self._overhauls[load.equipment].any())
        doubt, blocked = doubt_about(chains, queued, pulsed), blocking(chains, queued)
        busy = log[len(log) // 2 :, BUSY:REPAIRS].mean(axis=0)  # once the start has worn off
        offered = (jobs * load.job_hours).sum(axis=1) / timeline.worked.sum()
        phased = long_jobs_matter(chains, queued, (busy > _SATURATED * servers) | (offered > _SWAMPED * servers))

        # Wide gaps between levels blur a queue that fills and drains, and so lengthen it.
        swings = (pulsed and queued[CENTRE] > _BLUR) or self._pauses
        for finer in GROWTHS[1:] if swings else ():
            trial = Start.of(load, servers, stations_of(load, jobs, servers, finer))
            if trial.step_work > most_work:
                break
            trial_totals, trial_log = self._pass(timeline, alpha, trial)
            if self._gap(load, totals, trial_totals) <= _BLUR:
                break
            growth, start, totals, log = finer, trial, trial_totals, trial_log

        for gaps in (min(growth, _PHASED_GROWTH), GROWTHS[0]) if any(phased) else ():
            trial = Start.of(load, servers, stations_of(load, jobs, servers, gaps, phased))
            if trial.step_work <= most_work:
                return trial, self._pass(timeline, alpha, trial), doubt, blocked
        return start, (totals, log), doubt, blocked

    def _timeline_of(self, lag: int, halvings: int) -> Timeline:
        return self._timeline(lag, halvings - 1).halved() if halvings else self._timeline_for(lag)

    def _lag(self, load: ZoneLoad) -> int:
        """Return the hours that an overhauled machine takes to reach the centre, if they decide which shift it meets.

        The equations put both legs of a trip after the job, which otherwise comes to the same time lost.
        """
        called = load.machines * self._overhauls[load.equipment]
        if not (self._pauses and called.any()):
            return 0
        return round(float(called @ load.away_hours[CENTRE] / (2 * called.sum())))

    def _pass(self, timeline: Timeline, alpha: float, start: Start) -> _Pass:
        """Cross the horizon once, a part at a time so that the meter can stop it. Return the totals and the log."""
        log = np.zeros((len(timeline.hours), JOB_COST + 1))
        state = start.fresh_state()
        run = KERNELS[self.method].for_work(_INTERPRETER_STEPS * start.step_work * len(log))
        self._meter.work += _SET_UP_WORK
        at_once = math.ceil(_WORK_BETWEEN_CHECKS / start.step_work)
        for first in range(0, len(log), at_once):
            self._meter.check()
            steps = slice(first, first + at_once)
            run(timeline.part(steps), alpha, state, log[steps])
            self._meter.work += start.step_work * len(log[steps])
        return state.totals, log

    def _gap(self, load: ZoneLoad, totals: Floats, other: Floats) -> float:
        change = totals - other
        readiness = abs(change[UPTIME].sum()) / (load.machines.sum() * self._horizon)
        cost = abs(_job_costs(load, change).sum()) / max(_job_costs(load, totals).sum(), LEAST_DIVISOR)
        return float(max(readiness, cost / 2))


def _job_costs(load: ZoneLoad, totals: Floats) -> Floats:
    costs: Floats = (totals[:UPTIME] * load.job_cost).sum(axis=0)
    return costs
