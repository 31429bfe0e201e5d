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
    if result.objective != "annual_cost":
        raise style.NothingToDraw("the items have no yearly costs to draw.")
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

    The cost is that of buying the spares if every item has a price, and otherwise that of holding them for a year, or
    else their number. A list of constant demands has no availability, and gets its two fill rates instead.
    """
    style.expect(result, FundResult, "result.exchange_fund")
    if not result.curve or not _shares(result):
        raise style.NothingToDraw(f"there is no curve to draw. {result.reason or 'Nothing is in demand.'}")
    spares = sum(item.stock for item in result.items.values())
    priced = result.investment is not None
    if priced:
        key, measure, plan_cost = "investment", "Price of the whole stock", result.investment
    elif result.objective == "annual_cost":
        key, measure, plan_cost = "holding_cost", "Holding cost a year", result.holding_cost
    else:
        key, measure, plan_cost = "stock", "Spares in stock", spares
    title, axis = "What fill rate the spares buy", "Share of demand met at once"
    if result.availability is not None:
        title, axis = "What availability the spares buy", "Availability"
    figure = style.new_figure(
        title,
        _curve_note(result),
        xaxis={"title": {"text": measure}},
        yaxis={"title": {"text": axis}, **style.SHARE_AXIS},
        showlegend=True,
    )
    costs, achieved = [getattr(point, key) for point in result.curve], _shares(result)
    for name, colour in zip(achieved, (style.BLUE, style.GREEN), strict=False):
        figure.add_scatter(
            x=costs,
            y=[_shares(point)[name] for point in result.curve],
            name=name,
            mode="lines+markers",
            line_color=colour,
            **style.hovering(_plan_in_words(point, point.stock) for point in result.curve),
        )
    budget = result.budget if priced else None
    if budget is not None:  # the axis counts the spares held too
        budget += sum(min(item.held or 0, item.stock) * (item.unit_cost or 0.0) for item in result.items.values())
    style.mark_goals(figure, costs, result.min_availability, budget)
    if result.today is not None:
        _mark_today(figure, result.today, getattr(result.today, key))
    if plan_cost is not None:
        first = next(iter(achieved.values()))
        label = f"Plan: {share(first)} for {money(plan_cost)}"
        if result.today is not None and result.purchase is not None:
            label = f"Plan: {share(first)}, after buying {money(result.purchase)}"
        style.mark_chosen(figure, plan_cost, first, label, _plan_in_words(result, spares))
    return figure


def _mark_today(figure: Figure, today: CurvePoint, cost: float) -> None:
    achieved = next(iter(_shares(today).values()))
    figure.add_scatter(
        x=[cost],
        y=[achieved],
        name=f"Today: {share(achieved)}",
        mode="markers",
        marker={"symbol": "square", "size": 11, "color": style.INK},
        **style.hovering([_plan_in_words(today, today.stock)]),
    )


def _curve_note(result: FundResult) -> str:
    if result.availability is None:
        rule = "gives every part the same target" if result.objective == "investment" else "is an efficient mix"
        return f"Each point {rule}. The mean part counts each part once; all units count it by its demand."
    note = "Each point is an efficient mix of spares. Availability is the share of machines that lack no assembly."
    if result.min_fill_rate:
        note += " All keep the target for the fill rate."
    if result.min_availability is not None and "min_availability" not in result.binding:
        note += " The plan meets the target anyway."
    elif result.min_availability is not None and len(result.equipment) > 1:
        note += " The curve is for the whole fleet, while the plan keeps the target for each make."
    return note


def _shares(plan: CurvePoint | FundResult) -> dict[str, float]:
    """Return what a plan achieves, by the name of its line."""
    if plan.availability is not None:
        return {"Efficient plans": plan.availability}
    if plan.fill_rate is None or plan.unit_fill_rate is None:
        return {}
    return {"Mean part": plan.fill_rate, "All units": plan.unit_fill_rate}


def _plan_in_words(plan: CurvePoint | FundResult, spares: int) -> str:
    lines = [f"{' and '.join(map(share, _shares(plan).values()))} with {counted(spares, 'spare')}"]
    if plan.investment is not None:
        lines.append(f"stock worth {money(plan.investment)}")
    if plan.annual_cost:
        lines.append(f"{money(plan.annual_cost)} a year, of which {money(plan.holding_cost or 0)} for holding")
    return style.hover(*lines)
