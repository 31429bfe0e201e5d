"""The best stocks of one item over the tree of sites, at given prices.

With flows and queues held, an item's stocks minimise

    holding · max(Σ stock, held) + Σ over sites (price · backorders + excess_price · their excess).

The prices are those of the machines and assemblies that draw on each shelf. A site's subtrees are independent once
its own stock is chosen, so each of its stocks is tried in turn with the best for every subtree, as in Sherbrooke's
METRIC. The value is not convex in a depot's stock, which is why all are tried.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from repairplan.models.numerics.jit import Flags, Floats, Ints, Kernel
from repairplan.models.support import backorders
from repairplan.models.support.backorders import shortage
from repairplan.models.support.network import Items
from repairplan.models.support.pipelines import Flows, Pipelines, share_of_parent

_FREE = 1e-8  # of the price of a backorder: what a spare that costs nothing must still save
_LEAST_HOLDING = 1e-3  # of its own: what a spare that is held must save to be moved
_HOLDING_ROUNDS = 8
_DEVIATIONS = 4.0  # a depot's stock is tried at 0, and from so many standard deviations under its pipeline
_LONG_WALK = 8  # a walk to the pipeline's mean starts with steps long enough to take about so many
_NUDGE = 1e-4  # of a pipeline, for its derivatives

# The rows of an item's table, each with a column for each site.
_MEAN, _EXCESS, _IN_SHOP, _FEEDBACK, _SHARE, _PRICE, _EXCESS_PRICE, _FIXED = range(8)  # given
_ALL_MEAN, _ALL_EXCESS, _SHORT, _SHORT_EXCESS = range(8, 12)  # with the parent's backorders
_TRIED, _BEST, _STRIDE, _LAST = range(12, 16)  # the search's place
_ROWS = 16


class Tree(NamedTuple):
    """The sites in depth-first order. Each array is (S,), and a site's subtree runs up to its ``end``."""

    parent: Ints
    end: Ints
    depth: Ints
    deepest: int


class TreeSpace(NamedTuple):
    """Scratch space: an item's table (rows, S), its stocks (S,), and the best at each depth (depths, S)."""

    table: Floats
    row: Ints
    kept: Ints

    @classmethod
    def of(cls, tree: Tree) -> TreeSpace:
        """Return space for one tree."""
        count = tree.parent.size
        return cls(np.zeros((_ROWS, count)), np.zeros(count, np.int64), np.zeros((tree.deepest, count), np.int64))


class NodePrices(NamedTuple):
    """The prices that stocks answer to.

    Attributes
    ----------
    holding
        (I,). Of one spare.
    backorder, excess
        (I, S). Of a node's backorders and their excess. They start as the machines' own, and each assembly adds to
        those of its parts.
    pipeline
        (I, S). Filled with the price of one more unit in a node's pipeline.
    """

    holding: Floats
    backorder: Floats
    excess: Floats
    pipeline: Floats


def _inherit(table: Floats, site: int, parent: int) -> None:
    share = table[_SHARE, site]
    table[_ALL_MEAN, site], table[_ALL_EXCESS, site] = table[_MEAN, site], table[_EXCESS, site]
    if share > 0:
        table[_ALL_MEAN, site] += share * table[_SHORT, parent]
        table[_ALL_EXCESS, site] += share * share * table[_SHORT_EXCESS, parent]


def _stock_value(table: Floats, site: int, level: int, holding: float, variances: bool) -> float:
    """Set a site's backorders for a stock, and return the value of that site alone."""
    mean, excess = table[_ALL_MEAN, site], table[_ALL_EXCESS, site]
    _, short, short_excess = shortage(mean, excess, level, table[_IN_SHOP, site], table[_FEEDBACK, site])
    table[_SHORT, site], table[_SHORT_EXCESS, site] = short, short_excess if variances else 0.0
    return holding * level + table[_PRICE, site] * short + table[_EXCESS_PRICE, site] * table[_SHORT_EXCESS, site]


def _row_value(parent: Ints, table: Floats, row: Ints, holding: float, variances: bool) -> float:
    value = 0.0
    for site in range(row.size):
        _inherit(table, site, parent[site])
        value += _stock_value(table, site, row[site], holding, variances)
    return value


