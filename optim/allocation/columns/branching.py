"""Reads a relaxation's mix of columns: as a plan if it is whole, or else as ways to narrow its branch."""

from __future__ import annotations

import numpy as np

from repairplan.models.allocation.network import IndexedPlan, Shop
from repairplan.models.numerics.jit import Floats
from repairplan.optim.allocation.columns.arrays import Branch, Duals, SiteColumns, Tariff
from repairplan.optim.allocation.columns.generation import ZERO_WEIGHT


class ColumnMix:
    """The columns that a relaxation uses, the heaviest first, with their weights."""

    def __init__(self, columns: SiteColumns, weights: Floats, branch: Branch, tariff: Tariff) -> None:
        order = np.argsort(-weights, kind="stable")[: np.count_nonzero(weights > ZERO_WEIGHT)]
        self._columns, self._weights = columns.select(order), weights[order]
        self._branch, self._tariff = branch, tariff
        self._served = self._by_site(self._columns.members)

    @property
    def whole(self) -> bool:
        """Whether it is a plan."""
        return bool((self._weights > 1 - ZERO_WEIGHT).all())

    def rounded(self) -> IndexedPlan:
        """Return the plan that sends each fleet where most of it goes, and staffs each site as its heaviest column."""
        most_served = self._served >= self._served.max(axis=0) - ZERO_WEIGHT
        sites = np.where(most_served, self._tariff.fares, np.inf).argmin(axis=0)
        staff: dict[Shop, int] = {}
        for site, column in zip(*np.unique(self._columns.site, return_index=True), strict=True):
            counts = self._columns.staff[column].tolist()
            staff |= {(int(site), trade): count for trade, count in enumerate(counts) if count}
        return IndexedPlan(tuple(sites.tolist()), staff)

    def split(self) -> list[Branch]:
        """Return two branches that hold all of this one's plans and not this mix, the likelier first, or else none.

        It splits on a site's use or a shop's staffing, wherever most cost is in doubt, and failing that on a fleet.
        """
        return self._split_site() or self._split_fleet()

    def _by_site(self, values: np.ndarray) -> Floats:
        """Return the weighted sum of the columns' rows of values, for each site."""
        sums = np.zeros((len(self._branch.allowed), values.shape[1]))
        np.add.at(sums, self._columns.site, self._weights[:, None] * values)
        return sums

    def _split_site(self) -> list[Branch]:
        tariff, staff = self._tariff, self._columns.staff
        up, down = self._branch.copy(), self._branch.copy()
        used = self._by_site(np.ones((len(staff), 1)))[:, 0]
        levels = np.unique(staff[staff > 0])
        # reached[level, site, trade] is the weight of the columns with at least that many departments.
        reached = np.array([self._by_site(staff >= level) for level in levels]).reshape(-1, *tariff.prices.shape)
        floor = max(tariff.prices.mean(), tariff.opening.mean()) * ZERO_WEIGHT or 1.0  # so that free ones count too
        site_doubt = _doubt(used) * (tariff.opening + tariff.prices.mean(axis=1) + floor)
        shop_doubt = _doubt(reached) * (tariff.prices + floor)
        if site_doubt.max() > shop_doubt.max(initial=0.0):
            site = site_doubt.argmax()
            up.opened[site] = True
            down.allowed[site], down.most[site] = False, 0
            return _likelier_first(up, down, used[site])
        if not shop_doubt.any():
            return []
        level, site, trade = np.unravel_index(shop_doubt.argmax(), shop_doubt.shape)
        up.least[site, trade], down.most[site, trade] = levels[level], levels[level] - 1
        return _likelier_first(up, down, reached[level, site, trade])

    def _split_fleet(self) -> list[Branch]:
        doubt = _doubt(self._served) * ~self._branch.forced()
        if not doubt.any():
            return []
        site, fleet = np.unravel_index(doubt.argmax(), doubt.shape)
        there, elsewhere = self._branch.split_on(int(fleet), int(site))
        return _likelier_first(there, elsewhere, self._served[site, fleet])


def split_blindly(branch: Branch, duals: Duals, tariff: Tariff) -> list[Branch]:
    """Split a branch that has no mix to go by, on the free fleet that is worth most and its cheapest site."""
    free = np.flatnonzero(branch.allowed.sum(axis=0) > 1)
    if not free.size:
        return []
    fleet = int(free[duals.fleets[free].argmax()])
    fares = np.where(branch.allowed[:, fleet], tariff.fares[:, fleet], np.inf)
    return list(branch.split_on(fleet, int(fares.argmin())))


def _doubt(shares: Floats) -> Floats:
    """Return how far each share is from 0 or 1."""
    distance = np.minimum(shares, 1 - shares)
    return np.where(distance > 10 * ZERO_WEIGHT, distance, 0.0)


def _likelier_first(yes: Branch, no: Branch, share: float) -> list[Branch]:
    return [yes, no] if share >= 0.5 else [no, yes]
