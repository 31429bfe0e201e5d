"""Turns a validated ``support`` section into its network of arrays."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from repairplan.models.numerics.jit import Flags, Floats, Ints
from repairplan.models.schema.base import HOURS_PER_DAY
from repairplan.models.support.layout import Fit, Layout
from repairplan.models.support.network import NONE, Fleets, Items, Names, Network, Plan, Repairs, Shops, Sites

if TYPE_CHECKING:
    from repairplan.models.support.inputs import Support, SupportFleet


def build_network(support: Support) -> Network:
    """Return the section as arrays."""
    return _Builder(support).network()


def first_given(*values: float | None) -> float:
    """Return the first value that is not None, or else 0."""
    return next((value for value in values if value is not None), 0)


def _floats(values: Iterable[float]) -> Floats:
    return np.fromiter(values, dtype=np.float64)


def _ints(values: Iterable[float]) -> Ints:
    return np.fromiter(values, dtype=np.int64)


def _flags(values: Iterable[float]) -> Flags:
    return np.fromiter(values, dtype=np.bool_)


def _failure_rate(fit: Fit, fleet: SupportFleet) -> float:
    """Return the rate per calendar hour at which one machine stops through an item."""
    row = fit.row
    if row.mtbf_km is not None:
        return row.quantity * first_given(fleet.km_per_day) / HOURS_PER_DAY / row.mtbf_km
    assert row.mtbf_hours is not None
    in_use = 1.0 if row.calendar_time else fleet.use_hours_per_day / HOURS_PER_DAY
    return row.quantity * in_use / row.mtbf_hours


class _Builder:
    def __init__(self, support: Support) -> None:
        self.support = support
        self.layout = Layout(support)
        self.site = {name: index for index, name in enumerate(self.layout.site_order)}
        ordered = (name for family in self.layout.families for name in family)
        self.item = {name: index for index, name in enumerate(ordered)}

    def network(self) -> Network:
        support = self.support
        units = tuple(fleet.unit for fleet in support.fleets)
        trades = tuple(shop.trade for shop in support.shops)
        names = Names(tuple(self.site), units, self.layout.makes, tuple(self.item), trades)
        items = self._items()
        return Network(
            names,
            self._sites(),
            self._fleets(),
            items,
            self._repairs(),
            self._shops(),
            self._fixed_stock(items.stockable),
            self._today(),
            support.holding_rate_per_year,
        )

    def _by_item_and_site(self, fill: int) -> Ints:
        return np.full((len(self.item), len(self.site)), fill, dtype=np.int64)

    def _sites(self) -> Sites:
        count = len(self.site)
        sites = Sites(np.full(count, NONE, dtype=np.int64), np.zeros(count), np.zeros(count), np.zeros(count))
        for row in self.support.sites:
            if row.parent is not None:
                site = self.site[row.name]
                sites.parent[site] = self.site[row.parent]
                sites.transport_hours[site] = row.transport_hours
                sites.return_hours[site] = first_given(row.return_hours, row.transport_hours)
                sites.transport_cost[site] = row.transport_cost
        return sites

    def _fleets(self) -> Fleets:
        rows = self.support.fleets
        make_index = {name: index for index, name in enumerate(self.layout.makes)}
        makes = _ints(make_index[row.equipment] for row in rows)
        fleets_of = {name: np.flatnonzero(makes == index) for name, index in make_index.items()}
        shape = len(self.item), len(rows)
        rate, quantity, swap_hours = np.zeros(shape), np.ones(shape), np.zeros(shape)
        for fit in self.layout.fits:
            if fit.part_of is not None and fit.part_of in fleets_of:
                item, fleets = self.item[fit.item], fleets_of[fit.part_of]
                rate[item, fleets] = [_failure_rate(fit, rows[fleet]) for fleet in fleets]
                quantity[item, fleets] = fit.row.quantity
                swap_hours[item, fleets] = first_given(fit.row.swap_hours, self.layout.items[fit.item].swap_hours)
        sites = _ints(self.site[self.layout.site_of(row)] for row in rows)
        targets = _floats(first_given(row.min_readiness) for row in rows)
        return Fleets(sites, makes, _ints(row.count for row in rows), targets, rate, quantity, swap_hours)

    def _items(self) -> Items:
        rows = [self.layout.items[name] for name in self.item]
        parts = [self.layout.parts[name] for name in self.item]
        return Items(
            price=_floats(first_given(row.unit_cost) for row in rows),
            purchase_hours=_floats(first_given(row.purchase_hours, math.inf) for row in rows),
            stockable=_flags(row.unit_cost is not None for row in rows),
            family_start=np.cumsum(_ints([0, *map(len, self.layout.families)])),
            link_start=np.cumsum(_ints([0, *map(len, parts)])),
            link_part=_ints(self.item[fit.item] for fits in parts for fit in fits),
            link_share=_floats(first_given(fit.row.share) for fits in parts for fit in fits),
        )

    def _repairs(self) -> Repairs:
        rows = self.support.repairs
        shops = {(shop.site, shop.trade): index for index, shop in enumerate(self.support.shops)}
        row_at, shop_at = self._by_item_and_site(NONE), self._by_item_and_site(NONE)
        for index, row in enumerate(rows):
            for site in self.layout.sites_of(row):
                node = self.item[row.item], self.site[site]
                row_at[node] = index
                if row.trade is not None:
                    shop_at[node] = shops[site, row.trade]
        return Repairs(
            row_at,
            shop_at,
            item=_ints(self.item[row.item] for row in rows),
            share=_floats(row.share for row in rows),
            hours=_floats(row.repair_hours for row in rows),
            cost=_floats(row.repair_cost for row in rows),
            cost_per_year=_floats(row.cost_per_year * len(self.layout.sites_of(row)) for row in rows),
            optional=_flags(row.optional for row in rows),
        )

    def _shops(self) -> Shops:
        rows = self.support.shops
        return Shops(
            site=_ints(self.site[row.site] for row in rows),
            fewest=_ints(first_given(row.departments) for row in rows),
            most=_ints(first_given(row.departments, row.max_departments) for row in rows),
            cost_per_year=_floats(row.cost_per_year for row in rows),
        )

    def _fixed_stock(self, stockable: Flags) -> Ints:
        fixed = self._by_item_and_site(NONE)
        fixed[~stockable] = 0
        for row in self.support.stocks:
            if row.stock is not None:
                fixed[self.item[row.item], self.site[row.site]] = row.stock
        return fixed

    def _today(self) -> Plan:
        held = self._by_item_and_site(0)
        for row in self.support.stocks:
            # Where nothing is to be chosen, a fixed stock can only be meant as today's.
            fixed = None if self.support.optimise else row.stock
            held[self.item[row.item], self.site[row.site]] = first_given(row.held, fixed)
        staffed = _ints(first_given(row.staffed, row.departments) for row in self.support.shops)
        return Plan(held, staffed, _flags(first_given(row.in_use, not row.optional) for row in self.support.repairs))
