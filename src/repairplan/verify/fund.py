"""Verifies the ``exchange_fund`` section."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from repairplan.models.fund.inputs import ExchangeFund
from repairplan.models.fund.schedule import YEAR_HOURS, Schedule
from repairplan.models.fund.simulate import YEARS_KEPT, FundHistories, FundSimulator
from repairplan.models.numerics.jit import Floats
from repairplan.models.numerics.judging import COST_TOLERANCE, Tally, at_most_all, complement, share_tolerance
from repairplan.models.numerics.simulation import Assumptions
from repairplan.optim.fund.result import FundResult
from repairplan.verify.judging import Claim, risk
from repairplan.verify.result import Figure, named
from repairplan.verify.trial import LONG_HISTORIES, Findings, Trial

_AVAILABILITY, _COST = Figure(measure="availability", kind="share"), Figure(measure="yearly cost", kind="money")
_FILL_TOLERANCE = 0.01
_IDLE_TOLERANCE, _LEAST_IDLE_TOLERANCE = 0.05, 0.01  # a share of the prediction, and machines
_ALL_IDLE = 1 - 1e-12
_MOST_WORK = 1e8
_ITEM_WORK = 20


def trial(fund: ExchangeFund, result: FundResult, assumptions: Assumptions) -> Trial | None:
    """Set up the first year's stocks and channels."""
    if not result.items:
        return None
    plans = [result.items[item.name] for item in fund.items]
    simulator = FundSimulator.of(fund, [plan.stock for plan in plans], [plan.channels for plan in plans], assumptions)
    work = simulator.schedule.jobs + _ITEM_WORK * len(plans)
    histories = min(LONG_HISTORIES, int(_MOST_WORK / work))
    reader = _Reader(fund, result, simulator.schedule)
    return Trial(simulator.run, reader.read, histories, work, 3 * len(plans) + 2 * YEARS_KEPT)


@dataclass(frozen=True)
class _Reader:
    fund: ExchangeFund
    result: FundResult
    schedule: Schedule

    def read(self, seen: FundHistories) -> Findings:
        availability, cost = self._availability(seen.idle), self._cost(seen.idle)
        risks = (
            risk(_AVAILABILITY, "year", 5, seen.availability, availability.tally.estimate().mean),
            risk(_COST, "year", 95, self._standing_cost + seen.shortage_cost, cost.tally.estimate().mean),
        )
        claims = [availability, cost, *self._items(seen)]
        return Findings(int(seen.failures.sum()), claims, risks, list(self._notes()))

    @property
    def _standing_cost(self) -> float:
        plans = ((item, self.result.items[item.name]) for item in self.fund.items)
        return math.fsum(i.holding_cost_per_year * p.stock + i.channel_cost_per_year * p.channels for i, p in plans)

    def _weighted(self, idle: Floats, weights: Floats, shown: Callable[[float], float]) -> Tally:
        """Tally a weighted sum of the items' idle machines."""
        spell = weights * self.schedule.spell_hours / self.schedule.observed
        return Tally.of((idle * weights).sum(axis=1), float(spell[self.schedule.settled].max(initial=0)), shown)

    def _in_doubt(self, idle: Floats) -> Floats:
        """Return the idle machines of each item that has not settled: predicted or simulated, whichever is more."""
        predicted = np.array([self.result.items[item.name].backorders for item in self.fund.items])
        return np.where(self.schedule.settled, 0.0, np.maximum(predicted, idle.mean(axis=0)))

    def _availability(self, idle: Floats) -> Claim:
        """Items are independent, so −ln(availability) is a sum over them; its variance is by the delta method."""
        installed = np.array([max(item.installed, 1) for item in self.fund.items])

        def loss(machines: Floats) -> float:
            return -math.fsum(np.log1p(-np.minimum(machines / installed, _ALL_IDLE)))

        mean = idle.mean(axis=0)
        slopes = np.divide(1, installed - mean, out=np.zeros_like(mean), where=mean < _ALL_IDLE * installed)
        linear = self._weighted(idle, slopes, lambda total: math.exp(-total))
        tally = replace(linear, mean=loss(mean), doubt=loss(self._in_doubt(idle)))
        predicted = self.result.availability or 0.0
        return Claim(_AVAILABILITY, predicted, tally, share_tolerance(predicted), self.fund.min_availability)

    def _cost(self, idle: Floats) -> Claim:
        prices = np.array([item.shortage_cost_per_year for item in self.fund.items])
        standing, predicted = self._standing_cost, self.result.annual_cost or 0.0
        tally = self._weighted(idle, prices, lambda shortage: standing + shortage)
        doubt = math.fsum(prices * self._in_doubt(idle))
        return Claim(_COST, predicted, replace(tally, doubt=doubt), COST_TOLERANCE * predicted)

    def _items(self, seen: FundHistories) -> Iterator[Claim]:
        times = self.schedule
        for row, item in enumerate(self.fund.items):
            plan, settled = self.result.items[item.name], bool(times.settled[row])
            idle = Tally.of(seen.idle[:, row], times.spell_hours[row] / times.observed[row])
            tolerance = max(_IDLE_TOLERANCE * plan.backorders, _LEAST_IDLE_TOLERANCE)
            figure = Figure(measure="idle machines", subject=item.name, kind="number")
            yield Claim(figure, plan.backorders, idle, tolerance, settled=settled)
            if (failures := seen.failures[:, row]).any():
                tally = _fill_rate(seen.unfilled[:, row], failures, times.spell_failures[row])
                figure = Figure(measure="fill rate", subject=item.name, kind="share")
                tolerance = share_tolerance(plan.fill_rate, _FILL_TOLERANCE)
                yield Claim(figure, plan.fill_rate, tally, tolerance, item.min_fill_rate or None, settled)

    def _notes(self) -> Iterator[str]:
        names = np.array([item.name for item in self.fund.items], dtype=object)
        if self.fund.method == "published":
            yield (
                "The published method lets idle machines go on failing. The simulation runs the real process, so a "
                'difference is that method\'s error; method = "finite" has none.'
            )
        if (slow := names[~self.schedule.settled]).size:
            yield (
                f"These are too near full load, or too many, to reach a steady state in a run: {named(slow)}. Their "
                "simulated figures flatter the plan, and more histories will not help."
            )
        if (brief := names[self.schedule.observed < YEAR_HOURS]).size:
            yield f"For these, less than a year stands in for one, which overstates the risk: {named(brief)}."


def _fill_rate(unfilled: Floats, failures: Floats, spell: float) -> Tally:
    """Tally a ratio of sums, since a mean of ratios is biased. The rarer outcome sets the interval."""
    mostly_filled = 2 * unfilled.sum() <= failures.sum()
    rare, total = unfilled if mostly_filled else failures - unfilled, float(failures.sum())
    ratio = float(rare.sum()) / total
    variance = float(np.var(rare - ratio * failures, ddof=1)) * failures.size / total**2
    if mostly_filled:
        return Tally(ratio, variance, failures.size, spell / total, shown=complement)
    return Tally(ratio, variance, failures.size, 1 / total, shown=at_most_all)
