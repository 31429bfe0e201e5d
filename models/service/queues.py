"""The ``queueing`` method: each queue's own forward equations, coupled through the mean state of every fleet.

A station is a centre's brigades or its channels. Each step has three parts, all implicit, so that repairs of any
length are stable. Start reading at ``_integrate``; the rest of the file follows these parts.

1. The fleets' means give each station its arrival and service rates.
2. The station's chain moves on. Its state is a level, the machines present, and a phase, the long jobs in hand.
3. The chain says what share of the jobs is still waiting, and the fleets' means move on with that.

Jobs are in two groups, short and long. A station with no long group has one phase, and is a birth–death chain. The
whole method is in one file because Numba's cache watches only that.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from repairplan.models.numerics.jit import Floats, Ints, Kernel
from repairplan.models.service.timeline import Timeline
from repairplan.models.service.workload import (
    BUSY,
    CENTRE,
    FIELD,
    JOB_COST,
    ON_ROAD,
    REPAIRS,
    UPTIME,
    WAITING,
    Workload,
)

SHORT, LONG = 0, 1
_TINY = 1e-30
_LEGS = 4  # a trip is a chain of this many exponential legs, which is close to a fixed time
_PLACES = 6  # a queue is cut into this many equal stretches, so that jobs leave in about the order that they came

# The rows of ``means``, a station's table with a column for each fleet.
_DOSE = 0  # the step's jobs per working machine
_QUEUED = 1  # the machines waiting
_IN_HAND = 2  # the machines being repaired
_ROAD = 3  # the machines on each leg of the road, in _LEGS rows
_HEAD = _ROAD + _LEGS  # the machines in each stretch of the queue from its head back, in _PLACES rows

# The rows of ``own``, a station's table with a column for each group.
_SIZE = 0  # the group's machines
_PRESENT = 1  # those at the station
_ARRIVALS = 2  # the step's mean arrivals
_BEND = 3  # how steeply arrivals thin as the station fills
_SERVICE = 4  # the jobs that a server does in the step
_POOL = 5  # the jobs that could start in the step
_KEPT = 6  # the share of those that is kept waiting
_TILT = 7  # a correction to the odds that a waiting job is long
_ONWARD = 8  # the share that moves on from each stretch of the queue, in _PLACES rows

# ``scratch`` has a column for each state of a chain. Its rows SHORT and LONG hold the step's arrivals.
_LONG_QUEUED = 2  # the waiting jobs that are long

_Occupancy = tuple[float, float, float, float]  # short and long jobs in hand, then short and long ones waiting


class Chain(NamedTuple):
    """The states of one station.

    Attributes
    ----------
    levels
        The numbers of machines present that the chain tells apart. There are none if it need not be solved.
    stride
        How far the queue moves at a time. It exceeds 1 where the jobs of one group differ in length.
    """

    servers: float
    levels: Floats
    phases: int
    stride: float


class Stations(NamedTuple):
    """A centre's two stations.

    Attributes
    ----------
    group
        SHORT or LONG, for each station and fleet.
    lumps
        A measure of how unlike the job times are at the two stations; 1 if they are all alike.
    """

    chains: tuple[Chain, Chain]
    group: Ints
    lumps: float


def integrate(timeline: Timeline, load: Workload, alpha: float, stations: Stations, log: Floats, work: float) -> Floats:
    """Take implicit Euler steps, fill the log, and return the totals of each fleet. ``work`` is a guess at the cost."""
    field, centre = stations.chains
    states = max(1, len(field.levels) * field.phases, len(centre.levels) * centre.phases)
    # Allocating here rather than in the kernel shortens its compilation.
    totals, means = np.zeros((3, len(load.machines))), np.zeros((2, _HEAD + _PLACES, len(load.machines)))
    groups, chances = np.zeros((2, _ONWARD + _PLACES, 2)), np.zeros((2, states))
    groups[FIELD, _TILT:], groups[CENTRE, _TILT:], chances[:, 0] = field.servers > 0, centre.servers > 0, 1.0
    scratch, band = np.zeros((3, states)), np.zeros((states, 2 * max(field.phases, centre.phases) + 3))
    run = _kernel.for_work(work)
    run(timeline, load, alpha, stations, load.machines.copy(), means, groups, chances, scratch, band, totals, log)
    return totals


def _integrate(
    timeline: Timeline,
    load: Workload,
    alpha: float,
    stations: Stations,
    working: Floats,
    means: Floats,
    groups: Floats,
    chances: Floats,
    scratch: Floats,
    band: Floats,
    totals: Floats,
    log: Floats,
) -> None:
    """Cross the horizon. ``means``, ``groups`` and ``chances`` hold a station's ``means``, ``own`` and chain each."""
    for step in range(len(timeline.hours)):
        hours, worked = timeline.hours[step], timeline.worked[step]
        for fleet in range(len(working)):
            failures = hours * load.rate[fleet]
            means[FIELD, _DOSE, fleet] = (1 - alpha) * failures
            means[CENTRE, _DOSE, fleet] = alpha * failures + timeline.calls[timeline.pulse[step], load.equipment[fleet]]
        spreads = _variance(stations.chains[FIELD], chances[FIELD]), _variance(stations.chains[CENTRE], chances[CENTRE])
        buffers = _buffering(load.machines, means, spreads[FIELD], spreads[CENTRE], stations.lumps)
        for station in range(2):
            chain, own, chance = stations.chains[station], groups[station], chances[station]
            if len(chain.levels) > 0:
                job_hours, group = load.job_hours[station], stations.group[station]
                _gather(load.machines, job_hours, group, working, means[station], worked, buffers[station], own)
                before = _occupancy(chain, chance, scratch)
                _arrival_rates(chain, own, chance, scratch)
                reach = chain.phases + 1 if chain.phases > 1 else 1
                _fill_band(chain, own, scratch, band, reach)
                _solve_band(band, reach, len(chain.levels) * chain.phases, chance)
                _note_waiting(own, before, _occupancy(chain, chance, scratch), chain.phases == 1)
        _move_fleets(load, stations.group, groups, hours, worked, working, means, totals, log[step])


