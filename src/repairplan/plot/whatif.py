"""Figures of sweeps and of sensitivity analyses."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import Any

from repairplan.models.errors import InputError, quoted, suggestion
from repairplan.models.results.tables import Cell, Column, listed
from repairplan.models.schema.vary import factor_in
from repairplan.plot import style
from repairplan.plot.style import Figure, NothingToDraw
from repairplan.whatif.grid_result import SweepResult
from repairplan.whatif.outcome import leading
from repairplan.whatif.sensitivity_result import Effect, SensitivityResult
from repairplan.whatif.study import Study

Row = dict[str, Cell]

_MOST_BARS = 20
_MOST_TICKS = 24
_LOOKS = tuple(itertools.product(("solid", "dash"), style.COLOURS))


def scenarios(result: SweepResult, section: str | None = None) -> Figure:
    """Draw a sweep's cost, and what that achieves, against the input with the most values.

    The other inputs give a line for each combination. Named scenarios are drawn side by side.

    Parameters
    ----------
    section
        By default, every section that has a cost.
    """
    style.expect(result, SweepResult, "the result of sweep")
    sections = leading(result.sections) if section is None else [_section(result, section)]
    columns = [column for name in sections for column in result.figures(name)[:2]]
    keys = [column.key for column in columns]
    if all(row[key] is None for row in result.rows for key in keys):
        raise NothingToDraw("no scenario has a plan, so there is nothing to draw.")
    across, lines = _lines(result)
    places, axis = _axis([row[across] for row in result.rows], numeric=across != "scenario")
    x_title = result.short_inputs().get(across, "Scenario")
    unplanned = [row for row in result.rows if any(row[key] is None for key in keys)]
    note = f"Scenarios with no plan, which leave gaps: {len(unplanned):,} of {len(result.rows):,}." if unplanned else ""
    title = f"{columns[0].heading if len(sections) == 1 else 'Costs'} by {x_title if across != 'scenario' else across}"
    figure = style.panels_figure(title, note, [column.heading for column in columns], style.escaped(x_title), "")
    joined = "tickvals" not in axis and len(lines) <= len(_LOOKS)
    if len(lines) > len(_LOOKS):
        lines = {"": list(result.rows)}
    elif len({tuple(row[key] for row in line for key in (across, *keys)) for line in lines.values()}) == 1:
        lines = {"": next(iter(lines.values()))}  # the other inputs do not touch these figures
    for index, column in enumerate(columns):
        for (name, line), (dash, colour) in zip(lines.items(), _LOOKS, strict=False):
            rows = sorted(line, key=lambda row: places[row[across]])
            figure.add_scatter(
                x=[places[row[across]] for row in rows],
                y=[row[column.key] for row in rows],
                name=style.escaped(name),
                legendgroup=style.escaped(name),
                showlegend=index == 0 and len(lines) > 1,
                mode="lines+markers" if joined else "markers",
                line={"color": colour, "dash": dash},
                marker={"color": colour, "size": 7 if joined else 10, "symbol": "circle" if dash == "solid" else "x"},
                **style.hovering(_row_in_words(result, row, column) for row in rows),
                **style.panel(index),
            )
        figure.layout[f"xaxis{index + 1}"].update(axis)
        if column.kind == "share":
            figure.layout[f"yaxis{index + 1}"].update(_share_axis([row[column.key] for row in result.rows]))
    return figure


def _share_axis(cells: Sequence[Cell]) -> dict[str, Any]:
    """Show at least a fifth of the way to 100%, so that plans which all just meet a target look alike."""
    if not (shares := [cell for cell in cells if isinstance(cell, float)]):
        return style.SHARE_AXIS
    least, most = min(shares), max(shares)
    margin = max(0.08 * (most - least), 0.1 * (1 - least)) or 0.01
    return style.SHARE_AXIS | {"range": [least - margin, most + margin]}


def _lines(result: SweepResult) -> tuple[str, dict[str, list[Row]]]:
    """Return the column to draw across, and the rows of each line under its name."""
    names = result.short_inputs()
    counts = {path: len({row[path] for row in result.rows}) for path in names}
    others = [path for path in names if counts[path] > 1]
    if isinstance(result.rows[0]["scenario"], str) or math.prod(counts.values()) > len(result.rows) or not names:
        first = [row for row in result.rows if row["scenario"] == result.rows[0]["scenario"]]
        across, others = "scenario", [path for path in others if len({row[path] for row in first}) > 1]
    else:
        across = max(counts, key=counts.__getitem__)
    lines: dict[str, list[Row]] = {}
    for row in result.rows:
        lines.setdefault(", ".join(f"{names[p]} = {row[p]}" for p in others if p != across), []).append(row)
    return across, lines


def _axis(values: Sequence[Cell], *, numeric: bool) -> tuple[dict[Cell, float], dict[str, Any]]:
    """Return where each value lies on the axis, and the axis. Anything but numbers is set out in its given order."""
    numbers: dict[Cell, float] = {value: value for value in values if isinstance(value, int | float)}
    if numeric and len(numbers) == len(set(values)):
        return numbers, {}
    factors: dict[Cell, float] = {value: factor for value in values if (factor := factor_in(value)) is not None}
    if numeric and len(factors) == len(set(values)):
        return factors, {"tickprefix": "×"}
    places: dict[Cell, float] = {value: place for place, value in enumerate(dict.fromkeys(values))}
    ticks = list(places)[:: math.ceil(len(places) / _MOST_TICKS)]
    axis = {"tickvals": [places[tick] for tick in ticks], "ticktext": [style.label(str(tick)) for tick in ticks]}
    return places, axis | {"range": [-0.5, len(places) - 0.5]}


def _row_in_words(result: SweepResult, row: Row, column: Column) -> str:
    values = [f"{name} = {row[path]}" for path, name in result.short_inputs().items()]
    return style.hover(
        f"{column.heading}: {column.show(row[column.key])}", f"Scenario: {row['scenario']}", listed(values)
    )


def tornado(result: SensitivityResult, section: str | None = None) -> Figure:
    """Draw how far each input moves a section's cost and what that achieves, the largest first.

    Parameters
    ----------
    section
        By default, the one with the largest effect.
    """
    style.expect(result, SensitivityResult, "the result of sensitivity")
    section = _section(result, section or next((effect.section for effect in result.effects), result.sections[0]))
    moving = [effect for effect in result.effects if effect.section == section and (effect.weight or effect.breaks)]
    if not moving:
        raise NothingToDraw(f"none of the inputs moves {section}, so there is nothing to draw.")
    effects = moving[:_MOST_BARS]
    measure, bought = effects[0].measures()
    cost = effects[0].cost
    note = (
        f"Each input is moved alone by {100 * result.spread:g}%; for a target, it is the shortfall from 1 that moves."
    )
    note += style.part_of(len(effects), len(moving), "inputs that move it most")
    labels = [_input_label(effect.input, section) for effect in effects]
    figure = style.rows_figure(f"{measure.heading}: what matters most", note, labels, measure.heading)
    _add_swings(figure, effects, "x", [(effect.cost_low, effect.cost_high) for effect in effects], cost)
    for row, effect in enumerate(effects):
        for end, (value, moved) in enumerate(((effect.low, effect.cost_low), (effect.high, effect.cost_high))):
            if moved is None:
                words = f"{effect.ends()[end]} at {effect.show(value)}"
                place = {"x": cost, "y": row + 0.35 * end - 0.175, "xanchor": "left", "xshift": 4}
                figure.add_annotation(text=words, showarrow=False, font={"color": style.CHOSEN, "size": 12}, **place)
    style.rule(figure, "x", cost, f"Now: {measure.show(cost)}", "solid")
    achieved = effects[0].achieved
    if bought is not None and achieved is not None:
        axis = {"domain": [0.57, 1], "anchor": "y", "title": {"text": bought.heading}, "nticks": 5}
        figure.update_layout(xaxis_domain=[0, 0.5], xaxis2=axis | (style.SHARE_AXIS if bought.kind == "share" else {}))
        _add_swings(figure, effects, "x2", [(e.achieved_low, e.achieved_high) for e in effects], achieved)
        style.rule(figure, "x2", achieved, f"Now: {bought.show(achieved)}", "solid", yref="y domain")
    return figure.update_layout(barmode="group")


def _add_swings(
    figure: Figure, effects: Sequence[Effect], axis: str, ends: Sequence[Sequence[float | None]], now: float
) -> None:
    """Draw a pair of bars for each input, from a figure's present value to that at each end."""
    for end, (name, colour) in enumerate((("Input lower", style.BLUE), ("Input higher", style.ORANGE))):
        moved = [pair[end] for pair in ends]
        figure.add_bar(
            y=list(range(len(effects))),
            x=[0 if value is None else value - now for value in moved],
            base=now,
            orientation="h",
            name=name,
            legendgroup=name,
            showlegend=axis == "x",
            xaxis=axis,
            marker={"color": colour},
            **style.hovering(_end_in_words(effect, end) for effect in effects),
        )
    reach = max((abs(value - now) for pair in ends for value in pair if value is not None), default=0)
    reach = 1.08 * reach or 0.01 * now or 1
    figure.layout[axis.replace("x", "xaxis")].range = [now - reach, now + reach]


