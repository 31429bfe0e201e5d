"""Morozov's exchange fund, in which failures arrive at the constant rate mλ.

The number away, k, is the sum of an M/M/n shop and a road that is Poisson, or negative binomial if the trip time is
uncertain. Terms below 1e-24 of the largest are dropped. Past the road's last term the tail is geometric with the
ratio a/n, and is summed in closed form, so a load of 0.9999 per channel takes no longer than a light one.
"""

from __future__ import annotations

import math

import numpy as np

from repairplan.models.fund.loads import Loads
from repairplan.models.numerics.jit import Floats, Ints, Kernel

_NEGLIGIBLE = 1e-24


class PublishedPipelines:
    """Backorders and fill rates of many items, at any stocks. No shop may be overloaded."""

    def __init__(self, loads: Loads) -> None:
        self.loads = loads
        channels = np.maximum(loads.channels, 1)
        shop_room = np.minimum(channels, loads.shop + 11 * np.sqrt(loads.shop) + 40).astype(np.int64)
        reach = 11 * np.sqrt(loads.road * (1 + loads.spread)) + 60 * loads.spread + 40
        road_room = (loads.road + reach).astype(np.int64)
        tabulate = _TABULATE.for_work(float((shop_room + 4.0) @ road_room))
        self._tables = tabulate(loads.shop, loads.road, loads.spread, channels, shop_room, road_room)

    def measures(self, rows: Ints, stock: Ints) -> tuple[Floats, Floats]:
        """Return E[(k − q)⁺] and P(k < q), for each pair of a row and a stock."""
        backorders, empty = _MEASURE.for_work(3.0 * rows.size)(*self._tables, rows, stock)
        return backorders, 1 - empty

    def shortage_risk(self, rows: Ints, stock: Ints) -> Floats:
        """Return P(k > q), for each pair of a row and a stock."""
        return _MEASURE.for_work(3.0 * rows.size)(*self._tables, rows, stock + 1)[1]


def _window(mean: float, spread: float, room: int, out: Floats) -> tuple[int, int]:
    """Write negative binomial weights, Poisson at no spread, into ``out``; return the range that matters."""
    rise, growth = mean / (1 + spread), spread / (1 + spread)
    low = high = min(max(int(mean - spread), 0), room - 1)
    out[low] = 1.0
    while low > 0 and out[low] > _NEGLIGIBLE:
        out[low - 1] = out[low] * low / (rise + growth * (low - 1))
        low -= 1
    while high < room - 1 and out[high] > _NEGLIGIBLE:
        out[high + 1] = out[high] * ((rise + growth * high) / (high + 1))
        high += 1
    return low, high + 1


def _tabulate(
    shop: Floats, road: Floats, spread: Floats, channels: Ints, shop_room: Ints, road_room: Ints
) -> tuple[Ints, Floats, Floats, Floats]:
    """Return where each row's table starts, its tail's ratio, and the tables of P(k ≥ q) and E[(k − q)⁺]."""
    starts, ratios = np.zeros(shop.size + 1, np.int64), np.zeros(shop.size)
    room = shop_room.sum() + road_room.sum()
    tails, backorders = np.empty(room), np.empty(room)
    in_shop, on_road = np.empty(shop_room.max()), np.empty(road_room.max())
    for row in range(shop.size):
        start, n = starts[row], channels[row]
        shop_low, shop_high = _window(shop[row], 0.0, shop_room[row], in_shop)
        road_low, road_high = _window(road[row], spread[row], road_room[row], on_road)
        end = start + shop_high + road_high - 1
        for at in range(start, end + 1):
            tails[at] = 0.0
        for i in range(shop_low, shop_high):
            for j in range(road_low, road_high):
                tails[start + i + j] += in_shop[i] * on_road[j]
        ratio = shop[row] / n if shop_high == n else 0.0
        queued = 0.0  # the weight of the states with every channel busy
        for j in range(road_low, road_high):
            queued = ratio * (queued + in_shop[shop_high - 1] * on_road[j])
            tails[start + shop_high + j] += queued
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
    starts: Ints, ratios: Floats, tails: Floats, table: Floats, rows: Ints, stock: Ints
) -> tuple[Floats, Floats]:
    """Look up E[(k − q)⁺] and P(k ≥ q), which both fall geometrically past a table's end."""
    backorders, empty = np.empty(rows.size), np.empty(rows.size)
    for point in range(rows.size):
        row = rows[point]
        at, end = starts[row] + stock[point], starts[row + 1] - 1
        decay = 1.0
        if at > end:
            decay = math.exp((at - end) * math.log(ratios[row])) if ratios[row] > 0 else 0.0
            at = end
        backorders[point], empty[point] = table[at] * decay, tails[at] * decay
    return backorders, empty


_TABULATE = Kernel(_tabulate, _window)
_MEASURE = Kernel(_measure)
