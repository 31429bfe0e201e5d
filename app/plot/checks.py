"""The figure of a simulation."""

from __future__ import annotations

from repairplan.plot import style
from repairplan.plot.style import Figure
from repairplan.verify.result import Comparison, Verification

_MOST_ROWS = 24
# Worst first. The symbols tell the verdicts apart without the colours.
_VERDICTS = {"differs": (style.CHOSEN, "x"), "undecided": (style.ORANGE, "square"), "agrees": (style.BLUE, "circle")}


def simulation(result: Verification) -> Figure:
    """Draw each simulated value with its 95% interval beside its prediction.

    Shares, money and counts share one axis: the difference from the prediction, in units of its tolerance.
    """
    style.expect(result, Verification, "result.simulation")
    every = [(check.title, row) for check in result.sections.values() for row in check.comparisons]
    if not every:
        raise style.NothingToDraw("nothing was simulated, so there is nothing to draw.")
    rows = [every[at] for at in sorted(sorted(range(len(every)), key=lambda at: _rank(every[at][1]))[:_MOST_ROWS])]
    note = "A whisker is a 95% interval. One that lies in the shaded band confirms the prediction."
    figure = style.rows_figure(
        "Predicted beside simulated",
        note + style.part_of(len(rows), len(every), "totals and largest differences"),
        [f"{style.label(title, 24)}: {style.label(row.label, 40)}" for title, row in rows],
        "Simulated less predicted, in tolerances",
    )
    for verdict, (colour, symbol) in _VERDICTS.items():
        if found := {at: pair for at, pair in enumerate(rows) if pair[1].verdict == verdict}:
            offsets = [_offsets(row) for _, row in found.values()]
            figure.add_scatter(
                x=[mean for _, mean, _ in offsets],
                y=list(found),
                error_x={
                    "array": [high - mean for _, mean, high in offsets],
                    "arrayminus": [mean - low for low, mean, _ in offsets],
                },
                name=verdict.capitalize(),
                mode="markers",
                marker={"color": colour, "symbol": symbol, "size": 9},
                **style.hovering(_in_words(*pair) for pair in found.values()),
            )
    band = {"x0": -1, "x1": 1, "y0": 0, "y1": 1, "yref": "y domain", "fillcolor": style.translucent(style.SKY, 0.2)}
    figure.add_shape(type="rect", line_width=0, layer="below", name="Tolerance", showlegend=True, **band)
    style.rule(figure, "x", 0, "Predicted", "solid", layer="below")
    reach = 1.1 * max(1.2, *(abs(offset) for _, row in rows for offset in _offsets(row)))
    figure.layout.xaxis.range = [-reach, reach]
    _add_values(figure, [row for _, row in rows])
    return figure


def _add_values(figure: Figure, rows: list[Comparison]) -> None:
    """List the values themselves down the right, as the labels of a second axis."""
    values = [f"{row.show(row.predicted)} → {row.show(row.simulated.mean)}" for row in rows]
    beside = {"overlaying": "y", "side": "right", "ticktext": values, "title": {"text": "Predicted → simulated"}}
    figure.update_layout(yaxis2=figure.layout.yaxis.to_plotly_json() | beside)
    figure.add_scatter(x=[None], y=[0], yaxis="y2", showlegend=False)  # an axis is drawn only if a trace uses it


def _offsets(row: Comparison) -> tuple[float, float, float]:
    """Return the interval's low end, its middle and its high end, in tolerances from the prediction."""
    low, mean, high = (value - row.predicted for value in (row.simulated.low, row.simulated.mean, row.simulated.high))
    unit = row.tolerance or max(abs(low), abs(high)) / 2 or 1  # with no tolerance, any difference is off the band
    return low / unit, mean / unit, high / unit


def _rank(row: Comparison) -> tuple[bool, int, float]:
    return row.subject is not None, list(_VERDICTS).index(row.verdict), -abs(_offsets(row)[1])


def _in_words(title: str, row: Comparison) -> str:
    simulated = row.simulated
    return style.hover(
        f"{title}: {row.label}",
        f"predicted {row.show(row.predicted)}, tolerance {row.show(row.tolerance)}",
        f"simulated {row.show(simulated.mean)}, from {row.show(simulated.low)} to {row.show(simulated.high)}",
        *([] if row.target is None else [f"target {row.show(row.target)}: {row.target_verdict}"]),
    )
