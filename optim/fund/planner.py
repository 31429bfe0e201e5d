"""Finds the best stocks and channels for one year, or the obstacle that leaves none."""

from __future__ import annotations

import functools
import math
from dataclasses import replace

import numpy as np

from repairplan.models.fund.catalogue import Catalogue
from repairplan.models.fund.pipelines import Meter, MixedPipelines
from repairplan.models.numerics.jit import Flags, Floats, Ints
from repairplan.models.schema.plans import MAX_PLANNED
from repairplan.optim.control import Control, NoPlanError
from repairplan.optim.fund import obstacles
from repairplan.optim.fund.menu import BUDGET, MenuCosts, Stocking, StockMenu, best_of_each
from repairplan.optim.fund.obstacles import InfeasibleFundError
from repairplan.optim.fund.shortages import fewest_shortages
from repairplan.optim.fund.tuning import TUNING
from repairplan.optim.knapsack import solve_knapsack
from repairplan.optim.monotone import TIE, first_true


class StockPlanner:
    """One year's problem under one method.

    Making it and solving it raise ``InfeasibleFundError`` if there is no plan, and ``NoPlanError`` if time runs out.

    Attributes
    ----------
    menu
        Every option that meets its item's own terms, at its annual cost, or else at its price.
    unfilled
        The same menu before the fill-rate targets.
    """

    def __init__(self, catalogue: Catalogue, method: str, year: int, control: Control, meter: Meter) -> None:
        fund = catalogue.fund
        self._catalogue, self._control = catalogue, control
        self._budget = catalogue.most_investment * (1 + TIE)
        self._limit = math.inf  # on −ln of each make's availability
        if fund.min_availability:
            self._limit = -math.log(fund.min_availability) * (1 + TIE) + TUNING.resolution
        self.menu = self.unfilled = _full_menu(catalogue, method, year, meter)
        self._widest = np.flatnonzero(np.diff(self.menu.item, append=-1))  # each item's row with the most channels
        self._meet_fill_rates()
        self._bound_free_stock()

    @functools.cached_property
    def unconstrained(self) -> Stocking:
        """The cheapest plan if the availability target and the budget are left aside."""
        plan = Stocking.of(self.menu.cheapest())
        endless = np.flatnonzero(plan.stock >= MAX_PLANNED)
        if endless.size:
            raise InfeasibleFundError(obstacles.NoFiniteOptimum(endless))
        return plan

    def solve(self) -> Stocking:
        """Return the best plan that meets the availability target within the budget.

        A plan that is best under fewer limits and happens to meet the others is best under all of them.
        """
        if self._catalogue.objective == "shortages":
            return self._fewest_shortages()
        plan = self.unconstrained
        if not self._affordable(plan):
            start = self._least_stock(self.menu)
            high = np.minimum(self.menu.high, self._most_affordable())
            plan = self._knapsack(self.menu.within(self.menu.low, high), (BUDGET,), start)
        if not self._short_makes(plan).size:
            return plan
        plan = self._up_to_target(self._for_target, self.unconstrained)
        return plan if self._affordable(plan) else self._within_both(plan)

    def binding(self) -> tuple[str, ...]:
        """Return the keys of the limits that keep some item from its own cheapest stock."""
        catalogue, plan = self._catalogue, self.unconstrained
        if catalogue.objective == "shortages":
            return ("budget",)
        fewer, same = (self.menu.options(plan.rows, np.maximum(plan.stock - step, 0)).cost for step in (1, 0))
        too_many = (fewer < same) & ~catalogue.fixed
        limits = {
            "min_availability": self._short_makes(plan).size > 0,
            "budget": not self._affordable(plan),
            "min_fill_rate": (too_many & (plan.stock > catalogue.held)).any(),
            "held": (too_many & (plan.stock == catalogue.held)).any(),
            "stock": catalogue.fixed.any(),
        }
        return tuple(key for key, binds in limits.items() if binds)

    def _affordable(self, plan: Stocking) -> bool:
        return self._price(plan) * (1 - TUNING.rounding) <= self._budget

    def _price(self, plan: Stocking) -> float:
        return float((self._catalogue.price * plan.stock).sum())

    def _short_makes(self, plan: Stocking) -> Ints:
        """Return the makes that a plan leaves below the availability target."""
        used = self._catalogue.by_make(self.menu.unavailability(plan.rows, plan.stock))
        return np.flatnonzero(used * (1 - TUNING.rounding) > self._limit)

    def _most_affordable(self) -> Ints:
        """Return the stock of each row that the whole budget buys, or else the least that the row allows."""
        price = self._catalogue.price[self.menu.item]
        stock = np.divide(self._budget, price, out=np.full(price.size, math.inf), where=price > 0)
        return np.maximum(np.minimum(stock, MAX_PLANNED).astype(np.int64), self.menu.low)

    def _least_stock(self, menu: StockMenu) -> Stocking:
        """Return the plan that costs least to buy, which must be within the budget."""
        rows = menu.offered
        options = menu.options(rows, menu.low[rows])
        plan = Stocking.of(best_of_each(options, self._catalogue.price[menu.item[rows]] * menu.low[rows], options.cost))
        if not self._affordable(plan):
            raise InfeasibleFundError(obstacles.BudgetBelowFloor(self._price(plan)))
        return plan

    def _fewest_shortages(self) -> Stocking:
        """Return the plan that buys the most availability with the budget."""
        high = np.minimum(self._saturation, self._most_affordable())
        menu = replace(self.menu, offered=self._widest, high=high, resources=(BUDGET,))
        return fewest_shortages(menu, self._budget, self._least_stock(menu), self._control)

    def _up_to_target(self, menu: StockMenu, cheapest: Stocking) -> Stocking:
        """Bring each make that the cheapest plan leaves short up to the target. The makes share nothing."""
        makes = self._catalogue.make
        rows, stock, gap = cheapest.rows.copy(), cheapest.stock.copy(), 0.0
        short = self._short_makes(cheapest)
        if short.size > 1:  # for a make with one item, the menu's own bounds are enough
            cheapest = Stocking.of(menu.cheapest())
            rows, stock, short = cheapest.rows, cheapest.stock, self._short_makes(cheapest)
        if not short.size:
            return cheapest
        start = self._even_shares(menu)
        excess = menu.options(start.rows, start.stock).cost - menu.options(rows, stock).cost
        menu, offered_makes = self._with_tie_break(menu, start), makes[menu.item[menu.offered]]
        for done, make in enumerate(short):
            if self._control.should_stop(message="meeting each make's target"):
                left = np.isin(makes, short[done:])
                rows[left], stock[left] = start.rows[left], start.stock[left]
                return Stocking(rows, stock, gap + float(excess[left].sum()))
            own = makes == make
            part = replace(menu, offered=menu.offered[offered_makes == make])
            found = self._search(part, (make,), Stocking(start.rows[own], start.stock[own]))
            rows[own], stock[own] = found.rows, found.stock
            gap += min(found.gap, float(excess[own].sum()))
        return Stocking(rows, stock, gap)

    def _even_shares(self, menu: StockMenu) -> Stocking:
        """Return a plan that meets the target by sharing each make's allowance of shortage evenly among its items."""
        catalogue, rows = self._catalogue, self._widest
        least = menu.unavailability(rows, menu.high[rows])
        shares = np.maximum(self._limit - catalogue.by_make(least), 0.0) / catalogue.by_make(np.ones(rows.size))
        allowed = least + np.append(shares, 0.0)[catalogue.make] * (1 - TIE)
        stock = first_true(lambda i, q: menu.unavailability(rows[i], q) <= allowed[i], menu.low[rows], menu.high[rows])
        return Stocking(rows, np.minimum(stock, menu.high[rows]))

    def _within_both(self, unbudgeted: Stocking) -> Stocking:
        """Start from the least purchase that meets the target: if it is over the budget, all plans are."""
        catalogue, menu, least = self._catalogue, self._for_target, unbudgeted
        if catalogue.objective == "annual_cost":
            purchases = replace(menu, offered=self._widest, costs=MenuCosts.of_spares(catalogue.price))
            least = self._up_to_target(purchases, Stocking.of(purchases.cheapest()))
        if self._affordable(least):
            return self._knapsack(menu, (*self._makes_at_risk(menu), BUDGET), least)
        if self._price(least) - least.gap <= self._budget:
            raise NoPlanError(self._control.no_plan_reason(), proved=False)
        best = catalogue.mean_over_machines(self.menu.scores(self._fewest_shortages()).availability)
        raise InfeasibleFundError(obstacles.BudgetBelowTarget(self._price(least), best or 0.0))

    def _makes_at_risk(self, menu: StockMenu) -> list[int]:
        """Return the makes that some plan on the menu leaves below the target."""
        rows, worst = menu.offered, np.zeros(self._widest.size)
        np.maximum.at(worst, menu.item[rows], menu.unavailability(rows, menu.low[rows]))
        return [int(make) for make in np.flatnonzero(self._catalogue.by_make(worst) > self._limit)]

    def _knapsack(self, menu: StockMenu, resources: tuple[int, ...], start: Stocking) -> Stocking:
        return self._search(self._with_tie_break(menu, start), resources, start)

    def _with_tie_break(self, menu: StockMenu, start: Stocking) -> StockMenu:
        """Add a trace to each spare's cost, so that of two plans with one cost the smaller stock wins."""
        cheapest, costs = self.unconstrained, menu.costs
        scale = float(menu.options(cheapest.rows, cheapest.stock).cost.sum())
        spares = int(cheapest.stock.sum()) + cheapest.stock.size
        if not (costs.backorder.any() or costs.channel.any()):
            scale, spares = float((costs.spare * start.stock).sum()), int(start.stock.sum()) + 1
        trace = TUNING.tie_break * (scale or float(costs.spare[costs.spare > 0].min(initial=1.0))) / spares
        costs = replace(costs, spare=costs.spare + trace)
        if self._catalogue.objective == "investment":  # purchases often tie in stock too: take the more available
            weight = trace / 2 / max(self._limit, TUNING.recheck)
            costs = replace(costs, unavailability=np.full(costs.spare.size, weight))
        return replace(menu, costs=costs)

    def _search(self, menu: StockMenu, resources: tuple[int, ...], start: Stocking) -> Stocking:
        menu = replace(menu, resources=resources)
        limits = np.array([self._budget if resource == BUDGET else self._limit for resource in resources])
        plan, bound = solve_knapsack(menu, limits, menu.options(start.rows, start.stock), self._control)
        return Stocking.of(plan, gap=float(plan.cost.sum()) - bound)

    @functools.cached_property
    def _saturation(self) -> Ints:
        """The stock of each row past which its shortage falls by nothing that a float could show."""
        menu = self.menu
        least = menu.pipelines.backorders(np.arange(menu.item.size), menu.high)
        machines = np.maximum(self._catalogue.carriers[menu.item], 1)
        enough = least * (1 + TUNING.rounding) + machines * TUNING.resolution / 2 / self._widest.size
        stock = first_true(lambda rows, q: menu.pipelines.backorders(rows, q) <= enough[rows], menu.low, menu.high)
        return np.minimum(stock, menu.high)

    @functools.cached_property
    def _for_target(self) -> StockMenu:
        """The menu less the stocks that alone miss the availability target, and those that add nothing."""
        menu, catalogue = self.menu, self._catalogue
        least = menu.unavailability(self._widest, menu.high[self._widest])
        totals = catalogue.by_make(least)
        make = int(totals.argmax())
        if totals[make] > self._limit:
            tightest = np.array([np.where(catalogue.make == make, least, 0.0).argmax()])
            ceilings = self._ceilings(tightest, np.exp(-least[tightest]))
            raise InfeasibleFundError(obstacles.AvailabilityOutOfReach(make, math.exp(-totals[make]), ceilings))
        low = first_true(lambda rows, q: menu.unavailability(rows, q) <= self._limit, menu.low, menu.high)
        useful = np.maximum(self._saturation, self.unconstrained.stock[menu.item])
        return menu.within(low, np.minimum(menu.high, useful))

    def _ceilings(self, items: Ints, best: Floats) -> obstacles.Ceilings:
        rows = self._widest[items]
        return obstacles.Ceilings(items, self.menu.pipelines.loads[rows], self.menu.high[rows], best)

    def _meet_fill_rates(self) -> None:
        menu, widest = self.menu, self._widest
        target, ever_short = self._catalogue.fill_target[menu.item], menu.pipelines.loads.ever_short
        if target.any():
            low = np.where((target == 1) & ever_short, menu.high + 1, menu.least_filling(target))
            self.menu = menu = menu.within(low, menu.high)
        closed = np.flatnonzero((menu.low > menu.high)[widest])
        if closed.size:
            best = menu.pipelines.measures(widest[closed], menu.high[widest[closed]])[1]
            raise InfeasibleFundError(obstacles.FillRateOutOfReach(self._ceilings(closed, best)))
        at_risk = ever_short[widest] & self._catalogue.fitted
        if self._catalogue.fund.min_availability == 1 and at_risk.any():
            raise InfeasibleFundError(obstacles.CertaintyAsked(int(at_risk.argmax())))

    def _bound_free_stock(self) -> None:
        """Each spare that is free to hold lowers the cost a little more, so only a budget can end its search."""
        menu, catalogue, loads = self.menu, self._catalogue, self.menu.pipelines.loads
        free: Flags = ((catalogue.holding == 0) & (catalogue.shortage > 0) & ~catalogue.fixed)[menu.item]
        free &= (loads.shop + loads.road > 0) & (loads.channels > 0)
        affordable = self._most_affordable()
        endless = free & (affordable >= MAX_PLANNED)
        if endless.any():
            raise InfeasibleFundError(obstacles.NoFiniteOptimum(np.unique(menu.item[endless])))
        self.menu = replace(menu, high=np.where(free, np.minimum(affordable, menu.high), menu.high))


