"""Figures of the ``support`` section."""

from __future__ import annotations

from collections import defaultdict

from repairplan.models.results.tables import counted, money, number, share
from repairplan.models.support.brief import BUSY
from repairplan.models.support.records import NetworkPoint, ShopUsage, SiteHolding
from repairplan.models.support.result import SupportResult
from repairplan.models.support.wording import CAUSES
from repairplan.plot import style
from repairplan.plot.style import Figure

_MOST_SITES = 40
_MOST_BARS = 8
_MOST_SHOPS = 3  # named beside a site
_LINE_HEIGHT = 17  # pixels
_SHOWN_DOWN = 4.0  # the front is shown down to so many times the plan's share down, or to today's point


def spending(result: SupportResult) -> Figure:
    """Draw the front of readiness against annual cost, with the plan, today's point, the target and the budget."""
    style.expect(result, SupportResult, "result.support")
    if len(result.front) < 2:
        raise style.NothingToDraw("there is no front to draw: only one plan was scored.")
    points = _in_view(result)
    figure = style.new_figure(
        "What readiness each level of spending buys",
        "Each point is a whole plan of spares, departments and repair levels."
        + style.part_of(len(points), len(result.front), "most ready"),
        height=440,
        xaxis={"title": {"text": "Cost a year"}},
        yaxis={"title": {"text": "Long-run readiness"}, **style.SHARE_AXIS},
        showlegend=True,
    )
    costs = [point.annual_cost for point in points]
    figure.add_scatter(
        x=costs,
        y=[point.readiness for point in points],
        name="Best plans found",
        mode="lines+markers",
        line={"color": style.BLUE, "width": 1.5},
        **style.hovering(map(_point_in_words, points)),
    )
    style.mark_goals(figure, costs, result.min_readiness, result.budget_per_year)
    if result.today is not None:
        name = f"Today: {share(result.today.readiness)} for {money(result.today.annual_cost)}"
        look = {"mode": "markers", "marker": {"symbol": "square", "size": 12, "color": style.INK}, "cliponaxis": False}
        figure.add_scatter(
            x=[result.today.annual_cost], y=[result.today.readiness], name=name, **look, **style.hovering([name])
        )
    if result.readiness is not None and result.annual_cost is not None:
        name = f"Plan: {share(result.readiness)} for {money(result.annual_cost)}"
        style.mark_chosen(figure, result.annual_cost, result.readiness, name, style.hover(name))
    return figure


def _in_view(result: SupportResult) -> list[NetworkPoint]:
    """Leave out the plans so poor that they would squeeze the rest into a corner."""
    lowest = 1 - _SHOWN_DOWN * (1 - (result.readiness or 0.0))
    lowest = min(lowest, result.today.readiness if result.today else lowest)
    points = [point for point in result.front if point.readiness >= lowest]
    return points if len(points) > len(result.front) / 2 else list(result.front)


def _point_in_words(point: NetworkPoint) -> str:
    spares, departments = (
        sum(sum(group.values()) for group in plan.values()) for plan in (point.stocks, point.departments)
    )
    return style.hover(
        f"{share(point.readiness)} for {money(point.annual_cost)} a year",
        f"{counted(spares, 'spare')}, {counted(departments, 'department')}",
        f"{money(point.investment)} to spend once",
    )


