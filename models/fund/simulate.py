"""Discrete-event simulation of an exchange fund. It works from the inputs alone, to be a check on the evaluators.

An assembly wears only while it is on a machine. When it fails, it is swapped for a spare, or the machine stands
idle until one comes. It queues for a channel, is repaired, makes its round trip and is as good as new. The queue is
first come, first served, so the time of its return is known as soon as it fails. That leaves two kinds of event.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from repairplan.models.fund.inputs import ExchangeFund
from repairplan.models.fund.schedule import YEAR_HOURS, Schedule, schedule
from repairplan.models.numerics.jit import Floats, Ints, Kernel
from repairplan.models.numerics.simulation import Assumptions, Laws, history_rng

YEARS_KEPT = 100
"""The years of each history whose cost and availability are kept one by one."""

_STREAM = 1
_MTBF, _REPAIR, _TRIP, _TRIP_SD, _WARM_UP, _OBSERVED, _SHORTAGE_COST = range(7)
_INSTALLED, _STOCK, _CHANNELS = range(3)


class FundHistories(NamedTuple):
    """What each history came to, in its own row.

    Attributes
    ----------
    idle, failures, unfilled
        For each item, after the warm-up: the mean number of idle machines, the failures, and those with no spare.
    shortage_cost, availability
        For each of ``YEARS_KEPT`` years, of all items together. An item that ran for fewer years repeats them.
    """

    idle: Floats
    failures: Floats
    unfilled: Floats
    shortage_cost: Floats
    availability: Floats


@dataclass(frozen=True, eq=False)
class FundSimulator:
    """One plan in the first year of its horizon, ready to run. Each item's figures are one row of two tables."""

    counts: Ints
    figures: Floats
    laws: Laws
    schedule: Schedule

    @classmethod
    def of(
        cls, fund: ExchangeFund, stock: Sequence[int], channels: Sequence[int], assumptions: Assumptions
    ) -> FundSimulator:
        """Set up a stock and a number of channels for each item."""
        counts = np.column_stack([[item.installed for item in fund.items], stock, channels]).astype(np.int64)
        rows = [(i.mtbf_in_year(1), i.repair_hours, i.transport_hours, i.transport_sd_hours) for i in fund.items]
        hours, laws = np.array(rows), Laws.of(assumptions)
        times = schedule(counts, hours, laws.repair_variance)
        costs = [item.shortage_cost_per_year for item in fund.items]
        return cls(counts, np.column_stack([hours, times.warm_up, times.observed, costs]), laws, times)

    def run(self, seed: int, histories: range) -> FundHistories:
        """Run the histories with these numbers. Each has its own random stream, so ranges can go to any workers."""
        hours = self.figures[:, _WARM_UP] + self.figures[:, _OBSERVED]
        at_risk = np.minimum(hours / self.figures[:, _MTBF], 1.0)
        outcomes = []
        for number in histories:
            rng = history_rng(seed, _STREAM, number)
            candidates = rng.binomial(self.counts[:, _INSTALLED], at_risk)
            history = _HISTORY.for_work(10 * self.schedule.jobs)
            outcomes.append(history(rng, self.counts, self.figures, candidates, self.laws, YEAR_HOURS))
        return FundHistories(*map(np.array, zip(*outcomes, strict=True)))


def _first_failures(rng: np.random.Generator, candidates: int, mtbf: float, end: float, laws: Laws) -> list[float]:
    """Return a heap of the first failures before ``end``, of assemblies that have long been in use.

    What is left of a life then has the density S(t)/mtbf. In a history shorter than the mtbf, only the share
    end/mtbf of the machines are candidates, each at a uniform time that stands with the probability S(t). So a huge
    fleet that seldom fails costs no more than its failures.
    """
    due, scale = [math.inf], mtbf * laws.life_scale
    for _ in range(candidates):
        if end < mtbf:
            time = end * rng.random()
            if time < scale * rng.standard_exponential() ** laws.life_power:
                due.append(time)
        else:
            due.append(scale * rng.standard_gamma(laws.life_power) ** laws.life_power)
    heapq.heapify(due)
    return due


