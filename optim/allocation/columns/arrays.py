"""What the parts of branch and price share: a network's costs as arrays, the branches' rules, and columns."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from repairplan.models.allocation.network import IndexedPlan, RouteNetwork
from repairplan.models.numerics.jit import Flags, Floats, Ints


class SiteColumns(NamedTuple):
    """C ways to run a site that meet the target: ``site`` (C,), ``members`` (C, fleets) and ``staff`` (C, trades)."""

    site: Ints
    members: Flags
    staff: Ints

    @classmethod
    def joined(cls, parts: Sequence[SiteColumns]) -> SiteColumns:
        """Return the columns of all these, in order."""
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    @classmethod
    def of(cls, plan: IndexedPlan | None, network: RouteNetwork) -> SiteColumns:
        """Return a column for each site that a plan uses, or none without a plan."""
        members = np.zeros((len(network.places), len(network.legs)), dtype=bool)
        staff = np.zeros((len(network.places), len(network.available)), dtype=np.int64)
        if plan is not None:
            members[plan.sites, range(len(plan.sites))] = True
            for shop, count in plan.staff.items():
                staff[shop] = count
        every_site = cls(np.arange(len(staff)), members, staff)
        return every_site.select(np.flatnonzero(members.any(axis=1) | staff.any(axis=1)))

    def select(self, which: Flags | Ints | slice) -> SiteColumns:
        """Return some of the columns."""
        return SiteColumns(self.site[which], self.members[which], self.staff[which])


class Duals(NamedTuple):
    """What it is worth to serve each fleet, and to have one more department of each trade. None is negative."""

    fleets: Floats
    trades: Floats

    def towards(self, other: Duals, share: float) -> Duals:
        """Return the point that lies this share of the way to another."""
        return Duals(*(mine + share * (theirs - mine) for mine, theirs in zip(self, other, strict=True)))


@dataclass(frozen=True)
class Branch:
    """The plans that a node of the search covers.

    Attributes
    ----------
    allowed
        (sites, fleets): the fleet may go there.
    least, most
        (sites, trades): the range of departments. ``most`` may be infinite.
    opened
        (sites,): the site is paid for, whatever it does.
    """

    allowed: Flags
    least: Ints
    most: Floats
    opened: Flags

    @classmethod
    def root(cls, network: RouteNetwork) -> Branch:
        """Return the branch that holds every plan."""
        sites = len(network.places)
        allowed = np.zeros((sites, len(network.legs)), dtype=bool)
        for fleet in range(len(network.legs)):
            allowed[network.reachable(fleet), fleet] = True
        least = network.by_shop(lambda shop: network.pinned.get(shop, 0)).astype(np.int64)
        return cls(allowed, least, network.by_shop(network.most), np.zeros(sites, dtype=bool))

    def copy(self) -> Branch:
        """Return a branch whose arrays can be narrowed."""
        return Branch(self.allowed.copy(), self.least.copy(), self.most.copy(), self.opened.copy())

    def send(self, fleets: Flags | int, site: int) -> None:
        """Allow these fleets only this site."""
        self.allowed[:, fleets] = False
        self.allowed[site, fleets] = True

    def split_on(self, fleet: int, site: int) -> tuple[Branch, Branch]:
        """Return the branch in which a fleet goes to a site, and the one in which it does not."""
        there, elsewhere = self.copy(), self.copy()
        there.send(fleet, site)
        elsewhere.allowed[site, fleet] = False
        return there, elsewhere

    def forced(self) -> Flags:
        """Return, by site and fleet, whether the fleet has nowhere else to go."""
        return self.allowed & (self.allowed.sum(axis=0) == 1)

    def in_use(self) -> Flags:
        """Return the sites that every plan of the branch pays for."""
        return self.opened | self.least.any(axis=1) | self.forced().any(axis=1)

    def restrict(self, columns: SiteColumns) -> SiteColumns:
        """Return the columns whose staffing fits, less the fleets that are barred: a lighter load is no riskier."""
        fits = (self.least[columns.site] <= columns.staff) & (columns.staff <= self.most[columns.site])
        site, members, staff = columns.select(np.flatnonzero(fits.all(axis=1)))
        return SiteColumns(site, members & self.allowed[site], staff)


class Tariff:
    """A network's costs and limits as arrays. In an elastic network, only departments past a limit cost anything.

    Attributes
    ----------
    fares
        (sites, fleets): the cost of transport.
    prices, trade_places
        (sites, trades).
    opening, places
        (sites,).
    available
        (trades,).
    overrun
        The cost of a department past a limit: 1 in an elastic network, and 0 in any other, which bars them.
    """

    def __init__(self, network: RouteNetwork) -> None:
        money = float(not network.elastic)
        self.overrun = float(network.elastic)
        self.fares = np.zeros((len(network.places), len(network.legs)))
        for fleet, legs in enumerate(network.legs):
            self.fares[list(legs), fleet] = [money * leg.cost for leg in legs.values()]
        self.prices = money * network.by_shop(network.price)
        self.opening = money * np.array(network.opening)
        self.places = np.array(network.places, dtype=float)
        self.available = np.array(network.available, dtype=float)
        self.trade_places = network.by_shop(lambda shop: network.trade_places.get(shop, math.inf))

    def costs(self, columns: SiteColumns) -> Floats:
        """Return what each column costs."""
        site, members, staff = columns
        money = self.opening[site] + (self.prices[site] * staff).sum(axis=1) + (self.fares[site] * members).sum(axis=1)
        past_places = np.maximum(0.0, staff.sum(axis=1) - self.places[site])
        past_trade_places = np.maximum(0.0, staff - self.trade_places[site]).sum(axis=1)
        return money + self.overrun * (past_places + past_trade_places)

    def net_costs(self, columns: SiteColumns, duals: Duals) -> Floats:
        """Return each column's cost, less what its fleets are worth, plus what its departments are."""
        return self.costs(columns) - columns.members @ duals.fleets + columns.staff @ duals.trades
