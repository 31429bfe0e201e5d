"""The binomial and Poisson distributions, for every model.

Terms come from their ratios, outward from the mode, so that nothing overflows or cancels. Terms below ``negligible``
times the largest are dropped, and the rest sum to 1. Python code calls ``binomial`` and ``poisson``. A kernel calls
``write_binomial`` and ``write_poisson``, and lists them and ``normalise`` among its helpers.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from repairplan.models.numerics.jit import Floats, Kernel

NEGLIGIBLE = 1e-20
"""The default for ``negligible``: far below what rounding adds to a sum of probabilities."""
UNBOUNDED = 2**62
"""The ``most`` of a Poisson count that has no upper limit."""

_CERTAIN_EXPOSURE = 700.0  # exp overflows just past it


class Distribution(NamedTuple):
    """A count's distribution: ``terms[i]`` is the probability of ``first + i``."""

    first: int
    terms: Floats

    def from_zero(self, tail: float = 0.0) -> Floats:
        """Return P(0), P(1), …, without the last terms that together hold at most ``tail``."""
        kept = np.count_nonzero(np.cumsum(self.terms[::-1]) > tail)
        return np.concatenate((np.zeros(self.first), self.terms[:kept]))


def binomial(count: int, exposure: float, negligible: float = NEGLIGIBLE) -> Distribution:
    """Return the distribution of failures among ``count`` machines, each with the probability 1 − exp(−exposure).

    >>> binomial(2, math.log(2)).terms.round(6).tolist()
    [0.25, 0.5, 0.25]
    """
    odds = math.expm1(exposure) if exposure < _CERTAIN_EXPOSURE else math.inf
    variance = count * -math.expm1(-exposure) * math.exp(-exposure)
    out = np.empty(min(count + 1, room_for(variance, 0.0, negligible)))
    first, size = _BINOMIAL.for_work(out.size)(int(count), odds, negligible, out)
    return Distribution(first, out[:size])


def poisson(mean: float, spread: float = 0.0, negligible: float = NEGLIGIBLE) -> Distribution:
    """Return the Poisson distribution, or with a ``spread`` the negative binomial of variance mean·(1 + spread).

    >>> poisson(1.0).terms[:3].round(4).tolist()
    [0.3679, 0.3679, 0.1839]
    """
    out = np.empty(room_for(mean * (1 + spread), spread, negligible))
    first, size = _POISSON.for_work(out.size)(float(mean), float(spread), UNBOUNDED, negligible, out)
    return Distribution(first, out[:size])


def room_for(variance: float, spread: float, negligible: float) -> int:
    """Return a length of ``out`` that holds all the terms that matter, by Bernstein's inequality."""
    depth = 3.0 - math.log(negligible)
    return int(2 * math.sqrt(2 * depth * variance) + depth * (1 + spread)) + 2


def write_binomial(count: int, odds: float, negligible: float, out: Floats) -> tuple[int, int]:
    """Write P(first), P(first + 1), … at the start of ``out``, and return ``first`` and the number of terms.

    P(k + 1)/P(k) = odds·(count − k)/(k + 1), where odds = p/(1 − p) may be infinite.
    """
    if odds * negligible > count:
        out[0] = 1.0
        return count, 1
    mode = min(count, int((count + 1) * (odds / (1.0 + odds))))
    first, term = mode, 1.0
    while first > 0 and term > negligible:
        term *= first / ((count - first + 1) * odds)
        first -= 1
    k = first
    while k <= count and k - first < out.size and (term > negligible or k <= mode):
        out[k - first] = term
        term *= odds * (count - k) / (k + 1)
        k += 1
    normalise(out, k - first)
    return first, k - first


def write_poisson(mean: float, spread: float, most: int, negligible: float, out: Floats) -> tuple[int, int]:
    """As ``write_binomial``, for a count that is known not to exceed ``most``.

    P(k + 1)/P(k) = (mean + spread·k)/((1 + spread)·(k + 1)): Poisson at no spread, and else negative binomial.
    """
    rise, growth = mean / (1.0 + spread), spread / (1.0 + spread)
    mode = min(most, max(int(mean - spread), 0))
    first, term = mode, 1.0
    while first > 0 and term > negligible:
        term *= first / (rise + growth * (first - 1))
        first -= 1
    k = first
    while k <= most and k - first < out.size and (term > negligible or k <= mode):
        out[k - first] = term
        term *= (rise + growth * k) / (k + 1)
        k += 1
    normalise(out, k - first)
    return first, k - first


def normalise(weights: Floats, size: int) -> None:
    """Scale the first ``size`` weights so that they sum to 1."""
    total = 0.0
    for i in range(size):
        total += weights[i]
    scale = 1.0 / total
    for i in range(size):
        weights[i] *= scale


_BINOMIAL = Kernel(write_binomial, normalise)
_POISSON = Kernel(write_poisson, normalise)
