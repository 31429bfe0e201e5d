"""The binomial and Poisson distributions, for every model.

Terms come from their ratios, outward from the mode, so that nothing overflows or cancels. Terms below ``negligible``
times the largest are dropped, and the rest sum to 1. Python code calls ``binomial`` and ``poisson``, which work on
whole arrays. A kernel calls their loop forms, ``write_binomial`` and ``write_poisson``, and lists them and
``normalise`` among its helpers.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from repairplan.models.numerics.jit import Floats

NEGLIGIBLE = 1e-20
"""The default for ``negligible``: far below what rounding adds to a sum of probabilities."""
UNBOUNDED = 2**62
"""The ``most`` of a Poisson count that has no upper limit."""
CERTAIN_EXPOSURE = 700.0
"""An exposure at which every machine fails. ``exp`` overflows just past it."""

_SUM_ROUNDING = 1e-12  # by which a sum of terms may fall short of a probability that it equals
_MOST_DIRECT_PRODUCTS = 1_000_000  # past this, a convolution is quicker by Fourier transforms
_TRANSFORM_NOISE = 1e-14  # their rounding, as a share of the largest term


class Distribution(NamedTuple):
    """A count's distribution: ``terms[i]`` is the probability of ``first + i``."""

    first: int
    terms: Floats

    def from_zero(self, tail: float = 0.0) -> Floats:
        """Return P(0), P(1), …, without the last terms that together hold at most ``tail``."""
        kept = np.count_nonzero(np.cumsum(self.terms[::-1]) > tail)
        return np.concatenate((np.zeros(self.first), self.terms[:kept]))

    def quantile(self, share: float) -> int:
        """Return the least count that is not exceeded with at least this probability."""
        return self.first + int(np.searchsorted(self.terms.cumsum(), share - _SUM_ROUNDING))

    def plus(self, other: Distribution) -> Distribution:
        """Return the distribution of the sum of two independent counts, without terms below 1e-14 of the largest."""
        if self.terms.size * other.terms.size <= _MOST_DIRECT_PRODUCTS:
            terms = np.convolve(self.terms, other.terms)
        else:
            size = self.terms.size + other.terms.size - 1
            padded = 1 << size.bit_length()
            terms = np.fft.irfft(np.fft.rfft(self.terms, padded) * np.fft.rfft(other.terms, padded))[:size]
        kept = np.flatnonzero(terms > _TRANSFORM_NOISE * terms.max())
        return Distribution(self.first + other.first + int(kept[0]), terms[kept[0] : kept[-1] + 1] / terms.sum())


def binomial(count: int, exposure: float, negligible: float = NEGLIGIBLE) -> Distribution:
    """Return the distribution of failures among ``count`` machines, each with the probability 1 − exp(−exposure).

    >>> binomial(2, math.log(2)).terms.round(6).tolist()
    [0.25, 0.5, 0.25]
    """
    odds = math.expm1(min(exposure, CERTAIN_EXPOSURE))
    if odds * negligible > count:
        return Distribution(int(count), np.ones(1))
    share = odds / (1 + odds)
    mode = min(int(count), int((count + 1) * share))
    reach = _reach(count * share * (1 - share), 0.0, negligible)
    k = np.arange(max(0, mode - reach), min(count, mode + reach), dtype=float)
    return _from_ratios(odds * (count - k) / (k + 1), mode, min(mode, reach), negligible)


def poisson(mean: float, spread: float = 0.0, negligible: float = NEGLIGIBLE) -> Distribution:
    """Return the Poisson distribution, or with a ``spread`` the negative binomial of variance mean·(1 + spread).

    >>> poisson(1.0).terms[:3].round(4).tolist()
    [0.3679, 0.3679, 0.1839]
    """
    mode = max(int(mean - spread), 0)
    reach = _reach(mean * (1 + spread), spread, negligible)
    k = np.arange(max(0, mode - reach), mode + reach, dtype=float)
    return _from_ratios((mean + spread * k) / ((1 + spread) * (k + 1)), mode, min(mode, reach), negligible)


def _from_ratios(ratios: Floats, mode: int, below: int, negligible: float) -> Distribution:
    """Multiply out the ratios P(k + 1)/P(k), of which the first ``below`` lead up to the mode."""
    down, up = (1 / ratios[:below][::-1]).cumprod(), ratios[below:].cumprod()
    down, up = down[down > negligible], up[up > negligible]
    terms = np.concatenate((down[::-1], [1.0], up))
    return Distribution(mode - down.size, terms / terms.sum())


def _reach(variance: float, spread: float, negligible: float) -> int:
    """Return how far from the mode a term can matter, by Bernstein's inequality."""
    depth = 3.0 - math.log(negligible)
    return int(math.sqrt(2 * depth * variance) + depth * (1 + spread)) + 2


def room_for(variance: float, spread: float, negligible: float) -> int:
    """Return a length of ``out`` that holds all the terms that matter."""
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
