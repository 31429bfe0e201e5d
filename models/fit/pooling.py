"""Empirical Bayes: an item with few events borrows strength from the others.

The items' rates are taken as draws from one gamma law, with shape α and rate β, fitted by the negative binomial
likelihood of all their counts. An item with k events in the time t then has the expected rate (α + k)/(β + t).
"""

from __future__ import annotations

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import gammaln

from repairplan.models.fit.likelihood import Floats

FEW_EVENTS = 5
LEAST_ITEMS = 5


def pooled_counts(events: Floats, times: Floats) -> Floats | None:
    """Return the events that each item can expect in its time, or None if too few items have any to learn from.

    The others never outweigh a typical item's own record, however alike the items seem.

    >>> pooled_counts(np.array([0.0, 4, 4, 4, 4, 8]), np.ones(6)).round(1).tolist()
    [2.0, 4.0, 4.0, 4.0, 4.0, 6.0]
    """
    if np.count_nonzero(events) < LEAST_ITEMS:
        return None
    rate, typical = events.sum() / times.sum(), float(np.median(times))

    def misfit(log_weight: float) -> float:
        prior_time = typical * np.exp(log_weight)
        shape = rate * prior_time
        terms = gammaln(events + shape) - gammaln(shape)
        terms -= shape * np.log1p(times / prior_time) + events * np.log1p(prior_time / times)
        return -float(terms.sum())

    prior_time = typical * np.exp(minimize_scalar(misfit, bounds=(-20, 0)).x)
    return times * (rate * prior_time + events) / (prior_time + times)
