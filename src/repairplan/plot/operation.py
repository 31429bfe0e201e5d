"""Figures of an operation."""

from __future__ import annotations

import itertools
from collections.abc import Mapping

from repairplan.models.results.tables import number, share
from repairplan.models.support.operation.records import STATES, CourseDay
from repairplan.models.support.operation.result import Assessment
from repairplan.models.support.result import SupportResult
from repairplan.plot import style
from repairplan.plot.style import Figure

_MOST_NAMED_PHASES = 8
_MOST_FLEETS = 24
_PALEST_SCALE = 0.9  # the darkest colour means this readiness or less, so that a small dip stays pale
_SUBJECTS = {"plan": "This plan", "peacetime": "Peacetime plan", "today": "Today"}
_DOWN = {
    "destroyed": style.INK,
    "in_repair": style.SKY,
    "on_road": style.GREEN,
    "waiting_for_department": style.ORANGE,
    "waiting_for_spare": style.PURPLE,
}


def operation_course(result: SupportResult | Assessment) -> Figure:
    """Draw readiness day by day, with its band, each phase's target, and the courses of other plans that are known."""
    assessment = _assessment(result)
    course = assessment.course
    figure = _day_figure(
        assessment,
        "Readiness through the operation",
        f"The mean of {assessment.histories:,} simulated histories. Destroyed machines count as not ready.",
        {"title": {"text": "Machines working, over those at the start"}, **style.SHARE_AXIS},
    )
    days = [day.day for day in course]
    figure.add_scatter(
        x=days + days[::-1],
        y=[day.high for day in course] + [day.low for day in reversed(course)],
        name="Nine histories in ten",
        mode="lines",
        fill="toself",
        fillcolor=style.translucent(style.BLUE, 0.15),
        line={"width": 0},
        hoverinfo="skip",
    )
    peacetime = assessment.peacetime.readiness if assessment.peacetime and assessment.peacetime.additions else ()
    for name, readiness, colour in (
        ("Peacetime plan", peacetime, style.ORANGE),
        ("Today", assessment.today_readiness, style.PURPLE),
    ):
        if readiness:
            texts = [style.hover(f"{name}, day {day}", share(value)) for day, value in enumerate(readiness, start=1)]
            line = {"color": colour, "width": 1.8}
            figure.add_scatter(x=days, y=list(readiness), name=name, mode="lines", line=line, **style.hovering(texts))
    figure.add_scatter(
        x=days,
        y=list(assessment.readiness),
        name=_SUBJECTS[assessment.subject],
        mode="lines" if len(days) > 10 else "lines+markers",
        line={"color": style.BLUE, "width": 2.5},
        **style.hovering(map(_day_in_words, course)),
    )
    _mark_targets(figure, course)
    lowest = assessment.lowest
    name = f"Lowest: {share(lowest.readiness)} on day {lowest.day}"
    style.mark_chosen(figure, lowest.day, lowest.readiness, name, _day_in_words(lowest))
    return figure


def operation_downtime(result: SupportResult | Assessment) -> Figure:
    """Draw the machines that do not work on each day, by what they are doing."""
    assessment = _assessment(result)
    note = "A machine waits for a department, or is on the road, only when it is itself the job."
    axis = {"title": {"text": f"Machines down, of {assessment.machines:,}"}, "rangemode": "tozero"}
    figure = _day_figure(assessment, "Where the machines are that do not work", note, axis)
    figure.update_layout(barmode="stack", bargap=0.12)
    days = [day.day for day in assessment.course]
    for state, colour in _DOWN.items():
        name, counts = STATES[state], [getattr(day, state) for day in assessment.course]
        if state == "destroyed" and assessment.course[-1].replaced > 0:
            name, counts = "Destroyed, not replaced", [day.destroyed - day.replaced for day in assessment.course]
        if any(counts):
            texts = [style.hover(f"Day {day}", f"{name}: {number(count)}") for day, count in enumerate(counts, start=1)]
            marker = {"color": colour, "line": {"width": 0}}
            figure.add_bar(x=days, y=counts, name=name, marker=marker, **style.hovering(texts))
    return figure


