"""The best stocks at given prices, for the watched days and the long run together.

An item's stocks minimise holding · Σ stock + Σ price · backorders, over every site and each of its moments. Once a
site's stock is chosen its subtrees are independent, so a few stocks near the present one are tried at each site, with
the best for every subtree under each. All items go at once, as arrays. A part is priced by what it holds up.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from repairplan.models.numerics.jit import Floats, Ints, Kernel
from repairplan.models.support.backorders import katz_shortage, normal_shortage
from repairplan.models.support.network import NONE, Network
from repairplan.optim.support.operation.pipelines import Moments, Supply

_NEAR = np.array([0, -1, 1])
_WIDE = np.array([0, -1, 1, -3, 3])  # at a site that supplies others, where one spare may stand for several below
_HELD = np.array([0])
_LEVELS_AT_ONCE = 2  # of supplying sites on one path
_MOST_PASSES = 40
_CELLS_AT_ONCE = 2_000_000
_FREE = 1e-7  # of the price of a backorder: what a spare that costs nothing must still save
_LEAST_HELP = 1e-3  # of its holding: what a held spare must save to be moved
_STEPS_A_CELL = 30  # for the kernel's measure of work


def _fill_shortages(
    mean: Floats, excess: Floats, share: Floats, moment: Ints, above: Floats, items: Ints, stocks: Ints, out: Floats
) -> None:
    """Write P(pipeline ≥ stock), the backorders and their excess into ``out`` (3, R, J, n, m).

    There are R states of the parent in ``above`` (3, R, n, its moments), and J trial ``stocks`` (J, n) of n ``items``.
    """
    for state in range(out.shape[1]):
        for trial in range(out.shape[2]):
            for place in range(out.shape[3]):
                item = items[place]
                for now in range(out.shape[4]):
                    part = share[item, now]
                    all_mean = mean[item, now] + part * above[1, state, place, moment[now]]
                    all_excess = excess[item, now] + part * part * above[2, state, place, moment[now]]
                    tail, short, short_excess = katz_shortage(all_mean, all_excess, stocks[trial, place])
                    out[0, state, trial, place, now] = tail
                    out[1, state, trial, place, now] = short
                    out[2, state, trial, place, now] = short_excess


FILL_SHORTAGES = Kernel(_fill_shortages, katz_shortage, normal_shortage, form="lean")
_TAIL, _SHORT, _EXCESS = range(3)


class ShelfPrices(NamedTuple):
    """The price of holding one spare (I,), and of a machine's backorder on each watched day (V,) and in the long run.

    The last is (I, S), and allows for the machines' share of each node's backorders.
    """

    holding: Floats
    days: Floats
    long_run: Floats


class Topology:
    """What the stocks need of a network's structure."""

    def __init__(self, network: Network) -> None:
        self.network = network
        items, parents = network.items, network.sites.parent
        count = items.price.size
        self.assembly = np.repeat(np.arange(count), np.diff(items.link_start))
        indenture = np.zeros(count, dtype=np.int64)
        for assembly, part in zip(self.assembly, items.link_part, strict=True):
            indenture[part] = max(indenture[part], indenture[assembly] + 1)
        self.indentures = [np.flatnonzero(indenture == level) for level in range(indenture.max() + 1)]
        links = np.arange(self.assembly.size)
        self.to_assembly = sparse.csr_array((np.ones(links.size), (self.assembly, links)), shape=(count, links.size))
        self.to_part = sparse.csr_array((np.ones(links.size), (items.link_part, links)), shape=(count, links.size))
        self.tops = np.flatnonzero(parents == NONE).tolist()
        self.children: list[list[int]] = [[] for _ in parents]
        self.depth = np.zeros(parents.size, dtype=np.int64)
        for site in np.flatnonzero(parents != NONE).tolist():
            self.children[parents[site]].append(site)
            self.depth[site] = self.depth[parents[site]] + 1
        self.held = network.today.stock.sum(axis=1)


