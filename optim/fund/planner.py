"""Finds the cheapest stocks and channels for one year, or says why there are none."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass

import numpy as np

from repairplan.models.errors import quoted
from repairplan.models.fund.inputs import ExchangeFund
from repairplan.models.fund.loads import Loads
from repairplan.models.numerics.jit import Floats, Ints
from repairplan.models.results.tables import counted, listed, money, number, share
from repairplan.models.schema.plans import MAX_PLANNED
from repairplan.optim.control import Control, NoPlanError
from repairplan.optim.fund.menu import AVAILABILITY, BUDGET, StockMenu, best_of_each
from repairplan.optim.knapsack import Options, solve_knapsack
from repairplan.optim.monotone import TIE, first_true

_NO_PRICES = np.empty(0)
_TIE_BREAK = 1e-10  # the share of the cost that is spread over the spares, so that the smaller stock wins a tie


@dataclass(frozen=True)
class Plan:
    """Each item's row in the menu and its stock; ``gap`` is the most by which another plan could be cheaper."""

    rows: Ints
    stock: Ints
    gap: float = 0.0


class Planner:
    """One year's problem under one method. Making it raises ``NoPlanError`` if some item cannot meet its own terms.

    Attributes
    ----------
    menu
        Every option that meets its item's own terms.
    """

    def __init__(self, fund: ExchangeFund, method: str, year: int, control: Control) -> None:
        self._fund, self._control = fund, control
        self.menu = StockMenu(fund.items, _channel_choices(fund, method, year), method, year)
        self._widest = np.flatnonzero(np.diff(self.menu.item, append=-1))  # each item's row with the most channels
        self._limits = np.array([math.inf, math.inf if fund.budget is None else fund.budget * (1 + TIE)])
        if fund.min_availability:
            self._limits[AVAILABILITY] = -math.log(fund.min_availability) * (1 + TIE) + 2e-16
        self._meet_fill_rates()
        self._bound_free_stock()

    @functools.cached_property
    def unconstrained(self) -> Options:
        """The cheapest plan if the availability target and the budget are left aside."""
        plan = self.menu.cheapest(_NO_PRICES)
        if (endless := np.flatnonzero(self.menu.decode(plan)[1] >= MAX_PLANNED)).size:
            raise NoPlanError(self._no_optimum(endless))
        return plan

    def solve(self) -> Plan:
        """Return the cheapest plan that meets the availability target within the budget.

        A plan that is best under fewer limits and happens to meet the others is best under all of them.
        """
        cheapest = Plan(*self.menu.decode(self.unconstrained))
        broken = self._used(cheapest) > self._limits
        if not broken.any():
            return cheapest
        for resource, solve in ((BUDGET, self._within_budget), (AVAILABILITY, self._up_to_target)):
            if broken[resource] and (self._used(plan := solve()) <= self._limits).all():
                return plan
        return self._within_both()

    def binding(self) -> tuple[str, ...]:
        """Return the keys of the limits that keep some item from its own cheapest stock."""
        menu = self.menu
        rows, stock = menu.decode(self.unconstrained)
        short, dear = self._used(Plan(rows, stock)) > self._limits
        cheaper = menu.options(rows, np.maximum(stock - 1, 0)).cost < self.unconstrained.cost
        fixed = np.array([item.stock is not None for item in self._fund.items])
        limits = {
            "min_availability": short,
            "budget": dear,
            "min_fill_rate": (cheaper & ~fixed).any(),
            "stock": fixed.any(),
        }
        return tuple(key for key, binds in limits.items() if binds)

    def _used(self, plan: Plan) -> Floats:
        return self.menu.limited_by(AVAILABILITY, BUDGET).options(plan.rows, plan.stock).totals()[1:] * (1 - 1e-14)

    def _within_budget(self) -> Plan:
        menu = self.menu.limited_by(BUDGET)
        menu.high = np.minimum(menu.high, self._affordable())
        return self._knapsack(menu, self._least_stock(menu))

    def _affordable(self) -> Ints:
        """Return the stock of each row that the whole budget buys, or else the least that the row allows."""
        price = self.menu.price
        stock = np.divide(self._limits[BUDGET], price, out=np.full(price.size, math.inf), where=price > 0)
        return np.maximum(np.minimum(stock, MAX_PLANNED).astype(np.int64), self.menu.low)

    def _up_to_target(self) -> Plan:
        menu = self._for_target(AVAILABILITY)
        return self._knapsack(menu, menu.options(self._widest, menu.high[self._widest]))

    def _within_both(self) -> Plan:
        """Start from the plan that buys the most availability with the budget: if it falls short, all plans do."""
        menu = self.menu.limited_by(BUDGET)
        menu.high = np.where(np.isin(np.arange(menu.item.size), self._widest), self._saturation(), -1)
        most = _MostAvailable(menu)
        start = most.recast(menu.limited_by(AVAILABILITY, BUDGET).options(*menu.decode(self._least_stock(menu))))
        best, bound = solve_knapsack(most, self._limits[[BUDGET]], start, self._control)
        if (reached := float(best.cost.sum())) <= self._limits[AVAILABILITY]:
            both = self._for_target(AVAILABILITY, BUDGET)
            return self._knapsack(both, both.options(*menu.decode(best)))
        if bound <= self._limits[AVAILABILITY]:
            raise NoPlanError(self._control.no_plan_reason(), proved=False)
        raise NoPlanError(
            f"min_availability = {share(self._fund.min_availability or 0)} cannot be met within budget = "
            f"{money(self._fund.budget or 0)}, which buys {share(math.exp(-reached))} at best. A budget of "
            f"{money(math.ceil(self._used(self._up_to_target())[BUDGET]))} would do; or else lower the target."
        )

    def _knapsack(self, menu: StockMenu, start: Options) -> Plan:
        spares = int(self.menu.decode(self.unconstrained)[1].sum()) + self._widest.size
        scale = float(self.unconstrained.cost.sum()) or float(menu.holding[menu.holding > 0].min(initial=1.0))
        menu.holding = menu.holding + _TIE_BREAK * scale / spares
        limits = self._limits[list(menu.resources)]
        plan, bound = solve_knapsack(menu, limits, menu.options(*menu.decode(start)), self._control)
        return Plan(*menu.decode(plan), gap=float(plan.cost.sum()) - bound)

    def _least_stock(self, menu: StockMenu) -> Options:
        """Return the plan that costs least to buy."""
        rows = np.flatnonzero(menu.open)
        options = menu.options(rows, menu.low[rows])
        plan = best_of_each(options, menu.price[rows] * menu.low[rows], options.cost)
        if (needed := float(plan.used.sum())) > self._limits[BUDGET]:
            raise NoPlanError(
                f"budget = {money(self._fund.budget or 0)} cannot be met: the fixed stocks and the fill-rate targets "
                f"alone cost {money(needed)} to buy. Raise the budget to that, or relax them."
            )
        return plan

    def _saturation(self) -> Ints:
        """Return the stock of each row past which availability gains nothing that a float could show."""
        menu = self.menu
        limit = menu.unavailability(np.arange(menu.item.size), menu.high)
        enough = limit * (1 + 1e-14) + 1e-16 / self._widest.size
        stock = first_true(lambda rows, q: menu.unavailability(rows, q) <= enough[rows], menu.low, menu.high)
        return np.minimum(stock, menu.high)

    def _for_target(self, *resources: int) -> StockMenu:
        """Return the menu less the stocks that alone miss the availability target, and those that add nothing."""
        menu, limit = self.menu.limited_by(*resources), self._limits[AVAILABILITY]
        least = menu.unavailability(self._widest, menu.high[self._widest])
        if least.sum() > limit:
            raise NoPlanError(self._out_of_reach(least))
        menu.low = first_true(lambda rows, q: menu.unavailability(rows, q) <= limit, menu.low, menu.high)
        cheapest = menu.decode(self.unconstrained)[1][menu.item]
        menu.high = np.minimum(menu.high, np.maximum(self._saturation(), cheapest))
        return menu

    def _meet_fill_rates(self) -> None:
        menu, items = self.menu, self._fund.items
        target = np.where(menu.loads.fails, np.array([item.min_fill_rate for item in items])[menu.item], 0.0)
        if target.any():
            menu.low = first_true(
                lambda rows, q: menu.pipelines.measures(rows, q)[1] >= target[rows] * (1 - TIE), menu.low, menu.high
            )
            menu.low = np.where((target == 1) & menu.loads.ever_short, menu.high + 1, menu.low)
        if (rows := self._widest[~menu.open[self._widest]]).size:
            best = menu.pipelines.measures(rows, menu.high[rows])[1]
            parts = [
                f"{quoted(items[menu.item[row]].name)} cannot reach min_fill_rate = {share(target[row])}: "
                f"{self._obstacle(row, fill)}"
                for row, fill in zip(rows[:5], best, strict=False)
            ]
            more = f" So it is with {counted(rows.size - 5, 'more item')}." if rows.size > 5 else ""
            raise NoPlanError(" ".join(parts) + more)
        if self._fund.min_availability == 1 and (rows := self._widest[menu.loads.ever_short[self._widest]]).size:
            name = quoted(items[menu.item[rows[0]]].name)
            raise NoPlanError(
                f"min_availability = 100% cannot be met: every stock of {name} leaves some chance of a shortage. "
                "Lower the target, say to 0.9999."
            )

    def _obstacle(self, row: int, best: float) -> str:
        """Say what holds a row's measure down to ``best``, and what to change."""
        loads, item = self.menu.loads, self._fund.items[self.menu.item[row]]
        if item.stock is not None:
            return f"its fixed stock of {item.stock:,} gives {share(best)}. Raise or remove the stock."
        if loads.overloaded[row]:
            return (
                f"its shop has a load of {number(loads.shop[row])} on {counted(loads.channels[row], 'channel')}, so no "
                f"stock gives more than {share(best)}. It needs at least {loads.least_channels[row]:,}."
            )
        if self.menu.high[row] < MAX_PLANNED:
            return f"the whole budget buys {share(best)}. Raise the budget."
        return "every stock leaves some chance of a shortage. Lower the target."

    def _out_of_reach(self, least: Floats) -> str:
        worst = int(least.argmax())
        return (
            f"min_availability = {share(self._fund.min_availability or 0)} cannot be met; the best is "
            f"{share(math.exp(-least.sum()))}. The tightest item is {quoted(self._fund.items[worst].name)}: "
            f"{self._obstacle(self._widest[worst], math.exp(-least[worst]))}"
        )

    def _bound_free_stock(self) -> None:
        """Each spare that is free to hold lowers the cost a little more, so only a budget can end its search."""
        menu = self.menu
        free = (menu.holding == 0) & (menu.shortage > 0) & (menu.loads.shop + menu.loads.road > 0)
        free &= (menu.high == MAX_PLANNED) & (menu.loads.channels > 0)
        affordable = self._affordable()
        if (endless := free & (affordable >= MAX_PLANNED)).any():
            raise NoPlanError(self._no_optimum(np.unique(menu.item[endless])))
        menu.high[free] = affordable[free]

    def _no_optimum(self, items: Ints) -> str:
        names = listed([quoted(self._fund.items[index].name) for index in items])
        return (
            f"There is no finite optimum: spares of {names} are free to hold and no budget limits them, so one more "
            "always lowers the cost. Give a holding_cost_per_year above 0, a budget with a unit_cost, or a fixed stock."
        )


