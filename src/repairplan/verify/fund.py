"""Verifies the ``exchange_fund`` section."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from repairplan.models.fund.catalogue import Catalogue
from repairplan.models.fund.inputs import YEAR_HOURS, ExchangeFund
from repairplan.models.fund.simulate import YEARS_KEPT, FundHistories, FundSimulator
from repairplan.models.numerics.jit import Floats, Ints
from repairplan.models.numerics.judging import COST_TOLERANCE, Tally, at_most_all, complement, share_tolerance
from repairplan.models.numerics.simulation import Assumptions
from repairplan.optim.fund.result import FundResult
from repairplan.verify.judging import Claim, risk
from repairplan.verify.result import Figure, named
from repairplan.verify.trial import LONG_HISTORIES, Findings, Trial

_AVAILABILITY, _COST = Figure(measure="availability", kind="share"), Figure(measure="yearly cost", kind="money")
_FILL_TOLERANCE = 0.01
_IDLE_TOLERANCE, _LEAST_IDLE_TOLERANCE = 0.05, 0.01  # a share of the prediction, and machines
_NOTICEABLE = 0.01  # the share of a make that is down, from which its items visibly spare each other wear
_MOST_WORK = 1e8
_ITEM_WORK = 20


def trial(fund: ExchangeFund, result: FundResult, assumptions: Assumptions) -> Trial | None:
    """Set up the first year's stocks and channels."""
    if not result.items:
        return None
    catalogue, plans = Catalogue(fund), [result.items[item.name] for item in fund.items]
    simulator = FundSimulator.of(catalogue, [p.stock for p in plans], [p.channels for p in plans], assumptions)
    work = simulator.schedule.jobs + _ITEM_WORK * len(plans)
    histories = min(LONG_HISTORIES, int(_MOST_WORK / work))
    reader = _FundReader(catalogue, result, simulator)
    return Trial(simulator.run, reader.read, histories, work, 3 * len(plans) + 2 * YEARS_KEPT)