def _end_in_words(effect: Effect, end: int) -> str:
    value = effect.show((effect.low, effect.high)[end])
    figures = dict.fromkeys(filter(None, (effect.ends()[end], effect.achieved_ends()[end])))
    return style.hover(effect.input, f"at {value}, from {effect.show(effect.now)}: {', for '.join(figures)}")


def ranges(result: SensitivityResult, section: str | None = None) -> Figure:
    """Draw how far each input can move before a decision changes, the most fragile first.

    Parameters
    ----------
    section
        By default, the one with the most fragile decision.
    """
    style.expect(result, SensitivityResult, "the result of sensitivity")
    section = _section(result, section or next((found.section for found in result.ranges), result.sections[0]))
    changing = [found for found in result.ranges if found.section == section and found.margin < math.inf]
    if not changing:
        raise NothingToDraw(f"no decision of {section} changes in the ranges searched, so there is nothing to draw.")
    shown = changing[:_MOST_BARS]
    note = "A bar is the range in which a decision stays as it is. A cross is the nearest value at which it differed."
    note += " A target's change is a share of its shortfall from 1."
    note += style.part_of(len(shown), len(changing), "that change soonest")
    labels = [f"<b>{style.label(found.decision)}</b>  {_input_label(found.input, section)}" for found in shown]
    figure = style.rows_figure(f"How far the decisions of {section} hold", note, labels, "Change in the input")
    texts = [style.hover(found.decision, found.input, found.in_words()) for found in shown]
    spans = [(found.change(found.below.holds_to), found.change(found.above.holds_to)) for found in shown]
    figure.add_bar(
        y=list(range(len(shown))),
        x=[high - low for low, high in spans],
        base=[low for low, _ in spans],
        orientation="h",
        name="Holds",
        marker={"color": style.GREEN},
        **style.hovering(texts),
    )
    crosses = [
        (row, found.change(edge.changed_at))
        for row, found in enumerate(shown)
        for edge in (found.below, found.above)
        if edge.changed_at is not None
    ]
    figure.add_scatter(
        y=[row for row, _ in crosses],
        x=[moved for _, moved in crosses],
        mode="markers",
        name="Differs",
        marker={"symbol": "x", "size": 9, "color": style.CHOSEN},
        **style.hovering(texts[row] for row, _ in crosses),
    )
    style.rule(figure, "x", 0, "Now", "solid")
    return figure.update_xaxes(tickformat="+.3~%")


def _input_label(path: str, section: str) -> str:
    """Return a path without what its figure makes plain."""
    return style.label(path.removeprefix(f"{section}.").replace(".*.", "."), 48)


def _section(result: Study, section: str) -> str:
    if section not in result.sections:
        raise InputError(f"this result has no section {quoted(section)}. {suggestion(str(section), result.sections)}")
    return section