class _MostAvailable:
    """The menu with −ln availability as its cost, and the budget as its one limit."""

    def __init__(self, menu: StockMenu) -> None:
        self._menu = menu.limited_by(AVAILABILITY, BUDGET)
        self._menu.holding = self._menu.shortage = self._menu.standing = np.zeros(menu.item.size)

    @staticmethod
    def recast(options: Options) -> Options:
        return Options(options.group, options.label, options.used[:, AVAILABILITY], options.used[:, [BUDGET]])

    def cheapest(self, prices: Floats) -> Options:
        return self.recast(self._menu.cheapest(np.append(1.0, prices)))

    def at_most(self, prices: Floats, ceiling: Floats) -> Options | None:
        options = self._menu.at_most(np.append(1.0, prices), ceiling)
        return None if options is None else self.recast(options)


def _channel_choices(fund: ExchangeFund, method: str, year: int) -> list[range]:
    """Return the channel counts to try for each item. The published method has only those with a steady state."""
    choices = [item.channel_choices(year) for item in fund.items]
    if method != "published":
        return choices
    loads = Loads.of_items(fund.items, [channels[-1] for channels in choices], year)
    least = loads.least_channels
    if (rows := np.flatnonzero(loads.overloaded)).size:
        parts = [
            f"{quoted(fund.items[row].name)} has a load of {number(loads.shop[row])} on "
            f"{counted(loads.channels[row], 'channel')} and needs at least {counted(least[row], 'channel')}"
            for row in rows
        ]
        raise NoPlanError(
            f"The published method has no steady state, as failures come at least as fast as repairs: {listed(parts)}. "
            'Add channels, shorten the repair, or use method = "finite".'
        )
    return [range(max(channels.start, n), channels.stop) for channels, n in zip(choices, least.tolist(), strict=True)]
