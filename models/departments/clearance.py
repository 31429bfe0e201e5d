"""The probability that a workshop clears a cycle's repairs, after Kaptyukh and Mishakov.

Each fleet sends Binomial(count, p) machines, p = 1 − exp(−T/mtbf), which arrive together. With k machines present,
M departments finish them at the rate μ·min(k, M). P(M) is the probability that nothing is left at T.

The distribution of k is carried forward: a convolution at each arrival, and Jensen's uniformisation in between.
All terms are positive, so nothing cancels. Only tail terms below 1e-20 are dropped, which for loads within the
input limits leaves an absolute error under ``ERROR_BOUND``, rounding included.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from repairplan.models.numerics.jit import Floats, Ints, Kernel

ERROR_BOUND = 1e-10
MAX_ARRIVALS = 100_000
"""The most machines that one workshop may expect in a cycle."""

_NEGLIGIBLE = 1e-20
_SATURATED = 1e-13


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
        self._share = -np.expm1(-self._exposure)
        self._hours_left = np.maximum(cycle_hours - arrival[order], 0.0)
        self._repair_hours = float(repair_hours)
        self._cycle_hours = float(cycle_hours)
        self.mean_arrivals = float(self._count @ self._share)
        """The expected number of machines in a cycle."""

    @property
    def log_ceiling(self) -> float:
        """Σ count·ln(1 − p·exp(−μ(T − arrival))): the logarithm of ``ceiling``, a sum over the fleets."""
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            unfinished = self._share * np.exp(-self._hours_left / self._repair_hours)
            each = np.where(self._hours_left > 0, np.log1p(-unfinished), -self._exposure)
        return float(self._count @ np.maximum(each, -1e6))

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

    def _run(self, departments: Ints, stop_at: float) -> Floats:
        size = self.mean_arrivals + 4 * math.sqrt(self.mean_arrivals) + 6
        rounds = min(self._cycle_hours / max(self._repair_hours, 1e-9), 50) + 10 * self._count.size
        staff = departments[: int(size)].astype(float)  # a curve saturates at about this many departments
        steps = staff.size * size * size * self._count.size + rounds * float(staff @ staff) / 2
        fleets = self._count, self._share, self._hours_left
        return _CLEAR.for_work(steps)(*fleets, self._repair_hours, departments, stop_at)


def evacuation_coefficient(cycle_hours: float, waiting_share: float, evacuation_hours: float) -> float:
    """Return Kaptyukh and Mishakov's evacuation coefficient, (1 − exp(−T(1 − ΔT)))^t_e.

    ΔT is the share of the cycle T spent waiting. The value changes with the unit of time, so no decision uses it.

    >>> round(evacuation_coefficient(24, 0.9, 2), 4)
    0.8268
    """
    return float((-math.expm1(-cycle_hours * (1 - waiting_share))) ** evacuation_hours)


def _normalise(weights: Floats, size: int) -> None:
    total = 0.0
    for i in range(size):
        total += weights[i]
    scale = 1.0 / total
    for i in range(size):
        weights[i] *= scale


def _binomial(count: int, share: float, out: Floats) -> tuple[int, int]:
    """Write the terms that matter into ``out``, and return the first one's index and how many there are."""
    if share >= 1.0:
        out[0] = 1.0
        return count, 1
    odds = share / (1.0 - share)
    first, term = min(count, int((count + 1) * share)), 1.0
    while first > 0 and term > _NEGLIGIBLE:
        term *= first / ((count - first + 1) * odds)
        first -= 1
    size = 0
    while first + size <= count and (term > _NEGLIGIBLE or first + size <= count * share):
        out[size] = term
        term *= odds * (count - first - size) / (first + size + 1)
        size += 1
    _normalise(out, size)
    return first, size


def _poisson(mean: float, out: Floats) -> tuple[int, int]:
    """As ``_binomial``."""
    first, term = int(mean), 1.0
    while first > 0 and term > _NEGLIGIBLE:
        term *= first / mean
        first -= 1
    size = 0
    while term > _NEGLIGIBLE or first + size <= mean:
        out[size] = term
        size += 1
        term *= mean / (first + size)
    _normalise(out, size)
    return first, size


def _add_scaled(target: Floats, weight: float, source: Floats) -> None:
    for i in range(source.size):
        target[i] += weight * source[i]


