"""Figures of the ``exchange_fund`` section."""

from __future__ import annotations

from collections.abc import Iterable

from repairplan.models.results.tables import counted, money, share
from repairplan.optim.fund.result import CurvePoint, FundResult, StockPoint
from repairplan.plot import style
from repairplan.plot.style import Figure

_MOST_ITEMS = 9
_COSTS = {
    "holding_cost": ("Holding", {"color": style.GREEN, "width": 1.5, "dash": "dash"}),
    "shortage_cost": ("Shortage", {"color": style.ORANGE, "width": 1.5, "dash": "dot"}),
    "annual_cost": ("Total", {"color": style.BLUE, "width": 2.5}),
}


def stock_cost(result: FundResult, items: Iterable[str] | None = None) -> Figure:
    """Draw each item's cost a year against its stock, with the planned stock marked.

    Parameters
    ----------
    items
        Names in ``result.stock_curves``; by default the nine that cost most.
    """
    style.expect(result, FundResult, "result.exchange_fund")
    dearest = sorted(result.stock_curves, key=lambda name: -result.items[name].annual_cost)
    curves = style.picked({name: result.stock_curves[name] for name in dearest}, items, _MOST_ITEMS)
    note = "Spares cost money to hold, and machines idle for want of one cost money too."
    note += " A target or the budget can move the plan off the lowest point." if result.binding else ""
    note += style.part_of(len(curves), len(result.items), "items that cost most") if items is None else ""
    figure = style.panels_figure("Cost against stock", note, list(curves), "Spares in stock", "Cost a year")
    for index, (name, points) in enumerate(curves.items()):
        where = style.panel(index) | {"showlegend": index == 0}
        stocks = [point.stock for point in points]
        for key, (cost, line) in _COSTS.items():
            trace = {"mode": "lines", "hoverinfo": "skip"}
            if key == "annual_cost":
                trace = {"mode": "lines+markers", **style.hovering(_stock_in_words(name, point) for point in points)}
            costs = [getattr(point, key) for point in points]
            figure.add_scatter(x=stocks, y=costs, name=cost, legendgroup=key, line=line, **trace, **where)
        for point in points:
            if point.stock == result.items[name].stock:
                text = _stock_in_words(name, point)
                style.mark_chosen(figure, point.stock, point.annual_cost, "Plan", text, legendgroup="plan", **where)
                # A shortage can cost a thousand times the plan, which would flatten the part that matters.
                top = min(max(p.annual_cost for p in points), 3 * point.annual_cost)
                figure.layout[f"yaxis{index + 1}"].range = [0, 1.08 * top or 1]
        figure.layout[f"xaxis{index + 1}"].update(style.whole_ticks(stocks))
    return figure


def _stock_in_words(name: str, point: StockPoint) -> str:
    return style.hover(
        f"{name}: {counted(point.stock, 'spare')}",
        f"{money(point.annual_cost)} a year",
        f"holding {money(point.holding_cost)}, shortage {money(point.shortage_cost)}",
    )


def availability(result: FundResult) -> Figure:
    """Draw the cost–availability curve, with the plan, the target and the budget.

    The cost is that of buying the spares if every item has a price, and otherwise that of holding them for a year.
    """
    style.expect(result, FundResult, "result.exchange_fund")
    if not result.curve or result.curve[0].availability is None:
        raise style.NothingToDraw(f"there is no curve to draw. {result.reason or ''}")
    priced = all(point.investment is not None for point in result.curve)
    key, measure = ("investment", "Cost of buying the spares") if priced else ("holding_cost", "Holding cost a year")
    costs = [getattr(point, key) for point in result.curve]
    note = "Each point is an efficient mix of spares. Availability is the share of machines that lack no assembly."
    if result.items and result.min_availability is not None and "min_availability" not in result.binding:
        note += " The plan that costs least a year meets the target anyway."
    figure = style.new_figure(
        "What availability the spares buy",
        note,
        xaxis={"title": {"text": measure}},
        yaxis={"title": {"text": "Availability"}, **style.SHARE_AXIS},
        showlegend=True,
    )
    figure.add_scatter(
        x=costs,
        y=[point.availability for point in result.curve],
        name="Efficient plans",
        mode="lines+markers",
        line_color=style.BLUE,
        **style.hovering(_plan_in_words(point, point.stock) for point in result.curve),
    )
    style.mark_goals(figure, costs, result.min_availability, result.budget if priced else None)
    if result.availability is not None and (cost := getattr(result, key)) is not None:
        text = _plan_in_words(result, sum(item.stock for item in result.items.values()))
        style.mark_chosen(
            figure, cost, result.availability, f"Plan: {share(result.availability)} for {money(cost)}", text
        )
    return figure


def _plan_in_words(plan: CurvePoint | FundResult, spares: int) -> str:
    return style.hover(
        f"{share(plan.availability or 0)} with {counted(spares, 'spare')}",
        *([] if plan.investment is None else [f"{money(plan.investment)} to buy"]),
        f"{money(plan.annual_cost or 0)} a year, of which {money(plan.holding_cost or 0)} for holding",
    )