class Shelves:
    """Stocks (I, S) on some pipelines, with the backorders that they leave. ``restock`` changes them in place.

    Attributes
    ----------
    pipeline_prices
        For each site, (I, m): the price of one more unit in a pipeline, as of the last ``restock``.
    """

    def __init__(
        self, shape: Topology, moments: list[Moments], supplies: list[Supply], stock: Ints, tick: Callable[[], None]
    ) -> None:
        self.shape, self.moments, self.supplies, self.stock = shape, moments, supplies, stock.copy()
        self._parents, self._tick = shape.network.sites.parent, tick
        self._mean = [supply.mean for supply in supplies]
        self._excess = [supply.excess for supply in supplies]
        self._state = [np.zeros((3, *supply.mean.shape)) for supply in supplies]
        self.pipeline_prices = [np.zeros_like(supply.mean) for supply in supplies]
        self._propagate(shape.indentures)

    def down(self, days: int) -> Floats:
        """Return (V,): the machines that wait on each watched day."""
        down = np.zeros(days)
        for moments, supply, state in zip(self.moments, self.supplies, self._state, strict=True):
            if moments.watched.size:
                down += (supply.of_machines * state[_SHORT]).sum(axis=0)[moments.watched]
        return down

    def values(self, prices: ShelfPrices) -> Floats:
        """Return (I,): each item's holding, and its machines' backorders at their prices."""
        values: Floats = prices.holding * self.stock.sum(axis=1)
        for price, state in zip(self._machine_prices(prices), self._state, strict=True):
            values += (price * state[_SHORT]).sum(axis=1)
        return values

    def restock(self, prices: ShelfPrices, *, wide: bool = False) -> None:
        """Move to stocks that no nearby ones beat at these prices: assemblies first, and then their parts."""
        shape = self.shape
        own = self._machine_prices(prices)
        holding = np.maximum(prices.holding, _FREE * max(price.max() for price in own) + np.finfo(float).tiny)
        is_free = np.asarray((shape.network.fixed_stock < 0).any(axis=1))
        for items in shape.indentures:
            self._descend(items[is_free[items]], own, holding, wide)
            self._place_held(items, own, holding)
            self._settle(items)
            self._price_pipelines(items, own)
            for site, supply in enumerate(self.supplies if items is not shape.indentures[-1] else ()):
                theirs = np.isin(shape.assembly, items)[:, None]
                own[site] += shape.to_part @ (theirs * supply.of_parts * self.pipeline_prices[site][shape.assembly])
        self._propagate(shape.indentures[:-1])

    def _machine_prices(self, prices: ShelfPrices) -> list[Floats]:
        own = []
        for site, (moments, supply) in enumerate(zip(self.moments, self.supplies, strict=True)):
            price = np.zeros_like(supply.mean)
            if moments.watched.size:
                price[:, moments.watched] = supply.of_machines[:, moments.watched] * prices.days
            price[:, -1] = prices.long_run[:, site]
            own.append(price)
        return own

    def _propagate(self, indentures: list[Ints]) -> None:
        """Work out the backorders of some indentures afresh, the deepest first."""
        shape = self.shape
        part = shape.network.items.link_part
        for items in reversed(indentures):
            for site, supply in enumerate(self.supplies if items is not shape.indentures[-1] else ()):
                short, excess = self._state[site][_SHORT:, part]
                self._mean[site] = supply.mean + shape.to_assembly @ (supply.of_parts * short)
                self._excess[site] = supply.excess + shape.to_assembly @ (supply.of_parts**2 * excess)
            self._settle(items)

    def _settle(self, items: Ints) -> None:
        for site, state in enumerate(self._state):
            state[:, items] = self._shortages(site, items, self._above(site, items), self.stock[None, items, site])[
                :, 0, 0
            ]

    def _above(self, site: int, items: Ints) -> Floats:
        """Return the parent's one present state: (3, 1, n, its moments)."""
        parent = self._parents[site]
        if parent == NONE:
            return np.zeros((3, 1, items.size, 1))
        return self._state[parent].take(items, axis=1)[:, None]

    def _shortages(self, site: int, items: Ints, above: Floats, stocks: Ints) -> Floats:
        supply, of_parent = self.supplies[site], self.moments[site].of_parent
        out = np.empty((3, above.shape[1], *stocks.shape, of_parent.size))
        fill = FILL_SHORTAGES.for_work(_STEPS_A_CELL * out.size)
        above, stocks = np.ascontiguousarray(above), np.ascontiguousarray(stocks)
        fill(self._mean[site], self._excess[site], supply.of_parent, of_parent, above, items, stocks, out)
        return out

    def _price_pipelines(self, items: Ints, own: list[Floats]) -> list[Floats]:
        """Price some items' pipelines, from the lowest sites up. Return the whole price of their backorders."""
        whole = [price[items] for price in own]
        for site in reversed(range(len(own))):
            price = whole[site] * self._state[site][_TAIL, items]
            self.pipeline_prices[site][items] = price
            if self._parents[site] != NONE:
                passed_up = price * self.supplies[site].of_parent[items]
                np.add.at(whole[self._parents[site]].T, self.moments[site].of_parent, passed_up.T)
        return whole

    def _descend(self, items: Ints, own: list[Floats], holding: Floats, wide: bool) -> None:
        """Take the best nearby stocks until none is better. An item that keeps moving takes longer strides."""
        deepest = int(self.shape.depth.max())
        turns = deepest if deepest > _LEVELS_AT_ONCE else 1
        stride, rested = np.ones(items.size, dtype=np.int64), np.zeros(items.size, dtype=np.int64)
        states = _NEAR.size * _WIDE.size**_LEVELS_AT_ONCE * max(price.shape[1] for price in own)
        batch = max(_CELLS_AT_ONCE // states, 1)
        for turn in range(_MOST_PASSES * turns):
            if items.size == 0:
                return
            moved = np.zeros(items.size, dtype=np.bool_)
            for first in range(0, items.size, batch):
                self._tick()
                these = items[first : first + batch]
                walk = _Walk(these, stride[first : first + batch], own, holding[these], wide, turn % turns, turns)
                rows = np.hstack([self._best(top, walk, self._above(top, these))[1][0] for top in self.shape.tops])
                moved[first : first + batch] = (rows != self.stock[these]).any(axis=1)
                self.stock[these] = rows
            rested = np.where(moved | (stride > 1), 0, rested + 1)
            stride = np.where(moved, stride * (2 if turn >= 2 and turn % 2 == 0 else 1), np.maximum(stride // 2, 1))
            items, stride, rested = items[rested < turns], stride[rested < turns], rested[rested < turns]

    def _best(self, site: int, walk: _Walk, above: Floats) -> tuple[Floats, Ints]:
        """Return a subtree's least value (R, n) under each state of its parent, and its stocks (R, n, sites)."""
        shape, items = self.shape, walk.items
        offsets = _NEAR
        if shape.children[site] and (shape.depth[site] + walk.turn) % walk.turns >= _LEVELS_AT_ONCE:
            offsets = _HELD
        elif shape.children[site] and walk.wide:
            offsets = _WIDE
        is_free = shape.network.fixed_stock[items, site] < 0
        stocks = np.maximum(self.stock[items, site] + offsets[:, None] * (walk.stride * is_free), 0)
        out = self._shortages(site, items, above, stocks)
        value = np.einsum("rjnm,nm->rjn", out[_SHORT], walk.prices[site][items]) + walk.holding * stocks
        below = []
        for child in shape.children[site]:
            child_value, rows = self._best(child, walk, out.reshape(3, -1, *out.shape[3:]))
            value += child_value.reshape(value.shape)
            below.append(rows.reshape(*value.shape, -1))
        state, place, trial = np.arange(len(value))[:, None], np.arange(items.size), value.argmin(axis=1)
        chosen = [stocks[trial, place][:, :, None], *(rows[state, trial, place] for rows in below)]
        return value[state, trial, place], np.concatenate(chosen, axis=2)

    def _place_held(self, items: Ints, own: list[Floats], holding: Floats) -> None:
        """Spares are not sold. Put each that is held but not wanted where it helps most, or else leave it there."""
        network, held = self.shape.network, self.shape.held
        is_free = network.fixed_stock < 0
        items = items[is_free[items].any(axis=1)]
        for turn in range(8 * _MOST_PASSES):
            left = held[items] - self.stock[items].sum(axis=1)
            items, left = items[left > 0], left[left > 0]
            if items.size == 0:
                return
            self._tick()
            self._settle(items)
            gains = np.zeros((items.size, len(own)))
            for site, price in enumerate(self._price_pipelines(items, own)):
                with_one_more = self._shortages(
                    site, items, self._above(site, items), self.stock[None, items, site] + 1
                )
                gains[:, site] = (price * (self._state[site][_SHORT, items] - with_one_more[_SHORT, 0, 0])).sum(axis=1)
            away = network.today.stock[items] - self.stock[items]
            helps = np.where(is_free[items], gains, 0.0).max(axis=1) > _LEAST_HELP * holding[items]
            sites = np.where(is_free[items], np.where(helps[:, None], gains, away), -np.inf).argmax(axis=1)
            count = np.where(helps, 2 ** (turn // 8), np.maximum(away[np.arange(items.size), sites], 0))
            self.stock[items, sites] += np.where(count > 0, np.minimum(count, left), left)


class _Walk(NamedTuple):
    """One pass over the tree for n items: their strides and holding (n,), and which levels of a deep tree may move."""

    items: Ints
    stride: Ints
    prices: list[Floats]
    holding: Floats
    wide: bool
    turn: int
    turns: int
