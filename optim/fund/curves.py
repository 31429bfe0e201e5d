"""The curves that explain a plan: availability against cost, and each item's cost against its stock."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from repairplan.models.schema.plans import MAX_PLANNED
from repairplan.optim.control import Control
from repairplan.optim.fund.menu import AVAILABILITY, BUDGET, StockMenu
from repairplan.optim.fund.planner import Plan
from repairplan.optim.fund.result import CurvePoint, StockPoint
from repairplan.optim.knapsack import Options

_MOST_STEPS = 60
_STOCK_POINTS = 25


def availability_curve(
    menu: StockMenu, cheapest: Options, plan: Plan, priced: bool, control: Control
) -> list[CurvePoint]:
    """Return efficient plans, by rising availability, on both sides of the cheapest one.

    Above it, each is the cheapest plan that reaches its availability, found by paying more and more for
    availability. Below it, each is the cheapest plan for its investment, found by charging more and more for stock.
    """
    menu = menu.limited_by(AVAILABILITY, BUDGET)
    if not menu.price.any():
        menu.price = menu.holding
    centre = menu.options(*menu.decode(cheapest))
    rows, stock = menu.decode(centre)
    shortfall = centre.totals()[1]
    limit = menu.unavailability(rows, menu.high[rows]).sum()
    goal = limit + (min(shortfall, menu.unavailability(plan.rows, plan.stock).sum(), 1.0) - limit) / 30
    one_more = float(menu.holding[rows].sum()) or 1.0
    factor = 1.3 if rows.size < 300 else 1.7
    found = {int(stock.sum()): centre}
    for resource, scale in ((AVAILABILITY, shortfall), (BUDGET, menu.price[rows].sum())):
        options, prices = centre, np.zeros(2)
        for step in range(_MOST_STEPS if scale > 1e-200 else 0):
            rows, stock = menu.decode(options)
            done = options.totals()[1] <= goal if resource == AVAILABILITY else (stock == menu.low[rows]).all()
            if done or control.should_stop(message="drawing the curve"):
                break
            prices[resource] = one_more / scale / 8 * factor**step
            options = menu.cheapest(prices)
            if (spares := int(menu.decode(options)[1].sum())) < MAX_PLANNED:
                found.setdefault(spares, options)
    return sorted(
        (_point(menu, options, priced) for options in found.values()), key=lambda p: (p.availability, p.stock)
    )


def _point(menu: StockMenu, options: Options, priced: bool) -> CurvePoint:
    rows, stock = menu.decode(options)
    cost, shortfall, investment = options.totals()
    return CurvePoint(
        availability=math.exp(-shortfall),
        annual_cost=cost,
        holding_cost=menu.holding[rows] @ stock,
        investment=investment if priced else None,
        stock=int(stock.sum()),
    )


def stock_curve(menu: StockMenu, row: int, chosen: int) -> Iterator[StockPoint]:
    """Yield one row's costs at stocks around the chosen one."""
    reach = max(4, chosen // 2)
    spread = np.linspace(max(0, chosen - reach), chosen + reach, _STOCK_POINTS).round().astype(np.int64)
    stock = np.union1d(spread, [chosen])
    backorders = menu.pipelines.measures(np.full(stock.size, row), stock)[0]
    for q, short in zip(stock.tolist(), backorders.tolist(), strict=True):
        holding, shortage = menu.holding[row] * q, menu.shortage[row] * short
        total = holding + shortage + menu.standing[row]
        yield StockPoint(stock=q, holding_cost=holding, shortage_cost=shortage, annual_cost=total)
