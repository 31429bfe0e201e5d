"""What both methods take and give: the fleets that one centre serves, and what becomes of them.

The kernels are compiled with these indices. Numba's cache does not watch this file, so clear it after changing one.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from repairplan.models.numerics.jit import Floats, Ints

Records = NDArray[Any]
"""An array with named fields. A kernel reads one as ``records[index]["field"]``."""

LEAST_DIVISOR = 1e-300
"""Keeps a divisor above zero."""

FIELD, CENTRE = 0, 1
"""A centre's two stations: its field crews and its channels."""
UPTIME, FINAL_UPTIME = 2, 3
"""A kernel's totals have a column for each fleet, and these rows after one for the jobs of each station.

They hold the machine-hours at work over the whole horizon, and over its final period.
"""
ON_ROAD, WAITING, BUSY, REPAIRS, JOB_COST = 0, 1, 3, 5, 6
"""The columns of a kernel's log: head counts at the end of each step, then two amounts during it.

WAITING and BUSY each take two columns, one for each station.
"""
FLEET_FIELDS = [
    ("machines", "f8"),
    ("equipment", "i8"),
    ("failure_rate", "f8"),  # per working machine-hour
    ("job_hours", "f8"),
    ("job_cost", "f8"),
    ("away_hours", "f8"),
    ("jobs_per_machine", "f8"),  # the jobs that this station gets in the step, per working machine
]
"""What both kernels know of one fleet at one station."""


class ZoneLoad(NamedTuple):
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

    def records(self, dtype: np.dtype[Any]) -> Records:
        """Return a record for each station and fleet, with ``FLEET_FIELDS`` filled in and all else zero."""
        fleets = np.zeros(self.job_hours.shape, dtype)
        for name in ("machines", "equipment", "job_hours", "job_cost", "away_hours"):
            fleets[name] = getattr(self, name)
        fleets["failure_rate"] = self.rate
        return fleets
