"""What the figures share: one look, safe text, and the marks for a chosen point and a target."""

from __future__ import annotations

import html
import math
import re
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias, TypeVar

import plotly.graph_objects as go
import plotly.io as pio

from repairplan.models.errors import InputError, quoted, suggestion
from repairplan.models.results.tables import money, share

Figure: TypeAlias = Any
"""A ``plotly.graph_objects.Figure``. Plotly has no type annotations."""
T = TypeVar("T")

# Okabe and Ito's colours, which stay apart under colour blindness. Vermilion is kept for what is chosen.
BLUE, ORANGE, GREEN, PURPLE, SKY, YELLOW = "#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#F0E442"
CHOSEN, INK, GREY, FAINT = "#D55E00", "#1F2933", "#7B8794", "#E4E7EB"
COLOURS = (BLUE, ORANGE, GREEN, PURPLE, SKY, YELLOW)
SHARE_AXIS = {"tickformat": ".5~%"}

_MARKUP = str.maketrans({character: f"&#{ord(character)};" for character in "&<>${"})
_AXIS = {
    "gridcolor": FAINT,
    "linecolor": GREY,
    "zeroline": False,
    "automargin": True,
    "ticklabelstandoff": 4,
    "separatethousands": True,
    "exponentformat": "SI",
    "minexponent": 6,
    "title": {"standoff": 10, "font": {"size": 13}},
}
_TEMPLATE = {
    "layout": {
        "font": {"family": "Segoe UI, Helvetica, Arial, sans-serif", "size": 13, "color": INK},
        "colorway": COLOURS,
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "title": {"x": 0, "xref": "container", "y": 1, "yanchor": "top", "pad": {"l": 12, "t": 24}},
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "traceorder": "normal"},
        "hovermode": "closest",
        "hoverlabel": {"align": "left", "bgcolor": "white", "bordercolor": GREY, "font": {"color": INK}},
        "xaxis": _AXIS,
        "yaxis": _AXIS,
    }
}
_NO_UPLOAD = {"showSendToCloud": False}
TITLE_HEIGHT = 88
_NOTE_WIDTH = 110  # characters


class NothingToDraw(InputError):
    """The result lacks what a figure shows, as when there is no plan."""


class _LocalFigure(go.Figure):  # type: ignore[misc]
    """A figure that is shown and written without plotly's button for uploading it, whatever its layout becomes."""

    def show(self, *args: Any, **options: Any) -> Any:
        return super().show(*args, **_without_upload(options))

    def to_html(self, config: Any = None, *args: Any, **options: Any) -> Any:
        return super().to_html(_NO_UPLOAD | (config or {}), *args, **options)

    def write_html(self, file: Any, config: Any = None, *args: Any, **options: Any) -> Any:
        return super().write_html(file, _NO_UPLOAD | (config or {}), *args, **options)

    def _repr_mimebundle_(self, *args: Any, **options: Any) -> Any:
        return super()._repr_mimebundle_(*args, **_without_upload(options))

    def _ipython_display_(self) -> None:
        if pio.renderers.render_on_display and pio.renderers.default:
            self.show()
        else:
            super()._ipython_display_()


def _without_upload(options: dict[str, Any]) -> dict[str, Any]:
    return options | {"config": _NO_UPLOAD | (options.get("config") or {})}


def escaped(text: object) -> str:
    """Return text that plotly shows as it is, rather than as tags, a ``%{template}`` or ``$formula$``."""
    return str(text).translate(_MARKUP)


def unescaped(markup: str) -> str:
    """Return the plain text of one of plotly's strings."""
    return html.unescape(re.sub("<[^>]*>", "", markup.replace("<br>", " ")))


def label(name: str, most: int = 28) -> str:
    """Return a name for an axis or a legend: escaped, and without its middle if it is long."""
    half = most // 2
    return escaped(name if len(name) <= most else f"{name[:half]}…{name[1 - half :]}")


def hover(heading: str, *lines: str) -> str:
    """Return a hover text from plain lines. Pass a list of them to ``hovering``."""
    return "<br>".join([f"<b>{escaped(heading)}</b>", *map(escaped, lines)])


def hovering(texts: Iterable[str]) -> dict[str, Any]:
    """Return the arguments that make a trace show these texts on hover, and nothing else."""
    return {"hovertext": list(texts), "hoverinfo": "text"}


def new_figure(title: str, note: str = "", *, height: int = 420, **layout: Any) -> Figure:
    """Return an empty figure in the house style. ``title`` and ``note`` are plain text; ``height`` leaves them out."""
    lines = "<br>".join(map(escaped, textwrap.wrap(note, _NOTE_WIDTH, break_on_hyphens=False)))
    heading = {"text": f"<b>{escaped(title)}</b>", "subtitle": {"text": lines, "font": {"color": GREY}}}
    margin = {"l": 12, "r": 24, "t": TITLE_HEIGHT + 44, "b": 12}
    frame = {"template": _TEMPLATE, "title": heading, "height": height + TITLE_HEIGHT, "margin": margin}
    no_upload = {"modebar": {"remove": ["sendChartToCloud"]}}  # this goes with copies, and into hosts' own pages
    return _LocalFigure(layout=frame | no_upload | layout)


def rows_figure(title: str, note: str, labels: Sequence[str], measure: str) -> Figure:
    """Return a figure for stacked horizontal bars, whose rows are ``y = 0, 1, …`` from the top.

    The rows are numbers with labels, since plotly would merge like names and read ``007`` or ``1-2`` as values.
    """
    count = len(labels)
    rows = {"tickvals": list(range(count)), "ticktext": list(labels), "range": [count - 0.4, -0.6], "showgrid": False}
    return new_figure(
        title,
        note,
        height=110 + count * (34 if count <= 12 else 22),
        barmode="stack",
        bargap=0.3,
        showlegend=True,
        xaxis={"title": {"text": measure}, "rangemode": "tozero"},
        yaxis=rows | {"fixedrange": True},
    )


