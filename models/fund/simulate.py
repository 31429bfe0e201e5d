"""Discrete-event simulation of an exchange fund. It works from the inputs alone, to be a check on the evaluators.

It follows machines. When an assembly fails, it is swapped for a spare, or its machine stops until one comes, and a
stopped machine wears none of its assemblies. The failed one queues for a channel, is repaired, makes its round trip
and is as good as new. So the items of a group, which is a make's items that are on the same number of machines, run
together. An item with a constant demand is a group of its own, with no machines.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from repairplan.models.fund.catalogue import Catalogue
from repairplan.models.fund.inputs import NO_QUEUE, YEAR_HOURS
from repairplan.models.fund.schedule import RunSchedule, schedule
from repairplan.models.numerics.jit import Floats, Ints, Kernel
from repairplan.models.numerics.simulation import Assumptions, Laws, history_rng

YEARS_KEPT = 100
"""The years of each history whose cost and availability are kept one by one."""

_STREAM = 1
_ENDLESS_FLEET = 10**12  # stands for a constant demand in the schedule
_FIXED_TRIP = 1e-9  # a deviation, as a share of the trip, below which it does not vary
_REPAIRED = 0  # the units of an event that ends a repair; any other brings that many back to the shelf
_NONE = -1

_FLOW, _MTBF, _BATCH, _REPAIR, _TRIP, _TRIP_SD, _SHORTAGE_COST, _STOCK, _CHANNELS = range(9)
_MACHINES, _WARM_UP, _OBSERVED, _MAKE_WEIGHT = range(4)
_IDLE, _FAILURES, _UNFILLED = range(3)
_ITEM, _MACHINE = range(2)


class FundHistories(NamedTuple):
    """What each history came to, in its own row.

    Attributes
    ----------
    idle, failures, unfilled
        For each item, after the warm-up: the mean number of machines that wait for it, or of its units on backorder;
        the units demanded; and those that found no spare.
    shortage_cost, availability
        For each of ``YEARS_KEPT`` years, of all items together. A group that ran for fewer years repeats them.
    """

    idle: Floats
    failures: Floats
    unfilled: Floats
    shortage_cost: Floats
    availability: Floats


class _Positions(NamedTuple):
    """The fitted assemblies that may fail within a run, by group. Only lives that are not exponential need them.

    ``owners`` has each one's item within its group and a number for its machine, and ``lives`` its hours left.
    """

    starts: Ints
    owners: Ints
    lives: Floats


@dataclass(frozen=True, eq=False)
class FundSimulator:
    """One plan in the first year of its horizon, ready to run.

    Attributes
    ----------
    group, machines
        Each item's group, and each group's machines. The groups are in the order of their makes.
    items, groups
        The event loop's tables, with a row for each item and for each group.
    """

    group: Ints
    machines: Ints
    installed: Ints
    items: Floats
    groups: Floats
    laws: Laws
    schedule: RunSchedule

    @classmethod
    def of(
        cls, catalogue: Catalogue, stock: Sequence[int], channels: Sequence[int | None], assumptions: Assumptions
    ) -> FundSimulator:
        """Set up a stock and a number of channels, or None for no queue, for each item."""
        fitted, batch, laws = catalogue.fitted, catalogue.batch, Laws.of(assumptions)
        carriers = np.ceil(catalogue.carriers).astype(np.int64)
        kinds = np.column_stack([catalogue.make, np.where(carriers > 0, carriers, -1 - np.arange(batch.size))])
        kinds, leader, group = np.unique(kinds, axis=0, return_index=True, return_inverse=True)
        group = group.ravel()

        mtbf = np.array([item.mtbf_in_year(1) for item in catalogue.fund.items]) * batch
        shops = np.array([NO_QUEUE if count is None else count for count in channels])
        sources = np.where(fitted, catalogue.sources, _ENDLESS_FLEET)
        with np.errstate(over="ignore"):
            hours = np.column_stack([np.where(fitted, mtbf, mtbf * _ENDLESS_FLEET), catalogue.hours])
        counts = np.column_stack([sources, stock / batch, shops]).astype(np.int64)
        times = schedule(counts, hours, batch, group, laws.repair_variance)

        flow = catalogue.sources / mtbf
        items = np.column_stack([flow, mtbf, batch, catalogue.hours, catalogue.shortage, stock, shops])
        weights = np.append(catalogue.machines / (catalogue.machines.sum() or 1.0), 0.0)
        last_of_make = np.diff(kinds[:, 0], append=_NONE) != 0
        weight = np.where(last_of_make, weights[kinds[:, 0]], _NONE)
        groups = np.column_stack([carriers[leader], times.warm_up[leader], times.observed[leader], weight])
        return cls(group, carriers[leader], fitted * catalogue.sources, items, groups, laws, times)

    def run(self, seed: int, histories: range) -> FundHistories:
        """Run the histories with these numbers. Each has its own random stream, so ranges can go to any workers."""
        order = np.argsort(self.group, kind="stable")
        starts = np.searchsorted(self.group[order], np.arange(self.machines.size + 1))
        items, outcomes = self.items[order], []
        for number in histories:
            rng = history_rng(seed, _STREAM, number)
            history = _HISTORY.for_work(20 * self.schedule.jobs)
            seen, cost, lost = history(rng, items, starts, self.groups, self._positions(rng, order, starts), self.laws)
            outcomes.append((*seen[np.argsort(order)].T, cost, 1 - lost))
        return FundHistories(*map(np.array, zip(*outcomes, strict=True)))

    def _positions(self, rng: np.random.Generator, order: Ints, starts: Ints) -> _Positions:
        """Draw what is left of the lives of assemblies that have long been in use.

        That has the density S(t)/mtbf. In a run shorter than the mtbf, only the share run/mtbf of them are candidates,
        each at a uniform time that stands with the probability S(t). So a huge fleet that seldom fails costs no more
        than its failures.
        """
        power, mtbf = self.laws.life_power, self.items[order, _MTBF]
        hours = (self.schedule.warm_up + self.schedule.observed)[order]
        candidates = rng.binomial(self.installed[order] * (power != 1), np.minimum(hours / mtbf, 1.0))
        item = np.repeat(np.arange(order.size), candidates)
        group, scale = self.group[order][item], mtbf[item] * self.laws.life_scale
        uniform = hours[item] * rng.random(item.size)
        thinned = np.where(uniform < scale * rng.standard_exponential(item.size) ** power, uniform, math.inf)
        lives = np.where(hours[item] < mtbf[item], thinned, scale * rng.standard_gamma(power, item.size) ** power)
        # An item's candidates go round the machines in turn, from a random one.
        first = rng.integers(_ENDLESS_FLEET, size=order.size)
        machine = (first[item] + np.arange(item.size)) % self.machines[group]
        machine = np.unique(group * self.machines.max() + machine, return_inverse=True)[1]
        bounds = np.searchsorted(group, np.arange(starts.size))
        return _Positions(bounds, np.column_stack([item - starts[group], machine]), lives)


def _run_group(
    rng: np.random.Generator,
    items: Floats,
    machines: int,
    owners: Ints,
    lives: Floats,
    laws: Laws,
    marks: Floats,
    seen: Floats,
) -> tuple[Floats, Floats]:
    """Return the machine-hours lost and the shortage cost times hours, from each of the ``marks`` to the next.

    ``items`` has the shape (items, 9), ``owners`` (positions, 2) and ``lives`` (positions,). From the first mark on,
    ``seen``, of the shape (items, 3), gains each item's hours of shortage, its demand and its unfilled demand.

    ``events`` is a heap of the ends of repairs and of trips. Exponential lives have no memory, so one draw for all the
    working machines gives the next failure. For other lives, ``due`` is a heap of when each position would fail if its
    machine did not stop again, and ``lives`` holds the hours of work at which it does. ``links`` chains the positions
    that wait for one item, and those that fell due while their machine stood. The loop calls no helper, since passing
    it the heaps and the generator would double the run time.
    """
    size, power, sigma = len(items), laws.life_power, laws.repair_sigma
    ageing = power != 1 and machines > 0
    flows, spares, changed = np.empty(size), np.empty(size, np.int64), np.zeros(size)
    in_shop, first_waiting, last_waiting = np.zeros(size, np.int64), np.empty(size, np.int64), np.empty(size, np.int64)
    flow = 0.0
    for item in range(size):
        flow += items[item, _FLOW]
        flows[item], spares[item] = flow, items[item, _STOCK]  # spares below zero are backorders
    events, due = [(math.inf, _NONE, _NONE)], [(math.inf, _NONE)]
    links, parked = np.empty(lives.size, np.int64), np.empty(lives.size, np.int64)
    stood, stopped_at = np.zeros(lives.size), np.empty(lives.size)
    base = owners[0, _MACHINE] if lives.size else 0
    for position in range(lives.size):
        heapq.heappush(due, (lives[position], position))
        parked[position], stopped_at[position], base = _NONE, _NONE, min(base, owners[position, _MACHINE])

    lost, penalty = np.zeros(marks.size), np.zeros(marks.size)
    down, cost_rate, before = 0, 0.0, 0.0
    failure = rng.standard_exponential() / flow if flow > 0 and not ageing else due[0][0]
    for mark in range(marks.size):
        while min(failure, events[0][0]) < marks[mark]:
            now, failed = min(failure, events[0][0]), failure < events[0][0]
            position = machine = _NONE
            if not failed:
                _, item, units = heapq.heappop(events)
            elif ageing:
                position = heapq.heappop(due)[1]
                item, machine, units = owners[position, _ITEM], owners[position, _MACHINE] - base, 1
                if stopped_at[machine] >= 0 or lives[position] + stood[machine] > now:
                    if stopped_at[machine] >= 0:
                        links[position], parked[machine] = parked[machine], position
                    else:
                        heapq.heappush(due, (lives[position] + stood[machine], position))
                    failure = due[0][0]
                    continue
            else:
                item, units, last = 0, 1, size - 1
                drawn = flow * rng.random() if size > 1 else 0.0
                while item < last:
                    middle = (item + last) // 2
                    item, last = (item, middle) if drawn < flows[middle] else (middle + 1, last)
                if items[item, _BATCH] > 1:
                    units += int(rng.standard_exponential() / -math.log(1 - 1 / items[item, _BATCH]))

            # The shop and the road. With no queue, the whole batch comes back at once.
            queues, trip = items[item, _CHANNELS] < NO_QUEUE, items[item, _TRIP]
            repaired, starts, leaves = units == _REPAIRED, failed, now
            if queues and failed:
                in_shop[item] += 1
                starts = in_shop[item] <= items[item, _CHANNELS]
            elif repaired:
                in_shop[item] -= 1
                starts, units = in_shop[item] >= items[item, _CHANNELS], 1
            if starts:
                draw = rng.standard_exponential() if sigma < 0 else rng.lognormal(-sigma * sigma / 2, sigma)
                if queues:
                    heapq.heappush(events, (now + items[item, _REPAIR] * draw, item, _REPAIRED))
                else:
                    leaves += items[item, _REPAIR] * draw
            if (failed and not queues) or (repaired and trip > 0):
                if items[item, _TRIP_SD] > _FIXED_TRIP * trip:
                    trip_scale = items[item, _TRIP_SD] * items[item, _TRIP_SD] / trip
                    trip = trip_scale * rng.standard_gamma(trip / trip_scale)
                heapq.heappush(events, (leaves + trip, item, units))
                if repaired:
                    continue

            # The shelf.
            waited = max(-spares[item], 0)
            spares[item] += -units if failed else units
            change = max(-spares[item], 0) - waited
            if failed and mark > 0:
                seen[item, _FAILURES] += units
                seen[item, _UNFILLED] += change
            if change != 0:
                seen[item, _IDLE] += waited * max(now - max(changed[item], marks[0]), 0.0)
                lost[mark] += down * (now - before)
                penalty[mark] += cost_rate * (now - before)
                changed[item] = before = now
                down += change
                cost_rate = cost_rate + change * items[item, _SHORTAGE_COST] if down > 0 else 0.0

            # The machines.
            if not ageing:
                if failed or change != 0:
                    rate = flow * (machines - down) / machines if machines > 0 else flow
                    failure = now + rng.standard_exponential() / rate if rate > 0 else math.inf
                continue
            if change > 0:
                if waited > 0:
                    links[last_waiting[item]] = position
                else:
                    first_waiting[item] = position
                last_waiting[item], stopped_at[machine] = position, now
            elif change < 0:
                position = first_waiting[item]
                first_waiting[item], machine = links[position], owners[position, _MACHINE] - base
                stood[machine] += now - stopped_at[machine]
                stopped_at[machine] = _NONE
                while parked[machine] != _NONE:
                    heapq.heappush(due, (lives[parked[machine]] + stood[machine], parked[machine]))
                    parked[machine] = links[parked[machine]]
            if position != _NONE and change <= 0:
                life = items[item, _MTBF] * laws.life_scale * rng.standard_exponential() ** power
                lives[position] = now - stood[machine] + life
                heapq.heappush(due, (lives[position] + stood[machine], position))
            failure = due[0][0]
        lost[mark] += down * (marks[mark] - before)
        penalty[mark] += cost_rate * (marks[mark] - before)
        before = marks[mark]
    for item in range(size):
        seen[item, _IDLE] += max(-spares[item], 0) * (before - max(changed[item], marks[0]))
    return lost[1:], penalty[1:]


def _history(
    rng: np.random.Generator, items: Floats, starts: Ints, groups: Floats, positions: _Positions, laws: Laws
) -> tuple[Floats, Floats, Floats]:
    """Return each item's mean shortage, demand and unfilled demand; and each year's shortage cost and share down.

    ``items`` has the shape (items, 9) and is in the groups' order, ``starts`` (groups + 1,) and ``groups`` (groups, 4).
    """
    seen, cost = np.zeros((len(items), 3)), np.zeros(YEARS_KEPT)
    make_up, fleet_down = np.ones(YEARS_KEPT), np.zeros(YEARS_KEPT)
    for group in range(len(groups)):
        machines, start, observed = int(groups[group, _MACHINES]), groups[group, _WARM_UP], groups[group, _OBSERVED]
        period = min(YEAR_HOURS, observed)
        years = min(int(observed / period), YEARS_KEPT)
        marks = np.empty(years + 2)
        for year in range(years + 1):
            marks[year] = start + year * period
        marks[-1] = max(start + observed, marks[-2])
        first, last = starts[group], starts[group + 1]
        low, high = positions.starts[group], positions.starts[group + 1]
        owners, lives = positions.owners[low:high], positions.lives[low:high]
        lost, penalty = _run_group(rng, items[first:last], machines, owners, lives, laws, marks, seen[first:last])
        for item in range(first, last):
            seen[item, _IDLE] /= observed
        for year in range(YEARS_KEPT):
            cost[year] += penalty[year % years] / period
            if machines > 0:
                make_up[year] *= max(0.0, 1 - lost[year % years] / period / machines)
            if groups[group, _MAKE_WEIGHT] >= 0:  # the make's last group
                fleet_down[year] += groups[group, _MAKE_WEIGHT] * (1 - make_up[year])
                make_up[year] = 1.0
    return seen, cost, fleet_down


_HISTORY = Kernel(_history, _run_group)
