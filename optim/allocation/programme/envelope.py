"""Proved lower bounds on a shop's risk, for shops with too many possible loads to list.

Each fleet that may come gets a whole-number weight. For a staffing M, the *envelope* gives, for each total weight w,
a value that −ln P cannot fall below for any set of fleets of that weight. Any weights give a valid envelope; those
that follow the fleets' true effect give a tight one.

``by_recursion`` goes back through the arrivals. With g(w, k) the best chance to clear k waiting machines and later
fleets of weight w, a fleet is either left out or taken: g′(w, k) = max(g(w, k), E g(w − weight, k + batch)). The
maximum is taken for each k apart, as if fleets could be chosen after seeing the queue, so it can only overstate P.
Every truncated tail is counted on the hopeful side too.

What that hindsight gains is the choice between early fleets, which weigh little for their machines, and late ones. To
take it away, sets with unlike mixes of the two can be kept in separate *lanes*. Any division of the sets is valid.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from repairplan.models.departments.clearance import ERROR_BOUND, Workload
from repairplan.models.numerics.jit import Floats, Kernel
from repairplan.optim.allocation.backward import SERVE, add_scaled, batch_terms, far_above, tail_for, take_batch

_POOLED_POINTS = 48
_LAPS = 2  # lanes are reused, since sets that far apart are seldom both good
_ROUNDING = 1e-12  # so that a count of machines is never rounded up


class Arrival(NamedTuple):
    """A fleet at one shop. A fleet of weight 0 is one that always comes."""

    hours_left: float
    machines: int
    exposure: float
    weight: int

    @property
    def mean(self) -> float:
        """The expected number of machines."""
        return -self.machines * math.expm1(-self.exposure)


def recursion_steps(arrivals: Sequence[Arrival], repair_hours: float, staff: int) -> float:
    """Estimate the inner-loop steps of ``by_recursion``."""
    total = sum(arrival.mean for arrival in arrivals)
    served = min(total, _most_served(arrivals, repair_hours, staff))
    rows = 1 + sum(arrival.weight for arrival in arrivals) * served / total
    return rows * far_above(served) * sum(far_above(arrival.mean) for arrival in arrivals) / 3


def by_recursion(
    arrivals: Sequence[Arrival],
    repair_hours: float,
    staff: int,
    target: float,
    tick: Callable[[], None],
    lanes: int = 1,
) -> Floats:
    """Return the envelope. It is infinite at a weight where no set of fleets reaches the target."""
    ordered = sorted(arrivals)
    tail = tail_for(target)
    earlier = sum(arrival.mean for arrival in ordered)
    longest = far_above(min(earlier, _most_served(ordered, repair_hours, staff)))
    chance = np.zeros((sum(arrival.weight for arrival in ordered) + 1, lanes, longest + 1))
    chance[0, 0, 0] = 1.0
    rows = chance.reshape(-1, longest + 1)
    steps = lanes * recursion_steps(ordered, repair_hours, staff) / len(ordered)
    hours_left = 0.0
    for arrival, shift in zip(ordered, _lane_shifts(ordered, lanes), strict=True):
        tick()
        SERVE.for_work(steps)(rows, longest, staff, arrival.hours_left - hours_left, repair_hours, tail)
        hours_left = arrival.hours_left
        earlier = max(0.0, earlier - arrival.mean)
        waiting = min(longest, far_above(earlier))
        batch = batch_terms(arrival.machines, arrival.exposure, tail)
        _ADMIT.for_work(steps)(chance, longest, waiting, arrival.weight, shift, batch, target - ERROR_BOUND)
        longest = waiting
    return _risks(chance[:, :, 0].max(axis=1))


def by_pooling(
    arrivals: Sequence[Arrival], repair_hours: float, staffings: Sequence[int], target: float, tick: Callable[[], None]
) -> Floats:
    """Return coarser envelopes, one for each staffing, at a cost that does not grow with the weights.

    Moving exposure from one machine to another that has more and arrives no later makes the load easier. So fleets
    with a total exposure A are no easier than ⌊A/a⌋ machines of the greatest exposure a, which take the earliest
    places that the candidates offer.
    """
    free = sorted((arrival for arrival in arrivals if arrival.weight), reverse=True)
    always = [arrival for arrival in arrivals if not arrival.weight]
    greatest = max(arrival.exposure for arrival in free)
    exposures = np.array([arrival.machines * arrival.exposure for arrival in free])
    hours, last = np.unique([-arrival.hours_left for arrival in free], return_counts=True)
    places = np.ceil(np.cumsum(exposures)[np.cumsum(last) - 1] / greatest)
    machines = np.floor(_least_sums(exposures, [arrival.weight for arrival in free]) / greatest * (1 - _ROUNDING))
    chance = np.zeros((len(staffings), machines.size))
    alive = np.ones(len(staffings), dtype=bool)
    for start in np.unique(np.linspace(0, machines.size, _POOLED_POINTS, endpoint=False).astype(int)):
        counts = np.diff(np.minimum(places, machines[start]), prepend=0).astype(int)
        pooled = [Arrival(-hour, count, greatest, 0) for hour, count in zip(hours, counts, strict=True) if count]
        load = _workload(always + pooled, repair_hours)
        for level in np.flatnonzero(alive).tolist():
            tick()
            probability = load.probability(staffings[level])[0]
            alive[level] = probability >= target - ERROR_BOUND
            chance[level, start:] = probability if alive[level] else 0.0
    return _risks(chance)


def by_ceiling(arrivals: Sequence[Arrival], repair_hours: float, target: float) -> Floats:
    """Return the envelope for unlimited departments, where each fleet adds its own risk."""
    each = np.array([-_workload([arrival], repair_hours).log_ceiling for arrival in arrivals])
    weights = np.array([arrival.weight for arrival in arrivals])
    chance = np.exp(-each[weights == 0].sum() - _least_sums(each[weights > 0], weights[weights > 0].tolist()))
    return _risks(np.where(chance >= target - ERROR_BOUND, chance, 0.0))


def _least_sums(values: Floats, weights: Sequence[int]) -> Floats:
    """Return the least sum of values for each total weight, when parts of fleets may be taken."""
    return np.concatenate(([0.0], np.cumsum(np.sort(np.repeat(values / weights, weights)))))


def _workload(arrivals: Sequence[Arrival], repair_hours: float) -> Workload:
    cycle = max((arrival.hours_left for arrival in arrivals), default=0.0) or 1.0
    counts, mtbf = [arrival.machines for arrival in arrivals], [cycle / arrival.exposure for arrival in arrivals]
    return Workload(cycle, repair_hours, counts, mtbf, [cycle - arrival.hours_left for arrival in arrivals])


def _risks(chance: Floats) -> Floats:
    return np.where(chance > 0, -np.log(np.minimum(chance + ERROR_BOUND, 1.0)), np.inf)


def _most_served(arrivals: Sequence[Arrival], repair_hours: float, staff: int) -> float:
    return staff * max(arrival.hours_left for arrival in arrivals) / repair_hours if repair_hours > 0 else math.inf


def _lane_shifts(arrivals: Sequence[Arrival], lanes: int) -> list[int]:
    """Return how many lanes each fleet moves a set along: by how much less it weighs than its machines might."""
    dearest = max((arrival.weight / arrival.mean for arrival in arrivals if arrival.mean > 0), default=0.0)
    discounts = [max(0.0, dearest * arrival.mean - arrival.weight) if arrival.weight else 0.0 for arrival in arrivals]
    total = sum(discounts)
    return [round(_LAPS * lanes * discount / total) if 0 < total < math.inf else 0 for discount in discounts]


def _admit(chance: Floats, longest: int, waiting: int, weight: int, shift: int, batch: Floats, least: float) -> None:
    """Go back over one fleet's arrival: g′(w + weight, k) = max(g(w + weight, k), Σ_b batch[b]·g(w, k + b)).

    ``chance`` is g, of shape (total weights, lanes, queue lengths), and a set that takes the fleet moves ``shift``
    lanes on. It is read up to k = ``longest`` and written up to ``waiting``. Sets whose chance is below ``least`` are
    dropped, and a fleet of weight 0 cannot be left out.
    """
    padded, taken = np.empty(longest + batch.size), np.empty(waiting + 1)
    lanes = chance.shape[1]
    for before in range(chance.shape[0] - weight - 1, -1, -1):
        for lane in range(lanes):
            source, row = chance[before, lane], chance[before + weight, (lane + shift) % lanes]
            if source[0] == 0.0:
                continue
            take_batch(source, longest, batch, padded, taken)
            if weight == 0:
                row[:] = 0.0
            if taken[0] >= least:
                for k in range(waiting + 1):
                    row[k] = max(row[k], taken[k])


_ADMIT = Kernel(_admit, take_batch, add_scaled)
