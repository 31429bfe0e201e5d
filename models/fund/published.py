"""The exchange fund at a constant flow: Morozov's model, and any item with ``demand_per_year``.

The number away, k, is the sum of an M/M/n shop and a road that is Poisson, or negative binomial if the trip time is
uncertain. Past the road's last term the tail is geometric with the ratio a/n, and is summed in closed form, so a load
of 0.9999 per channel takes no longer than a light one.

Geometric batches of mean β need no table of their own. Each unit ends its batch with the probability 1/β, so q spares
cover J ~ Binomial(q, 1/β) whole batches. With N batches away, the backorders are β·E[(N − J)⁺], and the share of units
that must wait is P(N ≥ J).
"""

from __future__ import annotations

import math

import numpy as np

from repairplan.models.fund.loads import Loads
from repairplan.models.numerics.distributions import normalise, room_for, write_binomial, write_poisson
from repairplan.models.numerics.jit import Floats, Ints, Kernel

_NEGLIGIBLE = 1e-24  # of the largest term
_DEVIATIONS = 11.0  # from the mean, past which a term is negligible
_SKEW = 60.0  # terms more, for a small mean


class PublishedPipelines:
    """Backorders and fill rates of many items, at any stocks. No shop may be overloaded.

    ``steps`` is about the most work for one pair of a row and a stock.
    """

    def __init__(self, loads: Loads) -> None:
        self.loads = loads
        shop_room, road_room = _rooms(loads)
        tabulate = _TABULATE.for_work(convolution_steps(loads))
        channels = np.maximum(loads.channels, 1)
        self._tables = tabulate(loads.shop, loads.road, loads.spread, channels, shop_room, road_room)
        self.steps = np.where(loads.batch > 1, 4 * _DEVIATIONS * np.sqrt(loads.shop + loads.road + 4), 3.0)
        most_batches = 2 * (shop_room + road_room)[loads.batch > 1].max(initial=0) + 4 * _DEVIATIONS**2
        self._binomial_room = room_for(most_batches, 0.0, _NEGLIGIBLE)

    def measures(self, rows: Ints, stock: Ints) -> tuple[Floats, Floats]:
        """Return E[(k − q)⁺] and the share of units supplied at once, for each pair of a row and a stock."""
        backorders, unfilled = self._measure(rows, stock)
        return backorders, np.maximum(1 - unfilled, 0.0)

    def shortage_risk(self, rows: Ints, stock: Ints) -> Floats:
        """Return P(k > q), for each pair of a row without batches and a stock."""
        return self._measure(rows, stock + 1)[1]

    def _measure(self, rows: Ints, stock: Ints) -> tuple[Floats, Floats]:
        measure = _MEASURE.for_work(self.steps[rows].sum())
        return measure(*self._tables, self.loads.batch, rows, stock, np.empty(self._binomial_room))


def convolution_steps(loads: Loads) -> float:
    """Return about how many products the tables take."""
    shop_room, road_room = _rooms(loads)
    shop_terms = np.minimum(shop_room, 2 * _DEVIATIONS * np.sqrt(loads.shop) + _SKEW)
    road_terms = np.where(loads.road > 0, np.minimum(road_room, 2 * (road_room - loads.road)), 1.0)
    return float(((shop_terms + 4) * road_terms + shop_room + road_room).sum())


def _rooms(loads: Loads) -> tuple[Ints, Ints]:
    """Return how many terms, from 0, may matter in a shop with a free channel, and on the road."""
    shop = loads.shop + _DEVIATIONS * np.sqrt(loads.shop) + _SKEW
    road = loads.road + _DEVIATIONS * np.sqrt(loads.road * (1 + loads.spread)) + _SKEW * (1 + loads.spread)
    shop_room = np.minimum(np.maximum(loads.channels, 1), shop)
    return shop_room.astype(np.int64), np.where(loads.road > 0, road, 1).astype(np.int64)


