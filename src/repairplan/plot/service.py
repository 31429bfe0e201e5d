"""Figures of the ``service`` section."""

from __future__ import annotations

from typing import Any

import numpy as np

from repairplan.models.results.tables import counted, money, number, share
from repairplan.models.service.outcome import ServiceEvaluation, UnitOutcome
from repairplan.models.service.policy import PolicyPoint
from repairplan.optim.service.result import ServiceResult
from repairplan.plot import style
from repairplan.plot.style import Figure

_MOST_POLICIES = 2_000
_MOST_CENTRES = 12
_MOST_UNITS = 36
_SHADES = ["#8FD0C0", "#41A6C4", "#225EA8", "#081D58"]
_CAUSES = {
    "in_repair": ("In repair", style.SKY),
    "waiting": ("Waiting for repair", style.ORANGE),
    "on_road": ("On the road", style.GREEN),
    "at_fallback": ("At the fallback plant", style.PURPLE),
}


def front(result: ServiceResult, chosen: PolicyPoint | None = None) -> Figure:
    """Draw readiness against cost, with each point's policy on hover, the target and the budget.

    Parameters
    ----------
    chosen
        A point to mark in place of the recommended one, such as ``result.front.cheapest(0.9)``.
    """
    style.expect(result, ServiceResult, "result.service")
    if not (total := len(result.front)):
        raise style.NothingToDraw(f"there is no front to draw. {result.reason}")
    points = [result.front[at] for at in np.linspace(0, total - 1, min(total, _MOST_POLICIES)).round().astype(int)]
    note = "Each point is a policy that no other found beats on both counts."
    figure = style.new_figure(
        "What readiness each level of spending buys",
        note + style.part_of(len(points), total, "at even steps"),
        height=460,
        xaxis={"title": {"text": f"Cost over {number(result.horizon_days)} days"}},
        yaxis={"title": {"text": "Readiness (mean share of the fleet working)"}, **style.SHARE_AXIS},
        showlegend=True,
    )
    figure.add_scatter(
        x=[point.cost for point in points],
        y=[point.readiness for point in points],
        name="Policies",
        showlegend=False,
        mode="lines+markers",
        line={"color": style.translucent(style.GREY, 0.6), "width": 1, "shape": "hv"},
        marker={"size": 7, **_by_crews(points)},
        **style.hovering(map(_policy_in_words, points)),
    )
    style.mark_goals(figure, [point.cost for point in points], result.min_readiness, result.budget)
    if (point := chosen or result.recommended) is not None:
        style.expect(point, PolicyPoint, "a point of the front as chosen")
        role = "Chosen" if chosen else _role(result)
        name = f"{role}: {share(point.readiness)} for {money(point.cost)}"
        text = f"{role}<br>{_policy_in_words(point)}"
        # Where marks overlap, plotly gives the hover to the smallest, so an unseen dot claims it for this point.
        unseen = {"marker": {"size": 1, "opacity": 0}, "showlegend": False}
        figure.add_scatter(x=[point.cost], y=[point.readiness], **unseen, **style.hovering([text]))
        style.mark_chosen(figure, point.cost, point.readiness, name, text)
    return figure


def _role(result: ServiceResult) -> str:
    if result.fixed_plan:
        return "Fixed plan"
    return "Closest" if result.rule == "closest" else "Recommended"


def _by_crews(points: list[PolicyPoint]) -> dict[str, Any]:
    """Colour the points by their field crews, which is the decision that moves cost in steps."""
    brigades = [sum(centre.brigades for centre in point.centres.values()) for point in points]
    if len(set(brigades)) == 1:
        return {"color": style.BLUE}
    bar = {
        "title": {"text": "Field crews in all", "side": "right", "font": {"size": 13}},
        "thickness": 10,
        "outlinewidth": 0,
    }
    return {"color": brigades, "colorscale": _SHADES, "colorbar": bar | style.whole_ticks(brigades)}


def _policy_in_words(point: PolicyPoint) -> str:
    lines = [
        f"{name}: {counted(centre.brigades, 'field crew')}, {centre.alpha:.1%} to the centre, "
        f"zone {number(centre.zone_km)} km"
        for name, centre in list(point.centres.items())[:_MOST_CENTRES]
    ]
    if (hidden := len(point.centres) - len(lines)) > 0:
        lines.append(f"and {counted(hidden, 'more centre')}")
    if point.final_readiness is not None:
        lines.insert(0, f"{share(point.final_readiness)} ready at the end")
    return style.hover(f"{share(point.readiness)} ready for {money(point.cost)}", *lines)