# 1. From the fleets' means to each station's rates


def _variance(chain: Chain, chances: Floats) -> float:
    """Return the variance of the number of machines at a station."""
    first, second, phases = 0.0, 0.0, chain.phases
    for level in range(len(chain.levels)):
        present = chain.levels[level]
        for phase in range(phases):
            first += chances[level * phases + phase] * present
            second += chances[level * phases + phase] * present * present
    return max(second - first * first, _TINY)


def _buffering(
    count: Floats, means: Floats, spread_field: float, spread_centre: float, lumps: float
) -> tuple[float, float]:
    """Return, for each station, how strongly its queue thins its arrivals, as against independent machines.

    When one queue is long the other tends to be short, which gives some machines back. In a closed network the two
    lengths interact only through the working machines. That fixes the off-diagonal of their precision matrix, and
    with the chains' variances their covariance. What long jobs add to a variance is that station's own affair, so
    ``lumps`` weakens the link; its form was chosen by comparison with simulation.
    """
    field, centre, both = _TINY, _TINY, 0.0
    for fleet in range(len(count)):
        in_field = means[FIELD, _QUEUED, fleet] + means[FIELD, _IN_HAND, fleet]
        in_centre = means[CENTRE, _QUEUED, fleet] + means[CENTRE, _IN_HAND, fleet]
        each = 1 / count[fleet]
        field += in_field * (1 - in_field * each)
        centre += in_centre * (1 - in_centre * each)
        both += in_field * in_centre * each
    if min(min(spread_field, spread_centre), both) < 1e-9 or min(field, centre) <= both * (1 + 1e-9):
        return 1.0, 1.0
    slack, product = (field * centre / both - both) * lumps, spread_field * spread_centre
    opposed = 2 * product / (slack + math.sqrt(slack * slack + 4 * product))
    return (1 - opposed / spread_field) / (1 - both / field), (1 - opposed / spread_centre) / (1 - both / centre)


