"""The curves that explain a plan: what other stocks achieve, and each item's cost against its stock."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from repairplan.models.fund.evaluate import StockScores
from repairplan.models.numerics.jit import Floats
from repairplan.models.schema.plans import MAX_PLANNED
from repairplan.optim.control import NoPlanError
from repairplan.optim.fund.menu import Stocking, StockMenu
from repairplan.optim.fund.planner import StockPlanner
from repairplan.optim.fund.result import CurvePoint, StockPoint
from repairplan.optim.fund.shortages import shortage_costs
from repairplan.optim.fund.tuning import TUNING


def efficient_plans(planner: StockPlanner, chosen: StockScores, should_stop: Callable[[], bool]) -> list[CurvePoint]:
    """Return efficient plans around the chosen one, by rising availability, or else by rising stock."""
    catalogue = chosen.catalogue
    for_fill_rates = catalogue.objective == "investment" and not catalogue.makes
    plans = _by_fill_rate(planner.unfilled) if for_fill_rates else _by_price(planner, chosen)
    found: dict[int, CurvePoint] = {}
    try:
        for scores in plans:
            spares = int(scores.stock.sum())
            if spares < MAX_PLANNED and spares not in found:
                found[spares] = CurvePoint.of(scores)
            if should_stop():
                break
    except NoPlanError:
        pass  # out of time, with the points so far
    return sorted(found.values(), key=lambda point: (point.availability or 0.0, point.stock))


def _by_fill_rate(menu: StockMenu) -> Iterator[StockScores]:
    """Yield the least stocks that give every item the same fill rate, for several such targets."""
    for target in TUNING.curve_fill_rates:
        stock = np.minimum(menu.least_filling(np.full(menu.item.size, target)), menu.high)
        menu = replace(menu, low=stock)
        yield menu.scores(Stocking(menu.offered, stock))


def _by_price(planner: StockPlanner, chosen: StockScores) -> Iterator[StockScores]:
    """Yield the cheapest plan, then those found by paying ever more for availability, and then by charging for stock.

    Each of the former is the cheapest plan that reaches its availability, and each of the latter the cheapest for
    its investment. With several makes that holds to the first order in their shortages.
    """
    menu, catalogue = planner.menu, chosen.catalogue
    centre = menu.scores(planner.unconstrained)
    yield centre
    costs = menu.costs
    growth = TUNING.curve_growth[centre.stock.size >= TUNING.long_list]
    first_price = (float(costs.spare.sum()) or 1.0) / 8
    machines = catalogue.machines
    # Beside machines, a constant demand is traded only where the plan itself trades it.
    demands = ~catalogue.fitted & (catalogue.objective == "shortages" or not catalogue.makes)

    def shortage(scores: StockScores) -> float:
        return float(machines @ scores.log_unavailability + scores.backorders[demands].sum())

    def prices(scale: float) -> Floats:
        steps = np.arange(TUNING.curve_steps if scale > TUNING.least_shortage else 0)
        return first_price / max(scale, TUNING.least_shortage) * growth**steps

    rows = planner.unconstrained.rows
    least = shortage(menu.scores(Stocking(rows, menu.high[rows])))
    goal = least + (min(shortage(centre), shortage(chosen), machines.sum() or np.inf) - least) / TUNING.curve_reach
    weights, scores = shortage_costs(menu, machines), centre
    spare = np.maximum(costs.spare, TUNING.tie_break * first_price)  # so that a free item's stock has an end
    low, high = menu.low.copy(), menu.high.copy()  # a row's best stock moves only one way with each price
    for price in prices(shortage(centre)):
        if shortage(scores) <= goal:
            break
        paid = replace(
            costs,
            spare=spare,
            backorder=costs.backorder + price * demands,
            unavailability=price * weights.unavailability,
        )
        plan = Stocking.of(replace(menu, costs=paid, low=low).cheapest())
        low[plan.rows], scores = plan.stock, menu.scores(plan)
        yield scores

    charged, plan = catalogue.price if catalogue.price.any() else costs.spare, planner.unconstrained
    for price in prices(float(charged.sum())):
        if (plan.stock == menu.low[plan.rows]).all():
            break
        high[plan.rows] = plan.stock
        paid = replace(costs, spare=costs.spare + price * charged)
        plan = Stocking.of(replace(menu, costs=paid, high=high).cheapest())
        yield menu.scores(plan)


def stock_curve(menu: StockMenu, row: int, chosen: int) -> Iterator[StockPoint]:
    """Yield one row's annual costs at stocks around the chosen one."""
    catalogue, item = menu.catalogue, menu.item[row]
    reach = max(4, chosen // 2)
    spread = np.linspace(max(0, chosen - reach), chosen + reach, TUNING.stock_points).round().astype(np.int64)
    stock = np.union1d(spread, [chosen])
    backorders = menu.pipelines.backorders(np.full(stock.size, row), stock)
    standing = catalogue.channel_cost[item] * menu.pipelines.loads.channels[row]
    for q, short in zip(stock.tolist(), backorders.tolist(), strict=True):
        holding, shortage = catalogue.holding[item] * q, catalogue.shortage[item] * short
        yield StockPoint(
            stock=q, holding_cost=holding, shortage_cost=shortage, annual_cost=holding + shortage + standing
        )
