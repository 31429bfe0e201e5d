"""The event loop of the service simulator: one history, machine by machine.

Queues are first come, first served, so a job's end is known as soon as it joins one. That leaves two kinds of event,
a failure and an arrival at a centre, and each machine has exactly one of them pending in a heap.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from repairplan.models.numerics.jit import Floats, Ints, Kernel
from repairplan.models.service.workload import CENTRE, FIELD, Records

NO_QUEUE = -1
"""Stands for the station of the fallback plant. Any other station is a pool of servers."""
EXPONENTIAL, LOGNORMAL, FIXED = range(3)

FLEET = np.dtype(
    [
        ("life_scale", "f8"),
        ("alpha", "f8"),
        ("trip_hours", "f8"),
        ("station", "i8", 2),  # this and the next two are for a field repair, then for a job at the centre
        ("job_hours", "f8", 2),
        ("job_cost", "f8", 2),
        ("overhaul_share", "f8"),
        ("overhaul_period", "f8"),
    ]
)

_WEEK = 168.0
_JITTER = 1e-11  # a relative delay, far too small to count, that puts machines arriving together in random order


class Process(NamedTuple):
    """What stays the same in every history. Times are in hours.

    Attributes
    ----------
    fleets, fleet_of
        A ``FLEET`` record for each fleet, and each machine's number among them.
    first_server
        Station ``s`` owns the servers from ``first_server[s]`` up to ``first_server[s + 1]``.
    pulses
        Shape (pulses + 1, 2): the time and the period of each, and last the horizon.
    shift, days
        The working hours of a day, and the working days of a week.
    law, sigma, life_power
        The law of repair times, its deviation if lognormal, and 1 over the Weibull shape of lives.
    """

    fleets: Records
    fleet_of: Ints
    first_server: Ints
    pulses: Floats
    shift: float
    days: float
    law: int
    sigma: float
    life_power: float
    final_start: float
    horizon: float


class Pending(NamedTuple):
    """What one history changes.

    Attributes
    ----------
    due, machines
        A heap of the times of the next events, and the machine of each. It starts as the first failures, unsorted.
    back_at
        When each machine is next at work; infinite on its way to a centre.
    free_at, servers
        A heap for each station of when its servers are free, on the clock of working hours, and their numbers.
    """

    due: Floats
    machines: Ints
    back_at: Floats
    free_at: Floats
    servers: Ints


def _sink(keys: Floats, items: Ints, first: int, size: int, place: int) -> None:
    """Restore the heap of ``size`` entries that starts at ``first``, after the key at ``place`` has risen."""
    key, item = keys[first + place], items[first + place]
    while 2 * place + 1 < size:
        child = 2 * place + 1
        if child + 1 < size:
            child += keys[first + child + 1] < keys[first + child]
        if keys[first + child] >= key:
            break
        keys[first + place], items[first + place] = keys[first + child], items[first + child]
        place = child
    keys[first + place], items[first + place] = key, item


def _hours_worked(time: float, shift: float, days: float) -> float:
    """Return the working hours that have passed by a time."""
    weeks = math.floor(time / _WEEK)
    rest = time - weeks * _WEEK
    day = math.floor(rest / 24)
    if day >= days:
        return (weeks + 1) * days * shift
    return (weeks * days + day) * shift + min(rest - 24 * day, shift)


def _time_after(worked: float, shift: float, days: float) -> float:
    """Return the time at which so many working hours have passed."""
    shifts = np.floor(worked / shift)
    weeks = np.floor(shifts / days)
    return float(weeks * _WEEK + (shifts - weeks * days) * 24 + worked - shifts * shift)


def _history(rng: np.random.Generator, process: Process, pending: Pending) -> tuple[float, float, float, int]:
    """Return the machine-hours lost, the cost of the jobs, the machine-hours lost in the final period, and the jobs.

    Every draw is made from uniform numbers, by inversion or by Box and Muller's method, which compile quickly.
    """
    fleets, fleet_of, first_server, pulses, shift, days, law, sigma, life_power, final_start, horizon = process
    due, machines, back_at, free_at, servers = pending
    pauses = shift * days < _WEEK
    size = len(due)
    lost, cost, final_lost, jobs = 0.0, 0.0, 0.0, 0

    for pulse in range(len(pulses)):
        until = pulses[pulse, 0]
        for place in range(size // 2 - 1, -1, -1):
            _sink(due, machines, 0, size, place)
        while size > 0 and due[0] < until:
            now, machine = due[0], machines[0]
            fleet = fleets[fleet_of[machine]]
            arrived = back_at[machine] == math.inf
            way = CENTRE if arrived or rng.random() < fleet["alpha"] else FIELD
            trip = way * fleet["trip_hours"]
            if not arrived:
                jobs += 1
                cost += fleet["job_cost"][way]

            if trip > 0 and not arrived:
                back_at[machine] = math.inf
                due[0] = now + trip
                down_until = min(now + trip, horizon)
            else:
                hours = fleet["job_hours"][way]
                if law == EXPONENTIAL:
                    hours *= -math.log(1 - rng.random())
                elif law == LOGNORMAL:
                    normal = math.sqrt(-2 * math.log(1 - rng.random())) * math.cos(2 * math.pi * rng.random())
                    hours *= math.exp(sigma * (normal - sigma / 2))
                station = fleet["station"][way]
                if station == NO_QUEUE:
                    end = now + hours
                elif first_server[station] == first_server[station + 1]:
                    end = horizon
                else:
                    first = first_server[station]
                    clock = _hours_worked(now, shift, days) if pauses else now
                    end = min(max(clock, free_at[first]) + hours, horizon)  # the working clock is never ahead
                    free_at[first] = end
                    _sink(free_at, servers, first, first_server[station + 1] - first, 0)
                    if pauses:
                        end = _time_after(end, shift, days)
                back_at[machine] = down_until = min(end + trip, horizon)
                life = -math.log(1 - rng.random())
                if life_power != 1:
                    life = life**life_power
                due[0] = down_until + fleet["life_scale"] * life
            lost += down_until - now
            final_lost += max(0.0, down_until - max(now, final_start))
            _sink(due, machines, 0, size, 0)

        for place in range(size if until < horizon else 0):
            machine = machines[place]
            fleet = fleets[fleet_of[machine]]
            called = fleet["overhaul_period"] == pulses[pulse, 1] and back_at[machine] <= until
            if called and rng.random() < fleet["overhaul_share"]:
                arrival = until + fleet["trip_hours"]
                down_until = min(arrival, horizon)
                jobs += 1
                cost += fleet["job_cost"][CENTRE]
                lost += down_until - until
                final_lost += max(0.0, down_until - max(until, final_start))
                back_at[machine] = math.inf
                due[place] = arrival * (1 + _JITTER * rng.random())
    return lost, cost, final_lost, jobs


history = Kernel(_history, _sink, _hours_worked, _time_after)
