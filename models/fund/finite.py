"""The exchange fund in which an idle machine breaks nothing.

Let u(k) be the weight of k assemblies away at the constant flow mλ: M/M/n convolved with Poisson. With q spares,
the weight of q + b away is u(q + b)·Π_{x<b} (m − x)/m. So one table for each item serves every stock:

- ρ(k) = u(k + 1)/u(k), which falls to a/n;
- C(k) = Σ_{x<k} u(x)/u(k), the weight of the states with a spare on the shelf.

Both are ratios, so no load overflows them. A table ends where ρ has reached its limit, or where less than 1e-30
of the weight is left. Past its end ρ stays as it is, and C is a geometric sum.
"""

from __future__ import annotations

import math

import numpy as np

from repairplan.models.fund.loads import Loads
from repairplan.models.numerics.jit import Floats, Ints, Kernel

_NO_SHOP = 1e100  # the load that stands for a shop with no channels: nothing ever comes back
_SCALE = 460.0  # the exponent by which a weight too small for a float is scaled up
_TABLE_END = 1e30  # of C: the weight that is left is at most its inverse
_NEGLIGIBLE = 1e-17  # of a sum, in a term that is dropped
_NEGLIGIBLE_WEIGHT = 1e-25  # of the likeliest state; smaller, since C may multiply it
_NEVER_SHORT = 1e280  # of C
_OVERFLOW_EXPONENT = 600.0


class FinitePipelines:
    """Backorders and fill rates of many items, at any stocks. ``steps`` is about the most work for one pair."""

    def __init__(self, loads: Loads) -> None:
        self.loads = loads
        closed = loads.fails & (loads.channels == 0)
        shop, road = np.where(closed, _NO_SHOP, loads.shop), np.where(closed, 0.0, loads.road)
        channels = np.maximum(loads.channels, 1)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            limit = shop / channels
            settled = channels + road / limit + 10 * np.sqrt(road / limit) + 50
            spent = shop + road + 12 * np.sqrt(shop + road) + 60 - 70 / np.log(limit)
        room = np.fmin(settled, np.where(limit < 1, spent, np.inf)).astype(np.int64)
        self._tables = _TABULATE.for_work(2.0 * room.sum())(shop, road, channels, room)
        self.steps = np.minimum(loads.installed, 5 * np.sqrt(loads.installed)) + 3.0

    def measures(self, rows: Ints, stock: Ints) -> tuple[Floats, Floats]:
        """Return E[(k − q)⁺] and the share of failures that find a spare, for each pair of a row and a stock."""
        measure = _MEASURE.for_work(self.steps[rows].sum())
        backorders, fill = measure(*self._tables, self.loads.installed, rows, stock)
        return backorders, fill


def _tabulate(shop: Floats, road: Floats, channels: Ints, room: Ints) -> tuple[Ints, Floats, Floats]:
    """Return where each row's table starts, and all the tables of ρ and C end to end.

    As shares of u(k): ``free`` is the weight of the states with a free channel, ``last`` of the one with just one
    free, and ``full`` of the rest. Each has a recurrence in k, so a step takes constant time:

        free′ = (a·(free − last) + t·free)/(k + 1),    full′ = (a/n)·(full + last),    ρ(k) = free′ + full′,
        C(k + 1) = (C(k) + 1)/ρ(k).

    The arguments have the shape (rows,), and the starts (rows + 1,). A row's table has at most ``room`` entries.
    """
    starts = np.zeros(shop.size + 1, np.int64)
    ratios, shelves = np.empty(room.sum()), np.empty(room.sum())
    for row in range(shop.size):
        a, t, n, start = shop[row], road[row], channels[row], starts[row]
        free, full, last, shelf = 1.0, 0.0, 0.0, 0.0
        scaled = 0  # ``last`` can start far too small for a float, and grow: it is held times exp(460·scaled)
        k = 0
        while True:
            if k == n - 1 and a > 0:
                log_last = k * math.log(a / (a + t))
                scaled = int(-log_last / _SCALE)
                last = math.exp(log_last + _SCALE * scaled)
            edge = last if scaled == 0 else 0.0
            next_free = max((a * (free - edge) + t * free) / (k + 1), 0.0)
            next_full = a / n * (full + edge)
            ratio = next_free + next_full
            ratios[start + k], shelves[start + k] = ratio, shelf
            k += 1
            all_busy = free < _NEGLIGIBLE and next_free < _NEGLIGIBLE * ratio
            if k == room[row] or ratio == 0 or shelf > _TABLE_END or all_busy:
                break
            inverse = 1 / ratio
            free, full, shelf = next_free * inverse, next_full * inverse, (shelf + 1) * inverse
            if k >= n:
                last *= t * inverse / (k - n + 1)
                if scaled > 0 and last > 1:
                    last *= math.exp(-_SCALE)
                    scaled -= 1
        starts[row + 1] = start + k
    return starts, ratios, shelves


def _shelf_beyond(shelf: float, ratio: float, steps: int) -> float:
    """Return C at ``steps`` past a table's end."""
    if ratio == 1:
        return shelf + steps
    power = -steps * math.log(ratio) if ratio > 0 else math.inf
    if power > _OVERFLOW_EXPONENT:
        return math.inf
    return shelf * math.exp(power) + math.expm1(power) / (1 - ratio)


def _measure(
    starts: Ints, ratios: Floats, shelves: Floats, installed: Ints, rows: Ints, stock: Ints
) -> tuple[Floats, Floats]:
    """Sum the weights of b = 0, 1, … idle machines outward from the likeliest b.

    w(b + 1)/w(b) = ρ(q + b)·(m − b)/m, and the states with a spare on the shelf weigh S = C(q)·w(0). So

        backorders = Σ b·w(b) / (S + Σ w(b)),    fill rate = S / (S + Σ w(b)·(m − b)/m).

    ``installed`` has the shape (rows,); ``rows``, ``stock`` and both results have the shape (pairs,).
    """
    backorders, fill = np.zeros(rows.size), np.ones(rows.size)
    for point in range(rows.size):
        row = rows[point]
        m, at, end = installed[row], starts[row] + stock[point], starts[row + 1] - 1
        shelf = shelves[at] if at <= end else _shelf_beyond(shelves[end], ratios[end], at - end)
        if m == 0 or shelf > _NEVER_SHORT:
            continue
        mode, above = 0, m if ratios[min(at, end)] > 1 else 0
        while mode < above:
            middle = (mode + above) // 2
            if ratios[min(at + middle, end)] * (m - middle) > m:
                mode = middle + 1
            else:
                above = middle
        total, idle, working = 1.0, float(mode), float(m - mode)
        b, weight, per_machine = mode, 1.0, 1 / m
        while b < m and weight * (b + 1) > _NEGLIGIBLE * idle:
            weight *= ratios[min(at + b, end)] * ((m - b) * per_machine)
            b += 1
            total, idle, working = total + weight, idle + b * weight, working + (m - b) * weight
        b, weight = mode, 1.0
        while b > 0 and weight > _NEGLIGIBLE_WEIGHT:
            b -= 1
            weight /= ratios[min(at + b, end)] * ((m - b) * per_machine)
            total, idle, working = total + weight, idle + b * weight, working + (m - b) * weight
        stocked = shelf * weight if b == 0 else 0.0
        backorders[point] = idle / (total + stocked)
        fill[point] = stocked / (stocked + working * per_machine)
    return backorders, fill


_TABULATE = Kernel(_tabulate)
_MEASURE = Kernel(_measure, _shelf_beyond)
