"""The probability that a workshop clears a cycle's repairs, after Kaptyukh and Mishakov.

Each fleet sends Binomial(count, p) machines, p = 1 − exp(−T/mtbf), which arrive together. With k machines present,
M departments finish them at the rate μ·min(k, M). P(M) is the probability that nothing is left at T.

The distribution of k is carried forward: a convolution at each arrival, and Jensen's uniformisation in between.
All terms are positive, so nothing cancels. Only tail terms below 1e-20 are dropped, which for loads within the
input limits leaves an absolute error under ``ERROR_BOUND``, rounding included.
"""

from __future__ import annotations

import math
import threading

import numpy as np
from numpy.typing import ArrayLike

from repairplan.models.numerics.distributions import (
    CERTAIN_EXPOSURE,
    NEGLIGIBLE,
    UNBOUNDED,
    normalise,
    write_binomial,
    write_poisson,
)
from repairplan.models.numerics.jit import Flags, Floats, Ints, Kernel

ERROR_BOUND = 1e-10
MAX_ARRIVALS = 100_000
"""The most machines that one workshop may expect in a cycle."""

_SATURATED = 1e-13  # a curve ends this close to its ceiling
_LEAST_LOG = -1e6  # stands for ln 0, so that an empty fleet's 0·ln 0 is 0
_INSTANT_HOURS = 1e-9  # stands for a repair time of 0 in the estimate of work
_STEPS_TO_WATCH = 1e7  # a shorter run, of some hundredths of a second, is not worth a timer
_NEVER_HALT = np.zeros(1, dtype=bool)


class Workload:
    """The fleets that one type of department serves in one workshop.

    Parameters
    ----------
    cycle_hours
        T, the length of a cycle.
    repair_hours
        1/μ, the mean time of one repair. Zero means instant repair, given one department.
    count, mtbf_hours, evacuation_hours
        One value for each fleet. Machines that arrive at or after T are never cleared.

    Examples
    --------
    >>> load = Workload(24, 2.5, count=[86], mtbf_hours=[240], evacuation_hours=[1])
    >>> load.probability([1, 2]).round(4).tolist()
    [0.6436, 0.9688]
    """

    def __init__(
        self,
        cycle_hours: float,
        repair_hours: float,
        count: ArrayLike,
        mtbf_hours: ArrayLike,
        evacuation_hours: ArrayLike,
    ) -> None:
        exposure = cycle_hours / np.asarray(mtbf_hours, dtype=float)
        counts, arrival = np.asarray(count, dtype=np.int64), np.asarray(evacuation_hours, dtype=float)
        order = np.argsort(arrival, kind="stable")
        self._count, self._exposure = counts[order], exposure[order]
        self._odds = np.expm1(np.minimum(self._exposure, CERTAIN_EXPOSURE))
        self._hours_left = np.maximum(cycle_hours - arrival[order], 0.0)
        self._repair_hours = float(repair_hours)
        self._cycle_hours = float(cycle_hours)
        self._log_ceiling: float | None = None
        self.mean_arrivals = float(self._count @ -np.expm1(-self._exposure))
        """The expected number of machines in a cycle."""

    @property
    def log_ceiling(self) -> float:
        """Σ count·ln(1 − p·exp(−μ(T − arrival))): the logarithm of ``ceiling``, a sum over the fleets."""
        if self._log_ceiling is None:
            self._log_ceiling = float(self._count @ log_ceilings(self._exposure, self._hours_left, self._repair_hours))
        return self._log_ceiling

    @property
    def ceiling(self) -> float:
        """The probability with a department for every machine, which no staffing passes."""
        return math.exp(self.log_ceiling)

    @property
    def enough(self) -> int:
        """A number of departments that the arrivals exceed with a probability below 1e-13 (Bernstein's bound)."""
        if self.mean_arrivals == 0:
            return 0
        if self._repair_hours == 0:
            return 1
        return min(int(self._count.sum()), math.ceil(self.mean_arrivals + 8 * math.sqrt(self.mean_arrivals) + 21))

    def probability(self, departments: ArrayLike) -> Floats:
        """Return P(M) for each of these numbers of departments, in one pass."""
        return self._run(np.minimum(np.atleast_1d(np.asarray(departments, dtype=np.int64)), self.enough), math.inf)

    def curve(self, most: int | None = None) -> Floats:
        """Return P(0), P(1), … up to ``most``, ending early where more departments add less than 1e-13."""
        last = self.enough if most is None else min(most, self.enough)
        return self._run(np.arange(last + 1), self.ceiling - _SATURATED)

    def _steps(self, departments: Ints) -> float:
        """Estimate the kernel's inner-loop steps: those of the convolutions, and those of the repairs."""
        size = self.mean_arrivals + 4 * math.sqrt(self.mean_arrivals) + 6
        rounds = min(self._cycle_hours / max(self._repair_hours, _INSTANT_HOURS), 50) + 10 * self._count.size
        staff = departments[: int(size)].astype(float)  # a curve saturates at about this many departments
        return staff.size * size * size * self._count.size + rounds * float(staff @ staff) / 2

    def _run(self, departments: Ints, stop_at: float, halt: Flags = _NEVER_HALT) -> Floats:
        clear = _CLEAR.for_work(self._steps(departments))
        return clear(self._count, self._odds, self._hours_left, self._repair_hours, departments, stop_at, halt)