def _item(
    rng: np.random.Generator, counts: Ints, figures: Floats, due: list[float], laws: Laws, marks: Floats
) -> tuple[Floats, int, int]:
    """Return the idle machine-hours up to each mark, and after the first, the failures and those with no spare.

    ``due``, ``returns`` and ``free_at`` are heaps of the times of failures, of returns and of the channels used so
    far. Exponential lives have no memory, so one draw for all the working machines stands in for the first heap.
    The loop calls no helper, since passing it the heaps and the generator would double the run time.
    """
    installed, channels, sigma, power = counts[_INSTALLED], counts[_CHANNELS], laws.repair_sigma, laws.life_power
    life, repair, trip, spread = figures[_MTBF] * laws.life_scale, figures[_REPAIR], figures[_TRIP], figures[_TRIP_SD]
    trip_scale = spread * spread / trip if spread > 1e-9 * trip else 0.0
    spares, failures, unfilled = counts[_STOCK], 0, 0  # spares below zero are idle machines
    returns, free_at = [math.inf], [0.0 if channels > 0 else math.inf]
    lost, before, failure = np.zeros(marks.size), 0.0, due[0]
    for mark in range(marks.size):
        while failure < marks[mark] or returns[0] < marks[mark]:
            now, failed = min(failure, returns[0]), failure < returns[0]
            lost[mark] += max(-spares, 0) * (now - before)
            before = now
            if failed:
                hours = repair * (rng.standard_exponential() if sigma < 0 else rng.lognormal(-sigma * sigma / 2, sigma))
                if free_at[0] > now and len(free_at) < channels:
                    end = now + hours
                    heapq.heappush(free_at, end)
                else:
                    end = max(now, free_at[0]) + hours
                    heapq.heapreplace(free_at, end)
                away = trip_scale * rng.standard_gamma(trip / trip_scale) if trip_scale > 0 else trip
                heapq.heappush(returns, end + away)
                spares -= 1
                failures += int(mark > 0)
                unfilled += int(mark > 0 and spares < 0)
            else:
                heapq.heappop(returns)
                spares += 1
            fitted = spares >= 0 if failed else spares <= 0
            if power != 1:
                if failed:
                    heapq.heappop(due)
                if fitted:
                    heapq.heappush(due, now + life * rng.standard_exponential() ** power)
                failure = due[0]
            elif failed or fitted:
                working = installed + min(spares, 0)
                failure = now + life / working * rng.standard_exponential() if working > 0 else math.inf
        lost[mark] += max(-spares, 0) * (marks[mark] - before)
        before = marks[mark]
    return lost, failures, unfilled


def _history(
    rng: np.random.Generator, counts: Ints, figures: Floats, candidates: Ints, laws: Laws, year_hours: float
) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    """Return one row of each of the arrays in ``FundHistories``."""
    idle, failures, unfilled = np.zeros(len(counts)), np.zeros(len(counts)), np.zeros(len(counts))
    cost, availability = np.zeros(YEARS_KEPT), np.ones(YEARS_KEPT)
    for row in range(len(counts)):
        start, observed = figures[row, _WARM_UP], figures[row, _OBSERVED]
        period = min(year_hours, observed)
        years = min(int(observed / period), YEARS_KEPT)
        marks = np.empty(years + 2)
        for year in range(years + 1):
            marks[year] = start + year * period
        marks[-1] = max(start + observed, marks[-2])
        due = _first_failures(rng, candidates[row], figures[row, _MTBF], start + observed, laws)
        lost, failures[row], unfilled[row] = _item(rng, counts[row], figures[row], due, laws, marks)
        for mark in range(1, years + 2):
            idle[row] += lost[mark] / observed
        for year in range(YEARS_KEPT):
            short = lost[1 + year % years] / period
            cost[year] += figures[row, _SHORTAGE_COST] * short
            availability[year] *= max(0.0, 1 - short / max(counts[row, _INSTALLED], 1))
    return idle, failures, unfilled, cost, availability


_HISTORY = Kernel(_history, _item, _first_failures)
