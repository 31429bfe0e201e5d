"""The steps of a recursion that goes back through a shop's cycle, which the envelopes and the pricing share.

Its state g(k) is the chance to clear k waiting machines, and whatever arrives later, by the cycle's end. Every
truncation errs on the hopeful side, so g is never below the true chance.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence

import numpy as np

from repairplan.models.allocation.network import RouteNetwork
from repairplan.models.numerics.distributions import UNBOUNDED, binomial, normalise, room_for, write_poisson
from repairplan.models.numerics.jit import Floats, Ints, Kernel

_TAIL_SHARE = 1e-6  # of the room between the target and 0 or 1
_SMALLEST_TAIL = 1e-15
_CACHED_BATCHES = 2048
_EVENTS_TO_EMPTY = 30.0  # for each department: a job is then still open with a chance of exp(−30)


def tail_for(target: float) -> float:
    """Return the probability that one step may move to the hopeful side."""
    return max(_SMALLEST_TAIL, _TAIL_SHARE * min(target, 1 - target))


def far_above(mean: float) -> int:
    """Return a count that a Poisson or binomial count of this mean hardly ever passes: five deviations more."""
    return math.ceil(mean + 5 * math.sqrt(mean) + 6)


@functools.lru_cache(_CACHED_BATCHES)
def batch_terms(machines: int, exposure: float, tail: float) -> Floats:
    """Return the chance that a fleet sends 0, 1, … machines, with the tail counted in the last term."""
    terms = binomial(machines, exposure).from_zero(tail)
    terms[-1] += 1 - terms.sum()
    return terms


def batch_table(network: RouteNetwork, fleets: Sequence[int]) -> tuple[Floats, Ints]:
    """Return a row of ``batch_terms`` for each of these fleets, and how many terms each row has."""
    tail = tail_for(network.target)
    terms = [batch_terms(network.fleets[fleet].count, network.exposure[fleet], tail) for fleet in fleets]
    sizes = np.array([batch.size for batch in terms], dtype=np.int64)
    batches = np.zeros((len(terms), sizes.max(initial=1)))
    for row, batch in zip(batches, terms, strict=True):
        row[: batch.size] = batch
    return batches, sizes


def add_scaled(target: Floats, weight: float, source: Floats) -> None:
    """Add weight·source to ``target``, which may be the shorter."""
    for k in range(target.size):
        target[k] += weight * source[k]


def take_batch(chance: Floats, longest: int, batch: Floats, padded: Floats, out: Floats) -> None:
    """Go back over an arrival: out[k] = Σ_b batch[b]·chance[min(k + b, longest)].

    ``out`` has at most ``longest + 1`` entries, and ``padded`` is work space for ``longest + batch.size``.
    """
    for k in range(longest + batch.size):
        padded[k] = chance[min(k, longest)]
    for k in range(out.size):
        out[k] = 0.0
    for size in range(batch.size):
        add_scaled(out, batch[size], padded[size:])


def serve(chance: Floats, longest: int, staff: int, hours: float, repair_hours: float, tail: float) -> None:
    """Go back over a spell of repair, in place, by Jensen's uniformisation.

    g′ = Σ_n Poisson(n; staff·hours/repair_hours)·Uⁿg, where (Ug)(k) = g(k) + min(k, staff)/staff·(g(k − 1) − g(k)).
    ``chance`` holds one g in each row, for k up to ``longest``. The terms that are left out count as an empty queue.
    """
    if hours <= 0 or staff == 0:
        return
    if staff * hours > repair_hours * far_above(longest + _EVENTS_TO_EMPTY * staff):
        for row in chance:
            for k in range(1, longest + 1):
                row[k] = row[0]
        return
    mean = staff * hours / repair_hours
    terms = np.empty(room_for(mean, 0.0, tail))
    first, size = write_poisson(mean, 0.0, UNBOUNDED, tail, terms)
    unlisted = 2 * tail  # at least what the two tails hold
    busy, now, then = np.empty(longest), np.empty(longest + 1), np.empty(longest + 1)
    for k in range(longest):
        busy[k] = min(k + 1, staff) / staff
    for index in range(chance.shape[0]):
        row = chance[index, : longest + 1]
        empty = row[0]
        if empty == 0.0:
            continue
        for k in range(longest + 1):
            now[k] = row[k]
            row[k] = unlisted * empty
        then[0] = empty
        for events in range(first + size):
            if events >= first:
                add_scaled(row, (1 - unlisted) * terms[events - first], now)
            after, above = then[1:], now[1:]
            for k in range(longest):
                after[k] = above[k] + busy[k] * (now[k] - above[k])
            now, then = then, now


SERVE_HELPERS = add_scaled, far_above, room_for, write_poisson, normalise
SERVE = Kernel(serve, *SERVE_HELPERS)