def _tabulate(
    shop: Floats, road: Floats, spread: Floats, channels: Ints, shop_room: Ints, road_room: Ints
) -> tuple[Ints, Floats, Floats, Floats]:
    """Return where each row's table starts, its tail's ratio, and the tables of P(k ≥ q) and E[(k − q)⁺] end to end.

    P(k) ∝ Σ_i shop(i)·road(k − i), where shop(i) = a^i/i! below n, and falls by a/n from there on. Then
    E[(k − q)⁺] = Σ_{x>q} P(k ≥ x). The arguments and the ratios have the shape (rows,), and the starts (rows + 1,).
    """
    starts, ratios = np.zeros(shop.size + 1, np.int64), np.zeros(shop.size)
    room = shop_room.sum() + road_room.sum()
    tails, backorders = np.empty(room), np.empty(room)
    in_shop, on_road = np.empty(shop_room.max()), np.empty(road_room.max())
    for row in range(shop.size):
        shop_first, shop_size = write_poisson(shop[row], 0.0, shop_room[row] - 1, _NEGLIGIBLE, in_shop)
        road_first, road_size = write_poisson(road[row], spread[row], road_room[row] - 1, _NEGLIGIBLE, on_road)
        start = starts[row]
        first = start + shop_first + road_first
        end = first + shop_size + road_size - 1
        for at in range(start, end + 1):
            tails[at] = 0.0
        for i in range(shop_size):
            for j in range(road_size):
                tails[first + i + j] += in_shop[i] * on_road[j]
        ratio = shop[row] / channels[row] if shop_first + shop_size == channels[row] else 0.0
        queued = 0.0  # the weight of the states with every channel busy
        for j in range(road_size):
            queued = ratio * (queued + in_shop[shop_size - 1] * on_road[j])
            tails[first + shop_size + j] += queued
        tails[end] /= 1 - ratio
        backorders[end] = tails[end] * ratio / (1 - ratio)
        for at in range(end - 1, start - 1, -1):
            tails[at] += tails[at + 1]
            backorders[at] = backorders[at + 1] + tails[at + 1]
        total = tails[start]
        for at in range(start, end + 1):
            tails[at] /= total
            backorders[at] /= total
        starts[row + 1], ratios[row] = end + 1, ratio
    return starts, ratios, tails, backorders


def _measure(
    starts: Ints, ratios: Floats, tails: Floats, table: Floats, batch: Floats, rows: Ints, stock: Ints, covered: Floats
) -> tuple[Floats, Floats]:
    """Look up E[(k − q)⁺] and P(k ≥ q), which both fall geometrically past a table's end.

    With batches, average both over the number of batches that the stock covers; ``covered`` is room for its terms.
    ``batch`` has the shape (rows,); ``rows``, ``stock`` and both results have the shape (pairs,).
    """
    backorders, unfilled = np.zeros(rows.size), np.zeros(rows.size)
    for point in range(rows.size):
        row = rows[point]
        start, end = starts[row], starts[row + 1] - 1
        if batch[row] > 1 and stock[point] > 0:
            mean = stock[point] / batch[row]
            if mean - _DEVIATIONS * math.sqrt(mean) > end - start:
                continue
            first, size = write_binomial(stock[point], 1 / (batch[row] - 1), _NEGLIGIBLE, covered)
            for j in range(min(size, end + 1 - start - first)):
                backorders[point] += covered[j] * table[start + first + j] * batch[row]
                unfilled[point] += covered[j] * tails[start + first + j]
        else:
            at, decay = start + stock[point], 1.0
            if at > end:
                decay = math.exp((at - end) * math.log(ratios[row])) if ratios[row] > 0 else 0.0
                at = end
            backorders[point], unfilled[point] = table[at] * decay * batch[row], tails[at] * decay
    return backorders, unfilled


_TABULATE = Kernel(_tabulate, write_poisson, normalise)
_MEASURE = Kernel(_measure, write_binomial, normalise)
