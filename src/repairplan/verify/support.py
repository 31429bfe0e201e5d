"""Verifies the ``support`` section: its long run, and the lowest day of each phase of its operation."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from repairplan.models.numerics.jit import Floats, Ints
from repairplan.models.numerics.judging import Tally, complement
from repairplan.models.numerics.simulation import Assumptions
from repairplan.models.support.build import build_network
from repairplan.models.support.inputs import Support
from repairplan.models.support.network import Network, Plan
from repairplan.models.support.operation.assess import ACCURACY
from repairplan.models.support.operation.build import Operation, build_operation
from repairplan.models.support.operation.histories import CourseRunner, history_work
from repairplan.models.support.operation.records import CourseDay
from repairplan.models.support.operation.result import Assessment
from repairplan.models.support.records import NetworkPoint
from repairplan.models.support.result import SupportResult
from repairplan.models.support.simulation import measure_readiness
from repairplan.models.support.simulation.long_run import LongHistories, LongRun
from repairplan.optim.support.confirm import tolerance
from repairplan.verify.judging import Claim, risk
from repairplan.verify.result import Figure
from repairplan.verify.trial import LONG_HISTORIES, Findings, Trial

_READINESS = Figure(measure="readiness", kind="share")
_PILOT_PRECISION, _PILOT_FAILURES = 0.3, 5_000_000  # the first as a share of the tolerance
_FLEET_TOLERANCE = 2.0  # times that of all machines
_UNSEEN = 2**31  # the first history's number, past any that solving has used
_MOST_PASSES, _PASSES_WORK = 1_000, 1e6  # through the operation, with each long history
_SHERBROOKE = (
    "Sherbrooke's methods see no queues, and let idle machines go on failing. The simulation runs the real process, "
    'so a difference is that method\'s error; method = "queueing" allows for both.'
)
_UNSETTLED = "The network settles too slowly for a run to forget its start from full shelves, which flatters the plan."


class SupportHistories(NamedTuple):
    """The fields of ``LongHistories``, and (H, passes, days): the readiness in passes through the operation."""

    down: Floats
    backorders: Floats
    failures: Ints
    early: Floats
    late: Floats
    operation: Floats


def plan_of(network: Network, named: SupportResult | NetworkPoint) -> Plan:
    """Return a result's plan as arrays. ``KeyError`` or ``ValueError`` means that it is for another network."""
    names = network.names
    items, sites = ({name: index for index, name in enumerate(each)} for each in (names.items, names.sites))
    shops = {
        (site, trade): shop for shop, (site, trade) in enumerate(zip(network.shops.site, names.trades, strict=True))
    }
    used = np.array([row.used for row, _ in zip(named.repairs, network.today.used, strict=True)], dtype=np.bool_)
    plan = Plan(np.zeros_like(network.today.stock), np.zeros_like(network.today.departments), used)
    for item, stocks in named.stocks.items():
        for site, count in stocks.items():
            plan.stock[items[item], sites[site]] = count
    for site, trades in named.departments.items():
        for trade, count in trades.items():
            plan.departments[shops[sites[site], trade]] = count
    if (plan.stock < 0).any() or (plan.departments < 0).any() or plan.stock[~network.items.stockable].any():
        raise ValueError("no such plan is possible")
    return plan


def trial(support: Support, result: SupportResult, assumptions: Assumptions) -> Trial | None:
    """Set up the plan. A short pilot finds how long a history must be to forget its start."""
    if result.readiness is None:
        return None
    network = build_network(support)
    plan = plan_of(network, result)
    precision = _PILOT_PRECISION * tolerance(result.readiness)
    pilot = measure_readiness(
        network, plan, half_width=precision, seed=0, max_failures=_PILOT_FAILURES, assumptions=assumptions
    )
    operation, days, passes, work = None, [], 0, pilot.history_failures + network.machines
    if support.phases and result.operation is not None:
        operation, days = build_operation(support, network), _lowest_days(result.operation)
        wanted = 2 * result.operation.histories / LONG_HISTORIES
        passes = max(math.ceil(min(wanted, _MOST_PASSES, _PASSES_WORK / history_work(operation))), 2)
        work += passes * history_work(operation)
        if len(operation.targets) != len(result.operation.course):
            raise ValueError("the course is that of another operation")
    job = _Job(network, plan, assumptions, pilot.history_hours, operation, [day.day - 1 for day in days], passes)
    kept = len(support.fleets) + 2 * len(support.shops) + passes * len(days) + 4
    return Trial(job.run, _Reader(network, result, days, pilot.settled).read, LONG_HISTORIES, work, kept)


def _lowest_days(assessment: Assessment) -> list[CourseDay]:
    lowest = {day.phase: day for day in sorted(assessment.course, key=lambda day: -day.readiness)}
    return sorted(lowest.values(), key=lambda day: day.day)


@dataclass(frozen=True)
class _Job:
    """A history is one long run, and some passes through the operation."""

    network: Network
    plan: Plan
    assumptions: Assumptions
    hours: float
    operation: Operation | None
    days: list[int]
    passes: int

    def run(self, seed: int, histories: range) -> SupportHistories:
        numbers = range(_UNSEEN + histories.start, _UNSEEN + histories.stop)
        long_run = LongRun(self.network, self.plan, self.hours, self.assumptions).run(seed, numbers)
        readiness = np.zeros((0, 0))
        if self.operation is not None:
            numbers = range(_UNSEEN + histories.start * self.passes, _UNSEEN + histories.stop * self.passes)
            seen = CourseRunner(assumptions=self.assumptions).run(self.operation, self.plan, seed, numbers)
            readiness = seen.readiness[:, self.days]
        return SupportHistories(*long_run, readiness.reshape(len(histories), self.passes, len(self.days)))


@dataclass(frozen=True)
class _Reader:
    network: Network
    result: SupportResult
    days: list[CourseDay]
    settled: bool

    def read(self, seen: SupportHistories) -> Findings:
        predicted = self.result.readiness or 0.0
        settled = self.settled and not LongHistories(*seen[:-1]).drifting(tolerance(predicted))
        down = Tally.of(seen.down.sum(axis=1) / max(self.network.machines, 1), shown=complement)
        claims = [Claim(_READINESS, predicted, down, tolerance(predicted), self.result.min_readiness, settled)]
        claims += self._fleets(seen, settled)
        risks = []
        for day, readiness in zip(self.days, np.moveaxis(seen.operation, 2, 0), strict=True):
            figure = Figure(measure="readiness", subject=f"day {day.day} ({day.phase})", kind="share")
            tally = Tally.of(1 - readiness.ravel(), 1 / max(self.network.machines, 1), complement)
            claims.append(Claim(figure, day.readiness, tally, ACCURACY, day.target))
            risks.append(risk(figure, "operation", 5, readiness.ravel()))
        notes = [_SHERBROOKE] * (self.result.method != "queueing") + [_UNSETTLED] * (not settled)
        return Findings(int(seen.failures.sum()), claims, risks, notes)

    def _fleets(self, seen: SupportHistories, settled: bool) -> Iterator[Claim]:
        """Yield the readiness of each fleet that has a target of its own."""
        for index, (fleet, down) in enumerate(zip(self.result.fleets, seen.down.T, strict=True)):
            if fleet.min_readiness is not None and fleet.count > 0:
                figure = Figure(measure="readiness", subject=self.network.fleet_name(index), kind="share")
                tally = Tally.of(down / fleet.count, shown=complement)
                reach = _FLEET_TOLERANCE * tolerance(fleet.readiness)
                yield Claim(figure, fleet.readiness, tally, reach, fleet.min_readiness, settled)
