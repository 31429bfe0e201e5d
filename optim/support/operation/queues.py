"""A shop's queue through time, by Wang, Tipper and Banerjee's pointwise stationary fluid flow approximation."""

from __future__ import annotations

import math

from repairplan.models.numerics.jit import Floats, Ints, Kernel

_BISECTIONS = 24


def _fill_queues(
    arrived: Floats, departments: Ints, hours: Floats, variability: Floats, step: float, waiting: Floats, excess: Floats
) -> None:
    """Write the mean number of jobs that wait, and its variance less its mean. Arrays are (K, times) or (K,).

    The jobs in a shop, x, follow dx/dt = arrivals − c·ρ/hours, where the load ρ is that at which a steady shop would
    hold x. Its queue is Sakasegawa's, variability·ρ^√(2c + 2) / (1 − ρ). Each step is implicit, and so stable.
    """
    for shop in range(arrived.shape[0]):
        servers, done = departments[shop], 0.0
        power = math.sqrt(2.0 * servers + 2.0)
        for time in range(1, arrived.shape[1]):
            present = arrived[shop, time] - done
            if present <= 0 or (hours[shop] <= 0 and servers > 0):
                continue
            capacity = servers * step / hours[shop] if servers > 0 else 0.0
            low, high = 0.0, 1.0
            for _ in range(_BISECTIONS):
                load = (low + high) / 2
                queue = variability[shop] * math.exp(power * math.log(load)) / (1 - load)
                if queue + load * (servers + capacity) > present:
                    high = load
                else:
                    low = load
            done += high * capacity
            queue = max(present - high * (servers + capacity), 0.0)
            waiting[shop, time] = queue
            # A steady queue is geometric when there is one. A growing one varies as its arrivals and repairs do.
            chance = math.exp((power - 1) * math.log(high))
            steady = queue * queue * (2 / chance - 1)
            growing = 2 * variability[shop] * arrived[shop, time] * high
            excess[shop, time] = steady * growing / (steady + growing) if steady > 0 else 0.0


FILL_QUEUES = Kernel(_fill_queues, form="lean")
