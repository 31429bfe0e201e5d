"""Verifies the ``exchange_fund`` section."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from repairplan.models.fund.inputs import ExchangeFund
from repairplan.models.fund.schedule import YEAR_HOURS, Schedule
from repairplan.models.fund.simulate import YEARS_KEPT, FundHistories, FundSimulator
from repairplan.models.jit import Floats
from repairplan.models.simulation import Assumptions
from repairplan.optim.fund.result import FundResult
from repairplan.verify.judging import COST_TOLERANCE, Claim, Tally, at_most_all, complement, risk, share_tolerance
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

    def _weighted(self, idle: Floats, weights: Floats) -> tuple[Floats, float, float]:
        """Return a weighted sum of idle machines in each history, one spell's part in it, and the part in doubt."""
        predicted = np.array([self.result.items[item.name].backorders for item in self.fund.items])
        doubt = np.where(self.schedule.settled, 0.0, weights * np.maximum(predicted, idle.mean(axis=0)))
        spell = weights * self.schedule.spell_hours / self.schedule.observed
        return (idle * weights).sum(axis=1), float(spell[self.schedule.settled].max(initial=0)), float(doubt.sum())

    def _availability(self, idle: Floats) -> Claim:
        """Items are independent, so −ln(availability) is a sum over them; its variance is by the delta method."""
        installed = np.array([max(item.installed, 1) for item in self.fund.items])
        down = np.minimum(idle.mean(axis=0) / installed, _ALL_IDLE)
        losses, spell, doubt = self._weighted(idle, np.where(down < _ALL_IDLE, 1 / (installed * (1 - down)), 0.0))
        linear = Tally.of(losses, spell)
        mean = -math.fsum(np.log1p(-down))
        tally = Tally(mean, linear.variance, linear.histories, linear.grain, doubt, lambda loss: math.exp(-loss))
        predicted = self.result.availability or 0.0
        return Claim(_AVAILABILITY, predicted, tally, share_tolerance(predicted), self.fund.min_availability)

    def _cost(self, idle: Floats) -> Claim:
        losses, spell, doubt = self._weighted(idle, np.array([item.shortage_cost_per_year for item in self.fund.items]))
        standing, predicted = self._standing_cost, self.result.annual_cost or 0.0
        tally = Tally.of(losses, spell, lambda loss: standing + loss).doubting(doubt)
        return Claim(_COST, predicted, tally, COST_TOLERANCE * predicted)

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