def _gather(
    count: Floats,
    job_hours: Floats,
    group: Ints,
    working: Floats,
    means: Floats,
    worked: float,
    buffer: float,
    own: Floats,
) -> None:
    """Sum the fleets into the station's two groups."""
    for which in range(2):
        size = present = arrivals = pool = cover = spread = done = held = 0.0
        for fleet in range(len(working)):
            if group[fleet] == which:
                here = means[_QUEUED, fleet] + means[_IN_HAND, fleet]
                coming = means[_DOSE, fleet] * working[fleet]
                share = here / count[fleet]
                size += count[fleet]
                present += here
                arrivals += coming
                pool += means[_QUEUED, fleet] + coming
                cover += coming * share
                spread += here * (1 - share)
                starting = (1.000001 - own[_KEPT, which]) * (means[_QUEUED, fleet] + coming)
                turnover = (means[_IN_HAND, fleet] + starting + _TINY) / (job_hours[fleet] + worked)
                done += turnover * worked
                held += turnover * job_hours[fleet]
        own[_SIZE, which], own[_PRESENT, which], own[_ARRIVALS, which] = size, present, arrivals
        own[_POOL, which] = pool
        own[_SERVICE, which] = done / held if size > 0 else 0.0
        # The machines that fail most are the first to be missing, so arrivals can fall faster than the count does.
        bend = cover * (size - present) / (spread * arrivals) if spread * arrivals > 1e-20 else 1.0
        own[_BEND, which] = min(max(bend * buffer, 0.02), 50.0)


def _arrival_rates(chain: Chain, own: Floats, chances: Floats, scratch: Floats) -> None:
    """Fill ``scratch`` with each state's short and long arrivals in this step, and its long jobs waiting."""
    phases = chain.phases
    short_absent = max(own[_SIZE, SHORT] - own[_PRESENT, SHORT], 1e-9)
    long_absent = max(own[_SIZE, LONG] - own[_PRESENT, LONG], 1e-9)
    odds = own[_TILT, LONG] * (own[_POOL, LONG] + _TINY) * short_absent / ((own[_POOL, SHORT] + _TINY) * long_absent)
    odds = min(max(odds, 1e-9), 1e9)
    for which in range(min(phases, 2)):
        scale = 1 / (long_absent if which == LONG else short_absent)
        mean_absent = mean_thinning = 0.0
        for level in range(len(chain.levels)):
            present = chain.levels[level]
            in_hand = min(present, chain.servers)
            for phase in range(phases):
                state = level * phases + phase
                if which == SHORT:
                    short, long = max(0.0, own[_SIZE, SHORT] - in_hand + phase), own[_SIZE, LONG] - phase
                    scratch[_LONG_QUEUED, state] = _long_waiting(present - in_hand, short, long, odds)
                long_here = phase + scratch[_LONG_QUEUED, state]
                absent = max(0.0, own[_SIZE, which] - (long_here if which == LONG else present - long_here)) * scale
                scratch[which, state] = _thinning(absent, own[_BEND, which])
                mean_absent += chances[state] * absent
                mean_thinning += chances[state] * scratch[which, state]
        # A curve shifts the mean of what it is applied to, and the flow of jobs must not shift.
        level_out = (
            own[_ARRIVALS, which] * (_thinning(mean_absent, own[_BEND, which]) + _TINY) / (mean_thinning + _TINY)
        )
        for state in range(len(chain.levels) * phases):
            scratch[which, state] *= level_out


def _thinning(absent: float, bend: float) -> float:
    """Return arrivals over their mean, given the machines not at the station over their mean.

    The curve passes through (0, 0) and through (1, 1) with the slope ``bend``.
    """
    if absent > 1 and bend > 1:
        return 1 + bend * (absent - 1)
    return absent / (bend + (1 - bend) * absent) if absent > 0 else 0.0


def _long_waiting(waiting: float, short: float, long: float, odds: float) -> float:
    """Return how many of the waiting jobs are long, if a long machine has ``odds`` times the odds of being there."""
    if waiting <= 0 or long <= 0:
        return 0.0
    if waiting >= short + long:
        return waiting * long / (short + long)
    middle = short - waiting + odds * (long + waiting)
    root = math.sqrt(max(0.0, middle * middle + 4 * (1 - odds) * odds * long * waiting))
    return 2 * odds * long * waiting / (middle + root)


# 2. One step of a station's chain


