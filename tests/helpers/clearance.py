"""The clearance probability by matrix exponentials. Nothing here shares code with the package."""

import math

import numpy as np
from scipy import linalg, stats


def by_expm(cycle, repair, fleets, departments):
    """``fleets`` holds (count, mtbf_hours, evacuation_hours)."""
    k = np.arange(sum(count for count, _, _ in fleets) + 1)
    rates = np.minimum(k, departments) / repair
    generator = np.diag(-rates) + np.diag(rates[1:], -1)
    state, now = np.eye(k.size)[0], 0.0
    for count, mtbf, arrival in sorted(fleets, key=lambda fleet: fleet[2]):
        state = state @ linalg.expm(generator * (min(arrival, cycle) - now))
        state = np.convolve(state, stats.binom.pmf(k, count, 1 - math.exp(-cycle / mtbf)))[: k.size]
        now = min(arrival, cycle)
    return float((state @ linalg.expm(generator * (cycle - now)))[0])