def label_rows(figure: Figure, ends: Sequence[float], texts: Sequence[str]) -> None:
    """Write plain text just past the end of each row's bar."""
    words = {"text": [f" {escaped(text)}" for text in texts], "textposition": "middle right", "cliponaxis": False}
    figure.add_scatter(x=list(ends), mode="text", showlegend=False, hoverinfo="skip", **words)
    figure.layout.xaxis.range = [0, 1.15 * max(ends) or 1]


def whole_ticks(counts: Sequence[int]) -> dict[str, int]:
    """Return the settings that keep an axis of counts from showing fractions."""
    return {"dtick": 1} if max(counts, default=0) - min(counts, default=0) <= 8 else {}


def panels_figure(title: str, note: str, names: Sequence[str], x_title: str, y_title: str) -> Figure:
    """Return a grid of small plots with a name over each. ``panel(index)`` places a trace in one."""
    columns = min(len(names), 2 if len(names) <= 4 else 3)
    rows = math.ceil(len(names) / columns)
    layout: dict[str, Any] = {"annotations": []}
    for index, name in enumerate(names):
        row, column = divmod(index, columns)
        axes = panel(index)
        layout[f"xaxis{index + 1}"] = {
            "domain": _span(column, columns),
            "anchor": axes["yaxis"],
            "title": {"text": x_title if index + columns >= len(names) else ""},
        }
        layout[f"yaxis{index + 1}"] = {
            "domain": _span(rows - 1 - row, rows),
            "anchor": axes["xaxis"],
            "title": {"text": "" if column else y_title},
        }
        place = {"xref": f"{axes['xaxis']} domain", "yref": f"{axes['yaxis']} domain", "x": 0, "y": 1}
        words = {"text": f"<b>{label(name, 24)}</b>", "xanchor": "left", "yanchor": "bottom", "showarrow": False}
        layout["annotations"].append(place | words)
    figure = new_figure(title, note, height=110 + 210 * rows, legend={"y": 1 + 0.13 / rows}, **layout)
    figure.layout.margin.t += 20  # the legend stands above the panels' names
    return figure


def _span(place: int, count: int) -> list[float]:
    """Return the share of the figure that one of some equal panels takes, with room between them for labels."""
    gap = 0.26
    return [place / (count - gap), min(1, (place + 1 - gap) / (count - gap))]


def panel(index: int) -> dict[str, str]:
    """Return the arguments that put a trace into a panel, counted from 0."""
    return {f"{axis}axis": f"{axis}{index + 1 if index else ''}" for axis in "xy"}


def mark_chosen(figure: Figure, x: float, y: float, name: str, text: str, **trace: Any) -> None:
    """Mark the point that the plan takes. ``text`` comes from ``hover``."""
    marker = {"symbol": "diamond", "size": 14, "color": CHOSEN, "line": {"color": "white", "width": 1.5}}
    figure.add_scatter(
        x=[x], y=[y], name=name, mode="markers", marker=marker, cliponaxis=False, **hovering([text]), **trace
    )


def rule(figure: Figure, axis: str, value: float, name: str, dash: str = "dash", **shape: Any) -> None:
    """Draw a target or a limit across a plot, at a value of an axis such as ``y`` or ``x2``, with a legend entry."""
    along, across = axis[0], "x" if axis[0] == "y" else "y"
    ends = {f"{along}0": value, f"{along}1": value, f"{across}0": 0, f"{across}1": 1}
    refs = {f"{along}ref": axis, f"{across}ref": f"{across}{axis[1:]} domain"}
    line = {"color": INK, "width": 1.3, "dash": dash}
    figure.add_shape({"type": "line", "line": line, "name": escaped(name), "showlegend": True} | ends | refs | shape)


def mark_goals(figure: Figure, costs: Sequence[float], target: float | None, budget: float | None) -> None:
    """Draw the target and the budget on a plot of a share against cost. A far budget must not squeeze the curve."""
    if target is not None:
        rule(figure, "y", target, f"Target {share(target)}")
    if budget is not None:
        far = budget > 2 * max(costs) > 0
        rule(figure, "x", budget, f"Budget {money(budget)}{', off the scale' if far else ''}", "dot")
        if far:
            figure.layout.xaxis.range = [min(costs) - 0.04 * max(costs), 1.04 * max(costs)]


def translucent(colour: str, opacity: float) -> str:
    """Return one of the colours above with an opacity."""
    return f"rgba({', '.join(map(str, bytes.fromhex(colour[1:])))}, {opacity})"


def expect(given: object, kind: type, example: str) -> None:
    """Raise ``InputError`` unless a plot function was given the right section's result."""
    if not isinstance(given, kind):
        what = "None, as for a section that the instance lacks" if given is None else f"a {type(given).__name__}"
        raise InputError(f"this plot draws {example}, but was given {what}.")


def picked(records: Mapping[str, T], names: Iterable[str] | None, most: int) -> dict[str, T]:
    """Return the records that the caller named, or else the first few."""
    wanted = list(records)[:most] if names is None else [names] if isinstance(names, str) else list(names)
    for name in wanted:
        if name not in records:
            raise InputError(f"this result has no curve for {quoted(name)}. {suggestion(str(name), records)}")
    if not wanted:
        raise NothingToDraw("there is no curve to draw.")
    return {name: records[name] for name in wanted}


def part_of(shown: int, total: int, which: str) -> str:
    """Say that a figure leaves some rows out, if it does. ``which`` is like ``items that cost most``."""
    return f" Shown: the {shown:,} {which}, of {total:,}." if shown < total else ""