class _FundReader:
    def __init__(self, catalogue: Catalogue, result: FundResult, simulator: FundSimulator) -> None:
        self.catalogue, self.result, self.schedule = catalogue, result, simulator.schedule
        self.group, self.machines = simulator.group, simulator.machines
        self.plans = [result.items[item.name] for item in catalogue.fund.items]

    def read(self, seen: FundHistories) -> Findings:
        catalogue = self.catalogue
        predicted = np.array([plan.backorders for plan in self.plans])
        # For an item that has not settled, its whole shortage is in doubt: predicted or simulated, whichever is more.
        doubt = np.where(self.schedule.settled, 0.0, np.maximum(predicted, seen.idle.mean(axis=0)))
        claims, risks = list(self._availabilities(seen.idle, doubt)), []
        if claims:
            risks.append(risk(_AVAILABILITY, "year", 5, seen.availability, claims[0].tally.estimate().mean))
        if catalogue.objective == "annual_cost":
            standing = math.fsum(
                item.holding_cost_per_year * plan.stock + item.channel_cost_per_year * (plan.channels or 0)
                for item, plan in zip(catalogue.fund.items, self.plans, strict=True)
            )
            everything = np.arange(predicted.size)
            tally = self._weighted(seen.idle, everything, catalogue.shortage, lambda shortage: standing + shortage)
            cost = self.result.annual_cost or 0.0
            tally = replace(tally, doubt=float(catalogue.shortage @ doubt))
            claims.append(Claim(_COST, cost, tally, COST_TOLERANCE * cost))
            risks.append(risk(_COST, "year", 95, standing + seen.shortage_cost, tally.estimate().mean))
        else:
            claims += self._fill_rates(seen)
        claims += self._items(seen)
        return Findings(int(seen.failures.sum()), claims, risks, list(self._notes()))

    def _weighted(self, idle: Floats, items: Ints, weights: Floats, shown: Callable[[float], float]) -> Tally:
        """Tally a weighted sum of some items' shortages."""
        times = self.schedule
        spell = weights * times.spell_hours[items] / times.observed[items]
        return Tally.of(
            (idle[:, items] * weights).sum(axis=1), float(spell[times.settled[items]].max(initial=0)), shown
        )

    def _availabilities(self, idle: Floats, doubt: Floats) -> Iterator[Claim]:
        """Count machines: each one that stands waits for just one assembly, so a group's shortages add up.

        A make has one group unless its items are on different numbers of machines. Then its groups' shares are
        multiplied, and the variance is by the delta method.
        """
        catalogue, result = self.catalogue, self.result
        if result.availability is None:
            return
        machines = np.maximum(self.machines, 1)
        group_up = np.maximum(1 - np.bincount(self.group, idle.mean(axis=0)) / machines, 0.0)
        group_make = np.empty_like(machines)
        group_make[self.group] = catalogue.make
        make_up = np.ones(len(catalogue.makes) + 1)
        np.multiply.at(make_up, group_make, group_up)
        others_up = np.divide(make_up[group_make], group_up, out=np.ones(machines.size), where=group_up > 0)

        def claim(make: str | None, predicted: float, up: float, items: Ints, weights: Floats | float) -> Claim:
            groups = self.group[items]
            linear = self._weighted(idle, items, weights * others_up[groups] / machines[groups], complement)
            tally = replace(linear, mean=max(1 - up, 0.0), doubt=(weights * doubt[items] / machines[groups]).sum())
            target = catalogue.fund.min_availability if make is not None or len(catalogue.makes) == 1 else None
            figure = Figure(measure="availability", subject=make, kind="share")
            return Claim(figure, predicted, tally, share_tolerance(predicted), target)

        fitted = np.flatnonzero(catalogue.fitted)
        shares = catalogue.machines[catalogue.make[fitted]] / (catalogue.machines.sum() or 1.0)
        yield claim(None, result.availability, catalogue.mean_over_machines(make_up[:-1]) or 0.0, fitted, shares)
        if len(result.equipment) > 1:
            order = fitted[np.argsort(catalogue.make[fitted], kind="stable")]
            by_make = np.split(order, np.flatnonzero(np.diff(catalogue.make[order])) + 1)
            for name, up, items in zip(catalogue.makes, make_up[:-1], by_make, strict=True):
                yield claim(name, result.equipment[name].availability, up, items, 1.0)

    def _fill_rates(self, seen: FundHistories) -> Iterator[Claim]:
        """Yield the mean part's fill rate and that of all units, each a weighted mean of the items' own."""
        items = np.flatnonzero(seen.failures.any(axis=0))
        if items.size < 2 or self.result.fill_rate is None or self.result.unit_fill_rate is None:
            return
        times, failures, unfilled = self.schedule, seen.failures[:, items], seen.unfilled[:, items]
        demand = failures.mean(axis=0)
        share = unfilled.mean(axis=0) / demand
        errors = (unfilled - share * failures) / demand
        measures = {
            "mean part's fill rate": (self.result.fill_rate, np.ones(items.size)),
            "fill rate of all units": (self.result.unit_fill_rate, demand / times.observed[items]),
        }
        for measure, (predicted, sizes) in measures.items():
            weights, histories = sizes / sizes.sum(), len(failures)
            variance = float((errors * weights).sum(axis=1).var(ddof=1)) / histories
            grain = float((weights * times.spell_failures[items] / demand).max()) / histories
            doubt = float(weights[~times.settled[items]].sum())
            tally = Tally(float((weights * share).sum()), variance, histories, grain, doubt, complement)
            yield Claim(
                Figure(measure=measure, kind="share"), predicted, tally, share_tolerance(predicted, _FILL_TOLERANCE)
            )

    def _items(self, seen: FundHistories) -> Iterator[Claim]:
        catalogue, times = self.catalogue, self.schedule
        for row, (item, plan) in enumerate(zip(catalogue.fund.items, self.plans, strict=True)):
            settled = bool(times.settled[row])
            idle = Tally.of(seen.idle[:, row], times.spell_hours[row] / times.observed[row])
            tolerance = max(_IDLE_TOLERANCE * plan.backorders, _LEAST_IDLE_TOLERANCE)
            measure = "idle machines" if catalogue.fitted[row] else "backorders"
            figure = Figure(measure=measure, subject=item.name, kind="number")
            yield Claim(figure, plan.backorders, idle, tolerance, settled=settled)
            if seen.failures[:, row].any():
                tally = _fill_rate(seen.unfilled[:, row], seen.failures[:, row], times.spell_failures[row])
                figure = Figure(measure="fill rate", subject=item.name, kind="share")
                tolerance = share_tolerance(plan.fill_rate, _FILL_TOLERANCE)
                yield Claim(figure, plan.fill_rate, tally, tolerance, catalogue.fill_target[row] or None, settled)

    def _notes(self) -> Iterator[str]:
        catalogue = self.catalogue
        names = np.array([item.name for item in catalogue.fund.items], dtype=object)
        if catalogue.fund.method == "published" and catalogue.makes:
            yield (
                "The published method lets idle machines go on failing. The simulation runs the real process, so a "
                'difference is that method\'s error; method = "finite" allows for them.'
            )
        several = np.bincount(self.group, catalogue.quantity)[self.group] > 1
        short = np.array([make.availability < 1 - _NOTICEABLE for make in self.result.equipment.values()], dtype=bool)
        if short.size and (short & (catalogue.by_make(several.astype(float)) > 0)).any():
            yield (
                "The prediction lets a machine that waits for one assembly go on wearing the others. In the "
                "simulation it stands still, so the plan does better than predicted, and more so at a low availability."
            )
        if catalogue.mixed.any():
            yield (
                "Items of one make that are on different numbers of machines were run apart, and their availabilities "
                "multiplied as in the prediction. Name each item's equipment to have machines counted."
            )
        slow, brief = names[~self.schedule.settled], names[self.schedule.observed < YEAR_HOURS]
        if slow.size:
            yield (
                f"These are too near full load, or too many, to reach a steady state in a run: {named(slow)}. Their "
                "simulated figures flatter the plan, and more histories will not help."
            )
        if brief.size:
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
