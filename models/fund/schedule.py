"""How long to simulate each item of an exchange fund.

A history starts with a full shelf, which flatters the plan until the shop has filled. Near full load that takes very
long, so each item gets a warm-up from a rough estimate of how fast it forgets its start. The estimates set only the
lengths of runs and the caution of intervals, never a simulated value.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from repairplan.models.fund.inputs import YEAR_HOURS
from repairplan.models.numerics.jit import Flags, Floats, Ints

_RELAXATIONS = 4.0
_USUAL_JOBS, _MOST_JOBS = 1_000_000.0, 5_000_000.0  # in one history of all items
_ENOUGH_SPELLS = 20_000.0  # nearly independent stretches in one history of one item
_NEVER = 1e100  # an mtbf whose square could overflow
_LONGEST_HOURS = 1e9  # beyond this, a float is too coarse for a short repair


class RunSchedule(NamedTuple):
    """One history's plan, with an entry for each item.

    Attributes
    ----------
    warm_up, observed
        The hours that are thrown away, and the hours that follow them.
    settled
        Whether the warm-up is long enough to forget the start.
    spell_hours, spell_failures
        The idle machine-hours and the unfilled failures that one bad spell of shortage may bring.
    jobs
        The failures of all items if no machine were ever idle.
    """

    warm_up: Floats
    observed: Floats
    settled: Flags
    spell_hours: Floats
    spell_failures: Floats
    jobs: float


def schedule(counts: Ints, hours: Floats, batch: Floats, group: Ints, repair_variance: float) -> RunSchedule:
    """Share a fixed number of failures among the items.

    Warm-ups and one observed year for each come first. Whatever is left lengthens the observed runs.

    Parameters
    ----------
    counts, hours
        A row for each item: installed, stock and channels; and mtbf, repair, trip and the trip's deviation. With
        batches, they count batches.
    batch, group
        Each item's mean units in a demand, and its group. The items of a group run together, for the same time.
    """
    fails = (counts[:, 0] > 0) & (hours[:, 0] < _NEVER)
    flow = np.where(fails, counts[:, 0] / hours[:, 0], 0.0)
    memory = _memory(counts, hours, np.where(fails, flow, 1.0), repair_variance)
    relaxation, wanted, depth = (np.where(fails, value, 0.0) for value in memory)

    def group_mean(values: Floats) -> Floats:
        return np.bincount(group, values)[group] / np.bincount(group)[group]

    def group_most(values: Floats) -> Floats:
        most = np.zeros(group.size)
        np.maximum.at(most, group, values)
        return most[group]

    group_flow, group_wanted = group_mean(flow), group_most(wanted)
    runs = group_flow > 0
    rate = np.where(runs, group_flow, 1.0)
    needed = group_flow * np.minimum(group_wanted + np.maximum(group_wanted, YEAR_HOURS), _LONGEST_HOURS)
    granted = _shared(_MOST_JOBS, needed)
    warm_up = np.minimum(group_wanted, granted / rate / 2)
    spell = np.divide(1, flow, out=np.zeros(flow.size), where=fails) + relaxation
    enough = group_flow * np.minimum(_ENOUGH_SPELLS * group_most(spell), _LONGEST_HOURS)
    granted += _shared(max(_USUAL_JOBS - granted.sum(), 0.0), np.maximum(enough - granted, 0.0))
    total = np.where(runs, granted / rate, YEAR_HOURS)
    warm_up = np.maximum(warm_up, runs * np.minimum(total / 20, np.maximum(total - YEAR_HOURS, 0.0)))
    weighted_batch = 2 * batch - 1  # the mean size of the batch that a unit is in
    return RunSchedule(
        warm_up=warm_up,
        observed=np.where(np.isclose(total - warm_up, YEAR_HOURS), YEAR_HOURS, total - warm_up),
        settled=warm_up >= wanted / 2,
        spell_hours=depth * relaxation * weighted_batch,
        spell_failures=np.where((relaxation > 0) | (batch > 1), (1 + flow * relaxation) * weighted_batch, 0.0),
        jobs=float(granted.sum()),
    )


def _memory(counts: Ints, hours: Floats, flow: Floats, repair_variance: float) -> tuple[Floats, Floats, Floats]:
    """Return the hours in which the start fades by a factor e, the warm-up, and how deep a shortage tends to go."""
    (installed, stock, channels), (mtbf, repair, trip, trip_sd) = counts.T, hours.T
    slowing = max(1.0, (1 + repair_variance) / 2)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        capacity = np.where(channels > 0, channels / repair, 0.0)
        queue = slowing / (np.sqrt(capacity) - np.sqrt(flow)) ** 2  # the relaxation time of M/M/1
        # Idle machines break nothing, so even at full load the number away only wanders over this range.
        confined = slowing * (stock + 3 * np.sqrt(installed)) ** 2 / (np.pi**2 * flow)
        overloaded = flow >= capacity
        own = repair * slowing + trip + np.where(trip > 0, trip_sd**2 / trip, 0.0)
        relaxation = own + np.minimum(confined, queue + np.where(overloaded, mtbf, 0.0))
        to_empty_shelf = np.fmin(stock / np.abs(capacity - flow), np.where(overloaded, 2 * confined, 5 * queue))
        backlog = np.minimum(1 / np.abs(1 - flow / capacity), np.sqrt(installed))
    depth = np.minimum(
        np.maximum(np.where(overloaded, np.sqrt(installed), backlog), np.sqrt(flow * own)) + 1, installed
    )
    return relaxation, _RELAXATIONS * relaxation + np.minimum(to_empty_shelf, 2 * confined), depth


def _shared(total: float, wishes: Floats) -> Floats:
    """Grant each wish in full up to one level, the highest that the total allows."""
    rising = np.sort(wishes)
    levels = (total - (np.cumsum(rising) - rising)) / np.arange(rising.size, 0, -1)
    return np.minimum(wishes, levels.max()) if wishes.sum() > total else wishes.copy()