def probability_within(load: Workload, departments: int, seconds: float) -> float | None:
    """Return P(M), or None if that takes longer than this."""
    staff = np.array([min(departments, load.enough)])
    if seconds > threading.TIMEOUT_MAX or load._steps(staff) < _STEPS_TO_WATCH:
        return float(load._run(staff, math.inf)[0])
    halt = np.zeros(1, dtype=bool)
    timer = threading.Timer(seconds, halt.fill, [True])
    timer.start()
    try:
        found = load._run(staff, math.inf, halt)
    finally:
        timer.cancel()
        timer.join()
    return float(found[0]) if found.size else None


def log_ceilings(exposure: Floats, hours_left: Floats, repair_hours: Floats | float) -> Floats:
    """Return ln(1 − p·exp(−μ·hours_left)) for one machine of each fleet, where p = 1 − exp(−exposure)."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        unfinished = -np.expm1(-exposure) * np.exp(-hours_left / repair_hours)
        each = np.where(hours_left > 0, np.log1p(-unfinished), -exposure)
    return np.maximum(each, _LEAST_LOG)


def evacuation_coefficient(cycle_hours: float, waiting_share: float, evacuation_hours: float) -> float:
    """Return Kaptyukh and Mishakov's evacuation coefficient, (1 − exp(−T(1 − ΔT)))^t_e.

    ΔT is the share of the cycle T spent waiting. The value changes with the unit of time, so no decision uses it.

    >>> round(evacuation_coefficient(24, 0.9, 2), 4)
    0.8268
    """
    return float((-math.expm1(-cycle_hours * (1 - waiting_share))) ** evacuation_hours)


def _add_scaled(target: Floats, weight: float, source: Floats) -> None:
    for i in range(source.size):
        target[i] += weight * source[i]


def _trim(state: Floats, low: int, high: int) -> tuple[int, int]:
    """Drop the negligible terms at both ends of ``state[low : high + 1]``, and return the new ends."""
    while high > low and state[high] < NEGLIGIBLE:
        state[high] = 0.0
        high -= 1
    while low < high and state[low] < NEGLIGIBLE:
        state[low] = 0.0
        low += 1
    return low, high


def _repair(
    state: Floats, low: int, high: int, staff: int, events: float, out: Floats, work: Floats, halt: Flags
) -> None:
    """Add Σ_n Poisson(n; events)·x_n to ``out``, where x_0 is ``state``, which is left as scratch.

    An event picks one of the M departments, and ends its job if it has one:

        x_{n+1}(k) = x_n(k)·(1 − b(k)) + x_n(k + 1)·b(k + 1),    b(k) = min(k, M)/M.

    Above M every event ends a job, so those states only shift; the states up to M are stepped event by event.
    ``state`` and ``out`` are indexed by k, and ``state`` is 0 outside ``low`` to ``high``. ``work`` is scratch for
    three arrays, each long enough for the states and for the Poisson terms.
    """
    third = work.size // 3
    weights, busy, ended = work[:third], work[third : 2 * third], work[2 * third :]
    first, size = write_poisson(events, 0.0, UNBOUNDED, NEGLIGIBLE, weights)
    for n in range(first, min(first + size, high - staff)):
        start = max(low, staff + 1 + n)
        _add_scaled(out[start - n : high + 1 - n], weights[n - first], state[start : high + 1])
    bottom, top = min(low, staff), min(high, staff)
    for k in range(top + 1):
        busy[k] = k / staff
    for n in range(max(0, low - staff - 1), first + size):
        if halt[0]:
            return
        if n >= first:
            _add_scaled(out[bottom : top + 1], weights[n - first], state[bottom : top + 1])
        if top == 0:
            for later in range(max(n + 1, first), first + size):
                out[0] += weights[later - first] * state[0]
            return
        bottom = max(bottom - 1, 0)
        here, rate = state[bottom : top + 1], busy[bottom : top + 1]
        for k in range(here.size):
            ended[k] = here[k] * rate[k]
        entering = staff + 1 + n  # the state that this event shifts down to M
        ended[here.size] = state[entering] if entering <= high else 0.0
        for k in range(here.size):
            here[k] += ended[k + 1] - ended[k]
        if entering >= high and state[top] < NEGLIGIBLE:
            top -= 1
        while bottom < top and state[bottom] < NEGLIGIBLE:
            state[bottom] = 0.0
            bottom += 1


def _clear(
    count: Ints, odds: Floats, hours_left: Floats, repair: float, departments: Ints, stop_at: float, halt: Flags
) -> Floats:
    """Return P(M) = x(0) at the cycle's end for each M, where x is the distribution of the machines present.

    Each fleet makes x ← x ∗ Binomial(count, p), and ``_repair`` carries x on to the next arrival. ``count``, ``odds``
    and ``hours_left`` have shape (fleets,), in order of arrival. The result has the shape of ``departments``, but
    ends after the first value to reach ``stop_at``, or as soon as another thread sets ``halt[0]``.
    """
    fleets = count.size
    mean_total, room = 0.0, 0
    for f in range(fleets):
        mean = count[f] * (odds[f] / (1.0 + odds[f]))
        mean_total += mean
        room += int(24 * math.sqrt(mean)) + 64  # terms more than 12 deviations out are negligible
    batches = np.zeros(room)  # each fleet's terms, from ``starts[f]``; its first is that of ``least[f]`` machines
    starts, least = np.zeros(fleets + 1, np.int64), np.zeros(fleets, np.int64)
    for f in range(fleets):
        least[f], size = write_binomial(count[f], odds[f], NEGLIGIBLE, batches[starts[f] :])
        starts[f + 1] = starts[f] + size
    length = int(2 * mean_total + 48 * math.sqrt(mean_total)) + 160  # a state and a batch, each at its longest
    state, other = np.zeros(length), np.zeros(length)
    work = np.zeros(3 * (length + int(180 * math.sqrt(length))))  # 23 deviations of at most 61·length events
    result = np.zeros(departments.size)
    for index in range(departments.size):
        state[0] = 1.0
        low = high = 0
        for f in range(fleets):
            batch = batches[starts[f] : starts[f + 1]]
            for k in range(low, high + 1):
                _add_scaled(other[k + least[f] : k + least[f] + batch.size], state[k], batch)
                state[k] = 0.0
            state, other = other, state
            low, high = _trim(state, low + least[f], high + least[f] + batch.size - 1)
            hours = hours_left[f]
            if f + 1 < fleets:
                hours -= hours_left[f + 1]
            staff = min(departments[index], high)
            if hours > 0.0 and staff > 0:
                certain = high + 60.0 * staff  # events that leave nothing, but for a chance of M·exp(−60)
                if staff * hours >= repair * (certain + 12 * math.sqrt(certain) + 150):
                    other[0] = 1.0
                else:
                    _repair(state, low, high, staff, staff * hours / repair, other, work, halt)
                state[: high + 1] = 0.0
                state, other = other, state
                low, high = _trim(state, 0, high)
            if halt[0]:
                return result[:index]
        result[index] = min(state[0], 1.0)
        state[: high + 1] = 0.0
        if result[index] >= stop_at:
            return result[: index + 1]
    return result


_CLEAR = Kernel(_clear, normalise, write_binomial, write_poisson, _add_scaled, _trim, _repair)
