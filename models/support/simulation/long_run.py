"""Measures long-run readiness, with a warm-up and a run length that it finds for itself."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from repairplan.models.numerics.jit import Floats, Ints
from repairplan.models.numerics.simulation import Assumptions, Estimate
from repairplan.models.support.network import NONE, Network, Plan
from repairplan.models.support.simulation.histories import NetworkSimulator
from repairplan.models.support.simulation.scenario import Conditions, Orders
from repairplan.models.support.simulation.world import AWAITING_SPARE, FITTING, WORKING

MAX_FAILURES = 30_000_000
_HISTORIES = 20
_WINDOWS = 8  # a history has so many, of equal length, and the first is its warm-up
_FEWEST_FAILURES = 500  # in one history
_REPAIRS_TO_SETTLE = 4  # mean repair times, after which little is left of an exponential one
_DRIFT_ERRORS = 3.5  # standard errors by which a figure must move, to count as drifting
_QUEUE_DRIFT = 0.2  # and the share by which a queue must grow
_LEAST_GROWTH, _MOST_GROWTH = 4.0, 64.0
_LONGEST = 1e290  # hours


@dataclass(frozen=True)
class Measured:
    """Long-run figures with their 95% intervals.

    Attributes
    ----------
    backorders
        The machines that wait for a spare or for their own repair.
    fleet_readiness
        One for each fleet. That of an empty fleet is 1.
    failures
        All that were followed, with those of warm-ups and trial runs.
    settled
        False if the histories may still show their start from full shelves, so that the readiness is too high. It
        says nothing of the interval's width.
    history_hours, history_failures
        The length of one history, and the mean failures in it.
    """

    readiness: Estimate
    backorders: Estimate
    fleet_readiness: tuple[Estimate, ...]
    failures: int
    settled: bool
    history_hours: float
    history_failures: float


class LongHistories(NamedTuple):
    """The means of H histories after their warm-up.

    Attributes
    ----------
    down
        (H, F). The machines that do not work.
    backorders, failures
        (H,).
    early, late
        (H, 1 + K). The share of machines down and each shop's queue: soon after the warm-up, and in the last half.
    """

    down: Floats
    backorders: Floats
    failures: Ints
    early: Floats
    late: Floats

    def drifting(self, tolerance: float) -> bool:
        """Tell whether readiness still moves, or a queue still grows: an overloaded shop empties the shelves slowly."""
        change = self.late - self.early
        mean = change.mean(axis=0)
        error = change.std(axis=0, ddof=1) / math.sqrt(len(change))
        moves = abs(mean[0]) > max(_DRIFT_ERRORS * error[0], tolerance / 2)
        grows = mean > np.maximum(_DRIFT_ERRORS * error, _QUEUE_DRIFT * self.late.mean(axis=0))
        return bool(moves or grows[1:].any())


class LongRun:
    """Histories of one length, at tempo 1."""

    def __init__(
        self,
        network: Network,
        plan: Plan,
        hours: float,
        assumptions: Assumptions | None = None,
        policies: Orders | None = None,
    ) -> None:
        marks = hours / _WINDOWS * np.arange(1, _WINDOWS + 1, dtype=np.float64)
        self._machines = max(network.machines, 1)
        self._simulator = NetworkSimulator(
            network, plan, Conditions.peace(network), marks, averaged=True, policies=policies, assumptions=assumptions
        )

    def run(self, seed: int, histories: range) -> LongHistories:
        """Run the histories with these numbers."""
        seen = self._simulator.run(seed, histories)
        down = seen.machines[..., WORKING + 1 :].sum(axis=3)
        waiting = seen.machines[..., AWAITING_SPARE:FITTING].sum(axis=(2, 3))
        signs = np.concatenate([down.sum(axis=2, keepdims=True) / self._machines, seen.queues], axis=2)
        early, late = signs[:, 1:3].mean(axis=1), signs[:, _WINDOWS // 2 :].mean(axis=1)
        return LongHistories(down[:, 1:].mean(axis=1), waiting[:, 1:].mean(axis=1), seen.failures, early, late)


def measure_readiness(
    network: Network,
    plan: Plan,
    *,
    half_width: float,
    seed: int,
    max_failures: float = MAX_FAILURES,
    should_stop: Callable[[], bool] | None = None,
    assumptions: Assumptions | None = None,
    policies: Orders | None = None,
) -> Measured:
    """Simulate a plan until the 95% interval of its long-run readiness reaches no further than ``half_width``.

    Precision is bought with longer histories before more of them. The warm-up is a fixed share of a history, so what
    is left of the start shrinks faster than the interval. Histories are also lengthened while they drift.

    Parameters
    ----------
    max_failures
        About the most failures to follow.
    should_stop
        Asked between histories. Once it says so, the best figures so far are returned.
    """
    failures_per_hour = float(network.fleets.rate.sum(axis=0) @ network.fleets.machines)
    if failures_per_hour == 0:
        ready, none = Estimate.of([1, 1]), Estimate.of([0, 0])
        return Measured(ready, none, (ready,) * len(network.fleets.site), 0, True, 1.0, 0.0)
    needed = _shortest_history(network, plan, half_width)
    hours = min(needed, max(max_failures / _HISTORIES, 1.0) / failures_per_hour)
    runs = _Runs(seed, should_stop or (lambda: False))
    long_run = LongRun(network, plan, hours, assumptions, policies)
    seen = runs.more(long_run, _HISTORIES)
    while not runs.stopped:
        count = len(seen.failures)
        affordable = (max_failures - runs.failures) / max(seen.failures.mean(), 1.0)  # histories of this length
        estimate = Estimate.of(seen.down.sum(axis=1) / network.machines)
        shortfall = ((estimate.high - estimate.mean) / half_width) ** 2
        drifting = seen.drifting(half_width) or hours < needed
        if shortfall <= 1 and not drifting:
            break
        growth = max(shortfall * count / _HISTORIES, _LEAST_GROWTH)
        growth = min(growth, _MOST_GROWTH, affordable / _HISTORIES, _LONGEST / hours)
        if (drifting or shortfall > _LEAST_GROWTH) and growth >= 2 and growth * _HISTORIES > count:
            longer_run = LongRun(network, plan, hours * growth, assumptions, policies)
            longer = runs.more(longer_run, _HISTORIES)
            if len(longer.failures) >= _HISTORIES // 2:
                long_run, seen, hours = longer_run, longer, hours * growth
            continue
        extra = int(min(count * (shortfall - 1) + 2, count, affordable))
        if shortfall <= 1 or extra < 2:
            break
        seen = _joined([seen, runs.more(long_run, extra)])
    settled = hours >= needed and len(seen.failures) >= _HISTORIES // 2 and not seen.drifting(half_width)
    return Measured(
        readiness=Estimate.of(1 - seen.down.sum(axis=1) / network.machines),
        backorders=Estimate.of(seen.backorders),
        fleet_readiness=tuple(map(Estimate.of, 1 - seen.down.T / np.maximum(network.fleets.machines, 1)[:, None])),
        failures=runs.failures,
        settled=settled,
        history_hours=hours,
        history_failures=float(seen.failures.mean()),
    )


def _shortest_history(network: Network, plan: Plan, tolerance: float) -> float:
    """Return the hours of a history whose warm-up fills every pipeline that could move readiness by the tolerance."""
    leads = _longest_leads(network, plan)
    rates = network.fleets.rate @ network.fleets.machines
    order = np.argsort(-leads)
    most_down = np.cumsum((rates * leads)[order]) / network.machines
    lead = leads[order][most_down > tolerance / 10].max(initial=0.0)
    # One long stop that no history happened to see must not matter either.
    to_see_rare_stops = 3 * lead / (tolerance * network.machines * _HISTORIES)
    return float(min(max(_WINDOWS * lead, to_see_rare_stops, _FEWEST_FAILURES / float(rates.sum())), _LONGEST))


def _longest_leads(network: Network, plan: Plan) -> Floats:
    """Return about the longest that a failure of each item can keep a machine down, queues apart."""
    sites, items, repairs = network.sites, network.items, network.repairs
    round_trip = sites.transport_hours + sites.return_hours
    for site, parent in enumerate(sites.parent):
        if parent != NONE:
            round_trip[site] += round_trip[parent]
    shares = np.append(repairs.share * plan.used, 0.0)[repairs.row_at]
    scrapped = (shares[:, sites.parent == NONE] < 1).any(axis=1) & np.isfinite(items.purchase_hours)
    leads = np.zeros(len(scrapped))
    np.maximum.at(leads, repairs.item, _REPAIRS_TO_SETTLE * repairs.hours * plan.used)
    for item in reversed(range(len(leads))):
        parts = items.link_part[items.link_start[item] : items.link_start[item + 1]]
        if len(parts):
            leads[item] += leads[parts].max()
        if scrapped[item]:
            leads[item] = max(leads[item], items.purchase_hours[item])
    total: Floats = leads + round_trip.max() + network.fleets.swap_hours.max(axis=1)
    return total


@dataclass
class _Runs:
    """Hands out fresh histories, and counts their failures."""

    seed: int
    should_stop: Callable[[], bool]
    histories: int = 0
    failures: int = 0
    stopped: bool = False

    def more(self, long_run: LongRun, count: int) -> LongHistories:
        """Run so many histories, or fewer if told to stop. The very first two always run, and each call's first."""
        parts = []
        for _ in range(count):
            parts.append(long_run.run(self.seed, range(self.histories, self.histories + 1)))
            self.histories += 1
            self.failures += int(parts[-1].failures[0])
            if self.histories >= 2 and self.should_stop():
                self.stopped = True
                break
        return _joined(parts)


def _joined(parts: list[LongHistories]) -> LongHistories:
    return LongHistories(*map(np.concatenate, zip(*parts, strict=True)))
