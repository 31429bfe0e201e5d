"""Finds the sets of fleets that give one shop the most profit for their risk, by label setting.

A *label* is a set of the later fleets, with its profit and its g(k) of ``backward``. Going back through the arrivals,
each label either leaves the next fleet out or takes it. A label with no more profit than another and no higher g(k)
at any k can never do better, and is dropped.

Where that leaves too many labels, g is compared within a tolerance. In a search for real sets, the dropped label is
simply lost. In a search for a bound it is merged, by raising the other's g(k) to its own, so that every real set is
matched by a label with at least its profit and its chance.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from repairplan.models.numerics.jit import Flags, Floats, Ints, Kernel
from repairplan.optim.allocation.backward import SERVE_HELPERS, far_above, serve, take_batch

_RIVALS = 6  # the last labels kept, with which each new one is compared
_FIRST_WIDENING, _WIDENING = 30.0, 2.0  # of the tolerance, when there are too many labels


class Arrivals(NamedTuple):
    """A shop's n candidate fleets, the latest arrival first.

    ``hours_left``, ``mean`` and ``sizes`` are (n,). Row f of ``batches`` holds the ``sizes[f]`` chances that the fleet
    sends 0, 1, … machines. ``tail`` is the probability that one step may move to the hopeful side.
    """

    hours_left: Floats
    mean: Floats
    batches: Floats
    sizes: Ints
    repair_hours: float
    tail: float


class LabelLimits(NamedTuple):
    """A label must reach ``least_chance`` and pass ``least_profit``. With ``bounding``, dropped labels are merged."""

    least_chance: float
    least_profit: float
    most_labels: int
    bounding: bool


def _best_loads(
    arrivals: Arrivals, fleets: Ints, profit: Floats, forced: Flags, staff: int, limits: LabelLimits
) -> tuple[Floats, Floats, Flags]:
    """Return the undominated sets of these ``fleets``, the most profitable first. ``profit`` and ``forced`` are (n,).

    Returns
    -------
    The labels' profits (L,), their chances (L,) and their members (L, n).
    """
    hours_left, mean, batches, sizes, repair_hours, tail = arrivals
    least_chance, least_profit, most_labels, bounding = limits
    earlier = to_come = 0.0
    for fleet in fleets:
        earlier += mean[fleet]
        to_come += profit[fleet]
    served = earlier
    if repair_hours > 0 and fleets.size > 0:
        served = staff * hours_left[fleets[-1]] / repair_hours
    longest = far_above(min(earlier, served))

    room = 2 * min(most_labels, 2 ** min(fleets.size, 30))
    chance, next_chance = np.zeros((room, longest + 1)), np.empty((room, longest + 1))
    members, next_members = np.zeros((room, profit.size), np.bool_), np.zeros((room, profit.size), np.bool_)
    gain, next_gain = np.zeros(room), np.empty(room)
    origin, order, kept = np.empty(room, np.int64), np.empty(room, np.int64), np.empty(room, np.int64)
    padded = np.empty(longest + batches.shape[1])
    chance[0, 0] = 1.0
    labels, now, tolerance = 1, 0.0, tail
    for fleet in fleets:
        serve(chance[:labels], longest, staff, hours_left[fleet] - now, repair_hours, tail)
        now = hours_left[fleet]
        earlier = max(0.0, earlier - mean[fleet])
        to_come -= profit[fleet]
        waiting = min(longest, far_above(earlier))

        # Rows from ``labels`` on are the labels that take this fleet.
        end = labels
        for label in range(labels):
            take_batch(chance[label], longest, batches[fleet, : sizes[fleet]], padded, chance[end, : waiting + 1])
            if chance[end, 0] >= least_chance:
                gain[end], origin[end] = gain[label] + profit[fleet], label
                end += 1
            origin[label] = label
        leaving = 0 if forced[fleet] else labels
        while leaving > 0 and gain[leaving - 1] + to_come <= least_profit:
            leaving -= 1
        longest = waiting

        _merge_by_gain(gain, leaving, labels, end, order)
        rows = order[: leaving + end - labels]
        count = _undominated(chance, rows, longest, tolerance, bounding, kept, next_chance)
        while count > most_labels:
            tolerance *= _FIRST_WIDENING if tolerance == tail else _WIDENING
            count = _undominated(chance, rows, longest, tolerance, bounding, kept, next_chance)
        for place in range(count):
            label = kept[place]
            next_gain[place] = gain[label]
            for other in range(profit.size):
                next_members[place, other] = members[origin[label], other]
            next_members[place, fleet] = label >= labels
        chance, next_chance = next_chance, chance
        members, next_members = next_members, members
        gain, next_gain = next_gain, gain
        labels = count
    return gain[:labels], chance[:labels, 0].copy(), members[:labels]


def _merge_by_gain(gain: Floats, leaving: int, first_taking: int, end: int, order: Ints) -> None:
    """Write to ``order`` the rows [0, leaving) and [first_taking, end) by falling gain. Each range is sorted so."""
    left, right = 0, first_taking
    for place in range(leaving + end - first_taking):
        if right == end or (left < leaving and gain[left] >= gain[right]):
            order[place] = left
            left += 1
        else:
            order[place] = right
            right += 1


def _undominated(
    chance: Floats, rows: Ints, longest: int, tolerance: float, bounding: bool, kept: Ints, out: Floats
) -> int:
    """Drop each of these rows, which come by falling gain, whose g(k) is nowhere above that of an earlier one.

    Write the remaining rows' numbers to ``kept`` and their g to ``out``, and return how many there are.
    """
    count = 0
    for label in rows:
        rival = count - 1
        last_rival = max(0, count - _RIVALS)
        while rival >= last_rival and _beats(chance[label], chance[kept[rival]], longest, tolerance):
            rival -= 1
        if rival < last_rival:
            for k in range(longest + 1):
                out[count, k] = chance[label, k]
            kept[count] = label
            count += 1
        elif bounding:
            for k in range(longest + 1):
                out[rival, k] = max(out[rival, k], chance[label, k])
    return count


def _beats(chance: Floats, rival: Floats, longest: int, tolerance: float) -> bool:
    """Say whether a label's chance passes its rival's by more than the tolerance at some length of the queue."""
    for k in range(longest + 1):  # noqa: SIM110 (Numba has no generators)
        if chance[k] > rival[k] + tolerance:
            return True
    return False


BEST_LOADS = Kernel(_best_loads, _merge_by_gain, _undominated, _beats, serve, take_batch, *SERVE_HELPERS)
