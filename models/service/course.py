"""Turns the solver's logs into a policy's course over time."""

from __future__ import annotations

import math

import numpy as np

from repairplan.models.numerics.jit import Floats
from repairplan.models.schema.base import HOURS_PER_DAY
from repairplan.models.service import workload as columns
from repairplan.models.service.evaluator import Zone
from repairplan.models.service.inputs import Service
from repairplan.models.service.network import OUTSIDE
from repairplan.models.service.outcome import Course
from repairplan.models.service.policy import PolicyPoint
from repairplan.models.service.solver import Solution
from repairplan.models.service.timeline import Timeline
from repairplan.models.service.workload import LEAST_DIVISOR

INTERVALS = 180
_PART_OF_A_SHIFT, _FEW_DAYS = 0.25, 2.1  # under a calendar, intervals between these lengths become one day
_SLIVER = 1e-6  # a last interval shorter than this share of the others is rounding error
_JUST_BEFORE = 1 - 1e-11


def report_days(service: Service) -> Floats:
    """Return the ends of the intervals. Under a calendar, long ones span whole days or weeks, or they would beat."""
    horizon = service.horizon_days
    length = horizon / INTERVALS
    if service.calendar is not None and length > _PART_OF_A_SHIFT:
        length = 1 if length <= _FEW_DAYS else 7 * math.ceil(length / 7)
    return np.append(np.arange(math.ceil(horizon / length - _SLIVER)) * length, horizon)


def accumulated(solution: Solution, days: Floats) -> Floats:
    """Return each column of the log summed up to each day: machine-hours for the head counts."""
    coarse, fine = (_running_sums(timeline, log, days * HOURS_PER_DAY) for timeline, log in solution.logs)
    return 2 * fine - coarse


def _running_sums(timeline: Timeline, log: Floats, hours: Floats) -> Floats:
    amounts = log.copy()
    amounts[:, : columns.REPAIRS] *= timeline.hours[:, None]
    sums = np.vstack([np.zeros(log.shape[1]), amounts.cumsum(axis=0)])
    ends = np.append(0.0, timeline.hours.cumsum())
    # Looking a moment early books a pulse that falls on an edge to the interval that it opens.
    return np.array([np.interp(hours * _JUST_BEFORE, ends, column) for column in sums.T])


def course_of(service: Service, point: PolicyPoint, standing_cost: float, sums: dict[Zone, Floats]) -> Course:
    """Add the zones up. ``sums`` holds what ``accumulated`` gave for each."""
    days = report_days(service)
    nothing = np.zeros((columns.JOB_COST + 1, len(days)))
    total = sum(sums.values(), nothing)
    inside = sum((zone_sums for zone, zone_sums in sums.items() if zone.centre != OUTSIDE), nothing)

    def mean(hours: Floats, start: float = 0.0) -> Floats:
        return np.append(start, np.maximum(np.diff(hours) / (np.diff(days) * HOURS_PER_DAY), 0))

    brigades, channels = map(mean, inside[columns.BUSY : columns.REPAIRS])
    at_fallback = mean((total - inside)[columns.BUSY + columns.CENTRE])
    waiting, on_road = mean(total[columns.WAITING : columns.BUSY].sum(axis=0)), mean(total[columns.ON_ROAD])
    working = np.maximum(service.machines - brigades - channels - at_fallback - waiting - on_road, 0)
    # These steps are shorter than those that scored the point, so the two differ in the fifth digit or so.
    jobs = np.maximum.accumulate(total[columns.JOB_COST])
    spent = jobs * (point.cost - standing_cost) / max(jobs[-1], LEAST_DIVISOR) + standing_cost * days / days[-1]
    daily = np.diff(spent) / np.diff(days)
    series = {
        "day": days,
        "readiness": working / service.machines if service.machines else working + 1,
        "working": working,
        "waiting": waiting,
        "in_repair": brigades + channels,
        "on_road": on_road,
        "at_fallback": at_fallback,
        "brigade_utilisation": np.minimum(brigades / max(1, sum(c.brigades for c in point.centres.values())), 1),
        "channel_utilisation": np.minimum(channels / max(1, sum(c.channels for c in service.centres)), 1),
        "repairs": np.maximum.accumulate(total[columns.REPAIRS]),
        "cost_per_day": np.append(daily[0], daily),
        "cumulative_cost": spent,
    }
    return Course(**{name: tuple(values.tolist()) for name, values in series.items()})