def course(result: ServiceResult | ServiceEvaluation) -> Figure:
    """Draw readiness over time and, below it, where the other machines are.

    Parameters
    ----------
    result
        The section's result, for its recommended policy, or what ``evaluate_service`` gives for any other.
    """
    evaluation = _evaluation(result)
    series = evaluation.course
    figure = style.new_figure(
        "Readiness over time",
        "Expected values; every machine works on day 0. The lower plot shows where those out of action are.",
        height=500,
        hovermode="x unified",
        hoversubplots="axis",
        xaxis={"title": {"text": "Day"}, "anchor": "y2", "hoverformat": ",.4~r"},
        yaxis={"title": {"text": "Readiness"}, "domain": [0.54, 1], "hoverformat": ".2%", **style.SHARE_AXIS},
        yaxis2={"title": {"text": "Machines out of action"}, "domain": [0, 0.46], "hoverformat": ",.3~r"},
    )
    name = f"Readiness, {share(evaluation.readiness)} on average"
    line = {"color": style.BLUE, "width": 2.5}
    figure.add_scatter(
        x=series.day, y=series.readiness, name=name, mode="lines", line=line, hovertemplate="Ready: %{y}<extra></extra>"
    )
    for key, (cause, colour) in _CAUSES.items():
        if any(machines := getattr(series, key)):
            area = {"stackgroup": "out", "line": {"color": colour, "width": 0}, "fillcolor": colour}
            figure.add_scatter(x=series.day, y=machines, name=cause, yaxis="y2", **area)
    if isinstance(result, ServiceResult):
        targets = {"the average": result.min_readiness, "the end": result.min_final_readiness}
        for level in sorted({target for target in targets.values() if target is not None}):
            held = " and ".join(when for when, target in targets.items() if target == level)
            style.rule(figure, "y", level, f"Target for {held}, {share(level)}")
    return figure


def zones(result: ServiceResult | ServiceEvaluation) -> Figure:
    """Draw which units fall in which centre's zone, how far away they are and how ready.

    Parameters
    ----------
    result
        As for ``course``.
    """
    evaluation = _evaluation(result)
    if not evaluation.units:
        raise style.NothingToDraw("no unit has a machine, so there are no zones to draw.")
    order = {name: at for at, name in enumerate([*evaluation.centres, None])}
    least_ready = sorted(evaluation.units.items(), key=lambda pair: pair[1].readiness)[:_MOST_UNITS]
    units = sorted(least_ready, key=lambda pair: (order[pair[1].centre], pair[1].distance_km or 0))
    note = "A bar is a unit's distance from its centre, with its readiness beside it. The shading is the centre's zone."
    figure = style.rows_figure(
        "Which units fall in which zone",
        note + style.part_of(len(units), len(evaluation.units), "least ready units"),
        [style.label(name) for name, _ in units],
        "Distance to the centre, km",
    )
    centres = dict.fromkeys(unit.centre for _, unit in units)
    for index, centre in enumerate(centres):
        rows = {row: pair for row, pair in enumerate(units) if pair[1].centre == centre}
        zone_km = None if centre is None else evaluation.centres[centre].zone_km
        _add_zone(figure, centre, zone_km, rows, style.COLOURS[index % len(style.COLOURS)])
    radii = [evaluation.centres[centre].zone_km for centre in centres if centre is not None]
    farthest = max(*radii, *(unit.distance_km or 0 for _, unit in units), 1)
    figure.update_layout(xaxis_range=[0, 1.2 * farthest], showlegend=len(centres) <= len(style.COLOURS))
    return figure


def _add_zone(
    figure: Figure, centre: str | None, zone_km: float | None, rows: dict[int, tuple[str, UnitOutcome]], colour: str
) -> None:
    """Draw one centre's units, or with no centre those left to the fallback plant."""
    name, zone = ("In no zone", "fallback plant") if zone_km is None else (str(centre), f"zone {number(zone_km)} km")
    figure.add_bar(
        x=[unit.distance_km or 0 for _, unit in rows.values()],
        y=list(rows),
        orientation="h",
        name=f"{style.label(name)}: {zone}",
        marker_color=style.GREY if centre is None else colour,
        text=[f"{unit.readiness:.1%}" for _, unit in rows.values()],
        textposition="outside",
        cliponaxis=False,
        **style.hovering(_unit_in_words(*pair, f"{name}: {zone}") for pair in rows.values()),
    )
    if zone_km is not None:
        band = {"x0": 0, "x1": zone_km, "y0": min(rows) - 0.5, "y1": max(rows) + 0.5}
        figure.add_shape(type="rect", fillcolor=style.translucent(colour, 0.16), line_width=0, layer="below", **band)


def _unit_in_words(name: str, unit: UnitOutcome, zone: str) -> str:
    which = "the nearest" if unit.centre is None else "its"
    road = "no route to a centre" if unit.distance_km is None else f"{number(unit.distance_km)} km from {which} centre"
    return style.hover(name, zone, road, f"{counted(unit.machines, 'machine')}, {share(unit.readiness)} ready")


def _evaluation(result: ServiceResult | ServiceEvaluation) -> ServiceEvaluation:
    if isinstance(result, ServiceEvaluation):
        return result
    style.expect(result, ServiceResult, "result.service, or what evaluate_service returns")
    if result.evaluation is None:
        raise style.NothingToDraw(
            f"there is no policy to draw. {result.reason or 'Time ran out before it was explained.'}"
        )
    return result.evaluation
