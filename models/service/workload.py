"""What both methods take and give: the fleets that one centre serves, and what becomes of them.

The kernels are compiled with these indices. Numba's cache watches only a kernel's own file, so clear
``__pycache__`` after changing one.
"""

from __future__ import annotations

from typing import NamedTuple

from repairplan.models.jit import Floats, Ints

FIELD, CENTRE = 0, 1
"""A centre's two stations."""
UPTIME = 2
"""A kernel's totals hold, for each fleet, the jobs of each station and then the machine-hours at work."""
WORKING, ON_ROAD, WAITING, BUSY_BRIGADES, BUSY_CHANNELS, REPAIRS, JOB_COST = range(7)
"""The columns of a kernel's log: five head counts at the end of each step, and two amounts during it."""


class Workload(NamedTuple):
    """The fleets in one zone. Arrays with two rows have one for each station.

    Attributes
    ----------
    count, rate, equipment
        Each fleet's machines, failures per working machine-hour, and number in the table of equipment.
    job_hours, job_cost
        The mean time for which a job holds a server, and its cost with travel.
    away_hours
        The time for which a job keeps the machine from work without holding a server.
    """

    count: Floats
    rate: Floats
    equipment: Ints
    job_hours: Floats
    job_cost: Floats
    away_hours: Floats