def _trim(state: Floats, low: int, high: int) -> tuple[int, int]:
    while high > low and state[high] < _NEGLIGIBLE:
        state[high] = 0.0
        high -= 1
    while low < high and state[low] < _NEGLIGIBLE:
        state[low] = 0.0
        low += 1
    return low, high


def _repair(state: Floats, low: int, high: int, staff: int, events: float, out: Floats, work: Floats) -> None:
    """Add to ``out`` what ``state`` becomes after a Poisson number of events, and leave ``state`` as zeros.

    An event picks one of the departments, and ends its job if it has one. Above ``staff`` every event ends a
    job, so those states only shift; the states up to ``staff`` are stepped event by event.
    """
    first, size = _poisson(events, work[0])
    weights, busy, ended = work[0], work[1], work[2]
    for n in range(first, min(first + size, high - staff)):
        start = max(low, staff + 1 + n)
        _add_scaled(out[start - n : high + 1 - n], weights[n - first], state[start : high + 1])
    for k in range(min(staff, high) + 1):
        busy[k] = k / staff
    bottom, top = min(low, staff), min(high, staff)
    for n in range(max(0, low - staff - 1), first + size):
        if n >= first:
            _add_scaled(out[bottom : top + 1], weights[n - first], state[bottom : top + 1])
        if top == 0:
            for later in range(max(n + 1, first), first + size):
                out[0] += weights[later - first] * state[0]
            break
        bottom = max(bottom - 1, 0)
        here, rate = state[bottom : top + 1], busy[bottom : top + 1]
        for k in range(here.size):
            ended[k] = here[k] * rate[k]
        ended[here.size] = state[staff + 1 + n] if staff + 1 + n <= high else 0.0
        for k in range(here.size):
            here[k] += ended[k + 1] - ended[k]
        if staff + 1 + n >= high and state[top] < _NEGLIGIBLE:
            top -= 1
        while bottom < top and state[bottom] < _NEGLIGIBLE:
            state[bottom] = 0.0
            bottom += 1
    state[: high + 1] = 0.0


def _clear(count: Ints, share: Floats, hours_left: Floats, repair: float, departments: Ints, stop_at: float) -> Floats:
    """Return P(M) for each M, stopping after the first to reach ``stop_at``. Fleets come in order of arrival."""
    fleets = count.size
    starts, offsets = np.zeros(fleets + 1, np.int64), np.zeros(fleets, np.int64)
    total = 0.0
    room = 0
    for f in range(fleets):
        total += count[f] * share[f]
        room += int(24 * math.sqrt(count[f] * share[f])) + 64
    batches = np.empty(room)
    for f in range(fleets):
        offsets[f], size = _binomial(count[f], share[f], batches[starts[f] :])
        starts[f + 1] = starts[f] + size
    length = int(2 * total + 48 * math.sqrt(total)) + 160
    state, other, work = np.zeros(length), np.zeros(length), np.empty((3, length + int(180 * math.sqrt(length))))
    result = np.empty(departments.size)
    for index in range(departments.size):
        staff = departments[index]
        state[0] = 1.0
        low = high = 0
        for f in range(fleets):
            batch = batches[starts[f] : starts[f + 1]]
            for k in range(low, high + 1):
                _add_scaled(other[k + offsets[f] : k + offsets[f] + batch.size], state[k], batch)
                state[k] = 0.0
            state, other = other, state
            low, high = _trim(state, low + offsets[f], high + offsets[f] + batch.size - 1)
            hours = hours_left[f] - (hours_left[f + 1] if f + 1 < fleets else 0.0)
            active = min(staff, high)
            if hours <= 0.0 or active == 0:
                continue
            certain = high + 60.0 * active  # events that leave nothing, but for a chance of M·exp(−60)
            if active * hours >= repair * (certain + 12 * math.sqrt(certain) + 150):
                state[: high + 1] = 0.0
                state[0] = 1.0
                low = high = 0
            else:
                _repair(state, low, high, active, active * hours / repair, other, work)
                state, other = other, state
                low, high = _trim(state, 0, high)
        result[index] = min(state[0], 1.0)
        state[: high + 1] = 0.0
        if result[index] >= stop_at:
            return result[: index + 1]
    return result


_CLEAR = Kernel(_clear, _normalise, _binomial, _poisson, _add_scaled, _trim, _repair)
