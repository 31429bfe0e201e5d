"""The event loop of the service simulator: one history, machine by machine.

Queues are first come, first served, so a job's end is known as soon as it joins one. That leaves two kinds of event,
a failure and an arrival at a centre, and each machine has exactly one of them pending in a heap.
"""

from __future__ import annotations

import math

import numpy as np

from repairplan.models.numerics.jit import Floats, Ints, Kernel

# The columns of the table of fleets. A station is a pool of servers; NO_QUEUE stands for the fallback plant.
LIFE, ALPHA, TRIP, FIELD_HOURS, CENTRE_HOURS, FIELD_COST, CENTRE_COST, FIELD, CENTRE, OVERHAUL, PERIOD = range(11)
NO_QUEUE = -1
EXPONENTIAL, LOGNORMAL, FIXED = range(3)

_WEEK = 168.0


def _sink(keys: Floats, items: Ints, first: int, size: int, place: int) -> None:
    """Restore the heap of ``size`` entries that starts at ``first``, after the key at ``place`` has risen."""
    key, item = keys[first + place], items[first + place]
    while 2 * place + 1 < size:
        child = 2 * place + 1
        if child + 1 < size:
            child += int(keys[first + child + 1] < keys[first + child])
        if keys[first + child] >= key:
            break
        keys[first + place], items[first + place] = keys[first + child], items[first + child]
        place = child
    keys[first + place], items[first + place] = key, item


def _hours_worked(time: float, shift: float, days: float) -> float:
    """Return the working hours that have passed by a time."""
    weeks = np.floor(time / _WEEK)
    rest = time - weeks * _WEEK
    day = np.floor(rest / 24)
    return float((weeks * days + min(day, days)) * shift + (min(rest - 24 * day, shift) if day < days else 0.0))


def _time_after(worked: float, shift: float, days: float) -> float:
    """Return the time at which so many working hours have passed."""
    shifts = np.floor(worked / shift)
    weeks = np.floor(shifts / days)
    return float(weeks * _WEEK + (shifts - weeks * days) * 24 + worked - shifts * shift)


def _history(
    rng: np.random.Generator,
    fleets: Floats,
    fleet_of: Ints,
    due: Floats,
    stations: Ints,
    pulses: Floats,
    calendar: tuple[float, float],
    laws: tuple[int, float, float],
    horizon: float,
) -> tuple[float, float, int]:
    """Return the machine-hours lost, the cost of the jobs and their number.

    ``due`` holds each machine's first failure, and becomes the heap. Station ``s`` owns the servers from
    ``stations[s]`` up to ``stations[s + 1]``. ``pulses`` lists (time, period) and ends with the horizon.
    """
    (shift, days), (law, sigma, life_power) = calendar, laws
    pauses = shift * days < _WEEK
    size = len(due)
    machines = np.arange(size)
    back_at = np.zeros(size)  # when the machine is next at work; infinite on its way to a centre
    free_at = np.zeros(stations[-1])  # a heap for each station, on the clock of working hours
    servers = np.arange(stations[-1])
    lost, cost, jobs = 0.0, 0.0, 0

    for pulse in range(len(pulses)):
        until = pulses[pulse, 0]
        for place in range(size // 2 - 1, -1, -1):
            _sink(due, machines, 0, size, place)
        while size > 0 and due[0] < until:
            now, machine = due[0], machines[0]
            fleet = fleet_of[machine]
            at_centre = back_at[machine] == np.inf
            if not at_centre:
                jobs += 1
                at_centre = rng.random() < fleets[fleet, ALPHA]
                cost += fleets[fleet, CENTRE_COST if at_centre else FIELD_COST]
                if at_centre and fleets[fleet, TRIP] > 0:
                    lost += min(fleets[fleet, TRIP], horizon - now)
                    back_at[machine], due[0] = np.inf, now + fleets[fleet, TRIP]
                    _sink(due, machines, 0, size, 0)
                    continue

            hours = fleets[fleet, CENTRE_HOURS if at_centre else FIELD_HOURS]
            if law == EXPONENTIAL:
                hours *= rng.standard_exponential()
            elif law == LOGNORMAL:
                hours *= math.exp(sigma * (rng.standard_normal() - sigma / 2))
            station = int(fleets[fleet, CENTRE if at_centre else FIELD])
            if station == NO_QUEUE:
                end = now + hours
            elif stations[station] == stations[station + 1]:
                end = horizon
            else:
                first = stations[station]
                end = max(_hours_worked(now, shift, days) if pauses else now, free_at[first]) + hours
                free_at[first] = end
                _sink(free_at, servers, first, stations[station + 1] - first, 0)
                end = _time_after(end, shift, days) if pauses else end

            back = min(horizon, end + (fleets[fleet, TRIP] if at_centre else 0.0))
            back_at[machine] = back
            lost += back - now
            life = rng.standard_exponential()
            due[0] = back + fleets[fleet, LIFE] * (life if life_power == 1 else life**life_power)
            _sink(due, machines, 0, size, 0)

        for place in range(size if until < horizon else 0):
            machine = machines[place]
            fleet = fleet_of[machine]
            called = fleets[fleet, PERIOD] == pulses[pulse, 1] and back_at[machine] <= until
            if called and rng.random() < fleets[fleet, OVERHAUL]:
                jobs += 1
                cost += fleets[fleet, CENTRE_COST]
                lost += min(fleets[fleet, TRIP], horizon - until)
                # Machines that arrive together join the queue in random order.
                back_at[machine], due[place] = np.inf, (until + fleets[fleet, TRIP]) * (1 + 1e-11 * rng.random())
    return lost, cost, jobs


history = Kernel(_history, _sink, _hours_worked, _time_after)
