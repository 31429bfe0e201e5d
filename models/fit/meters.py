"""Finds the readings of a meter that cannot be right, and estimates what they should have been."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from repairplan.models.fit.likelihood import Floats

# A meter has jumped if it ran this many times faster than usual, even with some days' grace for a late entry.
_TOO_FAST = 8
_GRACE_DAYS = 7
_LONGEST_SLIP = 2  # more wrong readings in a row than this are a new meter
# With no dates, a first or last reading is mistyped if it is this far from the next, in mean steps and as a ratio.
_FAR_STEPS, _FAR_RATIO = 25, 5
_FAR_FROM_NEW = 7  # a first job comes this many mean steps after the start once in a thousand times
_LEAST_STEPS = 4


@dataclass
class Mended:
    """The readings as one rising meter for each machine, and the rows that took an estimate, by cause.

    A reading is still NaN if its machine has none to estimate it from.
    """

    meter: Floats
    mistyped: list[int] = field(default_factory=list)
    reset: list[int] = field(default_factory=list)
    missing: list[int] = field(default_factory=list)
    doubtful: list[int] = field(default_factory=list)


def mend_dated(machine: NDArray[np.intp], day: Floats, meter: Floats) -> Mended:
    """Check each machine's readings in the order of their dates."""
    mended = Mended(meter.copy())
    order = np.lexsort((meter, day, machine))
    read = order[~np.isnan(meter[order] + day[order])]
    same, steps, days = np.diff(machine[read]) == 0, np.diff(meter[read]), np.diff(day[read])
    usual = _speed(steps[same], days[same])
    odd = same & ((steps < 0) | (steps > _TOO_FAST * (usual or math.inf) * (days + _GRACE_DAYS)))
    starts = np.searchsorted(machine[order], np.arange(machine.max() + 2))
    for troubled in np.union1d(machine[read[1:][odd]], machine[np.isnan(meter)]):
        rows = order[starts[troubled] : starts[troubled + 1]]
        _mend_machine(mended, rows[~np.isnan(day[rows])], day, usual)
    return mended


def usual_speed(machine: NDArray[np.intp], day: Floats, meter: Floats) -> float:
    """Return how far a meter usually runs in a day, or 0 if the dates do not show it."""
    order = np.lexsort((meter, day, machine))
    read = order[~np.isnan(meter[order] + day[order])]
    same = np.diff(machine[read]) == 0
    return _speed(np.diff(meter[read])[same], np.diff(day[read])[same])


def _speed(steps: Floats, days: Floats) -> float:
    """Return the usual advance of a meter in a day, or 0 if nothing shows it."""
    sound = (steps > 0) & (days >= 1)
    return float(np.quantile(steps[sound] / days[sound], 0.5, method="lower")) if sound.any() else 0.0


def _mend_machine(mended: Mended, rows: NDArray[np.intp], day: Floats, fleet_speed: float) -> None:
    blank = np.isnan(mended.meter[rows])
    if blank.all():
        return
    read = rows[~blank]
    speed = fleet_speed
    if len(read) > _LEAST_STEPS:
        speed = _speed(np.diff(mended.meter[read]), np.diff(day[read])) or fleet_speed
    meter = _Meter(mended.meter[read].tolist(), day[read].tolist(), speed, max(speed, fleet_speed))
    sound, resets = meter.walk()
    values = np.array(meter.readings)
    for place in resets:
        before = sound[sound.index(place) - 1]
        values[place:] += values[before] + meter.bridge(before, place) - values[place]
    kept = read[sound]
    mended.meter[kept] = values[sound]
    others = np.setdiff1d(rows, kept)
    beyond = day[others] - np.clip(day[others], day[kept[0]], day[kept[-1]])
    mended.meter[others] = np.maximum(np.interp(day[others], day[kept], values[sound]) + speed * beyond, 0)
    mended.reset += read[resets].tolist()
    mended.mistyped += np.setdiff1d(read, kept).tolist()
    mended.missing += rows[blank].tolist()


