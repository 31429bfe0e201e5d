"""The support network and a plan for it, as the arrays that the evaluators, the simulator and the searches share.

Shapes are written with S sites, F fleets, I items, R rows of repairs and K shops. Time is in calendar hours, and an
index of -1 means none. Nothing here works out a flow or a queue, so the simulator owes the evaluators no arithmetic.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from repairplan.models.numerics.jit import Flags, Floats, Ints

HOURS_PER_YEAR = 8760.0
NONE = -1


class Sites(NamedTuple):
    """The tree of sites, in depth-first order: a site's descendants follow it directly. Each array is (S,)."""

    parent: Ints
    transport_hours: Floats
    return_hours: Floats
    transport_cost: Floats


class Fleets(NamedTuple):
    """The fleets, in the order given.

    Attributes
    ----------
    site, make, machines, target
        (F,). The target is 0 for a fleet that has none of its own.
    rate, quantity, swap_hours
        (I, F). The rate is that at which one working machine stops through the item, for all those fitted.
    """

    site: Ints
    make: Ints
    machines: Ints
    target: Floats
    rate: Floats
    quantity: Floats
    swap_hours: Floats


class Items(NamedTuple):
    """The items. Those linked as assembly and part form a family and stand together, each assembly before its parts.

    Attributes
    ----------
    price, purchase_hours, stockable
        (I,). The time to buy is infinite for an item that may never be scrapped.
    family_start
        Family j holds the items from ``family_start[j]`` up to ``family_start[j + 1]``.
    link_start, link_part, link_share
        A repair of item i needs ``link_part[n]`` with the chance ``link_share[n]``, for n from ``link_start[i]`` up
        to ``link_start[i + 1]``.
    """

    price: Floats
    purchase_hours: Floats
    stockable: Flags
    family_start: Ints
    link_start: Ints
    link_part: Ints
    link_share: Floats


class Repairs(NamedTuple):
    """The rows of repairs, in the order given.

    Attributes
    ----------
    row_at, shop_at
        (I, S). The row that can repair an item at a site, and the shop that it queues for.
    item, share, hours, cost, cost_per_year, optional
        (R,). The yearly cost is that of all the row's sites together.
    """

    row_at: Ints
    shop_at: Ints
    item: Ints
    share: Floats
    hours: Floats
    cost: Floats
    cost_per_year: Floats
    optional: Flags


class Shops(NamedTuple):
    """The shops, in the order given. Each array is (K,), and ``fewest`` equals ``most`` where the user fixed it."""

    site: Ints
    fewest: Ints
    most: Ints
    cost_per_year: Floats


class Plan(NamedTuple):
    """Every decision: the spares (I, S), the departments (K,) and the rows of repairs in use (R,)."""

    stock: Ints
    departments: Ints
    used: Flags

    def copy(self) -> Plan:
        """Return a plan that can be changed in place."""
        return Plan(self.stock.copy(), self.departments.copy(), self.used.copy())

    def same_as(self, other: Plan) -> bool:
        """Tell whether every decision is the same."""
        return all(np.array_equal(ours, theirs) for ours, theirs in zip(self, other, strict=True))


@dataclass(frozen=True)
class Names:
    """What the user calls each index."""

    sites: tuple[str, ...]
    units: tuple[str, ...]
    makes: tuple[str, ...]
    items: tuple[str, ...]
    trades: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Network:
    """One ``support`` section as arrays.

    Attributes
    ----------
    names
        ``units`` has an entry for each fleet, and ``trades`` one for each shop.
    fixed_stock
        (I, S). The stock that the user fixed, 0 for an item that cannot be stocked, and else -1.
    today
        What is held, staffed and in use.
    """

    names: Names
    sites: Sites
    fleets: Fleets
    items: Items
    repairs: Repairs
    shops: Shops
    fixed_stock: Ints
    today: Plan
    holding_rate: float

    @property
    def machines(self) -> int:
        """The machines of all fleets."""
        return int(self.fleets.machines.sum())

    def shop_name(self, shop: int) -> str:
        """Name a shop in a sentence."""
        return f"{self.names.trades[shop]} at {self.names.sites[self.shops.site[shop]]}"

    def fleet_name(self, fleet: int) -> str:
        """Name a fleet in a sentence."""
        return f"{self.names.makes[self.fleets.make[fleet]]} at {self.names.units[fleet]}"