def operation_fleets(result: SupportResult | Assessment) -> Figure:
    """Draw the readiness of each unit's machines of each make, day by day, with the fleet that falls lowest on top."""
    assessment = _assessment(result)
    if len(assessment.fleets) < 2:
        raise style.NothingToDraw("there is only one fleet, so its course is that of the operation.")
    fleets = sorted(assessment.fleets, key=lambda fleet: min(fleet.readiness))[:_MOST_FLEETS]
    note = "A target for all machines can hide one fleet."
    note += style.part_of(len(fleets), len(assessment.fleets), "fleets that fall lowest")
    names = [f"{style.label(fleet.equipment, 20)}, {style.label(fleet.unit, 20)}" for fleet in fleets]
    rows = {"tickvals": list(range(len(names))), "ticktext": names, "autorange": "reversed", "showgrid": False}
    figure = _day_figure(assessment, "Readiness of each fleet", note, rows, height=140 + 28 * len(fleets))
    figure.add_heatmap(
        x0=1,
        z=[fleet.readiness for fleet in fleets],
        zmax=1,
        zmin=min(*fleets[0].readiness, _PALEST_SCALE),
        colorscale=[[0, style.CHOSEN], [1, "white"]],
        colorbar={"thickness": 12, "outlinewidth": 0, **style.SHARE_AXIS},
        ygap=2,
        hovertemplate="%{y}<br>Day %{x}: %{z:.1%}<extra></extra>",
    )
    return figure.update_layout(showlegend=False)


def _assessment(result: SupportResult | Assessment) -> Assessment:
    if isinstance(result, Assessment):
        return result
    style.expect(result, SupportResult, "result.support, or what assess_operation returns")
    if result.operation is None:
        raise style.NothingToDraw("there is no operation to draw. Add the table phases.")
    return result.operation


def _day_figure(
    assessment: Assessment, title: str, note: str, y_axis: Mapping[str, object], height: int = 440
) -> Figure:
    """Return a figure over the days, with every other phase shaded and each named along the top."""
    days = len(assessment.course)
    x_axis = {"title": {"text": "End of day"}, "range": [0.5, days + 0.5], "showgrid": False}
    legend = {"y": 1.07}
    figure = style.new_figure(
        title,
        note,
        height=height,
        xaxis=x_axis | style.whole_ticks([1, days]),
        yaxis=y_axis,
        legend=legend,
        showlegend=True,
    )
    figure.layout.margin.t += 20  # the legend stands above the phases' names
    phases = [list(group) for _, group in itertools.groupby(assessment.course, key=lambda day: day.phase)]
    shapes, names = [], []
    for index, phase in enumerate(phases):
        start, end = phase[0].day - 0.5, phase[-1].day + 0.5
        if index % 2:
            shade = {"fillcolor": style.translucent(style.GREY, 0.1), "line": {"width": 0}, "layer": "below"}
            shapes.append({"type": "rect", "x0": start, "x1": end, "yref": "paper", "y0": 0, "y1": 1} | shade)
        room = int(100 * len(phase) / days)  # characters
        if len(phases) <= _MOST_NAMED_PHASES and room >= min(len(phase[0].phase), 6):
            words = {"text": style.label(phase[0].phase, room), "showarrow": False, "font": {"color": style.GREY}}
            names.append({"x": (start + end) / 2, "yref": "paper", "y": 1, "yanchor": "bottom"} | words)
    return figure.update_layout(shapes=shapes, annotations=names)


def _mark_targets(figure: Figure, course: tuple[CourseDay, ...]) -> None:
    x: list[float | None] = []
    y: list[float | None] = []
    for target, group in itertools.groupby(course, key=lambda day: day.target):
        days = [day.day for day in group]
        if target is not None:
            x += [days[0] - 0.5, days[-1] + 0.5, None]
            y += [target, target, None]
    if x:
        line = {"color": style.INK, "width": 1.3, "dash": "dash"}
        figure.add_scatter(x=x, y=y, name="Target", mode="lines", line=line, hoverinfo="skip")


def _day_in_words(day: CourseDay) -> str:
    return style.hover(
        f"Day {day.day}, {day.phase}",
        f"Readiness {share(day.readiness)}",
        f"Nine in ten: {share(day.low)} to {share(day.high)}",
        f"Destroyed so far: {number(day.destroyed)}",
    )
