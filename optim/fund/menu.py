"""The stocks and channel counts that each item may have, offered to the knapsack search without listing them."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from repairplan.models.fund.catalogue import Catalogue
from repairplan.models.fund.evaluate import StockScores
from repairplan.models.fund.pipelines import MixedPipelines
from repairplan.models.numerics.jit import Floats, Ints
from repairplan.models.schema.plans import MAX_PLANNED
from repairplan.optim import monotone
from repairplan.optim.fund.tuning import TUNING
from repairplan.optim.knapsack import Options

BUDGET = -1
"""The resource that is the price of the stock. Each other one is a make's number, and is −ln of its availability."""

_STOCKS = MAX_PLANNED + 1  # an option's label is row·_STOCKS + stock
_NO_PRICES = np.empty(0)


@dataclass(frozen=True)
class Stocking:
    """A row of the menu and a stock for each item; ``gap`` is the most by which another plan could be better."""

    rows: Ints
    stock: Ints
    gap: float = 0.0

    @classmethod
    def of(cls, options: Options, gap: float = 0.0) -> Stocking:
        """Read a plan from the knapsack's options."""
        return cls(options.label // _STOCKS, options.label % _STOCKS, gap)


@dataclass(frozen=True)
class MenuCosts:
    """Each item's cost of one spare, one backorder, one channel and one unit of −ln availability."""

    spare: Floats
    backorder: Floats
    channel: Floats
    unavailability: Floats

    @classmethod
    def of_spares(cls, spare: Floats) -> MenuCosts:
        """Return costs in which only the spares count."""
        nothing = np.zeros(spare.size)
        return cls(spare, nothing, nothing, nothing)


@dataclass(frozen=True, eq=False)
class StockMenu:
    """One row for each item and number of channels, in the items' order.

    Attributes
    ----------
    item, low, high
        Each row's item, and the least and the most stock open to it.
    offered
        The rows to choose from. They may cover only some of the items.
    resources
        The limits in force, in order.
    """

    catalogue: Catalogue
    pipelines: MixedPipelines
    costs: MenuCosts
    item: Ints
    low: Ints
    high: Ints
    offered: Ints
    resources: tuple[int, ...] = ()

    def within(self, low: Ints, high: Ints) -> StockMenu:
        """Return the menu with other bounds on the stocks, less the rows that they leave none."""
        return replace(self, low=low, high=high, offered=self.offered[(low <= high)[self.offered]])

    def unavailability(self, rows: Ints, stock: Ints) -> Floats:
        """Return what each pair adds to −ln of its make's availability."""
        return self.catalogue.log_unavailability(self.item[rows], self.pipelines.backorders(rows, stock))

    def least_filling(self, target: Floats) -> Ints:
        """Return each row's least stock that reaches a fill rate, or ``high`` + 1 if none does."""
        needed = np.where(self.pipelines.loads.fails, target * (1 - monotone.TIE), 0.0)
        return monotone.first_true(lambda r, q: self.pipelines.measures(r, q)[1] >= needed[r], self.low, self.high)

    def scores(self, plan: Stocking) -> StockScores:
        """Return what a plan for all the items achieves."""
        return StockScores(self.catalogue, self.pipelines, plan.rows, plan.stock)

    def options(self, rows: Ints, stock: Ints) -> Options:
        """Return the options with these rows and stocks."""
        catalogue, costs, items = self.catalogue, self.costs, self.item[rows]
        backorders = self.pipelines.backorders(rows, stock)
        unavailability = catalogue.log_unavailability(items, backorders)
        cost = costs.spare[items] * stock + costs.backorder[items] * backorders + self._standing(rows)
        cost += costs.unavailability[items] * unavailability
        used = np.empty((rows.size, len(self.resources)))
        for column, resource in enumerate(self.resources):
            if resource == BUDGET:
                used[:, column] = catalogue.price[items] * stock
            else:
                used[:, column] = np.where(catalogue.make[items] == resource, unavailability, 0.0)
        return Options(self._groups(rows), rows * _STOCKS + stock, cost, used)

    def cheapest(self, prices: Floats = _NO_PRICES) -> Options:
        """Return each item's cheapest option; of equal ones, the smallest stock and then the fewest channels."""
        rows = self.offered
        stock = monotone.minimise(*self._objective(prices), self.low[rows], self.high[rows])
        options = self.options(rows, stock)
        return best_of_each(options, options.priced(prices), stock)

    def at_most(self, prices: Floats, ceiling: Floats) -> Options | None:
        """Return the options whose priced cost is within their item's ceiling, or None if they are too many."""
        rows = self.offered
        left = ceiling[self._groups(rows)] - self._standing(rows)
        most = TUNING.most_options // max(len(self.resources) - 1, 1)
        found = monotone.at_most(left, *self._objective(prices), self.low[rows], self.high[rows], most)
        return None if found is None else self.options(rows[found[0]], found[1])

    def _groups(self, rows: Ints) -> Ints:
        """Return the place of each row's item among the items offered."""
        items = self.item[self.offered]
        return np.searchsorted(items[np.diff(items, prepend=-1) > 0], self.item[rows])

    def _standing(self, rows: Ints) -> Floats:
        return self.costs.channel[self.item[rows]] * self.pipelines.loads.channels[rows]

    def _objective(self, prices: Floats) -> tuple[Floats, monotone.Falling]:
        """Split the priced cost into the part that is linear in the stock and the part that falls with it."""
        catalogue, rows = self.catalogue, self.offered
        items = self.item[rows]
        slope = self.costs.spare[items]
        per_backorder, per_unavailability = self.costs.backorder[items], self.costs.unavailability[items]
        for resource, price in zip(self.resources, prices, strict=True):
            if resource == BUDGET:
                slope += price * catalogue.price[items]
            else:
                per_unavailability += price * (catalogue.make[items] == resource)
        availability_counts = per_unavailability.any()

        def falling(which: Ints, stock: Ints) -> Floats:
            backorders = self.pipelines.backorders(rows[which], stock)
            cost = per_backorder[which] * backorders
            if availability_counts:
                cost += per_unavailability[which] * catalogue.log_unavailability(items[which], backorders)
            return cost

        return slope, falling


def best_of_each(options: Options, value: Floats, then: Floats | Ints) -> Options:
    """Return each group's option with the least value, breaking ties by ``then``. The options come in group order."""
    starts = np.flatnonzero(np.diff(options.group, prepend=-1))
    if starts.size == value.size:
        return options
    least = np.minimum.reduceat(value, starts)[options.group]
    return options[np.lexsort((then, value > least * (1 + monotone.TIE), options.group))[starts]]