def _best_leaf(table: Floats, site: int, row: Ints, holding: float, variances: bool) -> float:
    """Walk downhill from the site's last stock. A site that supplies no other has a convex value."""
    if table[_FIXED, site] >= 0 or table[_ALL_MEAN, site] <= 0:
        row[site] = max(int(table[_FIXED, site]), 0)
        return _stock_value(table, site, row[site], holding, variances)
    best = _stock_value(table, site, row[site], holding, variances)
    step = max(int(abs(table[_ALL_MEAN, site] - row[site])) // _LONG_WALK, 1)
    while step > 0:
        start = row[site]
        for direction in (-1, 1):
            while row[site] + direction * step >= 0 and (direction < 0 or row[site] >= start):
                value = _stock_value(table, site, row[site] + direction * step, holding, variances)
                if value >= best:
                    break
                best, row[site] = value, row[site] + direction * step
        step //= 2
    return best


def _first_level(table: Floats, site: int, level: int, radius: int, levels: int) -> int:
    """Set the range of a supplying site's stocks, and return its start."""
    table[_BEST, site], table[_STRIDE, site] = math.inf, 1.0
    if table[_FIXED, site] >= 0:
        table[_LAST, site] = table[_FIXED, site]
        return int(table[_FIXED, site])
    if radius > 0:
        table[_LAST, site] = level + radius
        return max(level - radius, 0)
    table[_LAST, site] = math.inf
    table[_STRIDE, site] = max(math.ceil(2 * _DEVIATIONS * _deviation(table, site) / levels), 1)
    return 0


def _deviation(table: Floats, site: int) -> float:
    return math.sqrt(max(table[_ALL_MEAN, site] + table[_ALL_EXCESS, site], 0.0))


def _next_level(table: Floats, site: int, row: Ints, holding: float, top_price: float, variances: bool) -> bool:
    """Move a supplying site to its next stock, unless that can no longer pay even if each backorder stops a machine."""
    level, short = row[site] + int(table[_STRIDE, site]), table[_SHORT, site]
    if table[_LAST, site] == math.inf:
        level = max(level, int(table[_ALL_MEAN, site] - _DEVIATIONS * _deviation(table, site)))
    if level > table[_LAST, site] or top_price * short <= holding:
        return False
    table[_TRIED, site] = _stock_value(table, site, level, holding, variances)
    worthwhile = top_price * (short - table[_SHORT, site]) > holding
    row[site] = level
    return worthwhile


def _best_row(
    tree: Tree,
    table: Floats,
    start: Ints,
    row: Ints,
    kept: Ints,
    holding: float,
    radius: int,
    levels: int,
    variances: bool,
) -> float:
    """Write the best stocks into ``row``, and return a lower bound on their value: the value itself with no strides.

    With a ``radius``, each supplying site stays that near to ``start``. The walk is depth first, and ``kept`` (depths,
    S) holds the best stocks so far under each site on the way down.
    """
    top_price = 0.0
    for site in range(row.size):
        top_price = max(top_price, table[_PRICE, site] + abs(table[_EXCESS_PRICE, site]))
        row[site] = start[site]
    holding = max(holding, _FREE * top_price)
    total, site = 0.0, 0
    while site < row.size:
        _inherit(table, site, tree.parent[site])
        if tree.end[site] > site + 1:
            row[site] = _first_level(table, site, start[site], radius, levels)
            table[_TRIED, site] = _stock_value(table, site, row[site], holding, variances)
            site += 1
            continue
        value = _best_leaf(table, site, row, holding, variances)
        while True:  # hand the finished subtree up, until there is another one to enter
            parent, site = tree.parent[site], tree.end[site]
            if parent < 0:
                total += value
                break
            table[_TRIED, parent] += value
            if site < tree.end[parent]:
                break
            if table[_TRIED, parent] < table[_BEST, parent]:
                table[_BEST, parent] = table[_TRIED, parent]
                for below in range(parent, site):
                    kept[tree.depth[parent], below] = row[below]
            if _next_level(table, parent, row, holding, top_price, variances):
                site = parent + 1
                break
            for below in range(parent, site):
                row[below] = kept[tree.depth[parent], below]
            value, site = table[_BEST, parent] - holding * (table[_STRIDE, parent] - 1), parent
    return total


def _total(row: Ints) -> int:
    total = 0
    for level in row:
        total += level
    return total


def _top_up(table: Floats, row: Ints, held: Ints) -> None:
    """Leave the spares that are held but not needed where they are, or else at the first site that is not fixed."""
    surplus, free = _total(held) - _total(row), -1
    for site in range(row.size):
        if table[_FIXED, site] < 0:
            more = max(min(surplus, held[site] - row[site]), 0)
            row[site], surplus = row[site] + more, surplus - more
            free = site if free < 0 else free
    if surplus > 0 and free >= 0:
        row[free] += surplus


def _load_table(parent: Ints, flows: Flows, lines: Pipelines, prices: NodePrices, item: int, table: Floats) -> None:
    for site in range(parent.size):
        table[_MEAN, site], table[_EXCESS, site] = lines.local_mean[item, site], lines.local_excess[item, site]
        table[_IN_SHOP, site], table[_FEEDBACK, site] = lines.in_shop[item, site], lines.feedback[item, site]
        table[_SHARE, site] = share_of_parent(flows.demand, flows.repaired, item, site, parent[site])
        table[_PRICE, site], table[_EXCESS_PRICE, site] = prices.backorder[item, site], prices.excess[item, site]


def _pipeline_prices(table: Floats, site: int, level: int, variances: bool) -> tuple[float, float]:
    """Return the derivatives of a site's value in the mean and the excess of its pipeline."""
    nudge = _NUDGE * table[_ALL_MEAN, site] + _FREE
    value = _stock_value(table, site, level, 0.0, variances)
    table[_ALL_MEAN, site] += nudge
    with_mean = _stock_value(table, site, level, 0.0, variances)
    table[_ALL_EXCESS, site] += nudge
    with_both = _stock_value(table, site, level, 0.0, variances)
    return (with_mean - value) / nudge, (with_both - with_mean) / nudge if variances else 0.0


def _least_price(table: Floats, site: int, holding: float) -> float:
    """Return the least that one more unit in a pipeline can cost: it takes a spare there, or passes to a customer."""
    if table[_FIXED, site] > 0:
        return 0.0
    return table[_PRICE, site] if table[_FIXED, site] == 0 else min(table[_PRICE, site], holding)


def restock(
    tree: Tree,
    items: Items,
    flows: Flows,
    pipelines: Pipelines,
    prices: NodePrices,
    fixed: Ints,
    held: Ints,
    chosen: Flags,
    radius: int,
    levels: int,
    variances: bool,
    relaxed: bool,
    space: TreeSpace,
    stock: Ints,
    values: Floats,
) -> None:
    """Give the ``chosen`` items (I,) their best stocks in ``stock`` (I, S), and price every pipeline on the way.

    ``values`` (I,) gets a lower bound on each item's value. With ``relaxed``, a pipeline has its least price and not
    its present one, so that the values add up to a lower bound for each family. A negative ``radius`` keeps the stocks.
    Spares that are held enter by a multiplier: their holding is lowered until all of them are wanted.
    """
    count = tree.parent.size
    table, row, kept = space
    for item in range(chosen.size):
        if not chosen[item]:
            continue
        _load_table(tree.parent, flows, pipelines, prices, item, table)
        for site in range(count):
            table[_FIXED, site] = fixed[item, site]
        holding, owned = prices.holding[item], _total(held[item])
        low, high, tried, values[item] = _LEAST_HOLDING * holding, holding, holding, -math.inf
        for round_ in range(_HOLDING_ROUNDS if radius >= 0 else 0):
            value = _best_row(tree, table, stock[item], row, kept, tried, radius, levels, variances)
            value += (prices.holding[item] - tried) * owned
            if value > values[item]:
                values[item], holding = value, tried
            wanted = _total(row)
            if round_ == 0 or wanted <= owned:
                high = tried
                for site in range(count):
                    stock[item, site] = row[site]
            else:
                low = tried
            if wanted == owned or (round_ == 0 and wanted > owned):
                break
            tried = math.sqrt(low * high)
        _top_up(table, stock[item], held[item])
        _row_value(tree.parent, table, stock[item], 0.0, variances)
        for site in range(count - 1, -1, -1):
            price, excess_price = _least_price(table, site, holding), 0.0
            if not relaxed and flows.demand[item, site] > 0:
                price, excess_price = _pipeline_prices(table, site, stock[item, site], variances)
            prices.pipeline[item, site] = price
            share = table[_SHARE, site]
            if share > 0:
                table[_PRICE, tree.parent[site]] += share * price
                table[_EXCESS_PRICE, tree.parent[site]] += share * share * excess_price
            for link in range(items.link_start[item], items.link_start[item + 1]):
                part, needed = items.link_part[link], flows.repaired[item, site] * items.link_share[link]
                if needed > 0:
                    share = needed / flows.demand[part, site]
                    prices.backorder[part, site] += share * price
                    prices.excess[part, site] += share * share * excess_price


def row_values(
    parent: Ints,
    flows: Flows,
    pipelines: Pipelines,
    prices: NodePrices,
    owners: Ints,
    rows: Ints,
    variances: bool,
    table: Floats,
    values: Floats,
) -> None:
    """Write the value of each of ``rows`` (n, S) as the stocks of its item in ``owners`` (n,), at prices complete."""
    for index in range(owners.size):
        item = owners[index]
        _load_table(parent, flows, pipelines, prices, item, table)
        values[index] = _row_value(parent, table, rows[index], prices.holding[item], variances)


_SHARED = _load_table, _row_value, _inherit, _stock_value, share_of_parent, *backorders.HELPERS
_SEARCH = _best_row, _best_leaf, _first_level, _next_level, _deviation, _total, _top_up
RESTOCK = Kernel(restock, _pipeline_prices, _least_price, *_SEARCH, *_SHARED, form="lean")
ROW_VALUES = Kernel(row_values, *_SHARED, form="lean")