def network(result: SupportResult) -> Figure:
    """Draw the tree of sites, each with its machines, its spares and the loads of its shops."""
    style.expect(result, SupportResult, "result.support")
    if not result.sites:
        raise style.NothingToDraw(f"there is no plan to draw. {result.reason}")
    depth: dict[str, int] = {}
    for name, site in result.sites.items():
        depth[name] = 0 if site.parent is None else depth[site.parent] + 1
    upper = set(sorted(depth, key=depth.__getitem__)[:_MOST_SITES])
    sites = {name: site for name, site in result.sites.items() if name in upper}
    shops: dict[str, list[ShopUsage]] = defaultdict(list)
    for shop in sorted(result.shops, key=lambda shop: -(shop.usage or 0.0)):
        shops[shop.site] += [shop] if shop.departments else []
    lines = {name: _site_lines(name, site, shops[name]) for name, site in sites.items()}
    heights, rows = _heights(sites, {name: len(text) + 1.5 for name, text in lines.items()})
    hidden = {"visible": False, "fixedrange": True}
    figure = style.new_figure(
        "The network under the plan",
        "Spares flow from left to right. A shop shows its departments and how busy they are."
        + style.part_of(len(sites), len(result.sites), "highest sites"),
        height=round(50 + _LINE_HEIGHT * rows),
        xaxis={"range": [-0.03, max(depth[name] for name in sites) + 1], **hidden},
        yaxis={"range": [rows, 0], **hidden},
        showlegend=False,
    )
    figure.layout.margin.t = style.TITLE_HEIGHT
    for name, site in sites.items():
        if site.parent is not None:
            fork = depth[name] - 0.07
            path = {
                "x": [depth[site.parent], fork, fork, depth[name]],
                "y": [heights[site.parent]] * 2 + [heights[name]] * 2,
            }
            figure.add_scatter(**path, mode="lines", line={"color": style.GREY, "width": 1.2}, hoverinfo="skip")
        colour = style.BLUE if site.machines else style.GREY
        box = {"bgcolor": "white", "bordercolor": colour, "borderpad": 5, "borderwidth": 1.5, "showarrow": False}
        words = {"text": "<br>".join(lines[name]), "align": "left", "xanchor": "left", "font": {"size": 12}}
        figure.add_annotation(x=depth[name], y=heights[name], **box, **words)
    figure.add_scatter(x=[0], y=[0], mode="markers", marker={"opacity": 0}, hoverinfo="skip")  # a lone site has no line
    return figure


def _site_lines(name: str, site: SiteHolding, shops: list[ShopUsage]) -> list[str]:
    machines = f" · {counted(site.machines, 'machine')}" if site.machines else ""
    lines = [f"<b>{style.label(name, 24)}</b>{machines}", f"{counted(site.spares, 'spare')} worth {money(site.value)}"]
    for shop in shops[:_MOST_SHOPS]:
        colour = style.CHOSEN if (shop.usage or 0.0) > BUSY else style.INK
        words = f"{style.label(shop.trade, 20)}: {shop.departments:,}, {shop.usage or 0.0:.0%} busy"
        lines.append(f'<span style="color:{colour}">{words}</span>')
    if len(shops) > _MOST_SHOPS:
        lines.append(f"and {counted(len(shops) - _MOST_SHOPS, 'more shop')}")
    return lines


def _heights(sites: dict[str, SiteHolding], sizes: dict[str, float]) -> tuple[dict[str, float], float]:
    """Return each site's middle and the whole height, in lines. A subtree takes its own size or its children's."""
    below: dict[str | None, float] = defaultdict(float)
    for name in reversed(sites):
        below[sites[name].parent] += max(sizes[name], below[name])
    free: dict[str | None, float] = {None: 0.0}  # where the next child starts
    middles = {}
    for name, site in sites.items():
        span = max(sizes[name], below[name])
        middles[name] = free[site.parent] + span / 2
        free[name] = middles[name] - below[name] / 2
        free[site.parent] += span
    return middles, below[None]


def downtime(result: SupportResult) -> Figure:
    """Draw the machines that are down by cause, by the item that they wait for, and by where that is held up."""
    style.expect(result, SupportResult, "result.support")
    if result.downtime is None or not result.downtime.by_cause:
        raise style.NothingToDraw("no machine is down, so there is nothing to draw.")
    groups = {
        "By cause": {CAUSES[cause]: down for cause, down in result.downtime.by_cause.items()},
        "By item": result.downtime.by_item,
        "By site": result.downtime.by_site,
    }
    bars = {group: _largest(values) for group, values in groups.items()}
    labels = [style.label(name) for rows in bars.values() for name, _ in [*rows, ("", 0.0)]][:-1]
    note = "The same machines, split three ways. The item and the site are where the awaited unit is held up."
    figure = style.rows_figure("Where the down time goes", note, labels, "Machines down, on average")
    first = 0
    for (group, rows), colour in zip(bars.items(), style.COLOURS, strict=False):
        texts = [style.hover(name, f"{number(down)} machines") for name, down in rows]
        places = {"x": [down for _, down in rows], "y": list(range(first, first + len(rows)))}
        figure.add_bar(**places, name=group, orientation="h", marker_color=colour, **style.hovering(texts))
        first += len(rows) + 1
    return figure


def _largest(values: dict[str, float]) -> list[tuple[str, float]]:
    rows = list(values.items())
    if len(rows) <= _MOST_BARS:
        return rows
    rest = rows[_MOST_BARS - 1 :]
    return [*rows[: _MOST_BARS - 1], (f"{len(rest):,} others", sum(down for _, down in rest))]
