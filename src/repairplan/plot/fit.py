"""The figures of a fit."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from repairplan.models.fit.figures import FailureCurve, Fitted, Part
from repairplan.models.fit.likelihood import Floats
from repairplan.models.fit.result import DemandFit, LifeFit, LogFit, WorkFit
from repairplan.models.results.tables import number
from repairplan.plot import style
from repairplan.plot.style import Figure, NothingToDraw

_MOST_PANELS = 9
_MOST_BARS = 20
_HOW_TO_READ = "A straight line is a constant rate, and one that bends upward is wear. The band is its {:g}% interval."


def cumulative_failures(fit: Fitted) -> Figure:
    """Draw the mean cumulative failures of one machine against its age, with the fitted laws, for each make.

    Parameters
    ----------
    fit
        What ``fit_log`` or ``fit_lives`` returns for lives or work orders.
    """
    style.expect(fit, Fitted, "the result of fit_log")
    parts = list(fit.parts())
    if isinstance(fit, WorkFit):
        parts = [Part("All jobs", None, fit)]
    elif isinstance(fit, LogFit) and any(isinstance(whole, WorkFit) for whole in fit.equipment.values()):
        parts = [Part(make, None, whole) for make, whole in fit.equipment.items()]
    return _curves("Mean cumulative failures", parts)


def item_failures(fit: Fitted) -> Figure:
    """Draw the mean cumulative failures of the items with most work orders."""
    parts = [part for part in fit.parts() if part.item is not None and not isinstance(part.fit, LifeFit)]
    return _curves("Mean cumulative failures, by item", parts)


def _curves(title: str, parts: Sequence[Part]) -> Figure:
    drawn = [part for part in parts if getattr(part.fit, "curve", None) is not None]
    drawn = sorted(drawn, key=lambda part: -part.fit.failures)[:_MOST_PANELS]
    if not drawn:
        raise NothingToDraw("this fit has no failures to draw.")
    note = _HOW_TO_READ.format(100 * drawn[0].fit.confidence)
    note += style.part_of(len(drawn), len(parts), "with most failures")
    names = [part.name if part.equipment or part.item else "" for part in drawn]
    figure = style.panels_figure(title, note, names, "", "Failures of one machine")
    if len(drawn) == 1:
        figure.layout.height += 110
    named: set[str] = set()
    for index, part in enumerate(drawn):
        _add_curve(figure, index, part, named)
        if len(drawn) > 2:
            figure.layout[f"xaxis{index + 1}"].nticks = 4  # an odometer's six digits would run together
        if index + 3 >= len(drawn) or len({other.fit.unit for other in drawn}) > 1:
            figure.layout[f"xaxis{index + 1}"].title.text = _axis_title(part.fit)
    return figure


def _axis_title(fit: Any) -> str:
    if isinstance(fit, LifeFit):
        return f"Age, {fit.unit}"
    return f"Meter, {fit.unit}" if fit.by == "meter" else "Days since the machine's first row"


def _add_curve(figure: Figure, index: int, part: Part, named: set[str]) -> None:
    curve: FailureCurve = part.fit.curve

    def add(name: str, x: Sequence[float] | Floats, y: Sequence[float] | Floats, **trace: Any) -> None:
        legend = {"name": name, "legendgroup": name, "showlegend": name not in named}
        figure.add_scatter(x=list(x), y=list(y), mode="lines", **legend | style.panel(index) | trace)
        named.add(name)

    def steps(values: Sequence[float]) -> list[float]:
        return [0, *values, values[-1]]

    ages = [curve.start, *curve.ages, curve.end]
    edge: dict[str, Any] = {"line": {"width": 0, "shape": "hv"}, "hoverinfo": "skip"}
    add("Interval", ages, steps(curve.low), showlegend=False, **edge)
    add(
        "Interval",
        ages,
        steps(curve.high),
        showlegend=False,
        fill="tonexty",
        fillcolor=style.translucent(style.BLUE, 0.15),
        **edge,
    )
    texts = [
        style.hover(f"{number(age)} {part.fit.unit}", f"{number(failures)} failures of one machine")
        for age, failures in zip(ages, steps(curve.failures), strict=True)
    ]
    add("Observed", ages, steps(curve.failures), line={"color": style.BLUE, "shape": "hv"}, **style.hovering(texts))
    grid = np.linspace(curve.start, curve.end, 60)
    constant = (grid - curve.start) / part.fit.exponential_mean
    add("Constant rate", grid, constant, line={"color": style.INK, "dash": "dash", "width": 1.3}, hoverinfo="skip")
    if law := _power_law(part.fit, curve):
        name, shape, at_end = law
        powers = at_end * (grid / curve.end) ** shape
        add(name, grid, powers - powers[0], line={"color": style.ORANGE}, hoverinfo="skip")
    figure.layout[f"yaxis{index + 1}"].rangemode = "tozero"


def _power_law(fit: Any, curve: FailureCurve) -> tuple[str, float, float] | None:
    """Return the name and the shape of a fitted law that bends, and its failures from age 0 to the curve's end."""
    if isinstance(fit, LifeFit) and fit.trend not in ("rising", "falling"):
        if fit.supported != "weibull" or fit.weibull_shape is None or fit.weibull_scale is None:
            return None
        log_at_end = fit.weibull_shape * np.log(curve.end / fit.weibull_scale)
        return "Weibull law", fit.weibull_shape, float(np.exp(min(log_at_end, 50)))
    if fit.trend_shape is None:
        return None
    return "Power law", fit.trend_shape, curve.end / (fit.trend_shape * fit.current_mean)


def demand(fit: Fitted) -> Figure:
    """Draw the yearly demand for the busiest items of a store, with its interval."""
    parts = [part for part in fit.parts() if isinstance(part.fit, DemandFit)]
    drawn = sorted(parts, key=lambda part: -part.fit.demand_per_year)[:_MOST_BARS]
    if not drawn:
        raise NothingToDraw("this fit has no demand to draw.")
    note = (
        f"The whiskers are {100 * drawn[0].fit.confidence:g}% intervals; they are long where demand comes in batches."
    )
    note += style.part_of(len(drawn), len(parts), "items in most demand")
    figure = style.rows_figure("Yearly demand", note, [style.label(part.name) for part in drawn], "Units a year")
    yearly = np.array([part.fit.demand_per_year for part in drawn])
    spans = [part.fit.intervals["demand_per_year"] for part in drawn]
    whiskers = {"array": [span.upper for span in spans] - yearly, "arrayminus": yearly - [span.lower for span in spans]}
    texts = [
        style.hover(part.name, f"{number(mean)} a year", f"variance ratio {number(part.fit.variance_ratio)}")
        for part, mean in zip(drawn, yearly, strict=True)
    ]
    error = {"type": "data", "color": style.INK, "thickness": 1} | {
        key: ends.tolist() for key, ends in whiskers.items()
    }
    bars = {"orientation": "h", "marker_color": style.SKY, "showlegend": False, "error_x": error}
    figure.add_bar(x=yearly.tolist(), **bars, **style.hovering(texts))
    return figure