@dataclass(frozen=True)
class _Meter:
    """One machine's readings, in the order of their days."""

    readings: list[float]
    days: list[float]
    speed: float
    top_speed: float

    def reach(self, early: int, late: int) -> float:
        """Return the most that the meter could have run between two rows."""
        return _TOO_FAST * (self.top_speed or math.inf) * (self.days[late] - self.days[early] + _GRACE_DAYS)

    def follows(self, early: int, late: int) -> bool:
        """Tell whether two readings can be of one meter."""
        return 0 <= self.readings[late] - self.readings[early] <= self.reach(early, late)

    def surprise(self, early: int, late: int) -> float:
        """Return how far the step between two readings is from the usual."""
        return abs(self.readings[late] - self.readings[early] - self.speed * (self.days[late] - self.days[early]))

    def bridge(self, early: int, late: int) -> float:
        """Estimate the run across a change of meter. One that started from 0 has run at least what it shows."""
        usual = self.speed * (self.days[late] - self.days[early])
        return max(usual, self.readings[late]) if self.readings[late] <= 3 * usual else usual

    def walk(self) -> tuple[list[int], list[int]]:
        """Return the places of the sound readings, and those of them at which a new meter starts."""
        size = len(self.readings)
        sound, resets, place = [0], [], 1
        while place < size:
            before = sound[-1]
            if not self.follows(before, place):
                ahead = range(place + 1, min(place + 1 + _LONGEST_SLIP, size))
                resumes = next((later for later in ahead if self.follows(before, later)), None)
                if len(sound) > 1 and before not in resets and self.follows(sound[-2], place):
                    blame_before = resumes is None or self.surprise(sound[-2], place) < self.surprise(before, resumes)
                else:
                    blame_before = len(sound) == 1 and resumes is None and self._first_is_odd(place)
                if blame_before:
                    sound.pop()
                elif resumes is not None:
                    place = resumes
                elif place == size - 1:
                    break
                else:
                    resets.append(place)
            sound.append(place)
            place += 1
        return sound, resets

    def _first_is_odd(self, second: int) -> bool:
        """Tell a mistyped first reading from a reset just after it, which leaves a meter that is nearly at 0."""
        is_new = self.readings[second] <= 3 * self.speed * (self.days[second] - self.days[0])
        return second + 1 < len(self.readings) and not is_new


def _fill_zeros(mended: Mended, machine: NDArray[np.intp], is_job: NDArray[np.bool_]) -> None:
    """Take a job at 0 as one with no reading, if its machine's other readings all lie far from 0."""
    read = np.flatnonzero(mended.meter > 0)
    read = read[np.lexsort((mended.meter[read], machine[read]))]
    steps = np.diff(mended.meter[read])[np.diff(machine[read]) == 0]
    if len(steps) <= _LEAST_STEPS:
        return
    lowest = np.zeros(machine.max() + 1)
    known, first = np.unique(machine[read], return_index=True)
    lowest[known] = mended.meter[read[first]]
    blank = np.flatnonzero(is_job & (mended.meter == 0) & (lowest[machine] > _FAR_FROM_NEW * steps.mean()))
    mended.meter[blank] = lowest[machine[blank]]
    mended.missing = blank.tolist()


def mend_undated(machine: NDArray[np.intp], meter: Floats, is_job: NDArray[np.bool_], from_new: bool) -> Mended:
    """Check readings whose order is unknown. Only a machine's lowest and highest bear on the time watched."""
    mended = Mended(meter.copy())
    if not from_new:
        _fill_zeros(mended, machine, is_job)
        meter = mended.meter.copy()
    order = np.lexsort((meter, machine))
    values, steps = meter[order], np.diff(meter[order])
    same = np.diff(machine[order]) == 0
    moved = same & (steps > 0)
    if moved.sum() > _LEAST_STEPS:
        far = moved & (steps > _FAR_STEPS * np.median(steps[moved]) / math.log(2))  # as for exponential steps
        far &= values[1:] > _FAR_RATIO * values[:-1]
        follows, leads = np.append(False, same[:-1]), np.append(same[1:], False)
        highest = np.flatnonzero(far & follows & ~leads & is_job[order[1:]])
        lowest = np.flatnonzero(far & leads & ~follows & is_job[order[:-1]] & (not from_new))
        mended.meter[order[highest + 1]] = values[highest]
        mended.meter[order[lowest]] = values[lowest + 1]
        mended.mistyped = [*order[highest + 1].tolist(), *order[lowest].tolist()]

    # In a file that is otherwise in order, a reading that falls and then climbs again looks like a new meter.
    as_typed = np.argsort(machine, kind="stable")
    as_typed = as_typed[~np.isin(as_typed, mended.missing)]
    values, same = mended.meter[as_typed], np.diff(machine[as_typed]) == 0
    falls = same & (np.diff(values) < 0)
    if falls.sum() <= 0.2 * same.sum():
        mended.doubtful = as_typed[1:][falls & (values[1:] < values[:-1] / 2)].tolist()
    return mended
