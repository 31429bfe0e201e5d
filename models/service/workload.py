"""What both methods take and give: the fleets that one centre serves, and what becomes of them.

The kernels are compiled with these indices. Numba's cache watches only a kernel's own file, so clear
``__pycache__`` after changing one.
"""

from __future__ import annotations

from typing import NamedTuple

from repairplan.models.numerics.jit import Floats, Ints

FIELD, CENTRE = 0, 1
"""A centre's two stations."""
UPTIME = 2
"""A kernel's totals hold, for each fleet, the jobs of each station and then the machine-hours at work."""
ON_ROAD, WAITING, BUSY, REPAIRS, JOB_COST = 0, 1, 3, 5, 6
"""The columns of a kernel's log: head counts at the end of each step, then two amounts during it.

WAITING and BUSY each take two columns, one for each station.
"""


class Workload(NamedTuple):
    """The fleets in one zone. Arrays with two rows have one for each station.

    Attributes
    ----------
    machines, rate, equipment
        Each fleet's machines, failures per working machine-hour, and number in the table of equipment.
    job_hours, job_cost
        The mean time for which a job holds a server, and its cost with travel.
    away_hours
        The time for which a job keeps the machine from work without holding a server.
    """

    machines: Floats
    rate: Floats
    equipment: Ints
    job_hours: Floats
    job_cost: Floats
    away_hours: Floats
