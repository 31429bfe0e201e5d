"""The pricing problem: the best way to run each site, given what each fleet and department is worth.

With duals π for the fleets and μ for the trades, a site's *net cost* is

    v_s = min  opening_s + Σ_h (cost_sh + μ_h)·M_h − Σ_{f ∈ F} (π_f − transport_fs)

over the sets F and staffings M that meet the target within its places. For any π, μ ≥ 0, no plan costs less than

    L = Σ_f π_f − Σ_h μ_h·available_h + Σ_s min(0, v_s),     with v_s itself for a site that must be used.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from repairplan.models.allocation.network import RouteNetwork
from repairplan.models.numerics.jit import Floats, Ints
from repairplan.optim.allocation.columns.arrays import Branch, Duals, SiteColumns, Tariff
from repairplan.optim.allocation.columns.combining import BEST_COMBINATION
from repairplan.optim.allocation.columns.loads import LoadPool, PricedLoads
from repairplan.optim.allocation.columns.shop_pricing import Effort, ShopPricing

_ROUNDING = 1e-12  # of the sum of a bound's terms
_STEPS_FOR_AN_OPTION = 64


class Priced(NamedTuple):
    """The best column of each site that has one, and the Lagrangian L."""

    columns: SiteColumns
    lagrangian: float


class Pricing:
    """The pricing problems of a network's sites, within one branch at a time."""

    def __init__(self, network: RouteNetwork, tariff: Tariff, root: Branch) -> None:
        self._network, self._tariff = network, tariff
        trade = np.array(network.trade)
        self._pools = [LoadPool(trade.size) for _ in root.allowed]
        self._usable: dict[int, PricedLoads] = {}
        self._shops = []
        for site, allowed in enumerate(root.allowed):
            network.tick()
            by_trade = (np.flatnonzero(allowed & (trade == h)).tolist() for h in range(len(network.available)))
            self._shops.append([ShopPricing(network, (site, h), fleets) for h, fleets in enumerate(by_trade)])

    def enter(self, branch: Branch, extra_places: int) -> bool:
        """Price within this branch from now on, and say whether its forced fleets leave any hope of a plan.

        A site may pass its places by ``extra_places``.
        """
        self._allowed, self._forced, self._in_use = branch.allowed, branch.forced(), branch.in_use()
        self._usable.clear()
        self._room = self._tariff.places + extra_places
        least = branch.least.copy()
        for site in np.flatnonzero(self._forced.any(axis=1)).tolist():
            for trade, shop in enumerate(self._shops[site]):
                fewest = shop.fewest_for(self._forced[site], branch.most[site, trade])
                if fewest is None:
                    return False
                least[site, trade] = max(least[site, trade], fewest)
        spare = self._room - least.sum(axis=1)
        self._least, self._most = least, np.minimum(branch.most, least + spare[:, None])
        no_choice = (self._allowed == self._forced).all(axis=1) & (least == self._most).all(axis=1)
        self._decided = no_choice & self._in_use
        decided = np.flatnonzero(self._decided).tolist()
        return bool((least <= self._most).all()) and all(map(self._meets_target, decided))

    def solve(self, duals: Duals, effort: Effort) -> Priced:
        """Price every site. The Lagrangian is a bound only with an effort that ``proves``."""
        tariff = self._tariff
        profits = np.where(self._allowed, duals.fleets - tariff.fares, 0.0)
        wanted = (profits > 0) | self._forced
        prices = tariff.prices + duals.trades
        columns = SiteColumns(np.arange(len(wanted)), self._forced.copy(), self._least.copy())
        net_costs = np.where(self._decided, tariff.net_costs(columns, duals), np.inf)
        found = self._decided.copy()
        for site in np.flatnonzero((wanted.any(axis=1) | self._in_use) & ~self._decided).tolist():
            loads, profit = self._loads(site, np.where(wanted[site], profits[site], 0.0), prices[site], effort)
            gain, bound, chosen = self._combine(site, loads, profit, prices[site])
            net_costs[site] = tariff.opening[site] - (bound if effort.proves else gain)
            found[site] = gain > -math.inf
            if found[site]:
                columns.members[site] = loads.members[chosen].any(axis=0) & (profits[site] >= 0) & self._allowed[site]
                columns.members[site] |= self._forced[site]
                columns.staff[site] = loads.staff[chosen]
        limited = np.isfinite(tariff.available)
        for_trades = -duals.trades[limited] * tariff.available[limited]
        for_sites = np.where(self._in_use, net_costs, np.minimum(0.0, net_costs))
        terms = np.concatenate((duals.fleets, for_trades, for_sites))
        rounding = _ROUNDING * np.abs(terms[np.isfinite(terms)]).sum()
        return Priced(columns.select(found), float(terms.sum() - rounding))

    def _meets_target(self, site: int) -> bool:
        """Say whether a site clears its forced fleets with its least staffing, by the exact evaluator."""
        shops = zip(self._shops[site], self._least[site].tolist(), strict=True)
        chances = (shop.curve(self._forced[site]).probability(staff) for shop, staff in shops)
        return math.prod(chances) >= self._network.target

    def _loads(self, site: int, profits: Floats, prices: Floats, effort: Effort) -> tuple[PricedLoads, Floats]:
        """Return the loads to choose from, by trade and staffing and then by rising risk, and their profits."""
        if effort is not Effort.NONE:
            ranges = zip(self._least[site].tolist(), self._most[site].tolist(), strict=True)
            found = [
                shop.loads(profits, self._forced[site], price, staffing, effort)
                for shop, price, staffing in zip(self._shops[site], prices.tolist(), ranges, strict=True)
            ]
            loads = PricedLoads.joined([shop_loads for shop_loads, _ in found])
            if effort.proves:
                order = loads.order()
                return loads.select(order), np.concatenate([profit for _, profit in found])[order]
            self._pools[site].add(loads)
            self._usable.pop(site, None)
        if site not in self._usable:
            self._usable[site] = self._within_branch(site, self._pools[site].loads)
        return self._usable[site], self._usable[site].members @ profits

    def _within_branch(self, site: int, loads: PricedLoads) -> PricedLoads:
        """Return the loads whose staffing the branch allows and that hold their shop's forced fleets, in order."""
        forced = self._forced[site]
        needed = np.array([np.count_nonzero(forced[shop.fleets]) for shop in self._shops[site]])
        fits = (self._least[site, loads.trade] <= loads.staff) & (loads.staff <= self._most[site, loads.trade])
        fits &= loads.members[:, forced].sum(axis=1) == needed[loads.trade]
        order = loads.order()
        return loads.select(order[fits[order]])

    def _combine(self, site: int, loads: PricedLoads, profit: Floats, prices: Floats) -> tuple[float, float, Ints]:
        """Return the gain of the best choice of one load for each trade, a bound on any other's, and the choice."""
        tariff = self._tariff
        gain = profit - prices[loads.trade] * loads.staff
        if tariff.overrun:
            gain -= np.maximum(0.0, loads.staff - tariff.trade_places[site, loads.trade])
        starts = np.searchsorted(loads.trade, np.arange(prices.size + 1))
        most_used = int(loads.staff[starts[1:] - 1].sum()) if gain.size else 0
        if most_used <= tariff.places[site]:  # then there is no need to count them
            staff, charge = np.zeros_like(loads.staff), np.zeros(1)
        else:
            used = np.arange(int(min(most_used, self._room[site])) + 1)
            staff, charge = loads.staff, tariff.overrun * np.maximum(0.0, used - tariff.places[site])
        combine = BEST_COMBINATION.for_work(_STEPS_FOR_AN_OPTION * gain.size * charge.size)
        return combine(starts, staff, gain, loads.risk, charge)
