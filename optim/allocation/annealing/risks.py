"""The risk of a shop in a plan's arrays, remembered under a hash of its fleets and its staffing.

This is the recursion of ``backward`` for one set of fleets, in fixed work space: a kernel that makes no arrays compiles
and runs far sooner. It only steers the annealing, whose plans the exact evaluator checks.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from repairplan.models.numerics.jit import Floats, Ints
from repairplan.optim.allocation.annealing.state import NO_FLEET, FleetArrays, PlanArrays, SiteArrays

_LEAST_CHANCE = 1e-300
_EVENTS_IN_A_PIECE = 500.0  # so that exp(−events) is far from underflow
_EVENTS_TO_EMPTY = 40.0  # for each department
_STEPS_FOR_A_LOOK_UP, _STEPS_FOR_A_LOOP = 100, 20


class RiskCache(NamedTuple):
    """``keys`` and ``risks`` are the table, whose size is a power of two. ``work[0]`` counts inner-loop steps.

    Past ``most_work``, no new risk is worked out and the move must be abandoned.

    ``chance``, ``now`` and ``then`` are work space, each as long as the longest queue and the largest batch together.
    """

    keys: Ints
    risks: Floats
    work: Floats
    chance: Floats
    now: Floats
    then: Floats
    staff_key: int
    allowed_risk: float
    tail: float
    deviations: float
    most_work: float


def longest_queue(mean: float, deviations: float) -> int:
    """Return a number of machines that arrivals of this mean hardly ever pass, after Bernstein's bound."""
    return int(mean + deviations * math.sqrt(mean) + deviations * deviations / 5)


def shop_risk(
    fleets: FleetArrays, sites: SiteArrays, plan: PlanArrays, cache: RiskCache, site: int, trade: int
) -> float:
    """Return the risk of a shop with its present fleets and departments."""
    first, staff = plan.first[site, trade], plan.staff[site, trade]
    if first == NO_FLEET:
        return 0.0
    key = plan.key[site, trade] + staff * cache.staff_key
    slot = key & (cache.keys.size - 1)
    cache.work[0] += _STEPS_FOR_A_LOOK_UP
    if cache.keys[slot] != key:
        if cache.work[0] > cache.most_work:
            return 0.0
        chance = _clearance(fleets, plan, cache, first, staff, sites.repair_hours[site, trade])
        cache.keys[slot] = key
        cache.risks[slot] = -math.log(max(chance, _LEAST_CHANCE)) / cache.allowed_risk
    return cache.risks[slot]


def _clearance(
    fleets: FleetArrays, plan: PlanArrays, cache: RiskCache, first: int, staff: int, repair_hours: float
) -> float:
    """Return g(0) for the list of fleets from ``first``. Over an arrival, g′(k) = Σ_b batch[b]·g(k + b)."""
    earlier, fleet = 0.0, first
    while fleet != NO_FLEET:
        earlier += fleets.mean[fleet]
        fleet = plan.following[fleet]
    chance, longest = cache.chance, longest_queue(earlier, cache.deviations)
    for k in range(longest + 1):
        chance[k] = k == 0
    hours_left, fleet = 0.0, first
    while fleet != NO_FLEET:
        spell = fleets.hours_left[fleet, plan.option[fleet]] - hours_left
        hours_left += spell
        if spell > 0 and staff > 0:
            _serve(cache, longest, staff, staff * spell / repair_hours if repair_hours > 0 else math.inf)
        earlier = max(0.0, earlier - fleets.mean[fleet])
        size, following = fleets.sizes[fleet], plan.following[fleet]
        for k in range(longest + 1, longest + size):
            chance[k] = 0.0
        longest = 0 if following == NO_FLEET else longest_queue(earlier, cache.deviations)
        for k in range(longest + 1):
            total = 0.0
            for batch in range(size):
                total += fleets.batches[fleet, batch] * chance[k + batch]
            chance[k] = total
        cache.work[0] += (longest + 1) * size + _STEPS_FOR_A_LOOP
        fleet = following
    return chance[0]


def _serve(cache: RiskCache, longest: int, staff: int, events: float) -> None:
    """Go back over a spell in which so many repairs would end if no department were idle: g′ = Σ Poisson(n)·Uⁿg."""
    chance, now, then = cache.chance, cache.now, cache.then
    if events > 3 * longest + _EVENTS_TO_EMPTY * staff:
        for k in range(longest + 1):
            chance[k] = chance[0]
        return
    each = 1 / staff
    while events > 0:
        mean = min(events, _EVENTS_IN_A_PIECE)
        events -= mean
        weight, count = math.exp(-mean), 0
        for k in range(longest + 1):
            now[k] = chance[k]
            chance[k] *= weight
        while count < mean or weight * mean > cache.tail * count:
            count += 1
            weight *= mean / count
            then[0] = now[0]
            chance[0] += weight * now[0]
            for k in range(longest):
                then[k + 1] = now[k + 1] + min(1.0, (k + 1) * each) * (now[k] - now[k + 1])
                chance[k + 1] += weight * then[k + 1]
            now, then = then, now
        cache.work[0] += count * (longest + _STEPS_FOR_A_LOOP)


RISK_HELPERS = longest_queue, shop_risk, _clearance, _serve