def _full_menu(catalogue: Catalogue, method: str, year: int, meter: Meter) -> StockMenu:
    """Return every stock and channel count that the rows allow. A constant flow has only those with a steady state."""
    choices = [item.channel_choices(year) for item in catalogue.fund.items]
    item = np.repeat(np.arange(len(choices)), [len(channels) for channels in choices])
    loads = catalogue.loads(item, np.array([n for channels in choices for n in channels], np.int64), method, year)
    constant = catalogue.constant_flow(method)[item]
    unstable = constant & loads.overloaded
    hopeless = unstable & (np.diff(item, append=-1) != 0)
    if hopeless.any():
        raise InfeasibleFundError(obstacles.NoSteadyState(item[hopeless], loads[hopeless]))
    item, pipelines = item[~unstable], MixedPipelines(loads[~unstable], constant[~unstable], meter)
    if catalogue.objective == "annual_cost":
        costs = MenuCosts(catalogue.holding, catalogue.shortage, catalogue.channel_cost, np.zeros(len(choices)))
    else:
        costs = MenuCosts.of_spares(catalogue.spare_price)
    high = np.where(catalogue.fixed, catalogue.stock, MAX_PLANNED)
    return StockMenu(catalogue, pipelines, costs, item, catalogue.stock[item], high[item], np.arange(item.size))
