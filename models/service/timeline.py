"""The steps in which the evaluators cross the horizon. They never straddle a pulse or the edge of a shift."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from repairplan.models.numerics.jit import Floats, Ints
from repairplan.models.schema.base import HOURS_PER_DAY
from repairplan.models.service.inputs import Calendar, Service, final_days

_WEEK = 7 * HOURS_PER_DAY
_LIVES_PER_STEP = 0.5  # the two queues see each other one step late, so a step must be short beside a life
_RUN_UP = (1 / 8, 3 / 8)  # short steps follow the start and each pulse, when things move fastest
_PULSE_PARTS = 2
_MOST_SMOOTH_PULSES = 48  # a smoothed timeline turns more pulses than this into a steady flow
_SAME_TIME = 1e-9  # as a share of the horizon
_MOMENT = 1e-6  # in hours
_FEWEST_LEFT = 1e-6  # the share that a pulse leaves at work even if it calls in every machine


class Timeline(NamedTuple):
    """Steps of time, and pulses as steps that take none.

    Attributes
    ----------
    hours
        The length of each step.
    worked
        The hours of each step that crews and channels work.
    final
        The hours of each step that lie in the final period.
    pulse
        For each step, its row of ``calls``. Row 0 is for ordinary steps.
    calls
        For each kind of pulse and each type of equipment, the machines that one step calls in for every one it leaves.
    """

    hours: Floats
    worked: Floats
    final: Floats
    pulse: Ints
    calls: Floats

    def halved(self) -> Timeline:
        """Return the timeline with every step cut in two."""
        hours, worked, final = ((values / 2).repeat(2) for values in (self.hours, self.worked, self.final))
        return Timeline(hours, worked, final, self.pulse.repeat(2), np.sqrt(1 + self.calls) - 1)

    def part(self, steps: slice) -> Timeline:
        """Return some of the steps."""
        return Timeline(self.hours[steps], self.worked[steps], self.final[steps], self.pulse[steps], self.calls)


def timeline_of(service: Service, steps: tuple[int, int], calendar: Calendar | None, lag: float = 0) -> Timeline:
    """Cut the horizon into steps, with the pulses ``lag`` hours late.

    ``steps`` gives the fewest steps and the most that short lives may call for. Pulses and shifts add their own.
    """
    times, kinds, shares = _pulses(service)
    times = np.minimum(times + lag, service.horizon_hours * (1 - _SAME_TIME))
    hours, final = _steps(service, steps, times.tolist(), calendar)
    worked = hours if calendar is None else hours * _is_open(calendar, hours.cumsum() - hours / 2)
    calls = np.maximum(1 - shares, _FEWEST_LEFT) ** (-1 / _PULSE_PARTS) - 1
    places = (hours.cumsum() - hours / 2).searchsorted(times).repeat(_PULSE_PARTS)
    pulse = np.insert(np.zeros(len(hours), dtype=np.int64), places, kinds.repeat(_PULSE_PARTS))
    hours, worked, final = np.insert([hours, worked, final], places, 0.0, axis=1)
    return Timeline(hours, worked, final, pulse, calls)


def smoothed_timeline(service: Service, steps: tuple[int, int]) -> Timeline:
    """Return a short timeline, which spreads the working hours over the week, and frequent pulses over their period."""
    times, kinds, shares = _pulses(service)
    if len(times) <= _MOST_SMOOTH_PULSES:
        timeline = timeline_of(service, steps, None)
    else:
        hours, final = _steps(service, steps, [], None)
        hourly = np.bincount(kinds, minlength=len(shares)) @ shares / service.horizon_hours
        timeline = Timeline(hours, hours, final, np.arange(len(hours), dtype=np.int64), np.outer(hours, hourly))
    return timeline._replace(worked=timeline.hours * open_share(service.calendar))


def _steps(
    service: Service, steps: tuple[int, int], pulse_times: list[float], calendar: Calendar | None
) -> tuple[Floats, Floats]:
    """Return the length of each step, and how much of it lies in the final period."""
    horizon, (fewest, most) = service.horizon_hours, steps
    shortest_life = min(row.calendar_mtbf_hours for row in service.equipment)
    longest = max(min(horizon / fewest, _LIVES_PER_STEP * shortest_life), horizon / most)
    final_start = horizon - final_days(service) * HOURS_PER_DAY
    starts = [0.0, *pulse_times]
    run_ups = [a + part * min(longest, b - a) for a, b in itertools.pairwise([*starts, horizon]) for part in _RUN_UP]
    edges = np.array(sorted({*starts, *run_ups, *_shift_edges(calendar, horizon), final_start, horizon}))
    lengths = np.diff(edges)
    parts = np.ceil(lengths / longest * (1 - _SAME_TIME)).astype(np.int64)
    hours = (lengths / parts).repeat(parts)
    return hours, hours * (edges[:-1] >= final_start).repeat(parts)


def open_share(calendar: Calendar | None) -> float:
    """Return the share of the week that is worked."""
    return 1.0 if calendar is None else calendar.hours_per_day * calendar.days_per_week / _WEEK


def wait_for_opening(calendar: Calendar) -> float:
    """Return the mean hours from a random moment until work is next going on."""
    night = HOURS_PER_DAY - calendar.hours_per_day
    weekend = night + HOURS_PER_DAY * (7 - calendar.days_per_week)
    return ((calendar.days_per_week - 1) * night**2 + weekend**2) / (2 * _WEEK)


def _pulses(service: Service) -> tuple[Floats, Ints, Floats]:
    """Return the times of the pulses, their kinds, and each kind's overhaul share for each type of equipment."""
    shares = np.array([row.overhaul_share for row in service.equipment])
    periods = np.array([row.overhaul_period_days or 0.0 for row in service.equipment])
    due: dict[int, list[float]] = {}  # the periods that end at each tick; several may end together
    days: dict[int, float] = {}
    for period in sorted(set(periods[shares > 0].tolist())):
        for count in range(1, math.ceil(service.horizon_days / period * (1 - _SAME_TIME))):
            tick = round(count * period / service.horizon_days / _SAME_TIME)
            due.setdefault(tick, []).append(period)
            days[tick] = count * period
    ticks = sorted(due)
    kinds: dict[tuple[float, ...], int] = {(): 0}
    numbers = [kinds.setdefault(tuple(due[tick]), len(kinds)) for tick in ticks]
    times = np.array([days[tick] for tick in ticks]) * HOURS_PER_DAY
    return times, np.array(numbers, dtype=np.int64), np.array([shares * np.isin(periods, kind) for kind in kinds])


def _shift_edges(calendar: Calendar | None, horizon: float) -> Iterable[float]:
    if calendar is None:
        return ()
    midnights = np.arange(0.0, horizon, HOURS_PER_DAY)
    edges = np.concatenate([midnights, midnights + calendar.hours_per_day])
    moment = min(_MOMENT, calendar.hours_per_day / 2)
    changes = _is_open(calendar, edges - moment) != _is_open(calendar, edges + moment)
    return np.extract(changes & (edges < horizon), edges)


def _is_open(calendar: Calendar, times: Floats) -> Floats:
    day, hour = np.divmod(times % _WEEK, HOURS_PER_DAY)
    return np.where((day < calendar.days_per_week) & (hour < calendar.hours_per_day), 1.0, 0.0)
