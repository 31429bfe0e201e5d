"""The steps in which the evaluators cross the horizon. They never straddle a pulse or the edge of a shift."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from repairplan.models.numerics.jit import Floats, Ints
from repairplan.models.schema.base import HOURS_PER_DAY
from repairplan.models.service.inputs import Calendar, Service

_WEEK = 7 * HOURS_PER_DAY
_LIVES_PER_STEP = 0.5  # the two queues see each other one step late, so a step must be short beside a life
_RUN_UP = (1 / 8, 3 / 8)  # short steps follow the start and each pulse, when things move fastest
_PULSE_PARTS = 2
_SAME_TIME = 1e-9


class Timeline(NamedTuple):
    """Steps of time, and pulses as steps that take none.

    Attributes
    ----------
    hours
        The length of each step.
    worked
        The hours of each step that brigades and channels work.
    pulse
        For each step, its row of ``calls``. Row 0 is for ordinary steps.
    calls
        For each kind of pulse and each type of equipment, the machines that one step calls in for every one it leaves.
    """

    hours: Floats
    worked: Floats
    pulse: Ints
    calls: Floats

    def halved(self) -> Timeline:
        """Return the timeline with every step cut in two."""
        hours, worked = (self.hours / 2).repeat(2), (self.worked / 2).repeat(2)
        return Timeline(hours, worked, self.pulse.repeat(2), np.sqrt(1 + self.calls) - 1)


def timeline_of(service: Service, steps: tuple[int, int], calendar: Calendar | None, lag: float = 0) -> Timeline:
    """Cut the horizon into steps, with the pulses ``lag`` hours late.

    ``steps`` gives the fewest steps and the most that short lives may call for. Pulses and shifts add their own.
    """
    horizon = service.horizon_hours
    shortest_life = min(row.calendar_mtbf_hours for row in service.equipment)
    longest = max(min(horizon / steps[0], _LIVES_PER_STEP * shortest_life), horizon / steps[1])
    pulse_times, pulse_kinds, shares = _pulses(service)
    pulse_times = [min(time + lag, horizon * (1 - _SAME_TIME)) for time in pulse_times]

    starts = [0.0, *pulse_times]
    run_ups = [a + part * min(longest, b - a) for a, b in itertools.pairwise([*starts, horizon]) for part in _RUN_UP]
    edges = np.array(sorted({*starts, *run_ups, *_shift_edges(calendar, horizon), horizon}))
    lengths = edges[1:] - edges[:-1]
    parts = np.ceil(lengths / longest * (1 - _SAME_TIME)).astype(np.int64)
    hours = (lengths / parts).repeat(parts)
    worked = hours if calendar is None else hours * _is_open(calendar, hours.cumsum() - hours / 2)
    pulse, calls = np.zeros(len(hours), dtype=np.int64), np.maximum(1 - shares, 1e-6) ** (-1 / _PULSE_PARTS) - 1
    if not pulse_times:
        return Timeline(hours, worked, pulse, calls)
    places = parts.cumsum()[edges.searchsorted(pulse_times) - 1].repeat(_PULSE_PARTS)
    pulse = np.insert(pulse, places, np.repeat(pulse_kinds, _PULSE_PARTS))
    return Timeline(np.insert(hours, places, 0.0), np.insert(worked, places, 0.0), pulse, calls)


def open_share(calendar: Calendar | None) -> float:
    """Return the share of the week that is worked."""
    return 1.0 if calendar is None else calendar.hours_per_day * calendar.days_per_week / _WEEK


def wait_for_opening(calendar: Calendar) -> float:
    """Return the mean hours from a random moment until work is next going on."""
    night = HOURS_PER_DAY - calendar.hours_per_day
    weekend = night + HOURS_PER_DAY * (7 - calendar.days_per_week)
    return ((calendar.days_per_week - 1) * night**2 + weekend**2) / (2 * _WEEK)


def _pulses(service: Service) -> tuple[list[float], list[int], Floats]:
    """Return the times of the pulses, their kinds, and each kind's overhaul share for each type of equipment."""
    called: dict[int, tuple[float, list[float]]] = {}
    for period in sorted({row.overhaul_period_days or 0 for row in service.equipment if row.overhaul_share > 0}):
        shares = [row.overhaul_share * (row.overhaul_period_days == period) for row in service.equipment]
        for count in range(1, math.ceil(service.horizon_days / period * (1 - _SAME_TIME))):
            tick = round(count * period / service.horizon_days / _SAME_TIME)
            together = [a + b for a, b in zip(shares, called[tick][1], strict=True)] if tick in called else shares
            called[tick] = count * period * HOURS_PER_DAY, together
    pulses = [called[tick] for tick in sorted(called)]
    kinds = {(0.0,) * len(service.equipment): 0}
    numbers = [kinds.setdefault(tuple(shares), len(kinds)) for _, shares in pulses]
    return [time for time, _ in pulses], numbers, np.array(list(kinds))


def _shift_edges(calendar: Calendar | None, horizon: float) -> Iterable[float]:
    if calendar is None:
        return ()
    midnights = np.arange(0.0, horizon, HOURS_PER_DAY)
    edges = np.concatenate([midnights, midnights + calendar.hours_per_day])
    nudge = min(1e-6, calendar.hours_per_day / 2)
    return np.extract(
        (_is_open(calendar, edges - nudge) != _is_open(calendar, edges + nudge)) & (edges < horizon), edges
    )


def _is_open(calendar: Calendar, times: Floats) -> Floats:
    day, hour = np.divmod(times % _WEEK, HOURS_PER_DAY)
    return np.where((day < calendar.days_per_week) & (hour < calendar.hours_per_day), 1.0, 0.0)
