"""The backorders that a stock leaves of a pipeline, from two moments, as in Sherbrooke's VARI-METRIC.

A count is described by its mean and its *excess*, the variance less the mean. A share f of a count, drawn at random,
has f times its mean and f² times its excess, and independent counts add in both.
"""

from __future__ import annotations

import math

_NEARLY_POISSON = 1e-7  # below this overdispersion, the general form of P(0) loses its digits
_NEGLIGIBLE = 1e-17
_RESCALE = 1e200
_LEAST_DISPERSION = 0.05  # of variance over mean
_NORMAL_STOCK, _NORMAL_SPREAD = 2000, 0.1  # past this stock, a count that varies so little is taken as normal
_LEAST_GAIN = 0.005  # feedback this weak is not worth a second sum


def katz_shortage(mean: float, excess: float, stock: int) -> tuple[float, float, float]:
    """Return P(X ≥ s), and the mean and excess of (X − s)⁺, for the count X of Katz's family with these moments.

    The family is negative binomial, Poisson or binomial as the excess is positive, zero or negative. With the
    variance V, α = mean²/V and β = 1 − mean/V, it has (k + 1)·p(k + 1) = (α + βk)·p(k). Summing that over the tail
    gives the tail's moments from its mass and p(s) alone.
    """
    if mean <= _NEGLIGIBLE:
        return 1.0 if stock == 0 else 0.0, 0.0, 0.0
    if stock == 0:
        return 1.0, mean, excess
    variance = max(mean + excess, _LEAST_DISPERSION * mean)
    if stock > _NORMAL_STOCK and variance < (_NORMAL_SPREAD * mean) * (_NORMAL_SPREAD * mean):
        return normal_shortage(mean, variance, stock)
    alpha, beta = mean * mean / variance, 1 - mean / variance
    log_scale = -alpha * (1 + beta / 2) if abs(beta) < _NEARLY_POISSON else alpha / beta * math.log(1 - beta)
    scale = math.exp(log_scale)
    term, below = 1.0, 0.0
    for count in range(stock):
        below += term
        term *= (alpha + beta * count) / (count + 1)
        if term <= _NEGLIGIBLE * below:
            return 0.0, max(mean - stock, 0.0), 0.0
        if term > _RESCALE:
            term, below = term / _RESCALE, below / _RESCALE
            log_scale += math.log(_RESCALE)
            scale = math.exp(log_scale)
    tail, edge = max(1 - below * scale, 0.0), term * scale * stock
    first = (edge + alpha * tail) / (1 - beta)
    second = (edge * stock + (alpha + beta) * first + alpha * tail) / (1 - beta)
    short = max(first - stock * tail, mean - stock, 0.0)
    square = max(second - 2 * stock * first + stock * stock * tail, short, short * short)
    return tail, short, square - short * short - short


def normal_shortage(mean: float, variance: float, stock: int) -> tuple[float, float, float]:
    """Return what ``katz_shortage`` does, for a normal count."""
    deviation = math.sqrt(variance)
    z = (stock - mean) / deviation
    tail = math.erfc(z / math.sqrt(2.0)) / 2
    density = math.exp(-z * z / 2) / math.sqrt(2 * math.pi)
    short = max(deviation * (density - z * tail), 0.0)
    square = max(variance * ((1 + z * z) * tail - z * density), short)
    return tail, short, square - short * short - short


def shortage(mean: float, excess: float, stock: int, sheltered: float, feedback: float) -> tuple[float, float, float]:
    """Return what ``katz_shortage`` does, for a pipeline that a finite fleet feeds.

    Each backorder stops a machine, and so slows the flow by the share ``feedback``. That narrows the pipeline: its
    variance falls by the factor 1 + mean·feedback·P(X ≥ s). The part ``sheltered`` of the mean is in a shop, whose
    queue has allowed for this already.
    """
    tail, short, short_excess = katz_shortage(mean, excess, stock)
    exposed = mean - sheltered
    if exposed * exposed * feedback * tail <= _LEAST_GAIN * mean:
        return tail, short, short_excess
    gain = exposed * exposed / mean * feedback * tail - _LEAST_GAIN
    return katz_shortage(mean, (mean + excess) / (1 + gain) - mean, stock)


HELPERS = katz_shortage, normal_shortage, shortage