def _fill_band(chain: Chain, own: Floats, scratch: Floats, band: Floats, reach: int) -> None:
    """Write I − hQ. Row ``state`` holds its moves to ``state − reach`` … ``state + reach``."""
    phases, depth, servers = chain.phases, len(chain.levels), chain.servers
    for level in range(depth):
        present = chain.levels[level]
        top = level == depth - 1
        above = 1.0 if top else chain.levels[level + 1] - present
        below = 1.0 if level == 0 else present - chain.levels[level - 1]
        stride_up = min(above, chain.stride) if present >= servers else 1.0
        stride_down = min(below, chain.stride) if present > servers else 1.0
        in_hand = min(present, servers)
        for phase in range(phases):
            state = level * phases + phase
            long_in = scratch[LONG, state] if phases > 1 else 0.0
            births = 0.0 if top else scratch[SHORT, state] + long_in
            short_out = max(0.0, in_hand - phase) * own[_SERVICE, SHORT]
            long_out = phase * own[_SERVICE, LONG] if level > 0 else 0.0
            deaths = short_out + long_out
            # Between levels that lie far apart, the rates keep the drift and, as far as they can, the variance.
            up = (births * (stride_up + below) - deaths * (below - stride_down)) / (above * (above + below))
            up = 0.0 if top else max(up, max(births - deaths, 0.0) / above)
            down = (up * above - births + deaths) / below if level > 0 else 0.0
            for column in range(2 * reach + 1):
                band[state, column] = 0.0
            band[state, reach + phases], band[state, reach - phases], band[state, reach] = -up, -down, 1 + up + down
            if phases == 1:
                continue
            room = phase + 1 < phases
            if present < servers and room:  # a long job that finds a free server raises the phase with the level
                band[state, reach + phases] += long_in
                band[state, reach + phases + 1] -= long_in
            # A server that ends a job may take one of the other group, which changes the phase, and mostly the level.
            next_long = scratch[_LONG_QUEUED, state] / (present - servers) if present > servers else 0.0
            gain, loss = short_out * next_long if room else 0.0, long_out * (1 - next_long)
            falls = down / (deaths + _TINY)
            band[state, reach - phases] += (gain + loss) * falls
            band[state, reach - phases + 1] -= gain * falls
            band[state, reach - phases - 1] -= loss * falls
            band[state, reach + 1] -= gain * (1 - falls)
            band[state, reach - 1] -= loss * (1 - falls)
            band[state, reach] += (gain + loss) * (1 - falls)


def _solve_band(band: Floats, reach: int, states: int, chances: Floats) -> None:
    """Replace ``chances`` by the x with x · band = chances. The diagonal dominates, so no pivoting is needed."""
    for state in range(states):  # eliminate forward
        band[state, reach] = inverse = 1 / band[state, reach]
        chances[state] *= inverse
        width = min(reach, states - 1 - state)
        for ahead in range(1, width + 1):
            chances[state + ahead] -= chances[state] * band[state, reach + ahead]
            band[state + ahead, reach - ahead] = factor = band[state + ahead, reach - ahead] * inverse
            if factor != 0:
                for column in range(reach + 1, reach + width + 1):
                    band[state + ahead, column - ahead] -= factor * band[state, column]
    total = 0.0
    for state in range(states - 1, -1, -1):  # substitute back
        for ahead in range(1, min(reach, states - 1 - state) + 1):
            chances[state] -= chances[state + ahead] * band[state + ahead, reach - ahead]
        total += chances[state]
    for state in range(states):
        chances[state] = chances[state] / total if chances[state] > 1e-100 else 0.0  # subnormal numbers are slow


# 3. From the chain back to the fleets' means


def _occupancy(chain: Chain, chances: Floats, scratch: Floats) -> _Occupancy:
    """Return the mean short and long jobs in hand, then those waiting."""
    busy = long = waiting = long_waiting = 0.0
    phases = chain.phases
    for level in range(len(chain.levels)):
        present = chain.levels[level]
        in_hand = min(present, chain.servers)
        for phase in range(phases):
            chance = chances[level * phases + phase]
            busy += chance * in_hand
            long += chance * phase
            waiting += chance * (present - in_hand)
            long_waiting += chance * scratch[_LONG_QUEUED, level * phases + phase]
    long_waiting = long_waiting if phases > 1 else 0.0
    return busy - long, long, max(0.0, waiting - long_waiting), long_waiting


