"""Turns a store's issues, period by period, into each item's yearly demand and variance ratio."""

from __future__ import annotations

import numpy as np
from scipy.special import gammaincinv

from repairplan.models.fit.likelihood import Floats
from repairplan.models.fit.pooling import FEW_EVENTS, pooled_counts
from repairplan.models.fit.result import DemandFit, Interval

PERIODS_A_YEAR = {"day": 365.0, "week": 365 / 7, "month": 12.0, "quarter": 4.0, "year": 1.0}

_LEAST_COUNT = 1e-9  # the gamma law has no shape of 0


def net_of_returns(issued: Floats) -> Floats:
    """Set each return, a negative quantity, against the item's latest issues before it.

    >>> net_of_returns(np.array([[3.0, 2, -4, 1]])).tolist()
    [[1.0, 0.0, 0.0, 1.0]]
    """
    net, owed = issued.copy(), np.zeros(len(issued))
    for period in reversed(range(issued.shape[1])):
        balance = issued[:, period] - owed
        net[:, period], owed = np.maximum(balance, 0), np.maximum(-balance, 0)
    return net


def fit_issues(issued: Floats, covered: Floats, period: str, confidence: float) -> list[DemandFit]:
    """Fit the units ``issued`` of each item (a row) in each period (a column).

    Parameters
    ----------
    covered
        The share of each period for which the item is on record. Each item has some.
    period
        The length of a period, as a key of ``PERIODS_A_YEAR``.
    """
    units, events = issued.sum(axis=1), np.count_nonzero(issued, axis=1)
    lengths, periods = covered.sum(axis=1), np.count_nonzero(covered, axis=1)
    expected = (units / lengths)[:, None] * covered
    squares = np.divide((issued - expected) ** 2, expected, out=np.zeros_like(issued), where=expected > 0)
    ratios = np.maximum(squares.sum(axis=1) / np.maximum(periods - 1, 1), 1)

    # An item that moves in half of its periods is not rare, however short the record.
    borrows = (events < FEW_EVENTS) & (2 * events < periods)
    planned = units.copy()
    pooled = pooled_counts(events.astype(float), lengths)
    if pooled is None:
        borrows[:] = False
    else:
        seen = events > 0
        sizes = units / np.maximum(events, 1)
        peers = seen & borrows if (seen & borrows).any() else seen
        sizes[~seen], ratios[~seen] = np.median(sizes[peers]), np.median(ratios[peers])
        planned[borrows] = (pooled * sizes)[borrows]

    # Garwood's interval, for the Poisson count that would be as noisy as these units.
    counts, tail = units / ratios, (1 - confidence) / 2
    lower = np.where(units > 0, ratios * gammaincinv(np.maximum(counts, _LEAST_COUNT), tail), 0)
    upper = ratios * gammaincinv(counts + 1, 1 - tail)
    yearly = PERIODS_A_YEAR[period] / lengths
    lower, upper = np.minimum(lower, planned) * yearly, np.maximum(upper, planned) * yearly
    return [
        DemandFit(
            demand_per_year=planned[item] * yearly[item],
            variance_ratio=ratios[item],
            observed_per_year=units[item] * yearly[item],
            basis="borrowed" if borrows[item] else "observed",
            confidence=confidence,
            intervals={"demand_per_year": Interval(lower=lower[item], upper=upper[item])},
            units=units[item],
            events=int(events[item]),
            periods=int(periods[item]),
            period=period,
        )
        for item in range(len(issued))
    ]
