"""The stocks and channel counts that each item may have, offered to the knapsack search without listing them."""

from __future__ import annotations

import copy
from collections.abc import Sequence

import numpy as np

from repairplan.models.fund.evaluate import PIPELINES, log_unavailability
from repairplan.models.fund.inputs import FundItem
from repairplan.models.fund.loads import Loads
from repairplan.models.numerics.jit import Flags, Floats, Ints
from repairplan.models.schema.plans import MAX_PLANNED
from repairplan.optim import monotone
from repairplan.optim.knapsack import Options

AVAILABILITY, BUDGET = range(2)
"""The two resources that a plan uses: −ln availability, and the price of its stock."""

_STOCKS = MAX_PLANNED + 1  # an option's label is row·_STOCKS + stock
_MOST_OPTIONS = 3_000_000


class StockMenu:
    """One row for each item and number of channels, with the stocks from ``low`` to ``high`` open to it.

    A row with ``low`` above ``high`` is closed. ``resources`` names the limits that are in force, in order.
    """

    def __init__(self, items: Sequence[FundItem], choices: Sequence[range], method: str, year: int) -> None:
        self.item = np.repeat(np.arange(len(items)), [len(channels) for channels in choices])
        rows = [items[index] for index in self.item.tolist()]
        self.loads = Loads.of_items(rows, [n for channels in choices for n in channels], year)
        self.pipelines = PIPELINES[method](self.loads)
        self.holding = np.array([row.holding_cost_per_year for row in rows])
        self.shortage = np.array([row.shortage_cost_per_year for row in rows])
        self.price = np.array([row.unit_cost or 0.0 for row in rows])
        self.standing = np.array([row.channel_cost_per_year for row in rows]) * self.loads.channels
        self.low = np.array([row.stock or 0 for row in rows], dtype=np.int64)
        self.high = np.array([MAX_PLANNED if row.stock is None else row.stock for row in rows], dtype=np.int64)
        self.resources: tuple[int, ...] = ()

    def limited_by(self, *resources: int) -> StockMenu:
        """Return a copy whose options tell their use of these resources."""
        menu = copy.copy(self)
        menu.resources = resources
        return menu

    @property
    def open(self) -> Flags:
        """Which rows have a stock to offer."""
        return self.low <= self.high

    def unavailability(self, rows: Ints, stock: Ints) -> Floats:
        """Return −ln of each pair's availability."""
        return log_unavailability(self.pipelines.measures(rows, stock)[0], self.loads.installed[rows])

    def decode(self, plan: Options) -> tuple[Ints, Ints]:
        """Return the rows and the stocks of some options."""
        return plan.label // _STOCKS, plan.label % _STOCKS

    def options(self, rows: Ints, stock: Ints) -> Options:
        """Return the options with these rows and stocks."""
        backorders = self.pipelines.measures(rows, stock)[0]
        cost = self.holding[rows] * stock + self.shortage[rows] * backorders + self.standing[rows]
        used = np.column_stack([log_unavailability(backorders, self.loads.installed[rows]), self.price[rows] * stock])
        return Options(self.item[rows], rows * _STOCKS + stock, cost, used[:, list(self.resources)])

    def cheapest(self, prices: Floats) -> Options:
        """Return each item's cheapest option; of equal ones, the smallest stock and then the fewest channels."""
        rows = np.flatnonzero(self.open)
        stock = monotone.minimise(*self._objective(rows, prices), self.low[rows], self.high[rows])
        options = self.options(rows, stock)
        return best_of_each(options, options.priced(prices), stock)

    def at_most(self, prices: Floats, ceiling: Floats) -> Options | None:
        """Return the options whose priced cost is within their item's ceiling, or None if they are too many."""
        rows = np.flatnonzero(self.open)
        left = ceiling[self.item[rows]] - self.standing[rows]
        found = monotone.at_most(left, *self._objective(rows, prices), self.low[rows], self.high[rows], _MOST_OPTIONS)
        return None if found is None else self.options(rows[found[0]], found[1])

    def _objective(self, rows: Ints, prices: Floats) -> tuple[Floats, monotone.Falling]:
        """Split the priced cost into the part that is linear in the stock and the part that falls with it."""
        price = np.zeros(2)
        price[list(self.resources)] = prices

        def falling(which: Ints, stock: Ints) -> Floats:
            asked = rows[which]
            backorders = self.pipelines.measures(asked, stock)[0]
            cost = self.shortage[asked] * backorders
            if price[AVAILABILITY] > 0:
                cost += price[AVAILABILITY] * log_unavailability(backorders, self.loads.installed[asked])
            return cost

        return self.holding[rows] + price[BUDGET] * self.price[rows], falling


def best_of_each(options: Options, value: Floats, then: Floats | Ints) -> Options:
    """Return each group's option with the least value, breaking ties by ``then``. The options come in group order."""
    starts = np.flatnonzero(np.diff(options.group, prepend=-1))
    if starts.size == value.size:
        return options
    least = np.minimum.reduceat(value, starts)[options.group]
    return options[np.lexsort((then, value > least * (1 + monotone.TIE), options.group))[starts]]