def _note_waiting(own: Floats, before: _Occupancy, after: _Occupancy, in_order: bool) -> None:
    """Note the share of each group's jobs that a step of the chain has kept waiting, and how the queue moves up.

    A chain with phases takes the waiting jobs as mixed, so its queue is one stretch.
    """
    short, long, short_waiting, long_waiting = after
    short_before, long_before, short_waited, _ = before
    short_started = max(0.0, short * (1 + own[_SERVICE, SHORT]) - short_before)
    long_started = max(0.0, long * (1 + own[_SERVICE, LONG]) - long_before)
    own[_KEPT, SHORT] = short_waiting / (short_waiting + short_started + _TINY)
    own[_KEPT, LONG] = long_waiting / (long_waiting + long_started + _TINY)
    swell = short_waiting - short_waited
    for place in range(_PLACES):
        # Each stretch passes on what leaves the queue, and what the stretches ahead of it grow by.
        passed = max(0.0, _PLACES * short_started + place * swell) + _TINY
        for which in range(2):
            mixed = 1 - own[_KEPT, which] if place == 0 else 1.0
            own[_ONWARD + place, which] = passed / (passed + short_waiting) if in_order else mixed
    if min(short_waiting, long_waiting) > 1e-12 and min(own[_POOL, SHORT], own[_POOL, LONG]) > 1e-12:
        # The chain does not count the long jobs that wait, so its guess is steered toward the fleets' own balance.
        wanted = own[_KEPT, LONG] * own[_POOL, LONG] / (own[_KEPT, SHORT] * own[_POOL, SHORT])
        correction = min(max(wanted * short_waiting / long_waiting, 0.5), 2.0)
        own[_TILT, LONG] = min(max(own[_TILT, LONG] * correction, 1e-3), 1e3)


def _move_fleets(
    load: Workload,
    group: Ints,
    groups: Floats,
    hours: float,
    worked: float,
    working: Floats,
    means: Floats,
    totals: Floats,
    log: Floats,
) -> None:
    """Move every fleet through a step. Its working machines at the step's end solve one linear equation."""
    for fleet in range(len(working)):
        # Follow the jobs through queue, repair and road, to learn how many machines are back by the step's end.
        returning, drain = working[fleet], 1.0
        for station in range(2):
            stays, lingers = _retention(load, station, fleet, hours, worked)
            old, new = 0.0, 1.0  # what gets this far of the jobs already there, and of each new one
            for place in range(_PLACES - 1, -1, -1):
                goes = groups[station, _ONWARD + place, group[station, fleet]]
                old, new = (old + means[station, _HEAD + place, fleet]) * goes, new * goes
            old, new = (old + means[station, _IN_HAND, fleet]) * (1 - stays), new * (1 - stays)
            for leg in range(_ROAD, _ROAD + _LEGS):
                old, new = (old + means[station, leg, fleet]) * (1 - lingers), new * (1 - lingers)
            returning += old
            drain += means[station, _DOSE, fleet] * (1 - new)
        working[fleet] = returning / drain
        totals[UPTIME, fleet] += hours * working[fleet]

        # That settles the step's new jobs, so take the same path again and leave each machine where it stops.
        for station in range(2):
            stays, lingers = _retention(load, station, fleet, hours, worked)
            jobs = means[station, _DOSE, fleet] * working[fleet]
            moving, queued = jobs, 0.0
            for place in range(_PLACES - 1, -1, -1):
                goes = groups[station, _ONWARD + place, group[station, fleet]]
                moving += means[station, _HEAD + place, fleet]
                means[station, _HEAD + place, fleet] = moving * (1 - goes)
                queued += moving * (1 - goes)
                moving *= goes
            in_hand = means[station, _IN_HAND, fleet] + moving
            means[station, _QUEUED, fleet], means[station, _IN_HAND, fleet] = queued, stays * in_hand
            moving = (1 - stays) * in_hand
            totals[station, fleet] += jobs
            log[WAITING + station] += queued
            log[BUSY + station] += stays * in_hand
            log[REPAIRS] += moving
            log[JOB_COST] += jobs * load.job_cost[station, fleet]
            for leg in range(_ROAD, _ROAD + _LEGS):
                moving += means[station, leg, fleet]
                means[station, leg, fleet] = moving * lingers
                log[ON_ROAD] += moving * lingers
                moving *= 1 - lingers


def _retention(load: Workload, station: int, fleet: int, hours: float, worked: float) -> tuple[float, float]:
    """Return the shares of a fleet's jobs that a step leaves in hand, and on each leg of the road."""
    job, away = load.job_hours[station, fleet], load.away_hours[station, fleet]
    return job / (job + worked), away / (away + _LEGS * hours + _TINY)


_kernel = Kernel(
    _integrate,
    _buffering,
    _variance,
    _gather,
    _thinning,
    _long_waiting,
    _note_waiting,
    _occupancy,
    _arrival_rates,
    _fill_band,
    _solve_band,
    _move_fleets,
    _retention,
)
